//! The text that has been read out of attached documents.

use topi_model::mail::transfer;
use topi_model::text::safe_line;

use crate::part::Encoding;
use crate::{Part, tnef};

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
    /// Its file's name, and those of the files in it if it is a winmail.dat.
    pub fn file_names(self) -> Vec<String> {
        let is_packed = !self.is_text() && self.content_start(8).starts_with(tnef::SIGNATURE);
        let packed = is_packed.then(|| tnef::unpack(&self.content())).flatten();
        let inner = packed.into_iter().flat_map(|it| it.files).map(|file| file.name);
        let is_file = |name: &String| !matches!(&**name, "body.txt" | "body.html" | "body.rtf");
        let inner = inner.filter(is_file).map(|name| safe_line(&name).into());
        self.file_name().into_iter().chain(inner).collect()
    }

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
