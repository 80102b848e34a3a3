//! Recording changes, and remembering those that have yet to reach their store.

use std::time::UNIX_EPOCH;

use rusqlite::{Connection, params};
use topi_model::{
    ArticleId, GroupId, GroupName, Mark, MarkChange, MarkSet, Number, NumberSet, TagChange,
};

use super::State;
use super::sets::Sets;
use crate::Result;
use crate::database::{Numbers, SqlResult};

#[derive(Clone, Debug, PartialEq)]
pub enum Filing {
    Copy(GroupName),
    Move(GroupName),
    /// Move to a folder, such as an account's Archive, that is made first if it is missing.
    FileAway(GroupName),
    /// Move to the trash. Which trash is settled when the move is carried out.
    Delete,
    /// Delete for good.
    Purge,
}

impl Filing {
    pub fn target(&self) -> Option<&GroupName> {
        match self {
            Self::Copy(to) | Self::Move(to) | Self::FileAway(to) => Some(to),
            Self::Delete | Self::Purge => None,
        }
    }

    /// Whether the article leaves its group.
    pub fn removes(&self) -> bool {
        !matches!(self, Self::Copy(_))
    }

    pub fn deletes(&self) -> bool {
        self.target().is_none()
    }
}

/// Why a copy, move or deletion leaves the journal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FilingOutcome {
    Done,
    /// The articles show again. A later deletion of them is dropped too, since it counted on the
    /// copy.
    Abandoned,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Action {
    Mark(Mark, bool),
    Tag(String, bool),
    File(Filing),
}

#[derive(Clone, Debug, PartialEq)]
pub struct JournalEntry {
    pub(super) id: i64,
    pub action: Action,
    /// The articles concerned. An entry that files has just one.
    pub numbers: NumberSet,
    /// What the article was when the user chose it, if it has an id.
    pub message_id: Option<String>,
    /// An earlier try may have made a copy, with this number or a higher one.
    pub attempt: Option<Number>,
    /// Expiry chose the article, so it is to stay if it turns out to be wanted.
    pub is_expiry: bool,
    /// When it was asked for, in microseconds since 1970. One command's entries have one time.
    pub made: i64,
}

/// The time for [`JournalEntry::made`].
pub fn microseconds_now() -> i64 {
    UNIX_EPOCH.elapsed().map_or(0, |since| since.as_micros() as i64)
}

impl JournalEntry {
    pub(super) fn new(action: Action, numbers: NumberSet) -> Self {
        let made = microseconds_now();
        Self { id: 0, action, numbers, message_id: None, attempt: None, is_expiry: false, made }
    }

    pub fn filing(&self) -> Option<&Filing> {
        if let Action::File(filing) = &self.action { Some(filing) } else { None }
    }

    pub fn mark_change(&self, group: GroupId) -> Option<MarkChange> {
        let Action::Mark(mark, on) = self.action else { return None };
        Some(MarkChange { group, numbers: self.numbers.clone(), mark, on })
    }

    pub fn tag_change(&self, group: GroupId) -> Option<TagChange> {
        let Action::Tag(tag, on) = &self.action else { return None };
        Some(TagChange { group, numbers: self.numbers.clone(), tag: tag.clone(), on: *on })
    }

    pub(super) fn insert(&self, db: &Connection, group: GroupId) -> SqlResult<()> {
        let (action, argument) = match &self.action {
            Action::Mark(mark, on) => (if *on { "mark" } else { "unmark" }, mark.name().into()),
            Action::Tag(tag, on) => (if *on { "tag" } else { "untag" }, tag.clone()),
            Action::File(filing) if self.is_expiry => {
                ("expire", filing.target().map(GroupName::to_string).unwrap_or_default())
            }
            Action::File(Filing::Copy(to)) => ("copy", to.to_string()),
            Action::File(Filing::Move(to)) => ("move", to.to_string()),
            Action::File(Filing::FileAway(to)) => ("file", to.to_string()),
            Action::File(Filing::Delete) => ("delete", String::new()),
            Action::File(Filing::Purge) => ("purge", String::new()),
        };
        let insert = "INSERT INTO journal (group_id, action, argument, numbers, message_id, attempt, made) VALUES (?, ?, ?, ?, ?, ?, ?)";
        db.prepare_cached(insert)?
            .execute(params![
                group.0,
                action,
                argument,
                Numbers(&self.numbers),
                self.message_id,
                self.attempt,
                self.made
            ])
            .map(drop)
    }
}

