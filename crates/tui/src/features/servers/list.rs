//! The list of servers.

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::services::scripts::json;
use topi_core::{ServerInfo, Status};
use topi_display::wrapping::wrap;
use topi_model::text::{counted, safe_line, width};
use topi_rules::Span;

use crate::app::{Action, App};
use crate::draw::{Areas, cell, list_line, scrolled, status_word};
use crate::error::Outcome;
use crate::formats::lists::{Functions, LineKind, ListFunctions, Question, ask_functions};
use crate::keymap::Mode;
use crate::theme;
use crate::view::{Cursor, Hints, Layer, View};

const LINE_KIND: LineKind = LineKind("server");

pub struct ServerList {
    pub cursor: Cursor,
}

fn server_field(server: &ServerInfo, functions: &ListFunctions, field: &str) -> Option<String> {
    let text = match field {
        "h" => server.type_name,
        "n" => &server.name,
        "w" => &server.address,
        "s" => status_word(&server.status),
        "a" if server.config.as_ref().is_some_and(|config| config.agent) => " (agent)",
        "a" => "",
        _ => return functions.field(LINE_KIND, &server.name, field),
    };
    Some(safe_line(text).into())
}

/// Has Lua fill the fields of the line format that call it.
pub fn call_line_functions(app: &mut App) -> Outcome {
    let functions = Functions::of(&app.client.config.groups.server_line_format);
    if functions.is_empty() || app.find_view::<ServerList>().is_none() {
        return Ok(());
    }
    let question = |server: ServerInfo| {
        let value = json!({
            "server": server.name, "type": server.type_name, "address": server.address,
            "status": status_word(&server.status),
            "agent": server.config.is_some_and(|config| config.agent),
        });
        Question { key: (LINE_KIND, server.name), value, functions: functions.clone() }
    };
    let questions = app.client.mirror.servers.shown().into_iter().map(question).collect();
    ask_functions(app, questions)
}

impl View for ServerList {
    fn modes(&self, _: &App) -> Vec<Mode> {
        Mode::Server.with_minor_modes()
    }

    fn hints(&self, _: &App) -> Hints {
        &[
            ("RET", "browse"),
            ("O", "open"),
            ("C", "close"),
            ("J j", "plug"),
            ("q", "back"),
            ("F1", "help"),
        ]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let areas = Areas::of_list(area);
        let mut servers = app.client.mirror.servers.shown();
        for server in
            servers.iter_mut().filter(|server| app.features.servers.denied.contains(&server.name))
        {
            server.status =
                Status::Denied("You have denied it. O opens it, and R all such servers.".into());
        }
        let format = app.client.config.groups.server_line_format.as_ref();
        let cursor = &mut self.cursor;
        cursor.top = scrolled(cursor.top, cursor.line, servers.len(), areas.list.height);
        let (top, line) = (cursor.top, cursor.line);
        let name_columns =
            servers.iter().map(|server| width(&server.name)).max().unwrap_or(0).clamp(6, 24);
        if format.is_none() {
            let heading = format!("  {:name_columns$}  type     status       address", "server");
            Line::styled(heading, theme::FAINT).render(areas.body, buffer);
        }
        let mut rows = areas.list.rows();
        for ((index, server), area) in servers.iter().enumerate().skip(top).zip(rows.by_ref()) {
            let waiting: u64 = app
                .groups
                .all()
                .iter()
                .filter(|group| group.name.server == server.name)
                .map(|group| u64::from(group.waiting))
                .sum();
            let mut notes = vec![server.address.clone()];
            notes.extend(
                server.config.as_ref().is_some_and(|config| config.agent).then(|| "agent".into()),
            );
            notes.extend((waiting > 0).then(|| format!("{} waiting", counted(waiting, "change"))));
            let address = Span { text: safe_line(&notes.join(", ")).into(), field: "", face: None };
            let spans = [
                cell("", "", 0),
                cell("name", &server.name, name_columns),
                cell("", server.type_name, 7),
                cell("status", status_word(&server.status), 11),
                address,
            ];
            let style_of = |field: &str| match (field, &server.status) {
                ("name" | "n", _) => theme::STRONG,
                ("status" | "s", Status::Unreachable(_) | Status::Denied(_)) => theme::error(),
                ("status" | "s", Status::Online) => theme::accent(),
                _ => theme::PLAIN,
            };
            let spans = format.map_or(spans.into(), |format| {
                format.render(|field| server_field(server, &app.list_functions, field))
            });
            list_line(spans, style_of, (index == line).then_some(theme::CURSOR), area, buffer);
        }
        if let Some(Status::Unreachable(reason) | Status::Denied(reason)) =
            servers.get(line).map(|server| &server.status)
        {
            let lines = wrap(
                &safe_line(reason),
                usize::from(areas.list.width).saturating_sub(4).max(1),
                "",
            );
            for (line, area) in lines.iter().zip(rows.skip(1)) {
                Line::styled(format!("  {line}"), theme::error()).render(area, buffer)
            }
        }
        ("Servers".into(), String::new())
    }

    fn move_by(&mut self, app: &mut App, lines: i64, _: u16) {
        self.cursor.move_by(lines, app.client.mirror.servers.shown().len());
    }

    fn height(&self, app: &App) -> u16 {
        Areas::of(app).list.height
    }

    fn layer(&self) -> Layer {
        Layer::UnderSummaries
    }

    fn click(&mut self, app: &mut App, at: Position) -> Option<Action> {
        self.cursor.click(Areas::of(app).list, at, app.client.mirror.servers.shown().len())
    }
}
