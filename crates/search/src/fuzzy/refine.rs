//! The second pass of ranking, for the best few articles: where their words stand, what the rest of
//! their threads have, how old they are and who wrote them.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use roaring::RoaringBitmap;
use topi_query::Zone;

use super::corpus::Corpus;
use super::people;
use super::scores::{Lengths, SUBJECT, Scored, saturated, score};
use super::words::Word;
use crate::Result;
use crate::engines::index::schema;
use crate::engines::index::segment::Segment;

/// What a word counts for in an article that only quotes it. Nothing else lowers a score.
pub const QUOTED: f32 = 0.8;
/// Words at most so far apart are near each other.
const NEAR: u32 = 8;
/// What a word gains at most by being near the others.
const NEARNESS: f32 = 1.0;
/// The share that an article gets of what the rest of its thread does better.
const THREAD: f32 = 0.25;
/// What the newest article gains. The gain halves with each year of age.
const RECENCY: f32 = 0.05;
const A_YEAR: f32 = 365.0 * 86_400.0;
/// What mail gains that is by the user, or by someone whom the user has written to.
const CORRESPONDENT: f32 = 0.1;

/// How one article has one word.
#[derive(Clone, Copy, Default)]
pub struct Found {
    pub score: f32,
    /// Which of the word's readings suits it best.
    pub reading: usize,
    /// It is not only in quotes.
    is_own: bool,
}

/// What is known of one article.
#[derive(Clone, Default)]
pub struct Evidence {
    /// For each word of the query.
    pub words: Vec<Found>,
    nearness: f32,
    thread: u64,
    date: i64,
    sender: Vec<u8>,
}

/// Where a word stands: which of [`Zone::parts`], the position, and which word it is.
type Place = (usize, u32, usize);

/// The reward for words that stand close together. Each pair counts by its commoner word.
fn nearness(places: &mut [Place], weights: &[f32]) -> f32 {
    places.sort_unstable();
    let mut pairs = vec![0.0; weights.len() * weights.len()];
    for (at, &(zone, position, word)) in places.iter().enumerate() {
        let worth = if Zone::Text.parts()[zone] == Zone::Subject { SUBJECT } else { 1.0 };
        let close =
            places[at + 1..].iter().take_while(|it| it.0 == zone && it.1 <= position + NEAR);
        for &(_, later, other) in close.filter(|it| it.2 != word && it.1 > position) {
            pairs[word.min(other) * weights.len() + word.max(other)] +=
                worth / (later - position) as f32;
        }
    }
    let of_pair = |(at, &count): (usize, &f32)| {
        weights[at / weights.len()].min(weights[at % weights.len()]) * saturated(count)
    };
    NEARNESS * pairs.iter().enumerate().map(of_pair).sum::<f32>() / weights.len() as f32
}

