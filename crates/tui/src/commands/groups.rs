//! Commands of the group list.

use std::ops::RangeInclusive;
use std::path::Path;

use topi_core::{Client, GUIDE, Group, Selection, Task};
use topi_model::text::counted;
use topi_model::{ArticleSet, Level, Mark, MarkEdit, MarkSet};
use topi_query::Completion;

use super::general::quit;
use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::jobs::Kind;
use crate::key::Prefix;
use crate::overlay::Prompt;
use crate::visit::{Scope, describe};

pub const READING: Topic = Topic {
    title: "Reading",
    modes: &[Mode::Group],
    commands: commands! {
        "read-group" ["SPC"] "gnus-group-read-group" "Enter the group and show its first unread article" => |app| enter(app, true);
        "select-group" ["RET", "=", "<right>"] "gnus-group-select-group" "Enter the group; C-u: all articles, N: the newest N" => |app| enter(app, false);
        "next-unread-group" ["n"] "gnus-group-next-unread-group" "To the next group with unread articles" => |app| to_unread(app, true);
        "previous-unread-group" ["p", "DEL"] "gnus-group-prev-unread-group" "To the previous group with unread articles" => |app| to_unread(app, false);
        "next-group" ["N"] "gnus-group-next-group" "To the next group" => |app| step(app, 1);
        "previous-group" ["P"] "gnus-group-prev-group" "To the previous group" => |app| step(app, -1);
        "jump-to-group" ["j"] "gnus-group-jump-to-group" "To a group by name, even a hidden one" => jump;
        "catch-up" ["c"] "gnus-group-catchup-current" "Mark all read, except ticked and dormant" => |app| catch_up(app, false);
        "catch-up-all" ["C"] "gnus-group-catchup-current-all" "Mark all read, ticked and dormant too" => |app| catch_up(app, true);
        "get-new-mail" ["g"] "gnus-group-get-new-news" "Look for new mail now" => check_all;
        "get-new-mail-here" ["M-g"] "gnus-group-get-new-news-this-group" "Look for new mail in this group" => check_one;
        "save" ["s"] "gnus-group-save-newsrc" "Write any waiting marks to their stores" => save;
        "guide" ["G h"] "gnus-group-make-help-group" "Open the built-in guide" => open_guide;
        "quit" ["q"] "gnus-group-exit" "Quit" => quit;
        "quit-at-once" ["Q"] "gnus-group-quit" "Quit; the same, since marks are always saved" => quit;
    },
};

pub const LISTING: Topic = Topic {
    title: "Listing groups",
    modes: &[Mode::Group],
    commands: commands! {
        "list-subscribed" ["l", "A s"] "gnus-group-list-groups" "List subscribed groups; N: up to that level" => |app| list_up_to(app, 5);
        "list-unsubscribed-too" ["L", "A u"] "gnus-group-list-all-groups" "List unsubscribed groups too" => |app| list_up_to(app, 7);
        "list-zombies" ["A z"] "gnus-group-list-zombies" "List zombie groups" => |app| list(app, 8..=8);
        "list-killed" ["A k"] "gnus-group-list-killed" "List killed groups" => |app| list(app, 9..=9);
        "list-every-group" ["A A"] "gnus-group-list-active" "List every group of every server" => |app| list(app, 1..=9);
        "find-new-groups" ["F"] "gnus-group-find-new-groups" "Ask the servers for new groups" => find_new;
    },
};

pub const SUBSCRIBING: Topic = Topic {
    title: "Subscribing",
    modes: &[Mode::Group],
    commands: commands! {
        "toggle-subscription" ["u", "S t"] "gnus-group-toggle-subscription-at-point" "Subscribe or unsubscribe" => toggle;
        "toggle-named-group" ["U", "S s"] "gnus-group-toggle-subscription" "Subscribe or unsubscribe a group by name" => toggle_named;
        "set-level" ["S l"] "gnus-group-set-current-level" "Set the level, from 1 (important) to 9 (killed)" => set_level;
        "kill-group" ["C-k", "S k"] "gnus-group-kill-group" "Take the group off the list; its mail stays" => kill;
        "yank-group" ["C-y", "S y"] "gnus-group-yank-group" "Put the last killed group back, here" => yank;
        "mark-group" ["#", "M m"] "gnus-group-mark-group" "Mark the group for the next command" => |app| mark(app, true);
        "unmark-group" ["M-#", "M u"] "gnus-group-unmark-group" "Take that mark off" => |app| mark(app, false);
        "unmark-all-groups" ["M U"] "gnus-group-unmark-all-groups" "Take it off every group" => |app| { app.groups.marked.clear(); Ok(()) };
    },
};

