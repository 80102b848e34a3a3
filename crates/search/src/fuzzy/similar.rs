//! The words that set one message apart, by which others like it are found.

use topi_mime::Message;
use topi_query::words::{SEPARATOR, Words};
use topi_query::{Candidate, Zone, quoted_ranges};

use super::corpus::{Corpus, Counts, commonest};
use super::scores::SUBJECT;
use super::words::{Lookup, Word};
use crate::Result;

/// So many of a message's commonest words are looked up, and so many of those are kept.
const LOOKED_UP: usize = 400;
const KEPT: usize = 20;

/// The words of the subject and of what the author wrote, less quotes and signatures.
fn counts_in(message: &Message) -> Counts {
    let (overview, load) = (message.overview(0), || Some(message));
    let article = Candidate::new(&overview, &load);
    let mut texts = vec![(article.folded_text(Zone::Subject), SUBJECT as u64)];
    for part in article.folded_text(Zone::Body).split(SEPARATOR) {
        let part = part.split("\n-- \n").next().unwrap_or(part);
        let mut start = 0;
        for quote in quoted_ranges(part) {
            texts.push((&part[start..quote.start], 1));
            start = quote.end;
        }
        texts.push((&part[start..], 1));
    }
    texts.push((article.folded_text(Zone::Attached), 1));
    let mut counts = Counts::new();
    for (text, worth) in texts {
        let words = Words::new(text).map(|(_, word)| word);
        for word in words.filter(|word| word.len() > 2 && word.starts_with(char::is_alphabetic)) {
            *counts.entry(word.into()).or_default() += worth;
        }
    }
    counts
}

pub fn telling_words(message: &Message, corpus: &Corpus) -> Result<Vec<Word>> {
    let mut weighed = Vec::new();
    for (word, occurrences) in commonest(counts_in(message), LOOKED_UP) {
        let (count, stress) = (corpus.count(&word)?, 1.0 + (occurrences as f32).ln());
        // A word that only this message has can find another only by its inflections.
        let weight = if count > 1 { stress * corpus.idf(count) } else { 0.0 };
        weighed.push((weight, stress, word));
    }
    weighed.sort_by(|a, b| b.0.total_cmp(&a.0));
    let lookup = Lookup::new(corpus)?;
    let kept = weighed.iter().take(KEPT);
    kept.map(|(_, stress, word)| Ok(lookup.inflected(word)?.scaled(*stress))).collect()
}
