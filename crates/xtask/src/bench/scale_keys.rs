//! Whether keys take longer in a larger summary.

use std::time::Duration;

use topi_testkit::Screen;

use crate::bench::keys::{cursor_line, key_time, percentile};
use crate::measure::verdict;

/// Two starts of one reader differ by a few percent, so keys are timed in many.
const ROUNDS: usize = 20;
const STUDENTS_T: f64 = 2.093;
const COMMON_PRESSES: usize = 150;
const OTHER_PRESSES: usize = 30;
const KINDS: [&str; 4] = [
    "Move and mark",
    "To the next unread, at the far end",
    "Back to the first, by number",
    "Fold and unfold a thread",
];

/// The mean of a value for each round, and half its 95% confidence interval.
#[derive(Clone, Copy)]
pub struct Mean {
    value: f64,
    margin: f64,
}

impl Mean {
    fn of(values: [f64; ROUNDS]) -> Self {
        let count = ROUNDS as f64;
        let value = values.iter().sum::<f64>() / count;
        let variance = values.iter().map(|it| (it - value).powi(2)).sum::<f64>() / (count - 1.0);
        Self { value, margin: STUDENTS_T * (variance / count).sqrt() }
    }

    fn as_ratio(self) -> String {
        format!("{:.3}× ± {:.3}", self.value, self.margin)
    }
}

fn fold_first_thread_with_replies(screen: &mut Screen) {
    for _ in 0..100 {
        screen.press("T h");
        std::thread::sleep(Duration::from_millis(50));
        if screen.text().contains("[+") {
            return;
        }
        screen.press("T n");
    }
    panic!("no thread has replies");
}

/// The median milliseconds of each kind of key in each summary, at the same articles.
fn one_round(mut screens: [Screen; 2], round: usize) -> [[f64; 2]; KINDS.len()] {
    let (mut random, mut times) =
        (fastrand::Rng::with_seed(round as u64), KINDS.map(|_| [vec![], vec![]]));
    let mut press = |screens: &mut [Screen; 2], kind: usize, keys: &str| {
        for size in if random.bool() { [0, 1] } else { [1, 0] } {
            times[kind][size].push(key_time(&mut screens[size], keys, cursor_line));
        }
    };
    for screen in &mut screens {
        key_time(screen, "<home>", cursor_line);
    }
    // Odd and even rounds set different marks, so that each key changes one.
    for key in ["<down>", ["!", "?"][round % 2]].into_iter().cycle().take(COMMON_PRESSES) {
        press(&mut screens, 0, key);
    }
    for _ in 0..OTHER_PRESSES {
        press(&mut screens, 1, "M-n");
        press(&mut screens, 2, "M-1 G J");
    }
    screens.iter_mut().for_each(fold_first_thread_with_replies);
    for keys in ["T s", "T h"].into_iter().cycle().take(OTHER_PRESSES) {
        press(&mut screens, 3, keys);
    }
    times.map(|kind| kind.map(|mut times| percentile(&mut times, 50)))
}

/// `start` gives readers with a small and a large summary. Prints a table, and gives its ratios.
pub fn measure(start: impl Fn() -> [Screen; 2]) -> [Mean; KINDS.len()] {
    let rounds: [_; ROUNDS] = std::array::from_fn(|round| one_round(start(), round));
    println!("\n| Key to screen, all listed, ms | Smaller | Larger | Ratio |\n|---|--:|--:|--:|");
    std::array::from_fn(|kind| {
        let times = rounds.map(|round| round[kind]);
        let [small, large] = [0, 1].map(|size| Mean::of(times.map(|it| it[size])).value);
        let ratio = Mean::of(times.map(|[small, large]| large / small));
        println!("| {} | {small:.2} | {large:.2} | {} |", KINDS[kind], ratio.as_ratio());
        ratio
    })
}

/// Moving and marking must measure no slower, and no other key slower beyond doubt.
pub fn judge([common, others @ ..]: [Mean; KINDS.len()]) {
    let is_met = common.value <= 1.0 && others.iter().all(|it| it.value - it.margin <= 1.0);
    verdict("Tenfold mail: key to screen | ≤ 1×", common.as_ratio(), is_met);
}
