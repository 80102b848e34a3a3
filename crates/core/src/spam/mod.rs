//! Spam and NoCeM.

mod back_end;
mod checking;
mod groups;
mod lists;
mod nocem;
mod programs;
mod proofs;
mod teaching;

use std::collections::HashMap;
use std::path::PathBuf;

use parking_lot::Mutex;
use topi_model::{Field, GroupId, IdHash, NumberSet, Overview};
pub use topi_spam::Class;

pub use checking::Opinion;
pub use groups::Processed;
pub use teaching::Learnt;

const DAY: i64 = 86_400;

/// What the client keeps in memory for this.
#[derive(Default)]
pub(crate) struct Memory {
    lists: Mutex<HashMap<PathBuf, lists::Loaded>>,
    answers: Mutex<proofs::Answers>,
    /// The articles that have been compared with the notices there are.
    screened: Mutex<HashMap<GroupId, NumberSet>>,
}

/// What a message is known by wherever it is moved. Spammers reuse a Message-ID too freely for
/// that alone to do.
fn identity(overview: &Overview) -> i64 {
    let fields = [Field::MessageId, Field::From, Field::Subject, Field::Date];
    IdHash::of(&fields.map(|field| overview.get(field)).join("\n")).0.cast_signed()
}

fn now() -> i64 {
    jiff::Timestamp::now().as_second()
}
