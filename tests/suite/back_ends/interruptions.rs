//! Changes to a mail file that are cut off, and what other programs do before topi runs again.

use std::fs::File;
use std::io::Write;
use std::os::unix::fs::FileExt;

use topi_testkit::{Home, Ran};

use super::{complaint, home_with, listing};
use crate::fixture::{mbox, message};

const MARK: [&str; 5] = ["mark", "read", "-g", "old:box", "2"];
const MOVE: [&str; 5] = ["move", "old:box", "-g", "mail:big", "1"];

fn letter(id: u32) -> String {
    message(id, &[], "Ann", &format!("Part {id}"), &"some text\n".repeat(30_000))
}

fn with_file(kind: &str) -> Home {
    let home = home_with(&format!("[server.old]\ntype = '{kind}'\npath = 'old'"));
    home.write("old/box", if kind == "babyl" { babyl() } else { mbox(&[1, 2, 3].map(letter)) });
    home.write("mail/big/cur/1.a:2,", letter(4));
    home.output(&["groups"]);
    home
}

fn babyl() -> String {
    let entry = |id| format!("\x0c\n0, unseen,,\n*** EOOH ***\n{}\x1f", letter(id));
    format!("BABYL OPTIONS:\nVersion: 5\n\x1f{}", [1, 2, 3].map(entry).concat())
}

fn kill_under(home: &Home, wrapper: &str, arguments: &[&str]) {
    let words = Vec::from_iter(wrapper.split(' '));
    let mut command = home.other_command(words[0], &words[1..]);
    let ran = Ran::of(command.arg(home.command(&[]).get_program()).args(arguments));
    assert_eq!(ran.status, -1, "{ran:?}");
}

/// At its first such call on the mail file.
fn kill_at(home: &Home, call: &str, arguments: &[&str]) {
    let strace =
        format!("strace -f -o trace -P old/box -e trace={call} -e inject={call}:signal=KILL");
    kill_under(home, &strace, arguments);
}

/// The kernel cuts short the write that passes a limit on file size, and kills at the next.
fn tear_append(home: &Home) {
    kill_under(home, "prlimit --core=0 --fsize=1000000", &MOVE);
    assert_eq!(home.path("old/box").metadata().unwrap().len(), 1_000_000);
}

fn deliver(home: &Home, id: u32) {
    let mut file = File::options().append(true).open(home.path("old/box")).unwrap();
    file.write_all(mbox(&[letter(id)]).as_bytes()).unwrap();
}

fn is_whole(home: &Home, number: &str, id: u32) -> bool {
    home.output(&["show", "--raw", "old:box", number])
        .ends_with(letter(id).split_once("\n\n").unwrap().1)
}

#[test]
fn what_a_torn_append_wrote_is_never_listed() {
    for kind in ["mbox", "babyl", "folder"] {
        let home = with_file(kind);
        tear_append(&home);
        home.output(&["sync"]);
        assert_eq!(listing(&home, "old:box"), ["1 Part 1", "2 Part 2", "3 Part 3", "4 Part 4"]);
        assert!(is_whole(&home, "3", 3) && is_whole(&home, "4", 4), "{kind}");
        assert!(home.files("old").iter().all(|name| !name.starts_with('.')));
    }
}

#[test]
fn mail_that_is_delivered_after_a_torn_append_stays() {
    let home = with_file("mbox");
    tear_append(&home);
    deliver(&home, 5);
    home.output(&["sync"]);
    assert_eq!(listing(&home, "old:box")[3..], ["4 Part 5", "5 Part 4"]);
    assert!(home.read("old/box").starts_with(&mbox(&[1, 2, 3, 5].map(letter))));
}

fn marked(ids: &[u32]) -> String {
    let end_of_head = "<2@example.org>\nReferences:\n";
    mbox(&Vec::from_iter(ids.iter().copied().map(letter)))
        .replace(end_of_head, &format!("{end_of_head}Status: RO\n"))
}

#[test]
fn a_rewrite_that_is_cut_off_at_any_step_is_finished() {
    for call in ["pwrite64", "fsync", "ftruncate"] {
        let home = with_file("mbox");
        kill_at(&home, call, &MARK);
        home.output(&["sync"]);
        assert!(home.read("old/box") == marked(&[1, 2, 3]), "{call}");
        assert_eq!(home.files("old"), ["box"]);
    }
}

#[test]
fn a_half_copied_file_is_mended_and_keeps_later_mail() {
    let home = with_file("mbox");
    kill_at(&home, "ftruncate", &MARK);
    let file = File::options().write(true).open(home.path("old/box")).unwrap();
    file.write_all_at(&[b'x'; 200_000], 500_000).unwrap();
    deliver(&home, 5);
    assert_eq!(listing(&home, "old:box"), ["1 Part 1", "2 Part 2", "3 Part 3", "4 Part 5"]);
    assert!(home.read("old/box") == marked(&[1, 2, 3, 5]));
    assert_eq!(home.files("old"), ["box"]);
}

#[test]
fn if_another_program_rewrites_a_half_copied_file_the_good_copy_is_kept_beside_it() {
    let home = with_file("mbox");
    kill_at(&home, "ftruncate", &MARK);
    home.write("old/box", mbox(&[letter(1)]));
    assert!(complaint(&home, &["sync"], 3).contains("any message that it lacks is in"));
    let files = home.files("old");
    assert!(files.len() == 2 && home.read(&format!("old/{}", files[1])) == marked(&[2, 3]));
    assert_eq!(listing(&home, "old:box"), ["1 Part 1"]);
}

#[test]
fn the_names_of_new_folders_are_synced_before_the_original_goes() {
    let home = home_with("[split]\nmethods = [['a/b', '']]");
    let strace = ["-f", "-y", "-o", "trace", "-e", "trace=mkdir,fsync,unlink,unlinkat"];
    let mut command = home.other_command("strace", &strace);
    command.arg(home.command(&[]).get_program()).args(["split", "--respool", "mail:INBOX"]);
    assert_eq!(Ran::of(&mut command).status, 0);
    let trace = home.read("trace");
    let (before_removal, _) = trace.split_once("INBOX/cur/8.a").unwrap();
    for (made, parent) in [("mail/a", "mail"), ("mail/a/b", "mail/a"), ("mail/a/b/cur", "mail/a/b")]
    {
        let (_, after) = before_removal.split_once(&format!("{made}\", 0700) = 0")).unwrap();
        let is_sync = |line: &str| line.contains("fsync(") && line.contains(&format!("/{parent}>"));
        assert!(after.lines().any(is_sync), "{made}: {trace}");
    }
}
