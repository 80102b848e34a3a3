//! Painting a conversation. Only the messages in view are formatted.

use std::ops::Range;

use jiff::{Timestamp, ZonedDateTime};
use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use topi_display::dates;
use topi_mime::Verdict;
use topi_model::mail::Mailbox;
use topi_model::text::{fitted, safe_line, width};
use topi_model::{ArticleId, Field, Mark};
use topi_rules::subject::{fuzzy, without_re};

use super::entry::{Entry, HEAD_LINES};
use super::page::Page;
use super::view::{Conversation, text_area};
use crate::app::App;
use crate::draw::article::{paint_pane_with_selection, seal_notes};
use crate::theme;

const SENDER_COLUMNS: usize = 18;

type Spans = Vec<Span<'static>>;

/// What the lines about a message are made with.
struct Labels<'a> {
    app: &'a App,
    opened: ArticleId,
    /// The conversation's subject, without what replies add to it.
    subject: String,
    now: ZonedDateTime,
}

/// Encrypted mail may have its true subject inside.
fn subject_of(entry: &Entry) -> String {
    let message =
        entry.pane.as_ref().map(|pane| &pane.message).filter(|it| it.uncovered_head.is_some());
    let inner = message.and_then(|message| message.head().text("subject"));
    safe_line(inner.as_deref().unwrap_or(entry.article.overview.subject())).into()
}

/// `right` stands at the end of the row, and `left` is cut short to leave room for it.
fn paint_row(left: Spans, right: Spans, area: Rect, buffer: &mut Buffer) {
    let area = area.inner(Margin::new(1, 0));
    let right = Line::from(right);
    let columns = usize::from(area.width);
    let mut room = columns - (right.width() + 2).min(columns * 2 / 3);
    let end = Rect { x: area.x + room as u16, width: area.width - room as u16, ..area };
    let mut spans = Vec::new();
    for span in left {
        if room > 0 {
            let text = fitted(&span.content, room);
            room = if text == span.content { room - width(&text) } else { 0 };
            spans.push(Span::styled(text, span.style));
        }
    }
    Line::from(spans).render(area, buffer);
    right.right_aligned().render(end, buffer);
}

fn note(text: impl AsRef<str>, style: Style) -> Span<'static> {
    Span::styled(format!("  {}", safe_line(text.as_ref())), style)
}

