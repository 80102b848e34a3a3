//! The indexed mail that is ranked together, and the words that it has.

use std::collections::BTreeMap;

use tantivy::query::FuzzyTermQuery;
use tantivy::schema::Field;
use tantivy::termdict::TermDictionary;
use topi_model::ArticleSet;
use topi_query::Zone;

use crate::engines::index::segment::Segment;
use crate::{Result, Snapshot};

/// Words, each with the number of articles that have it.
pub type Counts = BTreeMap<String, u64>;

/// One segment of an index.
pub struct Part<'a> {
    pub segment: Segment<'a>,
    /// The articles that its index answers for.
    pub articles: &'a ArticleSet,
}

/// Its counts take in all of each index, also articles that are deleted or not searched.
pub struct Corpus<'a> {
    pub parts: Vec<Part<'a>>,
    pub size: u64,
}

impl<'a> Corpus<'a> {
    pub fn new(indexes: impl IntoIterator<Item = (&'a Snapshot, &'a ArticleSet)>) -> Self {
        let mut parts = Vec::new();
        for (snapshot, articles) in indexes {
            parts.extend(snapshot.segments().map(|segment| Part { segment, articles }));
        }
        let size = parts.iter().map(|part| u64::from(part.segment.reader.max_doc())).sum();
        Self { parts, size }
    }

    /// How much it tells of an article that it has a word which `count` articles have.
    pub fn idf(&self, count: u64) -> f32 {
        let count = count.min(self.size);
        (((self.size - count) as f32 + 0.5) / (count as f32 + 0.5)).ln_1p()
    }

    /// The mean number of words in a body.
    pub fn mean_length(&self) -> Result<f32> {
        let mut words = 0;
        for part in &self.parts {
            words += part.segment.words_in(Zone::Body)?.total_num_tokens();
        }
        Ok((words as f32 / self.size.max(1) as f32).max(1.0))
    }

    /// How many articles have `word`. Zones overlap, so the one with the most stands for all.
    pub fn count(&self, word: &str) -> Result<u64> {
        let mut most = 0;
        for &zone in Zone::Text.parts() {
            let mut count = 0;
            for part in &self.parts {
                let term = part.segment.words_in(zone)?.terms().get(word)?;
                count += term.map_or(0, |term| u64::from(term.doc_freq));
            }
            most = most.max(count);
        }
        Ok(most)
    }

    /// The words that start with `prefix` and pass the test.
    pub fn starting(&self, prefix: &str, test: impl Fn(&str) -> bool) -> Result<Counts> {
        self.gather(|terms, add| {
            let mut stream = terms.range().ge(prefix).into_stream()?;
            while stream.advance() && stream.key().starts_with(prefix.as_bytes()) {
                if let Ok(word) = str::from_utf8(stream.key())
                    && test(word)
                {
                    add(word, stream.value().doc_freq);
                }
            }
            Ok(())
        })
    }

    /// The words that start with `prefix` and are at most `edits` from `word`. Swapping two letters
    /// is one edit.
    pub fn near(&self, word: &str, edits: u8, prefix: &str) -> Result<Counts> {
        let term = tantivy::Term::from_field_text(Field::from_field_id(0), word);
        let automaton = FuzzyTermQuery::new(term, edits, true).automaton()?;
        // No text has this byte.
        let end = [prefix.as_bytes(), &[0xff]].concat();
        self.gather(|terms, add| {
            let mut stream = terms.search(&automaton).ge(prefix).lt(&end).into_stream()?;
            while stream.advance() {
                if let Ok(word) = str::from_utf8(stream.key()) {
                    add(word, stream.value().doc_freq);
                }
            }
            Ok(())
        })
    }

    /// Adds up what `walk` finds in each dictionary, in the manner of [`Self::count`].
    fn gather(
        &self,
        walk: impl Fn(&TermDictionary, &mut dyn FnMut(&str, u32)) -> Result<()>,
    ) -> Result<Counts> {
        let mut all = Counts::new();
        for &zone in Zone::Text.parts() {
            let mut counts = Counts::new();
            for part in &self.parts {
                walk(part.segment.words_in(zone)?.terms(), &mut |word, count| {
                    *counts.entry(word.into()).or_default() += u64::from(count);
                })?;
            }
            for (word, count) in counts {
                let most = all.entry(word).or_default();
                *most = count.max(*most);
            }
        }
        Ok(all)
    }

    /// About how many articles have one word of each slot in a row, by the largest segment.
    pub fn count_run(&self, slots: &[Vec<&str>]) -> Result<u64> {
        let segments = self.parts.iter().map(|part| &part.segment);
        let Some(largest) = segments.max_by_key(|it| it.reader.max_doc()) else { return Ok(0) };
        let mut most = 0;
        for &zone in Zone::Text.parts() {
            let starts = largest.runs_in(zone, slots, &largest.alive())?;
            most = most.max(starts.chunk_by(|a, b| a.0 == b.0).count() as u64);
        }
        Ok(most * self.size / u64::from(largest.reader.max_doc().max(1)))
    }
}

/// At most so many of the words, the commonest first.
pub fn commonest(counts: Counts, most: usize) -> Vec<(String, u64)> {
    let mut words = Vec::from_iter(counts);
    words.sort_by_key(|&(_, count)| std::cmp::Reverse(count));
    words.truncate(most);
    words
}
