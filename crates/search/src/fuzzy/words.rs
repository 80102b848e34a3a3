//! From the words of a query to all that may stand for each of them in the mail.

use std::ops::Range;

use rayon::prelude::*;
use topi_query::words::PUNCTUATION;
use topi_query::{Expr, Phrase, WordPattern, Zone};

use super::corpus::{Corpus, Counts, commonest};
use super::stems::Stems;
use super::{LastWord, spelling};
use crate::Result;

/// A query's further words are left to the exact search.
pub const MOST_WORDS: usize = 32;
/// A word stands for at most so many others, the commonest.
const MOST_FORMS: usize = 40;
/// What another form of a word counts for, against the one that was typed.
const OTHER_FORM: f32 = 0.6;
/// What a guess counts for: a correction, a completion, or words joined or split.
const GUESS: f32 = 0.8;
/// What each piece of `ring_buf` counts for, beside the whole.
const PIECE: f32 = 0.5;
/// Words in a row are looked for only if one of them is in no more articles than this. Reading
/// more positions would take too long, and the ranking rewards nearness anyway.
const MOST_FOR_A_RUN: u64 = 30_000;
/// A word that no message has is taken for a slip of one that is so much commoner than its forms.
const FAR_COMMONER: u64 = 100;
/// A split word is at least so many bytes on each side.
const SHORTEST_HALF: usize = 3;

/// Words of the mail that count as one.
#[derive(Clone, Default)]
pub struct Slot {
    /// Each with what an occurrence of it counts for.
    pub forms: Vec<(String, f32)>,
    /// About how many articles have any of them.
    count: u64,
}

/// One way to read a word of the query: a word of the mail, or several in a row.
#[derive(Clone)]
pub struct Reading {
    pub slots: Vec<Slot>,
    pub weight: f32,
    /// The spelling to suggest, if this reading corrects the word.
    pub correction: Option<String>,
}

/// A word of the query. An article scores by the reading that suits it best.
pub struct Word {
    pub zone: Zone,
    /// The word as it was typed comes first.
    pub readings: Vec<Reading>,
    /// Where it stands in the query, if that can be corrected.
    pub place: Option<Range<usize>>,
    /// It is not bare, so it only ranks the articles that meet its term.
    pub is_strict: bool,
}

impl Slot {
    fn add(&mut self, form: String, worth: f32, count: u64, corpus: &Corpus) {
        if count > 0 && self.forms.iter().all(|(own, _)| *own != form) {
            self.forms.push((form, worth));
            // As if the forms fell on articles independently.
            self.count += count - count * self.count.min(corpus.size) / corpus.size;
        }
    }

    fn add_all(&mut self, forms: Counts, worth: f32, corpus: &Corpus) {
        for (form, count) in commonest(forms, MOST_FORMS) {
            self.add(form, worth, count, corpus);
        }
    }
}

impl Reading {
    /// The words that each slot takes.
    pub fn texts(&self) -> Vec<Vec<&str>> {
        self.slots.iter().map(|slot| slot.forms.iter().map(|it| &*it.0).collect()).collect()
    }

    /// About how many articles have it, at most.
    pub fn count(&self) -> u64 {
        self.slots.iter().map(|slot| slot.count).min().unwrap_or(0)
    }
}

impl Word {
    /// What the word is worth where it is found.
    pub fn weight(&self) -> f32 {
        self.readings.iter().find(|it| it.count() > 0).map_or(0.0, |it| it.weight)
    }

    pub fn scaled(mut self, factor: f32) -> Self {
        for reading in &mut self.readings {
            reading.weight *= factor;
        }
        self
    }
}

/// Looks the words of a query up in the mail.
pub struct Lookup<'a> {
    corpus: &'a Corpus<'a>,
    stems: Stems,
}

impl<'a> Lookup<'a> {
    pub fn new(corpus: &'a Corpus<'a>) -> Result<Self> {
        Ok(Self { corpus, stems: Stems::new(corpus)? })
    }

    /// The words that `expr` wants. `unfinished` is where one ends that is still being typed.
    pub fn words(&self, expr: &Expr, unfinished: Option<usize>) -> Result<Vec<Word>> {
        let mut phrases: Vec<(Zone, &Phrase)> = Vec::new();
        let mut room = MOST_WORDS;
        for (zone, phrase) in expr.wanted_phrases() {
            if room > 0 && !phrases.iter().any(|it| it.0 == zone && it.1.words() == phrase.words())
            {
                room = room.saturating_sub(phrase.words().len());
                phrases.push((zone, phrase));
            }
        }
        let of_phrase = |&(zone, phrase): &(Zone, &Phrase)| {
            let is_last = phrase.bare_at.as_ref().is_some_and(|at| Some(at.end) == unfinished);
            self.phrase(zone, phrase, if is_last { LastWord::Unfinished } else { LastWord::Whole })
        };
        let mut each: Vec<Vec<Word>> = phrases.par_iter().map(of_phrase).collect::<Result<_>>()?;
        for at in 1..phrases.len() {
            if let Some(joined) = self.joined(phrases[at - 1].1, phrases[at].1)? {
                for word in each[at - 1..=at].iter_mut().flatten() {
                    let weight = GUESS * joined.weight.min(word.readings[0].weight);
                    word.readings.push(Reading { weight, ..joined.clone() });
                }
            }
        }
        Ok(each.into_iter().flatten().collect())
    }

