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
    /// Indexes into `pages`. Up to half of a hash table is empty, so the pages lie outside it.
    index: foldhash::HashMap<u64, u32>,
    pages: Vec<[u32; PAGE as usize]>,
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
        let (mut index, mut positions) = (foldhash::HashMap::default(), 0..);
        let mut pages = Vec::with_capacity(articles.len() / (PAGE as usize / 2));
        index.reserve(articles.len() / PAGE as usize);
        for run in articles.chunk_by(|a, b| page_of(a.id) == page_of(b.id)) {
            let own = *index.entry(page_of(run[0].id)).or_insert_with(|| {
                pages.push([ABSENT; PAGE as usize]);
                pages.len() as u32 - 1
            });
            let page = &mut pages[own as usize];
            run.iter().zip(&mut positions).for_each(|(it, at)| page[slot_of(it.id)] = at);
        }
        Self { ids, index, pages }
    }

    pub fn of(&self, id: ArticleId) -> Option<usize> {
        let position = self.pages[*self.index.get(&page_of(id))? as usize][slot_of(id)];
        (position != ABSENT).then_some(position as usize)
    }
}
