//! Back ends and exports.

mod conformance;
mod diary;
mod eml;
mod exports;
mod feeds;
mod forums;
mod interruptions;
mod mail_files;
mod maildirs;
mod other_readers;
mod reader;
mod soup;
mod type_names;
mod unreadable;

use topi_testkit::{Home, Ran};

use crate::fixture::{CONFIG, home};

/// The usual home, with more in its configuration.
fn home_with(more: &str) -> Home {
    let home = home();
    home.write("config.toml", format!("{CONFIG}{more}\n"));
    home
}

/// Each article's number and subject, in order of number.
fn listing(home: &Home, source: &str) -> Vec<String> {
    let mut rows = home.json(&["list", source, "--all"]);
    rows.sort_by_key(|row| row["number"].as_u64());
    rows.iter()
        .map(|row| format!("{} {}", row["number"], row["subject"].as_str().unwrap()))
        .collect()
}

/// Standard error, of a run that must end with this status.
#[track_caller]
fn complaint(home: &Home, arguments: &[&str], status: i32) -> String {
    let ran = home.run(arguments);
    assert_eq!(ran.status, status, "{arguments:?}: {ran:?}");
    ran.stderr
}

fn python(home: &Home, program: &str) -> String {
    let ran = Ran::of(&mut home.other_command("python3", &["-c", program]));
    assert_eq!(ran.status, 0, "{}", ran.stderr);
    ran.stdout
}

fn rnews(messages: &[String]) -> String {
    messages.iter().map(|message| format!("#! rnews {}\n{message}", message.len())).collect()
}

/// Each item is an id and a title, and has a text that ends with the title.
fn rss(items: &[(u32, &str)]) -> String {
    let item = |(id, title): &(u32, &str)| {
        format!(
            "<item><guid>urn:{id}</guid><title>{title}</title><pubDate>{id} Mar 2024 12:00:00 GMT</pubDate>\n\
             <description>All about {title}</description></item>\n"
        )
    };
    let items: String = items.iter().rev().map(item).collect();
    format!(
        "<?xml version=\"1.0\"?>\n<rss version=\"2.0\"><channel><title>Daily</title>\n{items}</channel></rss>\n"
    )
}
