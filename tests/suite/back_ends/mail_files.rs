//! Changing an mbox that others use too, and compacting.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::{MetadataExt, PermissionsExt};
use std::process::Stdio;

use topi_testkit::{Home, Ran, eventually};

use super::{complaint, home_with, listing, rnews};
use crate::fixture::{marks, mbox, message};

const SERVER: &str = "[server.old]\ntype = 'mbox'\npath = 'old/box'";
const GROUP: &str = "old:INBOX";

fn letter(id: u32) -> String {
    message(id, &[], "Ann", &format!("Part {id}"), "text")
}

fn with_mbox(messages: &[String]) -> Home {
    let home = home_with(SERVER);
    home.write("old/box", mbox(messages));
    home
}

#[test]
fn marks_kept_in_topi_alone_and_numbers_survive_the_first_writes_also_among_copies() {
    let home = with_mbox(&[letter(1), letter(2), letter(2), letter(2), letter(3)]);
    let config = home.read("config.toml");
    home.write("config.toml", format!("{config}read-only = true\n"));
    home.output(&["mark", "expirable", "-g", GROUP, "2"]);
    home.output(&["mark", "ticked", "-g", GROUP, "4"]);
    home.write("config.toml", config);
    home.output(&["delete", "-g", GROUP, "1-2"]);
    home.output(&["mark", "read", "-g", GROUP, "5"]);
    fs::remove_dir_all(home.path("cache")).unwrap();
    assert_eq!(listing(&home, GROUP), ["3 Part 2", "4 Part 2", "5 Part 3"]);
    assert_eq!(marks(&home, GROUP), ["", "ticked", "read"]);
    assert_eq!(home.output(&["show", "--raw", GROUP, "3"]), letter(2));
}

#[test]
fn an_article_that_is_moved_out_and_back_is_no_longer_expirable() {
    let home = with_mbox(&[letter(21)]);
    home.output(&["mark", "expirable", "-g", GROUP, "1"]);
    home.output(&["move", "mail:dev", "-g", GROUP, "1"]);
    home.output(&["move", GROUP, "-g", "dev", "7"]);
    assert_eq!(
        (listing(&home, GROUP), marks(&home, GROUP)),
        (vec!["2 Part 21".into()], vec!["read".into()])
    );
}

#[test]
fn a_rewrite_changes_just_the_status_and_keeps_line_ends_links_and_permissions() {
    let home = home_with(SERVER);
    let thunderbird = letter(1).replace("To:", "X-Mozilla-Status: 0081\nX-Status: Q\nTo:");
    let before = mbox(&[thunderbird, letter(2)]).replace('\n', "\r\n");
    home.write("old/real", &before);
    std::os::unix::fs::symlink("real", home.path("old/box")).unwrap();
    fs::set_permissions(home.path("old/real"), fs::Permissions::from_mode(0o640)).unwrap();
    home.output(&["mark", "ticked", "-g", GROUP, "1"]);
    home.output(&["mark", "unread", "-g", GROUP, "1"]);
    let after = before.replace("0081", "0084").replace(": Q", ": FQ").replacen(
        "References:\r\n",
        "References:\r\nStatus: O\r\n",
        1,
    );
    assert_eq!(home.read("old/real"), after);
    assert_eq!(home.path("old/real").metadata().unwrap().mode() & 0o777, 0o640);
    assert!(home.path("old/box").is_symlink() && home.files("old") == ["box", "real"]);
}

#[test]
fn a_compressed_mbox_keeps_its_marks_in_topi_and_is_never_changed() {
    let home = with_mbox(&[letter(1), letter(2)]);
    assert_eq!(Ran::of(&mut home.other_command("bzip2", &["old/box"])).status, 0);
    home.write("config.toml", home.read("config.toml").replace("old/box", "old"));
    let before = fs::read(home.path("old/box.bz2")).unwrap();
    home.output(&["mark", "read", "-g", "old:box", "1"]);
    assert!(complaint(&home, &["delete", "-g", "old:box", "2"], 3).contains("cannot be changed"));
    assert!(
        complaint(&home, &["move", "old:box", "-g", "dev", "2"], 3).contains("left where it was")
    );
    fs::remove_dir_all(home.path("cache")).unwrap();
    assert_eq!(marks(&home, "old:box"), ["read", ""]);
    assert_eq!(fs::read(home.path("old/box.bz2")).unwrap(), before);
}

