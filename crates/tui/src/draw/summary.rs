//! The summary and, beside or under it, the article.

mod title;
mod tree;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::Client;
use topi_core::flows::summary::line;
use topi_core::flows::summary::line::Filler;
use topi_model::text::{expand_tabs, keep_start, width};
use topi_rules::{LineFormat, Span};

use super::{Areas, list_line, scrolled};
use crate::app::App;
use crate::hooks::HOOKS;
use crate::visit::{Focus, Visit};
use crate::{formats, theme};

/// What the further lines of a wrapped one start with.
const CONTINUATION: &str = "    ";

impl Visit {
    pub fn line_format<'a>(&'a self, client: &'a Client) -> &'a LineFormat {
        let settings = self.settings(client);
        if let Some(format) = HOOKS.line_format.iter().find_map(|choose| choose(self, settings)) {
            return format;
        }
        match self.summary().shown().groups().nth(1) {
            Some(_) => &settings.search_line_format,
            None => &settings.line_format,
        }
    }
}

/// Gives the title and its details.
pub fn paint(app: &mut App, areas: &Areas, buffer: &mut Buffer) -> (String, String) {
    if let Some(visit) = app.preview.as_mut().or(app.visits.last_mut()) {
        visit.top = scrolled(visit.top, visit.cursor(), visit.lines().len(), areas.list.height);
    }
    let started = formats::summary::keep_up(app, areas.list.height.into());
    app.report(started);
    let Some(visit) = app.preview.as_ref().or(app.visits.last()) else { return Default::default() };
    let painter = Painter::new(app, visit, areas.list.width);
    let wrapped = painter.paint_list(areas.list, buffer);
    tree::paint(&painter, areas.tree, buffer);
    if let Some(pane) = visit.open_pane() {
        super::article::paint(visit, pane, areas, buffer);
        if let Some(format) = &app.client.config.article.mode_line_format {
            let of_summary = |field: &str| title::mode_line_field(app, visit, field);
            super::article::paint_mode_line(format, of_summary, visit, areas, buffer);
        }
    }
    let title = title::of(app, visit);
    if let Some(visit) = app.visits.last_mut() {
        visit.wrapped.clone_from(&wrapped);
    }
    title
}

/// What all the lines of one screen have in common.
struct Painter<'a> {
    app: &'a App,
    visit: &'a Visit,
    filler: Filler<'a>,
}

/// A row with its first two columns, which are looked up once.
#[derive(Clone, Copy)]
struct Signed {
    row: usize,
    signs: [char; 2],
}

impl<'a> Painter<'a> {
    fn new(app: &'a App, visit: &'a Visit, columns: u16) -> Self {
        let tree_levels = usize::from(columns / 7).max(2);
        Self {
            app,
            visit,
            filler: Filler::new(&app.client, visit.settings(&app.client), tree_levels),
        }
    }

    fn signed(&self, row: usize) -> Signed {
        let signs = if self.visit.is_article(row) {
            self.visit.mark_columns(&self.app.groups, self.visit.summary().article(row).id)
        } else {
            ['Q', ' ']
        };
        Signed { row, signs }
    }

