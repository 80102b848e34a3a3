//! The list of servers, and browsing one.

use std::path::Path;

use topi_core::{Client, ServerInfo, Task};
use topi_model::text::counted;
use topi_model::{GroupName, Level};
use topi_query::Completion;

use super::general::move_by;
use super::{Mode, Topic, commands, groups, search};
use crate::app::{App, Outcome};
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::panel::{Browser, Cursor};
use crate::visit::Scope;

pub const FROM_GROUPS: Topic = Topic {
    title: "Servers",
    modes: &[Mode::Group],
    commands: commands! {
        "servers" ["^"] "gnus-group-enter-server-mode" "List the servers and how they are" => |app| { app.server_list = Some(Cursor::default()); Ok(()) };
        "browse-server" ["B"] "gnus-group-browse-foreign-server" "List all the groups of a server" => ask_and_browse;
    },
};

pub const SERVERS: Topic = Topic {
    title: "Servers",
    modes: &[Mode::Server],
    commands: commands! {
        "browse" ["RET", "<right>"] "gnus-server-read-server" "List all its groups" => |app| browse(app, current(app)?.name, false);
        "browse-afresh" ["SPC"] "gnus-server-read-server-in-server-buffer" "The same, asking the server again" => |app| browse(app, current(app)?.name, true);
        "next-server" ["n"] "" "To the next server" => |app| move_by(app, 1);
        "previous-server" ["p"] "" "To the previous server" => |app| move_by(app, -1);
        "open-server" ["O"] "gnus-server-open-server" "Connect to it, even after a failure" => |app| set_online(app, &[current(app)?], true);
        "close-server" ["C"] "gnus-server-close-server" "Disconnect, until it is opened again" => |app| set_online(app, &[current(app)?], false);
        "take-offline" ["L"] "gnus-server-offline-server" "The same; its changes wait in the journal" => |app| set_online(app, &[current(app)?], false);
        "open-all-servers" ["M-o"] "gnus-server-open-all-servers" "Connect to every server" => |app| set_online(app, &remote(app), true);
        "close-all-servers" ["M-c"] "gnus-server-close-all-servers" "Disconnect from every server" => |app| set_online(app, &remote(app), false);
        "try-again" ["R"] "gnus-server-remove-denials" "Try the servers that have failed again" => groups::check_all;
        "search" ["G"] "gnus-group-read-ephemeral-search-group" "Search this server" => search_server;
        "exit" ["q", "<left>"] "gnus-server-exit" "Back to the groups" => |app| { app.server_list = None; Ok(()) };
    },
};

pub const BROWSING: Topic = Topic {
    title: "Browsing a server",
    modes: &[Mode::Browse],
    commands: commands! {
        "select-group" ["RET", "=", "<right>"] "gnus-browse-select-group" "Enter the group, subscribed or not" => |app| enter(app, false);
        "read-group" ["SPC"] "gnus-browse-read-group" "Enter it and show its first unread article" => |app| enter(app, true);
        "next-group" ["n"] "gnus-browse-next-group" "To the next group" => |app| move_by(app, app.typing.prefix.count());
        "previous-group" ["p"] "gnus-browse-prev-group" "To the previous group" => |app| move_by(app, -app.typing.prefix.count());
        "toggle-subscription" ["u"] "gnus-browse-toggle-subscription-at-point" "Subscribe or unsubscribe" => toggle;
        "filter" ["/"] "" "Keep the groups whose name or description matches" => filter;
        "fetch-list" ["g"] "" "Ask the server for its groups again" => |app| browse(app, chosen(app)?.server, true);
        "exit" ["q", "Q", "l", "L", "<left>"] "gnus-browse-exit" "Leave the list" => |app| { app.browser = None; Ok(()) };
    },
};

fn current(app: &App) -> Outcome<ServerInfo> {
    app.client
        .servers()
        .into_iter()
        .nth(app.server_list.as_ref().map_or(0, |cursor| cursor.line))
        .ok_or_else(|| "No server here".into())
}

