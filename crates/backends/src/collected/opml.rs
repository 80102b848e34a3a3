//! OPML, in which feed readers exchange their subscriptions.

use topi_model::text::safe_line;

use super::xml::{self, escaped};

/// Each text continues the file's name.
#[derive(Debug, thiserror::Error)]
pub enum OpmlError {
    #[error("cannot be read: {0}")]
    Encoding(#[from] topi_system::text_file::DecodeError),
    #[error(transparent)]
    TooDeep(#[from] xml::TooDeep),
    #[error("is cut short at line {line}")]
    CutShort { line: usize },
    #[error("is not well-formed XML: {0}")]
    Malformed(#[source] roxmltree::Error),
    #[error("is not OPML: it starts with <{root}>")]
    NotOpml { root: String },
}

/// The title and URL of each feed, whatever folder it is in.
pub fn read(bytes: &[u8]) -> Result<Vec<(String, String)>, OpmlError> {
    let text = xml::decode_file(bytes)?;
    xml::check_depth(&text)?;
    // Many programs leave the ampersands in URLs as they are.
    let ampersand = regex::Regex::new(r"&((?:amp|lt|gt|quot|apos|#[0-9]+|#x[0-9a-fA-F]+);)?")
        .expect("it is sound");
    let text = ampersand.replace_all(&text, |found: &regex::Captures| {
        format!("&{}", found.get(1).map_or("amp;", |it| it.as_str()))
    });
    let options = roxmltree::ParsingOptions { allow_dtd: true, ..Default::default() };
    let document =
        roxmltree::Document::parse_with_options(&text, options).map_err(|error| match error {
            roxmltree::Error::UnexpectedEndOfStream | roxmltree::Error::UnclosedRootNode => {
                OpmlError::CutShort { line: text.lines().count() }
            }
            _ => OpmlError::Malformed(error),
        })?;
    let root = document.root_element().tag_name().name();
    if !root.eq_ignore_ascii_case("opml") {
        return Err(OpmlError::NotOpml { root: safe_line(root).into() });
    }
    let feed = |node: roxmltree::Node| {
        let attribute = |name: &str| {
            let found = node.attributes().find(|it| it.name().eq_ignore_ascii_case(name))?;
            Some(safe_line(found.value()).trim().to_owned()).filter(|value| !value.is_empty())
        };
        let url = attribute("xmlUrl")?;
        Some((attribute("text").or(attribute("title")).unwrap_or(url.clone()), url))
    };
    Ok(document.descendants().filter_map(feed).collect())
}

/// An OPML document of these titles and URLs.
pub fn write(feeds: &[(String, String)]) -> String {
    let outline = |(title, url): &(String, String)| {
        let (title, url) = (escaped(title), escaped(url));
        format!("    <outline type=\"rss\" text=\"{title}\" title=\"{title}\" xmlUrl=\"{url}\"/>\n")
    };
    let outlines: String = feeds.iter().map(outline).collect();
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<opml version=\"2.0\">\n  \
         <head><title>Feeds</title></head>\n  <body>\n{outlines}  </body>\n</opml>\n"
    )
}
