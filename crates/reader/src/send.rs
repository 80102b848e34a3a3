//! Sending.

use std::path::Path;

use topi_core::Task;
use topi_core::flows::find;
use topi_core::services::composer::{Purpose, Quote};
use topi_core::services::drafts::Writing;
use topi_core::services::outbox::{self, Envelope};

use crate::{Outcome, Reader, Result};

/// What became of a message.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Sent {
    /// With its angle brackets.
    pub message_id: String,
    /// The server or gateway that it was posted on.
    pub server: Option<String>,
    /// The addresses that it was mailed to.
    pub recipients: Vec<String>,
    /// A server could not be reached, and [`Reader::sync`] will try again.
    pub queued: bool,
    /// Why it is queued, if it is.
    pub delay: Option<String>,
}

impl Sent {
    fn of(sent: outbox::Sent) -> Self {
        Self {
            message_id: sent.message_id,
            server: sent.server,
            recipients: sent.recipients,
            queued: sent.is_queued,
            delay: sent.failure.map(|reason| reason.to_string()),
        }
    }
}

/// How to answer.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ReplyOptions {
    /// Answer everyone and not the author alone. In a newsgroup this posts a followup.
    pub all: bool,
    /// Leave out the quotation of the article.
    pub no_quote: bool,
}

impl Reader {
    /// Mails and posts a finished message as its To, Cc, Bcc and Newsgroups say, and files it as
    /// its Gcc says. If a server refuses it, this fails and the message is kept as a draft.
    pub fn send(&self, message: &[u8]) -> Result<Outcome<Sent>> {
        self.run(|task| {
            Ok(Sent::of(self.client.outbox.send_finished(message, &Envelope::default(), task)?))
        })
    }

    /// Answers an article with `text`, as the account that the article is in, and marks it as
    /// replied to. The article is named as for [`Self::show`], or by the source `id:MESSAGE-ID`.
    /// This fails, and sends nothing, if the account's address cannot be told.
    pub fn reply(
        &self,
        source: impl AsRef<Path>,
        number: Option<u32>,
        text: &str,
        options: &ReplyOptions,
    ) -> Result<Outcome<Sent>> {
        self.run(|task| {
            let writing = self.answer(source.as_ref(), number, text, options, task)?;
            let sent = self.client.outbox.send_unreviewed(writing, task)?;
            // The replied mark is in the journal, and a script may never sync.
            task.tolerate("marks", self.client.mirror.push(task))?;
            Ok(Sent::of(sent))
        })
    }

    /// The draft that [`Self::reply`] would send, as an editor would get it. Nothing is changed.
    pub fn draft_reply(
        &self,
        source: impl AsRef<Path>,
        number: Option<u32>,
        text: &str,
        options: &ReplyOptions,
    ) -> Result<Outcome<String>> {
        self.run(|task| {
            let draft = self.answer(source.as_ref(), number, text, options, task)?.into_text()?;
            Ok(topi_model::text::safe_text(&draft).into())
        })
    }

    fn answer(
        &self,
        source: &Path,
        number: Option<u32>,
        text: &str,
        options: &ReplyOptions,
        task: &Task,
    ) -> Result<Writing> {
        let id = source.to_str().and_then(|it| it.strip_prefix("id:")).filter(|_| number.is_none());
        let article = match id {
            Some(id) => find::locate(&self.client, id, task)?,
            None => self.by_number(source, number, task)?,
        };
        let purpose = if options.all { Purpose::WideReply } else { Purpose::Reply };
        let quote = if options.no_quote { Quote::Nothing } else { Quote::Whole };
        Ok(self.client.composer.answer(article, purpose, quote, text, task)?)
    }
}
