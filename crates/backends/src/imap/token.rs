//! What was true of a folder when it was last checked.

use std::fmt;

use super::connection::Selected;
use super::reply::{Value, named};
use crate::GroupRef;

#[derive(Clone, Copy, Default)]
pub struct Token {
    pub validity: u32,
    pub next: u32,
    pub exists: u64,
    /// 0 if the server cannot tell what has changed.
    pub modseq: u64,
    /// When all flags and labels were last fetched, in seconds since 1970. It is 0 if that is due,
    /// and where it does not matter.
    pub listed: i64,
}

impl Token {
    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.split(' ');
        let mut number = || words.next()?.parse::<u64>().ok();
        Some(Self {
            validity: number()? as u32,
            next: number()? as u32,
            exists: number()?,
            modseq: number()?,
            listed: number().unwrap_or(0) as i64,
        })
    }

    pub fn validity_of(group: GroupRef) -> Option<u32> {
        Self::parse(group.token).map(|token| token.validity)
    }

    pub fn of_status(items: &[Value]) -> Option<Self> {
        let number = |name| named(items, name)?.number::<u64>();
        Some(Self {
            validity: number("UIDVALIDITY")? as u32,
            next: number("UIDNEXT")? as u32,
            exists: number("MESSAGES")?,
            modseq: number("HIGHESTMODSEQ").unwrap_or(0),
            listed: 0,
        })
    }

    pub fn of_opened(&Selected { validity, next, exists, modseq, .. }: &Selected) -> Self {
        Self { validity, next, exists, modseq, listed: 0 }
    }

    /// Whether the server says the same in both.
    pub fn is_as(&self, other: &Self) -> bool {
        let figures = |it: &Self| (it.validity, it.next, it.exists, it.modseq);
        figures(self) == figures(other)
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { validity, next, exists, modseq, listed } = self;
        write!(f, "{validity} {next} {exists} {modseq}")?;
        if *listed == 0 { Ok(()) } else { write!(f, " {listed}") }
    }
}
