//! What has changed in many mailboxes, in a number of requests that hardly grows with them.
//!
//! The server tells which messages have changed since a state. If it cannot, or if the changes do
//! not add up to what it counts in a mailbox, that mailbox is listed again. Its numbers stay.

use std::collections::{BTreeSet, HashMap, HashSet};

use serde_json::json;
use topi_model::{Control, GroupMarks, NumberSet};

use super::api::{Call, Emails};
use super::folders::{Folder, find, get_mailboxes};
use super::listing::by_arrival;
use super::numbers::{Table, Token};
use super::reply::{Answer, Changes, Email, Failure, Got, Id, typed};
use super::web::Repeat;
use super::{Jmap, keywords};
use crate::{Checked, Contents, GroupRef, Result};

const PROPERTIES: [&str; 2] = ["keywords", "receivedAt"];
const CHANGES_AT_ONCE: usize = 4096;
/// With more changes than so many calls bring, listing is as quick.
const MAX_CALLS_FOR_CHANGES: usize = 25;
/// Cyrus says `invalidArguments` of a state that it does not know.
const CANNOT_TELL: [&str; 3] = ["cannotCalculateChanges", "tooManyChanges", "invalidArguments"];

/// The messages that have changed between some state and this one.
struct Delta {
    state: String,
    ids: Vec<Id>,
}

enum Followed {
    To(Token, GroupMarks),
    MustList { is_renumbered: bool },
}

fn changes_since(state: &str) -> Call {
    ("Email/changes", json!({ "sinceState": state, "maxChanges": CHANGES_AT_ONCE }))
}

/// Cyrus, restored from a backup, reports no changes since a state that it has never had.
fn went_back(old: &str, new: &str) -> bool {
    matches!((old.parse::<u64>(), new.parse::<u64>()), (Ok(old), Ok(new)) if new < old)
}

/// Brings `table` and `marks` up to date for these messages. New ones are numbered by arrival.
fn take_in(
    folder: &Folder,
    ids: &[Id],
    emails: &Emails,
    table: &mut Table,
    marks: &mut GroupMarks,
) -> Answer<()> {
    let (mut inside, mut outside) = (Vec::new(), Vec::new());
    for id in ids {
        match emails.get(id) {
            Some(Err(failure)) => return Err(failure.clone()),
            Some(Ok(email)) if email.mailbox_ids.contains(&folder.id) => inside.push(email),
            _ => outside.push(id),
        }
    }
    inside.sort_by_cached_key(|email| email.arrival());
    let mut stale: NumberSet = outside.into_iter().filter_map(|id| table.remove(id)).collect();
    stale.extend(inside.iter().map(|email| table.add(&email.id)));
    marks.present -= &stale;
    marks.clear(&stale);
    for email in inside {
        keywords::record(marks, table.add(&email.id), &email.keywords);
    }
    Ok(())
}

/// `None` if nothing has changed.
fn contents(
    (group, known): &(GroupRef, GroupMarks),
    token: Token,
    marks: GroupMarks,
    is_renumbered: bool,
) -> Option<Contents> {
    let token = token.to_string();
    let has_changed = token != group.token || marks != *known;
    has_changed.then_some(Contents { token, marks, is_renumbered, is_capped: false })
}

impl Jmap {
    /// Follows the changes since `old` to their end. `None` if the server cannot tell them.
    fn delta(&self, old: &str, first: Answer, control: &Control) -> Result<Option<Delta>> {
        let (mut ids, mut answer) = (Vec::new(), typed::<Changes>(first));
        for _ in 0..MAX_CALLS_FOR_CHANGES {
            let changes = match answer {
                Ok(changes) if !went_back(old, &changes.new_state) => changes,
                Err(failure @ Failure::Refused(_)) if !failure.is(&CANNOT_TELL) => {
                    return Err(failure.into());
                }
                _ => break,
            };
            ids.extend([changes.created, changes.updated, changes.destroyed].concat());
            if !changes.has_more_changes {
                return Ok(Some(Delta { state: changes.new_state, ids }));
            }
            answer = self.api.call(changes_since(&changes.new_state), Repeat::Harmless, control)?;
        }
        Ok(None)
    }

