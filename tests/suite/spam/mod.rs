//! Spam, NoCeM and the registry.

mod checks;
mod nocem;
mod reader;
mod registry;

use topi_testkit::Home;

use crate::fixture::{CONFIG, empty_home, message};

const SPAM_WORDS: &str = "cheap pills winner lottery casino prize offer loans bonus guaranteed";
const HAM_WORDS: &str = "kernel patch review buffer meeting lunch branch merge release memory";

fn home_with(settings: &str) -> Home {
    let home = empty_home();
    configure(&home, settings);
    home
}

fn configure(home: &Home, settings: &str) {
    home.write(
        "config.toml",
        format!("{CONFIG}[identity]\naddress = 'me@example.org'\n{settings}"),
    );
}

/// With its own sender, a header with all of these words, and a text with most of them.
fn worded(id: u32, words: &str) -> String {
    let head = format!("Keywords: {words}\n");
    let mut words: Vec<&str> = words.split(' ').collect();
    fastrand::Rng::with_seed(id.into()).shuffle(&mut words);
    head + &message(id, &[], &format!("S{id}"), &format!("Note {id}"), &words[2..].join(" "))
}

fn put(home: &Home, group: &str, messages: impl IntoIterator<Item = String>) {
    for (message, number) in messages.into_iter().zip(0..) {
        home.write(format!("mail/{group}/new/{number:03}.a"), message);
    }
}

/// The groups `bad` and `good`, of twelve messages each.
fn add_examples(home: &Home) {
    put(home, "bad", (1..=12).map(|id| worded(id, SPAM_WORDS)));
    put(home, "good", (13..=24).map(|id| worded(id, HAM_WORDS)));
}

/// Where the split `rules` send each message of a group.
fn split(home: &Home, group: &str, rules: &str) -> Vec<String> {
    home.write("rules", rules);
    let rows = home.json(&["split", "--dry-run", "--rules", "rules", group]);
    rows.iter()
        .map(|row| row["groups"][0].as_str().unwrap().trim_start_matches("mail:").into())
        .collect()
}
