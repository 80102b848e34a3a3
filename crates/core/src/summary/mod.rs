//! The articles of a group or of a search, threaded and limited.

mod finding;
mod fuzzy;
mod incoming;
mod positions;
mod signs;

use std::sync::Arc;

use topi_mirror::Article;
use topi_model::{ArticleId, ArticleSet, GroupMarks, IdHash, Mark, Overview};
use topi_rules::{
    Gather, Row, SortValue, Sparse, ThreadItem, Threading, arrange, arrange_entries, set_scores,
    set_scores_of_threads,
};
use topi_search::Hit;

pub use self::incoming::Incoming;
use self::positions::Positions;
pub use self::signs::Signs;
use crate::config::summary::OldHeaders;

const NO_ROW: u32 = u32::MAX;

#[derive(Clone)]
pub struct Summary {
    /// In order of arrival. A clone shares them until they are changed.
    articles: Arc<Vec<Article>>,
    positions: Arc<Positions>,
    /// The copies of all the articles.
    copies: ArticleSet,
    /// The articles that have copies.
    copied: ArticleSet,
    /// Numbers say nothing about arrival across groups, so dates stand in.
    by_date: bool,
    /// What is shown, under each limit that has been set. Never empty.
    limits: Vec<ArticleSet>,
    threading: Threading,
    /// While this is not empty, it stands in for threads and sorting.
    ranks: foldhash::HashMap<ArticleId, usize>,
    /// The rank of each fuzzy hit. These have rows, but are not among what is shown.
    fuzzy: foldhash::HashMap<ArticleId, usize>,
    /// The first row of the fuzzy hits, which follow all others.
    fuzzy_from: usize,
    rows: Arc<Vec<Row>>,
    /// The row of each article, or [`NO_ROW`].
    own_rows: Arc<Vec<u32>>,
    /// Hidden for their low scores.
    expunged: ArticleSet,
    /// What the user's sort function gave.
    keys: foldhash::HashMap<ArticleId, SortValue>,
    keyed: ArticleSet,
    /// The parents that the user has chosen, by the Message-ID of the child.
    parents: foldhash::HashMap<IdHash, String>,
}

impl Summary {
    pub fn new(articles: Vec<Article>, by_date: bool, threading: Threading) -> Self {
        let mut summary = Self::empty(by_date, threading);
        summary.insert(articles);
        summary
    }

    /// Has `work` done on the [`Self::articles`] while they are threaded, which takes one core.
    pub fn new_beside<T: Send>(
        articles: Vec<Article>,
        by_date: bool,
        threading: Threading,
        work: impl FnOnce(&[Article]) -> T + Send,
    ) -> (Self, T) {
        let mut summary = Self::empty(by_date, threading);
        let ids = summary.take_in(articles);
        let articles = summary.articles.clone();
        let (outcome, ()) =
            topi_system::threads::alongside(|| work(&articles), || summary.arrange_and_index(ids));
        (summary, outcome)
    }

    fn empty(by_date: bool, threading: Threading) -> Self {
        let limits = vec![ArticleSet::default()];
        Self {
            articles: Arc::default(),
            positions: Arc::default(),
            copies: ArticleSet::default(),
            copied: ArticleSet::default(),
            by_date,
            limits,
            threading,
            ranks: Default::default(),
            fuzzy: Default::default(),
            fuzzy_from: 0,
            rows: Arc::default(),
            own_rows: Arc::default(),
            expunged: ArticleSet::default(),
            keys: Default::default(),
            keyed: ArticleSet::default(),
            parents: Default::default(),
        }
    }

    pub fn rows(&self) -> &[Row] {
        &self.rows
    }

    /// For a row that stands in for no article, one that lies under it.
    pub fn article(&self, row: usize) -> &Article {
        &self.articles[self.rows[row].article()]
    }

    /// All the articles, including those that a limit hides.
    pub fn articles(&self) -> &[Article] {
        &self.articles
    }

    fn articles_mut(&mut self) -> &mut Vec<Article> {
        Arc::make_mut(&mut self.articles)
    }

    /// Everything that has been fetched, copies included.
    pub fn fetched(&self) -> ArticleSet {
        let mut all = self.own_ids().clone();
        all |= &self.copies;
        all
    }

    /// Everything that has been fetched, without the copies.
    pub fn own_ids(&self) -> &ArticleSet {
        &self.positions.ids
    }