/// What a prefix asks to see of a group.
pub fn selection(prefix: &Prefix) -> Option<Selection> {
    match prefix.number() {
        Some(count @ 1..) => Some(Selection::Newest(count as u64)),
        Some(count @ ..=-1) => Some(Selection::Oldest(count.unsigned_abs())),
        _ => prefix.is_given().then_some(Selection::All),
    }
}

fn enter(app: &mut App, show: bool) -> Outcome {
    app.enter(app.groups.current()?.id, selection(&app.typing.prefix), show)
}

fn step(app: &mut App, direction: i64) -> Outcome {
    app.groups.move_by(direction * app.typing.prefix.count());
    Ok(())
}

fn to_unread(app: &mut App, forward: bool) -> Outcome {
    let count = app.typing.prefix.count();
    for _ in 0..count.unsigned_abs() {
        let next = app
            .groups
            .next_unread(forward == (count > 0))
            .ok_or("No more groups with unread articles")?;
        app.groups.go_to(next);
    }
    Ok(())
}

/// Asks for a group by name.
pub fn ask_for_group(
    app: &mut App,
    label: impl Into<String>,
    action: impl Fn(&mut App, Group) -> Outcome + 'static,
) -> Outcome {
    fn complete(app: &App, typed: &str) -> Completion {
        let names = app.groups.all().iter().map(|group| group.name.to_string());
        Completion {
            start: 0,
            choices: names
                .filter(|name| name.to_lowercase().contains(&typed.to_lowercase()))
                .collect(),
        }
    }
    let submit =
        move |app: &mut App, name: &str| action(app, app.groups.named(name.trim())?.clone());
    Prompt::new(label, "group", submit).completing(complete).open(app)
}

fn jump(app: &mut App) -> Outcome {
    ask_for_group(app, "Group", |app, group| {
        app.groups.go_to(group.id);
        Ok(())
    })
}

fn targets(app: &mut App) -> Outcome<Vec<Group>> {
    app.groups.take_targets(app.typing.prefix.number())
}

fn catch_up(app: &mut App, kept_too: bool) -> Outcome {
    let groups = targets(app)?;
    let affected = |group: &Group| {
        (
            group.id,
            if kept_too { Selection::Pending.of(&group.marks) } else { group.marks.unread() },
        )
    };
    let scope = Scope::of(&groups);
    let articles = ArticleSet::from_groups(
        scope.groups.iter().filter_map(|&id| app.groups.get(id)).map(affected),
    );
    let articles = scope.only.map(|only| &only & &articles).unwrap_or(articles);
    if articles.is_empty() {
        return Err("Nothing to catch up on".into());
    }
    app.confirm(
        format!("Mark {} in {} read?", counted(articles.len(), "article"), describe(&groups)),
        move |app| {
            app.edit_marks(
                &articles,
                MarkEdit {
                    add: Mark::Read.into(),
                    remove: MarkSet::of(&[Mark::Ticked, Mark::Dormant]),
                },
            );
            app.groups.next_unread(true).into_iter().for_each(|next| app.groups.go_to(next));
            Ok(())
        },
    )
}

fn check(
    app: &mut App,
    look: impl FnOnce(&Client, &Task) -> topi_core::Result<Vec<Group>> + Send + 'static,
) -> Outcome {
    let before = Group::articles_of(app.groups.all());
    app.client.forgive_servers();
    app.start(Kind::Ask, "Checking", look, move |app, groups| {
        app.workers.check_now();
        app.say(match (&Group::articles_of(&groups) - &before).len() {
            0 => "No new mail".into(),
            new => counted(new, "new article"),
        });
        Ok(())
    })
}

