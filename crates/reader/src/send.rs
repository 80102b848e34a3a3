//! Sending.

use topi_core::services::outbox::Envelope;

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
}

impl Reader {
    /// Mails and posts a finished message as its To, Cc, Bcc and Newsgroups say, and files it as
    /// its Gcc says. If a server refuses it, this fails and the message is kept as a draft.
    pub fn send(&self, message: &[u8]) -> Result<Outcome<Sent>> {
        self.run(|task| {
            let sent = self.client.outbox.send_finished(message, &Envelope::default(), task)?;
            Ok(Sent {
                message_id: sent.message_id,
                server: sent.server,
                recipients: sent.recipients,
                queued: sent.is_queued,
            })
        })
    }
}
