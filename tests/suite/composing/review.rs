//! The review screen, and drafts.

use super::{Desk, REVIEW, check, discard};

#[test]
fn headers_and_attachments_are_changed_and_slips_are_caught() {
    let desk = Desk::new("[[contact]]\nname = 'Zoë Quinn'\naddresses = ['zq@example.org']");
    desk.home.write("papers/report.pdf", "%PDF\0");
    desk.home.write("init.lua", "topi.on('contacts', function(name) if name == 'kim' then return {'kim@example.org'} end end)");
    desk.fill_in("", "", "The report is attached.\n");
    let mut screen = desk.open(&[]);
    screen
        .see("mail:INBOX")
        .press("m")
        .see("It cannot go: there is no recipient")
        .see("The subject is empty");
    screen.press("y").see("Not sent: there is no recipient");
    screen
        .press("t bo RET")
        .see("To bo@example.org")
        .press("c nosuch RET")
        .see("\"nosuch\" in Cc is not a mail address");
    screen
        .press("c C-a C-k zoe TAB RET")
        .see("Cc Zoë Quinn <zq@example.org>")
        .press("b kim RET")
        .see("Bcc kim@example.org");
    screen
        .press("y")
        .see("in spite of these warnings?")
        .press("n s Report RET")
        .see("Subject Report");
    screen
        .press("y")
        .see("nothing is attached")
        .see("Send \"Report\" in spite of this warning?")
        .press("n");
    screen.press("a missing RET").see("missing missing").see("It cannot go: cannot read");
    screen.press("a papers/");
    topi_testkit::eventually("the completion", || {
        screen.press("TAB").text().contains("papers/report.pdf")
    });
    screen.press("RET").see("report.pdf 0.0k").press("d 1 RET").see_no("missing");
    screen.press("f C-a C-k al@example.org RET").see("From al@example.org");
    screen
        .press("n a.b,c.d,e.f,g.h RET")
        .see("4 newsgroups, with no Followup-To")
        .press("F a.b RET")
        .see_no("4 newsgroups");
    screen.press("n C-a C-k RET F C-a C-k RET").see_no("a.b");
    screen.press("g C-a C-k nowhere:x RET").see("there is no server \"nowhere\"");
    screen.press("g C-a C-k mail:Sent RET").see("Copy mail:Sent");
    desk.edit_with("seq 60 | sed 's/^/line /' >> \"$1\"");
    screen
        .press("e")
        .see("line 9")
        .press("SPC SPC SPC")
        .see("line 60")
        .press("DEL DEL DEL")
        .see("From al@");
    screen.press("y").see("Sent: Report").quit("C-x C-c");

    let mail = desk.smtp.message(1);
    assert_eq!(mail.envelope, "al@example.org bo@example.org zq@example.org kim@example.org");
    check(
        &mail.text,
        &[
            "application/pdf",
            "filename=\"report.pdf\"",
            "!Attach",
            "!papers",
            "!kim",
            "!Newsgroups",
        ],
    );
    assert_eq!(desk.home.column(&["list", "mail:Sent"], "subject"), ["Report"]);
}

#[test]
fn drafts_are_a_group_that_stays_unread() {
    let desk = Desk::new("");
    let mut screen = desk.open_inbox();
    for (subject, leave) in
        [("One", "C-c C-d"), ("Two", "q p"), ("Three", "P"), ("Four", "P"), ("Five", "P")]
    {
        desk.fill_in("bo@example.org", subject, "Text\n");
        screen
            .press("m")
            .see(REVIEW)
            .press("C-x C-s")
            .see("Saved among")
            .press(leave)
            .see("Kept among the drafts");
    }
    desk.edit_with("");
    screen.press("S y").see("Subject Five").see("> Soup?").press("q d").see("Thrown away");
    screen
        .press("q")
        .see("drafts:drafts")
        .press("j drafts:drafts RET SPC")
        .see("Text")
        .see_cursor_on("One");
    desk.edit_with("echo More >> \"$1\"");
    screen.press("D e").see(REVIEW).see("More").press("y").see("Sent: One");
    screen.press("<down> D t").see("Held back").see_cursor_on("Two");
    screen.press("<down> D s").see("Sent: Three");
    screen
        .see_cursor_on("Three")
        .press("D S")
        .see("Send 1 message from drafts:drafts?")
        .press("y")
        .see("Sent: Four");
    assert_eq!(desk.home.column(&["queue"], "held"), ["true"]);
    screen.press("<up> D t").see("No longer held back").press("d");
    topi_testkit::eventually("it to be unread again", || {
        desk.home.json(&["list", "drafts:drafts"]).len() == 1
    });
    screen.press("<home> <down> B DEL y").see("Put 1 article in the trash").quit("C-x C-c");
    assert!(desk.unsent().is_empty() && desk.smtp.count() == 3);
}

#[test]
fn the_group_list_writes_with_or_without_a_group_and_links_open_the_editor() {
    let desk = Desk::new(
        "add-to-list = true\n[[parameters]]\ngroups = ['INBOX']\nposting-style = { organization = 'Kitchen' }",
    );
    let mut screen = desk.open(&[]);
    screen.see("mail:INBOX");
    for (keys, parts) in [
        ("m", &["To: \n", "!Kitchen"][..]),
        ("C-u m", &["To: \n", "Kitchen"]),
        ("a", &["Newsgroups: \n", "!Kitchen"]),
        ("i", &["Newsgroups: \n"]),
        ("1 a INBOX RET", &["To: \n", "Kitchen"]),
    ] {
        check(&desk.draft_after(&mut screen, keys), parts);
    }
    desk.fill_in("list@example.org", "Note", "Text\n");
    screen.press("C-u i").see("Via mail").press("y").see("Posted: Note");
    screen.press("C-u a").see(REVIEW).press("y").see("Sent: Note");
    check(&desk.draft_after(&mut screen, "C-u a"), &["To: list@example.org\n"]);
    screen.quit("C-x C-c");
    assert_eq!(desk.home.column(&["list", "mail:INBOX"], "subject"), ["Lunch", "Note"]);

    let url = "mailto:bo@example.org?subject=K%C3%BCche&body=Hi&attach=config.toml";
    for arguments in [&[url][..], &["send", url], &["mail", url, "-a", "typed"]] {
        let mut screen = desk.open(arguments);
        screen.see(REVIEW).see("Subject Küche");
        check(&desk.home.read("seen"), &["To: bo@example.org\n", "\n\nHi\n", "!config.toml"]);
        assert_eq!(screen.text().contains("Attached"), arguments.len() > 2);
        discard(&mut screen);
    }
    assert_eq!(desk.smtp.count(), 1);
}
