//! Word and PowerPoint in Office Open XML, and the drawings and comments that Excel shares.

use super::link_of_field;
use super::xml::{Node, walk};
use crate::text::{Gap, Text};
use crate::zip::Archive;
use crate::{Failure, Result};

pub fn read_word(archive: &Archive, text: &mut Text) -> Result {
    let parts = "document footnotes endnotes comments header footer charts/chart diagrams/data";
    if !archive.entries().any(|entry| entry.name.starts_with("word/document")) {
        return Err(Failure::Damaged);
    }
    read_parts(archive, "word", parts, text)
}

pub fn read_slides(archive: &Archive, text: &mut Text) -> Result {
    let parts = "slides/slide notesSlides/notesSlide comments/ charts/chart diagrams/data";
    read_parts(archive, "ppt", parts, text)
}

/// Reads the files in `folder` whose names start with one of the words of `starts`, in that order
/// and then by their numbers, and the targets of all links.
pub fn read_parts(archive: &Archive, folder: &str, starts: &str, text: &mut Text) -> Result {
    for start in starts.split(' ').map(|start| format!("{folder}/{start}")) {
        let is_part = |name: &str| name.starts_with(&start) && name.ends_with(".xml");
        let mut parts = Vec::from_iter(archive.entries().filter(|entry| is_part(&entry.name)));
        parts.sort_by_key(|entry| (entry.name.len(), &entry.name));
        for part in parts {
            text.gap(Gap::Paragraph);
            read_part(&archive.content(part)?, text)?;
        }
    }
    for links in archive.entries().filter(|entry| entry.name.ends_with(".rels")) {
        walk(&archive.content(links)?, &[], &mut |node| {
            if let Node::Open("Relationship", link) = node
                && link.get("Type").ends_with("/hyperlink")
            {
                text.push_unseen(&link.get("Target"));
            }
            Ok(())
        })?;
    }
    Ok(())
}

fn read_part(xml: &[u8], text: &mut Text) -> Result {
    // These hold a second copy, tab stops, text that has moved, and the readings of Japanese.
    let skipped = ["Fallback", "tabs", "tabLst", "moveFrom", "rt", "rPh"];
    let (mut is_text, mut instruction) = (false, None::<String>);
    walk(xml, &skipped, &mut |node| {
        match node {
            // A chart has its words in `v`, and a comment on a slide in `text`.
            Node::Open("t" | "v" | "text", _) => is_text = true,
            Node::Close("t") => is_text = false,
            Node::Close("v" | "text") => {
                is_text = false;
                text.gap(Gap::Line);
            }
            Node::Open("instrText", _) => instruction = Some(String::new()),
            Node::Close("instrText") => {
                text.push_unseen(link_of_field(&instruction.take().unwrap_or_default()));
            }
            Node::Text(piece) if is_text => text.push(piece)?,
            Node::Text(piece) => instruction.iter_mut().for_each(|it| it.push_str(piece)),
            Node::Open("tab" | "ptab", _) => text.gap(Gap::Cell),
            Node::Open("noBreakHyphen", _) => text.push("-")?,
            Node::Open("br" | "cr" | "txbxContent", _) | Node::Close("p" | "tr") => {
                text.gap(Gap::Line);
            }
            Node::Close("tc") => text.end_cell(),
            _ => {}
        }
        Ok(())
    })
}
