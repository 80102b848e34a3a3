//! The lines of a summary: which rows the folds leave, and the cursor among them.

use std::ops::Range;

use topi_core::{Article, Incoming, Summary};
use topi_model::{ArticleId, ArticleSet, NumberSet};

use super::Visit;
use crate::error::Outcome;

/// With more folds than this, one walk through all rows is quicker than a visit to each fold.
const MANY_FOLDS: u64 = if cfg!(test) { 8 } else { 5_000 };

/// The rows that no fold hides. In a set of bits, a fold changes only its own part.
pub struct Lines {
    rows: NumberSet,
    /// The set keeps no count, and would go through all its parts for each answer.
    count: usize,
    /// Each line is the row of its own number.
    is_unbroken: bool,
}

impl Lines {
    fn new(rows: NumberSet) -> Self {
        let count = rows.len() as usize;
        Self { is_unbroken: rows.max().is_none_or(|last| last as usize + 1 == count), count, rows }
    }

    pub fn all(count: usize) -> Self {
        let mut rows = NumberSet::new();
        rows.insert_range(0..count as u32);
        Self::new(rows)
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn row(&self, line: usize) -> Option<usize> {
        if self.is_unbroken {
            return (line < self.count).then_some(line);
        }
        self.rows.select(line.try_into().ok()?).map(|row| row as usize)
    }

    /// The rows of `line` and those after it.
    pub fn rows_from(&self, line: usize) -> impl Iterator<Item = usize> {
        let mut rows = self.row(line).map(|row| self.rows.range(row as u32..));
        // The set's own size hint would count all the rest.
        std::iter::from_fn(move || Some(rows.as_mut()?.next()? as usize))
    }

    fn has(&self, row: usize) -> bool {
        self.rows.contains(row as u32)
    }

    /// The line of the row, or of the fold that hides it.
    fn line_of(&self, row: usize) -> usize {
        let rank = if self.is_unbroken {
            self.count.min(row + 1)
        } else {
            self.rows.rank(row as u32) as usize
        };
        rank.saturating_sub(1)
    }
}

/// The folded rows, by their articles, so that they outlast a new order.
#[derive(Clone, Default, PartialEq)]
pub struct Folds {
    own: ArticleSet,
    /// The fold is on a stand-in above the article.
    above: ArticleSet,
    /// Every thread is folded, those that come later too. For a thread's first row, the two sets
    /// then hold the exceptions.
    by_default: bool,
}

impl Folds {
    fn len(&self) -> u64 {
        self.own.len() + self.above.len()
    }

    fn has(&self, summary: &Summary, row: usize) -> bool {
        let set = if summary.rows()[row].placeholder.is_some() { &self.above } else { &self.own };
        set.contains(summary.article(row).id) != self.is_default(summary, row)
    }

    fn is_default(&self, summary: &Summary, row: usize) -> bool {
        self.by_default && summary.rows()[row].depth() == 0
    }

    fn set(&mut self, summary: &Summary, row: usize, folded: bool) {
        let is_placeholder = summary.rows()[row].placeholder.is_some();
        let is_exception = folded != self.is_default(summary, row);
        let set = if is_placeholder { &mut self.above } else { &mut self.own };
        if is_exception {
            set.insert(summary.article(row).id);
        } else {
            set.remove(summary.article(row).id);
        }
    }

    fn hides_under(&self, summary: &Summary, row: usize) -> bool {
        summary.rows()[row].end() > row + 1 && self.has(summary, row)
    }

    pub(super) fn rows_of_line(&self, summary: &Summary, row: usize) -> Range<usize> {
        row..if self.hides_under(summary, row) { summary.rows()[row].end() } else { row + 1 }
    }

    /// Those of whole `threads` that no fold hides.
    fn unhidden(&self, summary: &Summary, threads: Range<usize>) -> NumberSet {
        let inside = |row| Some(row).filter(|row| threads.contains(row));
        let next = |&row: &usize| inside(self.rows_of_line(summary, row).end);
        let rows = std::iter::successors(inside(threads.start), next);
        NumberSet::from_sorted_iter(rows.map(|row| row as u32)).unwrap_or_default()
    }

    pub(super) fn lines(&self, summary: &Summary) -> Lines {
        if self.by_default || self.len() > MANY_FOLDS {
            return Lines::new(self.unhidden(summary, 0..summary.rows().len()));
        }
        let ids = self.own.iter().chain(self.above.iter());
        let mut rows = Vec::from_iter(ids.filter_map(|id| summary.row_of(id)));
        rows.sort_unstable();
        let mut lines = Lines::all(summary.rows().len());
        self.relist_threads_of(rows, summary, &mut lines);
        lines
    }

    fn relist_threads_of(&self, rows: Vec<usize>, summary: &Summary, lines: &mut Lines) {
        let (mut thread, mut shown) = (0..0, std::mem::take(&mut lines.rows));
        for row in rows {
            if !thread.contains(&row) {
                thread = summary.thread_of(row);
                shown.remove_range(thread.start as u32..thread.end as u32);
                shown |= self.unhidden(summary, thread.clone());
            }
        }
        *lines = Lines::new(shown);
    }
}

/// The first row of each thread, as lines and as folds.
pub struct Roots(Lines, Folds);

impl Roots {
    pub fn of(summary: &Summary) -> Self {
        let (mut rows, mut folds) = (NumberSet::new(), Folds::default());
        for (index, _) in summary.rows().iter().enumerate().filter(|(_, row)| row.depth() == 0) {
            rows.insert(index as u32);
            folds.set(summary, index, true);
        }
        Self(Lines::new(rows), folds)
    }
}

impl Visit {
    pub fn move_by(&mut self, lines: i64) {
        let last = self.lines.len().saturating_sub(1);
        self.cursor = self.cursor.saturating_add_signed(lines as isize).min(last);
    }

