//! Since when articles have been waiting for expiry.

use rusqlite::{Connection, params};
use topi_model::{GroupId, GroupMarks, Mark, NumberSet};

use super::State;
use crate::Result;
use crate::database::{Numbers, SqlResult};

struct Wait {
    row: i64,
    since: i64,
    numbers: NumberSet,
}

fn waits(db: &Connection, group: GroupId) -> SqlResult<Vec<Wait>> {
    let wait = |row: &rusqlite::Row| {
        let Numbers(numbers) = row.get(2)?;
        Ok(Wait { row: row.get(0)?, since: row.get(1)?, numbers })
    };
    db.prepare_cached("SELECT rowid, time, numbers FROM expiry_marks WHERE group_id = ?")?
        .query_map([group.0], wait)?
        .collect()
}

fn begin(db: &Connection, group: GroupId, numbers: &NumberSet) -> SqlResult<()> {
    if !numbers.is_empty() {
        db.prepare_cached("INSERT INTO expiry_marks VALUES (?, unixepoch(), ?)")?
            .execute(params![group.0, Numbers(numbers)])?;
    }
    Ok(())
}

fn end(db: &Connection, group: GroupId, numbers: &NumberSet) -> SqlResult<()> {
    if numbers.is_empty() {
        return Ok(());
    }
    for wait in waits(db, group)?.iter().filter(|wait| !wait.numbers.is_disjoint(numbers)) {
        let rest = &wait.numbers - numbers;
        if rest.is_empty() {
            db.execute("DELETE FROM expiry_marks WHERE rowid = ?", [wait.row])?;
        } else {
            let update = "UPDATE expiry_marks SET numbers = ? WHERE rowid = ?";
            db.execute(update, params![Numbers(&rest), wait.row])?;
        }
    }
    Ok(())
}

/// The wait begins when an article gets the expirable mark, whoever set it. It ends when the
/// article is made unread or kept, since under total expiry being read is that mark.
pub(super) fn follow_marks(
    db: &Connection,
    group: GroupId,
    before: &GroupMarks,
    after: &GroupMarks,
) -> SqlResult<()> {
    let gained = |mark| after.get(mark) - before.get(mark);
    let unread = before.get(Mark::Read) - after.get(Mark::Read);
    end(db, group, &(unread | gained(Mark::Ticked) | gained(Mark::Dormant)))?;
    begin(db, group, &gained(Mark::Expirable))
}

impl State {
    /// Makes `waiting` the articles of a group that wait. The wait of those that had none begins now.
    pub fn set_waiting(&self, group: GroupId, waiting: &NumberSet) -> Result<()> {
        let known = |db: &Connection| {
            Ok(waits(db, group)?.into_iter().fold(NumberSet::new(), |all, it| all | it.numbers))
        };
        if self.0.read(known)? == *waiting {
            return Ok(());
        }
        self.0.write(|db| {
            let known = known(db)?;
            end(db, group, &(&known - waiting))?;
            begin(db, group, &(waiting - known))
        })
    }

    /// The articles that have been waiting since `cutoff` or longer, in seconds since 1970.
    pub fn waiting_since(&self, group: GroupId, cutoff: i64) -> Result<NumberSet> {
        let (mut early, mut late) = (NumberSet::new(), NumberSet::new());
        for wait in self.0.read(|db| waits(db, group))? {
            *(if wait.since <= cutoff { &mut early } else { &mut late }) |= wait.numbers;
        }
        Ok(early - late)
    }
}
