//! Reading the headers that a sender has put under the signature or the encryption (RFC 9788).

use topi_mime::{Message, Part};
use topi_model::mail::{HIDDEN_SUBJECT, Head, filter_fields};

use crate::Method;
use crate::signature::sole_author;

/// The headers that are read, or decide who gets an answer. One that was added outside is ignored.
const SENDERS_OWN: [&str; 12] = [
    "to",
    "cc",
    "reply-to",
    "mail-reply-to",
    "mail-followup-to",
    "mail-copies-to",
    "followup-to",
    "subject",
    "keywords",
    "comments",
    "references",
    "in-reply-to",
];
const LEGACY_ELEMENT: &[u8] = b"<div class=\"header-protection-legacy-display\">";

/// The layers that lie one within another around the whole message, as far as they are opened.
#[derive(Default)]
pub struct Envelope {
    /// The place of the part within them all.
    payload: usize,
    is_encrypted: bool,
    is_inline: bool,
}

fn is_structural(name: &str) -> bool {
    name.starts_with("content-") || name == "mime-version"
}

/// The text without the copy of the headers that it starts with.
fn without_legacy_element(part: Part) -> Option<Vec<u8>> {
    let content = part.content();
    if part.mime_type() == "text/html" {
        let start = memchr::memmem::find(&content, LEGACY_ELEMENT)?;
        let end = start + memchr::memmem::find(&content[start..], b"</div>")? + "</div>".len();
        return Some([&content[..start], &content[end..]].concat());
    }
    let mut lines = content.split_inclusive(|&byte| byte == b'\n');
    lines.find(|line| matches!(*line, b"\n" | b"\r\n"))?;
    (part.mime_type() == "text/plain").then(|| lines.flatten().copied().collect())
}

fn with_subject(outer: &[u8], inner: &[u8]) -> Option<Vec<u8>> {
    let subject = filter_fields(inner, |name| name == "subject");
    (!subject.is_empty())
        .then(|| [filter_fields(outer, |name| name != "subject"), subject].concat())
}

/// The head to read, and the author that the inner headers claim if that is not the outer one.
fn merged(outer: Part, payload: Part) -> (Vec<u8>, Option<String>) {
    let inside = payload.head();
    let author = |head: &Head| sole_author(head).map(|address| address.to_lowercase());
    // The signature is judged by the outer From, and mail servers vouch for no other.
    let is_disputed = inside.text("from").is_some() && author(&inside) != author(&outer.head());
    let is_taken =
        |name: &str| !is_structural(name) && name != "hp-outer" && !(is_disputed && name == "from");
    let mut head = filter_fields(payload.head_block(), is_taken);
    let from = inside.fields().iter().find(|field| field.is("from"));
    if let Some(from) = from.filter(|_| is_disputed && inside.text("reply-to").is_none()) {
        // Whoever has changed the outer From must not get the answer, which quotes the text.
        head.extend([b"Reply-To: ", from.value, b"\n"].concat());
    }
    let taken = std::collections::HashSet::<String>::from_iter(
        inside.fields().iter().map(|field| field.name.to_ascii_lowercase()),
    );
    head.extend(filter_fields(outer.head_block(), |name| {
        !(SENDERS_OWN.contains(&name) || (taken.contains(name) && is_taken(name)))
    }));
    (head, is_disputed.then(|| inside.address_text("from")))
}

impl Envelope {
    /// The layer at `index` has been opened, and what it holds follows it.
    pub fn enter(&mut self, index: usize, method: Method, is_encrypted: bool) {
        let is_inline = method == Method::PgpInline;
        if index == self.payload && (index == 0 || !is_inline) {
            (self.payload, self.is_inline) = (index + 1, is_inline);
            self.is_encrypted |= is_encrypted;
        }
    }

    /// Gives `message` the head that is to be read. Gives the inner From if it is not the outer.
    pub fn uncover(&self, message: &mut Message) -> Option<String> {
        let payload = message.part_at(self.payload).filter(|_| self.payload > 0)?;
        let (outer, mut repeating, mut claimed) = (message.root(), Vec::new(), None);
        let head =
            if payload.parameters().is("hp", "cipher") || payload.parameters().is("hp", "clear") {
                let is_marked = |part: &Part| part.parameters().is("hp-legacy-display", "1");
                repeating.extend(payload.subtree().filter(|it| self.is_encrypted && is_marked(it)));
                let head;
                (head, claimed) = merged(outer, payload);
                head
            } else if !self.is_encrypted {
                return None;
            } else if self.is_inline {
                outer.head().text("subject").filter(|subject| subject == HIDDEN_SUBJECT)?;
                let content = payload.content();
                let mut lines = content.split_inclusive(|&byte| byte == b'\n');
                let (first, second) = (lines.next()?, lines.next()?);
                repeating.push(Some(payload).filter(|_| matches!(second, b"\n" | b"\r\n"))?);
                with_subject(outer.head_block(), first)?
            } else {
                // Before the RFC, programs protected the subject alone.
                with_subject(outer.head_block(), payload.head_block())?
            };
        let shortened = |part: Part| Some((part.index(), without_legacy_element(part)?));
        for (index, content) in Vec::from_iter(repeating.into_iter().filter_map(shortened)) {
            message.set_content(index, &content);
        }
        message.uncovered_head = Some(head);
        claimed
    }
}
