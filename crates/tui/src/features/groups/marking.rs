//! Choosing groups for the next command: process marks and the region.

use topi_model::GroupId;
use topi_model::text::counted;
use topi_query::names_group;

use super::ask_for_regexp;
use crate::app::{App, Outcome};
use crate::group_list::Line;
use crate::keymap::{Mode, Topic, commands};

pub const MARKING: Topic = Topic {
    title: "Marking groups",
    modes: &[Mode::Group],
    commands: commands! {
        "mark-group" ["#", "M m"] "gnus-group-mark-group" "Mark the group for the next command" => |app| mark(app, true);
        "unmark-group" ["M-#", "M u"] "gnus-group-unmark-group" "Take that mark off" => |app| mark(app, false);
        "unmark-all-groups" ["M U"] "gnus-group-unmark-all-groups" "Take it off every group" => |app| { app.groups.marked.clear(); Ok(()) };
        "set-region" ["C-SPC"] "" "Start a region here, or end it" => toggle_region;
        "mark-region" ["M w"] "gnus-group-mark-region" "Mark the groups in the region; C-u: unmark" => mark_region;
        "mark-listed" ["M b"] "gnus-group-mark-buffer" "Mark every listed group; C-u: unmark" => mark_listed;
        "mark-matching" ["M r"] "gnus-group-mark-regexp" "Mark the listed groups that match a regexp" => mark_matching;
        "on-each-marked" ["M-&"] "gnus-group-universal-argument" "Run the next command on each marked group" => on_each;
    },
};

pub const NO_REGION: &str = "There is no region; C-SPC starts one";

fn set_marks(app: &mut App, lines: &[Line], on: bool) {
    let ids: Vec<GroupId> =
        lines.iter().filter_map(|it| app.groups.group_of(it)).map(|it| it.id).collect();
    for id in ids {
        if on {
            app.groups.marked.insert(id);
        } else {
            app.groups.marked.remove(&id);
        }
    }
}

/// The topic that the cursor is in; with a prefix, not its subtopics.
pub fn mark_topic(app: &mut App, on: bool) -> Outcome {
    let lines = app.groups.lines_of_topic(!app.typing.prefix.is_given());
    set_marks(app, &lines, on);
    Ok(())
}

pub fn mark(app: &mut App, on: bool) -> Outcome {
    let count = app.typing.prefix.count();
    if app.groups.region().is_some() {
        let lines = app.groups.take_lines(None)?;
        set_marks(app, &lines, on);
    } else if app.groups.current_topic().is_some() {
        mark_topic(app, on)?;
    } else {
        let lines = app.groups.take_lines(Some(count))?;
        set_marks(app, &lines, on);
        crate::features::groups::to_neighbour(app, true)?;
    }
    Ok(())
}

fn toggle_region(app: &mut App) -> Outcome {
    let is_started = app.groups.toggle_region();
    app.say(if is_started { "The region starts here" } else { "No region" });
    Ok(())
}

fn mark_region(app: &mut App) -> Outcome {
    app.groups.region().ok_or(NO_REGION)?;
    mark(app, !app.typing.prefix.is_given())
}

fn mark_listed(app: &mut App) -> Outcome {
    let lines = app.groups.lines().to_vec();
    set_marks(app, &lines, !app.typing.prefix.is_given());
    Ok(())
}

fn mark_matching(app: &mut App) -> Outcome {
    ask_for_regexp(app, "Mark the groups that match", |app, regex| {
        let mut lines = app.groups.lines().to_vec();
        lines.retain(|line| {
            app.groups.group_of(line).is_some_and(|it| names_group(&regex, &it.name))
        });
        set_marks(app, &lines, true);
        app.say(format!("Marked {}", counted(lines.len() as u64, "group")));
        Ok(())
    })
}

fn on_each(app: &mut App) -> Outcome {
    if app.groups.marked.is_empty() && app.groups.region().is_none() {
        return Err("No group is marked; # marks one".into());
    }
    app.typing.for_each = Some(super::batch::run_on_marked);
    Ok(())
}
