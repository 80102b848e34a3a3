//! What checking and decrypting found. Only topi sets these, so a message cannot imitate them.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::{Message, Part};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Good,
    /// The signature could not be checked, its key is not known to be the sender's, or it leaves
    /// parts out.
    Doubtful,
    Bad,
}

/// A way of signing and encrypting.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Method {
    #[default]
    PgpMime,
    PgpInline,
    Smime,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Seal {
    /// The numbers of the parts that it covers, as in [`Message::sections`].
    pub parts: RangeInclusive<usize>,
    pub verdict: Verdict,
    pub method: Method,
    /// The seal stands for encryption, and not for a signature.
    pub is_encryption: bool,
    /// One printable line, such as "Good signature from Ann Lee <ann@example.org>".
    pub label: String,
}

impl Verdict {
    pub fn name(self) -> &'static str {
        match self {
            Self::Good => "good",
            Self::Doubtful => "doubtful",
            Self::Bad => "bad",
        }
    }
}

impl Method {
    pub fn name(self) -> &'static str {
        match self {
            Self::PgpMime => "pgp-mime",
            Self::PgpInline => "pgp-inline",
            Self::Smime => "smime",
        }
    }

    pub fn title(self) -> &'static str {
        match self {
            Self::PgpMime => "PGP/MIME",
            Self::PgpInline => "inline PGP",
            Self::Smime => "S/MIME",
        }
    }
}

impl fmt::Display for Method {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

#[derive(Debug, thiserror::Error)]
#[error("\"{0}\" is none of pgp-mime, pgp-inline and smime")]
pub struct UnknownMethod(String);

impl FromStr for Method {
    type Err = UnknownMethod;

    fn from_str(text: &str) -> Result<Self, UnknownMethod> {
        [Self::PgpMime, Self::PgpInline, Self::Smime]
            .into_iter()
            .find(|method| method.name().eq_ignore_ascii_case(text))
            .ok_or_else(|| UnknownMethod(text.into()))
    }
}

impl Message {
    /// Whether some of its parts are plain text that must not be stored.
    pub fn was_decrypted(&self) -> bool {
        self.seals.iter().any(|seal| seal.is_encryption && seal.verdict == Verdict::Good)
    }

    /// The part at this place in [`Self::all_parts`].
    pub fn part_at(&self, index: usize) -> Option<Part<'_>> {
        (index < self.nodes.len()).then(|| Part::new(self, index))
    }

    /// Makes the part at `index` a multipart of `entities`. Its head and bytes stay as they are,
    /// and so do the places of all parts up to it.
    pub fn graft(&mut self, index: usize, entities: Vec<Vec<u8>>) {
        let depth = self.nodes[index].depth + 1;
        let mut grafted = Vec::new();
        for entity in entities {
            let Self { mut buffers, nodes, .. } = Self::parse(entity, self.fallback);
            grafted.extend(nodes.into_iter().map(|mut node| {
                node.buffer += self.buffers.len();
                node.depth += depth;
                node
            }));
            self.buffers.append(&mut buffers);
        }
        self.nodes.splice(index + 1..self.subtree(index).end, grafted);
        let container = &mut self.nodes[index];
        (container.mime_type, container.is_open) = ("multipart/mixed".into(), true);
    }
}
