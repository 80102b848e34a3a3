//! Trash, Junk and unsent mail are left out unless they are asked for.

use topi_reader::{Reader, Scope, SearchOptions};
use topi_testkit::{Dovecot, Home};

use super::{found, said};
use crate::fixture::{configure, empty_home, hits, home, message};
use crate::selections::add_imap;

/// Soup is in INBOX (8), Trash (20), Junk (21) and Drafts (22).
fn with_places() -> Home {
    let home = home();
    for (folder, id) in [("Trash", 20), ("Junk", 21), ("Drafts", 22)] {
        let letter = message(id, &[], "Di", folder, &format!("Soup for {folder}ers."));
        home.write(format!("mail/{folder}/cur/{id}.a:2,"), letter);
    }
    home
}

#[test]
fn trash_and_junk_are_searched_only_when_asked_for() {
    let home = with_places();
    for (arguments, expected) in [
        (&["soup"][..], &[22, 8][..]),
        (&["soup", "--server", "mail"], &[22, 8]),
        (&["soup", "--stream"], &[22, 8]),
        (&["soup", "--limit", "2"], &[22, 8]),
        (&["soup group:mail:*"], &[22, 8]),
        (&["soup -in:drafts"], &[8]),
        (&["soup in:trash"], &[20]),
        (&["soup in:spam"], &[21]),
        (&["soup (in:junk or in:inbox)"], &[21, 8]),
        (&["soup in:anywhere"], &[22, 21, 20, 8]),
        (&["soup group:*Trash"], &[20]),
        (&["soup", "-g", "Junk"], &[21]),
    ] {
        assert_eq!(found(&home, arguments), expected, "{arguments:?}");
    }
    let told = "topi: mail:Junk, mail:Trash: 2 hits left out; add in:anywhere\n";
    assert_eq!([said(&home, &["soup"]), said(&home, &["soup", "--count"])], [told, told]);
    assert_eq!(hits(&home, &["lunch"]), [8], "nothing is said if nothing was left");
    assert!(
        home.output(&["search", "soup", "--explain"]).contains("left out: mail:Junk, mail:Trash")
    );
    assert!(home.output(&["show", "id:20@example.org"]).contains("Trashers"));
    assert_eq!(home.run(&["export", "maildir", "out", "--query", "soup"]).status, 0);
    assert_eq!(home.json(&["list", "./out", "--all"]).len(), 2);

    configure(&home, "[search]\nignored-groups = ['Trash', 'Junk']");
    assert_eq!((hits(&home, &["soup"]), hits(&home, &["in:trash"])), (vec![22, 8], vec![20]));
}

#[test]
fn saved_searches_combined_groups_and_lua_leave_them_out_too() {
    let home = with_places();
    configure(&home, "[combined.all]\ngroups = ['*']\n[combined.bins]\ngroups = ['Trash']");
    home.write("init.lua", "function f(query) return topi.search(query) end");
    let saved = home.run(&["search", "soup", "--save", "soup"]);
    assert!(saved.stdout.contains("2 articles") && saved.stderr.contains("2 hits left out"));
    home.output(&["search", "in:trash", "--save", "binned"]);
    home.run(&["search", "*", "--save", "every"]);
    let within = |group| hits(&home, &["soup", "-g", group]);
    assert_eq!(["search:soup", "search:every", "combined:all"].map(within), [[22, 8]; 3]);
    assert_eq!(["search:binned", "combined:bins"].map(within), [[20]; 2]);

    let by_lua = |query| found(&home, &["in:anywhere", "--function", "f", "--argument", query]);
    assert_eq!([by_lua("soup"), by_lua("in:junk"), by_lua("in:drafts")], [[8], [21], [22]]);
    let blank = home.run(&["search", "--function", "f", "--argument", " "]);
    assert!(blank.status != 0 && blank.stderr.contains("the query is blank"), "{blank:?}");
}

