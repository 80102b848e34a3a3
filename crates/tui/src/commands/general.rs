//! Commands of every view.

use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::draw::Areas;
use crate::overlay::{Help, Palette};
use crate::terminal::Request;

/// Further than any list or article is long.
pub const FAR: i64 = i32::MAX as i64;

pub const CURSOR: Topic = Topic {
    title: "The cursor",
    modes: &[Mode::Group, Mode::Summary, Mode::Server, Mode::Browse, Mode::View],
    commands: commands! {
        "next-line" ["<down>", "C-n"] "" "Down a line" => |app| move_by(app, app.typing.prefix.count());
        "previous-line" ["<up>", "C-p"] "" "Up a line" => |app| move_by(app, -app.typing.prefix.count());
        "next-screen" ["<next>", "C-v"] "" "Down a screen" => |app| move_by(app, page(app));
        "previous-screen" ["<prior>", "M-v"] "" "Up a screen" => |app| move_by(app, -page(app));
        "first-line" ["<home>", "M-<"] "" "To the first line" => |app| move_by(app, -FAR);
        "last-line" ["<end>", "M->"] "" "To the last line" => |app| move_by(app, FAR);
    },
};

pub const GENERAL: Topic = Topic {
    title: "Everywhere",
    modes: &[Mode::Group, Mode::Summary, Mode::Server, Mode::Browse, Mode::View],
    commands: commands! {
        "help" ["<f1>"] "" "List the keys of this view" => Help::open;
        "run-command" ["M-x"] "" "Run a command by a few letters of its name" => Palette::open;
        "undo" ["C-_", "C-M-_", "C-x u"] "gnus-undo" "Take back the last change, or else the last deletion" => App::undo;
        "symbolic-prefix" ["M-i"] "gnus-symbolic-argument" "Give the next command a letter as its argument" => |app| { app.typing.prefix.awaits_symbol = true; Ok(()) };
        "stop" ["C-g"] "" "Stop whatever is going on" => |app| { app.cancel(); Ok(()) };
        "redraw" ["C-l"] "" "Draw the screen again" => |app| request(app, Request::Redraw);
        "suspend" ["C-z"] "" "Return to the shell for a while" => |app| request(app, Request::Suspend);
        "quit-topi" ["C-x C-c"] "" "Quit from any view" => quit;
    },
};

pub const WINDOWS: Topic = Topic {
    title: "Windows",
    modes: &[Mode::Summary],
    commands: commands! {
        "stack-windows" ["C-x 2"] "" "Put the article under the summary" => |app| widen(app, false);
        "windows-side-by-side" ["C-x 3"] "" "Put the article beside the summary" => |app| widen(app, true);
    },
};

fn widen(app: &mut App, is_wide: bool) -> Outcome {
    app.is_wide = Some(is_wide);
    Ok(())
}

pub fn quit(app: &mut App) -> Outcome {
    app.is_quitting = true;
    Ok(())
}

fn request(app: &mut App, request: Request) -> Outcome {
    app.terminal_request = Some(request);
    Ok(())
}

fn is_in_article(app: &App) -> bool {
    app.visits.last().is_some_and(|visit| visit.focused_pane().is_some())
}

pub fn page(app: &App) -> i64 {
    let areas = Areas::of(app);
    (i64::from(
        if !app.views.is_empty() {
            areas.body
        } else if is_in_article(app) {
            areas.article
        } else {
            areas.list
        }
        .height,
    ) - 2)
        .max(1)
}

/// Moves in whichever view has the focus.
pub fn move_by(app: &mut App, lines: i64) -> Outcome {
    let height = Areas::of(app).article.height;
    let body = Areas::of(app).body.height;
    if let Some(view) = app.views.last_mut() {
        view.move_by(lines, body);
    } else if is_in_article(app) {
        app.pane()?.move_by(lines, height);
    } else if let Some(visit) = app.visits.last_mut() {
        visit.move_by(lines);
    } else if let Some(browser) = &mut app.browser {
        browser.cursor.move_by(lines, browser.lines.len());
    } else if let Some(cursor) = &mut app.server_list {
        cursor.move_by(lines, app.client.servers().len());
    } else {
        app.groups.move_by(lines);
    }
    Ok(())
}
