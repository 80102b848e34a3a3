//! The elements of an XML feed, read as loosely as feeds are written.
//!
//! A field that holds text is not parsed, but runs to its end tag. So whatever HTML has been left
//! unescaped in it cannot spoil the feed.

use std::collections::HashMap;
use std::ops::Range;

use super::FeedError;
use crate::collected::markup::{Shape, Tag, Token, Tokens, unescaped};
use crate::collected::xml::{MAX_DEPTH, TooDeep, escaped};

/// Each costs a search for its end.
const MAX_UNCLOSED_CONTENTS: usize = 20;
const ROOTS: [&str; 4] = ["rss", "feed", "rdf", "channel"];
const FIELDS: [&str; 16] = [
    "title",
    "link",
    "guid",
    "id",
    "name",
    "description",
    "summary",
    "subtitle",
    "content",
    "content:encoded",
    "body",
    "dc:title",
    "dc:creator",
    "dc:description",
    "media:description",
    "itunes:summary",
];

/// The usual prefix of each namespace, by a piece of its name. Those of RSS and Atom get none.
const NAMESPACES: [(&str, &str); 14] = [
    ("/modules/content", "content"),
    ("purl.org/dc/", "dc"),
    ("search.yahoo.com/mrss", "media"),
    ("itunes.com/dtds", "itunes"),
    ("22-rdf-syntax-ns", "rdf"),
    ("/rss/1.0/modules/", "module"),
    ("w3.org/2005/atom", ""),
    ("purl.org/atom/ns", ""),
    ("purl.org/rss/1.0", ""),
    ("purl.org/net/rss1.1", ""),
    ("userland.com/rss", ""),
    ("harvard.edu/tech/rss", ""),
    ("my.netscape.com/rdf", ""),
    ("w3.org/1999/xhtml", ""),
];

pub struct Element<'a> {
    /// In lower case, with the usual prefix of its namespace.
    pub name: String,
    pub tag: Tag<'a>,
    /// From the start of its start tag to the end of its end tag.
    pub place: Range<usize>,
    /// What is between its tags, as it is written.
    pub inner: &'a str,
    /// Its start tag.
    pub opening: &'a str,
    pub children: Vec<Element<'a>>,
}

impl<'a> Element<'a> {
    pub fn is_item(&self) -> bool {
        is_item(&self.name)
    }

    /// The children with these names, in the order of the names.
    pub fn all<'s>(&'s self, names: &'s [&str]) -> impl Iterator<Item = &'s Element<'a>> {
        names.iter().flat_map(move |name| self.children.iter().filter(move |it| it.name == *name))
    }

    /// The first text that one of these children has.
    pub fn text_of(&self, names: &[&str]) -> Option<String> {
        self.all(names).map(Element::text).find(|text| !text.is_empty())
    }

    /// What it holds, with one level of escaping undone. Tags stay.
    pub fn text(&self) -> String {
        let mut text = String::new();
        for (token, place) in Tokens::new(self.inner) {
            match token {
                Token::Text(piece) => text += &unescaped(piece),
                Token::CData(piece) => text += piece,
                Token::Tag(_) => text += &self.inner[place],
                Token::Aside => {}
            }
        }
        text.trim().into()
    }

    /// Whether it holds HTML that has not been escaped.
    pub fn has_markup(&self) -> bool {
        !self.inner.trim_start().starts_with("&lt;")
            && Tokens::new(self.inner).any(|(token, _)| matches!(token, Token::Tag(_)))
    }

    /// What it holds, as the HTML that it is already.
    pub fn markup(&self) -> String {
        let is_xhtml = self.tag.attribute("type").is_some_and(|it| it.contains("xhtml"));
        let mut html = String::new();
        for (token, place) in Tokens::new(self.inner) {
            match token {
                Token::CData(piece) if is_xhtml => html += &escaped(piece),
                Token::CData(piece) => html += piece,
                Token::Aside => {}
                _ => html += &self.inner[place],
            }
        }
        html.trim().into()
    }
}

fn is_item(name: &str) -> bool {
    name.eq_ignore_ascii_case("item") || name.eq_ignore_ascii_case("entry")
}

fn usual_prefix(namespace: &str) -> Option<&'static str> {
    let namespace = namespace.to_lowercase();
    NAMESPACES.iter().find(|(piece, _)| namespace.contains(piece)).map(|(_, prefix)| *prefix)
}

/// The prefixes that have been declared, each with the usual one.
#[derive(Default)]
struct Prefixes<'a>(HashMap<&'a str, &'static str>);

