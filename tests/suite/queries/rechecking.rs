//! Hits are the same whoever is asked, and what could not be searched is said.

use std::os::unix::fs::PermissionsExt;

use topi_reader::{Reader, SearchOptions};
use topi_testkit::faults::without_privileges;
use topi_testkit::{Dovecot, Home, Proxy, Ran, Verdict};

use super::{found, said};
use crate::engines::{PROGRAMS, indexed_by};
use crate::fixture::{configure, empty_home, filler, hits, home, message};
use crate::selections::add_imap;

fn letters() -> Vec<String> {
    vec![
        message(1, &[], "Ann", "Pets", "The cat sat on a walrus."),
        message(2, &[], "Ann", "Keys", "A certificate, and leaks."),
        message(3, &[], "Ann", "Küche", "Die Küche.")
            .replace("Ann <", "=?utf-8?Q?J=C3=BCrgen?= <")
            .replace(
                "Subject: Küche",
                "Content-Type: text/plain; charset=utf-8\nSubject: =?utf-8?Q?K=C3=BCche?=",
            ),
    ]
}

fn on_imap(messages: &[String]) -> (Home, Dovecot, Proxy) {
    let (home, dovecot) = (empty_home(), Dovecot::start(""));
    dovecot.append("INBOX", messages);
    let proxy = Proxy::before(dovecot.port);
    home.write("config.toml", "");
    add_imap(&home, proxy.port);
    (home, dovecot, proxy)
}

#[test]
fn a_little_mail_on_a_server_is_searched_as_if_it_were_here() {
    let (home, _dovecot, proxy) = on_imap(&letters());
    home.output(&["sync"]);
    proxy.take_commands();
    assert_eq!(hits(&home, &["cat"]), [1]);
    assert_eq!(proxy.take_commands().matches("UID FETCH").count(), 1);
    assert_eq!(hits(&home, &["-body:cat"]), [3, 2]);
    assert_eq!(hits(&home, &["body:kuche"]), [3]);
}

#[test]
fn a_server_s_hits_are_rechecked_and_its_blind_spot_is_told() {
    let (home, _dovecot, proxy) = on_imap(&[letters(), filler(40)].concat());
    home.output(&["sync"]);
    proxy.take_commands();
    assert_eq!(found(&home, &["cat"]), [1]);
    let commands = proxy.take_commands();
    assert!(
        commands.contains("BODY \"cat\"") && commands.contains("UID FETCH 1:2 ("),
        "{commands}"
    );
    let lacking = found(&home, &["-body:cat"]);
    assert!(lacking.starts_with(&[3, 2]) && lacking.len() == 42, "{lacking:?}");
    assert!(said(&home, &["body:kuche"]).contains("work: the server may miss words"));
    assert_eq!(hits(&home, &["body:kuche", "--exact"]), [3]);
    assert_eq!(hits(&home, &["body:kuche since:2024"]), [3], "the overviews leave few to read");
    assert_eq!(home.run(&["mark", "ticked", "--query", "cat"]).status, 0);
    assert_eq!(hits(&home, &["is:starred"]), [1]);

    let reader = Reader::open_in(home.path("")).unwrap();
    let to_change = reader.search("-body:kuche", &SearchOptions::default().for_changing()).unwrap();
    assert!(to_change.value.len() == 42 && to_change.value.iter().all(|hit| hit.number != 3));
}

#[test]
fn past_the_window_a_name_is_found_as_typed_and_a_doubt_is_told() {
    let (home, _dovecot, _proxy) = on_imap(&[letters(), filler(40)].concat());
    configure(&home, "window = 1");
    assert!(said(&home, &["subject:kuche"]).contains("may miss words"));
    assert_eq!(found(&home, &["from:jürgen"]), [3]);
    assert_eq!(found(&home, &["-from:jurgen since:2024"]), [2, 1]);
    assert_eq!(hits(&home, &["subject:kuche", "--exact"]), [3]);
}

#[test]
fn an_article_that_cannot_be_fetched_matches_nothing_and_is_named() {
    let (home, _dovecot, proxy) = on_imap(&letters());
    home.output(&["sync"]);
    proxy.on_command(|line| match line.contains("BODY.PEEK[]") {
        true => Verdict::Answer("TAG NO Broken".into()),
        false => Verdict::Pass,
    });
    for (query, expected) in [
        ("body:cat", ""),
        ("-body:cat", ""),
        ("-(body:cat from:jurgen)", "2\n1\n"),
        ("pets", "1\n"),
    ] {
        let ran = home.run(&["search", query, "--line-format", "%N"]);
        assert!(ran.status == 3 && ran.stdout == expected, "{query}: {ran:?}");
        assert!(ran.stderr.contains("3 could not be fetched"), "{query}: {ran:?}");
    }
}

