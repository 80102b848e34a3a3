//! Scoring a summary again, and the articles that join it.

use std::sync::Arc;

use topi_core::services::scoring::{Judgement, ScoreList, ScoreRequest, Scoring};
use topi_core::{Article, MANY, Summary};
use topi_model::{ArticleId, ArticleSet};

use super::changing::change;
use super::visiting::{
    self, ByRules, Scores, apply_thresholds, expunge, judge_visit, keep_up, record, request,
    start_scoring, ticked,
};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::visit::Visit;

/// What rescoring does with the scores that were set by hand.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum ByHand {
    Keep,
    Forget,
}

/// What a job has made of all the articles, so that the screen looks only at those that differ.
struct Rescored {
    /// By the rules, for those that had another score.
    differing: Scores,
    judgement: Judgement,
    found: Scoring,
}

/// Applies the files afresh, then says `told`.
pub(super) fn rescore(app: &mut App, by_hand: ByHand, told: String) -> Outcome {
    let visit = app.visit()?;
    let (request, before) = (request(visit), visit.features.scoring.by_rules.clone());
    let all = visit.summary().own_ids().clone();
    if by_hand == ByHand::Forget {
        let saved =
            Vec::from_iter(visit.features.scoring.found.overruled.keys().map(|&id| (id, None)));
        app.workers.write(move |client| client.score_learner.save_scores(&saved));
    }
    let compare = move |articles: &[Article], mut scores: ScoreList, found: Scoring| {
        let mut differing = Scores::new();
        for (article, score) in articles.iter().zip(scores.to_mut()) {
            let old = before.get(&article.id).copied().unwrap_or(0);
            let new = found.overruled.get(&article.id).copied().unwrap_or(*score);
            let added = if by_hand == ByHand::Keep { article.score.saturating_sub(old) } else { 0 };
            let whole = new.saturating_add(added);
            if (new, whole) != (old, article.score) {
                differing.push((article.id, *score));
            }
            *score = whole;
        }
        Rescored {
            differing,
            judgement: found.judge_by(articles, |index| scores.get(index)),
            found,
        }
    };
    start_scoring(app, Kind::Open, None, request, compare, move |app, rescored| {
        app.visit()?.features.scoring.scored |= &all;
        app.say(told);
        adopt(app, rescored, by_hand)
    })
}

fn adopt(app: &mut App, rescored: Rescored, by_hand: ByHand) -> Outcome {
    let Rescored { differing, judgement: Judgement { mut low, killed, expunged }, found } =
        rescored;
    let visit = app.visit()?;
    let recovered = visit.summary().expunged() - &expunged;
    // A threshold may have moved, and so changed the fate of articles whose scores stay.
    low |= &killed;
    let mut doubtful = &expunged - visit.summary().expunged();
    doubtful |= &(&low - &visit.features.scoring.low);
    doubtful |= &(&visit.features.scoring.low - &low);
    doubtful.extend(differing.iter().map(|&(id, _)| id));
    visit.features.scoring.found = Arc::new(found);
    keep_up(app)?;
    let found = app.visit()?.features.scoring.found.clone();
    let edit = move |summary: &Summary, by_rules: &mut ByRules| {
        let whole = |&(id, score): &(ArticleId, i64)| {
            let article = summary.get(id)?;
            let added =
                if by_hand == ByHand::Keep { visiting::by_hand(by_rules, article) } else { 0 };
            Some((id, found.overruled.get(&id).unwrap_or(&score).saturating_add(added)))
        };
        let changed = differing.iter().filter_map(whole).collect();
        record(by_rules, differing.iter().copied(), &found);
        changed
    };
    let then = move |app: &mut App, judgement: Judgement| {
        let spared = ticked(app.groups.all());
        let visit = app.visit()?;
        uncover(visit, recovered);
        expunge(visit, &judgement, &spared);
        apply_thresholds(app, judgement)
    };
    change(app, doubtful, Box::new(edit), Box::new(then))
}

/// Lists again what was hidden and no longer would be.
fn uncover(visit: &mut Visit, recovered: ArticleSet) {
    if !recovered.is_empty() {
        visit.rearrange_soon(move |summary| {
            summary.insert(summary.among(&recovered).cloned().collect())
        });
    }
}

/// Scores the articles that have joined the summary on the screen, however they came.
pub fn score_arrivals(app: &mut App) -> Outcome {
    let Some(visit) = app.visits.last_mut() else { return Ok(()) };
    let count = visit.summary().articles().len();
    if visit
        .features
        .scoring
        .counted
        .as_mut()
        .is_none_or(|before| std::mem::replace(before, count) == count)
    {
        return Ok(());
    }
    let unscored = visit.summary().own_ids() - &visit.features.scoring.scored;
    if unscored.is_empty() {
        return Ok(());
    }
    // Copying very many would hold up the screen, so then all are scored.
    let is_few = unscored.len() < MANY as u64;
    let only = is_few.then(|| Vec::from_iter(visit.summary().among(&unscored).cloned()));
    let new = unscored.clone();
    let compare = move |articles: &[Article], scores: ScoreList, found: Scoring| {
        let judgement = found.judge_by(articles, |index| scores.get(index));
        let differs = |(article, score): &(&Article, i64)| {
            (article.score, *score) != (0, 0) || found.overruled.contains_key(&article.id)
        };
        let differing = articles.iter().zip(scores.iter()).filter(differs);
        let differing = differing.map(|(it, score)| (it.id, score)).filter(|it| new.contains(it.0));
        Rescored { differing: differing.collect(), judgement, found }
    };
    let then = move |app: &mut App, rescored| take_in(app, &unscored, rescored);
    start_scoring(app, Kind::Quiet, only, ScoreRequest::default(), compare, then)
}

fn take_in(app: &mut App, new: &ArticleSet, rescored: Rescored) -> Outcome {
    let Rescored { differing, judgement: Judgement { low: mut doubtful, expunged, .. }, found } =
        rescored;
    let mut spared = ticked(app.groups.all());
    let visit = app.visit()?;
    // Only new mail is hidden, and nothing that was asked for.
    spared |= &(&visit.summary().fetched() - &(new & &visit.unseen));
    doubtful |= &expunged;
    let doubtful = &doubtful & new;
    let state = &mut visit.features.scoring;
    record(Arc::make_mut(&mut state.by_rules), differing.iter().copied(), &found);
    state.scored |= new;
    Arc::make_mut(&mut state.found).extend(found);
    visit.set_scores(differing);
    let judgement = judge_visit(visit, Some(&doubtful));
    expunge(visit, &judgement, &spared);
    apply_thresholds(app, judgement)
}
