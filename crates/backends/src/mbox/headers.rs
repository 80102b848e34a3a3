//! The headers that mail programs keep their own notes in.

use topi_model::mail::raw_fields;
use topi_model::text::safe_line;
use topi_model::{Mark, MarkSet};
use xxhash_rust::xxh3::{Xxh3Default, xxh3_64};

/// What a header block says to the store.
pub struct Headers {
    pub digest: u64,
    /// Of the headers that no mail reader rewrites. Stored keys depend on how this is computed.
    pub lasting_digest: u64,
    pub content_length: Option<u64>,
    pub marks: MarkSet,
    pub tags: Vec<String>,
    /// The pseudo-message in which IMAP servers keep a folder's counters.
    pub is_folder_data: bool,
}

const LASTING: [&str; 7] =
    ["message-id", "date", "from", "to", "subject", "references", "in-reply-to"];

impl Headers {
    pub fn read(head: &[u8]) -> Self {
        let mut lasting = Xxh3Default::new();
        let (mut content_length, mut tags, mut is_folder_data) = (None, Vec::new(), false);
        let mut marks = MarkSet::NONE;
        let mut is_old = false;
        for field in raw_fields(head) {
            let text = || String::from_utf8_lossy(field.value);
            let letters = |table: &[(u8, Mark)]| -> MarkSet {
                table
                    .iter()
                    .filter(|(letter, _)| field.value.contains(letter))
                    .map(|&(_, mark)| mark)
                    .collect()
            };
            if LASTING.iter().any(|name| field.is(name)) {
                field.value.split(u8::is_ascii_whitespace).for_each(|word| lasting.update(word));
                lasting.update(b"\n");
            } else if field.is("content-length") {
                content_length = text().parse().ok();
            } else if field.is("status") {
                is_old |= field.value.contains(&b'O');
                marks = marks | letters(&[(b'R', Mark::Read)]);
            } else if field.is("x-status") {
                marks = marks
                    | letters(&[
                        (b'A', Mark::Replied),
                        (b'F', Mark::Ticked),
                        (b'D', Mark::Deleted),
                        (b'T', Mark::Draft),
                    ]);
            } else if field.is("x-mozilla-status") {
                marks = marks | mozilla_marks(u16::from_str_radix(&text(), 16).unwrap_or(0));
            } else if field.is("x-keywords") {
                let text = text();
                let words = safe_line(&text);
                tags.extend(
                    words.split([' ', ',']).filter(|word| !word.is_empty()).map(String::from),
                );
            } else if field.is("x-imap") {
                is_folder_data = memchr::memmem::find(head, b"FOLDER INTERNAL DATA").is_some();
            }
        }
        marks = marks | (!is_old).then_some(Mark::Recent).into_iter().collect();
        let (digest, lasting_digest) = (xxh3_64(head), lasting.digest());
        Self { digest, lasting_digest, content_length, marks, tags, is_folder_data }
    }
}

fn mozilla_marks(bits: u16) -> MarkSet {
    let table = [
        (1, Mark::Read),
        (2, Mark::Replied),
        (4, Mark::Ticked),
        (8, Mark::Deleted),
        (0x1000, Mark::Forwarded),
    ];
    table.into_iter().filter(|(bit, _)| bits & bit != 0).map(|(_, mark)| mark).collect()
}