pub(super) fn pending(db: &Connection, group: GroupId) -> SqlResult<Vec<JournalEntry>> {
    let select = "SELECT id, action, argument, numbers, message_id, attempt, made FROM journal WHERE group_id = ? ORDER BY id";
    let entry = |row: &rusqlite::Row| {
        let (name, argument) = (row.get_ref(1)?.as_str()?, row.get_ref(2)?.as_str()?);
        let action = match name {
            "mark" | "unmark" => {
                Mark::from_name(argument).map(|mark| Action::Mark(mark, name == "mark"))
            }
            "tag" | "untag" => Some(Action::Tag(argument.into(), name == "tag")),
            "file" => GroupName::parse(argument).map(Filing::FileAway).map(Action::File),
            "copy" => GroupName::parse(argument).map(Filing::Copy).map(Action::File),
            "delete" | "expire" if argument.is_empty() => Some(Action::File(Filing::Delete)),
            "purge" => Some(Action::File(Filing::Purge)),
            "move" | "expire" => GroupName::parse(argument).map(Filing::Move).map(Action::File),
            _ => None,
        };
        let action = action
            .ok_or_else(|| rusqlite::Error::InvalidColumnName(format!("{name} {argument}")))?;
        let Numbers(numbers) = row.get(3)?;
        Ok(JournalEntry {
            id: row.get(0)?,
            action,
            numbers,
            message_id: row.get(4)?,
            attempt: row.get(5)?,
            is_expiry: name == "expire",
            made: row.get(6)?,
        })
    };
    db.prepare_cached(select)?.query_map([group.0], entry)?.collect()
}

/// The articles that wait to be moved or deleted.
pub(super) fn leaving(db: &Connection, group: GroupId) -> SqlResult<NumberSet> {
    let mut select = db.prepare_cached(
        "SELECT numbers FROM journal WHERE group_id = ? AND action IN ('move', 'file', 'delete', 'purge', 'expire')",
    )?;
    let mut sets = select.query_map([group.0], |row| row.get::<_, Numbers<NumberSet>>(0))?;
    sets.try_fold(NumberSet::new(), |all, set| Ok(all | set?.0))
}

pub(super) fn delete(db: &Connection, entry: &JournalEntry) -> SqlResult<()> {
    db.prepare_cached("DELETE FROM journal WHERE id = ?")?.execute([entry.id]).map(drop)
}

/// Leaves the marks and articles as if the group's waiting changes had never been asked for.
pub(super) fn withdraw(db: &Connection, group: GroupId) -> SqlResult<Vec<JournalEntry>> {
    Sets::update(db, group, |sets| {
        let entries = pending(db, group)?;
        for entry in &entries {
            if let Action::Mark(mark, _) = entry.action {
                *sets.marks.get_mut(mark) -= &entry.numbers;
                *sets.marks.get_mut(mark) |= sets.reported.get(mark) & &entry.numbers;
            }
            if let Action::Tag(tag, _) = &entry.action {
                sets.forget_tag_change(tag, &entry.numbers);
            }
            delete(db, entry)?;
        }
        Ok(entries)
    })
}

impl State {
    /// Makes the changes, durably and as one. Those that `is_for_store` also enter the journal.
    pub fn change_marks(
        &self,
        changes: &[MarkChange],
        is_for_store: impl Fn(&MarkChange) -> bool,
    ) -> Result<()> {
        self.0.write(|db| {
            for of_group in changes.chunk_by(|a, b| a.group == b.group) {
                Sets::update(db, of_group[0].group, |sets| {
                    for change in of_group {
                        sets.marks.apply(change);
                    }
                    for change in of_group.iter().filter(|change| is_for_store(change)) {
                        JournalEntry::new(
                            Action::Mark(change.mark, change.on),
                            change.numbers.clone(),
                        )
                        .insert(db, change.group)?;
                    }
                    Ok(())
                })?;
            }
            Ok(())
        })
    }

