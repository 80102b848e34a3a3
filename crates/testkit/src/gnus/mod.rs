//! Real Gnus, in a batch Emacs, to compare topi with.
//!
//! `driver.el` asks the questions. Each mbox is an mboxrd file, and all paths are absolute.

mod stores;

use std::ffi::OsStr;
use std::path::Path;

use crate::Home;
use crate::daemon::must;
pub use stores::run;

/// An article's place in a summary.
#[derive(Debug, PartialEq)]
pub struct Threaded {
    pub message_id: String,
    /// The parent's Message-ID. Empty for a root.
    pub parent: String,
}

/// What a score file does to one article.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scored {
    pub score: i64,
    pub is_low: bool,
    pub is_expunged: bool,
}

/// What a score file does on first entering a group.
pub struct Scores {
    /// In the order of the mbox.
    pub articles: Vec<Scored>,
    /// The time that Gnus spent on scoring alone.
    pub seconds: f64,
}

/// Where a fancy split sends one message.
#[derive(Debug, PartialEq)]
pub struct Split {
    pub message_id: String,
    /// Sorted. Junk has no group, and what no rule matches has `bogus`.
    pub groups: Vec<String>,
}

fn ask(command: &str, mbox: &Path, argument: Option<&OsStr>) -> String {
    let home = Home::new("");
    home.write("driver.el", include_str!("driver.el"));
    let options = ["-Q", "--batch", "-l", "./driver.el", "-f", "driver-main", command];
    must(home.other_command("emacs", &options).arg(mbox).args(argument))
}

fn fields<const N: usize>(line: &str) -> [&str; N] {
    let fields = Vec::from_iter(line.split('\t'));
    fields.try_into().unwrap_or_else(|_| panic!("Gnus' line has not {N} fields: {line:?}"))
}

/// The articles in the order of the summary, with no threads gathered by subject.
pub fn threads(mbox: &Path) -> Vec<Threaded> {
    let threaded =
        |[id, parent]: [&str; 2]| Threaded { message_id: id.into(), parent: parent.into() };
    ask("threads", mbox, None).lines().map(fields).map(threaded).collect()
}

pub fn scores(mbox: &Path, score_file: &Path) -> Scores {
    let output = ask("scores", mbox, Some(score_file.as_ref()));
    let (seconds, table) = output.split_once('\n').unwrap();
    let scored = |[score, low, expunged]: [&str; 3]| Scored {
        score: score.parse().unwrap(),
        is_low: low == "low",
        is_expunged: expunged == "expunged",
    };
    let articles = table.lines().map(fields).map(scored).collect();
    Scores { articles, seconds: seconds.parse().unwrap() }
}

/// The text of the summary buffer.
pub fn summary(mbox: &Path, line_format: &str) -> String {
    ask("summary", mbox, Some(line_format.as_ref()))
}

/// In the order of the mbox. `rules` is a file with a value for `nnmail-split-fancy`.
pub fn split(mbox: &Path, rules: &Path) -> Vec<Split> {
    let split = |[id, groups]: [&str; 2]| Split {
        message_id: id.into(),
        groups: groups.split_terminator(',').map(String::from).collect(),
    };
    ask("split", mbox, Some(rules.as_ref())).lines().map(fields).map(split).collect()
}
