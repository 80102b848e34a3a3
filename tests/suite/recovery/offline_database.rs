//! Damage to `offline.db`.

use std::fs;

use topi_testkit::{Dovecot, Home};

use super::fixture::*;
use crate::fixture::{hits, message};

/// All three are held, and One is the only copy.
fn holding() -> (Home, Dovecot) {
    let (home, dovecot) = synced();
    run(&home, "mark download -g work:INBOX 2-3", 0);
    keep_only_copy(&home, &dovecot);
    (home, dovecot)
}

fn edit(home: &Home, change: impl Fn(&mut Vec<u8>)) {
    let mut bytes = fs::read(home.path("data/offline.db")).unwrap();
    change(&mut bytes);
    home.write("data/offline.db", bytes);
}

#[test]
fn a_damaged_head_loses_nothing_whichever_command_meets_it() {
    let (home, _dovecot) = holding();
    for command in ["show work:INBOX 2", "doctor", "agent regenerate", "sync"] {
        edit(&home, |bytes| bytes[..4096].fill(0xa5));
        says(&run(&home, command, 0), &["damaged-offline-", "3 articles could be saved"]);
        says(&run(&home, "--unplugged show work:INBOX 3", 0), &["The text of Three."]);
    }
}

#[test]
fn what_lies_beyond_a_damaged_page_is_saved_and_the_rest_fetched_again() {
    let (home, dovecot) = synced();
    let long = |id| message(id, &[], "Bo", &format!("Long {id}."), &"some words\n".repeat(500));
    dovecot.append("Done", &Vec::from_iter((10..30).map(long)));
    run(&home, "agent fetch --all work:Done", 0);
    edit(&home, |bytes| {
        let at = bytes.windows(8).position(|it| it == b"Long 15.").unwrap() / 8192 * 8192;
        bytes[at..at + 8192].fill(0xa5);
    });
    says(&run(&home, "show work:Done 6", 0), &["Long 15.", "19 articles could be saved"]);
    says(&run(&home, "sync", 0), &["1 fetched"]);
    says(&run(&home, "--unplugged show work:Done 6", 0), &["Long 15."]);
}

#[test]
fn only_copies_come_back_from_the_backup_and_the_others_from_the_server() {
    let harms: [fn(&Home); 3] = [
        |home| edit(home, |bytes| bytes.fill(0xa5)),
        |home| edit(home, Vec::clear),
        |home| fs::remove_file(home.path("data/offline.db")).unwrap(),
    ];
    let (home, _dovecot) = holding();
    let backup = fs::read(home.path("data/backups/only-copies.db")).unwrap();
    let has = |text: &[u8]| backup.windows(text.len()).any(|it| it == text);
    assert!(has(b"text of One") && !has(b"text of Two"));
    for harm in harms {
        harm(&home);
        says(
            &run(&home, "--unplugged show work:INBOX 1", 0),
            &["The text of One.", "2 articles had gone, and will be fetched again"],
        );
        assert_eq!(hits(&home, &["--unplugged", "mark:held"]), [1]);
        says(&run(&home, "sync", 0), &["2 fetched"]);
    }
}

#[test]
fn an_only_copy_that_is_lost_all_the_same_is_named() {
    let (home, _dovecot) = holding();
    for file in ["data/offline.db", "data/backups/only-copies.db"] {
        fs::remove_file(home.path(file)).unwrap();
    }
    says(&run(&home, "sync", 3), &["article 1 of work:INBOX, \"One\", was the only copy"]);
    assert_eq!(subjects(&home, "work:INBOX"), ["Two", "Three"]);
}

#[test]
fn held_mail_does_not_pass_for_that_of_a_new_state() {
    let (home, _first) = holding();
    fs::remove_dir_all(home.path("data/backups")).unwrap();
    fs::remove_file(home.path("data/state.db")).unwrap();
    let second = dovecot(1000, 11, &["Red"]);
    point(&home, "work", second.port);
    run(&home, "sync", 0);
    says(&run(&home, "show work:INBOX 1", 0), &["The text of Red."]);
    assert_eq!(subjects(&home, "aside:unknown-group"), ["One", "Two", "Three"]);
}