#[test]
fn each_kind_of_lock_is_waited_for_and_mail_delivered_meanwhile_is_kept() {
    for (take, release) in [
        ("fcntl.lockf(box, fcntl.LOCK_EX)", ""),
        ("open('old/box.lock', 'x')", "os.remove('old/box.lock')"),
    ] {
        let home = with_mbox(&[letter(1), letter(2)]);
        let program = format!(
            "import fcntl, os, sys\nbox = open('old/box', 'a')\n{take}\nprint(flush=True)\n\
             box.write(sys.stdin.read())\nbox.close()\n{release}"
        );
        let mut command = home.other_command("python3", &["-c", &program]);
        let mut deliverer = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
        BufReader::new(deliverer.stdout.take().unwrap()).read_line(&mut String::new()).unwrap();
        let folder_time = || home.path("old").metadata().unwrap().modified().unwrap();
        let before = folder_time();
        let mut topi =
            home.command(&["delete", "-g", GROUP, "1"]).stdout(Stdio::null()).spawn().unwrap();
        // Each try for the dot-lock makes a file beside the mbox.
        eventually("topi to try for the lock", || folder_time() != before);
        assert!(home.read("old/box").contains("Part 1"));
        deliverer.stdin.take().unwrap().write_all(mbox(&[letter(3)]).as_bytes()).unwrap();
        assert!(deliverer.wait().unwrap().success() && topi.wait().unwrap().success());
        assert_eq!(home.read("old/box"), mbox(&[letter(2), letter(3)]));
    }
}

#[test]
fn mail_from_a_deliverer_that_opened_the_file_before_a_rewrite_is_kept() {
    let home = with_mbox(&[letter(1), letter(2)]);
    // As Postfix does, which then tries for the fcntl lock once a second.
    let mut opened = File::options().append(true).open(home.path("old/box")).unwrap();
    home.output(&["mark", "read", "-g", GROUP, "2"]);
    home.output(&["move", "mail:dev", "-g", GROUP, "1"]);
    opened.write_all(mbox(&[letter(3)]).as_bytes()).unwrap();
    assert!(home.read("old/box").ends_with(&mbox(&[letter(3)])));
    assert_eq!(listing(&home, GROUP), ["2 Part 2", "3 Part 3"]);
}

/// Over the size from which only appended parts are read.
fn large() -> Vec<String> {
    (1..=24)
        .map(|id| message(id, &[], "Ann", &format!("Part {id}"), &"some text\n".repeat(40_000)))
        .collect()
}

#[test]
fn after_an_append_only_the_new_part_is_read_and_a_missed_change_is_caught_on_reading() {
    let home = with_mbox(&large());
    assert_eq!(home.column(&["groups"], "total")[2], "24");
    // Only reading the old part again would show this.
    let changed = mbox(&large())
        .replace("To: list@example.org\nSubject: Part 9", "Status: RO          \nSubject: Part 9");
    let mut file = File::options().write(true).open(home.path("old/box")).unwrap();
    file.write_all((changed + &mbox(&[letter(25)])).as_bytes()).unwrap();
    assert_eq!(home.column(&["groups"], "unread")[2], "25");
    assert_eq!(home.column(&["show", GROUP, "25"], "subject"), ["Part 25"]);
    home.run(&["show", GROUP, "9"]);
    assert_eq!(home.column(&["groups"], "unread")[2], "24");
}