    pub fn shown(&self) -> &ArticleSet {
        &self.limits[self.limits.len() - 1]
    }

    pub fn threading(&self) -> Threading {
        self.threading
    }

    pub fn set_threading(&mut self, threading: Threading) {
        self.threading = threading;
        self.ranks.clear();
        self.arrange();
    }

    /// Lists the articles without threads in the order of `hits`, and any others after them.
    pub fn rank(&mut self, hits: &[Hit]) {
        self.ranks = hits.iter().map(|hit| hit.id).zip(0..).collect();
        self.arrange();
    }

    /// Has the hits of `other` in place of its own. A limit lets none of the new ones through.
    pub fn replace(&mut self, other: &Self) {
        let mut own = std::mem::replace(self, other.clone());
        let is_alike = (own.threading, &own.parents) == (other.threading, &other.parents);
        if !is_alike || own.limit_depth() > 0 || !own.ranks.is_empty() {
            self.limits.extend(own.limits.drain(1..));
            (self.threading, self.parents, self.ranks) = (own.threading, own.parents, own.ranks);
            self.arrange();
        }
    }

    /// Adds articles, or uncovers those already fetched, under every limit.
    pub fn insert(&mut self, articles: Vec<Article>) {
        let ids = self.take_in(articles);
        self.arrange_and_index(ids);
    }

    /// Gives the ids of all the articles that there now are.
    fn take_in(&mut self, mut articles: Vec<Article>) -> ArticleSet {
        let ids = articles.iter().map(|article| article.id).collect::<ArticleSet>().compacted();
        self.limits.iter_mut().for_each(|limit| *limit |= &ids);
        self.expunged -= &ids;
        let mut own = &ids - &self.fetched();
        if own.len() < ids.len() {
            articles.retain(|article| own.contains(article.id));
        }
        own |= self.own_ids();
        self.note_copies(&articles);
        let (by_date, all) = (self.by_date, Arc::make_mut(&mut self.articles));
        // The longer list stays where it is, if it has room.
        if all.len() < articles.len() {
            std::mem::swap(all, &mut articles);
        }
        all.append(&mut articles);
        drop(articles);
        all.sort_by_key(|article| (by_date.then_some(article.overview.date), article.id));
        own
    }

    fn note_copies(&mut self, articles: &[Article]) {
        let copied = articles.iter().filter(|article| !article.copies.is_empty());
        self.copies.extend(copied.clone().flat_map(|article| article.copies.iter().copied()));
        self.copied.extend(copied.map(|article| article.id));
    }

    fn arrange_and_index(&mut self, ids: ArticleSet) {
        self.arrange();
        // Last, so that it does not add to the memory that threading takes.
        self.positions = Arc::new(Positions::new(&self.articles, ids));
    }

    /// Puts each article in the place of the one with the id before it, under every limit.
    pub fn substitute(&mut self, pairs: Vec<(ArticleId, Article)>) {
        let scored = |(old, new)| Some((old, Article { score: self.get(old)?.score, ..new }));
        let (old, new): (ArticleSet, Vec<Article>) = pairs.into_iter().filter_map(scored).unzip();
        self.remove(&old);
        self.insert(new);
    }

    pub fn remove(&mut self, articles: &ArticleSet) {
        self.articles_mut().retain(|article| !articles.contains(article.id));
        self.positions = Arc::new(Positions::new(&self.articles, self.own_ids() - articles));
        (self.copies, self.copied) = Default::default();
        self.note_copies(&self.articles.clone());
        self.limits.iter_mut().for_each(|limit| *limit -= articles);
        self.arrange();
    }

