//! The fuzzy tier, and articles that are like another.

use topi_mirror::{Group, Result, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet};
use topi_query::{Expr, Query};
use topi_search::Mirror as _;
use topi_search::{
    AtHand, Engine, Fuzzy, Highlighter, Hit, LastWord, Ranker, Scan, Snapshot, Tier,
};

use super::index::Indexed;
use super::view::View;
use super::{Searcher, places};

/// Of the articles that topi's index lacks, the newest so many are indexed in memory.
const MOST_UNINDEXED: u64 = 100_000;

/// How much is asked of a fuzzy search.
#[derive(Clone, Copy)]
pub struct Wanted {
    /// So many of the exact hits are ranked.
    pub exact: usize,
    pub fuzzy: usize,
    pub last_word: LastWord,
    /// So many articles may be read that topi's index lacks.
    pub unindexed: u64,
}

impl Wanted {
    /// So many fuzzy hits, and no exact ones.
    pub fn fuzzy(fuzzy: usize, last_word: LastWord) -> Self {
        Self { exact: 0, fuzzy, last_word, unindexed: MOST_UNINDEXED }
    }
}

/// The articles that can be ranked.
struct Rankable {
    indexes: Vec<(Snapshot, ArticleSet)>,
    copies: Vec<(ArticleId, ArticleId)>,
    articles: ArticleSet,
}

/// Taking scattered articles out of runs, and looking them up there, is far slower than with plain bits.
fn without_runs(articles: &ArticleSet) -> ArticleSet {
    ArticleSet::from_groups(articles.groups().map(|(group, numbers)| {
        let mut numbers = numbers.clone();
        numbers.remove_run_compression();
        (group, numbers)
    }))
}

impl Searcher {
    /// The best of the `exact` matches of a query, and the best of its other hits among `within`.
    pub fn tiers(
        &self,
        query: &Query,
        within: &ArticleSet,
        exact: &ArticleSet,
        wanted: Wanted,
        task: &Task,
    ) -> Result<(Vec<Hit>, Fuzzy)> {
        let has_others = query.expr.has_bare_words() && query.raw.is_none();
        if !has_others && wanted.exact == 0 {
            return Ok((
                Vec::new(),
                Fuzzy { words: Highlighter::of(&query.expr), ..Fuzzy::default() },
            ));
        }
        let view = self.view(query, task)?.reading_documents();
        let within = &(within - &places::left_out(query, within, &view))
            & &Group::articles_of(view.groups.values());
        let mut local = within.clone();
        let remote = view.remote_indexes(query, &mut local)?;
        let rankable = self.rankable(&local, wanted.unindexed, &view)?;
        let mut candidates = rankable.articles.clone();
        remote.iter().for_each(|index| candidates |= &index.articles);
        let mut others = ArticleSet::default();
        if has_others {
            let strict =
                Query { expr: query.expr.strict_part(), whole_threads: false, ..query.clone() };
            let strict = self.with_threads_found(&strict, &within, task)?;
            others =
                self.run_search(&strict, &candidates - exact, &view, |search| search.matches())?;
        }
        let exact_here = Tier { articles: &(exact - &(&within - &local)), most: wanted.exact };
        let [exact, others] = [(exact, wanted.exact), (&others, wanted.fuzzy)]
            .map(|(articles, most)| Tier { articles, most });
        self.with_ranker(&rankable, &view, |ranker| {
            let mut tiers = ranker.tiers(query, wanted.last_word, exact_here, others)?;
            for index in &remote {
                index.add_tiers(query, wanted.last_word, [exact, others], &mut tiers)?;
            }
            Ok(tiers)
        })
    }