    fn look_up<'a>(&self, ids: impl Iterator<Item = &'a Id>, control: &Control) -> Result<Emails> {
        let distinct = Vec::from_iter(HashSet::<&Id>::from_iter(ids).into_iter().cloned());
        self.api.emails(&distinct, &PROPERTIES, control)
    }

    /// Adds the changes `since` the group's token, if they are known, to its marks.
    fn follow(
        &self,
        folder: &Folder,
        (group, known): &(GroupRef, GroupMarks),
        since: Option<(&Token, &Delta)>,
        emails: &Emails,
    ) -> Result<Followed> {
        self.tables.with(folder.table, |table| {
            let is_renumbered = table.expect(group.token).is_err();
            let Some((before, delta)) = since.filter(|_| !is_renumbered) else {
                return Ok(Followed::MustList { is_renumbered });
            };
            let mut marks = GroupMarks::default();
            marks.adopt(known, &(table.present() & &known.present));
            take_in(folder, &delta.ids, emails, table, &mut marks)?;
            let count = marks.present.len().checked_add_signed(before.unlisted);
            Ok(if marks.present == table.present() && count == Some(folder.total) {
                Followed::To(table.token(before.unlisted, &delta.state), marks)
            } else {
                Followed::MustList { is_renumbered }
            })
        })
    }

    /// Lists whole mailboxes, and gives the marks of each with a token for `state`.
    pub(super) fn list_afresh(
        &self,
        folders: &[&Folder],
        state: &str,
        control: &Control,
    ) -> Result<Vec<Result<(Token, GroupMarks)>>> {
        let filled = folders.iter().filter(|folder| folder.total > 0);
        let queries = filled.map(|folder| by_arrival(json!({ "inMailbox": folder.id })));
        let mut listed = self.query_all(queries.collect(), control)?.into_iter();
        let mut lists = Vec::new();
        for folder in folders {
            let ids = if folder.total > 0 { listed.next() } else { None };
            lists.push(self.tables.with(folder.table, |table| {
                let mut ids = ids.transpose()?.unwrap_or_default();
                // What the list lacks is asked after by its id before it is taken for gone.
                let listed: HashSet<&Id> = ids.iter().collect();
                let missing =
                    Vec::from_iter(table.ids().filter(|id| !listed.contains(id)).cloned());
                ids.extend(missing);
                Ok(ids)
            }));
        }
        let emails = self.look_up(lists.iter().flatten().flatten(), control)?;
        let outcome = |(folder, ids): (&&Folder, Result<Vec<Id>>)| {
            self.tables.with(folder.table, |table| {
                let mut marks = GroupMarks::default();
                take_in(folder, &ids?, &emails, table, &mut marks)?;
                let unlisted = folder.total.wrapping_sub(marks.present.len()).cast_signed();
                Ok((table.token(unlisted, state), marks))
            })
        };
        Ok(folders.iter().zip(lists).map(outcome).collect())
    }

    pub(super) fn check_folders(
        &self,
        groups: &[(GroupRef, GroupMarks)],
        control: &Control,
    ) -> Result<Checked> {
        let tokens = Vec::from_iter(groups.iter().map(|(group, _)| Token::parse(group.token)));
        let states: BTreeSet<&str> = tokens.iter().flatten().map(|it| &*it.state).collect();
        // The state comes first, so that what changes during a listing is told again next time.
        let mut calls = vec![("Email/get", json!({ "ids": [], "properties": ["id"] }))];
        calls.push(get_mailboxes(None));
        calls.extend(states.iter().map(|state| changes_since(state)));
        let mut answers = self.api.call_all(calls, Repeat::Harmless, control)?;
        let now = typed::<Got<Email>>(answers.remove(0))?.state;
        let folders = self.take_folders(answers.remove(0), control)?;
        let mut deltas = HashMap::new();
        for (state, answer) in states.into_iter().zip(answers) {
            deltas.extend(self.delta(state, answer, control)?.map(|delta| (state, delta)));
        }
        let emails = self.look_up(deltas.values().flat_map(|delta| &delta.ids), control)?;

        let (mut checked, mut unlisted) = (Checked::new(), Vec::new());
        for (index, (group, token)) in groups.iter().zip(&tokens).enumerate() {
            let since = token.as_ref().and_then(|it| Some((it, deltas.get(&*it.state)?)));
            checked.push(find(&folders, group.0.name).and_then(|folder| {
                Ok(match self.follow(folder, group, since, &emails)? {
                    Followed::To(token, marks) => contents(group, token, marks, false),
                    Followed::MustList { is_renumbered } => {
                        unlisted.push(((index, is_renumbered), folder));
                        None
                    }
                })
            }));
        }
        let (places, folders): (Vec<_>, Vec<_>) = unlisted.into_iter().unzip();
        let listed = self.list_afresh(&folders, &now, control)?;
        for ((index, is_renumbered), outcome) in places.into_iter().zip(listed) {
            let changed = |(token, marks)| contents(&groups[index], token, marks, is_renumbered);
            checked[index] = outcome.map(changed);
        }
        Ok(checked)
    }
}
