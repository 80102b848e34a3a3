//! The text that has been read out of attached documents.

use topi_model::mail::transfer;

use crate::Part;
use crate::part::Encoding;

/// The text of an attachment, or of one file inside it.
#[derive(Clone, Debug, PartialEq)]
pub struct AttachedText {
    /// The attachment's [`Part::index`].
    pub part: usize,
    /// Such as `report.pdf`, or `papers.zip/report.pdf`.
    pub name: String,
    pub text: String,
}

impl Part<'_> {
    /// About the first `count` bytes of [`Self::content`], without decoding the rest.
    pub fn content_start(self, count: usize) -> Vec<u8> {
        let start = |count: usize| &self.encoded()[..count.min(self.encoded().len())];
        match self.node.encoding {
            Encoding::Plain => start(count).into(),
            Encoding::Base64 => transfer::base64(start(count * 3 / 2)),
            Encoding::QuotedPrintable => transfer::quoted_printable(start(count * 3)),
        }
    }
}
