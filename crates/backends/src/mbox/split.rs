//! Finding where each message of a mail file begins and ends.
//!
//! Not every program escapes `From ` in bodies, so a separator is known by its shape and by the
//! headers after it.

use std::io;
use std::sync::LazyLock;

use jiff::civil::DateTime;
use jiff::tz::Offset;
use memchr::{memchr, memmem};
use topi_model::mail::charset::without_bom;
use topi_model::mail::{date, header_name_bytes, raw_fields, split_head};

use super::headers::Headers;
use super::record::{Framing, MAX_HEAD_BYTES, Record, head_of};
use super::window::Window;
use super::{emlx, framed};

/// How far past a `From ` is looked to judge it.
const LOOKAHEAD: usize = 16 << 10;

static FROM: LazyLock<memmem::Finder> = LazyLock::new(|| memmem::Finder::new(b"\nFrom"));

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Format {
    #[default]
    Mbox,
    /// An mbox from `git format-patch`. In any other, git's separator is a pasted patch.
    PatchSeries,
    OneMessage,
    Babyl,
    Mmdf,
    Emlx,
}

impl Format {
    pub const ALL: [Self; 6] =
        [Self::Mbox, Self::PatchSeries, Self::OneMessage, Self::Babyl, Self::Mmdf, Self::Emlx];

    /// The format of a file that starts so, and where its content begins. `None` if it is not
    /// mail.
    pub fn of(start: &[u8]) -> Option<(Self, u64)> {
        let start = &start[..start.len().min(MAX_HEAD_BYTES)];
        let content = without_preamble(start);
        let format = match envelope(content) {
            _ if content.is_empty() => Self::Mbox,
            _ if content.starts_with(framed::BABYL_START) => Self::Babyl,
            _ if content.starts_with(framed::MMDF_SEPARATOR) => Self::Mmdf,
            _ if !is_mail(content) => return None,
            Some(envelope) if is_from_git(envelope) => Self::PatchSeries,
            Some(_) => Self::Mbox,
            None if emlx::stated_length(start).is_some() => return Some((Self::Emlx, 0)),
            None => return Some((Self::OneMessage, 0)),
        };
        Some((format, (start.len() - content.len()) as u64))
    }

    pub fn is_mbox(self) -> bool {
        matches!(self, Self::Mbox | Self::PatchSeries)
    }

    /// Whether messages in the format `new` can be added to a file of this one.
    pub fn takes(self, new: Self) -> bool {
        self == new || (self.is_mbox() && new.is_mbox())
    }
}

pub struct Splitter<'a> {
    window: Window<'a>,
    format: Format,
    /// Where the next message's separator is.
    pub next: u64,
}

pub fn split_line(bytes: &[u8]) -> (&[u8], &[u8]) {
    bytes.split_at(memchr(b'\n', bytes).map_or(bytes.len(), |end| end + 1))
}

/// What follows `From` on a line that could be a separator.
fn envelope(bytes: &[u8]) -> Option<&[u8]> {
    let rest = bytes.strip_prefix(b"From")?;
    (rest.first()?.is_ascii_whitespace() && header_name_bytes(bytes).is_none())
        .then(|| split_line(rest).0.trim_ascii())
}

fn is_from_git(envelope: &[u8]) -> bool {
    envelope.ends_with(b" Mon Sep 17 00:00:00 2001")
}

/// The date in an envelope, after the sender.
fn envelope_date(envelope: &[u8]) -> Option<(DateTime, Offset)> {
    let after_sender = &envelope[memchr(b' ', envelope)? + 1..];
    plain_ctime(after_sender.trim_ascii_start()).map(|time| (time, Offset::UTC)).or_else(|| {
        let text = String::from_utf8_lossy(after_sender);
        let is_like_a_date = text.contains(':') && text.split_whitespace().count() <= 10;
        is_like_a_date.then(|| date::parse_civil(&text))?
    })
}

/// `Tue Mar  5 09:07:00 2024`. Nearly every separator has this, and it is quick to read.
fn plain_ctime(text: &[u8]) -> Option<DateTime> {
    let text = <&[u8; 24]>::try_from(text).ok().filter(|text| text.is_ascii())?;
    if [3, 7, 10, 13, 16, 19].map(|at| text[at]) != *b"   :: " {
        return None;
    }
    let digit = |at: usize| text[at].is_ascii_digit().then(|| (text[at] - b'0') as i8);
    let two = |at: usize| Some(if text[at] == b' ' { 0 } else { digit(at)? * 10 } + digit(at + 1)?);
    let year = (20..24).try_fold(0, |year, at| Some(year * 10 + i16::from(digit(at)?)));
    let months = b"JanFebMarAprMayJunJulAugSepOctNovDec".as_chunks::<3>().0;
    let month = months.iter().position(|name| name == &text[4..7])? as i8 + 1;
    let year = year.filter(|&year| year >= 1000)?;
    DateTime::new(year, month, two(8)?, two(11)?, two(14)?, two(17)?, 0).ok()
}

/// When the message came whose separator starts `bytes`. An unset clock tells nothing.
pub fn arrival(bytes: &[u8]) -> Option<i64> {
    envelope_time(envelope(bytes)?)
}

fn envelope_time(envelope: &[u8]) -> Option<i64> {
    let (time, offset) = envelope_date(envelope)?;
    Some(offset.to_timestamp(time).ok()?.as_second()).filter(|&seconds| seconds > 86_400)
}

