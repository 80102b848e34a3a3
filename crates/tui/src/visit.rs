//! One stay in a summary, be it of a group or of a search.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use topi_core::{Article, Client, Group, Summary};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupId, MarkChange, NumberSet};
use topi_query::Phrase;

use crate::app::Outcome;
use crate::document::Pane;
use crate::key::Prefix;

/// Where a search looks.
#[derive(Clone, Default)]
pub struct Scope {
    /// Real ones.
    pub groups: Vec<GroupId>,
    /// If not all their articles.
    pub only: Option<ArticleSet>,
    pub label: String,
    /// It is all mail, or all of `server`, and so takes in groups that come later.
    pub is_open_ended: bool,
    pub server: Option<String>,
}

impl Scope {
    pub fn of(groups: &[Group]) -> Self {
        let (mut ids, mut articles) = (Vec::new(), Group::articles_of(groups));
        for group in groups {
            ids.extend(group.view.as_ref().map_or(&[group.id][..], |view| &view.scope));
            group.view.iter().for_each(|view| articles |= &view.articles());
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
    /// With the articles that it had when they were last fetched.
    Group(GroupId, NumberSet),
    Virtual(GroupId, Scope),
    Search {
        query: String,
        scope: Scope,
        hits: usize,
    },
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
    summary: Summary,
    /// The rows that no fold hides.
    lines: Vec<usize>,
    /// Index into `lines`, as is `top`.
    cursor: usize,
    pub top: usize,
    folded: ArticleSet,
    pub marked: ArticleSet,
    /// Never listed before this visit.
    pub unseen: ArticleSet,
    /// How each article came to be read in this visit: `R`, `r`, `K` or `C`.
    pub signs: HashMap<ArticleId, char>,
    /// What `Q` takes back.
    pub changes: Vec<MarkChange>,
    /// New articles are being fetched for it.
    pub is_taking_in: bool,
    /// Some servers have not answered. The search stops when this is dropped.
    pub awaits: Option<Arc<()>>,
    /// The query that found the articles, and its words, which are highlighted.
    pub query: String,
    pub sought: Vec<Phrase>,
    pub pane: Option<Pane>,
    pub focus: Focus,
    /// The article shown before the present one.
    pub previous: Option<ArticleId>,
    /// It is left with `Q`, so nothing is learnt, expired or moved.
    pub is_discarded: bool,
    pub handling: crate::commands::handling::OfVisit,
    pub spam: crate::commands::spam::OfVisit,
    pub scoring: crate::commands::scoring::OfVisit,
}

impl Visit {
    pub fn new(origin: Origin, summary: Summary) -> Self {
        Self {
            origin,
            lines: (0..summary.rows().len()).collect(),
            summary,
            cursor: 0,
            top: 0,
            folded: ArticleSet::default(),
            marked: ArticleSet::default(),
            unseen: ArticleSet::default(),
            signs: HashMap::new(),
            changes: Vec::new(),
            is_taking_in: false,
            awaits: None,
            query: String::new(),
            sought: Vec::new(),
            pane: None,
            focus: Focus::SummaryAlone,
            previous: None,
            is_discarded: false,
            handling: Default::default(),
            spam: Default::default(),
            scoring: Default::default(),
        }
    }

    pub fn highlight(&mut self, client: &Client, query: &str) {
        let parsed = client.parse_query(query);
        self.sought = parsed
            .iter()
            .flat_map(|query| query.expr.wanted_phrases())
            .map(|(_, phrase)| phrase.clone())
            .collect();
        self.query = query.into();
    }

    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    pub fn groups(&self) -> Vec<GroupId> {
        match &self.origin {
            Origin::Group(id, _) => vec![*id],
            Origin::Search { scope, .. } | Origin::Virtual(_, scope) => scope.groups.clone(),
        }
    }

    pub fn lines(&self) -> &[usize] {
        &self.lines
    }

    pub fn cursor(&self) -> usize {
        self.cursor
    }

    pub fn row(&self) -> Outcome<usize> {
        self.lines.get(self.cursor).copied().ok_or_else(|| "No article here".into())
    }

    pub fn current(&self) -> Outcome<&Article> {
        Ok(self.summary.article(self.row()?))
    }

    /// The row at the cursor and all under it.
    pub fn subthread(&self) -> Outcome<Range<usize>> {
        self.row().map(|row| row..self.summary.rows()[row].end)
    }

    /// `row`, its parent, and so on to the root.
    pub fn ancestry(&self, row: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(row), |&row| self.summary.rows()[row].parent)
    }

    pub fn ids(&self, rows: impl IntoIterator<Item = usize>) -> ArticleSet {
        rows.into_iter().map(|row| self.summary.article(row).id).collect()
    }

    pub fn all_rows(&self) -> Range<usize> {
        0..self.summary.rows().len()
    }

    pub fn marked_rows(&self) -> Vec<usize> {
        self.all_rows().filter(|&row| self.marked.contains(self.summary.article(row).id)).collect()
    }

    /// Process/prefix: so many from the cursor, else the process-marked, else the current one.
    pub fn targets(&self, prefix: &Prefix) -> Outcome<Vec<ArticleId>> {
        let row = self.row()?;
        let rows = match prefix.number() {
            Some(count @ ..0) => (0..=row).rev().take(count.unsigned_abs() as usize).collect(),
            Some(count) => self.all_rows().skip(row).take(count as usize).collect(),
            None => Some(self.marked_rows()).filter(|rows| !rows.is_empty()).unwrap_or(vec![row]),
        };
        Ok(rows.into_iter().map(|row| self.summary.article(row).id).collect())
    }

    /// The nearest row past the cursor whose article passes `test`.
    pub fn find(&self, forward: bool, test: impl Fn(&Article) -> bool) -> Option<usize> {
        let row = self.row().ok()?;
        let passes = |&row: &usize| test(self.summary.article(row));
        if forward { self.all_rows().skip(row + 1).find(passes) } else { (0..row).rfind(passes) }
    }

    pub fn move_by(&mut self, lines: i64) {
        self.cursor = self
            .cursor
            .saturating_add_signed(lines as isize)
            .min(self.lines.len().saturating_sub(1));
    }

    /// False if there is no article on that line of the screen.
    pub fn go_to_screen_line(&mut self, line: usize) -> bool {
        let is_there = self.top + line < self.lines.len();
        self.cursor = if is_there { self.top + line } else { self.cursor };
        is_there
    }

    /// Opens any fold that hides the row.
    pub fn go_to(&mut self, row: usize) {
        if self.lines.binary_search(&row).is_err() {
            self.folded -= &self.ids(self.ancestry(row).skip(1));
            self.relist();
        }
        self.rest_at(row);
    }

    /// False if the article is not listed.
    pub fn go_to_article(&mut self, id: ArticleId) -> bool {
        self.summary.row_of(id).map(|row| self.go_to(row)).is_some()
    }

    /// On the row, or on the fold that hides it.
    fn rest_at(&mut self, row: usize) {
        self.cursor = self.lines.partition_point(|&line| line <= row).saturating_sub(1);
    }

    fn relist(&mut self) {
        let rows = self.summary.rows();
        let next = |&row: &usize| {
            Some(if self.is_folded(row) { rows[row].end } else { row + 1 })
                .filter(|&n| n < rows.len())
        };
        self.lines = std::iter::successors((!rows.is_empty()).then_some(0), next).collect();
    }

    pub fn is_folded(&self, row: usize) -> bool {
        self.folded.contains(self.summary.article(row).id) && self.summary.rows()[row].end > row + 1
    }

    pub fn set_folded(&mut self, rows: impl IntoIterator<Item = usize>, folded: bool) {
        let (ids, row) = (self.ids(rows), self.row().unwrap_or(0));
        if folded {
            self.folded |= &ids;
        } else {
            self.folded -= &ids;
        }
        self.relist();
        self.rest_at(row);
    }

    /// Changes what is listed. The cursor stays on its article, or goes to the next one left.
    pub fn rearrange(&mut self, change: impl FnOnce(&mut Summary)) {
        let row = self.row().unwrap_or(0);
        let onward = self.all_rows().skip(row).chain((0..row).rev());
        let nearest: Vec<ArticleId> = onward.map(|row| self.summary.article(row).id).collect();
        change(&mut self.summary);
        self.relist();
        let kept = nearest.into_iter().find(|&id| self.summary.shown().contains(id));
        self.rest_at(kept.and_then(|id| self.summary.row_of(id)).unwrap_or(0));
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
