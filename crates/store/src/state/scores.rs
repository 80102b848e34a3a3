//! Scores that outlast a visit.

use std::collections::HashMap;

use rusqlite::params;
use topi_model::{ArticleId, GroupId};

use super::State;
use crate::Result;

impl State {
    pub fn saved_scores(&self, group: GroupId) -> Result<HashMap<ArticleId, i64>> {
        let select = "SELECT number, score FROM scores WHERE group_id = ?";
        let score = |row: &rusqlite::Row| Ok((ArticleId::new(group, row.get(0)?), row.get(1)?));
        self.0.read(|db| db.prepare_cached(select)?.query_map([group.0], score)?.collect())
    }

    /// `None` forgets an article's score.
    pub fn save_scores(&self, scores: &[(ArticleId, Option<i64>)]) -> Result<()> {
        let replace = "REPLACE INTO scores SELECT id, ?2, ?3 FROM groups WHERE id = ?1";
        let delete = "DELETE FROM scores WHERE group_id = ? AND number = ?";
        self.0.write(|db| {
            for (ArticleId { group, number }, score) in scores {
                match score {
                    Some(score) => {
                        db.prepare_cached(replace)?.execute(params![group.0, number, score])?
                    }
                    None => db.prepare_cached(delete)?.execute([group.0, *number])?,
                };
            }
            Ok(())
        })
    }
}
