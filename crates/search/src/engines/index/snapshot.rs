//! The index as of one commit, as an [`Engine`].

use std::collections::BTreeMap;
use std::fmt::Debug;
use std::sync::{Arc, OnceLock};

use parking_lot::Mutex;
use rayon::prelude::*;
use roaring::RoaringBitmap;
use tantivy::columnar::{Cardinality, Column};
use tantivy::{ReloadPolicy, Searcher};
use topi_model::{ArticleId, ArticleSet, IdHash, Repeats};
use topi_query::{Expr, Item, Term};

use super::schema::{self, Fields};
use super::segment::{self, Segment};
use super::{Index, decode_coverage};
use crate::{Engine, HitKey, Result};

/// Among fewer articles, a search is over before another thread has started.
const WORTH_THREADS: u64 = if cfg!(test) { 20 } else { 100_000 };
/// So many of a column's values are read together. Fresh memory for more would cost more than the reading.
const AT_ONCE: usize = 512;

pub(super) struct Commit {
    /// The bytes of tantivy's `meta.json`. Comparing them is much quicker than parsing them.
    pub description: Vec<u8>,
    pub searcher: Searcher,
    pub coverage: ArticleSet,
    /// For each segment, the documents that are not deleted.
    alive: Vec<OnceLock<RoaringBitmap>>,
}

impl Commit {
    pub fn new(description: Vec<u8>, searcher: Searcher, coverage: ArticleSet) -> Self {
        let alive = vec![OnceLock::new(); searcher.segment_readers().len()];
        Self { description, searcher, coverage, alive }
    }
}

pub struct Snapshot {
    commit: Arc<Commit>,
    fields: Fields,
    /// What searches of this snapshot have found, kept because the hits' keys are asked for next.
    found: Mutex<Found>,
    /// The user's, whose correspondents rank higher.
    pub own_addresses: Vec<String>,
}

#[derive(Default)]
struct Found {
    articles: ArticleSet,
    /// The documents of those articles, for each segment.
    docs: Vec<RoaringBitmap>,
}

#[derive(PartialEq)]
enum Threads {
    One,
    All,
}

impl Index {
    /// Opens the last commit. It serves only if `description`, which was read before, still holds.
    pub(super) fn load(&self, description: Vec<u8>) -> Result<Arc<Commit>> {
        let reader = self.index.reader_builder().reload_policy(ReloadPolicy::Manual).try_into()?;
        let coverage = decode_coverage(&description)?;
        Ok(Arc::new(Commit::new(description, reader.searcher(), coverage)))
    }

    pub fn snapshot(&self) -> Result<Snapshot> {
        let mut opened = self.opened.lock();
        let commit = loop {
            // The description is read again after opening a commit, since another commit in between
            // would have paired the searcher with the wrong coverage.
            let description = self.description()?;
            if let Some(commit) = opened.as_ref().filter(|it| it.description == description) {
                break commit.clone();
            }
            *opened = Some(self.load(description)?);
        };
        Ok(Snapshot::new(commit, self.fields))
    }
}

/// A column's values for a batch of `docs`. Reading them together saves four dynamic calls on each.
fn values<T>(column: &Column<T>, docs: &[u32]) -> Vec<T>
where
    T: Copy + Debug + Default + PartialOrd + Send + Sync + 'static,
{
    if column.get_cardinality() != Cardinality::Full {
        return docs.iter().map(|&doc| column.first(doc).unwrap_or_default()).collect();
    }
    let mut values = vec![T::default(); docs.len()];
    column.values.get_vals(docs, &mut values);
    values
}

fn batches(docs: &RoaringBitmap) -> impl Iterator<Item = Vec<u32>> {
    let mut docs = docs.iter();
    std::iter::from_fn(move || {
        let mut batch = vec![0; AT_ONCE];
        let filled = docs.next_many(&mut batch).len();
        batch.truncate(filled);
        (filled > 0).then_some(batch)
    })
}

