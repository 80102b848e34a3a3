//! The driver of the comparisons with Gnus, on mail for which the answers are plain.

use topi_testkit::Home;
use topi_testkit::gnus::{self, Scored};

/// 2 answers 1, 3 answers 2, and 4 stands alone though it has the subject of 1.
fn home() -> Home {
    let message = |id: u32, from: &str, subject: &str, references: &str| {
        format!(
            "From {from}@example.org Tue Mar  5 09:07:00 2024\nFrom: {from}@example.org\n\
             Subject: {subject}\nDate: 5 Mar 2024 12:00:0{id} +0000\n\
             Message-ID: <{id}@example.org>\n{references}\n>From message {id}.\n\n"
        )
    };
    let messages = [
        message(1, "ann", "=?utf-8?Q?K=C3=BCche?=", ""),
        message(2, "bo", "Soup", "References: <1@example.org>\n"),
        message(3, "cy", "Bread", "References: <1@example.org> <2@example.org>\n"),
        message(4, "di", "Küche", ""),
    ];
    let home = Home::new("");
    home.write("mbox", messages.concat());
    home
}

#[test]
fn threads_have_the_parents_that_the_summary_shows() {
    let threads = gnus::threads(&home().path("mbox"));
    let lines = threads.iter().map(|it| format!("{}{}", it.parent, it.message_id));
    let lines = Vec::from_iter(lines.map(|line| line.replace("@example.org", "")));
    assert_eq!(lines, ["<1>", "<1><2>", "<2><3>", "<4>"]);
}

#[test]
fn summary_lines_follow_the_format() {
    let summary = gnus::summary(&home().path("mbox"), "%N %[%L%] %S");
    assert_eq!(summary, "1 [1] Küche\n2 [1] Soup\n3 [1] Bread\n4 <1> Küche\n");
}

#[test]
fn scores_come_with_marks_and_visibility() {
    let home = home();
    let rules = r#"(("from" ("bo@" -5) ("di@" -50)) ("body" ("^From message 1" 7 nil r))
                    (mark 0) (expunge -10))"#;
    home.write("rules.SCORE", rules);
    let scores = gnus::scores(&home.path("mbox"), &home.path("rules.SCORE"));
    let expected = [(7, false, false), (-5, true, false), (0, false, false), (-50, true, true)]
        .map(|(score, is_low, is_expunged)| Scored { score, is_low, is_expunged });
    assert_eq!(scores.articles, expected);
    assert!(scores.seconds > 0.0);
}

#[test]
fn a_split_gives_sorted_groups_and_none_for_junk() {
    let home = home();
    home.write("rules", r#"(| (from "ann" (& "z" "a")) (from "bo" junk) (from "cy" "c"))"#);
    let splits = gnus::split(&home.path("mbox"), &home.path("rules"));
    assert_eq!(splits[3].message_id, "<4@example.org>");
    let groups = Vec::from_iter(splits.iter().map(|it| it.groups.join(" ")));
    assert_eq!(groups, ["a z", "", "c", "bogus"]);
}
