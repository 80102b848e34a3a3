//! The window that draws the thread as a tree, and moving in it.

use topi_core::config::summary::Direction as TreeDirection;
use topi_core::{Client, Task};

use crate::app::App;
use crate::choices::Direction;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::view::Hints;
use crate::visit::{Focus, Visit};

pub const TOGGLE: Topic = Topic {
    title: "Ways of listing",
    modes: &[Mode::Summary],
    commands: commands! {
        "toggle-tree" ["T v"] "gnus-tree-mode" "Draw the thread as a tree above the article" => toggle_tree;
        "enter-tree" ["T w"] "" "Move about in that tree" => enter_tree;
    },
};

pub const IN_TREE: Topic = Topic {
    title: "In the tree",
    modes: &[Mode::Tree],
    commands: commands! {
        "show-node" ["RET"] "gnus-tree-select-article" "Show this article" => App::show_article;
        "leave-tree" ["h"] "gnus-tree-show-summary" "Back to the summary" => |app| app.visit().map(|visit| visit.prefers_tree = false);
        "tree-left" ["<left>"] "" "To the article on the left" => |app| step(app, TreeDirection::Horizontal, Direction::Backward);
        "tree-right" ["<right>"] "" "To the article on the right" => |app| step(app, TreeDirection::Horizontal, Direction::Forward);
        "tree-up" ["<up>"] "" "To the article above" => |app| step(app, TreeDirection::Vertical, Direction::Backward);
        "tree-down" ["<down>"] "" "To the article below" => |app| step(app, TreeDirection::Vertical, Direction::Forward);
    },
};

pub const HINTS: Hints = &[("RET", "read"), ("h", "summary"), ("F1", "help")];

pub fn prepared(client: &Client, visit: &mut Visit, _: &Task) -> topi_core::Result<()> {
    let settings = visit.settings(client);
    visit.tree = settings.tree.then_some(settings.tree_direction);
    Ok(())
}

pub fn minor_mode(app: &App) -> Option<Mode> {
    app.visits.last()?.is_in_tree().then_some(Mode::Tree)
}

fn toggle_tree(app: &mut App) -> Outcome {
    let direction = app.summary_settings().tree_direction;
    let visit = app.visit()?;
    (visit.tree, visit.prefers_tree) = (visit.tree.xor(Some(direction)), false);
    if visit.tree.is_some() { app.with_pane(|_| Ok(())) } else { Ok(()) }
}

fn enter_tree(app: &mut App) -> Outcome {
    let direction = app.summary_settings().tree_direction;
    let visit = app.visit()?;
    (visit.tree, visit.prefers_tree) = (Some(direction), true);
    app.with_pane(|app| app.visit().map(|visit| visit.focus = Focus::Summary))
}

/// Along the way that the tree grows lie parents and replies; across it, others of that depth.
fn step(app: &mut App, axis: TreeDirection, direction: Direction) -> Outcome {
    let visit = app.visit()?;
    let (here, thread, rows) = (visit.row()?, visit.thread()?, visit.summary().rows());
    let is_level = |&row: &usize| rows[row].depth() == rows[here].depth();
    let next = match (visit.tree == Some(axis), direction) {
        (true, Direction::Forward) => visit.subthread()?.nth(1),
        (true, Direction::Backward) => rows[here].parent(),
        (false, Direction::Forward) => (here + 1..thread.end).find(is_level),
        (false, Direction::Backward) => (thread.start..here).rfind(is_level),
    };
    if let Some(row) = next {
        visit.go_to(row);
    }
    Ok(())
}