    /// Journals `filing` for each article, given with its Message-ID. Those that leave are hidden
    /// at once.
    pub fn file_articles(
        &self,
        filing: &Filing,
        is_expiry: bool,
        articles: &[(ArticleId, Option<String>)],
    ) -> Result<()> {
        let made = microseconds_now();
        self.0.write(|db| {
            for of_group in articles.chunk_by(|a, b| a.0.group == b.0.group) {
                Sets::update(db, of_group[0].0.group, |_| {
                    for (id, message_id) in of_group {
                        let entry =
                            JournalEntry::new(Action::File(filing.clone()), [id.number].into());
                        JournalEntry { message_id: message_id.clone(), is_expiry, made, ..entry }
                            .insert(db, id.group)?;
                    }
                    Ok(())
                })?;
            }
            Ok(())
        })
    }

    /// A group's waiting changes, oldest first.
    pub fn journal(&self, group: GroupId) -> Result<Vec<JournalEntry>> {
        self.0.read(|db| pending(db, group))
    }

    /// Empties a group's journal, and gives what was in it. The articles show as in their store.
    pub fn drop_journal(&self, group: GroupId) -> Result<Vec<JournalEntry>> {
        self.0.write(|db| withdraw(db, group))
    }

    /// Records that the store has taken these marks, except on the `failed` articles, which
    /// wait on. The `unkept` marks, which it cannot hold, stay in the state alone.
    pub fn settle_marks(
        &self,
        group: GroupId,
        entries: &[JournalEntry],
        failed: &NumberSet,
        unkept: MarkSet,
    ) -> Result<()> {
        self.0.write(|db| {
            Sets::update(db, group, |sets| {
                for entry in entries {
                    if let Some(change) =
                        entry.mark_change(group).filter(|change| !unkept.has(change.mark))
                    {
                        sets.reported.apply(&MarkChange {
                            numbers: (&entry.numbers & &sets.reported.present) - failed,
                            ..change
                        });
                    }
                    let left = &entry.numbers & failed;
                    if left.is_empty() {
                        delete(db, entry)?;
                    } else if left != entry.numbers {
                        db.execute(
                            "UPDATE journal SET numbers = ? WHERE id = ?",
                            params![Numbers(&left), entry.id],
                        )?;
                    }
                }
                Ok(())
            })
        })
    }

    /// Records, before a copy is first tried, the lowest number that the copy can get.
    pub fn note_attempt(&self, entries: &[JournalEntry], next_number: Number) -> Result<()> {
        self.0.write(|db| {
            let mut update = db.prepare_cached(
                "UPDATE journal SET attempt = ? WHERE id = ? AND attempt IS NULL",
            )?;
            for entry in entries {
                update.execute(params![next_number, entry.id])?;
            }
            Ok(())
        })
    }

    /// Takes filing off the journal.
    pub fn settle_filing(
        &self,
        group: GroupId,
        entries: &[JournalEntry],
        outcome: FilingOutcome,
    ) -> Result<()> {
        if entries.is_empty() {
            return Ok(());
        }
        self.0.write(|db| {
            Sets::update(db, group, |sets| {
                let mut failed = NumberSet::new();
                for entry in entries {
                    delete(db, entry)?;
                    match &entry.action {
                        _ if outcome == FilingOutcome::Abandoned => failed |= &entry.numbers,
                        Action::File(filing) if filing.removes() => {
                            sets.removed |= &entry.numbers;
                            *sets.marks.get_mut(Mark::Held) -= &entry.numbers;
                        }
                        _ => {}
                    }
                }
                let later = if failed.is_empty() { Vec::new() } else { pending(db, group)? };
                let deletes = |entry: &&JournalEntry| {
                    entry.filing().is_some_and(Filing::deletes)
                        && !entry.numbers.is_disjoint(&failed)
                };
                later.iter().filter(deletes).try_for_each(|entry| delete(db, entry))
            })
        })
    }
}
