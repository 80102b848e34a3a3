//! What is noted of single articles: bookmarks, parents, crossposts and which have been read.

use std::collections::HashMap;

use rusqlite::params;
use rusqlite::types::FromSql;
use topi_model::ArticleId;

use super::State;
use crate::Result;

fn article(packed: i64) -> ArticleId {
    ArticleId::from_packed(packed as u64)
}

impl State {
    fn pairs<A: FromSql, B: FromSql, C: FromIterator<(A, B)>>(&self, select: &str) -> Result<C> {
        self.0.read(|db| {
            db.prepare_cached(select)?
                .query_map([], |row| Ok((row.get(0)?, row.get(1)?)))?
                .collect()
        })
    }

    /// The bookmarked line of each Message-ID.
    pub fn bookmarks(&self) -> Result<HashMap<String, u32>> {
        self.pairs("SELECT message_id, line FROM bookmarks")
    }

    pub fn set_bookmark(&self, message_id: &str, line: Option<u32>) -> Result<()> {
        let change = self.0.write(|db| match line {
            Some(line) => {
                db.execute("REPLACE INTO bookmarks VALUES (?, ?)", params![message_id, line])
            }
            None => db.execute("DELETE FROM bookmarks WHERE message_id = ?", [message_id]),
        });
        change.map(drop)
    }

    /// For each Message-ID, that of the parent which the user chose.
    pub fn chosen_parents(&self) -> Result<HashMap<String, String>> {
        self.pairs("SELECT message_id, parent FROM chosen_parents")
    }

    pub fn choose_parents(&self, parents: &[(String, Option<String>)]) -> Result<()> {
        self.0.write(|db| {
            for (child, parent) in parents {
                match parent {
                    Some(parent) => {
                        db.execute("REPLACE INTO chosen_parents VALUES (?, ?)", [child, parent])
                    }
                    None => db.execute("DELETE FROM chosen_parents WHERE message_id = ?", [child]),
                }?;
            }
            Ok(())
        })
    }

    /// Each Message-ID with the article in which it was read.
    pub fn read_messages(&self) -> Result<HashMap<String, ArticleId>> {
        let rows: Vec<(String, i64)> =
            self.pairs("SELECT message_id, article FROM read_messages")?;
        Ok(rows.into_iter().map(|(message_id, packed)| (message_id, article(packed))).collect())
    }

    /// Records in which article each message was read. One without an article is forgotten, as are
    /// all but the latest `most`.
    pub fn note_read_messages(
        &self,
        messages: &[(String, Option<ArticleId>)],
        most: u32,
    ) -> Result<()> {
        self.0.write(|db| {
            let mut add =
                db.prepare("REPLACE INTO read_messages (message_id, article) VALUES (?, ?)")?;
            let mut forget = db.prepare("DELETE FROM read_messages WHERE message_id = ?")?;
            for (message_id, article) in messages {
                match article {
                    Some(article) => add.execute(params![message_id, article.packed() as i64]),
                    None => forget.execute([message_id]),
                }?;
            }
            let trim = "DELETE FROM read_messages WHERE id IN
                (SELECT id FROM read_messages ORDER BY id DESC LIMIT -1 OFFSET ?)";
            db.execute(trim, [most]).map(drop)
        })
    }

    /// The articles of each crossposted message.
    pub fn crossposts(&self) -> Result<Vec<Vec<ArticleId>>> {
        let rows: Vec<(i64, i64)> =
            self.pairs("SELECT article, original FROM crossposts ORDER BY original")?;
        let articles = |rows: &[(i64, i64)]| rows.iter().map(|row| article(row.0)).collect();
        Ok(rows.chunk_by(|a, b| a.1 == b.1).map(articles).collect())
    }

    /// Links each article to its new copy.
    pub fn add_crossposts(&self, pairs: &[(ArticleId, ArticleId)]) -> Result<()> {
        self.0.write(|db| {
            for (source, copy) in pairs {
                let [source, copy] = [source, copy].map(|id| id.packed() as i64);
                db.execute("INSERT OR IGNORE INTO crossposts VALUES (?1, ?1)", [source])?;
                let link =
                    "REPLACE INTO crossposts SELECT ?, original FROM crossposts WHERE article = ?";
                db.execute(link, [copy, source])?;
            }
            Ok(())
        })
    }
}
