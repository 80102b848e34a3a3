//! The summary and, beside or under it, the article.

pub mod facets;
mod fitting;
mod second_line;
mod title;
mod tree;

use std::collections::BTreeSet;

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::Client;
use topi_core::flows::summary::line;
use topi_core::flows::summary::line::Filler;
use topi_core::flows::summary::mail_fields::{Member, has_unseen};
use topi_rules::{LineFormat, Span};

use self::fitting::{align, subject_position, wrapped};
use super::{Areas, list_line, scrolled};
use crate::app::App;
use crate::hooks::HOOKS;
use crate::visit::{Focus, Visit};
use crate::{formats, theme};

impl Visit {
    pub fn line_format<'a>(&'a self, client: &'a Client) -> &'a LineFormat {
        let settings = self.settings(client);
        if let Some(format) = HOOKS.line_format.iter().find_map(|choose| choose(self, settings)) {
            return format;
        }
        let has_several_inboxes = self.taken_in.is_some() && self.groups().len() > 1;
        let (summary, has_fuzzy) = (self.summary(), self.summary().first_fuzzy_row().is_some());
        let listed = if has_fuzzy { summary.own_ids() } else { summary.shown() };
        if has_several_inboxes || listed.groups().nth(1).is_some() {
            &settings.search_line_format
        } else {
            &settings.line_format
        }
    }
}

impl App {
    /// How many of the summary's lines fit into a list of this height.
    pub fn lines_in_view(&self, height: u16) -> u16 {
        let Some(visit) = self.preview.as_ref().or(self.visits.last()) else { return height };
        let labels = u16::from(visit.summary().first_fuzzy_row().is_some());
        height.saturating_sub(labels) / self.line_height(visit)
    }
}

/// Gives the title and its details.
pub fn paint(app: &mut App, areas: &Areas, buffer: &mut Buffer) -> (String, String) {
    let height = app.lines_in_view(areas.list.height);
    if let Some(visit) = app.preview.as_mut().or(app.visits.last_mut()) {
        visit.top = scrolled(visit.top, visit.cursor(), visit.lines().len(), height);
    }
    for keep_up in
        [formats::summary::keep_up, formats::previews::keep_up, formats::snippets::keep_up]
    {
        let started = keep_up(app, height.into());
        app.report(started);
    }
    let Some(visit) = app.preview.as_ref().or(app.visits.last()) else { return Default::default() };
    let painter = Painter::new(app, visit, areas.list.width);
    let screen_lines = painter.paint_list(areas.list, buffer);
    facets::paint(visit, areas.facets, buffer);
    tree::paint(&painter, areas.tree, buffer);
    if let Some(pane) = visit.open_pane() {
        super::article::paint(visit, pane, areas, buffer);
        if let Some(format) = &app.client.config.article.mode_line_format {
            let of_summary = |field: &str| title::mode_line_field(app, visit, field);
            super::article::paint_mode_line(format, of_summary, visit, areas, buffer);
        }
        if visit.is_pane_behind() && !app.jobs.is_changing_the_view() {
            fade_pane(areas, buffer);
        }
    }
    let title = title::of(app, visit);
    if let Some(visit) = app.visits.last_mut() {
        visit.screen_lines = screen_lines;
    }
    title
}

