//! How long the keys that act on a whole summary hold up the screen.

use std::fs;
use std::time::{Duration, Instant};

use topi_testkit::Screen;

use crate::bench::keys::percentile;

const ROUNDS: usize = 3;
/// What a key leaves for the next turns of the reader's loop is done within this time.
const AFTERMATH: Duration = Duration::from_millis(500);

/// How a key shows that it is done.
enum Effect {
    Shows(String),
    Hides(&'static str),
    Reorders,
}

struct Step {
    name: &'static str,
    /// Pressed first, and not timed.
    before: &'static str,
    keys: &'static str,
    effect: Effect,
    /// The work is a job's, and the screen goes on meanwhile.
    is_job: bool,
}

/// After these, the summary is again as they need it.
fn steps(count: usize) -> Vec<Step> {
    let shows = |text: &str| Effect::Shows(text.into());
    let unread = |unread: usize| shows(&format!(" {unread} unread of"));
    let key = |name, before, keys, effect| Step { name, before, keys, effect, is_job: false };
    let job = |name, before, keys, effect| Step { name, before, keys, effect, is_job: true };
    vec![
        key("Pick all", "<home>", "M P b", shows(&format!("{count} marked"))),
        key("Mark all unread", "<home>", "M-& M-u", unread(count)),
        key("Catch up", "<home>", "M C", unread(0)),
        key("Undo that", "<home>", "C-_", unread(count)),
        job("Catch up to the last line", "<end>", "M H", unread(1)),
        key("Tick all", "M P b", "M-& !", unread(0)),
        job("Ask where to move all", "M P b", "B m", shows(&format!("Move {count} articles"))),
        job("Tag all", "C-g M P b", "; l big RET", shows("Put [big]")),
        job("Undo that", "<home>", "C-_", shows("Undone")),
        job("Lower the score of all", "L l > i C-a C-k", "-1 RET", shows(&format!("for {count}"))),
        job("Undo that", "<home>", "C-_", shows("Undone")),
        job("Ask where to save all", "M P b", "o", shows(&format!("Append {count} articles"))),
        job("Sort by subject", "C-g M P U <home>", "C-c C-s C-s", Effect::Reorders),
        job("Sort by arrival", "<home>", "C-c C-s C-n", Effect::Reorders),
        job("Limit to an author", "<home>", "/ a axboe@kernel RET", shows("limited to")),
        job("Take the limit off", "<home>", "/ w", Effect::Hides("limited to")),
        job("Fold all threads", "<home>", "T H", shows("[+")),
        key("Unfold them", "<home>", "T S", Effect::Hides("[+")),
    ]
}

/// How long the screen's thread has been on a processor, in ms.
fn busy_ms(screen: &Screen) -> f64 {
    let id = screen.process_id();
    let figures = fs::read_to_string(format!("/proc/{id}/task/{id}/schedstat")).unwrap();
    figures.split(' ').next().unwrap().parse::<f64>().unwrap() / 1e6
}

fn first_lines(screen: &vt100::Screen) -> String {
    screen.rows(0, 100).skip(1).take(20).collect()
}

/// The ms until the step's effect shows, and the most that the screen can have been held up.
fn time(screen: &mut Screen, Step { before, keys, effect, is_job, .. }: &Step) -> [f64; 2] {
    screen.press(before);
    std::thread::sleep(AFTERMATH);
    let (lines, busy, started) = (first_lines(&screen.snapshot()), busy_ms(screen), Instant::now());
    screen.press(keys).wait_until(keys, |now| match effect {
        Effect::Shows(text) => now.contents().contains(text),
        Effect::Hides(text) => !now.contents().contains(text),
        Effect::Reorders => first_lines(now) != lines,
    });
    let waited = started.elapsed().as_secs_f64() * 1e3;
    std::thread::sleep(AFTERMATH);
    let busy = busy_ms(screen) - busy;
    [waited, if *is_job { busy } else { busy.max(waited) }]
}

/// `screen` lists all of `count` articles, whose marks this changes. Prints a table of medians, and
/// gives the longest stall in ms.
pub fn measure(screen: &mut Screen, count: usize) -> f64 {
    let steps = steps(count);
    let mut round = || Vec::from_iter(steps.iter().map(|step| time(screen, step)));
    let rounds = [(); ROUNDS].map(|()| round());
    println!(
        "\n| Key, with {count} listed | Until it shows, ms | Screen held up, ms |\n|---|--:|--:|"
    );
    let mut longest = 0.0;
    for (at, step) in steps.iter().enumerate() {
        let median =
            |figure: usize| percentile(&mut rounds.each_ref().map(|it| it[at][figure]), 50);
        println!("| {} | {:.1} | {:.1} |", step.name, median(0), median(1));
        longest = median(1).max(longest);
    }
    longest
}
