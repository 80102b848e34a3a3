//! Looking a draft over before it is sent.

use std::path::Path;

use topi_compose::addresses::RECIPIENTS;
use topi_compose::checks::{self, WarningSettings};
use topi_compose::{Draft, SMTP_METHOD, UUENCODE};
use topi_crypto::Protection;
use topi_mirror::{Error, Result};
use topi_model::mail::Mailbox;

use super::Finisher;
use crate::files::unreadable;
use crate::services::drafts::{Writing, own_name};

/// Of all attachments together. In base64 they stay under what a group can hold.
const MAX_ATTACHED_BYTES: u64 = 256 << 20;

/// What would happen if a draft were sent as it is.
#[derive(Clone, Default)]
pub struct Review {
    /// Why it cannot be sent.
    pub mistake: Option<String>,
    /// Each is worth a question before sending.
    pub warnings: Vec<String>,
    /// What happened at the last try.
    pub history: Vec<String>,
    /// The servers and programs that it goes through, or why there is none.
    pub ways: Vec<std::result::Result<String, String>>,
    /// Of each attachment that can be read.
    pub sizes: Vec<Option<u64>>,
    pub protection: Option<Protection>,
    /// It is to be encrypted and cannot be yet, so it is not on disk.
    pub is_in_memory_only: bool,
    /// Throwing it away is final, since no trash may hold its clear text.
    pub goes_for_good: bool,
}

fn size_of(path: &str) -> Result<u64> {
    let metadata =
        Path::new(path).metadata().map_err(|error| unreadable(Path::new(path), &error))?;
    metadata
        .is_file()
        .then_some(metadata.len())
        .ok_or_else(|| Error::Failed(format!("{path} is not a file")))
}

fn sizes(draft: &Draft) -> Vec<Result<u64>> {
    let size = |it: &topi_compose::Attachment| match draft.held.get(it.name).filter(|_| it.is_held)
    {
        Some(content) => Ok(content.len() as u64),
        None => size_of(it.name),
    };
    draft.attachments().iter().map(size).collect()
}

impl Finisher {
    pub(super) fn verify(&self, draft: &Draft) -> Result<()> {
        checks::verify(draft, self.crypto_settings.method).map_err(Error::usage)?;
        let sizes = sizes(draft).into_iter().chain(draft.get(UUENCODE).map(size_of));
        if sizes.sum::<Result<u64>>()? > MAX_ATTACHED_BYTES {
            return Err(Error::Usage(format!(
                "the attachments are over the limit of {} MiB",
                MAX_ATTACHED_BYTES >> 20
            )));
        }
        draft.list("Gcc").iter().try_for_each(|name| self.sent_copies.gcc_group(name).map(drop))
    }

    pub fn review(&self, writing: &Writing) -> Review {
        let (draft, record) = (&writing.draft, &writing.entry.record);
        let settings = &self.settings;
        let standards = WarningSettings {
            attachment_words: &settings.attachment_words().0,
            crosspost_limit: settings.crosspost_limit,
        };
        let mut review = Review {
            mistake: self.verify(draft).err().map(|error| error.to_string()),
            warnings: checks::warnings(draft, &standards),
            history: Vec::from_iter(
                record.problem.as_ref().map(|problem| format!("At the last try, {problem}")),
            ),
            sizes: sizes(draft).into_iter().map(Result::ok).collect(),
            protection: draft.protection(self.crypto_settings.method).ok().flatten(),
            ways: Vec::new(),
            goes_for_good: self.own_servers.draft_store().is_clear_secret(writing.id()),
            is_in_memory_only: writing.entry.is_in_memory_only(),
        };
        if review.is_in_memory_only {
            let words = "You have no usable key to encrypt this draft to, so it is in memory only";
            review.history.push(words.into());
        }
        review.history.extend(writing.entry.recovery_files().first().map(|file| {
            format!("The editor can recover unsaved text from {}, beside the draft", own_name(file))
        }));
        if writing.would_leak() {
            review.warnings.push("It was begun from encrypted mail, but is not encrypted".into());
        }
        if record.is_in_flight {
            review.warnings.push("It may have been sent already".into());
        }
        review.history.extend(
            (record.posted > 0).then(|| "It has been posted, and will not be again".into()),
        );
        if !record.delivered.is_empty() {
            review.history.push(format!(
                "It has gone to {}, and will not again",
                record.delivered.join(", ")
            ));
        }
        if draft.is_news() {
            review
                .ways
                .push(self.transports.post_method(record).map_err(|error| error.to_string()));
        }
        if !draft.is_news() || RECIPIENTS.iter().any(|name| draft.get(name).is_some()) {
            let sender = Mailbox::parse_author(draft.get("From").unwrap_or_default()).address;
            review.ways.push(
                self.transports
                    .describe_account(&sender, draft.get(SMTP_METHOD))
                    .map_err(|error| error.to_string()),
            );
        }
        review
    }
}
