//! From a key to the screen that shows its effect, in topi and NeoMutt, with all of io-uring listed.

use std::path::Path;
use std::time::{Duration, Instant};

use topi_testkit::{Home, Screen};

use crate::measure::{TARGETS, at_least, at_most, command, timed, unpack};

const COLUMNS: u16 = 120;
const LINES: u16 = 40;
/// The interval at which a held key repeats.
const REPEAT: Duration = Duration::from_millis(30);
/// How long NeoMutt gets to finish drawing. It throws away keys that come sooner.
const PAUSE: Duration = Duration::from_millis(500);
/// With few presses, a 99th percentile says more of the machine's hiccups than of the programs.
const PRESSES: usize = 1500;
/// An opening is seen by a new Message-ID, and after this many two neighbours share theirs.
const OPENINGS: usize = 1000;
const ROUNDS: usize = 11;
pub const FRAME_MS: f64 = 1000.0 / 60.0;

/// The keys for each action in one program.
struct Keys {
    down: &'static str,
    mark: &'static str,
    open_next: &'static str,
    close: &'static str,
    sorts: [&'static str; 2],
    limit: &'static str,
    /// Text that is on the screen while there is a limit.
    limited: &'static str,
    widen: &'static str,
}

const TOPI: Keys = Keys {
    down: "<down>",
    mark: "!",
    open_next: "N",
    close: "=",
    sorts: ["C-c C-s C-s", "C-c C-s C-d"],
    limit: "/ a axboe@kernel",
    limited: "limited to",
    widen: "/ w",
};

const NEOMUTT: Keys = Keys {
    down: "J",
    mark: "F",
    open_next: "J",
    close: "q",
    sorts: ["o s", "o d"],
    limit: "l C-u ~f SPC axboe@kernel",
    limited: "/33494",
    // NeoMutt's status line may go on showing the limit until the cursor moves.
    widen: "l C-u ~A RET J",
};

/// The lines between the title and the status lines.
fn body(screen: &vt100::Screen) -> impl Iterator<Item = String> {
    screen.rows(0, COLUMNS).take(usize::from(LINES) - 2).skip(1)
}

/// The cursor's line, with the lines above to tell it from an equal line that scrolls into its place.
pub fn cursor_line(screen: &vt100::Screen) -> Option<String> {
    let is_lit = |&row: &u16| screen.cell(row, 0).is_some_and(vt100::Cell::inverse);
    let row = (0..LINES - 2).find(is_lit)?;
    Some(format!("{row} {}", screen.contents_between(row.saturating_sub(2), 0, row, COLUMNS)))
}

fn shown_id(screen: &vt100::Screen) -> Option<String> {
    body(screen).find(|line| line.to_lowercase().contains("message-id"))
}

fn list(screen: &vt100::Screen) -> Option<String> {
    Some(body(screen).collect())
}

/// Milliseconds from pressing `keys` until `part` of the screen is there and has changed.
pub fn key_time(
    screen: &mut Screen,
    keys: &str,
    part: impl Fn(&vt100::Screen) -> Option<String>,
) -> f64 {
    std::thread::sleep(REPEAT);
    let before = part(&screen.snapshot());
    let started = Instant::now();
    screen.press(keys).wait_until(keys, |now| part(now).is_some_and(|now| Some(now) != before));
    started.elapsed().as_secs_f64() * 1e3
}

pub fn percentile(times: &mut [f64], percent: usize) -> f64 {
    times.sort_by(f64::total_cmp);
    times[(times.len() * percent).div_ceil(100) - 1]
}

/// The programs take turns, so that both meet the same noise.
fn compare(
    readers: &mut [(Screen, Keys); 2],
    count: usize,
    step: impl Fn(&mut Screen, &Keys, usize) -> f64,
) -> [Vec<f64>; 2] {
    let mut times = [Vec::new(), Vec::new()];
    for round in 0..count {
        for ((screen, keys), times) in readers.iter_mut().zip(&mut times) {
            times.push(step(screen, keys, round));
        }
    }
    times
}

fn start(home: &Home, corpus: &Path) -> [(Screen, Keys); 2] {
    for maildir in ["mail/io-uring", "mutt"] {
        unpack(home, corpus, "io-uring", maildir, usize::MAX);
    }
    home.write(
        "config.toml",
        "[server.lists]\ntype = 'maildir'\npath = 'mail'\n\
         [article]\nheaders = ['From', 'Subject', 'Date', 'Message-ID']\n",
    );
    home.write(
        "muttrc",
        "set folder=mutt use_threads=threads sort=date read_inc=0 mark_old=no help=no sleep_time=0\n\
         set pager_index_lines=10\nignore *\nunignore from subject date message-id\n",
    );
    for line in ["topi|sync", "sync"] {
        timed(&mut command(home, line));
    }
    let open = |line, title| {
        let mut screen = Screen::start(&command(home, line), COLUMNS, LINES);
        screen.see(title);
        screen
    };
    [
        (open("topi|io-uring", "unread of 33494"), TOPI),
        (open("neomutt|-n|-F|muttrc|-f|mutt", "Msgs:33494"), NEOMUTT),
    ]
}

pub fn run(home: &Home, corpus: &Path) {
    let readers = &mut start(home, corpus);
    let moving =
        compare(readers, PRESSES, |screen, keys, _| key_time(screen, keys.down, cursor_line));
    let marking =
        compare(readers, PRESSES, |screen, keys, _| key_time(screen, keys.mark, cursor_line));
    compare(readers, 1, |screen, _, _| key_time(screen, "RET", shown_id));
    let opening =
        compare(readers, OPENINGS, |screen, keys, _| key_time(screen, keys.open_next, shown_id));
    compare(readers, 1, |screen, keys, _| key_time(screen, keys.close, list));
    let sorting = compare(readers, ROUNDS, |screen, keys, round| {
        key_time(screen, keys.sorts[round % 2], list)
    });
    let limiting = compare(readers, ROUNDS, |screen, keys, _| {
        screen.press(keys.limit).see("axboe@kernel");
        let time =
            key_time(screen, "RET", |now| now.contents().contains(keys.limited).then(String::new));
        std::thread::sleep(PAUSE);
        screen.press(keys.widen).see_no(keys.limited);
        std::thread::sleep(PAUSE);
        time
    });

    println!(
        "| Key to screen, ms | topi, median | 99th percentile | NeoMutt, median | 99th percentile |\n|---|--:|--:|--:|--:|"
    );
    let rows = [
        ("Move", moving),
        ("Mark", marking),
        ("Open", opening),
        ("Sort", sorting),
        ("Limit", limiting),
    ];
    let figures = rows.map(|(name, times)| {
        let [own, theirs] = times.map(|mut times| [50, 99].map(|it| percentile(&mut times, it)));
        println!(
            "| {name} | {:.2} | {:.2} | {:.2} | {:.2} |",
            own[0], own[1], theirs[0], theirs[1]
        );
        (name, own, theirs)
    });
    println!("{TARGETS}");
    let (keys, others) = figures.split_at(3);
    let slowest = keys.iter().map(|(_, own, _)| own[1]).fold(0.0, f64::max);
    at_most("Slowest key at the 99th percentile, share of a frame", 1.0, slowest / FRAME_MS, "×");
    for (name, own, theirs) in keys {
        at_least(
            &format!("{name}, faster than NeoMutt at the 99th percentile"),
            1.0,
            theirs[1] / own[1],
            "×",
        );
    }
    for (name, own, theirs) in others {
        at_least(&format!("{name}, faster than NeoMutt"), 1.0, theirs[0] / own[0], "×");
    }
}
