//! Babyl and MMDF, which part their messages with control characters.

use std::io;
use std::ops::Range;

use memchr::memmem::{self, Finder};
use topi_model::mail::{header_name, raw_fields, split_head};
use topi_model::{Mark, MarkSet};
use xxhash_rust::xxh3::xxh3_64;

use super::editor::HeadEditor;
use super::headers::{Headers, tags_in};
use super::record::{Framing, MAX_HEAD_BYTES, Record, head_of};
use super::split::{arrival, split_line};
use super::window::Window;

pub const BABYL_START: &[u8] = b"BABYL OPTIONS:";
pub const EMPTY_BABYL: &[u8] = b"BABYL OPTIONS:\nVersion: 5\nLabels:\n\x1f";
pub const MMDF_SEPARATOR: &[u8] = b"\x01\x01\x01\x01";
const END_OF_ORIGINAL: &[u8] = b"*** EOOH ***";

/// The marks that Babyl's labels hold.
pub const HELD: MarkSet = MarkSet::of(&[Mark::Read, Mark::Replied, Mark::Deleted, Mark::Forwarded]);
/// The label, the mark, and whether having the label means having the mark.
const LABELS: [(&str, Mark, bool); 4] = [
    ("unseen", Mark::Read, false),
    ("answered", Mark::Replied, true),
    ("deleted", Mark::Deleted, true),
    ("forwarded", Mark::Forwarded, true),
];

/// A message of a Babyl file, or the start of one.
pub struct Babyl<'a> {
    bytes: &'a [u8],
    /// The line `1, answered,, user's, labels,`.
    labels: &'a [u8],
    /// The real headers. Rmail may keep a shortened copy of them too, to show.
    pub head: Range<usize>,
    body_start: usize,
}

impl<'a> Babyl<'a> {
    pub fn of(bytes: &'a [u8]) -> Self {
        let offset = |rest: &[u8]| bytes.len() - rest.len();
        let (labels, mut original) = split_line(bytes);
        if header_name(original).is_some_and(|name| name.eq_ignore_ascii_case("summary-line")) {
            original = split_line(original).1;
        }
        let marker = memmem::find(original, END_OF_ORIGINAL);
        let shown = marker.map_or(original, |at| split_line(&original[at..]).1);
        let original_head = split_head(&original[..marker.unwrap_or(0)]).0;
        let (shown_head, body) = split_head(shown);
        let (start, head) =
            if original_head.is_empty() { (shown, shown_head) } else { (original, original_head) };
        let head = offset(start)..offset(start) + head.len();
        Self { bytes, labels, head, body_start: offset(body) }
    }

    pub fn message(&self) -> Vec<u8> {
        let head = &self.bytes[self.head.clone()];
        let empty_line: &[u8] = if head.ends_with(b"\r\n") { b"\r\n" } else { b"\n" };
        [head, empty_line, &self.bytes[self.body_start..]].concat()
    }

    /// The standard labels, and the user's.
    fn labels(&self) -> (Vec<String>, Vec<String>) {
        let line = String::from_utf8_lossy(self.labels.get(1..).unwrap_or_default());
        let (standard, own) = line.split_once(",,").unwrap_or((&line, ""));
        (tags_in(standard.trim_end()), tags_in(own.trim_end()))
    }

    fn marks(&self) -> MarkSet {
        let labels = self.labels().0;
        let holds = |&(label, _, means): &(&str, Mark, bool)| {
            labels.iter().any(|own| own == label) == means
        };
        LABELS.into_iter().filter(holds).map(|(_, mark, _)| mark).collect()
    }

    /// All up to the end of the real headers, with other marks and headers.
    pub fn revised(&self, marks: MarkSet, head: &[u8]) -> Vec<u8> {
        let (mut standard, own) = self.labels();
        standard.retain(|label| LABELS.iter().all(|(known, ..)| known != label));
        let labels = match self.labels.first() {
            Some(&form) if marks != self.marks() => label_line(form, marks, &standard, &own),
            _ => self.labels.into(),
        };
        [&labels, &self.bytes[self.labels.len()..self.head.start], head].concat()
    }
}

/// `form` is `1` if the message has its headers twice, else `0`.
fn label_line(form: u8, marks: MarkSet, standard: &[String], own: &[String]) -> Vec<u8> {
    let held = LABELS.iter().filter(|&&(_, mark, means)| marks.has(mark) == means);
    let standard = held.map(|(label, ..)| *label).chain(standard.iter().map(String::as_str));
    let standard: String = standard.map(|label| format!(" {label},")).collect();
    let own: String = own.iter().map(|label| format!(" {label},")).collect();
    format!("{},{standard},{own}\n", char::from(form)).into()
}

