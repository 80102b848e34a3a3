use topi_testkit::smtp::{Fault, Smtp};
use topi_testkit::{Cyrus, Screen};

use super::Account;

#[test]
fn init_finds_the_server_and_mail_goes_through_it_once_with_bcc_in_the_envelope() {
    let smtp = Smtp::start();
    let account = Account::on(Cyrus::with_relay(smtp.port, ""));
    let Account { cyrus, front, home } = &account;
    cyrus.imap(&["CREATE Outbox (USE (\\Sent))", "CREATE Drafts (USE (\\Drafts))"]);
    std::fs::remove_file(home.path("config.toml")).unwrap();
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

    let send = |subject: &str, to: &str| {
        home.write("letter", format!("To: {to}\nBcc: cy@example.org\nSubject: {subject}\n\nHi.\n"));
        home.run(&["send", "letter"])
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
    assert!(send("Later", "bo@example.org").stderr.contains("Try later"));
    smtp.set_fault(None);
    account.topi_says("queue --send", 0);
    assert!(smtp.message(2).text.contains("Subject: Later"));
    assert_eq!(cyrus.contents("Outbox"), ["First \\Seen", "Later \\Seen"]);
    assert_eq!(cyrus.contents("Drafts"), [""; 0]);

    // The server sends, and its answer is lost.
    front.answer(|it| {
        let (status, headers, body) = it.forward();
        (if it.has("EmailSubmission/set") { 0 } else { status }, headers, body)
    });
    assert_ne!(send("Doubtful", "bo@example.org").status, 0);
    front.behave();
    home.run(&["queue", "--send"]);
    assert_eq!(smtp.count(), 3);
    assert!(home.column(&["queue"], "in_doubt").contains(&"true".into()));
}
