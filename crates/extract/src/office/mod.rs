//! Word, Excel, PowerPoint and Outlook in their old and new formats, and OpenDocument.

mod compound;
mod doc;
mod msg;
mod numbers;
mod ooxml;
mod open_document;
mod ppt;
mod xls;
mod xlsx;
mod xml;

pub use compound::Compound;
pub use open_document::read_xml as read_flat;
use topi_mime::tnef::File;

use crate::text::Text;
use crate::zip::Archive;
use crate::{Failure, Result};

/// `None` if the archive is no document.
pub fn read_zipped(archive: &Archive, text: &mut Text) -> Option<Result> {
    let has = |name| archive.find(name).is_some();
    let has_folder = |folder| {
        has("[Content_Types].xml") && archive.entries().any(|entry| entry.name.starts_with(folder))
    };
    Some(if has_folder("word/") {
        ooxml::read_word(archive, text)
    } else if has_folder("xl/") {
        xlsx::read(archive, text)
    } else if has_folder("ppt/") {
        ooxml::read_slides(archive, text)
    } else if has("META-INF/manifest.xml") && (has("content.xml") || has("encrypted-package")) {
        open_document::read(archive, text)
    } else {
        return None;
    })
}

/// Gives the files that are attached to it, if it is a message.
pub fn read_compound(file: &Compound, text: &mut Text) -> Result<Vec<File>> {
    if file.has("EncryptedPackage") {
        return Err(Failure::Encrypted);
    } else if file.has(doc::STREAM) {
        doc::read(file, text)?;
    } else if let Some(name) = xls::STREAMS.into_iter().find(|name| file.has(name)) {
        xls::read(&file.stream(name)?, text)?;
    } else if file.has(ppt::STREAM) {
        ppt::read(file, text)?;
    } else if file.has(msg::STREAM) {
        return msg::read(file, text);
    }
    Ok(Vec::new())
}

/// The target in a field's instruction such as `HYPERLINK "https://example.org"`, or nothing.
pub fn link_of_field(instruction: &str) -> &str {
    let arguments = instruction.trim_start().strip_prefix("HYPERLINK").unwrap_or_default();
    let target = arguments.trim_start().strip_prefix('"').unwrap_or_default();
    target.split('"').next().unwrap_or_default()
}
