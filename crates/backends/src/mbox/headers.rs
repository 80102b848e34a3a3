//! The headers that mail programs keep their own notes in.

use jiff::Timestamp;
use thin_vec::ThinVec;
use topi_model::mail::{charset, date, header_name_bytes};
use topi_model::text::safe_line;
use topi_model::{Mark, MarkSet};
use wide::u8x16;
use xxhash_rust::xxh3::xxh3_64;

use super::record::{Filed, Framing, Place, Record};
use super::takeout::{self, Labels};

/// Keeps the key of a message when a copy of it earlier in the file is removed.
pub const OCCURRENCE: &str = "X-Topi-Occurrence";
pub const NEWSGROUP: &str = "X-Gnus-Newsgroup";
pub const ARTICLE_NUMBER: &str = "X-Gnus-Article-Number";
pub const FILED: [&str; 2] = [NEWSGROUP, ARTICLE_NUMBER];

const LASTING: [&str; 7] =
    ["message-id", "date", "from", "to", "subject", "references", "in-reply-to"];

/// The marks that `Status` and `X-Status` hold.
pub const HELD: MarkSet =
    MarkSet::of(&[Mark::Read, Mark::Replied, Mark::Ticked, Mark::Deleted, Mark::Draft]);
pub const STATUS: [(u8, Mark); 1] = [(b'R', Mark::Read)];
pub const X_STATUS: [(u8, Mark); 4] =
    [(b'A', Mark::Replied), (b'F', Mark::Ticked), (b'D', Mark::Deleted), (b'T', Mark::Draft)];
pub const MOZILLA: [(u32, Mark); 5] = [
    (1, Mark::Read),
    (2, Mark::Replied),
    (4, Mark::Ticked),
    (8, Mark::Deleted),
    (0x1000, Mark::Forwarded),
];
/// In `X-Mozilla-Status2`: deleted on an IMAP server, and not yet expunged there.
pub const MOZILLA_IMAP_DELETED: u32 = 0x0020_0000;

struct Field<'a> {
    name: &'a [u8],
    value: &'a [u8],
}

impl<'a> Field<'a> {
    fn of(line: &'a [u8]) -> Option<Self> {
        let name = header_name_bytes(line)?;
        Some(Self { name, value: line[name.len()..].trim_ascii_start()[1..].trim_ascii() })
    }

    fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name.as_bytes())
    }
}

/// What a header block says to the store.
#[derive(Debug, Default, PartialEq)]
pub struct Headers {
    pub digest: u64,
    /// A digest of the headers that no mail reader rewrites. Stored keys depend on its form.
    lasting_digest: u64,
    pub content_length: Option<u64>,
    pub marks: MarkSet,
    pub tags: ThinVec<String>,
    pub filed: ThinVec<Filed>,
    /// A line starts with `From` and is no header, so the next message may begin there.
    pub has_stray_from: bool,
    occurrence: u32,
    is_folder_data: bool,
}

/// Headers that are being read.
struct HeadParser {
    headers: Headers,
    lasting: Vec<u8>,
    is_old: bool,
}

impl HeadParser {
    fn new() -> Self {
        Self { headers: Headers::default(), lasting: Vec::with_capacity(1024), is_old: false }
    }

    fn take(&mut self, line: &[u8]) {
        let headers = &mut self.headers;
        let Some(field) = Field::of(line) else {
            headers.has_stray_from |= line.starts_with(b"From");
            return;
        };
        let text = || String::from_utf8_lossy(field.value);
        if LASTING.iter().any(|name| field.is(name)) {
            add_without_spaces(&mut self.lasting, field.value);
            self.lasting.push(b'\n');
        } else if field.is("content-length") {
            headers.content_length = text().parse().ok();
        } else if field.is("status") {
            self.is_old |= field.value.contains(&b'O');
            headers.marks = headers.marks | lettered(field.value, &STATUS);
        } else if field.is("x-status") {
            headers.marks = headers.marks | lettered(field.value, &X_STATUS);
        } else if field.is("x-mozilla-status") {
            let bits = mozilla_bits(field.value);
            let set = MOZILLA.into_iter().filter(|(bit, _)| bits & bit != 0);
            headers.marks = headers.marks | set.map(|(_, mark)| mark).collect();
        } else if field.is("x-mozilla-status2") {
            let is_deleted = mozilla_bits(field.value) & MOZILLA_IMAP_DELETED != 0;
            headers.marks =
                headers.marks | is_deleted.then_some(Mark::Deleted).into_iter().collect();
        } else if field.is("x-keywords") || field.is("x-mozilla-keys") {
            headers.tags.extend(tags_in(&text()));
        } else if field.is(takeout::HEADER) {
            let labels = Labels::of(line);
            (headers.marks, self.is_old) = (headers.marks | labels.marks(), true);
            headers.tags.extend(labels.into_tags());
        } else if field.is("x-imap") {
            headers.is_folder_data = true;
        } else if field.is(OCCURRENCE) {
            headers.occurrence = text().parse::<u16>().map_or(0, u32::from);
        } else if FILED.iter().any(|name| field.is(name)) {
            headers.filed.extend(filed(field));
        }
    }

