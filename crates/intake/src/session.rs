//! One fetch from one source.
//!
//! A source gives each message a key, puts it in the crash box, commits, and only then removes the
//! original. If it is cut off in between, the key tells the next fetch that the message is here.

use std::collections::{HashMap, HashSet};

use topi_model::{Control, MarkSet};
use xxhash_rust::xxh3::Xxh3Default;

use crate::{CrashBox, Error, Result};

/// Tells a message from the others of its source.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct MessageKey(pub String);

impl MessageKey {
    pub(crate) fn of(parts: &[&[u8]]) -> Self {
        let mut digest = Xxh3Default::new();
        for part in parts {
            digest.update(&(part.len() as u64).to_le_bytes());
            digest.update(part);
        }
        Self(format!("{:032x}", digest.digest128()))
    }
}

pub struct FetchSession<'a> {
    pub(crate) crash_box: &'a mut CrashBox,
    pub(crate) control: &'a Control,
    /// What was fetched before, and when.
    known: HashMap<MessageKey, i64>,
    seen: HashSet<MessageKey>,
    removed: HashSet<MessageKey>,
    /// What was left in the source, and why.
    pub problems: Vec<String>,
}

impl<'a> FetchSession<'a> {
    pub fn new(
        crash_box: &'a mut CrashBox,
        known: HashMap<MessageKey, i64>,
        control: &'a Control,
    ) -> Self {
        let (seen, removed) = Default::default();
        Self { crash_box, control, known, seen, removed, problems: Vec::new() }
    }

    /// Notes that the source has this message. Gives when it was fetched, if it has been.
    pub(crate) fn note_seen(&mut self, key: &MessageKey) -> Option<i64> {
        self.seen.insert(key.clone());
        self.known.get(key).copied()
    }

    /// The key for a message known by these `parts` alone, which its twins share.
    pub(crate) fn distinct_key(&mut self, parts: &[&[u8]]) -> MessageKey {
        let mut key = MessageKey::of(parts);
        while !self.seen.insert(key.clone()) {
            key = MessageKey::of(&[key.0.as_bytes()]);
        }
        key
    }

    /// Puts a message in the crash box, unless it was fetched before.
    pub(crate) fn add(
        &mut self,
        key: &MessageKey,
        bytes: &[u8],
        marks: MarkSet,
        group: Option<&str>,
    ) -> Result<()> {
        match self.note_seen(key) {
            Some(_) => Ok(()),
            None => self.crash_box.add(key, bytes, marks, group),
        }
    }

    /// Like [`Self::add`], for a message that has keywords.
    pub(crate) fn add_with_keywords(
        &mut self,
        key: &MessageKey,
        bytes: &[u8],
        marks: MarkSet,
        keywords: &[&str],
    ) -> Result<()> {
        if !keywords.is_empty() && !self.known.contains_key(key) {
            self.crash_box.add_keywords(key, keywords)?;
        }
        self.add(key, bytes, marks, None)
    }

    /// Once this has returned, what was added may leave its source.
    pub(crate) fn commit(&mut self) -> Result<()> {
        self.crash_box.commit()
    }

    /// Notes that the source no longer has these.
    pub(crate) fn release(&mut self, keys: impl IntoIterator<Item = MessageKey>) {
        self.removed.extend(keys);
    }

    /// Turns the failure of one part of a source into a problem, so that the rest goes on.
    pub(crate) fn tolerate<T>(&mut self, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Ok(value) => return Ok(Some(value)),
            Err(error @ (Error::Cancelled(_) | Error::Net(_))) => return Err(error),
            Err(error) => self.problems.push(error.to_string()),
        }
        Ok(None)
    }

    /// The keys that need be remembered no longer. Only a fetch that `saw_all` of its source can
    /// tell what others have removed.
    pub fn obsolete_keys(self, saw_all: bool) -> HashSet<MessageKey> {
        let mut spent = self.removed;
        if saw_all {
            spent.extend(self.known.into_keys().filter(|key| !self.seen.contains(key)));
        }
        spent
    }
}
