//! Levels, and moving groups by killing and yanking them.

use topi_core::{Capability, Client, Group, Task};
use topi_model::text::counted;
use topi_model::{GroupId, GroupName, Level};

use super::listing::typed_level;
use super::marking::NO_REGION;
use super::{Change, Killed, complete_group, targets};
use crate::app::App;
use crate::error::{CommandError, Outcome};
use crate::features::topics::{kill_topic, yank_topic};
use crate::group_list::Line;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::visit::describe;

pub const SUBSCRIBING: Topic = Topic {
    title: "Subscribing",
    modes: &[Mode::Group],
    commands: commands! {
        "toggle-subscription" ["u", "S t"] "gnus-group-toggle-subscription-at-point" "Subscribe or unsubscribe" => toggle;
        "toggle-named-group" ["U", "S s"] "gnus-group-toggle-subscription" "Subscribe or unsubscribe a group by name" => toggle_named;
        "set-level" ["S l"] "gnus-group-set-current-level" "Set the level, from 1 (important) to 9 (killed)" => set_level;
        "kill-group" ["C-k", "S k"] "gnus-group-kill-group" "Take the group off the list; its mail stays" => kill;
        "yank-group" ["C-y", "S y"] "gnus-group-yank-group" "Put the last killed group back, here" => yank;
        "kill-region" ["C-w", "S w"] "gnus-group-kill-region" "Kill the groups in the region, except its last line" => kill_region;
        "kill-zombies" ["S z"] "gnus-group-kill-all-zombies" "Kill every zombie group" => |app| kill_all_of(app, Level::ZOMBIE);
        "kill-level" ["S C-k"] "gnus-group-kill-level" "Kill every group of one level" => kill_level;
        "remove-bogus-groups" ["b"] "gnus-group-check-bogus-groups" "Remove the groups that their servers no longer have" => remove_bogus;
    },
};

fn toggled(level: Level) -> Level {
    if level.is_subscribed() { Level::UNSUBSCRIBED } else { Level::SUBSCRIBED }
}

/// Subscribes or unsubscribes groups, even those that only their servers know of.
pub fn toggle_names(app: &mut App, names: Vec<GroupName>) -> Outcome {
    let mut change = Change::default();
    for name in names {
        match app.groups.find(&name) {
            Some(group) => change.levels.push((group.id, toggled(group.level))),
            None => change.unvisited.push((name, Level::SUBSCRIBED)),
        }
    }
    change.make(app)
}

fn toggle(app: &mut App) -> Outcome {
    let lines = app.groups.take_lines(app.typing.prefix.number())?;
    let names = lines.iter().filter_map(|line| app.groups.name_of(line.item)).cloned().collect();
    toggle_names(app, names)?;
    app.groups.move_by(1);
    Ok(())
}

fn toggle_named(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| match app.groups.named(text.trim()).cloned() {
        Ok(group) => {
            app.groups.go_to(group.id);
            toggle_names(app, vec![group.name])
        }
        Err(_)
            if app
                .client
                .mirror
                .servers
                .shown()
                .iter()
                .any(|server| server.has(Capability::News)) =>
        {
            subscribe_to(app, text.trim().into())
        }
        Err(problem) => Err(problem),
    };
    Prompt::new("Subscribe or unsubscribe", "group", submit).completing(complete_group).open(app)
}

/// Asks the servers for a group that is not listed, and puts it at the cursor.
pub fn subscribe_to(app: &mut App, name: String) -> Outcome {
    let work = move |client: &Client, task: &Task| client.sources.resolve_one(name.as_ref(), task);
    app.start(Kind::Open, "Asking", work, |app, group| {
        app.say(format!("Subscribed to {}", group.name));
        place_here(app, Change::default(), &group, Level::SUBSCRIBED, None)
    })
}

fn set_levels(app: &mut App, groups: &[Group], level: Level) -> Outcome {
    let levels = groups.iter().map(|group| (group.id, level)).collect();
    Change { levels, ..Change::default() }.make(app)
}

fn set_level(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    let label = format!("Level of {} (now {})", describe(&groups), groups[0].level.get());
    Prompt::new(label, "level", move |app, text| set_levels(app, &groups, typed_level(text)?))
        .open(app)
}

pub fn kill(app: &mut App) -> Outcome {
    let list = &mut app.groups;
    if list.current_topic().is_some() && list.marked.is_empty() && list.region().is_none() {
        return kill_topic(app);
    }
    let lines = list.take_lines(app.typing.prefix.number())?;
    kill_lines(app, lines)
}

