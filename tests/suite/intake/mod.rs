//! Getting mail, splitting it and expiring it.

mod expiry;
mod local_sources;
mod network_sources;
mod on_imap;
mod reader;
mod sieve;
mod sigkill;
mod splitting;

use std::fs::File;
use std::time::{Duration, SystemTime};

use topi_testkit::Home;

use crate::fixture::{CONFIG, empty_home, mbox};

const SPOOL: &str = "[source.spool]\ntype = 'file'\npath = 'spool'\n";
const LOGIN: &str = "user = 'alice'\npassword-command = ['echo', 'pw']\n";

/// `headers` end in a line feed.
fn mail(subject: &str, headers: &str) -> String {
    format!(
        "{headers}From: Ann <ann@example.org>\nSubject: {subject}\nDate: 5 Mar 2024 12:00:00 +0000\n\
         Message-ID: <{}@example.org>\n\nThe text of {subject}.\n",
        subject.replace(' ', "-")
    )
}

fn to(subject: &str, address: &str) -> String {
    mail(subject, &format!("To: {address}@example.org\n"))
}

/// With the Maildir server `mail`, which has no groups yet.
fn home_with(settings: &str) -> Home {
    let home = empty_home();
    std::fs::create_dir(home.path("mail")).unwrap();
    configure(&home, settings);
    home
}

fn configure(home: &Home, settings: &str) {
    home.write("config.toml", format!("{CONFIG}{settings}"));
}

/// The IMAP server `work`.
fn imap_server(port: u16) -> String {
    format!(
        "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {port}\ntls = 'none'\ncompress = false\n{LOGIN}"
    )
}

/// Fills the spool, and has it fetched without a complaint.
#[track_caller]
fn receive(home: &Home, messages: &[String]) {
    home.write("spool", mbox(messages));
    home.output(&["sync"]);
}

/// Must end with `status`. Gives standard error.
#[track_caller]
fn complaint(home: &Home, arguments: &[&str], status: i32) -> String {
    let ran = home.run(arguments);
    assert_eq!(ran.status, status, "{arguments:?}: {ran:?}");
    ran.stderr
}

/// Each message under `mail` with its folder, as they are on disk.
fn stored(home: &Home) -> Vec<(String, String)> {
    let with_text = |path: String| {
        let (folder, _) = path.split_once("/cur/").or(path.split_once("/new/"))?;
        let text = std::fs::read(home.path(format!("mail/{path}"))).ok()?;
        Some((folder.to_owned(), String::from_utf8_lossy(&text).into_owned()))
    };
    home.files("mail").into_iter().filter_map(with_text).collect()
}

/// `FOLDER:SUBJECT` for each message under `mail`, sorted.
fn filed(home: &Home) -> Vec<String> {
    let line = |(folder, text): (String, String)| {
        let subject = text.lines().find_map(|line| line.strip_prefix("Subject: "));
        format!("{folder}:{}", subject.unwrap_or_default())
    };
    let mut lines = Vec::from_iter(stored(home).into_iter().map(line));
    lines.sort();
    lines
}

/// Puts in a Maildir a message that arrived so many days ago.
fn put(home: &Home, folder: &str, subject: &str, flags: &str, days: f64) {
    let path = format!("mail/{folder}/cur/{subject}:2,{flags}");
    home.write(&path, mail(subject, ""));
    let arrival = SystemTime::now() - Duration::from_secs_f64(days * 86_400.0);
    File::open(home.path(path)).unwrap().set_modified(arrival).unwrap();
}
