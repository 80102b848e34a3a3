//! Hacker News. Each story and comment takes a request, and only a comment's parent tells of it.
//! So when a story's count of comments changes, its tree is walked until all have been found.
//!
//! A comment that is removed hides a new one from that count. So every comment of a story is also
//! asked for again now and then, which is called a sweep.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use jiff::Timestamp;
use serde::{Deserialize, Serialize};
use topi_model::Control;
use url::Url;

use super::site::{Errand, Site};
use super::{Forum, ForumError, Harvest, Post, lineage};
use crate::collected::markup::{self_contained, unescaped};
use crate::collected::xml::escaped;
use crate::error::{Error, Result};

/// For links and addresses. Nothing is fetched from there.
const HOST: &str = "news.ycombinator.com";
const LISTS: [&str; 6] = ["top", "new", "best", "ask", "show", "job"];
/// A story that has left its list is followed until it is this old.
const FOLLOWED_SECONDS: i64 = 2 * 86_400;
/// So many of those are followed for each place in the list.
const FOLLOWED_PER_PLACE: usize = 3;
/// The least time between two sweeps of a story. The time doubles as the story ages.
const SWEEP_SECONDS: i64 = 3600;
const BATCH: usize = 32;
/// What stands for a comment while its author can still change it unseen.
const DELAYED: &str = "[delayed]";

#[derive(Default, Deserialize)]
#[serde(default)]
struct Item {
    by: Option<String>,
    time: Option<i64>,
    title: Option<String>,
    text: Option<String>,
    url: Option<String>,
    parent: Option<u64>,
    kids: Vec<u64>,
    descendants: Option<u64>,
    deleted: bool,
    dead: bool,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Story {
    title: String,
    time: i64,
    /// Its count of comments, when the last walk began.
    count: u64,
    /// How many comments that walk has still to find.
    missing: u64,
    /// The parent of each comment that has been dealt with.
    parents: BTreeMap<u64, u64>,
    /// Those of them that the count leaves out.
    removed: BTreeSet<u64>,
    /// Comments that have been heard of, and not fetched.
    unseen: BTreeSet<u64>,
    /// Known comments that the walk has still to ask for their answers.
    unasked: BTreeSet<u64>,
    /// The items that the sweep has still to ask for.
    unswept: BTreeSet<u64>,
    /// When the last sweep began. The first walk counts as one.
    swept: i64,
    /// When it ceased to be followed. It is kept until its last sweep is done.
    left: Option<i64>,
    /// The fetch that last asked for the story itself, and the last that walked it. Those that
    /// have waited longest go first.
    asked: u64,
    walked: u64,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Progress {
    stories: BTreeMap<u64, Story>,
    /// How many fetches there have been.
    fetches: u64,
}

/// What the walks of one fetch have in common.
struct Fetch<'a> {
    number: u64,
    site: &'a Site,
    control: &'a Control,
    harvest: &'a mut Harvest,
    /// Of one item, which holds up no other.
    failure: Option<Error>,
    /// How many requests sweeps may still take.
    spare: usize,
}

/// Whether `source` names a list, or is the number of a story.
pub(super) fn is_source(source: &str) -> bool {
    LISTS.contains(&source) || source.parse::<u64>().is_ok()
}

fn message_id(item: u64) -> String {
    format!("<{item}@{HOST}>")
}

impl Item {
    fn is_removed(&self) -> bool {
        self.deleted || self.dead
    }

