//! Sending mail through the server that keeps it.

use topi_model::{Cancelled, Control};

use crate::Result;

/// Who a message is from and who gets it, whatever its headers say.
#[derive(Clone, Copy)]
pub struct Envelope<'a> {
    pub sender: &'a str,
    pub recipients: &'a [String],
}

pub trait Submission {
    /// Fails unless the server would send mail for this account.
    fn probe_sending(&self, control: &Control) -> Result<()>;

    /// Sends `message` as it is, and keeps no copy. `commit` is called at the last moment at which
    /// it has certainly not gone. Only after [`crate::Error::Unconfirmed`] may it have gone even so.
    fn submit(
        &self,
        envelope: Envelope,
        message: Vec<u8>,
        commit: &mut dyn FnMut() -> Result<(), Cancelled>,
        control: &Control,
    ) -> Result<()>;
}