    fn finish(self, head: &[u8]) -> Headers {
        let Self { headers, lasting, is_old } = self;
        Headers {
            digest: xxh3_64(head),
            lasting_digest: xxh3_64(&lasting),
            marks: headers.marks | (!is_old).then_some(Mark::Recent).into_iter().collect(),
            is_folder_data: headers.is_folder_data
                && memchr::memmem::find(head, b"FOLDER INTERNAL DATA").is_some(),
            ..headers
        }
    }
}

impl Headers {
    pub fn read(head: &[u8]) -> Self {
        let mut parser = HeadParser::new();
        telling_lines(head).for_each(|line| parser.take(line));
        parser.finish(head)
    }

    /// Reads the headers while it looks for their end, and gives that and the start of the body.
    /// `None` unless they start and end with a field, and an empty line follows.
    pub fn read_plain(message: &[u8]) -> Option<(Self, usize, usize)> {
        header_name_bytes(message)?;
        let (mut parser, mut next) = (HeadParser::new(), 0);
        for line in unfolded_lines(message) {
            if may_tell(line) {
                parser.take(line);
            }
            next += line.len() + 1;
            let body = match message.get(next..)? {
                [b'\n', ..] => next + 1,
                [b'\r', b'\n', ..] => next + 2,
                [b'\r', ..] => return None,
                _ => continue,
            };
            header_name_bytes(line)?;
            let head = message[..next].trim_ascii_end();
            return Some((parser.finish(head), head.len(), body));
        }
        None
    }

    /// `body_length` is without the line ends at its end, which programs add and drop.
    pub fn into_record(
        self,
        frame: u64,
        extent: std::ops::Range<u64>,
        body_length: u64,
        arrival: Option<i64>,
        framing: Framing,
    ) -> Record {
        let Self { digest: head_digest, marks, tags, filed, occurrence, is_folder_data, .. } = self;
        let (start, length) = (extent.start, extent.end - extent.start);
        let place = Place { start, length, head_digest, arrival: arrival.unwrap_or(0), framing };
        let digest = self.lasting_digest ^ xxh3_64(&body_length.to_le_bytes());
        Record { frame, place, digest, occurrence, marks, tags, filed, is_folder_data }
    }
}

/// Appends `text` without its white space, with no branch for the processor to mispredict.
fn add_without_spaces(kept: &mut Vec<u8>, text: &[u8]) {
    let mut end = kept.len();
    kept.extend_from_slice(text);
    if text.iter().fold(true, |all, &byte| all & (byte > b' ')) {
        return;
    }
    let all = &mut kept[..];
    for &byte in text {
        all[end] = byte;
        end += usize::from(!byte.is_ascii_whitespace());
    }
    kept.truncate(end);
}

/// Whether a line starts like a field that [`HeadParser::take`] wants. Most of a header block is
/// relays and signatures, and passing over those by three letters halves the time to list a file.
fn may_tell(line: &[u8]) -> bool {
    match line.first_chunk().map(|it: &[u8; 3]| it.map(|c| c | 0x20)) {
        Some([b't', b'o', _] | [b'x', b'-', b'g' | b'i' | b'k' | b'm' | b's' | b't']) => true,
        Some(start) => {
            matches!(&start, b"con" | b"dat" | b"fro" | b"in-" | b"mes" | b"ref" | b"sta" | b"sub")
        }
        None => false,
    }
}

fn telling_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    unfolded_lines(head.trim_ascii_start()).filter(|line| may_tell(line))
}

/// Each line together with those that continue it.
fn unfolded_lines(head: &[u8]) -> impl Iterator<Item = &[u8]> {
    let ends = line_ends(head).filter(|&end| !matches!(head.get(end + 1), Some(b' ' | b'\t')));
    let mut start = 0;
    ends.chain([head.len()]).map(move |end| &head[std::mem::replace(&mut start, end + 1)..end])
}

