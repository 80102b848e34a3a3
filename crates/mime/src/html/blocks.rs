//! A page once it is read, and before it has a width.

use std::ops::Range;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Look {
    pub is_bold: bool,
    pub is_italic: bool,
    pub is_underlined: bool,
    pub is_struck: bool,
    pub is_heading: bool,
    /// It stands for something that is no text: a picture or a rule.
    pub is_faint: bool,
    /// Index into the page's `links`.
    pub link: Option<usize>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Span {
    pub place: Range<usize>,
    pub look: Look,
}

/// Text with its looks, which are in order and do not overlap.
#[derive(Clone, Default)]
pub struct Styled {
    pub text: String,
    pub spans: Vec<Span>,
}

impl Styled {
    pub fn push(&mut self, text: &str, look: Look) {
        let start = self.text.len();
        self.text += text;
        match self.spans.last_mut() {
            Some(last) if last.place.end == start && last.look == look => {
                last.place.end = self.text.len();
            }
            _ if look == Look::default() || text.is_empty() => {}
            _ => self.spans.push(Span { place: start..self.text.len(), look }),
        }
    }

    pub fn pad(&mut self, spaces: usize) {
        self.text.extend(std::iter::repeat_n(' ', spaces));
    }

    pub fn append(&mut self, other: &Self) {
        self.append_piece(other, 0..other.text.len());
    }

    pub fn append_piece(&mut self, other: &Self, piece: Range<usize>) {
        let moved = |at: usize| at.clamp(piece.start, piece.end) - piece.start + self.text.len();
        let first = other.spans.partition_point(|span| span.place.end <= piece.start);
        for span in other.spans[first..].iter().take_while(|span| span.place.start < piece.end) {
            let place = moved(span.place.start)..moved(span.place.end);
            self.spans.extend((!place.is_empty()).then_some(Span { place, look: span.look }));
        }
        self.text += &other.text[piece];
    }

    pub fn truncate(&mut self, length: usize) {
        self.text.truncate(length);
        while self.spans.pop_if(|span| span.place.start >= length).is_some() {}
        if let Some(last) = self.spans.last_mut() {
            last.place.end = last.place.end.min(length);
        }
    }
}

/// A cell that is not empty.
pub struct Cell {
    pub lines: Vec<Styled>,
    pub columns: Range<usize>,
    pub is_right_aligned: bool,
}

pub struct Table {
    pub rows: Vec<Vec<Cell>>,
    /// So many of its first rows are marked as its head.
    pub head_rows: usize,
    /// Receipts often have a table for each row. Such a table has its number of columns here, and
    /// is aligned with neighbours that have as many.
    pub loose_columns: Option<usize>,
}

pub enum Content {
    Prose(Styled),
    /// A line that is not wrapped.
    Preformatted(Styled),
    Rule,
    Table(Table),
}

pub struct Block {
    pub content: Content,
    /// What stands before its first line: quote marks, indentation and the marker of an item.
    pub lead: String,
    /// What stands before its other lines. It has as many characters.
    pub indent: String,
    pub has_gap_above: bool,
    pub is_heading: bool,
    /// The characters of the sender's text in it, without those that stand for pictures.
    pub length: usize,
}
