//! The remote articles that were read lately or are likely to be read next, in memory.

use std::collections::VecDeque;

use topi_backends::Stored;
use topi_model::ArticleId;

const MAX_ARTICLES: usize = 100;
const MAX_BYTES: usize = 64 << 20;

#[derive(Default)]
pub struct RecentArticles(VecDeque<(ArticleId, Stored)>);

impl RecentArticles {
    pub fn get(&self, id: ArticleId) -> Option<&Stored> {
        self.0.iter().find(|(own, _)| *own == id).map(|(_, stored)| stored)
    }

    pub fn add(&mut self, id: ArticleId, stored: Stored) {
        self.0.push_back((id, stored));
        while self.0.len() > MAX_ARTICLES
            || self.0.iter().map(|(_, stored)| stored.bytes.len()).sum::<usize>() > MAX_BYTES
        {
            self.0.pop_front();
        }
    }
}
