//! The article on the screen: how far it is scrolled, and what in it is selected.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use regex::Regex;
use topi_mime::Message;
use topi_model::ArticleId;

use super::{Action, Button, Document, Wash};
use crate::choices::Direction;

/// How many lines stay in view above a match.
const CONTEXT_LINES: usize = 2;

/// A line cursor, and once it is anchored all lines from there to it.
#[derive(Clone, Copy)]
struct Selection {
    line: usize,
    anchor: Option<usize>,
}

#[derive(Clone)]
pub struct Pane {
    pub id: ArticleId,
    pub message: Arc<Message>,
    pub wash: Wash,
    pub document: Document,
    pub top: usize,
    /// Index into the document's buttons.
    pub button: Option<usize>,
    /// What was last searched for, which is highlighted.
    pub sought: Option<Regex>,
    /// The line where it was last found.
    pub found: Option<usize>,
    selection: Option<Selection>,
}

impl Pane {
    pub fn new(id: ArticleId, message: Arc<Message>, wash: Wash, document: Document) -> Self {
        Self {
            id,
            message,
            wash,
            document,
            top: 0,
            button: None,
            sought: None,
            found: None,
            selection: None,
        }
    }

    pub fn replace(&mut self, document: Document) {
        let action = self.selected_button().map(|button| &button.action);
        self.button = document.buttons.iter().position(|button| Some(&button.action) == action);
        self.top = self.top.min(document.lines.len().saturating_sub(1));
        (self.document, self.selection, self.found) = (document, None, None);
    }

    pub fn selected_button(&self) -> Option<&Button> {
        self.document.buttons.get(self.button?)
    }

    /// Selects the button on this row and column of the pane, or none.
    pub fn select_button_at(&mut self, row: u16, column: u16, height: u16) {
        let line = self.visible(height).nth(row.into());
        let column = column.checked_sub(self.document.margin);
        let is_hit = |(own, columns): &(usize, Range<u16>)| {
            line == Some(*own) && column.is_some_and(|column| columns.contains(&column))
        };
        self.button = self.document.buttons.iter().position(|it| it.spots.iter().any(is_hit));
    }

    pub fn selected_part(&self) -> Option<usize> {
        match self.selected_button()?.action {
            Action::Part(number) => Some(number),
            _ => None,
        }
    }

    pub fn selected_lines(&self) -> Option<RangeInclusive<usize>> {
        let Selection { line, anchor } = self.selection?;
        let anchor = anchor.unwrap_or(line);
        Some(line.min(anchor)..=line.max(anchor))
    }

    pub fn selected_text(&self) -> Option<String> {
        self.selected_lines().map(|lines| self.document.text_of(*lines.start()..lines.end() + 1))
    }

    /// Shows the line cursor, then anchors it, then takes it away. Gives what to do next.
    pub fn mark(&mut self) -> &'static str {
        let start = self.top.max(self.document.body_start + 1);
        let start = self.document.lines.len().checked_sub(1).map(|last| start.min(last));
        let advice;
        (self.selection, advice) = match self.selection {
            None => (
                start.map(|line| Selection { line, anchor: None }),
                "Move to the first line to quote, and press C-SPC",
            ),
            Some(Selection { line, anchor: None }) => (
                Some(Selection { line, anchor: Some(line) }),
                "Move to the last line; R, F and S W quote these",
            ),
            Some(_) => (None, "Nothing is selected"),
        };
        self.button = None;
        advice
    }

    /// The lines of the page that `line` is on.
    fn page_of(&self, line: usize) -> Range<usize> {
        let starts = &self.document.page_starts;
        let next = starts.partition_point(|&start| start <= line);
        let start = next.checked_sub(1).map_or(0, |own| starts[own]);
        start..starts.get(next).copied().unwrap_or(self.document.lines.len())
    }

    /// The lines in view.
    pub fn visible(&self, height: u16) -> Range<usize> {
        let end = self.page_of(self.top).end;
        self.top.min(end)..end.min(self.top + usize::from(height))
    }

    /// Whether nothing but quotes and signatures lies below the view.
    pub fn is_rest_boring(&self, height: u16) -> bool {
        self.visible(height).end >= self.document.boring_start
    }

    /// False if that end of the article was already in view.
    pub fn scroll(&mut self, lines: i64, height: u16) -> bool {
        let length = self.document.lines.len();
        let last_top = |page: Range<usize>| page.end.saturating_sub(height.into()).max(page.start);
        let page = self.page_of(self.top);
        let is_far = lines.unsigned_abs() > length as u64 + u64::from(height);
        let top = match lines {
            ..=-1 if is_far => 0,
            1.. if is_far => last_top(self.page_of(length)).max(self.top),
            ..=-1 if self.top == page.start => {
                last_top(self.page_of(page.start.saturating_sub(1))).min(self.top)
            }
            1.. if self.top >= last_top(page.clone()) && page.end < length => page.end,
            _ => {
                let furthest = last_top(page.clone()).max(self.top);
                self.top.saturating_add_signed(lines as isize).clamp(page.start, furthest)
            }
        };
        let has_moved = std::mem::replace(&mut self.top, top) != top;
        // Keys must not act on a button that cannot be seen.
        let visible = self.visible(height);
        self.button =
            self.button.filter(|&index| visible.contains(&self.document.buttons[index].line()));
        has_moved
    }

    /// Moves the line cursor if there is one, and otherwise scrolls.
    pub fn move_by(&mut self, lines: i64, height: u16) {
        let last = self.document.lines.len().saturating_sub(1);
        match &mut self.selection {
            Some(Selection { line, .. }) => {
                *line = line.saturating_add_signed(lines as isize).min(last);
                let line = *line;
                self.reveal(line, height);
            }
            None => drop(self.scroll(lines, height)),
        }
    }

    fn reveal(&mut self, line: usize, height: u16) {
        let highest = (line + 1).saturating_sub(usize::from(height).max(1));
        self.top = self.top.clamp(highest.max(self.page_of(line).start), line);
    }

    /// To the next or previous button, round the ends. Going forward from none, those of the head
    /// are passed over. False if there is none.
    pub fn go_to_button(&mut self, direction: Direction, height: u16) -> bool {
        let buttons = &self.document.buttons;
        let first_from = |line| buttons.partition_point(|button| button.line() < line);
        let next = match (self.button, direction) {
            (Some(index), Direction::Forward) => index + 1,
            (Some(index), Direction::Backward) => index + buttons.len() - 1,
            (None, Direction::Forward) => first_from(self.top.max(self.document.body_start)),
            (None, Direction::Backward) => {
                (first_from(self.visible(height).end) + buttons.len()).saturating_sub(1)
            }
        };
        (self.button, self.selection) = (next.checked_rem(buttons.len()), None);
        let line = self.selected_button().map(Button::line);
        line.map(|line| self.reveal(line, height)).is_some()
    }

    /// Scrolls to the next line that matches, from the last match or else the top of the view.
    pub fn find(&mut self, pattern: &Regex, direction: Direction) -> bool {
        let lines = &self.document.lines;
        let matches = |&index: &usize| pattern.is_match(&lines[index].to_string());
        let found = if direction == Direction::Forward {
            (self.found.map_or(self.top, |line| line + 1)..lines.len()).find(matches)
        } else {
            (0..self.found.unwrap_or(self.top).min(lines.len())).rfind(matches)
        };
        self.sought = Some(pattern.clone());
        if let Some(line) = found {
            self.top = line.saturating_sub(CONTEXT_LINES).max(self.page_of(line).start);
            (self.found, self.button) = (found, None);
        }
        found.is_some()
    }
}
