//! The list of servers, and browsing one.

mod browser;
mod editing;
mod list;

use std::collections::HashSet;

use topi_core::{Client, NewGroups, ServerInfo, Task};
use topi_model::text::counted;
use topi_model::{GroupName, Level};
use topi_query::Completion;

use super::groups::Change;
use super::{folders, groups, search};
use crate::app::App;
use crate::choices::{Fetch, Show, Switch};
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::view::{Cursor, move_by};
use crate::visit::Scope;
use browser::Browser;
use list::ServerList;

pub use editing::{AGENT, EDITING};
pub use list::call_line_functions;

pub const FROM_GROUPS: Topic = Topic {
    title: "Servers",
    modes: &[Mode::Group],
    commands: commands! {
        "servers" ["^"] "gnus-group-enter-server-mode" "List the servers and how they are" => |app| open_list(app, "");
        "browse-server" ["B"] "gnus-group-browse-foreign-server" "List all the groups of a server" => ask_and_browse;
    },
};

pub const SERVERS: Topic = Topic {
    title: "Servers",
    modes: &[Mode::Server],
    commands: commands! {
        "browse" ["RET", "<right>"] "gnus-server-read-server" "List all its groups" => |app| browse(app, current(app)?.name, Fetch::Cached);
        "browse-afresh" ["SPC"] "gnus-server-read-server-in-server-buffer" "The same, asking the server again" => |app| browse(app, current(app)?.name, Fetch::Afresh);
        "next-server" ["n"] "" "To the next server" => |app| move_by(app, 1);
        "previous-server" ["p"] "" "To the previous server" => |app| move_by(app, -1);
        "open-server" ["O"] "gnus-server-open-server" "Connect to it, even after a failure" => |app| set_online(app, &[current(app)?], Switch::On);
        "close-server" ["C"] "gnus-server-close-server" "Disconnect, until it is opened again" => |app| set_online(app, &[current(app)?], Switch::Off);
        "take-offline" ["L"] "gnus-server-offline-server" "The same; its changes wait in the journal" => |app| set_online(app, &[current(app)?], Switch::Off);
        "open-all-servers" ["M-o"] "gnus-server-open-all-servers" "Connect to every server" => |app| set_online(app, &remote(app), Switch::On);
        "close-all-servers" ["M-c"] "gnus-server-close-all-servers" "Disconnect from every server" => |app| set_online(app, &remote(app), Switch::Off);
        "try-again" ["R"] "gnus-server-remove-denials" "Try the failed and denied servers again" => remove_denials;
        "deny-server" ["D"] "gnus-server-deny-server" "Disconnect, and leave it out of M-o" => deny;
        "scan-server" ["s"] "gnus-server-scan-server" "Look for its new groups and new mail" => scan;
        "regenerate-server" ["g"] "gnus-server-regenerate-server" "Make its overviews again from its articles" => regenerate;
        "list-servers" ["l"] "gnus-server-list-servers" "Try their connections, and list them from the top" => relist;
        "search" ["G"] "gnus-group-read-ephemeral-search-group" "Search this server" => search_server;
        "exit" ["q", "<left>"] "gnus-server-exit" "Back to the groups" => App::close_view;
    },
};

pub const BROWSING: Topic = Topic {
    title: "Browsing a server",
    modes: &[Mode::Browse],
    commands: commands! {
        "select-group" ["RET", "=", "<right>"] "gnus-browse-select-group" "Enter the group, subscribed or not" => |app| enter(app, Show::Summary);
        "read-group" ["SPC"] "gnus-browse-read-group" "Enter it and show its first unread article" => |app| enter(app, Show::Article);
        "next-group" ["n"] "gnus-browse-next-group" "To the next group" => |app| move_by(app, app.typing.prefix.count());
        "previous-group" ["p"] "gnus-browse-prev-group" "To the previous group" => |app| move_by(app, -app.typing.prefix.count());
        "toggle-subscription" ["u"] "gnus-browse-toggle-subscription-at-point" "Subscribe or unsubscribe" => toggle;
        "filter" ["/"] "" "Keep the groups whose name or description matches" => filter;
        "fetch-list" ["g"] "" "Ask the server for its groups again" => |app| browse(app, chosen(app)?.server, Fetch::Afresh);
        "describe-group" ["d"] "gnus-browse-describe-group" "Say what the group is for" => describe;
        "delete-group" ["DEL"] "gnus-browse-delete-group" "Delete this folder; C-u: with its mail" => delete;
        "exit" ["q", "Q", "l", "L", "<left>", "C-c C-c"] "gnus-browse-exit" "Leave the list" => App::close_view;
    },
};

#[derive(Default)]
pub struct State {
    /// The servers that the user has shut out.
    denied: HashSet<String>,
}

/// Lists the servers, with the cursor on the one of this name if there is one.
pub fn open_list(app: &mut App, name: &str) -> Outcome {
    let line = app.client.mirror.servers.shown().iter().position(|server| server.name == name);
    app.replace_view(ServerList { cursor: Cursor { line: line.unwrap_or(0), top: 0 } })
}

pub fn current(app: &App) -> Outcome<ServerInfo> {
    app.client
        .mirror
        .servers
        .shown()
        .into_iter()
        .nth(app.find_view::<ServerList>().map_or(0, |list| list.cursor.line))
        .ok_or_else(|| "No server here".into())
}

