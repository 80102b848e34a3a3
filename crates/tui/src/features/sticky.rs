//! Articles that stay at hand on screens of their own.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use topi_model::text::safe_line;

use crate::app::App;
use crate::document::Pane;
use crate::draw::article::paint_pane;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::view::{Hints, View, move_by, page};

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

#[derive(Default)]
pub struct State {
    /// The sticky articles that are put aside.
    pub buried: Vec<Sticky>,
}

#[derive(Clone)]
pub struct Sticky {
    pub name: String,
    pane: Pane,
}

impl View for Sticky {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Sticky, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        &[("SPC", "more"), ("q", "put aside"), ("k", "close"), ("C-x b", "switch")]
    }

    fn paint(&mut self, _: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        paint_pane(&self.pane, area, buffer);
        (self.name.clone(), "sticky".into())
    }

    fn move_by(&mut self, _: &mut App, lines: i64, height: u16) {
        self.pane.scroll(lines, height);
    }
}

fn stick(app: &mut App) -> Outcome {
    let is_named = app.typing.prefix.is_given();
    let subject = app.visit()?.current()?.overview.subject().to_owned();
    app.with_pane(move |app| {
        if is_named { Prompt::new("Name", "sticky", open).open(app) } else { open(app, &subject) }
    })
}

fn open(app: &mut App, name: &str) -> Outcome {
    let pane = app.pane()?.clone();
    app.open_view(Sticky { name: safe_line(name).into(), pane })
}

pub fn bury(app: &mut App) -> Outcome {
    let sticky = app.view::<Sticky>()?.clone();
    app.features.sticky.buried.push(sticky);
    app.close_view()
}
