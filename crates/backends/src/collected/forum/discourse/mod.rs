//! Discourse. A list tells which topics have changed, and each of those which posts it has.

mod posting;

use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use topi_model::Control;
use url::Url;

pub(super) use self::posting::{post, whose_key};
use super::site::{Errand, Site};
use super::{Forum, ForumError, Harvest, Post, is_local, lineage};
use crate::collected::markup::self_contained;
use crate::error::{Error, Result};

/// The most that Discourse gives at a time.
const POSTS_PER_REQUEST: usize = 20;
/// A cache may give a topic as it was a minute before the list.
const STALE_SECONDS: u64 = 120;
/// The type of notes such as "closed this topic".
const SMALL_ACTION: u8 = 3;

/// What a group shows.
#[derive(Debug, PartialEq)]
pub(super) enum Source<'a> {
    Latest,
    /// With its path, and its id.
    Category(&'a str, u64),
    Tag(&'a str),
    Topic(u64),
}

impl<'a> Source<'a> {
    /// `path` is that of the page in a browser.
    pub fn parse(path: &'a str) -> Option<Self> {
        let words = Vec::from_iter(path.split('/'));
        let is_plain = |word: &&str| {
            !word.is_empty() && word.chars().all(|c| c.is_alphanumeric() || "-_%".contains(c))
        };
        match words[..] {
            _ if !words.iter().all(is_plain) => None,
            ["latest"] => Some(Self::Latest),
            ["c", .., id] => Some(Self::Category(path, id.parse().ok()?)),
            ["tag", _, ..] => Some(Self::Tag(path)),
            ["t", first, ref rest @ ..] => {
                first.parse().ok().or_else(|| rest.first()?.parse().ok()).map(Self::Topic)
            }
            _ => None,
        }
    }
}

#[derive(Deserialize)]
struct Listing {
    topic_list: TopicList,
}

#[derive(Deserialize)]
struct TopicList {
    topics: Vec<Listed>,
    more_topics_url: Option<String>,
}

#[derive(Deserialize)]
struct Listed {
    id: u64,
    bumped_at: Option<String>,
    pinned: Option<bool>,
    highest_post_number: Option<u64>,
    posts_count: Option<u64>,
}

#[derive(Deserialize)]
struct TopicView {
    title: Option<String>,
    post_stream: PostStream,
}

#[derive(Deserialize)]
struct PostStream {
    posts: Vec<ApiPost>,
    /// The ids of all the posts. A topic with many thousands has none.
    stream: Option<Vec<u64>>,
}

#[derive(Deserialize)]
struct ApiPost {
    id: u64,
    post_number: u64,
    reply_to_post_number: Option<u64>,
    post_type: Option<u8>,
    username: Option<String>,
    name: Option<String>,
    created_at: Option<String>,
    cooked: Option<String>,
    hidden: Option<bool>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Topic {
    /// Its highest post number and its count of posts, when it was last listed.
    listed_as: (u64, u64),
    /// When it was listed with posts that have yet to come.
    due_since: Option<i64>,
    /// The id of each post that has been dealt with, by its number.
    ids: BTreeMap<u64, u64>,
    /// By number, for the posts that answer another than the first.
    parents: BTreeMap<u64, u64>,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Progress {
    /// Every topic that was active before this time has been listed.
    listed_until: Option<i64>,
    /// For a listing that was cut short: its next page, and the newest time on its first.
    listing: Option<(u32, i64)>,
    topics: BTreeMap<u64, Topic>,
}

fn seconds(time: Option<&str>) -> Option<i64> {
    time?.parse().ok().map(Timestamp::as_second)
}

/// As Discourse's own mail has it.
fn message_id(post: u64, base: &Url) -> String {
    format!("<discourse/post/{post}@{}>", base.host_str().unwrap_or_default())
}

impl Topic {
    fn take(
        &mut self,
        id: u64,
        title: &str,
        mut posts: Vec<ApiPost>,
        base: &Url,
        harvest: &mut Harvest,
    ) {
        posts.sort_by_key(|post| post.post_number);
        for post in posts {
            let number = post.post_number;
            // A post that is hidden may be shown again, and is then still new.
            if (post.hidden == Some(true) && number > 1)
                || self.ids.insert(number, post.id) == Some(post.id)
                || post.post_type == Some(SMALL_ACTION)
            {
                continue;
            }
            let parent = post.reply_to_post_number.filter(|parent| (2..number).contains(parent));
            self.parents.extend(parent.map(|parent| (number, parent)));
            let line = lineage(1, parent.unwrap_or(1), &self.parents);
            let ancestors =
                line.iter().filter(|&&it| it != number).filter_map(|it| self.ids.get(it));
            let user = post.username.as_deref().unwrap_or("unknown");
            let page = format!("{base}t/{id}/{number}");
            Post {
                id: message_id(post.id, base),
                ancestors: ancestors.map(|&ancestor| message_id(ancestor, base)).collect(),
                title,
                author: post.name.as_deref().filter(|it| !it.trim().is_empty()).unwrap_or(user),
                address: format!("{user}@{}.invalid", base.host_str().unwrap_or_default()),
                date: seconds(post.created_at.as_deref()),
                html: self_contained(
                    post.cooked.as_deref().unwrap_or_default(),
                    Url::parse(&page).as_ref().unwrap_or(base),
                ),
                page,
            }
            .add_to(harvest);
        }
    }

    fn fetch(
        &mut self,
        id: u64,
        site: &Site,
        harvest: &mut Harvest,
        control: &Control,
    ) -> Result<()> {
        let get = |path: String| site.get::<TopicView>(&path, Errand::Fetching, control);
        let TopicView { title, post_stream } = get(format!("t/{id}.json"))?;
        let title = title.unwrap_or_default();
        self.take(id, &title, post_stream.posts, &site.base, harvest);
        let Some(mut missing) = post_stream.stream else {
            // This gives the posts around a number, and the last ones for a number past the end.
            let mut last = self.ids.keys().next_back().copied().unwrap_or(0);
            loop {
                let posts =
                    get(format!("t/{id}/{}.json", last.saturating_add(1)))?.post_stream.posts;
                let highest = posts.iter().map(|post| post.post_number).max().unwrap_or(0);
                self.take(id, &title, posts, &site.base, harvest);
                if highest <= last {
                    return Ok(());
                }
                last = highest;
            }
        };
        let known = BTreeSet::from_iter(self.ids.values().copied());
        missing.retain(|post| !known.contains(post));
        for batch in missing.chunks(POSTS_PER_REQUEST) {
            let query = Vec::from_iter(batch.iter().map(|post| format!("post_ids%5B%5D={post}")));
            let posts = get(format!("t/{id}/posts.json?{}", query.join("&")))?.post_stream.posts;
            self.take(id, &title, posts, &site.base, harvest);
        }
        Ok(())
    }
}

impl Progress {
    /// Notes which topics are due. A topic only ever moves to the top of the list, so one that
    /// is read in several goes has no gaps.
    fn list(&mut self, path: &str, forum: &Forum, control: &Control) -> Result<()> {
        loop {
            let (page, mut newest) = self.listing.unwrap_or((0, self.listed_until.unwrap_or(0)));
            let path = format!("{path}.json?order=activity&page={page}");
            let list = forum.site.get::<Listing>(&path, Errand::Fetching, control)?.topic_list;
            let mut is_over = list.more_topics_url.is_none() || list.topics.is_empty();
            for listed in list.topics {
                let bumped = seconds(listed.bumped_at.as_deref()).unwrap_or_default();
                if page == 0 {
                    newest = newest.max(bumped);
                }
                let is_beyond = match self.listed_until {
                    Some(time) => bumped < time,
                    None => self.topics.len() >= forum.threads,
                };
                // A pinned topic is at the top however old it is.
                is_over |= is_beyond && listed.pinned != Some(true);
                if !is_beyond || self.topics.contains_key(&listed.id) {
                    let now =
                        (listed.highest_post_number.unwrap_or(1), listed.posts_count.unwrap_or(1));
                    let topic = self.topics.entry(listed.id).or_default();
                    if topic.listed_as != now {
                        topic.listed_as = now;
                        topic.due_since = Some(Timestamp::now().as_second());
                    }
                }
            }
            if is_over || (self.listed_until.is_none() && self.topics.len() >= forum.threads) {
                (self.listed_until, self.listing) = (Some(newest), None);
                return Ok(());
            }
            self.listing = Some((page + 1, newest));
        }
    }

    pub fn fetch(
        &mut self,
        forum: &Forum,
        source: &str,
        harvest: &mut Harvest,
        control: &Control,
    ) -> Result<()> {
        match Source::parse(source).ok_or(ForumError::Missing)? {
            Source::Topic(id) => {
                return self.topics.entry(id).or_default().fetch(id, &forum.site, harvest, control);
            }
            Source::Latest => self.list("latest", forum, control)?,
            Source::Category(path, _) | Source::Tag(path) => self.list(path, forum, control)?,
        }
        let mut due =
            Vec::from_iter(self.topics.iter_mut().filter(|(_, topic)| topic.due_since.is_some()));
        // A topic that takes many requests must not keep the others waiting.
        due.sort_by_key(|(_, it)| {
            it.listed_as.1.saturating_sub(it.ids.len() as u64) / POSTS_PER_REQUEST as u64
        });
        let mut outcome = Ok(());
        for (&id, topic) in due {
            let now = Timestamp::now().as_second();
            match topic.fetch(id, &forum.site, harvest, control) {
                // It may have been deleted or made private since it was listed.
                Ok(()) | Err(Error::Forum(ForumError::Status { status: 403 | 404 | 410, .. })) => {
                    let is_whole = topic.ids.contains_key(&topic.listed_as.0)
                        && topic.ids.len() as u64 >= topic.listed_as.1;
                    topic
                        .due_since
                        .take_if(|since| is_whole || since.abs_diff(now) > STALE_SECONDS);
                }
                Err(error) if is_local(&error) => outcome = Err(error),
                Err(error) => return Err(error),
            }
        }
        outcome
    }
}

/// The messages in a reply about a topic of the forum at `base`.
pub fn messages_in(reply: &[u8], base: &Url) -> Result<Vec<crate::Stored>, ForumError> {
    let view: TopicView = serde_json::from_slice(reply).map_err(ForumError::Malformed)?;
    let (mut harvest, title) = (Harvest::new(), view.title.unwrap_or_default());
    Topic::default().take(1, &title, view.post_stream.posts, base, &mut harvest);
    Ok(harvest.into_iter().map(|(_, message)| message).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_source_is_the_path_of_a_page_and_cannot_leave_the_forum() {
        assert_eq!(Source::parse("c/dev/api/7"), Some(Source::Category("c/dev/api/7", 7)));
        for path in ["t/12", "t/12/3", "t/frogs/12", "t/frogs/12/3"] {
            assert_eq!(Source::parse(path), Some(Source::Topic(12)));
        }
        for path in ["c/help", "tag/../../x", "//example.org/latest", "tag/a?b", "top", ""] {
            assert_eq!(Source::parse(path), None, "{path}");
        }
    }
}
