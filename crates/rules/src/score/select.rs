//! From the hits of single patterns to the articles that pass a whole test.

use std::cell::OnceCell;

use foldhash::{HashMap, HashSet};
use jiff::Timestamp;
use topi_lisp::Sexp;
use topi_model::{Cancelled, IdHash, NumberSet, Overview};

use super::entry::{Passing, Test};
use super::pattern::Pattern;
use super::{EntryMatches, NewEntry, Run, ScoreEntry};

const A_DAY: i64 = 86_400;

/// A pattern's address, which names it for the length of a run.
pub(super) type Key = usize;

pub(super) fn key(pattern: &Pattern) -> Key {
    std::ptr::from_ref(pattern).addr()
}

/// The articles that each pattern has matched, and how the articles are related.
pub(super) struct Matching<'a> {
    run: &'a Run<'a>,
    hits: HashMap<Key, NumberSet>,
    /// By origin, the Message-IDs that are known to belong to it.
    members: HashMap<&'a str, HashSet<&'a str>>,
    parents: OnceCell<Vec<Option<u32>>>,
    /// By Message-ID, the articles that have it among their references.
    followups: OnceCell<HashMap<IdHash, Vec<u32>>>,
    has_failed_search: std::cell::Cell<bool>,
}

impl<'a> Matching<'a> {
    pub fn new(run: &'a Run<'a>, entries: &[&'a ScoreEntry]) -> Self {
        let mut members: HashMap<&str, HashSet<&str>> = HashMap::default();
        for entry in entries {
            if let Test::Member { id, origin } = &entry.test {
                members.entry(origin).or_default().insert(id);
            }
        }
        let (hits, parents, followups, has_failed_search) = Default::default();
        Self { run, hits, members, parents, followups, has_failed_search }
    }

    pub fn record(&mut self, hits: Vec<(Key, u32)>) {
        for (key, index) in hits {
            let matched = self.hits.entry(key).or_default();
            // Most come in order, which is quicker.
            if matched.try_push(index).is_err() {
                matched.insert(index);
            }
        }
    }

    fn overview(&self, index: u32) -> &'a Overview {
        self.run.articles[index as usize]
    }

    fn with_ancestors(&self) -> NumberSet {
        NumberSet::from_iter(0..self.run.articles.len() as u32)
    }

    fn ancestor(&self, index: u32, generations: usize) -> Option<u32> {
        let parents = self.parents.get_or_init(|| {
            let articles = self.run.articles;
            let by_id: HashMap<IdHash, u32> =
                articles.iter().map(|article| article.id_hash()).zip(0..).collect();
            let parent = |it: &&Overview| by_id.get(&it.links().references().next_back()?).copied();
            articles.iter().map(parent).collect()
        });
        (0..generations).try_fold(index, |index, _| parents[index as usize])
    }

    fn ancestors(&self, articles: &NumberSet, generations: usize) -> NumberSet {
        articles.iter().filter_map(|index| self.ancestor(index, generations)).collect()
    }

    fn followups_of(&self, id: IdHash) -> &[u32] {
        let followups = self.followups.get_or_init(|| {
            let mut followups: HashMap<IdHash, Vec<u32>> = HashMap::default();
            for (article, index) in self.run.articles.iter().zip(0..) {
                for id in article.links().references() {
                    followups.entry(id).or_default().push(index);
                }
            }
            followups
        });
        followups.get(&id).map_or(&[], Vec::as_slice)
    }

    fn with_followups(&self, mut articles: NumberSet) -> NumberSet {
        let mut pending = Vec::from_iter(&articles);
        while let Some(index) = pending.pop() {
            let followups = self.followups_of(self.overview(index).id_hash());
            pending.extend(followups.iter().filter(|&&followup| articles.insert(followup)));
        }
        articles
    }

