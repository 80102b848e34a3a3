//! Reading digests, other documents and folders as groups, for the moment or for good.

use std::path::Path;

use topi_core::services::documents::DocType;
use topi_core::{Client, Group, Selection, Task};
use topi_model::{ArticleId, GroupName};
use topi_query::Completion;
use topi_system::paths::expand_home;

use super::config::change_config;
use super::groups::containing;
use super::process_marks::with_targets;
use crate::app::App;
use crate::choices::Show;
use crate::error::{JobError, Outcome};
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;
use crate::prompts::path_prompt;

pub const FROM_GROUPS: Topic = Topic {
    title: "Feeds, documents and archives",
    modes: &[Mode::Group],
    commands: commands! {
        "make-directory-group" ["G d"] "gnus-group-make-directory-group" "Make a group of a folder of numbered articles" => directory;
        "make-document-group" ["G f"] "gnus-group-make-doc-group" "Make a group of a digest, mbox or other document" => document;
        "enter-directory" ["G D"] "gnus-group-enter-directory" "Read any folder as a group" => folder;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Digests, the diary and SOUP",
    modes: &[Mode::Summary],
    commands: commands! {
        "enter-digest" ["C-d", "A D"] "gnus-summary-enter-digest-group" "Open what it holds as a group; C-u: as a digest" => digest;
        "read-documents" ["C-M-d"] "gnus-summary-read-document" "Open those in all the marked articles as one group" => |app| with_targets(app, documents);
    },
};

/// Adds a server for `path`, called after it, once `check` has found the path fit.
fn add_server(
    app: &mut App,
    path: &str,
    mut settings: toml::Table,
    check: impl FnOnce(&Client, &Path, &Task) -> topi_core::Result<()> + Send + 'static,
) -> Outcome {
    let typed = path.trim().to_owned();
    let work = move |client: &Client, task: &Task| {
        let real = expand_home(typed.as_ref()).canonicalize();
        let real = real.map_err(|source| JobError::Open { typed, source })?;
        check(client, &real, task).map(|()| real)
    };
    app.start(Kind::Open, "Opening", work, |app, path| {
        let server = app
            .client
            .mirror
            .servers
            .free_name(&path.file_stem().unwrap_or_default().to_string_lossy());
        let group = GroupName::new(&server, "INBOX");
        settings.insert("path".into(), path.to_str().ok_or("The path is not UTF-8")?.into());
        change_config(app, format!("Made {group}"), Some(group), move |file| {
            file.add("server", &server, &settings)
        })
    })
}

fn of_type(kind: &str) -> toml::Table {
    toml::Table::from_iter([("type".into(), kind.into())])
}

fn directory(app: &mut App) -> Outcome {
    let check = |_: &Client, path: &Path, _: &Task| {
        let mut names = path.read_dir().into_iter().flatten().flatten().map(|it| it.file_name());
        if names.any(|name| name.as_encoded_bytes()[0].is_ascii_digit()) {
            return Ok(());
        }
        Err(JobError::NoNumberedFiles(path.into()).into())
    };
    let submit = move |app: &mut App, path: &str| add_server(app, path, of_type("dir"), check);
    path_prompt(app, "Folder of numbered articles", submit).open(app)
}

fn document(app: &mut App) -> Outcome {
    fn types(_: &App, typed: &str) -> Completion {
        containing(typed, DocType::names().into_iter().map(String::from))
    }
    let ask_for_type = |app: &mut App, path: &str| {
        let path = path.to_owned();
        let submit = move |app: &mut App, name: &str| {
            let (mut settings, mut kind) = (of_type("doc"), DocType::Guess);
            if !name.trim().is_empty() {
                kind = name.trim().parse::<DocType>().map_err(|error| error.to_string())?;
                settings.insert("doc-type".into(), name.trim().into());
            }
            add_server(app, &path, settings, |client, path, task| {
                client.documents.open_document(&path.to_string_lossy(), kind, task).map(drop)
            })
        };
        Prompt::new("Its type (RET guesses)", "doc-type", submit).completing(types).open(app)
    };
    path_prompt(app, "Document", ask_for_type).open(app)
}

/// Enters a group that is made for the moment.
pub fn enter(
    app: &mut App,
    open: impl FnOnce(&Client, &Task) -> topi_core::Result<Group> + Send + 'static,
) -> Outcome {
    app.start(Kind::Open, "Opening", open, |app, group| {
        app.enter(
            group.id,
            Some(Selection::All),
            if group.marks.present.len() == 1 { Show::Article } else { Show::Summary },
        )
    })
}

fn digest(app: &mut App) -> Outcome {
    let kind = if app.typing.prefix.is_given() { DocType::Digest } else { DocType::Guess };
    let id = app.visit()?.current()?.id;
    enter(app, move |client, task| client.documents.open_inside(&[id], &kind, task))
}

fn documents(app: &mut App, ids: Vec<ArticleId>) -> Outcome {
    enter(app, move |client, task| client.documents.open_inside(&ids, &DocType::Guess, task))
}

fn folder(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let path = text.trim().to_owned();
        enter(app, move |client, task| client.documents.open_folder(&path, task))
    };
    path_prompt(app, "Read the folder", submit).open(app)
}
