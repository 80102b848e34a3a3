//! Telling a file's format by how it starts.

use memchr::memmem;
use topi_model::mail::{charset, header_name};

/// How much of a file's start [`is_document`] needs.
pub const TELLING_BYTES: usize = 2048;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Format {
    Pdf,
    /// Also Office Open XML and OpenDocument.
    Zip,
    /// The container of the older Word, Excel and PowerPoint, and of Outlook's messages.
    Compound,
    FlatOpenDocument,
    Rtf,
    Calendar,
    Tnef,
    Message,
}

/// Whether [`crate::extract`] reads a file that starts like this.
pub fn is_document(start: &[u8]) -> bool {
    Format::of(start).is_some()
}

impl Format {
    pub fn of(bytes: &[u8]) -> Option<Self> {
        let start = &bytes[..bytes.len().min(TELLING_BYTES)];
        let text = charset::without_bom(start).trim_ascii_start();
        let has = |sign: &[u8]| memmem::find(start, sign).is_some();
        Some(match start {
            [b'P', b'K', 3, 4, ..] => Self::Zip,
            [0xd0, 0xcf, 0x11, 0xe0, 0xa1, 0xb1, 0x1a, 0xe1, ..] => Self::Compound,
            _ if start.starts_with(topi_mime::tnef::SIGNATURE) => Self::Tnef,
            _ if text.starts_with(b"{\\rtf") => Self::Rtf,
            _ if starts_with(text, "BEGIN:VCALENDAR") => Self::Calendar,
            _ if text.starts_with(b"<") && has(b"<office:document ") => Self::FlatOpenDocument,
            _ if is_message(text) => Self::Message,
            // Viewers let a PDF start with junk, and so some do.
            _ if text.starts_with(b"%PDF-") || (has(b"%PDF-") && has(b" 0 obj")) => Self::Pdf,
            _ => return None,
        })
    }
}

fn starts_with(text: &[u8], start: &str) -> bool {
    text.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start.as_bytes()))
}

/// Whether it starts with headers, two of which are a message's.
fn is_message(text: &[u8]) -> bool {
    const NAMES: &str = "from: to: subject: date: message-id: received: return-path: \
                         delivered-to: mime-version: newsgroups:";
    let lines = text.split(|&byte| byte == b'\n').skip(usize::from(text.starts_with(b"From ")));
    let head = lines.take_while(|line| {
        header_name(line).is_some() || line.starts_with(b" ") || line.starts_with(b"\t")
    });
    head.filter(|line| NAMES.split(' ').any(|name| starts_with(line, name))).count() >= 2
}
