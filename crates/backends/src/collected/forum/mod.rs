//! Web forums as groups. Their posts become messages, which are kept like the items of a feed.
//!
//! A fetch makes as many requests as the forum allows in a minute, and never waits for more. What
//! is left to do is noted, and the next fetch goes on from there.

mod allowance;
pub mod discourse;
pub mod hacker_news;
mod site;
pub(crate) mod types;

use std::collections::BTreeMap;

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use topi_mime::Message;
use topi_model::{Cancelled, Control};
use topi_net::Credentials;
use topi_system::Temporary;
use xxhash_rust::xxh3::xxh3_64;

use self::site::Site;
use super::hosts::Pause;
use super::{Collected, Origin};
use crate::Stored;
use crate::error::{Error, Result};
use crate::message_builder::MessageBuilder;

/// The root and the nearest ancestors of a post.
const MAX_REFERENCES: usize = 12;

#[derive(Debug, thiserror::Error)]
pub enum ForumError {
    #[error(transparent)]
    Paused(Pause),
    #[error("the forum's rate limit leaves the rest for a later check")]
    Unfinished,
    /// With what the forum has to say, after a colon.
    #[error("the forum answers {status}{reason}")]
    Status { status: u16, reason: String },
    #[error("the forum redirects to {0}; if it has moved there, change its url")]
    Moved(String),
    #[error("the forum redirects without end")]
    Redirects,
    #[error("the reply is not what this type of forum gives, at line {}, column {}; check the url", .0.line(), .0.column())]
    Malformed(#[source] serde_json::Error),
    #[error("the forum has no such list or item; check the url and the group")]
    Missing,
    #[error("{0}")]
    Unpostable(&'static str),
}

impl Temporary for ForumError {
    fn is_temporary(&self) -> bool {
        matches!(
            self,
            Self::Paused(_) | Self::Unfinished | Self::Status { status: 408 | 500.., .. }
        )
    }
}

/// How answers get to a forum.
#[derive(Clone, Debug, PartialEq)]
pub enum Answers {
    /// Through [`Collected::post_to_forum`].
    Posted,
    /// To this address.
    Mailed(String),
    /// With what the user can do about it.
    Impossible(&'static str),
}

/// What has become of a post that the forum has taken.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Posted {
    Published,
    AwaitsModerator,
}

#[derive(Clone, Copy)]
enum Software {
    Discourse,
    HackerNews,
}

pub(super) struct Forum {
    software: Software,
    site: Site,
    answers: Answers,
    /// How many threads a group starts with.
    threads: usize,
}

/// How far a group has been fetched.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Progress {
    /// The forum and the list that this is of.
    source: String,
    /// When the group last got a share of the requests, in milliseconds since 1970.
    served: i64,
    discourse: discourse::Progress,
    hacker_news: hacker_news::Progress,
}

/// A post on its way to being a message.
struct Post<'a> {
    id: String,
    /// The root first.
    ancestors: Vec<String>,
    title: &'a str,
    author: &'a str,
    /// It tells authors apart, and takes no mail.
    address: String,
    date: Option<i64>,
    page: String,
    html: String,
}

/// Messages, each with its Message-ID.
type Harvest = Vec<(String, Stored)>;

impl Post<'_> {
    fn add_to(self, harvest: &mut Harvest) {
        let arrival = Timestamp::now().as_second();
        let prefix = if self.ancestors.is_empty() { "" } else { "Re: " };
        let bytes = MessageBuilder::default()
            .author(self.author, Some(&self.address))
            .text("Subject", &format!("{prefix}{}", self.title))
            .date(self.date.unwrap_or(arrival))
            .plain("Message-ID", &self.id)
            .plain("References", &self.ancestors.join(" "))
            .plain("Archived-At", &format!("<{}>", self.page))
            .with_html(&self.html);
        harvest.push((self.id, Stored { bytes, arrival }));
    }
}

/// The ancestors for a post under `parent`, the root first. `parents` has those of other posts.
fn lineage(root: u64, parent: u64, parents: &BTreeMap<u64, u64>) -> Vec<u64> {
    let upwards = std::iter::successors(Some(parent), |post| parents.get(post).copied());
    let mut line = Vec::from_iter(upwards.take_while(|&it| it != root).take(MAX_REFERENCES - 1));
    line.push(root);
    line.reverse();
    line
}

