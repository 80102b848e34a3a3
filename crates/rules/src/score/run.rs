//! Finding the articles that each entry matches.
//!
//! Work goes by sets, not by articles: all patterns on one header share a pass over its values,
//! and advanced rules then combine the sets. Articles are named by their index.

use std::cell::OnceCell;
use std::collections::hash_map;
use std::ops::Range;
use std::sync::Mutex;

use foldhash::HashMap;
use jiff::ZonedDateTime;
use rayon::prelude::*;
use topi_lisp::{Regexp, RegexpError};
use topi_mime::Message;
use topi_model::{Cancelled, Field, IdHash, NumberSet, Overview, TextReader};

use super::entry::{Part, Test};
use super::pattern::{Method, Pattern, PatternSet};
use super::select::{Key, Matching, key};
use super::{NewEntry, ScoreEntry, text};
use crate::subject::without_re;

/// Articles that a thread takes at a time. Within them, a repeated value is matched once.
const CHUNK: usize = 1024;

/// Supplies what overviews cannot tell: whole messages, and searches.
pub trait MessageSource: Sync {
    /// Gives `take` those of the messages that can be had, perhaps from several threads.
    fn messages(
        &self,
        wanted: &NumberSet,
        take: &(dyn Fn(u32, &Message) + Sync),
    ) -> Result<(), Cancelled>;

    /// `None` if the search failed.
    fn search(&self, query: &str, within: &NumberSet) -> Result<Option<NumberSet>, Cancelled>;

    fn check(&self) -> Result<(), Cancelled>;
}

pub struct Run<'a> {
    /// The articles to be scored, and after them any of their ancestors.
    pub articles: &'a [&'a Overview],
    pub scored: usize,
    pub now: &'a ZonedDateTime,
    /// The user's patterns for what fuzzy matches leave out.
    pub noise: &'a [Regexp],
    /// Substring and exact matches on the subject pass over `Re:`.
    pub simplifies_subjects: bool,
    pub source: &'a dyn MessageSource,
}

/// What came of one entry.
pub struct EntryMatches {
    pub matched: NumberSet,
    /// False if the entry could not be tried on every article.
    pub is_sure: bool,
    /// Entries that would let a `thread` or `followup` entry know these articles again, when
    /// they are no longer there to link their replies to it.
    pub members: Vec<(u32, NewEntry)>,
}

/// How a text is prepared for a pattern.
#[derive(Clone, Copy, PartialEq)]
enum View {
    Plain,
    WithoutRe,
    Simplified,
}

/// The patterns that look at the same text.
struct Pass {
    part: Part,
    view: View,
    keys: Vec<Key>,
    set: PatternSet,
}

