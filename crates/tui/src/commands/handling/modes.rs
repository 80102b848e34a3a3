//! Other ways of reading a summary: picking first, as binaries, and beside a tree.

use topi_core::Summary;
use topi_core::config::summary::Direction;
use topi_model::text::counted;

use crate::app::{App, Outcome};
use crate::commands::general::page;
use crate::commands::marking::sign_with_copies;
use crate::commands::{Mode, Topic, commands};
use crate::visit::{Focus, Visit};

pub const MODES: Topic = Topic {
    title: "Ways of listing",
    modes: &[Mode::Summary],
    commands: commands! {
        "pick-mode" ["Y p"] "gnus-pick-mode" "Pick articles first and read them afterwards" => toggle_picking;
        "binary-mode" ["Y b"] "gnus-binary-mode" "Have showing an article unpack its series" => |app| app.visit().map(|visit| visit.handling.is_binary ^= true);
        "toggle-tree" ["T v"] "gnus-tree-mode" "Draw the thread as a tree above the article" => toggle_tree;
        "enter-tree" ["T w"] "" "Move about in that tree" => enter_tree;
        "toggle-truncation" ["C-t"] "gnus-summary-toggle-truncation" "Wrap long lines of the list, or cut them" => |app| app.visit().map(|visit| visit.handling.wraps_lines ^= true);
    },
};

pub const PICKING: Topic = Topic {
    title: "Picking",
    modes: &[Mode::Pick],
    commands: commands! {
        "pick-line" ["."] "gnus-pick-article-or-thread" "Pick the article, or its folded thread; N: line N" => |app| pick(app, true);
        "unpick-line" ["u"] "gnus-pick-unmark-article-or-thread" "Take that back" => |app| pick(app, false);
        "pick-next-page" ["SPC"] "gnus-pick-next-page" "The next page; at the end, start reading" => next_page;
        "read-picked" ["RET"] "gnus-pick-start-reading" "Read those picked; C-u: mark the rest read" => start_reading;
    },
};

pub const BINARY: Topic = Topic {
    title: "Binaries",
    modes: &[Mode::Binary],
    commands: commands! {
        "show-plainly" ["g"] "gnus-binary-show-article" "Show the article without unpacking it" => show_plainly;
    },
};

pub const IN_TREE: Topic = Topic {
    title: "In the tree",
    modes: &[Mode::Tree],
    commands: commands! {
        "show-node" ["RET"] "gnus-tree-select-article" "Show this article" => App::show_article;
        "leave-tree" ["h"] "gnus-tree-show-summary" "Back to the summary" => |app| app.visit().map(|visit| visit.handling.is_in_tree = false);
        "tree-left" ["<left>"] "" "To the article on the left" => |app| step(app, Direction::Horizontal, false);
        "tree-right" ["<right>"] "" "To the article on the right" => |app| step(app, Direction::Horizontal, true);
        "tree-up" ["<up>"] "" "To the article above" => |app| step(app, Direction::Vertical, false);
        "tree-down" ["<down>"] "" "To the article below" => |app| step(app, Direction::Vertical, true);
    },
};

impl Visit {
    pub fn is_in_tree(&self) -> bool {
        self.handling.is_in_tree && self.handling.tree.is_some() && self.focus == Focus::Summary
    }
}

fn toggle_picking(app: &mut App) -> Outcome {
    let visit = app.visit()?;
    visit.handling.is_picking ^= true;
    if visit.handling.is_picking {
        visit.focus = Focus::SummaryAlone;
    }
    Ok(())
}

fn pick(app: &mut App, on: bool) -> Outcome {
    let number = app.typing.prefix.number();
    let visit = app.visit()?;
    if let Some(number) = number {
        let row = usize::try_from(number - 1).ok().filter(|row| visit.all_rows().contains(row));
        visit.go_to(row.ok_or_else(|| format!("There is no line {number}"))?);
    }
    let row = visit.row()?;
    let is_whole = visit.is_folded(row) || !visit.is_article(row);
    visit.set_picked(&visit.ids(if is_whole { visit.subthread()? } else { row..row + 1 }), on);
    visit.move_by(1);
    Ok(())
}

fn next_page(app: &mut App) -> Outcome {
    let (lines, height) = (page(app), usize::from(crate::draw::Areas::of(app).list.height));
    let visit = app.visit()?;
    if visit.top + height >= visit.lines().len() {
        return start_reading(app);
    }
    visit.top += lines as usize;
    visit.move_by(lines);
    Ok(())
}

fn start_reading(app: &mut App) -> Outcome {
    let catches_up = app.typing.prefix.is_given();
    let visit = app.visit()?;
    let picked = &visit.marked & visit.summary().shown();
    if catches_up {
        let rest = app.groups.unread_among(&(&app.this_visit()?.summary().listed() - &picked));
        sign_with_copies(app, &rest, 'C')?;
    }
    if picked.is_empty() {
        return if catches_up {
            app.leave().map(drop)
        } else {
            Err("Nothing is picked; . picks".into())
        };
    }
    app.say(format!("Reading {}; / w lists the rest", counted(picked.len(), "picked article")));
    let visit = app.visit()?;
    visit.handling.is_picking = false;
    visit.clear_marks();
    let limit = move |summary: &mut Summary| {
        summary.push_limit(picked.clone());
        Ok(())
    };
    app.rearrange_then("Limiting", limit, |app| {
        let visit = app.visit()?;
        visit.unfold_all();
        let first = visit.article_rows().next();
        visit.go_to(first.unwrap_or(0));
        app.show_article()
    })
}

fn show_plainly(app: &mut App) -> Outcome {
    app.visit()?.handling.shows_plainly = true;
    app.show_article()
}

fn toggle_tree(app: &mut App) -> Outcome {
    let direction = app.summary_settings().tree_direction;
    let own = &mut app.visit()?.handling;
    (own.tree, own.is_in_tree) = (own.tree.xor(Some(direction)), false);
    if own.tree.is_some() { app.with_pane(|_| Ok(())) } else { Ok(()) }
}

fn enter_tree(app: &mut App) -> Outcome {
    let direction = app.summary_settings().tree_direction;
    let own = &mut app.visit()?.handling;
    (own.tree, own.is_in_tree) = (Some(direction), true);
    app.with_pane(|app| app.visit().map(|visit| visit.focus = Focus::Summary))
}

/// Along the way that the tree grows lie parents and replies; across it, others of that depth.
fn step(app: &mut App, axis: Direction, forward: bool) -> Outcome {
    let visit = app.visit()?;
    let (here, thread, rows) = (visit.row()?, visit.thread()?, visit.summary().rows());
    let is_level = |&row: &usize| rows[row].depth == rows[here].depth;
    let next = match (visit.handling.tree == Some(axis), forward) {
        (true, true) => visit.subthread()?.nth(1),
        (true, false) => rows[here].parent,
        (false, true) => (here + 1..thread.end).find(is_level),
        (false, false) => (thread.start..here).rfind(is_level),
    };
    next.into_iter().for_each(|row| visit.go_to(row));
    Ok(())
}
