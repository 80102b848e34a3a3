//! The agent's categories: their list, and which groups are in each.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use toml_edit::{Item, Table, Value};
use topi_core::config::category::category_name;
use topi_core::config::parameters::DEFAULT_CATEGORY;
use topi_core::services::config_editor::{CATEGORY, ConfigFile};
use topi_core::services::scripts::json;
use topi_core::{Client, Group, Task};
use topi_model::GroupName;
use topi_model::text::{safe_line, width};

use crate::app::App;
use crate::draw::{cell, list_line, scrolled};
use crate::error::{JobError, Outcome};
use crate::features::config::{Screen, change_config, edit_entry, reason, reconfigure};
use crate::features::groups;
use crate::formats::lists::{Functions, LineKind, Question, ask_functions};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::theme;
use crate::view::{Cursor, Hints, View, move_by};
use crate::visit::describe;

pub const FROM_GROUPS: Topic = Topic {
    title: "Offline",
    modes: &[Mode::AgentGroup],
    commands: commands! {
        "categories" ["J c"] "gnus-enter-category-buffer" "List the categories, which say what is held" => list;
        "add-to-category" ["J a"] "gnus-agent-add-group" "Put the group in a category" => add_groups;
        "remove-from-category" ["J r"] "gnus-agent-remove-group" "Put it back in the default one" => |app| groups::targets(app).and_then(|groups| categorise(app, &groups, DEFAULT_CATEGORY));
    },
};

pub const CATEGORIES: Topic = Topic {
    title: "Categories",
    modes: &[Mode::Category],
    commands: commands! {
        "add-category" ["a"] "gnus-category-add" "Make a category" => |app| add(app, Table::new());
        "copy-category" ["c"] "gnus-category-copy" "Make one like this, with no groups" => |app| current(app).and_then(|row| add(app, row.entry));
        "edit-category" ["e", "RET"] "gnus-agent-customize-category" "Edit all its settings" => edit;
        "edit-predicate" ["p"] "gnus-category-edit-predicate" "Set which articles it holds" => |app| edit_setting(app, "predicate", "Such as: true, short, (or high (not long))");
        "edit-groups" ["g"] "gnus-category-edit-groups" "Set its groups" => |app| edit_setting(app, "groups", "Names, globs or /regexps/, with spaces between and quotes around any with a space");
        "edit-score" ["s"] "gnus-category-edit-score" "Set the score rules for high and low" => |app| edit_setting(app, "score", "Rules as in a score file, a list of files, or file for the group's own");
        "kill-category" ["k"] "gnus-category-kill" "Remove it from the configuration" => kill;
        "next-category" ["n"] "" "To the next category" => |app| move_by(app, 1);
        "list-categories" ["l"] "gnus-category-list" "Read the list again" => list;
        "exit" ["q", "<left>"] "gnus-category-exit" "Back to the groups" => App::close_view;
    },
};

const LINE_KIND: LineKind = LineKind("category");

#[derive(Clone)]
struct Row {
    name: String,
    entry: Table,
    /// How many remote groups it applies to.
    groups: usize,
}

struct CategoryList {
    /// The default one is always there, and first.
    rows: Vec<Row>,
    cursor: Cursor,
}

impl Row {
    fn field(&self, app: &App, letter: &str) -> Option<String> {
        match letter {
            "c" => Some(safe_line(&self.name).into()),
            "g" => Some(self.groups.to_string()),
            _ => app.list_functions.field(LINE_KIND, &self.name, letter),
        }
    }

    /// A setting as it is typed at a prompt.
    fn setting(&self, key: &str) -> String {
        match self.entry.get(key).and_then(Item::as_value) {
            Some(Value::String(text)) => text.value().clone(),
            Some(Value::Array(patterns)) if key == "groups" => {
                let needs_quotes = |c: char| c.is_whitespace() || "'\"\\#".contains(c);
                let quoted = |text: &str| {
                    if text.contains(needs_quotes) {
                        shlex::try_quote(text).unwrap_or_default().into_owned()
                    } else {
                        text.into()
                    }
                };
                patterns.iter().filter_map(Value::as_str).map(quoted).collect::<Vec<_>>().join(" ")
            }
            other => {
                other.map(|value| value.clone().decorated("", "").to_string()).unwrap_or_default()
            }
        }
    }
}