    /// A word in any of its inflections, with no guess at its spelling.
    pub fn inflected(&self, word: &str) -> Result<Word> {
        let readings = vec![self.alone(self.forms(word, word)?)];
        Ok(Word { zone: Zone::Text, readings, place: None, is_strict: false })
    }

    fn alone(&self, slot: Slot) -> Reading {
        Reading { weight: self.corpus.idf(slot.count), slots: vec![slot], correction: None }
    }

    /// `None` if the words cannot be in a row, or it would take too long to tell.
    fn in_a_row(&self, slots: Vec<Slot>) -> Result<Option<Reading>> {
        let apart: f32 = slots.iter().map(|slot| self.corpus.idf(slot.count)).sum();
        let mut run = Reading { slots, weight: 0.0, correction: None };
        if !(1..=MOST_FOR_A_RUN).contains(&run.count()) {
            return Ok(None);
        }
        let together = self.corpus.idf(self.corpus.count_run(&run.texts())?.max(1));
        // Common words make a rare phrase by chance, too.
        run.weight = together.min(2.0 * apart);
        Ok(Some(run))
    }

    /// The words that match to the letter.
    fn literal(&self, pattern: &WordPattern) -> Result<Slot> {
        let (corpus, mut slot) = (self.corpus, Slot::default());
        if pattern.open_start || pattern.open_end {
            let start = if pattern.open_start { "" } else { &pattern.text };
            slot.add_all(corpus.starting(start, |word| pattern.matches(word))?, 1.0, corpus);
        } else {
            slot.add(pattern.text.clone(), 1.0, corpus.count(&pattern.text)?, corpus);
        }
        Ok(slot)
    }

    /// A word with its inflections and transliterations. `typed` is the term that has it.
    fn forms(&self, word: &str, typed: &str) -> Result<Slot> {
        let (corpus, mut slot) = (self.corpus, Slot::default());
        let count = corpus.count(word)?;
        slot.add(word.into(), 1.0, count, corpus);
        slot.add_all(self.stems.inflections(word, count, corpus)?, OTHER_FORM, corpus);
        for other in spelling::respellings(word, typed) {
            let count = corpus.count(&other)?;
            slot.add(other, OTHER_FORM, count, corpus);
        }
        if spelling::is_rare(count, corpus) {
            slot.add_all(spelling::transliterations(word, corpus)?, OTHER_FORM, corpus);
        }
        Ok(slot)
    }

    /// The longer words that `word` may stand for: any if it is unfinished, and else a number with
    /// a unit.
    fn longer(&self, word: &str, last_word: LastWord) -> Result<Slot> {
        let mut slot = Slot::default();
        let is_unfinished = last_word == LastWord::Unfinished && word.chars().count() > 1;
        if is_unfinished || word.ends_with(char::is_numeric) {
            let fits = |other: &str| {
                let rest = &other[word.len()..];
                !rest.is_empty() && (is_unfinished || rest.chars().all(char::is_alphabetic))
            };
            slot.add_all(self.corpus.starting(word, fits)?, 1.0, self.corpus);
        }
        Ok(slot)
    }

    /// Two words that the mail writes as one: `zero copy` as `zerocopy`.
    fn joined(&self, first: &Phrase, second: &Phrase) -> Result<Option<Reading>> {
        let ([a], [b]) = (first.words(), second.words()) else { return Ok(None) };
        let joined = format!("{}{}", a.text, b.text);
        if first.bare_at.is_none() || second.bare_at.is_none() || self.corpus.count(&joined)? == 0 {
            return Ok(None);
        }
        Ok(Some(self.alone(self.forms(&joined, &joined)?)))
    }

    /// A word that the mail writes as two: `nonblocking` as `non-blocking`, or `5mm` as `5 mm`.
    fn halves(&self, word: &str, count: u64) -> Result<Option<Vec<Slot>>> {
        let mut best = None;
        for (at, c) in word.char_indices().skip(1) {
            let (a, b) = word.split_at(at);
            if a.ends_with(char::is_numeric) != c.is_numeric()
                || (a.len().min(b.len()) >= SHORTEST_HALF && !c.is_numeric())
            {
                let rarer = self.corpus.count(a)?.min(self.corpus.count(b)?);
                best = best.max((rarer >= count.max(1)).then_some((rarer, a, b)));
            }
        }
        let Some((rarer, a, b)) = best else { return Ok(None) };
        let mut first = Slot::default();
        first.add(a.into(), 1.0, self.corpus.count(a)?.max(rarer), self.corpus);
        Ok(Some(vec![first, self.forms(b, b)?]))
    }

