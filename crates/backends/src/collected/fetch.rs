//! Bringing collected groups up to date, many at a time.

use std::collections::HashSet;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use topi_model::Control;
use xxhash_rust::xxh3::xxh3_64;

use super::adopting::{digest_of, link_and_title_digest};
use super::feed::novelty::{Novelty, judge};
use super::feed::{Feed, FeedError, Fetcher, Validators};
use super::hosts::{Pauses, Queue, Turn, host_of};
use super::{Collected, Origin, soup};
use crate::Backend;
use crate::error::{Error, Result};
use crate::public_inbox::{self, ArchiveError};

/// The first edition, 0, read XML strictly and noted fewer digests of each item.
pub(super) const EDITION: u32 = 1;
const MAX_AT_ONCE: usize = 48;
/// An archive gives its newest hits first, so after this many known ones the rest are known too.
const KNOWN_HITS: usize = 50;
/// No group's files have a name that starts with a dot.
const PAUSES: &str = ".pauses";

/// Does `fetch` unless the host has asked for a pause, and notes it if it asks for one now.
fn unless_paused(
    turn: &Turn,
    pauses: &Pauses,
    fetch: impl FnOnce() -> Result<usize>,
) -> Result<usize> {
    let Some(host) = turn.host() else { return fetch() };
    if let Some(pause) = pauses.left(host) {
        return Err(FeedError::Paused(pause).into());
    }
    let outcome = fetch();
    if let Err(
        Error::Feed(FeedError::Paused(pause)) | Error::Archive(ArchiveError::Paused(pause)),
    ) = &outcome
    {
        pauses.begin(host, *pause)?;
    }
    outcome
}

impl Collected {
    /// Whether fetching takes the network.
    pub fn is_remote(&self) -> bool {
        !matches!(self.origin, Origin::Soup { .. })
    }

    pub fn has_fetched(&self, group: &str) -> bool {
        self.notes_path(group).exists()
    }

    /// Fetches for the groups that `is_wanted`, and keeps what each brings as soon as it has come.
    /// Gives the groups or packets that failed.
    pub fn fetch(
        self: Arc<Self>,
        is_wanted: impl Fn(&str) -> bool,
        control: &Control,
    ) -> Result<Vec<(String, Error)>> {
        if let Origin::Soup { packets, .. } = &self.origin {
            return soup::take_in(&self, packets, control);
        }
        let mut due = Vec::from_iter(self.wanted.read().clone());
        due.retain(|(group, _)| is_wanted(group));
        let total = due.len();
        let site = match &self.origin {
            Origin::Forum { forum, .. } => {
                due.sort_by_cached_key(|(group, _)| self.last_served(group));
                Some(forum.url())
            }
            _ => self.archive_url(),
        };
        let jobs = due.into_iter().map(|job| (host_of(site.unwrap_or(&job.1)), job));
        let queue = Arc::new(Queue(Vec::from_iter(jobs).into()));
        let (fetcher, pauses) =
            (Fetcher::default(), Arc::new(Pauses::load(self.folder.join(PAUSES))));
        let (sender, outcomes) = mpsc::channel();
        // These threads are not joined: stopping must not wait for a server that says nothing.
        for _ in 0..total.min(MAX_AT_ONCE) {
            let (store, queue, fetcher) = (self.clone(), queue.clone(), fetcher.clone());
            let (pauses, sender, control) = (pauses.clone(), sender.clone(), control.clone());
            std::thread::spawn(move || {
                while let Some((turn, (group, source))) = queue.next(&control) {
                    let fetch = || store.fetch_one(&group, &source, &fetcher, &control);
                    let outcome = unless_paused(&turn, &pauses, fetch);
                    sender.send((group, outcome)).ok();
                }
            });
        }
        drop(sender);
        let (mut done, mut failures) = (0, Vec::new());
        loop {
            control.step("Fetching", done, total as u64)?;
            match outcomes.recv_timeout(Duration::from_millis(50)) {
                Ok((group, outcome)) => {
                    done += 1;
                    failures.extend(outcome.err().map(|error| (group, error)));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        failures.sort_by(|a, b| a.0.cmp(&b.0));
        Ok(failures)
    }

    fn fetch_one(
        &self,
        group: &str,
        source: &str,
        fetcher: &Fetcher,
        control: &Control,
    ) -> Result<usize> {
        if let Origin::Forum { forum, .. } = &self.origin {
            return self.fetch_forum(forum, group, source, control);
        }
        let notes = self.notes(group)?;
        let Origin::Archive { url, .. } = &self.origin else {
            // A feed that has not changed may have items that an earlier edition could not read.
            let known =
                if notes.edition == EDITION { notes.validators } else { Validators::default() };
            let feed = fetcher.fetch(source, &known)?;
            return feed.map_or(Ok(0), |feed| self.keep_feed(group, feed));
        };
        let mut known = 0;
        let wants_more = |message: &[u8]| {
            known = if notes.seen.contains(&xxh3_64(message)) { known + 1 } else { 0 };
            known < KNOWN_HITS
        };
        let hits = public_inbox::fetch(url, source, wants_more, control)?;
        let is_cut = public_inbox::is_cut(source, &hits);
        let (count, added) = (hits.len(), self.collect_unseen(group, hits)?);
        if is_cut && added == count {
            return Err(ArchiveError::TooManyHits.into());
        }
        Ok(added)
    }

    /// Adds the feed's new items to the group. Gives how many there were.
    pub fn keep_feed(&self, group: &str, feed: Feed) -> Result<usize> {
        let keeps_revisions = matches!(self.origin, Origin::Feeds { keeps_revisions: true, .. });
        let mut held = HashSet::new();
        if self.notes(group)?.edition == 0 {
            for entry in self.list(group, &Control::default())? {
                held.insert(link_and_title_digest(&self.read(group, &entry.place)?.bytes));
            }
        }
        self.collect(group, |notes| {
            let mut messages = Vec::new();
            for (item, novelty) in judge(&feed, &mut notes.seen, notes.edition) {
                match novelty {
                    Novelty::Known => continue,
                    Novelty::Revised if !keeps_revisions => continue,
                    // It was added as a revision.
                    Novelty::Doubtful if keeps_revisions => continue,
                    _ => {}
                }
                let message = feed.message_as(item, novelty);
                let like = link_and_title_digest(&message.bytes);
                let is_had = match novelty {
                    Novelty::Revised => false,
                    Novelty::Doubtful => held.contains(&like),
                    // It may have been adopted from another reader, which may have found no link.
                    _ => {
                        notes.seen.remove(&like) || notes.seen.remove(&digest_of("", item.title()))
                    }
                };
                if !is_had {
                    messages.push(message);
                }
            }
            if !feed.items.is_empty() || notes.seen.is_empty() {
                notes.edition = EDITION;
            }
            notes.validators = feed.validators;
            messages
        })
    }
}
