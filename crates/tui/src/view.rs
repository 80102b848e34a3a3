//! Screens that lie over the lists for a while, and the plainest of them: a page of text.

use std::any::Any;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_display::wrapping::wrap;
use topi_model::text::{expand_tabs, safe_line, safe_text};

use crate::app::{App, Outcome};
use crate::commands::general::{move_by, page};
use crate::commands::{Mode, Topic, commands};

/// Keys and what they do, for the bottom line.
pub type Hints = &'static [(&'static str, &'static str)];

pub trait View: Any {
    /// Its keymaps. The cursor keys, help and the palette work in every view.
    fn modes(&self) -> Vec<Mode>;

    fn hints(&self) -> Hints;

    /// Gives the title and its details.
    fn paint(&mut self, app: &App, area: Rect, buffer: &mut Buffer) -> (String, String);

    fn move_by(&mut self, lines: i64, height: u16);
}

pub const PAGER: Topic = Topic {
    title: "Reading",
    modes: &[Mode::Pager],
    commands: commands! {
        "page-forward" ["SPC"] "" "The next page" => |app| move_by(app, page(app));
        "page-back" ["DEL"] "" "Back a page" => |app| move_by(app, -page(app));
        "close" ["q", "<left>"] "" "Close this page" => App::close_view;
    },
};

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
    fn modes(&self) -> Vec<Mode> {
        vec![Mode::Pager]
    }

    fn hints(&self) -> Hints {
        &[("SPC", "more"), ("DEL", "back"), ("q", "close")]
    }

    fn paint(&mut self, _: &App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        let rows = area.inner(Margin::new(1, 0)).rows();
        self.lines.iter().skip(self.top).zip(rows).for_each(|(line, row)| line.render(row, buffer));
        (self.title.clone(), String::new())
    }

    fn move_by(&mut self, lines: i64, height: u16) {
        let last_top = self.lines.len().saturating_sub(height.into());
        self.top = self.top.saturating_add_signed(lines as isize).min(last_top);
    }
}

impl App {
    pub fn open_view(&mut self, view: impl View) -> Outcome {
        self.views.push(Box::new(view));
        Ok(())
    }

    pub fn close_view(&mut self) -> Outcome {
        self.views.pop();
        Ok(())
    }

    /// The view on the screen, if it is of this type.
    pub fn view<T: View>(&mut self) -> Outcome<&mut T> {
        let view = self.views.last_mut().map(|view| &mut **view as &mut dyn Any);
        view.and_then(|view| view.downcast_mut())
            .ok_or_else(|| "That screen has been closed".into())
    }

    /// The lines must be safe to print.
    pub fn show_lines(&mut self, title: &str, lines: Vec<Line<'static>>) -> Outcome {
        self.open_view(Pager { title: safe_line(title).into(), lines, top: 0 })
    }

    /// Any text, such as a program's output.
    pub fn show_text(&mut self, title: &str, text: &str) -> Outcome {
        self.open_view(Pager::of_text(title, text, self.size.width))
    }
}
