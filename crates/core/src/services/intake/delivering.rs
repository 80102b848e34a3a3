//! From a crash box to the groups.

use std::collections::{BTreeMap, HashSet};

use serde::Deserialize;
use serde_json::{Value, json};
use topi_backends::Stored;
use topi_intake::{CrashBox, PendingMessage, Wash};
use topi_mime::Message;
use topi_mirror::filing::{has_same_body, trimmed_lines};
use topi_mirror::{Error, Result, Store, Task};
use topi_model::mail::split_head;
use topi_model::text::counted;
use topi_model::{GroupName, MarkSet};
use topi_store::intake::Placement;

use super::{Destination, Intake};
use crate::config::intake::Duplicates;
use crate::services::mail_sources::failure;
use crate::services::split_history::BATCH;
use crate::services::splitting::Splitter;

const BATCH_BYTES: usize = 32 << 20;

#[derive(Debug, thiserror::Error)]
enum IntakeError {
    #[error("it must give keep, warn, delete or nothing")]
    BadDuplicatesAnswer(#[source] serde_json::Error),
}

impl From<IntakeError> for Error {
    fn from(error: IntakeError) -> Self {
        Self::failed(error)
    }
}

/// A message that has been washed and split, and is ready to be stored.
struct PreparedMessage {
    waiting: PendingMessage,
    message: (Stored, MarkSet),
    keywords: Vec<String>,
    placement: Placement,
    /// A message that has failed stays in the crash box.
    has_failed: bool,
}

/// Whether `stored` is `sent`, to which its store may have added headers.
fn is_copy_of(stored: &[u8], sent: &[u8]) -> bool {
    let stored_head: HashSet<&[u8]> = trimmed_lines(split_head(stored).0).collect();
    trimmed_lines(split_head(sent).0).all(|line| stored_head.contains(line))
        && has_same_body(stored, sent)
}

fn note_left(origin: &str, count: usize, crash_box: &CrashBox, task: &Task) {
    let (count, folder) = (counted(count as u64, "message"), crash_box.folder());
    task.note(origin, format!("{count} left for next time in {}", folder.display()));
}

struct Delivery<'a> {
    intake: &'a Intake,
    task: &'a Task,
    origin: &'a str,
    destination: &'a Destination,
    crash_box: &'a CrashBox,
    splitter: Splitter<'a>,
    wash: Wash,
    /// The Message-IDs that this delivery has given groups to.
    placed: HashSet<String>,
}

impl Intake {
    /// Gives how many messages have left the crash box.
    pub(super) fn deliver_waiting(
        &self,
        origin: &str,
        crash_box: &CrashBox,
        destination: &Destination,
        task: &Task,
    ) -> Result<usize> {
        let waiting = crash_box.waiting().map_err(|error| failure(origin, error))?;
        if waiting.is_empty() {
            return Ok(0);
        }
        let server = self.mirror.servers.named(&destination.server)?;
        if let Store::Files(files) = &server.store
            && let Err(error @ Error::Backend(topi_backends::Error::Vanished)) =
                self.mirror.local().groups_in(&server, &**files)
        {
            task.note(&server.name, error);
            note_left(origin, waiting.len(), crash_box, task);
            return Ok(0);
        }
        // One source at a time, so that each sees the duplicates and parents from the others.
        let _lock = self.locks.wait_for("splitting", &task.control)?;
        let mut delivery = Delivery {
            intake: self,
            task,
            origin,
            destination,
            crash_box,
            splitter: Splitter::lenient(&self.splitting, &destination.server, task),
            wash: self.settings.wash(),
            placed: HashSet::new(),
        };
        let (total, mut delivered) = (waiting.len(), 0);
        let (mut batch, mut bytes) = (Vec::new(), 0);
        for (done, message) in waiting.into_iter().enumerate() {
            task.control.step("Splitting", done as u64, total as u64)?;
            let prepared = task.tolerate(origin, delivery.prepare(message))?;
            delivered += usize::from(matches!(prepared, Some(None)));
            if let Some(prepared) = prepared.flatten() {
                bytes += batch.push_mut(prepared).message.0.bytes.len();
            }
            if batch.len() == BATCH || bytes >= BATCH_BYTES || done + 1 == total {
                delivered += delivery.store(std::mem::take(&mut batch))?;
                bytes = 0;
            }
        }
        if delivered < total {
            note_left(origin, total - delivered, crash_box, task);
        }
        Ok(delivered)
    }
}

