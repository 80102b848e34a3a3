//! The index as of one commit, as an [`Engine`].

use roaring::RoaringBitmap;
use tantivy::query::{BooleanQuery, BoostQuery, EnableScoring, Query, TermQuery};
use tantivy::schema::IndexRecordOption;
use tantivy::{ReloadPolicy, Searcher};
use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_query::{Expr, Term, Zone};

use super::schema::{self, Fields};
use super::segment::{self, Segment};
use super::{Index, decode_coverage};
use crate::{Engine, Facts, Result};

/// How much more a word counts in the subject.
const SUBJECT_WEIGHT: f32 = 3.0;

pub struct Snapshot {
    searcher: Searcher,
    fields: Fields,
    pub coverage: ArticleSet,
}

impl Index {
    pub fn snapshot(&self) -> Result<Snapshot> {
        loop {
            let meta = self.index.load_metas()?;
            let reader =
                self.index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?;
            // Otherwise a commit came between, and the coverage is not the searcher's.
            if self.index.load_metas()?.opstamp == meta.opstamp {
                return Ok(Snapshot {
                    searcher: reader.searcher(),
                    fields: self.fields,
                    coverage: decode_coverage(&meta)?,
                });
            }
        }
    }
}

/// Gives the article of each of a segment's documents.
fn article_ids(segment: &Segment) -> Result<impl Fn(u32) -> ArticleId + use<>> {
    let ids = segment.reader.fast_fields().u64(schema::ID)?.first_or_default_col(0);
    Ok(move |doc| ArticleId::from_packed(ids.get_val(doc)))
}

impl Snapshot {
    fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        self.searcher
            .segment_readers()
            .iter()
            .map(|reader| Segment { reader, fields: &self.fields })
    }

    fn collect(
        &self,
        within: &ArticleSet,
        find: impl Fn(&Segment) -> Result<RoaringBitmap>,
    ) -> Result<ArticleSet> {
        let mut found = Vec::new();
        for segment in self.segments() {
            found.extend(find(&segment)?.into_iter().map(article_ids(&segment)?));
        }
        found.sort_unstable();
        Ok(&found.into_iter().collect() & within)
    }
}

impl Engine for Snapshot {
    fn name(&self) -> &'static str {
        "index"
    }

    fn evaluates(&self, term: &Term) -> bool {
        segment::evaluates(term)
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        self.collect(within, |segment| segment.find(expr, &segment.alive()))
    }

    fn facts(&self, articles: &ArticleSet) -> Result<Vec<Facts>> {
        let mut facts = Vec::with_capacity(articles.len() as usize);
        for segment in self.segments() {
            let article = article_ids(&segment)?;
            let dates = segment.reader.fast_fields().i64(schema::DATE)?.first_or_default_col(0);
            let keys = segment.reader.fast_fields().u64(schema::COPY_KEY)?.first_or_default_col(0);
            for doc in segment.reader.doc_ids_alive() {
                let id = article(doc);
                if articles.contains(id) {
                    let copy_key = Some(keys.get_val(doc)).filter(|&key| key != 0).map(IdHash);
                    facts.push(Facts { id, date: dates.get_val(doc), copy_key });
                }
            }
        }
        Ok(facts)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        self.collect(within, |segment| segment.with_hash(self.fields.links, links))
    }

    /// BM25 over the wanted words.
    fn relevance(&self, expr: &Expr, _: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        let mut words: Vec<Box<dyn Query>> = Vec::new();
        for (zone, phrase) in expr.wanted_phrases() {
            for (&zone, word) in
                zone.parts().iter().flat_map(|zone| phrase.words().iter().map(move |w| (zone, w)))
            {
                let term = tantivy::Term::from_field_text(self.fields.zone(zone), &word.text);
                let query = Box::new(TermQuery::new(term, IndexRecordOption::WithFreqs));
                words.push(Box::new(BoostQuery::new(
                    query,
                    if zone == Zone::Subject { SUBJECT_WEIGHT } else { 1.0 },
                )));
            }
        }
        let weight = BooleanQuery::union(words)
            .weight(EnableScoring::enabled_from_searcher(&self.searcher))?;
        let mut scores = Vec::new();
        for segment in self.segments() {
            let article = article_ids(&segment)?;
            weight
                .for_each(segment.reader, &mut |doc, score| scores.push((article(doc), score)))?;
        }
        Ok(scores)
    }
}
