//! Collecting one file's text, tidily and within a limit.

use crate::{Failure, FileText, Result};

/// What stands between two pieces of text. Of several in a row, only the widest is written.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Gap {
    None,
    Space,
    Cell,
    Line,
    Paragraph,
}

pub struct Text {
    seen: String,
    unseen: String,
    gap: Gap,
    room: usize,
}

impl Text {
    pub fn new(room: usize) -> Self {
        Self { seen: String::new(), unseen: String::new(), gap: Gap::None, room }
    }

    pub fn gap(&mut self, gap: Gap) {
        if gap > self.gap {
            self.gap = gap;
        }
    }

    /// Ends a table's cell. The end of its last paragraph does not end the row.
    pub fn end_cell(&mut self) {
        if self.gap != Gap::None || !self.seen.is_empty() {
            self.gap = Gap::Cell;
        }
    }

    pub fn push(&mut self, text: &str) -> Result {
        for c in text.chars() {
            match c {
                '\n' if self.gap >= Gap::Line => self.gap(Gap::Paragraph),
                '\n' | '\u{b}' | '\u{c}' | '\u{2028}' | '\u{2029}' => self.gap(Gap::Line),
                '\t' => self.gap(Gap::Cell),
                // These only guide the breaking of lines.
                '\u{ad}' | '\u{2060}' | '\u{feff}' => {}
                _ if c.is_whitespace() || c.is_control() => self.gap(Gap::Space),
                _ if self.len() >= self.room => return Err(Failure::PastLimit),
                _ => {
                    let gap = std::mem::replace(&mut self.gap, Gap::None);
                    if !self.seen.is_empty() {
                        self.seen.push_str(["", " ", "\t", "\n", "\n\n"][gap as usize]);
                    }
                    self.seen.push(c);
                }
            }
        }
        Ok(())
    }

    pub fn push_line(&mut self, line: &str) -> Result {
        self.gap(Gap::Line);
        self.push(line)?;
        self.gap(Gap::Line);
        Ok(())
    }

    /// See [`FileText::unseen`].
    pub fn push_unseen(&mut self, line: &str) {
        if !line.is_empty() && self.len() + line.len() < self.room {
            self.unseen.extend(line.chars().filter(|c| !c.is_control()).chain(['\n']));
        }
    }

    pub fn len(&self) -> usize {
        self.seen.len() + self.unseen.len()
    }

    pub fn finish(self, path: String, failure: Option<Failure>) -> FileText {
        FileText { path, text: self.seen, unseen: self.unseen, failure }
    }
}
