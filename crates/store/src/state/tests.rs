use tempfile::TempDir;
use topi_model::{GroupId, Level, Listed, Listing, Mark, MarkChange, MarkSet, Number, NumberSet};

use super::*;
use crate::Error;

pub const GROUP: GroupId = GroupId(1);

pub fn state() -> (TempDir, State) {
    let folder = TempDir::new().unwrap();
    let state = State::open(folder.path()).unwrap();
    state.found_groups("s", &[("g".into(), "")], Level::SUBSCRIBED, GroupList::Complete).unwrap();
    (folder, state)
}

/// Each letter is an article's key; a capital means that the store has it as read.
fn list(state: &State, letters: &str) -> Vec<Number> {
    let keys = letters.to_ascii_lowercase().into_bytes();
    let listed = |(key, letter): (_, char)| {
        let marks = if letter.is_uppercase() { Mark::Read.into() } else { MarkSet::NONE };
        Listed { key, marks, ..Listed::default() }
    };
    state
        .take_listing(GROUP, &keys.chunks(1).zip(letters.chars()).map(listed).collect(), |_| ())
        .unwrap()
}

fn mark_read(state: &State, numbers: &[Number], on: bool, for_store: bool) {
    let change =
        MarkChange { group: GROUP, numbers: numbers.iter().collect(), mark: Mark::Read, on };
    state.change_marks(&[change], |_| for_store).unwrap();
}

fn read(state: &State) -> Vec<Number> {
    state.marks(GROUP).unwrap().with(Mark::Read).iter().collect()
}

#[test]
fn a_large_listing_tells_its_numbers_while_they_are_written() {
    let (_folder, state) = state();
    let keys = Vec::from_iter((1..=6000_u32).map(u32::to_le_bytes));
    let listing = Listing::from_iter(keys.iter().zip(1..).map(|(key, number)| {
        let marks = if number % 1000 < 2 { Mark::Read.into() } else { MarkSet::NONE };
        Listed { key, marks, ..Listed::default() }
    }));
    let mut early = Vec::new();
    let numbers = state.take_listing(GROUP, &listing, |it| early = it.to_vec()).unwrap();
    assert_eq!((&numbers, &early), (&Vec::from_iter(1..=6000), &numbers));
    assert_eq!(read(&state)[..4], [1, 1000, 1001, 2000]);
    assert_eq!(state.take_listing(GROUP, &listing, |_| panic!("none is new")).unwrap(), numbers);
}

#[test]
fn numbers_are_never_reused_and_marks_wait_for_an_article_to_return() {
    let (_folder, state) = state();
    assert_eq!(list(&state, "abc"), [1, 2, 3]);
    mark_read(&state, &[3], true, false);
    assert_eq!((list(&state, "da"), read(&state)), (vec![4, 1], vec![]));
    assert_eq!((list(&state, "c"), read(&state)), (vec![3], vec![3]));
}

#[test]
fn marks_kept_here_give_way_only_to_a_change_in_the_store() {
    let (_folder, state) = state();
    list(&state, "aBc");
    mark_read(&state, &[1], true, false);
    mark_read(&state, &[2], false, false);
    list(&state, "aBC");
    assert_eq!(read(&state), [1, 3]);
}

#[test]
fn the_journal_outlives_a_restart_and_wins_until_it_is_settled() {
    let (folder, state) = state();
    list(&state, "ab");
    mark_read(&state, &[1, 2], true, true);
    drop(state);
    let state = State::open(folder.path()).unwrap();
    list(&state, "ab");
    assert_eq!(read(&state), [1, 2]);
    state
        .settle_marks(GROUP, &state.journal(GROUP).unwrap(), &NumberSet::from([2]), MarkSet::NONE)
        .unwrap();
    assert_eq!(state.journal(GROUP).unwrap()[0].numbers, NumberSet::from([2]));
    list(&state, "ab");
    assert_eq!(read(&state), [2], "another program made the first unread again");
}

#[test]
fn an_article_on_its_way_out_is_hidden_and_returns_if_that_fails() {
    let (_folder, state) = state();
    list(&state, "ab");
    state
        .file_articles(&Filing::Delete, false, &[(topi_model::ArticleId::new(GROUP, 1), None)])
        .unwrap();
    list(&state, "ab");
    assert_eq!(state.marks(GROUP).unwrap().present, NumberSet::from([2]));
    state.settle_filing(GROUP, &state.journal(GROUP).unwrap(), FilingOutcome::Abandoned).unwrap();
    assert_eq!(state.marks(GROUP).unwrap().present, NumberSet::from([1, 2]));
}

#[test]
fn a_database_from_a_newer_version_is_refused() {
    let (folder, state) = state();
    state.0.write(|db| db.pragma_update(None, "user_version", 99)).unwrap();
    assert!(matches!(State::open(folder.path()), Err(Error::TooNew { .. })));
}

#[test]
fn many_groups_have_the_marks_that_each_has_alone() {
    let (_folder, state) = state();
    let names = Vec::from_iter((0..130).map(|number| (format!("g{number}"), "")));
    state.found_groups("t", &names, Level::SUBSCRIBED, GroupList::Complete).unwrap();
    list(&state, "aBc");
    let ids = Vec::from_iter(state.groups().unwrap().iter().rev().map(|group| group.id));
    let change = |(&group, mark): (&GroupId, Mark)| MarkChange {
        group,
        numbers: [group.0].into(),
        mark,
        on: true,
    };
    let changes = Vec::from_iter(ids.iter().zip(Mark::ALL.into_iter().cycle()).map(change));
    state.change_marks(&changes, |_| false).unwrap();
    for some in [&ids[5..], &ids[120..]] {
        let together = state.marks_of(some).unwrap();
        assert_eq!(together.last().unwrap().present, [1, 2, 3].into());
        for (&id, marks) in some.iter().zip(together) {
            assert_eq!(*marks, state.marks(id).unwrap());
        }
    }
}
