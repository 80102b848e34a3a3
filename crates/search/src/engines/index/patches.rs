//! Diffs and quotes in the index.
//!
//! Their words are those of the body, which are indexed once. The field `landmarks` tells which of
//! them are in which lines of a diff, and the field `patches` has whole file names and ids.

use std::fmt::Write;

use roaring::RoaringBitmap as Docs;
use tantivy::postings::{Postings, SegmentPostings};
use tantivy::schema::IndexRecordOption;
use tantivy::tokenizer::{Token, TokenStream, Tokenizer};
use tantivy::{DocSet, InvertedIndexReader, TantivyDocument};
use topi_query::diff::{CodePhrase, DiffLine, Landmark, Layout, SHORTEST_ID, Side};
use topi_query::{Candidate, PatchTerm, Phrase, Quoting, Region, Zone, may_be_same_object};

use super::schema::{self, Fields};
use super::segment::{Segment, docs_of, look_up, phrase_docs, phrase_starts, terms_starting};
use crate::Result;

/// What the terms of the field `patches` start with.
const HAS_PATCH: &str = "+";
const FILE: &str = "n";
const PATCH_ID: &str = "i";

fn blob_prefix(side: Side) -> &'static str {
    if side == Side::Before { "a" } else { "b" }
}

/// In the text of the field `landmarks`, this moves on by a word. All else is a landmark's letter.
const STEP: u8 = b'.';

pub(super) fn add_to(document: &mut TantivyDocument, fields: &Fields, article: &Candidate) {
    let diffs = article.diffs();
    let mut term = String::new();
    let mut add = |prefix: &str, value: &dyn std::fmt::Display| {
        term.clear();
        write!(term, "{prefix}{value}").ok();
        document.add_text(fields.patches, &term);
    };
    if !diffs.files.is_empty() {
        add(HAS_PATCH, &"");
    }
    for path in &diffs.files {
        add(FILE, path);
    }
    for (side, id) in &diffs.blobs {
        add(blob_prefix(*side), id);
    }
    for id in article.patch_ids() {
        add(PATCH_ID, &id);
    }
    for path in &diffs.files {
        document.add_text(fields.files, path);
    }
    let (mut landmarks, mut reached) = (String::new(), 0);
    article.each_landmark(|position, landmark| {
        landmarks.extend((reached..position).map(|_| char::from(STEP)));
        landmarks.push_str(landmark.letter());
        reached = position;
    });
    if !landmarks.is_empty() {
        document.add_text(fields.landmarks, landmarks);
    }
}

#[derive(Clone, Default)]
pub(super) struct LandmarkTokenizer(Token);

pub(super) struct LandmarkStream<'a> {
    rest: &'a [u8],
    token: &'a mut Token,
}

impl Tokenizer for LandmarkTokenizer {
    type TokenStream<'a> = LandmarkStream<'a>;

    fn token_stream<'a>(&'a mut self, text: &'a str) -> LandmarkStream<'a> {
        self.0.position = 0;
        LandmarkStream { rest: text.as_bytes(), token: &mut self.0 }
    }
}

impl TokenStream for LandmarkStream<'_> {
    fn advance(&mut self) -> bool {
        let Some(steps) = self.rest.iter().position(|&byte| byte != STEP) else { return false };
        self.token.position += steps;
        self.token.text.clear();
        self.token.text.push(self.rest[steps].into());
        self.rest = &self.rest[steps + 1..];
        true
    }

    fn token(&self) -> &Token {
        self.token
    }

    fn token_mut(&mut self) -> &mut Token {
        self.token
    }
}

pub(super) fn evaluates(term: &PatchTerm) -> bool {
    !matches!(term, PatchTerm::Regex(Region::Lines(_) | Region::Prose(_), _))
}

/// Reads the positions of one term, in documents that are asked for in rising order.
struct Positions(Option<SegmentPostings>);

impl Positions {
    fn of(index: &InvertedIndexReader, term: &str) -> Result<Self> {
        let option = IndexRecordOption::WithFreqsAndPositions;
        let term = index.terms().get(term)?;
        Ok(Self(term.map(|term| index.read_postings_from_terminfo(&term, option)).transpose()?))
    }

