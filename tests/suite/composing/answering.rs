//! What each command puts in a draft, and a reply's whole way.

use topi_testkit::{Dovecot, eventually};

use super::{Desk, LETTER, REVIEW, check, discard};
use crate::fixture::{WITH_FILES, configure, marks, message};

#[test]
fn a_reply_arrives_and_is_filed_threaded_and_marked() {
    let (desk, dovecot) = (Desk::new(""), Dovecot::start(""));
    dovecot.append("INBOX", &[LETTER.into()]);
    let login = "host = 'localhost'\nca-file";
    desk.home.write(
        "config.toml",
        format!(
            "{}[server.work]\ntype = 'imap'\n{login} = {:?}\nport = {}\nuser = 'alice'\npassword-command = ['echo', 'pw']\n\
             [send]\n{login} = {:?}\nport = {}\nlogin = 'work'\n[compose]\ntake-back-seconds = 0\n\
             [[parameters]]\ngroups = ['work:INBOX']\ngcc-self = true\n",
            super::IDENTITY,
            dovecot.ca_file(),
            dovecot.tls_port,
            desk.smtp.folder.path("ca.pem"),
            desk.smtp.submission_port
        ),
    );
    desk.edit_with("sed -i '1a Bcc: kim@example.org' \"$1\"; echo 'Gern, in der Küche.' >> \"$1\"");
    let mut screen = desk.open(&["work:INBOX"]);
    screen
        .see("Soup?")
        .press("S W")
        .see(REVIEW)
        .see("Copy work:INBOX")
        .press("C-c C-c")
        .see("Sent: Re: Lunch");

    let mail = desk.smtp.message(1);
    assert_eq!(
        mail.envelope,
        "ann@example.org desk@example.org list@example.org cy@example.org kim@example.org"
    );
    check(
        &mail.text,
        &["In-Reply-To: <1@example.org>\n", "> Soup?\n", "K=C3=BCche", "Date: ", "!kim@", "!Gcc:"],
    );
    eventually("the marks", || {
        dovecot.contents("INBOX") == ["Lunch \\Answered \\Seen", "Re: Lunch"]
    });
    screen.quit("C-x C-c");
    assert_eq!(
        desk.home.column(&["list", "work:INBOX", "--all"], "parent"),
        ["null", "<1@example.org>"]
    );
    check(
        &desk.home.output(&["show", "work:INBOX", "2", "--raw"]),
        &["Bcc: kim@example.org", "!Gcc:"],
    );
    assert!(desk.unsent().is_empty());
}

