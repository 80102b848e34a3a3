//! Splitting and expiry on Dovecot.

use topi_testkit::{Dovecot, Proxy};

use super::*;

const RULES: &str = r#"fancy = '''(| ("subject" "buy" junk) (: by-text)
    (& (to "list-\\(\\w+\\)" "Lists.\\1") (to "me" "INBOX")))'''"#;

#[test]
fn new_mail_in_the_inbox_is_split_by_its_head() {
    let dovecot = Dovecot::start("");
    let proxy = Proxy::before(dovecot.port);
    let home = empty_home();
    home.write(
        "init.lua",
        "function by_text(message) return message.text:find('secret') and 'Entwürfe' end",
    );
    let settings = format!("{}[split.imap.work]\n{RULES}\n", imap_server(proxy.port));
    home.write("config.toml", &settings);
    dovecot.imap(&["CREATE Bin"]);
    let messages = [
        ("seen", "list-a"),
        ("two", "list-a, list-b"),
        ("stays", "me, list-b"),
        ("buy", "x"),
        ("secret", "x"),
    ];
    dovecot.append("INBOX", &messages.map(|(subject, address)| to(subject, address)));
    dovecot.imap(&["SELECT INBOX", "STORE 1 +FLAGS (\\Seen)"]);
    home.output(&["sync", "--unplugged"]);
    assert_eq!(home.json(&["split", "--dry-run", "work:INBOX"])[4]["groups"][0], "INBOX");
    assert_eq!(dovecot.contents("INBOX").len(), 5);
    home.output(&["sync"]);
    home.output(&["sync"]);
    assert!(!proxy.take_commands().contains("BODY.PEEK[]"));
    assert_eq!(dovecot.contents("INBOX"), ["seen \\Seen", "stays", "secret"]);
    assert_eq!(dovecot.contents("Lists.a"), ["two"]);
    assert_eq!(dovecot.contents("Lists.b"), ["stays", "two"]);

    dovecot.append("INBOX", &[mail("secret two", "")]);
    home.write("config.toml", settings.replace("junk)", "junk"));
    assert!(complaint(&home, &["sync"], 3).contains("split.imap.work.fancy, line 1, column 1"));
    home.write("config.toml", format!("{settings}download-body = true"));
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("Entw&APw-rfe"), ["secret two"]);
}

#[test]
fn the_reader_splits_mail_as_it_comes() {
    let dovecot = Dovecot::start("");
    let home = empty_home();
    let rules = "[split]\nmethods = [['Lists', '^To: list']]\n[split.imap.work]\n";
    home.write("config.toml", imap_server(dovecot.port) + rules);
    dovecot.append("INBOX", &[to("first", "list"), to("mine", "me")]);
    let mut screen = home.open(&[]);
    screen.see("work:Lists");
    dovecot.append("INBOX", &[to("second", "list")]);
    topi_testkit::eventually("it to be split", || dovecot.contents("Lists") == ["first", "second"]);
    assert_eq!(dovecot.contents("INBOX"), ["mine"]);
}

#[test]
fn fetched_mail_can_go_to_a_server() {
    let dovecot = Dovecot::start("");
    let home = empty_home();
    home.write(
        "config.toml",
        format!("{}{SPOOL}server = 'work'\ngroup = 'Local'", imap_server(dovecot.port)),
    );
    home.write("spool", mbox(&[mail("one", "")]));
    home.output(&["sync", "--unplugged"]);
    assert!(!home.read("spool").is_empty());
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("Local"), ["one"]);
}

#[test]
fn expiry_counts_from_arrival_too_and_works_offline() {
    let dovecot = Dovecot::start("");
    dovecot.imap(&["CREATE Lists", "CREATE Archive"]);
    for (folder, subject, arrival) in [
        ("INBOX", "old", "\"01-Jan-2020 00:00:00 +0000\" "),
        ("INBOX", "new", ""),
        ("Lists", "archived", "\"01-Jan-2020 00:00:00 +0000\" "),
    ] {
        let text = mail(subject, "").replace('\n', "\r\n");
        dovecot.imap(&[&format!(
            "APPEND {folder} (\\Seen gnus-expire) {arrival}{{{}+}}\r\n{text}",
            text.len()
        )]);
    }
    let home = empty_home();
    let settings = "[[parameters]]\ngroups = ['Lists']\nexpiry-target = 'Archive'\n\
        [combined.both]\ngroups = ['INBOX', 'Lists']";
    home.write("config.toml", imap_server(dovecot.port) + settings);
    home.output(&["sync"]);
    crate::trash::let_days_pass(&home, 8.0);
    assert_eq!(home.column(&["expire", "--dry-run"], "subject"), ["old", "archived"]);

    let mut screen = home.open(&["--unplugged", "combined:both"]);
    screen
        .see("archived")
        .press("q")
        .see("Expired 2 articles (1 to the trash, 1 to other groups)")
        .quit("q");
    assert_eq!(dovecot.contents("INBOX").len(), 2);
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("INBOX"), ["new \\Seen gnus-expire"]);
    assert_eq!(
        (dovecot.contents("Lists"), dovecot.contents("Archive")),
        (vec![], vec!["archived \\Seen".into()])
    );
    assert_eq!(home.output(&["expire"]), "0 articles deleted, 0 moved\n");
}

#[test]
fn expiry_decided_offline_spares_what_another_client_wants() {
    let dovecot = Dovecot::start("");
    dovecot.imap(&["CREATE Lists", "CREATE Archive"]);
    let letters = ["flagged", "unread", "unmarked", "left"].map(|subject| mail(subject, ""));
    let home = empty_home();
    let settings = "[[parameters]]\ngroups = ['Lists']\nexpiry-target = 'Archive'";
    home.write("config.toml", imap_server(dovecot.port) + settings);
    for folder in ["INBOX", "Lists"] {
        dovecot.append(folder, &letters);
        home.output(&["mark", "expirable", "-g", folder, "1-4"]);
    }
    let expired = home.run(&["--unplugged", "expire", "--now"]).stdout;
    assert_eq!(expired, "4 articles deleted, 4 moved\n");
    dovecot.imap(&["SELECT INBOX", "STORE 3 -FLAGS (gnus-expire)"]);
    for select in ["SELECT INBOX", "SELECT Lists"] {
        dovecot.imap(&[select, "STORE 1 +FLAGS (\\Flagged)", "STORE 2 -FLAGS (\\Seen)"]);
    }

    assert!(complaint(&home, &["sync"], 0).contains("work:INBOX: 3 articles did not expire"));
    let subjects = |folder| home.column(&["list", "--all", folder], "subject");
    assert_eq!(subjects("INBOX"), ["flagged", "unread", "unmarked"]);
    assert_eq!(subjects("Lists"), ["flagged", "unread"]);
    assert_eq!(dovecot.contents("Archive"), ["unmarked \\Seen", "left \\Seen"]);
}

#[test]
fn a_folder_that_cannot_be_made_for_now_gets_its_mail_later() {
    let dovecot = Dovecot::start("");
    let (proxy, home) = (Proxy::before(dovecot.port), empty_home());
    let rules = "[split.imap.work]\nfancy = '\"Later\"'";
    home.write("config.toml", imap_server(proxy.port) + rules);
    dovecot.append("INBOX", &[mail("waits", "")]);
    proxy.once("CREATE", topi_testkit::Verdict::Answer("TAG NO [LIMIT] Slow down".into()));
    assert!(complaint(&home, &["sync"], 3).contains("Slow down"));
    home.output(&["sync"]);
    assert_eq!(dovecot.contents("Later"), ["waits"]);
}
