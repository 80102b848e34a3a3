//! One stay in a summary, be it of a group or of a search.

mod fetched;
mod findings;
mod lines;
mod naming;
mod process_marks;
mod signs;
mod snapshot;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use topi_core::config::summary::{Direction as TreeDirection, SummaryConfig, ThreadReach};
use topi_core::flows::summary::open::Opened;
use topi_core::services::scoring::Scoring;
use topi_core::{Article, Client, Group, Highlighter, Signs, Summary};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupId, Mark, MarkChange};
use topi_rules::subject::{fuzzy, without_re};
use topi_rules::{ListTags, Placeholder};

use self::lines::{Folds, Lines};
use crate::choices::Direction;
use crate::document::Pane;
use crate::error::Outcome;
use crate::formats::previews::Previews;
use crate::formats::summary::SummaryFunctions;
use crate::group_list::GroupList;
use crate::hooks::VisitState;
use crate::rearranging::Due;

pub use self::fetched::Fetched;
pub use self::findings::{Choice, Findings};
pub use self::lines::Roots;
pub use self::snapshot::{Revision, Snapshot};

/// Where a search looks.
#[derive(Clone, Default)]
pub struct Scope {
    /// The real groups that are searched.
    pub groups: Vec<GroupId>,
    /// The articles that are searched, if not all those of the groups.
    pub only: Option<ArticleSet>,
    pub label: String,
    /// The scope is all mail, or all of `server`, and so takes in groups that come later.
    pub is_open_ended: bool,
    pub server: Option<String>,
    /// The scope is the topic that `label` names, and so takes in groups that join it later.
    pub is_topic: bool,
}

impl Scope {
    pub fn of(groups: &[Group]) -> Self {
        let (mut ids, mut articles) = (Vec::new(), Group::articles_of(groups));
        for group in groups {
            ids.extend(group.view.as_ref().map_or(&[group.id][..], |view| &view.scope));
            if let Some(view) = &group.view {
                articles |= &view.articles();
            }
        }
        ids.sort_unstable();
        ids.dedup();
        let is_narrowed =
            groups.iter().flat_map(|group| &group.view).any(|view| !view.is_combined());
        Self {
            groups: ids,
            only: is_narrowed.then_some(articles),
            label: describe(groups),
            ..Self::default()
        }
    }
}

/// The name of one group, or how many there are.
pub fn describe(groups: &[Group]) -> String {
    match groups {
        [group] => group.name.to_string(),
        _ => counted(groups.len() as u64, "group"),
    }
}

