//! Messages that hold other messages: digests, forwarded mail and bounces.

use regex::bytes::Regex;
use topi_mime::Part;
use topi_model::mail::{header_name, raw_fields, split_head};

use super::kinds::{Document, Found, pattern};
use crate::mbox::Format;
use crate::message_builder::{MessageBuilder, message_id, shortened};

fn lines(text: &[u8]) -> impl Iterator<Item = &[u8]> {
    text.split_inclusive(|&byte| byte == b'\n')
}

/// The message that `piece` is, if it starts with a header. Empty lines around it and an envelope
/// go, and a line of blanks ends its headers.
pub fn article(piece: &[u8]) -> Option<Vec<u8>> {
    let mut piece = piece.trim_ascii();
    if piece.starts_with(b"From ") || piece.starts_with(b">From ") {
        piece = &piece[lines(piece).next()?.len()..];
    }
    header_name(piece)?;
    let head: usize =
        lines(piece).take_while(|line| !line.trim_ascii().is_empty()).map(<[u8]>::len).sum();
    let (head, rest) = piece.split_at(head);
    let body = &rest[lines(rest).next().map_or(0, <[u8]>::len)..];
    let article =
        [head.trim_ascii_end(), b"\n\n", body, if body.is_empty() { b"" } else { b"\n" }].concat();
    Format::of(&article).map(|_| article)
}

/// Takes back what was done to keep a line from passing for a separator.
fn unstuffed(article: Vec<u8>) -> Vec<u8> {
    let unstuff = |line| if <[u8]>::starts_with(line, b"- -") { &line[2..] } else { line };
    lines(&article).flat_map(unstuff).copied().collect()
}

/// An article follows each match. What follows one and is no message, such as the rest of a text
/// with a rule in it, stays with the article before.
pub fn separated_by(text: &[u8], separator: &Regex) -> Vec<Vec<u8>> {
    let found: Vec<_> = separator.find_iter(text).collect();
    let limits = found.iter().skip(1).map(|next| next.start()).chain([text.len()]);
    let mut extents: Vec<std::ops::Range<usize>> = Vec::new();
    for (own, limit) in found.iter().zip(limits) {
        let piece = &text[own.end()..limit];
        if article(piece).is_some() {
            extents.push(own.end()..limit);
        } else if let Some(last) = extents.last_mut().filter(|_| !piece.trim_ascii().is_empty()) {
            last.end = limit;
        }
    }
    extents.into_iter().filter_map(|extent| article(&text[extent])).collect()
}

/// For the types that part their articles with dashes. They stop at the last match of `end`.
fn dashed(text: &[u8], separator: &str, end: &str) -> Found {
    let text = &text[..pattern(end).find_iter(text).last().map_or(text.len(), |end| end.start())];
    Ok(separated_by(text, &pattern(separator)).into_iter().map(unstuffed).collect())
}

/// RFC 1153.
pub fn standard(document: &Document) -> Found {
    dashed(&document.body, "^(?:-{70}|-{30}) *\n *\n", "(?i)^End of .*digest")
}

pub fn slack(document: &Document) -> Found {
    dashed(&document.body, "^-{30,} *\n", "(?i)^End of .*digest")
}

pub fn mailman(document: &Document) -> Found {
    let end = r"^--__--__-- *\n\s*(?:_{10,}|End of )";
    dashed(&document.body, "^--__--__-- *\n", end)
}

pub fn google(document: &Document) -> Found {
    // Each thread has a heading between rules, and the digest a footer after one.
    let without_headings =
        pattern("^={78}\nTOPIC:.*\n(?:.*\n)??={78}\n").replace_all(&document.body, b"");
    dashed(&without_headings, "^== [0-9]+ of [0-9]+ ==\n", "^={78}$")
}

pub fn rfc934(document: &Document) -> Found {
    dashed(&document.body, "^--(?:[^ \n].*)?\n", "(?i)^-+ *End of")
}

