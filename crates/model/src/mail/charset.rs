//! From bytes in any charset, labelled rightly, wrongly or not at all, to text.

use std::borrow::Cow;

use base64::Engine;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, UTF_16LE};

use super::transfer;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charset(&'static Encoding);

impl Charset {
    /// `None` for labels that say nothing about 8-bit text, `us-ascii` among them.
    pub fn from_label(label: &str) -> Option<Self> {
        let label = label.trim().trim_matches(['"', '\'']).to_ascii_lowercase();
        let label = match label.as_str() {
            "us-ascii" | "ascii" | "ansi_x3.4-1968" => return None,
            "cp932" => "shift_jis",
            "cp936" => "gbk",
            "cp949" => "euc-kr",
            "cp950" => "big5",
            "latin-1" => "latin1",
            "latin-9" | "latin9" => "iso-8859-15",
            other => other,
        };
        let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        find(label).or_else(|| find(&label.replace('_', "-"))).map(Self)
    }

    /// Whether this could be the charset of raw 8-bit text in a header.
    pub(super) fn suits_headers(self) -> bool {
        self.0 != UTF_8 && self.0.is_ascii_compatible()
    }
}

/// Decodes text whose charset is said to be `label`.
pub fn decode<'a>(bytes: &'a [u8], label: Option<&str>, fallback: Option<Charset>) -> Cow<'a, str> {
    let is_utf7 = |label: &str| label.to_ascii_lowercase().ends_with("utf-7");
    if label.is_some_and(is_utf7) {
        return decode_utf7(&String::from_utf8_lossy(bytes), '+').into();
    }
    match label.and_then(Charset::from_label) {
        Some(Charset(encoding)) if encoding != UTF_8 => encoding.decode(bytes).0,
        // Invalid "UTF-8" with no good sequence in it is a legacy charset under a wrong label.
        Some(_) if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => {
            UTF_8.decode(bytes).0
        }
        _ => decode_unlabelled(bytes, fallback),
    }
}

/// Goes by a byte-order mark, else UTF-8 if valid, else `fallback`, else a guess.
pub fn decode_unlabelled(bytes: &[u8], fallback: Option<Charset>) -> Cow<'_, str> {
    let encoding = match (Encoding::for_bom(bytes), str::from_utf8(bytes)) {
        (Some((encoding, _)), _) => encoding,
        (_, Ok(text)) if text.is_ascii() && text.contains("\x1b$B") => ISO_2022_JP,
        (_, Ok(text)) => return text.into(),
        (_, Err(_)) if is_damaged_utf8(bytes) => UTF_8,
        (_, Err(_)) => fallback.map_or_else(|| guess(bytes), |charset| charset.0),
    };
    encoding.decode(bytes).0
}

/// Like [`decode_unlabelled`], for text so short that it can be valid UTF-8 by accident. It gives
/// itself away by an accent with no letter to sit on.
pub(super) fn decode_header(bytes: &[u8], fallback: Option<Charset>) -> Cow<'_, str> {
    let text = decode_unlabelled(bytes, fallback);
    let is_accent = |c| matches!(c, '\u{300}'..='\u{36f}' | '\u{591}'..='\u{5af}');
    match (fallback, text.find(is_accent)) {
        (Some(charset), Some(at)) if !text[..at].ends_with(char::is_alphabetic) => {
            charset.0.decode(bytes).0
        }
        _ => text,
    }
}

/// In a legacy charset, most 8-bit runs are invalid as UTF-8. A stray byte or two is just damage.
fn is_damaged_utf8(bytes: &[u8]) -> bool {
    let (mut good, mut bad) = (0, 0);
    for chunk in bytes.utf8_chunks() {
        good += chunk.valid().chars().filter(|c| !c.is_ascii()).count();
        bad += chunk.invalid().len();
    }
    good > 2 * bad
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    const SAMPLE: usize = 64 << 10;
    let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
    let rest = &bytes[first.saturating_sub(256)..];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&rest[..rest.len().min(SAMPLE)], rest.len() <= SAMPLE);
    detector.guess(None, Utf8Detection::Deny)
}

/// The UTF-16 encoding of a file that starts with `start`, if an editor saved it so.
pub fn utf16_of_file(start: &[u8]) -> Option<&'static Encoding> {
    match start {
        [0xff, 0xfe, ..] | [1..0x80, 0, 1..0x80, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..0x80, 0, 1..0x80, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Decodes a text file however its editor saved it.
pub fn decode_file(bytes: &[u8]) -> Cow<'_, str> {
    match utf16_of_file(bytes) {
        Some(encoding) => encoding.decode(bytes).0,
        None => decode_unlabelled(bytes, None),
    }
}

/// Decodes a folder name in IMAP's modified UTF-7, or leaves it if it is not in that form.
pub fn decode_folder_name(name: &str) -> String {
    let in_alphabet = |c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | ',');
    let well_formed = name.split('&').skip(1).all(|run| {
        run.split_once('-').is_some_and(|(encoded, _)| {
            encoded.chars().all(in_alphabet) && matches!(encoded.len() % 8, 0 | 3 | 6)
        })
    });
    if well_formed { decode_utf7(name, '&') } else { name.into() }
}

/// A folder name in IMAP's modified UTF-7.
pub fn encode_folder_name(name: &str) -> String {
    let is_plain = |c: &char| (' '..='~').contains(c);
    let encode = |run: &[char]| {
        let text = String::from_iter(run);
        if is_plain(&run[0]) {
            return text.replace('&', "&-");
        }
        let bytes: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        format!(
            "&{}-",
            base64::engine::general_purpose::STANDARD_NO_PAD.encode(bytes).replace('/', ",")
        )
    };
    Vec::from_iter(name.chars()).chunk_by(|a, b| is_plain(a) == is_plain(b)).map(encode).collect()
}

/// `shift` is `+` in UTF-7 and `&` in IMAP's variant, which also writes `,` for `/`.
fn decode_utf7(mut text: &str, shift: char) -> String {
    let slash = if shift == '&' { ',' } else { '/' };
    let mut decoded = String::new();
    while let Some((plain, rest)) = text.split_once(shift) {
        decoded.push_str(plain);
        let after =
            rest.trim_start_matches(|c: char| c.is_ascii_alphanumeric() || c == '+' || c == slash);
        let encoded = rest[..rest.len() - after.len()].replace(slash, "/");
        if encoded.is_empty() {
            decoded.push(shift);
        }
        let bytes = transfer::base64(encoded.as_bytes());
        decoded.push_str(&UTF_16BE.decode_without_bom_handling(&bytes).0);
        text = after.strip_prefix('-').unwrap_or(after);
    }
    decoded + text
}
