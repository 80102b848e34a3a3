//! The header block of a message or part.

use std::borrow::Cow;

use memchr::memchr;

use super::charset::{self, Charset};
use super::encoded_word::{self, Context};
use super::{Mailbox, date, rewritten};
use crate::text::safe_line;

/// Of a longer References header, the root and the nearest ancestors are kept.
const MAX_REFERENCES: usize = 200;

fn first_line(bytes: &[u8]) -> &[u8] {
    memchr(b'\n', bytes).map_or(bytes, |end| &bytes[..=end])
}

/// The name of the header that `line` starts, if it starts one.
pub fn header_name(line: &[u8]) -> Option<&str> {
    str::from_utf8(header_name_bytes(line)?).ok()
}

/// Like [`header_name`], without the cost of checking that the name, which is ASCII, is UTF-8.
#[inline]
pub fn header_name_bytes(line: &[u8]) -> Option<&[u8]> {
    let length = line.iter().position(|&byte| byte == b':' || !byte.is_ascii_graphic())?;
    let after = line[length..].iter().find(|byte| !matches!(byte, b' ' | b'\t'));
    (length > 0 && after == Some(&b':')).then(|| &line[..length])
}

/// Splits into header block and body at the first empty line.
///
/// A stray line among headers is passed over. If no header follows it, the empty line is taken
/// to be missing and the body starts there.
pub fn split_head(bytes: &[u8]) -> (&[u8], &[u8]) {
    let mut offset = 0;
    let mut stray = None;
    let mut any_header = false;
    while offset < bytes.len() {
        let line = first_line(&bytes[offset..]);
        if matches!(line, b"\n" | b"\r\n" | b"\r\r\n") {
            let body = stray.unwrap_or(offset + line.len());
            return (&bytes[..stray.unwrap_or(offset)], &bytes[body..]);
        }
        let is_indented = matches!(line[0], b' ' | b'\t');
        if header_name_bytes(if any_header { line } else { line.trim_ascii_start() }).is_some() {
            (stray, any_header) = (None, true);
        } else if !(is_indented && any_header) {
            stray = stray.or(Some(offset));
        }
        offset += line.len();
    }
    bytes.split_at(stray.unwrap_or(offset))
}

/// One header, still folded and encoded.
#[derive(Clone, Copy)]
pub struct RawField<'a> {
    pub name: &'a str,
    pub value: &'a [u8],
}

impl RawField<'_> {
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }
}

/// The headers of a block, in order.
pub fn raw_fields(block: &[u8]) -> impl Iterator<Item = RawField<'_>> {
    let mut rest = block.trim_ascii_start();
    std::iter::from_fn(move || {
        while !rest.is_empty() {
            let mut length = first_line(rest).len();
            while matches!(rest.get(length), Some(b' ' | b'\t')) {
                length += first_line(&rest[length..]).len();
            }
            let field;
            (field, rest) = rest.split_at(length);
            if let Some(name) = header_name(field) {
                let value = field[memchr(b':', field)? + 1..].trim_ascii();
                return Some(RawField { name, value });
            }
        }
        None
    })
}

/// The headers of `block` whose names, in lower case, pass `test`, byte for byte.
pub fn filter_fields(block: &[u8], test: impl Fn(&str) -> bool) -> Vec<u8> {
    let (mut kept, mut is_kept) = (Vec::new(), false);
    for line in block.split_inclusive(|&byte| byte == b'\n') {
        is_kept = header_name(line).map_or(is_kept, |name| test(&name.to_ascii_lowercase()));
        if is_kept {
            kept.extend(line);
            if !line.ends_with(b"\n") {
                kept.push(b'\n');
            }
        }
    }
    kept
}

/// Decoded access to a header block. All text it gives is one printable line.
pub struct Head<'a> {
    fields: Vec<RawField<'a>>,
    /// The charset of raw 8-bit text that is not UTF-8.
    fallback: Option<Charset>,
}

impl<'a> Head<'a> {
    pub fn new(block: &'a [u8], fallback: Option<Charset>) -> Self {
        Self { fields: raw_fields(block).collect(), fallback }
    }

    pub fn is_empty(&self) -> bool {
        self.fields.is_empty()
    }

    /// Every header in order, still folded and encoded.
    pub fn fields(&self) -> &[RawField<'a>] {
        &self.fields
    }

