//! Making, renaming and deleting IMAP folders, and who may use them.

use topi_core::{Client, Definition, Group, Task};
use topi_model::GroupName;
use topi_model::text::counted;

use super::{Mode, Topic, commands};
use crate::app::{App, Outcome};
use crate::jobs::Kind;
use crate::overlay::Prompt;

pub const FOLDERS: Topic = Topic {
    title: "Groups on their server",
    modes: &[Mode::Group],
    commands: commands! {
        "describe-group" ["C-c C-d", "H d"] "gnus-group-describe-group" "Say what the group is for" => describe;
        "make-group" ["G m"] "gnus-group-make-group" "Make an IMAP folder" => make;
        "rename-group" ["G r"] "gnus-group-rename-group" "Rename this IMAP folder or saved search" => rename;
        "delete-group" ["G DEL"] "gnus-group-delete-group" "Delete this saved search or IMAP folder; C-u: with mail" => delete;
        "edit-access" ["G l"] "gnus-group-nnimap-edit-acl" "See and set who may use this IMAP folder" => edit_access;
    },
};

/// Has the server do something, and says what `work` gives.
pub fn ask_server(
    app: &mut App,
    activity: &'static str,
    work: impl FnOnce(&Client, &Task) -> topi_core::Result<String> + Send + 'static,
) -> Outcome {
    app.start(Kind::Ask, activity, work, |app, message| {
        app.say(message);
        Ok(())
    })
}

fn describe(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    if let Some(view) = &group.view {
        let what = match &view.definition {
            Some(Definition { message_ids: Some(_), .. }) => "a fixed list",
            Some(Definition { query, .. }) if !view.is_combined() => query,
            _ => "everything",
        };
        app.say(format!(
            "{}: {what}, in {}",
            group.name,
            counted(view.scope.len() as u64, "group")
        ));
        return Ok(());
    }
    ask_server(app, "Asking", move |client, task| {
        let description = client.description(&group, task)?;
        Ok(format!(
            "{}: {}",
            group.name,
            if description.is_empty() { "no description" } else { &description }
        ))
    })
}

fn make(app: &mut App) -> Outcome {
    let start =
        app.groups.current().map(|group| format!("{}:", group.name.server)).unwrap_or_default();
    let submit = |app: &mut App, text: &str| {
        let name = GroupName::parse(text.trim()).ok_or("Type SERVER:NAME")?;
        ask_server(app, "Making", move |client, task| {
            client.create_group(&name, task)?;
            client
                .refresh(&client.resolve(name.to_string().as_ref(), task)?, task)
                .map(|_| format!("Made {name}"))
        })
    };
    Prompt::new("New folder", "group", submit).text(&start).open(app)
}

fn rename(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    let old = group.name.name.clone();
    let submit = move |app: &mut App, text: &str| {
        let (group, name) = (group.clone(), text.trim().to_owned());
        ask_server(app, "Renaming", move |client, task| {
            client.rename_group(&group, &name, task).map(|()| format!("Renamed to {name}"))
        })
    };
    Prompt::new("Rename to", "group", submit).text(&old).open(app)
}

fn delete(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    if group.view.is_some() {
        return app.confirm(
            format!("Delete {}? Its articles stay where they are.", group.name),
            move |app| {
                ask_server(app, "Deleting", move |client, task| {
                    client.delete_group(&group, task).map(|()| format!("Deleted {}", group.name))
                })
            },
        );
    }
    let count = group.marks.present.len();
    if count > 0 && !app.typing.prefix.is_given() {
        return Err(format!(
            "It has {}; C-u G DEL deletes them too, and C-k only hides the group",
            counted(count, "article")
        ));
    }
    app.confirm(
        format!("Delete {} and its {} for good?", group.name, counted(count, "article")),
        move |app| {
            ask_server(app, "Deleting", move |client, task| {
                let now = client.refresh(&[group], task)?.remove(0);
                if now.marks.present.len() > count {
                    return Ok(format!(
                        "Mail has just come to {}, so it was not deleted",
                        now.name
                    ));
                }
                client.delete_group(&now, task).map(|()| format!("Deleted {}", now.name))
            })
        },
    )
}

fn access_line(client: &Client, group: &Group, task: &Task) -> topi_core::Result<String> {
    let entries: Vec<String> =
        client.access(group, task)?.iter().map(|(who, rights)| format!("{who} {rights}")).collect();
    Ok(format!("Access to {}: {}", group.name, entries.join(", ")))
}

fn edit_access(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    app.start(
        Kind::Open,
        "Asking",
        |client, task| Ok((access_line(client, &group, task)?, group)),
        |app, (line, group)| {
            let submit = move |app: &mut App, text: &str| {
                let (who, rights) = text.trim().split_once(' ').unwrap_or((text.trim(), ""));
                let (group, who, rights) =
                    (group.clone(), who.to_owned(), rights.trim().to_owned());
                if who.is_empty() {
                    return Ok(());
                }
                ask_server(app, "Asking", move |client, task| {
                    client
                        .set_access(&group, &who, &rights, task)
                        .and_then(|()| access_line(client, &group, task))
                })
            };
            let mut prompt = Prompt::new("User and rights", "access", submit);
            prompt.note = Some(format!(
                "{line}. Type \"ann lrs\", \"ann +w\", or just \"ann\" to take all away."
            ));
            prompt.open(app)
        },
    )
}
