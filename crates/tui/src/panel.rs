//! The list of servers, and the list of one server's groups.

use topi_core::DirectoryEntry;
use topi_model::GroupName;
use topi_model::text::{safe_line, width};
use topi_rules::Span;

use crate::draw::fitted;

#[derive(Default)]
pub struct Cursor {
    pub line: usize,
    pub top: usize,
}

impl Cursor {
    pub fn move_by(&mut self, lines: i64, count: usize) {
        self.line = self.line.saturating_add_signed(lines as isize).min(count.saturating_sub(1));
    }

    /// False if there is nothing on that line of the screen.
    pub fn go_to_screen_line(&mut self, line: usize, count: usize) -> bool {
        let is_there = self.top + line < count;
        self.line = if is_there { self.top + line } else { self.line };
        is_there
    }
}

pub struct Browser {
    pub server: String,
    pub entries: Vec<DirectoryEntry>,
    /// Indexes into `entries` of those that the filter lets through.
    pub lines: Vec<usize>,
    pub filter: String,
    pub cursor: Cursor,
}

impl Browser {
    pub fn new(server: String, entries: Vec<DirectoryEntry>) -> Self {
        Self {
            server,
            lines: (0..entries.len()).collect(),
            entries,
            filter: String::new(),
            cursor: Cursor::default(),
        }
    }

    pub fn current(&self) -> Option<&DirectoryEntry> {
        self.lines.get(self.cursor.line).map(|&index| &self.entries[index])
    }

    /// For a group that has been deleted.
    pub fn forget(&mut self, group: &GroupName) {
        self.entries.retain(|entry| entry.name != group.name || self.server != group.server);
        let line = self.cursor.line;
        self.set_filter(&self.filter.clone());
        self.cursor.move_by(line as i64, self.lines.len());
    }

    /// Keeps the groups that have every word in their name or description.
    pub fn set_filter(&mut self, text: &str) {
        self.filter = text.trim().to_lowercase();
        let has = |entry: &DirectoryEntry, word| {
            entry.name.to_lowercase().contains(word)
                || entry.description.to_lowercase().contains(word)
        };
        self.lines = (0..self.entries.len())
            .filter(|&index| {
                self.filter.split_whitespace().all(|word| has(&self.entries[index], word))
            })
            .collect();
        self.cursor = Cursor::default();
    }
}

/// Any text, made to fill a column of a table.
pub fn cell<'a>(field: &'a str, text: &str, columns: usize) -> Span<'a> {
    let text = fitted(&safe_line(text), columns);
    Span {
        text: format!("{text}{}  ", " ".repeat(columns.saturating_sub(width(&text)))),
        field,
        face: None,
    }
}
