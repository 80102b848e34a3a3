//! The few keys that the bottom line names when it has nothing else to say.

use ratatui::text::{Line, Span};

use crate::app::App;
use crate::commands::{Mode, keymap};
use crate::theme;
use crate::view::Hints;
use crate::visit::Origin;

/// Those of the present view, with the keys that the user has put in their place.
pub fn usual_hints(app: &App, columns: usize) -> Line<'static> {
    let modes = app.modes();
    let rebound = hints(app)
        .iter()
        .filter_map(|&(key, action)| Some((keymap::in_place_of(&modes, key)?, action)));
    hint_line(&Vec::from_iter(rebound), columns)
}

fn hints(app: &App) -> Hints {
    if let Some(view) = app.views.last() {
        return view.hints();
    }
    let modes = app.modes();
    let is_major = |mode: &&Mode| {
        matches!(
            mode,
            Mode::Group
                | Mode::Summary
                | Mode::Article
                | Mode::Button
                | Mode::Server
                | Mode::Browse
                | Mode::Pick
                | Mode::Tree
                | Mode::Draft
        )
    };
    let is_search =
        app.visits.last().is_some_and(|visit| matches!(visit.origin, Origin::Search { .. }));
    match modes.iter().find(is_major).unwrap_or(&Mode::Group) {
        Mode::Group if app.client.config.servers.is_empty() => &[
            ("SPC", "read"),
            ("G G", "search"),
            ("F1", "help"),
            ("q", "quit"),
            ("topi init", "sets up your mail"),
        ],
        Mode::Server => &[
            ("RET", "browse"),
            ("O", "open"),
            ("C", "close"),
            ("J j", "plug"),
            ("q", "back"),
            ("F1", "help"),
        ],
        Mode::Browse => {
            &[("RET", "enter"), ("u", "subscribe"), ("/", "filter"), ("q", "back"), ("F1", "help")]
        }
        Mode::Group => &[
            ("SPC", "read"),
            ("RET", "list"),
            ("m", "write"),
            ("G G", "search"),
            ("G A", "search all"),
            ("q", "quit"),
            ("F1", "help"),
        ],
        Mode::Summary if is_search => &[
            ("SPC", "read"),
            ("N", "next"),
            ("A W", "to its group"),
            ("A T", "thread"),
            ("q", "back"),
            ("F1", "help"),
        ],
        Mode::Summary => &[
            ("SPC", "read"),
            ("n", "next"),
            ("r", "reply"),
            ("!", "tick"),
            ("d", "done"),
            ("G G", "search"),
            ("q", "back"),
            ("F1", "help"),
        ],
        Mode::Pick => {
            &[(".", "pick"), ("u", "unpick"), ("SPC", "more"), ("RET", "read"), ("F1", "help")]
        }
        Mode::Draft => &[
            ("e", "edit"),
            ("D s", "send"),
            ("D t", "hold"),
            ("B DEL", "delete"),
            ("q", "back"),
            ("F1", "help"),
        ],
        Mode::Tree => &[("RET", "read"), ("h", "summary"), ("F1", "help")],
        Mode::Article => {
            &[("SPC", "page"), ("TAB", "link"), ("RET", "follow"), ("h", "summary"), ("F1", "help")]
        }
        _ => &[("RET", "show"), ("o", "save"), ("TAB", "next"), ("h", "summary"), ("F1", "help")],
    }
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