impl<'a> Prefixes<'a> {
    fn name_of(&mut self, tag: &Tag<'a>) -> String {
        let mut own = None;
        for (key, value) in tag.attributes() {
            match key.strip_prefix("xmlns:") {
                Some(prefix) => self.0.extend(usual_prefix(value).map(|usual| (prefix, usual))),
                None if key == "xmlns" => own = usual_prefix(value),
                None => {}
            }
        }
        let prefix = match tag.name.split_once(':') {
            Some((prefix, _)) => self.0.get(prefix).copied().unwrap_or(prefix),
            None => own.unwrap_or_default(),
        };
        match prefix {
            "" | "atom" => tag.local_name().to_lowercase(),
            _ => format!("{prefix}:{}", tag.local_name()).to_lowercase(),
        }
    }
}

/// Moves on to after the end tag of a field, and gives that tag's place. `None` if it has none.
fn skip_field(tokens: &mut Tokens, field: &Element) -> Option<Range<usize>> {
    let (mut ahead, mut depth) = (tokens.clone(), 0_usize);
    while let Some((token, place)) = ahead.next() {
        let Token::Tag(tag) = token else { continue };
        match tag.shape {
            // Atom's content may be any XML.
            Shape::End if is_item(tag.local_name()) && field.name != "content" => break,
            _ if !tag.name.eq_ignore_ascii_case(field.tag.name) => {}
            Shape::End if depth == 0 => {
                *tokens = ahead;
                return Some(place);
            }
            Shape::End => depth -= 1,
            Shape::Start if depth < MAX_DEPTH => depth += 1,
            Shape::Start => break,
            Shape::Empty => {}
        }
    }
    None
}

/// Atom 0.3 can have a content that holds others, each with the same text in another type.
fn has_alternatives(tag: &Tag) -> bool {
    tag.attribute("type").is_some_and(|kind| kind.starts_with("multipart/"))
}

/// The root element. With `takes_any_item`, the namespace of any `x:item` counts as the feed's own.
pub fn read(text: &str, takes_any_item: bool) -> Result<Element<'_>, FeedError> {
    let line = |at: usize| text[..at].lines().count().max(1);
    let (mut tokens, mut prefixes) = (Tokens::new(text), Prefixes::default());
    let (mut open, mut unclosed) = (Vec::<Element>::new(), 0);
    while let Some((token, place)) = tokens.next() {
        let Token::Tag(tag) = token else { continue };
        if tag.shape == Shape::End {
            let is_its = |it: &Element| it.tag.name.eq_ignore_ascii_case(tag.name);
            let Some(at) = open.iter().rposition(is_its) else { continue };
            let left_open = open.split_off(at + 1);
            let mut element = open.remove(at);
            for mut child in left_open {
                if child.is_item() {
                    let name = child.name;
                    return Err(FeedError::Unclosed { name, line: line(child.place.start + 1) });
                }
                // What follows an element that was never closed is beside it, and not in it.
                let followers = std::mem::take(&mut child.children);
                element.children.push(child);
                element.children.extend(followers);
            }
            element.inner = &text[element.place.end..place.start];
            element.place.end = place.end;
            match open.last_mut() {
                Some(parent) => parent.children.push(element),
                None => return Ok(element),
            }
            continue;
        }
        let is_root =
            || ROOTS.contains(&&*tag.local_name().to_lowercase()) || is_item(tag.local_name());
        if open.is_empty() && !is_root() {
            if tag.name.eq_ignore_ascii_case("html") {
                return Err(FeedError::NotFeed);
            }
            // Such as the warnings that a script has printed before the feed.
            continue;
        }
        if open.is_empty() || (takes_any_item && is_item(tag.local_name())) {
            prefixes.0.extend(tag.name.split_once(':').map(|(prefix, _)| (prefix, "")));
        }
        let (name, opening) = (prefixes.name_of(&tag), &text[place.clone()]);
        let mut element = Element { name, tag, place, inner: "", opening, children: Vec::new() };
        if tag.shape == Shape::Start
            && (!FIELDS.contains(&&*element.name) || has_alternatives(&tag))
        {
            if open.len() == MAX_DEPTH {
                return Err(TooDeep { line: line(element.place.end) }.into());
            }
            open.push(element);
            continue;
        }
        if tag.shape == Shape::Start {
            let rest = &text[element.place.end..];
            if let Some(end) = skip_field(&mut tokens, &element) {
                element.inner = &text[element.place.end..end.start];
                element.place.end = end.end;
            } else {
                unclosed += usize::from(element.name == "content");
                if unclosed > MAX_UNCLOSED_CONTENTS {
                    let name = element.name;
                    return Err(FeedError::Unclosed { name, line: line(element.place.end) });
                }
                element.inner = rest.split('<').next().unwrap_or_default();
            }
        }
        match open.last_mut() {
            Some(parent) => parent.children.push(element),
            None => return Ok(element),
        }
    }
    // A feed that is cut short would otherwise pass for a shorter one.
    Err(if open.is_empty() {
        FeedError::NotFeed
    } else {
        FeedError::CutShort { line: line(text.len()) }
    })
}