    fn values(&self, name: &str) -> impl Iterator<Item = &'a [u8]> {
        self.fields.iter().filter(move |field| field.is(name)).map(|field| field.value)
    }

    pub fn has(&self, name: &str) -> bool {
        self.values(name).next().is_some()
    }

    fn unfold(&self, value: &'a [u8]) -> Cow<'a, str> {
        let text = match encoded_word::with_raw_bytes_escaped(value) {
            Some(escaped) => charset::decode_header(&escaped, self.fallback).into_owned().into(),
            None => charset::decode_header(value, self.fallback),
        };
        if !text.contains('\n') {
            return text;
        }
        text.lines().map(str::trim_ascii).collect::<Vec<_>>().join(" ").into()
    }

    fn decode(&self, value: &'a [u8], context: Context) -> String {
        safe_line(&encoded_word::decode(&self.unfold(value), context, self.fallback)).trim().into()
    }

    /// The first header of that name.
    pub fn text(&self, name: &str) -> Option<String> {
        self.texts(name).next()
    }

    /// Every header of that name.
    pub fn texts(&self, name: &str) -> impl Iterator<Item = String> {
        self.values(name).map(|value| self.decode(value, Context::Text))
    }

    /// All headers of that name as one list that [`Mailbox::parse_list`] reads rightly.
    pub fn address_text(&self, name: &str) -> String {
        let lists = self.values(name).map(|value| self.decode(value, Context::Addresses));
        lists.filter(|list| !list.is_empty()).collect::<Vec<_>>().join(", ")
    }

    pub fn mailboxes(&self, name: &str) -> Vec<Mailbox> {
        Mailbox::parse_list(&self.address_text(name))
    }

    /// Who wrote the message, if a list has put itself in From. This is only the list's word.
    pub fn original_author(&self) -> Option<Mailbox> {
        rewritten::original_author(self, &self.address_text("from"))
    }

    /// The author for showing and answering: the [original one](Self::original_author), or From.
    pub fn author(&self) -> Mailbox {
        self.original_author().unwrap_or_else(|| Mailbox::parse_author(&self.address_text("from")))
    }

    /// Every header in order, as name and decoded value.
    pub fn all(&self) -> Vec<(String, String)> {
        self.fields.iter().map(|field| (field.name.into(), self.shown(field))).collect()
    }

    /// The headers that have these names, in this order. Empty ones are left out.
    pub fn chosen(&self, names: &[String]) -> Vec<(String, String)> {
        let named = names.iter().flat_map(|name| {
            self.fields
                .iter()
                .filter(|field| field.is(name))
                .map(|field| (name.clone(), self.shown(field)))
        });
        named.filter(|(_, value)| !value.is_empty()).collect()
    }

    fn shown(&self, field: &RawField<'a>) -> String {
        let lists_people =
            ["from", "to", "cc", "bcc", "reply-to"].iter().any(|name| field.is(name));
        self.decode(field.value, if lists_people { Context::Addresses } else { Context::Text })
    }

    pub fn message_id(&self) -> Option<String> {
        let text = self.text("message-id")?;
        let bare = || {
            let word = text.split_whitespace().next()?.trim_matches(['<', '>']);
            (!word.is_empty()).then(|| format!("<{word}>"))
        };
        bracketed_ids(&text).next().or_else(bare)
    }

    fn ids_in(&self, name: &str) -> Vec<String> {
        let text = self.text(name).unwrap_or_default();
        let mut ids: Vec<String> = bracketed_ids(&text).collect();
        if ids.is_empty() && !text.contains('<') {
            let bare = text.split([' ', ',']).filter(|word| word.contains('@'));
            ids.extend(bare.map(|word| format!("<{word}>")));
        }
        ids
    }

    /// The ancestors, oldest first: References, and then In-Reply-To if it names another.
    pub fn references(&self) -> Vec<String> {
        let (mut ids, answered) = self.ancestry();
        let answered = answered.filter(|id| !ids.contains(id));
        ids.extend(answered);
        ids
    }

    /// References, or else In-Reply-To; and what In-Reply-To names, if that is not the last of them.
    pub(crate) fn ancestry(&self) -> (Vec<String>, Option<String>) {
        let mut ids = self.ids_in("references");
        // Nearly all mail agrees with itself, which shows without decoding.
        let agrees = |last: &String| self.values("in-reply-to").all(|it| it == last.as_bytes());
        let mut answered =
            if ids.last().is_some_and(agrees) { Vec::new() } else { self.ids_in("in-reply-to") };
        // Of several, Gnus takes the first of the longest for the parent.
        answered.reverse();
        answered.sort_by_key(String::len);
        match ids.last() {
            None => ids = std::mem::take(&mut answered),
            Some(last) if answered.contains(last) => answered.clear(),
            Some(_) => {}
        }
        if ids.len() > MAX_REFERENCES {
            ids.drain(1..=ids.len() - MAX_REFERENCES);
        }
        (ids, answered.pop())
    }

    /// The Date header, or else the time of the newest Received line.
    pub fn date(&self) -> Option<i64> {
        let received = || {
            self.values("received")
                .find_map(|value| date::parse(self.unfold(value).rsplit_once(';')?.1))
        };
        self.text("date").and_then(|text| date::parse(&text)).or_else(received)
    }
}

/// A Message-ID as typed, with angle brackets whether it had them or not.
pub fn bracketed(id: &str) -> String {
    format!("<{}>", id.trim().trim_start_matches('<').trim_end_matches('>'))
}

/// Each `<id>` in `text`, without the spaces that folding left inside it.
fn bracketed_ids(text: &str) -> impl Iterator<Item = String> {
    text.split('<').skip(1).filter_map(|piece| {
        let id = piece.split_once('>')?.0.replace(' ', "");
        (!id.is_empty()).then(|| format!("<{id}>"))
    })
}
