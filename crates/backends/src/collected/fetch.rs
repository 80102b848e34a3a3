//! Bringing collected groups up to date, many at a time.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use parking_lot::Mutex;
use topi_model::Control;
use xxhash_rust::xxh3::xxh3_64;

use super::adopting::link_and_title_digest;
use super::feed::{Feed, Fetcher};
use super::{Collected, Origin, soup};
use crate::error::{Error, Result};
use crate::public_inbox;

const MAX_AT_ONCE: usize = 48;
/// An archive gives its newest hits first, so after this many known ones the rest are known too.
const KNOWN_HITS: usize = 50;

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
        let (queue, fetcher) = (Arc::new(Mutex::new(due.into_iter())), Fetcher::default());
        let (sender, outcomes) = mpsc::channel();
        // These threads are not joined: stopping must not wait for a server that says nothing.
        for _ in 0..total.min(MAX_AT_ONCE) {
            let (store, queue, fetcher) = (self.clone(), queue.clone(), fetcher.clone());
            let (sender, control) = (sender.clone(), control.clone());
            std::thread::spawn(move || {
                let next = || queue.lock().next().filter(|_| control.check().is_ok());
                while let Some((group, source)) = next() {
                    let outcome = store.fetch_one(&group, &source, &fetcher, &control);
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
        let notes = self.notes(group)?;
        let Origin::Archive { url, .. } = &self.origin else {
            let feed = fetcher.fetch(source, &notes.validators)?;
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
            return Err(public_inbox::ArchiveError::TooManyHits.into());
        }
        Ok(added)
    }

    /// Adds the feed's new items to the group. Gives how many there were.
    pub fn keep_feed(&self, group: &str, feed: Feed) -> Result<usize> {
        let keeps_revisions = matches!(self.origin, Origin::Feeds { keeps_revisions: true, .. });
        self.collect(group, |notes| {
            let mut messages = Vec::new();
            for item in &feed.items {
                let is_new = notes.seen.insert(item.identity);
                let is_changed = notes.seen.insert(item.version);
                // Such as each day's report, under one link and title.
                let is_reissued = item.issue.is_some_and(|issue| notes.seen.insert(issue));
                if is_new || (is_changed && (keeps_revisions || is_reissued)) {
                    let message = item.to_message(&feed.title, !is_new);
                    let is_adopted =
                        is_new && notes.seen.remove(&link_and_title_digest(&message.bytes));
                    if !is_adopted {
                        messages.push(message);
                    }
                }
            }
            notes.validators = feed.validators;
            messages
        })
    }
}
