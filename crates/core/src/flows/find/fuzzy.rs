//! The fuzzy tier of a search, and what is shown beside hits.

use topi_mirror::{Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet};
use topi_query::Purpose;
use topi_search::{Facet, Fuzzy, Highlighter, Hit, LastWord, Order, Snippet};

use super::{Search, Typed, offline};
use crate::Client;
use crate::services::search::Wanted;

/// With no limit, a search gives so many fuzzy hits. Nearly all mail has some word of a query.
pub const MOST_FUZZY: usize = 1000;
/// A hint must be quick, so it reads only so many articles that topi's index lacks.
const UNINDEXED_FOR_A_HINT: u64 = 5000;

/// The hits of both tiers.
pub struct Tiers {
    pub exact: Vec<Hit>,
    pub fuzzy: Fuzzy,
}

impl Search<'_> {
    /// The exact hits, and then the fuzzy ones. The limit keeps the best, which each tier then has in
    /// [`Self::order`].
    pub fn tiers(&self, client: &Client, task: &Task) -> Result<Tiers> {
        let (query, within) = self.prepare(client, task)?;
        let mut tiers = if query.expr.wanted_phrases().is_empty() || query.raw.is_some() {
            let exact = client.virtual_groups.search_narrowed(&query, &within, self.order, task)?;
            Tiers {
                exact,
                fuzzy: Fuzzy { words: Highlighter::of(&query.expr), ..Fuzzy::default() },
            }
        } else {
            let matches = client.search.matches(&query, &within.articles, task)?;
            let wanted = Wanted::fuzzy(query.limit.unwrap_or(MOST_FUZZY), LastWord::Whole);
            let wanted = Wanted { exact: query.limit.unwrap_or(usize::MAX), ..wanted };
            let (exact, mut fuzzy) =
                client.search.tiers(&query, &within.articles, &matches, wanted, task)?;
            fuzzy.hits.truncate(wanted.exact - exact.len());
            Tiers { exact, fuzzy }
        };
        for hits in [&mut tiers.exact, &mut tiers.fuzzy.hits] {
            match self.order {
                Order::Newest => hits.sort_by_key(|hit| std::cmp::Reverse((hit.date, hit.id))),
                Order::Oldest => hits.sort_by_key(|hit| (hit.date, hit.id)),
                Order::Relevance => {}
            }
        }
        Ok(tiers)
    }

    /// For a search that has just found nothing: its fuzzy hits, as far as they can be had at once.
    pub fn hint(&self, client: &Client, task: &Task) -> Result<Fuzzy> {
        if !client.search.parse_query(self.text)?.expr.has_bare_words() {
            return Ok(Fuzzy::default());
        }
        let task = &offline(task);
        let (query, within) = self.prepare(client, task)?;
        let wanted = Wanted::fuzzy(query.limit.unwrap_or(MOST_FUZZY), LastWord::Whole);
        let wanted = Wanted { unindexed: UNINDEXED_FOR_A_HINT, ..wanted };
        Ok(client.search.tiers(&query, &within.articles, &ArticleSet::default(), wanted, task)?.1)
    }

    /// The articles of the scope that are most like one. The text of the search is not used.
    pub fn similar(&self, client: &Client, article: ArticleId, task: &Task) -> Result<Fuzzy> {
        let (_, within) = Search { text: "", ..self.clone() }.prepare(client, task)?;
        similar(client, article, &within.articles, self.limit.unwrap_or(MOST_FUZZY), task)
    }
}

impl Typed<'_> {
    /// The best `limit` hits that are not among `exact`.
    pub fn fuzzy(
        &self,
        client: &Client,
        exact: &[Hit],
        last_word: LastWord,
        limit: usize,
        task: &Task,
    ) -> Result<Fuzzy> {
        let query = client.search.query_for(self.text, Purpose::Finding, self.named)?;
        let limit = query.limit.map_or(limit, |most| most.saturating_sub(exact.len()).min(limit));
        let exact =
            exact.iter().flat_map(|hit| hit.copies.iter().chain([&hit.id])).copied().collect();
        Ok(client
            .search
            .tiers(&query, self.within, &exact, Wanted::fuzzy(limit, last_word), task)?
            .1)
    }
}

/// The `limit` articles of `within` that are most like one, the best first.
pub fn similar(
    client: &Client,
    article: ArticleId,
    within: &ArticleSet,
    limit: usize,
    task: &Task,
) -> Result<Fuzzy> {
    client.search.similar(article, within, limit, task)
}

/// A snippet for each article, unless its text is not on this machine. No server is asked.
pub fn snippets(
    client: &Client,
    ids: &[ArticleId],
    words: &Highlighter,
    task: &Task,
) -> Result<Vec<Option<Snippet>>> {
    client.search.snippets(ids, words, &task.within(Reach::None))
}

pub fn facets(client: &Client, hits: &[Hit], task: &Task) -> Result<Vec<Facet>> {
    client.search.facets(hits, task)
}
