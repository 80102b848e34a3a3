//! Loading and saving a group's sets of article numbers.

use std::collections::BTreeMap;
use std::sync::Arc;

use rusqlite::{Connection, Row, params};
use topi_model::{GroupId, GroupMarks, Mark, NumberSet};

use super::{State, expiry, journal};
use crate::Result;
use crate::database::{Numbers, SqlResult};

/// From this many groups on, reading all sets is quicker than asking for each group's.
const MANY_GROUPS: usize = 100;

#[derive(Clone, Default)]
pub(super) struct Sets {
    /// What the user sees. Its articles and tags follow from the rest.
    pub marks: GroupMarks,
    /// What the store had when last asked. Only a difference from this is news.
    pub reported: GroupMarks,
    /// The articles that are gone from the store, but held here.
    pub outlived: NumberSet,
    /// The articles that topi has removed, though the store may still list them as deleted.
    pub removed: NumberSet,
    /// The articles with each of the registry's marks, which users see as tags.
    pub registered: BTreeMap<String, NumberSet>,
    /// The keywords that articles have here, and that their store lacks so far or cannot hold.
    pub keywords: BTreeMap<String, NumberSet>,
    /// The keywords that the user has taken off, though the store may still report them.
    pub untagged: BTreeMap<String, NumberSet>,
}

fn read_row<'a>(row: &'a Row) -> SqlResult<(&'a str, &'a str, NumberSet)> {
    let Numbers(numbers) = row.get(2)?;
    Ok((row.get_ref(0)?.as_str()?, row.get_ref(1)?.as_str()?, numbers))
}

/// Adds what the user sees of a row.
fn show(marks: &mut GroupMarks, kind: &str, name: &str, numbers: NumberSet) {
    match (kind, name) {
        ("articles", "present") => marks.present = numbers,
        ("mark", _) if let Some(mark) = Mark::from_name(name) => *marks.get_mut(mark) = numbers,
        ("tag" | "registry" | "keyword", _) => {
            *marks.tags.entry(name.into()).or_default() |= numbers
        }
        _ => {}
    }
}

/// Takes away a tag that the user has taken off. This comes after all rows have been shown.
fn hide(marks: &mut GroupMarks, tag: &str, numbers: &NumberSet) {
    if let Some(having) = marks.tags.get_mut(tag) {
        *having -= numbers;
        if having.is_empty() {
            marks.tags.remove(tag);
        }
    }
}

impl Sets {
    pub fn load(db: &Connection, group: GroupId) -> SqlResult<Self> {
        let mut sets = Self::default();
        let mut select =
            db.prepare_cached("SELECT kind, name, numbers FROM sets WHERE group_id = ?")?;
        let mut rows = select.query([group.0])?;
        while let Some(row) = rows.next()? {
            let (kind, name, numbers) = read_row(row)?;
            match (kind, name, Mark::from_name(name)) {
                ("articles", "reported", _) => sets.reported.present = numbers,
                ("articles", "outlived", _) => sets.outlived = numbers,
                ("articles", "removed", _) => sets.removed = numbers,
                ("reported", _, Some(mark)) => *sets.reported.get_mut(mark) = numbers,
                _ => {
                    match kind {
                        "tag" => drop(sets.reported.tags.insert(name.into(), numbers.clone())),
                        "registry" => drop(sets.registered.insert(name.into(), numbers.clone())),
                        "keyword" => drop(sets.keywords.insert(name.into(), numbers.clone())),
                        "untagged" => drop(sets.untagged.insert(name.into(), numbers.clone())),
                        _ => {}
                    }
                    show(&mut sets.marks, kind, name, numbers);
                }
            }
        }
        for (tag, numbers) in &sets.untagged {
            hide(&mut sets.marks, tag, numbers);
        }
        Ok(sets)
    }

    fn rows(&self) -> BTreeMap<(&str, &str), &NumberSet> {
        let articles = [
            ("present", &self.marks.present),
            ("reported", &self.reported.present),
            ("outlived", &self.outlived),
            ("removed", &self.removed),
        ];
        let mut rows =
            BTreeMap::from(articles.map(|(name, numbers)| (("articles", name), numbers)));
        for mark in Mark::ALL {
            rows.insert(("mark", mark.name()), self.marks.get(mark));
            rows.insert(("reported", mark.name()), self.reported.get(mark));
        }
        for (kind, tags) in [
            ("tag", &self.reported.tags),
            ("registry", &self.registered),
            ("keyword", &self.keywords),
            ("untagged", &self.untagged),
        ] {
            rows.extend(tags.iter().map(|(tag, numbers)| ((kind, tag.as_str()), numbers)));
        }
        rows
    }

