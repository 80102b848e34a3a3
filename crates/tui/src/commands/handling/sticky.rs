//! Articles that stay at hand on screens of their own.

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::text::Line;
use ratatui::widgets::Widget;
use topi_model::text::{expand_tabs, safe_line, safe_text};
use topi_rules::wash::wrap;

use crate::app::{App, Outcome};
use crate::commands::general::{move_by, page};
use crate::commands::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::view::{Hints, View};

pub const STICKING: Topic = Topic {
    title: "Several things at once",
    modes: &[Mode::Summary],
    commands: commands! {
        "stick-article" ["A S"] "gnus-sticky-article" "Keep it on a screen of its own; C-u: under a name" => stick;
    },
};

pub const STICKY: Topic = Topic {
    title: "A sticky article",
    modes: &[Mode::Sticky],
    commands: commands! {
        "page-forward" ["SPC"] "" "The next page" => |app| move_by(app, page(app));
        "page-back" ["DEL"] "" "Back a page" => |app| move_by(app, -page(app));
        "bury" ["q", "<left>"] "bury-buffer" "Put it aside; C-x b comes back to it" => bury;
        "kill-sticky" ["k"] "gnus-kill-sticky-article-buffer" "Close it" => App::close_view;
    },
};

/// Lines that scroll.
#[derive(Clone)]
pub struct Page {
    lines: Vec<Line<'static>>,
    top: usize,
}

impl Page {
    pub fn of_text(text: &str, columns: u16) -> Self {
        let (text, columns) =
            (text.replace("\r\n", "\n"), usize::from(columns).saturating_sub(2).max(8));
        let text = safe_text(&text);
        let lines = text.lines().flat_map(|line| wrap(&expand_tabs(line), columns, ""));
        Self { lines: lines.map(Line::from).collect(), top: 0 }
    }

    pub fn paint(&self, area: Rect, buffer: &mut Buffer) {
        let rows = area.inner(Margin::new(1, 0)).rows();
        self.lines.iter().skip(self.top).zip(rows).for_each(|(line, row)| line.render(row, buffer));
    }

    pub fn move_by(&mut self, lines: i64, height: u16) {
        let last_top = self.lines.len().saturating_sub(height.into());
        self.top = self.top.saturating_add_signed(lines as isize).min(last_top);
    }
}

#[derive(Clone)]
pub struct Sticky {
    pub name: String,
    page: Page,
}

impl View for Sticky {
    fn modes(&self) -> Vec<Mode> {
        vec![Mode::Sticky]
    }

    fn hints(&self) -> Hints {
        &[("SPC", "more"), ("q", "put aside"), ("k", "close"), ("C-x b", "switch")]
    }

    fn paint(&mut self, _: &App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        self.page.paint(area, buffer);
        (self.name.clone(), "sticky".into())
    }

    fn move_by(&mut self, lines: i64, height: u16) {
        self.page.move_by(lines, height);
    }
}

fn stick(app: &mut App) -> Outcome {
    let is_named = app.typing.prefix.is_given();
    let subject = app.visit()?.current()?.overview.subject().to_owned();
    app.with_pane(move |app| match is_named {
        true => Prompt::new("Name", "sticky", open).open(app),
        false => open(app, &subject),
    })
}

fn open(app: &mut App, name: &str) -> Outcome {
    let page = Page { lines: app.pane()?.document.lines.clone(), top: 0 };
    app.open_view(Sticky { name: safe_line(name).into(), page })
}

pub fn bury(app: &mut App) -> Outcome {
    let sticky = app.view::<Sticky>()?.clone();
    app.handling.sticky.push(sticky);
    app.close_view()
}
