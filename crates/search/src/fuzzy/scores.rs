//! The first pass of ranking: BM25 for every article, with its zones pooled before they saturate.

use rayon::prelude::*;
use tantivy::fieldnorm::FieldNormReader;
use tantivy::schema::IndexRecordOption;
use topi_model::{ArticleId, ArticleSet};
use topi_query::Zone;

use super::corpus::{Corpus, Part};
use super::words::{Reading, Word};
use crate::Result;
use crate::engines::index::schema;
use crate::engines::index::segment::Segment;

/// BM25's usual constants: how soon repeating a word stops counting, and how much length does.
const K1: f32 = 1.2;
const B: f32 = 0.75;
/// What having a word at all adds, as in BM25+, so that more of the words beat more of one word.
const PRESENCE: f32 = 0.3;
/// A word in the subject counts as so many in a body of the mean length.
pub const SUBJECT: f32 = 3.0;

/// From 0 to 1, for a weighted number of occurrences.
pub fn saturated(occurrences: f32) -> f32 {
    occurrences / (occurrences + K1)
}

/// The score of a reading that has so many weighted occurrences, which are more than none.
pub fn score(reading: &Reading, occurrences: f32) -> f32 {
    reading.weight * (PRESENCE + saturated(occurrences))
}

/// What one occurrence counts for in a text of each of tantivy's 256 lengths.
pub struct Lengths([f32; 256]);

impl Lengths {
    pub fn new(corpus: &Corpus) -> Result<Self> {
        let mean = corpus.mean_length()?;
        Ok(Self(std::array::from_fn(|id| {
            1.0 / (1.0 - B + B * FieldNormReader::id_to_fieldnorm(id as u8) as f32 / mean)
        })))
    }

    /// What so many occurrences in a zone of a document count for.
    pub fn weigher(&self, segment: &Segment, zone: Zone) -> Result<impl Fn(u32, u32) -> f32> {
        let lengths = segment.reader.get_fieldnorms_reader(segment.fields.zone(zone))?;
        Ok(move |doc, count: u32| match zone {
            Zone::Subject => SUBJECT * count as f32,
            // A name is in the address too, and a domain in many.
            Zone::Names => 1.0,
            _ => count as f32 * self.0[usize::from(lengths.fieldnorm_id(doc))],
        })
    }
}

/// A number for each document of a segment, which can be cleared in the time of those that have one.
struct Tally {
    values: Vec<f32>,
    docs: Vec<u32>,
}

impl Tally {
    fn new(size: usize) -> Self {
        Self { values: vec![0.0; size], docs: Vec::new() }
    }

    fn of(&mut self, doc: u32) -> &mut f32 {
        let value = &mut self.values[doc as usize];
        if *value == 0.0 {
            self.docs.push(doc);
        }
        value
    }

    fn drain(&mut self, mut visit: impl FnMut(u32, f32)) {
        for doc in self.docs.drain(..) {
            visit(doc, std::mem::take(&mut self.values[doc as usize]));
        }
    }
}

fn count_occurrences(
    segment: &Segment,
    zone: Zone,
    reading: &Reading,
    lengths: &Lengths,
    tally: &mut Tally,
) -> Result<()> {
    let weigh = lengths.weigher(segment, zone)?;
    let [slot] = &reading.slots[..] else {
        let starts = segment.runs_in(zone, &reading.texts(), &segment.alive())?;
        for of_doc in starts.chunk_by(|a, b| a.0 == b.0) {
            *tally.of(of_doc[0].0) += weigh(of_doc[0].0, of_doc.len() as u32);
        }
        return Ok(());
    };
    let index = segment.words_in(zone)?;
    for (form, worth) in &slot.forms {
        let Some(term) = index.terms().get(form)? else { continue };
        let mut blocks =
            index.read_block_postings_from_terminfo(&term, IndexRecordOption::WithFreqs)?;
        while !blocks.docs().is_empty() {
            for (&doc, &count) in blocks.docs().iter().zip(blocks.freqs()) {
                *tally.of(doc) += worth * weigh(doc, count);
            }
            blocks.advance();
        }
    }
    Ok(())
}

fn scores_in(segment: &Segment, words: &[Word], lengths: &Lengths) -> Result<Vec<f32>> {
    let size = segment.reader.max_doc() as usize;
    let (mut totals, mut occurrences, mut best) =
        (vec![0.0; size], Tally::new(size), Tally::new(size));
    for word in words {
        for reading in &word.readings {
            for &zone in word.zone.parts() {
                count_occurrences(segment, zone, reading, lengths, &mut occurrences)?;
            }
            if word.readings.len() == 1 {
                occurrences.drain(|doc, count| totals[doc as usize] += score(reading, count));
            } else {
                occurrences.drain(|doc, count| {
                    let best = best.of(doc);
                    *best = best.max(score(reading, count));
                });
            }
        }
        best.drain(|doc, score| totals[doc as usize] += score);
    }
    Ok(totals)
}

/// An article that has some of the words.
#[derive(Clone, Copy)]
pub struct Scored {
    /// Its place among [`Corpus::parts`].
    pub part: usize,
    pub doc: u32,
    pub score: f32,
}

/// The score of every document of every part.
pub struct Scores(Vec<Vec<f32>>);

impl Scores {
    pub fn new(corpus: &Corpus, words: &[Word], lengths: &Lengths) -> Result<Self> {
        let each = corpus.parts.par_iter().map(|part| scores_in(&part.segment, words, lengths));
        Ok(Self(each.collect::<Result<_>>()?))
    }

    /// The best `count` of those of `within` that have any of the words, the best first.
    pub fn best(&self, corpus: &Corpus, within: &ArticleSet, count: usize) -> Result<Vec<Scored>> {
        let in_part = |(number, part): (usize, &Part)| -> Result<Vec<Scored>> {
            let within = within & part.articles;
            if within.is_empty() || count == 0 {
                return Ok(Vec::new());
            }
            let ids = part.segment.reader.fast_fields().u64(schema::ID)?.first_or_default_col(0);
            let (mut kept, mut least) = (Vec::new(), 0.0);
            // Of equals the later ones are kept, which are mostly the newer.
            for doc in part.segment.docs_holding(&within)?.iter().rev() {
                let score = self.0[number][doc as usize];
                if score > least && within.contains(ArticleId::from_packed(ids.get_val(doc))) {
                    kept.push(Scored { part: number, doc, score });
                    if kept.len() >= count.saturating_mul(2) {
                        keep_best(&mut kept, count);
                        least = kept[count - 1].score;
                    }
                }
            }
            Ok(kept)
        };
        let each: Vec<_> =
            corpus.parts.par_iter().enumerate().map(in_part).collect::<Result<_>>()?;
        let mut all = each.concat();
        keep_best(&mut all, count);
        Ok(all)
    }
}

fn keep_best(all: &mut Vec<Scored>, count: usize) {
    all.sort_by(|a, b| b.score.total_cmp(&a.score));
    all.truncate(count);
}
