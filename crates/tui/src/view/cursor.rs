//! The cursor of a list that a view shows.

use ratatui::layout::{Position, Rect};

use crate::app::{Action, App};

#[derive(Default)]
pub struct Cursor {
    pub line: usize,
    pub top: usize,
}

impl Cursor {
    pub fn move_by(&mut self, lines: i64, count: usize) {
        self.line = self.line.saturating_add_signed(lines as isize).min(count.saturating_sub(1));
    }

    /// Goes to the line that was clicked in the list's `area`, and gives what `RET` does there.
    pub fn click(&mut self, area: Rect, at: Position, count: usize) -> Option<Action> {
        let line = self.top + usize::from(at.y.saturating_sub(area.y));
        if !area.contains(at) || line >= count {
            return None;
        }
        self.line = line;
        Some(App::press_return)
    }
}
