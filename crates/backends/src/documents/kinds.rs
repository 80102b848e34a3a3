//! The types of document, under Gnus' names, and guessing among them.

use std::cell::RefCell;
use std::collections::HashMap;
use std::fmt;
use std::rc::Rc;

use regex::bytes::{Regex, RegexBuilder};
use topi_mime::Message;
use topi_model::mail::charset::plain_bytes;
use topi_model::mail::header_name;

use super::{batches, digests, reports};
use crate::error::{FormatError, UnknownChoice};
use crate::mbox::Format;
use crate::message_builder::shortened;
use Family::{Batch, Digest, Other};

pub type Found = Result<Vec<Vec<u8>>, FormatError>;

/// A document in the forms that its types look at.
pub struct Document<'a> {
    pub raw: &'a [u8],
    /// The document with line feeds for line ends, and nothing before its first line.
    pub text: Vec<u8>,
    pub message: Message,
    /// The text, less its headers and transfer encoding if it is a message.
    pub body: Vec<u8>,
    /// The document's Date header, or nothing.
    pub date: String,
}

/// A pattern on bytes, in which `^` and `$` are the ends of a line.
pub fn pattern(source: &str) -> Rc<Regex> {
    // Some patterns are used for each item of a document, so each is compiled once.
    thread_local!(static COMPILED: RefCell<HashMap<String, Rc<Regex>>> = RefCell::default());
    let compile = || {
        let built = RegexBuilder::new(source).multi_line(true).unicode(false).build();
        Rc::new(built.expect("the patterns of the built-in types are sound"))
    };
    COMPILED.with_borrow_mut(|all| all.entry(source.into()).or_insert_with(compile).clone())
}

pub fn with_line_feeds(bytes: &[u8]) -> Vec<u8> {
    pattern("\r+\n").replace_all(bytes, b"\n").into_owned()
}

impl<'a> Document<'a> {
    fn new(raw: &'a [u8]) -> Self {
        let mut text = with_line_feeds(&plain_bytes(raw));
        text.drain(..text.iter().take_while(|&&byte| byte == b'\n').count());
        let message = Message::parse(text.clone(), None);
        let is_a_message = Format::of(&text).is_some()
            && (header_name(&text).is_some() || text.starts_with(b"From "));
        let body =
            if is_a_message { with_line_feeds(&message.root().content()) } else { text.clone() };
        let date = shortened(&message.head().text("date").unwrap_or_default()).into();
        Self { raw, text, message, body, date }
    }

    pub fn has(&self, source: &str) -> bool {
        pattern(source).is_match(&self.body)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    /// A file of messages, which no single message is.
    Batch,
    Digest,
    Other,
}

pub struct Kind {
    name: &'static str,
    family: Family,
    /// Whether guessing should try this type.
    is_likely: fn(&Document) -> bool,
    dissect: fn(&Document) -> Found,
}

const fn kind(
    name: &'static str,
    family: Family,
    is_likely: fn(&Document) -> bool,
    dissect: fn(&Document) -> Found,
) -> Kind {
    Kind { name, family, is_likely, dissect }
}

fn is_format(document: &Document, wanted: Format) -> bool {
    Format::of(&document.text).is_some_and(|(format, _)| format.takes(wanted))
}

/// In the order of guessing, where the first that finds an article wins.
#[rustfmt::skip]
static KINDS: [Kind; 23] = [
    kind("mmdf", Batch, |it| is_format(it, Format::Mmdf), |it| batches::mail_file(it, Format::Mmdf)),
    kind("debbugs-db", Batch, |it| it.text.starts_with(b"\x06\n"), batches::debbugs),
    kind("nsmail", Batch, |it| it.text.starts_with(b"From - "), |it| batches::mail_file(it, Format::Mbox)),
    kind("news", Batch, |it| it.text.starts_with(b"Path:"), batches::news),
    kind("rnews", Batch, |it| pattern(r"\A#! *rnews").is_match(&it.text), batches::rnews),
    kind("mbox", Batch, |it| is_format(it, Format::Mbox), |it| batches::mail_file(it, Format::Mbox)),
    kind("babyl", Batch, |it| is_format(it, Format::Babyl), |it| batches::mail_file(it, Format::Babyl)),
    kind("outlook", Batch, |it| it.raw.starts_with(b"JMF"), batches::outlook),
    kind("oe-dbx", Batch, |it| it.raw.starts_with(batches::DBX_MAGIC), batches::dbx),
    kind("mime-digest", Digest, |_| true, digests::mime_digest),
    kind("mime-parts", Other, |it| it.message.root().is_multipart(), digests::mime_parts),
    kind("rfc822-forward", Other, |it| it.message.root().is_enclosure(), digests::enclosed),
    kind("exim-bounce", Other, |_| true, digests::exim_bounce),
    kind("rfc934", Other, |it| it.has("^-+ Start of forwarded"), digests::rfc934),
    kind("mailman", Other, |_| true, digests::mailman),
    kind("clari-briefs", Other, |it| it.has(r"^\t[^a-z\n]+ \([^a-z\n]+\) --"), reports::clari_briefs),
    kind("standard-digest", Digest, |it| it.has("^-{70} *\n *\n"), digests::standard),
    kind("google", Digest, |it| it.has("^== 1 of [0-9]+ ==$"), digests::google),
    kind("lanl-gov-announce", Other, |_| true, reports::preprints),
    kind("git", Other, |it| it.has("^- Log ---"), reports::commits),
    kind("forward", Other, |_| true, digests::forward),
    kind("slack-digest", Digest, |_| true, digests::slack),
    kind("mail-in-mail", Other, |_| true, digests::mail_in_mail),
];

#[derive(Clone, Default)]
pub enum DocType {
    #[default]
    Guess,
    /// Guess among the digests.
    Digest,
    Named(&'static Kind),
    /// The user's own pattern: an article follows each match.
    Separated(Regex),
}

impl DocType {
    /// Every value of the setting `doc-type`, but for a pattern.
    pub fn names() -> Vec<&'static str> {
        ["guess", "digest"].into_iter().chain(KINDS.iter().map(|kind| kind.name)).collect()
    }