    /// Adds those of `old` that the listed articles descend from.
    pub fn add_ancestors(&mut self, mut old: Vec<Article>, which: OldHeaders) {
        let all: Vec<&Article> = self.articles.iter().chain(&old).collect();
        let overviews: Vec<&Overview> = all.iter().map(|article| &article.overview).collect();
        let by_references =
            Threading { gather: Gather::None, sparse: Sparse::Off, ..Threading::default() };
        let rows = arrange(&overviews, by_references);
        let is_listed = |row: &Row| self.shown().contains(all[row.article()].id);
        // How many replies to each row lead to a listed article.
        let mut branches = vec![0_usize; rows.len()];
        for (index, row) in rows.iter().enumerate().rev() {
            if let Some(parent) = row.parent().filter(|_| is_listed(row) || branches[index] > 0) {
                branches[parent] += 1;
            }
        }
        let (mut ancestors, mut shown) = (ArticleSet::default(), self.shown().clone());
        for (row, branches) in rows.iter().zip(branches).filter(|(_, branches)| *branches > 0) {
            let is_under_shown =
                row.parent().is_some_and(|up| shown.contains(all[rows[up].article()].id));
            ancestors.insert(all[row.article()].id);
            if which == OldHeaders::All
                || (which != OldHeaders::Invisible && (branches > 1 || is_under_shown))
            {
                shown.insert(all[row.article()].id);
            }
        }
        old.retain(|article| ancestors.contains(article.id));
        self.insert(old);
        self.limits = vec![shown];
        self.arrange();
    }

    /// Each list is the articles of one message, which share their marks.
    pub fn add_copies(&mut self, messages: &[Vec<ArticleId>]) {
        for list in messages {
            for &id in list {
                let Some(position) = self.positions.of(id) else { continue };
                let copies = &mut Arc::make_mut(&mut self.articles)[position].copies;
                for &copy in list {
                    if copy != id && !copies.contains(&copy) {
                        copies.to_mut().push(copy);
                        self.copied.insert(id);
                        self.copies.insert(copy);
                    }
                }
            }
        }
    }

    pub fn chosen_parent(&self, message_id: &str) -> Option<&str> {
        self.parents.get(&IdHash::of(message_id)).map(String::as_str)
    }

    /// Takes Message-IDs with their new parents.
    pub fn choose_parents(&mut self, parents: impl IntoIterator<Item = (String, Option<String>)>) {
        for (child, parent) in parents {
            match parent {
                Some(parent) => self.parents.insert(IdHash::of(&child), parent),
                None => self.parents.remove(&IdHash::of(&child)),
            };
        }
        self.arrange();
    }

    pub fn lacking_sort_keys(&self) -> Vec<Article> {
        self.among(&(self.own_ids() - &self.keyed)).cloned().collect()
    }

    pub fn add_sort_keys(&mut self, keys: Vec<(ArticleId, SortValue)>) {
        self.keyed.extend(keys.iter().map(|&(id, _)| id));
        self.keys.extend(keys);
        self.arrange();
    }

    /// Lets `edit` change the articles' scores, but not which articles there are.
    pub fn rescore(&mut self, edit: impl FnOnce(&mut [Article])) {
        edit(self.articles_mut());
        if self.is_sorted_by_score() {
            self.arrange();
        } else {
            let rows = Arc::make_mut(&mut self.rows);
            set_scores(rows, |article| self.articles[article].score);
        }
    }

    /// Touches only the threads of these articles. True if they are then due to [`Self::arrange`].
    pub fn set_scores(&mut self, scores: impl IntoIterator<Item = (ArticleId, i64)>) -> bool {
        let mut changed = Vec::new();
        for (id, score) in scores {
            let position = self.positions.of(id).filter(|&it| self.articles[it].score != score);
            if let Some(position) = position {
                self.articles_mut()[position].score = score;
                changed.extend(self.row_of(id));
            }
        }
        changed.sort_unstable();
        let mut thread = 0..0;
        for &row in &changed {
            if !thread.contains(&row) {
                thread = self.thread_of(row);
                let rows = Arc::make_mut(&mut self.rows);
                set_scores_of_threads(rows, thread.clone(), |it| self.articles[it].score);
            }
        }
        self.is_sorted_by_score() && !changed.is_empty()
    }

    fn is_sorted_by_score(&self) -> bool {
        self.threading.uses_scores()
    }

    /// Lets `edit` change the articles' headers.
    pub fn alter(&mut self, edit: impl FnOnce(&mut [Article])) {
        edit(self.articles_mut());
        self.arrange();
    }

    /// Hides articles under every limit.
    pub fn expunge(&mut self, articles: &ArticleSet) {
        self.expunged |= articles;
        self.limits.iter_mut().for_each(|limit| *limit -= articles);
        self.arrange();
    }

    pub fn expunged(&self) -> &ArticleSet {
        &self.expunged
    }

    pub fn limit_depth(&self) -> usize {
        self.limits.len() - 1
    }

    pub fn push_limit(&mut self, shown: ArticleSet) {
        self.limits.push(shown);
        self.arrange();
    }

