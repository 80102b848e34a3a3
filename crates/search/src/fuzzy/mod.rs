//! Ranking, and the fuzzy tier: the hits that forgive the bare words of a query.
//!
//! All of it happens when a query is asked, on the index that exact searches use. Each word is
//! widened to the words of the mail that may stand for it ([`words`]), every article that has one is
//! scored ([`scores`]), and the best are looked at more closely ([`refine`]).

mod corpus;
mod highlight;
mod people;
mod ranking;
mod refine;
mod scores;
mod similar;
mod snippet;
mod spelling;
mod stems;
mod words;

use foldhash::{HashMap, HashSet};
use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet};
use topi_query::{Expr, Query};

use crate::hits::{fold_copies, keep_first};
use crate::{Engine, Hit, HitKey, Order, Result, Scan, Snapshot};
use corpus::Corpus;
pub use highlight::Highlighter;
use ranking::{Ranked, Ranking};
pub use snippet::Snippet;
use words::Lookup;

/// Whether the user may still be typing the word that a query ends in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LastWord {
    Whole,
    Unfinished,
}

/// The outcome of a fuzzy search.
#[derive(Clone, Default)]
pub struct Fuzzy {
    /// The hits that are not exact, the best first.
    pub hits: Vec<Hit>,
    /// The query as it was probably meant, if a word of it seems misspelt.
    pub correction: Option<String>,
    /// What was looked for, in all its forms.
    pub words: Highlighter,
}

/// The articles of one tier, and how many hits are wanted of them.
#[derive(Clone, Copy)]
pub struct Tier<'a> {
    pub articles: &'a ArticleSet,
    pub most: usize,
}

/// Indexes that are ranked as one.
pub struct Ranker<'a> {
    /// Each with the articles that it answers for.
    pub indexes: &'a [(Snapshot, ArticleSet)],
    /// The articles that an index has under another label, each with that one.
    pub copies: &'a [(ArticleId, ArticleId)],
    /// Reads the articles that no index has.
    pub scan: &'a Scan<'a>,
    pub own_addresses: &'a [String],
}

pub(crate) fn as_hits(ranked: Ranked, most: usize) -> Vec<Hit> {
    let scores = HashMap::from_iter(ranked.iter().map(|(key, score)| (key.id, *score)));
    let mut hits = fold_copies(ranked.into_iter().map(|(key, _)| key).collect(), &scores);
    for hit in &mut hits {
        hit.relevance = hit.copies.iter().fold(hit.relevance, |best, id| best.max(scores[id]));
    }
    keep_first(&mut hits, Order::Relevance, most);
    hits
}

impl Ranker<'_> {
    fn corpus(&self) -> Corpus<'_> {
        Corpus::new(self.indexes.iter().map(|(snapshot, articles)| (snapshot, articles)))
    }

    /// The articles by which the indexes know those of a tier.
    fn originals(&self, tier: Tier) -> ArticleSet {
        let copies = self.copies.iter().filter(|(copy, _)| tier.articles.contains(*copy));
        let mut originals = ArticleSet::from_iter(copies.map(|(_, original)| *original));
        originals |= tier.articles;
        originals
    }

    /// The reverse of [`Self::originals`], for those that have been ranked.
    fn in_tier(&self, mut ranked: Ranked, tier: Tier) -> Ranked {
        let originals = HashMap::from_iter(ranked.iter().map(|it| (it.0.id, *it)));
        for &(id, original) in self.copies {
            ranked.extend(
                originals.get(&original).map(|&(key, score)| (HitKey { id, ..key }, score)),
            );
        }
        ranked.retain(|(key, _)| tier.articles.contains(key.id));
        ranked
    }

    /// The best of the `exact` hits, and the best of the `others`, which meet the strict terms of the
    /// query and are hits if they have any of its words.
    pub fn tiers(
        &self,
        query: &Query,
        last_word: LastWord,
        exact: Tier,
        others: Tier,
    ) -> Result<(Vec<Hit>, Fuzzy)> {
        let corpus = &self.corpus();
        let unfinished = (last_word == LastWord::Unfinished).then_some(query.text.len());
        let words = &Lookup::new(corpus)?.words(&query.expr, unfinished)?;
        let ranking = Ranking { corpus, words, own_addresses: self.own_addresses };
        let known = self.originals(exact);
        let tiers = [(&known, exact.most), (&(&self.originals(others) - &known), others.most)];
        let ([first, second], judges) = ranking.rank(tiers)?;
        let (mut first, mut second) = (self.in_tier(first, exact), self.in_tier(second, others));
        if first.len() < exact.most.saturating_mul(2) {
            // An exact hit need not have a word that is ranked, nor be in an index.
            let unranked = exact.articles - &first.iter().map(|(key, _)| key.id).collect();
            first.extend(self.scan.hit_keys(&unranked)?.into_iter().map(|key| (key, 0.0)));
        }
        let messages = HashSet::from_iter(first.iter().filter_map(|(key, _)| key.copy_key));
        second.retain(|(key, _)| key.copy_key.is_none_or(|key| !messages.contains(&key)));
        let fuzzy = Fuzzy {
            hits: as_hits(second, others.most),
            correction: ranking.correction(&query.text, &judges),
            words: Highlighter::new(&query.expr, words),
        };
        Ok((as_hits(first, exact.most), fuzzy))
    }

    /// The articles that are most like `message`, other than its copies.
    pub fn similar(&self, message: &Message, among: Tier) -> Result<Fuzzy> {
        let corpus = &self.corpus();
        let words = &similar::telling_words(message, corpus)?;
        let ranking = Ranking { corpus, words, own_addresses: self.own_addresses };
        let ([ranked], _) =
            ranking.rank([(&self.originals(among), among.most.saturating_add(1))])?;
        let mut ranked = self.in_tier(ranked, among);
        let own = message.overview(0).fingerprint();
        ranked.retain(|(key, _)| own.is_none() || key.copy_key != own);
        let words = Highlighter::new(&Expr::everything(), words);
        Ok(Fuzzy { hits: as_hits(ranked, among.most), correction: None, words })
    }
}

/// How well each of `hits`, which are all in the index, fits the words of `expr`.
pub(crate) fn relevance(
    snapshot: &Snapshot,
    expr: &Expr,
    hits: &ArticleSet,
    own_addresses: &[String],
) -> Result<Vec<(ArticleId, f32)>> {
    let corpus = &Corpus::new([(snapshot, hits)]);
    let words = &Lookup::new(corpus)?.words(expr, None)?;
    let ([ranked], _) = Ranking { corpus, words, own_addresses }.rank([(hits, usize::MAX)])?;
    Ok(ranked.into_iter().map(|(key, score)| (key.id, score)).collect())
}
