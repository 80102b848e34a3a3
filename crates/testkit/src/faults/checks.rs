//! What must be true after any fault.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::Value;

use super::fixture::{Fixture, words};
use super::messages::{COUNT, as_written};
use super::scenarios::Start;
use super::server::FOLDERS;

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Each message's number with each group that it should be in.
fn places(fixture: &Fixture) -> Vec<(usize, &'static str)> {
    let of_message = |(groups, number): (&'static str, usize)| {
        groups.split_whitespace().map(move |group| (number, group))
    };
    fixture.scenario.end.into_iter().zip(1..).flat_map(of_message).collect()
}

fn groups(fixture: &Fixture) -> BTreeSet<&'static str> {
    places(fixture).into_iter().map(|(_, group)| group).collect()
}

/// Does what a user would. A command that reported success is trusted, and not given again.
pub fn recover(fixture: &Fixture, was_acknowledged: bool) {
    // This sync may report what the fault left behind.
    let ran = fixture.home.run(&["sync"]);
    assert!(matches!(ran.status, 0 | 3), "{}; then sync: {ran:?}", fixture.case);
    if !was_acknowledged {
        let again = fixture.home.run(&words(fixture.scenario.command));
        let had_ended = again.status == 1
            && fixture.scenario.command.starts_with("folder delete")
            && again.stderr.contains("there is no group");
        assert!(again.status == 0 || had_ended, "{}; then again: {again:?}", fixture.case);
    }
}

/// An append that was torn leaves the start of a message in a file, for the user to delete.
pub fn delete_torn_copy(fixture: &Fixture) {
    let is_appended_to =
        |group: &&str| ["box:", "folder:", "babyl:"].iter().any(|it| group.starts_with(it));
    for group in groups(fixture).into_iter().filter(is_appended_to) {
        let is_torn = |row: &Value| {
            let stored = as_written(&fixture.run(&format!("show --raw {group} {}", row["number"])));
            let is_start_of = |message: &String| message.starts_with(stored.trim_end());
            fixture.messages.iter().any(|it| is_start_of(it) && it.trim_end() != stored.trim_end())
        };
        if let Some(torn) = fixture.rows(&format!("list --all {group}")).into_iter().find(is_torn) {
            fixture.run(&format!("delete -g {group} {}", torn["number"]));
        }
    }
}

pub fn check(fixture: &Fixture, random: &mut Rng) {
    if fixture.scenario.is_sending() {
        return check_sent(fixture);
    }
    check_places_and_marks(fixture);
    check_bytes(fixture);
    check_server(fixture);
    check_origins(fixture);
    if fixture.stores().next().is_some() {
        check_index(fixture, random.usize(1..=COUNT));
    }
}

/// Each message went once and has its copy, or went at most once and is still a draft.
fn check_sent(fixture: &Fixture) {
    let (recipient, case) = (fixture.recipient(), &fixture.case);
    let unsent = fixture.rows("queue");
    // A copy that cannot be filed is kept in the built-in archive, and the user is told.
    let spare = if case.contains("archive:unfiled") { " -g archive:unfiled" } else { "" };
    let copies = fixture.rows(&format!("search * -g dir:b{spare}"));
    let read = |file: &String| as_written(&recipient.read(&format!("mail/{file}")));
    let sent = Vec::from_iter(recipient.files("mail").iter().map(read));
    for (message, number) in fixture.messages.iter().zip(1..) {
        let subject = format!("M{number}");
        let mails =
            Vec::from_iter(sent.iter().filter(|it| it.contains(&format!("Subject: {subject}"))));
        assert!(mails.len() <= 1, "{subject} went {} times; {case}", mails.len());
        let body = message.split_once("\n\n").unwrap().1;
        assert!(mails.iter().all(|mail| mail.ends_with(body)), "{subject} went damaged; {case}");
        if let Some(draft) = unsent.iter().find(|row| row["subject"] == subject) {
            assert!(mails.is_empty() || draft["in_doubt"] == true, "{draft} has gone; {case}");
        } else {
            assert_eq!(mails.len(), 1, "{subject} is lost; {case}");
            let has_copy = copies.iter().any(|row| row["subject"] == subject);
            assert!(has_copy, "{subject} has no copy; {case}");
        }
    }
}

