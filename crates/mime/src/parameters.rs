//! `value; name=parameter` headers, with RFC 2231's continuations and charsets.

use std::collections::BTreeMap;

use topi_model::mail::encoded_word::{self, Context};
use topi_model::mail::{Charset, charset, transfer};

#[derive(Clone, Default)]
pub struct Parameters(BTreeMap<String, String>);

/// The numbered pieces of one parameter, and whether each is percent-encoded.
type Pieces = BTreeMap<u32, (bool, Vec<u8>)>;

impl Parameters {
    /// Gives the main value, in lower case, and its parameters.
    pub fn parse(header: &[u8], fallback: Option<Charset>) -> (String, Self) {
        let header = charset::decode_unlabelled(header, fallback).replace(['\r', '\n'], "");
        let main_end = header.find([';', ' ', '\t', '(']).unwrap_or(header.len());
        let (main, mut rest) = header.split_at(main_end);
        let mut parameters = BTreeMap::new();
        let mut extended: BTreeMap<String, Pieces> = BTreeMap::new();
        while let Some((before, after)) = rest.split_once('=') {
            let name = before.trim_end().rsplit([';', ' ', '\t']).next().unwrap_or_default();
            let name = name.to_ascii_lowercase();
            let value;
            (value, rest) = read_value(after.trim_start());
            if let Some((base, suffix)) = name.split_once('*') {
                let number = suffix.trim_end_matches('*').parse().unwrap_or(0);
                let piece = (name.ends_with('*'), value.into_bytes());
                extended.entry(base.into()).or_default().insert(number, piece);
            } else {
                parameters.entry(name).or_insert(value);
            }
        }
        parameters
            .extend(extended.into_iter().map(|(name, pieces)| (name, join(pieces, fallback))));
        (main.trim_matches('"').to_ascii_lowercase(), Self(parameters))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(String::as_str).filter(|value| !value.is_empty())
    }

    /// Names are in lower case.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (&**name, &**value))
    }

    pub fn is(&self, name: &str, value: &str) -> bool {
        self.get(name).is_some_and(|own| own.eq_ignore_ascii_case(value))
    }

    /// A parameter with its encoded words decoded, which the standard forbids here and Outlook
    /// sends.
    pub fn text(&self, name: &str, fallback: Option<Charset>) -> Option<String> {
        Some(encoded_word::decode(self.get(name)?, Context::Text, fallback).into())
    }
}

fn read_value(text: &str) -> (String, &str) {
    let Some(quoted) = text.strip_prefix('"') else {
        let (value, rest) = text.split_once(';').unwrap_or((text, ""));
        let uncommented = value.split_once(" (").filter(|_| value.trim_end().ends_with(')'));
        return (uncommented.map_or(value, |(value, _)| value).trim().into(), rest);
    };
    let mut value = String::new();
    let mut chars = quoted.chars();
    while let Some(c) = chars.next() {
        match c {
            '"' => break,
            // Any other backslash is more likely part of a Windows path.
            '\\' if chars.as_str().starts_with(['"', '\\']) => value.extend(chars.next()),
            _ => value.push(c),
        }
    }
    (value, chars.as_str())
}

fn join(pieces: Pieces, fallback: Option<Charset>) -> String {
    let mut label = None;
    let mut bytes = Vec::new();
    for (index, (is_encoded, piece)) in pieces.into_values().enumerate() {
        let mut text = &piece[..];
        if is_encoded
            && index == 0
            && let [charset, _language, rest] =
                piece.splitn(3, |&b| b == b'\'').collect::<Vec<_>>()[..]
        {
            (label, text) = (Some(String::from_utf8_lossy(charset).into_owned()), rest);
        }
        bytes.extend(if is_encoded { transfer::unescape(text, b'%') } else { text.into() });
    }
    charset::decode(&bytes, label.as_deref(), fallback).into()
}