/// Has Lua fill the fields of the line format that call it.
pub fn call_line_functions(app: &mut App) -> Outcome {
    let Some(list) = app.find_view::<CategoryList>() else { return Ok(()) };
    let functions = Functions::of(&app.client.config.groups.category_line_format);
    if functions.is_empty() {
        return Ok(());
    }
    let question = |row: &Row| Question {
        key: (LINE_KIND, row.name.clone()),
        value: json!({ "category": row.name, "groups": row.groups }),
        functions: functions.clone(),
    };
    let questions = list.rows.iter().map(question).collect();
    ask_functions(app, questions)
}

/// Opens the list, or renews it, with the cursor on `name`.
pub fn show(app: &mut App, file: &ConfigFile, name: &str) -> Outcome {
    let mut names = file.names(CATEGORY);
    names.retain(|name| name != DEFAULT_CATEGORY);
    names.insert(0, DEFAULT_CATEGORY.into());
    let remote =
        app.groups.all().iter().filter(|group| group.is_remote() && group.level.is_alive());
    let members: Vec<&str> =
        remote.map(|group| category_name(&app.client.config.category, &group.name)).collect();
    let row = |name: String| Row {
        entry: file.entry(CATEGORY, &name).unwrap_or_default(),
        groups: members.iter().filter(|&&own| own == name).count(),
        name,
    };
    let cursor = Cursor { line: names.iter().position(|own| own == name).unwrap_or(0), top: 0 };
    let list = CategoryList { rows: names.into_iter().map(row).collect(), cursor };
    app.replace_view(list)
}

fn list(app: &mut App) -> Outcome {
    let name = current(app).map(|row| row.name).unwrap_or_default();
    let read = |client: &Client, _: &Task| client.config_editor.document();
    app.start(Kind::Open, "Reading", read, move |app, file| show(app, &file, &name))
}

fn current(app: &mut App) -> Outcome<Row> {
    app.view::<CategoryList>().map(|list| list.rows[list.cursor.line].clone())
}

fn add(app: &mut App, mut entry: Table) -> Outcome {
    entry.remove("groups");
    let submit = move |app: &mut App, text: &str| {
        let (name, entry) = (text.trim().to_owned(), entry.clone());
        if name.is_empty() || app.view::<CategoryList>()?.rows.iter().any(|row| row.name == name) {
            return Err("A new category needs a name of its own".into());
        }
        reconfigure(app, format!("Made {name}"), Screen::Categories(name.clone()), move |file| {
            file.put(CATEGORY, &name, entry, None);
            Ok(())
        })
    };
    Prompt::new("Name of the new category", "category", submit).open(app)
}

fn edit(app: &mut App) -> Outcome {
    let name = current(app)?.name;
    let template = "predicate = \"short\"\nread-too = false\ndays = 7\n".into();
    edit_entry(app, CATEGORY, name.clone(), Some(template), Screen::Categories(name))
}

fn typed_value(key: &str, text: &str) -> Outcome<Option<Value>> {
    Ok(match text.trim() {
        "" => None,
        words if key == "groups" => {
            Some(shlex::split(words).ok_or("A quote is never closed")?.into_iter().collect())
        }
        list if list.starts_with('[') => Some(list.parse().map_err(|_| "That list is not TOML")?),
        text => Some(text.into()),
    })
}

fn edit_setting(app: &mut App, key: &'static str, note: &str) -> Outcome {
    let row = current(app)?;
    let (label, text) = (format!("The {key} of {}", safe_line(&row.name)), row.setting(key));
    let submit = move |app: &mut App, text: &str| {
        let (name, value) = (row.name.clone(), typed_value(key, text)?);
        let screen = Screen::Categories(name.clone());
        let set = move |file: &mut ConfigFile| file.set_in_category(&name, key, value.clone());
        // Checked on its own first, so that the prompt stays open after a mistake.
        app.client.config_editor.plan_from(String::new(), &set).map_err(reason)?;
        reconfigure(app, format!("Saved the {key}"), screen, set)
    };
    let mut prompt = Prompt::new(label, key, submit).text(&text);
    prompt.note = Some(note.into());
    prompt.open(app)
}

