//! Evaluating a query on one segment, as sets of its documents.
//!
//! tantivy's own queries know neither `near` in either order nor wildcards inside a phrase, so
//! this reads the postings directly.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use roaring::RoaringBitmap;
use tantivy::postings::{Postings, TermInfo};
use tantivy::schema::{Field, IndexRecordOption};
use tantivy::{DocSet, InvertedIndexReader, SegmentReader, TERMINATED};
use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_query::{Expr, Item, NEAR_DISTANCE, PatchTerm, Phrase, Term, WordPattern, Zone};

use super::patches;
use super::schema::{self, Fields};
use crate::Result;

type Docs = RoaringBitmap;
/// Documents and positions in them, sorted.
type Occurrences = Vec<(u32, u32)>;

/// So few documents are quicker looked at one by one than found through their terms.
const FEW: u64 = if cfg!(test) { 20 } else { 2000 };
/// Looking up one article costs about as much as reading past this many.
const LOOKUP_COST: u64 = 50;

pub fn evaluates(term: &Term) -> bool {
    match term {
        Term::Contains(item, _) => schema::item_prefix(item).is_some(),
        Term::Patch(term) => patches::evaluates(term),
        Term::Words(..)
        | Term::Near(..)
        | Term::Id(_)
        | Term::Date(_)
        | Term::Size(_)
        | Term::HasAttachment => true,
        _ => false,
    }
}

fn needs_positions(term: &Term) -> bool {
    matches!(term, Term::Near(..) | Term::Patch(PatchTerm::Code(..) | PatchTerm::Prose(..)))
        || matches!(term, Term::Words(_, phrase) if phrase.span() > 0)
}

pub struct Segment<'a> {
    pub reader: &'a SegmentReader,
    pub fields: &'a Fields,
    /// What [`Self::alive`] gives, once it has been asked.
    pub(super) alive: &'a OnceLock<Docs>,
}

