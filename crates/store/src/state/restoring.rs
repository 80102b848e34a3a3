//! Bringing a backup of the state up to date with the work log.

use std::collections::{BTreeSet, HashMap};

use rusqlite::{Connection, OptionalExtension, params};
use topi_model::{GroupId, Number};

use super::journal;
use super::sets::Sets;
use super::waiting::{self, WaitingChange};
use super::work_log::{Rows, TABLES, decoder};
use crate::database::{Numbers, SqlResult};

/// A new identity leaves the cache behind, whose numbers may be newer. Group ids given since then
/// must not be given again. An article that was saved from expiry since then may have its mark
/// back, so every wait starts afresh.
const AFTER_RESTORING: &str = "
    UPDATE meta SET value = lower(hex(randomblob(8))) WHERE name = 'identity';
    DELETE FROM meta WHERE name = 'work log';
    UPDATE sqlite_sequence SET seq = seq + 100000 WHERE name = 'groups';
    DELETE FROM expiry_marks;";

/// What became of the changes that were waiting.
#[derive(Default)]
pub struct JournalRecovery {
    pub kept: u64,
    pub lost: Vec<WaitingChange>,
    /// The work log was of no use. `lost` then has what waited when the backup was made.
    pub is_log_lost: bool,
}

/// The highest number that means in the backup what it meant when it was logged. A server's numbers
/// all do, since a renumbered group has a new id. Files that came later will be numbered anew.
fn highest_known(db: &Connection, group: GroupId, server: &str) -> SqlResult<Number> {
    let select =
        "SELECT token != '', (SELECT max(number + count - 1) FROM articles WHERE group_id = ?1)
        FROM groups WHERE id = ?1 AND server = ?2";
    let found = db.query_row(select, params![group.0, server], |row| row.try_into()).optional()?;
    Ok(match found {
        Some((_, Some(highest))) => highest,
        Some((true, None)) => Number::MAX,
        _ => 0,
    })
}

fn restore_journal<'a>(
    db: &Connection,
    rows: impl Iterator<Item = &'a str>,
) -> SqlResult<JournalRecovery> {
    let mut describe = db.prepare(
        "SELECT ?1 ->> 'server', ?1 ->> 'name', ?1 ->> 'action', ?1 ->> 'argument',
        unhex(?1 ->> 'numbers'), ?1 ->> 'message_id', ?1 ->> 'group_id'",
    )?;
    let mut insert = db.prepare(&decoder(db, "journal")?)?;
    let (mut salvage, mut known) = (JournalRecovery::default(), HashMap::new());
    for json in rows {
        let (change, group) = describe
            .query_row([json], |row| Ok((WaitingChange::in_row(row)?, GroupId(row.get(6)?))))?;
        // Expiry chooses again when the new wait is over.
        if change.action.starts_with("expire") {
            continue;
        }
        let highest = match known.get(&group) {
            Some(&highest) => highest,
            None => highest_known(db, group, &change.group.server)?,
        };
        known.insert(group, highest);
        let kept = change.numbers.range(..=highest).collect();
        let lost = &change.numbers - &kept;
        if lost != change.numbers {
            insert.execute([json])?;
            let update = "UPDATE journal SET numbers = ? WHERE id = ?";
            db.execute(update, params![Numbers(&kept), db.last_insert_rowid()])?;
            salvage.kept += 1;
        }
        if !lost.is_empty() {
            salvage.lost.push(WaitingChange { numbers: lost, ..change });
        }
    }
    for (group, _) in known.into_iter().filter(|&(_, highest)| highest > 0) {
        Sets::update(db, group, |sets| {
            let entries = journal::pending(db, group)?;
            for it in entries.iter().filter_map(|it| it.mark_change(group)) {
                sets.marks.apply(&it);
            }
            sets.merge_tags(db, group)
        })?;
    }
    Ok(salvage)
}

/// The backup's own journal may have been carried out, or taken back, long ago. It is never kept.
pub(super) fn bring_up_to_date(db: &Connection, log: Option<&Rows>) -> SqlResult<JournalRecovery> {
    let stale = waiting::all(db)?;
    for group in BTreeSet::from_iter(stale.iter().map(|&(group, _)| group)) {
        journal::withdraw(db, group)?;
    }
    db.execute_batch(AFTER_RESTORING)?;
    let Some(log) = log else {
        let lost = stale.into_iter().map(|(_, change)| change).collect();
        return Ok(JournalRecovery { kept: 0, lost, is_log_lost: true });
    };
    let rows_of = |table| log.iter().filter(move |row| row.0.0 == table).map(|row| row.1.as_str());
    for table in TABLES.into_iter().filter(|&table| table != "journal") {
        db.execute(&format!("DELETE FROM {table}"), [])?;
        let mut insert = db.prepare(&decoder(db, table)?)?;
        for json in rows_of(table) {
            insert.execute([json])?;
        }
    }
    restore_journal(db, rows_of("journal"))
}
