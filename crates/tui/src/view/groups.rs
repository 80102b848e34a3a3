//! The group list as a view. What it shows is in [`App::groups`].

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};

use super::{Hints, View};
use crate::app::{Action, App};
use crate::draw;
use crate::draw::Areas;
use crate::hooks::HOOKS;
use crate::keymap::Mode;

pub struct GroupsView;

impl View for GroupsView {
    fn modes(&self, app: &App) -> Vec<Mode> {
        let minor = HOOKS.group_modes.iter().filter_map(|mode| mode(app));
        minor.chain(Mode::Group.with_minor_modes()).collect()
    }

    fn hints(&self, app: &App) -> Hints {
        if app.client.config.servers.is_empty() {
            return &[
                ("SPC", "read"),
                ("G G", "search"),
                ("F1", "help"),
                ("q", "quit"),
                ("topi init", "sets up your mail"),
            ];
        }
        &[
            ("SPC", "read"),
            ("RET", "list"),
            ("m", "write"),
            ("G G", "search"),
            ("G A", "search all"),
            ("q", "quit"),
            ("F1", "help"),
        ]
    }

    fn paint(&mut self, app: &mut App, area: Rect, buffer: &mut Buffer) -> (String, String) {
        draw::groups::paint(app, &Areas::of_list(area), buffer)
    }

    fn move_by(&mut self, app: &mut App, lines: i64, _: u16) {
        app.groups.move_by(lines);
    }

    fn height(&self, app: &App) -> u16 {
        Areas::of(app).list.height
    }

    fn click(&mut self, app: &mut App, at: Position) -> Option<Action> {
        let list = Areas::of(app).list;
        let is_hit = list.contains(at) && app.groups.go_to_screen_line((at.y - list.y).into());
        is_hit.then_some(App::press_return)
    }
}
