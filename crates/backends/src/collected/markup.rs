//! Tags, entities and links in XML and HTML that need not be well-formed.

use std::ops::Range;

use html5ever::data::{C1_REPLACEMENTS, NAMED_ENTITIES};
use url::Url;

use super::xml::escaped;

/// HTML's longest name of an entity has 31 letters.
const MAX_ENTITY_BYTES: usize = 33;
const LINK_ATTRIBUTES: [&str; 4] = ["href", "src", "poster", "cite"];
const VOID_ELEMENTS: [&str; 10] =
    ["area", "br", "col", "embed", "hr", "img", "input", "source", "track", "wbr"];

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Start,
    End,
    /// As in `<br/>`.
    Empty,
}

#[derive(Clone, Copy)]
pub struct Tag<'a> {
    pub name: &'a str,
    pub shape: Shape,
    attributes: &'a str,
}

#[derive(Clone, Copy)]
pub enum Token<'a> {
    Text(&'a str),
    CData(&'a str),
    Tag(Tag<'a>),
    /// A comment, a declaration or a processing instruction.
    Aside,
}

/// The tokens of a text, each with its place. A `<` that opens nothing is text.
#[derive(Clone)]
pub struct Tokens<'a> {
    text: &'a str,
    at: usize,
    /// No comment that starts from here on is closed.
    comments_end: usize,
}

impl<'a> Tag<'a> {
    pub fn local_name(&self) -> &'a str {
        self.name.rsplit(':').next().unwrap_or_default()
    }

    /// Names and values, as they are written.
    pub fn attributes(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        let mut rest = self.attributes;
        std::iter::from_fn(move || {
            rest = rest.trim_start();
            if rest.is_empty() {
                return None;
            }
            let end = rest.find(|c: char| c == '=' || c.is_whitespace()).unwrap_or(rest.len());
            let name;
            (name, rest) = rest.split_at(end);
            let Some(after) = rest.trim_start().strip_prefix('=').map(str::trim_start) else {
                return Some((name, ""));
            };
            let value;
            (value, rest) = match after.chars().next() {
                Some(quote @ ('"' | '\'')) => after[1..].split_once(quote),
                _ => after.split_once(char::is_whitespace),
            }
            .unwrap_or((after, ""));
            Some((name, value))
        })
    }

    pub fn attribute(&self, name: &str) -> Option<String> {
        let (_, value) = self.attributes().find(|(own, _)| own.eq_ignore_ascii_case(name))?;
        Some(unescaped(value).trim().into())
    }
}

/// The tag that `text` starts with, and its length.
fn tag_at(text: &str) -> Option<(Tag<'_>, usize)> {
    let is_end = text.starts_with("</");
    let inside = &text[1 + usize::from(is_end)..];
    let name_end = inside.find(|c: char| !c.is_alphanumeric() && !":_-.".contains(c))?;
    let (name, rest) = inside.split_at(name_end);
    if !name.starts_with(|c: char| c.is_alphabetic() || c == '_')
        // As in `<https://example.org/>`.
        || name.ends_with(':')
        || !rest.starts_with(|c: char| c.is_whitespace() || c == '/' || c == '>')
    {
        return None;
    }
    let (mut at, mut follows_equals) = (0, false);
    loop {
        match *rest.as_bytes().get(at)? {
            b'>' => break,
            b'<' => return None,
            quote @ (b'"' | b'\'') if follows_equals => {
                // A quote that is never closed must not take the tags after it along.
                let value = &rest[at + 1..];
                let end = value.find(char::from(quote)).filter(|&end| !value[..end].contains("</"));
                at += end.map_or(0, |end| end + 1);
                follows_equals = false;
            }
            byte if byte.is_ascii_whitespace() => {}
            byte => follows_equals = byte == b'=',
        }
        at += 1;
    }
    let (shape, attributes) = match rest[..at].strip_suffix('/') {
        _ if is_end => (Shape::End, ""),
        // In `<a href=/>`, the slash belongs to the value.
        Some(before) if before.is_empty() || before.ends_with(['"', '\'', ' ', '\t', '\n']) => {
            (Shape::Empty, before)
        }
        _ => (Shape::Start, &rest[..at]),
    };
    Some((Tag { name, shape, attributes }, text.len() - rest.len() + at + 1))
}

impl<'a> Tokens<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, at: 0, comments_end: text.rfind("-->").unwrap_or(0) }
    }
}

