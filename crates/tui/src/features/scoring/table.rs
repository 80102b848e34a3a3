//! A list of rules with a cursor, as the trace and the review of a file both show it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_core::services::scoring::ScoreReason;
use topi_model::text::{fitted, safe_line, width};
use topi_rules::Span;

use crate::draw::{cell, list_line, scrolled};
use crate::theme;
use crate::view::Cursor;

/// What is wider than this in the last column is cut.
const NOTE_COLUMNS: usize = 28;

pub enum Row {
    /// With the text of the last column.
    Rule(ScoreReason, String),
    Remark {
        text: String,
        line: u32,
        is_error: bool,
    },
}

#[derive(Default)]
pub struct Table {
    pub rows: Vec<Row>,
    pub cursor: Cursor,
}

fn kind_name(reason: &ScoreReason) -> &str {
    match reason.kind.as_str() {
        "s" | "S" | "string" => "substring",
        "r" | "R" => "regexp",
        "e" | "E" => "exact",
        "f" | "F" => "fuzzy",
        "w" | "W" => "word",
        other => other,
    }
}

impl Table {
    pub fn current(&self) -> Option<&Row> {
        self.rows.get(self.cursor.line)
    }

    pub fn move_by(&mut self, lines: i64) {
        self.cursor.move_by(lines, self.rows.len());
    }

    /// `empty` stands in for the rows if there are none.
    pub fn paint(&mut self, last_heading: &str, empty: &str, area: Rect, buffer: &mut Buffer) {
        if self.rows.is_empty() {
            return Line::styled(format!("  {empty}"), theme::FAINT).render(area, buffer);
        }
        let note_width = |row: &Row| if let Row::Rule(_, note) = row { width(note) } else { 0 };
        let notes = self
            .rows
            .iter()
            .map(note_width)
            .max()
            .unwrap_or(0)
            .clamp(last_heading.len(), NOTE_COLUMNS);
        let sought = usize::from(area.width).saturating_sub(35 + notes).clamp(8, 90);
        let cells = |score: &str, header: &str, kind: &str, text: &str, note: &str| {
            vec![
                cell(
                    if score.starts_with('-') { "low" } else { "high" },
                    &format!("{score:>8}"),
                    8,
                ),
                cell("", header, 10),
                cell("faint", kind, 9),
                cell("", text, sought),
                Span { text: fitted(&safe_line(note), notes), field: "faint", face: None },
            ]
        };
        let mut lines = area.rows();
        if let Some(line) = lines.next() {
            let headings = cells("score", "header", "type", "match", last_heading);
            list_line(headings, |_| theme::FAINT, None, line, buffer);
        }
        let Cursor { line: cursor, top } = &mut self.cursor;
        *top = scrolled(*top, *cursor, self.rows.len(), area.height.saturating_sub(1));
        let style_of = |field: &str| match field {
            "high" => theme::accent(),
            "low" | "error" => theme::error(),
            "faint" => theme::FAINT,
            _ => theme::PLAIN,
        };
        for ((index, row), line) in self.rows.iter().enumerate().skip(*top).zip(lines) {
            let spans = match row {
                Row::Rule(rule, note) => {
                    let header = if rule.header.is_empty() { "advanced" } else { &rule.header };
                    cells(&format!("{:+}", rule.score), header, kind_name(rule), &rule.sought, note)
                }
                Row::Remark { text, is_error, .. } => {
                    let field = if *is_error { "error" } else { "faint" };
                    vec![Span { text: format!("  {}", safe_line(text)), field, face: None }]
                }
            };
            list_line(spans, style_of, (index == *cursor).then_some(theme::CURSOR), line, buffer);
        }
    }
}