#[test]
fn each_answer_has_its_own_recipients_and_quotes() {
    let desk = Desk::new("");
    desk.home.write("mail/INBOX/cur/2.a:2,", message(2, &[], "Di", "Tea", "Green?"));
    let quoted = "\n\nBo <bo@example.org> writes:\n\n> Soup?\n>> earlier\n\n";
    let (narrow, wide) = (
        "To: desk@example.org\nSubject: Re: Lunch\n",
        "To: desk@example.org\nCc: list@example.org, cy@example.org\n",
    );
    let mut screen = desk.open_inbox();
    for (keys, parts) in [
        (
            "r",
            &[
                narrow,
                "From: Ann Lee <ann@example.org>\n",
                "References: <1@example.org>\n",
                "Gcc: sent.2",
                "!Soup",
            ][..],
        ),
        ("R", &[narrow, quoted, "!signature"]),
        ("S w", &[wide, "!Soup"]),
        ("S W", &[wide, quoted]),
        ("f", &[wide, "!Soup"]),
        ("F", &[wide, quoted]),
        ("S L", &["To: list@example.org\nSubject", quoted]),
        ("S B r", &["To: Bo <bo@example.org>\n", "!Soup"]),
        ("S B R", &["To: Bo <bo@example.org>\n", quoted]),
        ("S n", &["Newsgroups: \n", "In-Reply-To: <1@", "!Soup"]),
        ("S N", &["Newsgroups: \n", quoted]),
        ("2 S v", &["To: desk@example.org, Di <di@example.org>\nCc: list@", "!Soup"]),
        ("2 S V", &["Di <di@example.org>\nCc", "> Soup?", "> Green?"]),
        ("2 R", &[narrow, "> Soup?", "> Green?"]),
        ("m", &["To: \nSubject: \n", "!In-Reply-To"]),
        ("a", &["To: \nSubject: \n"]),
        ("S i", &["Newsgroups: INBOX\n"]),
        (
            "S D e",
            &["From: Bo <bo@", "Subject: Lunch\n", "\n\nSoup?\n", "!List-Post", "!Message-ID"],
        ),
        (
            "C-c C-f",
            &[
                "To: \nSubject: Fwd: Lunch\n",
                "-\nFrom: Bo <bo@example.org>\n",
                "\nSoup?\n",
                "!List-Post",
            ],
        ),
        ("4 C-c C-f", &["List-Post", "\nSoup?\n"]),
        ("C-u C-c C-f", &["Enclose: forwarded.eml; type=message/rfc822\n", "!Soup"]),
        ("S o p", &["Newsgroups: \nSubject: Fwd: Lunch\n"]),
        ("2 S O p", &["Newsgroups: \n", "Topics:\n  Lunch (Bo)\n  Tea (Di)\n"]),
    ] {
        check(&desk.draft_after(&mut screen, keys), parts);
    }
    screen.press("S M-c").see("not crossposted").press("S D b").see("holds no returned message");
    screen.press("S s").see("only news can be");

    // In the article, a selection is all that is quoted.
    screen.press("SPC").see("Soup?").press("h");
    check(&desk.draft_after(&mut screen, "R"), &[narrow, quoted]);
    check(&desk.draft_after(&mut screen, "S W"), &[wide, quoted]);
    check(&desk.draft_after(&mut screen, "F"), &[wide, quoted]);
    let selected = desk.draft_after(&mut screen, "C-@ C-@ R");
    check(&selected, &["writes:\n\n> Soup?\n\n", "!earlier"]);
    screen.quit("C-x C-c");
    assert!(desk.unsent().is_empty() && desk.smtp.count() == 0);
}

#[test]
fn forwards_carry_files_and_mark_the_real_article_from_a_search() {
    let desk = Desk::new("");
    desk.home.write("mail/INBOX/cur/9.a:2,", WITH_FILES);
    desk.fill_in("eve@example.org", "", "See this.\n");
    let mut screen = desk.open_inbox();
    screen.press("q").see("mail:INBOX").press("G G subject:menu RET").see("Menu").see_no("Lunch");
    check(
        &desk.draft_after(&mut screen, "R"),
        &["> The Küche is", "https://example.org/open", "!<p>"],
    );
    for (number, keys, parts) in [
        (
            1,
            "S o m",
            &["filename*=utf-8''men%C3%BC.pdf", "\nJVBERi0A\n", "Forwarded message", "!X-Mailer"][..],
        ),
        (2, "2 C-c C-f", &["Content-Type: message/rfc822", WITH_FILES]),
        (
            3,
            "3 C-c C-f",
            &[
                "Content-Type: message/rfc822",
                "\nJVBERi0A\n",
                "Message-ID: <9@example.org>",
                "!X-Mailer",
            ],
        ),
    ] {
        screen.press(keys).see(REVIEW).press("y").see("Sent: Fwd: Menu");
        check(&desk.smtp.message(number).text, parts);
    }
    screen.quit("C-x C-c");
    assert!(marks(&desk.home, "mail:INBOX")[1].contains("forwarded"));
}