/// Header lines are so short that starting a search for each would take longer than the search.
fn line_ends(text: &[u8]) -> impl Iterator<Item = usize> {
    let among = |block: &[u8; 64]| {
        let in_part = |part: [u8; 16]| u8x16::from(part).simd_eq(u8x16::splat(b'\n')).to_bitmask();
        let parts = block.as_chunks().0.iter().rev();
        parts.fold(0, |bits: u64, &part| bits << 16 | u64::from(in_part(part)))
    };
    let (blocks, rest) = text.as_chunks();
    let mut last = [0; 64];
    last[..rest.len()].copy_from_slice(rest);
    let mut blocks = blocks.iter().map(among).chain([among(&last)]).enumerate();
    let (mut block, mut bits) = (0, 0);
    std::iter::from_fn(move || {
        while bits == 0 {
            (block, bits) = blocks.next()?;
        }
        let at = block * 64 + bits.trailing_zeros() as usize;
        bits &= bits - 1;
        Some(at)
    })
}

pub fn tags_in(text: &str) -> Vec<String> {
    safe_line(text).split([' ', ',']).filter(|word| !word.is_empty()).map(String::from).collect()
}

fn lettered(letters: &[u8], table: &[(u8, Mark)]) -> MarkSet {
    table.iter().filter(|(letter, _)| letters.contains(letter)).map(|&(_, mark)| mark).collect()
}

pub fn mozilla_bits(value: &[u8]) -> u32 {
    u32::from_str_radix(&String::from_utf8_lossy(value), 16).unwrap_or(0)
}

/// From `GROUP:NUMBER   DATE`, or `NUMBER   DATE`.
fn filed(field: Field) -> Option<Filed> {
    let text = charset::decode_unlabelled(field.value, None);
    let (article, arrival) = text.split_once("  ").or(text.split_once(' ')).unwrap_or((&text, ""));
    let (group, number) =
        if field.is(NEWSGROUP) { article.rsplit_once(':')? } else { ("", article) };
    Some(Filed {
        group: safe_line(group).into(),
        number: number.parse().ok().filter(|&number| number > 0)?,
        arrival: date::parse(arrival).unwrap_or(0),
    })
}

/// A time as separators have it.
pub fn ctime(seconds: i64) -> String {
    Timestamp::from_second(seconds).unwrap_or_default().strftime("%a %b %e %H:%M:%S %Y").to_string()
}

#[cfg(test)]
mod tests {
    use topi_model::mail::split_head;

    use super::*;

    #[test]
    fn line_ends_are_found_wherever_they_lie_in_a_block() {
        let mut random = fastrand::Rng::with_seed(8);
        for length in 0..300 {
            let text = Vec::from_iter((0..length).map(|_| b"\nab \x8a"[random.usize(..5)]));
            assert!(line_ends(&text).eq(memchr::memchr_iter(b'\n', &text)), "{text:?}");
        }
    }

    #[test]
    fn the_quick_way_reads_headers_as_the_slow_one_does() {
        let lines =
            ["To: a b", "Status: RO", "Received: r", " more", "\t", "From x", "", "\r", "\rx"];
        let (mut random, mut quick) = (fastrand::Rng::with_seed(4), 0);
        for _ in 0..5000 {
            let mut line =
                |_| [lines[random.usize(..lines.len())], ["\n", "\n", "\r\n"][random.usize(..3)]];
            let text = Vec::from_iter((0..7).flat_map(&mut line)).concat();
            if let Some(read) = Headers::read_plain(text.as_bytes()) {
                let (head, body) = split_head(text.as_bytes());
                let (head, body) = (head.trim_ascii_end(), text.len() - body.len());
                assert_eq!(read, (Headers::read(head), head.len(), body), "{text:?}");
                quick += 1;
            }
        }
        assert!(quick > 300, "{quick}");
    }

    #[test]
    fn a_field_takes_in_its_continuation_lines() {
        let head = b"Received: a\n To: b\nSubject : c\r\n\td\r\nTo\n: e\nTo:\n";
        let fields =
            Vec::from_iter(telling_lines(head).filter_map(Field::of).map(|it| (it.name, it.value)));
        assert_eq!(fields, [(&b"Subject"[..], &b"c\r\n\td"[..]), (b"To", b"")]);
    }
}
