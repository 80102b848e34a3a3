//! Limits on what one attachment, with all the files inside it, may cost.

use std::cell::Cell;
use std::io::Read;

use crate::{Failure, Result};

/// Of a file, and of each thing that is unpacked from it.
pub const MAX_FILE_BYTES: usize = 128 << 20;
pub const MAX_TEXT_BYTES: usize = 16 << 20;
/// Bytes unpacked or gone through. It bounds the time as well as the memory.
const MAX_WORK_BYTES: usize = 512 << 20;

pub struct Budget {
    work: Cell<usize>,
}

impl Budget {
    pub fn new() -> Self {
        Self { work: Cell::new(MAX_WORK_BYTES) }
    }

    pub fn spend(&self, bytes: usize) -> Result {
        let left = self.work.get().checked_sub(bytes);
        self.work.set(left.unwrap_or(0));
        left.map(drop).ok_or(Failure::PastLimit)
    }

    /// Adds all that a decompressor gives to `unpacked`, which keeps what came before any damage.
    pub fn unpack(&self, source: impl Read, unpacked: &mut Vec<u8>) -> Result {
        let room = self.work.get().min(MAX_FILE_BYTES);
        let outcome = source.take(room as u64 + 1).read_to_end(unpacked);
        self.spend(unpacked.len())?;
        if unpacked.len() > room {
            return Err(Failure::PastLimit);
        }
        outcome.map(drop).map_err(|_| Failure::Damaged)
    }
}

/// For readers in which `None` means that the bytes ran out or made no sense.
pub trait OrDamaged<T> {
    fn or_damaged(self) -> Result<T>;
}

impl<T> OrDamaged<T> for Option<T> {
    fn or_damaged(self) -> Result<T> {
        self.ok_or(Failure::Damaged)
    }
}