impl Delivery<'_> {
    /// Washes and splits a message. `None` if it turns out to have been delivered.
    fn prepare(&mut self, waiting: PendingMessage) -> Result<Option<PreparedMessage>> {
        let Stored { bytes, arrival } =
            self.crash_box.take_up(&waiting).map_err(|error| failure(self.origin, error))?;
        let message = Message::parse(self.washed(bytes), None);
        let overview = message.overview(arrival);
        let id = overview.message_id();
        let earlier = self.intake.state.placements_of(id)?;
        if earlier.iter().any(|it| it.file.as_ref() == Some(&waiting.name)) {
            self.settle(&waiting)?;
            return Ok(None);
        }

        let server = &self.destination.server;
        let is_stored_copy =
            |it: &Placement| it.file.is_some() && it.server == *server && !it.groups.is_empty();
        let is_duplicate = overview.copy_key().is_some()
            && (self.placed.contains(id) || earlier.iter().any(is_stored_copy));
        let treatment = is_duplicate.then(|| self.treatment_of(id)).transpose()?;
        let warning =
            treatment.map(|_| format!("Gnus-Warning: This is a duplicate of message {id}"));
        let fallback = &self.intake.settings.fallback;
        let groups = match self.destination.group.as_ref().or(waiting.group.as_ref()) {
            _ if treatment == Some(Duplicates::Delete) => Vec::new(),
            Some(group) => vec![group.clone()],
            None => {
                let mut notes = vec![format!("X-Gnus-Mail-Source: {}", self.origin)];
                notes.extend(warning.clone());
                self.splitter.place(&message, &notes, fallback)?.groups
            }
        };
        let groups = self.splitter.ensure_groups(id, groups, fallback)?;
        if !groups.is_empty() {
            self.placed.insert(id.into());
        }

        let mut bytes = message.raw().to_vec();
        if let Some(warning) = warning.filter(|_| treatment == Some(Duplicates::Warn)) {
            let is_crlf = split_head(&bytes).0.ends_with(b"\r\n");
            bytes.splice(..0, warning.bytes().chain(if is_crlf { "\r\n" } else { "\n" }.bytes()));
        }
        let placement = Placement {
            time: jiff::Timestamp::now().as_second(),
            origin: self.origin.into(),
            file: Some(waiting.name.clone()),
            message_id: id.into(),
            subject: overview.subject().into(),
            server: server.clone(),
            groups,
        };
        let message = (Stored { bytes, arrival }, waiting.marks);
        let keywords = self.crash_box.keywords(&waiting).map_err(|it| failure(self.origin, it))?;
        Ok(Some(PreparedMessage { waiting, message, keywords, placement, has_failed: false }))
    }

    fn washed(&self, bytes: Vec<u8>) -> Vec<u8> {
        let bytes = self.wash.apply(bytes);
        // Other bytes would not survive the way through Lua.
        let Ok(text) = str::from_utf8(&bytes) else { return bytes };
        match self.intake.scripts.run_hook("wash-incoming", || vec![json!(text)], self.task).pop() {
            Some(Value::String(washed)) if !split_head(washed.as_bytes()).0.is_empty() => {
                washed.into()
            }
            Some(_) => {
                self.task.note("wash-incoming", "it must give a whole message, or nothing");
                bytes
            }
            None => bytes,
        }
    }

    fn treatment_of(&self, duplicate: &str) -> Result<Duplicates> {
        let config = &self.intake.settings;
        let Some(function) = &config.duplicates_function else { return Ok(config.duplicates) };
        let answer = self.intake.scripts.call_function(function, &[json!(duplicate)], self.task);
        let answer = answer.and_then(|value| {
            Option::deserialize(value)
                .map_err(|source| Error::from(IntakeError::BadDuplicatesAnswer(source)))
        });
        let answer = self.task.tolerate(function, answer)?;
        Ok(answer.map_or(Duplicates::Keep, |given| given.unwrap_or(config.duplicates)))
    }

    fn settle(&self, message: &PendingMessage) -> Result<()> {
        self.crash_box.settle(message).map_err(|error| failure(self.origin, error))
    }

    /// Stores a batch. Gives how many messages are now in all their groups.
    fn store(&self, mut batch: Vec<PreparedMessage>) -> Result<usize> {
        let mut by_group: BTreeMap<GroupName, Vec<usize>> = BTreeMap::new();
        for (index, PreparedMessage { placement, .. }) in batch.iter().enumerate() {
            for group in &placement.groups {
                by_group.entry(GroupName::new(&placement.server, group)).or_default().push(index);
            }
        }
        for (group, indexes) in by_group {
            let (retried, fresh): (Vec<_>, Vec<_>) =
                indexes.into_iter().partition(|&index| batch[index].waiting.was_tried);
            let retried = self.not_yet_in(&group, retried, &batch)?;
            // A second try is made alone, so that one bad message holds up no other.
            for run in retried.chunks(1).chain(fresh.chunks(BATCH)) {
                let messages =
                    Vec::from_iter(run.iter().map(|&index| batch[index].message.clone()));
                let keywords = Vec::from_iter(run.iter().map(|&index| &batch[index].keywords[..]));
                let delivered = self
                    .intake
                    .mirror
                    .filer()
                    .deliver_with_keywords(&group, &messages, &keywords, self.task);
                if self.task.tolerate(&group, delivered)?.is_none() {
                    for &index in run {
                        batch[index].has_failed = true;
                    }
                }
            }
        }
        self.discard_junk(&mut batch)?;
        batch.retain(|prepared| !prepared.has_failed);
        let placements = Vec::from_iter(batch.iter().map(|prepared| prepared.placement.clone()));
        self.intake.split_history.record(&placements)?;
        for prepared in &batch {
            self.settle(&prepared.waiting)?;
        }
        self.intake.splitting.announce_placements(&placements, self.task);
        Ok(batch.len())
    }

    /// Trashes the messages that have no group. Undeleting takes them to where unsplit mail goes.
    fn discard_junk(&self, batch: &mut [PreparedMessage]) -> Result<()> {
        let junk = Vec::from_iter(batch.iter_mut().filter(|it| it.placement.groups.is_empty()));
        if junk.is_empty() {
            return Ok(());
        }
        let Destination { server, group } = self.destination;
        let home = group.as_ref().unwrap_or(&self.intake.settings.fallback);
        let messages = Vec::from_iter(junk.iter().map(|prepared| prepared.message.clone()));
        let keywords = Vec::from_iter(junk.iter().map(|prepared| &prepared.keywords[..]));
        let outcome = self.intake.mirror.trash().discard(
            &messages,
            &keywords,
            &GroupName::new(server, home),
            self.task,
        );
        if self.task.tolerate(self.origin, outcome)?.is_none() {
            for prepared in junk {
                prepared.has_failed = true;
            }
        }
        Ok(())
    }

    /// Those of `indexes` that an earlier try has not brought to the group.
    fn not_yet_in(
        &self,
        name: &GroupName,
        indexes: Vec<usize>,
        batch: &[PreparedMessage],
    ) -> Result<Vec<usize>> {
        let Self { intake, task, .. } = self;
        let Some(group) = intake.mirror.find_group(name)?.filter(|_| !indexes.is_empty()) else {
            return Ok(indexes);
        };
        let mut there = intake.splitting.newest_overviews(group.clone(), task)?;
        let is_lacking = |index: &usize| {
            let PreparedMessage { message: (sent, _), placement, .. } = &batch[*index];
            let copy = there.iter().position(|(id, overview)| {
                (overview.message_id() == placement.message_id || overview.copy_key().is_none())
                    && overview.subject() == placement.subject
                    && intake
                        .mirror
                        .stored(&group, id.number, task)
                        .is_ok_and(|it| is_copy_of(&it.bytes, &sent.bytes))
            });
            copy.map(|at| there.swap_remove(at)).is_none()
        };
        Ok(indexes.into_iter().filter(is_lacking).collect())
    }
}
