//! Adding, changing and removing servers.

use topi_core::services::config_editor::{ConfigFile, SERVER};
use topi_core::{Client, Task, unfit_name};

use super::current;
use crate::app::App;
use crate::choices::Switch;
use crate::error::Outcome;
use crate::features::config::{Screen, edit_entry, reconfigure};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const EDITING: Topic = Topic {
    title: "Setting up servers",
    modes: &[Mode::Server],
    commands: commands! {
        "add-server" ["a"] "gnus-server-add-server" "Add a server to the configuration" => add;
        "edit-server" ["e"] "gnus-server-edit-server" "Edit its settings" => |app| current(app).and_then(|it| edit_entry(app, SERVER, it.name.clone(), None, Screen::Servers(it.name)));
        "show-server" ["S"] "gnus-server-show-server" "Show its settings" => |app| with_settings(app, |app, name, text| app.show_text(&format!("The server {name}"), &text));
        "copy-server" ["c"] "gnus-server-copy-server" "Add one with the same settings" => |app| with_settings(app, copy);
        "kill-server" ["k"] "gnus-server-kill-server" "Take it out of the configuration; its mail stays" => |app| with_settings(app, kill);
        "yank-server" ["y"] "gnus-server-yank-server" "Put the last killed server back, here" => yank;
    },
};

pub const AGENT: Topic = Topic {
    title: "Offline",
    modes: &[Mode::AgentServer],
    commands: commands! {
        "hold-server" ["J a"] "gnus-agent-add-server" "Hold its articles offline, by category" => |app| set_agent(app, Switch::On);
        "release-server" ["J r"] "gnus-agent-remove-server" "Stop doing so" => |app| set_agent(app, Switch::Off);
    },
};

/// A key, a type of server, and the settings to start from.
const TEMPLATES: &[(&str, &str, &str)] = &[
    (
        "i",
        "imap",
        "host = \"\"\nuser = \"\"\n# password-command = [\"pass\", \"show\", \"mail\"]\n",
    ),
    ("n", "nntp", "host = \"\"\n# subscribe = [\"comp.lang.*\"]\n"),
    ("d", "maildir", "path = \"~/Maildir\"\n"),
    ("b", "mbox", "path = \"~/mbox\"\n"),
    ("l", "ml", "path = \"~/Mail\"\n"),
    ("h", "mh", "path = \"~/Mail\"\n"),
];

/// Gives `then` the name and the settings of the server at the cursor.
fn with_settings(app: &mut App, then: fn(&mut App, String, String) -> Outcome) -> Outcome {
    let name = current(app)?.name;
    let read = |client: &Client, _: &Task| {
        let entry = client.config_editor.document()?.entry(SERVER, &name)?;
        Ok((ConfigFile::entry_text(SERVER, &name, entry), name))
    };
    app.start(Kind::Open, "Reading", read, move |app, (text, name)| then(app, name, text))
}

fn check_unused(app: &App, name: &str) -> Outcome {
    let is_taken = app.client.config.servers.iter().any(|server| server.name == name);
    if is_taken { Err(format!("There is a server {name} already").into()) } else { Ok(()) }
}

fn ask_for_name(app: &mut App, then: impl Fn(&mut App, String) -> Outcome + 'static) -> Outcome {
    let submit = move |app: &mut App, text: &str| {
        if let Some(reason) = unfit_name(text.trim()) {
            return Err(reason.into());
        }
        check_unused(app, text.trim())?;
        then(app, text.trim().into())
    };
    Prompt::new("Name of the new server", "server", submit).open(app)
}

fn add(app: &mut App) -> Outcome {
    ask_for_name(app, |app, name| {
        let choices: Vec<_> = TEMPLATES.iter().map(|&(key, kind, _)| (key, kind)).collect();
        app.choose("Its type, which you can change in the editor", &choices, move |app, key| {
            let chosen = TEMPLATES.iter().find(|(own, ..)| own.eq_ignore_ascii_case(key));
            let template = chosen.map(|(_, kind, rest)| format!("type = \"{kind}\"\n{rest}"));
            edit_entry(app, SERVER, name.clone(), template, Screen::Servers(name))
        })
    })
}

fn copy(app: &mut App, original: String, text: String) -> Outcome {
    ask_for_name(app, move |app, name| {
        let entry = ConfigFile::read_entry(SERVER, &original, &text)?;
        let message = format!("Copied {original} to {name}; e edits it");
        reconfigure(app, message, Screen::Servers(name.clone()), move |file| {
            file.put(SERVER, &name, entry, None);
            Ok(())
        })
    })
}

fn kill(app: &mut App, name: String, text: String) -> Outcome {
    let mut own = app.groups.all().iter().filter(|group| group.name.server == name);
    if own.any(|group| group.waiting > 0) {
        return Err(format!(
            "Changes are still waiting for {name}; s in the group list sends them"
        )
        .into());
    }
    app.confirm(format!("Take {name} out of the configuration?"), move |app| {
        app.features.config.history.killed_servers.push((name.clone(), text));
        let message = format!("Killed {name}; y puts it back, until topi quits");
        reconfigure(app, message, Screen::Servers(name.clone()), move |file| {
            file.remove(SERVER, &name).map(drop)
        })
    })
}

fn yank(app: &mut App) -> Outcome {
    let (name, text) =
        app.features.config.history.killed_servers.pop().ok_or("No killed server to put back")?;
    check_unused(app, &name)?;
    let here = current(app).ok().map(|server| server.name);
    reconfigure(app, format!("Put {name} back"), Screen::Servers(name.clone()), move |file| {
        file.put(SERVER, &name, ConfigFile::read_entry(SERVER, &name, &text)?, here.as_deref());
        Ok(())
    })
}

fn set_agent(app: &mut App, agent: Switch) -> Outcome {
    let server = current(app)?;
    let (name, config) = (server.name, server.config.ok_or("Its mail is on this machine already")?);
    let message = format!(
        "The articles of {name} are {}held offline",
        if agent == Switch::On { "" } else { "not " }
    );
    if config.agent == (agent == Switch::On) {
        return Err(format!("{message} already").into());
    }
    reconfigure(app, message, Screen::Servers(name.clone()), move |file| {
        file.set(SERVER, &name, "agent", (agent == Switch::On).then(|| true.into()))
    })
}
