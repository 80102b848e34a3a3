//! Searching, with results that follow the typing.

use std::time::Duration;

use jiff::ZonedDateTime;
use topi_core::{Client, Group, Reach, Task};
use topi_query::{Completion, Context};

use super::groups::describe;
use super::{Mode, Topic, commands};
use crate::app::{App, Outcome, SEARCH_HISTORY};
use crate::jobs::Kind;
use crate::opening::search_visit;
use crate::overlay::Prompt;
use crate::visit::{Origin, Scope};

/// While typing, only this many of the newest hits are threaded.
const PREVIEWED_HITS: usize = 300;
/// A search starts only if no further key comes within this time.
const TYPING_PAUSE: Duration = Duration::from_millis(30);

pub const FROM_GROUPS: Topic = Topic {
    title: "Searching",
    modes: &[Mode::Group],
    commands: commands! {
        "search" ["G G"] "gnus-group-read-ephemeral-search-group" "Search this group, or the marked ones" => search_groups;
        "search-all" ["G A", "/"] "" "Search all mail" => |app| ask(app, everywhere(app), "");
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Searching",
    modes: &[Mode::Summary],
    commands: commands! {
        "search" ["G G"] "" "Search this group; in results, edit the query" => search_here;
        "search-all" ["G A"] "" "Search all mail" => |app| ask(app, everywhere(app), "");
    },
};

pub fn everywhere(app: &App) -> Scope {
    let groups = app.groups.all().iter().filter(|group| app.client.is_searched(group));
    Scope { groups: groups.map(|group| group.id).collect(), label: "all mail".into() }
}

fn scope_of(groups: &[Group]) -> Scope {
    Scope { groups: groups.iter().map(|group| group.id).collect(), label: describe(groups) }
}

fn search_groups(app: &mut App) -> Outcome {
    let groups = app.groups.take_targets(None)?;
    ask(app, scope_of(&groups), "")
}

fn search_here(app: &mut App) -> Outcome {
    match app.visit()?.origin.clone() {
        Origin::Search { query, scope, .. } => ask(app, scope, &query),
        Origin::Group(id, _) => {
            ask(app, scope_of(&Vec::from_iter(app.groups.get(id).cloned())), "")
        }
    }
}

/// A prompt for a query, with completion and with mistakes underlined. `on_sound` runs whenever
/// the text has changed and has none.
pub fn query_prompt(
    app: &mut App,
    prompt: Prompt,
    on_sound: impl Fn(&mut App, &str) + 'static,
) -> Outcome {
    fn complete(app: &App, typed: &str) -> Completion {
        topi_query::complete(typed, &app.vocabulary)
    }
    app.start(
        Kind::Quiet,
        "",
        |client, _| client.vocabulary(),
        |app, vocabulary| {
            app.vocabulary = vocabulary;
            Ok(())
        },
    )?;
    let check = move |app: &mut App, prompt: &mut Prompt| {
        let context = Context { now: ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
        match topi_query::parse(prompt.editor.text(), &context) {
            Ok(_) => on_sound(app, prompt.editor.text()),
            Err(error) => prompt.mistake = Some((error.message, error.span)),
        }
    };
    prompt.completing(complete).on_change(check).open(app)
}

pub fn ask(app: &mut App, scope: Scope, text: &str) -> Outcome {
    let previewed = scope.clone();
    let mut prompt =
        Prompt::new(format!("Search {}", scope.label), SEARCH_HISTORY, move |app, text| {
            run(app, text, &scope)
        })
        .on_key("M-a", |app, text| ask(app, everywhere(app), text))
        .text(text);
    prompt.hints = &[
        ("RET", "open"),
        ("TAB", "complete"),
        ("Up", "history"),
        ("M-a", "all mail"),
        ("C-g", "cancel"),
    ];
    query_prompt(app, prompt, move |app, text| {
        let started = preview(app, text, &previewed);
        app.report(started);
    })
}

fn preview(app: &mut App, text: &str, scope: &Scope) -> Outcome {
    let (query, scope) = (text.trim().to_owned(), scope.clone());
    if query.is_empty() {
        app.jobs.abandon_view();
        app.preview = None;
        return Ok(());
    }
    let work = move |client: &Client, task: &Task| {
        std::thread::sleep(TYPING_PAUSE);
        task.control.check()?;
        search_visit(client, query, scope, PREVIEWED_HITS, &task.within(Reach::None))
    };
    app.start(Kind::Preview, "Searching", work, |app, visit| {
        app.preview = Some(visit);
        Ok(())
    })
}

/// Opens the results, in place of any that are on the screen.
pub fn run(app: &mut App, text: &str, scope: &Scope) -> Outcome {
    let (query, scope) = (text.trim().to_owned(), scope.clone());
    let work = move |client: &Client, task: &Task| {
        let mut groups = client.groups()?;
        groups.retain(|group| scope.groups.contains(&group.id) && !group.is_remote());
        client.refresh(&groups, task)?;
        search_visit(client, query, scope, usize::MAX, task)
    };
    app.start(Kind::Open, "Searching", work, |app, visit| {
        if visit.lines().is_empty() {
            return Err("No articles match".into());
        }
        app.visits.pop_if(|visit| matches!(visit.origin, Origin::Search { .. }));
        app.begin(visit, false)
    })
}
