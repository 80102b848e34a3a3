//! From bytes in any charset, labelled rightly, wrongly or not at all, to text.

mod saved;

use std::borrow::Cow;

use base64::Engine;
use chardetng::{EncodingDetector, Iso2022JpDetection, Utf8Detection};
use encoding_rs::{Encoding, ISO_2022_JP, UTF_8, UTF_16BE, WINDOWS_1252};

use super::transfer;
pub use saved::{decode_saved, is_marked_unicode, plain_bytes, utf16_of_file, without_bom};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Charset(&'static Encoding);

impl Charset {
    /// `None` for labels that say nothing about 8-bit text, `us-ascii` among them.
    pub fn from_label(label: &str) -> Option<Self> {
        let label = label.trim().trim_matches(['"', '\'']).to_ascii_lowercase();
        // Some programs send the name of a Windows constant, such as GB2312_CHARSET.
        let label = match label.trim_end_matches("_charset") {
            "us-ascii" | "ascii" | "ansi_x3.4-1968" => return None,
            "cp932" | "shiftjis" => "shift_jis",
            "cp936" => "gbk",
            "cp949" | "hangeul" => "euc-kr",
            "cp950" | "chinesebig5" => "big5",
            "latin-1" => "latin1",
            "latin-9" | "latin9" => "iso-8859-15",
            other => other,
        };
        let find = |label: &str| Encoding::for_label_no_replacement(label.as_bytes());
        find(label).or_else(|| find(&label.replace('_', "-"))).map(Self)
    }

    /// Whether this could be the charset of 8-bit text that has ASCII in it and is not UTF-8.
    pub fn is_legacy(self) -> bool {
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
        Some(_) if bytes.utf8_chunks().any(|chunk| !chunk.valid().is_ascii()) => decode_utf8(bytes),
        _ => decode_unlabelled(bytes, fallback),
    }
}

/// Goes by a byte-order mark, else UTF-8 if valid, else `fallback`, else a guess.
pub fn decode_unlabelled(bytes: &[u8], fallback: Option<Charset>) -> Cow<'_, str> {
    match str::from_utf8(bytes) {
        Ok(text) if !is_iso_2022(text) => text.strip_prefix('\u{feff}').unwrap_or(text).into(),
        _ => decode_in(encoding_of(bytes, fallback), bytes),
    }
}

fn is_iso_2022(text: &str) -> bool {
    text.is_ascii() && text.contains("\x1b$B")
}

fn encoding_of(bytes: &[u8], fallback: Option<Charset>) -> &'static Encoding {
    match (Encoding::for_bom(bytes), str::from_utf8(bytes)) {
        (Some((encoding, _)), _) => encoding,
        (_, Ok(text)) if is_iso_2022(text) => ISO_2022_JP,
        (_, Ok(_)) => UTF_8,
        (_, Err(_)) if is_damaged_utf8(bytes) => UTF_8,
        (_, Err(_)) => fallback.map_or_else(|| guess(bytes), |charset| charset.0),
    }
}

fn decode_in<'a>(encoding: &'static Encoding, bytes: &'a [u8]) -> Cow<'a, str> {
    if encoding == UTF_8 { decode_utf8(bytes) } else { encoding.decode(bytes).0 }
}

/// A lone byte amid UTF-8 was pasted from Western text, unless it looks like a character cut short.
fn decode_utf8(bytes: &[u8]) -> Cow<'_, str> {
    let (text, _, is_damaged) = UTF_8.decode(bytes);
    if !is_damaged {
        return text;
    }
    let mut text = String::with_capacity(bytes.len());
    let mut chunks = without_bom(bytes).utf8_chunks().peekable();
    while let Some(chunk) = chunks.next() {
        text.push_str(chunk.valid());
        match chunk.invalid() {
            [] => {}
            stray @ [..0xc2 | 0xc4..] if chunks.peek().is_some() => {
                text.push_str(&WINDOWS_1252.decode_without_bom_handling(stray).0);
            }
            _ => text.push(char::REPLACEMENT_CHARACTER),
        }
    }
    text.into()
}

/// Whether a body is UTF-8, though its label is that of an older charset. With two bytes to a
/// character, a word or so can be valid UTF-8 by accident.
pub fn is_mislabelled_utf8(bytes: &[u8], Charset(labelled): Charset) -> bool {
    let enough = if labelled.is_single_byte() { 1 } else { 4 };
    let is_enough = |text: &str| text.chars().filter(|c| !c.is_ascii()).nth(enough - 1).is_some();
    labelled != UTF_8
        && !bytes.is_ascii()
        && !bytes.contains(&0)
        && str::from_utf8(bytes).is_ok_and(is_enough)
}

/// The charset that a page names in a `<meta>` tag near its start.
pub fn label_in_html(html: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(&html[..html.len().min(4096)]).to_ascii_lowercase();
    start.split("<meta").skip(1).find_map(|rest| {
        let value = rest.split('>').next()?.split_once("charset")?.1;
        let value = value.trim_start().strip_prefix('=')?.trim_start_matches([' ', '"', '\'']);
        Some(value.split([' ', '"', '\'', ';', '/']).next()?.into())
    })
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

/// With no accented letter to go by, the detector takes `£5` for `Ł5` and `®` for `Ž`.
fn has_only_western_signs(bytes: &[u8]) -> bool {
    const NO_BREAK_SPACE: u8 = 0xa0;
    let ends_a_word = |at: usize| bytes.get(at + 1).is_none_or(|&next| next < b'@');
    bytes.iter().enumerate().all(|(at, &byte)| match char::from(byte) {
        '¢' | '£' | '§' | '©' | '®' | '°' => ends_a_word(at),
        _ => byte.is_ascii() || byte == NO_BREAK_SPACE,
    })
}

fn guess(bytes: &[u8]) -> &'static Encoding {
    const SAMPLE: usize = 64 << 10;
    if has_only_western_signs(bytes) {
        return WINDOWS_1252;
    }
    let first = bytes.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
    let rest = &bytes[first.saturating_sub(256)..];
    let mut detector = EncodingDetector::new(Iso2022JpDetection::Deny);
    detector.feed(&rest[..rest.len().min(SAMPLE)], rest.len() <= SAMPLE);
    detector.guess(None, Utf8Detection::Deny)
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
