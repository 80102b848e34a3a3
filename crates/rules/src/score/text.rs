//! The texts that rules are matched against.

use std::borrow::Cow;

use topi_lisp::Regexp;
use topi_mime::Message;
use topi_model::Field;
use topi_model::mail::charset::decode_unlabelled;
use topi_model::mail::split_head;

/// `text` in lower case, letter by letter, so that a part folds as it does in the whole.
pub(super) fn fold(text: &str) -> String {
    if text.is_ascii() {
        text.to_ascii_lowercase()
    } else {
        text.chars().flat_map(char::to_lowercase).collect()
    }
}

/// Digits part words, so that `[PATCH v2 3/7]` is like `[PATCH v3 1/9]`.
pub(super) fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphabetic() && !"$%'".contains(c)).filter(|word| !word.is_empty())
}

/// What a fuzzy match compares: the text without reply prefixes, whatever `noise` matches, a
/// closing remark in brackets, and extra spaces.
pub fn simplify(text: &str, noise: &[Regexp]) -> String {
    let mut text = Cow::from(text);
    loop {
        let length = text.len();
        for regexp in noise {
            text = regexp.replace_all(&text, "").into();
        }
        let rest = text.trim_start();
        let shorter = after_flag(rest).or_else(|| after_prefix(rest)).or_else(|| forwarded(rest));
        if let Some(shorter) = shorter {
            text = shorter.trim_start().to_owned().into();
        }
        if text.len() == length {
            break;
        }
    }
    singly_spaced(without_remark(text.trim_end()))
}

fn singly_spaced(text: &str) -> String {
    let text = text.trim_ascii();
    let is_odd = |(a, b): (&u8, &u8)| (*a < b' ') | ((*a == b' ') & (*b == b' '));
    // Without an early way out, this is done many bytes at a time.
    let bytes = text.as_bytes();
    let has_odd =
        bytes.iter().zip(bytes.iter().skip(1)).fold(false, |any, pair| any | is_odd(pair));
    if has_odd { Vec::from_iter(text.split_ascii_whitespace()).join(" ") } else { text.into() }
}

/// The text after a leading rating such as `[++]`.
fn after_flag(text: &str) -> Option<&str> {
    const SIGNS: [char; 5] = ['-', '+', '?', '*', '!'];
    text.strip_prefix('[')?.strip_prefix(SIGNS)?.strip_prefix(SIGNS)?.strip_prefix(']')
}

/// The text after a leading `Re:`, `Fwd:`, `Re[2]:` or the like.
fn after_prefix(text: &str) -> Option<&str> {
    let (word, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    ["re", "fw", "fwd"].iter().find(|known| word.eq_ignore_ascii_case(known))?;
    let rest = rest.trim_start_matches(|c: char| c.is_ascii_digit() || "[{(^".contains(c));
    rest.strip_prefix([']', ')', '}']).unwrap_or(rest).strip_prefix([':', ';'])
}

/// The subject inside `[sender: subject]`.
fn forwarded(text: &str) -> Option<&str> {
    Some(text.strip_prefix('[')?.strip_suffix(']')?.rsplit_once(": ")?.1)
}

fn without_remark(text: &str) -> &str {
    let Some(inside) = text.strip_suffix([']', '}', ')']) else { return text };
    let earliest = inside.rfind(['(', ')']).unwrap_or(0);
    inside[earliest..].find(['[', '{', '(']).map_or(text, |at| &text[..earliest + at])
}

/// A header as Gnus would have it, where that differs; rules are tried on both. Gnus has words for
/// a missing header, and adds no quotes to a decoded name with a comma or brackets in it.
pub(super) fn as_gnus_has_it(value: &str, field: Field) -> Option<String> {
    match (field, value) {
        (Field::Subject, "") => Some("(none)".into()),
        (Field::From, "") => Some("(nobody)".into()),
        (Field::From, _) => {
            let (name, address) = value.strip_prefix('"')?.rsplit_once('"')?;
            (!name.is_ascii()).then(|| format!("{name}{address}"))
        }
        _ => None,
    }
}

fn readable(bytes: &[u8]) -> String {
    decode_unlabelled(bytes, None).replace("\r\n", "\n")
}

/// The head as it was sent, with folded lines and encoded words.
pub(super) fn head(message: &Message) -> String {
    readable(split_head(message.raw()).0)
}

/// The body as it was sent, and then the decoded text of each part that is encoded there.
pub(super) fn body(message: &Message) -> String {
    let sent = split_head(message.raw()).1;
    let (mut body, is_utf8) = (readable(sent), str::from_utf8(sent).is_ok());
    for part in message.parts().filter(|part| part.is_text()) {
        let text = part.text();
        let is_as_sent = (is_utf8 || text.is_ascii())
            && part.span().is_some()
            && part.encoded() == text.as_bytes();
        if !is_as_sent {
            body.push('\n');
            body.push_str(&text);
        }
    }
    body
}
