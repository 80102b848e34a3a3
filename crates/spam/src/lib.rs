//! Telling spam from ham.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

pub mod blocklist;
pub mod dmarc;
pub mod hashcash;
pub mod nocem;
pub mod senders;
pub mod statistics;
pub mod tokens;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    Spam,
    Ham,
}

impl Class {
    pub fn name(self) -> &'static str {
        match self {
            Self::Spam => "spam",
            Self::Ham => "ham",
        }
    }

    pub fn from_name(name: &str) -> Option<Self> {
        [Self::Spam, Self::Ham].into_iter().find(|class| class.name().eq_ignore_ascii_case(name))
    }

    pub fn other(self) -> Self {
        if self == Self::Spam { Self::Ham } else { Self::Spam }
    }
}