    fn spans<'f>(
        &self,
        format: &'f LineFormat,
        signed: Signed,
        above: Option<usize>,
    ) -> Vec<Span<'f>> {
        let (visit, summary) = (self.visit, self.visit.summary());
        let article = summary.article(signed.row);
        let line = line::Line {
            article,
            group: self.app.groups.get(article.id.group),
            rows: summary.rows(),
            row: signed.row,
            subject_above: above.map(|above| summary.article(above).overview.subject()),
            signs: signed.signs,
            list_tags: visit.list_tags.get(&article.id.group),
            function_text: &|name| visit.functions.text(Some(article.id), name),
        };
        self.filler.fill(format, &line)
    }

    /// A row's line, with the count of what its fold hides.
    fn line(&self, signed: Signed, above: Option<usize>) -> Vec<Span<'a>> {
        let (visit, row) = (self.visit, signed.row);
        let mut spans = self.spans(visit.line_format(&self.app.client), signed, above);
        if visit.is_folded(row) {
            let hidden =
                (row + 1..visit.summary().rows()[row].end).filter(|&row| visit.is_article(row));
            let subject = spans.iter().position(|span| matches!(span.field, "s" | "S"));
            let count = Span { text: format!("[+{}] ", hidden.count()), field: "fold", face: None };
            spans.insert(subject.unwrap_or(spans.len()), count);
        }
        spans
    }

    /// The look of the first highlighting rule that suits the row.
    fn highlight(&self, Signed { row, signs }: Signed) -> Option<Style> {
        let article = self.visit.summary().article(row);
        let agrees = |name: &String| !self.visit.functions.text(Some(article.id), name).is_empty();
        let mut rules = self.visit.settings(&self.app.client).highlight.iter();
        let rule =
            rules.find(|rule| rule.suits(article, signs) && rule.function.iter().all(agrees));
        rule.filter(|_| self.visit.is_article(row)).map(|rule| theme::style(&rule.look))
    }

    /// Gives the style of each field.
    fn styles(&self, signed: Signed) -> impl Fn(&str) -> Style + use<> {
        let (visit, Signed { row, signs: [primary, secondary] }) = (self.visit, signed);
        let article = visit.summary().article(row);
        // Search results are wanted whether they are read or not.
        let is_done = !matches!(primary, ' ' | '%') && (primary != 'O' || !visit.is_search());
        let by_score = match article.score.cmp(&self.app.client.config.score.default_score) {
            std::cmp::Ordering::Greater if !is_done => Modifier::BOLD,
            std::cmp::Ordering::Less => Modifier::ITALIC,
            _ => Modifier::empty(),
        };
        let is_shown =
            visit.is_article(row) && visit.open_pane().is_some_and(|it| it.id == article.id);
        let highlight = self.highlight(signed);
        move |field| match field {
            "R" if secondary == '#' => theme::heading(),
            "fold" => theme::accent(),
            "tree" | "B" | "R" => theme::FAINT,
            "f" | "n" | "a" | "F" if is_shown => theme::heading(),
            _ if let Some(style) = highlight => style,
            "date" | "user-date" | "d" | "g" | "G" | "P" => theme::FAINT,
            _ if primary == '!' => theme::kept(),
            _ if is_done => theme::FAINT.add_modifier(by_score),
            "U" => theme::FAINT,
            "f" | "n" | "a" | "F" => theme::accent().add_modifier(by_score),
            _ => theme::PLAIN.add_modifier(by_score),
        }
    }

    /// The lines of the screen from `top` on: each an index into the visit's, a row and its text.
    fn screen_lines(&self, top: usize, area: Rect) -> Vec<(usize, Signed, Vec<Span<'a>>)> {
        let mut above = None;
        let pieces = self.visit.lines().rows_from(top).zip(top..).flat_map(|(row, index)| {
            let signed = self.signed(row);
            let line = self.line(signed, above.replace(row));
            let wraps = self.visit.wraps_lines;
            let pieces = if wraps { wrapped(line, area.width.into()) } else { vec![line] };
            pieces.into_iter().map(move |piece| (index, signed, piece))
        });
        // One more than fits, which tells whether the last one is whole.
        pieces.take(usize::from(area.height) + 1).collect()
    }

    /// If lines wrap, gives what is on each line of the screen.
    fn paint_list(&self, area: Rect, buffer: &mut Buffer) -> Vec<usize> {
        let visit = self.visit;
        if visit.lines().is_empty() {
            Line::styled("  No articles match.", theme::FAINT).render(area, buffer);
            return Vec::new();
        }
        let (mut top, mut lines) = (visit.top, self.screen_lines(visit.top, area));
        while top < visit.cursor()
            && lines.get(usize::from(area.height)).is_some_and(|it| it.0 <= visit.cursor())
        {
            top += 1;
            lines = self.screen_lines(top, area);
        }
        let indexes =
            lines.iter().map(|(index, ..)| *index).filter(|_| visit.wraps_lines).collect();
        let region = visit.region_rows().unwrap_or_default();
        let has_focus = visit.focus != Focus::Article && !visit.is_in_tree();
        for ((index, signed, spans), area) in lines.into_iter().zip(area.rows()) {
            let bar = if index == visit.cursor() && self.app.preview.is_none() {
                Some(if has_focus { theme::CURSOR } else { theme::STRONG })
            } else {
                region.contains(&signed.row).then(theme::selection)
            };
            list_line(spans, self.styles(signed), bar, area, buffer);
        }
        indexes
    }
}

fn wrapped(spans: Vec<Span>, columns: usize) -> Vec<Vec<Span>> {
    let columns = columns.max(2 * CONTINUATION.len());
    let (mut lines, mut line, mut room) = (Vec::new(), Vec::new(), columns);
    for span in spans {
        let text = expand_tabs(&span.text);
        let mut rest = &text[..];
        while width(rest) > room {
            let start = keep_start(rest, room);
            if start.is_empty() && room == columns - CONTINUATION.len() {
                break;
            }
            line.push(Span { text: start.into(), ..span });
            let indent = Span { text: CONTINUATION.into(), field: "", face: None };
            lines.push(std::mem::replace(&mut line, vec![indent]));
            (rest, room) = (&rest[start.len()..], columns - CONTINUATION.len());
        }
        room = room.saturating_sub(width(rest));
        line.push(Span { text: rest.into(), ..span });
    }
    lines.push(line);
    lines
}
