//! The items of RSS and Atom in all their versions. Real feeds mix the two, so one reading serves.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use jiff::Timestamp;
use topi_mime::html;
use topi_model::mail::{Mailbox, date};
use url::Url;

use super::tree::{self, Element};
use super::{FeedError, Item, one_line, text_as_html};
use crate::collected::markup::{absolute, own_base, self_contained, unescaped};
use crate::message_builder::shortened;

/// The fullest first.
const TEXTS: [&str; 7] = [
    "content:encoded",
    "content",
    "body",
    "description",
    "summary",
    "dc:description",
    "itunes:summary",
];
const PUBLISHED: [&str; 6] = ["pubdate", "published", "issued", "dc:date", "created", "dc:issued"];
const UPDATED: [&str; 3] = ["updated", "modified", "dc:modified"];
/// A title is HTML only if it has one of these, since `Vec<T>` is none.
const INLINE_ENDS: [&str; 9] =
    ["</a>", "</b>", "</i>", "</em>", "</strong>", "</code>", "</span>", "</div>", "</p>"];

type Author = (Option<String>, Option<String>);

pub struct Contents {
    pub title: String,
    /// In the order of the document.
    pub items: Vec<Item>,
    /// The start tags and the end tags around an item.
    pub frame: (String, String),
}

/// What relative links start from.
#[derive(Clone)]
struct Base {
    url: Url,
    /// It comes from `xml:base`, and is no guess.
    is_stated: bool,
}

impl Base {
    fn inside(&self, element: &Element) -> Self {
        own_base(&element.tag, &self.url).map_or(self.clone(), |url| Self { url, is_stated: true })
    }

    fn resolve(&self, element: &Element, link: &str) -> String {
        absolute(link, &self.inside(element).url)
    }
}

fn is_web_address(text: &str) -> bool {
    !text.contains(' ')
        && Url::parse(text).is_ok_and(|url| matches!(url.scheme(), "http" | "https"))
}

/// Each link with this relation, as it is written.
fn links<'s, 'a>(
    parent: &'s Element<'a>,
    relation: &'s str,
) -> impl Iterator<Item = (&'s Element<'a>, String)> {
    parent.all(&["link"]).filter_map(move |link| {
        let own = link.tag.attribute("rel").filter(|it| !it.is_empty());
        let target = link.tag.attribute("href").unwrap_or_else(|| link.text());
        let is_wanted = own.as_deref().unwrap_or("alternate").eq_ignore_ascii_case(relation);
        (is_wanted && !target.is_empty()).then_some((link, target))
    })
}

/// An id that is the address of the item's page.
fn permalink(item: &Element, base: &Base) -> Option<String> {
    let from_id = item.all(&["guid", "id"]).find_map(|id| {
        let text = id.text();
        match id.tag.attribute("isPermaLink").map(|it| it.eq_ignore_ascii_case("true")) {
            Some(false) => None,
            Some(true) if text.contains('/') && !text.contains(':') => {
                Some(base.resolve(id, &text))
            }
            _ => is_web_address(&text).then_some(text),
        }
    });
    from_id.or(item.tag.attribute("rdf:about").filter(|it| is_web_address(it)))
}

/// What a field holds, with the encoding of Atom 0.3 undone.
fn decoded(field: &Element) -> String {
    let text = field.text();
    if field.tag.attribute("mode").is_none_or(|mode| mode != "base64") {
        return text;
    }
    let bytes = STANDARD.decode(text.split_whitespace().collect::<String>());
    bytes.map_or(text, |bytes| String::from_utf8_lossy(&bytes).into())
}

fn title_of(parent: &Element) -> String {
    let read = |field: &Element| {
        let (text, kind) = (decoded(field), field.tag.attribute("type").unwrap_or_default());
        let has_tags = INLINE_ENDS.iter().any(|end| text.contains(end));
        one_line(&match &*kind {
            _ if field.has_markup() && (has_tags || kind.contains("xhtml")) => {
                html::to_words(&field.markup())
            }
            "text" | "text/plain" => text,
            "" if parent.name == "entry" && !field.inner.contains("<![CDATA[") => text,
            // RSS does not say whether a title is HTML, and many are escaped twice.
            "" if !has_tags => unescaped(&text),
            _ => html::to_words(&text),
        })
    };
    parent.all(&["title", "dc:title"]).map(read).find(|it| !it.is_empty()).unwrap_or_default()
}

