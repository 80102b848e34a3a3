//! Making headers, overviews and outlines of the properties that a server gives for a message.

use serde_json::{Map, Value};
use topi_mime::Message;
use topi_model::Overview;

use super::reply::Email;

/// Headers are taken as they are written and parsed here, so that every store gives the same overview.
pub(super) const OVERVIEW: [&str; 22] = [
    "header:Subject:all",
    "header:From:all",
    "header:To:all",
    "header:Cc:all",
    "header:Date:all",
    "header:Message-ID:all",
    "header:References:all",
    "header:In-Reply-To:all",
    "header:List-Id:all",
    "header:Newsgroups:all",
    "header:Lines:all",
    "header:Content-Type:all",
    "header:Thread-Index:all",
    "header:Reply-To:all",
    "header:List-Post:all",
    "header:X-Original-From:all",
    "header:X-Original-Sender:all",
    "header:Original-From:all",
    "header:Author:all",
    "size",
    "receivedAt",
    "blobId",
];
/// What is asked of each part, wherever `bodyStructure` is.
pub(super) const OUTLINE: [&str; 4] =
    ["type", "header:Content-Type:all", "header:Content-Disposition:all", "subParts"];

/// The header fields among `properties`, which were asked for by name or all together.
fn fields(properties: &Map<String, Value>) -> Vec<(&str, &str)> {
    let mut fields = Vec::new();
    for (property, values) in properties.iter().filter(|(name, _)| name.starts_with("header")) {
        let name = property.strip_prefix("header:").and_then(|it| it.strip_suffix(":all"));
        for value in values.as_array().into_iter().flatten() {
            fields.extend(match value {
                Value::String(value) => name.zip(Some(&**value)),
                field => field["name"].as_str().zip(field["value"].as_str()),
            });
        }
    }
    fields
}

/// Whatever a name or a value holds, it stays one field.
pub(super) fn header_block<'a>(fields: impl IntoIterator<Item = (&'a str, &'a str)>) -> Vec<u8> {
    let mut head = String::new();
    for (name, value) in fields {
        head.extend(name.chars().filter(char::is_ascii_graphic).chain([':']));
        for (index, line) in value.lines().enumerate() {
            if index > 0 {
                head += if line.starts_with([' ', '\t']) { "\r\n" } else { "\r\n " };
            }
            head += line;
        }
        head += "\r\n";
    }
    (head + "\r\n").into_bytes()
}

/// JSON has no room for bytes that are not UTF-8, and has this sign in their place.
pub(super) fn is_lossy(text: &[u8]) -> bool {
    memchr::memmem::find(text, "\u{fffd}".as_bytes()).is_some()
}

pub fn head_of(email: &Email) -> Vec<u8> {
    header_block(fields(&email.others))
}

pub fn overview_of(email: &Email, head: Vec<u8>) -> Overview {
    let head = Message::parse(head, None);
    let mut overview = head.overview(email.arrival());
    overview.bytes = email.size.try_into().unwrap_or(u32::MAX);
    overview.body_bytes = overview.bytes;
    overview.lines = head.head().text("lines").and_then(|lines| lines.parse().ok()).unwrap_or(0);
    overview
}

/// A message with no content, whose parts have the types and file names of the real one's. `None`
/// if one is an enclosed message, since the server does not tell of its parts.
pub fn outline_of(email: &Email) -> Option<Vec<u8>> {
    let mut outline = Vec::new();
    write_part(email.others.get("bodyStructure")?, 0, &mut outline)?;
    (!is_lossy(&outline)).then_some(outline)
}

/// The JSON parser bounds the depth.
fn write_part(part: &Value, depth: usize, out: &mut Vec<u8>) -> Option<()> {
    let kind = part["type"].as_str()?.to_ascii_lowercase();
    if kind.starts_with("message/") {
        return None;
    } else if !kind.starts_with("multipart/") {
        out.extend(header_block(fields(part.as_object()?)));
        return Some(());
    }
    out.extend(header_block([("Content-Type", &*format!(" {kind}; boundary=\"{depth}.\""))]));
    for child in part["subParts"].as_array()? {
        out.extend(format!("\r\n--{depth}.\r\n").bytes());
        write_part(child, depth + 1, out)?;
    }
    out.extend(format!("\r\n--{depth}.--\r\n").bytes());
    Some(())
}
