//! Groups on their servers: making, renaming, deleting and describing them, and who may use them.

use topi_core::flows::folder::{Deletion, Mail};
use topi_core::services::config_editor::SERVER;
use topi_core::{Capability, Client, Definition, Group, Selection, Task};
use topi_model::GroupName;
use topi_model::text::{counted, safe_line, width};

use super::config::{Screen, change_config, edit_entry};
use super::groups::Change;
use super::{groups, servers};
use crate::app::App;
use crate::choices::{Fetch, Show};
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

const DESCRIPTION_COLUMN: usize = 32;

pub const FOLDERS: Topic = Topic {
    title: "Groups on their server",
    modes: &[Mode::Group],
    commands: commands! {
        "describe-group" ["C-c C-d", "H d"] "gnus-group-describe-group" "Say what the group is for; C-u: ask the server again" => |app| describe(app, app.groups.current()?.clone());
        "describe-all-groups" ["M-d"] "gnus-group-describe-all-groups" "List what every news group is for" => describe_all;
        "read-ephemeral-group" ["G M"] "gnus-group-read-ephemeral-group" "Read a group, URL or path without subscribing" => read_ephemeral;
        "read-debian-bug" [] "gnus-read-ephemeral-debian-bug-group" "Fetch a Debian bug report and read it" => |app| read_bug(app, "Debian", app.client.config.groups.debian_bug_url.clone());
        "read-emacs-bug" [] "gnus-read-ephemeral-emacs-bug-group" "Fetch an Emacs bug report and read it" => |app| read_bug(app, "Emacs", app.client.config.groups.emacs_bug_url.clone());
        "edit-group-server" ["G e", "M-e"] "gnus-group-edit-group-method" "Edit the settings of this group's server" => edit_server;
        "make-group" ["G m"] "gnus-group-make-group" "Make a folder, or add a news group by name or URL" => make;
        "rename-group" ["G r"] "gnus-group-rename-group" "Rename this folder or saved search" => rename;
        "delete-group" ["G DEL"] "gnus-group-delete-group" "Delete this saved search or folder; C-u: with mail" => |app| delete(app, app.groups.current()?.clone());
        "edit-access" ["G l"] "gnus-group-nnimap-edit-acl" "See and set who may use this IMAP folder" => edit_access;
    },
};

pub fn described(name: &GroupName, description: &str) -> String {
    format!("{name}: {}", if description.is_empty() { "no description" } else { description })
}

pub fn describe(app: &mut App, group: Group) -> Outcome {
    if let Some(view) = &group.view {
        let what = match &view.definition {
            Some(Definition { message_ids: Some(_), .. }) => "a fixed list".into(),
            Some(Definition { score_file: Some(file), .. }) => format!("what {file} raises"),
            Some(Definition { function: Some(call), .. }) => {
                format!("what {} names", call.join(" "))
            }
            Some(Definition { query, .. }) if !view.is_combined() => query.clone(),
            _ => "everything".into(),
        };
        app.say(format!(
            "{}: {what}, in {}",
            group.name,
            counted(view.scope.len() as u64, "group")
        ));
        return Ok(());
    }
    let afresh = app.typing.prefix.is_given();
    app.start_and_say(Kind::Ask, "Asking", move |client, task| {
        if afresh {
            client.mirror.newsgroups().directory(&group.name.server, true, task)?;
        }
        let (description, parameters) = (
            client.mirror.newsgroups().description(&group, task)?,
            client.layout.parameters(&group.name),
        );
        let comment = parameters.text("comment").filter(|_| description.is_empty());
        Ok(described(&group.name, comment.unwrap_or(&description)))
    })
}

fn describe_all(app: &mut App) -> Outcome {
    groups::with_catalogue(
        app,
        if app.typing.prefix.is_given() { Fetch::Afresh } else { Fetch::Cached },
        |app| {
            let entries =
                app.groups.catalogue().iter().filter(|(_, entry)| !entry.description.is_empty());
            let lines: Vec<_> = entries
                .map(|(name, entry)| {
                    let (name, text) = (name.to_string(), safe_line(&entry.description));
                    let gap = " ".repeat(DESCRIPTION_COLUMN.saturating_sub(width(&name)));
                    format!("{}{gap} {text}", safe_line(&name)).into()
                })
                .collect();
            if lines.is_empty() {
                Err("No server describes its groups".into())
            } else {
                app.show_lines("Descriptions", lines)
            }
        },
    )
}

fn read_ephemeral(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        groups::enter_source(app, text.trim().into(), None, Show::Summary)
    };
    Prompt::new("Group, URL or path", "group", submit).completing(groups::complete_group).open(app)
}