impl Labels<'_> {
    fn name_of(&self, person: &Mailbox) -> String {
        if self.app.client.identities.is_own(&person.address) {
            "me".into()
        } else {
            safe_line(person.label()).into()
        }
    }

    /// By the first of the formats for today, for this year, and for before.
    fn date(&self, entry: &Entry, formats: [&str; 3]) -> Span<'static> {
        let moment = Timestamp::from_second(entry.article.overview.date).ok();
        let text = moment.and_then(|moment| {
            let local = moment.to_zoned_datetime(self.now.time_zone().clone());
            let is_other = [local.date() != self.now.date(), local.year() != self.now.year()];
            dates::format(formats[is_other.iter().filter(|it| **it).count()], &local).ok()
        });
        note(text.unwrap_or_default(), theme::FAINT)
    }

    fn star(&self, entry: &Entry) -> Option<Span<'static>> {
        let is_starred = |id| self.app.groups.marks_of(id).has(Mark::Ticked);
        entry.article.with_copies().any(is_starred).then(|| note("★", theme::kept()))
    }

    /// Where the message is, unless that is where the conversation was opened.
    fn folder(&self, entry: &Entry) -> Option<Span<'static>> {
        let groups = &self.app.groups;
        let (own, opened) = (groups.get(entry.article.id.group)?, groups.get(self.opened.group)?);
        let name = if own.name.server == opened.name.server {
            own.name.name.clone()
        } else {
            own.name.to_string()
        };
        (own.id != opened.id).then(|| note(fitted(&name, 24), theme::FAINT))
    }

    fn paint_folded(&self, entry: &Entry, sender_columns: usize, area: Rect, buffer: &mut Buffer) {
        let sender = fitted(&self.name_of(&entry.article.overview.author()), sender_columns);
        let padding = " ".repeat(sender_columns.saturating_sub(width(&sender)));
        let words = match &entry.glimpse {
            Some(glimpse) => &glimpse.first_words,
            None if entry.failure.is_empty() => "",
            None => "(cannot be shown now)",
        };
        let left = vec![
            Span::styled(
                sender + &padding,
                if entry.is_new { theme::STRONG } else { theme::PLAIN },
            ),
            note(words, theme::FAINT),
        ];
        let has_files = entry.glimpse.as_ref().is_some_and(|glimpse| glimpse.has_files);
        let mut right = Vec::from_iter(self.star(entry));
        right.extend(has_files.then(|| note("📎", theme::PLAIN)));
        right.push(self.date(entry, ["%H:%M", "%-d %b", "%Y-%m-%d"]));
        paint_row(left, right, area, buffer);
    }

    /// The address always stands beside the name, since anybody can take any name.
    fn paint_sender(&self, entry: &Entry, area: Rect, buffer: &mut Buffer) {
        let author = entry.article.overview.author();
        let label = if author.label().is_empty() { "(no sender)" } else { author.label() };
        let mut left = vec![Span::styled(
            fitted(&safe_line(label), usize::from(area.width) / 3),
            theme::STRONG,
        )];
        if label != author.address || width(label) > usize::from(area.width) / 3 {
            left.push(note(&author.address, theme::FAINT));
        }
        // Only the list says who the author is, so it is named before the address can crowd it out.
        if let sender = entry.article.overview.sender()
            && sender.address != author.address
        {
            left.insert(1, note(format!("via {}", sender.address), theme::FAINT));
        }
        let mut right = Vec::from_iter(entry.is_new.then(|| note("new", theme::accent())));
        right.extend(self.star(entry));
        right.push(self.date(entry, ["today, %H:%M", "%a %-d %b, %H:%M", "%Y-%m-%d %H:%M"]));
        paint_row(left, right, area, buffer);
    }

    fn paint_recipients(&self, entry: &Entry, area: Rect, buffer: &mut Buffer) {
        let (overview, mut lists) = (&entry.article.overview, Vec::new());
        if !overview.get(Field::Newsgroups).is_empty() {
            lists.push(format!("in {}", overview.get(Field::Newsgroups)));
        }
        for (word, field) in [("to", Field::To), ("cc", Field::Cc)] {
            let people = Mailbox::parse_list(overview.get(field));
            let names = Vec::from_iter(people.iter().map(|person| self.name_of(person)));
            lists.extend((!names.is_empty()).then(|| format!("{word} {}", names.join(", "))));
        }
        let mut left = Vec::new();
        if let subject = subject_of(entry)
            && fuzzy(&subject) != self.subject
        {
            left.push(Span::raw(fitted(&subject, usize::from(area.width) / 2) + "  "));
        }
        left.push(Span::styled(lists.join("; "), theme::FAINT));

        let mut right = Vec::new();
        if let Some(pane) = &entry.pane {
            let verdicts = pane.message.seals.iter().map(|seal| seal.verdict);
            let style = theme::seal(verdicts.max_by_key(|it| *it as u8).unwrap_or(Verdict::Good));
            right.extend(seal_notes(&pane.message).map(|text| note(text, style)));
        }
        let id = entry.article.id;
        let tags = self.app.groups.get(id.group).map(|group| group.marks.shown_tags(id.number));
        let tags = tags.into_iter().flatten();
        right.extend(tags.map(|tag| note(format!("[{tag}]"), theme::accent())));
        right.extend(self.folder(entry));
        paint_row(left, right, area, buffer);
    }
}