impl<'a> Iterator for Tokens<'a> {
    type Item = (Token<'a>, Range<usize>);

    fn next(&mut self) -> Option<Self::Item> {
        let rest = Some(&self.text[self.at..]).filter(|rest| !rest.is_empty())?;
        let through = |end: &str| rest.find(end).map_or(rest.len(), |at| at + end.len());
        let (token, length) = if !rest.starts_with('<') {
            let length = rest.find('<').unwrap_or(rest.len());
            (Token::Text(&rest[..length]), length)
        } else if let Some(data) = rest.strip_prefix("<![CDATA[") {
            (Token::CData(data.split("]]>").next().unwrap_or_default()), through("]]>"))
        } else if rest.starts_with("<!--") && self.at < self.comments_end {
            (Token::Aside, through("-->"))
        } else if let Some((tag, length)) = tag_at(rest) {
            (Token::Tag(tag), length)
        } else {
            let end = rest[1..].find(['<', '>']).map(|at| at + 1);
            match end
                .filter(|&end| rest[1..].starts_with(['!', '?']) && rest[end..].starts_with('>'))
            {
                Some(end) => (Token::Aside, end + 1),
                None => (Token::Text("<"), 1),
            }
        };
        self.at += length;
        Some((token, self.at - length..self.at))
    }
}

/// The characters that an entity stands for. `name` ends with its semicolon.
fn entity(name: &str) -> Option<[Option<char>; 2]> {
    let character = |code| char::from_u32(code).filter(|&c| c != '\0');
    let Some(number) = name.strip_prefix('#').and_then(|it| it.strip_suffix(';')) else {
        let &(first, second) = NAMED_ENTITIES.get(name)?;
        return Some([Some(character(first)?), character(second)]);
    };
    let code = match number.strip_prefix(['x', 'X']) {
        Some(digits) => u32::from_str_radix(digits, 16).ok()?,
        None => number.parse().ok()?,
    };
    // Those who write the codes of control characters mean Windows' quotes and dashes.
    let meant = code.checked_sub(0x80).and_then(|at| *C1_REPLACEMENTS.get(at as usize)?);
    Some([meant.or(character(code)), None])
}

/// `text` with the entities of XML and HTML replaced. Any other `&` stands for itself.
pub fn unescaped(text: &str) -> String {
    let mut pieces = text.split('&');
    let mut plain = String::from(pieces.next().unwrap_or_default());
    for piece in pieces {
        let end = piece.bytes().take(MAX_ENTITY_BYTES).position(|byte| byte == b';');
        match end.and_then(|end| Some((entity(&piece[..=end])?, &piece[end + 1..]))) {
            Some((characters, rest)) => {
                plain.extend(characters.into_iter().flatten());
                plain += rest;
            }
            None => plain.extend(["&", piece]),
        }
    }
    plain
}

/// Where `link` leads from `base`. One that is absolute stays as it is written.
pub fn absolute(link: &str, base: &Url) -> String {
    match Url::parse(link) {
        Err(url::ParseError::RelativeUrlWithoutBase) => {
            base.join(link).map_or_else(|_| link.into(), String::from)
        }
        _ => link.into(),
    }
}

/// The base inside an element, if it sets one.
pub fn own_base(tag: &Tag, outer: &Url) -> Option<Url> {
    outer.join(&tag.attribute("xml:base")?).ok()
}

/// HTML or XHTML as HTML that can be read away from its site: all its links are absolute.
pub fn self_contained(html: &str, base: &Url) -> String {
    let mut whole = String::with_capacity(html.len());
    // Each `xml:base` in force, with the depth of its element.
    let (mut bases, mut depth) = (Vec::<(usize, Url)>::new(), 0_usize);
    for (token, place) in Tokens::new(html) {
        let Token::Tag(tag) = token else {
            // A browser would take the words after such a `<` for a tag.
            whole += if matches!(token, Token::Text("<")) { "&lt;" } else { &html[place] };
            continue;
        };
        let is_xhtml = ["xhtml:", "html:", "h:", "xh:"].iter().any(|it| tag.name.starts_with(it));
        let name = if is_xhtml { tag.local_name() } else { tag.name };
        let is_void = VOID_ELEMENTS.iter().any(|void| void.eq_ignore_ascii_case(name));
        if tag.shape == Shape::End {
            if !is_void {
                whole.extend(["</", name, ">"]);
                depth = depth.saturating_sub(1);
            }
        } else {
            let outer = bases.last().map_or(base, |(_, url)| url);
            bases.extend(own_base(&tag, outer).map(|url| (depth + 1, url)));
            let base = bases.last().map_or(base, |(_, url)| url);
            whole.extend(["<", name]);
            for (key, value) in tag.attributes() {
                let value = if LINK_ATTRIBUTES.iter().any(|it| it.eq_ignore_ascii_case(key)) {
                    escaped(&absolute(unescaped(value).trim(), base))
                } else {
                    value.replace('"', "&quot;")
                };
                whole.extend([" ", key, "=\"", &value, "\""]);
            }
            whole.push('>');
            match tag.shape {
                _ if is_void => {}
                Shape::Empty => whole.extend(["</", name, ">"]),
                _ => depth += 1,
            }
        }
        while bases.pop_if(|(own, _)| *own > depth).is_some() {}
    }
    whole
}