    pub fn verdict(
        &self,
        entry: &ScoreEntry,
        everything: &NumberSet,
    ) -> Result<EntryMatches, Cancelled> {
        let mut matched = self.select(&entry.test, everything)?;
        let mut members = Vec::new();
        if matches!(entry.test, Test::WithFollowups(_)) && !entry.header.is_empty() {
            let origin = entry.origin();
            let known = self.members.get(origin.as_str());
            let replies =
                known.into_iter().flatten().flat_map(|id| self.followups_of(IdHash::of(id)));
            matched |= self.with_followups(replies.copied().collect()) & everything;
            let member = |index| {
                let id = self.overview(index).message_id();
                let entry = NewEntry::new("thread", Sexp::string(id), "s", 0);
                let is_new = known.is_none_or(|known| !known.contains(id));
                is_new.then(|| (index, NewEntry { extra: Some(origin.clone()), ..entry }))
            };
            members = matched.iter().filter_map(member).collect();
        }
        Ok(EntryMatches { matched, is_sure: !self.has_failed_search.take(), members })
    }

    fn keep(&self, within: &NumberSet, passes: impl Fn(u32) -> bool) -> NumberSet {
        NumberSet::from_sorted_iter(within.iter().filter(|&index| passes(index)))
            .unwrap_or_default()
    }

    fn compare(
        &self,
        within: &NumberSet,
        value: impl Fn(&Overview) -> i64,
        (passing, bound): (Passing, i64),
    ) -> NumberSet {
        self.keep(within, |index| passing.contains(&value(self.overview(index)).cmp(&bound)))
    }

    /// The articles of `within` that pass `test`.
    fn select(&self, test: &Test, within: &NumberSet) -> Result<NumberSet, Cancelled> {
        Ok(match test {
            _ if within.is_empty() => NumberSet::new(),
            Test::Text(_, pattern) => {
                self.hits.get(&key(pattern)).map(|hits| hits & within).unwrap_or_default()
            }
            Test::Lines(passing, count) => {
                self.compare(within, |it| it.lines.into(), (passing, *count))
            }
            Test::Chars(passing, count) => {
                self.compare(within, |it| it.body_bytes.into(), (passing, *count))
            }
            Test::Date(passing, date) => self.compare(within, |it| it.date, (passing, *date)),
            Test::AgeInDays(passing, days) => {
                let now = self.run.now.timestamp().as_second();
                self.compare(within, |it| now - it.date, (passing, days.saturating_mul(A_DAY)))
            }
            Test::DateText(regexp) => self.keep(within, |index| {
                let date = Timestamp::from_second(self.overview(index).date).unwrap_or_default();
                let local = self.run.now.time_zone().to_datetime(date);
                regexp.is_match(&local.strftime("%Y%m%dT%H%M%S").to_string())
            }),
            Test::Query(query) => self.run.source.search(query, within)?.unwrap_or_else(|| {
                self.has_failed_search.set(true);
                NumberSet::new()
            }),
            Test::WithFollowups(inner) => {
                self.with_followups(self.select(inner, &self.with_ancestors())?) & within
            }
            Test::Member { id, .. } => {
                NumberSet::from_iter(self.followups_of(IdHash::of(id))) & within
            }
            Test::And(parts) => {
                parts.iter().try_fold(within.clone(), |left, part| self.select(part, &left))?
            }
            Test::Or(parts) => {
                let fail = |left: NumberSet, part| Ok(&left - self.select(part, &left)?);
                within - parts.iter().try_fold(within.clone(), fail)?
            }
            Test::Not(inner) => within - self.select(inner, within)?,
            Test::Ancestor(generations, inner) => {
                let passed = self.select(inner, &self.ancestors(within, *generations))?;
                let ancestor = |index| self.ancestor(index, *generations);
                self.keep(within, |index| ancestor(index).is_some_and(|it| passed.contains(it)))
            }
        })
    }

    /// The messages that must be read to try `test`: none for which the overview decides it.
    pub fn messages_for(&self, test: &Test, mut within: NumberSet) -> Result<NumberSet, Cancelled> {
        let cheap =
            test.parts().iter().filter(|part| !part.needs_message() && !part.needs_search());
        match test {
            Test::Text(..) => return Ok(within),
            Test::Ancestor(generations, _) => within = self.ancestors(&within, *generations),
            Test::And(_) => {
                for part in cheap {
                    within = self.select(part, &within)?;
                }
            }
            Test::Or(_) => {
                for part in cheap {
                    within -= self.select(part, &within)?;
                }
            }
            _ => {}
        }
        let mut costly = test.parts().iter().filter(|part| part.needs_message());
        costly.try_fold(NumberSet::new(), |all, part| {
            Ok(all | self.messages_for(part, within.clone())?)
        })
    }
}
