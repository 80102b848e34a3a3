//! RSS, Atom and JSON feeds: reading one, and making messages of its items.

pub(super) mod novelty;
mod strict;
#[cfg(test)]
mod tests;
mod tree;
mod xml_items;

use std::ops::Range;

use jiff::Timestamp;
use topi_mime::html;
use topi_model::mail::Mailbox;
use topi_model::text::safe_line;
use url::Url;

use self::novelty::Novelty;
pub use super::download::{Fetcher, TransferError, Validators};
use super::hosts::Pause;
use super::markup::{absolute, self_contained};
use super::xml::{self, escaped};
use crate::Stored;
use crate::error::Cause;
use crate::message_builder::{MessageBuilder, message_id, shortened};

/// The start tags around an item are read again for each item, if they are no longer than this.
const MAX_FRAME_BYTES: usize = 16 << 10;

/// Why a feed could not be had. Only a URL that is unusable is shown, since one may hold a secret.
#[derive(Debug, thiserror::Error)]
pub enum FeedError {
    #[error("\"{text}\" is not a URL: {source}")]
    NotUrl { text: String, source: url::ParseError },
    #[error("\"{0}\" must start with https://, http:// or file://")]
    Scheme(String),
    #[error("cannot fetch the feed: {0}")]
    Fetch(#[from] TransferError),
    #[error(transparent)]
    Paused(Pause),
    #[error("cannot unpack the feed: {0}")]
    Unpack(#[source] TransferError),
    #[error("the feed {0}")]
    TooDeep(#[from] xml::TooDeep),
    #[error("the feed is cut short at line {line}")]
    CutShort { line: usize },
    #[error("this is no RSS, Atom or JSON feed")]
    NotFeed,
    #[error("the feed is malformed: {0}")]
    Malformed(#[source] Cause),
    #[error("the feed is malformed: <{name}> at line {line} is not closed")]
    Unclosed { name: String, line: usize },
    #[error("the feed has its items in <{0}>, which is neither RSS nor Atom")]
    UnknownItems(String),
    #[error("the feed cannot be read")]
    ParserPanicked,
}

pub fn check_url(text: &str) -> Result<Url, FeedError> {
    let url = Url::parse(text).map_err(|source| FeedError::NotUrl { text: text.into(), source })?;
    match url.scheme() {
        "http" | "https" | "file" => Ok(url),
        _ => Err(FeedError::Scheme(text.into())),
    }
}

pub struct Feed {
    pub title: String,
    /// The items, oldest first.
    pub items: Vec<Item>,
    pub validators: Validators,
    /// As the user gave it.
    url: String,
    text: String,
    /// The start tags and the end tags around an item.
    frame: (String, String),
}

#[derive(Default)]
pub struct Item {
    id: Option<String>,
    title: String,
    author: (Option<String>, Option<String>),
    published: Option<i64>,
    /// Of its publication, or else of its last change.
    date: Option<i64>,
    html: String,
    link: Option<String>,
    /// Enclosures and comments, with what each is.
    more_links: Vec<(&'static str, String)>,
    categories: Vec<String>,
    /// In the feed's text.
    place: Range<usize>,
}

/// An item as another reader has kept it.
pub struct OldItem {
    /// Unique in its feed.
    pub id: String,
    pub title: String,
    pub author: Mailbox,
    pub date: i64,
    pub html: String,
    pub link: Option<String>,
    pub enclosure: Option<String>,
    pub comments: Option<String>,
}

impl OldItem {
    pub fn into_message(self, feed_title: &str) -> Stored {
        let more = [("Enclosure", self.enclosure), ("Comments", self.comments)];
        let given = |text: String| Some(text).filter(|it| !it.is_empty());
        let item = Item {
            id: Some(self.id),
            title: self.title,
            author: (given(self.author.name), given(self.author.address)),
            date: Some(self.date),
            html: self.html,
            link: self.link,
            more_links: more.into_iter().filter_map(|(label, url)| Some((label, url?))).collect(),
            ..Item::default()
        };
        item.to_message(feed_title, feed_title, Novelty::New)
    }
}

/// `url` is the one that the user gave, and `place` where it has led.
pub fn parse(text: String, url: &str, place: &Url) -> Result<Feed, FeedError> {
    // A private feed has its secret in these, and they must not get into the links.
    let mut base = place.clone();
    base.set_query(None);
    base.set_username("").and(base.set_password(None)).ok();
    let (title, mut items, frame) = if text.trim_start().starts_with('{') {
        let (title, mut items) = strict::read(&text, url)?;
        items.iter_mut().for_each(|item| item.resolve_links(&base));
        (title, items, Default::default())
    } else {
        let xml_items::Contents { title, items, frame } = xml_items::read(&text, &base)?;
        (title, items, frame)
    };
    items.reverse();
    items.sort_by_key(|item| item.date);
    let title = if title.is_empty() { place.host_str().unwrap_or("feed").into() } else { title };
    Ok(Feed { title, items, validators: Validators::default(), url: url.into(), text, frame })
}

fn one_line(text: &str) -> String {
    safe_line(&text.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned()
}

fn text_as_html(text: &str) -> String {
    escaped(text.trim()).replace('\n', "<br>\n")
}

impl Feed {
    /// Each item as the message that it would first be.
    pub fn messages(&self) -> impl Iterator<Item = Stored> {
        self.items.iter().map(|item| self.message_as(item, Novelty::New))
    }

    pub(super) fn message_as(&self, item: &Item, novelty: Novelty) -> Stored {
        item.to_message(&self.url, &self.title, novelty)
    }

    /// The items as notes of the first edition know them, in the order of [`Self::items`].
    fn as_first_read(&self) -> Vec<Option<Item>> {
        let (start, end) = &self.frame;
        let read = |text: &str| strict::read(text, &self.url).unwrap_or_default().1;
        if self.text.trim_start().starts_with('{') {
            let mut items = read(&self.text);
            items.reverse();
            items.sort_by_key(|item| item.date);
            return items.into_iter().map(Some).collect();
        }
        // Each is read alone, since the feed may by now have one that a strict parser refuses.
        let alone = |item: &Item| {
            let text = format!("{start}{}{end}", &self.text[item.place.clone()]);
            xml::check_depth(&text).ok().and_then(|()| read(&text).pop())
        };
        self.items.iter().take_while(|_| start.len() <= MAX_FRAME_BYTES).map(alone).collect()
    }
}

impl Item {
    pub(super) fn title(&self) -> &str {
        &self.title
    }

    /// What the item is known by in its feed.
    fn key(&self) -> String {
        match (&self.id, &self.link) {
            (Some(id), _) => id.clone(),
            (None, Some(link)) => format!("{link} {}", self.title),
            (None, None) => format!("{} {}", self.title, self.html),
        }
    }

    fn resolve_links(&mut self, base: &Url) {
        for link in self.link.iter_mut().chain(self.more_links.iter_mut().map(|(_, link)| link)) {
            *link = absolute(link, base);
        }
        let page = self.link.as_deref().and_then(|link| Url::parse(link).ok());
        self.html = self_contained(&self.html, page.as_ref().unwrap_or(base));
    }

    /// `feed` sets the Message-ID apart from other feeds'. A revision answers the item as it first was.
    fn to_message(&self, feed: &str, feed_title: &str, novelty: Novelty) -> Stored {
        let (arrival, key) = (Timestamp::now().as_second(), format!("{feed} {}", self.key()));
        let with = |digest: u64| message_id(format!("{key} {digest}").as_bytes());
        let (id, parent) = match novelty {
            Novelty::New | Novelty::Known => (message_id(key.as_bytes()), String::new()),
            Novelty::Revised => (with(self.version_digest()), message_id(key.as_bytes())),
            Novelty::Namesake | Novelty::Doubtful => (with(self.whole_digest()), String::new()),
        };
        let links = self
            .link
            .iter()
            .map(|url| ("Link", url))
            .chain(self.more_links.iter().map(|(label, url)| (*label, url)));
        let (mut text, mut html) = (html::to_text(&self.html, 72) + "\n", self.html.clone());
        // Items with no title, as on microblogs, go by their first words.
        let opening =
            || html::to_words(&self.html).split_whitespace().take(12).collect::<Vec<_>>().join(" ");
        for (label, url) in links {
            text += &format!("{label}: {}\n", safe_line(url));
            html += &format!("\n<p><a href=\"{}\">{label}</a></p>", escaped(url));
        }
        let (name, address) = &self.author;
        let bytes = MessageBuilder::default()
            .author(
                name.as_deref().or(address.as_deref()).unwrap_or(shortened(feed_title)),
                address.as_deref(),
            )
            .text("Subject", &if self.title.is_empty() { opening() } else { self.title.clone() })
            .date(self.date.unwrap_or(arrival))
            .plain("Message-ID", &id)
            .plain("References", &parent)
            .plain(
                "Archived-At",
                &self.link.as_ref().map(|url| format!("<{url}>")).unwrap_or_default(),
            )
            .text("Keywords", &self.categories.join(", "))
            .with_alternatives(&text, &html);
        Stored { bytes, arrival }
    }
}
