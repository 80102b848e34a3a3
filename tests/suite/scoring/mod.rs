//! Scoring: on the command line, in the reader, and for the agent.

mod command_line;
mod reader;

use topi_testkit::Home;

use crate::fixture::{self, CONFIG};

/// The fixture's mail, with these settings and these files in the score folder.
fn home(settings: &str, files: &[(&str, &str)]) -> Home {
    let home = fixture::home();
    home.write("config.toml", format!("{settings}\n{CONFIG}"));
    files.iter().for_each(|(name, text)| home.write(format!("scores/{name}"), text));
    home
}

/// The scores of `mail:dev`, by number.
fn scores(home: &Home) -> Vec<i64> {
    let mut rows = home.json(&["list", "dev", "--all"]);
    rows.sort_by_key(|row| row["number"].as_u64());
    rows.iter().map(|row| row["score"].as_i64().unwrap()).collect()
}

/// Gnus' number for the day, in the UTC that tests run in.
fn today() -> i64 {
    719_163 + jiff::Timestamp::now().as_second() / 86_400
}

/// A file that adds `score` to every article.
fn adding(score: i64) -> String {
    format!("((\"from\" (\"@\" {score})))")
}
