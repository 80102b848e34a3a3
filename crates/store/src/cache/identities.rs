//! Which articles a server takes for one message. That never changes, so rows are only added.

use rusqlite::params;
use topi_model::{ArticleId, IdHash};

use super::Cache;
use crate::Result;

/// An article, with hashes of what its server calls the message and its thread.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Identified {
    pub id: ArticleId,
    pub message: IdHash,
    pub thread: IdHash,
}

impl Cache {
    pub fn add_identities(&self, account: &str, articles: &[Identified]) -> Result<()> {
        let words = articles.iter().flat_map(|it| [it.id.packed(), it.message.0, it.thread.0]);
        let data = Vec::from_iter(words.flat_map(u64::to_le_bytes));
        let insert = "INSERT INTO identities (account, data) VALUES (?, ?)";
        self.0.write(|db| db.execute(insert, params![account, data]).map(drop))
    }

    /// What has been added after the row `after`, and the last row that this takes in.
    pub fn identities(&self, account: &str, after: i64) -> Result<(Vec<Identified>, i64)> {
        self.0.read(|db| {
            let mut select = db.prepare_cached(
                "SELECT id, data FROM identities WHERE id > ? AND account = ? ORDER BY id",
            )?;
            let mut rows = select.query(params![after, account])?;
            let (mut found, mut last) = (Vec::new(), after);
            while let Some(row) = rows.next()? {
                last = row.get(0)?;
                let (words, _) = row.get_ref(1)?.as_blob()?.as_chunks::<8>();
                for article in words.as_chunks::<3>().0 {
                    let [id, message, thread] = article.map(u64::from_le_bytes);
                    let id = ArticleId::from_packed(id);
                    found.push(Identified { id, message: IdHash(message), thread: IdHash(thread) });
                }
            }
            Ok((found, last))
        })
    }
}
