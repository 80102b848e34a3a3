//! Changing the configuration from inside the reader.
//!
//! Servers and their threads are set up once, so the reader starts again after each change. It
//! leaves itself a note, to come back to the same screen with the change ready to be undone.

use serde::{Deserialize, Serialize};
use topi_core::services::config_editor::{ConfigChange, ConfigFile};
use topi_core::{Client, Result, Task};
use topi_model::GroupName;

use super::form::Form;
use super::offline::categories;
use super::servers;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;

const UNDO_STEPS: usize = 20;

/// Where to come back to, with the name of what the cursor is to be on.
#[derive(Clone, Serialize, Deserialize)]
pub enum Screen {
    Groups(Option<String>),
    Servers(String),
    Categories(String),
}

/// What outlasts a restart.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct History {
    /// The latest last.
    changes: Vec<(ConfigChange, Screen)>,
    /// Each one's name and text.
    pub killed_servers: Vec<(String, String)>,
}

#[derive(Default)]
pub struct State {
    pub history: History,
    /// The cursor goes to this group as soon as it is there.
    awaited: Option<GroupName>,
}

#[derive(Serialize, Deserialize)]
struct Note {
    message: String,
    screen: Screen,
    history: History,
}

fn restart_after(
    app: &mut App,
    work: impl FnOnce(&Client) -> Result<Note> + Send + 'static,
) -> Outcome {
    let work = |client: &Client, _: &Task| {
        let note = serde_json::to_string(&work(client)?).map_err(|_| topi_core::Error::Bug)?;
        client.config_editor.leave_for_restart(&note)
    };
    app.start(Kind::Change, "Saving", work, |app, ()| app.restart())
}

/// Saves what `edit` makes of the file, starts again on `screen`, and says `message`.
pub fn reconfigure(
    app: &mut App,
    message: String,
    screen: Screen,
    edit: impl FnOnce(&mut ConfigFile) -> Result<()> + Send + 'static,
) -> Outcome {
    let mut history = app.features.config.history.clone();
    restart_after(app, move |client| {
        history.changes.push((client.config_editor.edit(edit)?, screen.clone()));
        history.changes.drain(..history.changes.len().saturating_sub(UNDO_STEPS));
        Ok(Note { message, screen, history })
    })
}

/// Saves what `edit` makes of the file, and starts again in the group list, on `group`.
pub fn change_config(
    app: &mut App,
    message: impl Into<String>,
    group: Option<GroupName>,
    edit: impl FnOnce(&mut ConfigFile) -> Result<()> + Send + 'static,
) -> Outcome {
    reconfigure(app, message.into(), Screen::Groups(group.map(|name| name.to_string())), edit)
}

fn undo(app: &mut App) -> Outcome {
    let (change, screen) = app.features.config.history.changes.pop().ok_or("Nothing to undo")?;
    let history = app.features.config.history.clone();
    restart_after(app, |client| {
        client.config_editor.save(&change.inverse())?;
        Ok(Note { message: "The configuration is as it was".into(), screen, history })
    })
}

/// Takes up where the reader was before it started again, if it did.
pub fn started(app: &mut App) -> Outcome {
    let note = app.client.config_editor.take_after_restart()?;
    let Some(Note { message, screen, history }) =
        note.and_then(|it| serde_json::from_str(&it).ok())
    else {
        return Ok(());
    };
    for _ in &history.changes {
        app.on_undo(undo);
    }
    app.features.config.history = history;
    match screen {
        Screen::Groups(group) => {
            app.features.config.awaited = group.as_deref().and_then(GroupName::parse);
            go_to_awaited_group(app)?;
        }
        Screen::Servers(name) => servers::open_list(app, &name)?,
        Screen::Categories(name) => {
            let file = app.client.config_editor.document()?;
            categories::show(app, &file, &name)?;
        }
    }
    app.say(message);
    Ok(())
}

pub fn go_to_awaited_group(app: &mut App) -> Outcome {
    if let Some(name) = &app.features.config.awaited
        && let Some(group) = app.groups.find(name)
    {
        app.groups.go_to(group.id);
        app.features.config.awaited = None;
    }
    Ok(())
}

/// A mistake in a configuration that is only planned: its reason and the line at fault, but not
/// its place, which is in no file.
pub fn reason(error: topi_core::Error) -> String {
    let text = error.to_string();
    let mut lines = text.lines();
    let first = lines.next().unwrap_or_default();
    let reason = first.split_once(", line ").and_then(|(_, rest)| Some(rest.split_once(": ")?.1));
    match (reason, lines.next()) {
        (Some(reason), Some(line)) => format!("{}: {reason}", line.trim()),
        _ => text,
    }
}

/// Has an entry of the configuration edited. If the file lacks it, the user starts from `template`.
pub fn edit_entry(
    app: &mut App,
    section: &'static str,
    name: String,
    template: Option<String>,
    screen: Screen,
) -> Outcome {
    let own_name = name.clone();
    let read = move |client: &Client, _: &Task| {
        let (text, is_new) =
            match (client.config_editor.document()?.entry(section, &own_name), template) {
                (Ok(entry), _) => (ConfigFile::entry_text(section, &own_name, entry), false),
                (Err(_), Some(lines)) => {
                    let header = ConfigFile::entry_text(section, &own_name, Default::default());
                    (header + &lines, true)
                }
                (Err(missing), None) => return Err(missing),
            };
        Ok((client.config_editor.text()?, text, is_new))
    };
    app.start(Kind::Open, "Reading", read, move |app, (file_text, original, is_new)| {
        let title = format!("The {section} {name}");
        let check = move |app: &App, text: &str| {
            let entry = ConfigFile::read_entry(section, &name, text).map_err(reason)?;
            let own_name = name.clone();
            let put = move |file: &mut ConfigFile| {
                file.put(section, &own_name, entry.clone(), None);
                Ok(())
            };
            app.client.config_editor.plan_from(file_text.clone(), &put).map_err(reason)?;
            let (message, screen) = (format!("Saved the {section} {name}"), screen.clone());
            Ok(Box::new(move |app: &mut App| reconfigure(app, message, screen, put)) as _)
        };
        Form { title, original, is_new, check: Box::new(check) }.open(app)
    })
}