fn read_bug(app: &mut App, tracker: &'static str, url: String) -> Outcome {
    let submit = move |app: &mut App, text: &str| {
        let number =
            text.trim().trim_start_matches('#').parse().map_err(|_| "Type the bug's number")?;
        let url = url.clone();
        let work = move |client: &Client, task: &Task| {
            client.sources.open_bug(tracker, &url, number, task)
        };
        app.start(Kind::Open, "Fetching", work, |app, group| {
            app.enter(group.id, Some(Selection::All), Show::Summary)
        })
    };
    Prompt::new(format!("{tracker} bug"), "bug", submit).open(app)
}

fn edit_server(app: &mut App) -> Outcome {
    let name = app.groups.current()?.name.clone();
    edit_entry(app, SERVER, name.server.clone(), None, Screen::Groups(Some(name.to_string())))
}

fn make_folder(app: &mut App, name: GroupName) -> Outcome {
    let work = move |client: &Client, task: &Task| {
        client.mirror.create_group(&name, task)?;
        let group = client.sources.resolve_one(name.to_string().as_ref(), task)?;
        client.mirror.refresh(&[group], task).map(|mut groups| groups.remove(0))
    };
    app.start(Kind::Ask, "Making", work, |app, group| {
        app.say(format!("Made {}", group.name));
        match app.groups.enclosing_topic() {
            Some(_) => groups::place_here(app, Change::default(), &group, group.level, None),
            None => Ok(()),
        }
    })
}

fn make_named(app: &mut App, text: &str) -> Outcome {
    let (name, settings) = match app.client.sources.news_group_at(text) {
        Some(found) => found?,
        None => (GroupName::parse(text).ok_or("Type SERVER:NAME, or nntp://HOST/GROUP")?, None),
    };
    let is_news = app
        .client
        .mirror
        .servers
        .shown()
        .iter()
        .any(|it| it.name == name.server && it.has(Capability::News));
    match settings {
        Some(settings) => {
            let (server, message) =
                (name.server.clone(), format!("Added the server {}", name.server));
            change_config(app, message, Some(name), move |file| {
                file.add(SERVER, &server, &settings)
            })
        }
        None if is_news => groups::subscribe_to(app, name.to_string()),
        None => make_folder(app, name),
    }
}

fn make(app: &mut App) -> Outcome {
    let list = &app.groups;
    let (above, onward) = list.lines().split_at(list.cursor);
    let nearest = onward.iter().chain(above.iter().rev()).find_map(|line| list.name_of(line.item));
    let start = nearest.map(|name| format!("{}:", name.server)).unwrap_or_default();
    Prompt::new("New group", "group", |app, text| make_named(app, text.trim()))
        .text(&start)
        .open(app)
}

fn rename(app: &mut App) -> Outcome {
    let group = app.groups.current()?.clone();
    let old = group.name.name.clone();
    let submit = move |app: &mut App, text: &str| {
        let (group, name) = (group.clone(), text.trim().to_owned());
        app.start_and_say(Kind::Ask, "Renaming", move |client, task| {
            client.folders.rename_group(&group, &name, task).map(|()| format!("Renamed to {name}"))
        })
    };
    Prompt::new("Rename to", "group", submit).text(&old).open(app)
}

pub fn delete(app: &mut App, group: Group) -> Outcome {
    if group.is_news() {
        return Err("Only its server can delete a news group; C-k takes it off the list".into());
    }
    let with_mail = app.typing.prefix.is_given();
    // Deleting from inside a trash is final.
    let mail = if group.is_trash() { Mail::ForGood } else { Mail::ToTrash };
    let plan = move |client: &Client, task: &Task| Deletion::plan(client, group, mail, task);
    app.start(Kind::Open, "Listing", plan, move |app, deletion| {
        if deletion.articles() > 0 && !with_mail {
            let articles = counted(deletion.articles(), "article");
            let advice = "C-u G DEL deletes them too, and C-k only hides the group";
            return Err(format!("It has {articles}; {advice}").into());
        }
        app.confirm(deletion.question(), |app| carry_out(app, deletion))
    })
}

fn carry_out(app: &mut App, deletion: Deletion) -> Outcome {
    let name = deletion.group.name.clone();
    let work = move |client: &Client, task: &Task| deletion.carry_out(client, task);
    app.start(Kind::Ask, "Deleting", work, move |app, ()| {
        servers::forget_group(app, &name);
        app.say(format!("Deleted {name}"));
        Ok(())
    })
}

fn access_line(client: &Client, group: &Group, task: &Task) -> topi_core::Result<String> {
    let entries: Vec<String> = client
        .folders
        .access(group, task)?
        .iter()
        .map(|(who, rights)| format!("{who} {rights}"))
        .collect();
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
                app.start_and_say(Kind::Ask, "Asking", move |client, task| {
                    client
                        .folders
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
