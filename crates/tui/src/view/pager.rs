//! A page of text.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_display::wrapping::wrap;
use topi_model::text::{expand_tabs, safe_line, safe_text};

use super::{Hints, View};
use crate::app::App;
use crate::error::Outcome;
use crate::keymap::Mode;

pub struct Pager {
    title: String,
    lines: Vec<Line<'static>>,
    top: usize,
}

impl Pager {
    pub fn of_text(title: &str, text: &str, columns: u16) -> Self {
        let (text, columns) = (safe_text(text), usize::from(columns).saturating_sub(2).max(8));
        let lines = text.lines().flat_map(|line| wrap(&expand_tabs(line), columns, ""));
        Self { title: safe_line(title).into(), lines: lines.map(Line::from).collect(), top: 0 }
    }
}

impl View for Pager {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Pager, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("SPC", "more"), ("DEL", "back"), ("q", "close")]
    }

    fn paint(&mut self, _: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let rows = area.inner(Margin::new(1, 0)).rows();
        for (line, row) in self.lines.iter().skip(self.top).zip(rows) {
            line.render(row, buffer);
        }
        (self.title.clone(), String::new())
    }

    fn move_by(&mut self, _: &mut App, lines: i64, height: u16) {
        let last_top = self.lines.len().saturating_sub(height.into());
        self.top = self.top.saturating_add_signed(lines as isize).min(last_top);
    }
}

impl App {
    /// The lines must be safe to print.
    pub fn show_lines(&mut self, title: &str, lines: Vec<Line<'static>>) -> Outcome {
        self.open_view(Pager { title: safe_line(title).into(), lines, top: 0 })
    }

    /// Any text, such as a program's output.
    pub fn show_text(&mut self, title: &str, text: &str) -> Outcome {
        self.open_view(Pager::of_text(title, text, self.size.width))
    }
}
