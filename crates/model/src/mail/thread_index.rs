//! Outlook's Thread-Index (MS-OXOMSG, 2.2.1.3): 22 bytes that name a conversation, and 5 more for
//! each reply on the way down to the message.

use base64::Engine;

use super::{Head, transfer};

const ROOT_BYTES: usize = 22;
const LEVEL_BYTES: usize = 5;
/// A longer index is ignored. One this long still fits on a line of a header.
const MAX_LEVELS: usize = 140;
/// From 1601, where Windows' times start, to 1970.
const EPOCH_SECONDS: i64 = 11_644_473_600;
const TICKS_PER_SECOND: u64 = 10_000_000;

#[derive(Debug, PartialEq, Eq)]
pub struct ThreadIndex(Vec<u8>);

impl ThreadIndex {
    pub fn of(head: &Head) -> Option<Self> {
        let bytes = transfer::base64(head.text("thread-index")?.replace(' ', "").as_bytes());
        let replies = bytes.len().checked_sub(ROOT_BYTES)?;
        let is_sound = replies.is_multiple_of(LEVEL_BYTES) && replies / LEVEL_BYTES <= MAX_LEVELS;
        // Without its GUID an index is not one conversation's.
        (is_sound && bytes[6..ROOT_BYTES].iter().any(|&byte| byte != 0)).then_some(Self(bytes))
    }

    /// The header's value for a reply that is written at `now`, in seconds since 1970. `random`
    /// tells apart replies of one moment.
    pub fn of_reply(&self, now: i64, random: u8) -> String {
        let mut start = [0; 8];
        start[..6].copy_from_slice(&self.0[..6]);
        let ticks = (now + EPOCH_SECONDS).cast_unsigned().wrapping_mul(TICKS_PER_SECOND);
        let elapsed = ticks.wrapping_sub(u64::from_be_bytes(start));
        let is_long = elapsed & 0x00fe_0000_0000_0000 != 0;
        let time = (elapsed >> if is_long { 23 } else { 18 }) as u32 & 0x7fff_ffff;
        let level = (u32::from(is_long) << 31 | time).to_be_bytes();
        base64::engine::general_purpose::STANDARD.encode([&self.0, &level[..], &[random]].concat())
    }

    /// The form that overviews keep, in which an ancestor's index is a prefix.
    pub(crate) fn hex(&self) -> String {
        let digits = self.0.iter().flat_map(|byte| [byte >> 4, byte & 15]);
        digits.filter_map(|digit| char::from_digit(digit.into(), 16)).collect()
    }
}

/// The conversation's index first, then that of each reply, and `hex` itself last.
pub(crate) fn lineage(hex: &str) -> impl DoubleEndedIterator<Item = &str> {
    (2 * ROOT_BYTES..hex.len() + 1).step_by(2 * LEVEL_BYTES).filter_map(|end| hex.get(..end))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn index(value: &str) -> Option<ThreadIndex> {
        ThreadIndex::of(&Head::new(format!("Thread-Index: {value}\n").as_bytes(), None))
    }

    #[test]
    fn a_reply_adds_a_level_with_the_time_since_the_start() {
        // This conversation began on 5 March 2024 at 10:00 UTC.
        let start = ((1_709_632_800 + EPOCH_SECONDS) as u64 * TICKS_PER_SECOND).to_be_bytes();
        let root = ThreadIndex([&start[..6], &[7; 16]].concat());
        let reply = index(&root.of_reply(1_709_632_800 + 3600, 9)).unwrap();
        assert_eq!(Vec::from_iter(lineage(&reply.hex())), [root.hex(), reply.hex()]);
        let time = u32::from_be_bytes(reply.0[22..26].try_into().unwrap());
        assert_eq!(((u64::from(time + 1) << 18) / TICKS_PER_SECOND, reply.0[26]), (3600, 9));
    }

    #[test]
    fn a_folded_index_is_read_and_a_damaged_one_is_not() {
        assert!(index("AQIDBAUGBwgJCgsMDQ4P\n EBESExQVFgAAAAEB").is_some());
        for bad in
            ["", "AQID", "AQIDBAUGBwgJCgsMDQ4PEBESExQVFgAA", "AAAAAAAAAAAAAAAAAAAAAAAAAAAAAA=="]
        {
            assert_eq!(index(bad), None, "{bad}");
        }
    }
}
