//! Taking back marks and filing, and saying what came of it.

use topi_core::handling::Filed;
use topi_core::{Client, Filing, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Mark, MarkChange};

use super::handling::editing;
use crate::app::{App, Outcome};
use crate::jobs::Kind;
use crate::rearranging::Substitution;

/// Articles that were edited or brought back since the changes were noted have new numbers.
pub fn follow_articles(app: &App, changes: Vec<MarkChange>) -> Vec<MarkChange> {
    let follow = |change: MarkChange| {
        let latest = |number| app.handling.latest(ArticleId::new(change.group, number)).number;
        MarkChange { numbers: change.numbers.iter().map(latest).collect(), ..change }
    };
    if app.handling.has_successors() { changes.into_iter().map(follow).collect() } else { changes }
}

/// What the changes are about to do, told by the mark that matters most.
pub fn describe_marks(app: &App, changes: &[MarkChange]) -> Outcome<String> {
    let reached = |mark, on| {
        let meant = changes.iter().filter(|it| (it.mark, it.on) == (mark, on));
        let mut articles = ArticleSet::default();
        for (change, group) in meant.filter_map(|it| Some((it, app.groups.get(it.group)?))) {
            articles |= &group.select(&change.numbers & &group.marks.present);
        }
        articles.len()
    };
    let telling = Mark::ALL.into_iter().filter(|&mark| mark != Mark::Read).chain([Mark::Read]);
    let cases = telling.flat_map(|mark| [(mark, true), (mark, false)]);
    let (count, mark, on) = cases
        .map(|(mark, on)| (reached(mark, on), mark, on))
        .rev()
        .max_by_key(|(count, ..)| *count)
        .filter(|(count, ..)| *count > 0)
        .ok_or("Nothing was undone: the articles that were marked have left their group")?;
    let state = match (mark, on) {
        (Mark::Read, false) => "unread again".into(),
        (_, true) => format!("{} again", mark.name()),
        (_, false) => format!("no longer {}", mark.name()),
    };
    Ok(format!("Undone: {} {state}", counted(count, "article")))
}

/// Makes one step of undo of them all.
pub fn remember_filing(app: &mut App, mut filed: Vec<Filed>) {
    filed.retain(|it| !it.articles.is_empty());
    if !filed.is_empty() {
        app.on_undo(|app| take_back(app, filed));
    }
}

fn take_back(app: &mut App, mut filed: Vec<Filed>) -> Outcome {
    let removes = filed[0].filing.removes();
    let is_final = filed.iter().any(|it| it.filing == Filing::Purge);
    let asked: u64 = filed.iter().map(|it| it.articles.len()).sum();
    let large = if removes { app.large_summaries() } else { Vec::new() };
    let work = move |client: &Client, task: &Task| {
        let (mut back, mut failure) = (Vec::new(), None);
        while let Some(last) = filed.last().filter(|_| failure.is_none()) {
            match client.take_back(last, task) {
                Ok(pairs) => {
                    back.extend(pairs);
                    filed.pop();
                }
                Err(error) => failure = Some(error),
            }
        }
        Ok((Substitution::new(back, large), failure, filed))
    };
    app.start(Kind::Change, "Undoing", work, move |app, (back, failure, left)| {
        let done = back.pairs.len() as u64;
        if removes {
            editing::substitute(app, back);
        }
        remember_filing(app, left);
        let count = match done == asked {
            true => counted(done, "article"),
            false => format!("{done} of {}", counted(asked, "article")),
        };
        match (failure, done) {
            (Some(error), 0) => return Err(format!("Not undone: {error}")),
            (Some(error), _) => return Err(format!("Undone for only {count}: {error}")),
            (None, 0) if is_final => return Err("Not undone: that was deleted for good".into()),
            (None, 0) => return Err("Not undone: nothing of it could be found again".into()),
            (None, _) if removes => app.say(format!("Brought {count} back")),
            (None, _) => app.say(format!("Took back the copying of {count}")),
        }
        Ok(())
    })
}
