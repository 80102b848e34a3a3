//! The summary with its article as a view. What it shows is the last of [`App::visits`].

use ratatui::buffer::Buffer;
use ratatui::layout::{Position, Rect};
use topi_core::config::screen::Keymap;

use super::{Hints, View};
use crate::app::{Action, App};
use crate::document::Pane;
use crate::draw::Areas;
use crate::hooks::HOOKS;
use crate::keymap::Mode;
use crate::visit::{Focus, Visit};
use crate::{draw, theme};

pub struct SummaryView;

fn focused_pane(app: &App) -> Option<&Pane> {
    app.visits.last()?.focused_pane()
}

impl View for SummaryView {
    fn modes(&self, app: &App) -> Vec<Mode> {
        let mut modes = match focused_pane(app) {
            Some(pane) if pane.selected_part().is_some() => vec![Mode::Button, Mode::Article],
            Some(_) => vec![Mode::Article],
            None => Vec::new(),
        };
        modes.extend(HOOKS.summary_modes.iter().filter_map(|mode| mode(app)));
        modes.extend(Mode::Summary.with_minor_modes());
        modes
    }

    fn hints(&self, app: &App) -> Hints {
        if let Some(pane) = focused_pane(app) {
            return match pane.selected_part() {
                Some(_) => &[
                    ("RET", "show"),
                    ("o", "save"),
                    ("TAB", "next"),
                    ("h", "summary"),
                    ("F1", "help"),
                ],
                None => &[
                    ("SPC", "page"),
                    ("TAB", "link"),
                    ("RET", "follow"),
                    ("h", "summary"),
                    ("F1", "help"),
                ],
            };
        }
        for mode in self.modes(app) {
            if let Some((_, hints)) = HOOKS.hints.iter().find(|(own, _)| *own == mode) {
                return hints;
            }
        }
        if app.visits.last().is_some_and(Visit::is_search) {
            return &[
                ("SPC", "read"),
                ("N", "next"),
                ("A W", "to its group"),
                ("A T", "thread"),
                ("\\", "narrow"),
                ("q", "back"),
                ("F1", "help"),
            ];
        }
        &[
            ("SPC", "read"),
            ("n", "next"),
            ("r", "reply"),
            ("!", "tick"),
            ("d", "done"),
            ("G G", "search"),
            ("q", "back"),
            ("F1", "help"),
        ]
    }

    fn paint(&mut self, app: &mut App, _: Rect, buffer: &mut Buffer) -> (String, String) {
        let areas = Areas::of(app);
        for cell in areas.borders.iter().flat_map(|border| border.positions()) {
            buffer[cell].set_symbol("│").set_style(theme::FAINT);
        }
        if !areas.groups.is_empty() {
            draw::groups::paint(app, &Areas::of_list(areas.groups), buffer);
        }
        if !areas.folders.is_empty() {
            draw::folders::paint(app, areas.folders, buffer);
        }
        draw::summary::paint(app, &areas, buffer)
    }

    fn move_by(&mut self, app: &mut App, lines: i64, height: u16) {
        let Some(visit) = app.visits.last_mut() else { return };
        match &mut visit.pane {
            Some(pane) if visit.focus == Focus::Article => pane.move_by(lines, height),
            _ => visit.move_by(lines),
        }
    }

    fn height(&self, app: &App) -> u16 {
        let areas = Areas::of(app);
        if focused_pane(app).is_some() {
            areas.article.height
        } else {
            app.lines_in_view(areas.list.height)
        }
    }

    fn scroll(&mut self, app: &mut App, at: Position, lines: i64) {
        let article = Areas::of(app).article;
        let Some(visit) = app.visits.last_mut() else { return };
        match visit.open_pane_mut() {
            Some(pane) if article.contains(at) => _ = pane.scroll(lines, article.height),
            _ => visit.move_by(lines),
        }
    }

    fn click(&mut self, app: &mut App, at: Position) -> Option<Action> {
        let Areas { list, article, folders, facets, .. } = Areas::of(app);
        if facets.contains(at) {
            let searched =
                app.narrow(draw::summary::facets::key_at(app.visits.last()?, facets, at.y)?);
            app.report(searched);
            return None;
        }
        if folders.contains(at) {
            let opened = app.switch_to(draw::folders::folder_at(app, folders, at.y)?);
            app.report(opened);
            return None;
        }
        let visit = app.visits.last_mut()?;
        if article.contains(at) {
            let pane = visit.open_pane_mut()?;
            pane.select_button_at(at.y - article.y, at.x - article.x, article.height);
            return Some(HOOKS.press_button);
        }
        let is_hit = list.contains(at) && visit.go_to_screen_line((at.y - list.y).into());
        let opens = app.client.config.screen.keymap == Keymap::Mail && visit.open_pane().is_none();
        is_hit.then_some(if opens { App::press_return } else { App::show_article })
    }
}
