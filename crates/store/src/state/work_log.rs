//! A second, current copy of the work in hand: the journal, and what is noted of mail on its way.
//!
//! A backup's journal is up to a day old, and its deletions may have been taken back since. So each
//! change to these tables is also appended to a text file, and a restore takes them from there.
//! The file is written before the change is committed, so it is never behind. The state records its
//! length, and one of another length is written afresh.
//!
//! After the first line, each has a table, a row's id and that row as JSON, with tabs between them.
//! A deleted row has no JSON. The last line for a row counts.

use std::collections::BTreeMap;
use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;

use rusqlite::{Connection, OptionalExtension};

use crate::database::SqlResult;

pub(super) const TABLES: [&str; 4] = ["journal", "trash", "awaited_marks", "snoozed"];
const FIRST_LINE: &str = "topi work log 1\n";
/// The file is written afresh when it has doubled, and grown by this much besides.
const SLACK: u64 = 1 << 20;

/// The rows of each table, as JSON, by their ids.
pub(super) type Rows = BTreeMap<(String, i64), String>;

/// The rows that are written to the log.
#[derive(Clone, Copy)]
enum Which {
    All,
    Changed,
}

pub(crate) struct WorkLog {
    path: PathBuf,
    /// For each table, the SQL that makes JSON of a row.
    encoders: OnceLock<Vec<String>>,
}

/// Each column's name, and whether it holds bytes, which JSON has in hexadecimal.
fn columns(db: &Connection, table: &str) -> SqlResult<Vec<(String, bool)>> {
    db.prepare_cached("SELECT name, type = 'BLOB' FROM pragma_table_info(?)")?
        .query_map([table], |row| row.try_into())?
        .collect()
}

fn encoder(db: &Connection, table: &str) -> SqlResult<String> {
    let field = |(name, is_blob): (String, bool)| {
        if is_blob { format!("'{name}', hex(\"{name}\")") } else { format!("'{name}', \"{name}\"") }
    };
    let mut fields = Vec::from_iter(columns(db, table)?.into_iter().map(field));
    if table == "journal" {
        let of_group = |it| format!("'{it}', (SELECT {it} FROM groups WHERE groups.id = group_id)");
        fields.extend(["server", "name"].map(of_group));
    }
    Ok(format!("json_object({})", fields.join(", ")))
}

/// The statement that adds a row to `table`, given its JSON.
pub(super) fn decoder(db: &Connection, table: &str) -> SqlResult<String> {
    let value = |(name, is_blob): (String, bool)| {
        if is_blob { format!("unhex(?1 ->> '{name}')") } else { format!("?1 ->> '{name}'") }
    };
    let values = Vec::from_iter(columns(db, table)?.into_iter().map(value));
    Ok(format!("REPLACE INTO {table} VALUES ({})", values.join(", ")))
}

/// The SQL of the triggers that note each changed row. Filing that has left the journal must not
/// come back after a power failure, so its removal `is_urgent`.
fn triggers() -> String {
    let mut sql = "PRAGMA temp_store = MEMORY;
        CREATE TEMP TABLE IF NOT EXISTS unlogged (name TEXT, id INTEGER, is_urgent INTEGER);
        CREATE TEMP TRIGGER IF NOT EXISTS log_rename AFTER UPDATE OF server, name ON groups BEGIN
            INSERT INTO unlogged SELECT 'journal', id, 0 FROM journal WHERE group_id = new.id;
        END;"
        .to_owned();
    for table in TABLES {
        for (event, row) in [("INSERT", "new"), ("UPDATE", "new"), ("DELETE", "old")] {
            let is_urgent = match (table, event) {
                ("journal", "DELETE") => "old.action NOT IN ('mark', 'unmark', 'tag', 'untag')",
                _ => "0",
            };
            sql += &format!(
                "CREATE TEMP TRIGGER IF NOT EXISTS log_{table}_{event} AFTER {event} ON {table}
                BEGIN INSERT INTO unlogged VALUES ('{table}', {row}.id, {is_urgent}); END;"
            );
        }
    }
    sql
}

impl WorkLog {
    pub fn in_folder(folder: &Path) -> Self {
        Self { path: folder.join("work.log"), encoders: OnceLock::new() }
    }

