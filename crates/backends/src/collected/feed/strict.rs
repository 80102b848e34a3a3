//! Reading by `feed-rs`, for JSON feeds. Notes of the first edition hold digests of how it reads
//! XML too, so it also tells which items those notes mean.

use feed_rs::model::{self, Entry, Text};
use feed_rs::parser::{ParseErrorKind, ParseFeedError};
use serde_json::{Map, Value};
use topi_mime::html;

use super::{FeedError, Item, one_line, text_as_html};
use crate::message_builder::shortened;

/// A JSON feed with what `feed-rs` insists on and many leave out: a title, and ids that are texts.
fn completed(text: &str) -> Option<String> {
    let mut feed: Map<String, Value> = serde_json::from_str(text).ok()?;
    feed.entry("title").or_insert("".into());
    for id in feed.get_mut("items")?.as_array_mut()?.iter_mut().filter_map(|it| it.get_mut("id")) {
        if id.is_number() {
            *id = id.to_string().into();
        }
    }
    Some(Value::Object(feed).to_string())
}

/// The title, and the items in the order of the document.
pub fn read(text: &str, url: &str) -> Result<(String, Vec<Item>), FeedError> {
    let whole = completed(text);
    let text = whole.as_deref().unwrap_or(text);
    let parser = feed_rs::parser::Builder::new()
        .base_uri(Some(url))
        .sanitize_content(false)
        .id_generator(|_, _, _| String::new())
        .build();
    let parse = std::panic::AssertUnwindSafe(|| parser.parse(text.trim_start().as_bytes()));
    match std::panic::catch_unwind(parse).map_err(|_| FeedError::ParserPanicked)? {
        Ok(feed) => Ok((
            feed.title.as_ref().map(plain_text).unwrap_or_default(),
            feed.entries.iter().map(|entry| item_of(entry, &feed)).collect(),
        )),
        Err(ParseFeedError::ParseError(ParseErrorKind::NoFeedRoot)) => Err(FeedError::NotFeed),
        Err(source) => Err(FeedError::Malformed(source.into())),
    }
}

fn plain_text(text: &Text) -> String {
    if text.content_type.as_str().contains("html") {
        one_line(&html::to_words(&text.content))
    } else {
        one_line(&text.content)
    }
}

fn as_html(text: &str, mime_type: &str) -> String {
    if mime_type.contains("html") { text.into() } else { text_as_html(text) }
}

fn item_of(entry: &Entry, feed: &model::Feed) -> Item {
    let content = entry
        .content
        .as_ref()
        .and_then(|it| Some(as_html(it.body.as_ref()?, it.content_type.as_str())));
    let summary =
        entry.summary.as_ref().or(entry.media.iter().find_map(|it| it.description.as_ref()));
    let html = content.or(summary.map(|it| as_html(&it.content, it.content_type.as_str())));
    let is_page = |link: &&model::Link| {
        link.target.is_none() && link.rel.as_deref().is_none_or(|rel| rel == "alternate")
    };
    // Of the links in a JSON feed, only attachments have a type.
    let attachments = entry.links.iter().filter(|link| link.media_type.is_some());
    let author = entry.authors.iter().chain(&feed.authors).next();
    let short = |text: &Option<String>| text.as_deref().map(|it| shortened(it).to_owned());
    Item {
        id: Some(entry.id.clone()).filter(|id| !id.is_empty()),
        title: entry.title.as_ref().map(plain_text).unwrap_or_default(),
        author: author.map(|it| (short(&it.name), short(&it.email))).unwrap_or_default(),
        published: entry.published.map(|time| time.timestamp()),
        date: entry.published.or(entry.updated).map(|time| time.timestamp()),
        html: html.unwrap_or_default(),
        link: entry.links.iter().find(is_page).map(|link| link.href.clone()),
        more_links: attachments.map(|link| ("Enclosure", link.href.clone())).collect(),
        categories: entry.categories.iter().map(|it| it.term.clone()).collect(),
        place: 0..0,
    }
}
