//! Writing and sending.
//!
//! A message is an [`shelf::Entry`] on disk from its first moment until its last recipient has
//! it. Finishing a draft turns it into files and a list of steps, which the queue then takes one
//! by one, writing down each before and after.

mod archive;
mod direct;
mod discarding;
mod drafts;
mod finishing;
mod groups;
mod hooks;
mod outline;
mod private;
mod queue;
mod record;
mod recovery;
mod review;
mod shelf;
mod starting;
mod styles;
mod transports;

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_net::Credentials;

pub use direct::Envelope;
pub use drafts::Writing;
pub use finishing::When;
pub use queue::{Outgoing, Sent, Settlement};
pub use record::Stage;
pub use review::Review;
pub use shelf::DraftId;
pub use starting::{Purpose, Quote, Start};
pub use topi_compose::transport::Failure;

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {
    /// By account, so that a password is asked for once.
    credentials: Mutex<HashMap<String, Arc<Credentials>>>,
    /// The subjects that are not on disk, of the drafts saved in this run.
    hidden_subjects: Mutex<HashMap<DraftId, String>>,
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}

fn date_now() -> String {
    topi_compose::date(&jiff::ZonedDateTime::now())
}
