//! The summary and, under it, the article.

use jiff::ZonedDateTime;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_model::text::counted;
use topi_model::{ArticleId, GroupName, Mark};
use topi_rules::{Span, SummaryLine, primary_mark, secondary_mark};

use super::{Areas, list_line, scrolled};
use crate::app::App;

use crate::theme;
use crate::visit::{Focus, Origin, Visit};

/// Gives the title and its details.
pub fn paint(app: &mut App, areas: &Areas, buffer: &mut Buffer) -> (String, String) {
    if let Some(visit) = app.preview.as_mut().or(app.visits.last_mut()) {
        visit.top = scrolled(visit.top, visit.cursor(), visit.lines().len(), areas.list.height);
    }
    let Some(visit) = app.preview.as_ref().or(app.visits.last()) else { return Default::default() };
    paint_list(app, visit, areas.list, buffer);
    if let Some(pane) = visit.open_pane() {
        super::article::paint(visit, pane, areas, buffer);
    }
    title(app, visit)
}

fn title(app: &App, visit: &Visit) -> (String, String) {
    let summary = visit.summary();
    let mut details = Vec::new();
    let name = match &visit.origin {
        Origin::Group(id, fetched) => app.groups.get(*id).map_or("(gone)".into(), |group| {
            details.push(format!(
                "{} unread of {}",
                group.marks.unread().len(),
                group.marks.present.len()
            ));
            let new = (&group.marks.present - fetched).len();
            details.extend((new > 0).then(|| format!("{new} new (/ N)")));
            details.extend(
                (!group.is_writable()
                    && !group.is_news()
                    && group.name.to_string() != topi_core::GUIDE)
                    .then(|| "read-only".into()),
            );
            if group.is_ad_hoc() {
                group.name.name.rsplit('/').next().unwrap_or_default().into()
            } else {
                group.name.to_string()
            }
        }),
        Origin::Virtual(id, scope) => {
            let counts = app
                .groups
                .get(*id)
                .map(|group| (group.marks.unread().len(), group.marks.present.len()));
            details.extend(counts.map(|(unread, all)| format!("{unread} unread of {all}")));
            scope.label.clone()
        }
        Origin::Search { query, scope, hits } => {
            let state = if visit.awaits.is_some() { " so far" } else { "" };
            details.push(format!("{}{state} in {}", counted(*hits as u64, "hit"), scope.label));
            if query.is_empty() { "*".into() } else { query.clone() }
        }
    };
    details.extend(
        (summary.limit_depth() > 0).then(|| format!("limited to {} (/ w)", summary.rows().len())),
    );
    details.extend((!visit.marked.is_empty()).then(|| format!("{} marked", visit.marked.len())));
    (name, details.join(", "))
}

fn marks_columns(app: &App, visit: &Visit, id: ArticleId) -> (char, char) {
    let marks = app.groups.marks_of(id);
    let primary = match primary_mark(marks) {
        _ if !app.groups.is_present(id) => 'G',
        'O' => visit.signs.get(&id).copied().unwrap_or('O'),
        sign => sign,
    };
    let unseen = (visit.unseen.contains(id) && primary == ' ').then_some('.');
    (
        primary,
        visit
            .marked
            .contains(id)
            .then_some('#')
            .or(secondary_mark(marks))
            .or(unseen)
            .unwrap_or(' '),
    )
}

fn paint_list(app: &App, visit: &Visit, area: Rect, buffer: &mut Buffer) {
    if visit.lines().is_empty() {
        return Line::styled("  No articles match.", theme::FAINT).render(area, buffer);
    }
    let config = &app.client.config;
    let is_mixed = visit.summary().shown().groups().nth(1).is_some();
    let format =
        if is_mixed { &config.summary.search_line_format } else { &config.summary.line_format };
    let (own_addresses, now, nowhere) =
        (config.identity.addresses(), ZonedDateTime::now(), GroupName::new("", ""));
    let summary = visit.summary();
    let mut subject_above = None;
    for ((index, &row), area) in visit.lines().iter().enumerate().skip(visit.top).zip(area.rows()) {
        let article = summary.article(row);
        let (primary, secondary) = marks_columns(app, visit, article.id);
        let line = SummaryLine {
            overview: &article.overview,
            group: app.groups.get(article.id.group).map_or(&nowhere, |group| &group.name),
            number: article.id.number,
            rows: summary.rows(),
            row,
            subject_above: subject_above.replace(article.overview.subject()),
            primary,
            secondary,
            is_held: app
                .groups
                .get(article.id.group)
                .filter(|group| group.is_remote())
                .map(|group| group.marks.get(Mark::Held).contains(article.id.number)),
            own_addresses: &own_addresses,
            now: &now,
            tree_levels: usize::from(area.width / 7).max(2),
        };
        let mut spans = line.render(format);
        if visit.is_folded(row) {
            let hidden = format!("[+{}] ", summary.rows()[row].end - row - 1);
            let at = spans
                .iter()
                .position(|span| matches!(span.field, "s" | "S"))
                .unwrap_or(spans.len());
            spans.insert(at, Span { text: hidden, field: "fold", face: None });
        }
        // Search results are wanted whether they are read or not.
        let is_done = !matches!(primary, ' ' | '%')
            && (primary != 'O' || !matches!(visit.origin, Origin::Search { .. }));
        let style_of = |field: &str| match field {
            "R" if secondary == '#' => theme::heading(),
            "fold" => theme::accent(),
            "tree" | "B" | "date" | "user-date" | "d" | "g" | "G" | "R" => theme::FAINT,
            _ if primary == '!' => theme::kept(),
            _ if is_done => theme::FAINT,
            "U" => theme::FAINT,
            "f" | "n" | "a" | "F" => theme::accent(),
            _ => theme::PLAIN,
        };
        let cursor = if visit.focus == Focus::Article { theme::STRONG } else { theme::CURSOR };
        list_line(
            spans,
            style_of,
            (index == visit.cursor() && app.preview.is_none()).then_some(cursor),
            area,
            buffer,
        );
    }
}
