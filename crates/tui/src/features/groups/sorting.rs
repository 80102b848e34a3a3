//! Putting groups in order, and their scores.

use topi_core::Group;
use topi_core::config::parameters::GroupOrder;
use topi_core::config::parameters::GroupOrder::*;
use topi_core::services::layout::rearrange;
use topi_model::GroupName;

use super::{Change, targets};
use crate::app::App;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::visit::describe;

pub const SORTING: Topic = Topic {
    title: "Sorting groups",
    modes: &[Mode::Group],
    commands: commands! {
        "sort-groups" ["G S s", "C-c C-s"] "gnus-group-sort-groups" "Sort as configured; C-u reverses any sort" => |app| sort_all(app, None);
        "sort-by-name" ["G S a"] "gnus-group-sort-groups-by-alphabet" "Sort by full name" => |app| sort_all(app, Some(Alphabet));
        "sort-by-bare-name" ["G S n"] "gnus-group-sort-groups-by-real-name" "Sort by name without the server" => |app| sort_all(app, Some(RealName));
        "sort-by-unread" ["G S u"] "gnus-group-sort-groups-by-unread" "Sort by unread articles, the fewest first" => |app| sort_all(app, Some(Unread));
        "sort-by-level" ["G S l"] "gnus-group-sort-groups-by-level" "Sort by level" => |app| sort_all(app, Some(Level));
        "sort-by-score" ["G S v"] "gnus-group-sort-groups-by-score" "Sort by score, the highest first" => |app| sort_all(app, Some(Score));
        "sort-by-rank" ["G S r"] "gnus-group-sort-groups-by-rank" "Sort by level, then score" => |app| sort_all(app, Some(Rank));
        "sort-by-type" ["G S m"] "gnus-group-sort-groups-by-method" "Sort by the type of server" => |app| sort_all(app, Some(Method));
        "sort-marked" ["G P s"] "gnus-group-sort-selected-groups" "Sort the marked groups as configured" => |app| sort_chosen(app, None);
        "sort-marked-by-name" ["G P a"] "gnus-group-sort-selected-groups-by-alphabet" "Sort them by full name" => |app| sort_chosen(app, Some(Alphabet));
        "sort-marked-by-bare-name" ["G P n"] "gnus-group-sort-selected-groups-by-real-name" "Sort them by name without the server" => |app| sort_chosen(app, Some(RealName));
        "sort-marked-by-unread" ["G P u"] "gnus-group-sort-selected-groups-by-unread" "Sort them by unread articles" => |app| sort_chosen(app, Some(Unread));
        "sort-marked-by-level" ["G P l"] "gnus-group-sort-selected-groups-by-level" "Sort them by level" => |app| sort_chosen(app, Some(Level));
        "sort-marked-by-score" ["G P v"] "gnus-group-sort-selected-groups-by-score" "Sort them by score" => |app| sort_chosen(app, Some(Score));
        "sort-marked-by-rank" ["G P r"] "gnus-group-sort-selected-groups-by-rank" "Sort them by level, then score" => |app| sort_chosen(app, Some(Rank));
        "sort-marked-by-type" ["G P m"] "gnus-group-sort-selected-groups-by-method" "Sort them by the type of server" => |app| sort_chosen(app, Some(Method));
        "transpose-groups" ["C-x C-t"] "gnus-group-transpose-groups" "Swap this group with the one above" => transpose;
        "set-group-score" ["S v"] "" "Set the score that sorting goes by" => set_score;
    },
};

/// Puts the groups in this order, in the places they hold: in one topic, or everywhere.
fn reorder(app: &mut App, groups: &[Group], only_in: Option<String>) -> Outcome {
    let mut change = Change::default();
    if only_in.is_none() {
        let ids: Vec<_> = groups.iter().map(|group| group.id).collect();
        rearrange(change.order.insert(app.groups.order()), &ids);
    }
    if app.groups.layout().is_by_topic() {
        let names: Vec<GroupName> = groups.iter().map(|group| group.name.clone()).collect();
        change = change.placing(app, move |topics| {
            let indexes = match &only_in {
                Some(name) => topics.find(name).map(|index| index..index + 1)?,
                None => topics.subtree(0),
            };
            for index in indexes {
                rearrange(&mut topics[index].groups, &names);
            }
            Ok(())
        });
    }
    change.make(app)
}

/// With no `key`, by the configured ones.
pub fn sort(
    app: &mut App,
    mut groups: Vec<Group>,
    key: Option<GroupOrder>,
    only_in: Option<String>,
) -> Outcome {
    let keys = key.as_ref().map_or(&app.client.config.groups.sort[..], std::slice::from_ref);
    app.groups.layout().sort(&mut groups, keys);
    let prefix = &app.typing.prefix;
    let has_symbol = ('a'..='z').any(|symbol| prefix.has_symbol(symbol));
    if has_symbol || (prefix.is_given() && prefix.number().is_none()) {
        groups.reverse();
    }
    reorder(app, &groups, only_in)
}

fn sort_all(app: &mut App, key: Option<GroupOrder>) -> Outcome {
    sort(app, app.groups.all().to_vec(), key, None)
}

fn sort_chosen(app: &mut App, key: Option<GroupOrder>) -> Outcome {
    let groups = targets(app)?;
    if groups.len() < 2 {
        return Err("Mark the groups to sort first; G S sorts them all".into());
    }
    sort(app, groups, key, None)
}

/// As Emacs does with lines: the group above is dragged down, past as many as the prefix says.
fn transpose(app: &mut App) -> Outcome {
    let (list, count) = (&app.groups, app.typing.prefix.count().max(1) as usize);
    let from_above = list.lines().iter().skip(list.cursor.checked_sub(1).ok_or("No group above")?);
    let mut groups: Vec<Group> =
        from_above.take(count + 1).map_while(|line| list.group_of(line)).cloned().collect();
    if groups.len() < 2 {
        return Err("That takes a group here and one right above".into());
    }
    groups.rotate_left(1);
    let (topic, past) = (list.enclosing_topic().map(String::from), list.cursor + groups.len() - 1);
    reorder(app, &groups, topic)?;
    app.groups.move_by(past as i64 - app.groups.cursor as i64);
    Ok(())
}

fn set_score(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    let label = format!(
        "Score of {} (now {})",
        describe(&groups),
        app.groups.layout().score(&groups[0].name)
    );
    let submit = move |app: &mut App, text: &str| {
        let score: i64 = text.trim().parse().map_err(|_| "A score is a whole number")?;
        let names: Vec<GroupName> = groups.iter().map(|group| group.name.clone()).collect();
        let change = Change::default().editing(move |layout| {
            for name in &names {
                layout.notes_mut(name).score = score;
            }
            Ok(())
        });
        change.make(app)
    };
    Prompt::new(label, "score", submit).open(app)
}