impl Segment<'_> {
    pub fn alive(&self) -> Docs {
        let find = || {
            let mut docs = Docs::new();
            docs.insert_range(..self.reader.max_doc());
            // Taking scattered documents out of a run is far slower than out of plain bits.
            docs.remove_run_compression();
            if let Some(alive) = self.reader.alive_bitset() {
                // Few are deleted, so this is much quicker than adding each of the others.
                let all = 0..self.reader.max_doc();
                docs -= Docs::from_iter(all.filter(|&doc| alive.is_deleted(doc)));
            }
            docs
        };
        self.alive.get_or_init(find).clone()
    }

    /// The documents of `articles`, and any others if looking them up would cost more.
    pub fn docs_holding(&self, articles: &ArticleSet) -> Result<Docs> {
        if articles.len() * LOOKUP_COST < self.reader.max_doc().into() {
            self.with_number(self.fields.id, articles.iter().map(ArticleId::packed))
        } else {
            Ok(self.alive())
        }
    }

    /// The words of one of [`Zone::parts`].
    pub fn words_in(&self, zone: Zone) -> Result<Arc<InvertedIndexReader>> {
        Ok(self.reader.inverted_index(self.fields.zone(zone))?)
    }

    /// Where in `within` a word of the first slot starts a run with one of each further slot.
    pub fn runs_in(&self, zone: Zone, slots: &[Vec<&str>], within: &Docs) -> Result<Occurrences> {
        let index = self.words_in(zone)?;
        let mut terms = Vec::new();
        for slot in slots {
            let found = slot.iter().filter_map(|word| index.terms().get(word).transpose());
            terms.push(found.collect::<std::io::Result<Vec<_>>>()?);
        }
        match &terms[..] {
            [only] => occurrences(&index, only, within),
            _ => phrase_starts(&index, &terms, &with_all(&index, &terms, within)?),
        }
    }

    /// Those of `within` that match.
    pub fn find(&self, expr: &Expr, within: &Docs) -> Result<Docs> {
        match expr {
            _ if within.is_empty() => Ok(Docs::new()),
            Expr::And(parts) => {
                let mut found = within.clone();
                // Positions cost the most, so they are read for what the other terms leave.
                let mut parts = Vec::from_iter(parts);
                parts.sort_by_key(|part| !part.all_terms(&|term| !needs_positions(term)));
                for part in parts {
                    found = self.find(part, &found)?;
                }
                Ok(found)
            }
            Expr::Or(parts) => {
                let mut found = Docs::new();
                for part in parts {
                    found |= self.find(part, within)?;
                }
                Ok(found)
            }
            Expr::Not(inner) => Ok(within - self.find(inner, within)?),
            Expr::Term(term) => Ok(self.term(term, within)? & within),
        }
    }

    fn term(&self, term: &Term, within: &Docs) -> Result<Docs> {
        match term {
            Term::Words(zone, phrase) => {
                self.in_zone(*zone, within, |index, left| phrase_docs(index, phrase, left))
            }
            Term::Near(zone, a, b) => {
                self.in_zone(*zone, within, |index, left| near_docs(index, a, b, left))
            }
            Term::Contains(Item::From, needle) => self.sent_by(within, |it| needle.is_in(it)),
            Term::Contains(item, needle) => {
                let prefix = schema::item_prefix(item).unwrap_or_default();
                self.with_value(prefix, within, |value| needle.is_in(&value[prefix.len()..]))
            }
            Term::HasAttachment => self.with_value(schema::HAS_ATTACHMENT, within, |_| true),
            Term::Patch(term) => self.patch_term(term, within),
            Term::Id(id) => self.with_number(self.fields.message_id, [IdHash::of(id).0]),
            Term::Date(range) => self.dated(range, within),
            Term::Size(range) => {
                let sizes = self.reader.fast_fields().u64(schema::SIZE)?.first_or_default_col(0);
                Ok(within.iter().filter(|&doc| range.contains(&sizes.get_val(doc))).collect())
            }
            _ => unreachable!("the planner sends only terms that the index evaluates"),
        }
    }

    /// Visits the days from one [`schema::age`] on, the newest first, for as long as `visit` agrees.
    pub fn each_day(
        &self,
        first: u64,
        mut visit: impl FnMut(u64, &TermInfo) -> bool,
    ) -> Result<()> {
        let index = self.reader.inverted_index(self.fields.age)?;
        let mut days = index.terms().range().ge(first.to_be_bytes()).into_stream()?;
        while days.advance() {
            let Ok(age) = days.key().try_into() else { break };
            if !visit(u64::from_be_bytes(age), days.value()) {
                break;
            }
        }
        Ok(())
    }

    fn dated(&self, range: &Range<i64>, within: &Docs) -> Result<Docs> {
        let mut candidates = within.clone();
        let mut matches = Docs::new();
        if within.len() > FEW && !range.is_empty() {
            let (newest, oldest) = (schema::age(range.end - 1), schema::age(range.start));
            let (mut edges, mut inner) = (Vec::new(), Vec::new());
            self.each_day(newest, |age, term| {
                if age == newest || age == oldest {
                    edges.push(term.clone());
                } else if age < oldest {
                    inner.push(term.clone());
                }
                age < oldest
            })?;
            let index = self.reader.inverted_index(self.fields.age)?;
            (matches, candidates) =
                (docs_of(&index, &inner, within)?, docs_of(&index, &edges, within)?);
        }
        let dates = self.reader.fast_fields().i64(schema::DATE)?.first_or_default_col(0);
        matches.extend(candidates.iter().filter(|&doc| range.contains(&dates.get_val(doc))));
        Ok(matches)
    }

    /// The short zones go first, so that the long ones are read only for what those leave.
    fn in_zone(
        &self,
        zone: Zone,
        within: &Docs,
        find: impl Fn(&InvertedIndexReader, &Docs) -> Result<Docs>,
    ) -> Result<Docs> {
        let mut left = within.clone();
        for part in [Zone::Subject, Zone::Names, Zone::Body, Zone::Attached] {
            if zone.parts().contains(&part) && !left.is_empty() {
                left -= find(&*self.words_in(part)?, &left)?;
            }
        }
        Ok(within - left)
    }

    fn with_value(&self, prefix: &str, within: &Docs, test: impl Fn(&str) -> bool) -> Result<Docs> {
        let index = self.reader.inverted_index(self.fields.values)?;
        docs_of(&index, &terms_starting(&index, prefix, test)?, within)
    }

    pub fn sent_by(&self, within: &Docs, test: impl Fn(&str) -> bool) -> Result<Docs> {
        let prefix = schema::item_prefix(&Item::From).unwrap_or_default();
        self.with_value_in_column(schema::SENDERS, (self.fields.values, prefix), within, &test)
    }

    /// Tries the values in a column's dictionary, which is far quicker to read through than that of
    /// the `field` that has them after a `prefix`.
    pub(super) fn with_value_in_column(
        &self,
        column: &str,
        (field, prefix): (Field, &str),
        within: &Docs,
        test: &dyn Fn(&str) -> bool,
    ) -> Result<Docs> {
        let Some(column) = self.reader.fast_fields().str(column)? else { return Ok(Docs::new()) };
        let index = self.reader.inverted_index(field)?;
        let (mut values, mut terms) = (column.dictionary().stream()?, Vec::new());
        while values.advance() {
            if str::from_utf8(values.key()).is_ok_and(test) {
                terms.extend(index.terms().get([prefix.as_bytes(), values.key()].concat())?);
            }
        }
        docs_of(&index, &terms, within)
    }

    pub fn with_number(
        &self,
        field: Field,
        numbers: impl IntoIterator<Item = u64>,
    ) -> Result<Docs> {
        let index = self.reader.inverted_index(field)?;
        let mut terms = Vec::new();
        for number in numbers {
            terms.extend(index.get_term_info(&tantivy::Term::from_field_u64(field, number))?);
        }
        docs_of(&index, &terms, &self.alive())
    }
}

