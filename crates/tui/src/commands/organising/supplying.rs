//! What the lists of groups, servers and categories show that takes a disk, a server or Lua to find out.
//!
//! It is fetched in the background, and only if a format or a highlight rule asks for it.

use std::collections::HashMap;

use topi_core::scripting::{Value, json};
use topi_core::{Client, Task};
use topi_model::{GroupId, Mark};
use topi_rules::{GroupLine, LineFormat, function_of};

use super::categories;
use crate::app::{App, Outcome};
use crate::commands::{Mode, groups};
use crate::draw::status_word;
use crate::group_list::{GroupList, Item, Line};
use crate::jobs::Kind;

/// Which format a line is made by.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum LineKind {
    Group,
    Topic,
    Title,
    Server,
    Category,
}

/// A line's kind, and its name among those.
type Key = (LineKind, String);

#[derive(Default)]
pub struct Supplied {
    /// For each line, what the functions were told and what they gave.
    answers: HashMap<Key, (Value, HashMap<String, String>)>,
    is_asking: bool,
    /// A failing function is told of once.
    has_complained: bool,
    shows_sizes: bool,
    pub sizes: HashMap<GroupId, u64>,
    /// How many articles were held when they were measured.
    measured: u64,
}

fn key(list: &GroupList, line: &Line) -> Key {
    let group = list.name_of(line.item).map(ToString::to_string).unwrap_or_default();
    let kind =
        if matches!(line.item, Item::Topic { .. }) { LineKind::Topic } else { LineKind::Group };
    (kind, format!("{group}\n{}", list.topic_of(line).unwrap_or_default()))
}

impl Supplied {
    /// Empty until the function has answered.
    fn answer(&self, key: &Key, function: &str) -> String {
        let answers = self.answers.get(key);
        answers.and_then(|(_, texts)| texts.get(function)).cloned().unwrap_or_default()
    }

    /// A highlight rule's function gives a text for true.
    pub fn text(&self, list: &GroupList, line: &Line, function: &str) -> String {
        self.answer(&key(list, line), function)
    }

    /// `None` for a field that calls no function.
    pub fn field(&self, kind: LineKind, name: &str, field: &str) -> Option<String> {
        Some(self.answer(&(kind, name.into()), function_of(field)?))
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

fn format_of(client: &Client, kind: LineKind) -> Option<&LineFormat> {
    let config = &client.config.groups;
    match kind {
        LineKind::Group => Some(&config.line_format),
        LineKind::Topic => Some(&config.topic_line_format),
        LineKind::Title => Some(&config.mode_line_format),
        LineKind::Server => config.server_line_format.as_ref(),
        LineKind::Category => config.category_line_format.as_ref(),
    }
}

fn texts_of(client: &Client, kind: LineKind) -> impl Iterator<Item = &str> {
    format_of(client, kind).into_iter().flat_map(LineFormat::functions)
}

fn tests_of(client: &Client, kind: LineKind) -> impl Iterator<Item = &String> {
    let rules = client.config.groups.highlight.iter();
    rules.filter(move |_| kind == LineKind::Group).flat_map(|rule| &rule.function)
}

fn call_functions(
    client: &Client,
    kind: LineKind,
    value: &Value,
    task: &Task,
) -> Vec<(String, topi_core::Result<String>)> {
    let texts =
        texts_of(client, kind).map(|name| (name.into(), client.format_text(name, value, task)));
    let tests = tests_of(client, kind).map(|name| {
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
    if app.organising.supplied.is_asking {
        return Ok(());
    }
    let (modes, client) = (app.modes(), app.client.clone());
    let calls = |kind| texts_of(&client, kind).count() + tests_of(&client, kind).count() > 0;
    let mut lines = Vec::new();
    if modes.contains(&Mode::Group) {
        measure(app)?;
        if calls(LineKind::Group) || calls(LineKind::Topic) {
            lines = near_the_cursor(app);
        }
        if calls(LineKind::Title) {
            app.groups.recount();
            let total = app.groups.total;
            let value = json!({ "groups": total.groups, "unread": total.unread });
            lines.push(((LineKind::Title, String::new()), value));
        }
    } else if modes.contains(&Mode::Server) && calls(LineKind::Server) {
        lines.extend(client.servers().into_iter().map(|server| {
            let value = json!({
                "server": server.name, "type": server.kind, "address": server.address,
                "status": status_word(&server.status),
                "agent": server.config.is_some_and(|config| config.agent),
            });
            ((LineKind::Server, server.name), value)
        }));
    } else if modes.contains(&Mode::Category) && calls(LineKind::Category) {
        lines.extend(categories::sizes(app)?.into_iter().map(|(name, groups)| {
            let value = json!({ "category": name, "groups": groups });
            ((LineKind::Category, name), value)
        }));
    }
    ask_functions(app, lines)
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

/// The lines within a screen of it.
fn near_the_cursor(app: &mut App) -> Vec<(Key, Value)> {
    app.groups.recount();
    let (list, reach) = (&app.groups, usize::from(app.size.height));
    let near =
        list.lines().iter().take(list.cursor + reach + 1).skip(list.cursor.saturating_sub(reach));
    near.map(|line| (key(list, line), value(list, line))).collect()
}

/// For those of the lines whose facts have changed.
fn ask_functions(app: &mut App, mut questions: Vec<(Key, Value)>) -> Outcome {
    let answers = &app.organising.supplied.answers;
    questions.retain(|(key, value)| answers.get(key).is_none_or(|(told, _)| told != value));
    if questions.is_empty() {
        return Ok(());
    }
    app.organising.supplied.is_asking = true;
    let work = |client: &Client, task: &Task| {
        let answer =
            |(key, value): (Key, Value)| (call_functions(client, key.0, &value, task), key, value);
        Ok(questions.into_iter().map(answer).collect::<Vec<_>>())
    };
    app.start(Kind::Quiet, "", work, |app, answers| {
        let (supplied, mut problem) = (&mut app.organising.supplied, None);
        for (outcomes, key, value) in answers {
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
