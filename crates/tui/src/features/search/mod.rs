//! Searching, with results that follow the typing.

pub mod refining;
pub mod shortcuts;

use std::time::Duration;

use jiff::ZonedDateTime;
use topi_core::{Client, LastWord, Order, Reach, Task};
use topi_query::{Completion, Context, Vocabulary};

use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::results::Request;
use crate::visit::{Origin, Scope};

/// Prompts for a query share this history, which outlasts the run.
pub const SEARCH_HISTORY: &str = "search";
/// While typing, only this many of the newest hits are threaded.
const PREVIEWED_HITS: usize = 300;
/// A search starts only if no further key comes within this time.
const TYPING_PAUSE: Duration = Duration::from_millis(30);

pub const FROM_GROUPS: Topic = Topic {
    title: "Searching",
    modes: &[Mode::Group],
    commands: commands! {
        "search" ["G G"] "gnus-group-read-ephemeral-search-group" "Search this group, or the marked ones" => search_groups;
        "search-all" ["G A", "/"] "" "Search all mail" => search_all;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Searching",
    modes: &[Mode::Summary],
    commands: commands! {
        "search" ["G G"] "" "Search this group; in results, edit the query" => search_here;
        "search-all" ["G A"] "" "Search all mail" => search_all;
        "sort-by-relevance" ["C-c C-s C-r"] "gnus-summary-sort-by-random" "List hits by relevance; other articles at random" => sort_by_relevance;
    },
};

#[derive(Default)]
pub struct State {
    /// What TAB offers in a query.
    vocabulary: Vocabulary,
}

pub fn started(app: &mut App) -> Outcome {
    let queries = app.client.history.of_prompt(SEARCH_HISTORY)?;
    app.history.insert(SEARCH_HISTORY, queries);
    Ok(())
}

pub fn everywhere(app: &App) -> Scope {
    let groups = app.groups.all().iter().filter(|group| app.client.search_scope.is_searched(group));
    Scope {
        groups: groups.map(|group| group.id).collect(),
        label: "all mail".into(),
        is_open_ended: true,
        ..Scope::default()
    }
}

/// What the prompt starts with: with a prefix argument, the query is raw.
fn opening(app: &App) -> &'static str {
    if app.typing.prefix.is_given() { "raw:t " } else { "" }
}

pub fn search_all(app: &mut App) -> Outcome {
    ask(app, everywhere(app), opening(app))
}

/// The marked groups, or the topic or group at the cursor.
pub fn chosen_scope(app: &mut App) -> Outcome<Scope> {
    let topic =
        app.groups.current_topic().filter(|_| app.groups.marked.is_empty()).map(String::from);
    let mut groups = app.groups.take_targets(None)?;
    let Some(label) = topic else { return Ok(Scope::of(&groups)) };
    groups.retain(|group| group.view.is_none());
    Ok(Scope { label, is_open_ended: true, is_topic: true, ..Scope::of(&groups) })
}

fn search_groups(app: &mut App) -> Outcome {
    let scope = chosen_scope(app)?;
    ask(app, scope, opening(app))
}

fn search_here(app: &mut App) -> Outcome {
    match app.visit()?.origin.clone() {
        Origin::Search { query, scope, .. } => ask(app, scope, &query),
        Origin::Virtual(_, scope) => ask(app, scope, opening(app)),
        Origin::Group(id, _) => {
            ask(app, Scope::of(&Vec::from_iter(app.groups.get(id).cloned())), opening(app))
        }
    }
}

fn sort_by_relevance(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    let (articles, text) = (visit.summary().fetched(), visit.query.clone());
    let group = if let Origin::Virtual(id, _) = visit.origin { app.groups.get(id) } else { None };
    let function = group.and_then(|it| it.view.as_ref()?.definition.as_ref()?.function.clone());
    if text.is_empty() && function.is_none() {
        return crate::features::threads::shuffle(app);
    }
    let work = move |client: &Client, task: &Task| {
        let definition = topi_core::Definition { function, ..Default::default() };
        let within = client.virtual_groups.narrow(&definition, articles, task)?;
        client.virtual_groups.search_narrowed(
            &client.search.parse_query(&text)?,
            &within,
            Order::Relevance,
            task,
        )
    };
    app.start(Kind::Open, "Sorting", work, |app, hits| {
        if hits.iter().all(|hit| hit.relevance == 0.0) {
            return Err("Neither the index nor a server has ranked these hits".into());
        }
        let rank = move |summary: &mut topi_core::Summary| {
            summary.rank(&hits);
            Ok(())
        };
        app.rearrange_then("Sorting", rank, |app| app.visit().map(|visit| visit.go_to(0)))
    })
}

/// A prompt for a query, with completion and with mistakes underlined. `on_sound` runs whenever
/// the text has changed and has none.
pub fn query_prompt(
    app: &mut App,
    prompt: Prompt,
    on_sound: impl Fn(&mut App, &str) + 'static,
) -> Outcome {
    fn complete(app: &App, typed: &str) -> Completion {
        topi_query::complete(typed, &app.features.search.vocabulary)
    }
    app.start(
        Kind::Quiet,
        "",
        |client, _| client.search.vocabulary(),
        |app, vocabulary| {
            app.features.search.vocabulary = vocabulary;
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
    prompt.storing_history().completing(complete).on_change(check).open(app)
}

pub fn ask(app: &mut App, scope: Scope, text: &str) -> Outcome {
    let previewed = scope.clone();
    let mut prompt =
        Prompt::new(format!("Search {}", scope.label), SEARCH_HISTORY, move |app, text| {
            app.search(text, &scope)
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
    let last_word = if text.ends_with(' ') { LastWord::Whole } else { LastWord::Unfinished };
    let request = Request { most: PREVIEWED_HITS, last_word, ..app.request(text, scope) };
    if request.query.is_empty() {
        app.jobs.abandon_view();
        app.preview = None;
        return Ok(());
    }
    let work = move |client: &Client, task: &Task| {
        std::thread::sleep(TYPING_PAUSE);
        task.control.check()?;
        Ok(request.run(client, &|_, _| {}, &task.within(Reach::None))?.0)
    };
    app.start(Kind::Preview, "Searching", work, |app, visit| {
        app.preview = Some(visit);
        Ok(())
    })
}
