//! Finding where each message of a mail file begins and ends.
//!
//! Not every program escapes `From ` in bodies, so a separator is known by its shape and by the
//! headers after it.

use std::fs::File;
use std::io;

use memchr::{memchr, memmem};
use topi_model::mail::{date, header_name, raw_fields, split_head};

use super::headers::Headers;
use super::window::Window;
use super::{Framing, head_of};

pub const MAX_HEAD_BYTES: usize = 256 << 10;
/// How far past a `From ` is looked to judge it.
const LOOKAHEAD: usize = 16 << 10;

pub struct Found {
    pub start: u64,
    pub length: u64,
    /// Without line ends at its end, which programs add and drop.
    pub body_length: u64,
    pub arrival: Option<i64>,
    pub framing: Framing,
    pub headers: Headers,
}

pub struct Splitter<'a> {
    window: Window<'a>,
    /// Where the next message's separator is.
    next: u64,
    is_one_message: bool,
    /// The file comes from `git format-patch`. In any other, git's separator is a pasted patch.
    is_patch_series: bool,
}

fn split_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(memchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1))
}

/// What follows `From` on a line that could be a separator.
fn envelope(bytes: &[u8]) -> Option<&[u8]> {
    let rest = split_line(bytes).0.strip_prefix(b"From")?;
    (rest.first()?.is_ascii_whitespace() && header_name(bytes).is_none()).then(|| rest.trim_ascii())
}

fn is_from_git(envelope: &[u8]) -> bool {
    envelope.ends_with(b" Mon Sep 17 00:00:00 2001")
}

/// The date in an envelope, after the sender.
fn envelope_date(envelope: &[u8]) -> Option<String> {
    let text = String::from_utf8_lossy(envelope);
    let (_, after_sender) = text.split_once(' ')?;
    let is_date = after_sender.contains(':')
        && after_sender.split_whitespace().count() <= 10
        && date::parse_civil(after_sender).is_some();
    is_date.then(|| after_sender.into())
}

fn has_mail_headers(bytes: &[u8]) -> bool {
    const TELLING: [&str; 9] = [
        "from",
        "date",
        "subject",
        "to",
        "message-id",
        "received",
        "return-path",
        "mime-version",
        "content-type",
    ];
    header_name(bytes).is_some()
        && raw_fields(split_head(bytes).0).any(|field| TELLING.iter().any(|name| field.is(name)))
}

fn without_preamble(start: &[u8]) -> &[u8] {
    start.strip_prefix(b"\xef\xbb\xbf").unwrap_or(start).trim_ascii_start()
}

fn is_separator(bytes: &[u8], is_patch_series: bool) -> bool {
    let Some(envelope) = envelope(bytes) else { return false };
    let mut after = split_line(bytes).1;
    if after.starts_with(b">From ") {
        after = split_line(after).1;
    }
    if is_from_git(envelope) && !is_patch_series {
        false
    } else if envelope_date(envelope).is_some() {
        header_name(after).is_some()
    } else {
        !envelope.contains(&b' ') && has_mail_headers(after)
    }
}

/// Whether a file that starts so is an mbox or a message.
pub fn is_mail(start: &[u8]) -> bool {
    let start = without_preamble(start);
    is_separator(start, true) || has_mail_headers(start) || has_mail_headers(split_line(start).1)
}

impl<'a> Splitter<'a> {
    /// `None` if the file is not mail.
    pub fn new(file: &'a File) -> io::Result<Option<Self>> {
        let mut window = Window::new(file)?;
        let start = window.at(0, MAX_HEAD_BYTES)?;
        let content = without_preamble(start);
        if !content.is_empty() && !is_mail(start) {
            return Ok(None);
        }
        let is_patch_series = envelope(content).is_some_and(is_from_git);
        let is_one_message = !content.is_empty() && envelope(content).is_none();
        let next = if is_one_message { 0 } else { (start.len() - content.len()) as u64 };
        Ok(Some(Self { window, next, is_one_message, is_patch_series }))
    }

