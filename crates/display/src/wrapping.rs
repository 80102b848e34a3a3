//! Wrapping long lines, and joining the lines of paragraphs.

use std::ops::Range;

use topi_model::text::{keep_start, width};
use unicode_segmentation::UnicodeSegmentation;

use crate::body::{LineKind, classify, quote_prefix};

/// Breaks `line` at spaces to fit `columns`, starting each later piece with `indent`.
pub fn wrap(line: &str, columns: usize, indent: &str) -> Vec<String> {
    let indent = usable_indent(indent, columns);
    let piece = |(index, piece): (usize, Range<usize>)| {
        [if index == 0 { "" } else { indent }, &line[piece]].concat()
    };
    pieces(line, columns, indent).into_iter().enumerate().map(piece).collect()
}

/// An indent may take half the room.
pub fn usable_indent(indent: &str, columns: usize) -> &str {
    if width(indent) * 2 > columns { "" } else { indent }
}

/// Where [`wrap`] breaks `line`, given a [`usable_indent`].
pub fn pieces(line: &str, columns: usize, indent: &str) -> Vec<Range<usize>> {
    let line = line.trim_end();
    let mut pieces = Vec::new();
    let mut rest = line;
    loop {
        let start = line.len() - rest.len();
        let room = if pieces.is_empty() { columns } else { columns - width(indent) };
        let is_short = rest.len() <= room;
        let fitting = if is_short { rest } else { keep_start(rest, room) };
        if fitting.len() == rest.len() {
            pieces.push(start..line.len());
            return pieces;
        }
        let margin = if pieces.is_empty() { indent.len() } else { 0 };
        let space =
            fitting.rfind(' ').filter(|&at| at > margin && !fitting[..at].trim().is_empty());
        let end = match space {
            Some(at) if !rest[fitting.len()..].starts_with(' ') => at,
            _ => fitting.len().max(rest.graphemes(true).next().map_or(0, str::len)),
        };
        pieces.push(start..start + rest[..end].trim_end().len());
        rest = rest[end..].trim_start();
        if rest.is_empty() {
            return pieces;
        }
    }
}

/// Joins the lines of each paragraph, quoted or not. Patches and the signature are left alone.
pub fn join_paragraphs(text: &str) -> String {
    let lines: Vec<&str> = text.lines().collect();
    let mut joined = String::new();
    let mut open = None;
    for (line, kind) in lines.iter().zip(classify(&lines)) {
        let words = &line[quote_prefix(line).len()..];
        let is_prose =
            matches!(kind, LineKind::Plain | LineKind::Quote(_)) && !words.trim().is_empty();
        if is_prose && open == Some(kind) && !words.starts_with([' ', '\t', '-', '*']) {
            joined.truncate(joined.trim_end().len());
            joined.extend([" ", words, "\n"]);
        } else {
            joined.extend([line, "\n"]);
        }
        open = is_prose.then_some(kind);
    }
    joined
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn wrapping_keeps_quote_marks_and_every_character() {
        assert_eq!(wrap("> one two three", 9, "> "), ["> one two", "> three"]);
        assert_eq!(wrap("> abcdefghij", 8, "> "), ["> abcdef", "> ghij"]);
        assert_eq!(wrap("会議室", 1, "> "), ["会", "議", "室"]);
        assert_eq!(wrap("", 5, ""), [""]);
    }

    #[test]
    fn paragraphs_join_within_one_quote_level() {
        assert_eq!(join_paragraphs("> a\n> b\nc\nd\n\n- e\n- f\n"), "> a b\nc d\n\n- e\n- f\n");
    }
}