fn remote(app: &App) -> Vec<ServerInfo> {
    let is_allowed = |server: &ServerInfo| !app.features.servers.denied.contains(&server.name);
    app.client
        .mirror
        .servers
        .shown()
        .into_iter()
        .filter(|server| server.config.is_some() && is_allowed(server))
        .collect()
}

fn set_online(app: &mut App, servers: &[ServerInfo], online: Switch) -> Outcome {
    if online == Switch::On && !app.client.mirror.servers.is_plugged() {
        return Err("topi is unplugged; J j plugs it in".into());
    }
    servers.iter().try_for_each(|server| {
        app.client.mirror.servers.set_online(&server.name, online == Switch::On)
    })?;
    app.features.servers.denied.retain(|name| servers.iter().all(|server| server.name != *name));
    app.workers.pause();
    app.workers.check_now();
    Ok(())
}

fn deny(app: &mut App) -> Outcome {
    let server = current(app)?;
    set_online(app, std::slice::from_ref(&server), Switch::Off)?;
    app.features.servers.denied.insert(server.name);
    Ok(())
}

fn remove_denials(app: &mut App) -> Outcome {
    for name in std::mem::take(&mut app.features.servers.denied) {
        app.client.mirror.servers.set_online(&name, true)?;
    }
    groups::check_all(app)
}

fn relist(app: &mut App) -> Outcome {
    app.workers.check_now();
    open_list(app, "")
}

fn scan(app: &mut App) -> Outcome {
    let server = current(app)?.name;
    groups::check_server(app, server)
}

fn regenerate(app: &mut App) -> Outcome {
    let server = current(app)?.name;
    app.start_and_say(Kind::Ask, "Reading", move |client, task| {
        let count = client.mirror.regenerate_server(&server, task)?;
        Ok(format!("Made {} again", counted(count, "overview")))
    })
}

fn search_server(app: &mut App) -> Outcome {
    let label = current(app)?.name;
    let groups =
        app.groups.all().iter().filter(|group| {
            group.name.server == label && app.client.search_scope.is_searched(group)
        });
    let groups = groups.map(|group| group.id).collect();
    search::ask(
        app,
        Scope {
            groups,
            is_open_ended: true,
            server: Some(label.clone()),
            label,
            ..Scope::default()
        },
        "",
    )
}

fn ask_and_browse(app: &mut App) -> Outcome {
    fn complete(app: &App, typed: &str) -> Completion {
        Completion {
            start: 0,
            choices: app
                .client
                .mirror
                .servers
                .shown()
                .into_iter()
                .map(|server| server.name)
                .filter(|name| name.starts_with(typed))
                .collect(),
        }
    }
    Prompt::new("Browse server", "server", |app, name| {
        browse(app, name.trim().into(), Fetch::Cached)
    })
    .completing(complete)
    .open(app)
}

fn browse(app: &mut App, server: String, fetch: Fetch) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        client
            .mirror
            .newsgroups()
            .directory(&server, fetch == Fetch::Afresh, task)
            .map(|entries| Browser::new(server, entries))
    };
    app.start(Kind::Open, "Listing", work, App::replace_view)
}

fn chosen(app: &App) -> Outcome<GroupName> {
    let name = app
        .find_view::<Browser>()
        .and_then(|browser| Some(GroupName::new(&browser.server, &browser.current()?.name)));
    name.ok_or_else(|| "No group here".into())
}

fn enter(app: &mut App, show: Show) -> Outcome {
    groups::enter_source(app, chosen(app)?.to_string(), groups::selection(&app.typing.prefix), show)
}

fn toggle(app: &mut App) -> Outcome {
    groups::toggle_names(app, vec![chosen(app)?])?;
    move_by(app, 1)
}

fn describe(app: &mut App) -> Outcome {
    let entry = app.find_view::<Browser>().and_then(Browser::current).ok_or("No group here")?;
    app.say(folders::described(&chosen(app)?, &entry.description));
    Ok(())
}

fn delete(app: &mut App) -> Outcome {
    let group = app.groups.find(&chosen(app)?).ok_or("Only mail folders can be deleted")?.clone();
    folders::delete(app, group)
}

fn filter(app: &mut App) -> Outcome {
    let text = app.find_view::<Browser>().map(|browser| browser.filter.clone()).unwrap_or_default();
    let apply = |app: &mut App, prompt: &mut Prompt| {
        if let Ok(browser) = app.view::<Browser>() {
            browser.set_filter(prompt.editor.text());
        }
    };
    Prompt::new("Groups with", "filter", |_, _| Ok(())).text(&text).on_change(apply).open(app)
}

/// Takes a group that has been deleted out of the browser.
pub fn forget_group(app: &mut App, name: &GroupName) {
    for browser in app.views_of::<Browser>() {
        browser.forget(name);
    }
}

/// Tells of new news groups, or asks about each.
pub fn offer_new_groups(app: &mut App, new: &[GroupName], method: NewGroups) {
    match method {
        NewGroups::Zombies => {
            let groups = counted(new.len() as u64, "new news group");
            app.mention(format!("{groups}; A z lists them"));
        }
        NewGroups::Interactively => {
            for name in new.iter().cloned() {
                app.confirm_later(format!("Subscribe to the new group {name}?"), |app| {
                    Change { unvisited: vec![(name, Level::SUBSCRIBED)], ..Change::default() }
                        .make(app)
                });
            }
        }
        _ => {}
    }
}
