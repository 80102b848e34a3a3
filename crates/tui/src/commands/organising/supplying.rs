//! What the lines of the group list show that takes a disk, a server or Lua to find out.
//!
//! It is fetched in the background, and only if a format or a highlight rule asks for it.

use std::collections::HashMap;

use topi_core::scripting::{Value, json};
use topi_core::{Client, Task};
use topi_model::{GroupId, Mark};
use topi_rules::GroupLine;

use crate::app::{App, Outcome};
use crate::commands::{Mode, groups};
use crate::group_list::{GroupList, Item, Line};
use crate::jobs::Kind;

#[derive(Default)]
pub struct Supplied {
    /// For each line, what the functions were told and what they gave.
    answers: HashMap<String, (Value, HashMap<String, String>)>,
    is_asking: bool,
    /// A failing function is told of once.
    has_complained: bool,
    shows_sizes: bool,
    pub sizes: HashMap<GroupId, u64>,
    /// How many articles were held when they were measured.
    measured: u64,
}

fn key(list: &GroupList, line: &Line) -> String {
    let group = list.name_of(line.item).map(ToString::to_string).unwrap_or_default();
    format!("{group}\n{}", list.topic_of(line).unwrap_or_default())
}

impl Supplied {
    /// Empty until the function has answered. A highlight rule's function gives a text for true.
    pub fn text(&self, list: &GroupList, line: &Line, function: &str) -> String {
        let answers = self.answers.get(&key(list, line));
        answers.and_then(|(_, texts)| texts.get(function)).cloned().unwrap_or_default()
    }
}

/// A line as Lua sees it.
fn value(list: &GroupList, line: &Line) -> Value {
    let topic = list.topic_of(line);
    match line.item {
        Item::Topic { own, whole, is_folded } => json!({
            "topic": topic, "folded": is_folded, "groups": own.groups, "unread": own.unread,
            "all_groups": whole.groups, "all_unread": whole.unread,
        }),
        Item::Stranger(index) => {
            let (name, entry) = &list.catalogue()[index];
            let count = entry.articles.unwrap_or(0);
            json!({
                "group": name.to_string(), "server": name.server, "name": name.name, "type": "nntp",
                "mail": false, "level": 9, "score": 0, "unread": count, "ticked": 0, "total": count,
            })
        }
        Item::Group(index) => {
            let group = &list.all()[index];
            let (name, marks) = (&group.name, &group.marks);
            let mut value = json!({
                "group": name.to_string(), "server": name.server, "name": name.name,
                "type": group.server_kind(), "mail": !group.is_news(), "level": group.level.get(),
                "score": list.layout().score(name), "unread": marks.unread().len(),
                "ticked": marks.with(Mark::Ticked).len(), "total": marks.present.len(),
            });
            topic.into_iter().for_each(|topic| value["topic"] = topic.into());
            let entered = list.layout().notes(name).and_then(|notes| notes.entered);
            entered.into_iter().for_each(|time| value["entered"] = time.into());
            value
        }
    }
}

fn call_functions(
    client: &Client,
    value: &Value,
    is_topic: bool,
    task: &Task,
) -> Vec<(String, topi_core::Result<String>)> {
    let config = &client.config.groups;
    let format = if is_topic { &config.topic_line_format } else { &config.line_format };
    let texts = format.functions().map(|name| (name.into(), client.format_text(name, value, task)));
    let tests =
        config.highlight.iter().filter(|_| !is_topic).flat_map(|rule| &rule.function).map(|name| {
            let verdict = client.call_function(name, std::slice::from_ref(value), task);
            let holds = |verdict| !matches!(verdict, Value::Null | Value::Bool(false));
            (name.clone(), verdict.map(|it| if holds(it) { "true" } else { "" }.into()))
        });
    texts.chain(tests).collect()
}

pub fn start(app: &mut App) -> Outcome {
    let format = &app.client.config.groups.line_format;
    app.organising.supplied.shows_sizes = GroupLine::shows(format, &["F"]);
    if GroupLine::shows(format, &["D", "o", "O"]) {
        groups::with_catalogue(app, false, |_| Ok(()))?;
    }
    Ok(())
}

pub fn keep_up(app: &mut App) -> Outcome {
    if app.organising.supplied.is_asking || !app.modes().contains(&Mode::Group) {
        return Ok(());
    }
    measure(app)?;
    let config = &app.client.config.groups;
    let mut functions = config.line_format.functions().chain(config.topic_line_format.functions());
    let has_functions =
        functions.next().is_some() || config.highlight.iter().any(|it| it.function.is_some());
    drop(functions);
    if has_functions { ask_functions(app) } else { Ok(()) }
}

fn measure(app: &mut App) -> Outcome {
    let supplied = &mut app.organising.supplied;
    let held = || app.groups.all().iter().map(|group| group.marks.get(Mark::Held).len()).sum();
    if !supplied.shows_sizes
        || std::mem::replace(&mut supplied.measured, held()) == supplied.measured
    {
        return Ok(());
    }
    app.start(
        Kind::Quiet,
        "",
        |client, _| client.held_sizes(),
        |app, sizes| {
            app.organising.supplied.sizes = sizes;
            Ok(())
        },
    )
}

/// For the lines within a screen of the cursor whose facts have changed.
fn ask_functions(app: &mut App) -> Outcome {
    app.groups.recount();
    let (list, reach) = (&app.groups, usize::from(app.size.height));
    let near =
        list.lines().iter().take(list.cursor + reach + 1).skip(list.cursor.saturating_sub(reach));
    let answers = &app.organising.supplied.answers;
    let questions: Vec<(String, Value, bool)> = near
        .map(|line| (key(list, line), value(list, line), matches!(line.item, Item::Topic { .. })))
        .filter(|(key, value, _)| answers.get(key).is_none_or(|(told, _)| told != value))
        .collect();
    if questions.is_empty() {
        return Ok(());
    }
    app.organising.supplied.is_asking = true;
    let work = |client: &Client, task: &Task| {
        let answer =
            |(key, value, is_topic)| (key, call_functions(client, &value, is_topic, task), value);
        Ok(questions.into_iter().map(answer).collect::<Vec<_>>())
    };
    app.start(Kind::Quiet, "", work, |app, answers| {
        let (supplied, mut problem) = (&mut app.organising.supplied, None);
        for (key, outcomes, value) in answers {
            let texts = outcomes.into_iter().filter_map(|(function, outcome)| {
                Some((function, outcome.map_err(|error| problem = Some(error.to_string())).ok()?))
            });
            supplied.answers.insert(key, (value, texts.collect()));
        }
        supplied.is_asking = false;
        problem
            .filter(|_| !std::mem::replace(&mut supplied.has_complained, true))
            .map_or(Ok(()), Err)
    })
}
