//! The conversation as a screen.

use std::any::Any;
use std::sync::{Arc, Weak};

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use topi_core::Article;

use super::entry::HEAD_LINES;
use super::page::Page;
use super::{moving, paint};
use crate::app::{Action, App};
use crate::choices::Direction;
use crate::document::{self, Pane, Wash};
use crate::draw::Areas;
use crate::keymap::Mode;
use crate::view::{Hints, View};

/// On a wider screen the page stands in the middle.
pub const MAX_COLUMNS: u16 = 104;

pub struct Conversation {
    pub page: Page,
    /// The article that it was opened on, whose account it belongs to.
    pub opened: Article,
    /// How a message is shown at first.
    pub wash: Wash,
    /// By this a job finds the view that started it, or learns that it has been closed.
    pub identity: Arc<()>,
    /// These live as long as their jobs.
    pub jobs: Vec<Weak<()>>,
    pub gathering: Weak<()>,
    /// What mail there was when it was last gathered.
    pub mail_stamp: Option<u64>,
    /// It has more than the summary's articles, if there are more.
    pub is_gathered: bool,
    /// Undo may yet bring back another conversation, which is then shown.
    pub awaits_undo: bool,
}

pub fn with_identity<'a>(
    views: &'a mut [Box<dyn View>],
    identity: &Weak<()>,
) -> Option<&'a mut Conversation> {
    let all = views
        .iter_mut()
        .filter_map(|view| (&mut **view as &mut dyn Any).downcast_mut::<Conversation>());
    all.into_iter().find(|view| Arc::as_ptr(&view.identity) == identity.as_ptr())
}

/// The part of `body` that the messages take. The cursor's bar stands in the column before it.
pub fn text_area(body: Rect) -> Rect {
    let width = body.width.saturating_sub(1).min(MAX_COLUMNS);
    Rect { x: body.x + (body.width - width).div_ceil(2), width, ..body }
}

impl Conversation {
    pub fn has(&self, article: &Article) -> bool {
        self.opened.id == article.id || self.page.entries.iter().any(|entry| entry.is(article))
    }

    /// Runs a movement. What was under way for the message that the cursor leaves is stopped.
    pub fn moving<T>(&mut self, app: &mut App, movement: impl FnOnce(&mut Page) -> T) -> T {
        let before = self.page.cursor;
        let outcome = movement(&mut self.page);
        if self.page.cursor != before {
            app.jobs.abandon_view();
        }
        outcome
    }
}

impl View for Conversation {
    fn modes(&self, _: &App) -> Vec<Mode> {
        vec![Mode::Conversation, Mode::View]
    }

    fn hints(&self, _: &App) -> Hints {
        let entry = self.page.current();
        match entry.open_pane().and_then(Pane::selected_button).map(|button| &button.action) {
            Some(document::Action::Part(_)) => {
                &[("RET", "open"), ("S", "save"), ("TAB", "next"), ("u", "back"), ("?", "help")]
            }
            Some(document::Action::Fold(_)) => &[
                ("RET", "show or hide"),
                (".", "all quotes"),
                ("TAB", "next"),
                ("u", "back"),
                ("?", "help"),
            ],
            Some(_) => &[("RET", "follow"), ("TAB", "next"), ("u", "back"), ("?", "help")],
            None if !entry.is_open => &[
                ("RET", "unfold"),
                (";", "unfold all"),
                ("n", "next message"),
                ("u", "back"),
                ("?", "help"),
            ],
            None => &[
                ("r", "reply"),
                ("a", "all"),
                ("f", "forward"),
                ("e", "archive"),
                ("TAB", "links"),
                ("u", "back"),
                ("?", "help"),
                ("#", "trash"),
                ("s", "star"),
                ("n", "next message"),
                ("J", "next conversation"),
            ],
        }
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        self.page.fit(area.height.into());
        paint::paint(self, app, area, buffer)
    }

    fn move_by(&mut self, app: &mut App, lines: i64, _: u16) {
        self.moving(app, |page| match lines {
            1 | -1 => page.step(Direction::of(lines)),
            _ => page.scroll(lines),
        });
    }

    fn click(&mut self, app: &mut App, at: Position) -> Option<Action> {
        let area = text_area(Areas::of(app).body);
        let line =
            self.page.top + usize::from(at.y.checked_sub(area.y).filter(|&row| row < area.height)?);
        let index = self.page.entries_on(line..line + 1).next()?;
        self.moving(app, |page| page.set_cursor(index));
        let own_line = line - self.page.places()[index].start;
        let Some(body_line) = own_line.checked_sub(HEAD_LINES) else {
            return (own_line < HEAD_LINES - 1).then_some(moving::toggle_fold);
        };
        let pane = self.page.current_mut().pane.as_mut()?;
        pane.top = body_line;
        pane.select_button_at(0, at.x.checked_sub(area.x)?, 1);
        pane.button.map(|_| moving::press as Action)
    }

    fn article_columns(&self, screen: Rect) -> Option<u16> {
        Some(text_area(screen).width)
    }

    fn pane(&mut self) -> Option<&mut Pane> {
        let entry = self.page.current_mut();
        entry.pane.as_mut().filter(|_| entry.is_open)
    }
}