    /// All the readings of one bare word.
    fn readings(&self, word: &str, typed: &str, last_word: LastWord) -> Result<Vec<Reading>> {
        let own = self.alone(self.forms(word, typed)?);
        let (count, most) = (own.count(), own.weight);
        let guess = |reading: Reading, trust: f32| Reading {
            weight: GUESS * trust * reading.weight.min(most),
            ..reading
        };
        let known = Counts::from_iter(own.slots[0].forms.iter().map(|it| (it.0.clone(), 0)));
        let longer = self.alone(self.longer(word, last_word)?);
        let is_begun = last_word == LastWord::Unfinished && longer.count() > count;
        let mut readings = vec![own];
        readings.extend((longer.count() > 0).then(|| guess(longer, 1.0)));
        if let Some(halves) = self.halves(word, count)? {
            readings.extend(self.in_a_row(halves)?.map(|run| guess(run, 1.0)));
        }
        if spelling::is_rare(count, self.corpus) && !is_begun {
            let corrections = spelling::corrections(word, count, &known, self.corpus)?;
            for (other, own) in &corrections {
                let trust = (*own as f32 / corrections[0].1 as f32).sqrt();
                let reading = guess(self.alone(self.forms(other, other)?), trust);
                readings.push(Reading { correction: Some(other.clone()), ..reading });
            }
            // A slip may share its stem with rare words, which must not outrank what was meant.
            if let Some(meant) =
                readings.iter().find(|it| it.correction.is_some()).map(|it| it.weight)
                && readings[0].slots[0].forms.iter().all(|(form, _)| form != word)
                && corrections[0].1 >= FAR_COMMONER * count
            {
                readings[0].weight = readings[0].weight.min(meant);
            }
        }
        Ok(readings)
    }

    /// A term's words one by one, and then the whole if it is several.
    fn phrase(&self, zone: Zone, phrase: &Phrase, last_word: LastWord) -> Result<Vec<Word>> {
        let patterns = &phrase.words()[..phrase.words().len().min(MOST_WORDS)];
        let mut words = Vec::new();
        for (pattern, number) in patterns.iter().zip(1..) {
            let last_word = if number == patterns.len() { last_word } else { LastWord::Whole };
            let is_forgiven = phrase.bare_at.is_some() && !pattern.open_start && !pattern.open_end;
            let readings = if is_forgiven {
                self.readings(&pattern.text, phrase.typed(), last_word)?
            } else {
                vec![self.alone(self.literal(pattern)?)]
            };
            let within = phrase.typed().to_ascii_lowercase().find(&pattern.text);
            let place = phrase.bare_at.clone().and_then(|term| match within {
                _ if patterns.len() == 1 && within.is_none() => Some(term),
                Some(at) if term.len() == phrase.typed().len() => {
                    Some(term.start + at..term.start + at + pattern.text.len())
                }
                _ => None,
            });
            words.push(Word { zone, readings, place, is_strict: phrase.bare_at.is_none() });
        }
        if words.len() == 1 || phrase.bare_at.is_none() {
            return Ok(words);
        }
        let readings = self.whole(patterns, &words)?;
        let is_too_common = words.iter().all(|word| word.readings[0].count() > MOST_FOR_A_RUN);
        let mut pieces = Vec::new();
        for (pattern, word) in patterns.iter().zip(words) {
            // Alone, the 3 of 3.5 or the s of it's says nothing.
            let is_trifle = pattern.text.len() == 1 || pattern.text.chars().all(char::is_numeric);
            if pattern.text != PUNCTUATION && (is_too_common || !is_trifle) {
                pieces.push(word.scaled(if is_too_common { 1.0 } else { PIECE }));
            }
        }
        pieces.extend((!readings.is_empty()).then_some(Word {
            zone,
            readings,
            place: None,
            is_strict: false,
        }));
        Ok(pieces)
    }

    /// The readings of a term of several words: each of its last word's after the others, and all
    /// written as one.
    fn whole(&self, patterns: &[WordPattern], words: &[Word]) -> Result<Vec<Reading>> {
        let Some((last, before)) = words.split_last() else { return Ok(Vec::new()) };
        let start = Vec::from_iter(before.iter().flat_map(|word| word.readings[0].slots.clone()));
        let mut readings = Vec::new();
        for (number, end) in last.readings.iter().enumerate() {
            if let Some(mut run) = self.in_a_row([&start[..], &end.slots].concat())? {
                let most = readings.first().map_or(f32::MAX, |first: &Reading| first.weight);
                run.weight = run.weight.min(most) * if number == 0 { 1.0 } else { GUESS };
                readings.push(run);
            }
        }
        let joined = String::from_iter(patterns.iter().map(|pattern| &*pattern.text));
        if !joined.starts_with(char::is_numeric) && self.corpus.count(&joined)? > 0 {
            let mut joined = self.alone(self.forms(&joined, &joined)?);
            joined.weight =
                GUESS * joined.weight.min(readings.first().map_or(f32::MAX, |it| it.weight));
            readings.push(joined);
        }
        Ok(readings)
    }
}
