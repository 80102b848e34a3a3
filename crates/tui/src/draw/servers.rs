//! The list of servers, and the list of one server's groups.

use ratatui::buffer::Buffer;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::{ServerInfo, Status};
use topi_display::wrapping::wrap;
use topi_model::text::{counted, safe_line, width};
use topi_rules::Span;

use super::{Areas, list_line, scrolled};
use crate::app::App;
use crate::commands::organising::{LineKind, Supplied};
use crate::panel::cell;
use crate::theme;

pub fn status_word(status: &Status) -> &'static str {
    match status {
        Status::Local => "local",
        Status::Idle => "connecting",
        Status::Online => "online",
        Status::Offline => "offline",
        Status::Unreachable(_) => "unreachable",
        Status::Denied(_) => "denied",
    }
}

fn server_field(server: &ServerInfo, supplied: &Supplied, field: &str) -> Option<String> {
    let text = match field {
        "h" => server.kind,
        "n" => &server.name,
        "w" => &server.address,
        "s" => status_word(&server.status),
        "a" if server.config.as_ref().is_some_and(|config| config.agent) => " (agent)",
        "a" => "",
        _ => return supplied.field(LineKind::Server, &server.name, field),
    };
    Some(safe_line(text).into())
}

/// Gives the title and its details.
pub fn paint_servers(app: &mut App, areas: &Areas, buffer: &mut Buffer) -> (String, String) {
    let mut servers = app.client.servers();
    for server in servers.iter_mut().filter(|server| app.organising.denied.contains(&server.name)) {
        server.status =
            Status::Denied("You have denied it. O opens it, and R all such servers.".into());
    }
    let format = app.client.config.groups.server_line_format.as_ref();
    let Some(cursor) = &mut app.server_list else { return Default::default() };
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
            cell("", server.kind, 7),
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
            format.render(|field| server_field(server, &app.organising.supplied, field))
        });
        list_line(spans, style_of, (index == line).then_some(theme::CURSOR), area, buffer);
    }
    if let Some(Status::Unreachable(reason) | Status::Denied(reason)) =
        servers.get(line).map(|server| &server.status)
    {
        let lines =
            wrap(&safe_line(reason), usize::from(areas.list.width).saturating_sub(4).max(1), "");
        lines.iter().zip(rows.skip(1)).for_each(|(line, area)| {
            Line::styled(format!("  {line}"), theme::error()).render(area, buffer)
        });
    }
    ("Servers".into(), String::new())
}

/// Gives the title and its details.
pub fn paint_browser(app: &mut App, areas: &Areas, buffer: &mut Buffer) -> (String, String) {
    let Some(browser) = &mut app.browser else { return Default::default() };
    browser.cursor.top =
        scrolled(browser.cursor.top, browser.cursor.line, browser.lines.len(), areas.list.height);
    let in_view = || {
        browser
            .lines
            .iter()
            .enumerate()
            .skip(browser.cursor.top)
            .map(|(line, &index)| (line, &browser.entries[index]))
            .zip(areas.list.rows())
    };
    let name_columns = in_view()
        .map(|((_, entry), _)| width(&entry.name))
        .max()
        .unwrap_or(0)
        .clamp(24, usize::from(areas.list.width / 2).max(24));
    Line::styled("   articles  group", theme::FAINT).render(areas.body, buffer);
    for ((line, entry), area) in in_view() {
        let known = app
            .groups
            .all()
            .iter()
            .find(|group| group.name.name == entry.name && group.name.server == browser.server);
        let is_subscribed = known.is_some_and(|group| group.level.is_subscribed());
        let count = format!(
            "{} {:>9}",
            if is_subscribed { '*' } else { ' ' },
            entry.articles.map_or("*".into(), |count| count.to_string())
        );
        let description = Span { text: entry.description.clone(), field: "", face: None };
        let style_of = |field: &str| match field {
            "name" if is_subscribed => theme::heading(),
            "name" => theme::PLAIN,
            _ => theme::FAINT,
        };
        let spans =
            vec![cell("", &count, 11), cell("name", &entry.name, name_columns), description];
        list_line(
            spans,
            style_of,
            (line == browser.cursor.line).then_some(theme::CURSOR),
            area,
            buffer,
        );
    }
    let matching = if browser.filter.is_empty() {
        String::new()
    } else {
        format!("{} of ", browser.lines.len())
    };
    (
        browser.server.clone(),
        format!("{matching}{}, * subscribed", counted(browser.entries.len() as u64, "group")),
    )
}
