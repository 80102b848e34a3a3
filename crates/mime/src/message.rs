//! A whole message: its tree of parts, and the text a reader sees.

use std::ops::Range;

use memchr::memmem;
use topi_model::Overview;
use topi_model::mail::{Charset, Head, charset, header_name, split_head, transfer};

use crate::Choice;
use crate::html::{self, Form};
use crate::part::{Encoding, Node, Part};

/// A container past either limit is not opened, and shows as one attachment.
const MAX_DEPTH: usize = 64;
const MAX_PARTS: usize = 10_000;

pub struct Message {
    /// The stored bytes, then any containers that had to be decoded before they could be split.
    pub(crate) buffers: Vec<Vec<u8>>,
    /// The parts in reading order, each container before its contents.
    pub(crate) nodes: Vec<Node>,
    pub(crate) fallback: Option<Charset>,
    pub(crate) header_fallback: Option<Charset>,
    /// Charset labels that are not believed.
    pub(crate) distrusted: Vec<String>,
    /// The message's large attachments were left on the server.
    pub is_abridged: bool,
    pub seals: Vec<super::Seal>,
    /// The headers to read, if decrypting has uncovered some that the stored ones stand in for.
    pub uncovered_head: Option<Vec<u8>>,
    /// Empty until its documents have been read, which parsing does not do.
    pub attached: Vec<super::AttachedText>,
}