/// The evidence for each of `docs`, in order.
fn examine(
    segment: &Segment,
    docs: &RoaringBitmap,
    words: &[Word],
    lengths: &Lengths,
) -> Result<Vec<Evidence>> {
    let listed = Vec::from_iter(docs);
    let index_of = |doc: u32| listed.partition_point(|&other| other < doc);
    let edges = segment.runs_in(Zone::Body, &[vec![schema::QUOTE_EDGE]], docs)?;
    let is_quoted = |&(doc, position): &(u32, u32)| {
        let passed = edges.partition_point(|&edge| edge <= (doc, position));
        (passed - edges.partition_point(|edge| edge.0 < doc)) % 2 == 1
    };
    let blank = Evidence { words: vec![Found::default(); words.len()], ..Evidence::default() };
    let (mut all, mut places) = (vec![blank; listed.len()], vec![Vec::new(); listed.len()]);
    for (word, Word { zone: wanted, readings, .. }) in words.iter().enumerate() {
        for (number, reading) in readings.iter().enumerate() {
            let mut tally = vec![(0.0, false); listed.len()];
            let runs = match &reading.slots[..] {
                [slot] => {
                    slot.forms.iter().map(|(form, worth)| (vec![vec![&**form]], *worth)).collect()
                }
                _ => vec![(reading.texts(), 1.0)],
            };
            for (part, &zone) in Zone::Text.parts().iter().enumerate() {
                let weigh = lengths.weigher(segment, zone)?;
                for (run, worth) in runs.iter().filter(|_| wanted.parts().contains(&zone)) {
                    for of_doc in segment.runs_in(zone, run, docs)?.chunk_by(|a, b| a.0 == b.0) {
                        let (doc, at) = (of_doc[0].0, index_of(of_doc[0].0));
                        tally[at].0 += worth * weigh(doc, of_doc.len() as u32);
                        tally[at].1 |= zone != Zone::Body || !of_doc.iter().all(is_quoted);
                        places[at].extend(of_doc.iter().map(|it| (part, it.1, word)));
                    }
                }
            }
            for (evidence, (count, is_own)) in all.iter_mut().zip(tally) {
                if count > 0.0 && score(reading, count) > evidence.words[word].score {
                    evidence.words[word] =
                        Found { score: score(reading, count), reading: number, is_own };
                }
            }
        }
    }
    let columns = segment.reader.fast_fields();
    let (threads, dates) = (columns.u64(schema::THREAD)?, columns.i64(schema::DATE)?);
    for (doc, address) in people::senders(segment, docs)? {
        all[index_of(doc)].sender = address;
    }
    let weights = Vec::from_iter(words.iter().map(Word::weight));
    for ((evidence, places), doc) in all.iter_mut().zip(&mut places).zip(listed) {
        evidence.nearness = nearness(places, &weights);
        evidence.thread = threads.first(doc).unwrap_or_default();
        evidence.date = dates.first(doc).unwrap_or_default();
    }
    Ok(all)
}

/// Scores `best` anew, and gives the evidence for each.
pub fn refine(
    best: &mut [&mut Scored],
    corpus: &Corpus,
    words: &[Word],
    lengths: &Lengths,
    own_addresses: &[String],
) -> Result<Vec<Evidence>> {
    best.sort_by_key(|it| (it.part, it.doc));
    let in_part = |of_part: &[&mut Scored]| {
        let docs = of_part.iter().map(|it| it.doc).collect();
        examine(&corpus.parts[of_part[0].part].segment, &docs, words, lengths)
    };
    let each: Vec<_> =
        best.par_chunk_by(|a, b| a.part == b.part).map(in_part).collect::<Result<_>>()?;
    let all = Vec::from_iter(each.into_iter().flatten());
    let mut threads: HashMap<u64, Vec<f32>> = HashMap::default();
    for evidence in &all {
        let most = threads.entry(evidence.thread).or_insert_with(|| vec![0.0; words.len()]);
        for (most, found) in most.iter_mut().zip(&evidence.words) {
            *most = most.max(found.score);
        }
    }
    let mut correspondents = HashSet::default();
    if !own_addresses.is_empty() {
        let senders = HashSet::from_iter(all.iter().map(|it| &*it.sender));
        let each = corpus
            .parts
            .par_iter()
            .map(|it| people::written_to(&it.segment, &senders, own_addresses));
        correspondents.extend(each.collect::<Result<Vec<_>>>()?.concat());
    }
    let now = jiff::Timestamp::now().as_second();
    let newest = all.iter().map(|it| it.date).filter(|&date| date <= now).max().unwrap_or(now);
    for (scored, evidence) in best.iter_mut().zip(&all) {
        let mut total = evidence.nearness;
        for (found, most) in evidence.words.iter().zip(&threads[&evidence.thread]) {
            total += found.score * if found.is_own { 1.0 } else { QUOTED };
            total += THREAD * (most - found.score);
        }
        let age = newest.abs_diff(evidence.date) as f32 / A_YEAR;
        let familiar = if correspondents.contains(&*evidence.sender) { CORRESPONDENT } else { 0.0 };
        scored.score = total * (1.0 + RECENCY * (-age).exp2() + familiar);
    }
    Ok(all)
}