/// Each forwarded message runs to its closing line, or else to the next one or the end.
pub fn forward(document: &Document) -> Found {
    let opening = pattern("(?i)^-+ ?(?:(?:Start of )?forwarded|Original) message.*\n");
    let closing = pattern("(?i)^-+ End (?:of )?forwarded message");
    let enclosed = |piece: &[u8]| article(closing.split(piece).next()?).map(unstuffed);
    Ok(opening.split(&document.body).skip(1).filter_map(enclosed).collect())
}

pub fn exim_bounce(document: &Document) -> Found {
    let announcement = pattern(
        "^-+ This is a copy of the message, including all the headers. -+\n(?:-+ .* -+\n)*",
    );
    let copy = announcement.splitn(&document.body, 2).nth(1);
    Ok(copy.and_then(article).into_iter().collect())
}

/// An article starts at each paragraph of two or more headers.
pub fn mail_in_mail(document: &Document) -> Found {
    let text = &document.body;
    let block = pattern(r"(?:\A|\n\n)((?:[-A-Za-z0-9]+:.*\n(?:[ \t].*\n)*){2,})$");
    let mut starts = Vec::new();
    for found in block.captures_iter(text).filter_map(|it| it.get(1)) {
        starts.extend(Format::of(found.as_bytes()).map(|_| found.start()));
    }
    let ends = starts.iter().skip(1).copied().chain([text.len()]);
    Ok(starts.iter().zip(ends).filter_map(|(&start, end)| article(&text[start..end])).collect())
}

fn content_of(enclosure: Part) -> Vec<u8> {
    let mut bytes = enclosure.content().into_owned();
    if !bytes.ends_with(b"\n") {
        bytes.push(b'\n');
    }
    bytes
}

pub fn enclosed(document: &Document) -> Found {
    let root = document.message.root();
    Ok(root.is_enclosure().then(|| content_of(root)).into_iter().collect())
}

/// The parts that hold no others, and the enclosed messages whole.
fn leaves<'a>(root: Part<'a>) -> Vec<Part<'a>> {
    let (mut leaves, mut skipped) = (Vec::new(), None);
    for part in root.subtree() {
        skipped = skipped.filter(|&depth| part.depth() > depth);
        if skipped.is_none() && !part.is_multipart() {
            skipped = Some(part.depth());
            leaves.push(part);
        }
    }
    leaves
}

/// List servers wrap the digest in another multipart, with a table of contents and a footer.
pub fn mime_digest(document: &Document) -> Found {
    let is_in_digest =
        |part: &Part| part.parent().is_some_and(|it| it.mime_type() == "multipart/digest");
    let messages = leaves(document.message.root()).into_iter().filter(|part| part.is_enclosure());
    Ok(messages.filter(is_in_digest).map(content_of).collect())
}

/// Each part gets the author and date of the whole, and a subject that says which it is.
pub fn mime_parts(document: &Document) -> Found {
    let (root, head) = (document.message.root(), document.message.head());
    let whole = head.message_id().unwrap_or_else(|| message_id(&document.text));
    let author = head.mailboxes("from").into_iter().next().unwrap_or_default();
    let subject = head.text("subject").unwrap_or_default();
    let [whole, author, address, subject] =
        [&whole, &author.name, &author.address, &subject].map(|it| shortened(it));
    let article = |(part, number): (Part, usize)| {
        if part.is_enclosure() {
            return content_of(part);
        }
        let name = part.file_name().unwrap_or_else(|| subject.into());
        let own_fields = raw_fields(split_head(part.raw()).0)
            .filter(|it| it.name.to_lowercase().starts_with("content-"));
        let mut entity: Vec<u8> = own_fields
            .flat_map(|it| [it.name.as_bytes(), b": ", it.value, b"\n"].concat())
            .collect();
        entity.extend([b"\n", part.encoded(), b"\n"].concat());
        MessageBuilder::default()
            .author(author, Some(address))
            .text("Subject", &format!("<{number} {}> {name}", part.mime_type()))
            .plain("Date", &document.date)
            .plain("Message-ID", &message_id(format!("{number} {whole}").as_bytes()))
            .with_entity(&entity)
    };
    Ok(leaves(root).into_iter().filter(|_| root.is_multipart()).zip(1..).map(article).collect())
}
