//! Finding how the cluster's keys differ from this machine's, without listing either.
//!
//! Each document has a small hash of its key. The cluster counts and sums those for each group, and
//! where the result differs from this machine's, for ever narrower ranges of keys.

use std::ops::Range;

use serde_json::{Value, json};
use topi_model::NumberSet;

use super::document::{CHECK, FEEDER, KEY, SCOPE, VOUCHED_SCOPE, check_of};
use super::error::{ClusterError, Result};
use super::keys::{END_OF_KEYS, Key, KeyedGroup};
use super::session::{Session, Work};
use super::translate::{all_of, any_of, range, term, terms};

/// A range that differs is cut into so many.
const PARTS: u64 = 32;
/// A range with no more keys than this is listed.
const FEW: u64 = 256;
/// These keep a request below the cluster's limits on terms, buckets and clauses.
const GROUPS_AT_ONCE: usize = 10_000;
const RANGES_AT_ONCE: usize = 256;
const ALL_KEYS: Range<Key> = 0..END_OF_KEYS;

/// How the cluster differs from one group.
#[derive(Default)]
pub struct Difference {
    /// The articles that it lacks.
    pub lacking: NumberSet,
    /// The keys that it alone has, each with the machine that fed it. A search leaves some out.
    pub surplus: Vec<(Key, i64)>,
}

#[derive(Clone, Copy, Default, PartialEq)]
struct Digest {
    count: u64,
    sum: u64,
}

impl Digest {
    fn of(group: &KeyedGroup, keys: &Range<Key>) -> Self {
        let mut digest = Self::default();
        for key in group.keys.within(keys) {
            digest = Self { count: digest.count + 1, sum: digest.sum + check_of(key) };
        }
        digest
    }

    fn in_bucket(bucket: &Value) -> Result<Self> {
        match (bucket["doc_count"].as_u64(), bucket["sum"]["value"].as_f64()) {
            (Some(count), Some(sum)) => Ok(Self { count, sum: sum as u64 }),
            _ => Err(ClusterError::Lacks("a sum")),
        }
    }
}

fn buckets(session: &Session, filter: Value, mut aggregation: Value) -> Result<Vec<Value>> {
    aggregation["aggs"] = json!({"sum": {"sum": {"field": CHECK}}});
    let request = json!({"size": 0, "query": filter, "aggs": {"parts": aggregation}});
    match session.search(&request)?.pointer_mut("/aggregations/parts/buckets").map(Value::take) {
        Some(Value::Array(buckets)) => Ok(buckets),
        _ if session.is_incomplete() => Ok(Vec::new()),
        _ => Err(ClusterError::Lacks("an aggregation")),
    }
}

fn in_ranges(group: &KeyedGroup, ranges: &[Range<Key>]) -> Value {
    let ranges = ranges.iter().map(|it| range(KEY, it.start.cast_signed()..it.end.cast_signed()));
    all_of(vec![term(SCOPE, group.scope.into()), any_of(ranges.collect())])
}

/// The difference for each group. It means nothing if the session then is incomplete.
pub fn survey(session: &Session, groups: &[KeyedGroup], work: Work) -> Result<Vec<Difference>> {
    let mut differences = Vec::new();
    for groups in groups.chunks(GROUPS_AT_ONCE) {
        let scopes = Vec::from_iter(groups.iter().map(|group| group.scope));
        let by_scope = json!({"terms": {"field": SCOPE, "size": scopes.len()}});
        let mut digests = foldhash::HashMap::default();
        for bucket in buckets(session, terms(VOUCHED_SCOPE, scopes.into()), by_scope)? {
            digests.insert(bucket["key"].as_i64(), Digest::in_bucket(&bucket)?);
        }
        for group in groups {
            let mut survey = Survey { session, group, work, difference: Difference::default() };
            survey.difference.lacking |= &group.unkeyed;
            survey.run(digests.get(&Some(group.scope)).copied().unwrap_or_default())?;
            differences.push(survey.difference);
        }
    }
    Ok(differences)
}

struct Survey<'a> {
    session: &'a Session<'a>,
    group: &'a KeyedGroup,
    work: Work,
    difference: Difference,
}

impl Survey<'_> {
    fn run(&mut self, whole: Digest) -> Result<()> {
        let mut told = vec![(ALL_KEYS, whole)];
        while !told.is_empty() && !self.session.is_incomplete() {
            let (mut narrow, mut wide) = (Vec::new(), Vec::new());
            for (keys, theirs) in std::mem::take(&mut told) {
                let own = Digest::of(self.group, &keys);
                if theirs.count == 0 {
                    self.difference.lacking.extend(self.group.keys.numbers(&keys));
                } else if own == theirs || (own.count == 0 && self.work == Work::Searching) {
                    continue;
                } else if theirs.count <= FEW || own.count == 0 || keys.end - keys.start == 1 {
                    narrow.push(keys);
                } else {
                    wide.append(&mut self.parts_of(keys, own.count));
                }
            }
            for ranges in narrow.chunks(RANGES_AT_ONCE) {
                self.list(ranges)?;
            }
            for ranges in wide.chunks(RANGES_AT_ONCE) {
                told.extend(ranges.iter().cloned().zip(self.digests(ranges)?));
            }
        }
        Ok(())
    }

    /// Cuts a range that has `count` of this machine's keys. What lies before the first and after the
    /// last is set apart, since that is where expired and new articles are.
    fn parts_of(&self, keys: Range<Key>, count: u64) -> Vec<Range<Key>> {
        let (mut cuts, mut last) = (vec![keys.start], keys.start);
        for (key, place) in self.group.keys.within(&keys).zip(0..) {
            cuts.extend((place % count.div_ceil(PARTS) == 0).then_some(key));
            last = key;
        }
        cuts.extend([last + 1, keys.end]);
        cuts.dedup();
        cuts.windows(2).map(|pair| pair[0]..pair[1]).collect()
    }

    /// `ranges` are in order, as the cluster's buckets are.
    fn digests(&self, ranges: &[Range<Key>]) -> Result<Vec<Digest>> {
        let bounds =
            Vec::from_iter(ranges.iter().map(|it| json!({"from": it.start, "to": it.end})));
        let by_range = json!({"range": {"field": KEY, "ranges": bounds}});
        let span = ranges[0].start..ranges[ranges.len() - 1].end;
        let buckets = buckets(self.session, in_ranges(self.group, &[span]), by_range)?;
        if buckets.len() != ranges.len() && !self.session.is_incomplete() {
            return Err(ClusterError::Lacks("some ranges of an aggregation"));
        }
        buckets.iter().map(Digest::in_bucket).collect()
    }

    fn list(&mut self, ranges: &[Range<Key>]) -> Result<()> {
        let (keys, mut theirs) = (&self.group.keys, foldhash::HashMap::default());
        self.session.pages(in_ranges(self.group, ranges), &[KEY, FEEDER]).each(&mut |row| {
            let [key, feeder] = row.numbers()?;
            theirs.insert(key.cast_unsigned() % END_OF_KEYS, feeder);
            Ok(())
        })?;
        for key in ranges.iter().flat_map(|range| keys.within(range)) {
            if theirs.remove(&key).is_none() {
                self.difference.lacking.extend(keys.numbers(&(key..key + 1)));
            }
        }
        self.difference.surplus.extend(theirs);
        Ok(())
    }
}
