//! Whatever topi removes can be had back.

mod command_line;
mod folders;
mod reader;

use topi_testkit::{Home, Ran};

/// Makes every wait for expiry, and in topi's trash, so many days older.
pub fn let_days_pass(home: &Home, days: f64) {
    let script = format!(
        "import sqlite3; db = sqlite3.connect('data/state.db', timeout=60); \
         db.execute('UPDATE expiry_marks SET time = time - {}'); db.commit()",
        (days * 86_400.0) as i64
    );
    assert_eq!(Ran::of(&mut home.other_command("python3", &["-c", &script])).status, 0);
}

/// Words are split at spaces. Must succeed in silence.
#[track_caller]
fn topi(home: &Home, line: &str) -> String {
    home.output(&Vec::from_iter(line.split(' ')))
}

/// Must end with `status`. Gives standard error.
#[track_caller]
fn refusal(home: &Home, arguments: &[&str], status: i32) -> String {
    let ran = home.run(arguments);
    assert_eq!(ran.status, status, "{arguments:?}: {ran:?}");
    ran.stderr
}

/// `SUBJECT from ORIGIN` for all that can be undeleted, the latest last.
fn in_trash(home: &Home) -> Vec<String> {
    let line = |row: &serde_json::Value| {
        let text = |name: &str| row[name].as_str().unwrap_or("nowhere").to_owned();
        format!("{} from {}", text("subject"), text("origin"))
    };
    home.json(&["trash"]).iter().map(line).collect()
}

/// Each article's bytes and marks, sorted.
fn snapshot(home: &Home, group: &str) -> Vec<(String, String)> {
    let of_row = |row: &serde_json::Value| {
        let bytes = home.output(&["show", "--raw", group, &row["number"].to_string()]);
        (bytes, row["marks"].to_string())
    };
    let mut all = Vec::from_iter(home.json(&["list", "--all", group]).iter().map(of_row));
    all.sort();
    all
}
