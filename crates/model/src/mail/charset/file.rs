//! Text files, however an editor saved them.

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use memchr::{memchr, memchr_iter};

use super::{Charset, decode_in, encoding_of};

pub(super) const UTF8_MARK: &[u8] = b"\xef\xbb\xbf";
/// How much of a file is looked at for signs of its charset.
const SNIFFED_BYTES: usize = 4096;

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

/// UTF-16 that has no mark and does not start in ASCII is known by its spaces and line ends.
fn utf16_by_blanks(bytes: &[u8]) -> Option<&'static Encoding> {
    let start = &bytes[..bytes.len().min(SNIFFED_BYTES)];
    let is_blank = |unit: u16| matches!(unit, 0x0a | 0x0d | 0x20);
    let blank_bytes = start.iter().filter(|&&byte| is_blank(byte.into())).count();
    let has_most = |unit: fn([u8; 2]) -> u16| {
        let blanks = start.as_chunks().0.iter().filter(|&&pair| is_blank(unit(pair))).count();
        2 * blanks > blank_bytes && bytes.len().is_multiple_of(2)
    };
    has_most(u16::from_le_bytes)
        .then_some(UTF_16LE)
        .or_else(|| has_most(u16::from_be_bytes).then_some(UTF_16BE))
}

/// The charset in Emacs' `-*- coding: latin-2 -*-`, on one of the first two lines.
fn named_charset(bytes: &[u8]) -> Option<Charset> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(SNIFFED_BYTES)]);
    let value = start.lines().take(2).find_map(|line| line.split_once("coding:"))?.1;
    let name = value.trim_start().split([' ', ';', '\r']).next()?.to_ascii_lowercase();
    let name = ["-unix", "-dos", "-mac"].iter().fold(&*name, |name, it| name.trim_end_matches(it));
    let name = name.replace("iso-latin-", "latin").replace("latin-", "latin");
    Charset::from_label(&name).filter(|charset| charset.is_legacy())
}

fn encoding_of_file(bytes: &[u8]) -> &'static Encoding {
    let utf16 = utf16_of_file(bytes).or_else(|| utf16_by_blanks(bytes));
    utf16.unwrap_or_else(|| encoding_of(bytes, named_charset(bytes)))
}

/// What all its lines end in, if that is not a line feed. In a mixture, carriage returns are
/// content, as in a patch.
fn foreign_line_end(text: &[u8]) -> Option<&'static str> {
    if memchr(b'\n', text).is_none() {
        return memchr(b'\r', text).map(|_| "\r");
    }
    memchr_iter(b'\n', text).all(|at| text[..at].ends_with(b"\r")).then_some("\r\n")
}

/// The text of a file, with no byte-order mark and with line feeds for line ends.
pub fn decode_file(bytes: &[u8]) -> Cow<'_, str> {
    let text = decode_in(encoding_of_file(bytes), bytes);
    match foreign_line_end(text.as_bytes()) {
        Some(line_end) => text.replace(line_end, "\n").into(),
        None => text,
    }
}

/// For files that label their own charsets, such as mail. Only what hides their structure is
/// undone: UTF-16, a byte-order mark, and lines that end in a lone carriage return.
pub fn plain_bytes(bytes: &[u8]) -> Cow<'_, [u8]> {
    let mut plain: Cow<[u8]> = match utf16_of_file(bytes) {
        Some(encoding) => encoding.decode(bytes).0.into_owned().into_bytes().into(),
        None => bytes.strip_prefix(UTF8_MARK).unwrap_or(bytes).into(),
    };
    if memchr(b'\n', &plain).is_none() && plain.contains(&b'\r') {
        plain.to_mut().iter_mut().filter(|byte| **byte == b'\r').for_each(|byte| *byte = b'\n');
    }
    plain
}

/// The new content of a file that held `old`, with its charset, mark and line ends. So if its
/// charset was guessed wrongly, its bytes still stay. What would not read back so becomes UTF-8.
///
/// Fails if `text` would take the place of bytes that could not be read.
pub fn encode_like(old: &[u8], text: &str) -> Result<Vec<u8>, String> {
    const UNREADABLE: char = char::REPLACEMENT_CHARACTER;
    let named = named_charset(old).filter(|_| old.is_ascii());
    let encoding = named.map_or_else(|| encoding_of_file(old), |charset| charset.0);
    let (old_text, _, was_damaged) = encoding.decode(old);
    if let Some(at) = text.find(UNREADABLE).filter(|_| was_damaged) {
        let (line, name) = (text[..at].matches('\n').count() + 1, encoding.name());
        return Err(format!("line {line} has bytes that are not {name}; save it as UTF-8 first"));
    }
    let line_end = foreign_line_end(old_text.as_bytes()).unwrap_or("\n");
    let mark = if Encoding::for_bom(old).is_some() { "\u{feff}" } else { "" };
    let whole = format!("{mark}{}", text.replace('\n', line_end));
    let bytes: Vec<u8> = match encoding {
        _ if encoding == UTF_8 => return Ok(whole.into()),
        _ if encoding == UTF_16LE => whole.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        _ if encoding == UTF_16BE => whole.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        _ => encoding.encode(&whole).0.into(),
    };
    Ok(if decode_file(&bytes) == text { bytes } else { whole.into() })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unmarked_utf16_is_known_in_any_script() {
        for text in ["Jürgen\n", "Иван Петров", "山田\n東京\n"] {
            for unit in [u16::to_le_bytes, u16::to_be_bytes] {
                let bytes: Vec<u8> = text.encode_utf16().flat_map(unit).collect();
                assert_eq!(decode_file(&bytes), text);
            }
        }
        assert_eq!(decode_file(b"one stray byte\n\0"), "one stray byte\n\0");
    }

    #[test]
    fn a_coding_line_settles_the_charset() {
        for (name, wanted) in [("iso-latin-2-dos", "ő"), ("latin-1", "õ"), ("KOI8-R;", "У")] {
            let bytes = [format!(";; -*- coding: {name} -*-\n").as_bytes(), b"\xf5"].concat();
            assert!(decode_file(&bytes).ends_with(wanted), "{name}");
        }
        assert!(decode_file("# coding: latin-1\nő".as_bytes()).ends_with('ő'));
    }

    #[test]
    fn carriage_returns_stay_only_in_a_mixture() {
        let texts = ["a\r\nb\r\n", "a\rb\r", "a\nb\r\n"].map(|it| decode_file(it.as_bytes()));
        assert_eq!(texts, ["a\nb\n", "a\nb\n", "a\nb\r\n"]);
    }

    #[test]
    fn rewriting_keeps_the_form_if_it_can_and_loses_nothing() {
        let old = b"sch\xf6ne Gr\xfc\xdfe\r\n";
        let with = |more: &str| encode_like(old, &format!("schöne Grüße\n{more}\n")).unwrap();
        assert_eq!(with("für"), [old, &b"f\xfcr\r\n"[..]].concat());
        assert_eq!(with("会議"), "schöne Grüße\r\n会議\r\n".as_bytes());
        let damaged = b"\xef\xbb\xbfa\nb\xe2\x82\n";
        let refusal = encode_like(damaged, &decode_file(damaged)).unwrap_err();
        assert!(refusal.starts_with("line 2 has bytes that are not UTF-8"), "{refusal}");
    }
}
