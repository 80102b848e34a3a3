//! What text is compared with: phrases of whole words, and substrings.

use std::fmt;
use std::ops::Range;

use crate::lexer::Value;
use crate::words::{PUNCTUATION, Words, fold};

/// How many words apart `near` lets two words be.
pub const NEAR_DISTANCE: u32 = 10;

/// One folded word. An open end stands for `*`.
#[derive(Clone, Debug, PartialEq)]
pub struct WordPattern {
    pub text: String,
    pub open_start: bool,
    pub open_end: bool,
    /// The word's position in the phrase.
    pub offset: u32,
}

impl WordPattern {
    pub fn matches(&self, word: &str) -> bool {
        match (self.open_start, self.open_end) {
            (false, false) => word == self.text,
            (false, true) => word.starts_with(&self.text),
            (true, false) => word.ends_with(&self.text),
            (true, true) => word.contains(&self.text),
        }
    }
}

/// One or more words in a row.
#[derive(Clone, Debug, PartialEq)]
pub struct Phrase {
    words: Vec<WordPattern>,
    typed: String,
    /// Where it stands in the query, if it is *bare*: not quoted, and under no key or `not`.
    /// Only bare words are forgiven in a fuzzy search.
    pub bare_at: Option<Range<usize>>,
}

impl Phrase {
    /// `None` for a regexp, or a value with no word in it.
    pub(crate) fn from_value(value: &Value) -> Option<Self> {
        let folded = fold(value.text());
        let mut words: Vec<WordPattern> = Words::new(&folded)
            .zip(0..)
            .map(|((_, text), offset)| WordPattern {
                text: text.into(),
                open_start: false,
                open_end: false,
                offset,
            })
            .collect();
        match value {
            Value::Regex(_) => return None,
            Value::Quoted(_) => {}
            Value::Word(text) => {
                words.first_mut()?.open_start = text.starts_with('*');
                words.last_mut()?.open_end = text.ends_with('*');
            }
        }
        let typed = value.text().trim_matches('*').into();
        (!words.is_empty()).then_some(Self { words, typed, bare_at: None })
    }

    /// Takes the `*` off the first word, or off the last.
    pub(crate) fn close_start(&mut self) {
        self.words[0].open_start = false;
    }

    pub(crate) fn close_end(&mut self) {
        let last = self.words.len() - 1;
        self.words[last].open_end = false;
    }

    /// The phrase as it was typed, for engines that have their own idea of words.
    pub fn typed(&self) -> &str {
        &self.typed
    }

    pub fn words(&self) -> &[WordPattern] {
        &self.words
    }

    /// The distance from the phrase's first word to its last.
    pub fn span(&self) -> u32 {
        self.words.last().map_or(0, |word| word.offset)
    }

    /// Whether this phrase at position `own` is near `other` at `theirs`, without overlap.
    pub fn is_near(&self, own: u32, other: &Self, theirs: u32) -> bool {
        let gap = theirs.checked_sub(own + self.span()).or(own.checked_sub(theirs + other.span()));
        gap.is_some_and(|gap| (1..=NEAR_DISTANCE).contains(&gap))
    }

    /// The positions at which the phrase begins.
    pub(crate) fn starts(&self, folded: &str) -> Vec<u32> {
        if !self.words.iter().all(|word| word.text == PUNCTUATION || folded.contains(&word.text)) {
            return Vec::new();
        }
        let words: Vec<(u32, &str)> = Words::new(folded).collect();
        let fits = |run: &&[(u32, &str)]| {
            let at = |(pattern, (position, word)): (&WordPattern, &(u32, &str))| {
                position - run[0].0 == pattern.offset && pattern.matches(word)
            };
            self.words.iter().zip(*run).all(at)
        };
        words.windows(self.words.len()).filter(fits).map(|run| run[0].0).collect()
    }

    /// Where the phrase stands in text that has not been folded.
    pub fn places_in(&self, text: &str) -> Vec<Range<usize>> {
        let start_of = |word: &str| word.as_ptr().addr().wrapping_sub(text.as_ptr().addr());
        let words: Vec<&str> =
            Words::new(text).map(|(_, word)| word).filter(|&word| word != PUNCTUATION).collect();
        let patterns: Vec<_> =
            self.words.iter().filter(|pattern| pattern.text != PUNCTUATION).collect();
        let fits = |run: &&[&str]| {
            patterns.iter().zip(*run).all(|(pattern, word)| pattern.matches(&fold(word)))
        };
        let place = |run: &[&str]| {
            start_of(run[0])..start_of(run[run.len() - 1]) + run[run.len() - 1].len()
        };
        words.windows(patterns.len().max(1)).filter(fits).map(place).collect()
    }

    pub(crate) fn occurs_in(&self, folded: &str) -> bool {
        !self.starts(folded).is_empty()
    }

    pub(crate) fn occurs_near(&self, other: &Self, folded: &str) -> bool {
        let theirs = other.starts(folded);
        !theirs.is_empty()
            && self.starts(folded).into_iter().any(|own| {
                let from = theirs.partition_point(|&at| at + other.span() + NEAR_DISTANCE < own);
                let mut close = theirs[from..]
                    .iter()
                    .take_while(|&&at| at <= own + self.span() + NEAR_DISTANCE);
                close.any(|&at| self.is_near(own, other, at))
            })
    }
}

impl fmt::Display for Phrase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let star = |open| if open { "*" } else { "" };
        let spell =
            |w: &WordPattern| format!("{}{}{}", star(w.open_start), w.text, star(w.open_end));
        let quote = if self.words.len() > 1 { "\"" } else { "" };
        write!(f, "{quote}{}{quote}", self.words.iter().map(spell).collect::<Vec<_>>().join(" "))
    }
}

/// A folded substring. Unquoted, `*` in it stands for anything.
#[derive(Clone, Debug, PartialEq)]
pub struct Needle(Vec<String>, String);

impl Needle {
    pub fn literal(text: &str) -> Self {
        Self(vec![fold(text)], text.into())
    }

    pub(crate) fn from_value(value: &Value) -> Self {
        match value {
            Value::Word(text) => Self(text.split('*').map(fold).collect(), text.clone()),
            other => Self::literal(other.text()),
        }
    }

    /// The folded pieces, which a value has in this order.
    pub fn pieces(&self) -> &[String] {
        &self.0
    }

    /// Pieces, as typed, that a header with it has too, however that spaces and quotes its addresses.
    pub fn typed_pieces(&self) -> impl Iterator<Item = &str> {
        let is_layout = |c: char| c.is_whitespace() || "*<>\"(),\\".contains(c);
        self.1.split(is_layout).filter(|piece| !piece.is_empty())
    }

    pub fn is_in(&self, folded: &str) -> bool {
        // `contains` is much quicker than finding where, and most needles are of one piece.
        let Some((last, before)) = self.0.split_last() else { return true };
        let rest = before.iter().try_fold(folded, |rest, piece| Some(rest.split_once(piece)?.1));
        rest.is_some_and(|rest| rest.contains(last.as_str()))
    }
}

impl fmt::Display for Needle {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let text = self.0.join("*");
        if text.contains([' ', '"', '(', ')']) { write!(f, "{text:?}") } else { f.write_str(&text) }
    }
}
