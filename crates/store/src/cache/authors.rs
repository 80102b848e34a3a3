//! The authors that the overviews name: how much each has written, and since when.

use std::collections::HashMap;

use rusqlite::{Connection, params};
use topi_model::mail::Mailbox;
use topi_model::{Field, GroupId, Overview};

use super::Cache;
use crate::Result;
use crate::database::SqlResult;

/// What has come from one address, under any name.
#[derive(Clone, Debug, PartialEq)]
pub struct SeenAuthor {
    /// In lower case.
    pub address: String,
    pub articles: u32,
    pub names: u32,
    /// One of its names is the one that was asked for.
    pub has_name: bool,
    /// Seconds since 1970. Senders choose their dates, but not when their mail arrives.
    pub first_arrival: i64,
    pub first_date: i64,
}

fn as_json(groups: &[GroupId]) -> String {
    format!("{:?}", Vec::from_iter(groups.iter().map(|group| group.0)))
}

impl Cache {
    /// Everyone who wrote an article outside these groups, the most frequent first.
    pub fn authors(&self, except: &[GroupId]) -> Result<Vec<Mailbox>> {
        let except = as_json(except);
        self.0.read(|db| {
            db.prepare_cached(
                "SELECT name, address FROM authors
                 WHERE articles > 0 AND group_id NOT IN (SELECT value FROM json_each(?))
                 GROUP BY address, name ORDER BY sum(articles) DESC",
            )?
            .query_map([except], |row| Ok(Mailbox { name: row.get(0)?, address: row.get(1)? }))?
            .collect()
        })
    }

    /// The two `addresses`, and all that have used the name with this [`Mailbox::name_key`], outside
    /// these groups.
    pub fn namesakes(
        &self,
        name_key: Option<u64>,
        addresses: [&str; 2],
        except: &[GroupId],
    ) -> Result<Vec<SeenAuthor>> {
        let ([first, second], key) =
            (addresses.map(str::to_lowercase), name_key.map(u64::cast_signed));
        self.0.read(|db| {
            db.prepare_cached(
                "SELECT address, sum(articles), count(DISTINCT name_key), max(name_key IS ?1),
                        min(first_arrival), min(first_date)
                 FROM authors
                 WHERE address IN (SELECT address FROM authors WHERE name_key = ?1 UNION VALUES (?2), (?3))
                   AND articles > 0 AND group_id NOT IN (SELECT value FROM json_each(?4))
                 GROUP BY address ORDER BY sum(articles) DESC",
            )?
            .query_map(params![key, first, second, as_json(except)], |row| {
                Ok(SeenAuthor {
                    address: row.get(0)?,
                    articles: row.get(1)?,
                    names: row.get(2)?,
                    has_name: row.get(3)?,
                    first_arrival: row.get(4)?,
                    first_date: row.get(5)?,
                })
            })?
            .collect()
        })
    }
}

/// Adds `step` to the count of each article's author, and to that of a list that has rewritten its From.
pub(super) fn count<'a>(
    db: &Connection,
    group: GroupId,
    overviews: impl Iterator<Item = &'a Overview>,
    step: i64,
) -> SqlResult<()> {
    let mut counts: HashMap<&str, [i64; 3]> = HashMap::new();
    for overview in overviews {
        let came = if overview.arrival == 0 { overview.date } else { overview.arrival };
        let texts = [Field::From, Field::OriginalAuthor].map(|field| overview.get(field));
        for text in texts.into_iter().filter(|text| !text.is_empty()) {
            let [count, arrival, date] = counts.entry(text).or_insert([0, came, overview.date]);
            (*count, *arrival, *date) =
                (*count + step, came.min(*arrival), overview.date.min(*date));
        }
    }
    let mut add = db.prepare_cached(
        "INSERT INTO authors VALUES (?, ?, ?, ?4, ?, ?6, ?7) ON CONFLICT DO UPDATE SET
         articles = articles + ?4, first_arrival = min(first_arrival, ?6), first_date = min(first_date, ?7)",
    )?;
    for (from, [count, arrival, date]) in counts {
        let Mailbox { name, address } = Mailbox::parse_author(from);
        if !address.is_empty() {
            let key = Mailbox::name_key(&name).map(u64::cast_signed);
            add.execute(params![group.0, address.to_lowercase(), name, count, key, arrival, date])?;
        }
    }
    Ok(())
}