    /// False if there is no article on that line of the screen.
    pub fn go_to_screen_line(&mut self, line: usize) -> bool {
        let index = self.screen_lines.get(line).copied().filter(|&index| index < self.lines.len());
        self.cursor = index.unwrap_or(self.cursor);
        index.is_some()
    }

    /// Opens any fold that hides the row.
    pub fn go_to(&mut self, row: usize) {
        if !self.lines.has(row) {
            self.set_folded(self.ancestry(row).skip(1).collect::<Vec<_>>(), false);
        }
        self.rest_at(row);
    }

    /// False if the article is not listed.
    pub fn go_to_article(&mut self, id: ArticleId) -> bool {
        self.summary.row_of(id).map(|row| self.go_to(row)).is_some()
    }

    /// Puts the cursor on the row, or on the fold that hides it.
    pub(super) fn rest_at(&mut self, row: usize) {
        self.cursor = self.lines.line_of(row);
    }

    pub(super) fn relist(&mut self) {
        self.set_lines(self.folded.lines(&self.summary));
    }

    /// Leaves out the articles that have been taken out, while the summary still has them.
    pub(super) fn set_lines(&mut self, lines: Lines) {
        self.lines = lines;
        self.leaving = &self.leaving & self.summary.own_ids();
        if !self.leaving.is_empty() {
            let rows = std::mem::take(&mut self.lines.rows);
            self.lines = Lines::new(rows - self.summary.rows_of(&self.leaving));
        }
    }

    /// Takes articles off the list at once, however long it is. The cursor stays on its article,
    /// or goes to the next one left.
    pub fn take_out(&mut self, articles: &ArticleSet) {
        let articles = &(articles & self.summary.own_ids()) - &self.leaving;
        if articles.is_empty() {
            return;
        }
        let row = self.row().unwrap_or(0);
        self.leaving |= &articles;
        self.marked -= &articles;
        let lines = std::mem::replace(&mut self.lines, Lines::all(0));
        self.set_lines(lines);
        let next = self.lines.rows.range(row as u32..).next();
        self.rest_at(next.map_or(row, |next| next as usize));
        self.rearrange_for_mail(0, move |summary| summary.remove(&articles));
    }

    /// Lists articles that have come, or come back.
    pub fn put_back(&mut self, articles: Incoming) {
        if !(&self.leaving & articles.ids()).is_empty() {
            let row = self.row().unwrap_or(0);
            self.leaving -= articles.ids();
            self.relist();
            self.rest_at(row);
        }
        self.rearrange_for_mail(articles.count(), move |summary| articles.insert_into(summary));
    }

    /// The rows that the line at the cursor stands for: its own, and those that its fold hides.
    pub fn rows_at_cursor(&self) -> Outcome<Range<usize>> {
        Ok(self.rows_of_line(self.row()?))
    }

    pub fn rows_of_line(&self, row: usize) -> Range<usize> {
        self.folded.rows_of_line(&self.summary, row)
    }

    /// The article that the line of a row stands for.
    pub fn article_of_line(&self, row: usize) -> &Article {
        let own = self.summary.article(row);
        if !self.has_conversations || !self.is_folded(row) {
            return own;
        }
        let articles = self.rows_of_line(row).map(|row| self.summary.article(row));
        articles.max_by_key(|article| article.overview.date).unwrap_or(own)
    }

    /// Folds each thread to one line, which stands for its newest article.
    pub fn list_conversations(&mut self) {
        let row = self.row().unwrap_or(0);
        self.has_conversations = true;
        self.folded = Folds { by_default: true, ..Folds::default() };
        self.relist();
        self.rest_at(row);
    }

    pub fn is_folded(&self, row: usize) -> bool {
        self.folded.hides_under(&self.summary, row)
    }

    pub fn fold_all(&mut self) {
        self.fold_roots(Roots::of(&self.summary));
    }

    /// Folds every thread. The roots must be those of the summary as it is now.
    pub fn fold_roots(&mut self, Roots(lines, folds): Roots) {
        if self.has_conversations {
            return self.list_conversations();
        }
        let row = self.row().unwrap_or(0);
        self.folded.own |= &folds.own;
        self.folded.above |= &folds.above;
        self.set_lines(lines);
        self.rest_at(row);
    }

    pub fn unfold_all(&mut self) {
        let row = self.row().unwrap_or(0);
        self.folded = Default::default();
        self.relist();
        self.rest_at(row);
    }

    pub fn set_folded(&mut self, rows: impl IntoIterator<Item = usize>, folded: bool) {
        let (here, mut changed) = (self.row().unwrap_or(0), Vec::from_iter(rows));
        changed.retain(|&row| self.folded.has(&self.summary, row) != folded);
        for &row in &changed {
            self.folded.set(&self.summary, row, folded);
        }
        self.folded.relist_threads_of(changed, &self.summary, &mut self.lines);
        self.rest_at(here);
    }
}
