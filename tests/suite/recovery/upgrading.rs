//! A home from before accounts were recorded.

use std::io::Read;

use topi_testkit::{Dovecot, Home};

use super::fixture::*;
use crate::fixture::empty_home;

/// Of `work:INBOX`, One is persistent and the only copy, and Two is held. Waiting: a tick for Two,
/// moves to `work:Done` for Three and for Local of `mail:INBOX`, and the deletion of Four.
fn of_format_3() -> (Home, Dovecot) {
    let (home, dovecot) = (empty_home(), dovecot(1000, 1, &["One", "Two", "Three", "Four"]));
    set_validity(&dovecot, "Done", 1001);
    expunge(&dovecot, 1);
    home.write("mail/cur/9.a:2,S", letter(9, "Local"));
    for (name, packed) in [
        ("state", &include_bytes!("format-3-state.db.gz")[..]),
        ("offline", include_bytes!("format-3-offline.db.gz")),
    ] {
        let mut bytes = Vec::new();
        flate2::read::GzDecoder::new(packed).read_to_end(&mut bytes).unwrap();
        home.write(format!("data/{name}.db"), bytes);
    }
    (home, dovecot)
}

fn is_whole(home: &Home, dovecot: &Dovecot, server: &str) {
    assert_eq!(dovecot.contents("INBOX"), ["Two \\Flagged"]);
    let mut done = dovecot.contents("Done");
    done.sort();
    assert_eq!(done, ["Local \\Seen", "Three"]);
    assert_eq!(subjects(home, &format!("{server}:INBOX --unplugged")), ["One", "Two"]);
    says(&run(home, &format!("--unplugged show {server}:INBOX 1"), 0), &["The text of One."]);
    assert!(!run(home, "doctor", 0).contains("orphan"));
}

#[test]
fn it_opens_whole_and_is_not_taken_for_another_account() {
    let (home, dovecot) = of_format_3();
    point(&home, "work", dovecot.port);
    home.output(&["sync"]);
    is_whole(&home, &dovecot, "work");
}

#[test]
fn a_server_that_is_renamed_with_the_upgrade_is_recognised() {
    let (home, dovecot) = of_format_3();
    point(&home, "job", dovecot.port);
    says(&run(&home, "sync", 0), &["job: it was called work"]);
    is_whole(&home, &dovecot, "job");
}