#[test]
fn marks_that_have_gathered_for_a_large_file_are_written_on_quitting() {
    let home = with_mbox(&large());
    let count = || home.read("old/box").matches("\nStatus: RO\n").count();
    let mut screen = home.open(&[GROUP]);
    screen.see("Part 1").press("d");
    eventually("the first mark to be written", || count() == 1);
    screen.press("d d").see("21 unread").quit("C-x C-c");
    assert_eq!(count(), 3);
}

#[test]
fn compacting_closes_the_gaps_and_marks_follow_even_among_files_of_one_size() {
    for kind in ["ml", "mh"] {
        let home = home_with(&format!("[server.old]\ntype = '{kind}'\npath = 'old'"));
        [2, 3, 7].into_iter().for_each(|id| home.write(format!("old/a/{id}"), letter(id)));
        home.output(&["mark", "dormant", "-g", "old:a", "2"]);
        home.output(&["mark", "ticked", "-g", "old:a", "7"]);
        let before = marks(&home, "old:a");
        home.output(&["folder", "compact", "old:a"]);
        assert_eq!(listing(&home, "old:a"), ["1 Part 2", "2 Part 3", "3 Part 7"]);
        assert_eq!((marks(&home, "old:a"), home.read("old/a/3")), (before, letter(7)));
        assert_eq!(home.column(&["search", "subject:3", "-g", "old:a"], "number"), ["2"]);
    }
}

#[test]
fn bad_names_settings_and_files_are_refused_with_the_reason() {
    let home = home_with("[server.ml]\ntype = 'ml'\npath = 'ml'");
    home.write("batch", &rnews(&[letter(1), letter(2)])[..300]);
    home.write("notes", "Note: buy milk\n");
    let before = home.files("mail");
    for (arguments, status, reason) in [
        (&["folder", "create", "mail:../out"][..], 1, "start with a dot"),
        (&["folder", "create", "mail:dev/cur"], 1, "a Maildir's own folders"),
        (&["folder", "create", "ml:a/b"], 1, "write . between its parts"),
        (&["folder", "rename", "mail:dev", "INBOX"], 1, "there is a group INBOX already"),
        (&["list", "./batch"], 1, "is cut short in article 2, which starts at byte"),
        (
            &["list", "doc://mailman/notes"],
            1,
            "holds no articles as a document of the type mailman",
        ),
        (&["list", "doc://mailmen/notes"], 2, "there is no document type"),
        (&["list", "digest://mail:dev/1"], 1, "article 1 is no digest"),
    ] {
        let said = complaint(&home, arguments, status);
        assert!(said.contains(reason), "{arguments:?}: {said}");
    }
    assert!(home.files("mail") == before && !home.path("ml").exists());
    for (settings, reason) in [
        ("type = 'mh'\npath = 'a'\nactive-file = 'b'", "active-file is only for ml,"),
        ("type = 'feed'\nfeeds.a = 'gopher://example.org'", "must start with https://"),
        ("type = 'diary'\npath = 'a'\nreminders = ['soon']", "such as \"2 days\""),
        ("type = 'public-inbox'", "needs a url"),
    ] {
        home.write("config.toml", format!("[server.a]\n{settings}"));
        assert!(complaint(&home, &["groups"], 2).contains(reason), "{settings}");
    }
}

#[test]
fn a_maildir_plus_plus_gets_dotted_folders_and_a_vanished_store_is_not_made_again() {
    let home = home_with("[server.plus]\ntype = 'maildir'\npath = 'mail/INBOX'");
    home.output(&["folder", "create", "plus:Küche"]);
    home.output(&["folder", "create", "plus:Küche.alt"]);
    home.output(&["folder", "rename", "plus:Küche", "Food"]);
    assert!(
        home.path("mail/INBOX/.Food/cur").is_dir()
            && home.path("mail/INBOX/.Food.alt/new").is_dir()
    );
    fs::rename(home.path("mail"), home.path("unmounted")).unwrap();
    assert!(
        complaint(&home, &["folder", "create", "plus:x"], 1).contains("cannot open")
            && !home.path("mail").exists()
    );
}