    /// The articles of `within` that are most like one. Trash and Junk are left out.
    pub fn similar(
        &self,
        id: ArticleId,
        within: &ArticleSet,
        most: usize,
        task: &Task,
    ) -> Result<Fuzzy> {
        let query = Query { chosen: Some(Vec::new()), ..Expr::everything().into() };
        let view = self.view(&query, task)?.reading_documents();
        let at_hand = view.groups.contains_key(&id.group).then(|| view.message(id)).flatten();
        let message = at_hand.map_or_else(|| self.mirror.message_for_reading(id, task), Ok)?;
        let within = &(within - &places::left_out(&query, within, &view))
            & &Group::articles_of(view.groups.values());
        let mut local = within.clone();
        let remote = view.remote_indexes(&query, &mut local)?;
        let rankable = self.rankable(&local, MOST_UNINDEXED, &view)?;
        let mut articles = rankable.articles.clone();
        remote.iter().for_each(|index| articles |= &index.articles);
        articles.remove(id);
        self.with_ranker(&rankable, &view, |ranker| {
            let among = Tier { articles: &articles, most };
            let mut similar = ranker.similar(&message, among)?;
            for index in &remote {
                if view.may_tell(index, id) {
                    index.add_similar(&message, among, &mut similar.hits)?;
                } else {
                    let reason =
                        "its cluster was not asked, since it would learn this message's text";
                    task.tell(index.server(), reason);
                }
            }
            Ok(similar)
        })
    }

    fn with_ranker<T>(
        &self,
        Rankable { indexes, copies, .. }: &Rankable,
        view: &View,
        rank: impl FnOnce(&Ranker) -> topi_search::Result<T>,
    ) -> Result<T> {
        let (scan, own_addresses) =
            (&Scan::new(view, &view.task.control), &self.identities.own_addresses());
        self.minding_damage(|| rank(&Ranker { indexes, copies, scan, own_addresses }))
    }

    /// Ranks by topi's index what that has, and by an index in memory what else is on this machine.
    /// The user is told of the rest.
    fn rankable(&self, within: &ArticleSet, most_unindexed: u64, view: &View) -> Result<Rankable> {
        let (mut indexes, mut copies, mut rest) = (Vec::new(), Vec::new(), within.clone());
        if let Some(Indexed { snapshot, mut articles, copies: pairs }) =
            self.indexed(within, view)?
        {
            rest -= &articles;
            rest -= &pairs.iter().map(|(copy, _)| *copy).collect();
            articles.extend(pairs.iter().map(|(_, original)| *original));
            indexes.push((snapshot, articles));
            copies = pairs;
        }
        let mut articles = within - &rest;
        let (mut unheld, mut unmirrored) = (ArticleSet::default(), ArticleSet::default());
        for (id, numbers) in rest.groups().filter(|(id, _)| view.groups[id].is_remote()) {
            let group = &view.groups[&id];
            let numbers = numbers - self.mirror.held().with_text(group);
            let mirrored = self.mirror.mirrored(group, &numbers)?;
            unmirrored |= &group.select(numbers - &mirrored);
            unheld |= &group.select(mirrored);
        }
        rest -= &unmirrored;
        let tell = |articles: &ArticleSet, what: &str| {
            if !articles.is_empty() {
                let count = counted(articles.len(), "article");
                view.task.tell(view.names(articles), what.replace("{}", &count));
            }
        };
        if rest.len() > most_unindexed {
            let mut keys = Scan::new(view, &view.task.control).hit_keys(&rest)?;
            keys.sort_unstable_by_key(|key| std::cmp::Reverse(key.date));
            let older = keys.iter().skip(most_unindexed as usize).map(|key| key.id).collect();
            tell(&older, "no fuzzy hits come from the oldest {}, which topi's index lacks");
            rest -= &older;
        }
        let unheld = &unheld & &rest;
        tell(&unmirrored, "no fuzzy hits come from {} not mirrored here");
        tell(&unheld, "for {} not held here, fuzzy hits go by the headers alone");
        articles |= &rest;
        let wanted = [(&rest - &unheld, AtHand::Text), (unheld, AtHand::Headers)];
        indexes.append(&mut self.scratch_indexes.covering(wanted, view, &view.task.control)?);
        Ok(Rankable { indexes, copies, articles: without_runs(&articles) })
    }
}