/// Paints these of the lines of a message's body.
fn paint_body(entry: &mut Entry, lines: Range<usize>, area: Rect, buffer: &mut Buffer) {
    if let Some(pane) = &mut entry.pane {
        pane.top = lines.start;
        return paint_pane_with_selection(pane, area, buffer);
    }
    for (line, row) in lines.zip(area.inner(Margin::new(1, 0)).rows()) {
        match entry.failure.get(line) {
            Some(text) => Line::styled(text.as_str(), theme::error()).render(row, buffer),
            None => Line::styled("…", theme::FAINT).render(row, buffer),
        }
    }
}

/// Tells which part of a long page is in view.
fn paint_scroll_bar(page: &Page, area: Rect, buffer: &mut Buffer) {
    let (length, height) = (page.length(), page.height);
    if length > height {
        let size = (height * height / length).max(1);
        let start = (page.top * (height - size)).div_ceil(length - height);
        for row in start..(start + size).min(area.height.into()) {
            buffer.set_string(area.right() - 1, area.y + row as u16, "▕", theme::FAINT);
        }
    }
}

/// Gives the title and its details.
pub fn paint(
    view: &mut Conversation,
    app: &App,
    body: Rect,
    buffer: &mut Buffer,
) -> (String, String) {
    let page = &mut view.page;
    let uncovered = page
        .entries
        .iter()
        .find(|it| it.pane.as_ref().is_some_and(|it| it.message.uncovered_head.is_some()));
    let subject = subject_of(uncovered.unwrap_or(&page.entries[0]));
    let title = match without_re(&subject) {
        "" => "(no subject)".into(),
        subject => subject.into(),
    };
    let details = match page.entries.len() {
        1 => String::new(),
        count => format!("message {} of {count}", page.cursor + 1),
    };
    let area = text_area(body);
    if area.width < 4 || area.height == 0 {
        return (title, details);
    }
    let labels =
        Labels { app, opened: view.opened.id, subject: fuzzy(&subject), now: ZonedDateTime::now() };
    let (places, in_view) = (page.places(), page.in_view());
    let seen = |lines: Range<usize>| {
        Some(lines.start.max(in_view.start)..lines.end.min(in_view.end)).filter(|it| !it.is_empty())
    };
    let rows = |lines: Range<usize>| Rect {
        y: area.y + (lines.start - in_view.start) as u16,
        height: lines.len() as u16,
        ..area
    };
    let row = |line: usize| seen(line..line + 1).map(rows);
    // One line further, for the rule above a message.
    for index in page.entries_on(in_view.start..in_view.end + 1) {
        let (entry, place) = (&mut page.entries[index], places[index].clone());
        if let Some(row) = index
            .checked_sub(1)
            .map(|above| places[above].end)
            .filter(|&end| end < place.start)
            .and_then(row)
        {
            let rule = row.inner(Margin::new(1, 0));
            Line::styled("─".repeat(rule.width.into()), theme::FAINT).render(rule, buffer);
        }
        if let Some(lines) = seen(place.start..place.end - usize::from(entry.is_open))
            .filter(|_| index == page.cursor)
        {
            for row in rows(lines).rows() {
                buffer.set_string(area.x - 1, row.y, "▌", theme::accent());
            }
        }
        match (entry.is_open, row(place.start)) {
            (false, Some(row)) => labels.paint_folded(
                entry,
                SENDER_COLUMNS.min(usize::from(area.width) / 5),
                row,
                buffer,
            ),
            (true, Some(row)) => labels.paint_sender(entry, row, buffer),
            (_, None) => {}
        }
        if entry.is_open {
            if let Some(row) = row(place.start + 1) {
                labels.paint_recipients(entry, row, buffer);
            }
            let start = place.start + HEAD_LINES;
            if let Some(lines) = seen(start..place.end - 1) {
                paint_body(entry, lines.start - start..lines.end - start, rows(lines), buffer);
            }
        }
    }
    paint_scroll_bar(page, body, buffer);
    (title, details)
}