fn kill(app: &mut App) -> Outcome {
    let name = current(app)?.name;
    let message = format!("Removed {name}; C-_ brings it back");
    reconfigure(app, message, Screen::Categories(name.clone()), move |file| {
        file.remove(CATEGORY, &name).map(drop)
    })
}

fn categorise(app: &mut App, groups: &[Group], category: &str) -> Outcome {
    if !groups.iter().all(Group::is_remote) {
        return Err("Only groups on network servers are held offline".into());
    }
    let names: Vec<GroupName> = groups.iter().map(|group| group.name.clone()).collect();
    let (message, here) =
        (format!("Put {} in {category}", describe(groups)), names.first().cloned());
    let (client, category) = (app.client.clone(), category.to_owned());
    change_config(app, message, here, move |file| {
        let (_, config) = client.config_editor.plan(|trial| trial.categorise(&names, &category))?;
        match names
            .iter()
            .map(|name| (name, category_name(&config.category, name)))
            .find(|(_, own)| *own != category)
        {
            Some((name, other)) => {
                Err(JobError::InOtherCategory { group: name.clone(), category: other.into() }
                    .into())
            }
            None => file.categorise(&names, &category),
        }
    })
}

fn add_groups(app: &mut App) -> Outcome {
    let groups = groups::targets(app)?;
    let label = format!("Put {} in the category", describe(&groups));
    let submit = move |app: &mut App, text: &str| match text.trim() {
        "" => Err("Type the name of a category, old or new".into()),
        name => categorise(app, &groups, name),
    };
    let complete = |app: &App, typed: &str| {
        groups::containing(typed, app.client.config.category.keys().cloned())
    };
    Prompt::new(label, "category", submit).completing(complete).open(app)
}

impl View for CategoryList {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Category, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[
            ("a", "add"),
            ("p", "predicate"),
            ("g", "groups"),
            ("e", "edit"),
            ("k", "remove"),
            ("q", "back"),
        ]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let height = area.height.saturating_sub(1);
        self.cursor.top = scrolled(self.cursor.top, self.cursor.line, self.rows.len(), height);
        let predicate = |row: &Row| match row.setting("predicate") {
            text if !text.is_empty() => text,
            _ => if row.entry.contains_key("query") { "true" } else { "short" }.into(),
        };
        let names = self.rows.iter().map(|row| width(&row.name)).max().unwrap_or(0).clamp(8, 24);
        let predicates =
            self.rows.iter().map(|row| width(&predicate(row))).max().unwrap_or(0).clamp(9, 32);
        let heading =
            format!("  {:names$}  groups  {:predicates$}  named by", "category", "predicate");
        let format = app.client.config.groups.category_line_format.as_ref();
        if format.is_none() {
            Line::styled(heading, theme::FAINT).render(area, buffer);
        }
        for ((index, row), area) in
            self.rows.iter().enumerate().skip(self.cursor.top).zip(area.rows().skip(1))
        {
            let patterns = row.setting("groups");
            let spans = vec![
                cell("", "", 0),
                cell("name", &row.name, names),
                cell("", &format!("{:6}", row.groups), 6),
                cell("", &predicate(row), predicates),
                cell("", &patterns, width(&patterns)),
            ];
            let spans = format.map_or(spans, |format| format.render(|field| row.field(app, field)));
            let style_of = |field: &str| {
                if matches!(field, "name" | "c") { theme::STRONG } else { theme::PLAIN }
            };
            list_line(
                spans,
                style_of,
                (index == self.cursor.line).then_some(theme::CURSOR),
                area,
                buffer,
            );
        }
        ("Categories".into(), "what is held offline".into())
    }

    fn move_by(&mut self, _: &mut App, lines: i64, _: u16) {
        self.cursor.move_by(lines, self.rows.len());
    }
}
