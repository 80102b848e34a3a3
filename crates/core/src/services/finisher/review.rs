//! Looking a draft over before it is sent.

use std::path::Path;
use std::sync::Arc;

use topi_compose::addresses::RECIPIENTS;
use topi_compose::checks::{self, WarningSettings};
use topi_compose::{Draft, REMIND, SMTP_METHOD, UUENCODE, when};
use topi_crypto::Protection;
use topi_mirror::{Error, Result};
use topi_model::mail::Mailbox;

use super::Finisher;
use crate::services::drafts::{Writing, own_name};
use crate::services::transports::{Choice, Way};

/// The limit for all attachments together. In base64 they stay under what a group can hold.
const MAX_ATTACHED_BYTES: u64 = 256 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum AttachmentError {
    #[error("{path} is not a file")]
    NotAFile { path: String },
    #[error("the attachments are over the limit of {limit_mib} MiB")]
    TooLarge { limit_mib: u64 },
}

impl From<AttachmentError> for Error {
    fn from(error: AttachmentError) -> Self {
        match error {
            AttachmentError::NotAFile { .. } => Self::failed(error),
            AttachmentError::TooLarge { .. } => Self::usage(error),
        }
    }
}

#[derive(Debug, thiserror::Error)]
#[error("in {REMIND}, {0}")]
struct BadReminder(#[source] when::BadTime);

/// What would happen if a draft were sent as it is.
#[derive(Clone, Default)]
pub struct Review {
    /// Why the draft cannot be sent.
    pub mistake: Option<String>,
    /// Each is worth a question before sending.
    pub warnings: Vec<String>,
    /// What happened at the last try.
    pub history: Vec<String>,
    /// The servers and programs that it goes through, or why there is none.
    pub routes: Vec<std::result::Result<String, Arc<Error>>>,
    /// The account has no way to send, but the user could name another's.
    pub needs_way: bool,
    /// The size of each attachment that can be read.
    pub sizes: Vec<Option<u64>>,
    pub protection: Option<Protection>,
    /// The draft is to be encrypted and cannot be yet, so it is not on disk.
    pub is_in_memory_only: bool,
    /// Discarding the draft is final, since no trash may hold its clear text.
    pub goes_for_good: bool,
}

fn size_of(path: &str) -> Result<u64> {
    let metadata =
        Path::new(path).metadata().map_err(|source| Error::Read { path: path.into(), source })?;
    if !metadata.is_file() {
        return Err(AttachmentError::NotAFile { path: path.into() }.into());
    }
    Ok(metadata.len())
}

fn sizes(draft: &Draft) -> Vec<Result<u64>> {
    let size = |it: &topi_compose::Attachment| match draft.held.get(it.name).filter(|_| it.is_held)
    {
        Some(content) => Ok(content.len() as u64),
        None => size_of(it.name),
    };
    draft.attachments().iter().map(size).collect()
}

/// Fails unless the text of a reminder names a time to come.
pub(crate) fn check_reminder(text: Option<&str>) -> Result<()> {
    let parsed = text.map(|it| when::parse_when(it, &jiff::ZonedDateTime::now())).transpose();
    parsed.map(drop).map_err(|source| Error::usage(BadReminder(source)))
}

impl Finisher {
    pub(super) fn verify(&self, draft: &Draft) -> Result<()> {
        checks::verify(draft, self.crypto_settings.method).map_err(Error::usage)?;
        check_reminder(draft.get(REMIND))?;
        let sizes = sizes(draft).into_iter().chain(draft.get(UUENCODE).map(size_of));
        if sizes.sum::<Result<u64>>()? > MAX_ATTACHED_BYTES {
            return Err(AttachmentError::TooLarge { limit_mib: MAX_ATTACHED_BYTES >> 20 }.into());
        }
        for name in draft.list("Gcc") {
            self.sent_copies.gcc_group(name)?;
        }
        Ok(())
    }

    pub fn review(&self, writing: &Writing) -> Review {
        let (draft, record) = (&writing.draft, &writing.entry.record);
        let settings = &self.settings;
        let warning_settings = WarningSettings {
            attachment_words: &settings.attachment_words().0,
            crosspost_limit: settings.crosspost_limit,
        };
        let mut review = Review {
            mistake: self.verify(draft).err().map(|error| error.to_string()),
            warnings: checks::warnings(draft, &warning_settings),
            history: Vec::from_iter(
                record.problem.as_ref().map(|problem| format!("At the last try, {problem}")),
            ),
            sizes: sizes(draft).into_iter().map(Result::ok).collect(),
            protection: draft.protection(self.crypto_settings.method).ok().flatten(),
            routes: Vec::new(),
            needs_way: false,
            goes_for_good: self.own_servers.draft_store().is_unencrypted_secret(writing.id()),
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
        if draft.get(REMIND).is_some() && draft.get("Gcc").is_none() {
            review.warnings.push("No copy is kept, so there is nothing to remind you of".into());
        }
        if record.is_in_flight {
            review.warnings.push("It may have been sent already".into());
        }
        if record.posted > 0 {
            review.history.push("It has been posted, and will not be again".into());
        }
        if !record.delivered.is_empty() {
            review.history.push(format!(
                "It has gone to {}, and will not again",
                record.delivered.join(", ")
            ));
        }
        if draft.is_news() {
            review.routes.push(self.transports.post_method(record).map_err(Arc::new));
        }
        if !draft.is_news() || RECIPIENTS.iter().any(|name| draft.get(name).is_some()) {
            let sender = Mailbox::parse_author(draft.get("From").unwrap_or_default()).address;
            let choice = Choice { asked: draft.get(SMTP_METHOD), account: writing.account() };
            let way = self.transports.way(&sender, choice);
            review.needs_way = way.is_err() && self.transports.can_send_mail();
            let describe = |way: Way| match choice.asked {
                // It may be another account's, which a host's name need not show.
                Some(_) => format!("{} ({}, as asked)", self.transports.describe(&way), way.name),
                None => self.transports.describe(&way),
            };
            review.routes.push(way.map(describe).map_err(Arc::new));
        }
        review
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_file_that_exists_can_be_attached() {
        let folder = tempfile::tempdir().unwrap();
        let size = |name: &str| size_of(folder.path().join(name).to_str().unwrap());
        std::fs::write(folder.path().join("notes"), "12345").unwrap();
        assert_eq!(size("notes").unwrap(), 5);
        assert!(matches!(size("missing"), Err(Error::Read { .. })));
        let error = size(".").unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(AttachmentError::NotAFile { .. })));
    }
}