#[derive(Clone)]
pub enum Origin {
    Group(GroupId, Fetched),
    Virtual(GroupId, Scope),
    Search { query: String, scope: Scope, hits: usize },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Focus {
    /// The article is hidden.
    SummaryAlone,
    Summary,
    Article,
}

pub struct Visit {
    pub origin: Origin,
    summary: Arc<Summary>,
    lines: Lines,
    /// Index into `lines`, as is `top`.
    cursor: usize,
    pub top: usize,
    folded: Folds,
    has_conversations: bool,
    /// Articles that have no line any more, and are about to leave the summary.
    leaving: ArticleSet,
    /// Until then a cursor on the first line stays there, whatever is listed above its article.
    pub settles_at: Option<Instant>,
    /// The index into `lines` of each line of the screen.
    pub screen_lines: Vec<usize>,
    pub marked: ArticleSet,
    /// The region reaches from this article to the cursor.
    pub region: Option<ArticleId>,
    /// The articles that were never listed before this visit.
    pub unseen: ArticleSet,
    /// How each article came to be read in this visit.
    pub signs: Signs,
    /// What `Q` takes back.
    pub changes: Vec<MarkChange>,
    /// New articles are being fetched for the summary.
    pub is_taking_in: bool,
    /// Of the unified inbox: the articles that have been taken in.
    pub taken_in: Option<ArticleSet>,
    /// Some servers have not answered. The search stops when this is dropped.
    pub awaits: Option<Arc<()>>,
    /// The query that found the articles.
    pub query: String,
    pub findings: Findings,
    pub pane: Option<Pane>,
    pub focus: Focus,
    /// The article that the pane has set out to show because the cursor came to it.
    pub followed: Option<ArticleId>,
    /// The article shown before the present one.
    pub previous: Option<ArticleId>,
    /// The summary is left with `Q`, so nothing is learnt, expired or moved.
    pub is_discarded: bool,
    pub due: Due,
    /// `[summary]` as the group's parameters and score files change it, if they do.
    pub own_settings: Option<Box<SummaryConfig>>,
    /// What is taken off subjects, in each group that is listed.
    pub list_tags: HashMap<GroupId, ListTags>,
    pub functions: SummaryFunctions,
    pub previews: Previews,
    /// Entering leaves the cursor on the first line, and shows no article.
    pub starts_at_top: bool,
    pub wraps_lines: bool,
    /// The way that the tree window grows, while there is one.
    pub tree: Option<TreeDirection>,
    /// The keys go to the tree window whenever they would go to the summary.
    pub prefers_tree: bool,
    /// Earlier sets of process marks, the latest last.
    mark_stack: Vec<ArticleSet>,
    /// What scoring found when the summary was opened, until a feature takes it.
    pub scoring: Option<Scoring>,
    pub features: VisitState,
}

impl Visit {
    pub fn new(origin: Origin, summary: Summary) -> Self {
        Self {
            origin,
            lines: Lines::all(summary.rows().len()),
            summary: Arc::new(summary),
            cursor: 0,
            top: 0,
            folded: Default::default(),
            has_conversations: false,
            leaving: ArticleSet::default(),
            settles_at: None,
            taken_in: None,
            previews: Previews::default(),
            screen_lines: Vec::new(),
            region: None,
            marked: ArticleSet::default(),
            unseen: ArticleSet::default(),
            signs: Signs::default(),
            changes: Vec::new(),
            is_taking_in: false,
            awaits: None,
            query: String::new(),
            findings: Findings::default(),
            pane: None,
            focus: Focus::SummaryAlone,
            followed: None,
            previous: None,
            is_discarded: false,
            due: Due::default(),
            own_settings: None,
            list_tags: HashMap::new(),
            functions: SummaryFunctions::default(),
            starts_at_top: false,
            wraps_lines: false,
            tree: None,
            prefers_tree: false,
            mark_stack: Vec::new(),
            scoring: None,
            features: VisitState::default(),
        }
    }

    pub fn of(origin: Origin, opened: Opened) -> Self {
        let own_settings = opened.own_settings.map(Box::new);
        Self { own_settings, scoring: opened.scoring, ..Self::new(origin, opened.summary) }
    }

    pub fn highlight(&mut self, client: &Client, query: &str) {
        if let Ok(parsed) = client.search.parse_query(query) {
            self.findings.words = Highlighter::of(&parsed.expr);
        }
        self.query = query.into();
    }

    pub fn summary(&self) -> &Arc<Summary> {
        &self.summary
    }

    pub fn groups(&self) -> Vec<GroupId> {
        match &self.origin {
            Origin::Group(id, _) => vec![*id],
            Origin::Search { scope, .. } | Origin::Virtual(_, scope) => scope.groups.clone(),
        }
    }

    pub fn is_search(&self) -> bool {
        matches!(self.origin, Origin::Search { .. })
    }

    /// Whether these are the results of a search for words, and not only for dates or marks.
    pub fn has_sought_words(&self) -> bool {
        self.is_search() && !self.findings.words.is_empty()
    }

    /// How many exact hits the search has. 0 for a group's summary.
    pub fn hits(&self) -> usize {
        if let Origin::Search { hits, .. } = self.origin { hits } else { 0 }
    }

    /// The real or virtual group whose summary this is. `None` for a search's.
    pub fn group_id(&self) -> Option<GroupId> {
        match self.origin {
            Origin::Group(id, _) | Origin::Virtual(id, _) => Some(id),
            Origin::Search { .. } => None,
        }
    }

    pub fn is_in_tree(&self) -> bool {
        self.prefers_tree && self.tree.is_some() && self.focus == Focus::Summary
    }