    fn add_to(&self, id: u64, title: &str, ancestors: &[u64], harvest: &mut Harvest) {
        let page = format!("https://{HOST}/item?id={id}");
        let text =
            if self.is_removed() { "[removed]" } else { self.text.as_deref().unwrap_or_default() };
        let link = self.url.as_deref().filter(|it| !it.is_empty()).map(escaped);
        let link =
            link.map(|url| format!("<p><a href=\"{url}\">{url}</a></p>\n")).unwrap_or_default();
        let html = format!("{link}<p>{text}");
        let author = self.by.as_deref().unwrap_or("unknown");
        Post {
            id: message_id(id),
            ancestors: ancestors.iter().copied().map(message_id).collect(),
            title,
            author,
            address: format!("{author}@hn.invalid"),
            date: self.time,
            html: Url::parse(&page).map(|page| self_contained(&html, &page)).unwrap_or(html),
            page,
        }
        .add_to(harvest);
    }
}

/// Gives each item that can be had to `take`, in order. One that does not exist yet is `None`.
fn each_item(
    ids: &[u64],
    site: &Site,
    control: &Control,
    mut take: impl FnMut(u64, Result<Option<Item>>),
) -> Result<()> {
    let paths = Vec::from_iter(ids.iter().map(|id| format!("item/{id}.json")));
    let outcomes = site.get_many(&paths, control)?;
    let mut end =
        if outcomes.len() < ids.len() { Err(ForumError::Unfinished.into()) } else { Ok(()) };
    for (&id, outcome) in ids.iter().zip(outcomes) {
        match outcome {
            Some(Err(error)) if !super::is_local(&error) => end = Err(error),
            Some(outcome) => take(id, outcome),
            None => {}
        }
    }
    end
}

impl Story {
    fn hear_of(&mut self, kids: &[u64]) {
        self.unseen.extend(kids.iter().filter(|kid| !self.parents.contains_key(kid)));
    }

    fn update(&mut self, item: &Item) {
        self.hear_of(&item.kids);
        let count = item.descendants.unwrap_or_default();
        if count != self.count {
            let known = self.parents.len().saturating_sub(self.removed.len()) as u64;
            // Comments that were removed after they were fetched hide as many new ones.
            let grown = count.saturating_sub(self.count).saturating_add(self.missing);
            self.missing = count.saturating_sub(known).max(grown);
            self.count = count;
            self.unasked = self.parents.keys().copied().collect();
        }
    }

    fn begin_sweep(&mut self, root: u64, now: i64) {
        self.unswept = self.parents.keys().copied().chain([root]).collect();
        self.swept = now;
    }

    fn take(&mut self, root: u64, id: u64, item: &Item, harvest: &mut Harvest) {
        // Moderators may bring back a comment that was removed.
        if self.unseen.remove(&id) || (!item.is_removed() && self.removed.remove(&id)) {
            let parent = item.parent.unwrap_or(root);
            if item.is_removed() {
                self.removed.insert(id);
            } else {
                self.missing = self.missing.saturating_sub(1);
            }
            self.parents.insert(id, parent);
        } else if !self.removed.contains(&id) {
            return self.hear_of(&item.kids);
        }
        // A comment that is gone is only needed for its answers to hang from.
        if !item.is_removed() || !item.kids.is_empty() {
            let ancestors = lineage(root, item.parent.unwrap_or(root), &self.parents);
            item.add_to(id, &self.title, &ancestors, harvest);
        }
        self.hear_of(&item.kids);
    }

    fn walk(&mut self, root: u64, fetch: &mut Fetch) -> Result<()> {
        let mut put_off = BTreeSet::new();
        loop {
            let mut batch = Vec::from_iter(self.unseen.difference(&put_off).copied().take(BATCH));
            if batch.is_empty() && self.missing > put_off.len() as u64 {
                // The newest comments are the likeliest to have been answered.
                batch.extend(self.unasked.iter().rev().take(BATCH));
            }
            if batch.is_empty() {
                batch.extend(self.unswept.iter().rev().take(BATCH.min(fetch.spare)));
                fetch.spare -= batch.len();
            }
            if batch.is_empty() {
                self.unasked.clear();
                self.missing = self.missing.min(put_off.len() as u64);
                return Ok(());
            }
            each_item(&batch, fetch.site, fetch.control, |id, outcome| {
                self.unasked.remove(&id);
                self.unswept.remove(&id);
                self.walked = fetch.number;
                match outcome {
                    Ok(Some(item)) if item.text.as_deref() != Some(DELAYED) => {
                        self.take(root, id, &item, fetch.harvest);
                    }
                    other => {
                        put_off.extend(self.unseen.get(&id));
                        fetch.failure = other.err().or(fetch.failure.take());
                    }
                }
            })?;
        }
    }
}

impl Progress {
    /// The stories that are not `listed` and are still followed.
    fn still_followed(&self, listed: &[u64], most: usize, now: i64) -> Vec<u64> {
        let others = self.stories.iter().filter(|(id, story)| {
            !listed.contains(id) && story.left.is_none() && story.time > now - FOLLOWED_SECONDS
        });
        let mut others = Vec::from_iter(others.map(|(&id, story)| (Reverse(story.count), id)));
        others.sort();
        others.into_iter().take(most).map(|(_, id)| id).collect()
    }

