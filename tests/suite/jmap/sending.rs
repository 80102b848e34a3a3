use std::fs::{self, File};

use topi_testkit::smtp::{Fault, Smtp};
use topi_testkit::{Cyrus, Ran, Screen, eventually};

use super::Account;

#[test]
fn init_finds_the_server_and_mail_goes_through_it_once_with_bcc_in_the_envelope() {
    let smtp = Smtp::start();
    let account = Account::on(Cyrus::with_relay(smtp.port, ""));
    let Account { cyrus, front, home } = &account;
    cyrus.imap(&["CREATE Outbox (USE (\\Sent))", "CREATE Drafts (USE (\\Drafts))"]);
    fs::remove_file(home.path("config.toml")).unwrap();
    let files = format!("http://127.0.0.1:{}", cyrus.http_port);
    let moved = format!("{files}/jmap/download/");
    front.answer(move |it| it.forward_replacing("/jmap/download/", &moved));

    let url = format!("http://127.0.0.1:{}", front.port);
    let mut screen = Screen::start(&home.command(&["init", "--jmap", &url]), 160, 50);
    for (question, answer) in [
        ("Your mail address", "ann@example.org"),
        ("Your name", "Ann"),
        ("A short name", "work"),
        ("User name", "alice"),
        ("prints the password", "echo pw"),
        (&format!("your login sent to {files}"), "yes"),
        ("Hold it?", "no"),
        ("Which [mail]", "gnus"),
    ] {
        screen.see(question).type_text(answer).press("RET");
    }
    screen.see("Written to").see("sent in Outbox").see_no("Set up sending");
    assert!(account.topi("doctor").contains("through the account's own server"));

    home.write("text", "Hi.\n");
    let send = |subject: &str, to: &str| {
        let mut command = home.command(&["mail", "-s", subject, "-H", "Bcc: cy@example.org", to]);
        Ran::of(command.stdin(File::open(home.path("text")).unwrap()))
    };
    assert_eq!(send("First", "bo@example.org").status, 0);
    let received = smtp.message(1);
    assert_eq!(received.envelope, "ann@example.org bo@example.org cy@example.org");
    assert!(received.text.contains("Subject: First") && !received.text.contains("cy@"));
    assert!(account.topi("show --raw work:Outbox 1").contains("Bcc: cy@example.org"));

    let refused = send("Refused", "nobody@example.org");
    assert!(
        refused.status == 1 && refused.stderr.contains("one that it will not take"),
        "{refused:?}"
    );
    smtp.set_fault(Some(Fault::Busy));
    let later = send("Later", "bo@example.org");
    assert!(format!("{later:?}").contains("it will not send this now"), "{later:?}");
    smtp.set_fault(None);
    account.topi_says("queue --send", 0);
    assert!(smtp.message(2).text.contains("Subject: Later"));

    home.write(
        "editor",
        "sed -i 's/^To: $/To: di@example.org/; s/^Subject: $/Subject: News/' $1; echo Hi >> $1",
    );
    let mut screen =
        Screen::start(home.command(&["work:INBOX"]).env("EDITOR", "sh editor"), 100, 30);
    screen.see("Three").press("M-x").type_text("mail").press("RET").see("not sent yet").press("P");
    eventually("the draft", || cyrus.contents("Drafts") == ["News \\Draft \\Seen"]);
    screen.press("M-x").type_text("take-back").press("RET").see("not sent yet").press("y");
    assert_eq!(smtp.message(3).envelope, "ann@example.org di@example.org");
    eventually("the copy, and the draft to go", || {
        cyrus.contents("Outbox").len() > 2 && cyrus.contents("Drafts").is_empty()
    });
    screen.quit("C-x C-c");
    assert_eq!(cyrus.contents("Outbox"), ["First \\Seen", "Later \\Seen", "News \\Seen"]);

    // The server sends, and its answer is lost.
    front.answer(|it| {
        let answer = it.forward();
        if it.has("EmailSubmission/set") { (0, Vec::new(), Vec::new()) } else { answer }
    });
    assert_ne!(send("Doubtful", "bo@example.org").status, 0);
    front.behave();
    home.run(&["queue", "--send"]);
    assert_eq!(smtp.count(), 4);
    assert!(home.column(&["queue"], "in_doubt").contains(&"true".into()));
}
