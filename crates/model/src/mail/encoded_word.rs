//! RFC 2047: `=?charset?Q?text?=`.

use std::borrow::Cow;

use super::charset::{self, Charset};
use super::transfer;

/// Where decoded text ends up, which decides what must be escaped.
#[derive(Clone, Copy, PartialEq)]
pub enum Context {
    Text,
    /// A decoded comma or bracket must not change where an address begins or ends.
    Addresses,
}

struct Word<'a> {
    charset: &'a str,
    bytes: Vec<u8>,
    rest: &'a str,
}

/// The length of the payload that `bytes` start with. Some senders leave a `?` in it unescaped.
fn payload_length(bytes: &[u8]) -> Option<usize> {
    const MAX_QUESTION_MARKS: usize = 4;
    let ends_word = |at: usize| bytes[at..].starts_with(b"?=");
    let starts_word = |at: usize| bytes[..at].ends_with(b"=");
    let mut marks = memchr::memchr_iter(b'?', bytes).take(MAX_QUESTION_MARKS);
    marks.find(|&at| ends_word(at) || starts_word(at)).filter(|&at| ends_word(at))
}

/// Reads the encoded word that `text` starts with.
fn word(text: &str) -> Option<Word<'_>> {
    let mut pieces = text.strip_prefix("=?")?.splitn(3, '?');
    let (label, encoding) = (pieces.next().filter(|it| !it.contains(' '))?, pieces.next()?);
    let rest = pieces.next()?;
    let (payload, rest) = rest.split_at(payload_length(rest.as_bytes())?);
    let rest = &rest["?=".len()..];
    // RFC 2231 lets a language follow the charset.
    let mut charset = label.split('*').next()?;
    let bytes = match encoding {
        "B" | "b" => transfer::base64(payload.as_bytes()),
        "Q" | "q" if payload.is_ascii() || Charset::from_label(charset).is_none_or(is_unicode) => {
            unescape(payload.as_bytes())
        }
        // What is not ASCII here is text already, and only the escapes are in the word's charset.
        "Q" | "q" => {
            let label = std::mem::replace(&mut charset, "utf-8");
            let runs = payload.as_bytes().chunk_by(|a, b| a.is_ascii() == b.is_ascii());
            let in_utf8 = |run: &[u8]| match run.is_ascii() {
                true => charset::decode(&unescape(run), Some(label), None).as_bytes().to_vec(),
                false => run.to_vec(),
            };
            runs.flat_map(in_utf8).collect()
        }
        _ => return None,
    };
    Some(Word { charset, bytes, rest })
}

fn is_unicode(charset: Charset) -> bool {
    !charset.is_legacy()
}

fn unescape(payload: &[u8]) -> Vec<u8> {
    let spaced = payload.iter().map(|&byte| if byte == b'_' { b' ' } else { byte });
    transfer::unescape(&Vec::from_iter(spaced), b'=')
}

/// The label and the payload of the Q word whose `=?` comes just before `bytes`.
fn raw_word(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    let mut pieces = bytes.splitn(3, |&byte| byte == b'?');
    let (label, encoding, rest) = (pieces.next()?, pieces.next()?, pieces.next()?);
    let is_word = encoding.eq_ignore_ascii_case(b"q") && label.iter().all(u8::is_ascii_graphic);
    is_word.then_some((label, &rest[..payload_length(rest)?]))
}

/// Whether `piece` ends in a `_` that is no space but half of a character, as it can be in Shift JIS.
fn ends_within_character(piece: &[u8], label: &[u8]) -> bool {
    let [.., 0x80..=0xff, b'_'] = piece else { return false };
    let before = unescape(&piece[..piece.len() - 1]);
    let label = String::from_utf8_lossy(label);
    Charset::from_label(&label).is_some_and(Charset::is_legacy)
        && charset::decode(&before, Some(&label), None).ends_with(char::REPLACEMENT_CHARACTER)
}

/// Whether raw bytes are UTF-8 whatever their word's label says. Two bytes of an Asian charset can
/// be a short character of UTF-8 by accident.
fn is_utf8(payload: &[u8], label: &[u8]) -> bool {
    let labelled = Charset::from_label(&String::from_utf8_lossy(label));
    str::from_utf8(payload).is_ok_and(|text| {
        text.contains(|c| c >= '\u{800}')
            || labelled.is_none_or(|it| is_unicode(it) || charset::is_mislabelled_utf8(payload, it))
    })
}