fn articles_at(segment: &Segment, docs: &RoaringBitmap) -> Result<ArticleSet> {
    if docs.is_empty() {
        return Ok(ArticleSet::default());
    }
    let ids = segment.reader.fast_fields().u64(schema::ID)?;
    Ok(batches(docs).flat_map(|docs| values(&ids, &docs)).map(ArticleId::from_packed).collect())
}

impl Snapshot {
    pub(super) fn new(commit: Arc<Commit>, fields: Fields) -> Self {
        let docs = vec![RoaringBitmap::new(); commit.searcher.segment_readers().len()];
        let found = Mutex::new(Found { docs, ..Found::default() });
        Self { commit, fields, found, own_addresses: Vec::new() }
    }

    pub(crate) fn segments(&self) -> impl Iterator<Item = Segment<'_>> {
        self.commit
            .searcher
            .segment_readers()
            .iter()
            .zip(&self.commit.alive)
            .map(|(reader, alive)| Segment { reader, fields: &self.fields, alive })
    }

    /// Those of `within` whose documents `find` gives for some segment.
    fn collect(
        &self,
        within: &ArticleSet,
        threads: Threads,
        find: impl Fn(&Segment) -> Result<RoaringBitmap> + Sync,
    ) -> Result<ArticleSet> {
        let in_segment = |segment: &Segment| {
            let docs = find(segment)?;
            articles_at(segment, &docs).map(|articles| (docs, articles))
        };
        let segments = Vec::from_iter(self.segments());
        let each: Vec<Result<_>> = if threads == Threads::All {
            segments.par_iter().map(in_segment).collect()
        } else {
            segments.iter().map(in_segment).collect()
        };
        let (mut all, mut found) = (ArticleSet::default(), self.found.lock());
        for (at, outcome) in each.into_iter().enumerate() {
            let (docs, articles) = outcome?;
            found.docs[at] |= docs;
            all |= &articles;
        }
        found.articles |= &all;
        Ok(&all & within)
    }

    /// For each segment, the documents of `articles` and perhaps others.
    fn docs_of(&self, articles: &ArticleSet) -> Result<Vec<RoaringBitmap>> {
        let found = self.found.lock();
        if (articles - &found.articles).is_empty() {
            return Ok(found.docs.clone());
        }
        self.segments().map(|it| it.docs_holding(articles)).collect()
    }

    pub fn coverage(&self) -> &ArticleSet {
        &self.commit.coverage
    }

    /// The articles that have just this term in [`Fields::values`].
    pub fn with_value(&self, value: &str) -> Result<ArticleSet> {
        let mut found = ArticleSet::default();
        for segment in self.segments() {
            let index = segment.reader.inverted_index(self.fields.values)?;
            let terms = Vec::from_iter(index.terms().get(value)?);
            found |= &articles_at(&segment, &segment::docs_of(&index, &terms, &segment.alive())?)?;
        }
        Ok(found)
    }

    /// The folded name of each attachment of `articles`.
    pub(crate) fn attachment_names(
        &self,
        articles: &ArticleSet,
    ) -> Result<Vec<(ArticleId, String)>> {
        let prefix = schema::item_prefix(&Item::Attachment).unwrap_or_default();
        let mut names = Vec::new();
        for segment in self.segments() {
            let docs = segment.docs_holding(articles)?;
            let index = segment.reader.inverted_index(self.fields.values)?;
            let ids = segment.reader.fast_fields().u64(schema::ID)?;
            let mut stream = index.terms().range().ge(prefix).into_stream()?;
            while stream.advance()
                && let Some(name) = stream.key().strip_prefix(prefix.as_bytes())
            {
                let found = segment::docs_of(&index, std::slice::from_ref(stream.value()), &docs)?;
                let found =
                    found.iter().filter_map(|doc| ids.first(doc)).map(ArticleId::from_packed);
                let found = found.filter(|&id| articles.contains(id));
                names.extend(found.map(|id| (id, String::from_utf8_lossy(name).into_owned())));
            }
        }
        Ok(names)
    }

    /// The keys of those of `articles` that are among `docs`, which are given for each segment.
    fn hit_keys_among(&self, articles: &ArticleSet, docs: &[RoaringBitmap]) -> Result<Vec<HitKey>> {
        let most = docs.iter().map(RoaringBitmap::len).sum::<u64>().min(articles.len());
        let mut hit_keys = Vec::with_capacity(most as usize);
        for (segment, docs) in self.segments().zip(docs).filter(|(_, docs)| !docs.is_empty()) {
            let columns = segment.reader.fast_fields();
            let (ids, dates) = (columns.u64(schema::ID)?, columns.i64(schema::DATE)?);
            let keys = columns.u64(schema::COPY_KEY)?;
            let all = batches(docs).flat_map(|docs| {
                let dated = values(&ids, &docs).into_iter().zip(values(&dates, &docs));
                dated.zip(values(&keys, &docs))
            });
            let all = all.map(|((id, date), key)| HitKey {
                id: ArticleId::from_packed(id),
                date,
                copy_key: (key != 0).then_some(IdHash(key)),
            });
            hit_keys.extend(all.filter(|key| articles.contains(key.id)));
        }
        Ok(hit_keys)
    }
}

