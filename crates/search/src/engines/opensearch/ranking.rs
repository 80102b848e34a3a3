//! Ranking by the cluster's BM25: the fuzzy tier, relevance, and articles that are like another.

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde_json::{Value, json};
use topi_mime::Message;
use topi_model::ArticleSet;
use topi_query::words::Words;
use topi_query::{Candidate, Expr, Query, Zone};

use super::RemoteIndex;
use super::document::zone_field;
use super::engine::{GROWTH, ORDER};
use super::error;
use super::forms::{self, Word};
use super::translate::{self, Bound, all_of, bound, not};
use crate::fuzzy::as_hits;
use crate::hits::fold_copies;
use crate::{Engine, Fuzzy, Hit, HitKey, LastWord, Result, Tier};

/// Words of the query rank higher if they are within so many places of their order in it.
const NEARNESS: u32 = 4;
/// So many of a message's words are looked at to find others like it.
const MOST_WORDS_OF_A_MESSAGE: usize = 5000;

type Ranked = Vec<(HitKey, f32)>;

/// A query that scores by `words`. It takes only articles with one of those that are `needed`.
fn scoring(words: &[Word], is_needed: impl Fn(&Word) -> bool) -> Value {
    let (needed, others): (Vec<&Word>, Vec<&Word>) = words.iter().partition(|word| is_needed(word));
    let mut should = Vec::from_iter(others.into_iter().map(Word::query));
    if words.len() > 1 {
        let text = Vec::from_iter(words.iter().map(|word| translate::spelt(&word.forms[0].0)));
        let fields = [Zone::Subject, Zone::Body].map(zone_field);
        should.push(json!({"multi_match": {
            "query": text.join(" "), "type": "phrase", "slop": NEARNESS, "fields": fields,
        }}));
    }
    let needed = Vec::from_iter(needed.into_iter().map(Word::query));
    json!({"bool": {"must": {"bool": {"should": needed}}, "should": should}})
}

/// The query `text` as it was probably meant, if that is otherwise.
fn corrected(text: &str, words: &[Word]) -> Option<String> {
    let (mut corrected, mut done) = (String::new(), 0);
    for word in words {
        // A correction must not read as an operator.
        if let (Some(place), Some(correction)) = (&word.place, word.correction.as_deref())
            && let Some(before) = text.get(done..place.start)
            && !["and", "or", "not", "near"].contains(&correction)
        {
            corrected.extend([before, correction]);
            done = place.end;
        }
    }
    (done > 0).then(|| corrected + text.get(done..).unwrap_or_default())
}

