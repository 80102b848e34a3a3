//! The messages of a conversation one under the other: how far they are scrolled, and which of
//! them the keys act on. That one is always in view.

use std::collections::HashMap;
use std::ops::Range;

use topi_core::Article;

use super::entry::{Entry, HEAD_LINES};
use crate::choices::Direction;

/// There is at least one entry.
pub struct Page {
    pub entries: Vec<Entry>,
    pub cursor: usize,
    pub top: usize,
    pub height: usize,
    /// Until the user moves, the page is scrolled to suit each message that joins it.
    is_moved: bool,
}

impl Page {
    pub fn new(first: Entry, height: usize) -> Self {
        Self { entries: vec![first], cursor: 0, top: 0, height: height.max(1), is_moved: false }
    }

    pub fn current(&self) -> &Entry {
        &self.entries[self.cursor]
    }

    pub fn current_mut(&mut self) -> &mut Entry {
        &mut self.entries[self.cursor]
    }

    /// The lines of each entry. A rule stands between an open one and its neighbours.
    pub fn places(&self) -> Vec<Range<usize>> {
        let mut places: Vec<Range<usize>> = Vec::with_capacity(self.entries.len());
        for (index, entry) in self.entries.iter().enumerate() {
            let start = places.last().map_or(0, |above| {
                above.end + usize::from(entry.is_open || self.entries[index - 1].is_open)
            });
            places.push(start..start + entry.lines());
        }
        places
    }

    pub fn length(&self) -> usize {
        self.places().last().map_or(0, |place| place.end)
    }

    fn last_top(&self) -> usize {
        self.length().saturating_sub(self.height)
    }

    pub fn in_view(&self) -> Range<usize> {
        self.top..self.top + self.height
    }

    /// The entries that have any of these lines.
    pub fn entries_on(&self, lines: Range<usize>) -> Range<usize> {
        let places = self.places();
        places.partition_point(|it| it.end <= lines.start)
            ..places.partition_point(|it| it.start < lines.end)
    }

    /// Fits the page to the screen, and to messages that have changed their length.
    pub fn fit(&mut self, height: usize) {
        self.height = height.max(1);
        let place = self.places()[self.cursor].clone();
        if !self.is_moved {
            // As much of what went before as leaves room for the message, and at least a little.
            let above = self.height.saturating_sub(place.len()).max(self.height / 4);
            self.top = place.start.saturating_sub(above.min(self.height / 2));
        }
        let highest = (place.start + 1).saturating_sub(self.height);
        self.top = self.top.clamp(highest, place.end - 1).min(self.last_top());
    }

    /// Keeps the message at the cursor where it is on the screen.
    pub fn change(&mut self, change: impl FnOnce(&mut Self)) {
        let before = self.places()[self.cursor].start;
        change(self);
        self.top = (self.top + self.places()[self.cursor].start).saturating_sub(before);
        self.fit(self.height);
    }

    /// Makes the page that of these articles, of which there is at least one. Those that it has
    /// already stay as they are.
    pub fn take(&mut self, articles: Vec<Article>, is_unread: impl Fn(&Article) -> bool) {
        self.change(|page| {
            let current = page.current().article.clone();
            let mut old: HashMap<_, Vec<Entry>> = HashMap::new();
            for entry in page.entries.drain(..) {
                old.entry(entry.article.overview.id_hash()).or_default().push(entry);
            }
            let count = articles.len();
            for (index, article) in articles.into_iter().enumerate() {
                let old = old.entry(article.overview.id_hash()).or_default();
                let known = old.iter().position(|entry| entry.is(&article));
                let mut entry = match known {
                    Some(known) => Entry { article, ..old.remove(known) },
                    None => {
                        let is_new = is_unread(&article);
                        Entry {
                            is_open: is_new || index + 1 == count,
                            ..Entry::new(article, is_new)
                        }
                    }
                };
                if let Some(pane) = &mut entry.pane {
                    pane.id = entry.article.id;
                }
                page.entries.push(entry);
            }
            let same = page.entries.iter().position(|entry| entry.is(&current));
            page.cursor = same.unwrap_or(page.cursor.min(count - 1));
        });
    }

    pub fn set_cursor(&mut self, index: usize) {
        self.is_moved = true;
        if index != self.cursor {
            if let Some(pane) = &mut self.current_mut().pane {
                pane.button = None;
            }
            self.cursor = index;
        }
    }

