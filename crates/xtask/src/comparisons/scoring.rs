//! Scores beside Gnus: whether they agree, and how long they take.

mod agreement;
mod speed;

use std::collections::HashMap;
use std::path::{Path, PathBuf};

use topi_testkit::Home;
use topi_testkit::gnus::Scored;

#[derive(clap::Subcommand)]
pub enum Task {
    /// Compare topi's scores with Gnus' on the start of an mbox
    Scores {
        mbox: PathBuf,
        /// Score files to try, beside the built-in ones
        files: Vec<PathBuf>,
        #[arg(long, default_value_t = 1000)]
        messages: usize,
    },
    /// Time 1,000 header rules in topi and in Gnus, and print a Markdown table
    BenchScores {
        mbox: PathBuf,
        /// Use only this many messages from the start of the mbox
        #[arg(long, default_value_t = usize::MAX, hide_default_value = true)]
        messages: usize,
    },
}

pub fn run(home: &Home, task: Task) {
    match task {
        Task::Scores { mbox, files, messages } => {
            copy_start(home, &mbox, messages);
            agreement::compare(home, &files);
        }
        Task::BenchScores { mbox, messages } => {
            copy_start(home, &mbox, messages);
            speed::measure(home);
        }
    }
}

/// The mail that is scored.
const MBOX: &str = "list.mbox";

fn copy_start(home: &Home, mbox: &Path, messages: usize) {
    let bytes = std::fs::read(mbox).unwrap();
    let mut ends = bytes.windows(6).enumerate().filter(|(_, it)| it == b"\nFrom ");
    let end = ends.nth(messages - 1).map_or(bytes.len(), |(at, _)| at + 1);
    home.write(MBOX, &bytes[..end]);
}

/// In the order of the mbox.
fn by_topi(home: &Home, file: &Path) -> Vec<Scored> {
    let rows = home.json(&["list", MBOX, "--all", "--score-file", file.to_str().unwrap()]);
    let by_number: HashMap<_, _> =
        rows.iter().map(|row| (row["number"].as_u64().unwrap(), row)).collect();
    let scored = |number| {
        let row = by_number[&number];
        let score = row["score"].as_i64().unwrap();
        Scored { score, is_low: row["low_score"] == true, is_expunged: row["expunged"] == true }
    };
    (1..=rows.len() as u64).map(scored).collect()
}
