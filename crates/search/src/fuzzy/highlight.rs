//! Finding the words of a search in a text that is shown.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use foldhash::HashMap;
use regex::Regex;
use topi_query::words::{PUNCTUATION, Words, fold};
use topi_query::{Expr, Term, WordPattern};

use super::words::{MOST_WORDS, Word};

/// What a search looked for. Cheap to copy.
#[derive(Clone, Default)]
pub struct Highlighter(Arc<Patterns>);

#[derive(Clone, Default)]
struct Patterns {
    runs: Vec<Run>,
    /// The runs by each whole word that they start with.
    starts: HashMap<String, Vec<usize>>,
    /// The runs that start with a wildcard.
    open: Vec<usize>,
    regexes: Vec<Regex>,
}

/// Words in a row, each any of several.
#[derive(Clone)]
struct Run {
    slots: Vec<Vec<WordPattern>>,
    term: usize,
    weight: f32,
}

/// One occurrence.
pub(super) struct Mark {
    pub bytes: Range<usize>,
    /// Marks of the same term of the query have the same number.
    pub term: usize,
    pub weight: f32,
}

impl Patterns {
    fn add(&mut self, mut run: Run) {
        run.slots.retain(|slot| slot.iter().all(|pattern| pattern.text != PUNCTUATION));
        for pattern in run.slots.first().into_iter().flatten() {
            if pattern.open_start || pattern.open_end {
                self.open.push(self.runs.len());
            } else {
                self.starts.entry(pattern.text.clone()).or_default().push(self.runs.len());
            }
        }
        self.runs.push(run);
    }

    fn add_regexes(&mut self, expr: &Expr) {
        match expr {
            Expr::And(parts) | Expr::Or(parts) => parts.iter().for_each(|it| self.add_regexes(it)),
            Expr::Term(Term::ZoneRegex(_, regex)) => self.regexes.push(regex.clone()),
            Expr::Not(_) | Expr::Term(_) => {}
        }
    }
}

impl Highlighter {
    /// The words and regexps that `expr` wants, to the letter.
    pub fn of(expr: &Expr) -> Self {
        Self::new(expr, &[])
    }

    pub(super) fn new(expr: &Expr, words: &[Word]) -> Self {
        let mut patterns = Patterns::default();
        patterns.add_regexes(expr);
        let whole = |text: &&str| WordPattern {
            text: (*text).into(),
            open_start: false,
            open_end: false,
            offset: 0,
        };
        for (term, word) in words.iter().enumerate().filter(|(_, word)| !word.is_strict) {
            for reading in &word.readings {
                let slots =
                    reading.texts().iter().map(|it| it.iter().map(whole).collect()).collect();
                patterns.add(Run { slots, term, weight: reading.weight });
            }
        }
        let most = words.iter().map(Word::weight).reduce(f32::max).unwrap_or(1.0);
        for ((_, phrase), term) in expr.wanted_phrases().iter().zip(words.len()..).take(MOST_WORDS)
        {
            let slots = phrase.words().iter().map(|word| vec![word.clone()]).collect();
            // A bare word has its weight among `words` already.
            let weight = if phrase.bare_at.is_some() && !words.is_empty() { 0.01 } else { most };
            patterns.add(Run { slots, term, weight });
        }
        Self(Arc::new(patterns))
    }

    /// Adds a term by its forms, which are words in a row, each with its weight.
    pub(crate) fn add_term(&mut self, forms: Vec<(Vec<WordPattern>, f32)>) {
        let patterns = Arc::make_mut(&mut self.0);
        let term = patterns.runs.last().map_or(0, |run| run.term + 1);
        for (words, weight) in forms {
            let slots = words.into_iter().map(|word| vec![word]).collect();
            patterns.add(Run { slots, term, weight });
        }
    }

    pub fn is_empty(&self) -> bool {
        self.0.runs.is_empty() && self.0.regexes.is_empty()
    }

    /// The bytes of `text` that match, in order and without overlap.
    pub fn places_in(&self, text: &str) -> Vec<Range<usize>> {
        let mut places: Vec<Range<usize>> = Vec::new();
        for Mark { bytes, .. } in self.marks_in(text) {
            match places.last_mut() {
                Some(last) if last.end >= bytes.start => last.end = last.end.max(bytes.end),
                _ => places.push(bytes),
            }
        }
        places
    }

    /// Every occurrence, in the order of their starts.
    pub(super) fn marks_in(&self, text: &str) -> Vec<Mark> {
        let Patterns { runs, starts, open, regexes } = &*self.0;
        let lower = text.to_ascii_lowercase();
        let (mut reader, mut words) = (Words::new(&lower), Vec::new());
        while let Some((_, word)) = reader.next().filter(|_| !runs.is_empty()) {
            if word != PUNCTUATION {
                let end = lower.len() - reader.rest().len();
                let folded = if word.is_ascii() { Cow::from(word) } else { fold(word).into() };
                words.push((end - word.len()..end, folded));
            }
        }
        let mut marks = Vec::new();
        for (at, (first, word)) in words.iter().enumerate() {
            for &run in starts.get(&**word).into_iter().flatten().chain(open) {
                let Run { slots, term, weight } = &runs[run];
                if let Some(found) = words.get(at..at + slots.len())
                    && slots
                        .iter()
                        .zip(found)
                        .all(|(slot, it)| slot.iter().any(|p| p.matches(&it.1)))
                {
                    let bytes = first.start..found[found.len() - 1].0.end;
                    marks.push(Mark { bytes, term: *term, weight: *weight });
                }
            }
        }
        for (regex, term) in regexes.iter().zip(runs.last().map_or(0, |run| run.term + 1)..) {
            let found = regex.find_iter(text).filter(|found| !found.is_empty());
            marks.extend(found.map(|found| Mark { bytes: found.range(), term, weight: 1.0 }));
        }
        marks.sort_by_key(|mark| mark.bytes.start);
        marks
    }
}