/// What a reader is shown, in order.
pub enum Section<'a> {
    /// The start of a message inside this one.
    Enclosed(Head<'a>),
    Text(Part<'a>),
    Attachment(Part<'a>),
    /// Another form of a part that is shown.
    Alternative(Part<'a>),
}

struct Unparsed {
    buffer: usize,
    range: Range<usize>,
    depth: usize,
    default_type: &'static str,
}

impl Message {
    /// `fallback` is the charset of text that has no label and is not UTF-8.
    pub fn parse(raw: Vec<u8>, fallback: Option<Charset>) -> Self {
        let mut buffers = vec![raw];
        let transcoded = charset::utf16_of_file(&buffers[0])
            .map(|encoding| encoding.decode(&buffers[0]).0.into_owned().into_bytes());
        buffers.extend(transcoded);
        let source = &buffers[buffers.len() - 1];
        if memchr::memchr(b'\n', source).is_none() && source.contains(&b'\r') {
            buffers.push(source.iter().map(|&b| if b == b'\r' { b'\n' } else { b }).collect());
        }
        let buffer = buffers.len() - 1;
        let range = head_start(&buffers[buffer])..buffers[buffer].len();
        let mut message = Self {
            buffers,
            nodes: Vec::new(),
            fallback,
            header_fallback: fallback,
            distrusted: Vec::new(),
            is_abridged: false,
            seals: Vec::new(),
            uncovered_head: None,
            attached: Vec::new(),
        };
        let mut pending = vec![Unparsed { buffer, range, depth: 0, default_type: "text/plain" }];
        while let Some(next) = pending.pop() {
            let mut node = message.read_node(&next);
            let room = MAX_PARTS.saturating_sub(message.nodes.len() + pending.len());
            pending.extend(message.open(&mut node, room).into_iter().rev());
            message.nodes.push(node);
        }
        message.assume_charsets(fallback, Vec::new());
        message
    }

    /// Sets the charset of unlabelled text, unless `fallback` is `None`, and the labels that count
    /// as no label.
    pub fn assume_charsets(&mut self, fallback: Option<Charset>, distrusted: Vec<String>) {
        self.fallback = fallback.or(self.fallback);
        self.distrusted = distrusted;
        let declared = self.all_parts().filter_map(Part::charset_label);
        let declared = declared.filter_map(Charset::from_label).find(|c| c.is_legacy());
        self.header_fallback = declared.or(self.fallback);
    }

    fn read_node(&self, source: &Unparsed) -> Node {
        let Range { start, end } = source.range;
        let (head, body) = split_head(&self.buffers[source.buffer][start..end]);
        let spans = (start..start + head.len(), end - body.len()..end);
        Node::new(head, source.buffer, spans, source.depth, source.default_type, self.fallback)
    }

    /// The contents of `node`, if it is a container with at most `room` of them.
    fn open(&mut self, node: &mut Node, room: usize) -> Vec<Unparsed> {
        let is_multipart = node.mime_type.starts_with("multipart/");
        if !(is_multipart || node.is_message()) || node.depth >= MAX_DEPTH {
            return Vec::new();
        }
        let (mut buffer, mut range) = (node.buffer, node.body.clone());
        // A container may not be encoded. Some are anyway, and others only claim to be. One
        // inside a decoded container is not decoded, or each level could copy the message.
        let body = &self.buffers[buffer][range.clone()];
        let decoded = match node.encoding {
            _ if self.nodes.first().is_some_and(|root| root.buffer != buffer) => None,
            Encoding::Base64 if !body.iter().take(200).any(|b| b"-:".contains(b)) => {
                Some(transfer::base64(body))
            }
            Encoding::QuotedPrintable if !is_multipart => Some(transfer::quoted_printable(body)),
            _ => None,
        };
        if let Some(decoded) = decoded {
            (buffer, range) = (self.buffers.len(), 0..decoded.len());
            self.buffers.push(decoded);
        }
        let body = &self.buffers[buffer][range.clone()];
        let pieces = match node.parameters.get("boundary") {
            _ if !is_multipart => std::iter::once(head_start(body)..body.len()).collect(),
            Some(boundary) => split_multipart(body, boundary, room),
            None => Vec::new(),
        };
        if pieces.len() > room {
            return Vec::new();
        }
        if pieces.is_empty() {
            node.mime_type = "text/plain".into();
        }
        node.is_open = !pieces.is_empty();
        let in_digest = node.mime_type == "multipart/digest";
        let child = |piece: Range<usize>| Unparsed {
            buffer,
            range: range.start + piece.start..range.start + piece.end,
            depth: node.depth + 1,
            default_type: if in_digest { "message/rfc822" } else { "text/plain" },
        };
        pieces.into_iter().map(child).collect()
    }

    /// The bytes as stored.
    pub fn raw(&self) -> &[u8] {
        &self.buffers[0]
    }

    pub fn head(&self) -> Head<'_> {
        let stored = || self.root().head_block();
        Head::new(self.uncovered_head.as_deref().unwrap_or_else(stored), self.header_fallback)
    }

    /// `arrival` is the date of last resort, for a message with none of its own.
    pub fn overview(&self, arrival: i64) -> Overview {
        Overview::from_head(&self.head(), self.raw(), self.body_lines(), arrival)
    }

    pub fn body_lines(&self) -> usize {
        let body = Part::new(self, 0).encoded();
        memchr::memchr_iter(b'\n', body).count()
            + usize::from(body.last().is_some_and(|&b| b != b'\n'))
    }

    /// Every part, containers included.
    pub fn all_parts(&self) -> impl Iterator<Item = Part<'_>> {
        (0..self.nodes.len()).map(|index| Part::new(self, index))
    }

    /// The parts that can be shown or saved. Users count them from 1.
    pub fn parts(&self) -> impl Iterator<Item = Part<'_>> {
        self.all_parts().filter(|part| !part.is_multipart())
    }

    /// The message as a reader meets it. The numbers are those of [`Self::parts`].
    pub fn sections(&self) -> Vec<(usize, Section<'_>)> {
        self.sections_by(&Choice { preferred: &["text/plain"], turns: 0 })
    }

    /// Like [`Self::sections`], with another choice among alternatives.
    pub fn sections_by(&self, choice: &Choice<impl AsRef<str>>) -> Vec<(usize, Section<'_>)> {
        let mut passed_over = vec![false; self.nodes.len()];
        let mut sections = Vec::new();
        for (index, part) in self.all_parts().enumerate() {
            if part.is_multipart() {
                if part.mime_type() == "multipart/alternative" && !passed_over[index] {
                    passed_over[self.subtree(index)].fill(true);
                    if let Some(form) = part.chosen_form(choice) {
                        passed_over[self.subtree(form.index())].fill(false);
                    }
                }
                continue;
            }
            let section = if passed_over[index] && part.is_text() && !part.is_attachment() {
                match part.mime_type() {
                    "text/plain" | "text/html" => Section::Alternative(part),
                    _ => Section::Attachment(part),
                }
            } else if self.nodes[index].is_open {
                Section::Enclosed(Part::new(self, index + 1).head())
            } else if part.is_shown_inline() {
                Section::Text(part)
            } else {
                Section::Attachment(part)
            };
            sections.push((sections.len() + 1, section));
        }
        sections
    }

    /// The decoded body: every shown part, with HTML laid out for `width` columns.
    pub fn text(&self, width: usize) -> String {
        self.text_as(Form::Text, width)
    }

    /// Like [`Self::text`], with HTML in another form.
    pub fn text_as(&self, form: Form, width: usize) -> String {
        let mut text = String::new();
        for (_, section) in self.sections() {
            let piece = match section {
                Section::Text(part) if part.is_attachment() => continue,
                Section::Text(part) if part.mime_type() == "text/html" => {
                    html::render(&part.text(), form, width).text
                }
                Section::Text(part) => part.text(),
                Section::Enclosed(head) => ["From", "Subject", "Date"]
                    .iter()
                    .filter_map(|name| Some(format!("{name}: {}\n", head.text(name)?)))
                    .collect(),
                _ => continue,
            };
            if !text.is_empty() {
                text.push_str(if text.ends_with('\n') { "\n" } else { "\n\n" });
            }
            text.push_str(&piece);
        }
        text
    }

    /// What a body search reads: every text part, where the links of HTML lead, and who and what
    /// enclosed messages are about.
    pub fn searchable_texts(&self) -> Vec<String> {
        let mut texts = Vec::new();
        for (index, part) in self.all_parts().enumerate() {
            if self.nodes[index].is_open && !part.is_multipart() {
                let head = Part::new(self, index + 1).head();
                texts.extend(["subject", "from", "to"].iter().filter_map(|name| head.text(name)));
            } else if part.mime_type() == "text/html" {
                let (words, links) = html::to_words_and_links(&part.text());
                texts.push(words);
                texts.extend(links);
            } else if part.is_text() {
                texts.push(part.text());
            }
        }
        texts
    }

    /// The stored bytes in lower case, if decoding could bring no other word to light.
    pub fn verbatim(&self) -> Option<String> {
        let ([node], [raw]) = (&self.nodes[..], &self.buffers[..]) else { return None };
        let is_ascii_based = |label: &str| {
            let label = label.to_ascii_lowercase();
            label == "us-ascii" || label == "utf-8" || label.starts_with("iso-8859-")
        };
        let is_plain = matches!(node.encoding, Encoding::Plain)
            && Part::new(self, 0).mime_type() == "text/plain"
            && node.parameters.get("charset").map_or(self.fallback.is_none(), is_ascii_based)
            && !node.parameters.is("delsp", "yes")
            && raw.is_ascii()
            && memchr::memchr2(0, 0x1b, raw).is_none();
        let text = is_plain.then(|| String::from_utf8(raw.to_ascii_lowercase()).ok())??;
        ["=?", "name*", "name=", "bcc:"]
            .iter()
            .all(|sign| memmem::find(text.as_bytes(), sign.as_bytes()).is_none())
            .then_some(text)
    }
}

