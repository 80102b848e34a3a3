//! SOUP packets and replies.

use std::path::PathBuf;

use topi_core::{Client, Task, expand_home};
use topi_model::ArticleSet;
use topi_model::text::counted;

use super::change;
use crate::app::{App, Outcome};
use crate::commands::composing::path_prompt;
use crate::commands::{files, groups};

fn brew(client: &Client, articles: &ArticleSet, task: &Task) -> topi_core::Result<String> {
    let count = client.brew_soup(articles, task)?;
    Ok(format!("{} put in the packet; G s p writes it", counted(count, "article")))
}

pub fn brew_groups(app: &mut App) -> Outcome {
    let groups = groups::targets(app)?;
    change(app, "Brewing", move |client, task| {
        let groups = client.refresh(&client.real_groups(&groups)?, task)?;
        let unread = groups.iter().map(|group| (group.id, group.marks.unread()));
        brew(client, &ArticleSet::from_groups(unread), task)
    })
}

pub fn add_articles(app: &mut App) -> Outcome {
    let articles: ArticleSet = files::targets(app)?.into_iter().collect();
    change(app, "Brewing", move |client, task| brew(client, &articles, task))
}

pub fn areas(app: &mut App) -> Outcome {
    change(app, "Reading", |client, task| {
        let areas = client.soup_areas(task)?;
        let counts: Vec<String> =
            areas.iter().map(|(name, count)| format!("{count} from {name}")).collect();
        Ok(format!(
            "The packet has {}",
            if areas.is_empty() { "nothing".into() } else { counts.join(", ") }
        ))
    })
}

fn packed((packet, count): (PathBuf, usize)) -> String {
    format!("{} packed in {}", counted(count as u64, "message"), packet.display())
}

pub fn pack(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let folder = expand_home(text.trim().as_ref());
        change(app, "Packing", move |client, task| client.pack_soup(&folder, task).map(packed))
    };
    path_prompt(app, "Folder for the packet", submit).text("~/").open(app)
}

pub fn pack_replies(app: &mut App) -> Outcome {
    change(app, "Packing", |client, task| client.pack_replies(task).map(packed))
}

pub fn send_replies(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let packet = expand_home(text.trim().as_ref());
        change(app, "Sending", move |client, task| {
            Ok(format!("{} sent", counted(client.send_replies(&packet, task)?, "message")))
        })
    };
    path_prompt(app, "Packet of replies", submit).text("~/").open(app)
}
