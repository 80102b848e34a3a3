//! Reading a page that is too large or too costly to lay out.

use std::borrow::Cow;

use topi_model::text::safe_line;

use super::dom::{self, Content};
use super::links::starts_with;

const BLOCKS: &str = "br p div tr li table blockquote pre hr dd dt h1 h2 h3 h4 h5 h6";
/// A shorter run of base64 may be a part of the text.
const LEAST_DATA: usize = 1000;

/// The page without the content of its `data:` URLs, which is what makes a real one large.
pub fn without_data(html: &str) -> Cow<'_, str> {
    let Some((start, rest)) = html.split_once(";base64,") else { return html.into() };
    let is_data = |c: char| c.is_ascii_alphanumeric() || matches!(c, '+' | '/' | '=' | '\n');
    let mut kept = start.to_owned();
    for piece in rest.split(";base64,") {
        let after = piece.trim_start_matches(is_data);
        kept.extend([
            ";base64,",
            if piece.len() - after.len() < LEAST_DATA { piece } else { after },
        ]);
    }
    kept.into()
}

/// The page's text, with a line for each block. No style applies.
pub fn without_tags(html: &str) -> String {
    let mut pieces = html.split('<');
    let mut text = pieces.next().unwrap_or_default().replace('\n', " ");
    for piece in pieces {
        let (tag, after) = piece.split_once('>').unwrap_or(("", piece));
        let name = tag.split([' ', '\n', '/']).find(|it| !it.is_empty()).unwrap_or_default();
        if BLOCKS.split(' ').any(|block| block.eq_ignore_ascii_case(name)) {
            text.push('\n');
        } else if ["td", "th"].iter().any(|it| starts_with(tag, it)) {
            text.push(' ');
        }
        if !["style", "script", "title"].iter().any(|it| starts_with(tag, it)) {
            text += &after.replace('\n', " ");
        }
    }
    // With no tag left, all that the parser does is to decode the entities.
    let decoded = dom::parse(&text).and_then(|dom| {
        dom.nodes.into_iter().find_map(|node| match node.content {
            Content::Text(text) => Some(String::from(&*text)),
            _ => None,
        })
    });
    let text = decoded.unwrap_or(text);
    let lines = text.lines().map(|line| Vec::from_iter(line.split_whitespace()).join(" "));
    lines.filter(|line| !line.is_empty()).map(|line| format!("{}\n", safe_line(&line))).collect()
}
