//! Subscribing to a feed.

use std::cell::RefCell;

use topi_core::services::feeds::{NewFeed, add_named};
use topi_model::GroupName;
use topi_model::text::counted;

use super::config::change_config;
use crate::app::App;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::overlay::Prompt;

pub const FEEDS: Topic = Topic {
    title: "Feeds, documents and archives",
    modes: &[Mode::Group],
    commands: commands! {
        "make-feed-group" ["G R"] "gnus-group-make-rss-group" "Subscribe to an RSS, Atom or JSON feed" => feed;
    },
};

fn feed(app: &mut App) -> Outcome {
    let submit = |app: &mut App, text: &str| {
        let url = text.trim().to_owned();
        app.start(Kind::Open, "Fetching", move |client, _| client.feeds.look_at(&url), name_feed)
    };
    Prompt::new("URL of the feed", "feed", submit).open(app)
}

fn name_feed(app: &mut App, feed: NewFeed) -> Outcome {
    let server = app.client.feeds.server(None)?;
    let (title, feed) = (feed.title(), RefCell::new(Some(feed)));
    let submit = move |app: &mut App, text: &str| {
        let group = GroupName::new(&server, text.trim());
        if group.name.is_empty() || app.client.feeds.all().iter().any(|(own, _)| *own == group) {
            return Err("Type a name that no other feed has".into());
        }
        let Some(feed) = feed.take() else { return Ok(()) };
        let (url, kept) = (feed.url.clone(), group.clone());
        app.start(
            Kind::Change,
            "Saving",
            move |client, _| client.feeds.keep_new(&kept, feed),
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
