//! Making outside text safe to print, and measuring it in terminal columns.

use std::borrow::Cow;

use unicode_segmentation::UnicodeSegmentation;
use unicode_width::UnicodeWidthStr;

/// What to show for a character that would act on the terminal or reorder the line.
fn substitute(c: char) -> Option<char> {
    match c {
        '\0'..='\x1f' => char::from_u32(0x2400 + c as u32),
        '\x7f' => Some('␡'),
        // Direction marks abound in honest mail, so they become a character that is just as unseen.
        '\u{61c}' | '\u{200e}' | '\u{200f}' => Some('\u{2060}'),
        // The later ranges are embeddings, overrides and isolates.
        '\u{80}'..='\u{9f}' | '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' => {
            Some(char::REPLACEMENT_CHARACTER)
        }
        '\u{2028}' | '\u{2029}' => Some(' '),
        _ => None,
    }
}

fn replace(text: &str, by: impl Fn(char) -> Option<char>) -> Cow<'_, str> {
    // Without a branch, this takes many bytes at a time.
    let is_plain = text.bytes().fold(true, |all, byte| all & matches!(byte, b' '..=b'~'));
    if is_plain || text.chars().all(|c| by(c).is_none()) {
        return Cow::Borrowed(text);
    }
    text.chars().map(|c| by(c).unwrap_or(c)).collect()
}

/// One line: line breaks and tabs become spaces, other controls become visible.
pub fn safe_line(text: &str) -> Cow<'_, str> {
    replace(text, |c| if matches!(c, '\r' | '\n' | '\t') { Some(' ') } else { substitute(c) })
}

/// Several lines: line feeds and tabs stay, other controls become visible.
pub fn safe_text(text: &str) -> Cow<'_, str> {
    replace(text, |c| if matches!(c, '\n' | '\t') { None } else { substitute(c) })
}

/// Terminal columns, counted by grapheme as the screen does.
pub fn width(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.graphemes(true).map(|g| g.width()).sum() }
}

/// How many bytes of `graphemes` fit in `columns`.
fn fitting<'a>(graphemes: impl Iterator<Item = &'a str>, mut columns: usize) -> usize {
    graphemes
        .map_while(|grapheme| {
            columns = columns.checked_sub(grapheme.width())?;
            Some(grapheme.len())
        })
        .sum()
}

/// The longest start of `text` that fits in `columns`.
pub fn keep_start(text: &str, columns: usize) -> &str {
    &text[..if text.is_ascii() {
        columns.min(text.len())
    } else {
        fitting(text.graphemes(true), columns)
    }]
}

/// `text`, with its end cut off for `…` if it is wider than `columns`.
pub fn fitted(text: &str, columns: usize) -> String {
    if width(text) <= columns {
        text.into()
    } else {
        format!("{}…", keep_start(text, columns.saturating_sub(1)).trim_end())
    }
}

/// The longest end of `text` that fits in `columns`.
pub fn keep_end(text: &str, columns: usize) -> &str {
    &text[text.len() - fitting(text.graphemes(true).rev(), columns)..]
}

/// Replaces tabs by spaces, with a stop every eight columns.
pub fn expand_tabs(line: &str) -> String {
    let mut expanded = String::new();
    let mut column = 0;
    for (index, piece) in line.split('\t').enumerate() {
        let gap = if index == 0 { 0 } else { 8 - column % 8 };
        expanded.extend(std::iter::repeat_n(' ', gap));
        expanded.push_str(piece);
        column += gap + width(piece);
    }
    expanded
}

/// A size as Gnus writes it: `1.2k`, `45k`, `0.4M`.
pub fn short_size(bytes: u64) -> String {
    let kilo = bytes as f64 / 1024.0;
    match bytes {
        0..10_000 => format!("{kilo:.1}k"),
        10_000..100_000 => format!("{}k", bytes / 1024),
        100_000..10_000_000 => format!("{:.1}M", kilo / 1024.0),
        _ => format!("{}M", bytes >> 20),
    }
}

/// `1 article`, `2 articles`.
pub fn counted(count: u64, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// What all the lines of `text` end in. In a mixture, carriage returns are content, as in a patch.
pub fn line_end(text: &str) -> &'static str {
    if !text.contains('\r') {
        "\n"
    } else if !text.contains('\n') {
        "\r"
    } else if text.match_indices('\n').all(|(at, _)| text[..at].ends_with('\r')) {
        "\r\n"
    } else {
        "\n"
    }
}

/// `text` with line feeds in place of its [`line_end`].
pub fn with_line_feeds(text: String) -> String {
    match line_end(&text) {
        "\n" => text,
        other => text.replace(other, "\n"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn control_characters_become_visible() {
        assert_eq!(safe_line("a\x1b[2Jb\u{9d}c\x7f\r\n\td"), "a␛[2Jb\u{fffd}c␡   d");
        assert_eq!(safe_text("a\n\tb\r\x07\u{202e}"), "a\n\tb␍␇\u{fffd}");
    }

    #[test]
    fn columns_respect_wide_and_combining_characters() {
        assert_eq!(width("会議e\u{301}"), 5);
        assert_eq!(keep_start("会議室", 5), "会議");
        assert_eq!(keep_end("abe\u{301}", 2), "be\u{301}");
        assert_eq!(expand_tabs("会\tb\t"), "会      b       ");
    }
}