    /// Loads, lets `edit` work on the sets and the journal, and writes what has changed.
    pub fn update<T>(
        db: &Connection,
        group: GroupId,
        edit: impl FnOnce(&mut Self) -> SqlResult<T>,
    ) -> SqlResult<T> {
        let before = Self::load(db, group)?;
        let mut after = before.clone();
        let outcome = edit(&mut after)?;
        after.outlived &= after.marks.get(Mark::Held);
        after.marks.present = (&after.reported.present | &after.outlived)
            - &after.removed
            - journal::leaving(db, group)?;
        expiry::follow_marks(db, group, &before.marks, &after.marks)?;
        let (old, new) = (before.rows(), after.rows());
        for (kind, name) in old.keys().filter(|row| !new.contains_key(row)) {
            db.execute(
                "DELETE FROM sets WHERE group_id = ? AND kind = ? AND name = ?",
                params![group.0, kind, name],
            )?;
        }
        for ((kind, name), numbers) in
            new.iter().filter(|(row, numbers)| old.get(row) != Some(numbers))
        {
            db.prepare_cached("REPLACE INTO sets VALUES (?, ?, ?, ?)")?.execute(params![
                group.0,
                kind,
                name,
                Numbers(*numbers)
            ])?;
        }
        let revise =
            "UPDATE groups SET revision = revision + 1 WHERE id = ? AND (? OR revision = 0)";
        db.prepare_cached(revise)?.execute(params![group.0, old != new])?;
        Ok(outcome)
    }
}

impl State {
    pub fn marks(&self, group: GroupId) -> Result<GroupMarks> {
        self.0.read(|db| Ok(Sets::load(db, group)?.marks))
    }

    /// The marks of distinct groups at one moment, in their order.
    pub fn marks_of(&self, groups: &[GroupId]) -> Result<Vec<Arc<GroupMarks>>> {
        const SEEN: &str = "SELECT kind, name, numbers, group_id FROM sets
            WHERE kind != 'reported' AND (kind != 'articles' OR name = 'present')";
        let mut all = Vec::from_iter(groups.iter().map(|_| Arc::default()));
        let mut untagged = Vec::new();
        let mut take = |index: usize, row: &Row| {
            match read_row(row)? {
                ("untagged", tag, numbers) => untagged.push((index, tag.to_owned(), numbers)),
                (kind, name, numbers) => show(Arc::make_mut(&mut all[index]), kind, name, numbers),
            }
            SqlResult::Ok(())
        };
        if groups.len() >= MANY_GROUPS {
            let indexes: foldhash::HashMap<_, _> = groups.iter().map(|id| id.0).zip(0..).collect();
            self.0.read(|db| {
                let mut select = db.prepare(SEEN)?;
                let mut rows = select.query([])?;
                while let Some(row) = rows.next()? {
                    if let Some(&index) = indexes.get(&row.get(3)?) {
                        take(index, row)?;
                    }
                }
                Ok(())
            })?;
        } else if !groups.is_empty() {
            self.0.read(|db| {
                let mut select = db.prepare_cached(&format!("{SEEN} AND group_id = ?"))?;
                for (index, id) in groups.iter().enumerate() {
                    let mut rows = select.query([id.0])?;
                    while let Some(row) = rows.next()? {
                        take(index, row)?;
                    }
                }
                Ok(())
            })?;
        }
        for (index, tag, numbers) in untagged {
            hide(Arc::make_mut(&mut all[index]), &tag, &numbers);
        }
        Ok(all)
    }

    /// What the store had when last asked.
    pub fn reported(&self, group: GroupId) -> Result<GroupMarks> {
        self.0.read(|db| Ok(Sets::load(db, group)?.reported))
    }

    /// The articles with each keyword, whether their store holds it or topi does.
    pub fn keywords(&self, group: GroupId) -> Result<GroupMarks> {
        let Sets { mut reported, keywords, untagged, .. } =
            self.0.read(|db| Sets::load(db, group))?;
        for (keyword, numbers) in keywords {
            *reported.tags.entry(keyword).or_default() |= numbers;
        }
        for (keyword, numbers) in untagged {
            hide(&mut reported, &keyword, &numbers);
        }
        Ok(reported)
    }

    /// Takes out numbers that were only assumed to be on the server.
    pub fn take_gaps(&self, group: GroupId, gaps: &NumberSet) -> Result<()> {
        self.0.write(|db| {
            Sets::update(db, group, |sets| {
                sets.reported.present -= gaps;
                Ok(())
            })
        })
    }
}