    /// Begins the sweeps that are due, and forgets the stories whose last one is over.
    fn schedule(&mut self, followed: &[u64], now: i64) {
        self.stories.retain(|&id, story| {
            if followed.contains(&id) {
                story.left = None;
                let interval = story.swept.saturating_sub(story.time).max(SWEEP_SECONDS);
                if story.unswept.is_empty() && now.saturating_sub(story.swept) >= interval {
                    story.begin_sweep(id, now);
                }
            } else if let Some(left) = story.left {
                let has_work = !story.unseen.is_empty() || !story.unswept.is_empty();
                return has_work && left > now - FOLLOWED_SECONDS;
            } else {
                story.left = Some(now);
                story.begin_sweep(id, now);
            }
            true
        });
    }

    pub fn fetch(
        &mut self,
        forum: &Forum,
        source: &str,
        harvest: &mut Harvest,
        control: &Control,
    ) -> Result<()> {
        let (site, now) = (&forum.site, Timestamp::now().as_second());
        let mut ids = match source.parse() {
            Ok(id) => vec![id],
            Err(_) => {
                let list: Option<Vec<u64>> =
                    site.get(&format!("{source}stories.json"), Errand::Fetching, control)?;
                list.ok_or(ForumError::Missing)?
            }
        };
        ids.truncate(forum.threads);
        let most = forum.threads.saturating_mul(FOLLOWED_PER_PLACE);
        ids.extend(self.still_followed(&ids, most, now));
        self.schedule(&ids, now);
        self.fetches += 1;
        let number = self.fetches;
        let mut fetch = Fetch { number, site, control, harvest, failure: None, spare: 0 };

        // Stories take at most half of the requests, or comments might never get any.
        let (mut due, half) = (ids.clone(), site.requests_per_minute / 2);
        due.sort_by_key(|id| self.stories.get(id).map_or(0, |story| story.asked));
        due.truncate(half);
        each_item(&due, site, control, |id, outcome| match outcome {
            Ok(Some(item)) if !item.is_removed() || self.stories.contains_key(&id) => {
                let story = self.stories.entry(id).or_insert_with(|| {
                    let title = unescaped(item.title.as_deref().unwrap_or("(no title)"));
                    item.add_to(id, &title, &[], fetch.harvest);
                    let time = item.time.unwrap_or_default();
                    Story { title, time, swept: now, ..Story::default() }
                });
                story.asked = number;
                story.update(&item);
            }
            Ok(None) if !LISTS.contains(&source) => {
                fetch.failure = Some(ForumError::Missing.into());
            }
            Ok(_) => {}
            Err(error) => fetch.failure = Some(error),
        })?;

        let mut stories = Vec::from_iter(&mut self.stories);
        stories.sort_by_key(|(id, it)| {
            (it.walked, ids.iter().position(|own| own == *id).unwrap_or(usize::MAX))
        });
        for (id, story) in &mut stories {
            story.walk(**id, &mut fetch)?;
        }
        // Sweeps come last and leave requests for the next check, since they seldom find anything.
        fetch.spare = half;
        for (&id, story) in stories.into_iter().filter(|(_, it)| !it.unswept.is_empty()) {
            match story.walk(id, &mut fetch) {
                Err(Error::Forum(ForumError::Unfinished)) => break,
                outcome => outcome?,
            }
        }
        match fetch.failure {
            Some(error) => Err(error),
            None if due.len() < ids.len() => Err(ForumError::Unfinished.into()),
            None => Ok(()),
        }
    }
}

/// The message in a reply about one item.
pub fn messages_in(reply: &[u8]) -> Result<Vec<crate::Stored>, ForumError> {
    let item: Item = serde_json::from_slice(reply).map_err(ForumError::Malformed)?;
    let (mut harvest, title) = (Harvest::new(), item.title.as_deref().unwrap_or_default());
    item.add_to(1, &unescaped(title), item.parent.as_slice(), &mut harvest);
    Ok(harvest.into_iter().map(|(_, message)| message).collect())
}
