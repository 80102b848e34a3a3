//! A state database of each released format, made by the topi of that time, opens whole.

use std::io::Read;

use topi_testkit::Home;

use crate::fixture::{configure, hits, home, marks, message};

fn home_with_state(packed: &[u8]) -> Home {
    let (home, mut state) = (home(), Vec::new());
    flate2::read::GzDecoder::new(packed).read_to_end(&mut state).unwrap();
    home.write("data/state.db", state);
    home
}

#[test]
fn format_1_keeps_numbers_marks_levels_and_searches() {
    let home = home_with_state(include_bytes!("state-1.db.gz"));
    let old = [message(11, &[], "Di", "First", "x"), message(12, &[], "Di", "Second", "x")];
    home.write("old.mbox", crate::fixture::mbox(&old));
    configure(&home, "[server.old]\ntype = 'mbox'\npath = 'old.mbox'");
    let groups = home.json(&["--unplugged", "groups", "--all"]);
    let of = |name: &str| {
        groups
            .iter()
            .find(|row| row["group"] == name)
            .map(|row| [&row["level"], &row["total"]].map(|it| it.as_u64().unwrap()))
    };
    assert_eq!([of("mail:INBOX"), of("search:bo")], [Some([6, 2]), Some([3, 3])]);
    assert_eq!(marks(&home, "mail:dev"), ["read", "", "saved", "dormant", "", ""]);
    assert_eq!(marks(&home, "old:INBOX"), ["ticked", "read"]);
    assert_eq!(
        home.column(&["search", "subject:broken", "-g", "mail:dev"], "number"),
        ["7"],
        "6 was used once"
    );
    assert_eq!(hits(&home, &["-g", "search:bo", "*", "--unplugged"]), [8, 5, 2]);
}

/// `mail:dev` 1 is marked expirable, and is old.
#[test]
fn the_wait_of_an_old_expirable_mark_starts_at_the_upgrade() {
    let home = home_with_state(include_bytes!("state-1-expirable.db.gz"));
    let arrival = std::time::UNIX_EPOCH + std::time::Duration::from_secs(1_590_000_000);
    std::fs::File::open(home.path("mail/dev/cur/1.a:2,S")).unwrap().set_modified(arrival).unwrap();
    home.open(&["dev"]).see("Release plan").press("q").see("mail:INBOX").quit("q");
    assert_eq!(marks(&home, "dev")[0], "read+expirable");
    crate::trash::let_days_pass(&home, 7.1);
    home.open(&["dev"])
        .see("Release plan")
        .press("q")
        .see("Expired 1 article to the trash")
        .quit("q");
}

#[test]
fn format_2_keeps_topics_parameters_notes_and_lessons() {
    let home = home_with_state(include_bytes!("state-2.db.gz"));
    configure(&home, "[registry]\nenabled = true\n[score]\nsave-scores = true");
    let column = |line: &str, field| home.column(&Vec::from_iter(line.split(' ')), field);
    assert_eq!(marks(&home, "dev"), ["read", "", "", "dormant", "", ""]);
    assert_eq!(column("list dev --all", "score")[5], "42");
    assert_eq!(column("list dev --all", "parent")[5], "<5@example.org>", "it was hung there");
    assert_eq!(column("topics", "topic"), ["All", "Work"]);
    assert_eq!(column("topics", "groups")[1], r#"["mail:dev"]"#);
    let parameters = home.output(&["parameters", "show", "dev"]);
    assert!(parameters.contains("expiry-wait = 30") && parameters.contains("auto-expire = false"));
    assert_eq!(column("registry show <2@example.org>", "data"), [r#"{"note":"call Bo"}"#]);
    assert_eq!(hits(&home, &["tag:Important"]), [2]);
    assert_eq!(column("spam status", "ham"), ["2"]);
    assert_eq!(column("split --history", "subject"), ["Fetched"]);
    assert_eq!(hits(&home, &["-g", "search:bo", "*"]), [5, 2], "8 is outside its topic");
}

/// It had the messages a to d, of which b was deleted.
#[test]
fn format_3_keeps_the_numbers_of_articles_that_share_a_row() {
    let home = home_with_state(include_bytes!("state-3.db.gz"));
    let framed =
        |it| format!("From di@example.org Tue Mar  5 09:07:00 2024\nSubject: {it}\n\nx\n\n");
    home.write("old.mbox", ["d", "b", "c", "a"].map(framed).concat());
    configure(&home, "[server.old]\ntype = 'mbox'\npath = 'old.mbox'");
    let number = |query| home.column(&["search", "-g", "old:INBOX", query], "number").concat();
    assert_eq!(
        ["subject:a", "subject:b", "subject:c", "subject:d"].map(number),
        ["1", "5", "3", "4"]
    );
    assert_eq!(number("mark:dormant"), "3");
}