/// As in Gnus, the line at which the region ends is not killed.
fn kill_region(app: &mut App) -> Outcome {
    let lines = app.groups.take_region_before_its_end().ok_or(NO_REGION)?;
    if lines.is_empty() {
        return Err("No group lies before the last line of the region".into());
    }
    kill_lines(app, lines)
}

fn kill_lines(app: &mut App, lines: Vec<Line>) -> Outcome {
    let list = &app.groups;
    let (mut change, mut groups) = (Change::default(), Vec::new());
    let ring = change.kill_ring.insert(app.features.groups.kill_ring.clone());
    for line in lines {
        let Some(group) = list.group_of(&line).filter(|it| it.level != Level::KILLED) else {
            continue;
        };
        let topic = list.topic_of(&line).filter(|_| !list.is_hierarchy()).map(String::from);
        ring.push(Killed::Group { id: group.id, level: group.level, topic });
        change.levels.push((group.id, Level::KILLED));
        groups.push(group.clone());
    }
    if groups.is_empty() {
        return Err("That is killed already".into());
    }
    app.say(format!("Killed {}; C-y puts it back", describe(&groups)));
    change.make(app)
}

/// Makes `change`, and puts a group before the cursor at `level`, taking it from a topic.
pub fn place_here(
    app: &mut App,
    mut change: Change,
    group: &Group,
    level: Level,
    from: Option<String>,
) -> Outcome {
    let here = app.groups.current().ok().filter(|here| here.id != group.id);
    if let Some(here) = here {
        let mut order: Vec<GroupId> = app.groups.order();
        order.retain(|&id| id != group.id);
        order.insert(order.iter().position(|&id| id == here.id).unwrap_or(0), group.id);
        change.order = Some(order);
    }
    let topic = app.groups.enclosing_topic().map(String::from);
    if let Some(topic) = topic.clone() {
        let (names, here) = ([group.name.clone()], here.map(|here| here.name.clone()));
        change = change.placing(app, move |topics| {
            // The topic that it came from may have gone since.
            let from = from.as_deref().filter(|name| topics.find(name).is_ok());
            topics.remove(from, &names)?;
            let before = here.clone().or(topics.named(&topic)?.groups.first().cloned());
            topics.add(&topic, &names, before.as_ref())
        });
    }
    change.levels.push((group.id, level));
    change.make(app)?;
    app.groups.go_to_in(group.id, topic);
    Ok(())
}

pub fn yank(app: &mut App) -> Outcome {
    for _ in 0..app.typing.prefix.number().unwrap_or(1) {
        let mut ring = app.features.groups.kill_ring.clone();
        ring.retain(
            |killed| !matches!(killed, Killed::Group { id, .. } if app.groups.get(*id).is_none()),
        );
        let killed = ring.pop().ok_or("No killed group to put back; A k lists earlier ones")?;
        let change = Change { kill_ring: Some(ring), ..Change::default() };
        match killed {
            Killed::Topic(branch) => yank_topic(app, change, branch)?,
            Killed::Group { id, level, topic } => {
                let group = app.groups.get(id).ok_or(CommandError::GroupGone)?.clone();
                place_here(app, change, &group, level, topic)?;
            }
        }
    }
    Ok(())
}

fn kill_all_of(app: &mut App, level: Level) -> Outcome {
    let mut groups = app.groups.all().to_vec();
    groups.retain(|group| group.level == level);
    if groups.is_empty() {
        return Err(format!("No group has level {}", level.get()).into());
    }
    app.confirm(format!("Kill {}?", describe(&groups)), move |app| {
        app.say(format!("Killed {}", describe(&groups)));
        set_levels(app, &groups, Level::KILLED)
    })
}

fn kill_level(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| kill_all_of(app, typed_level(text)?);
    Prompt::new("Kill the groups of level", "level", submit).open(app)
}

fn remove_bogus(app: &mut App) -> Outcome {
    app.start(
        Kind::Ask,
        "Checking",
        |client, task| client.mirror.newsgroups().bogus_groups(task),
        |app, groups| {
            if groups.is_empty() {
                app.say("The servers have every group");
                return Ok(());
            }
            let ids: Vec<GroupId> = groups.iter().map(|group| group.id).collect();
            app.confirm_later(
                format!("Remove {}, gone from the server?", describe(&groups)),
                move |app| {
                    app.say(format!("Removed {}", counted(ids.len() as u64, "group")));
                    let removed = ids.clone();
                    app.workers.write(move |client| client.mirror.set_listed(&removed, false));
                    app.on_undo(|app| {
                        app.say(format!(
                            "Undone: {} listed again",
                            counted(ids.len() as u64, "group")
                        ));
                        app.workers.write(move |client| client.mirror.set_listed(&ids, true));
                        Ok(())
                    });
                    Ok(())
                },
            );
            Ok(())
        },
    )
}
