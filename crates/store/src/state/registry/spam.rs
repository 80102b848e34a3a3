//! What spam filters were taught, spent hashcash, and the articles that NoCeM hides.

use std::collections::{BTreeMap, HashSet};

use rusqlite::{Connection, OptionalExtension, params};

use crate::Result;
use crate::database::SqlResult;
use crate::state::State;

/// The built-in filter's name among the lessons.
pub const BUILT_IN_FILTER: &str = "stat";
/// The token that every message has, so that its counts are those of all messages.
const COMMON_TOKEN: i64 = 0;

/// A count of spam messages and one of ham messages.
pub type TokenCounts = (u32, u32);

fn lesson(db: &Connection, filter: &str, message: i64) -> SqlResult<Option<bool>> {
    db.prepare_cached("SELECT is_spam FROM spam_lessons WHERE filter = ? AND message = ?")?
        .query_row(params![filter, message], |row| row.get(0))
        .optional()
}

fn set_lesson(db: &Connection, filter: &str, message: i64, is_spam: Option<bool>) -> SqlResult<()> {
    db.prepare_cached("DELETE FROM spam_lessons WHERE filter = ? AND message = ?")?
        .execute(params![filter, message])?;
    if let Some(is_spam) = is_spam {
        db.prepare_cached("INSERT INTO spam_lessons VALUES (?, ?, ?)")?
            .execute(params![filter, message, is_spam])?;
    }
    Ok(())
}

fn counts(db: &Connection, token: i64) -> SqlResult<TokenCounts> {
    let mut select = db.prepare_cached("SELECT spam, ham FROM spam_tokens WHERE hash = ?")?;
    let found = select.query_row([token], |row| Ok((row.get(0)?, row.get(1)?)));
    Ok(found.optional()?.unwrap_or_default())
}

impl State {
    /// Whether the filter was taught that the message is spam, if it was taught anything.
    pub fn lesson(&self, filter: &str, message: i64) -> Result<Option<bool>> {
        self.0.read(|db| lesson(db, filter, message))
    }

    pub fn set_lessons(&self, filter: &str, messages: &[i64], is_spam: Option<bool>) -> Result<()> {
        self.0.write(|db| messages.iter().try_for_each(|&it| set_lesson(db, filter, it, is_spam)))
    }

    /// Counts the messages' tokens as `is_spam` says, and no longer as they were counted before.
    pub fn count_tokens(&self, messages: &[(i64, Vec<u64>)], is_spam: Option<bool>) -> Result<()> {
        self.0.write(|db| {
            let mut changes: BTreeMap<i64, (i64, i64)> = BTreeMap::new();
            for (message, tokens) in messages {
                let before = lesson(db, BUILT_IN_FILTER, *message)?;
                let step =
                    |class| i64::from(is_spam == Some(class)) - i64::from(before == Some(class));
                for token in tokens.iter().map(|token| token.cast_signed()).chain([COMMON_TOKEN]) {
                    let (spam, ham) = changes.entry(token).or_default();
                    (*spam, *ham) = (*spam + step(true), *ham + step(false));
                }
                set_lesson(db, BUILT_IN_FILTER, *message, is_spam)?;
            }
            let mut change = db.prepare(
                "INSERT INTO spam_tokens VALUES (?1, max(?2, 0), max(?3, 0))
                ON CONFLICT DO UPDATE SET spam = max(spam + ?2, 0), ham = max(ham + ?3, 0)",
            )?;
            for (token, (spam, ham)) in &changes {
                change.execute([token, spam, ham])?;
            }
            Ok(())
        })
    }

    /// The counts of all messages, and of those with each of the tokens.
    pub fn token_counts(&self, tokens: &[u64]) -> Result<(TokenCounts, Vec<TokenCounts>)> {
        self.0.read(|db| {
            let each = tokens.iter().map(|token| counts(db, token.cast_signed()));
            Ok((counts(db, COMMON_TOKEN)?, each.collect::<SqlResult<_>>()?))
        })
    }

    pub fn known_tokens(&self) -> Result<u32> {
        let select = "SELECT count(*) FROM spam_tokens WHERE hash != ? AND spam + ham > 0";
        self.0.read(|db| db.query_row(select, [COMMON_TOKEN], |row| row.get(0)))
    }

    /// Drops the tokens that fewer than `least` messages had.
    pub fn prune_tokens(&self, least: u32) -> Result<()> {
        let delete = "DELETE FROM spam_tokens WHERE hash != ? AND spam + ham < ?";
        self.0.write(|db| db.execute(delete, params![COMMON_TOKEN, least]).map(drop))
    }

    pub fn forget_tokens(&self) -> Result<()> {
        self.0.write(|db| {
            db.execute("DELETE FROM spam_tokens", [])?;
            db.execute("DELETE FROM spam_lessons WHERE filter = ?", [BUILT_IN_FILTER]).map(drop)
        })
    }

    /// Records a hashcash stamp. Returns false if another message has used it since `forgotten`.
    pub fn spend_stamp(&self, stamp: &str, message: i64, now: i64, forgotten: i64) -> Result<bool> {
        self.0.write(|db| {
            db.execute("DELETE FROM hashcash_spent WHERE time < ?", [forgotten])?;
            let spend = "INSERT INTO hashcash_spent VALUES (?1, ?2, ?3)
                ON CONFLICT DO UPDATE SET time = time RETURNING message = ?2";
            db.query_row(spend, params![stamp, message, now], |row| row.get(0))
        })
    }

    /// Hides Message-IDs in their newsgroups, and drops what was added before `forgotten`.
    pub fn add_hidden(
        &self,
        articles: &[(String, String)],
        now: i64,
        forgotten: i64,
    ) -> Result<()> {
        self.0.write(|db| {
            db.execute("DELETE FROM nocem WHERE time < ?", [forgotten])?;
            let mut add = db.prepare("REPLACE INTO nocem VALUES (?, ?, ?)")?;
            for (id, group) in articles {
                add.execute(params![group, id, now])?;
            }
            Ok(())
        })
    }

    /// The Message-IDs that notices have listed for the newsgroup since then.
    pub fn hidden(&self, newsgroup: &str, since: i64) -> Result<HashSet<String>> {
        self.0.read(|db| {
            db.prepare_cached("SELECT message_id FROM nocem WHERE newsgroup = ? AND time >= ?")?
                .query_map(params![newsgroup, since], |row| row.get(0))?
                .collect()
        })
    }
}
