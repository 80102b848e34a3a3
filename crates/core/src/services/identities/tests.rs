use std::path::Path;

use super::*;

const IDENTITY: &str = "[identity]\nname = 'Ann'\naddress = 'ann@work.example.org'\n";

fn identities(text: &str) -> Identities {
    Identities::new(&Config::parse(text, Path::new("config.toml")).unwrap())
}

fn imap(name: &str, settings: &str) -> String {
    format!("[server.{name}]\ntype = 'imap'\nhost = '{name}.example.org'\n{settings}\n")
}

/// The sender's address, or a question mark and the guess.
fn sender(identities: &Identities, server: &str, head: &str) -> String {
    match identities.sender(Some(server), Some(&Head::new(head.as_bytes(), None))) {
        Ok(sender) => sender.address,
        Err(unknown) => format!("?{}", unknown.guess),
    }
}

#[test]
fn the_addresses_of_posting_styles_are_the_users_too() {
    let text =
        "[identity]\naddress = 'me@example.org'\n[[posting-style]]\naddress = 'job@example.org'";
    assert_eq!(identities(text).own_addresses(), ["me@example.org", "job@example.org"]);
}

#[test]
fn a_message_chooses_only_among_the_addresses_of_its_account() {
    let home = imap("home", "address = 'ann@example.org'\nother-addresses = ['al@example.org']");
    let identities = identities(&[IDENTITY, &imap("work", ""), &home].concat());
    for (head, wanted) in [
        ("To: ann@work.example.org", "ann@example.org"),
        ("To: Ann+shop@example.org", "Ann+shop@example.org"),
        ("Delivered-To: ann@example.org\nX-Original-To: al@example.org", "al@example.org"),
        ("Envelope-To: al+x@example.org\nTo: list@example.org", "al+x@example.org"),
        ("Delivered-To: list@example.org\nDelivered-To: al@example.org", "al@example.org"),
        ("From: al@example.org\nCc: ann@example.org", "al@example.org"),
    ] {
        assert_eq!(sender(&identities, "home", head), wanted, "{head}");
    }
    assert_eq!(sender(&identities, "work", "To: al@example.org"), "ann@work.example.org");
    assert_eq!(sender(&identities, "file", "To: al@example.org"), "al@example.org");
    assert!(identities.is_own("al+b@example.org") && !identities.is_own("b+al@example.org"));
}

#[test]
fn an_address_that_is_not_stated_is_inferred_or_asked_for() {
    let (work, home) = ("ann@work.example.org", "ann@example.org");
    let send = |login: &str| format!("[send]\nhost = 'smtp.example.org'\nlogin = '{login}'\n");
    let maildir = "[server.home]\ntype = 'maildir'\npath = 'mail'\n".to_owned();
    let (bare, told) = (imap("home", "user = 'ann'"), imap("home", "user = 'ann@example.org'"));
    for (rest, wanted) in [
        ([&*send("work"), &told].concat(), [work, home]),
        ([&*send("work"), &bare].concat(), [work, "?"]),
        ([&*send("home"), &bare].concat(), ["?ann@work.example.org", "?"]),
        ([&*send("work"), &maildir].concat(), [work, "?ann@work.example.org"]),
    ] {
        let identities = identities(&[IDENTITY, &imap("work", "user = 'ann'"), &rest].concat());
        let found = ["work", "home"].map(|server| sender(&identities, server, "To: l@example.org"));
        assert_eq!(found, wanted, "{rest}");
        identities.set_address("home", home);
        assert_eq!(["work", "home"].map(|server| sender(&identities, server, "")), [work, home]);
    }
    assert_eq!(sender(&identities(&[IDENTITY, &told].concat()), "home", ""), work);
}
