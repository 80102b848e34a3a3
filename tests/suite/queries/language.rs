//! Keys, their values, and what is no key.

use topi_store::{Definition, Lock, State};
use topi_testkit::Home;

use super::{found, refusal, said};
use crate::fixture::{configure, hits, home, message};

/// The usual home, with a sent message, a keyword, and one message that has just come.
fn gmail_like() -> Home {
    let home = home();
    configure(&home, "[identity]\naddress = 'bo@example.org'");
    home.write("mail/Sent Items/cur/10.a:2,S", message(10, &[], "Bo", "io_uring: fix typos", "x"));
    home.write("mail/My Plans/cur/11.a:2,Fa", message(11, &[], "Amelia", "Trip", "x"));
    home.write("mail/My Plans/dovecot-keywords", "0 Travel\n");
    let now = jiff::Timestamp::now().strftime("%d %b %Y %H:%M:%S");
    let fresh =
        message(12, &[], "Cy", "Fresh", "x").replace("12 Mar 2024 12:00:00", &now.to_string());
    home.write("mail/Archive/cur/12.a:2,S", format!("Ticket: 7\n{fresh}").replace("list@", "bo@"));
    home
}

#[test]
fn gmail_s_keys_mean_the_same_with_the_index_and_without() {
    for engine in ["index", "scan"] {
        let home = gmail_like();
        let config = home.read("config.toml");
        home.write(
            "config.toml",
            config.replace("[identity]", &format!("search.engine = '{engine}'\n[identity]")),
        );
        for (query, expected) in [
            ("is:starred", &[11][..]),
            ("-is:starred is:read", &[12, 10, 8, 1]),
            ("is:unread in:inbox", &[9]),
            ("in:sent", &[10]),
            ("in:archive", &[12]),
            ("in:my-plans", &[11]),
            ("label:travel", &[11]),
            ("label:dev from:ann", &[4, 1]),
            ("filename:pdf", &[9]),
            ("newer_than:2d", &[12]),
            ("older_than:1h in:archive", &[]),
            ("older_than:1y from:cy", &[6, 3]),
            ("from:me", &[10, 8, 5, 2]),
            ("to:me", &[12]),
            ("from:\"me\"", &[11]),
            ("header:ticket:7", &[12]),
            ("x-mailer:pigeon references:*", &[]),
            ("io_uring: fix typos", &[10]),
            ("Re: Release plan", &[5]),
            ("f:ann su:leak", &[1]),
        ] {
            assert_eq!(hits(&home, &[query]), expected, "{engine}: {query}");
        }
    }
}

#[test]
fn explain_spells_out_the_new_keys() {
    let plan = gmail_like().output(&[
        "search",
        "--explain",
        "in:sent -is:starred from:me header:ticket:7",
    ]);
    let spelt = "in:sent and not mark:ticked and from:<bo@example.org> and header:ticket:7";
    assert!(plan.contains(spelt), "{plan}");
}

#[test]
fn a_mistyped_or_empty_term_is_an_error() {
    let home = home();
    for (query, reason) in [
        ("-form:boss", "there is no key form; did you mean from:?"),
        ("-form: boss", "needs a value"),
        ("-older-than:1y", "did you mean older_than:?"),
        ("-contact-form:bo", "did you mean contact-from:?"),
        ("ticket:7", "header:ticket:"),
        ("lab:x", "there is no key lab"),
        ("-is:stared", "did you mean \"starred\"?"),
        ("older_than:soon", "not an age"),
        ("from:me", "set identity.address"),
        ("from:", "needs a value"),
        ("from: subject:x", "needs a value"),
        ("from:\"\"", "empty"),
        ("-subject:\" \"", "empty"),
        ("from:**", "empty"),
        ("//", "empty"),
        ("date:..", "empty"),
        ("id:<>", "empty"),
        ("( )", "empty"),
        ("or", "needs a term"),
        ("not", "needs a term"),
    ] {
        let error = refusal(&home, &["search", query]);
        assert!(error.contains(reason), "{query}: {error}");
    }
}

#[test]
fn a_folder_that_is_not_there_is_pointed_out() {
    let home = home();
    assert!(said(&home, &["in:trsh"]).contains("no folder \"trsh\"; did you mean \"trash\"?"));
    assert_eq!(found(&home, &["-label:deb"]).len(), 8);
    assert!(said(&home, &["-label:deb"]).contains("did you mean \"dev\"?"));
}

#[test]
fn a_saved_search_with_a_key_that_has_gone_keeps_its_hits_and_says_so() {
    let home = home();
    home.output(&["search", "from:bo", "--save", "bo"]);
    let (state, _) = State::open_or_restore(&home.path("data")).unwrap();
    for (group, (definition, members)) in state.saved_searches().unwrap() {
        let old = Definition { query: "-form:bo".into(), ..definition };
        state.save_search(group, &old, &members).unwrap();
    }
    let ran = home.run(&["list", "search:bo", "--all", "--format", "json"]);
    assert_eq!((ran.status, ran.json().count()), (3, 3), "{ran:?}");
    assert!(
        ran.stderr.contains("search:bo: its query needs an edit: there is no key form"),
        "{ran:?}"
    );
    assert_eq!(home.output(&["search", "from:ann", "--save", "bo"]), "search:bo has 2 articles\n");
}

#[test]
fn tab_completes_the_new_keys() {
    let home = gmail_like();
    let mut screen = home.open(&[]);
    screen.see("mail:dev").press("G A is:sta TAB").see(": is:starred").see("1 hit");
    screen.press("SPC in:any TAB").see("in:anywhere").press("SPC old TAB").see("older_than:");
}

#[test]
fn a_search_typed_before_the_first_listing_waits_for_it() {
    let home = gmail_like();
    let listing_locks = Vec::from_iter((1..=12).map(|id| {
        home.write(format!("data/locks/{id}"), "");
        Lock::wait_for(&home.path(format!("data/locks/{id}"))).unwrap()
    }));
    let mut screen = home.open(&[]);
    screen.see("mail:dev").press("G A is:starred").see(": is:starred").see("Searching");
    drop(listing_locks);
    screen.see("1 hit");
}
