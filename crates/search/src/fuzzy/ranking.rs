//! Both passes of ranking, from words to hits.

use std::ops::Range;

use foldhash::HashMap;
use topi_model::{ArticleId, ArticleSet, IdHash};

use super::corpus::Corpus;
use super::refine::{Evidence, QUOTED, refine};
use super::scores::{Lengths, Scored, Scores};
use super::words::Word;
use crate::engines::index::schema;
use crate::hits::fold_copies;
use crate::{HitKey, Result};

/// So many of the best articles of each tier get the second pass, however few are wanted.
const REFINED: usize = 300;
/// So many of the best hits decide whether a correction is suggested.
const JUDGES: usize = 10;
/// A correction that is so many times as common as the typed word is suggested anyway.
const FAR_LIKELIER: u64 = 500;

/// The best articles of one tier, each with its score.
pub type Ranked = Vec<(HitKey, f32)>;

pub struct Ranking<'a> {
    pub corpus: &'a Corpus<'a>,
    pub words: &'a [Word],
    pub own_addresses: &'a [String],
}

impl Ranking<'_> {
    /// For each tier, at least enough of the best of its articles to make so many hits. Articles
    /// with none of the words are left out. Also gives the evidence of the best hits.
    pub fn rank<const N: usize>(
        &self,
        tiers: [(&ArticleSet, usize); N],
    ) -> Result<([Ranked; N], Vec<Evidence>)> {
        let lengths = Lengths::new(self.corpus)?;
        let scores = Scores::new(self.corpus, self.words, &lengths)?;
        let mut best = [(); N].map(|()| Vec::new());
        for (best, (within, count)) in best.iter_mut().zip(tiers) {
            *best = self.enough(&scores, within, count)?;
        }
        let mut refined = Vec::new();
        for tier in &mut best {
            let count = tier.len().min(REFINED);
            let (first, rest) = tier.split_at_mut(count);
            refined.extend(first);
            // The second pass then leaves none below those that it did not see.
            rest.iter_mut().for_each(|scored| scored.score *= QUOTED);
        }
        let evidence = refine(&mut refined, self.corpus, self.words, &lengths, self.own_addresses)?;
        let mut judges = Vec::from_iter(refined.iter().map(|it| it.score).zip(evidence));
        judges.sort_by(|a, b| b.0.total_cmp(&a.0));
        let mut ranked = [(); N].map(|()| Vec::new());
        for (ranked, best) in ranked.iter_mut().zip(&best) {
            *ranked = self.keys(best)?.into_iter().zip(best.iter().map(|it| it.score)).collect();
        }
        Ok((ranked, judges.into_iter().take(JUDGES).map(|it| it.1).collect()))
    }

    /// Copies of a message make one hit, so `count` hits may take more articles.
    fn enough(&self, scores: &Scores, within: &ArticleSet, count: usize) -> Result<Vec<Scored>> {
        let mut tried = count.saturating_mul(2).max(REFINED);
        loop {
            let best = scores.best(self.corpus, within, tried)?;
            if best.len() < tried
                || fold_copies(self.keys(&best)?, &HashMap::default()).len() > count
            {
                return Ok(best);
            }
            tried *= 4;
        }
    }

    fn keys(&self, all: &[Scored]) -> Result<Vec<HitKey>> {
        let mut columns = Vec::new();
        for part in &self.corpus.parts {
            let own = part.segment.reader.fast_fields();
            columns.push((
                own.u64(schema::ID)?,
                own.i64(schema::DATE)?,
                own.u64(schema::COPY_KEY)?,
            ));
        }
        let key = |&Scored { part, doc, .. }: &Scored| {
            let (ids, dates, copy_keys) = &columns[part];
            HitKey {
                id: ArticleId::from_packed(ids.first(doc).unwrap_or_default()),
                date: dates.first(doc).unwrap_or_default(),
                copy_key: copy_keys.first(doc).filter(|&key| key != 0).map(IdHash),
            }
        };
        Ok(all.iter().map(key).collect())
    }

    /// The query `text` as it was probably meant, if that is otherwise. `judges` are the best hits.
    pub fn correction(&self, text: &str, judges: &[Evidence]) -> Option<String> {
        let mut changes: Vec<(&Range<usize>, &str)> = Vec::new();
        for (number, Word { readings, place, .. }) in self.words.iter().enumerate() {
            let mut votes = vec![0; readings.len()];
            for found in judges.iter().map(|it| it.words[number]).filter(|it| it.score > 0.0) {
                votes[found.reading] += 1;
            }
            let corrections = readings.iter().zip(&votes).filter(|it| it.0.correction.is_some());
            let as_typed =
                votes.iter().sum::<u32>() - corrections.clone().map(|it| it.1).sum::<u32>();
            let Some((best, &votes)) = corrections.rev().max_by_key(|it| it.1) else { continue };
            let typed = readings[0].count();
            // A rare word that the very best hit has was probably meant.
            let is_in_best = judges.first().is_some_and(|it| {
                it.words[number].score > 0.0
                    && readings[it.words[number].reading].correction.is_none()
            });
            if (votes > as_typed && !is_in_best)
                || (typed > 0 && best.count() >= FAR_LIKELIER * typed)
            {
                changes.extend(place.as_ref().zip(best.correction.as_deref()));
            }
        }
        changes.sort_by_key(|(place, _)| place.start);
        let (mut corrected, mut done) = (String::new(), 0);
        for (place, word) in changes {
            // A correction must not read as an operator.
            if let Some(before) = text.get(done..place.start)
                && !["and", "or", "not", "near"].contains(&word)
            {
                corrected.extend([before, word]);
                done = place.end;
            }
        }
        (done > 0).then(|| corrected + text.get(done..).unwrap_or_default())
    }
}
