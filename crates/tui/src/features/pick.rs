//! Pick mode: choosing the articles first, and reading them afterwards.

use topi_core::config::summary::SummaryConfig;
use topi_core::{Client, Summary, Task};
use topi_model::text::counted;
use topi_rules::LineFormat;

use super::marking::sign_with_copies;
use crate::app::App;
use crate::choices::Switch;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::view::{Hints, page};
use crate::visit::{Focus, Visit};

pub const TOGGLE: Topic = Topic {
    title: "Ways of listing",
    modes: &[Mode::Summary],
    commands: commands! {
        "pick-mode" ["Y p"] "gnus-pick-mode" "Pick articles first and read them afterwards" => toggle_picking;
    },
};

pub const PICKING: Topic = Topic {
    title: "Picking",
    modes: &[Mode::Pick],
    commands: commands! {
        "pick-line" ["."] "gnus-pick-article-or-thread" "Pick the article, or its folded thread; N: line N" => |app| pick(app, Switch::On);
        "unpick-line" ["u"] "gnus-pick-unmark-article-or-thread" "Take that back" => |app| pick(app, Switch::Off);
        "pick-next-page" ["SPC"] "gnus-pick-next-page" "The next page; at the end, start reading" => next_page;
        "read-picked" ["RET"] "gnus-pick-start-reading" "Read those picked; C-u: mark the rest read" => start_reading;
    },
};

pub const HINTS: Hints =
    &[(".", "pick"), ("u", "unpick"), ("SPC", "more"), ("RET", "read"), ("F1", "help")];

#[derive(Default)]
pub struct VisitState {
    is_on: bool,
}

pub fn prepared(client: &Client, visit: &mut Visit, _: &Task) -> topi_core::Result<()> {
    let is_on = visit.settings(client).pick && !visit.is_search();
    visit.features.pick.is_on = is_on;
    visit.starts_at_top |= is_on;
    Ok(())
}

pub fn minor_mode(app: &App) -> Option<Mode> {
    app.visits.last()?.features.pick.is_on.then_some(Mode::Pick)
}

pub fn line_format<'a>(visit: &Visit, settings: &'a SummaryConfig) -> Option<&'a LineFormat> {
    visit.features.pick.is_on.then_some(&settings.pick_line_format)
}

pub fn title_note(visit: &Visit) -> Option<&'static str> {
    visit.features.pick.is_on.then_some("picking")
}

fn toggle_picking(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    visit.features.pick.is_on ^= true;
    if visit.features.pick.is_on {
        visit.focus = Focus::SummaryAlone;
    }
    Ok(())
}

fn pick(app: &mut App, switch: Switch) -> Outcome {
    let number = app.typing.prefix.number();
    let visit = app.visit()?;
    if let Some(number) = number {
        let row = usize::try_from(number - 1).ok().filter(|row| visit.all_rows().contains(row));
        visit.go_to(row.ok_or_else(|| format!("There is no line {number}"))?);
    }
    let row = visit.row()?;
    let is_whole = visit.is_folded(row) || !visit.is_article(row);
    visit.set_picked(&visit.ids(if is_whole { visit.subthread()? } else { row..row + 1 }), switch);
    visit.move_by(1);
    Ok(())
}

fn next_page(app: &mut App) -> Outcome {
    let (lines, height) = (page(app), usize::from(crate::draw::Areas::of(app).list.height));
    let visit = app.visit()?;
    if visit.top + height >= visit.lines().len() {
        return start_reading(app);
    }
    visit.top += lines as usize;
    visit.move_by(lines);
    Ok(())
}

fn start_reading(app: &mut App) -> Outcome {
    let catches_up = app.typing.prefix.is_given();
    let visit = app.visit()?;
    let picked = &visit.marked & visit.summary().shown();
    if catches_up {
        let rest = app.groups.unread_among(&(&app.this_visit()?.summary().listed() - &picked));
        sign_with_copies(app, &rest, 'C')?;
    }
    if picked.is_empty() {
        return if catches_up {
            app.leave().map(drop)
        } else {
            Err("Nothing is picked; . picks".into())
        };
    }
    app.say(format!("Reading {}; / w lists the rest", counted(picked.len(), "picked article")));
    let visit = app.visit()?;
    visit.features.pick.is_on = false;
    visit.clear_marks();
    let limit = move |summary: &mut Summary| {
        summary.push_limit(picked.clone());
        Ok(())
    };
    app.rearrange_then("Limiting", limit, |app| {
        let visit = app.visit()?;
        visit.unfold_all();
        let first = visit.article_rows().next();
        visit.go_to(first.unwrap_or(0));
        app.show_article()
    })
}