#[test]
fn a_server_s_trash_and_junk_are_known_by_their_roles() {
    let dovecot = Dovecot::start("namespace inbox {\nmailbox Gone {\nspecial_use = \\Junk\n}\n}");
    dovecot.imap(&["CREATE Gone", "CREATE Bin"]);
    dovecot.append("Bin", &[message(24, &[], "Di", "Older", "Soup at last.")]);
    dovecot.append("Gone", &[message(23, &[], "Di", "Old", "Soup again.")]);
    let home = with_places();
    add_imap(&home, dovecot.port);
    assert_eq!([hits(&home, &["soup in:trash"]), hits(&home, &["in:spam"])], [[24, 20], [23, 21]]);
    assert!(said(&home, &["soup", "--server", "work"]).contains("2 hits left out"));
}

#[test]
fn the_reader_says_what_it_left_out() {
    let home = with_places();
    home.output(&["sync"]);
    let mut screen = home.open(&[]);
    screen.see("mail:dev").press("G A trashers RET");
    screen.see("No articles match. mail:Trash: 1 hit left out; add in:anywhere");
    screen.press("G A soup RET").see("2 hits in all mail").see("2 hits left out");
    screen.press("G G SPC in:anywhere RET").see("4 hits in all mail");
}

#[test]
fn a_query_for_changing_takes_unsent_mail_only_by_name() {
    let home = with_places();
    home.output(&["search", "soup -in:trash -in:junk", "--save", "soup"]);
    let reader = Reader::open_in(home.path("")).unwrap();
    let search =
        |query, scope| reader.search(query, &SearchOptions::default().scope(scope).for_changing());
    let subjects = |query, scope| {
        Vec::from_iter(search(query, scope).unwrap().value.into_iter().map(|hit| hit.subject))
    };
    assert_eq!(subjects("soup", Scope::Everywhere), ["Lunch"]);
    assert_eq!(subjects("soup group:*", Scope::Everywhere), ["Lunch"]);
    assert_eq!(subjects("soup in:anywhere", Scope::Everywhere), ["Junk", "Trash", "Lunch"]);
    assert_eq!(subjects("*", Scope::source("search:soup")), ["Lunch"]);
    assert_eq!(subjects("soup in:drafts", Scope::Everywhere), ["Drafts"]);
    assert_eq!(subjects("*", Scope::source("Drafts")), ["Drafts"]);
    let notices = search("draftsers", Scope::Everywhere).unwrap().notices;
    assert!(notices[0].starts_with("mail:Drafts: 1 hit left out"), "{notices:?}");
    for query in ["-in:inbx", "-label:keep", "-group:deb"] {
        let error = search(query, Scope::Everywhere).unwrap_err().to_string();
        assert!(error.contains("there is no"), "{query}: {error}");
    }
}

#[test]
fn on_gmail_a_label_holds_for_every_copy() {
    let (home, dovecot) = (empty_home(), Dovecot::gmail());
    dovecot.imap(&["CREATE Keep", "CREATE Work", "CREATE Drafts"]);
    for (folder, ids) in [
        ("All", &[1, 2, 3, 4, 5][..]),
        ("INBOX", &[1, 2]),
        ("Keep", &[2, 3]),
        ("Work", &[1, 3]),
        ("Drafts", &[5]),
    ] {
        dovecot.append(
            folder,
            &Vec::from_iter(ids.iter().map(|&id| message(id, &[], "Di", "A", "x"))),
        );
    }
    home.write("config.toml", "");
    add_imap(&home, dovecot.port);
    for (query, expected) in [
        ("-label:keep", &[5, 4, 1][..]),
        ("label:keep label:work", &[3]),
        ("in:inbox -label:keep", &[1]),
        ("in:archive -in:drafts", &[4, 3]),
        ("label:keep in:archive", &[3]),
        ("-in:archive", &[2, 1]),
        ("-group:Keep", &[5, 4, 3, 2, 1]),
    ] {
        assert_eq!(hits(&home, &[query]), expected, "{query}");
    }
    assert_eq!(home.column(&["search", "label:work in:inbox"], "group"), ["work:Work"]);
    let reader = Reader::open_in(home.path("")).unwrap();
    let to_change = reader.search("-label:keep", &SearchOptions::default().for_changing()).unwrap();
    let ids = Vec::from_iter(to_change.value.into_iter().map(|hit| hit.message_id));
    assert_eq!(ids, ["<4@example.org>", "<1@example.org>"], "nor is the draft taken from All Mail");
}