impl Engine for Snapshot {
    fn name(&self) -> &'static str {
        super::TYPE.name
    }

    fn evaluates(&self, term: &Term) -> bool {
        segment::evaluates(term)
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        let threads = if within.len() > WORTH_THREADS { Threads::All } else { Threads::One };
        self.collect(within, threads, |segment| segment.find(expr, &segment.docs_holding(within)?))
    }

    fn hit_keys(&self, articles: &ArticleSet) -> Result<Vec<HitKey>> {
        self.hit_keys_among(articles, &self.docs_of(articles)?)
    }

    fn possible_copies(&self, articles: &ArticleSet) -> Result<Vec<HitKey>> {
        let mut docs = self.docs_of(articles)?;
        let mut repeats = Repeats::with_room_for(docs.iter().map(|docs| docs.len() as usize).sum());
        let column = |it: Segment| it.reader.fast_fields().u64(schema::COPY_KEY);
        let columns: Vec<_> = self.segments().map(column).collect::<tantivy::Result<_>>()?;
        for (column, docs) in columns.iter().zip(&docs) {
            for batch in batches(docs) {
                for key in values(column, &batch) {
                    repeats.add(key);
                }
            }
        }
        for (column, docs) in columns.iter().zip(&mut docs) {
            let mut candidates = RoaringBitmap::new();
            for batch in batches(docs) {
                let keyed = values(column, &batch).into_iter().zip(batch);
                candidates.extend(keyed.filter(|&(key, _)| repeats.may_have(key)).map(|it| it.1));
            }
            *docs = candidates;
        }
        self.hit_keys_among(articles, &docs)
    }

    fn start_of_newest(&self, count: u64) -> Result<Option<i64>> {
        let mut by_age: BTreeMap<u64, u64> = BTreeMap::new();
        for segment in self.segments() {
            let mut seen = 0;
            segment.each_day(0, |age, term| {
                *by_age.entry(age).or_default() += u64::from(term.doc_freq);
                seen += u64::from(term.doc_freq);
                seen < count
            })?;
        }
        let mut seen = 0;
        for (age, of_day) in by_age {
            seen += of_day;
            if seen >= count {
                return Ok(Some(schema::start_of_day(age)));
            }
        }
        Ok(None)
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        self.collect(within, Threads::One, |segment| {
            segment.with_number(self.fields.links, links.iter().map(|link| link.0))
        })
    }

    fn relevance(&self, expr: &Expr, hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        crate::fuzzy::relevance(self, expr, hits, &self.own_addresses)
    }
}
