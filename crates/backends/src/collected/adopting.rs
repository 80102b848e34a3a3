//! Taking over the articles that another reader has collected.

use std::collections::{HashMap, VecDeque};

use topi_model::Control;
use topi_model::mail::{Head, split_head};
use xxhash_rust::xxh3::xxh3_64;

use super::{Collected, Origin};
use crate::error::Result;
use crate::{Backend, Stored};

/// What two readers' messages for one item of a feed have in common: its link and title.
pub(super) fn link_and_title_digest(message: &[u8]) -> u64 {
    let head = Head::new(split_head(message).0, None);
    let [link, title] = ["archived-at", "subject"].map(|name| head.text(name).unwrap_or_default());
    digest_of(&link, &title)
}

pub(super) fn digest_of(link: &str, title: &str) -> u64 {
    let letters: String = title.chars().filter(|c| c.is_alphanumeric()).collect();
    xxh3_64(format!("like {link} {letters}").as_bytes())
}

/// An mbox may change a message's line ends.
fn content(message: &[u8]) -> u64 {
    xxh3_64(topi_model::encode::with_line_feeds(message).trim_ascii_end())
}

impl Collected {
    fn is_feed(&self) -> bool {
        matches!(self.origin, Origin::Feeds { .. })
    }

    /// The key of the article that each message is, or else is like. No article serves two.
    fn keys_of(
        &self,
        group: &str,
        messages: &[Stored],
        control: &Control,
    ) -> Result<Vec<Option<Vec<u8>>>> {
        let mut entries = Vec::new();
        let mut by_digest: HashMap<u64, VecDeque<usize>> = HashMap::new();
        for entry in self.list(group, control)? {
            let bytes = self.read(group, &entry.place)?.bytes;
            for digest in [content(&bytes), link_and_title_digest(&bytes)] {
                by_digest.entry(digest).or_default().push_back(entries.len());
            }
            entries.push(Some(entry.key));
        }
        let mut keys = vec![None; messages.len()];
        let ways: &[fn(&[u8]) -> u64] =
            if self.is_feed() { &[content, link_and_title_digest] } else { &[content] };
        for digest in ways {
            for (message, key) in messages.iter().zip(&mut keys) {
                let alike = by_digest.entry(digest(&message.bytes)).or_default();
                while key.is_none()
                    && let Some(index) = alike.pop_front()
                {
                    *key = entries[index].take();
                }
            }
        }
        Ok(keys)
    }

    /// Adds the messages that the group has never had. Gives the key of each that it has now.
    pub fn adopt(
        &self,
        group: &str,
        messages: &[Stored],
        control: &Control,
    ) -> Result<Vec<Option<Vec<u8>>>> {
        let keys = self.keys_of(group, messages, control)?;
        let added = self.collect(group, |notes| {
            let mut new = Vec::new();
            for (message, key) in messages.iter().zip(&keys) {
                if notes.seen.insert(xxh3_64(&message.bytes)) && key.is_none() {
                    // The feed may still have the item, which is then passed over once.
                    if self.is_feed() {
                        notes.seen.insert(link_and_title_digest(&message.bytes));
                    }
                    new.push(message.clone());
                }
            }
            new
        })?;
        if added == 0 { Ok(keys) } else { self.keys_of(group, messages, control) }
    }
}