fn remote(app: &App) -> Vec<ServerInfo> {
    app.client.servers().into_iter().filter(|server| server.config.is_some()).collect()
}

fn set_online(app: &mut App, servers: &[ServerInfo], is_online: bool) -> Outcome {
    if is_online && !app.client.is_plugged() {
        return Err("topi is unplugged; J j plugs it in".into());
    }
    servers
        .iter()
        .try_for_each(|server| app.client.set_online(&server.name, is_online))
        .map_err(|error| error.to_string())?;
    app.workers.pause();
    app.workers.check_now();
    Ok(())
}

fn search_server(app: &mut App) -> Outcome {
    let label = current(app)?.name;
    let groups = app
        .groups
        .all()
        .iter()
        .filter(|group| group.name.server == label && app.client.is_searched(group));
    let groups = groups.map(|group| group.id).collect();
    search::ask(
        app,
        Scope { groups, only: None, is_open_ended: true, server: Some(label.clone()), label },
        "",
    )
}

fn ask_and_browse(app: &mut App) -> Outcome {
    fn complete(app: &App, typed: &str) -> Completion {
        Completion {
            start: 0,
            choices: app
                .client
                .servers()
                .into_iter()
                .map(|server| server.name)
                .filter(|name| name.starts_with(typed))
                .collect(),
        }
    }
    Prompt::new("Browse server", "server", |app, name| browse(app, name.trim().into(), false))
        .completing(complete)
        .open(app)
}

fn browse(app: &mut App, server: String, afresh: bool) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        client.directory(&server, afresh, task).map(|entries| Browser::new(server, entries))
    };
    app.start(Kind::Open, "Listing", work, |app, browser| {
        app.browser = Some(browser);
        Ok(())
    })
}

fn chosen(app: &App) -> Outcome<GroupName> {
    let name = app
        .browser
        .as_ref()
        .and_then(|browser| Some(GroupName::new(&browser.server, &browser.current()?.name)));
    name.ok_or_else(|| "No group here".into())
}

fn enter(app: &mut App, show: bool) -> Outcome {
    let (name, selection) = (chosen(app)?.to_string(), groups::selection(&app.typing.prefix));
    app.start(
        Kind::Open,
        "Opening",
        move |client, task| client.resolve_one(Path::new(&name), task),
        move |app, group| app.enter(group.id, selection, show),
    )
}

fn toggle(app: &mut App) -> Outcome {
    let name = chosen(app)?;
    let is_subscribed =
        app.groups.all().iter().any(|group| group.name == name && group.level.is_subscribed());
    app.set_level_by_name(
        name,
        if is_subscribed { Level::UNSUBSCRIBED } else { Level::SUBSCRIBED },
    );
    move_by(app, 1)
}

fn filter(app: &mut App) -> Outcome {
    let text = app.browser.as_ref().map(|browser| browser.filter.clone()).unwrap_or_default();
    let apply = |app: &mut App, prompt: &mut Prompt| {
        app.browser.iter_mut().for_each(|browser| browser.set_filter(prompt.editor.text()))
    };
    Prompt::new("Groups with", "filter", |_, _| Ok(())).text(&text).on_change(apply).open(app)
}

impl App {
    fn set_level_by_name(&mut self, name: GroupName, level: Level) {
        let check = self.workers.checker(&name);
        self.workers.write(move |client| client.set_level_by_name(&name, level).map(|()| check()));
    }

    /// Tells of new news groups, or `asks` about each.
    pub fn offer_new_groups(&mut self, new: &[GroupName], asks: bool) {
        if !asks {
            return self
                .say(format!("{}; A z lists them", counted(new.len() as u64, "new news group")));
        }
        for name in new.iter().cloned() {
            self.confirm_later(format!("Subscribe to the new group {name}?"), |app| {
                app.set_level_by_name(name, Level::SUBSCRIBED);
                Ok(())
            });
        }
    }
}
