//! Groups for the moment: digests, folders, and threads in an archive.

use topi_core::exchanging::{DocType, add_named};
use topi_core::{Client, Group, Selection, Task};
use topi_model::GroupName;

use crate::app::{App, Outcome};
use crate::commands::composing::path_prompt;
use crate::commands::files;
use crate::commands::organising::change_config;
use crate::jobs::Kind;
use crate::overlay::Prompt;

fn enter(
    app: &mut App,
    open: impl FnOnce(&Client, &Task) -> topi_core::Result<Group> + Send + 'static,
) -> Outcome {
    app.start(Kind::Open, "Opening", open, |app, group| {
        app.enter(group.id, Some(Selection::All), group.marks.present.len() == 1)
    })
}

pub fn digest(app: &mut App) -> Outcome {
    let kind = if app.typing.prefix.is_given() { DocType::Digest } else { DocType::Guess };
    let id = app.visit()?.current()?.id;
    enter(app, move |client, task| client.open_inside(&[id], &kind, task))
}

pub fn documents(app: &mut App) -> Outcome {
    let ids = files::targets(app)?;
    enter(app, move |client, task| client.open_inside(&ids, &DocType::Guess, task))
}

pub fn folder(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let path = text.trim().to_owned();
        enter(app, move |client, task| client.open_folder(&path, task))
    };
    path_prompt(app, "Read the folder", submit).open(app)
}

const NO_ARCHIVE: &str = "That takes a server with type = \"public-inbox\"; a URL does not";

pub fn archive(app: &mut App) -> Outcome {
    if app.typing.prefix.is_given() {
        return keep_search(app);
    }
    let submit = |app: &mut App, text: &str| {
        let wanted = text.trim().to_owned();
        if wanted.starts_with("https://") || wanted.starts_with("http://") {
            return enter(app, move |client, task| client.resolve_one(wanted.as_ref(), task));
        }
        let (_, archive) = app.client.first_archive().ok_or(NO_ARCHIVE)?;
        enter(app, move |client, task| client.open_archive(&archive, &wanted, task))
    };
    let label = match app.client.first_archive() {
        Some((server, _)) => format!("URL, or Message-ID or search on {server}"),
        None => "URL of the thread".into(),
    };
    Prompt::new(label, "archive", submit).open(app)
}

fn keep_search(app: &mut App) -> Outcome {
    let (server, _) = app.client.first_archive().ok_or(NO_ARCHIVE)?;
    let label = format!("Message-ID or search to follow on {server}");
    let submit = move |app: &mut App, wanted: &str| {
        let (server, search) = (server.clone(), wanted.trim().to_owned());
        let submit = move |app: &mut App, name: &str| {
            let (group, search) = (GroupName::new(&server, name.trim()), search.clone());
            change_config(
                app,
                format!("Made {group}; g fetches it"),
                Some(group.clone()),
                move |file| add_named(file, &group, "searches", &search),
            )
        };
        Prompt::new("Name of the group", "group", submit).text(wanted.trim()).open(app)
    };
    Prompt::new(label, "archive", submit).open(app)
}
