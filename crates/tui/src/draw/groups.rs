//! The group list.

use ratatui::buffer::Buffer;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_model::text::counted;
use topi_rules::{GroupLine, plain_text};

use super::{Areas, list_line, scrolled};
use crate::app::App;
use crate::group_list::SUBSCRIBED_LEVELS;
use crate::theme;

/// Gives the title and its details.
pub fn paint(app: &mut App, areas: &Areas, buffer: &mut Buffer) -> (String, String) {
    let list = &mut app.groups;
    let lines = list.shown().len();
    list.top = scrolled(list.top, list.cursor, lines, areas.list.height);
    let format = &app.client.config.groups.line_format;
    let is_connecting = || {
        app.client.servers().iter().any(|server| matches!(server.status, topi_core::Status::Idle))
    };
    let heading = match lines {
        0 if is_connecting() => "  Asking the servers for their groups.".into(),
        0 => "  No groups to list. A A lists every group, and G h opens the guide.".into(),
        _ => plain_text(&GroupLine::headings(format)),
    };
    Line::styled(heading, theme::FAINT).render(areas.body, buffer);
    for ((index, group), area) in list.shown().enumerate().skip(list.top).zip(areas.list.rows()) {
        let line = GroupLine {
            name: &group.name,
            level: group.level,
            method: group.server_kind(),
            marks: Some(&*group.marks).filter(|_| group.has_been_listed()),
            process_marked: list.marked.contains(&group.id),
        };
        let has_unread = !group.marks.unread().is_empty();
        let style_of = |field: &str| match field {
            "M" | "p" | "T" | "ticked" => theme::kept(),
            "t" => theme::FAINT,
            _ if !group.level.is_subscribed() => theme::FAINT,
            "y" | "N" if has_unread => theme::heading(),
            "y" | "N" => theme::FAINT,
            _ if has_unread => theme::STRONG,
            _ => theme::PLAIN,
        };
        list_line(
            line.render(format),
            style_of,
            (index == list.cursor).then_some(theme::CURSOR),
            area,
            buffer,
        );
    }
    let unread: u64 = list
        .shown()
        .filter(|group| group.view.is_none())
        .map(|group| group.marks.unread().len())
        .sum();
    let mut details = format!("{}, {unread} unread", counted(lines as u64, "group"));
    match (list.levels.start(), list.levels.end()) {
        _ if list.levels == SUBSCRIBED_LEVELS => {}
        (first, last) if first == last => details += &format!(", level {first}"),
        (first, last) => details += &format!(", levels {first} to {last}"),
    }
    ("topi".into(), details)
}