    /// Takes off the last `count` limits.
    pub fn pop_limits(&mut self, count: usize) {
        self.limits.truncate(self.limits.len().saturating_sub(count).max(1));
        self.arrange();
    }

    /// As on entering a group: a dormant article is shown only if a reply to it is.
    pub fn hide_childless_dormant(&mut self, marks: &GroupMarks) {
        let dormant = marks.get(Mark::Dormant);
        if !dormant.is_empty() {
            let ids = self.articles.iter().map(|article| article.id);
            let childless =
                self.childless_dormant(&ids.filter(|id| dormant.contains(id.number)).collect());
            self.limits.iter_mut().for_each(|limit| *limit -= &childless);
            self.arrange();
        }
    }

    /// Those of the `dormant` articles under which only dormant replies are listed.
    pub fn childless_dormant(&self, dormant: &ArticleSet) -> ArticleSet {
        let mut awake: Vec<bool> =
            (0..self.rows.len()).map(|row| !dormant.contains(self.article(row).id)).collect();
        for (index, row) in self.rows.iter().enumerate().rev() {
            if let Some(parent) = row.parent().filter(|_| awake[index] && !row.adopted) {
                awake[parent] = true;
            }
        }
        (0..self.rows.len()).filter(|&row| !awake[row]).map(|row| self.article(row).id).collect()
    }

    /// The thread that an article would be in if nothing were hidden.
    pub fn whole_thread(&self, id: ArticleId) -> ArticleSet {
        let threading = Threading { threads: true, ..self.threading };
        let rows = self.rows_for(None, threading);
        let id_of = |row: &Row| self.articles[row.article()].id;
        let own = rows.iter().position(|row| id_of(row) == id);
        let root = std::iter::successors(own, |&row| rows[row].parent()).last();
        root.map(|root| rows[root..rows[root].end()].iter().map(id_of).collect())
            .unwrap_or_default()
    }

    pub fn arrange(&mut self) {
        let mut rows = if !self.ranks.is_empty() {
            self.rows_by_rank(self.shown(), &self.ranks)
        } else if self.articles.iter().all(|article| self.shown().contains(article.id)) {
            self.rows_for(None, self.threading)
        } else {
            self.rows_for(Some(&self.indexes_of(self.shown())), self.threading)
        };
        self.fuzzy_from = rows.len();
        rows.append(&mut self.fuzzy_rows());
        self.rows = Arc::new(rows);
        let mut own_rows = vec![NO_ROW; self.articles.len()];
        for (row, index) in self.rows.iter().zip(0..).filter(|(row, _)| row.placeholder.is_none()) {
            own_rows[row.article()] = index;
        }
        self.own_rows = Arc::new(own_rows);
    }

    fn indexes_of(&self, ids: &ArticleSet) -> Vec<u32> {
        let numbered = self.articles.iter().zip(0..);
        numbered.filter(|(article, _)| ids.contains(article.id)).map(|(_, index)| index).collect()
    }

    /// Rows without threads. The articles that have no rank come last.
    fn rows_by_rank(
        &self,
        ids: &ArticleSet,
        ranks: &foldhash::HashMap<ArticleId, usize>,
    ) -> Vec<Row> {
        let mut indexes = self.indexes_of(ids);
        indexes.sort_by_key(|&it| ranks.get(&self.articles[it as usize].id).unwrap_or(&usize::MAX));
        self.rows_for(Some(&indexes), Threading { threads: false, ..Threading::default() })
    }

    /// The rows of the articles at `indexes`, or else of all.
    fn rows_for(&self, indexes: Option<&[u32]>, threading: Threading) -> Vec<Row> {
        let index_of = |at: usize| indexes.map_or(at, |indexes| indexes[at] as usize);
        let item = |at: usize| {
            let Article { id, overview, score, .. } = &self.articles[index_of(at)];
            let mut item = ThreadItem { overview, score: *score, key: None, parent: None };
            if !self.keys.is_empty() || !self.parents.is_empty() {
                item.key = self.keys.get(id);
                item.parent = self.parents.get(&overview.id_hash()).map(|id| IdHash::of(id));
            }
            item
        };
        let count = indexes.map_or(self.articles.len(), <[u32]>::len);
        let mut rows = arrange_entries(count, &item, threading);
        rows.iter_mut().for_each(|row| *row = row.with_article(index_of(row.article())));
        rows
    }
}
