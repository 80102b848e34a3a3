//! The group list.

use ratatui::buffer::Buffer;
use ratatui::style::Style;
use ratatui::widgets::Widget;
use topi_core::Group;
use topi_model::text::counted;
use topi_model::{GroupName, Level};
use topi_rules::{GroupLine, Span, Tally, TopicLine, plain_text};

use super::{Areas, list_line, scrolled};
use crate::app::App;
use crate::formats::lists::LineKind;
use crate::group_list::{Item, Line};
use crate::theme;

fn depth(app: &App, line: &Line) -> Option<usize> {
    Some(app.groups.topics()?[line.topic?].depth)
}

fn indent(app: &App, depth: usize) -> usize {
    depth * usize::from(app.client.config.groups.topic_indent)
}

fn topic_spans<'a>(
    app: &'a App,
    line: &Line,
    own: Tally,
    whole: Tally,
    is_folded: bool,
) -> Vec<Span<'a>> {
    let depth = depth(app, line).unwrap_or(0);
    let topic = TopicLine {
        name: app.groups.topic_of(line).unwrap_or_default(),
        depth,
        indent: indent(app, depth),
        is_folded,
        own,
        whole,
        function_text: &|function| app.list_functions.text(&app.groups, line, function),
    };
    topic.render(&app.client.config.groups.topic_line_format)
}

fn group_spans<'a>(app: &'a App, line: &Line, name: &GroupName) -> Vec<Span<'a>> {
    let (list, functions) = (&app.groups, &app.list_functions);
    let comment = || {
        let layers =
            list.layout().layers_of_group(&app.client.config.parameters, name, list.topic_of(line));
        layers.merged().text("comment").map(String::from)
    };
    let group = list.group_of(line);
    let entry = if let Item::Unvisited(index) = line.item {
        Some(&list.catalogue()[index].1)
    } else {
        None
    };
    let description = entry.map(|entry| entry.description.as_str());
    let group_line = GroupLine {
        name,
        level: group.map_or(Level::KILLED, |group| group.level),
        method: group.map_or("nntp", Group::type_name),
        marks: group.filter(|group| group.has_been_listed()).map(|group| &*group.marks),
        estimate: entry.and_then(|entry| entry.articles),
        process_marked: group.is_some_and(|group| list.marked.contains(&group.id)),
        is_open: group.is_some_and(|group| app.is_parked(group.id)),
        indent: depth(app, line).map_or(0, |depth| indent(app, depth + 1)),
        description: description.or(group.map(|group| list.description(group))).unwrap_or_default(),
        comment: &comment,
        score: list.layout().score(name),
        entered: list.layout().notes(name).and_then(|notes| notes.entered),
        held_bytes: group.and_then(|group| functions.sizes.get(&group.id).copied()).unwrap_or(0),
        function_text: &|function| functions.text(list, line, function),
    };
    group_line.render(&app.client.config.groups.line_format)
}

/// The style of the first highlight rule that suits the group.
fn highlight(app: &App, line: &Line) -> Option<Style> {
    let (list, group) = (&app.groups, app.groups.group_of(line)?);
    let says_yes = |function: &String| !app.list_functions.text(list, line, function).is_empty();
    let rule = app.client.config.groups.highlight.iter().find(|rule| {
        rule.suits(group, list.topic_of(line), list.layout().score(&group.name))
            && rule.function.as_ref().is_none_or(says_yes)
    });
    rule.map(|rule| theme::style(&rule.style))
}

fn style_of(app: &App, line: &Line, field: &str) -> Style {
    if let Item::Topic { whole, .. } = line.item {
        return match field {
            "n" => theme::heading(),
            "a" | "A" if whole.unread > 0 => theme::accent(),
            _ => theme::FAINT,
        };
    }
    let has_unread = app.groups.has_unread(line);
    let is_subscribed = app.groups.group_of(line).is_some_and(|group| group.level.is_subscribed());
    match field {
        "M" | "p" | "T" | "ticked" => theme::kept(),
        "t" | "D" => theme::FAINT,
        _ if !is_subscribed => theme::FAINT,
        "y" | "N" if has_unread => theme::heading(),
        "y" | "N" => theme::FAINT,
        _ if has_unread => theme::STRONG,
        _ => theme::PLAIN,
    }
}

fn heading(app: &App) -> String {
    let is_connecting = || {
        app.client
            .mirror
            .servers
            .shown()
            .iter()
            .any(|server| matches!(server.status, topi_core::Status::Idle))
    };
    let has_subscriptions = || app.groups.all().iter().any(|group| group.level.is_subscribed());
    match app.groups.total.groups {
        1.. => plain_text(&GroupLine::headings(&app.client.config.groups.line_format)),
        _ if !app.groups.label.is_empty() => "  No such groups. l lists the usual ones.".into(),
        _ if has_subscriptions() => "  Nothing is unread. L lists the read groups too.".into(),
        _ if is_connecting() => "  Asking the servers for their groups.".into(),
        _ => "  No groups to list. A A lists every group, and G h opens the guide.".into(),
    }
}

/// Gnus' mode line, in which the first server stands for the native one.
fn title(app: &App) -> String {
    let first = app.client.mirror.servers.shown().into_iter().next();
    let spans = app.client.config.groups.mode_line_format.render(|field| {
        let server = first.as_ref();
        Some(match field {
            "S" => server.map(|server| server.name.clone()).unwrap_or_default(),
            "M" => server.map_or("", |server| server.type_name).into(),
            ":" => server.map_or("", |_| ":").into(),
            _ => return app.list_functions.field(LineKind::TITLE, "", field),
        })
    });
    plain_text(&spans).replace("%b", "topi")
}

/// Gives the title and its details.
pub fn paint(app: &mut App, areas: &Areas, buffer: &mut Buffer) -> (String, String) {
    let list = &mut app.groups;
    list.recount();
    list.top = scrolled(list.top, list.cursor, list.lines().len(), areas.list.height);
    let (app, list) = (&*app, &app.groups);
    ratatui::text::Line::styled(heading(app), theme::FAINT).render(areas.body, buffer);
    let region = list.region();
    for ((index, line), area) in
        list.lines().iter().enumerate().skip(list.top).zip(areas.list.rows())
    {
        let spans = match (line.item, list.name_of(line.item)) {
            (Item::Topic { own, whole, is_folded }, _) => {
                topic_spans(app, line, own, whole, is_folded)
            }
            (_, name) => name.map(|name| group_spans(app, line, name)).unwrap_or_default(),
        };
        let is_in_region = region.as_ref().is_some_and(|region| region.contains(&index));
        let bar =
            (index == list.cursor).then_some(theme::CURSOR).or(is_in_region.then(theme::selection));
        let highlight = highlight(app, line);
        let style = |field: &str| highlight.unwrap_or_else(|| style_of(app, line, field));
        list_line(spans, style, bar, area, buffer);
    }
    let mut details =
        format!("{}, {} unread", counted(list.total.groups, "group"), list.total.unread);
    if !list.label.is_empty() {
        details += &format!(", {}", list.label);
    }
    (title(app), details)
}