#[test]
fn digests_resends_and_bounces() {
    let desk = Desk::new("archive-group = 'sent'");
    let returned = message(7, &[], "Ann", "Lost", "Hello?");
    desk.home.write(
        "mail/INBOX/cur/2.a:2,",
        format!(
            "From: daemon@example.org\nSubject: Undelivered\nBcc: kim@example.org\nGcc: mail:INBOX\nDate: 2 Mar 2024 12:00:00 +0000\n\
             Content-Type: multipart/report; boundary=b\n\n--b\n\nSorry.\n--b\nContent-Type: message/rfc822\n\n{returned}--b--\n"
        ),
    );
    desk.fill_in("eve@example.org", "", "");
    let mut screen = desk.open_inbox();
    screen.press("2 S O m").see("2. 2-forwarded.eml").press("y").see("Sent: Digest: Lunch");
    check(&desk.smtp.message(1).text, &["multipart/digest", LETTER, "Sorry.", "!kim@"]);

    screen.press("2 S D r eve@example.org RET").see("Sent 2 messages");
    let resent = desk.smtp.message(2);
    assert_eq!(resent.envelope, "ann@example.org eve@example.org");
    assert!(
        resent.text.starts_with("Resent-From: Ann Lee <ann@example.org>\nResent-To: eve@")
            && resent.text.ends_with(LETTER)
    );
    check(&desk.smtp.message(3).text, &["!kim@"]);

    check(
        &desk.draft_after(&mut screen, "<down> S D b"),
        &["To: list@example.org\nSubject: Lost\n", "\nHello?\n", "!Sorry"],
    );
    screen.quit("C-x C-c");
    assert_eq!(desk.home.json(&["list", "archive:sent"]).len(), 3);
    assert_eq!(desk.home.json(&["list", "mail:INBOX", "--all"]).len(), 2);
}

#[test]
fn a_list_s_headers_are_followed() {
    let desk = Desk::new("");
    let headers = "List-Help: <mailto:robot@example.org?subject=info>\nList-Subscribe: <mailto:join@example.org>\n\
        List-Unsubscribe: <https://example.org/leave>,\n <mailto:leave@example.org?body=bye&attach=config.toml>\n\
        List-Owner: <mailto:owner@example.org> (Olga)\nList-Archive: <https://example.org/archive>\n";
    desk.home.write("mail/INBOX/cur/1.a:2,", format!("{headers}{LETTER}"));
    configure(&desk.home, "[article]\nbrowser = ['sh', '-c', 'echo \"$0\" > visited']");
    let mut screen = desk.open_inbox();
    for (key, to, subject) in [("h", "robot", "info"), ("s", "join", "subscribe")] {
        screen
            .press(&format!("C-c C-n {key}"))
            .see(&format!("To {to}@example.org"))
            .see(&format!("Subject {subject}"));
        discard(&mut screen);
    }
    check(&desk.draft_after(&mut screen, "C-c C-n p"), &["To: list@example.org\n"]);
    check(&desk.draft_after(&mut screen, "C-c C-n o"), &["To: owner@example.org\n"]);
    screen.press("C-c C-n u").see("To leave@example.org").press("y").see("Sent: unsubscribe");
    check(&desk.smtp.message(1).text, &["\n\nbye\n", "!multipart"]);
    screen.press("C-c C-n a").see("Open https://example.org/archive?").press("y");
    eventually("the browser", || {
        std::fs::read(desk.home.path("visited"))
            .is_ok_and(|it| it == b"https://example.org/archive\n")
    });

    screen.press("A M").see("go to list@example.org");
    check(&desk.draft_after(&mut screen, "a"), &["To: list@example.org\n"]);
}

#[test]
fn a_bounce_leads_to_what_was_answered_and_tab_asks_the_contacts_command() {
    let desk = Desk::new("[contacts]\ncommand = ['sh', 'book']");
    desk.home
        .write("book", r#"[ "$1" = lin ] && printf 'found:\nbl@example.org\tBo Lind\thome\n'"#);
    let returned = message(7, &[1], "Ann", "Re: Lunch", "Gladly.");
    let bounce = format!("From: daemon@example.org\nSubject: Undelivered\n\nSorry.\n\n{returned}");
    desk.home.write("mail/INBOX/cur/2.a:2,", bounce);
    let mut screen = desk.open_inbox();
    screen.press("<end> C-u S D b").see("Soup?").see("Edit it now?").press("y").see("Gladly.");
    screen.press("t C-a C-k lind");
    topi_testkit::eventually("the completion", || {
        screen.press("TAB").text().contains("Bo Lind <bl@example.org>")
    });
    screen.press("RET").see("To Bo Lind <bl@example.org>");
}
