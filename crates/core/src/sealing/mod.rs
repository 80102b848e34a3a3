//! Signing, encrypting, checking and decrypting.

use topi_model::mail::Message;

use crate::{Client, Result, Task};

impl Client {
    /// The message as it is read: decrypted, and with its `seals`. It must never be stored.
    pub fn unseal(&self, message: Message, _task: &Task) -> Result<Message> {
        Ok(message)
    }
}

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {}
