//! A summary that is changed on another thread while keys go on in the one on the screen.

use std::ops::Range;
use std::sync::Arc;

use topi_core::Summary;

use super::lines::{Folds, Lines};
use super::{Visit, outward};

/// What a job needs of a visit.
pub struct Snapshot {
    pub before: Arc<Summary>,
    folds: Folds,
}

/// The changed summary, and the lines that the folds leave of it.
pub struct Revision {
    summary: Summary,
    folds: Folds,
    lines: Lines,
}

impl Snapshot {
    pub fn revise<T>(&self, change: impl FnOnce(&mut Summary) -> T) -> (Revision, T) {
        let mut summary = Summary::clone(&self.before);
        let outcome = change(&mut summary);
        let lines = self.folds.lines(&summary);
        (Revision { summary, folds: self.folds.clone(), lines }, outcome)
    }

    /// As [`Visit::rows_of_line`].
    pub fn rows_of_line(&self, row: usize) -> Range<usize> {
        self.folds.rows_of_line(&self.before, row)
    }

    /// False once the visit's summary has changed, as by new mail.
    pub fn is_of(&self, visit: &Visit) -> bool {
        Arc::ptr_eq(&self.before, &visit.summary)
    }
}

impl Visit {
    pub fn snapshot(&self) -> Snapshot {
        Snapshot { before: self.summary.clone(), folds: self.folded.clone() }
    }

    /// Takes a summary that a job has rearranged. The cursor stays on its article if it can.
    pub fn adopt(&mut self, Revision { summary, folds, lines }: Revision) {
        let row = self.row().unwrap_or(0);
        let old = std::mem::replace(&mut self.summary, Arc::new(summary));
        let is_pinned = self.is_pinned_to_top();
        self.set_lines(if folds == self.folded { lines } else { self.folded.lines(&self.summary) });
        if is_pinned {
            return self.rest_at(0);
        }
        // A limit may have left a few articles, all far from the cursor.
        let new = self.summary.clone();
        let near = outward(&old, row).take(new.rows().len());
        let far = std::iter::once(()).flat_map(|()| {
            let old_rows = (0..new.rows().len()).filter_map(|it| old.row_of(new.article(it).id));
            let mut old_rows = Vec::from_iter(old_rows);
            old_rows.sort_unstable_by_key(|&it| (it < row, it.abs_diff(row)));
            old_rows.into_iter().map(|it| old.article(it).id)
        });
        self.rest_at_first_of(near.chain(far));
    }
}
