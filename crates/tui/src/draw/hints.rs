//! The few keys that the bottom line names when it has nothing else to say.

use ratatui::text::{Line, Span};
use topi_core::config::screen::Keymap;

use crate::app::App;
use crate::{keymap, theme};

/// The hints of the present view, with the keys that the user has put in their place.
pub fn usual_hints(app: &App, columns: usize) -> Line<'static> {
    let modes = app.modes();
    if app.client.config.screen.keymap == Keymap::Mail
        && let is_search = app.visits.last().is_some_and(|visit| visit.is_search())
        && let Some(hints) = keymap::mail::hints(&modes, is_search)
    {
        return hint_line(&hints, columns);
    }
    let rebound = app
        .top_view()
        .hints(app)
        .iter()
        .filter_map(|&(key, action)| Some((keymap::in_place_of(&modes, key)?, action)));
    hint_line(&Vec::from_iter(rebound), columns)
}

/// As many whole hints as fit.
pub fn hint_line(hints: &[(&str, &str)], mut columns: usize) -> Line<'static> {
    let fitting = hints.iter().map_while(|(key, action)| {
        columns = (columns + 2).checked_sub(key.len() + action.len() + 4)?.saturating_sub(2);
        Some([
            Span::styled(format!(" {key} "), theme::accent()),
            Span::styled(format!("{action}  "), theme::FAINT),
        ])
    });
    Line::from_iter(fitting.flatten())
}