/// A header with the 8-bit bytes inside its words escaped, as their sender should have had them, so
/// that they are read in the word's charset. `None` if there are none.
pub(super) fn with_raw_bytes_escaped(value: &[u8]) -> Option<Vec<u8>> {
    if value.is_ascii() {
        return None;
    }
    let (mut escaped, mut done) = (Vec::new(), 0);
    for at in memchr::memmem::find_iter(value, b"=?") {
        if at >= done
            && let Some((label, payload)) = raw_word(&value[at + 2..])
            && !is_utf8(payload, label)
        {
            let start = at + "=?".len() + label.len() + "?Q?".len();
            escaped.extend(&value[done..start]);
            for piece in payload.split_inclusive(|&byte| byte == b'_') {
                let is_space = !ends_within_character(piece, label);
                for &byte in piece {
                    if byte.is_ascii() && (byte != b'_' || is_space) {
                        escaped.push(byte);
                    } else {
                        escaped.extend(format!("={byte:02X}").bytes());
                    }
                }
            }
            done = start + payload.len();
        }
    }
    (done > 0).then(|| [&escaped, &value[done..]].concat())
}

/// Decodes the run of words that `text` starts with. Neighbours in one charset are joined
/// first, because senders split a character between them.
fn run(text: &str, fallback: Option<Charset>) -> Option<(String, &str)> {
    let mut decoded = String::new();
    let mut current = word(text)?;
    loop {
        match word(current.rest.trim_start()) {
            // Each ISO-2022 word is whole, and joined they would hold a forbidden double escape.
            Some(next)
                if next.charset.eq_ignore_ascii_case(current.charset)
                    && !next.bytes.starts_with(b"\x1b") =>
            {
                current.bytes.extend(next.bytes);
                current.rest = next.rest;
            }
            next => {
                decoded += &charset::decode(&current.bytes, Some(current.charset), fallback);
                match next {
                    Some(next) => current = next,
                    None => return Some((decoded, current.rest)),
                }
            }
        }
    }
}

/// Decodes the encoded words in any text. The result may hold control characters.
pub fn decode_words(text: &str) -> Cow<'_, str> {
    decode(text, Context::Text, None)
}

pub fn decode(mut text: &str, context: Context, fallback: Option<Charset>) -> Cow<'_, str> {
    if !text.contains("=?") {
        return text.into();
    }
    let mut decoded = String::new();
    let mut in_quotes = false;
    while let Some(start) = text.find("=?") {
        let (plain, candidate) = text.split_at(start);
        decoded.push_str(plain);
        in_quotes ^= plain.matches('"').count() % 2 == 1;
        let (words, rest) = run(candidate, fallback).unwrap_or(("=?".into(), &candidate[2..]));
        // Some senders encode name and address together; then the brackets are real.
        let holds_address = words.ends_with('>') && rest.trim_start().is_empty() && !in_quotes;
        if context == Context::Addresses
            && words.contains([',', ';', ':', '<', '>', '"', '(', ')', '\\'])
            && !holds_address
        {
            let quote = if in_quotes { "" } else { "\"" };
            let escaped = words.replace('\\', "\\\\").replace('"', "\\\"");
            decoded.extend([quote, &escaped, quote]);
        } else {
            decoded.push_str(&words);
        }
        text = rest;
    }
    (decoded + text).into()
}

#[cfg(test)]
mod tests {
    use crate::mail::Head;

    #[test]
    fn raw_bytes_in_a_word_are_read_in_its_charset_unless_they_are_utf8() {
        for (value, wanted) in [
            (&b"=?iso-8859-1?Q?Gr\xfcne_Bohnen?="[..], "Grüne Bohnen"),
            (b"=?iso-8859-1?Q?Gr\xfc=DFe?= und =?koi8-r?q?\xed\xe9\xf2?=", "Grüße und МИР"),
            (b"=?iso-8859-2?Q?\xa3=F3d\xbc?= \xe2\x82\xac", "Łódź €"),
            (b"=?gb2312?Q?\xcd\xa8\xd6\xaa?=", "通知"),
            (b"=?utf-8?Q?Gr\xc3=BCn?= =?utf-8?Q?_\xc3\xa9?=", "Grün é"),
            (b"=?iso-8859-1?Q?Gr\xc3\xbc=DFe?=", "Grüße"),
            (b"=?shift_jis?Q?\x93\xfa_\x83_?=", "日 ダ"),
            (b"=?iso-8859-1?Q?Gr\xfcn?_Ja??=", "Grün? Ja?"),
            (b"=?utf-8?Q?cut =?utf-8?Q?a?=", "=?utf-8?Q?cut a"),
        ] {
            let block = [b"Subject: ", value].concat();
            assert_eq!(Head::new(&block, None).text("subject").unwrap(), wanted);
        }
    }
}