    fn read(&mut self, doc: u32, positions: &mut Vec<u32>) {
        positions.clear();
        if let Some(postings) = &mut self.0
            && postings.doc() <= doc
            && postings.seek(doc) == doc
        {
            postings.positions(positions);
        }
    }
}

impl Segment<'_> {
    pub(super) fn patch_term(&self, term: &PatchTerm, within: &Docs) -> Result<Docs> {
        let with = |prefix: &str, test: &dyn Fn(&str) -> bool| {
            let index = self.reader.inverted_index(self.fields.patches)?;
            docs_of(&index, &terms_starting(&index, prefix, |term| test(&term[1..]))?, within)
        };
        let with_file = |test: &dyn Fn(&str) -> bool| {
            self.with_value_in_column(schema::FILES, (self.fields.patches, FILE), within, test)
        };
        match term {
            PatchTerm::Any => with(HAS_PATCH, &|_| true),
            PatchTerm::File(code) => with_file(&|path| code.is_in_path(path)),
            PatchTerm::Regex(_, regex) => with_file(&|path| regex.is_match(path)),
            PatchTerm::Blob(side, id) => {
                let prefix = [blob_prefix(*side), &id[..SHORTEST_ID]].concat();
                with(&prefix, &|own| may_be_same_object(own, id))
            }
            PatchTerm::Id(id) => with(&[PATCH_ID, id].concat(), &|_| true),
            PatchTerm::Code(kind, code) => self.with_code(*kind, code, within),
            PatchTerm::Prose(quoting, phrase) => {
                let mut found = self.with_prose(*quoting, phrase, within)?;
                if term.reads_documents() {
                    found |= phrase_docs(&*self.words_in(Zone::Attached)?, phrase, within)?;
                }
                Ok(found)
            }
        }
    }

    /// Those of `within` for which `accepts` agrees with the places of the phrase in their body.
    fn with_places(
        &self,
        phrase: &Phrase,
        within: &Docs,
        mut accepts: impl FnMut(u32, &[(u32, u32)]) -> bool,
    ) -> Result<Docs> {
        let body = self.words_in(Zone::Body)?;
        let (terms, docs) = look_up(&body, phrase, within)?;
        let starts = phrase_starts(&body, &terms, &docs)?;
        let by_doc = starts.chunk_by(|a, b| a.0 == b.0);
        let found = by_doc.filter(|places| accepts(places[0].0, places));
        Ok(found.map(|places| places[0].0).collect())
    }

    fn with_code(&self, kind: DiffLine, code: &CodePhrase, within: &Docs) -> Result<Docs> {
        let index = self.reader.inverted_index(self.fields.landmarks)?;
        let runs = index.terms().get(Landmark::Start(kind).letter())?;
        let within = docs_of(&index, runs.as_slice(), within)?;
        let landmarks = Landmark::ALL.iter().map(|(_, letter)| Positions::of(&index, letter));
        let (mut landmarks, mut layout) =
            (landmarks.collect::<Result<Vec<_>>>()?, Layout::default());
        self.with_places(&code.phrase, &within, |doc, starts| {
            for (landmark, positions) in landmarks.iter_mut().zip(&mut layout.0) {
                landmark.read(doc, positions);
            }
            starts.iter().any(|&(_, start)| layout.has(kind, code, start))
        })
    }

    fn with_prose(&self, quoting: Quoting, phrase: &Phrase, within: &Docs) -> Result<Docs> {
        let mut quotes = Positions::of(&*self.words_in(Zone::Body)?, schema::QUOTE_EDGE)?;
        let mut edges = Vec::new();
        self.with_places(phrase, within, |doc, starts| {
            quotes.read(doc, &mut edges);
            let passed = |position: u32| edges.partition_point(|&edge| edge <= position);
            starts.iter().any(|&(_, start)| {
                let before = passed(start);
                (before % 2 == 1) == (quoting == Quoting::Quoted)
                    && before == passed(start + phrase.span())
            })
        })
    }
}
