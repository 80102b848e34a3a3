//! The headers that mail programs keep their own notes in.

use jiff::Timestamp;
use thin_vec::ThinVec;
use topi_model::mail::{charset, date, header_name, header_name_bytes, raw_fields, split_head};
use topi_model::text::safe_line;
use topi_model::{Mark, MarkSet};
use wide::u8x16;
use xxhash_rust::xxh3::xxh3_64;

use super::record::{Filed, Framing, Place, Record};

/// Keeps the key of a message when a copy of it earlier in the file is removed.
pub const OCCURRENCE: &str = "X-Topi-Occurrence";
const NEWSGROUP: &str = "X-Gnus-Newsgroup";
const ARTICLE_NUMBER: &str = "X-Gnus-Article-Number";
pub const FILED: [&str; 2] = [NEWSGROUP, ARTICLE_NUMBER];

const LASTING: [&str; 7] =
    ["message-id", "date", "from", "to", "subject", "references", "in-reply-to"];

/// The marks that `Status` and `X-Status` hold.
pub const HELD: MarkSet =
    MarkSet::of(&[Mark::Read, Mark::Replied, Mark::Ticked, Mark::Deleted, Mark::Draft]);
const STATUS: [(u8, Mark); 1] = [(b'R', Mark::Read)];
const X_STATUS: [(u8, Mark); 4] =
    [(b'A', Mark::Replied), (b'F', Mark::Ticked), (b'D', Mark::Deleted), (b'T', Mark::Draft)];
const MOZILLA: [(u16, Mark); 5] = [
    (1, Mark::Read),
    (2, Mark::Replied),
    (4, Mark::Ticked),
    (8, Mark::Deleted),
    (0x1000, Mark::Forwarded),
];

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
        } else if field.is("x-keywords") {
            headers.tags.extend(tags_in(&text()));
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

fn mozilla_bits(value: &[u8]) -> u16 {
    u16::from_str_radix(&String::from_utf8_lossy(value), 16).unwrap_or(0)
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

/// A header block that is being changed. The lines that are not touched keep their bytes.
pub struct HeadEditor {
    /// The header fields, each with its continuation lines and its line end.
    fields: Vec<Vec<u8>>,
    line_end: &'static str,
}

impl HeadEditor {
    /// `head` is without the empty line.
    pub fn new(head: &[u8]) -> Self {
        let mut fields: Vec<Vec<u8>> = Vec::new();
        for line in head.split_inclusive(|&byte| byte == b'\n') {
            match fields.last_mut().filter(|_| matches!(line[0], b' ' | b'\t')) {
                Some(field) => field.extend(line),
                None => fields.push(line.into()),
            }
        }
        Self { fields, line_end: if head.ends_with(b"\r\n") { "\r\n" } else { "\n" } }
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| is_called(field, name))
    }

    pub fn get(&self, name: &str) -> Option<Vec<u8>> {
        raw_fields(&self.fields[self.position(name)?]).next().map(|field| field.value.into())
    }

    pub fn remove(&mut self, name: &str) {
        self.fields.retain(|field| !is_called(field, name));
    }

    fn add(&mut self, name: &str, value: &str) {
        if let Some(last) = self.fields.last_mut().filter(|last| !last.ends_with(b"\n")) {
            last.extend(self.line_end.bytes());
        }
        self.fields.push(format!("{name}: {value}{}", self.line_end).into());
    }

    /// Sets a header, in the place of any of that name. An empty value removes it.
    pub fn set(&mut self, name: &str, value: &str) {
        let place = self.position(name);
        self.remove(name);
        if !value.is_empty() {
            self.add(name, value);
            if let Some(place) = place {
                self.fields[place..].rotate_right(1);
            }
        }
    }

    /// Letters and bits that stand for no mark stay.
    pub fn set_marks(&mut self, marks: MarkSet) {
        let letters = |name: &str, table: &[(u8, Mark)]| -> String {
            let is_foreign = |letter: &u8| {
                letter.is_ascii_alphabetic() && table.iter().all(|(known, _)| known != letter)
            };
            let own = table.iter().filter(|(_, mark)| marks.has(*mark)).map(|(letter, _)| *letter);
            let foreign = self.get(name).unwrap_or_default().into_iter().filter(is_foreign);
            own.chain(foreign).map(char::from).collect()
        };
        let mut status = letters("Status", &STATUS).replace('O', "");
        if !marks.has(Mark::Recent) {
            status.push('O');
        }
        let x_status = letters("X-Status", &X_STATUS);
        self.set("Status", &status);
        self.set("X-Status", &x_status);
        if let Some(value) = self.get("X-Mozilla-Status") {
            let apply = |bits: u16, (bit, mark): (u16, Mark)| {
                if marks.has(mark) { bits | bit } else { bits & !bit }
            };
            let bits = MOZILLA.into_iter().fold(mozilla_bits(&value), apply);
            self.set("X-Mozilla-Status", &format!("{bits:04x}"));
        }
    }

    pub fn set_filed(&mut self, filed: &[Filed]) {
        for name in FILED {
            self.remove(name);
        }
        for Filed { group, number, arrival } in filed {
            if group.is_empty() {
                let time = Timestamp::from_second(*arrival).unwrap_or_default();
                let date = time.strftime("%a, %d %b %Y %H:%M:%S +0000");
                self.add(ARTICLE_NUMBER, &format!("{number}   {date}"));
            } else {
                self.add(NEWSGROUP, &format!("{group}:{number}   {}", ctime(*arrival)));
            }
        }
    }

    /// Just the headers with these names.
    pub fn only(&self, names: &[&str]) -> Vec<u8> {
        let is_wanted = |field: &&Vec<u8>| names.iter().any(|name| is_called(field, name));
        self.fields.iter().filter(is_wanted).flatten().copied().collect()
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.fields.concat()
    }
}

fn is_called(field: &[u8], name: &str) -> bool {
    header_name(field).is_some_and(|own| own.eq_ignore_ascii_case(name))
}

/// The message without these headers of its store's.
pub fn without(mut message: Vec<u8>, names: &[&str]) -> Vec<u8> {
    let start = &message[..message.len().min(super::record::MAX_HEAD_BYTES)];
    if names.iter().any(|name| memchr::memmem::find(start, name.as_bytes()).is_some()) {
        let head = split_head(&message).0;
        let mut editor = HeadEditor::new(head);
        for name in names {
            editor.remove(name);
        }
        message.splice(..head.len(), editor.into_bytes());
    }
    message
}

#[cfg(test)]
mod tests {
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