pub(super) fn terms_starting(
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

/// Those of `within` that have any of `terms`.
pub fn docs_of(index: &InvertedIndexReader, terms: &[TermInfo], within: &Docs) -> Result<Docs> {
    let Some((first, last)) = within.min().zip(within.max()).filter(|_| !terms.is_empty()) else {
        return Ok(Docs::new());
    };
    let mut bits = vec![0_u8; last as usize / 8 + 1];
    for term in terms {
        let mut blocks = index.read_block_postings_from_terminfo(term, IndexRecordOption::Basic)?;
        // Blocks that hold none of `within` are passed over without being decoded.
        let mut next = Some(first);
        while let Some(wanted) = next {
            blocks.seek(wanted);
            let Some(&end) = blocks.docs().last() else { break };
            for &doc in blocks.docs().iter().take_while(|&&doc| doc <= last) {
                bits[doc as usize / 8] |= 1 << (doc % 8);
            }
            next = within.range(end + 1..).next().filter(|_| end >= wanted);
        }
    }
    Ok(Docs::from_lsb0_bytes(0, &bits) & within)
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
        let mut wanted = within.iter();
        while postings.doc() != TERMINATED {
            wanted.advance_to(postings.doc());
            let Some(doc) = wanted.next() else { break };
            if postings.seek(doc) == doc {
                postings.positions(&mut positions);
                found.extend(positions.iter().map(|&position| (doc, position)));
            }
        }
    }
    found.sort_unstable();
    Ok(found)
}

