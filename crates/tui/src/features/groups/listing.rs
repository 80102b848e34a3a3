//! Choosing which groups are listed.

use std::ops::RangeInclusive;

use topi_core::{Capability, Client, Task};
use topi_model::text::counted;
use topi_model::{Level, Mark};

use self::Join::*;
use self::Which::*;
use super::ask_for_regexp;
use crate::app::App;
use crate::choices::Fetch;
use crate::error::Outcome;
use crate::group_list::Listing;
use crate::jobs::Kind;
use crate::keymap::{Command, Mode, Topic, commands};
use crate::overlay::Prompt;

pub const LISTING: Topic = Topic {
    title: "Listing groups",
    modes: &[Mode::Group],
    commands: commands! {
        "list-subscribed" ["l", "A s"] "gnus-group-list-groups" "List subscribed groups; N: up to that level" => |app| list(app, Subscribed, Replace);
        "list-unsubscribed-too" ["L", "A u"] "gnus-group-list-all-groups" "List unsubscribed and read groups too" => |app| list(app, Alive, Replace);
        "list-level" ["A l"] "gnus-group-list-level" "List the unread groups of one level; C-u: all" => |app| list(app, OneLevel, Replace);
        "list-zombies" ["A z"] "gnus-group-list-zombies" "List zombie groups" => |app| list(app, Zombies, Replace);
        "list-killed" ["A k", "C-c C-l"] "gnus-group-list-killed" "List killed groups; C-u: never-seen ones too" => |app| list(app, Killed, Replace);
        "list-every-group" ["A A"] "gnus-group-list-active" "List every group of every server" => |app| list(app, Active, Replace);
        "list-matching" ["A m"] "gnus-group-list-matching" "List the unread groups that match a regexp" => |app| list(app, MatchingUnread, Replace);
        "list-all-matching" ["A M"] "gnus-group-list-all-matching" "The same, read or not" => |app| list(app, Matching, Replace);
        "list-held" ["A c"] "gnus-group-list-cached" "List groups with articles held offline" => |app| list(app, Held, Replace);
        "list-dormant" ["A ?"] "gnus-group-list-dormant" "List groups with dormant articles" => |app| list(app, Dormant, Replace);
        "list-ticked" ["A !"] "gnus-group-list-ticked" "List groups with ticked articles" => |app| list(app, Ticked, Replace);
        "apropos" ["A a", "C-c C-a"] "gnus-group-apropos" "Find groups on the servers by name" => |app| list(app, Apropos, Replace);
        "apropos-description" ["A d", "C-c C-M-a"] "gnus-group-description-apropos" "Find them by name or description" => |app| list(app, Described, Replace);
        "find-new-groups" ["F"] "gnus-group-find-new-groups" "Ask for new groups; C-u: compare the whole lists" => find_new;
    },
};

/// For each kind of listing, the three commands that join it with what is listed.
macro_rules! combining {
    ($($key:literal $which:ident $name:literal $what:literal;)*) => {
        &[
            $(combining!(@ "/" Limit "limit" "Keep only " $key $which $name $what),)*
            $(combining!(@ "f" Flush "flush" "Drop " $key $which $name $what),)*
            $(combining!(@ "p" Plus "plus" "Add " $key $which $name $what),)*
        ]
    };
    (@ $prefix:literal $join:ident $gnus:literal $verb:literal $key:literal $which:ident $name:literal $what:literal) => {
        Command {
            name: concat!($gnus, "-", $name),
            keys: &[concat!("A ", $prefix, " ", $key)],
            gnus: concat!("gnus-group-list-", $gnus),
            help: concat!($verb, $what),
            run: |app| list(app, $which, $join),
        }
    };
}

pub const COMBINING: Topic = Topic {
    title: "Narrowing and widening the list",
    modes: &[Mode::Group],
    commands: combining! {
        "s" Subscribed "subscribed" "what l lists";
        "u" Alive "alive" "what L lists";
        "l" OneLevel "level" "the unread groups of one level";
        "z" Zombies "zombies" "zombie groups";
        "k" Killed "killed" "killed groups";
        "A" Active "every-group" "the groups that the servers have";
        "m" MatchingUnread "matching" "the unread groups that match a regexp";
        "M" Matching "all-matching" "the groups that match a regexp";
        "c" Held "held" "groups with articles held offline";
        "?" Dormant "dormant" "groups with dormant articles";
        "!" Ticked "ticked" "groups with ticked articles";
    },
};

#[derive(Clone, Copy, PartialEq)]
enum Which {
    Subscribed,
    Alive,
    OneLevel,
    Zombies,
    Killed,
    Active,
    MatchingUnread,
    Matching,
    Held,
    Dormant,
    Ticked,
    Apropos,
    Described,
}

/// What becomes of the groups that are listed already.
#[derive(Clone, Copy)]
enum Join {
    Replace,
    Limit,
    Flush,
    Plus,
}

fn level(number: i64) -> Outcome<Level> {
    Level::new(number).ok_or_else(|| "A level is a number from 1 to 9".into())
}

pub fn typed_level(text: &str) -> Outcome<Level> {
    level(text.trim().parse().unwrap_or(0))
}

fn given_level(app: &App) -> Outcome<Option<u8>> {
    app.typing.prefix.number().map(|number| level(number).map(Level::get)).transpose()
}

/// The level given to `l` or `g`: this time, or with `permanent-levels` the last time.
pub fn lasting_level(app: &mut App) -> Outcome<Option<u8>> {
    let level = given_level(app)?.or(app.features.groups.lasting_level);
    app.features.groups.lasting_level = level.filter(|_| app.client.config.groups.permanent_levels);
    Ok(level)
}

