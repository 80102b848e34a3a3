//! A message with one part exchanged, and every other byte as it was.

use topi_mime::{Message, Part};
use topi_model::encode::base64_lines;
use topi_model::mail::{header_name, transfer};
use topi_model::text::short_size;

/// What takes the place of a part. Its lines end in line feeds.
pub struct Entity {
    headers: String,
    body: String,
}

impl Entity {
    pub fn file(name: &str, mime_type: &str, content: &[u8]) -> Self {
        let headers = format!(
            "Content-Type: {mime_type}\nContent-Transfer-Encoding: base64\n\
             Content-Disposition: attachment;\n {}\n",
            transfer::parameter("filename", name)
        );
        Self { headers, body: base64_lines(content) }
    }

    /// Says that the part is now the file at `path`.
    pub fn stored_at(part: Part, path: &str) -> Self {
        let name = transfer::parameter("name", path);
        Self {
            headers: format!(
                "Content-Type: message/external-body; access-type=local-file;\n {name}\n"
            ),
            body: format!("Content-Type: {}\n\n", part.mime_type()),
        }
    }

    /// Says what the part was.
    pub fn deleted(part: Part) -> Self {
        let name = part.file_name().map(|name| name + ", ").unwrap_or_default();
        let size = short_size(part.size());
        Self {
            headers: "Content-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n"
                .into(),
            body: format!("[Deleted: {name}{}, {size}]\n", part.mime_type()),
        }
    }
}

/// The lines of a head but for those of the headers that start with `prefix`.
fn without_headers(block: &[u8], prefix: &str) -> Vec<u8> {
    let mut is_dropped = false;
    let kept = block.split_inclusive(|&byte| byte == b'\n').filter(|line| {
        let starts = |name: &str| name.to_ascii_lowercase().starts_with(prefix);
        is_dropped = header_name(line).map_or(is_dropped, starts);
        !is_dropped
    });
    kept.flatten().copied().collect()
}

/// `None` if the part lies in a container that was itself encoded.
pub fn with_entity(message: &Message, part: Part, entity: &Entity) -> Option<Vec<u8>> {
    let (raw, span) = (message.raw(), part.span()?);
    let mut text = format!("{}\n{}", entity.headers, entity.body);
    if part.depth() == 0 && part.head().text("mime-version").is_none() {
        text.insert_str(0, "MIME-Version: 1.0\n");
    }
    if message.root().head_block().ends_with(b"\r\n") {
        text = text.replace('\n', "\r\n");
    }
    let others = without_headers(part.head_block(), "content-");
    Some([&raw[..span.start], &others, text.as_bytes(), &raw[span.end..]].concat())
}

/// Declares a message to be a multipart, if a line of its body looks like a closing boundary.
pub fn as_multipart(message: &Message) -> Option<Vec<u8>> {
    let body = message.root().encoded();
    let text = String::from_utf8_lossy(body);
    let boundaries = || text.lines().filter_map(|line| line.trim_end().strip_prefix("--"));
    let closed = boundaries().filter_map(|line| line.strip_suffix("--"));
    let is_used = |boundary: &&str| {
        !boundary.trim_matches('-').is_empty()
            && !boundary.contains(['"', '\\'])
            && boundaries().any(|line| line == *boundary)
    };
    let boundary = closed.rev().take(20).chain(boundaries().take(20)).find(is_used)?;
    let head = without_headers(message.root().head_block(), "content-t");
    let declaration = format!("Content-Type: multipart/mixed; boundary=\"{boundary}\"\n\n");
    Some([&head, declaration.as_bytes(), body].concat())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_part_changes() {
        let (start, end) = (
            "Content-Type: multipart/mixed; boundary=b\r\n\r\n--b\r\n\r\none\r\n--b\r\n",
            "\r\n--b--\r\n",
        );
        let message = Message::parse(
            format!("{start}Content-Type: a/b;\r\n c=d\r\n\r\ntwo{end}").into(),
            None,
        );
        let file = Entity::file("menü \"1\".txt", "text/plain", b"new");
        let changed = with_entity(&message, message.part(2).unwrap(), &file).unwrap();
        assert!(changed.starts_with(start.as_bytes()) && changed.ends_with(end.as_bytes()));
        let changed = Message::parse(changed, None);
        let part = changed.part(2).unwrap();
        assert_eq!((&*part.text(), part.file_name().as_deref()), ("new", Some("menü \"1\".txt")));

        let single = Message::parse("Content-Type: a/b\nSubject: s\n\nx".into(), None);
        let changed = with_entity(&single, single.root(), &Entity::deleted(single.root())).unwrap();
        let changed = Message::parse(changed, None);
        assert_eq!(
            changed.head().text("subject").unwrap() + &changed.text(80),
            "s[Deleted: a/b, 0.0k]\n"
        );
    }
}
