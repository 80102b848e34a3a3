//! Painting the screen. Only the lines in view are formatted.

mod areas;
pub mod article;
mod bottom;
pub mod folders;
pub mod groups;
mod hints;
pub mod summary;

use ratatui::Frame;
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::Widget;
use topi_core::{ServerInfo, Status};
use topi_model::Progress;
use topi_model::text::{expand_tabs, fitted, safe_line, width};

use crate::app::App;
use crate::overlay::Overlay;
use crate::theme;

pub use areas::{Areas, Windows};

/// How many lines stay in view past the cursor.
const SCROLL_MARGIN: usize = 3;

pub fn screen(app: &mut App, frame: &mut Frame) {
    app.size = frame.area();
    if !app.jobs.is_changing_the_view()
        && let columns = app.article_columns()
        && app.pane().is_ok_and(|pane| pane.document.columns != columns)
    {
        let started = app.lay_out_again();
        app.report(started);
    }
    let areas = Areas::of(app);
    let buffer = frame.buffer_mut();
    let (name, details) = if let Some(Overlay::Help(help)) = &app.overlay {
        for (line, row) in help.lines.iter().skip(help.top).zip(areas.body.rows()) {
            line.render(row, buffer);
        }
        ("Keys".into(), "M-x runs any of these by name".into())
    } else {
        app.paint_view(areas.body, buffer)
    };
    let status = app
        .jobs
        .progress()
        .or(app.background.values().next().copied())
        .map_or_else(|| connection(app), progress);
    rule(&name, &details, &status, theme::heading(), areas.title, buffer);
    bottom::paint(app, &areas, frame);
}

pub fn status_word(status: &Status) -> &'static str {
    match status {
        Status::Local => "local",
        Status::Idle => "connecting",
        Status::Online => "online",
        Status::Offline => "offline",
        Status::Unreachable(_) => "unreachable",
        Status::Throttled(_) => "throttled",
        Status::Denied(_) => "denied",
    }
}

/// What the title says of the servers: nothing while all is well.
fn connection(app: &App) -> String {
    if !app.client.mirror.servers.is_plugged() {
        return "unplugged".into();
    }
    let troubled = app
        .client
        .mirror
        .servers
        .shown()
        .into_iter()
        .filter(|server| !matches!(server.status, Status::Local | Status::Online));
    match &troubled.collect::<Vec<_>>()[..] {
        [] => String::new(),
        [ServerInfo { name, status: Status::Throttled(until), .. }] => {
            let until = jiff::ZonedDateTime::try_from(*until).unwrap_or_default();
            format!("{name} throttled until {}", until.strftime("%H:%M"))
        }
        [server] => format!("{} {}", server.name, status_word(&server.status)),
        several => format!("{} servers not online", several.len()),
    }
}

fn progress(Progress { activity, done, total }: Progress) -> String {
    (done * 100)
        .checked_div(total)
        .map_or_else(|| format!("{activity}…"), |share| format!("{activity} {share}%"))
}

/// A thin line across the screen, with a name and details at the left and a status at the right.
pub fn rule(
    name: &str,
    details: &str,
    status: &str,
    name_style: Style,
    area: Rect,
    buffer: &mut Buffer,
) {
    let padded = |text: &str| if text.is_empty() { String::new() } else { format!(" {text} ") };
    let (details, status) = (padded(details), padded(status));
    let room = usize::from(area.width).saturating_sub(width(&status) + 2);
    let name = padded(&fitted(name, room.saturating_sub(width(&details) + 2).max(room / 2)));
    let details = fitted(&details, room.saturating_sub(width(&name)));
    let line = "─".repeat(room.saturating_sub(width(&name) + width(&details)));
    let spans = [
        Span::styled("─", theme::FAINT),
        Span::styled(name, name_style),
        Span::raw(details),
        Span::styled(line, theme::FAINT),
        Span::styled(status, theme::accent()),
        Span::styled("─", theme::FAINT),
    ];
    Line::from_iter(spans).render(area, buffer);
}

/// The first line to show, so that the cursor is in view with some lines around it.
pub fn scrolled(top: usize, cursor: usize, lines: usize, height: u16) -> usize {
    let height = usize::from(height).max(1);
    let margin = SCROLL_MARGIN.min((height - 1) / 2);
    let is_far = cursor + height < top || cursor > top + 2 * height;
    let top = if is_far { cursor.saturating_sub(height / 2) } else { top };
    top.clamp((cursor + margin + 1).saturating_sub(height), cursor.saturating_sub(margin))
        .min(lines.saturating_sub(height))
}

/// Paints a formatted line. The cursor's is one plain bar, in which only found words stand out.
pub fn list_line(
    spans: Vec<topi_rules::Span>,
    style_of: impl Fn(&str) -> Style,
    cursor: Option<Style>,
    area: Rect,
    buffer: &mut Buffer,
) {
    let (mut x, y) = (area.x, area.y);
    if let Some(bar) = cursor {
        buffer.set_style(area, bar);
    }
    for span in spans {
        let room = usize::from(area.right() - x);
        if room == 0 {
            break;
        }
        let marked = |bar: Style| if span.field == "found" { bar.bold().underlined() } else { bar };
        let style = cursor
            .map(marked)
            .or(span.face.map(theme::face))
            .unwrap_or_else(|| style_of(span.field));
        // Most text is plain, and finding its graphemes would be most of a frame's work.
        if span.text.len() <= room && span.text.bytes().all(|byte| matches!(byte, b' '..=b'~')) {
            let start = buffer.index_of(x, y);
            for (at, cell) in buffer.content[start..][..span.text.len()].iter_mut().enumerate() {
                cell.set_symbol(&span.text[at..=at]).set_style(style);
            }
            x += span.text.len() as u16;
        } else {
            x = buffer.set_stringn(x, y, fitted(&expand_tabs(&span.text), room), room, style).0;
        }
    }
}

/// Any text, made to fill a column of a table.
pub fn cell<'a>(field: &'a str, text: &str, columns: usize) -> topi_rules::Span<'a> {
    let text = fitted(&safe_line(text), columns);
    topi_rules::Span {
        text: format!("{text}{}  ", " ".repeat(columns.saturating_sub(width(&text)))),
        field,
        face: None,
    }
}
