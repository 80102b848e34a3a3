//! Drawing the list of postings, with the patches of the one at the cursor below it.

use jiff::Timestamp;
use jiff::tz::TimeZone;
use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Position, Rect};
use ratatui::style::Style;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::services::series::{Meaning, Patch, Series};
use topi_mime::Verdict;
use topi_model::text::{counted, fitted, width};
use topi_rules::Span;

use super::list::SeriesList;
use crate::app::{Action, App};
use crate::draw::{Areas, cell, list_line, scrolled};
use crate::keymap::Mode;
use crate::theme;
use crate::view::{Hints, Layer, View};

/// Below this height there is no room for the details.
const DETAILS_FROM: u16 = 14;
/// From this width on, the columns are roomy.
const WIDE_FROM: u16 = 110;

/// The heading, the postings and the details.
fn areas(body: Rect) -> [Rect; 3] {
    let details = if body.height < DETAILS_FROM { 0 } else { (body.height * 2 / 5).min(16) };
    Layout::vertical([Constraint::Length(1), Constraint::Fill(1), Constraint::Length(details)])
        .areas(body)
}

fn style_of(field: &str) -> Style {
    match field {
        "applied" => theme::accent(),
        "reviewed" => theme::seal(Verdict::Good),
        "incomplete" | "not" => theme::seal(Verdict::Doubtful),
        "rejected" => theme::error(),
        "plain" => theme::PLAIN,
        _ => theme::FAINT,
    }
}

fn span<'a>(field: &'a str, text: String) -> Span<'a> {
    Span { text, field, face: None }
}

/// The cells of a line, under their headings.
fn cells<'a>(fields: [&'a str; 2], texts: [&str; 5], title: &str, columns: u16) -> Vec<Span<'a>> {
    let [date, version, patches, state, author] = texts;
    let (state_columns, author_columns) = if columns < WIDE_FROM { (14, 11) } else { (26, 20) };
    vec![
        span("", format!(" {date:<10} {version:>3} {patches:>3}  ")),
        cell(fields[0], state, state_columns),
        cell(fields[1], author, author_columns),
        span(fields[1], title.into()),
    ]
}

fn paint_posting(series: &Series, is_current: bool, area: Rect, buffer: &mut Buffer) {
    let (overview, mut states) = (&series.first.overview, series.states());
    let date = Timestamp::from_second(overview.date).unwrap_or_default();
    let date = TimeZone::system().to_datetime(date).date().to_string();
    let room = if area.width < WIDE_FROM { 14 } else { 26 };
    while states.len() > 1 && width(&states.join(", ")) > room {
        states.pop();
    }
    let (state, author) = (states.join(", "), overview.author());
    let gravest = state.split([' ', ',']).next().unwrap_or_default();
    let fields = [gravest, if series.is_superseded { "" } else { "plain" }];
    let (version, total) = (format!("v{}", series.version), series.total.to_string());
    let texts = [&*date, &version, &total, &state, author.label()];
    let spans = cells(fields, texts, &series.title, area.width);
    list_line(spans, style_of, is_current.then_some(theme::CURSOR), area, buffer);
}

/// Such as `Ann Lee (2), Bo`, with the count for those who did not give it for every patch.
fn people(series: &Series, meaning: Meaning) -> String {
    let name = |(person, count): &(topi_model::mail::Mailbox, usize)| match *count == series.total {
        true => person.label().to_owned(),
        false => format!("{} ({count})", person.label()),
    };
    Vec::from_iter(series.people(meaning).iter().map(name)).join(", ")
}

fn patch_line(series: &Series, number: usize, patch: Option<&Patch>) -> Vec<Span<'static>> {
    let (field, state) = match patch {
        None => ("incomplete", "missing"),
        Some(patch) if patch.is_applied == Some(true) => ("applied", "applied"),
        Some(patch) if patch.has(Meaning::Rejection) => ("rejected", "rejected"),
        Some(patch) if patch.is_renewed => ("", "superseded"),
        Some(patch) if patch.has(Meaning::Review) => ("reviewed", "reviewed"),
        Some(_) => ("", ""),
    };
    let place = format!("{number}/{}", series.total);
    let title = patch.map(|it| it.title.clone()).unwrap_or_default();
    vec![span("", format!("{place:>19}  ")), cell(field, state, 10), span("plain", title)]
}

fn paint_details(series: &Series, area: Rect, buffer: &mut Buffer) {
    let mut rows = area.rows();
    let Some(top) = rows.next() else { return };
    let replies = match series.replies.len() {
        1 => "1 reply".into(),
        count => format!("{count} replies"),
    };
    let facts = [vec![format!("v{}", series.version)], series.states(), vec![replies]].concat();
    let heading = fitted(&format!("── {} ", facts.join(", ")), top.width.into());
    let rule = "─".repeat(usize::from(top.width).saturating_sub(width(&heading)));
    Line::styled(heading + &rule, theme::FAINT).render(top, buffer);

    let mut lines = Vec::new();
    for (meaning, field, label) in [
        (Meaning::Rejection, "rejected", "Rejected by"),
        (Meaning::Review, "plain", "Reviewed by"),
        (Meaning::Test, "plain", "Tested by"),
    ] {
        let names = people(series, meaning);
        if !names.is_empty() {
            lines.push(vec![span("", format!("{label:>19}  ")), span(field, names)]);
        }
    }
    let room = usize::from(area.height - 1).saturating_sub(lines.len());
    let shown = if series.total > room { room.saturating_sub(1) } else { room };
    for number in (1..=series.total).take(shown) {
        let patch = series.patches.iter().find(|patch| patch.number == number);
        lines.push(patch_line(series, number, patch));
    }
    if series.total > shown {
        lines.push(vec![span("", format!("{:21}and {} more", "", series.total - shown))]);
    }
    for (spans, row) in lines.into_iter().zip(rows) {
        list_line(spans, style_of, None, row, buffer);
    }
}

impl View for SeriesList {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Series, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[
            ("RET", "read"),
            ("a", "apply"),
            ("d", "changes"),
            ("R", "Reviewed-by"),
            ("/", "filter"),
            ("q", "back"),
            ("F1", "help"),
        ]
    }

    fn paint(&mut self, _: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let [heading, list, details] = areas(area);
        self.cursor.top = scrolled(self.cursor.top, self.cursor.line, self.all.len(), list.height);
        let spans = cells([""; 2], ["date", "", "#", "state", "author"], "title", area.width);
        list_line(spans, style_of, None, heading, buffer);
        let in_view = self.all.iter().enumerate().skip(self.cursor.top);
        for ((line, series), row) in in_view.zip(list.rows()) {
            paint_posting(series, line == self.cursor.line, row, buffer);
        }
        match self.all.get(self.cursor.line) {
            Some(series) => paint_details(series, details, buffer),
            None => Line::from(" No series matches; / changes the query").render(list, buffer),
        }
        let mut facts = counted(self.all.len() as u64, "posting");
        if !self.request.query.is_empty() {
            facts += &format!(" with {}", self.request.query);
        }
        (format!("Series in {}", self.request.scope.label), facts)
    }

    fn move_by(&mut self, _: &mut App, lines: i64, _: u16) {
        self.cursor.move_by(lines, self.all.len());
    }

    fn height(&self, app: &App) -> u16 {
        areas(Areas::of(app).body)[1].height
    }

    fn layer(&self) -> Layer {
        if self.is_covered { Layer::UnderSummaries } else { Layer::OverSummaries }
    }

    fn click(&mut self, app: &mut App, at: Position) -> Option<Action> {
        self.cursor.click(areas(Areas::of(app).body)[1], at, self.all.len())
    }
}
