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

/// Reads the encoded word that `text` starts with.
fn word(text: &str) -> Option<Word<'_>> {
    let mut pieces = text.strip_prefix("=?")?.splitn(4, '?');
    let (label, encoding, payload) = (pieces.next()?, pieces.next()?, pieces.next()?);
    let rest = pieces.next()?.strip_prefix('=').filter(|_| !label.contains(' '))?;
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
    let mut pieces = bytes.splitn(4, |&byte| byte == b'?');
    let (label, encoding, payload) = (pieces.next()?, pieces.next()?, pieces.next()?);
    let is_word = encoding.eq_ignore_ascii_case(b"q") && pieces.next()?.starts_with(b"=");
    (is_word && label.iter().all(u8::is_ascii_graphic)).then_some((label, payload))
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
            for &byte in payload {
                match byte {
                    ..0x80 => escaped.push(byte),
                    _ => escaped.extend(format!("={byte:02X}").bytes()),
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
        ] {
            let block = [b"Subject: ", value].concat();
            assert_eq!(Head::new(&block, None).text("subject").unwrap(), wanted);
        }
    }
}
