//! The journal's entries, as they are named to the user.

use std::fmt;

use rusqlite::{Connection, Row};
use topi_model::text::counted;
use topi_model::{GroupId, GroupName, NumberSet};

use super::State;
use crate::Result;
use crate::database::{Numbers, SqlResult};

/// Of more articles than this, only the first numbers are named.
const NUMBERS_NAMED: usize = 10;

/// A change that has yet to reach its store.
#[derive(Clone, Debug, PartialEq)]
pub struct WaitingChange {
    pub group: GroupName,
    pub(super) action: String,
    /// The mark, or the group to file in.
    pub(super) argument: String,
    pub numbers: NumberSet,
    pub message_id: Option<String>,
}

impl WaitingChange {
    /// Reads the columns server, name, action, argument, numbers and message_id.
    pub(super) fn in_row(row: &Row) -> SqlResult<Self> {
        let (server, name, action, argument, Numbers(numbers), message_id) = row.try_into()?;
        Ok(Self { group: GroupName { server, name }, action, argument, numbers, message_id })
    }

    /// Whether it changes a mark or a tag.
    pub fn is_mark(&self) -> bool {
        matches!(&*self.action, "mark" | "unmark" | "tag" | "untag")
    }

    /// Whether the article leaves its group.
    pub fn removes(&self) -> bool {
        !self.is_mark() && self.action != "copy"
    }

    /// The group that it files in.
    pub fn target(&self) -> Option<GroupName> {
        GroupName::parse(&self.argument).filter(|_| !self.is_mark())
    }
}

/// Prints a line such as `move article 2 <a@example.org> to work:Done`, without the article's
/// group.
impl fmt::Display for WaitingChange {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { action, argument, numbers, message_id, .. } = self;
        let first = Vec::from_iter(numbers.iter().take(NUMBERS_NAMED).map(|it| it.to_string()));
        let noun = if numbers.len() == 1 { "article" } else { "articles" };
        write!(f, "{action} {noun} {}", first.join(", "))?;
        if let rest @ 1.. = numbers.len() - first.len() as u64 {
            write!(f, " and {}", counted(rest, "other"))?;
        }
        if let Some(id) = message_id {
            write!(f, " {id}")?;
        }
        if !argument.is_empty() {
            write!(f, " {} {argument}", if self.is_mark() { "as" } else { "to" })?;
        }
        Ok(())
    }
}

pub(super) fn all(db: &Connection) -> SqlResult<Vec<(GroupId, WaitingChange)>> {
    let select = "SELECT server, name, action, argument, numbers, message_id, group_id
        FROM journal JOIN groups ON groups.id = group_id ORDER BY journal.id";
    let change = |row: &Row| Ok((GroupId(row.get(6)?), WaitingChange::in_row(row)?));
    db.prepare_cached(select)?.query_map([], change)?.collect()
}

impl State {
    /// The waiting changes of every group, listed or not, oldest first.
    pub fn waiting_changes(&self) -> Result<Vec<(GroupId, WaitingChange)>> {
        self.0.read(all)
    }

    /// The groups that a group's waiting changes file in.
    pub fn filing_targets(&self, group: GroupId) -> Result<Vec<GroupName>> {
        let select = "SELECT DISTINCT argument FROM journal
            WHERE group_id = ? AND action NOT IN ('mark', 'unmark', 'tag', 'untag')";
        let arguments: Vec<String> = self.0.read(|db| {
            db.prepare_cached(select)?.query_map([group.0], |row| row.get(0))?.collect()
        })?;
        Ok(arguments.iter().filter_map(|argument| GroupName::parse(argument)).collect())
    }
}
