//! Notices on a real news server.

use topi_testkit::Inn;
use topi_testkit::keys::Keys;

use super::*;
use crate::fixture::marks;

fn notice(kind: &str, listed: u32) -> String {
    format!(
        "@@BEGIN NCM HEADERS\nVersion: 0.93\nIssuer: ann@example.org\nType: {kind}\nAction: hide\n\
         Count: 1\nNotice-ID: {listed}\n@@BEGIN NCM BODY\n<{listed}@example.org>\ttest.talk\n@@END NCM BODY\n"
    )
}

#[test]
fn only_what_the_issuer_signed_hides_articles() {
    let (inn, keys) = (Inn::start(&["test.talk", "alt.nocem.misc"]), Keys::empty());
    let issuer = keys.add_pgp_key("Ann <ann@example.org>", "");
    let namesake = keys.add_pgp_key("Also Ann <ann@example.org>", "");
    let signed = |key: &str, text: String| keys.gpg_text(&["-u", key, "--clearsign"], &text);
    let notices = [
        signed(&issuer, notice("spam", 1)),
        notice("spam", 2),
        signed(&namesake, notice("spam", 3)),
        signed(&issuer, notice("troll", 4)),
        signed(&issuer, notice("spam", 9)).replace("<9@", "<5@"),
        notice("spam", 6) + &signed(&issuer, "Hello.\n".into()),
        signed(&issuer, notice("spew", 7)),
    ];
    let posted = |(text, id): (&String, _)| message(id, &[], "Ann", "@@NCM", text);
    inn.post("alt.nocem.misc", &Vec::from_iter(notices.iter().zip(11..).map(posted)));
    inn.post("test.talk", &Vec::from_iter((1..=6).map(|id| worded(id, HAM_WORDS))));
    let settings = |key: &str| {
        format!(
            "[server.news]\ntype = 'nntp'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\n{}\
             [[nocem.issuer]]\nname = 'ann@example.org'\nkey = '{key}'\ntypes = ['.*', '!troll']",
            inn.port,
            keys.config()
        )
    };
    let home = home_with(&settings(&"0".repeat(40)));
    std::fs::create_dir(home.path("mail")).unwrap();
    let sync = ["sync", "news:test.talk", "news:alt.nocem.misc"];
    let ran = home.run(&sync);
    assert!(ran.status == 3 && ran.stderr.contains("gpg lacks the key"), "{ran:?}");
    configure(&home, &settings(&issuer));
    home.output(&sync);
    // A notice may come before its article.
    inn.post("test.talk", &[worded(7, HAM_WORDS)]);
    home.output(&sync);
    assert_eq!(marks(&home, "news:test.talk"), ["read", "", "", "", "", "", "read"]);

    home.output(&["mark", "unread", "-g", "news:test.talk", "1"]);
    assert_eq!(home.column(&["list", "news:test.talk"], "number"), ["2", "3", "4", "5", "6"]);
    assert_eq!(home.column(&["list", "news:test.talk", "--all"], "number").len(), 7);
    assert_eq!(marks(&home, "news:test.talk"), ["", "", "", "", "", "", "read"]);
    let mut screen = home.open(&["news:test.talk"]);
    assert!(!screen.see_cursor_on("Note 2").text().contains("Note 1"));
}