    /// Those of the fetched articles that have `mark`.
    pub fn having(&self, groups: &GroupList, mark: Mark) -> ArticleSet {
        let of_group = |(id, numbers)| Some((id, groups.get(id)?.marks.get(mark) & numbers));
        ArticleSet::from_groups(self.summary.own_ids().groups().filter_map(of_group))
    }

    /// The row of the first article with the highest score `among` these.
    pub fn best_row(&self, among: &ArticleSet) -> Option<usize> {
        self.rows_among(among).min_by_key(|&row| Reverse(self.summary.article(row).score))
    }

    pub fn lines(&self) -> &Lines {
        &self.lines
    }

    pub fn cursor(&self) -> usize {
        self.cursor
    }

    pub fn row(&self) -> Outcome<usize> {
        self.lines.row(self.cursor).ok_or_else(|| "No article here".into())
    }

    /// A dummy root stands for the first article under it.
    pub fn current(&self) -> Outcome<&Article> {
        match self.missing_id() {
            Some(_) => Err("This article is not here; RET looks for it".into()),
            None => Ok(self.article_of_line(self.row()?)),
        }
    }

    /// The row of [`Self::current`].
    pub fn current_row(&self) -> Outcome<usize> {
        let (id, row) = (self.current()?.id, self.row()?);
        let is_own = |&row: &usize| self.is_article(row) && self.summary.article(row).id == id;
        Ok(self.subthread()?.find(is_own).unwrap_or(row))
    }

    /// The Message-ID that the line at the cursor stands in for, in a sparse thread.
    pub fn missing_id(&self) -> Option<String> {
        let row = self.row().ok()?;
        let Placeholder::Missing(distance) = self.summary.rows()[row].placeholder? else {
            return None;
        };
        self.summary.article(row).overview.references().nth_back(distance.into()).map(String::from)
    }

    /// False for dummy roots, and for the lines that fill sparse threads.
    pub fn is_article(&self, row: usize) -> bool {
        self.summary.rows()[row].placeholder.is_none()
    }

    pub fn article_rows(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.all_rows().filter(|&row| self.is_article(row))
    }

    /// `[summary]`, with what the group has of its own.
    pub fn settings<'a>(&'a self, client: &'a Client) -> &'a SummaryConfig {
        self.own_settings.as_deref().unwrap_or(&client.config.summary)
    }

    /// The whole thread that the cursor is in.
    pub fn thread(&self) -> Outcome<Range<usize>> {
        Ok(self.summary.thread_of(self.row()?))
    }

    /// The region's rows, with both its ends and all that a fold at its end hides.
    pub fn region_rows(&self) -> Option<Range<usize>> {
        let (anchor, here) = (self.summary.row_of(self.region?)?, self.row().ok()?);
        let last = anchor.max(here);
        let end = if self.is_folded(last) { self.summary.rows()[last].end() } else { last + 1 };
        Some(anchor.min(here)..end)
    }

    /// The row at the cursor and all under it.
    pub fn subthread(&self) -> Outcome<Range<usize>> {
        self.row().map(|row| row..self.summary.rows()[row].end())
    }

    /// Those of [`Self::subthread`] that a command on the thread reaches.
    pub fn thread_operands(&self, client: &Client) -> Outcome<Vec<usize>> {
        let (rows, reach) = (self.subthread()?, self.settings(client).thread_operations);
        let subject = |row| self.summary.article(row).overview.subject();
        let top = subject(rows.start);
        let is_reached = |&row: &usize| match reach {
            ThreadReach::All => true,
            ThreadReach::SameSubject => without_re(subject(row)) == without_re(top),
            ThreadReach::Fuzzy => fuzzy(subject(row)) == fuzzy(top),
        };
        Ok(rows.filter(is_reached).collect())
    }

    /// `row`, its parent, and so on to the root.
    pub fn ancestry(&self, row: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(row), |&row| self.summary.rows()[row].parent())
    }

    pub fn ids(&self, rows: impl IntoIterator<Item = usize>) -> ArticleSet {
        let real = rows.into_iter().filter(|&row| self.is_article(row));
        real.map(|row| self.summary.article(row).id).collect()
    }

    pub fn all_rows(&self) -> Range<usize> {
        0..self.summary.rows().len()
    }

