//! OpenDocument texts, spreadsheets, presentations and drawings.

use memchr::memmem;

use super::xml::{Node, walk};
use crate::text::{Gap, Text};
use crate::zip::Archive;
use crate::{Failure, Result};

pub fn read(archive: &Archive, text: &mut Text) -> Result {
    if memmem::find(&archive.named("META-INF/manifest.xml")?, b"encryption-data").is_some() {
        return Err(Failure::Encrypted);
    }
    read_xml(&archive.named("content.xml")?, text)?;
    // Charts and other objects are documents of their own.
    for object in archive.entries().filter(|entry| entry.name.ends_with("/content.xml")) {
        read_xml(&archive.content(object)?, text)?;
    }
    // Spreadsheets have a header and a footer that nobody wrote.
    if memmem::find(&archive.named("mimetype")?, b".text").is_some() {
        read_xml(&archive.named("styles.xml")?, text)?;
    }
    Ok(())
}

pub fn read_xml(xml: &[u8], text: &mut Text) -> Result {
    let skipped = ["tracked-changes", "binary-data", "ruby-text", "page-number"];
    let is_content = |name: &str| {
        let place = name.trim_end_matches("-first").trim_end_matches("-left");
        matches!(place, "body" | "header" | "footer")
    };
    let (mut contents, mut paragraphs, mut has_sheets) = (0_usize, 0_usize, false);
    text.gap(Gap::Paragraph);
    walk(xml, &skipped, &mut |node| {
        match node {
            Node::Open(name, _) if is_content(name) => contents += 1,
            Node::Close(name) if is_content(name) => contents = contents.saturating_sub(1),
            _ if contents == 0 => {}
            Node::Open("p" | "h", _) => {
                paragraphs += 1;
                text.gap(Gap::Space);
            }
            Node::Close("p" | "h") => {
                paragraphs = paragraphs.saturating_sub(1);
                text.gap(if paragraphs == 0 { Gap::Line } else { Gap::Space });
            }
            // A line end in the file is only a space.
            Node::Text(piece) if paragraphs > 0 => text.push(&piece.replace(['\n', '\t'], " "))?,
            Node::Open("s" | "note" | "creator" | "date" | "title" | "desc", _) => {
                text.gap(Gap::Space);
            }
            Node::Open("tab", _) => text.gap(Gap::Cell),
            Node::Open("line-break", _) | Node::Close("table-row") => text.gap(Gap::Line),
            Node::Open("a", link) => text.push_unseen(&link.get("href")),
            Node::Open("spreadsheet", _) => has_sheets = true,
            Node::Open("table", sheet) if has_sheets => {
                text.gap(Gap::Paragraph);
                text.push_line(&sheet.get("name"))?;
            }
            Node::Close("table-cell") => text.end_cell(),
            Node::Close("page") => text.gap(Gap::Paragraph),
            _ => {}
        }
        Ok(())
    })
}
