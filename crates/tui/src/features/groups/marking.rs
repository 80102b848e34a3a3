//! Choosing groups for the next command: process marks and the region.

use topi_model::GroupId;
use topi_model::text::counted;
use topi_query::names_group;

use super::ask_for_regexp;
use crate::app::App;
use crate::choices::{Direction, Switch};
use crate::error::Outcome;
use crate::group_list::Line;
use crate::keymap::{Mode, Topic, commands};

pub const MARKING: Topic = Topic {
    title: "Marking groups",
    modes: &[Mode::Group],
    commands: commands! {
        "mark-group" ["#", "M m"] "gnus-group-mark-group" "Mark the group for the next command" => |app| mark(app, Switch::On);
        "unmark-group" ["M-#", "M u"] "gnus-group-unmark-group" "Take that mark off" => |app| mark(app, Switch::Off);
        "unmark-all-groups" ["M U"] "gnus-group-unmark-all-groups" "Take it off every group" => |app| { app.groups.marked.clear(); Ok(()) };
        "set-region" ["C-SPC"] "" "Start a region here, or end it" => toggle_region;
        "mark-region" ["M w"] "gnus-group-mark-region" "Mark the groups in the region; C-u: unmark" => mark_region;
        "mark-listed" ["M b"] "gnus-group-mark-buffer" "Mark every listed group; C-u: unmark" => mark_listed;
        "mark-matching" ["M r"] "gnus-group-mark-regexp" "Mark the listed groups that match a regexp" => mark_matching;
        "on-each-marked" ["M-&"] "gnus-group-universal-argument" "Run the next command on each marked group" => on_each;
    },
};

pub const NO_REGION: &str = "There is no region; C-SPC starts one";

fn set_marks(app: &mut App, lines: &[Line], switch: Switch) {
    let ids: Vec<GroupId> =
        lines.iter().filter_map(|it| app.groups.group_of(it)).map(|it| it.id).collect();
    for id in ids {
        if switch == Switch::On {
            app.groups.marked.insert(id);
        } else {
            app.groups.marked.remove(&id);
        }
    }
}

/// The topic that the cursor is in; with a prefix, not its subtopics.
pub fn mark_topic(app: &mut App, switch: Switch) -> Outcome {
    let lines = app.groups.lines_of_topic(!app.typing.prefix.is_given());
    set_marks(app, &lines, switch);
    Ok(())
}

pub fn mark(app: &mut App, switch: Switch) -> Outcome {
    let count = app.typing.prefix.count();
    if app.groups.region().is_some() {
        let lines = app.groups.take_lines(None)?;
        set_marks(app, &lines, switch);
    } else if app.groups.current_topic().is_some() {
        mark_topic(app, switch)?;
    } else {
        let lines = app.groups.take_lines(Some(count))?;
        set_marks(app, &lines, switch);
        crate::features::groups::to_neighbour(app, Direction::Forward)?;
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
    mark(app, if app.typing.prefix.is_given() { Switch::Off } else { Switch::On })
}

fn mark_listed(app: &mut App) -> Outcome {
    let lines = app.groups.lines().to_vec();
    set_marks(app, &lines, if app.typing.prefix.is_given() { Switch::Off } else { Switch::On });
    Ok(())
}

fn mark_matching(app: &mut App) -> Outcome {
    ask_for_regexp(app, "Mark the groups that match", |app, regex| {
        let mut lines = app.groups.lines().to_vec();
        lines.retain(|line| {
            app.groups.group_of(line).is_some_and(|it| names_group(&regex, &it.name))
        });
        set_marks(app, &lines, Switch::On);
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
