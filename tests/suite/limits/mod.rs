//! What docs/limits.md promises: refusals past each limit, privacy, and that mail stays data.

mod files_and_servers;
mod fuzzed;
mod hostile_messages;
mod messages;
mod privacy;
mod rules;

use std::fs::File;
use std::process::Command;

use topi_testkit::{Home, Ran, Screen};

use crate::fixture::{CONFIG, empty_home};

const GIB: u64 = 1 << 30;
const ORDINARY: &str = "From: ann@example.org\nSubject: Lunch\n\nSoup on Friday?\n";

/// `mail:INBOX` has these messages, and then an ordinary one.
fn home_with(settings: &str, messages: &[impl AsRef<[u8]>]) -> Home {
    let home = empty_home();
    home.write("config.toml", format!("{CONFIG}{settings}"));
    for (message, number) in
        messages.iter().map(AsRef::as_ref).chain([ORDINARY.as_bytes()]).zip(10..)
    {
        home.write(format!("mail/cur/{number}.a:2,"), message);
    }
    home
}

fn plain_home(settings: &str) -> Home {
    home_with(settings, &[] as &[&str])
}

/// Adds zeros that take no room.
fn stretch(home: &Home, path: &str, bytes: u64) {
    File::options()
        .append(true)
        .create(true)
        .open(home.path(path))
        .unwrap()
        .set_len(bytes)
        .unwrap();
}

/// The program is killed if it takes more `memory` than this, or far more CPU time than it should.
fn capped(home: &Home, memory: u64, arguments: &[&str]) -> Command {
    let mut command = home.other_command("prlimit", &["--cpu=30", &format!("--data={memory}")]);
    // Each thread has memory set aside for it, used or not.
    command.env("RAYON_NUM_THREADS", "2").arg(env!("CARGO_BIN_EXE_topi")).args(arguments);
    command
}

fn run(home: &Home, arguments: &[&str]) -> Ran {
    Ran::of(&mut capped(home, GIB, arguments))
}

#[track_caller]
fn output(home: &Home, arguments: &[&str]) -> String {
    let ran = run(home, arguments);
    assert_eq!((ran.status, &*ran.stderr), (0, ""));
    ran.stdout
}

/// Gives what was printed all the same.
#[track_caller]
fn refused(ran: Ran, status: i32, reason: &str) -> String {
    let Ran { stderr, stdout, .. } = ran;
    assert!(
        ran.status == status && stderr.contains(reason),
        "{reason}: {}, {stderr:.999}",
        ran.status
    );
    assert!(stderr.len() < 1000, "{stderr:.999}");
    stdout
}

fn read(home: &Home) -> Screen {
    let mut screen = Screen::start(&capped(home, 2 * GIB, &["INBOX"]), 80, 24);
    screen.see(" unread of ").press("j 1 RET").see("article 1 ");
    screen
}

fn multipart(parts: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    let parts: String = parts.into_iter().map(|part| format!("--b\n{}\n", part.as_ref())).collect();
    format!("Content-Type: multipart/mixed; boundary=b\n\n{parts}--b--\n")
}

fn counted(count: usize, piece: impl Fn(usize) -> String) -> String {
    (0..count).map(piece).collect()
}
