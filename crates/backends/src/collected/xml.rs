//! XML as the web has it.

use regex::Regex;
use topi_model::mail::charset;
use topi_system::text_file::{self, DecodeError};

/// The XML parsers recurse, so deeper nesting could overflow the stack.
pub const MAX_DEPTH: usize = 200;

fn declaration() -> Regex {
    Regex::new(r#"\A\s*<\?xml(?:[^>]*encoding\s*=\s*["']([^"']*))?[^>]*>"#).expect("it is sound")
}

fn declared_charset(bytes: &[u8]) -> Option<String> {
    let start = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    Some(declaration().captures(&start)?.get(1)?.as_str().into())
}

/// A user's file, as UTF-8 with no declaration that says otherwise.
pub fn decode_file(bytes: &[u8]) -> Result<String, DecodeError> {
    let text = text_file::decode_declared(bytes, declared_charset(bytes).as_deref())?;
    Ok(declaration().replace(&text, "").into_owned())
}

/// A feed, which is read as leniently as mail. `label` is the charset by the server's word.
pub fn decode(bytes: &[u8], label: Option<&str>) -> String {
    let declared = declared_charset(bytes);
    let label = declared.as_deref().or(label).filter(|_| charset::utf16_of_file(bytes).is_none());
    let text = match label {
        Some(label) if str::from_utf8(bytes).is_err() => charset::decode(bytes, Some(label), None),
        _ => charset::decode_saved(bytes).into(),
    };
    declaration().replace(&text, "").into_owned()
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

/// The text continues the name of the document.
#[derive(Debug, thiserror::Error)]
#[error("nests deeper than the limit of {MAX_DEPTH} at line {line}")]
pub struct TooDeep {
    pub(super) line: usize,
}

pub fn check_depth(text: &str) -> Result<(), TooDeep> {
    let pieces = r#"(?s)<!\[CDATA\[.*?(?:\]\]>|\z)|<!--.*?(?:-->|\z)|<[^!?](?:[^>"']|"[^"]*(?:"|\z)|'[^']*(?:'|\z))*(?:>|\z)"#;
    let mut depth: usize = 0;
    for tag in Regex::new(pieces).expect("it is sound").find_iter(text) {
        match tag.as_str().as_bytes() {
            [_, b'!', ..] | [.., b'/', _] => {}
            [_, b'/', ..] => depth = depth.saturating_sub(1),
            _ if depth < MAX_DEPTH => depth += 1,
            _ => {
                let line = text[..tag.end()].lines().count();
                return Err(TooDeep { line });
            }
        }
    }
    Ok(())
}
