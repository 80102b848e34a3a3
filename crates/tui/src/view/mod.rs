//! The screens. Each is a [`View`], and the topmost has the keys.
//!
//! From the bottom up: the group list, the views that open from it, the summaries, and the views
//! that cover everything.

mod cursor;
mod groups;
mod pager;
mod summary;

use std::any::Any;

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use crate::app::{Action, App};
use crate::document::Pane;
use crate::draw::Areas;
use crate::error::Outcome;
use crate::keymap::Mode;
use groups::GroupsView;
use summary::SummaryView;

pub use cursor::Cursor;
pub use pager::Pager;

/// Further than any list or article is long.
pub const FAR: i64 = i32::MAX as i64;

/// Keys and what they do, for the bottom line.
pub type Hints = &'static [(&'static str, &'static str)];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Layer {
    /// A group can be entered from the view, and leaving the summary comes back to it.
    UnderSummaries,
    OverSummaries,
}

/// While one of its methods has `&mut App`, the view is not among the app's.
pub trait View: Any {
    /// The keymaps in force, the innermost first. [`Mode::View`] has the cursor keys, help and
    /// the palette.
    fn modes(&self, app: &App) -> Vec<Mode>;

    fn hints(&self, app: &App) -> Hints;

    /// Gives the title and its details.
    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String);

    /// Moves the cursor, or scrolls. `height` is what [`Self::height`] gave.
    fn move_by(&mut self, app: &mut App, lines: i64, height: u16);

    /// How many lines of the screen the cursor moves in.
    fn height(&self, app: &App) -> u16 {
        Areas::of(app).body.height
    }

    fn layer(&self) -> Layer {
        Layer::OverSummaries
    }

    /// The mouse's wheel has been turned with the pointer `at` this cell.
    fn scroll(&mut self, app: &mut App, _at: Position, lines: i64) {
        self.move_by(app, lines, self.height(app));
    }

    /// Selects what has been clicked, and gives what to do with it.
    fn click(&mut self, _app: &mut App, _at: Position) -> Option<Action> {
        None
    }

    /// The width of its articles, if it shows some in place of the summary's.
    fn article_columns(&self, _screen: Rect) -> Option<u16> {
        None
    }

    /// That one of its articles which commands act on.
    fn pane(&mut self) -> Option<&mut Pane> {
        None
    }
}

impl App {
    /// Whether a view lies over the summaries.
    pub fn is_covered(&self) -> bool {
        self.views.last().is_some_and(|view| view.layer() == Layer::OverSummaries)
    }

    /// Where among the views the topmost one is that has articles of its own.
    pub fn view_with_articles(&self) -> Option<usize> {
        self.views.iter().rposition(|view| view.article_columns(self.size).is_some())
    }

    fn is_summary_on_top(&self) -> bool {
        !self.visits.is_empty() && !self.is_covered()
    }

    /// The view that has the keys.
    pub fn top_view(&self) -> &dyn View {
        match self.views.last() {
            _ if self.is_summary_on_top() => &SummaryView,
            Some(view) => &**view,
            None => &GroupsView,
        }
    }

    pub fn with_top_view<T>(&mut self, act: impl FnOnce(&mut dyn View, &mut Self) -> T) -> T {
        if self.is_summary_on_top() {
            return act(&mut SummaryView, self);
        }
        let Some(mut view) = self.views.pop() else { return act(&mut GroupsView, self) };
        let result = act(&mut *view, self);
        self.views.push(view);
        result
    }

    /// Gives the title and its details. A preview is shown, but does not get the keys.
    pub fn paint_view(&mut self, area: Rect, buffer: &mut Buffer) -> (String, String) {
        if self.preview.is_some() && !self.is_covered() {
            return SummaryView.paint(self, area, buffer);
        }
        self.with_top_view(|view, app| view.paint(app, area, buffer))
    }

    /// The keymaps in force, the innermost first.
    pub fn modes(&self) -> Vec<Mode> {
        self.top_view().modes(self)
    }

    /// Puts the view on top of its layer.
    pub fn open_view(&mut self, view: impl View) -> Outcome {
        let place = self.views.partition_point(|other| other.layer() <= view.layer());
        self.views.insert(place, Box::new(view));
        Ok(())
    }

    /// Puts the view in the place of an open one of its type, or else opens it.
    pub fn replace_view<T: View>(&mut self, view: T) -> Outcome {
        let Some(old) = self.views_of::<T>().last() else { return self.open_view(view) };
        *old = view;
        Ok(())
    }

    pub fn close_view(&mut self) -> Outcome {
        self.views.pop();
        Ok(())
    }

    /// The view that was opened last, if it is of this type.
    pub fn view<T: View>(&mut self) -> Outcome<&mut T> {
        let view = self.views.last_mut().map(|view| &mut **view as &mut dyn Any);
        view.and_then(|view| view.downcast_mut())
            .ok_or_else(|| "That screen has been closed".into())
    }

    /// The topmost open view of this type, even if others cover it.
    pub fn find_view<T: View>(&self) -> Option<&T> {
        self.views.iter().rev().find_map(|view| (&**view as &dyn Any).downcast_ref())
    }

    /// Every open view of this type, from the bottom up.
    pub fn views_of<T: View>(&mut self) -> impl Iterator<Item = &mut T> {
        self.views.iter_mut().filter_map(|view| (&mut **view as &mut dyn Any).downcast_mut())
    }
}

/// How many lines paging moves in the view that has the keys.
pub fn page(app: &App) -> i64 {
    (i64::from(app.top_view().height(app)) - 2).max(1)
}

/// Moves in the view that has the keys.
pub fn move_by(app: &mut App, lines: i64) -> Outcome {
    app.with_top_view(|view, app| view.move_by(app, lines, view.height(app)));
    Ok(())
}
