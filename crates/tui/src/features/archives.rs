//! Threads and searches in a public-inbox archive.

use topi_core::services::feeds::add_named;
use topi_model::GroupName;

use super::config::change_config;
use super::documents::enter;
use crate::app::App;
use crate::error::Outcome;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const ARCHIVES: Topic = Topic {
    title: "Feeds, documents and archives",
    modes: &[Mode::Group],
    commands: commands! {
        "search-archive" ["G w"] "gnus-group-make-web-group" "Open a public-inbox thread or search; C-u: keep it" => archive;
    },
};

const NO_ARCHIVE: &str = "That takes a server with type = \"public-inbox\"; a URL does not";

fn archive(app: &mut App) -> Outcome {
    if app.typing.prefix.is_given() {
        return keep_search(app);
    }
    let submit = |app: &mut App, text: &str| {
        let wanted = text.trim().to_owned();
        if wanted.starts_with("https://") || wanted.starts_with("http://") {
            return enter(app, move |client, task| {
                client.sources.resolve_one(wanted.as_ref(), task)
            });
        }
        let (_, archive) = app.client.documents.first_archive().ok_or(NO_ARCHIVE)?;
        enter(app, move |client, task| client.documents.open_archive(&archive, &wanted, task))
    };
    let label = match app.client.documents.first_archive() {
        Some((server, _)) => format!("URL, or Message-ID or search on {server}"),
        None => "URL of the thread".into(),
    };
    Prompt::new(label, "archive", submit).open(app)
}

fn keep_search(app: &mut App) -> Outcome {
    let (server, _) = app.client.documents.first_archive().ok_or(NO_ARCHIVE)?;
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
