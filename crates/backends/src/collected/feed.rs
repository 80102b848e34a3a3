//! RSS, Atom and JSON feeds: reading one, and making messages of its items.

use feed_rs::model::{self, Entry, Text};
use feed_rs::parser::{ParseErrorKind, ParseFeedError};
use jiff::Timestamp;
use regex::Regex;
use topi_mime::html;
use topi_model::mail::Mailbox;
use topi_model::text::safe_line;
use url::Url;
use xxhash_rust::xxh3::xxh3_64;

pub use super::download::{Fetcher, TransferError, Validators};
use super::hosts::Pause;
use super::xml::{self, escaped};
use crate::Stored;
use crate::message_builder::{MessageBuilder, message_id, shortened};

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
    #[error("the feed is malformed: {source}{}", line.map(|it| format!(", at line {it}")).unwrap_or_default())]
    Malformed { source: Box<ParseFeedError>, line: Option<u32> },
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
}

pub struct Item {
    /// Stays when the item is revised.
    pub identity: u64,
    /// Changes with its title or text.
    pub version: u64,
    /// For an item without an id, this changes with the time of its publication.
    pub issue: Option<u64>,
    /// Unique among all feeds.
    id: String,
    title: String,
    author: (Option<String>, Option<String>),
    date: Option<i64>,
    html: String,
    link: Option<String>,
    /// Enclosures and comments, with what each is.
    more_links: Vec<(&'static str, String)>,
    categories: Vec<String>,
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
            identity: 0,
            version: 0,
            issue: None,
            id: format!("{feed_title} {}", self.id),
            title: self.title,
            author: (given(self.author.name), given(self.author.address)),
            date: Some(self.date),
            html: self.html,
            link: self.link,
            more_links: more.into_iter().filter_map(|(label, url)| Some((label, url?))).collect(),
            categories: Vec::new(),
        };
        item.to_message(feed_title, false)
    }
}

/// A feed that is cut short would otherwise pass for a shorter one, with half an item at its end.
fn check_is_whole(text: &str) -> Result<(), FeedError> {
    let closing = Regex::new(r"</(?:\w+:)?(?:rss|feed|RDF)\s*>|<(?:\w+:)?(?:rss|feed)\b[^>]*/>")
        .expect("it is sound");
    if text.trim_start().starts_with('{') || closing.is_match(text) {
        return Ok(());
    }
    Err(FeedError::CutShort { line: text.lines().count() })
}

pub(super) fn parse(text: &str, url: &str) -> Result<Feed, FeedError> {
    if text.trim_start().starts_with('<') {
        xml::check_depth(text)?;
    }
    // Items without an id get one from their link, title or text, further on.
    let parser = feed_rs::parser::Builder::new()
        .base_uri(Some(url))
        .sanitize_content(false)
        .id_generator(|_, _, _| String::new())
        .build();
    let parse = std::panic::AssertUnwindSafe(|| parser.parse(text.trim_start().as_bytes()));
    let parsed = std::panic::catch_unwind(parse).map_err(|_| FeedError::ParserPanicked)?;
    if let Err(ParseFeedError::ParseError(ParseErrorKind::NoFeedRoot)) = parsed {
        return Err(FeedError::NotFeed);
    }
    check_is_whole(text)?;
    let feed = parsed.map_err(|source| FeedError::Malformed {
        source: source.into(),
        line: line_of_fault(text),
    })?;
    let mut items: Vec<Item> =
        feed.entries.iter().rev().map(|entry| Item::new(entry, &feed, url)).collect();
    items.sort_by_key(|item| item.date);
    let title = feed.title.as_ref().map(plain_text).filter(|title| !title.is_empty());
    let host = || Url::parse(url).ok().and_then(|url| Some(url.host_str()?.to_owned()));
    Ok(Feed {
        title: title.or_else(host).unwrap_or("feed".into()),
        items,
        validators: Validators::default(),
    })
}

/// The lenient parser does not say where it gave up, but a strict one does.
fn line_of_fault(text: &str) -> Option<u32> {
    if !text.trim_start().starts_with('<') {
        return None;
    }
    Some(roxmltree::Document::parse(text).err()?.pos().row)
}

fn plain_text(text: &Text) -> String {
    let words = if text.content_type.as_str().contains("html") {
        html::to_words(&text.content)
    } else {
        text.content.clone()
    };
    safe_line(&words.split_whitespace().collect::<Vec<_>>().join(" ")).into_owned()
}

fn as_html(text: &str, mime_type: &str) -> String {
    if mime_type.contains("html") {
        text.into()
    } else {
        escaped(text.trim()).replace('\n', "<br>\n")
    }
}

impl Item {
    fn new(entry: &Entry, feed: &model::Feed, url: &str) -> Self {
        let content = entry
            .content
            .as_ref()
            .and_then(|it| Some(as_html(it.body.as_ref()?, it.content_type.as_str())));
        let summary =
            entry.summary.as_ref().or(entry.media.iter().find_map(|it| it.description.as_ref()));
        let html = content
            .or(summary.map(|it| as_html(&it.content, it.content_type.as_str())))
            .unwrap_or_default();
        let is_page = |link: &&model::Link| {
            link.target.is_none() && link.rel.as_deref().is_none_or(|rel| rel == "alternate")
        };
        let link = entry.links.iter().find(is_page).map(|link| link.href.clone());
        let enclosures =
            entry.media.iter().flat_map(|it| &it.content).filter_map(|it| it.url.as_ref());
        let mut more_links: Vec<_> = enclosures.map(|url| ("Enclosure", url.to_string())).collect();
        more_links.extend(entry.links.iter().filter_map(|link| match link.rel.as_deref() {
            Some("enclosure") => Some(("Enclosure", link.href.clone())),
            _ if link.target.is_some() => Some(("Comments", link.href.clone())),
            _ => None,
        }));
        more_links.dedup();
        let title = entry.title.as_ref().map(plain_text).unwrap_or_default();
        let id = match (entry.id.as_str(), &link) {
            ("", Some(link)) => format!("{link} {title}"),
            ("", None) => format!("{title} {html}"),
            (id, _) => id.into(),
        };
        let author = entry.authors.iter().chain(&feed.authors).next();
        let short = |text: &Option<String>| text.as_deref().map(|it| shortened(it).to_owned());
        Self {
            identity: xxh3_64(id.as_bytes()),
            version: xxh3_64(format!("{id}\n{title}\n{html}").as_bytes()),
            issue: (entry.published.filter(|_| entry.id.is_empty()))
                .map(|time| xxh3_64(format!("{id}\n{}", time.timestamp()).as_bytes())),
            id: format!("{url} {id}"),
            title,
            author: author.map(|it| (short(&it.name), short(&it.email))).unwrap_or_default(),
            date: entry.published.or(entry.updated).map(|time| time.timestamp()),
            html,
            link,
            more_links,
            categories: entry.categories.iter().map(|it| it.term.clone()).collect(),
        }
    }

    /// A revision answers the item as it first was.
    pub fn to_message(&self, feed_title: &str, is_revision: bool) -> Stored {
        let arrival = Timestamp::now().as_second();
        let first = message_id(self.id.as_bytes());
        let revision = message_id(format!("{} {}", self.id, self.version).as_bytes());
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
            .plain("Message-ID", if is_revision { &revision } else { &first })
            .plain("References", if is_revision { &first } else { "" })
            .plain(
                "Archived-At",
                &self.link.as_ref().map(|url| format!("<{url}>")).unwrap_or_default(),
            )
            .text("Keywords", &self.categories.join(", "))
            .with_alternatives(&text, &html);
        Stored { bytes, arrival }
    }
}
