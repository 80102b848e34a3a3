//! Nothing is lost, and nothing is sent twice unasked.

use topi_testkit::smtp::Fault;

use super::{Desk, REVIEW, check};

const NOTE: &str = "To: bo@example.org\nSubject: Note\nGcc: sent\n\nText\n";

#[test]
fn a_killed_editor_or_reader_leaves_the_draft() {
    let desk = Desk::new("");
    desk.edit_with("echo First >> \"$1\"; kill -9 $$");
    let mut screen = desk.open_inbox();
    screen.press("r").see("sh failed").see("First");
    desk.edit_with(": > \"$1\"; exit 1");
    screen.press("e").see("exit status: 1").see("First");
    desk.edit_with("echo Second >> \"$1\"; kill -9 $PPID");
    assert!(!screen.press("e").wait_for_exit());

    desk.edit_with("");
    let mut screen = desk.open(&["drafts:drafts"]);
    screen.see("Second").press("D s").see("Sent: Re: Lunch").quit("C-x C-c");
    check(&desk.smtp.message(1).text, &["First\nSecond\n"]);
    assert!(crate::fixture::marks(&desk.home, "mail:INBOX")[0].contains("replied"));
}

#[test]
fn a_refusal_gives_its_reason_and_the_draft_back() {
    let desk = Desk::new("archive-group = 'sent'");
    desk.fill_in("bo@example.org, nobody@example.org", "Hello", "Text\n");
    let mut screen = desk.open_inbox();
    screen
        .press("m")
        .see(REVIEW)
        .press("y")
        .see("refused nobody@example.org: 550 5.1.1 No such user");
    assert!(
        desk.smtp.count() == 0
            && desk.unsent() == ["drafts Hello"]
            && !desk.home.path("data/archive").exists()
    );
    screen
        .press("C-c C-z")
        .see("At the last try")
        .press("t C-a C-k bo@example.org RET y")
        .see("Sent: Hello");
    screen.quit("C-x C-c");
    assert_eq!((desk.smtp.count(), desk.home.json(&["list", "archive:sent"]).len()), (1, 1));
}

#[test]
fn a_copy_that_cannot_be_filed_is_kept_here() {
    let desk = Desk::new(&format!(
        "[server.away]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}",
        topi_testkit::free_port()
    ));
    let ran = desk.pipe(&["send", "--gcc", "away:Sent"], NOTE);
    assert!(ran.status == 0 && ran.stderr.contains("its copy is in archive:unfiled"), "{ran:?}");
    assert_eq!(desk.home.column(&["list", "archive:unfiled"], "subject"), ["Note"]);
    assert!(desk.smtp.count() == 1 && desk.unsent().is_empty());
}

#[test]
fn an_unanswered_message_is_sent_again_only_on_request() {
    let desk = Desk::new("");
    desk.fill_in("bo@example.org", "Hello", "Text\n");
    desk.smtp.set_fault(Some(Fault::Cut));
    let question = "not known whether the server took \"Hello\"";
    let mut screen = desk.open_inbox();
    screen.press("m").see(REVIEW).press("y").see(question).press("SPC y 3");
    desk.smtp.message(2);
    screen.see(question).press("1").see_no(question).quit("C-x C-c");
    desk.smtp.set_fault(None);
    desk.home.output(&["sync"]);
    desk.home.output(&["queue", "--send"]);

    let mut screen = desk.open(&["drafts:drafts"]);
    screen.see("Text").press("D s").see(question).press("2").see("Sent: Hello").quit("C-x C-c");
    assert_eq!(
        (desk.smtp.count(), desk.smtp.message(1).text.split_once('\n').unwrap().1),
        (2, desk.smtp.message(2).text.split_once('\n').unwrap().1)
    );
    assert!(desk.unsent().is_empty() && desk.home.files("data/archive").len() == 1);
}

#[test]
fn a_crash_while_the_server_decides_leaves_the_message_in_doubt() {
    let desk = Desk::new("");
    desk.home.write("note", NOTE);
    desk.smtp.set_fault(Some(Fault::Mute));
    for number in [1, 2] {
        let mut sending = desk.home.command(&["send", "note"]).spawn().unwrap();
        desk.smtp.message(number);
        // While it is in one process's hands, no other touches it.
        assert_eq!(desk.home.run(&["queue", "--send"]).stdout, "");
        sending.kill().and_then(|()| sending.wait()).unwrap();
    }
    desk.smtp.set_fault(None);
    check(&desk.home.run(&["sync"]).stderr, &["not known whether the server took the message"]);
    assert_eq!(desk.home.column(&["queue"], "in_doubt"), ["true", "true"]);
    let ids = desk.home.column(&["queue"], "id");
    desk.home.output(&["queue", "--arrived", &ids[0]]);
    assert_eq!(desk.smtp.count(), 2);
    desk.home.output(&["queue", "--again", &ids[1]]);
    assert_eq!((desk.smtp.count(), desk.home.json(&["list", "archive:sent"]).len()), (3, 2));
}

#[test]
fn the_screen_goes_on_while_a_server_is_silent() {
    let desk = Desk::new("");
    desk.fill_in("", "", "Yes.\n");
    desk.smtp.set_fault(Some(Fault::Mute));
    let mut screen = desk.open_inbox();
    screen.press("r").see(REVIEW).press("y");
    desk.smtp.message(1);
    screen.press("q").see("drafts:drafts").press("C-g").see("not known whether the server took");
}
