//! Reading the answer to PROPFIND or REPORT (RFC 4918, 13).

use roxmltree::{Document, Node};

pub const DAV: &str = "DAV:";
pub const CARDDAV: &str = "urn:ietf:params:xml:ns:carddav";
pub const CALENDAR_SERVER: &str = "http://calendarserver.org/ns/";
/// Real answers nest about eight deep, and the parser recurses.
const MAX_DEPTH: usize = 100;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("it is malformed XML: {0}")]
    Xml(#[from] roxmltree::Error),
    #[error("it nests deeper than the limit of {MAX_DEPTH}")]
    TooDeep,
    #[error("it is not one of WebDAV")]
    NotMultistatus,
}

/// What the server says of one resource.
#[derive(Debug, Default, PartialEq)]
pub struct Resource {
    pub href: String,
    /// The server could not tell of it, or not of all that it holds.
    pub has_failed: bool,
    pub is_collection: bool,
    pub is_address_book: bool,
    pub principal: Option<String>,
    pub homes: Vec<String>,
    /// Changes with a card.
    pub etag: Option<String>,
    /// Changes with anything in a collection.
    pub version: Option<String>,
    pub card: Option<String>,
}

/// An estimate that is never too low, since it takes nothing in a comment, a section of character
/// data or an attribute for the end of an element.
fn is_too_deep(mut xml: &str) -> bool {
    let mut depth = 0;
    while let Some((_, rest)) = xml.split_once('<') {
        let skipped = [("!--", "-->"), ("![CDATA[", "]]>"), ("?", "?>")];
        if let Some((start, end)) = skipped.into_iter().find(|(start, _)| rest.starts_with(start)) {
            xml = rest[start.len()..].split_once(end).map_or("", |(_, after)| after);
            continue;
        }
        let mut quote = None;
        let is_end = |c: char| {
            match quote {
                None if matches!(c, '"' | '\'') => quote = Some(c),
                Some(open) if open == c => quote = None,
                _ => {}
            }
            quote.is_none() && c == '>'
        };
        let Some((tag, after)) = rest.split_once(is_end) else { break };
        if tag.starts_with('/') {
            depth = usize::saturating_sub(depth, 1);
        } else if !tag.ends_with('/') {
            depth += 1;
        }
        if depth > MAX_DEPTH {
            return true;
        }
        xml = after;
    }
    false
}

fn children<'a, 'x>(
    node: Node<'a, 'x>,
    name: (&'static str, &'static str),
) -> impl Iterator<Item = Node<'a, 'x>> {
    node.children().filter(move |child| child.has_tag_name(name))
}

fn text_of(node: Node) -> Option<String> {
    let text = String::from_iter(node.children().filter(Node::is_text).filter_map(|it| it.text()));
    Some(text.trim().to_owned()).filter(|text| !text.is_empty())
}

fn is_good(node: Node) -> bool {
    let status = children(node, (DAV, "status")).find_map(text_of);
    status.is_none_or(|line| line.split(' ').nth(1).is_some_and(|code| code.starts_with('2')))
}

fn resource(response: Node) -> Option<Resource> {
    let found = children(response, (DAV, "propstat")).filter(|&it| is_good(it));
    let lists = Vec::from_iter(found.flat_map(|it| children(it, (DAV, "prop"))));
    let named = |name| lists.iter().flat_map(move |&list| children(list, name));
    let text = |name| named(name).find_map(text_of);
    let links = |name| named(name).flat_map(|it| children(it, (DAV, "href"))).filter_map(text_of);
    let is_a = |kind| named((DAV, "resourcetype")).any(|it| children(it, kind).next().is_some());
    Some(Resource {
        href: children(response, (DAV, "href")).find_map(text_of)?,
        has_failed: !is_good(response),
        is_collection: is_a((DAV, "collection")),
        is_address_book: is_a((CARDDAV, "addressbook")),
        principal: links((DAV, "current-user-principal")).next(),
        homes: links((CARDDAV, "addressbook-home-set")).collect(),
        etag: text((DAV, "getetag")),
        version: text((CALENDAR_SERVER, "getctag")).or(text((DAV, "sync-token"))),
        card: text((CARDDAV, "address-data")),
    })
}

pub fn parse(bytes: &[u8]) -> Result<Vec<Resource>, Error> {
    // Servers pass on whatever a phone has put in a card, and one such card must not cost the rest.
    let is_forbidden =
        |c: char| matches!(c, ..'\t' | '\x0b' | '\x0c' | '\x0e'..' ' | '\u{fffe}' | '\u{ffff}');
    let xml = String::from_utf8_lossy(bytes).replace(is_forbidden, " ");
    if is_too_deep(&xml) {
        return Err(Error::TooDeep);
    }
    let document = Document::parse(xml.trim_start())?;
    let root = document.root_element();
    if !root.has_tag_name((DAV, "multistatus")) {
        return Err(Error::NotMultistatus);
    }
    Ok(children(root, (DAV, "response")).filter_map(resource).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_properties_that_were_found_count_whatever_their_prefixes() {
        let xml = format!(
            "<x:multistatus xmlns:x='DAV:'><x:response><x:href> /a.vcf </x:href><x:propstat><x:prop>\
             <address-data xmlns='{CARDDAV}'><![CDATA[FN:A\x0b<b>]]></address-data></x:prop>\
             <x:status>HTTP/1.1 200 OK</x:status></x:propstat><x:propstat><x:prop>\
             <x:getetag>no</x:getetag></x:prop><x:status>HTTP/1.1 404 Not Found</x:status>\
             </x:propstat></x:response></x:multistatus>"
        );
        let card = Some("FN:A <b>".into());
        let wanted = Resource { href: "/a.vcf".into(), card, ..Resource::default() };
        assert_eq!(parse(xml.as_bytes()).unwrap(), [wanted]);
        assert!(matches!(parse(&xml.as_bytes()[..xml.len() - 16]), Err(Error::Xml(_))));
        assert!(matches!(parse(b"<html>Log in</html>"), Err(Error::NotMultistatus)));
    }

    #[test]
    fn deep_nesting_is_refused_however_it_is_disguised() {
        for element in ["<a>", "<a b='/>'>", "<a><!--</a>-->", "<a><![CDATA[</a>]]>"] {
            assert!(matches!(parse(element.repeat(9000).as_bytes()), Err(Error::TooDeep)));
        }
    }
}
