//! Writing bytes and numbers as text.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::NumberSet;

/// Spare capacity for the headers that go in front of an encoded body, since growing would copy it.
const HEAD_ROOM: usize = 4096;

/// Adds `bytes` in base64, as lines of 76 characters.
pub fn push_base64(bytes: &[u8], text: &mut Vec<u8>) {
    text.reserve(bytes.len() / 57 * 77 + HEAD_ROOM);
    let mut line = [0; 76];
    for chunk in bytes.chunks(57) {
        let length = STANDARD.encode_slice(chunk, &mut line).expect("57 bytes make 76");
        text.extend_from_slice(&line[..length]);
        text.push(b'\n');
    }
}

pub fn base64_lines(bytes: &[u8]) -> String {
    let mut text = Vec::new();
    push_base64(bytes, &mut text);
    String::from_utf8(text).expect("base64 is ASCII")
}

/// `bytes` in lower-case hexadecimal.
pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// `text` with LF for each CRLF.
pub fn with_line_feeds(text: &[u8]) -> Vec<u8> {
    let mut converted = Vec::with_capacity(text.len());
    for line in text.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\r\n") {
            Some(content) => converted.extend(content.iter().chain(b"\n")),
            None => converted.extend_from_slice(line),
        }
    }
    converted
}

/// `bytes` with CRLF for each bare LF, as servers want a message.
pub fn with_crlf(bytes: &[u8]) -> Vec<u8> {
    let mut converted = Vec::with_capacity(bytes.len() + bytes.len() / 32);
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        match line.strip_suffix(b"\n").filter(|text| !text.ends_with(b"\r")) {
            Some(text) => converted.extend([text, b"\r\n"].concat()),
            None => converted.extend(line),
        }
    }
    converted
}

/// Each run of numbers: `7`, or with `dash` between its ends, `1-5`.
pub fn runs(numbers: &NumberSet, dash: char) -> impl Iterator<Item = String> {
    let mut numbers = numbers.iter();
    std::iter::from_fn(move || numbers.next_range()).map(move |run| match run.into_inner() {
        (first, last) if first == last => first.to_string(),
        (first, last) => format!("{first}{dash}{last}"),
    })
}

/// `numbers` as `.newsrc` writes them: `1-5,7`.
pub fn ranges(numbers: &NumberSet) -> String {
    Vec::from_iter(runs(numbers, '-')).join(",")
}
