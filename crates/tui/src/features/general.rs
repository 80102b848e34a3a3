//! Commands of every view.

use crate::app::App;
use crate::draw::Windows;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::{Help, Palette};
use crate::terminal::Request;
use crate::view::{FAR, move_by, page};

pub const PAGER: Topic = Topic {
    title: "Reading",
    modes: &[Mode::Pager],
    commands: commands! {
        "page-forward" ["SPC"] "" "The next page" => |app| move_by(app, page(app));
        "page-back" ["DEL"] "" "Back a page" => |app| move_by(app, -page(app));
        "close" ["q", "<left>"] "" "Close this page" => App::close_view;
    },
};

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
        "stack-windows" ["C-x 2"] "" "Put the article under the summary" => |app| arrange(app, Windows::Stacked);
        "windows-side-by-side" ["C-x 3"] "" "Put the article beside the summary" => |app| arrange(app, Windows::SideBySide);
    },
};

pub const TRUNCATION: Topic = Topic {
    title: "Ways of listing",
    modes: &[Mode::Summary],
    commands: commands! {
        "toggle-truncation" ["C-t"] "gnus-summary-toggle-truncation" "Wrap long lines of the list, or cut them" => |app| app.visit().map(|visit| visit.wraps_lines ^= true);
    },
};

fn arrange(app: &mut App, windows: Windows) -> Outcome {
    app.windows = Some(windows);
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
