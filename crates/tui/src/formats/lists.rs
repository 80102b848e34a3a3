//! What the lines of the group list, and of lists like it, need from the disk or from Lua.
//!
//! Such a text is fetched in the background, and only if a format or a highlight rule asks for it.

use std::collections::HashMap;

use topi_core::config::Config;
use topi_core::services::scripts::{Value, json};
use topi_core::{Client, Task};
use topi_model::{GroupId, Mark};
use topi_rules::{GroupLine, LineFormat, function_of};

use crate::app::App;
use crate::error::Outcome;
use crate::group_list::{GroupList, Item, Line};
use crate::jobs::Kind;

/// Which format a line is made by. A view with a format of its own declares its own kind.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct LineKind(pub &'static str);

impl LineKind {
    const GROUP: Self = Self("group");
    const TOPIC: Self = Self("topic");
    pub const TITLE: Self = Self("title");
}

/// A line's kind, and its name among those.
type Key = (LineKind, String);

#[derive(Default)]
pub struct ListFunctions {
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
        if matches!(line.item, Item::Topic { .. }) { LineKind::TOPIC } else { LineKind::GROUP };
    (kind, format!("{group}\n{}", list.topic_of(line).unwrap_or_default()))
}

impl ListFunctions {
    pub fn new(config: &Config) -> Self {
        Self {
            shows_sizes: GroupLine::shows(&config.groups.line_format, &["F"]),
            ..Self::default()
        }
    }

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
        Item::Unvisited(index) => {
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
                "type": group.type_name(), "mail": !group.is_news(), "level": group.level.get(),
                "score": list.layout().score(name), "unread": marks.unread().len(),
                "ticked": marks.with(Mark::Ticked).len(), "total": marks.present.len(),
            });
            if let Some(topic) = topic {
                value["topic"] = topic.into();
            }
            let entered = list.layout().notes(name).and_then(|notes| notes.entered);
            if let Some(time) = entered {
                value["entered"] = time.into();
            }
            value
        }
    }
}

/// The names of the Lua functions that a line needs.
#[derive(Clone)]
pub struct Functions {
    /// Those of its format's fields.
    texts: Vec<String>,
    /// Those of highlight rules.
    tests: Vec<String>,
}

impl Functions {
    pub fn of<'a>(format: impl IntoIterator<Item = &'a LineFormat>) -> Self {
        let texts = format.into_iter().flat_map(LineFormat::functions).map(String::from).collect();
        Self { texts, tests: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.texts.is_empty() && self.tests.is_empty()
    }

    fn call(
        self,
        client: &Client,
        value: &Value,
        task: &Task,
    ) -> Vec<(String, topi_core::Result<String>)> {
        let mut answers = Vec::new();
        for name in self.texts {
            let text = client.scripts.format_text(&name, value, task);
            answers.push((name, text));
        }
        for name in self.tests {
            let verdict = client.scripts.call_function(&name, std::slice::from_ref(value), task);
            let holds = |verdict| !matches!(verdict, Value::Null | Value::Bool(false));
            answers.push((name, verdict.map(|it| if holds(it) { "true" } else { "" }.into())));
        }
        answers
    }
}

/// A line whose functions are to be called.
pub struct Question {
    pub key: Key,
    /// The line as Lua sees it.
    pub value: Value,
    pub functions: Functions,
}

/// Starts the jobs that the group list needs, if it is on the screen.
pub fn keep_up(app: &mut App) -> Outcome {
    if app.list_functions.is_asking || !app.visits.is_empty() || !app.views.is_empty() {
        return Ok(());
    }
    measure(app)?;
    let config = &app.client.config.groups;
    let tests = config.highlight.iter().filter_map(|rule| rule.function.clone()).collect();
    let of_group = Functions { tests, ..Functions::of([&config.line_format]) };
    let of_topic = Functions::of([&config.topic_line_format]);
    let of_title = Functions::of([&config.mode_line_format]);
    let mut questions = Vec::new();
    if !of_group.is_empty() || !of_topic.is_empty() {
        for (key, value) in near_the_cursor(app) {
            let functions = if key.0 == LineKind::TOPIC { &of_topic } else { &of_group }.clone();
            questions.push(Question { key, value, functions });
        }
    }
    if !of_title.is_empty() {
        app.groups.recount();
        let total = app.groups.total;
        let value = json!({ "groups": total.groups, "unread": total.unread });
        let key = (LineKind::TITLE, String::new());
        questions.push(Question { key, value, functions: of_title });
    }
    ask_functions(app, questions)
}

fn measure(app: &mut App) -> Outcome {
    let functions = &mut app.list_functions;
    let held = || app.groups.all().iter().map(|group| group.marks.get(Mark::Held).len()).sum();
    if !functions.shows_sizes
        || std::mem::replace(&mut functions.measured, held()) == functions.measured
    {
        return Ok(());
    }
    app.start(
        Kind::Quiet,
        "",
        |client, _| client.mirror.held().sizes(),
        |app, sizes| {
            app.list_functions.sizes = sizes;
            Ok(())
        },
    )
}

/// The lines within a screen of the cursor.
fn near_the_cursor(app: &mut App) -> Vec<(Key, Value)> {
    app.groups.recount();
    let (list, reach) = (&app.groups, usize::from(app.size.height));
    let near =
        list.lines().iter().take(list.cursor + reach + 1).skip(list.cursor.saturating_sub(reach));
    near.map(|line| (key(list, line), value(list, line))).collect()
}

/// SummaryFunctions the functions of those lines whose facts have changed since they were last called.
pub fn ask_functions(app: &mut App, mut questions: Vec<Question>) -> Outcome {
    let answers = &app.list_functions.answers;
    questions.retain(|it| answers.get(&it.key).is_none_or(|(told, _)| *told != it.value));
    if questions.is_empty() || app.list_functions.is_asking {
        return Ok(());
    }
    app.list_functions.is_asking = true;
    let work = |client: &Client, task: &Task| {
        let answer = |it: Question| (it.functions.call(client, &it.value, task), it.key, it.value);
        Ok(questions.into_iter().map(answer).collect::<Vec<_>>())
    };
    app.start(Kind::Quiet, "", work, |app, answers| {
        let (known, mut problem) = (&mut app.list_functions, None);
        for (outcomes, key, value) in answers {
            let mut texts = HashMap::new();
            for (function, outcome) in outcomes {
                match outcome {
                    Ok(text) => _ = texts.insert(function, text),
                    Err(error) => problem = Some(error),
                }
            }
            known.answers.insert(key, (value, texts));
        }
        known.is_asking = false;
        match problem {
            Some(error) if !std::mem::replace(&mut known.has_complained, true) => Err(error.into()),
            _ => Ok(()),
        }
    })
}
