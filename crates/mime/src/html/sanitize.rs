//! HTML that a browser can show without contacting anyone.
//!
//! A content security policy stops neither a refresh nor a prefetch, and text browsers know none.
//! So the page is written anew, from known elements and attributes and with all text escaped.

use std::cell::{Cell, RefCell};

use html5ever::tokenizer::states::RawKind;
use html5ever::tokenizer::{
    BufferQueue, Tag, TagKind, Token, TokenSink, TokenSinkResult, Tokenizer,
};

use super::stripping::without_tags;
use super::{MAX_BYTES, dom};

const ELEMENTS: &str = "a abbr address article aside b bdi big blockquote body br caption center \
    cite code col colgroup dd del details dfn div dl dt em figcaption figure font footer h1 h2 h3 \
    h4 h5 h6 header hr i img ins kbd li main mark nav ol p pre q rp rt ruby s samp section small \
    span strike strong sub summary sup table tbody td tfoot th thead time tr tt u ul var wbr";
/// The attributes that are kept. None of them names anything to load.
const ATTRIBUTES: &str = "align alt bgcolor border cellpadding cellspacing class color colspan \
    dir face height hidden id lang name nowrap open rowspan size span start title type valign width";
/// The elements whose content is no markup, and is not for reading.
const UNREAD: &str = "iframe noembed noframes script title";
const LINK_SCHEMES: [&str; 7] = ["http:", "https:", "mailto:", "ftp:", "news:", "tel:", "#"];
/// CSS that can load something. A backslash could spell any of the others in another way.
const LOADING_CSS: [&str; 5] = ["\\", "@import", "image-set(", "image(", "src("];

/// What becomes of the images and fonts that a page names on the web.
#[derive(Clone, Copy, PartialEq)]
pub enum RemoteContent {
    LeftOut,
    Kept,
}

pub struct Sanitized {
    pub html: String,
    /// The page named something to load that is now left out.
    pub has_gaps: bool,
}

struct Writer<'a> {
    remote: RemoteContent,
    local_prefix: &'a str,
    html: RefCell<String>,
    has_gaps: Cell<bool>,
    /// The text so far of the `style` or unread element that is open.
    raw_text: RefCell<Option<String>>,
}

fn is_among(name: &str, names: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

fn starts_with_any(url: &str, starts: &[&str]) -> bool {
    let has =
        |start: &&str| url.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start));
    starts.iter().any(has)
}

pub fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Writer<'_> {
    fn may_load(&self, url: &str) -> bool {
        let is_allowed = starts_with_any(url, &[self.local_prefix, "data:image/"])
            || (self.remote == RemoteContent::Kept && starts_with_any(url, &["http:", "https:"]));
        self.has_gaps.set(self.has_gaps.get() || !is_allowed);
        is_allowed
    }

    /// `css` without the declarations that would load something.
    fn css(&self, css: &str) -> String {
        const ENDS: [char; 3] = [';', '{', '}'];
        let css = css.replace("<!--", " ").replace("-->", " ").replace('<', " ");
        let mut kept = String::new();
        for piece in css.split_inclusive(ENDS) {
            let lower = piece.to_ascii_lowercase();
            let mut urls = lower.split("url(").skip(1);
            if urls.all(|url| self.may_load(url.trim_start_matches([' ', '"', '\''])))
                && !LOADING_CSS.iter().any(|sign| lower.contains(sign))
            {
                kept += piece;
            } else {
                kept.extend(piece.chars().next_back().filter(|last| ENDS.contains(last)));
            }
        }
        kept
    }

    fn start_tag(&self, tag: &Tag) -> String {
        let mut text = format!("<{}", &*tag.name);
        for attribute in &tag.attrs {
            let (name, value) = (&*attribute.name.local, attribute.value.trim());
            let value = match name {
                "style" => self.css(value),
                "src" | "background" if self.may_load(value) => value.into(),
                "href" if &*tag.name == "a" && starts_with_any(value, &LINK_SCHEMES) => {
                    value.into()
                }
                _ if is_among(name, ATTRIBUTES) => value.into(),
                _ => continue,
            };
            text += &format!(" {name}=\"{}\"", escaped(&value));
        }
        text + ">"
    }
}

impl TokenSink for Writer<'_> {
    type Handle = ();

    fn process_token(&self, token: Token, _: u64) -> TokenSinkResult<()> {
        let (mut html, mut raw_text) = (self.html.borrow_mut(), self.raw_text.borrow_mut());
        match token {
            Token::CharacterTokens(text) => match &mut *raw_text {
                Some(raw_text) => raw_text.push_str(&text),
                None => html.push_str(&escaped(&text)),
            },
            Token::TagToken(tag) => match (tag.kind, &*tag.name) {
                (TagKind::StartTag, name) if name == "style" || is_among(name, UNREAD) => {
                    *raw_text = Some(String::new());
                    return TokenSinkResult::RawData(RawKind::Rawtext);
                }
                (TagKind::StartTag, name) if is_among(name, ELEMENTS) => {
                    html.push_str(&self.start_tag(&tag))
                }
                (TagKind::StartTag, _) => {}
                (TagKind::EndTag, name) => match raw_text.take() {
                    Some(css) if name == "style" => {
                        html.push_str(&format!("<style>{}</style>", self.css(&css)))
                    }
                    None if is_among(name, ELEMENTS) => html.push_str(&format!("</{name}>")),
                    _ => {}
                },
            },
            _ => {}
        }
        TokenSinkResult::Continue
    }
}

/// `html` with no scripts, frames, forms or refreshes. The names of the pictures that lie beside
/// the page start with `local_prefix`, in lower case.
pub fn sanitize(html: &str, local_prefix: &str, remote: RemoteContent) -> Sanitized {
    if html.len() > MAX_BYTES || dom::parse(html).is_none() {
        let html = format!("<pre>{}</pre>", escaped(&without_tags(html)));
        return Sanitized { html, has_gaps: false };
    }
    let (written, has_gaps, raw_text) = Default::default();
    let writer = Writer { remote, local_prefix, html: written, has_gaps, raw_text };
    let (tokenizer, input) = (Tokenizer::new(writer, Default::default()), BufferQueue::default());
    input.push_back(html.into());
    // The tokenizer pauses only if the sink asks for that, which this sink never does.
    let _ = tokenizer.feed(&input);
    tokenizer.end();
    Sanitized { html: tokenizer.sink.html.take(), has_gaps: tokenizer.sink.has_gaps.get() }
}
