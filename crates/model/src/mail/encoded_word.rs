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
    let bytes = match encoding {
        "B" | "b" => transfer::base64(payload.as_bytes()),
        "Q" | "q" => transfer::unescape(payload.replace('_', " ").as_bytes(), b'='),
        _ => return None,
    };
    // RFC 2231 lets a language follow the charset.
    Some(Word { charset: label.split('*').next()?, bytes, rest })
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
