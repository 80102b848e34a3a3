//! The reader's keys for documents, folders, feeds, the diary and compacting.

use topi_core::{Client, Paths, Task};
use topi_testkit::Screen;
use topi_testkit::web::Web;

use super::{home_with, listing, rnews, rss};
use crate::fixture::{marks, message};

fn digest(id: u32, subjects: [&str; 2]) -> String {
    let part = |(subject, inner)| {
        format!("--d\n\n{}", message(inner, &[], "Bo", subject, &format!("About {subject}")))
    };
    let parts: String = subjects.into_iter().zip(id + 1..).map(part).collect();
    "Content-Type: multipart/digest; boundary=d\n".to_owned()
        + &message(id, &[], "List", "Digest", &format!("{parts}--d--"))
}

#[test]
fn digests_and_folders_open_as_groups_for_the_moment() {
    let home = home_with("");
    home.write("mail/lists/cur/1:2,", digest(10, ["Apples", "Beans"]));
    home.write("mail/lists/cur/2:2,", digest(20, ["Cress", "Dates"]));
    home.write("stuff/inner/notes.txt", "Bring spoons");
    let mut screen = home.open(&["lists"]);
    screen
        .see("Digest")
        .press("C-d")
        .see("digest://mail:lists/1")
        .see("Beans")
        .press("SPC")
        .see("About Apples");
    screen.press("C-d").see("article 1 is no digest").press("q").see_no("Beans");
    screen.press("C-u A D").see("1 unread of 2").press("q").see_no("Beans");
    screen
        .press("# # C-M-d")
        .see("Beans")
        .see("Dates")
        .press("q q")
        .see("mail:dev")
        .see_no("digest://");
    screen
        .press("G D stuff RET")
        .see("C-d opens it as a group")
        .press("C-d")
        .see("Bring spoons")
        .quit("C-x C-c");
    assert_eq!(marks(&home, "digest://lists/1"), ["read", ""]);
}

#[test]
fn feeds_folders_and_documents_become_groups_that_last() {
    let web = Web::start(|_| (200, Vec::new(), rss(&[(1, "One"), (2, "Two")]).into()));
    let home = home_with("");
    home.write("old/7", message(7, &[], "Ann", "Seven", ""));
    home.write("batch.txt", rnews(&[message(1, &[], "Ann", "Batched", "")]));
    let mut screen = home.open(&[]);
    screen.see("mail:dev").press(&format!("G R {} RET", web.url("rss"))).see("Daily").press("RET");
    screen.see("Made feeds:Daily, with 2 articles").see_cursor_on("2 feeds:Daily");
    screen
        .press("G d mail RET")
        .see("has no numbered files")
        .press("G d old RET")
        .see_cursor_on("1 old:INBOX");
    screen.press("G f batch.txt RET mbox RET").see("holds no articles");
    screen.press("G f batch.txt RET RET").see_cursor_on("1 batch:INBOX").quit("q");
    assert_eq!(
        [listing(&home, "old:INBOX"), listing(&home, "batch:INBOX")],
        [["7 Seven"], ["1 Batched"]]
    );
}

#[test]
fn a_group_or_a_whole_server_is_compacted() {
    let home = home_with("");
    home.output(&["delete", "-g", "INBOX", "1"]);
    home.output(&["delete", "-g", "dev", "1-5"]);
    let mut screen = home.open(&[]);
    screen
        .see("mail:dev")
        .press("G z")
        .see("Renumber mail:INBOX?")
        .press("y")
        .see("Compacted mail:INBOX");
    screen
        .see_cursor_on("mail:INBOX")
        .press("^")
        .see_cursor_on("mail")
        .press("z y")
        .see("Compacted 1 group")
        .quit("q q");
    assert_eq!([listing(&home, "INBOX"), listing(&home, "dev")], [["1 Menu"], ["1 Build broken"]]);
}

/// As the watcher does, when it has waited for the compacting to end.
#[test]
fn looking_at_a_group_that_has_just_been_compacted_is_no_problem() {
    let home = home_with("");
    home.output(&["delete", "-g", "INBOX", "1"]);
    let (client, task) = (Client::open(Paths::under(&home.path(""))).unwrap(), Task::default());
    let before = client.sources.resolve_one("mail:INBOX".as_ref(), &task).unwrap();
    assert!(client.folders.compact_group(&before, &task).unwrap());
    let after = client.mirror.refresh(&[before], &task).unwrap();
    assert_eq!(task.take_problems(), [""; 0]);
    assert_eq!(Vec::from_iter(&after[0].marks.present), [1]);
}

#[test]
fn events_are_typed_copied_or_written_into_the_diary() {
    let home = home_with(
        "[server.diary]\ntype = 'diary'\npath = 'diary'\n[identity]\naddress = 'ann@example.org'",
    );
    let mut command = home.command(&[]);
    let mut screen =
        Screen::start(command.env("EDITOR", "sed -i s/^Subject:.*/Subject:Party/"), 80, 24);
    screen.see("mail:dev").press("G + Dentist RET 2099-13-01 RET").see("there is no such time");
    screen.press("DEL DEL DEL DEL 1-01 RET").see("Added to diary:events, for Sun 2099-11-01 00:00");
    screen
        .press("RET")
        .see("Menu")
        .press("B + 2098-01-01 SPC 12:30 RET")
        .see("for Wed 2098-01-01 12:30");
    screen.press("q G @").see("2098-01-01 12:30 in").see("years Menu").see("years Dentist");
    screen.press("q j events RET").see_cursor_on("diary:events").press("C-u i").see("Party");
    screen
        .press("C-c C-f d 2097-05-06 RET")
        .see("X-Diary-Year 2097")
        .press("C-c C-c")
        .see("in spite of this warning?");
    screen.press("y").see("Sending in").quit("q");
    assert_eq!(home.column(&["diary"], "subject"), ["Party", "Menu", "Dentist"]);
}