impl RemoteIndex<'_> {
    /// Enough of the best articles of a tier to make its hits, among those that pass `filter`.
    fn best(&self, scoring: Value, filter: Value, tier: Tier) -> Result<Ranked> {
        let (within, mut ranked) = (&(tier.articles & &self.articles), Ranked::new());
        if within.is_empty() || tier.most == 0 || filter == false {
            return Ok(ranked);
        }
        let query =
            json!({"bool": {"must": scoring, "filter": all_of(vec![self.filter(within), filter])}});
        let mut pages = self.session.pages(query, &[&["_score"][..], &ORDER].concat());
        let (mut size, mut given) =
            (tier.most.saturating_add(tier.most / 8 + 1), HashSet::default());
        let mut page = || -> error::Result<bool> {
            for row in pages.next(size)? {
                // Replicas score a little differently, so a hit may come again from another node.
                let keys = self.keys_in(&row, within)?.into_iter().filter(|it| given.insert(it.id));
                ranked.extend(keys.map(|key| (key, row.score())));
            }
            size = size.saturating_mul(GROWTH);
            let keys = || ranked.iter().map(|(key, _)| *key).collect();
            let is_enough = ranked.len() > tier.most
                && fold_copies(keys(), &HashMap::default()).len() > tier.most;
            Ok(pages.is_done || is_enough)
        };
        let mut outcome = Ok(false);
        while matches!(outcome, Ok(false)) {
            outcome = page();
        }
        self.tolerate(outcome.map(drop).map_err(Into::into))?;
        Ok(ranked)
    }

    /// How well each of `hits` fits the words of `expr`.
    pub(super) fn scores(&self, expr: &Expr, hits: &ArticleSet) -> Result<Ranked> {
        let (words, tier) = (forms::typed(expr), Tier { articles: hits, most: usize::MAX });
        if words.is_empty() {
            return Ok(Ranked::new());
        }
        self.best(scoring(&words, |_| true), bound(expr, Bound::Possible), tier)
    }

    /// Puts `own` among `hits`, and keeps the best. Each index has a scale of its own, so their best
    /// hits rank the same.
    fn merge(&self, hits: &mut Vec<Hit>, mut own: Ranked, most: usize) -> Result<()> {
        if own.is_empty() {
            return Ok(());
        }
        let mut scores = HashMap::default();
        for hit in hits.iter() {
            scores.extend(hit.copies.iter().chain([&hit.id]).map(|&id| (id, hit.relevance)));
        }
        let theirs = scores.values().copied().fold(0.0, f32::max);
        let best = own.iter().map(|(_, score)| *score).fold(0.0, f32::max);
        if theirs > 0.0 && best > 0.0 {
            own.iter_mut().for_each(|(_, score)| *score *= theirs / best);
        }
        let keys = self.scan().hit_keys(&scores.keys().copied().collect())?;
        own.extend(keys.into_iter().map(|key| (key, scores[&key.id])));
        *hits = as_hits(own, most);
        Ok(())
    }

    /// Adds this index's hits to what [`crate::Ranker::tiers`] has given for the other articles.
    pub fn add_tiers(
        &self,
        query: &Query,
        last_word: LastWord,
        [exact, others]: [Tier; 2],
        (first, fuzzy): &mut (Vec<Hit>, Fuzzy),
    ) -> Result<()> {
        let (expr, mut words) = (&query.expr, forms::typed(&query.expr));
        forms::join_neighbours(&mut words);
        let unfinished = (last_word == LastWord::Unfinished).then_some(query.text.len());
        let widen = |word: &mut Word| word.widen(&self.session, self.articles.len(), unfinished);
        self.tolerate(words.par_iter_mut().try_for_each(widen).map_err(Into::into))?;

        let mut ranked =
            self.best(scoring(&words, |_| true), bound(expr, Bound::Possible), exact)?;
        if ranked.len() <= exact.most && exact.most > 0 {
            // An exact hit need not have a word that is ranked.
            let given = ranked.iter().map(|(key, _)| key.id).collect();
            let unranked = self.hit_keys(&(&(exact.articles & &self.articles) - &given))?;
            ranked.extend(unranked.into_iter().map(|key| (key, 0.0)));
        }
        self.merge(first, ranked, exact.most)?;

        if words.iter().any(|word| word.place.is_some()) {
            let strict = bound(&expr.strict_part(), Bound::Possible);
            // A limit may have kept exact hits out of their tier, but they are not fuzzy for that.
            let filter = all_of(vec![strict, not(bound(expr, Bound::Sure))]);
            let ranked = self.best(scoring(&words, |word| word.place.is_some()), filter, others)?;
            self.merge(&mut fuzzy.hits, ranked, others.most)?;
        }
        let is_all_found = words.iter().all(|word| word.is_found || word.place.is_none());
        let theirs = fuzzy.correction.take().filter(|_| !is_all_found);
        fuzzy.correction = corrected(&query.text, &words).or(theirs);
        for word in words.into_iter().filter(|word| word.place.is_some()) {
            fuzzy.words.add_term(word.forms);
        }
        Ok(())
    }

    /// Adds this index's hits to what [`crate::Ranker::similar`] has given for the other articles.
    pub fn add_similar(&self, message: &Message, among: Tier, hits: &mut Vec<Hit>) -> Result<()> {
        let (overview, load) = (message.overview(0), || Some(message));
        let (article, zones) = (Candidate::new(&overview, &load), [Zone::Subject, Zone::Body]);
        let words = zones.iter().flat_map(|&zone| Words::new(article.folded_text(zone)));
        let words = Vec::from_iter(words.map(|(_, word)| word).take(MOST_WORDS_OF_A_MESSAGE));
        if words.is_empty() || message.was_decrypted() {
            return Ok(());
        }
        let query = json!({"more_like_this": {
            "like": words.join(" "), "fields": zones.map(zone_field), "min_term_freq": 1,
            "min_doc_freq": 1, "min_word_length": 3, "minimum_should_match": 1,
        }});
        let mut ranked = self.best(query, true.into(), among)?;
        let own = overview.fingerprint();
        ranked.retain(|(key, _)| own.is_none() || key.copy_key != own);
        self.merge(hits, ranked, among.most)
    }
}