pub fn check_all(app: &mut App) -> Outcome {
    check(app, |client, task| {
        client.exchange_mail(task)?;
        let groups = client.refresh_all(task)?;
        client.rescan(&client.listed_groups()?, false, task).map(|()| groups)
    })
}

fn check_one(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    app.groups.move_by(1);
    check(app, move |client, task| {
        let real = client.refresh(&client.real_groups(&groups)?, task)?;
        client.rescan(&groups, true, task).map(|()| real)
    })
}

pub fn save(app: &mut App) -> Outcome {
    app.start(Kind::Ask, "Saving", Client::push, |app, ()| {
        app.say(match app.groups.all().iter().map(|group| u64::from(group.waiting)).sum() {
            0 => "Every mark is saved".into(),
            waiting => {
                format!("Saved here, with {} waiting for a server", counted(waiting, "change"))
            }
        });
        Ok(())
    })
}

fn open_guide(app: &mut App) -> Outcome {
    app.start(
        Kind::Open,
        "Opening",
        |client, task| client.resolve(Path::new(GUIDE), task),
        |app, groups| {
            app.groups.go_to(groups[0].id);
            app.enter(groups[0].id, Some(Selection::All), true)
        },
    )
}

fn list(app: &mut App, levels: RangeInclusive<u8>) -> Outcome {
    app.groups.list_levels(levels);
    Ok(())
}

fn list_up_to(app: &mut App, usual: u8) -> Outcome {
    let level =
        app.typing.prefix.number().map_or(Ok(usual), |number| level(number).map(Level::get))?;
    list(app, 1..=level)
}

fn level(number: i64) -> Outcome<Level> {
    Level::new(number).ok_or_else(|| "A level is a number from 1 to 9".into())
}

fn find_new(app: &mut App) -> Outcome {
    app.start(Kind::Ask, "Checking", Client::discover, |app, new| {
        let new = new.len();
        app.workers.check_now();
        app.say(if new == 0 { "No new groups".into() } else { counted(new as u64, "new group") });
        Ok(())
    })
}

fn toggle_all(app: &mut App, groups: &[Group]) {
    let toggled = |group: &Group| {
        (
            group.id,
            if group.level.is_subscribed() { Level::UNSUBSCRIBED } else { Level::SUBSCRIBED },
        )
    };
    app.set_levels(groups.iter().map(toggled).collect());
}

fn toggle(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    toggle_all(app, &groups);
    app.groups.move_by(1);
    Ok(())
}

fn toggle_named(app: &mut App) -> Outcome {
    ask_for_group(app, "Subscribe or unsubscribe", |app, group| {
        app.groups.go_to(group.id);
        toggle_all(app, &[group]);
        Ok(())
    })
}

fn set_level(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    let label = format!(
        "Level of {} (now {})",
        describe(&groups),
        groups.first().ok_or("No group here")?.level.get()
    );
    Prompt::new(label, "level", move |app, text| {
        let level = level(text.trim().parse().unwrap_or(0))?;
        app.set_levels(groups.iter().map(|group| (group.id, level)).collect());
        Ok(())
    })
    .open(app)
}

fn kill(app: &mut App) -> Outcome {
    let groups = targets(app)?;
    app.groups.killed.extend(groups.iter().map(|group| (group.id, group.level)));
    app.set_levels(groups.iter().map(|group| (group.id, Level::KILLED)).collect());
    app.say(format!("Killed {}; C-y puts it back", describe(&groups)));
    Ok(())
}

fn yank(app: &mut App) -> Outcome {
    let (id, level) =
        app.groups.killed.pop().ok_or("No killed group to put back; A k lists earlier ones")?;
    if let Ok(here) = app.groups.current() {
        let order = app.groups.place_before(id, here.id);
        app.workers.write(move |client| client.set_order(&order));
    }
    app.set_levels(vec![(id, level)]);
    app.groups.go_to(id);
    Ok(())
}

fn mark(app: &mut App, on: bool) -> Outcome {
    let count = app.typing.prefix.count();
    for group in app.groups.take_targets(Some(count))? {
        if on {
            app.groups.marked.insert(group.id);
        } else {
            app.groups.marked.remove(&group.id);
        }
    }
    app.groups.move_by(count);
    Ok(())
}