fn html_of(field: &Element, item: &Element) -> String {
    let kind = field.tag.attribute("type").unwrap_or_default().to_lowercase();
    let is_atom = item.name == "entry" && ["content", "summary"].contains(&&*field.name);
    let text = decoded(field);
    match &*kind {
        _ if field.has_markup() && (text.contains("</") || !is_atom) => field.markup(),
        _ if kind.contains("html") => text,
        // RSS has no word for plain text, whose paragraphs would run together.
        "" if !is_atom && !text.contains('<') && field.name != "media:description" => {
            text.replace("\n\n", "\n<p>")
        }
        "" if !is_atom && field.name != "media:description" => text,
        // Atom's default is plain text, which those who write HTML there forget.
        "" if INLINE_ENDS.iter().any(|end| text.ends_with(end)) => text,
        _ if kind.contains('/') && !kind.starts_with("text/") => String::new(),
        _ => text_as_html(&text),
    }
}

/// `Ann Lee (mailto:ann@example.org)` as mail would have it.
fn with_brackets(author: &str) -> String {
    let author = author.replace("mailto:", "");
    match author.strip_suffix(')').and_then(|it| it.rsplit_once('(')) {
        Some((name, address)) if address.contains('@') && !name.contains('@') => {
            format!("{name}<{address}>")
        }
        _ => author,
    }
}

/// RSS writes `ann@example.org (Ann Lee)`, or only a name.
fn author_of(parent: &Element) -> Option<Author> {
    let read = |person: &Element| {
        let (name, address) = match person.text() {
            _ if !person.children.is_empty() => {
                (person.text_of(&["name"]), person.text_of(&["email"]))
            }
            text if text.contains('@') && text.contains('.') => {
                let mailbox = Mailbox::parse_author(&with_brackets(&text));
                (Some(mailbox.name), Some(mailbox.address))
            }
            text => (Some(unescaped(&text)), None),
        };
        let kept = |text: Option<String>| {
            Some(shortened(&text?).to_owned()).filter(|text| !text.is_empty())
        };
        Some((kept(name), kept(address))).filter(|author| *author != (None, None))
    };
    parent.all(&["author", "dc:creator", "itunes:author"]).find_map(read)
}

fn time_of(item: &Element, names: &[&str]) -> Option<i64> {
    let read = |text: String| text.parse().ok().map(Timestamp::as_second).or(date::parse(&text));
    item.all(names).map(Element::text).find_map(read)
}

fn more_links(item: &Element, media: &[&Element], base: &Base) -> Vec<(&'static str, String)> {
    let files = media.iter().flat_map(|it| it.all(&["enclosure", "media:content"]));
    let files = files.filter_map(|file| {
        let player = || file.all(&["media:player"]).find_map(|it| it.tag.attribute("url"));
        Some((file, file.tag.attribute("url").or_else(player)?))
    });
    let files = files.chain(links(item, "enclosure")).map(|it| ("Enclosure", it));
    let comments =
        item.all(&["comments", "wfw:commentrss"]).map(|it| ("Comments", (it, it.text())));
    let mut all = Vec::from_iter(
        (files.chain(comments).filter(|(_, (_, link))| !link.is_empty()))
            .map(|(label, (element, link))| (label, base.resolve(element, &link))),
    );
    all.dedup();
    all
}

