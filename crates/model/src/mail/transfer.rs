//! Base64 and quoted-printable, forgiving of damage.

use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};

const LENIENT: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_allow_trailing_bits(true)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent),
);

fn is_base64_digit(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'+' || byte == b'/'
}

/// Skips foreign characters. Padding may be missing, or stand in the middle.
pub fn base64(encoded: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(encoded.len() / 4 * 3);
    for run in encoded.split(|&byte| byte == b'=') {
        let mut digits = run.to_vec();
        digits.retain(|&byte| is_base64_digit(byte));
        // One digit alone is less than a byte.
        digits.truncate(digits.len() - usize::from(digits.len() % 4 == 1));
        decoded.extend(LENIENT.decode(&digits).unwrap_or_default());
    }
    decoded
}

/// Like [`base64`], but a footer that a mailing list put after the encoded text stays as it is.
pub fn base64_body(body: &[u8]) -> Vec<u8> {
    let mut length = 0;
    for line in body.split_inclusive(|&byte| byte == b'\n') {
        let text = line.trim_ascii();
        let digits = text.iter().filter(|&&byte| is_base64_digit(byte) || byte == b'=').count();
        let is_prose = text.split(|&byte| byte == b' ').count() > 3;
        if digits * 2 < text.len() || is_prose || text.starts_with(b"--") {
            break;
        }
        length += line.len();
    }
    let mut decoded = base64(&body[..length]);
    // Only text can take a footer; added to anything else it would be damage.
    if length == 0 || !decoded.contains(&0) {
        decoded.extend(&body[length..]);
    }
    decoded
}

/// Decodes `=41` or `%41`. An escape without two hexadecimal digits stays as it is.
pub fn unescape(mut text: &[u8], escape: u8) -> Vec<u8> {
    let digit = |byte: Option<&u8>| char::from(*byte?).to_digit(16);
    let mut decoded = Vec::with_capacity(text.len());
    while let Some(at) = memchr::memchr(escape, text) {
        decoded.extend(&text[..at]);
        let value = digit(text.get(at + 1)).zip(digit(text.get(at + 2)));
        decoded.push(value.map_or(escape, |(high, low)| (high * 16 + low) as u8));
        text = &text[at + if value.is_some() { 3 } else { 1 }..];
    }
    decoded.extend(text);
    decoded
}

pub fn quoted_printable(encoded: &[u8]) -> Vec<u8> {
    let mut decoded = Vec::with_capacity(encoded.len());
    for line in encoded.split_inclusive(|&byte| byte == b'\n') {
        let before_soft_break = line.trim_ascii_end().strip_suffix(b"=");
        decoded.extend(unescape(before_soft_break.unwrap_or(line), b'='));
    }
    decoded
}

/// A header's parameter, in the form of RFC 2231 unless its value is plain.
pub fn parameter(name: &str, value: &str) -> String {
    let is_plain = |byte: u8| byte.is_ascii_alphanumeric() || b"._-".contains(&byte);
    if value.bytes().all(|byte| is_plain(byte) || b" /".contains(&byte)) {
        return format!("{name}=\"{value}\"");
    }
    let escape =
        |byte| if is_plain(byte) { char::from(byte).into() } else { format!("%{byte:02X}") };
    format!("{name}*=utf-8''{}", value.bytes().map(escape).collect::<String>())
}
