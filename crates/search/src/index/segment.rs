//! Evaluating a query on one segment, as sets of its documents.
//!
//! tantivy's own queries know neither `near` in either order nor wildcards inside a phrase, so
//! this reads the postings directly.

use roaring::RoaringBitmap;
use tantivy::postings::{Postings, TermInfo};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{DocSet, InvertedIndexReader, SegmentReader, TERMINATED};
use topi_model::IdHash;
use topi_query::{Expr, NEAR_DISTANCE, Phrase, Term, WordPattern, Zone};

use super::schema::{self, Fields};
use crate::Result;

type Docs = RoaringBitmap;
/// Documents and positions in them, sorted.
type Occurrences = Vec<(u32, u32)>;

pub fn evaluates(term: &Term) -> bool {
    match term {
        Term::Contains(item, _) => schema::item_prefix(item).is_some(),
        Term::Words(..)
        | Term::Near(..)
        | Term::Id(_)
        | Term::Date(_)
        | Term::Size(_)
        | Term::HasAttachment => true,
        _ => false,
    }
}

pub struct Segment<'a> {
    pub reader: &'a SegmentReader,
    pub fields: &'a Fields,
}

impl Segment<'_> {
    pub fn alive(&self) -> Docs {
        let mut docs = Docs::new();
        match self.reader.alive_bitset() {
            Some(alive) => docs.extend(alive.iter_alive()),
            None => drop(docs.insert_range(..self.reader.max_doc())),
        }
        docs
    }

    /// Those of `within` that match.
    pub fn find(&self, expr: &Expr, within: &Docs) -> Result<Docs> {
        match expr {
            _ if within.is_empty() => Ok(Docs::new()),
            Expr::And(parts) => {
                parts.iter().try_fold(within.clone(), |left, part| self.find(part, &left))
            }
            Expr::Or(parts) => parts
                .iter()
                .try_fold(Docs::new(), |found, part| Ok(found | self.find(part, within)?)),
            Expr::Not(inner) => Ok(within - self.find(inner, within)?),
            Expr::Term(term) => Ok(self.term(term, within)? & within),
        }
    }

    fn term(&self, term: &Term, within: &Docs) -> Result<Docs> {
        match term {
            Term::Words(zone, phrase) => {
                self.in_zone(*zone, |index| phrase_docs(index, phrase, within))
            }
            Term::Near(zone, a, b) => self.in_zone(*zone, |index| near_docs(index, a, b, within)),
            Term::Contains(item, needle) => {
                let prefix = schema::item_prefix(item).unwrap_or_default();
                self.with_value(prefix, |value| needle.is_in(&value[prefix.len()..]))
            }
            Term::HasAttachment => self.with_value(schema::HAS_ATTACHMENT, |_| true),
            Term::Id(id) => self.with_hash(self.fields.message_id, &[IdHash::of(id)]),
            Term::Date(range) => {
                let dates = self.reader.fast_fields().i64(schema::DATE)?.first_or_default_col(0);
                Ok(within.iter().filter(|&doc| range.contains(&dates.get_val(doc))).collect())
            }
            Term::Size(range) => {
                let sizes = self.reader.fast_fields().u64(schema::SIZE)?.first_or_default_col(0);
                Ok(within.iter().filter(|&doc| range.contains(&sizes.get_val(doc))).collect())
            }
            _ => unreachable!("the planner sends only terms that the index evaluates"),
        }
    }

    fn in_zone(
        &self,
        zone: Zone,
        find: impl Fn(&InvertedIndexReader) -> Result<Docs>,
    ) -> Result<Docs> {
        zone.parts().iter().try_fold(Docs::new(), |found, &zone| {
            Ok(found | find(&*self.reader.inverted_index(self.fields.zone(zone))?)?)
        })
    }

    fn with_value(&self, prefix: &str, test: impl Fn(&str) -> bool) -> Result<Docs> {
        let index = self.reader.inverted_index(self.fields.values)?;
        docs_of(&index, &terms_starting(&index, prefix, test)?)
    }

    pub fn with_hash(&self, field: Field, hashes: &[IdHash]) -> Result<Docs> {
        let index = self.reader.inverted_index(field)?;
        let mut terms = Vec::new();
        for hash in hashes {
            terms.extend(index.get_term_info(&tantivy::Term::from_field_u64(field, hash.0))?);
        }
        docs_of(&index, &terms)
    }
}