    /// The process-marked articles that have a row.
    pub fn picked(&self) -> ArticleSet {
        self.summary.having_rows(&self.marked)
    }

    pub fn rows_among(&self, articles: &ArticleSet) -> impl Iterator<Item = usize> {
        self.summary.rows_among(articles, self.all_rows(), true)
    }

    /// The rows after the cursor, or before it.
    pub fn past_cursor(&self, direction: Direction) -> Range<usize> {
        let after = || self.current_row().or(self.row()).map(|row| row + 1..self.all_rows().end);
        if direction == Direction::Forward { after() } else { self.row().map(|row| 0..row) }
            .unwrap_or_default()
    }

    /// The nearest row past the cursor whose article passes `test`.
    pub fn find(&self, direction: Direction, test: impl Fn(&Article) -> bool) -> Option<usize> {
        self.summary.find(self.past_cursor(direction), direction == Direction::Forward, test)
    }

    /// The rows of those of `articles` that are past the cursor, the nearest first.
    pub fn onward_among(
        &self,
        direction: Direction,
        articles: &ArticleSet,
    ) -> impl Iterator<Item = usize> {
        self.summary.rows_among(
            articles,
            self.past_cursor(direction),
            direction == Direction::Forward,
        )
    }

    /// Changes what is listed. The cursor stays on its article, or goes to the next one left.
    pub fn rearrange(&mut self, change: impl FnOnce(&mut Summary)) {
        let mut nearest = Vec::new();
        if !self.is_pinned_to_top() {
            nearest.extend(outward(&self.summary, self.row().unwrap_or(0)));
        }
        change(Arc::make_mut(&mut self.summary));
        self.relist();
        self.rest_at_first_of(nearest);
    }

    fn rest_at_first_of(&mut self, articles: impl IntoIterator<Item = ArticleId>) {
        let mut staying = articles.into_iter().filter(|&id| !self.leaving.contains(id));
        let row = staying.find_map(|id| self.summary.row_of(id));
        self.rest_at(row.unwrap_or(0));
    }

    fn is_pinned_to_top(&self) -> bool {
        self.cursor == 0 && self.settles_at.is_some_and(|moment| Instant::now() < moment)
    }

    /// Whether the pane is open on another article than the one that the keys act on.
    pub fn is_pane_behind(&self) -> bool {
        let current = self.current().ok().map(|article| article.id);
        self.open_pane().is_some_and(|pane| Some(pane.id) != current)
    }

    pub fn set_scores(&mut self, scores: impl IntoIterator<Item = (ArticleId, i64)>) {
        if Arc::make_mut(&mut self.summary).set_scores(scores) {
            self.rearrange_soon(Summary::arrange);
        }
    }

    pub fn add_copies(&mut self, messages: &[Vec<ArticleId>]) {
        Arc::make_mut(&mut self.summary).add_copies(messages);
    }

    /// The article in the pane, or else the one at the cursor.
    pub fn article_in_view(&self) -> Option<&Article> {
        let shown = self.open_pane().map(|pane| pane.id);
        let current = self.current().ok().filter(|it| shown.is_none_or(|id| id == it.id));
        current.or_else(|| self.summary.get(shown?))
    }

    pub fn open_pane(&self) -> Option<&Pane> {
        self.pane.as_ref().filter(|_| self.focus != Focus::SummaryAlone)
    }

    pub fn open_pane_mut(&mut self) -> Option<&mut Pane> {
        self.pane.as_mut().filter(|_| self.focus != Focus::SummaryAlone)
    }

    pub fn focused_pane(&self) -> Option<&Pane> {
        self.pane.as_ref().filter(|_| self.focus == Focus::Article)
    }

    /// The pane, if it is open and holds the article at the cursor.
    pub fn current_pane(&mut self) -> Option<&mut Pane> {
        let id = self.current().ok()?.id;
        self.open_pane_mut().filter(|pane| pane.id == id)
    }
}

/// The articles from `row` on, and then those before it, the nearest first.
fn outward(summary: &Summary, row: usize) -> impl Iterator<Item = ArticleId> {
    (row..summary.rows().len()).chain((0..row).rev()).map(|row| summary.article(row).id)
}