/// The terms of each word of a phrase, and the documents of `within` that have all the words.
pub(super) fn look_up(
    index: &InvertedIndexReader,
    phrase: &Phrase,
    within: &Docs,
) -> Result<(Vec<Vec<TermInfo>>, Docs)> {
    let terms: Vec<_> =
        phrase.words().iter().map(|word| terms_matching(index, word)).collect::<Result<_>>()?;
    let docs = with_all(index, &terms, within)?;
    Ok((terms, docs))
}

/// Those of `within` that have a term of each word. The rarest goes first.
fn with_all(index: &InvertedIndexReader, words: &[Vec<TermInfo>], within: &Docs) -> Result<Docs> {
    let mut words = Vec::from_iter(words);
    words.sort_by_key(|terms| terms.iter().map(|term| u64::from(term.doc_freq)).sum::<u64>());
    let mut docs = within.clone();
    for terms in words {
        docs = docs_of(index, terms, &docs)?;
    }
    Ok(docs)
}

pub(super) fn phrase_starts(
    index: &InvertedIndexReader,
    terms: &[Vec<TermInfo>],
    within: &Docs,
) -> Result<Occurrences> {
    if within.is_empty() {
        return Ok(Vec::new());
    }
    let mut starts = occurrences(index, &terms[0], within)?;
    for (terms, offset) in terms.iter().zip(0..).skip(1) {
        let found = occurrences(index, terms, within)?;
        starts.retain(|&(doc, start)| found.binary_search(&(doc, start + offset)).is_ok());
    }
    Ok(starts)
}

/// Those of `docs`, which all have each of `terms`, that have them in a row. Taking one document at
/// a time spares collecting every position, but would be slow with the many terms of a wildcard.
fn with_run(index: &InvertedIndexReader, terms: &[TermInfo], docs: &Docs) -> Result<Docs> {
    let open =
        |term| index.read_postings_from_terminfo(term, IndexRecordOption::WithFreqsAndPositions);
    let mut words = terms.iter().map(open).collect::<std::io::Result<Vec<_>>>()?;
    let (mut starts, mut positions) = (Vec::new(), Vec::new());
    let has_run = |&doc: &u32| {
        words.iter_mut().zip(0..).all(|(postings, offset)| {
            postings.seek(doc);
            postings.positions(if offset == 0 { &mut starts } else { &mut positions });
            starts
                .retain(|start| offset == 0 || positions.binary_search(&(start + offset)).is_ok());
            !starts.is_empty()
        })
    };
    Ok(docs.iter().filter(has_run).collect())
}

pub(super) fn phrase_docs(
    index: &InvertedIndexReader,
    phrase: &Phrase,
    within: &Docs,
) -> Result<Docs> {
    let (terms, docs) = look_up(index, phrase, within)?;
    if terms.len() == 1 {
        return Ok(docs);
    }
    if terms.iter().all(|terms| terms.len() == 1) {
        return with_run(index, &terms.concat(), &docs);
    }
    Ok(phrase_starts(index, &terms, &docs)?.into_iter().map(|(doc, _)| doc).collect())
}

fn near_docs(index: &InvertedIndexReader, a: &Phrase, b: &Phrase, within: &Docs) -> Result<Docs> {
    let (a_terms, docs) = look_up(index, a, within)?;
    let (b_terms, docs) = look_up(index, b, &docs)?;
    let others = phrase_starts(index, &b_terms, &docs)?;
    let has_neighbour = |&(doc, start): &(u32, u32)| {
        let lowest = (doc, start.saturating_sub(b.span() + NEAR_DISTANCE));
        let highest = (doc, start + a.span() + NEAR_DISTANCE);
        let mut close = others[others.partition_point(|&other| other < lowest)..]
            .iter()
            .take_while(|&&other| other <= highest);
        close.any(|&(_, other)| a.is_near(start, b, other))
    };
    Ok(phrase_starts(index, &a_terms, &docs)?
        .into_iter()
        .filter(has_neighbour)
        .map(|(doc, _)| doc)
        .collect())
}