fn item_of(item: &Element, base: &Base, feed_author: &Option<Author>) -> Item {
    let base = base.inside(item);
    let elsewhere = item.all(&["content"]).filter_map(|it| Some((it, it.tag.attribute("src")?)));
    let written = links(item, "alternate").chain(elsewhere).next();
    let link = written.map(|(element, link)| base.resolve(element, &link));
    let link = link.or_else(|| permalink(item, &base));
    let media =
        Vec::from_iter([item].into_iter().chain(item.all(&["media:group", "media:content"])));
    // Of alternatives, the last is the richest.
    let texts = item.all(&TEXTS).map(|field| field.children.last().unwrap_or(field));
    let mut fields = texts.chain(media.iter().flat_map(|it| it.all(&["media:description"])));
    let html = fields.find_map(|field| {
        let html = Some(html_of(field, item)).filter(|html| !html.is_empty())?;
        // The text was written for the item's page.
        let (base, page) = (base.inside(field), link.as_deref().filter(|it| is_web_address(it)));
        let page = page.and_then(|it| Url::parse(it).ok()).filter(|_| !base.is_stated);
        Some(self_contained(&html, &page.unwrap_or(base.url)))
    });
    let mut more_links = more_links(item, &media, &base);
    more_links.retain(|(label, url)| *label != "Comments" || Some(url) != link.as_ref());
    let category = |it: &Element| it.tag.attribute("term").unwrap_or_else(|| it.text());
    let categories = item.all(&["category", "dc:subject"]).map(category);
    let published = time_of(item, &PUBLISHED);
    Item {
        id: item.text_of(&["guid", "id"]),
        title: title_of(item),
        author: author_of(item).or(feed_author.clone()).unwrap_or_default(),
        published,
        date: published.or_else(|| time_of(item, &UPDATED)),
        html: html.unwrap_or_default(),
        link,
        more_links,
        categories: categories.filter(|it| !it.is_empty()).collect(),
        place: item.place.clone(),
    }
}

/// Items are wherever they stand: in the channel, beside it, or in an element that lists them.
fn gather(parent: &Element, base: &Base, author: &Option<Author>, items: &mut Vec<Item>) {
    if parent.is_item() {
        items.push(item_of(parent, base, author));
    } else if !parent.children.is_empty() {
        let base = base.inside(parent);
        for child in &parent.children {
            gather(child, &base, author, items);
        }
    }
}

fn has_items(parent: &Element) -> bool {
    parent.is_item() || parent.children.iter().any(has_items)
}

/// The name of an element that looks like an item, in a feed that has none.
fn unknown_item<'a>(parent: &Element<'a>) -> Option<&'a str> {
    const KNOWN: [&str; 5] = ["channel", "image", "textinput", "author", "contributor"];
    parent.children.iter().find_map(|child| {
        let is_text = |it: &Element| it.name.ends_with("title") || TEXTS.contains(&&*it.name);
        let is_like = child.children.iter().any(is_text) && !KNOWN.contains(&&*child.name);
        if is_like { Some(child.tag.name) } else { unknown_item(child) }
    })
}

/// `url` is where the feed has come from.
pub fn read(text: &str, url: &Url) -> Result<Contents, FeedError> {
    let mut root = tree::read(text, false)?;
    if !has_items(&root) {
        root = tree::read(text, true)?;
    }
    let channel = root.all(&["channel"]).next();
    let head = channel.unwrap_or(&root);
    // The links of RSS are relative to its site, which need not be where the feed is kept.
    let site = links(head, "alternate").chain(links(head, "self")).next();
    let site = site.and_then(|(_, link)| Url::parse(&link).ok()).filter(|site| {
        site.has_host() && site.host() != url.host() && (root.name != "feed" || !url.has_host())
    });
    let (base, mut items) =
        (Base { url: site.unwrap_or(url.clone()), is_stated: false }, Vec::new());
    gather(&root, &base, &author_of(head), &mut items);
    if items.is_empty() {
        if channel.is_none() && root.name.starts_with("rdf") {
            return Err(FeedError::NotFeed);
        }
        if let Some(name) = unknown_item(&root) {
            return Err(FeedError::UnknownItems(shortened(name).into()));
        }
    }
    let mut frame = (String::new(), String::new());
    let inner = channel.filter(|it| it.children.iter().any(Element::is_item));
    for element in [&root].into_iter().chain(inner).filter(|it| !it.is_item()) {
        frame.0 += element.opening;
        frame.1.insert_str(0, &format!("</{}>", element.tag.name));
    }
    Ok(Contents { title: title_of(head), items, frame })
}
