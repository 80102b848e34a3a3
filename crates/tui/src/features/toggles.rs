//! Commands that switch something on or off with one key, as other mail programs have them. On a
//! folded thread they act on all of it.

use std::collections::BTreeSet;

use topi_core::{Client, Task};
use topi_model::{ArticleSet, Mark, MarkEdit};
use topi_rules::{Sort, SortKey, Threading};

use super::search::{SEARCH_HISTORY, query_prompt};
use crate::app::App;
use crate::choices::Switch;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::visit::Focus;

pub const TOGGLES: Topic = Topic {
    title: "Switching on and off",
    modes: &[Mode::Summary],
    commands: commands! {
        "toggle-star" [] "" "Tick it, read or not, or take the tick off" => toggle_star;
        "set-read" [] "" "Mark it read, and leave its other marks" => |app| set_read(app, Switch::On);
        "set-unread" [] "" "Mark it unread, and leave its other marks" => |app| set_read(app, Switch::Off);
        "toggle-pick" [] "" "Put the process mark on it or take it off" => toggle_pick;
        "pick-matching" [] "" "Put the process mark on what a query matches" => pick_matching;
        "toggle-fold" [] "" "Fold the thread, or unfold it" => toggle_fold;
        "toggle-pane" [] "" "Show the article, or hide it" => toggle_pane;
        "toggle-preview" ["$ p"] "" "Show previews or snippets under the lines, or not" => |app| { app.is_preview_switched ^= true; Ok(()) };
        "choose-order" [] "" "Sort by a key from a menu" => choose_order;
    },
};

/// Each with its letter in the menu.
const ORDERS: [(&str, &str, SortKey, bool); 5] = [
    ("n", "newest first", SortKey::MostRecentDate, false),
    ("o", "oldest first", SortKey::Date, false),
    ("f", "sender", SortKey::Author, false),
    ("s", "subject", SortKey::Subject, false),
    ("l", "largest first", SortKey::Chars, true),
];

/// The picked articles, whose marks this uses up, or else those of the line at the cursor.
fn take_targets(app: &mut App) -> Outcome<ArticleSet> {
    let visit = app.visit()?;
    let picked = visit.summary().having_rows(&visit.marked);
    let own = if picked.is_empty() { visit.ids(visit.rows_at_cursor()?) } else { picked };
    visit.use_marks(&own);
    Ok(visit.summary().with_copies(&own))
}

/// A conversation gets its star on its newest message, and loses it on all.
fn toggle_star(app: &mut App) -> Outcome {
    let visit = app.this_visit()?;
    let newest = visit.current().ok().filter(|_| visit.marked.is_empty());
    let newest = newest.map(|article| ArticleSet::from_iter(article.with_copies()));
    let targets = take_targets(app)?;
    if targets.iter().any(|id| app.groups.marks_of(id).has(Mark::Ticked)) {
        app.edit_marks(&targets, MarkEdit { add: Default::default(), remove: Mark::Ticked.into() });
    } else {
        let star = MarkEdit { add: Mark::Ticked.into(), remove: Default::default() };
        app.edit_marks(&newest.unwrap_or(targets), star);
    }
    Ok(())
}

fn set_read(app: &mut App, switch: Switch) -> Outcome {
    let articles = &take_targets(app)?;
    let (read, none) = (Mark::Read.into(), Default::default());
    if switch == Switch::On {
        app.edit_marks(articles, MarkEdit { add: read, remove: none });
    } else {
        app.edit_marks(articles, MarkEdit { add: none, remove: read });
    }
    app.visit().map(|visit| visit.move_by(1))
}

fn toggle_pick(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let articles = visit.ids(visit.rows_at_cursor()?);
    let is_picked = (&articles - &visit.marked).is_empty();
    visit.set_picked(&articles, if is_picked { Switch::Off } else { Switch::On });
    visit.move_by(1);
    Ok(())
}

fn pick_matching(app: &mut App) -> Outcome {
    let prompt = Prompt::new("Pick what matches", SEARCH_HISTORY, |app, text| {
        if text.trim().is_empty() {
            return Err("Type a query; * picks everything".into());
        }
        let (text, within) = (text.to_owned(), app.visit()?.summary().listed());
        let work = move |client: &Client, task: &Task| {
            client.search.matches(&client.search.parse_query(&text)?, &within, task)
        };
        app.start(Kind::Open, "Searching", work, |app, matches| {
            if matches.is_empty() {
                return Err("No articles match".into());
            }
            let visit = app.visit()?;
            let line =
                |row| visit.ancestry(row).filter(|&up| visit.is_folded(up)).last().unwrap_or(row);
            let lines = BTreeSet::from_iter(visit.rows_among(&matches).map(line));
            let whole = visit.ids(lines.into_iter().flat_map(|line| visit.rows_of_line(line)));
            visit.set_picked(&whole, Switch::On);
            Ok(())
        })
    });
    query_prompt(app, prompt, |_, _| {})
}

fn toggle_fold(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let thread = visit.thread()?;
    if visit.is_folded(thread.start) {
        visit.set_folded(thread, false);
    } else {
        visit.set_folded([thread.start], true);
    }
    Ok(())
}

fn toggle_pane(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    if visit.open_pane().is_none() {
        return app.show_article();
    }
    visit.focus = Focus::SummaryAlone;
    Ok(())
}

fn choose_order(app: &mut App) -> Outcome {
    app.choose("Sort by", &ORDERS.map(|(letter, label, ..)| (letter, label)), |app, letter| {
        let chosen = ORDERS.iter().find(|(own, ..)| own.eq_ignore_ascii_case(letter));
        let Some(&(_, _, key, reverse)) = chosen else { return Ok(()) };
        let old = app.visit()?.summary().threading();
        let sort = move |summary: &mut topi_core::Summary| {
            summary.set_threading(Threading { sort: Sort { key, reverse }, ..old });
            Ok(())
        };
        app.rearrange_then("Sorting", sort, |app| app.visit().map(|visit| visit.go_to(0)))
    })
}
