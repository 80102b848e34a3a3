//! Mail that waits: to be taken back, for the network, for its time, or for an order.

use topi_testkit::smtp::Fault;

use super::{Desk, REVIEW, check};

const NOTE: &str = "To: bo@example.org\nBcc: kim@example.org\nSubject: Note\n\nText\n";

#[test]
fn a_message_can_be_taken_back_and_quitting_sends_it() {
    let desk = Desk::new("take-back-seconds = 600");
    desk.fill_in("", "", "Yes.\n");
    let mut screen = desk.open_inbox();
    screen.press("r").see(REVIEW);
    for take_back in ["C-c C-z", "C-_"] {
        screen.press("y").see("Sending in 600 s").see_no(REVIEW);
        assert_eq!(desk.unsent(), ["queue Re: Lunch"]);
        screen.press(take_back).see(REVIEW).see("Yes.");
        assert_eq!(desk.unsent(), ["drafts Re: Lunch"]);
    }
    screen.press("y").see("Sending in 600 s");
    desk.home.output(&["sync"]);
    assert_eq!(desk.smtp.count(), 0);
    screen.quit("C-x C-c");
    assert!(desk.smtp.count() == 1 && desk.unsent().is_empty());
    assert!(crate::fixture::marks(&desk.home, "mail:INBOX")[0].contains("replied"));
}

#[test]
fn a_message_goes_by_itself_when_its_seconds_are_over_or_the_network_is_back() {
    let desk = Desk::new("take-back-seconds = 1");
    desk.fill_in("", "", "Yes.\n");
    let mut screen = desk.open_inbox();
    screen
        .press("r")
        .see(REVIEW)
        .press("y")
        .see("Sent: Re: Lunch")
        .press("C-c C-z")
        .see("has been sent");
    screen
        .press("J j")
        .see("unplugged")
        .press("r")
        .see(REVIEW)
        .press("y")
        .see("Queued, to be tried again: topi is offline");
    assert_eq!(desk.smtp.count(), 1);
    screen.press("J j");
    desk.smtp.message(2);
}

#[test]
fn queued_mail_keeps_its_bcc_out_of_the_text() {
    let desk = Desk::new("");
    assert_eq!(
        desk.pipe(&["send", "--unplugged"], NOTE).stdout,
        "Queued for topi sync: topi is offline\n"
    );
    assert_eq!(desk.home.column(&["list", "drafts:queue"], "subject"), ["Note"]);
    desk.smtp.set_fault(Some(Fault::Busy));
    check(
        &desk.home.run(&["sync"]).stderr,
        &["still queued: the server put off bo@example.org: 451 4.3.0 Try later"],
    );
    desk.smtp.set_fault(None);
    desk.home.output(&["sync"]);
    desk.home.output(&["sync"]);
    let mail = desk.smtp.message(1);
    assert_eq!(
        (mail.envelope.as_str(), desk.smtp.count()),
        ("ann@example.org bo@example.org kim@example.org", 1)
    );
    check(&mail.text, &["!kim", "Date: ", "Message-ID: <", "From: Ann Lee <ann@example.org>\n"]);
}

#[test]
fn mail_may_always_or_never_be_queued() {
    let desk = Desk::new("queue-mail = 'always'");
    desk.pipe(&["send"], NOTE);
    desk.home.output(&["sync"]);
    assert_eq!(desk.unsent(), ["queue Note"]);
    assert_eq!(desk.home.output(&["queue", "--send"]), "Sent to bo@example.org, kim@example.org\n");

    desk.fill_in("bo@example.org", "Later", "Text\n");
    let mut screen = desk.open(&["--unplugged"]);
    screen.see("mail:INBOX").press("m").see(REVIEW).press("y").see("Queued; J S");
    screen.press("J S").see("Plug in, and send the queue?").press("y").see("Sent: Later");
    screen.press("J S").see("There is nothing to send").quit("C-x C-c");

    desk.configure("queue-mail = 'never'");
    desk.pipe(&["send", "--unplugged"], NOTE);
    assert_eq!(desk.smtp.count(), 3);
}

#[test]
fn a_delayed_message_waits_for_its_time() {
    let desk = Desk::new("");
    desk.fill_in("bo@example.org", "Happy birthday", "Text\n");
    let mut screen = desk.open_inbox();
    screen
        .press("m")
        .see(REVIEW)
        .press("C-c C-j")
        .see("Send when (3d)")
        .press("soon RET")
        .see("is not like 3d");
    screen
        .press("C-a C-k 2099-05-20 RET")
        .see("It will go on Wed 2099-05-20 08:00")
        .quit("C-x C-c");
    desk.home.output(&["sync"]);
    desk.home.output(&["queue", "--send"]);
    assert_eq!(desk.home.column(&["queue"], "due"), ["2099-05-20T08:00:00Z"]);
    assert_eq!(desk.home.column(&["list", "drafts:delayed"], "subject"), ["Happy birthday"]);

    let mut screen = desk.open_inbox();
    screen.press("m").see(REVIEW).press("j 0m RET");
    check(&desk.smtp.message(1).text, &["Date: ", "!2099"]);
}
