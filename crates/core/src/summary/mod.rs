//! The articles of a group or of a search, threaded and limited.

mod finding;
mod fuzzy;
mod positions;

use std::sync::Arc;

use topi_mirror::Article;
use topi_model::{ArticleId, ArticleSet, GroupMarks, Mark, Overview};
use topi_rules::{
    Gather, Row, SortValue, Sparse, ThreadItem, Threading, arrange, arrange_entries, set_scores,
    set_scores_of_threads,
};
use topi_search::Hit;

use self::positions::Positions;
use crate::config::summary::OldHeaders;

const NO_ROW: u32 = u32::MAX;

#[derive(Clone)]
pub struct Summary {
    /// In order of arrival. A clone shares them until they are changed.
    articles: Arc<Vec<Article>>,
    positions: Arc<Positions>,
    /// The copies of all the articles.
    copies: ArticleSet,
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
    /// The parents that the user has chosen. Both are Message-IDs.
    parents: foldhash::HashMap<String, String>,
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
        &self.articles[self.rows[row].article]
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
        let limits = self.limits.split_off(1);
        (self.articles, self.positions, self.copies) = Default::default();
        self.limits = vec![ArticleSet::default()];
        let ids = self.take_in(other.articles().to_vec());
        (self.limits[0], self.fuzzy) = (other.shown().clone(), other.fuzzy.clone());
        self.arrange_and_index(ids);
        for limit in limits {
            self.push_limit(limit);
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
        self.copies |= &copies_of(&articles);
        let (by_date, all) = (self.by_date, Arc::make_mut(&mut self.articles));
        if all.is_empty() {
            *all = articles;
        } else {
            all.append(&mut articles);
        }
        all.sort_by_key(|article| (by_date.then_some(article.overview.date), article.id));
        own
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
        self.copies = copies_of(&self.articles);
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
        let is_listed = |row: &Row| self.shown().contains(all[row.article].id);
        // How many replies to each row lead to a listed article.
        let mut branches = vec![0_usize; rows.len()];
        for (index, row) in rows.iter().enumerate().rev() {
            if let Some(parent) = row.parent.filter(|_| is_listed(row) || branches[index] > 0) {
                branches[parent] += 1;
            }
        }
        let (mut ancestors, mut shown) = (ArticleSet::default(), self.shown().clone());
        for (row, branches) in rows.iter().zip(branches).filter(|(_, branches)| *branches > 0) {
            let is_under_shown =
                row.parent.is_some_and(|up| shown.contains(all[rows[up].article].id));
            ancestors.insert(all[row.article].id);
            if which == OldHeaders::All
                || (which != OldHeaders::Invisible && (branches > 1 || is_under_shown))
            {
                shown.insert(all[row.article].id);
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
                        copies.push(copy);
                        self.copies.insert(copy);
                    }
                }
            }
        }
    }

    pub fn chosen_parent(&self, message_id: &str) -> Option<&str> {
        self.parents.get(message_id).map(String::as_str)
    }

    /// Takes Message-IDs with their new parents.
    pub fn choose_parents(&mut self, parents: impl IntoIterator<Item = (String, Option<String>)>) {
        for (child, parent) in parents {
            match parent {
                Some(parent) => self.parents.insert(child, parent),
                None => self.parents.remove(&child),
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
            if let Some(parent) = row.parent.filter(|_| awake[index] && !row.adopted) {
                awake[parent] = true;
            }
        }
        (0..self.rows.len()).filter(|&row| !awake[row]).map(|row| self.article(row).id).collect()
    }

    /// The thread that an article would be in if nothing were hidden.
    pub fn whole_thread(&self, id: ArticleId) -> ArticleSet {
        let threading = Threading { threads: true, ..self.threading };
        let rows = self.rows_for(&Vec::from_iter(0..self.articles.len()), threading);
        let id_of = |row: &Row| self.articles[row.article].id;
        let own = rows.iter().position(|row| id_of(row) == id);
        let root = std::iter::successors(own, |&row| rows[row].parent).last();
        root.map(|root| rows[root..rows[root].end].iter().map(id_of).collect()).unwrap_or_default()
    }

    pub fn arrange(&mut self) {
        let shown = self.shown();
        let mut indexes = Vec::from_iter(0..self.articles.len());
        indexes.retain(|&index| shown.contains(self.articles[index].id));
        let mut threading = self.threading;
        if !self.ranks.is_empty() {
            indexes.sort_by_key(|&index| {
                self.ranks.get(&self.articles[index].id).unwrap_or(&usize::MAX)
            });
            threading = Threading { threads: false, ..Threading::default() };
        }
        let mut rows = self.rows_for(&indexes, threading);
        self.fuzzy_from = rows.len();
        rows.append(&mut self.fuzzy_rows());
        self.rows = Arc::new(rows);
        let mut own_rows = vec![NO_ROW; self.articles.len()];
        for (row, index) in self.rows.iter().zip(0..).filter(|(row, _)| row.placeholder.is_none()) {
            own_rows[row.article] = index;
        }
        self.own_rows = Arc::new(own_rows);
    }

    fn rows_for(&self, indexes: &[usize], threading: Threading) -> Vec<Row> {
        let entry = |&index: &usize| {
            let Article { id, overview, score, .. } = &self.articles[index];
            let parent =
                (!self.parents.is_empty()).then(|| self.parents.get(overview.message_id()));
            let parent = parent.flatten().map(String::as_str);
            ThreadItem { overview, score: *score, key: self.keys.get(id), parent }
        };
        let mut rows = arrange_entries(&indexes.iter().map(entry).collect::<Vec<_>>(), threading);
        rows.iter_mut().for_each(|row| row.article = indexes[row.article]);
        rows
    }
}

fn copies_of(articles: &[Article]) -> ArticleSet {
    articles.iter().flat_map(|article| &article.copies).copied().collect()
}
