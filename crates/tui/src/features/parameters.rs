//! Editing parameters: as text, or one at a time in a list of all there are.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::Group;
use topi_core::config::parameters::Parameter;
use topi_core::services::layout::{GroupInfo, Layers, ParameterOrigin, ParameterOwner};
use topi_model::MarkChange;
use topi_model::text::{fitted, safe_line};

use super::form::Form;
use super::groups::Change;
use super::{folders, topics};
use crate::app::App;
use crate::draw::{cell, list_line, scrolled};
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::theme;
use crate::view::{Cursor, Hints, View, move_by};

pub const FROM_GROUPS: Topic = Topic {
    title: "Parameters",
    modes: &[Mode::Group],
    commands: commands! {
        "customize-group" ["G c"] "gnus-group-customize" "See and set parameters one at a time" => |app| customize(app, at_cursor(app)?);
        "edit-parameters" ["G p"] "gnus-group-edit-group-parameters" "Edit the group's parameters as text" => |app| edit(app, at_cursor(app)?);
        "edit-group" ["G E"] "gnus-group-edit-group" "Edit its level, score, marks and parameters" => edit_info;
    },
};

pub const FROM_TOPICS: Topic = Topic {
    title: "Parameters",
    modes: &[Mode::Topic],
    commands: commands! {
        "edit-topic-parameters" ["G p"] "gnus-topic-edit-parameters" "Edit those of the topic or group on this line" => |app| edit(app, at_cursor(app)?);
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "This group",
    modes: &[Mode::Summary],
    commands: commands! {
        "customize-group" ["C-M-a"] "gnus-summary-customize-parameters" "See and set its parameters one at a time" => |app| customize(app, ParameterOwner::Group(being_read(app)?.name));
        "edit-parameters" ["C-M-e"] "gnus-summary-edit-parameters" "Edit its parameters as text" => |app| edit(app, ParameterOwner::Group(being_read(app)?.name));
        "describe-group" ["H d", "C-c C-d"] "gnus-summary-describe-group" "Say what it is for; C-u: ask the server again" => |app| folders::describe(app, being_read(app)?);
    },
};

pub const LIST: Topic = Topic {
    title: "Parameters",
    modes: &[Mode::Parameters],
    commands: commands! {
        "set-parameter" ["RET", "SPC"] "" "Set this parameter" => set;
        "unset-parameter" ["d", "DEL"] "" "Take it away, so that it is inherited again" => |app| chosen(app).and_then(|(holder, it)| assign(app, holder, it, None));
        "edit-parameters" ["e"] "" "Edit them all as text" => |app| chosen(app).and_then(|(holder, _)| edit(app, holder));
        "next-parameter" ["n"] "" "To the next parameter" => |app| move_by(app, app.typing.prefix.count());
        "previous-parameter" ["p"] "" "To the previous parameter" => |app| move_by(app, -app.typing.prefix.count());
        "jump-to-parameter" ["j"] "" "To a parameter by name" => jump;
        "close" ["q", "<left>", "C-c C-c"] "" "Close the list" => App::close_view;
    },
};

struct ParameterList {
    holder: ParameterOwner,
    /// The parameters that were in force when the list was opened come first.
    rows: Vec<&'static Parameter>,
    cursor: Cursor,
}

fn at_cursor(app: &App) -> Outcome<ParameterOwner> {
    match app.groups.current_topic() {
        Some(_) => topics::here(app).map(ParameterOwner::Topic),
        None => app.groups.current().map(|group| ParameterOwner::Group(group.name.clone())),
    }
}

/// In search results, the group of the article at the cursor.
fn being_read(app: &App) -> Outcome<Group> {
    let visit = app.this_visit()?;
    let of_article = || app.groups.get(visit.current().ok()?.id.group).cloned();
    app.group_of(visit).cloned().or_else(of_article).ok_or_else(|| "No group here".into())
}

fn layers(app: &App, holder: &ParameterOwner) -> Outcome<Layers> {
    let layers =
        holder.layers(app.groups.layout(), &app.client.config, app.groups.enclosing_topic());
    Ok(layers?)
}

fn edit(app: &mut App, holder: ParameterOwner) -> Outcome {
    let own = holder.own(app.groups.layout())?;
    let form = Form {
        title: format!("Parameters of {holder}"),
        original: holder.form(&own, &layers(app, &holder)?),
        is_new: false,
        check: Box::new(move |_, text| {
            let (holder, edited) = (holder.clone(), holder.read_form(text)?);
            Ok(Box::new(move |app| {
                app.say(format!("Saved the parameters of {holder}"));
                let replace =
                    move |layout: &mut _| holder.own_mut(layout).map(|own| own.clone_from(&edited));
                Change::default().editing(replace).make(app)
            }))
        }),
    };
    form.open(app)
}

/// Only what the user has edited changes, whatever has happened to the group meanwhile.
fn change_of_info(group: &Group, before: &GroupInfo, after: GroupInfo) -> Change {
    let mut change = Change::default();
    change.levels.extend((after.level != before.level).then_some((group.id, after.level)));
    for ((&mark, old), new) in before.marks.iter().zip(after.marks.values()) {
        let differences = [(new - old, true), (old - new, false)].into_iter();
        let real = differences.filter(|(numbers, _)| !numbers.is_empty());
        change.marks.extend(real.map(|(numbers, on)| MarkChange {
            group: group.id,
            numbers,
            mark,
            on,
        }));
    }
    let name = group.name.clone();
    change.editing(move |layout| {
        let notes = layout.notes_mut(&name);
        (notes.score, notes.parameters) = (after.score, after.parameters.clone());
        Ok(())
    })
}

fn edit_info(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    let before = GroupInfo::of(&group, app.groups.layout());
    let form = Form {
        title: group.name.to_string(),
        original: before.form(&group.name),
        is_new: false,
        check: Box::new(move |_, text| {
            let after = before.read_form(text, &group.marks)?;
            let change = change_of_info(&group, &before, after);
            Ok(Box::new(|app| change.make(app)))
        }),
    };
    form.open(app)
}

fn customize(app: &mut App, holder: ParameterOwner) -> Outcome {
    let (layers, mut rows) = (layers(app, &holder)?, Vec::from_iter(holder.choices()));
    rows.sort_by_key(|parameter| layers.source_of(parameter.name).is_none());
    app.open_view(ParameterList { holder, rows, cursor: Cursor::default() })
}

fn chosen(app: &mut App) -> Outcome<(ParameterOwner, &'static Parameter)> {
    let list = app.view::<ParameterList>()?;
    Ok((list.holder.clone(), list.rows[list.cursor.line]))
}

fn assign(
    app: &mut App,
    holder: ParameterOwner,
    parameter: &'static Parameter,
    value: Option<toml::Value>,
) -> Outcome {
    Change::default()
        .editing(move |layout| holder.set(layout, parameter.name, value.clone()))
        .make(app)
}

/// A flag is switched without a question.
fn set(app: &mut App) -> Outcome {
    let (holder, parameter) = chosen(app)?;
    let now = layers(app, &holder)?.merged();
    if parameter.is_flag() {
        let switched = !now.flag(parameter.name).unwrap_or(false);
        return assign(app, holder, parameter, Some(switched.into()));
    }
    let text = now.get(parameter.name).map(|value| parameter.spelt(value)).unwrap_or_default();
    let submit = move |app: &mut App, text: &str| {
        let value = (!text.trim().is_empty()).then(|| parameter.read(text)).transpose();
        assign(app, holder.clone(), parameter, value?)
    };
    let mut prompt = Prompt::new(parameter.name, "parameter", submit).text(&text);
    prompt.note = Some(format!("{}. It takes {}.", parameter.help, parameter.takes()));
    prompt.open(app)
}

fn jump(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let list = app.view::<ParameterList>()?;
        let wanted = Parameter::named_for(text.trim(), list.holder.is_topic())?;
        list.cursor.line = list.rows.iter().position(|row| row.name == wanted.name).unwrap_or(0);
        Ok(())
    };
    let complete = |_: &App, typed: &str| {
        let names =
            topi_core::config::parameters::PARAMETERS.iter().map(|parameter| parameter.name.into());
        crate::features::groups::containing(typed, names)
    };
    Prompt::new("Parameter", "parameter name", submit).completing(complete).open(app)
}