    pub fn length(&self) -> u64 {
        self.window.length()
    }

    pub fn next(&mut self) -> io::Result<Option<Found>> {
        let line = split_line(self.window.at(self.next, LOOKAHEAD)?).0;
        if line.is_empty() {
            return Ok(None);
        }
        let envelope = envelope(line).filter(|_| !self.is_one_message);
        let arrival = envelope.and_then(envelope_date).and_then(|text| date::parse(&text));
        let start = self.next + envelope.map_or(0, |_| line.len() as u64);

        let bytes = self.window.at(start, MAX_HEAD_BYTES)?;
        let (head, body) = split_head(bytes);
        let body_start = start + (bytes.len() - body.len()) as u64;
        let head_end = start + head.trim_ascii_end().len() as u64;
        let mut headers = Headers::read(head.trim_ascii_end());

        let counted_end = headers.content_length.map(|length| body_start.saturating_add(length));
        let (end, framing) = if self.is_one_message {
            self.next = self.length();
            (self.next, Framing::WholeFile)
        } else if let Some(end) = counted_end
            && let Some(next) = self.separator_at(end)?
        {
            self.next = next;
            (end, Framing::ContentLength)
        } else {
            self.next = self.separator_after(start)?;
            // The empty line before a separator belongs to it.
            let tail = self.tail(start, self.next)?;
            let blank =
                if tail.ends_with(b"\n\r\n") { 2 } else { u64::from(tail.ends_with(b"\n\n")) };
            (self.next - blank, Framing::Separators)
        };
        if end < body_start {
            headers = Headers::read(head_of(self.window.at(start, (end - start) as usize)?));
        }
        let tail = self.tail(start, end)?;
        let text_end = end - (tail.len() - tail.trim_ascii_end().len()) as u64;
        let body_length = text_end.saturating_sub(body_start.max(head_end));
        Ok(Some(Found { start, length: end - start, body_length, arrival, framing, headers }))
    }

    /// The last bytes of `start..end`.
    fn tail(&mut self, start: u64, end: u64) -> io::Result<&[u8]> {
        let from = end.saturating_sub(16).max(start);
        self.window.at(from, (end - from) as usize)
    }

    /// Content-Length is believed only if it leads to a separator or to the end of the file.
    fn separator_at(&mut self, offset: u64) -> io::Result<Option<u64>> {
        if offset > self.length() {
            return Ok(None);
        }
        let bytes = self.window.at(offset, LOOKAHEAD)?;
        let rest = bytes.trim_ascii_start();
        let lands = is_separator(rest, self.is_patch_series)
            || (rest.is_empty() && bytes.len() < LOOKAHEAD);
        Ok(lands.then(|| offset + (bytes.len() - rest.len()) as u64))
    }

    /// The next separator at or after `offset`, which starts a line; or the end of the file.
    fn separator_after(&mut self, offset: u64) -> io::Result<u64> {
        const CHUNK: usize = 64 << 10;
        const NEEDLE: &[u8] = b"\nFrom";
        let finder = memmem::Finder::new(NEEDLE);
        let mut offset = offset.saturating_sub(1);
        loop {
            let bytes = self.window.at(offset, CHUNK + LOOKAHEAD)?;
            let searched = &bytes[..bytes.len().min(CHUNK + NEEDLE.len())];
            let separates = |&at: &usize| {
                let rest = &bytes[at + 1..];
                is_separator(&rest[..rest.len().min(LOOKAHEAD)], self.is_patch_series)
            };
            match finder.find_iter(searched).find(separates) {
                Some(at) => return Ok(offset + at as u64 + 1),
                None if bytes.len() <= CHUNK => return Ok(offset + bytes.len() as u64),
                None => offset += CHUNK as u64,
            }
        }
    }
}
