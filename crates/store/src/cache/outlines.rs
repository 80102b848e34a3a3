//! Outlines: overviews that leave their texts here, and come back for them.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use foldhash::HashSet;
use parking_lot::Mutex;
use rusqlite::OptionalExtension;
use topi_model::{ArticleId, Borrower, GroupId, Number, Overview, TextSource};

use super::overviews::{block_start, load, slots};
use super::{Cache, connect, key};
use crate::Result;
use crate::database::Database;

/// The outlines that have been given out.
#[derive(Default)]
pub(super) struct Loans {
    lender: OnceLock<Arc<Lender>>,
    /// By the key of their block.
    borrowers: Mutex<BTreeMap<i64, Vec<Borrower>>>,
}

struct Lender {
    /// A connection that only reads, so the screen never waits for a writer.
    database: Database,
    /// The blocks that had no texts to give. They may be damaged, so they are read whole next time.
    doubtful: Mutex<HashSet<i64>>,
}

impl TextSource for Lender {
    fn overviews(&self, first: ArticleId, slots: u64) -> Vec<(u32, Overview)> {
        let found = self.database.read(|db| load(db, first.group, first.number, slots));
        let found = Vec::from_iter(found.into_iter().flatten());
        if found.is_empty() {
            self.doubtful.lock().insert(key(first.group, first.number));
        }
        found
    }
}

impl Loans {
    /// Hands the outlines of a block their texts, which are about to be removed. An article that
    /// has been deleted then keeps its line, and undo can list it again.
    pub fn settle(&self, group: GroupId, start: Number) {
        let borrowers = self.borrowers.lock().remove(&key(group, start));
        borrowers.iter().flatten().for_each(Borrower::keep_texts);
    }

    fn record(&self, block: i64, borrower: Borrower) {
        let mut all = self.borrowers.lock();
        let borrowers = all.entry(block).or_default();
        borrowers.retain(Borrower::is_in_use);
        borrowers.push(borrower);
    }
}

impl Cache {
    fn lender(&self) -> Result<&Arc<Lender>> {
        if let Some(lender) = self.1.lender.get() {
            return Ok(lender);
        }
        let lender = Lender { database: connect(self.0.path())?, doubtful: Mutex::default() };
        Ok(self.1.lender.get_or_init(|| Arc::new(lender)))
    }

    /// Like [`Self::overviews`], but their texts are read only when they are asked for.
    pub fn outlines(&self, ids: &[ArticleId]) -> Result<Vec<(ArticleId, Overview)>> {
        // A second connection would not find the file that this one has open.
        if self.1.lender.get().is_none() && self.0.is_replaced() {
            return self.overviews(ids);
        }
        let lender = self.lender()?;
        self.0.read(|db| {
            let mut found = Vec::with_capacity(ids.len());
            let mut select = db.prepare_cached("SELECT outlines FROM blocks WHERE id = ?")?;
            for near in ids.chunk_by(|a, b| block_start(a.number) == block_start(b.number)) {
                let first = ArticleId::new(near[0].group, block_start(near[0].number));
                let block = key(first.group, first.number);
                if lender.doubtful.lock().remove(&block) {
                    continue;
                }
                let wanted = slots(near.iter().map(|id| id.number));
                let unpack = |row: &rusqlite::Row| {
                    let bytes = row.get_ref(0)?.as_blob()?;
                    Ok(Overview::unpack_outlines(bytes, wanted, first, lender.clone()))
                };
                if let Some((own, borrower)) =
                    select.query_row([block], unpack).optional()?.flatten()
                {
                    self.1.record(block, borrower);
                    let id = |slot| ArticleId::new(first.group, first.number + slot);
                    found.extend(own.into_iter().map(|(slot, outline)| (id(slot), outline)));
                }
            }
            Ok(found)
        })
    }
}

#[cfg(test)]
mod tests {
    use topi_mime::Message;
    use topi_model::NumberSet;

    use super::*;

    const GROUP: GroupId = GroupId(1);

    fn fill(cache: &Cache, numbers: std::ops::Range<Number>) -> Vec<(ArticleId, Overview)> {
        let overview = |number| {
            let text = format!("Message-ID: <{number}@example.org>\nSubject: {number}\nTo: a\n\n");
            (ArticleId::new(GROUP, number), Message::parse(text.into(), None).overview(7))
        };
        let all = Vec::from_iter(numbers.map(overview));
        cache.add_overviews(GROUP, &all).unwrap();
        all
    }

    fn ids(overviews: &[(ArticleId, Overview)]) -> Vec<ArticleId> {
        overviews.iter().map(|(id, _)| *id).collect()
    }

    #[test]
    fn outlines_keep_their_texts_whatever_becomes_of_their_blocks() {
        for step in [1, 2, 5] {
            let folder = tempfile::tempdir().unwrap();
            let cache = Cache::open(folder.path()).unwrap();
            let whole = Vec::from_iter(fill(&cache, 10..200).into_iter().step_by(step));
            let outlines = cache.outlines(&ids(&whole)).unwrap();
            fill(&cache, 1..10);
            cache.forget(GROUP, &NumberSet::from_iter(70..195)).unwrap();
            assert_eq!(outlines, whole);
        }
    }

    #[test]
    fn what_another_process_removes_says_so_and_spares_its_neighbours() {
        let folder = tempfile::tempdir().unwrap();
        let [cache, other] = [(); 2].map(|()| Cache::open(folder.path()).unwrap());
        let outlines = cache.outlines(&ids(&fill(&cache, 1..4))).unwrap();
        other.forget(GROUP, &NumberSet::from_iter([2])).unwrap();
        let subjects = Vec::from_iter(outlines.iter().map(|(_, outline)| outline.subject()));
        assert_eq!(subjects, ["1", "(its headers are no longer here)", "3"]);
    }

    #[test]
    fn a_block_with_damaged_texts_counts_as_missing_the_next_time() {
        let folder = tempfile::tempdir().unwrap();
        let cache = Cache::open(folder.path()).unwrap();
        let ids = ids(&fill(&cache, 1..4));
        cache.0.write(|db| db.execute("UPDATE blocks SET texts = zeroblob(99)", [])).unwrap();
        assert_ne!(cache.outlines(&ids).unwrap()[0].1.subject(), "1");
        assert!(cache.outlines(&ids).unwrap().is_empty());
        fill(&cache, 1..4);
        assert_eq!(cache.outlines(&ids).unwrap()[0].1.subject(), "1");
    }
}
