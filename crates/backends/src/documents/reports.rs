//! Texts whose items are not messages, and so get headers made for them.

use topi_model::mail::charset::decode_unlabelled;
use topi_model::mail::{Head, Mailbox, split_head};

use super::kinds::{Document, Found, pattern};
use crate::message_builder::{MessageBuilder, message_id};

/// The first group of the first match.
fn captured(source: &str, text: &[u8]) -> Option<String> {
    let found = pattern(source).captures(text)?;
    Some(decode_unlabelled(&found[1], None).trim().into())
}

/// Headers for an item, with the date of the whole document if the item has none.
fn head_for(item: &[u8], date: Option<String>, document: &Document) -> MessageBuilder {
    let date = date.as_ref().unwrap_or(&document.date);
    MessageBuilder::default().plain("Date", date).plain("Message-ID", &message_id(item))
}

/// ClariNet's news in brief: ` * HEADLINE`, then paragraphs that start with a tab and a place.
pub fn clari_briefs(document: &Document) -> Found {
    let article = |item: &[u8]| {
        let (headline, text) = item.split_at(item.iter().position(|&byte| byte == b'\n')?);
        let text = pattern(r"^\t-{5,}[ \t]*\n?").replace_all(text, b"");
        let source = captured(r"^\t([^a-z\n]+(?:,[^(\n]+)? \([^a-z\n]+\)) --", &text);
        let head = head_for(item, None, document)
            .author(source.as_deref().unwrap_or("unknown"), Some("clari@clari.net"))
            .text("Subject", &decode_unlabelled(headline, None));
        Some(head.with_body(&[text.trim_ascii(), b"\n"].concat()))
    };
    Ok(pattern(r"^ \*").split(&document.body).skip(1).filter_map(article).collect())
}

/// arXiv's listings. Lines of two backslashes part a paper's fields from its abstract.
pub fn preprints(document: &Document) -> Found {
    let paper = pattern(
        r"(?s)^\\\\\n((?:Paper[^\n:]*: |arXiv:).*?)(?:^\\\\\n(.*?))??^\\\\ +\( *([^ ,]+)[^\n]*",
    );
    let article = |found: regex::bytes::Captures| {
        let fields = &found[1];
        let field = |name: &str| captured(&format!(r"^{name}: +(.*(?:\n[ \t].*)*)"), fields);
        let id = captured(r"\A(?:Paper.*: |arXiv:)(\S+)", fields).unwrap_or_default();
        let date = captured(r"^(?:Date:|replaced with revised version) +([^(\n]*)", fields);
        let sender = field("From").map(|from| Mailbox::parse_author(&from).address);
        let summary = found.get(2).map_or(&b""[..], |it| it.as_bytes());
        head_for(fields, date, document)
            .author(&field("Authors?").unwrap_or("unknown".into()), sender.as_deref())
            .text("Subject", &format!("{} ({id})", field("Title").unwrap_or_default()))
            .with_body(&[fields, b"\n", summary, b"\n", &found[3], b"\n"].concat())
    };
    Ok(paper.captures_iter(&document.body).map(article).collect())
}

/// The mail that git's hook sends after a push, with an article for each commit.
pub fn commits(document: &Document) -> Found {
    let log = pattern("^- Log ---.*\n").splitn(&document.body, 2).nth(1).unwrap_or_default();
    let log = pattern("^-{71}$").split(log).next().unwrap_or_default();
    let article = |commit: &[u8]| {
        let (fields, text) =
            split_head(&commit[commit.iter().position(|&byte| byte == b'\n')? + 1..]);
        let head = Head::new(fields, None);
        let author = Mailbox::parse_author(&head.text("author")?);
        let made = head_for(commit, head.text("date"), document)
            .author(&author.name, Some(&author.address))
            .text("Subject", &captured(r"\A\s*(.*)", text)?);
        Some(made.with_body(&[b"commit ", commit.trim_ascii_end(), b"\n"].concat()))
    };
    Ok(pattern("^commit ").split(log).skip(1).filter_map(article).collect())
}
