//! A home with a Dovecot behind it.

use topi_testkit::{Dovecot, Home};

use crate::fixture::{CONFIG, empty_home, message};

pub fn letter(id: u32, subject: &str) -> String {
    message(id, &[], "Ann", subject, &format!("The text of {subject}."))
}

/// INBOX has these subjects, with ids from `first` on. Done is empty.
pub fn dovecot(validity: u32, first: u32, subjects: &[&str]) -> Dovecot {
    let dovecot = Dovecot::start("");
    dovecot.imap(&["CREATE Done", "SELECT INBOX"]);
    set_validity(&dovecot, "INBOX", validity);
    dovecot
        .append("INBOX", &Vec::from_iter((first..).zip(subjects).map(|(id, it)| letter(id, it))));
    dovecot
}

pub fn set_validity(dovecot: &Dovecot, folder: &str, validity: u32) {
    let validity = validity.to_string();
    dovecot.doveadm(&["mailbox", "update", "-u", "alice", "--uid-validity", &validity, folder]);
}

pub fn expunge(dovecot: &Dovecot, uid: u32) {
    dovecot.imap(&["SELECT INBOX", &format!("UID STORE {uid} +FLAGS (\\Deleted)"), "EXPUNGE"]);
}

/// The configuration: the Maildir `mail`, and the IMAP server `name` at `port`.
pub fn point(home: &Home, name: &str, port: u16) {
    let server = format!(
        "[server.{name}]\ntype = 'imap'\nuser = 'alice'\npassword-command = ['echo', 'pw']\n\
         host = '127.0.0.1'\nport = {port}\ntls = 'none'\ncompress = false\n"
    );
    home.write("config.toml", format!("{CONFIG}{server}"));
}

/// `work:INBOX` has One, Two and Three, and `mail:INBOX` has Local. All is synced and backed up.
pub fn synced() -> (Home, Dovecot) {
    let (home, dovecot) = (empty_home(), dovecot(1000, 1, &["One", "Two", "Three"]));
    home.write("mail/cur/9.a:2,S", letter(9, "Local"));
    point(&home, "work", dovecot.port);
    run(&home, "sync", 0);
    (home, dovecot)
}

/// Words are split at spaces. Must end with `status`. Gives standard output, then standard error.
#[track_caller]
pub fn run(home: &Home, line: &str, status: i32) -> String {
    let ran = home.run(&Vec::from_iter(line.split(' ')));
    assert_eq!(ran.status, status, "{line}: {ran:?}");
    ran.stdout + &ran.stderr
}

#[track_caller]
pub fn run_all(home: &Home, lines: &[&str]) {
    for line in lines {
        run(home, line, 0);
    }
}

#[track_caller]
pub fn says(said: &str, pieces: &[&str]) {
    for piece in pieces {
        assert!(said.contains(piece), "{piece:?} is not in: {said}");
    }
}

#[track_caller]
pub fn subjects(home: &Home, source: &str) -> Vec<String> {
    let words = ["list", "--all"].into_iter().chain(source.split(' '));
    home.column(&Vec::from_iter(words), "subject")
}

/// One is persistent, and the server has dropped it.
pub fn keep_only_copy(home: &Home, dovecot: &Dovecot) {
    run_all(home, &["mark persistent -g work:INBOX 1", "sync"]);
    expunge(dovecot, 1);
    run(home, "sync", 0);
}