/// Skips what files put before the headers: a byte-order mark, empty lines, an mbox separator.
fn head_start(bytes: &[u8]) -> usize {
    let unmarked = charset::without_bom(bytes);
    let mut rest = unmarked.trim_ascii_start();
    if rest.starts_with(b"From ") && header_name(rest).is_none() {
        rest = memchr::memchr(b'\n', rest).map_or(rest, |end| &rest[end + 1..]);
    }
    let has_head = header_name(rest.strip_prefix(b">From ").map_or(rest, |_| b"From:")).is_some();
    bytes.len() - if has_head { rest.len() } else { unmarked.len() }
}

/// The parts between boundary lines, stopping once there are more than `room`. With no closing
/// boundary, the last runs to the end.
fn split_multipart(body: &[u8], boundary: &str, room: usize) -> Vec<Range<usize>> {
    let delimiter = format!("--{boundary}");
    let mut pieces = Vec::new();
    let mut start = None;
    for at in memmem::find_iter(body, &delimiter).filter(|&at| at == 0 || body[at - 1] == b'\n') {
        let after = at + delimiter.len();
        let line_end = memchr::memchr(b'\n', &body[after..]).map_or(body.len(), |n| after + n + 1);
        let tail = body[after..line_end].trim_ascii();
        if !matches!(tail, b"" | b"--") {
            continue;
        }
        // The line break before a boundary belongs to the boundary.
        let end =
            at - body[..at].ends_with(b"\n") as usize - body[..at].ends_with(b"\r\n") as usize;
        pieces.extend(start.map(|start: usize| start..end.max(start)));
        if tail == b"--" || pieces.len() > room {
            return pieces;
        }
        start = Some(line_end);
    }
    pieces.extend(start.map(|start| start..body.len()).filter(|last| !last.is_empty()));
    pieces
}
