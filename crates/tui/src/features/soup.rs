//! SOUP packets and replies.

use std::path::PathBuf;

use topi_core::{Client, Task};
use topi_model::ArticleSet;
use topi_model::text::counted;
use topi_system::paths::expand_home;

use super::groups;
use super::process_marks::target_set;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::prompts::path_prompt;

pub const FROM_GROUPS: Topic = Topic {
    title: "The diary and SOUP",
    modes: &[Mode::Group],
    commands: commands! {
        "soup-brew" ["G s b"] "gnus-group-brew-soup" "Put this group's unread articles in the SOUP packet" => brew_groups;
        "soup-areas" ["G s w"] "gnus-soup-save-areas" "Say what is in the SOUP packet" => areas;
        "soup-pack" ["G s p"] "gnus-soup-pack-packet" "Write the SOUP packet" => pack;
        "soup-pack-replies" ["G s r"] "nnsoup-pack-replies" "Write the packet of replies" => pack_replies;
        "soup-send-replies" ["G s s"] "gnus-soup-send-replies" "Send a packet of replies" => send_replies;
    },
};

pub const FROM_SUMMARY: Topic = Topic {
    title: "Digests, the diary and SOUP",
    modes: &[Mode::Summary],
    commands: commands! {
        "soup-add" ["O s"] "gnus-soup-add-article" "Put it in the SOUP packet" => add_articles;
    },
};

fn brew(client: &Client, articles: &ArticleSet, task: &Task) -> topi_core::Result<String> {
    let count = client.soup.add_articles(articles, task)?;
    Ok(format!("{} put in the packet; G s p writes it", counted(count, "article")))
}

fn brew_groups(app: &mut App) -> Outcome {
    let groups = groups::targets(app)?;
    app.start_and_say(Kind::Change, "Brewing", move |client, task| {
        let groups = client.mirror.refresh(&client.virtual_groups.real_groups(&groups)?, task)?;
        let unread = groups.iter().map(|group| (group.id, group.marks.unread()));
        brew(client, &ArticleSet::from_groups(unread), task)
    })
}

fn add_articles(app: &mut App) -> Outcome {
    let articles = target_set(app)?;
    app.start_and_say(Kind::Change, "Brewing", move |client, task| brew(client, &articles, task))
}

fn areas(app: &mut App) -> Outcome {
    app.start_and_say(Kind::Change, "Reading", |client, task| {
        let areas = client.soup.areas(task)?;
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

fn pack(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let folder = expand_home(text.trim().as_ref());
        app.start_and_say(Kind::Change, "Packing", move |client, task| {
            client.soup.pack(&folder, task).map(packed)
        })
    };
    path_prompt(app, "Folder for the packet", submit).text("~/").open(app)
}

fn pack_replies(app: &mut App) -> Outcome {
    app.start_and_say(Kind::Change, "Packing", |client, task| {
        client.soup.pack_replies(task).map(packed)
    })
}

fn send_replies(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let packet = expand_home(text.trim().as_ref());
        app.start_and_say(Kind::Change, "Sending", move |client, task| {
            Ok(format!("{} sent", counted(client.soup_replies.send(&packet, task)?, "message")))
        })
    };
    path_prompt(app, "Packet of replies", submit).text("~/").open(app)
}