fn describe_levels(levels: &RangeInclusive<u8>) -> String {
    match (levels.start(), levels.end()) {
        (first, last) if first == last => format!("level {first}"),
        (first, last) => format!("levels {first} to {last}"),
    }
}

fn show(app: &mut App, listing: Listing, label: &str, join: Join) -> Outcome {
    let before = || app.groups.listed();
    let (listing, label) = match join {
        Replace => (listing, label),
        Limit => (Listing::All(vec![before(), listing]), "limited"),
        Flush => (Listing::All(vec![before(), Listing::Not(listing.into())]), "limited"),
        Plus => (Listing::Any(vec![before(), listing]), "widened"),
    };
    app.groups.list(listing, label.into());
    Ok(())
}

/// Fetches the news servers' lists, unless they are here, and then runs `then`.
pub fn with_catalogue(
    app: &mut App,
    fetch: Fetch,
    then: impl FnOnce(&mut App) -> Outcome + Send + 'static,
) -> Outcome {
    let has_news =
        app.client.mirror.servers.shown().iter().any(|server| server.has(Capability::News));
    if !has_news || (fetch == Fetch::Cached && !app.groups.catalogue().is_empty()) {
        return then(app);
    }
    let work = move |client: &Client, task: &Task| {
        client.mirror.newsgroups().catalogue(fetch == Fetch::Afresh, task)
    };
    app.start(Kind::Ask, "Listing", work, |app, catalogue| {
        app.groups.set_catalogue(catalogue);
        then(app)
    })
}

/// The groups that only the servers know of join the list when they have come.
fn show_with_unvisited(app: &mut App, listing: Listing, label: &str, join: Join) -> Outcome {
    show(app, listing, label, join)?;
    with_catalogue(app, Fetch::Cached, |_| Ok(()))
}

fn list(app: &mut App, which: Which, join: Join) -> Outcome {
    let is_prefixed = app.typing.prefix.is_given();
    let up_to = |usual| given_level(app).map(|level| 1..=level.unwrap_or(usual));
    let having =
        |marks| up_to(7).map(|it| Listing::All(vec![Listing::Levels(it), Listing::Having(marks)]));
    let (listing, label) = match which {
        Subscribed => match lasting_level(app)?.filter(|&level| level != Listing::USUAL_LEVEL) {
            Some(level) => (Listing::Wanted(1..=level), describe_levels(&(1..=level))),
            None => (Listing::usual(), String::new()),
        },
        Alive => (Listing::Levels(up_to(7)?), describe_levels(&up_to(7)?)),
        Zombies => (Listing::Levels(8..=8), describe_levels(&(8..=8))),
        Killed if !is_prefixed => (Listing::Levels(9..=9), describe_levels(&(9..=9))),
        Held => (having(&[Mark::Held, Mark::Persistent])?, "held".into()),
        Dormant => (having(&[Mark::Dormant])?, "dormant".into()),
        Ticked => (having(&[Mark::Ticked])?, "ticked".into()),
        Killed => {
            let listing = Listing::Not(Listing::Levels(1..=8).into());
            return show_with_unvisited(app, listing, &describe_levels(&(9..=9)), join);
        }
        Active => {
            return show_with_unvisited(app, Listing::Everything, &describe_levels(&(1..=9)), join);
        }
        OneLevel => return list_level(app, join),
        MatchingUnread => return list_matching(app, which, up_to(Listing::USUAL_LEVEL)?, join),
        Matching | Apropos | Described => return list_matching(app, which, up_to(9)?, join),
    };
    show(app, listing, &label, join)
}

fn list_level(app: &mut App, join: Join) -> Outcome {
    let is_for_all = app.typing.prefix.universals() > 0;
    let show_level = move |app: &mut App, level: u8| {
        let mut parts = vec![Listing::Levels(level..=level)];
        parts.extend((!is_for_all).then_some(Listing::Unread));
        show(app, Listing::All(parts), &describe_levels(&(level..=level)), join)
    };
    if let Some(level) = given_level(app)? {
        return show_level(app, level);
    }
    let submit = move |app: &mut App, text: &str| show_level(app, typed_level(text)?.get());
    Prompt::new("Groups of level", "level", submit).open(app)
}

fn list_matching(app: &mut App, which: Which, levels: RangeInclusive<u8>, join: Join) -> Outcome {
    ask_for_regexp(app, "Groups that match", move |app, regex| {
        let label = format!("matching {}", topi_model::text::safe_line(regex.as_str()));
        let (named, levels) = (Listing::Named(regex.clone()), Listing::Levels(levels.clone()));
        match which {
            Apropos => show_with_unvisited(app, named, &label, join),
            Described => {
                let either = Listing::Any(vec![named, Listing::Described(regex)]);
                show_with_unvisited(app, either, &label, join)
            }
            Matching => show(app, Listing::All(vec![levels, named]), &label, join),
            _ => show(app, Listing::All(vec![levels, Listing::Unread, named]), &label, join),
        }
    })
}

fn find_new(app: &mut App) -> Outcome {
    let compares = app.typing.prefix.is_given();
    let work = move |client: &Client, task: &Task| {
        let compared = if compares {
            client.mirror.newsgroups().compare_news_lists(task)?
        } else {
            Vec::new()
        };
        Ok(compared.len() + client.mirror.discover(task)?.len())
    };
    app.start(Kind::Ask, "Checking", work, |app, new| {
        app.workers.check_now();
        app.say(if new == 0 { "No new groups".into() } else { counted(new as u64, "new group") });
        Ok(())
    })
}