#[test]
fn a_file_that_cannot_be_read_matches_nothing_and_is_named() {
    for engine in ["index", "scan"] {
        let home = home();
        configure(&home, &format!("search.engine = '{engine}'"));
        let locked = home.path("mail/INBOX/cur/8.a:2,S");
        std::fs::set_permissions(&locked, PermissionsExt::from_mode(0o000)).unwrap();
        let run = |arguments: &[&str]| Ran::of(&mut without_privileges(&home, arguments));
        for (query, count) in [
            ("from:bo", "0"),
            ("-from:bo", "1"),
            ("before:2000", "0"),
            ("-since:2000", "0"),
            ("smaller:1M", "1"),
            ("-(soup or /x{9}/)", "1"),
            ("subject:denied", "0"),
            ("soup or is:read", "1"),
        ] {
            let ran = run(&["search", "-g", "INBOX", "--count", query]);
            assert!(
                ran.status == 3 && ran.stderr.contains("8.a:2,S"),
                "{engine}: {query}: {ran:?}"
            );
            assert_eq!(ran.stdout.trim(), count, "{engine}: {query}");
        }
        assert_eq!(run(&["delete", "--query", "before:2000 -from:bo"]).status, 3);
        assert!(locked.exists());
    }
}

#[test]
fn a_program_s_hits_are_rechecked_and_new_mail_is_read() {
    for engine in PROGRAMS {
        let home = indexed_by(engine, &letters());
        home.write("config.toml", home.read("config.toml").replace("update = true", ""));
        let is_maildir = home.path("mail/box/cur").exists();
        let path = |id: u32| {
            format!(
                "mail/box/{}",
                if is_maildir { format!("cur/{id}.a:2,") } else { id.to_string() }
            )
        };
        assert_eq!(found(&home, &["walrus"]), [1], "{engine}");
        home.write(path(4), message(4, &[], "Bo", "More", "Another walrus."));
        assert_eq!(found(&home, &["walrus"]), [4, 1], "{engine}");
        assert_eq!(found(&home, &["-walrus"]), [3, 2], "{engine}");
        let raw = home.run(&["search", "--raw", "walrus"]);
        assert!(
            raw.status == 3 && raw.stderr.contains("index is out of date"),
            "{engine}: {raw:?}"
        );
        // The index still has the word.
        home.write(path(1), message(1, &[], "Ann", "Pets", "The dog sat."));
        assert_eq!(found(&home, &["walrus"]), [4], "{engine}");
    }
}

#[test]
fn tagging_does_not_pass_for_indexing() {
    let home = indexed_by("notmuch", &letters());
    home.write("mail/box/new/4.a", message(4, &[], "Bo", "More", "Another cat."));
    let tag = ["--config=notmuch.conf", "tag", "+seen", "*"];
    assert_eq!(Ran::of(&mut home.other_command("notmuch", &tag)).status, 0);
    assert_eq!(found(&home, &["cat"]), [4, 1]);
    assert!(said(&home, &["cat"]).contains("s: notmuch may miss words"));
    home.output(&["sync"]);
    assert_eq!(hits(&home, &["--raw", "cat"]), [4, 1]);
}

#[test]
fn mail_in_a_folder_that_was_renamed_since_the_indexing_is_found() {
    let home = indexed_by("notmuch", &letters());
    home.write("mail/old/cur/4.a:2,", message(4, &[], "Bo", "More", "Another cat."));
    ["new", "tmp"].iter().for_each(|name| home.write(format!("mail/old/{name}/.keep"), ""));
    home.output(&["sync"]);
    assert_eq!(found(&home, &["cat"]), [4, 1]);
    home.output(&["folder", "rename", "old", "older"]);
    assert_eq!(found(&home, &["cat"]), [4, 1]);
}

#[test]
fn different_messages_with_one_id_are_two_hits() {
    for engine in ["index", "scan"] {
        let home = home();
        configure(
            &home,
            &format!("search.engine = '{engine}'\n[server.more]\ntype = 'maildir'\npath = 'more'"),
        );
        let scan = |subject| message(20, &[], "Di", subject, "A scan.");
        home.write("mail/INBOX/new/20", scan("Lease"));
        home.write("mail/dev/new/20", scan("Will"));
        home.write("more/a/cur/20", format!("Received: by example.org\n{}", scan("Lease")));
        home.write("more/b/cur/20", scan("Lease").replace("di@", "ed@"));
        assert_eq!([hits(&home, &["scan"]), hits(&home, &["scan", "--stream"])], [[20; 3]; 2]);
        assert_eq!(home.output(&["search", "scan", "--count"]), "3\n");
        home.output(&["export", "mbox", "out", "--query", "scan"]);
        assert_eq!(home.read("out").matches("A scan.").count(), 3);
    }
}
