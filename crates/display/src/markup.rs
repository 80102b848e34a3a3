//! Text that says how it wants to look: overstrike, ANSI colours, `*emphasis*` and smileys.

use std::collections::BTreeMap;
use std::ops::Range;

use topi_model::text::{expand_tabs, safe_text, width};

/// `/tmp/` is a path and not italics.
const FOLDERS: [&str; 18] = [
    "bin", "boot", "dev", "doc", "docs", "etc", "home", "lib", "mnt", "opt", "proc", "run", "sbin",
    "src", "sys", "tmp", "usr", "var",
];
const MAX_EMPHASIS_BYTES: usize = 80;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TextStyle {
    pub is_bold: bool,
    pub is_italic: bool,
    pub is_underlined: bool,
    /// An index into the terminal's palette.
    pub colour: Option<u8>,
}

/// One printable line without tabs.
#[derive(Debug, Default, PartialEq)]
pub struct StyledLine {
    pub text: String,
    pub looks: Vec<(Range<usize>, TextStyle)>,
}

impl StyledLine {
    pub fn plain(line: &str) -> Self {
        Self { text: expand_tabs(&safe_text(line)), looks: Vec::new() }
    }

    fn push(&mut self, text: &str, look: TextStyle) {
        let start = self.text.len();
        self.text.push_str(text);
        match self.looks.last_mut() {
            Some((last, same)) if last.end == start && *same == look => last.end = self.text.len(),
            _ if look == TextStyle::default() => {}
            _ => self.looks.push((start..self.text.len(), look)),
        }
    }

    /// Reads backspaces and colour sequences. `pen` is the look that lasts from line to line.
    pub fn from_controls(line: &str, overstrike: bool, mut pen: Option<&mut TextStyle>) -> Self {
        if !line.contains(['\x08', '\x1b'])
            && pen.as_deref().is_none_or(|it| *it == TextStyle::default())
        {
            return Self::plain(line);
        }
        let (mut marked, mut column, mut rest) = (Self::default(), 0, line);
        while let Some(mut c) = rest.chars().next() {
            if let Some(pen) = pen.as_deref_mut()
                && let Some(after) = pen.follow(rest)
            {
                rest = after;
                continue;
            }
            let mut look = pen.as_deref().copied().unwrap_or_default();
            rest = &rest[c.len_utf8()..];
            while overstrike
                && let Some(over) = rest.strip_prefix('\x08').and_then(|it| it.chars().next())
            {
                look.is_bold |= over == c;
                look.is_underlined |= over != c && (over == '_' || c == '_');
                c = if over == '_' { c } else { over };
                rest = &rest[1 + over.len_utf8()..];
            }
            let shown = match c {
                '\t' => " ".repeat(8 - column % 8),
                _ => safe_text(c.encode_utf8(&mut [0; 4])).into(),
            };
            column += width(&shown);
            marked.push(&shown, look);
        }
        marked
    }

    /// Hides the marks around emphasised words.
    pub fn emphasized(line: &str) -> Self {
        let (mut marked, mut done) = (Self::default(), 0);
        for (at, _) in line.match_indices(['*', '/', '_']) {
            let starts_word = at == 0 || line[..at].ends_with([' ', '(', '"']);
            if at >= done
                && starts_word
                && let Some((words, look, length)) = emphasis(&line[at..])
            {
                marked.push(&line[done..at], TextStyle::default());
                marked.push(words, look);
                done = at + length;
            }
        }
        marked.push(&line[done..], TextStyle::default());
        marked
    }
}

