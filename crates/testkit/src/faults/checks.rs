//! What must be true after any fault.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::Value;

use super::letters::{COUNT, as_written};
use super::scenarios::Start;
use super::stage::{IMAP_FOLDERS, Stage, words};

fn sorted<T: Ord>(items: impl IntoIterator<Item = T>) -> Vec<T> {
    let mut items = Vec::from_iter(items);
    items.sort();
    items
}

fn text(value: &Value) -> &str {
    value.as_str().unwrap()
}

/// Each letter's number with each group that it should be in.
fn places(stage: &Stage) -> Vec<(usize, &'static str)> {
    let of_letter = |(groups, number): (&'static str, usize)| {
        groups.split_whitespace().map(move |group| (number, group))
    };
    stage.scenario.end.into_iter().zip(1..).flat_map(of_letter).collect()
}

fn groups(stage: &Stage) -> BTreeSet<&'static str> {
    places(stage).into_iter().map(|(_, group)| group).collect()
}

/// Does what a user would. A command that reported success is trusted, and not given again.
pub fn recover(stage: &Stage, was_acknowledged: bool) {
    // It may well have something to complain of.
    let ran = stage.home.run(&["sync"]);
    assert!(matches!(ran.status, 0 | 3), "{}; then sync: {ran:?}", stage.case);
    if !was_acknowledged {
        let again = stage.home.run(&words(stage.scenario.command));
        let had_ended = again.status == 1
            && stage.scenario.command.starts_with("folder delete")
            && again.stderr.contains("there is no group");
        assert!(again.status == 0 || had_ended, "{}; then again: {again:?}", stage.case);
    }
}

/// An append that was torn leaves the start of a message in a file, for the user to delete.
pub fn delete_torn_copy(stage: &Stage) {
    let is_appended_to =
        |group: &&str| ["box:", "folder:", "babyl:"].iter().any(|it| group.starts_with(it));
    for group in groups(stage).into_iter().filter(is_appended_to) {
        let is_torn = |row: &Value| {
            let stored = as_written(&stage.run(&format!("show --raw {group} {}", row["number"])));
            let is_start_of = |letter: &String| letter.starts_with(stored.trim_end());
            stage.letters.iter().any(|it| is_start_of(it) && it.trim_end() != stored.trim_end())
        };
        if let Some(torn) = stage.rows(&format!("list --all {group}")).into_iter().find(is_torn) {
            stage.run(&format!("delete -g {group} {}", torn["number"]));
        }
    }
}

pub fn check(stage: &Stage, random: &mut Rng) {
    if stage.scenario.is_sending() {
        return check_sent(stage);
    }
    check_places_and_marks(stage);
    check_bytes(stage);
    check_server(stage);
    check_origins(stage);
    if stage.stores().next().is_some() {
        check_index(stage, random.usize(1..=COUNT));
    }
}

/// Each letter went once and has its copy, or went at most once and is still a draft.
fn check_sent(stage: &Stage) {
    let (office, case) = (stage.post_office(), &stage.case);
    let unsent = stage.rows("queue");
    // A copy that cannot be filed is kept in the built-in archive, and the user is told.
    let spare = if case.contains("archive:unfiled") { " -g archive:unfiled" } else { "" };
    let copies = stage.rows(&format!("search * -g dir:b{spare}"));
    let read = |file: &String| as_written(&office.read(&format!("mail/{file}")));
    let sent = Vec::from_iter(office.files("mail").iter().map(read));
    for (letter, number) in stage.letters.iter().zip(1..) {
        let subject = format!("M{number}");
        let mails =
            Vec::from_iter(sent.iter().filter(|it| it.contains(&format!("Subject: {subject}"))));
        assert!(mails.len() <= 1, "{subject} went {} times; {case}", mails.len());
        let body = letter.split_once("\n\n").unwrap().1;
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

fn check_places_and_marks(stage: &Stage) {
    let mut found = Vec::new();
    for group in stage.rows("groups --all").iter().filter(|group| group["total"] != 0) {
        let group = text(&group["group"]);
        if group == "topi:guide" {
            continue;
        }
        for row in stage.rows(&format!("list --all {group}")) {
            let marks = row["marks"].as_array().unwrap().iter().map(text);
            let marks = sorted(marks.filter(|mark| !["recent", "held"].contains(mark)));
            found.push(format!("{} {group} {marks:?}", text(&row["subject"])));
        }
    }
    let describe =
        |(number, group)| format!("M{number} {group} {:?}", stage.scenario.marks_of(number));
    assert_eq!(sorted(found), sorted(places(stage).into_iter().map(describe)), "{}", stage.case);
}

fn check_bytes(stage: &Stage) {
    let sources: String = groups(stage).iter().map(|group| format!(" -g {group}")).collect();
    let offline = if stage.scenario.mentions("agent fetch") { "--unplugged" } else { "" };
    stage.run(&format!("{offline} export maildir out{sources}"));
    let read = |file: &String| as_written(&stage.home.read(&format!("out/{file}")));
    let found = sorted(stage.home.files("out").iter().map(read));
    let written = sorted(places(stage).iter().map(|(number, _)| stage.letters[number - 1].clone()));
    assert!(found == written, "a message has changed; {}", stage.case);
}

/// Whatever reached a trash still knows the way back.
fn check_origins(stage: &Stage) {
    let Start::Marked(origin) = stage.scenario.start else { return };
    if stage.scenario.name.contains("delet") {
        let trashed = stage.rows("trash");
        let is_known = |row: &Value| row["origin"] == origin && row["deleted"].is_string();
        assert!(trashed.iter().all(is_known), "{trashed:?}; {}", stage.case);
    }
}

/// As another client sees it.
fn check_server(stage: &Stage) {
    let Some(dovecot) = stage.dovecot() else { return };
    let flag = |mark| match mark {
        "read" => "\\Seen",
        "replied" => "\\Answered",
        "ticked" => "\\Flagged",
        "dormant" => "gnus-dormant",
        _ => "gnus-save",
    };
    let describe = |(number, _)| {
        let flags = sorted(stage.scenario.marks_of(number).into_iter().map(flag));
        format!("M{number} {}", flags.join(" ")).trim_end().to_owned()
    };
    for folder in IMAP_FOLDERS {
        let inside =
            places(stage).into_iter().filter(|(_, group)| *group == format!("far:{folder}"));
        let expected = Vec::from_iter(inside.map(describe));
        assert_eq!(sorted(dovecot.contents(folder)), expected, "in {folder}; {}", stage.case);
    }
}

/// Both engines find, in the same places, all the letters but one.
fn check_index(stage: &Stage, left_out: usize) {
    let [by_index, by_scan] = ["index", "scan"].map(|engine| {
        stage.configure(engine);
        let search = format!("search in:anywhere body:soup not body:word{left_out}");
        // Seldom, since it costs a run.
        if left_out == 1
            && !["far:", "aside:"].iter().any(|it| stage.scenario.end[1].starts_with(it))
        {
            let plan = stage.run(&format!("{search} --explain"));
            assert!(plan.contains(&format!("  {engine}: ")), "{plan}");
        }
        stage.rows(&search)
    });
    assert_eq!(by_index, by_scan, "{}", stage.case);
    let numbers = BTreeSet::from_iter(places(stage).into_iter().map(|(number, _)| number));
    let expected = numbers.into_iter().filter(|&it| it != left_out).map(|it| format!("M{it}"));
    let found = sorted(by_index.iter().map(|row| text(&row["subject"])));
    assert_eq!(found, Vec::from_iter(expected), "{}", stage.case);
}
