//! Groups that last, and so go in the configuration: feeds, folders and documents.

use std::cell::RefCell;
use std::path::Path;

use topi_core::exchanging::{DocType, NewFeed, add_named};
use topi_core::{Client, Error, Task, expand_home};
use topi_model::GroupName;
use topi_model::text::counted;
use topi_query::Completion;

use crate::app::{App, Outcome};
use crate::commands::composing::path_prompt;
use crate::commands::groups::containing;
use crate::commands::organising::change_config;
use crate::jobs::Kind;
use crate::overlay::Prompt;

pub fn feed(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let url = text.trim().to_owned();
        app.start(Kind::Open, "Fetching", move |client, _| client.look_at_feed(&url), name_feed)
    };
    Prompt::new("URL of the feed", "feed", submit).open(app)
}

fn name_feed(app: &mut App, feed: NewFeed) -> Outcome {
    let server = app.client.feed_server(None).map_err(|error| error.to_string())?;
    let (title, feed) = (feed.title(), RefCell::new(Some(feed)));
    let submit = move |app: &mut App, text: &str| {
        let group = GroupName::new(&server, text.trim());
        if group.name.is_empty() || app.client.feeds().iter().any(|(own, _)| *own == group) {
            return Err("Type a name that no other feed has".into());
        }
        let Some(feed) = feed.take() else { return Ok(()) };
        let (url, kept) = (feed.url.clone(), group.clone());
        app.start(
            Kind::Change,
            "Saving",
            move |client, _| client.keep_new_feed(&kept, feed),
            move |app, count| {
                let message = format!("Made {group}, with {}", counted(count as u64, "article"));
                change_config(app, message, Some(group.clone()), move |file| {
                    add_named(file, &group, "feeds", &url)
                })
            },
        )
    };
    Prompt::new("Name of the group", "group", submit).text(&title).open(app)
}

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
        let real = real.map_err(|error| Error::Failed(format!("cannot open {typed}: {error}")))?;
        check(client, &real, task).map(|()| real)
    };
    app.start(Kind::Open, "Opening", work, |app, path| {
        let server =
            app.client.free_server_name(&path.file_stem().unwrap_or_default().to_string_lossy());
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

pub fn directory(app: &mut App) -> Outcome {
    let check = |_: &Client, path: &Path, _: &Task| {
        let mut names = path.read_dir().into_iter().flatten().flatten().map(|it| it.file_name());
        if names.any(|name| name.as_encoded_bytes()[0].is_ascii_digit()) {
            return Ok(());
        }
        Err(Error::Usage(format!("{} has no numbered files; G D reads any folder", path.display())))
    };
    let submit = move |app: &mut App, path: &str| add_server(app, path, of_type("dir"), check);
    path_prompt(app, "Folder of numbered articles", submit).open(app)
}

pub fn document(app: &mut App) -> Outcome {
    fn types(_: &App, typed: &str) -> Completion {
        containing(typed, DocType::names().into_iter().map(String::from))
    }
    let ask_for_type = |app: &mut App, path: &str| {
        let path = path.to_owned();
        let submit = move |app: &mut App, name: &str| {
            let (mut settings, mut kind) = (of_type("doc"), DocType::Guess);
            if !name.trim().is_empty() {
                kind = name.trim().parse()?;
                settings.insert("doc-type".into(), name.trim().into());
            }
            add_server(app, &path, settings, |client, path, task| {
                client.open_document(&path.to_string_lossy(), kind, task).map(drop)
            })
        };
        Prompt::new("Its type (RET guesses)", "doc-type", submit).completing(types).open(app)
    };
    path_prompt(app, "Document", ask_for_type).open(app)
}
