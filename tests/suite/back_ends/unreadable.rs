//! What cannot be read or listed is never taken for empty.

use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;

use topi_testkit::faults::without_privileges;
use topi_testkit::{Dovecot, Home, Proxy, Ran, Verdict};

use super::{complaint, listing};
use crate::fixture::{empty_home, mbox, message};

fn letter(id: u32) -> String {
    message(id, &[], "Ann", &format!("Part {id}"), "text")
}

/// The server `it`, whose group `a` has been given an article from a spool.
fn with_store(settings: &str) -> Home {
    let home = empty_home();
    let source = "[source.spool]\ntype = 'file'\npath = 'spool'\ngroup = 'a'";
    home.write("config.toml", format!("[server.it]\npath = 'store'\n{settings}\n{source}"));
    fs::create_dir(home.path("store")).unwrap();
    home.write("spool", mbox(&[letter(1)]));
    home.output(&["sync"]);
    home
}

/// While `path` has this mode, which binds topi even if the tests run as root.
fn run_with_mode(home: &Home, path: &str, mode: u32, arguments: &[&str]) -> Ran {
    let mut command = without_privileges(home, arguments);
    let before = home.path(path).metadata().unwrap().permissions();
    fs::set_permissions(home.path(path), Permissions::from_mode(mode)).unwrap();
    let ran = Ran::of(&mut command);
    fs::set_permissions(home.path(path), before).unwrap();
    ran
}

#[test]
fn an_unreadable_folder_is_named_and_keeps_its_articles() {
    for (kind, path, mode) in [
        ("maildir", "store/a", 0),
        ("maildir", "store/a/cur", 0),
        ("maildir", "store", 0o400),
        ("mh", "store/a", 0o400),
        ("ml", "store/a", 0),
        ("mbox", "store/a", 0),
        ("folder", "store", 0o400),
    ] {
        let home = with_store(&format!("type = '{kind}'"));
        let ran = run_with_mode(&home, path, mode, &["groups", "--format", "json"]);
        assert!(ran.status == 3 && ran.stderr.contains("Permission denied"), "{kind}: {ran:?}");
        assert_eq!(Vec::from_iter(ran.json().map(|row| row["total"].to_string())), ["1"], "{kind}");
        assert_ne!(run_with_mode(&home, path, mode, &["folder", "delete", "it:a"]).status, 0);
        assert_eq!(listing(&home, "it:a"), ["1 Part 1"]);
    }
}

#[test]
fn a_folder_that_may_hide_groups_is_named() {
    for kind in ["maildir", "mbox", "ml"] {
        let home = with_store(&format!("type = '{kind}'"));
        fs::create_dir(home.path("store/old")).unwrap();
        let ran = run_with_mode(&home, "store/old", 0, &["sync"]);
        assert!(ran.status == 3 && ran.stderr.contains("store/old"), "{kind}: {ran:?}");
    }
}

#[test]
fn a_file_that_is_cut_short_is_not_deleted_as_empty() {
    let home = with_store("type = 'mbox'");
    home.write("store/old", mbox(&[letter(2), letter(3)]));
    assert_eq!(Ran::of(&mut home.other_command("gzip", &["store/old"])).status, 0);
    let packed = fs::read(home.path("store/old.gz")).unwrap();
    home.write("store/old.gz", &packed[..packed.len() - 20]);
    assert_ne!(home.run(&["folder", "delete", "it:old"]).status, 0);
    assert!(home.path("store/old.gz").exists());
}

#[test]
fn a_maildir_with_a_file_that_is_not_listed_is_not_deleted() {
    let home = with_store("type = 'maildir'");
    home.write("store/b/cur/.1.x:2,", letter(2));
    assert!(complaint(&home, &["folder", "delete", "it:b"], 1).contains("not empty"));
    assert_eq!(home.files("store/b"), ["cur/.1.x:2,"]);
}

#[test]
fn mail_that_reaches_a_folder_after_its_last_listing_keeps_it_from_being_deleted() {
    let (dovecot, home) = (Dovecot::start(""), empty_home());
    let proxy = Proxy::before(dovecot.port);
    dovecot.imap(&["CREATE Tax"]);
    let settings = format!(
        "[server.work]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nuser = 'alice'\n\
         compress = false\npassword-command = ['echo', 'pw']",
        proxy.port
    );
    home.write("config.toml", settings);
    home.output(&["sync"]);
    let last_look = "STATUS \"Tax\" (MESSAGES)";
    proxy.once(last_look, Verdict::Answer("TAG NO Busy".into()));
    assert!(complaint(&home, &["folder", "delete", "Tax"], 1).contains("Busy"));
    proxy.once(last_look, Verdict::Answer("* STATUS Tax (MESSAGES 3)\r\nTAG OK".into()));
    assert!(complaint(&home, &["folder", "delete", "Tax"], 1).contains("still holds 3 articles"));
    assert!(!proxy.take_commands().contains("DELETE"));
    home.output(&["folder", "delete", "Tax"]);
}

#[test]
fn nothing_is_filed_in_a_mount_point_that_lacks_its_disk() {
    for settings in [
        "type = 'maildir'",
        "type = 'mbox'",
        "type = 'mh'",
        "type = 'ml'",
        "type = 'folder'\nactive-file = 'active'",
    ] {
        let home = with_store(settings);
        fs::rename(home.path("store"), home.path("disk")).unwrap();
        fs::create_dir(home.path("store")).unwrap();
        home.write("spool", mbox(&[letter(2)]));
        for _ in 0..3 {
            assert!(complaint(&home, &["sync"], 3).contains("is its disk mounted?"), "{settings}");
        }
        // Only an empty folder can be renamed over.
        fs::rename(home.path("disk"), home.path("store")).unwrap();
        home.output(&["sync"]);
        assert_eq!(listing(&home, "it:a"), ["1 Part 1", "2 Part 2"]);
    }
}

#[test]
fn a_store_that_was_emptied_on_purpose_is_started_afresh_by_making_a_group() {
    let home = with_store("type = 'maildir'");
    fs::remove_dir_all(home.path("store/a")).unwrap();
    assert!(complaint(&home, &["sync"], 3).contains("topi folder create"));
    home.output(&["folder", "create", "it:b"]);
    home.output(&["sync"]);
    assert_eq!(home.column(&["groups"], "group"), ["it:b"]);
}
