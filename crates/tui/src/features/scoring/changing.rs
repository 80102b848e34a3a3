//! Giving articles new scores, on a job where that would hold up the screen.

use std::sync::Arc;

use topi_core::services::scoring::Judgement;
use topi_core::{Client, Summary, Task};
use topi_model::ArticleSet;

use super::visiting::{ByRules, Scores, apply_thresholds, is_on_screen, judge, judge_visit};
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::rearranging::{FEW, is_large};

type Edit = Box<dyn Fn(&Summary, &mut ByRules) -> Scores + Send>;
type Then = Box<dyn FnOnce(&mut App, Judgement) -> Outcome + Send>;

/// Sets the scores that `edit` gives, and runs `then` with the judgement of the `doubtful`
/// articles, which must include all that get a score.
pub(super) fn change(app: &mut App, doubtful: ArticleSet, edit: Edit, then: Then) -> Outcome {
    let visit = app.visit()?;
    let summary = visit.summary().clone();
    let state = &mut visit.features.scoring;
    let is_much = doubtful.len() >= FEW as u64 || state.found.judges_threads();
    if !(is_much && is_large(&summary)) {
        let scores = edit(&summary, Arc::make_mut(&mut state.by_rules));
        // A summary that is shared would be copied for the change.
        drop(summary);
        visit.set_scores(scores);
        let judgement = judge_visit(visit, Some(&doubtful));
        return then(app, judgement);
    }
    let (found, low) = (state.found.clone(), state.low.clone());
    let (ticket, mut by_rules) = (state.ticket.clone(), state.by_rules.clone());
    let snapshot = visit.snapshot();
    let work = move |_: &Client, _: &Task| {
        let (after, judgement) = snapshot.revise(|summary| {
            let scores = edit(summary, Arc::make_mut(&mut by_rules));
            if summary.set_scores(scores) {
                summary.arrange();
            }
            judge(summary, &found, &low, Some(&doubtful))
        });
        Ok((snapshot, after, judgement, by_rules, doubtful, edit))
    };
    app.start(Kind::Change, "Scoring", work, move |app, done| {
        let (snapshot, after, judgement, by_rules, doubtful, edit) = done;
        app.drop_summary(snapshot.before.clone());
        let is_wanted = is_on_screen(app, &ticket);
        if is_wanted && snapshot.is_of(app.visit()?) {
            let visit = app.visit()?;
            visit.adopt(after);
            visit.features.scoring.by_rules = by_rules;
            return then(app, judgement);
        }
        app.jobs.drop_later(after);
        if is_wanted { change(app, doubtful, edit, then) } else { Ok(()) }
    })
}

pub fn change_scores(app: &mut App, scores: Scores) -> Outcome {
    let changed = scores.iter().map(|&(id, _)| id).collect();
    change(app, changed, Box::new(move |_, _| scores.clone()), Box::new(apply_thresholds))
}

/// Adds to the scores of `articles`. Unless that is `by_rule`, it counts as done by hand.
pub(super) fn add_scores(
    app: &mut App,
    articles: ArticleSet,
    amount: i64,
    by_rule: bool,
) -> Outcome {
    let changed = articles.clone();
    let edit = move |summary: &Summary, by_rules: &mut ByRules| {
        for id in articles.iter().filter(|_| by_rule) {
            let sum = by_rules.entry(id).or_default();
            *sum = sum.saturating_add(amount);
        }
        summary.among(&articles).map(|it| (it.id, it.score.saturating_add(amount))).collect()
    };
    change(app, changed, Box::new(edit), Box::new(apply_thresholds))
}