    /// Whether a file in this format is to be read as just that.
    pub(super) fn admits_mail_file(&self, format: Format) -> bool {
        match self {
            Self::Guess => format != Format::OneMessage,
            Self::Named(kind) if format.is_mbox() => ["mbox", "nsmail"].contains(&kind.name),
            Self::Named(kind) => {
                [("babyl", Format::Babyl), ("mmdf", Format::Mmdf)].contains(&(kind.name, format))
            }
            _ => false,
        }
    }

    fn find(&self, document: &Document, is_a_file: bool) -> Found {
        let is_candidate = |kind: &&Kind| match self {
            Self::Digest => kind.family == Digest,
            _ => kind.family != Batch || is_a_file,
        };
        match self {
            Self::Named(kind) => (kind.dissect)(document),
            Self::Separated(separator) => Ok(digests::separated_by(&document.body, separator)),
            Self::Guess | Self::Digest => {
                for kind in KINDS.iter().filter(is_candidate).filter(|it| (it.is_likely)(document))
                {
                    let found = (kind.dissect)(document)?;
                    if !found.is_empty() {
                        return Ok(found);
                    }
                }
                Ok(Vec::new())
            }
        }
    }

    fn nothing_found(&self) -> FormatError {
        match self {
            Self::Guess => FormatError::UnknownDocument,
            _ => FormatError::NoArticles(self.to_string()),
        }
    }

    /// A file that is one message and holds no others is that one article.
    pub(super) fn dissect_file(&self, bytes: &[u8]) -> Found {
        let document = Document::new(bytes);
        match (self.find(&document, true)?, self) {
            (found, _) if !found.is_empty() || document.text.is_empty() => Ok(found),
            (_, Self::Guess) if is_format(&document, Format::OneMessage) => Ok(vec![document.text]),
            _ => Err(self.nothing_found()),
        }
    }

    /// The articles in a message.
    pub fn dissect_message(&self, bytes: &[u8]) -> Found {
        let found = self.find(&Document::new(bytes), false)?;
        if found.is_empty() { Err(self.nothing_found()) } else { Ok(found) }
    }

    /// Whether a file that starts so is a batch of articles, though no mail file.
    pub(crate) fn is_batch(start: &[u8]) -> bool {
        [&b"#! rnews"[..], b"#!rnews", b"\x06\n", b"JMF", batches::DBX_MAGIC]
            .iter()
            .any(|magic| start.starts_with(magic))
    }
}

#[derive(Debug, thiserror::Error)]
pub enum BadDocType {
    #[error(transparent)]
    Pattern(#[from] regex::Error),
    #[error(transparent)]
    Name(#[from] UnknownChoice),
}

impl std::str::FromStr for DocType {
    type Err = BadDocType;

    fn from_str(text: &str) -> Result<Self, BadDocType> {
        if let Some(source) = text.strip_prefix('/').and_then(|rest| rest.strip_suffix('/')) {
            let built = RegexBuilder::new(source).multi_line(true).build();
            return Ok(Self::Separated(built?));
        }
        match text.to_lowercase().as_str() {
            "guess" => Ok(Self::Guess),
            "digest" => Ok(Self::Digest),
            name => KINDS.iter().find(|kind| kind.name == name).map(Self::Named).ok_or_else(|| {
                let choices = format!("a /pattern/ or one of {}", Self::names().join(", "));
                UnknownChoice { setting: "document type", value: text.into(), choices }.into()
            }),
        }
    }
}

impl fmt::Display for DocType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Guess => f.write_str("guess"),
            Self::Digest => f.write_str("digest"),
            Self::Named(kind) => f.write_str(kind.name),
            Self::Separated(separator) => write!(f, "/{separator}/"),
        }
    }
}

impl fmt::Debug for DocType {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
