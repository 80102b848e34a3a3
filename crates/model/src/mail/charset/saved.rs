//! Mail that an editor or another program has saved as a file, perhaps in UTF-16.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE};
use memchr::memchr;

use super::decode_unlabelled;
use crate::text::with_line_feeds;

const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";

/// Skips the byte-order mark of UTF-8.
pub fn without_bom(bytes: &[u8]) -> &[u8] {
    bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes)
}

/// The UTF-16 encoding of a file that starts with `start`, if an editor saved it so.
pub fn utf16_of_file(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Whether a file shows by its first bytes that it is Unicode, whatever it goes on to say.
pub fn is_marked_unicode(start: &[u8]) -> bool {
    start.starts_with(UTF8_MARK) || utf16_of_file(start).is_some()
}

/// The text of saved mail that has no label, such as a draft. Its charset is guessed if need be,
/// so that it always opens.
pub fn decode_saved(bytes: &[u8]) -> String {
    let text = match utf16_of_file(bytes) {
        Some(encoding) => encoding.decode(bytes).0,
        None => decode_unlabelled(bytes, None),
    };
    with_line_feeds(text.into_owned())
}

/// For mail that labels its own charsets. Only what hides its structure is undone: UTF-16, a
/// byte-order mark, and lines that end in a lone carriage return.
pub fn plain_bytes(bytes: &[u8]) -> Cow<'_, [u8]> {
    let mut plain: Cow<[u8]> = match utf16_of_file(bytes) {
        Some(encoding) => encoding.decode(bytes).0.into_owned().into_bytes().into(),
        None => without_bom(bytes).into(),
    };
    if memchr(b'\n', &plain).is_none() && plain.contains(&b'\r') {
        for byte in plain.to_mut().iter_mut().filter(|byte| **byte == b'\r') {
            *byte = b'\n';
        }
    }
    plain
}