    /// Sets up the triggers, before each transaction that writes. A process that only reads pays
    /// nothing.
    pub fn prepare(&self, db: &Connection) -> SqlResult<()> {
        if self.encoders.get().is_none() {
            db.execute_batch(&triggers())?;
            let encoders = TABLES.iter().map(|it| encoder(db, it)).collect::<SqlResult<_>>()?;
            self.encoders.get_or_init(|| encoders);
        }
        Ok(())
    }

    /// The lines of the changed rows, or of all.
    fn lines(&self, db: &Connection, which: Which) -> SqlResult<String> {
        let mut text = String::new();
        for (table, json) in TABLES.iter().zip(self.encoders.get().into_iter().flatten()) {
            let select = match which {
                Which::All => format!("SELECT id, {json} FROM {table}"),
                Which::Changed => format!(
                    "SELECT changed, coalesce((SELECT {json} FROM {table} WHERE id = changed), '')
                    FROM (SELECT DISTINCT id AS changed FROM unlogged WHERE name = '{table}')"
                ),
            };
            let mut select = db.prepare_cached(&select)?;
            let mut rows = select.query([])?;
            while let Some(row) = rows.next()? {
                let (id, json): (i64, &str) = (row.get(0)?, row.get_ref(1)?.as_str()?);
                text += &format!("{table}\t{id}\t{json}\n");
            }
        }
        Ok(text)
    }

    fn append(&self, text: &str, is_urgent: bool) -> io::Result<()> {
        let mut file = OpenOptions::new().append(true).open(&self.path)?;
        file.write_all(text.as_bytes())?;
        if is_urgent { file.sync_data() } else { Ok(()) }
    }

    /// Appends the changed rows, last in each transaction that writes. The transaction's lock keeps
    /// other processes from the file.
    pub fn record(&self, db: &Connection) -> SqlResult<()> {
        let noted: Option<String> = db
            .prepare_cached("SELECT value FROM meta WHERE name = 'work log'")?
            .query_row([], |row| row.get(0))
            .optional()?;
        let lengths = noted.as_ref().and_then(|text| {
            let (now, when_fresh) = text.split_once(' ')?;
            Some((now.parse::<u64>().ok()?, when_fresh.parse::<u64>().ok()?))
        });
        let lengths = lengths.filter(|&(now, when_fresh)| {
            now <= when_fresh * 2 + SLACK && self.path.metadata().is_ok_and(|it| it.len() == now)
        });
        let is_urgent: Option<bool> = db
            .prepare_cached("SELECT max(is_urgent) FROM unlogged")?
            .query_row([], |row| row.get(0))?;
        let written = match (lengths, is_urgent) {
            (Some(_), None) => return Ok(()),
            (Some((now, when_fresh)), Some(is_urgent)) => {
                let text = self.lines(db, Which::Changed)?;
                self.append(&text, is_urgent).map(|()| (now + text.len() as u64, when_fresh))
            }
            (None, _) => {
                let text = FIRST_LINE.to_owned() + &self.lines(db, Which::All)?;
                let length = text.len() as u64;
                topi_system::files::replace(&self.path, &[text.as_bytes()])
                    .map(|()| (length, length))
            }
        };
        match written {
            Ok((now, when_fresh)) => {
                db.prepare_cached("REPLACE INTO meta VALUES ('work log', ?)")?
                    .execute([format!("{now} {when_fresh}")])?;
            }
            // No copy is better than a stale one, and the change itself may still find room.
            Err(_) => drop(fs::remove_file(&self.path)),
        }
        db.prepare_cached("DELETE FROM unlogged")?.execute([]).map(drop)
    }

    /// `None` if the file is missing or damaged, since any line may be the one that takes back a
    /// deletion. A last line that was cut off is of a change that never happened.
    pub(super) fn read(&self) -> Option<Rows> {
        let bytes = fs::read(&self.path).ok()?;
        let whole = &bytes[..=bytes.iter().rposition(|&byte| byte == b'\n')?];
        let mut rows = Rows::new();
        for line in str::from_utf8(whole).ok()?.strip_prefix(FIRST_LINE)?.lines() {
            let (table, rest) = line.split_once('\t').filter(|it| TABLES.contains(&it.0))?;
            let (id, json) = rest.split_once('\t')?;
            let key = (table.to_owned(), id.parse().ok()?);
            if json.is_empty() {
                rows.remove(&key);
            } else {
                serde_json::from_str::<serde_json::Map<_, _>>(json).ok()?;
                rows.insert(key, json.into());
            }
        }
        Some(rows)
    }

    pub(super) fn exists(&self) -> bool {
        self.path.exists()
    }
}
