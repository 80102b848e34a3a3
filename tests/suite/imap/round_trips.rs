//! What a slow network costs, in round trips, and what pipelining must never mix up.

use std::time::Duration;

use topi_backends::{GroupRef, Remote, imap};
use topi_model::Control;
use topi_net::{Credentials, Endpoint, Route, Security};
use topi_testkit::{Dovecot, Home, SlowLink, Verdict, eventually};

use super::{Account, letter, server};
use crate::fixture::{empty_home, found, hits, message};

fn behind(dovecot: &Dovecot, more: &str) -> (Home, SlowLink) {
    let (home, link) = (empty_home(), SlowLink::before(dovecot.port, Duration::from_millis(10)));
    let route = format!("host = '127.0.0.1'\nport = {}\ntls = 'none'\n{more}", link.port);
    home.write("config.toml", server(&route));
    (home, link)
}

fn with_file(id: u32, headers: &str) -> String {
    let parts = format!("--b\n\nSee the file.\n--b\n{headers}\n\n{}--b--", "QUJD\n".repeat(20_000));
    let start = "Content-Type: multipart/mixed; boundary=b\nSubject:";
    message(id, &[], "Ann", "File", &parts).replacen("Subject:", start, 1)
}

#[test]
fn a_hundred_folders_take_few_round_trips() {
    let dovecot = Dovecot::start("");
    dovecot.fill("INBOX", [letter(1, "One"), with_file(2, "Content-Type: image/png; name=a.png")]);
    for folder in 1..=100 {
        let mail = |id| message(id, &[], "Ann", "Note", &format!("word{folder} common"));
        dovecot.fill(&format!("f{folder}"), [mail(folder * 10), mail(folder * 10 + 1)]);
    }
    dovecot.hand_over();
    let (home, link) = behind(&dovecot, "");
    let within = |limit: usize, arguments: &[&str], expected: &str| {
        let ran = home.run(arguments);
        let traffic = link.take_traffic();
        assert!(ran.status == 0 && ran.stdout.contains(expected), "{ran:?}");
        assert!(traffic.round_trips <= limit, "{arguments:?}: {traffic:?}");
    };
    within(12, &["list", "work:INBOX"], "One");
    within(14, &["sync"], "101 groups, 200 new");
    within(8, &["sync"], "0 new");
    within(14, &["search", "word57", "--count"], "2\n");
    within(14, &["search", "common", "--count"], "200\n");
    within(14, &["search", "has:attachment", "--count"], "1\n");
    home.write("config.toml", home.read("config.toml") + "hold-text = true");
    within(20, &["sync"], "202 indexed");
}

#[test]
fn much_mail_comes_on_several_connections_but_no_more_than_the_server_allows() {
    for (allowed, setting, expected) in [(0, "", 3), (0, "connections = 1", 1), (1, "", 3)] {
        let dovecot = Dovecot::start(&format!(
            "mail_location = mbox:~/mail:INBOX=~/inbox\nmail_max_userip_connections = {allowed}"
        ));
        let entry = |number| format!("From a Tue Mar  5 09:07:00 2024\nSubject: {number}\n\nx\n\n");
        dovecot.folder.write("home/alice/inbox", String::from_iter((1..=2600).map(entry)));
        dovecot.hand_over();
        let (home, link) = behind(&dovecot, setting);
        assert!(home.output(&["sync"]).contains("2600 new"));
        let connections = link.take_traffic().connections;
        assert!(connections == expected || allowed == 1, "{setting}: {connections}");
        let subjects = ["--unplugged", "search", "subject:1 or subject:2600", "--count"];
        assert_eq!(home.output(&subjects), "2\n");
    }
}

#[test]
fn what_follows_a_folder_that_did_not_open_is_not_taken_for_its_mail() {
    let account = Account::new();
    account.dovecot.append("Archive", &[letter(4, "Four"), letter(5, "Five")]);
    account.topi("groups");
    // After BAD the folder before stays open, and the FETCH that follows reads from that.
    account.proxy.on_command(|line| match line.split_once(" EXAMINE \"Archive\"") {
        Some((tag, _)) => {
            Verdict::Amend { command: format!("{tag} NOOP\r\n"), status: "BAD Not now".into() }
        }
        None => Verdict::Pass,
    });
    assert!(account.topi_says("sync", 3).contains("Not now"));
    account.proxy.on_command(|_| Verdict::Pass);
    assert_eq!(account.subjects("Archive"), ["Four", "Five"]);
}

#[test]
fn a_server_that_answers_out_of_turn_is_asked_one_folder_at_a_time() {
    for item in ["HEADER.FIELDS", "FETCH 1:*"] {
        let account = Account::new();
        account.dovecot.append("Archive", &[letter(4, "Four"), letter(5, "Five")]);
        if item == "HEADER.FIELDS" {
            account.topi("groups");
        }
        // The first such FETCH is run only after the next folder has been opened.
        let (mut delayed, mut is_done) = (String::new(), false);
        account.proxy.on_command(move |line| {
            if !is_done && line.contains(item) && delayed.is_empty() {
                delayed = line.into();
                Verdict::Send(String::new())
            } else if !delayed.is_empty() {
                is_done = true;
                Verdict::Send(line.to_owned() + &std::mem::take(&mut delayed))
            } else {
                Verdict::Pass
            }
        });
        account.topi("sync");
        assert_eq!(account.subjects("INBOX --unplugged"), ["One", "Two", "Three"]);
        assert_eq!(account.subjects("Archive --unplugged"), ["Four", "Five"]);
    }
}

