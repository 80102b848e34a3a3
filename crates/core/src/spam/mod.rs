//! Spam and NoCeM.

use crate::{Client, Result, Task};

impl Client {
    /// For `(: spam-split ARGUMENTS)`: the group for a spam message, without its server.
    pub fn spam_split(
        &self,
        _message: &topi_model::mail::Message,
        _arguments: &[String],
        _task: &Task,
    ) -> Result<Option<String>> {
        Ok(None)
    }

    /// The values of the `X-Hashcash` headers for a message, if the user mints any.
    pub fn hashcash_stamps(&self, recipients: &[String], task: &Task) -> Result<Vec<String>> {
        let settings = &self.config.spam.hashcash;
        let mut stamps = Vec::new();
        for recipient in recipients.iter().filter(|_| settings.mint) {
            let own = settings.payments.iter().find(|(it, _)| it.eq_ignore_ascii_case(recipient));
            let bits = own.map_or(settings.payment, |(_, bits)| *bits).0;
            if bits > 0 {
                let now = jiff::Timestamp::now();
                stamps.extend(topi_spam::hashcash::mint(recipient, bits, now, &task.control)?);
            }
        }
        Ok(stamps)
    }

    /// Acts on new NoCeM notices.
    pub fn read_notices(&self, _task: &Task) -> Result<()> {
        Ok(())
    }
}

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
