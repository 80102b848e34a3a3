//! The lines of a summary: which rows the folds leave, and the cursor among them.

use std::ops::Range;

use topi_model::{ArticleId, NumberSet};

use super::Visit;

/// The rows that no fold hides. In a set of bits, a fold changes only its own part.
pub struct Lines(NumberSet);

impl Lines {
    pub fn all(count: usize) -> Self {
        let mut rows = NumberSet::new();
        rows.insert_range(0..count as u32);
        Self(rows)
    }

    pub fn len(&self) -> usize {
        self.0.len() as usize
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn row(&self, line: usize) -> Option<usize> {
        self.0.select(line.try_into().ok()?).map(|row| row as usize)
    }

    /// The rows of `line` and those after it.
    pub fn rows_from(&self, line: usize) -> impl Iterator<Item = usize> {
        self.row(line)
            .into_iter()
            .flat_map(|row| self.0.range(row as u32..))
            .map(|row| row as usize)
    }

    fn has(&self, row: usize) -> bool {
        self.0.contains(row as u32)
    }

    /// That of the row, or of the fold that hides it.
    fn line_of(&self, row: usize) -> usize {
        (self.0.rank(row as u32) as usize).saturating_sub(1)
    }
}

impl Visit {
    pub fn move_by(&mut self, lines: i64) {
        let last = self.lines.len().saturating_sub(1);
        self.cursor = self.cursor.saturating_add_signed(lines as isize).min(last);
    }

    /// False if there is no article on that line of the screen.
    pub fn go_to_screen_line(&mut self, line: usize) -> bool {
        let index = match self.wrapped.is_empty() {
            true => Some(self.top + line).filter(|&index| index < self.lines.len()),
            false => self.wrapped.get(line).copied(),
        };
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

    /// On the row, or on the fold that hides it.
    pub(super) fn rest_at(&mut self, row: usize) {
        self.cursor = self.lines.line_of(row);
    }

    /// Those of whole `threads` that no fold hides.
    fn unhidden(&self, threads: Range<usize>) -> NumberSet {
        let inside = |row| Some(row).filter(|row| threads.contains(row));
        let next = |&row: &usize| {
            inside(if self.is_folded(row) { self.summary.rows()[row].end } else { row + 1 })
        };
        let rows = std::iter::successors(inside(threads.start), next);
        NumberSet::from_sorted_iter(rows.map(|row| row as u32)).unwrap_or_default()
    }

    pub(super) fn relist(&mut self) {
        self.lines = match self.folded.is_empty() {
            true => Lines::all(self.all_rows().len()),
            false => Lines(self.unhidden(self.all_rows())),
        };
    }

    fn fold_key(&self, row: usize) -> (ArticleId, bool) {
        (self.summary.article(row).id, !self.is_article(row))
    }

    pub fn is_folded(&self, row: usize) -> bool {
        self.summary.rows()[row].end > row + 1 && self.folded.contains(&self.fold_key(row))
    }

    pub fn fold_all(&mut self) {
        let row = self.row().unwrap_or(0);
        let roots = self.all_rows().filter(|&row| self.summary.rows()[row].depth == 0);
        self.folded.extend(Vec::from_iter(roots.map(|root| self.fold_key(root))));
        self.relist();
        self.rest_at(row);
    }

    pub fn unfold_all(&mut self) {
        let row = self.row().unwrap_or(0);
        self.folded = Default::default();
        self.relist();
        self.rest_at(row);
    }

    pub fn set_folded(&mut self, rows: impl IntoIterator<Item = usize>, folded: bool) {
        let (here, mut threads) = (self.row().unwrap_or(0), Vec::<Range<usize>>::new());
        for row in rows {
            let key = self.fold_key(row);
            let is_changed =
                if folded { self.folded.insert(key) } else { self.folded.remove(&key) };
            if is_changed && threads.last().is_none_or(|thread| !thread.contains(&row)) {
                threads.push(self.summary.thread_of(row));
            }
        }
        for thread in threads {
            let unhidden = self.unhidden(thread.clone());
            self.lines.0.remove_range(thread.start as u32..thread.end as u32);
            self.lines.0 |= unhidden;
        }
        self.rest_at(here);
    }
}