/// Shows that the keys do not act on the article in the pane.
fn fade_pane(areas: &Areas, buffer: &mut Buffer) {
    buffer.set_style(areas.article, theme::FAINT);
    let note = Line::styled(" not at the cursor ─", theme::kept()).right_aligned();
    let width = areas.divider.width.min(note.width() as u16);
    note.render(Rect { x: areas.divider.right() - width, width, ..areas.divider }, buffer);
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
        let mut signs = if self.visit.is_article(row) {
            self.visit.mark_columns(&self.app.groups, self.visit.article_of_line(row).id)
        } else {
            ['Q', ' ']
        };
        let is_picked = |row| self.visit.marked.contains(self.visit.summary().article(row).id);
        if self.visit.settings(&self.app.client).conversations
            && !self.visit.marked.is_empty()
            && self.visit.rows_of_line(row).any(is_picked)
        {
            signs[1] = '#';
        }
        Signed { row, signs }
    }

    /// The articles that a row's line stands for, the oldest first.
    fn members(&self, row: usize) -> Vec<Member<'a>> {
        let visit = self.visit;
        let is_conversation = visit.settings(&self.app.client).conversations;
        let rows = if is_conversation { visit.rows_of_line(row) } else { row..row + 1 };
        let articles =
            rows.filter(|&row| visit.is_article(row)).map(|row| visit.summary().article(row));
        let member = |article| Member { article, marks: self.app.groups.marks_of(article.id) };
        let mut members = Vec::from_iter(articles.map(member));
        members.sort_by_key(|member| member.article.overview.date);
        members
    }

    fn tags(&self, members: &[Member]) -> Vec<&'a str> {
        let mut tags = BTreeSet::new();
        for id in members.iter().map(|member| member.article.id) {
            if let Some(group) = self.app.groups.get(id.group) {
                tags.extend(group.marks.shown_tags(id.number));
            }
        }
        Vec::from_iter(tags)
    }

    fn spans<'f>(
        &self,
        format: &'f LineFormat,
        signed: Signed,
        above: Option<usize>,
    ) -> Vec<Span<'f>> {
        let (visit, summary) = (self.visit, self.visit.summary());
        let (article, members) = (visit.article_of_line(signed.row), self.members(signed.row));
        let mut previews = members.iter().filter_map(|it| visit.previews.get(it.article.id));
        let line = line::Line {
            article,
            members: &members,
            tags: &self.tags(&members),
            has_attachment: previews.any(|preview| preview.has_attachment),
            group: self.app.groups.get(article.id.group),
            rows: summary.rows(),
            row: signed.row,
            score: if visit.is_article(signed.row) { summary.article(signed.row).score } else { 0 },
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
        let format = visit.line_format(&self.app.client);
        let mut spans = self.spans(format, signed, above);
        let is_counted =
            format.has_field("people") && visit.settings(&self.app.client).conversations;
        if visit.is_folded(row) && !is_counted {
            let hidden =
                (row + 1..visit.summary().rows()[row].end()).filter(|&row| visit.is_article(row));
            let subject = subject_position(&spans);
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
        let keeps_read = visit.settings(&self.app.client).keep_read;
        let is_bold = keeps_read && has_unseen(&self.members(row));
        move |field| match field {
            "R" if secondary == '#' => theme::heading(),
            "unread" => theme::heading(),
            "star" => theme::kept(),
            "tags" => theme::accent(),
            "preview" | "place" | "attachment" | "rule" => theme::FAINT,
            "found" => theme::found(),
            "label" => theme::heading(),
            "source" | "advice" => theme::accent(),
            "fold" => theme::accent(),
            "tree" | "B" | "R" => theme::FAINT,
            "f" | "n" | "a" | "F" if is_shown => theme::heading(),
            _ if let Some(style) = highlight => style,
            _ if is_bold => theme::STRONG,
            "date" | "user-date" | "d" | "g" | "G" | "P" => theme::FAINT,
            _ if keeps_read => theme::PLAIN,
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
            let (mut line, columns) = (self.line(signed, above.replace(row)), area.width.into());
            let second = second_line::of(self.app, self.visit, row, &line, columns);
            let mut pieces = if self.visit.wraps_lines {
                wrapped(line, columns)
            } else {
                align(&mut line, columns);
                vec![line]
            };
            pieces.extend(second);
            if self.visit.summary().first_fuzzy_row() == Some(row) {
                pieces.insert(0, second_line::fuzzy_label(self.app, self.visit, columns));
            }
            pieces.into_iter().map(move |piece| (index, signed, piece))
        });
        // One more than fits, which tells whether the last one is whole.
        pieces.take(usize::from(area.height) + 1).collect()
    }

    fn why_empty(&self) -> &'static str {
        let (visit, groups) = (self.visit, &self.app.groups);
        let (ids, is_limited) = (visit.groups(), visit.summary().limit_depth() > 0);
        let mut folders = ids.iter().filter_map(|&id| groups.get(id));
        if visit.is_search() || is_limited || !visit.settings(&self.app.client).keep_read {
            "No articles match."
        } else if visit.is_taking_in || ids.is_empty() || folders.any(|it| !it.has_been_listed()) {
            "Looking for mail."
        } else {
            "No mail here."
        }
    }

    /// Gives what is on each line of the screen.
    fn paint_list(&self, area: Rect, buffer: &mut Buffer) -> Vec<usize> {
        let visit = self.visit;
        if visit.lines().is_empty() {
            Line::styled(format!("  {}", self.why_empty()), theme::FAINT).render(area, buffer);
            return Vec::new();
        }
        let (mut top, mut lines) = (visit.top, self.screen_lines(visit.top, area));
        while top < visit.cursor()
            && lines.get(usize::from(area.height)).is_some_and(|it| it.0 <= visit.cursor())
        {
            top += 1;
            lines = self.screen_lines(top, area);
        }
        let indexes = lines.iter().map(|(index, ..)| *index).collect();
        let region = visit.region_rows().unwrap_or_default();
        let has_focus = visit.focus != Focus::Article && !visit.is_in_tree();
        for ((index, signed, spans), area) in lines.into_iter().zip(area.rows()) {
            let bar = if spans.first().is_some_and(|span| span.field == "rule") {
                None
            } else if index == visit.cursor() && self.app.preview.is_none() {
                Some(if has_focus { theme::CURSOR } else { theme::STRONG })
            } else {
                region.contains(&signed.row).then(theme::selection)
            };
            list_line(spans, self.styles(signed), bar, area, buffer);
        }
        indexes
    }
}