/// Whether a failure is that of one thread, so that others are still worth asking for.
fn is_local(error: &Error) -> bool {
    matches!(
        error,
        Error::Forum(ForumError::Malformed(_) | ForumError::Status { .. } | ForumError::Redirects)
            | Error::Net(topi_net::Error::Protocol(_))
    )
}

impl Forum {
    pub fn url(&self) -> &str {
        self.site.base.as_str()
    }
}

impl Collected {
    fn forum(&self) -> Option<&Forum> {
        if let Origin::Forum { forum, .. } = &self.origin { Some(forum) } else { None }
    }

    /// `None` unless this is a forum.
    pub fn forum_answers(&self) -> Option<&Answers> {
        Some(&self.forum()?.answers)
    }

    /// Where the API key comes from, for a forum that has one.
    pub fn forum_credentials(&self) -> Option<std::sync::Arc<Credentials>> {
        self.forum()?.site.credentials()
    }

    /// Tries the API key, and says whose it is. `None` unless this is a forum with one.
    pub fn try_forum_key(&self, control: &Control) -> Result<Option<String>> {
        let forum = self.forum().filter(|it| it.answers == Answers::Posted);
        forum.map(|forum| discourse::whose_key(&forum.site, control)).transpose()
    }

    /// Posts an answer, or starts a topic in the group that `Newsgroups` names. `commit` is called
    /// at the last moment at which it has certainly not gone.
    pub fn post_to_forum(
        &self,
        message: &Message,
        commit: &mut dyn FnMut() -> Result<(), Cancelled>,
        control: &Control,
    ) -> Result<Posted> {
        let forum = self.forum().filter(|it| it.answers == Answers::Posted);
        let forum =
            forum.ok_or(ForumError::Unpostable("this server has no API key to post with"))?;
        let group = message.head().text("newsgroups").unwrap_or_default();
        let source = self.wanted.read().get(group.trim()).cloned();
        let source =
            source.ok_or(ForumError::Unpostable("Newsgroups must name one group of this forum"))?;
        discourse::post(&forum.site, &source, message, commit, control)
    }

    /// Groups are fetched in the order of this time, so that a rate limit starves none of them.
    pub(super) fn last_served(&self, group: &str) -> i64 {
        self.notes(group).ok().and_then(|notes| notes.forum).map_or(0, |it| it.served)
    }

    /// What has come is kept even if the fetch then fails.
    pub(super) fn fetch_forum(
        &self,
        forum: &Forum,
        group: &str,
        source: &str,
        control: &Control,
    ) -> Result<usize> {
        let whole_source = format!("{}{source}", forum.url());
        let noted = self.notes(group)?.forum.filter(|it| it.source == whole_source);
        let mut progress =
            noted.unwrap_or(Progress { source: whole_source, ..Progress::default() });
        let mut harvest = Harvest::new();
        let outcome = match forum.software {
            Software::Discourse => progress.discourse.fetch(forum, source, &mut harvest, control),
            Software::HackerNews => {
                progress.hacker_news.fetch(forum, source, &mut harvest, control)
            }
        };
        if !harvest.is_empty() || !matches!(outcome, Err(Error::Forum(ForumError::Unfinished))) {
            progress.served = Timestamp::now().as_millisecond();
        }
        if outcome.is_err() && harvest.is_empty() && !self.has_fetched(group) {
            return outcome.map(|()| 0);
        }
        let added = self.collect(group, |notes| {
            notes.forum = Some(progress);
            harvest.retain(|(id, _)| notes.seen.insert(xxh3_64(id.as_bytes())));
            harvest.into_iter().map(|(_, message)| message).collect()
        })?;
        outcome.map(|()| added)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lineage_has_the_root_and_the_nearest_and_survives_a_loop() {
        let chain = BTreeMap::from_iter((2..50).map(|post| (post, post - 1)));
        assert_eq!(lineage(1, 1, &chain), [1]);
        assert_eq!(lineage(1, 3, &chain), [1, 2, 3]);
        assert_eq!(lineage(1, 49, &chain)[..3], [1, 39, 40]);
        assert_eq!(lineage(1, 2, &BTreeMap::from([(2, 3), (3, 2)])).len(), MAX_REFERENCES);
    }
}
