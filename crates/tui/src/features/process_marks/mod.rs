//! Process marks and the region, which choose the articles for the next command.

pub mod batch;
mod targets;

use std::collections::HashSet;

use topi_core::{Article, Summary};
use topi_decode::SeriesPart;
use topi_model::{ArticleSet, TextReader};

use super::marking::take_region;
use crate::app::App;
use crate::choices::Switch;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::prompts::ask_for_number;
use crate::visit::Visit;

pub use targets::{
    Chosen, Extent, target_rows, target_set, with_chosen, with_picked, with_targets,
};

pub const PROCESS_MARKS: Topic = Topic {
    title: "Acting on several articles",
    modes: &[Mode::Summary],
    commands: commands! {
        "pick" ["#", "M P p", "M #"] "gnus-summary-mark-as-processable" "Mark it for saving, copying, moving or M-&" => |app| pick(app, Switch::On);
        "unpick" ["M-#", "M P u", "M M-#"] "gnus-summary-unmark-as-processable" "Take that mark off" => |app| pick(app, Switch::Off);
        "pick-thread" ["T #", "M P t"] "gnus-uu-mark-thread" "Put it on the thread from here" => |app| pick_thread(app, Switch::On);
        "unpick-thread" ["T M-#", "M P T"] "gnus-uu-unmark-thread" "Take it off the thread from here" => |app| pick_thread(app, Switch::Off);
        "pick-all" ["M P b"] "gnus-uu-mark-buffer" "Put it on every article listed" => pick_all;
        "unpick-all" ["M P U"] "gnus-summary-unmark-all-processable" "Take it off every article" => |app| app.visit().map(|visit| visit.marked = ArticleSet::default());
        "invert-picks" ["M P i"] "gnus-uu-invert-processable" "Put it on just those that lack it" => |app| app.visit().map(|visit| visit.marked = visit.summary().shown() - &visit.marked);
        "pick-by-subject" ["M P R"] "gnus-uu-mark-by-regexp" "Put it on subjects that match" => |app| by_subject(app, Switch::On);
        "unpick-by-subject" ["M P G"] "gnus-uu-unmark-by-regexp" "Take it off subjects that match" => |app| by_subject(app, Switch::Off);
        "pick-region" ["M P r"] "gnus-uu-mark-region" "Put it on the region" => |app| by_region(app, Switch::On);
        "unpick-region" ["M P g"] "gnus-uu-unmark-region" "Take it off the region" => |app| by_region(app, Switch::Off);
        "pick-above" ["M P v"] "gnus-uu-mark-over" "Put it on those above a score" => |app| ask_for_number(app, "Above the score", |app, score| pick_where(app, Switch::On, move |it| it.score > score));
        "pick-series" ["M P s"] "gnus-uu-mark-series" "Put it on every part of this series" => pick_series;
        "pick-rest-of-series" ["M P S"] "gnus-uu-mark-sparse" "Put it on every series that has a marked part" => complete_series;
        "pick-all-series" ["M P a"] "gnus-uu-mark-all" "Put it on all, to be taken series by series" => pick_all;
        "put-picks-aside" ["M P k"] "gnus-summary-kill-process-mark" "Keep these marks on a stack, and take them off" => |app| app.visit().map(Visit::clear_marks);
        "save-picks" ["M P w"] "gnus-summary-save-process-mark" "Keep them on the stack, and leave them on" => |app| app.visit().map(Visit::push_marks);
        "restore-picks" ["M P y"] "gnus-summary-yank-process-mark" "Bring back the marks last kept or used" => |app| app.visit()?.pop_marks();
        "start-region" ["C-SPC"] "set-mark-command" "Start a region here, or end it" => toggle_region;
        "mark-picked" ["M-&"] "gnus-summary-universal-argument" "Run the next command on each marked article" => on_marked;
    },
};

/// Tells what was done, and uses up the process marks.
pub fn finished(app: &mut App, articles: &ArticleSet, message: String) -> Outcome {
    for visit in app.all_visits() {
        visit.use_marks(articles);
    }
    app.say(message);
    Ok(())
}

/// Runs `then` with the listed parts of the series that the current article is in; or that alone.
pub fn with_series(
    app: &mut App,
    then: impl FnOnce(&mut App, ArticleSet) -> Outcome + Send + 'static,
) -> Outcome {
    let current = app.this_visit()?.current()?;
    let texts = TextReader::default();
    let (id, own) = (current.id, series_of(current, &texts));
    match own {
        Some(_) => app.with_listed(move |article| series_of(article, &texts) == own, then),
        None => then(app, ArticleSet::from_iter([id])),
    }
}

fn series_of(article: &Article, texts: &TextReader) -> Option<String> {
    SeriesPart::of(texts.whole(&article.overview).subject()).map(|place| place.series)
}

fn pick(app: &mut App, switch: Switch) -> Outcome {
    let count = app.typing.prefix.count();
    let visit = app.visit()?;
    if let Some(articles) = batch::take_all(visit).or_else(|| Some(visit.ids(visit.region_rows()?)))
    {
        visit.region = None;
        visit.set_picked(&articles, switch);
        return Ok(());
    }
    for _ in 0..count.unsigned_abs().min(visit.lines().len() as u64) {
        visit.set_picked(&visit.ids(visit.current_row().ok()), switch);
        visit.move_by(count.signum());
    }
    Ok(())
}

fn pick_all(app: &mut App) -> Outcome {
    app.visit().map(|visit| visit.marked |= &visit.summary().listed())
}

fn pick_thread(app: &mut App, switch: Switch) -> Outcome {
    let rows = app.this_visit()?.thread_operands(&app.client)?;
    app.visit().map(|visit| visit.set_picked(&visit.ids(rows), switch))
}

fn pick_where(
    app: &mut App,
    switch: Switch,
    test: impl Fn(&Article) -> bool + Send + 'static,
) -> Outcome {
    app.with_listed(test, move |app, articles| {
        if articles.is_empty() {
            Err("No articles match".into())
        } else {
            app.visit().map(|visit| visit.set_picked(&articles, switch))
        }
    })
}

fn by_subject(app: &mut App, switch: Switch) -> Outcome {
    let label =
        if switch == Switch::On { "Mark subjects (regexp)" } else { "Unmark subjects (regexp)" };
    Prompt::new(label, "limit", move |app, text| {
        let regex = topi_query::regex(text)?;
        let texts = TextReader::default();
        pick_where(app, switch, move |it| regex.is_match(texts.whole(&it.overview).subject()))
    })
    .open(app)
}

fn by_region(app: &mut App, switch: Switch) -> Outcome {
    let rows = take_region(app)?;
    app.visit().map(|visit| visit.set_picked(&visit.ids(rows), switch))
}

fn pick_series(app: &mut App) -> Outcome {
    with_series(app, |app, series| app.visit().map(|visit| visit.marked |= &series))
}

fn complete_series(app: &mut App) -> Outcome {
    let series = |summary: &Summary, rows: Vec<usize>| {
        let texts = TextReader::default();
        rows.into_iter().filter_map(|row| series_of(summary.article(row), &texts)).collect()
    };
    with_picked(app, series, |app, begun: HashSet<String>| {
        let texts = TextReader::default();
        pick_where(app, Switch::On, move |article| {
            series_of(article, &texts).is_some_and(|it| begun.contains(&it))
        })
    })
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
