//! The first pass of ranking: BM25 for every article, with its zones pooled before they saturate.

use rayon::prelude::*;
use tantivy::fieldnorm::FieldNormReader;
use tantivy::postings::BlockSegmentPostings;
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

/// So many documents are scored together. Their tallies then stay in the processor's cache.
const WINDOW: u32 = if cfg!(test) { 16 } else { 8192 };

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

/// A number for each document of a window, which can be cleared in the time of those that have one.
struct Tally {
    values: Vec<f32>,
    docs: Vec<u32>,
}

impl Tally {
    fn new() -> Self {
        Self { values: vec![0.0; WINDOW as usize], docs: Vec::new() }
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

/// How often the documents have something, in their order.
enum Counts {
    /// Of one word, with how many entries of the current block have been read.
    Word(Box<BlockSegmentPostings>, usize),
    /// Of words in a row, the last document first.
    Run(Vec<(u32, u32)>),
}

impl Counts {
    /// Reads on up to the document `end`.
    fn read(&mut self, end: u32, mut visit: impl FnMut(u32, u32)) {
        match self {
            Self::Word(blocks, done) => {
                while !blocks.docs().is_empty() {
                    let (docs, counts) = (&blocks.docs()[*done..], &blocks.freqs()[*done..]);
                    let due = docs.partition_point(|&doc| doc < end);
                    for (&doc, &count) in docs[..due].iter().zip(counts) {
                        visit(doc, count);
                    }
                    if due < docs.len() {
                        *done += due;
                        return;
                    }
                    blocks.advance();
                    *done = 0;
                }
            }
            Self::Run(left) => {
                while let Some((doc, count)) = left.pop_if(|(doc, _)| *doc < end) {
                    visit(doc, count);
                }
            }
        }
    }
}

/// The counts of a reading's forms in a zone, each with what an occurrence is worth.
fn counts_of(segment: &Segment, zone: Zone, reading: &Reading) -> Result<Vec<(Counts, f32)>> {
    let [slot] = &reading.slots[..] else {
        let starts = segment.runs_in(zone, &reading.texts(), &segment.alive())?;
        let each = starts.chunk_by(|a, b| a.0 == b.0).map(|it| (it[0].0, it.len() as u32));
        return Ok(vec![(Counts::Run(each.rev().collect()), 1.0)]);
    };
    let (index, mut all) = (segment.words_in(zone)?, Vec::new());
    for (form, worth) in &slot.forms {
        let Some(term) = index.terms().get(form)? else { continue };
        let blocks =
            index.read_block_postings_from_terminfo(&term, IndexRecordOption::WithFreqs)?;
        all.push((Counts::Word(Box::new(blocks), 0), *worth));
    }
    Ok(all)
}

fn scores_in(segment: &Segment, words: &[Word], lengths: &Lengths) -> Result<Vec<f32>> {
    // For each reading in turn, its counts in each zone.
    let mut sources = Vec::new();
    for word in words {
        for reading in &word.readings {
            let in_zone =
                |&zone| Ok((lengths.weigher(segment, zone)?, counts_of(segment, zone, reading)?));
            sources.push(word.zone.parts().iter().map(in_zone).collect::<Result<Vec<_>>>()?);
        }
    }
    let mut totals = vec![0.0; segment.reader.max_doc() as usize];
    let (mut occurrences, mut best) = (Tally::new(), Tally::new());
    for (totals, start) in totals.chunks_mut(WINDOW as usize).zip((0..).step_by(WINDOW as usize)) {
        let mut sources = sources.iter_mut();
        for word in words {
            for (reading, zones) in word.readings.iter().zip(&mut sources) {
                for (weigh, forms) in zones {
                    for (counts, worth) in forms {
                        counts.read(start + WINDOW, |doc, count| {
                            *occurrences.of(doc - start) += *worth * weigh(doc, count);
                        });
                    }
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
            let docs = part.segment.docs_holding(&within)?;
            for (doc, &score) in (0..part.segment.reader.max_doc()).zip(&self.0[number]).rev() {
                if score > least
                    && docs.contains(doc)
                    && within.contains(ArticleId::from_packed(ids.get_val(doc)))
                {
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
