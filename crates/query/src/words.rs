//! What counts as a word. The index, the scanner and queries all come through here.

use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use crate::NEAR_DISTANCE;

/// Stands between texts that share a zone. No phrase or `near` reaches across it.
pub const SEPARATOR: &str = "\x1e";

/// The word that stands for any punctuation in a script without spaces.
pub const PUNCTUATION: &str = ".";

/// A longer run of letters is cut into several words, which still match as a phrase.
const MAX_WORD_BYTES: usize = 128;

/// Lower case, without accents, and the same whether composed or decomposed.
pub fn fold(text: &str) -> String {
    let mut folded = String::with_capacity(text.len());
    let mut rest = text;
    while !rest.is_ascii() {
        let start = rest.bytes().position(|byte| !byte.is_ascii()).unwrap_or(rest.len());
        let length = rest[start..].bytes().position(|byte| byte.is_ascii());
        let end = length.map_or(rest.len(), |length| start + length);
        folded.push_str(&rest[..start]);
        let bare = rest[start..end].nfkd().flat_map(char::to_lowercase).filter(|&c| !is_ignored(c));
        for c in bare.nfc() {
            match plain_spelling(c) {
                Some(spelling) => folded.push_str(spelling),
                None => folded.push(c),
            }
        }
        rest = &rest[end..];
    }
    folded.push_str(rest);
    folded.make_ascii_lowercase();
    folded
}

/// Accents, optional vowel points and invisible hints. Marks that make another letter, as in
/// Japanese and the scripts of India, are not among them.
fn is_ignored(c: char) -> bool {
    matches!(
        c,
        '\u{ad}' | '\u{200c}' | '\u{200d}' | '\u{2060}' | '\u{feff}' | '\u{fe00}'..='\u{fe0f}'
    ) || (is_combining_mark(c)
        && matches!(c, '\u{300}'..='\u{6ff}' | '\u{1ab0}'..='\u{20ff}' | '\u{fe20}'..='\u{fe2f}'))
}

/// Letters whose accent Unicode does not take apart.
fn plain_spelling(c: char) -> Option<&'static str> {
    Some(match c {
        'ß' => "ss",
        'æ' => "ae",
        'œ' => "oe",
        'ø' => "o",
        'ł' => "l",
        'đ' | 'ð' => "d",
        'ı' => "i",
        'ς' => "σ",
        _ => return None,
    })
}

/// In scripts written without spaces each character is a word, so any run of them is a phrase.
fn stands_alone(c: char) -> bool {
    matches!(c,
        '\u{e00}'..='\u{eff}'       // Thai, Lao
        | '\u{1000}'..='\u{109f}'   // Myanmar
        | '\u{1780}'..='\u{17ff}'   // Khmer
        | '\u{3005}'..='\u{30ff}'   // kana
        | '\u{3400}'..='\u{9fff}'   // Han
        | '\u{ac00}'..='\u{d7af}'   // Hangul
        | '\u{f900}'..='\u{faff}' | '\u{20000}'..='\u{3ffff}')
}

fn is_letter(c: char) -> bool {
    if c.is_ascii() {
        c.is_ascii_alphanumeric()
    } else {
        c.is_alphanumeric() || is_combining_mark(c)
    }
}

/// The words of folded text, with their positions.
pub struct Words<'a> {
    rest: &'a str,
    position: u32,
    previous_stood_alone: bool,
}

impl<'a> Words<'a> {
    pub fn new(folded: &'a str) -> Self {
        Self { rest: folded, position: 0, previous_stood_alone: false }
    }

    /// The text after the last word that was given.
    pub fn rest(&self) -> &'a str {
        self.rest
    }

    /// The next word, if it and all around it is plain ASCII, which is much quicker to tell.
    #[inline]
    fn next_in_ascii(&mut self) -> Option<(u32, &'a str)> {
        let bytes = self.rest.as_bytes();
        let class = |byte: &u8| CLASSES[usize::from(*byte)];
        let start = bytes.iter().position(|byte| class(byte) != Class::Gap)?;
        let most = &bytes[start..bytes.len().min(start + MAX_WORD_BYTES)];
        let end = start + most.iter().position(|byte| class(byte) != Class::Letter)?;
        if class(&bytes[end]) != Class::Gap {
            return None;
        }
        let word = &self.rest[start..end];
        (self.rest, self.previous_stood_alone) = (&self.rest[end..], false);
        self.position += 1;
        Some((self.position - 1, word))
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Class {
    Letter,
    Gap,
    /// [`SEPARATOR`], or a byte past ASCII.
    Other,
}

static CLASSES: [Class; 256] = {
    let (mut classes, mut byte) = ([Class::Other; 256], 0_u8);
    while byte.is_ascii() {
        if byte.is_ascii_alphanumeric() {
            classes[byte as usize] = Class::Letter;
        } else if byte != SEPARATOR.as_bytes()[0] {
            classes[byte as usize] = Class::Gap;
        }
        byte += 1;
    }
    classes
};

impl<'a> Iterator for Words<'a> {
    type Item = (u32, &'a str);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.next_in_ascii().or_else(|| self.next_in_any_script())
    }
}

impl<'a> Words<'a> {
    fn next_in_any_script(&mut self) -> Option<(u32, &'a str)> {
        let mut crossed_separator = false;
        let (start, first) = self.rest.char_indices().find(|&(_, c)| {
            crossed_separator |= SEPARATOR.starts_with(c);
            is_letter(c)
        })?;
        let (skipped, text) = self.rest.split_at(start);
        let alone = stands_alone(first);
        if crossed_separator {
            self.position += NEAR_DISTANCE;
        } else if alone && self.previous_stood_alone && !skipped.trim().is_empty() {
            // Two characters with punctuation between are not a word, so it counts as one itself.
            (self.rest, self.previous_stood_alone) = (text, false);
            self.position += 1;
            return Some((self.position - 1, PUNCTUATION));
        }
        let ends = |&(at, c): &(usize, char)| {
            at > 0 && (alone || at >= MAX_WORD_BYTES || !is_letter(c) || stands_alone(c))
        };
        let length = text.char_indices().find(ends).map_or(text.len(), |(at, _)| at);
        (self.rest, self.previous_stood_alone) = (&text[length..], alone);
        self.position += 1;
        Some((self.position - 1, &text[..length]))
    }
}
