//! What in a text can be followed: URLs, addresses, Message-IDs and manual pages.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;
use serde::Deserialize;

#[derive(Clone, Debug, PartialEq)]
pub enum Link {
    /// A URL whose scheme is safe to hand to a browser.
    Url(String),
    /// An address, or a whole `mailto:` URL.
    Mail(String),
    /// A Message-ID without its angle brackets.
    MessageId(String),
    AddressOrId(String),
    Group(String),
    Man {
        page: String,
        section: String,
    },
    /// An Info node, such as `(gnus)Top`.
    Info(String),
    /// A Lua function, and what a user's regexp matched: all of it, then each group.
    Function(String, Vec<String>),
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum LinkKind {
    Url,
    Address,
    MessageId,
    Man,
    Info,
}

impl Link {
    pub fn kind(&self) -> LinkKind {
        match self {
            Self::Url(_) | Self::Group(_) | Self::Function(..) => LinkKind::Url,
            Self::Mail(_) | Self::AddressOrId(_) => LinkKind::Address,
            Self::MessageId(_) => LinkKind::MessageId,
            Self::Man { .. } => LinkKind::Man,
            Self::Info(_) => LinkKind::Info,
        }
    }

    /// `None` for a scheme that could reach local files or start other programs.
    pub fn from_url(url: &str) -> Option<Self> {
        let (scheme, rest) = url.split_once(':')?;
        let last = || rest.rsplit('/').next().unwrap_or(rest).replace("%40", "@");
        Some(match &*scheme.to_ascii_lowercase() {
            _ if rest.trim_matches('/').is_empty() => return None,
            "http" | "https" | "ftp" | "gemini" | "gopher" => Self::Url(url.into()),
            "mailto" => Self::Mail(url.into()),
            "news" | "mid" if last().contains('@') => Self::MessageId(last()),
            "news" => Self::Group(last()),
            _ => return None,
        })
    }
}

/// Where the text stands, which settles what `x@y` is.
#[derive(Clone, Copy, PartialEq)]
pub enum LinkContext {
    Body,
    Addresses,
    MessageIds,
}

impl LinkContext {
    pub fn of_header(name: &str) -> Self {
        match &*name.to_ascii_lowercase() {
            "message-id" | "references" | "in-reply-to" | "supersedes" => Self::MessageIds,
            "from" | "to" | "cc" | "bcc" | "reply-to" | "sender" => Self::Addresses,
            _ => Self::Body,
        }
    }
}

static CANDIDATE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(
        r#"(?x)
          (?-u:\b) (?: (?i-u: https?:// | ftp:// | gemini:// | gopher:// | mailto: | news: | mid: ) | www\. )
            [^\x20<>"`\u{2018}-\u{201f}\u{3000}-\u{303f}\u{ff00}-\u{ffef}]+
        | [A-Za-z0-9_$] [A-Za-z0-9._%+=$\#~-]* @ [A-Za-z0-9] [A-Za-z0-9._-]*
        | \(info\x20"\( [a-z0-9] [a-z0-9.+-]* \) [A-Za-z0-9\x20-]* "\)
        | (?-u:\b) [A-Za-z_] [A-Za-z0-9_.-]+ \( [1-8] [a-z]{0,5} \)
        "#,
    )
    .expect("it is well formed")
});

pub fn find(line: &str, setting: LinkContext) -> Vec<(Range<usize>, Link)> {
    let link = |found: regex::Match| {
        let (text, before) = (found.as_str(), &line[..found.start()]);
        let trimmed = without_closing_punctuation(text);
        let (text, link) = if let Some(node) = text.strip_prefix("(info \"") {
            (text, Link::Info(node.trim_end_matches("\")").into()))
        } else if trimmed.starts_with("www.") {
            (trimmed, Link::Url(format!("https://{trimmed}")))
        } else if text.contains(':') {
            (trimmed, Link::from_url(trimmed)?)
        } else if text.contains('@') {
            (trimmed, address_or_id(trimmed, before, setting)?)
        } else {
            // `exit(1);` is code.
            let (page, section) = text.trim_end_matches(')').split_once('(')?;
            let is_call = line[found.end()..].starts_with([';', ')']) && line.ends_with([';', '{']);
            (text, (!is_call).then(|| Link::Man { page: page.into(), section: section.into() })?)
        };
        Some((found.start()..found.start() + text.len(), link))
    };
    CANDIDATE.find_iter(line).filter_map(link).collect()
}

/// A closing bracket stays if the text itself opened it.
fn without_closing_punctuation(text: &str) -> &str {
    let unopened =
        |open, close| text.matches(close).count().saturating_sub(text.matches(open).count());
    let (mut round, mut square) = (unopened('(', ')'), unopened('[', ']'));
    let mut rest = text;
    loop {
        match rest.chars().next_back() {
            Some('.' | ',' | ';' | ':' | '!' | '?' | '\'' | '*') => {}
            Some(')') if round > 0 => round -= 1,
            Some(']') if square > 0 => square -= 1,
            _ => return rest,
        }
        rest = &rest[..rest.len() - 1];
    }
}

fn address_or_id(text: &str, before: &str, setting: LinkContext) -> Option<Link> {
    let (local, domain) = text.split_once('@')?;
    let digits = local.bytes().filter(u8::is_ascii_digit).count();
    let cue = before.trim_end_matches([' ', '<']);
    let cue = cue[cue.ceil_char_boundary(cue.len().saturating_sub(12))..].to_lowercase();
    let cues = ["message-id:", "message", "article", "in-reply-to:", "references:"];
    let is_announced = before.ends_with('<') && cues.iter().any(|it| cue.ends_with(it));
    let is_machine_made = digits >= 10 || local.contains('$') || local.ends_with(".fsf");
    Some(match setting {
        LinkContext::MessageIds => Link::MessageId(text.into()),
        LinkContext::Addresses => Link::Mail(text.into()),
        LinkContext::Body if is_announced || is_machine_made => Link::MessageId(text.into()),
        // Such as `package@1.2` and `user@host`.
        LinkContext::Body if !domain.contains('.') || !domain.ends_with(char::is_alphabetic) => {
            return None;
        }
        LinkContext::Body if digits >= 5 => Link::AddressOrId(text.into()),
        LinkContext::Body => Link::Mail(text.into()),
    })
}

#[cfg(test)]
mod tests {
    use super::Link::*;
    use super::*;

    #[test]
    fn links_end_where_the_sentence_goes_on() {
        let url = |text: &str| Some(Url(text.into()));
        for (line, expected) in [
            ("(see https://example.org/a_(b)).", url("https://example.org/a_(b)")),
            ("<HTTP://example.org/x@y>", url("HTTP://example.org/x@y")),
            ("见www.example.org。", url("https://www.example.org")),
            ("file:///etc/passwd javascript:x news: a@1.2", None),
            ("Ann <ann@example.org>.", Some(Mail("ann@example.org".into()))),
            ("mailto:a@example.org?subject=x", Some(Mail("mailto:a@example.org?subject=x".into()))),
            ("in message <a@example.org>", Some(MessageId("a@example.org".into()))),
            ("20240301120000.1-a@host", Some(MessageId("20240301120000.1-a@host".into()))),
            ("a12345@example.org", Some(AddressOrId("a12345@example.org".into()))),
            ("news:comp.lang.c", Some(Group("comp.lang.c".into()))),
            ("See open(2).", Some(Man { page: "open".into(), section: "2".into() })),
            ("exit(1);", None),
            ("(info \"(sed)Top\")", Some(Info("(sed)Top".into()))),
        ] {
            assert_eq!(
                find(line, LinkContext::Body).pop().map(|(_, link)| link),
                expected,
                "{line}"
            );
        }
    }
}