impl<'a> Run<'a> {
    /// Tells `each` of every entry in order, by its index. Gives the regexps that were given up.
    pub fn apply(
        &'a self,
        entries: &[&'a ScoreEntry],
        mut each: impl FnMut(usize, EntryMatches),
    ) -> Result<Vec<RegexpError>, Cancelled> {
        // Starting rayon's threads would be a third of a quick search.
        if entries.is_empty() {
            return Ok(Vec::new());
        }
        let everything = NumberSet::from_iter(0..self.scored as u32);
        let mut matching = Matching::new(self, entries);
        let passes = self.passes(entries);
        let chunks = self.articles.par_chunks(CHUNK).enumerate();
        let texts = TextReader::default();
        let found = chunks
            .map(|(number, chunk)| self.match_overviews(&passes, chunk, number * CHUNK, &texts));
        for hits in found.collect::<Result<Vec<_>, _>>()? {
            matching.record(hits);
        }
        let mut wanted = NumberSet::new();
        for entry in entries.iter().filter(|entry| entry.needs_message()) {
            wanted |= matching.messages_for(&entry.test, everything.clone())?;
        }
        let (hits, has_all_messages) = self.match_messages(&passes, &wanted)?;
        matching.record(hits);
        for (index, entry) in entries.iter().enumerate() {
            self.source.check()?;
            let mut verdict = matching.verdict(entry, &everything)?;
            verdict.is_sure &= has_all_messages || !entry.needs_message();
            each(index, verdict);
        }
        Ok(passes.iter().flat_map(|pass| pass.set.failures()).collect())
    }

    /// The articles that have references, and that no chain of parents links to an article without
    /// any.
    pub fn orphans(&self) -> NumberSet {
        let scored = &self.articles[..self.scored];
        let mut replies: HashMap<IdHash, Vec<u32>> = HashMap::default();
        let mut rooted = Vec::new();
        for (article, index) in scored.iter().zip(0..) {
            match article.links().references().next_back() {
                Some(parent) => replies.entry(parent).or_default().push(index),
                None => rooted.push(index),
            }
        }
        while let Some(index) = rooted.pop() {
            rooted.extend(replies.remove(&scored[index as usize].id_hash()).unwrap_or_default());
        }
        replies.into_values().flatten().collect()
    }

    fn passes(&self, entries: &[&ScoreEntry]) -> Vec<Pass> {
        let mut groups: Vec<(&Part, View, Vec<&Pattern>)> = Vec::new();
        let mut pending: Vec<&Test> = entries.iter().map(|entry| &entry.test).collect();
        while let Some(test) = pending.pop() {
            pending.extend(test.parts());
            let Test::Text(part, pattern) = test else { continue };
            let passes_over_re =
                self.simplifies_subjects && *part == Part::Overview(Field::Subject);
            let view = match pattern.method {
                Method::Fuzzy => View::Simplified,
                Method::Substring | Method::Exact if passes_over_re => View::WithoutRe,
                _ => View::Plain,
            };
            match groups.iter_mut().find(|group| (group.0, group.1) == (part, view)) {
                Some(group) => group.2.push(pattern),
                None => groups.push((part, view, vec![pattern])),
            }
        }
        let pass = |(part, view, patterns): (&Part, View, Vec<&Pattern>)| {
            let own =
                |&it: &&Pattern| if view == View::WithoutRe { it.without_re() } else { it.clone() };
            let set = PatternSet::new(patterns.iter().map(own).collect(), self.articles.len());
            Pass { part: part.clone(), view, keys: patterns.into_iter().map(key).collect(), set }
        };
        groups.into_par_iter().map(pass).collect()
    }

    fn matching(&self, pass: &Pass, text: &str) -> Vec<Key> {
        let mut found = match pass.view {
            View::Plain => pass.set.matching(text),
            View::WithoutRe => pass.set.matching(without_re(text)),
            View::Simplified => pass.set.matching(&text::simplify(text, self.noise)),
        };
        for index in &mut found {
            *index = pass.keys[*index];
        }
        found
    }

    /// `first` is the index of the first of `articles`.
    fn match_overviews(
        &self,
        passes: &[Pass],
        articles: &[&Overview],
        first: usize,
        texts: &TextReader,
    ) -> Result<Vec<(Key, u32)>, Cancelled> {
        let mut hits: Vec<(Key, u32)> = Vec::new();
        if !passes.iter().any(|pass| matches!(pass.part, Part::Overview(_))) {
            return Ok(hits);
        }
        let articles = Vec::from_iter(articles.iter().map(|article| texts.whole(article)));
        for pass in passes {
            let Part::Overview(field) = pass.part else { continue };
            // For each value, where the hits of the first article with it are.
            let mut known: HashMap<&str, Range<usize>> = HashMap::default();
            let may_repeat = !matches!(field, Field::MessageId | Field::References);
            known.reserve(if may_repeat { articles.len() } else { 0 });
            for (article, index) in articles.iter().zip(first as u32..) {
                self.source.check()?;
                let (value, start) = (article.get(field), hits.len());
                let slot = may_repeat.then(|| known.entry(value));
                if let Some(hash_map::Entry::Occupied(earlier)) = slot {
                    hits.extend_from_within(earlier.get().clone());
                    for (_, article) in &mut hits[start..] {
                        *article = index;
                    }
                    continue;
                }
                let other = text::as_gnus_has_it(value, field);
                for text in std::iter::once(value).chain(other.as_deref()) {
                    hits.extend(self.matching(pass, text).into_iter().map(|key| (key, index)));
                }
                if let Some(slot) = slot {
                    slot.or_insert(start..hits.len());
                }
            }
        }
        Ok(hits)
    }

    /// The hits in the `wanted` messages, and whether every message could be had.
    fn match_messages(
        &self,
        passes: &[Pass],
        wanted: &NumberSet,
    ) -> Result<(Vec<(Key, u32)>, bool), Cancelled> {
        if wanted.is_empty() {
            return Ok((Vec::new(), true));
        }
        let found = Mutex::new((Vec::new(), 0));
        self.source.messages(wanted, &|index, message| {
            let (head, body) = (OnceCell::new(), OnceCell::new());
            let head = || head.get_or_init(|| text::head(message));
            let body = || body.get_or_init(|| text::body(message));
            let keys_of = |pass: &Pass| match &pass.part {
                Part::Overview(_) => Vec::new(),
                Part::Header(name) => {
                    self.matching(pass, &Vec::from_iter(message.head().texts(name)).join("\n"))
                }
                Part::Head => self.matching(pass, head()),
                Part::Body => self.matching(pass, body()),
                Part::All => self.matching(pass, &format!("{}\n{}", head(), body())),
            };
            let keys: Vec<Key> = passes.iter().flat_map(keys_of).collect();
            let mut found = found.lock().unwrap_or_else(|poisoned| poisoned.into_inner());
            found.0.extend(keys.into_iter().map(|key| (key, index)));
            found.1 += 1;
        })?;
        let (hits, count) = found.into_inner().unwrap_or_else(|poisoned| poisoned.into_inner());
        Ok((hits, count == wanted.len()))
    }
}