fn check_places_and_marks(fixture: &Fixture) {
    let mut found = Vec::new();
    for group in fixture.rows("groups --all").iter().filter(|group| group["total"] != 0) {
        let group = text(&group["group"]);
        if group == "topi:guide" {
            continue;
        }
        for row in fixture.rows(&format!("list --all {group}")) {
            let marks = row["marks"].as_array().unwrap().iter().map(text);
            let marks = sorted(marks.filter(|mark| !["recent", "held"].contains(mark)));
            found.push(format!("{} {group} {marks:?}", text(&row["subject"])));
        }
    }
    let describe =
        |(number, group)| format!("M{number} {group} {:?}", fixture.scenario.marks_of(number));
    assert_eq!(
        sorted(found),
        sorted(places(fixture).into_iter().map(describe)),
        "{}",
        fixture.case
    );
}

fn check_bytes(fixture: &Fixture) {
    let sources: String = groups(fixture).iter().map(|group| format!(" -g {group}")).collect();
    let offline = if fixture.scenario.mentions("agent fetch") { "--unplugged" } else { "" };
    fixture.run(&format!("{offline} export maildir out{sources}"));
    let read = |file: &String| as_written(&fixture.home.read(&format!("out/{file}")));
    let found = sorted(fixture.home.files("out").iter().map(read));
    let written =
        sorted(places(fixture).iter().map(|(number, _)| fixture.messages[number - 1].clone()));
    assert!(found == written, "a message has changed; {}", fixture.case);
}

/// Whatever reached a trash still knows the way back.
fn check_origins(fixture: &Fixture) {
    let Start::Marked(origin) = fixture.scenario.start else { return };
    if fixture.scenario.name.contains("delet") {
        let trashed = fixture.rows("trash");
        let is_known = |row: &Value| row["origin"] == origin && row["deleted"].is_string();
        assert!(trashed.iter().all(is_known), "{trashed:?}; {}", fixture.case);
    }
}

/// Checks the IMAP folders as another client sees them.
fn check_server(fixture: &Fixture) {
    let Some(server) = fixture.server() else { return };
    let flag = |mark| match mark {
        "read" => "\\Seen",
        "replied" => "\\Answered",
        "ticked" => "\\Flagged",
        "dormant" => "gnus-dormant",
        _ => "gnus-save",
    };
    let describe = |(number, _)| {
        let flags = sorted(fixture.scenario.marks_of(number).into_iter().map(flag));
        format!("M{number} {}", flags.join(" ")).trim_end().to_owned()
    };
    for folder in FOLDERS {
        let inside =
            places(fixture).into_iter().filter(|(_, group)| *group == format!("far:{folder}"));
        let expected = Vec::from_iter(inside.map(describe));
        // Cyrus adds this keyword to what is stored by JMAP.
        let contents =
            server.contents(folder).into_iter().map(|it| it.replace(" $hasattachment", ""));
        assert_eq!(sorted(contents), expected, "in {folder}; {}", fixture.case);
    }
}

/// Both engines find, in the same places, all the messages but one.
fn check_index(fixture: &Fixture, left_out: usize) {
    let [by_index, by_scan] = ["index", "scan"].map(|engine| {
        fixture.configure(engine);
        let search = format!("search in:anywhere body:soup not body:word{left_out}");
        // The plan is checked only now and then, since that costs a run.
        if left_out == 1
            && !["far:", "aside:"].iter().any(|it| fixture.scenario.end[1].starts_with(it))
        {
            let plan = fixture.run(&format!("{search} --explain"));
            assert!(plan.contains(&format!("  {engine}: ")), "{plan}");
        }
        fixture.rows(&search)
    });
    assert_eq!(by_index, by_scan, "{}", fixture.case);
    let numbers = BTreeSet::from_iter(places(fixture).into_iter().map(|(number, _)| number));
    let expected = numbers.into_iter().filter(|&it| it != left_out).map(|it| format!("M{it}"));
    let found = sorted(by_index.iter().map(|row| text(&row["subject"])));
    assert_eq!(found, Vec::from_iter(expected), "{}", fixture.case);
}