/// Whether a line of `text` would be taken for a separator.
pub fn has_separator(text: &[u8]) -> bool {
    FROM.find_iter(text).any(|at| is_separator(&text[at + 1..], true))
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
    header_name_bytes(bytes).is_some()
        && raw_fields(split_head(bytes).0).any(|field| TELLING.iter().any(|name| field.is(name)))
}

fn without_preamble(start: &[u8]) -> &[u8] {
    without_bom(start).trim_ascii_start()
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
        header_name_bytes(after).is_some()
    } else {
        // Headers after the next such line are not its own. Each line is thus read once.
        let next = FROM.find_iter(after).find(|at| self::envelope(&after[at + 1..]).is_some());
        !envelope.contains(&b' ') && has_mail_headers(&after[..next.unwrap_or(after.len())])
    }
}

fn is_mail(start: &[u8]) -> bool {
    is_separator(start, true) || has_mail_headers(start) || has_mail_headers(split_line(start).1)
}

impl<'a> Splitter<'a> {
    pub fn new(window: Window<'a>, format: Format, next: u64) -> Self {
        Self { window, format, next }
    }

    /// The next message. Its occurrence is as yet only what its own header says.
    pub fn next(&mut self) -> io::Result<Option<Record>> {
        match self.format {
            Format::Babyl => framed::next_in_babyl(&mut self.window, &mut self.next),
            Format::Mmdf => framed::next_in_mmdf(&mut self.window, &mut self.next),
            Format::Emlx if self.next >= self.length() => Ok(None),
            Format::Emlx => {
                self.next = self.length();
                emlx::record(&mut self.window).map(Some)
            }
            _ => self.next_in_mbox(),
        }
    }

    fn length(&self) -> u64 {
        self.window.length()
    }

    /// The headers from `start` on, where they end, and where the body starts.
    fn head_at(&mut self, start: u64) -> io::Result<(Headers, u64, u64)> {
        if let Some((headers, end, body)) = Headers::read_plain(self.window.at(start, LOOKAHEAD)?) {
            return Ok((headers, start + end as u64, start + body as u64));
        }
        let bytes = self.window.at(start, MAX_HEAD_BYTES)?;
        // With no empty line, the search for one would go on through the messages that follow.
        let is_patch_series = self.format == Format::PatchSeries;
        let mut lines = FROM.find_iter(bytes).map(|at| at + 1);
        let next = lines.find(|&at| is_separator(&bytes[at..], is_patch_series));
        let own = &bytes[..next.unwrap_or(bytes.len())];
        let (head, body) = split_head(own);
        let runs_on = next.is_some() && head.len() + body.len() == own.len();
        let body_start = own.len() - if runs_on { 0 } else { body.len() };
        let head = head.trim_ascii_end();
        Ok((Headers::read(head), start + head.len() as u64, start + body_start as u64))
    }

    fn next_in_mbox(&mut self) -> io::Result<Option<Record>> {
        let frame = self.next;
        let line = split_line(self.window.at(frame, LOOKAHEAD)?).0;
        if line.is_empty() {
            return Ok(None);
        }
        let envelope = envelope(line).filter(|_| self.format.is_mbox());
        let arrival = envelope.and_then(envelope_time);
        let start = frame + envelope.map_or(0, |_| line.len() as u64);
        let (mut headers, head_end, body_start) = self.head_at(start)?;

        let counted_end = headers.content_length.map(|length| body_start.saturating_add(length));
        let (end, framing) = if self.format == Format::OneMessage {
            self.next = self.length();
            (self.next, Framing::Unescaped)
        } else if let Some(end) = counted_end
            && let Some(next) = self.separator_at(end)?
        {
            self.next = next;
            (end, Framing::ContentLength)
        } else {
            self.next =
                self.separator_after(if headers.has_stray_from { start } else { head_end })?;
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
        Ok(Some(headers.into_record(frame, start..end, body_length, arrival, framing)))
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
        let lands = is_separator(rest, self.format == Format::PatchSeries)
            || (rest.is_empty() && bytes.len() < LOOKAHEAD);
        Ok(lands.then(|| offset + (bytes.len() - rest.len()) as u64))
    }

    /// The next separator at or after `offset`, which starts a line; or the end of the file.
    pub fn separator_after(&mut self, offset: u64) -> io::Result<u64> {
        let is_patch_series = self.format == Format::PatchSeries;
        let separates = |bytes: &[u8]| is_separator(&bytes[1..], is_patch_series);
        let found = self.window.find(offset.saturating_sub(1), &FROM, LOOKAHEAD + 1, separates)?;
        Ok(found.map_or(self.length(), |at| at + 1))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_quick_way_reads_a_date_as_the_slow_one_does() {
        for text in
            ["Tue Mar  5 09:07:00 2024", "Sat Dec 31 23:59:59 2005", "Mon Jan 01  9:00:08 1990"]
        {
            let quick = plain_ctime(text.as_bytes()).unwrap();
            assert_eq!(date::parse_civil(text), Some((quick, Offset::UTC)), "{text}");
        }
        for text in
            ["Tue Feb 30 09:07:00 2024", "Tue Mar  5 09:0x:00 2024", "Tue Mar  5 09:07:00 0024"]
        {
            assert_eq!(plain_ctime(text.as_bytes()), None, "{text}");
        }
    }
}