impl View for ParameterList {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Parameters, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("RET", "set"), ("d", "unset"), ("j", "find"), ("e", "edit as text"), ("q", "close")]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let title = safe_line(&format!("Parameters of {}", self.holder)).into_owned();
        let Ok(layers) = layers(app, &self.holder) else { return (title, "gone".into()) };
        let (line, rest) = (Constraint::Length(1), Constraint::Fill(1));
        let [list, _, note] = Layout::vertical([rest, line, line]).areas(area);
        self.cursor.top = scrolled(self.cursor.top, self.cursor.line, self.rows.len(), list.height);
        let in_force = layers.merged();
        let own_source = match &self.holder {
            ParameterOwner::Group(_) => ParameterOrigin::Group,
            ParameterOwner::Topic(name) => ParameterOrigin::Topic(name.clone()),
        };
        for ((index, parameter), row) in
            self.rows.iter().enumerate().skip(self.cursor.top).zip(list.rows())
        {
            let source = layers.source_of(parameter.name);
            let text = in_force
                .get(parameter.name)
                .map_or(parameter.help.into(), |it| parameter.spelt(it));
            let from = source.filter(|&it| *it != own_source).map(|it| format!("from the {it}"));
            let room = usize::from(row.width).saturating_sub(29);
            let from_columns =
                from.as_ref().map_or(0, |from| topi_model::text::width(from).min(room / 2) + 2);
            let spans = vec![
                cell("", "", 0),
                cell("name", parameter.name, 24),
                cell("value", &text, room.saturating_sub(from_columns + 1)),
                cell("", &from.unwrap_or_default(), from_columns.saturating_sub(2)),
            ];
            let style_of = |field: &str| match (field, source) {
                ("name", Some(source)) if *source == own_source => theme::heading(),
                ("name", _) | ("value", Some(_)) => theme::PLAIN,
                _ => theme::FAINT,
            };
            list_line(
                spans,
                style_of,
                (index == self.cursor.line).then_some(theme::CURSOR),
                row,
                buffer,
            );
        }
        let parameter = self.rows[self.cursor.line];
        let about = format!("  {}: {}", parameter.help, parameter.takes());
        Line::styled(fitted(&about, note.width.into()), theme::accent()).render(note, buffer);
        (title, format!("{} set", in_force.0.len()))
    }

    fn move_by(&mut self, _: &mut App, lines: i64, _: u16) {
        self.cursor.move_by(lines, self.rows.len());
    }
}