/// The emphasised words that `text` starts with, and their length with the marks.
fn emphasis(text: &str) -> Option<(&str, TextStyle, usize)> {
    let marks = text.bytes().take(4).take_while(|byte| b"*/_".contains(byte)).count();
    let (opening, inside) = text.split_at(marks);
    let near = &inside[..inside.floor_char_boundary(MAX_EMPHASIS_BYTES)];
    let words = &inside[..near.find(&String::from_iter(opening.chars().rev()))?];
    let after = &inside[words.len() + marks..];
    let is_prose = words.starts_with(char::is_alphabetic)
        && !words.ends_with(' ')
        && words.chars().all(|c| c.is_alphanumeric() || " '’-,.!?".contains(c));
    let ends_word = after.trim_start_matches(|c| ".,;:!?)\"".contains(c));
    let look = TextStyle {
        is_bold: opening.contains('*'),
        is_italic: opening.contains('/'),
        is_underlined: opening.contains('_'),
        colour: None,
    };
    let kinds = [look.is_bold, look.is_italic, look.is_underlined].iter().filter(|it| **it).count();
    let is_path = look.is_italic && (FOLDERS.contains(&words) || words.contains('.'));
    // Markdown has two stars for bold.
    (is_prose
        && (kinds == marks || opening == "**")
        && !is_path
        && (ends_word.is_empty() || ends_word.starts_with(' ')))
    .then_some((words, look, words.len() + 2 * marks))
}

impl TextStyle {
    /// Obeys the sequence that `text` starts with, and gives what follows. Backgrounds and
    /// concealment are dropped, since they could hide text.
    fn follow<'a>(&mut self, text: &'a str) -> Option<&'a str> {
        let sequence = text.strip_prefix("\x1b[")?;
        let end = sequence.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';');
        if let Some(after_erasing) = end.strip_prefix('K') {
            return Some(after_erasing);
        }
        let rest = end.strip_prefix('m')?;
        let codes = sequence[..sequence.len() - end.len()].split(';');
        let mut codes = codes.map(|code| code.parse::<u8>().unwrap_or(0));
        while let Some(code) = codes.next() {
            match code {
                0 => *self = Self::default(),
                1 | 22 => self.is_bold = code == 1,
                3 | 23 => self.is_italic = code == 3,
                4 | 24 => self.is_underlined = code == 4,
                30..=37 => self.colour = Some(code - 30),
                90..=97 => self.colour = Some(code - 82),
                39 => self.colour = None,
                38 | 48 => {
                    let is_indexed = codes.next() == Some(5);
                    let colour = codes.nth(if is_indexed { 0 } else { 2 }).filter(|_| is_indexed);
                    if code == 38 {
                        self.colour = colour;
                    }
                }
                _ => {}
            }
        }
        Some(rest)
    }
}

/// Replaces each smiley that stands as a word of its own.
pub fn with_smileys(line: &str, smileys: &BTreeMap<String, String>) -> String {
    let words = line.split(' ').map(|word| smileys.get(word).map_or(word, String::as_str));
    words.collect::<Vec<_>>().join(" ")
}

#[cfg(test)]
mod tests {
    use super::*;

    const BOLD: TextStyle =
        TextStyle { is_bold: true, is_italic: false, is_underlined: false, colour: None };

    #[test]
    fn emphasis_is_for_prose() {
        let marked = StyledLine::emphasized("a *big deal*, _*so*_ /it/ **is**");
        assert_eq!(marked.text, "a big deal, so it is");
        assert_eq!(
            marked.looks[..2],
            [(2..10, BOLD), (12..14, TextStyle { is_underlined: true, ..BOLD })]
        );
        for code in
            ["int *a, *b;", "in /tmp/ or /usr/lib/", "__init__", "/* so */", "2 *3* 4", "_a_b"]
        {
            assert_eq!(StyledLine::emphasized(code), StyledLine::plain(code));
        }
    }

    #[test]
    fn only_looks_are_taken_from_control_characters() {
        let mut pen = TextStyle::default();
        let line = "o\x08ok\x08k\t\x1b[38;5;9;8;41mred\x1b[2J";
        let marked = StyledLine::from_controls(line, true, Some(&mut pen));
        assert_eq!(marked.text, "ok      red␛[2J");
        assert_eq!(marked.looks, [(0..2, BOLD), (8..17, pen)]);
        assert_eq!(pen, TextStyle { colour: Some(9), ..TextStyle::default() });
        assert_eq!(StyledLine::from_controls("_\x08a\x1b[m", false, None).text, "_␈a␛[m");
    }
}
