//! What is kept of a summary's scores: those set by hand, and what adaptive scoring learns.

use std::collections::BTreeMap;

use topi_core::Article;
use topi_model::GroupId;
use topi_rules::primary_mark;
use topi_rules::score::adapt::Fate;

use super::visiting::{is_search, write};
use crate::app::{App, Outcome};
use crate::visit::Visit;

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    if visit.is_discarded {
        return Ok(());
    }
    save_by_hand(app, visit);
    if !is_search(visit) {
        adapt(app, visit);
    }
    Ok(())
}

fn save_by_hand(app: &mut App, visit: &Visit) {
    let (kept, saves_all) = (&visit.scoring, app.client.config.score.save_scores);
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
    app.workers.write(move |client| client.save_scores(&scores));
}

fn adapt(app: &mut App, visit: &Visit) {
    let groups = &visit.scoring.found.groups;
    if !groups.values().any(|rules| app.client.adapts(rules)) {
        return;
    }
    let mut lessons: BTreeMap<GroupId, Vec<_>> = BTreeMap::new();
    for article in visit.summary().articles() {
        let sign = match primary_mark(app.groups.marks_of(article.id)) {
            'O' => visit.signs.get(&article.id).copied().unwrap_or('O'),
            sign => sign,
        };
        let rules = groups.get(&article.id.group);
        let teaches = |&fate: &Fate| rules.is_some_and(|rules| app.client.learns_from(rules, fate));
        if let Some(fate) = Fate::of_sign(sign).filter(teaches) {
            lessons.entry(article.id.group).or_default().push((fate, article.overview.clone()));
        }
    }
    for (group, articles) in lessons {
        let rules = groups[&group].clone();
        write(app, move |client, task| client.adapt_scores(group, &rules, &articles, task));
    }
}