fn terms_starting(
    index: &InvertedIndexReader,
    prefix: &str,
    test: impl Fn(&str) -> bool,
) -> Result<Vec<TermInfo>> {
    let mut stream = index.terms().range().ge(prefix).into_stream()?;
    let mut terms = Vec::new();
    while stream.advance() && stream.key().starts_with(prefix.as_bytes()) {
        if str::from_utf8(stream.key()).is_ok_and(&test) {
            terms.push(stream.value().clone());
        }
    }
    Ok(terms)
}

fn terms_matching(index: &InvertedIndexReader, word: &WordPattern) -> Result<Vec<TermInfo>> {
    if !word.open_start && !word.open_end {
        return Ok(index.terms().get(&word.text)?.into_iter().collect());
    }
    terms_starting(index, if word.open_start { "" } else { &word.text }, |term| word.matches(term))
}

fn docs_of(index: &InvertedIndexReader, terms: &[TermInfo]) -> Result<Docs> {
    let mut docs = Docs::new();
    for term in terms {
        let mut blocks = index.read_block_postings_from_terminfo(term, IndexRecordOption::Basic)?;
        while !blocks.docs().is_empty() {
            docs.extend(blocks.docs());
            blocks.advance();
        }
    }
    Ok(docs)
}

fn occurrences(
    index: &InvertedIndexReader,
    terms: &[TermInfo],
    within: &Docs,
) -> Result<Occurrences> {
    let (mut found, mut positions) = (Vec::new(), Vec::new());
    for term in terms {
        let mut postings =
            index.read_postings_from_terminfo(term, IndexRecordOption::WithFreqsAndPositions)?;
        while postings.doc() != TERMINATED {
            if within.contains(postings.doc()) {
                postings.positions(&mut positions);
                found.extend(positions.iter().map(|&position| (postings.doc(), position)));
            }
            postings.advance();
        }
    }
    found.sort_unstable();
    Ok(found)
}

/// The terms of each word of a phrase, and the documents of `within` that have all the words.
fn look_up(
    index: &InvertedIndexReader,
    phrase: &Phrase,
    within: &Docs,
) -> Result<(Vec<Vec<TermInfo>>, Docs)> {
    let terms: Vec<_> =
        phrase.words().iter().map(|word| terms_matching(index, word)).collect::<Result<_>>()?;
    let mut docs = within.clone();
    for word in &terms {
        docs &= docs_of(index, word)?;
    }
    Ok((terms, docs))
}

fn phrase_starts(
    index: &InvertedIndexReader,
    phrase: &Phrase,
    terms: &[Vec<TermInfo>],
    within: &Docs,
) -> Result<Occurrences> {
    if within.is_empty() {
        return Ok(Vec::new());
    }
    let mut starts = occurrences(index, &terms[0], within)?;
    for (word, terms) in phrase.words().iter().zip(terms).skip(1) {
        let found = occurrences(index, terms, within)?;
        starts.retain(|&(doc, start)| found.binary_search(&(doc, start + word.offset)).is_ok());
    }
    Ok(starts)
}

fn phrase_docs(index: &InvertedIndexReader, phrase: &Phrase, within: &Docs) -> Result<Docs> {
    let (terms, docs) = look_up(index, phrase, within)?;
    if terms.len() == 1 {
        return Ok(docs);
    }
    Ok(phrase_starts(index, phrase, &terms, &docs)?.into_iter().map(|(doc, _)| doc).collect())
}

fn near_docs(index: &InvertedIndexReader, a: &Phrase, b: &Phrase, within: &Docs) -> Result<Docs> {
    let (a_terms, docs) = look_up(index, a, within)?;
    let (b_terms, docs) = look_up(index, b, &docs)?;
    let others = phrase_starts(index, b, &b_terms, &docs)?;
    let has_neighbour = |&(doc, start): &(u32, u32)| {
        let lowest = (doc, start.saturating_sub(b.span() + NEAR_DISTANCE));
        let highest = (doc, start + a.span() + NEAR_DISTANCE);
        let mut close = others[others.partition_point(|&other| other < lowest)..]
            .iter()
            .take_while(|&&other| other <= highest);
        close.any(|&(_, other)| a.is_near(start, b, other))
    };
    Ok(phrase_starts(index, a, &a_terms, &docs)?
        .into_iter()
        .filter(has_neighbour)
        .map(|(doc, _)| doc)
        .collect())
}
