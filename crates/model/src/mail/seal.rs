//! What checking and decrypting found. Only topi sets these, so a message cannot imitate them.

use std::ops::RangeInclusive;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Good,
    /// It could not be checked, or the key is not known to be the sender's.
    Doubtful,
    Bad,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Seal {
    /// The numbers of the parts that it covers, as in [`super::Message::sections`].
    pub parts: RangeInclusive<usize>,
    pub verdict: Verdict,
    /// It stands for encryption, and not for a signature.
    pub is_encryption: bool,
    /// One printable line, such as "Good signature from Ann Lee <ann@example.org>".
    pub label: String,
}