    /// Scrolls no further than it takes to show these lines, or the first of them.
    fn reveal(&mut self, lines: Range<usize>) {
        self.top = self.top.max(lines.end.saturating_sub(self.height)).min(lines.start);
    }

    /// Goes to a message, and shows as much of it as fits.
    pub fn go_to(&mut self, index: usize) {
        self.set_cursor(index);
        self.reveal(self.places()[index].clone());
    }

    pub fn neighbour(&self, direction: Direction) -> Option<usize> {
        let index = self.cursor.checked_add_signed(direction.sign() as isize)?;
        (index < self.entries.len()).then_some(index)
    }

    /// A line further in the message at the cursor, or from its end on to the next.
    pub fn step(&mut self, direction: Direction) {
        let (places, view) = (self.places(), self.in_view());
        let is_at_edge = match direction {
            Direction::Forward => places[self.cursor].end <= view.end,
            Direction::Backward => places[self.cursor].start >= view.start,
        };
        let Some(index) = self.neighbour(direction).filter(|_| is_at_edge) else {
            return self.scroll(direction.sign());
        };
        self.set_cursor(index);
        let Range { start, end } = places[index];
        let glimpse = (end - start).min(HEAD_LINES + 1);
        self.reveal(match direction {
            Direction::Forward => start..start + glimpse,
            Direction::Backward => end - glimpse..end,
        });
    }

    /// The cursor comes along if its message leaves the screen, or if the page can go no further.
    pub fn scroll(&mut self, lines: i64) {
        let top = self.top.saturating_add_signed(lines as isize).min(self.last_top());
        let is_stuck = std::mem::replace(&mut self.top, top) == top;
        let is_far = lines.unsigned_abs() as usize > self.length() + self.height;
        let view = self.in_view();
        // The empty line at the end of a message is not enough to keep the cursor.
        let shown = self.entries_on(view.start + usize::from(top > 0 && self.height > 2)..view.end);
        let (first, last) = (shown.start, shown.end.saturating_sub(1).max(shown.start));
        let cursor = match lines {
            ..=0 if is_stuck || is_far => first,
            1.. if is_stuck || is_far => last,
            _ => self.cursor.clamp(first, last),
        };
        self.set_cursor(cursor.min(self.entries.len() - 1));
        // Keys must not act on a button that cannot be seen.
        let body = self.places()[self.cursor].start + HEAD_LINES;
        if let Some(pane) = &mut self.current_mut().pane
            && pane.selected_button().is_some_and(|it| !view.contains(&(body + it.line())))
        {
            pane.button = None;
        }
    }

    pub fn is_at_end(&self) -> bool {
        self.top >= self.last_top() && self.cursor + 1 == self.entries.len()
    }

    /// To the next or previous button of any open message, round the ends. False if there is none.
    pub fn go_to_button(&mut self, direction: Direction) -> bool {
        let (places, view) = (self.places(), self.in_view());
        // Each button's entry, its index there, and its line of the page.
        let mut all = Vec::new();
        for (index, entry) in self.entries.iter().enumerate() {
            let buttons = entry.open_pane().into_iter().flat_map(|pane| &pane.document.buttons);
            let body = places[index].start + HEAD_LINES;
            all.extend(buttons.enumerate().map(|(own, it)| (index, own, body + it.line())));
        }
        let selected = self.current().open_pane().and_then(|pane| pane.button);
        let place = &places[self.cursor];
        let next = match (selected, direction) {
            (Some(own), _) => {
                let at = all.partition_point(|it| (it.0, it.1) < (self.cursor, own));
                (at + all.len()).saturating_add_signed(direction.sign() as isize)
            }
            (None, Direction::Forward) => {
                all.partition_point(|it| it.2 < place.start.max(view.start))
            }
            (None, Direction::Backward) => {
                let after = all.partition_point(|it| it.2 < place.end.min(view.end));
                (after + all.len()).saturating_sub(1)
            }
        };
        let Some(&(index, own, line)) = next.checked_rem(all.len()).map(|next| &all[next]) else {
            return false;
        };
        self.set_cursor(index);
        if let Some(pane) = &mut self.current_mut().pane {
            pane.button = Some(own);
        }
        self.reveal(line..line + 1);
        true
    }
}
