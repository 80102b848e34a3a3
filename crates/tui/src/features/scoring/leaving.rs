//! What is kept of a summary's scores: those set by hand, and what adaptive scoring learns.

use std::sync::Arc;

use topi_core::Article;
use topi_core::flows::summary::leave;
use topi_core::flows::summary::leave::Visited;

use super::visiting::write;
use crate::app::App;
use crate::error::Outcome;
use crate::visit::Visit;

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    if visit.is_discarded {
        return Ok(());
    }
    save_by_hand(app, visit);
    if !visit.is_search() {
        adapt(app, visit);
    }
    Ok(())
}

fn save_by_hand(app: &mut App, visit: &Visit) {
    let (kept, saves_all) = (&visit.features.scoring, app.client.config.score.save_scores);
    if !saves_all && kept.found.overruled.is_empty() {
        return;
    }
    let change = |article: &Article| {
        let (was_saved, is_by_hand) =
            (kept.found.overruled.contains_key(&article.id), kept.by_hand(article) != 0);
        let is_due = was_saved || (saves_all && is_by_hand && kept.scored.contains(article.id));
        is_due.then_some((article.id, is_by_hand.then_some(article.score)))
    };
    let scores: Vec<_> = visit.summary().articles().iter().filter_map(change).collect();
    app.workers.write(move |client| client.score_learner.save_scores(&scores));
}

fn adapt(app: &mut App, visit: &Visit) {
    let mut adapting = Vec::from_iter(&visit.features.scoring.found.groups);
    adapting.retain(|(_, rules)| app.client.score_learner.adapts(rules));
    adapting.sort_unstable_by_key(|&(&group, _)| group);
    if adapting.is_empty() {
        return;
    }
    let (summary, signs) = (visit.summary().clone(), Arc::new(visit.signs.clone()));
    for (&group, rules) in adapting {
        let marks = app.groups.get(group).map(|it| it.marks.clone()).unwrap_or_default();
        let (summary, signs, rules) = (summary.clone(), signs.clone(), rules.clone());
        write(app, move |client, task| {
            let visited = Visited { id: group, marks: &marks, rules: &rules };
            leave::adapt_scores(client, &summary, &signs, &visited, task)
        });
    }
}
