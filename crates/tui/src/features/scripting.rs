//! Running the commands that `init.lua` defines, and its hooks for summaries.

use topi_core::services::scripts::{UiRequest, Value, json};
use topi_core::{Client, Task};

use super::process_marks::target_set;
use super::search;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::visit::{Scope, Visit};

/// What the command is to act on.
fn context(app: &mut App) -> Outcome<Value> {
    let prefix = app.typing.prefix.is_given().then(|| app.typing.prefix.count());
    if app.visits.is_empty() {
        let group = app.groups.current().ok().map(|group| group.name.to_string());
        return Ok(json!({ "group": group, "prefix": prefix }));
    }
    let chosen = target_set(app)?;
    let client = app.client.clone();
    let visit = app.visit()?;
    let listed = visit.rows_among(&chosen).map(|row| visit.summary().article(row));
    let articles: Value = listed.map(|it| client.scripts.article_value(it)).collect();
    let article = client.scripts.article_value(visit.current()?);
    Ok(
        json!({ "group": article["group"], "prefix": prefix, "article": article, "articles": articles }),
    )
}

pub fn run(app: &mut App) -> Outcome {
    let (name, context) = (app.typing.command, context(app)?);
    let work = move |client: &Client, task: &Task| client.scripts.call_command(name, context, task);
    app.start(Kind::Change, "Running", work, move |app, requests| {
        app.workers.push_now();
        requests.into_iter().try_for_each(|request| carry_out(app, name, request))
    })
}

fn carry_out(app: &mut App, command: &str, request: UiRequest) -> Outcome {
    match request {
        UiRequest::Say(text) => {
            app.say(text);
            Ok(())
        }
        UiRequest::Run(name) => app.run_named(&name),
        UiRequest::Search(query) => app.search(&query, &search::everywhere(app)),
        UiRequest::Open(articles) => {
            let groups = articles.groups().map(|(group, _)| group).collect();
            app.search(
                "",
                &Scope { groups, only: Some(articles), label: command.into(), ..Scope::default() },
            )
        }
        UiRequest::Limit(articles) => {
            let visit = app.visit()?;
            let shown = Some(&articles & visit.summary().shown())
                .filter(|shown| !shown.is_empty())
                .ok_or("No articles match")?;
            crate::features::limits::limit(app, shown)
        }
    }
}

pub fn entered(app: &mut App) -> Outcome {
    let summary = app.this_visit()?.lua_value(&app.groups);
    run_hook(app, "summary-enter", Kind::Ask, summary)
}

pub fn left(app: &mut App, visit: &Visit) -> Outcome {
    run_hook(app, "summary-exit", Kind::Send, visit.lua_value(&app.groups))
}

fn run_hook(app: &mut App, name: &'static str, kind: Kind, argument: Value) -> Outcome {
    if !app.client.scripts.has_hook(name) {
        return Ok(());
    }
    let work = move |client: &Client, task: &Task| {
        Ok(client.scripts.run_hook(name, || vec![argument], task))
    };
    app.start(kind, "Running a hook", work, |_, _| Ok(()))
}
