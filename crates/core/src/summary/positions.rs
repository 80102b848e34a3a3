//! Finding an article among a million as quickly as among ten.

use topi_model::{ArticleId, ArticleSet};

use super::Article;

/// So many numbers in a row share an entry, which makes the table small and quick to fill.
const PAGE: u64 = 16;
const ABSENT: u32 = u32::MAX;

/// Where each article is in a list of them.
#[derive(Default)]
pub struct Positions {
    pub ids: ArticleSet,
    pages: foldhash::HashMap<u64, [u32; PAGE as usize]>,
}

fn page_of(id: ArticleId) -> u64 {
    id.packed() / PAGE
}

fn slot_of(id: ArticleId) -> usize {
    (id.packed() % PAGE) as usize
}

impl Positions {
    /// `ids` are those of `articles`.
    pub fn new(articles: &[Article], ids: ArticleSet) -> Self {
        let (mut pages, mut positions) = (foldhash::HashMap::default(), 0..);
        pages.reserve(articles.len() / PAGE as usize);
        for run in articles.chunk_by(|a, b| page_of(a.id) == page_of(b.id)) {
            let page = pages.entry(page_of(run[0].id)).or_insert([ABSENT; PAGE as usize]);
            run.iter().zip(&mut positions).for_each(|(it, at)| page[slot_of(it.id)] = at);
        }
        Self { ids, pages }
    }

    pub fn of(&self, id: ArticleId) -> Option<usize> {
        let position = self.pages.get(&page_of(id))?[slot_of(id)];
        (position != ABSENT).then_some(position as usize)
    }
}
