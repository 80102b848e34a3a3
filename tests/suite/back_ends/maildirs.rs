//! Maildirs that mbsync and Dovecot use too.

use std::fs;

use topi_testkit::{Dovecot, Home, Ran};

use super::{home_with, listing};
use crate::fixture::{CONFIG, empty_home, hits, marks, message};

fn letter(id: u32) -> String {
    message(id, &[], "Ann", &format!("Part {id}"), "text")
}

fn server(dovecot: &Dovecot) -> String {
    format!(
        "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nuser = 'alice'\n\
         password-command = ['echo', 'pw']\n",
        dovecot.port
    )
}

#[track_caller]
fn must(home: &Home, program: &str, arguments: &[&str]) {
    let ran = Ran::of(&mut home.other_command(program, arguments));
    assert_eq!(ran.status, 0, "{ran:?}");
}

#[test]
fn marks_and_numbers_stay_when_mbsync_gives_a_file_its_uid() {
    let (dovecot, home) = (Dovecot::start(""), empty_home());
    dovecot.imap(&["CREATE Later"]);
    dovecot.append("INBOX", &[letter(1), letter(2)]);
    home.write("config.toml", CONFIG);
    fs::create_dir(home.path("mail")).unwrap();
    let settings = format!(
        "IMAPStore far\nHost 127.0.0.1\nPort {}\nUser alice\nPass pw\nSSLType None\nAuthMechs LOGIN\n\n\
         MaildirStore near\nPath ~/mail/\nInbox ~/mail/INBOX\nSubFolders Verbatim\n\n\
         Channel all\nFar :far:\nNear :near:\nPatterns INBOX Later\nCreate Near\nExpunge Both\nSyncState *\n",
        dovecot.port
    );
    home.write("mbsyncrc", settings);
    let mbsync = || must(&home, "mbsync", &["-c", "mbsyncrc", "all"]);
    mbsync();
    home.output(&["mark", "dormant", "-g", "INBOX", "1"]);
    home.output(&["move", "Later", "-g", "INBOX", "1-2"]);
    mbsync();
    assert!(home.files("mail/Later/cur").iter().all(|name| name.contains(".topi,U=")));
    assert_eq!(listing(&home, "Later"), ["1 Part 1", "2 Part 2"]);
    assert_eq!(marks(&home, "Later"), ["dormant", ""]);
}

#[test]
fn a_changed_uid_or_size_is_followed_but_not_to_one_of_two_files() {
    let home = home_with("");
    let rename = |from: &str, to: &str| {
        fs::rename(home.path(format!("mail/a/cur/{from}")), home.path(format!("mail/a/cur/{to}")))
            .unwrap()
    };
    home.write("mail/a/cur/1.x,U=7:2,", letter(1));
    home.write("mail/a/cur/2.x:2,", letter(2));
    home.output(&["mark", "dormant", "-g", "mail:a", "1-2"]);
    rename("1.x,U=7:2,", "1.x,S=150,U=1:2,");
    rename("2.x:2,", "2.x,U=3:2,");
    home.write("mail/a/cur/2.x,U=2:2,", letter(3));
    assert_eq!(listing(&home, "mail:a"), ["1 Part 1", "3 Part 3", "4 Part 2"]);
    assert_eq!(marks(&home, "mail:a"), ["dormant", "", ""]);
}

#[test]
fn keywords_are_written_as_dovecot_reads_them() {
    let dovecot = Dovecot::start("");
    dovecot.append("INBOX", &[letter(11), letter(12)]);
    dovecot.imap(&["SELECT INBOX", "STORE 1 +FLAGS (tax2020 Work)", "STORE 2 +FLAGS (tax2020)"]);
    let home = home_with(&server(&dovecot));
    home.write("mail/kept/dovecot-keywords", "0 work");
    home.write("mail/kept/cur/1.x:2,b", letter(10));
    home.output(&["move", "mail:kept", "-g", "work:INBOX", "1-2"]);
    assert_eq!(home.read("mail/kept/dovecot-keywords"), "0 work\n2 tax2020\n");
    assert_eq!(hits(&home, &["tag:tax2020"]), [12, 11]);

    let maildir = dovecot.folder.path("home/alice/Maildir");
    let (maildir, copy) = (maildir.to_str().unwrap(), &format!("{}/.Kept", maildir.display()));
    must(&home, "cp", &["-r", "mail/kept", copy]);
    must(&home, "chown", &["-R", "--reference", maildir, copy]);
    assert_eq!(dovecot.contents("Kept")[1..], ["Part 11 tax2020 work", "Part 12 tax2020"]);
}

#[test]
fn the_time_of_arrival_goes_with_a_moved_article() {
    let dovecot = Dovecot::start("");
    let home = home_with(&server(&dovecot));
    home.write("mail/a/cur/1590000001.x:2,", letter(1));
    home.output(&["folder", "create", "mail:b"]);
    home.output(&["move", "mail:b", "-g", "mail:a", "1"]);
    home.output(&["move", "mail:a", "-g", "mail:b", "1"]);
    home.output(&["move", "work:INBOX", "-g", "mail:a", "2"]);
    assert!(dovecot.imap(&["EXAMINE INBOX", "FETCH 1 INTERNALDATE"]).contains("-May-2020"));
}

#[test]
fn keywords_that_a_store_cannot_hold_stay_through_compacting_and_further_moves() {
    let home = home_with("[server.old]\ntype = 'ml'\npath = 'old'");
    home.write("mail/a/dovecot-keywords", "0 tax2020\n");
    home.write("mail/a/cur/1.x:2,", letter(11));
    home.write("mail/a/cur/2.x:2,a", letter(12));
    home.output(&["folder", "create", "old:b"]);
    home.output(&["move", "old:b", "-g", "mail:a", "1-2"]);
    home.output(&["move", "mail:a", "-g", "old:b", "1"]);
    home.output(&["folder", "compact", "old:b"]);
    assert_eq!(hits(&home, &["tag:tax2020"]), [12]);
    home.output(&["move", "mail:dev", "-g", "old:b", "1"]);
    assert_eq!(home.read("mail/dev/dovecot-keywords"), "0 tax2020\n");
}