#[test]
fn a_limit_spares_the_download_of_older_hits() {
    let account = Account::new();
    let mail = |id: u32| {
        let text = if id.is_multiple_of(2) { "common" } else { "uncommonly" };
        let date = format!("1 Mar {}", 1800 + id);
        message(id, &[], "Ann", "Note", text).replace(&format!("{id} Mar 2024"), &date)
    };
    account.dovecot.append("Archive", &Vec::from_iter((171..=320).map(mail)));
    account.topi("sync");
    account.proxy.take_commands();
    assert_eq!(found(&account.home, &["common", "--limit", "3"]), [320, 318, 316]);
    let sent = account.proxy.take_commands();
    let fetches = Vec::from_iter(
        sent.lines().filter_map(|it| it.split_once("UID FETCH ")?.1.split(' ').next()),
    );
    assert_eq!((fetches, sent.matches("UID SEARCH").count()), (vec!["146:150"], 2));
    let all = found(&account.home, &["common"]);
    account.proxy.take_commands();
    assert_eq!(found(&account.home, &["common", "--stream"]), all);
    assert!(account.proxy.take_commands().contains("UID FETCH 101:150 ("), "the newest come first");
    assert_eq!(
        (all.len(), &found(&account.home, &["common", "--limit", "40"])[..]),
        (75, &all[..40])
    );
}

#[test]
fn attachments_are_found_by_their_structure_as_if_they_were_read() {
    let account = Account::new();
    let inner = "Subject: Inner\nContent-Type: multipart/mixed; boundary=c\n\n--c\n\nx\n--c\n\
                 Content-Type: application/pdf; name=\"in ner.pdf\"\n\nx\n--c--\n";
    let parts = [
        "Content-Type: application/pdf; name=\"=?utf-8?Q?K=C3=BCche.pdf?=\"",
        "Content-Type: text/plain\nContent-Disposition: attachment;\n filename*0*=utf-8''Pl%C3%A4ne;\n filename*1=\".txt\"",
        "Content-Type: application/pgp-signature",
        "Content-Type: text/html",
        &format!("Content-Type: message/rfc822\n\n{inner}"),
    ];
    account
        .dovecot
        .append("Archive", &Vec::from_iter((4..).zip(parts).map(|(id, it)| with_file(id, it))));
    account.topi("sync");
    for (query, expected) in [
        ("has:attachment", &[8, 5, 4][..]),
        ("-has:attachment", &[7, 6, 3, 2, 1]),
        ("filename:küche.pdf or filename:pläne.txt", &[5, 4]),
        ("filename:\"in ner\"", &[8]),
        ("mimetype:application/pdf", &[8, 4]),
    ] {
        account.proxy.take_traffic();
        assert_eq!(hits(&account.home, &[query]), expected, "{query}");
        assert!(account.proxy.take_traffic().1 < 20_000, "{query}");
        assert_eq!(hits(&account.home, &[query, "--exact"]), expected, "{query}");
    }
}

#[test]
fn new_mail_comes_although_the_connections_have_died_without_a_word() {
    let account = Account::new();
    let link = SlowLink::before(account.proxy.port, Duration::ZERO);
    let route = format!("host = '127.0.0.1'\nport = {}\ntls = 'none'\ncompress = false", link.port);
    account.home.write("config.toml", server(&route) + "check-interval = 0\ntimeout = 600");
    let mut screen = account.home.open(&["work:INBOX"]);
    screen.see("Three");
    eventually("IDLE", || account.proxy.take_commands().contains("IDLE"));
    // One connection dies while it waits for a reply, which it would do for ten minutes.
    account.proxy.stall(true);
    screen.press("!");
    screen.see("! 2024-03-01");
    link.sever();
    account.proxy.stall(false);
    account.dovecot.append("INBOX", &[letter(4, "Four")]);
    screen.see("Four");
    eventually("the mark", || account.dovecot.contents("INBOX")[0].contains("Flagged"));
}

#[test]
fn a_message_that_came_after_its_folder_was_opened_is_not_taken_for_gone() {
    let account = Account::new();
    let (name, port) = ("127.0.0.1".into(), account.dovecot.port);
    let endpoint = Endpoint {
        route: Route::Host { name, port, security: Security::None },
        trust: Default::default(),
        timeout: Duration::from_secs(60),
        compress: false,
    };
    let command = Some(vec!["echo".into(), "pw".into()]);
    let credentials = Credentials { user: Some("alice".into()), command, ..Default::default() };
    let auth = imap::Auth::Automatic;
    let server = imap::Imap::new(imap::Account { endpoint, credentials: credentials.into(), auth });
    let (inbox, control) = (GroupRef { name: "INBOX", token: "" }, Control::default());
    let fetch = |number: u32| {
        let mut subject = String::new();
        let outcome = server.overviews(inbox, &[number].into(), &control, &mut |_, overview| {
            subject = overview.subject().into();
            Ok(())
        });
        outcome.map(|()| subject).unwrap()
    };
    assert_eq!(fetch(3), "Three");
    account.dovecot.append("INBOX", &[letter(4, "Four")]);
    assert_eq!(fetch(4), "Four");
}