/// A whole entry. It has its headers twice, which is the only form that every reader knows.
pub fn babyl_entry(head: HeadEditor, body: &[u8], marks: MarkSet, tags: &[String]) -> Vec<u8> {
    let ended = |mut lines: Vec<u8>| {
        if !lines.is_empty() && !lines.ends_with(b"\n") {
            lines.push(b'\n');
        }
        lines
    };
    let shown = ended(head.only(&["from", "to", "cc", "newsgroups", "date", "subject"]));
    let original = ended(head.into_bytes());
    let text = [&original[..], b"\n", END_OF_ORIGINAL, b"\n", &shown, b"\n", body].concat();
    let mut entry = [b"\x0c\n".to_vec(), label_line(b'1', marks, &[], tags)].concat();
    // As Rmail does, since the format has no way to escape its separator.
    let mut pieces = text.split(|&byte| byte == 0x1f);
    entry.extend(pieces.next().unwrap_or_default());
    for piece in pieces {
        let is_harmless = !entry.ends_with(b"\n") && !piece.starts_with(b"\x0c");
        entry.extend(if is_harmless { &b"\x1f"[..] } else { b"^_" });
        entry.extend(piece);
    }
    [ended(entry), b"\x1f".to_vec()].concat()
}

fn line_end(window: &mut Window, offset: u64) -> io::Result<u64> {
    Ok(offset + split_line(window.at(offset, 1024)?).0.len() as u64)
}

fn body_length(window: &mut Window, body: Range<u64>) -> io::Result<u64> {
    let from = body.end.saturating_sub(16).max(body.start);
    let tail = window.at(from, (body.end - from) as usize)?;
    Ok(from - body.start + tail.trim_ascii_end().len() as u64)
}

/// An entry runs from a form feed to the next 0x1F that a form feed or the end of the file follows.
pub fn next_in_babyl(window: &mut Window, next: &mut u64) -> io::Result<Option<Record>> {
    const LOOKAHEAD: usize = 256;
    let mark = Finder::new(b"\x1f");
    let opens = |bytes: &[u8]| bytes.get(1) == Some(&0x0c);
    let closes = |bytes: &[u8]| {
        opens(bytes) || (bytes.len() < LOOKAHEAD && bytes[1..].trim_ascii().is_empty())
    };
    let Some(before) = window.find(next.saturating_sub(1), &mark, LOOKAHEAD, opens)? else {
        return Ok(None);
    };
    let start = line_end(window, before + 1)?;
    let end = window.find(start, &mark, LOOKAHEAD, closes)?.unwrap_or(window.length());
    *next = (end + 1).min(window.length());

    let bytes = window.at(start, MAX_HEAD_BYTES.min((end - start) as usize))?;
    let babyl = Babyl::of(bytes);
    let head = &bytes[babyl.head.clone()];
    let mut headers = Headers::read(head.trim_ascii_end());
    headers.digest = xxh3_64(head_of(bytes));
    (headers.marks, headers.tags) = (babyl.marks(), babyl.labels().1.into());
    let envelope = raw_fields(head).find(|field| field.is("mail-from"));
    let arrival = envelope.and_then(|field| arrival(field.value));
    let body_start = start + babyl.body_start as u64;
    let body_length = body_length(window, body_start..end)?;
    Ok(Some(headers.into_record(before + 1, start..end, body_length, arrival, Framing::Babyl)))
}

/// A message lies between two separator lines.
pub fn next_in_mmdf(window: &mut Window, next: &mut u64) -> io::Result<Option<Record>> {
    let is_line = |bytes: &[u8]| split_line(bytes).0.trim_ascii() == MMDF_SEPARATOR;
    let Some(frame) = window.find(*next, &Finder::new(MMDF_SEPARATOR), 8, is_line)? else {
        return Ok(None);
    };
    let mut start = line_end(window, frame)?;
    let closing = Finder::new(b"\n\x01\x01\x01\x01");
    let found = window.find(start - 1, &closing, 8, |bytes| is_line(&bytes[1..]))?;
    let end = found.map_or(window.length(), |at| at + 1);
    *next = line_end(window, end)?;
    if start == window.length() {
        return Ok(None);
    }

    let first = window.at(start, 1024.min((end - start) as usize))?;
    let arrival = arrival(first);
    if first.starts_with(b"From ") && header_name(first).is_none() {
        start += split_line(first).0.len() as u64;
    }
    let bytes = window.at(start, MAX_HEAD_BYTES.min((end - start) as usize))?;
    let headers = Headers::read(head_of(bytes));
    let body_start = start + (bytes.len() - split_head(bytes).1.len()) as u64;
    let body_length = body_length(window, body_start..end)?;
    Ok(Some(headers.into_record(frame, start..end, body_length, arrival, Framing::Unescaped)))
}
