//! Process marks and the region, which choose the articles for the next command.

use std::collections::HashSet;

use topi_core::Article;
use topi_decode::Place;
use topi_model::ArticleSet;

use super::{ask_for_number, batch};
use crate::app::{App, Outcome};
use crate::commands::marking::take_region;
use crate::commands::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::visit::Visit;

const STACK_DEPTH: usize = 100;

pub const PROCESS_MARKS: Topic = Topic {
    title: "Acting on several articles",
    modes: &[Mode::Summary],
    commands: commands! {
        "pick" ["#", "M P p", "M #"] "gnus-summary-mark-as-processable" "Mark it for saving, copying, moving or M-&" => |app| pick(app, true);
        "unpick" ["M-#", "M P u", "M M-#"] "gnus-summary-unmark-as-processable" "Take that mark off" => |app| pick(app, false);
        "pick-thread" ["T #", "M P t"] "gnus-uu-mark-thread" "Put it on the thread from here" => |app| pick_thread(app, true);
        "unpick-thread" ["T M-#", "M P T"] "gnus-uu-unmark-thread" "Take it off the thread from here" => |app| pick_thread(app, false);
        "pick-all" ["M P b"] "gnus-uu-mark-buffer" "Put it on every article listed" => pick_all;
        "unpick-all" ["M P U"] "gnus-summary-unmark-all-processable" "Take it off every article" => |app| app.visit().map(|visit| visit.marked = ArticleSet::default());
        "invert-picks" ["M P i"] "gnus-uu-invert-processable" "Put it on just those that lack it" => |app| app.visit().map(|visit| visit.marked = visit.summary().shown() - &visit.marked);
        "pick-by-subject" ["M P R"] "gnus-uu-mark-by-regexp" "Put it on subjects that match" => |app| by_subject(app, true);
        "unpick-by-subject" ["M P G"] "gnus-uu-unmark-by-regexp" "Take it off subjects that match" => |app| by_subject(app, false);
        "pick-region" ["M P r"] "gnus-uu-mark-region" "Put it on the region" => |app| by_region(app, true);
        "unpick-region" ["M P g"] "gnus-uu-unmark-region" "Take it off the region" => |app| by_region(app, false);
        "pick-above" ["M P v"] "gnus-uu-mark-over" "Put it on those above a score" => |app| ask_for_number(app, "Above the score", |app, score| pick_where(app, true, move |it| it.score > score));
        "pick-series" ["M P s"] "gnus-uu-mark-series" "Put it on every part of this series" => pick_series;
        "pick-rest-of-series" ["M P S"] "gnus-uu-mark-sparse" "Put it on every series that has a marked part" => complete_series;
        "pick-all-series" ["M P a"] "gnus-uu-mark-all" "Put it on all, to be taken series by series" => pick_all;
        "put-picks-aside" ["M P k"] "gnus-summary-kill-process-mark" "Keep these marks on a stack, and take them off" => |app| app.visit().map(Visit::clear_marks);
        "save-picks" ["M P w"] "gnus-summary-save-process-mark" "Keep them on the stack, and leave them on" => |app| app.visit().map(Visit::push_marks);
        "restore-picks" ["M P y"] "gnus-summary-yank-process-mark" "Bring back the marks last kept or used" => restore;
        "start-region" ["C-SPC"] "set-mark-command" "Start a region here, or end it" => toggle_region;
        "mark-picked" ["M-&"] "gnus-summary-universal-argument" "Run the next command on each marked article" => on_marked;
    },
};

impl Visit {
    fn push_marks(&mut self) {
        let stack = &mut self.handling.mark_stack;
        stack.push(self.marked.clone());
        stack.drain(..stack.len().saturating_sub(STACK_DEPTH));
    }

    /// Takes the process mark off articles that have been acted on. `M P y` brings it back.
    pub fn use_marks(&mut self, articles: &ArticleSet) {
        if !(&self.marked & articles).is_empty() {
            self.push_marks();
            self.marked -= articles;
        }
    }

    pub fn clear_marks(&mut self) {
        self.use_marks(&self.marked.clone());
    }

    pub fn set_picked(&mut self, articles: &ArticleSet, on: bool) {
        if on {
            self.marked |= articles;
        } else {
            self.marked -= articles;
        }
    }
}

/// Runs `then` with the listed parts of the series that the current article is in; or that alone.
pub fn with_series(
    app: &mut App,
    then: impl FnOnce(&mut App, ArticleSet) -> Outcome + Send + 'static,
) -> Outcome {
    let current = app.this_visit()?.current()?;
    let (id, own) = (current.id, series_of(current));
    match own {
        Some(_) => app.with_listed(move |article| series_of(article) == own, then),
        None => then(app, ArticleSet::from_iter([id])),
    }
}

fn series_of(article: &Article) -> Option<String> {
    Place::of(article.overview.subject()).map(|place| place.series)
}

fn pick(app: &mut App, on: bool) -> Outcome {
    let count = app.typing.prefix.count();
    let visit = app.visit()?;
    if let Some(rows) = batch::take_all(visit).or_else(|| visit.region_rows().map(Vec::from_iter)) {
        visit.region = None;
        visit.set_picked(&visit.ids(rows), on);
        return Ok(());
    }
    for _ in 0..count.unsigned_abs().min(visit.lines().len() as u64) {
        visit.set_picked(&visit.ids(visit.current_row().ok()), on);
        visit.move_by(count.signum());
    }
    Ok(())
}

fn pick_all(app: &mut App) -> Outcome {
    app.visit().map(|visit| visit.marked |= &visit.summary().listed())
}

fn pick_thread(app: &mut App, on: bool) -> Outcome {
    let rows = app.this_visit()?.thread_operands(&app.client)?;
    app.visit().map(|visit| visit.set_picked(&visit.ids(rows), on))
}

fn pick_where(
    app: &mut App,
    on: bool,
    test: impl Fn(&Article) -> bool + Send + 'static,
) -> Outcome {
    app.with_listed(test, move |app, articles| match articles.is_empty() {
        true => Err("No articles match".into()),
        false => app.visit().map(|visit| visit.set_picked(&articles, on)),
    })
}

fn by_subject(app: &mut App, on: bool) -> Outcome {
    let label = if on { "Mark subjects (regexp)" } else { "Unmark subjects (regexp)" };
    Prompt::new(label, "limit", move |app, text| {
        let regex = topi_query::regex(text)?;
        pick_where(app, on, move |article| regex.is_match(article.overview.subject()))
    })
    .open(app)
}

fn by_region(app: &mut App, on: bool) -> Outcome {
    let rows = take_region(app)?;
    app.visit().map(|visit| visit.set_picked(&visit.ids(rows), on))
}

fn pick_series(app: &mut App) -> Outcome {
    with_series(app, |app, series| app.visit().map(|visit| visit.marked |= &series))
}

fn complete_series(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let marked = visit.marked_rows().into_iter().map(|row| visit.summary().article(row));
    let begun: HashSet<String> = marked.filter_map(series_of).collect();
    pick_where(app, true, move |article| series_of(article).is_some_and(|it| begun.contains(&it)))
}

fn restore(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    visit.marked = visit.handling.mark_stack.pop().ok_or("No marks have been kept")?;
    Ok(())
}

fn toggle_region(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    visit.region = if visit.region.is_some() { None } else { Some(visit.current()?.id) };
    Ok(())
}

fn on_marked(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let articles = visit.region_rows().map_or(visit.marked.clone(), |rows| visit.ids(rows));
    visit.region = None;
    if articles.is_empty() {
        return Err("No article is marked with #".into());
    }
    batch::choose(app, &articles)
}
