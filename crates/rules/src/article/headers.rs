//! Which headers are shown, and which of them are not worth it.

use regex::Regex;
use serde::Deserialize;
use topi_model::mail::{Head, Mailbox, date};

/// In a list of headers to show, stands for all that it does not name.
const OTHERS: &str = "*";
const RECENT_SECONDS: i64 = 4 * 86_400;
const LONG_LIST_BYTES: usize = 1024;

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum Boring {
    Empty,
    FollowupTo,
    ReplyTo,
    Newsgroups,
    ToAddress,
    ToList,
    CcList,
    Date,
    LongTo,
    ManyTo,
}

/// What the reader knows already.
pub struct Known<'a> {
    pub group: &'a str,
    pub to_address: Option<&'a str>,
    pub to_list: Option<&'a str>,
    pub now: i64,
}

/// The headers that `names` lists, in its order.
pub fn visible(head: &Head, names: &[String], ignored: &[Regex]) -> Vec<(String, String)> {
    let is_other = |(name, _): &(String, String)| {
        !names.iter().any(|listed| listed.eq_ignore_ascii_case(name))
            && !ignored.iter().any(|pattern| pattern.is_match(name))
    };
    let named = |name: &String| match &**name {
        OTHERS => head.all().into_iter().filter(is_other).collect(),
        _ => head.chosen(std::slice::from_ref(name)),
    };
    names.iter().flat_map(named).collect()
}

fn addresses(list: &str) -> Vec<String> {
    Mailbox::parse_list(list).iter().map(|mailbox| mailbox.address.to_lowercase()).collect()
}

impl Boring {
    pub fn covers(self, name: &str, value: &str, head: &Head, known: &Known) -> bool {
        let is_just =
            |other: Option<&str>| other.is_some_and(|it| addresses(it) == addresses(value));
        match (self, &*name.to_ascii_lowercase()) {
            (Self::Empty, _) => value.is_empty(),
            (Self::FollowupTo, "followup-to") => head.text("newsgroups").as_deref() == Some(value),
            (Self::ReplyTo, "reply-to") => is_just(Some(&head.address_text("from"))),
            (Self::Newsgroups, "newsgroups") => value == known.group,
            (Self::ToAddress, "to") => is_just(known.to_address),
            (Self::ToList, "to") | (Self::CcList, "cc") => is_just(known.to_list),
            (Self::Date, "date") => {
                date::parse(value).is_some_and(|sent| known.now - sent < RECENT_SECONDS)
            }
            (Self::LongTo, "to" | "cc") => value.len() > LONG_LIST_BYTES,
            (Self::ManyTo, "to" | "cc") => head.texts(name).count() > 1,
            _ => false,
        }
    }
}

/// Takes out a list's tags where they start the subject or follow its `Re:`.
pub fn without_list_identifiers(subject: &str, identifiers: &[Regex]) -> String {
    let (mut rest, mut is_reply, mut is_tagged) = (subject, false, false);
    loop {
        let found = identifiers.iter().filter_map(|identifier| identifier.find(rest));
        if let Some(tag) = found.into_iter().find(|tag| tag.start() == 0 && !tag.is_empty()) {
            (rest, is_tagged) = (rest[tag.end()..].trim_start(), true);
        } else if rest.get(..3).is_some_and(|start| start.eq_ignore_ascii_case("re:")) {
            (rest, is_reply) = (rest[3..].trim_start(), true);
        } else if is_tagged {
            return format!("{}{rest}", if is_reply { "Re: " } else { "" });
        } else {
            return subject.into();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn list_tags_go_only_from_the_start() {
        let tags = [Regex::new(r"\[dev\]").unwrap()];
        assert_eq!(without_list_identifiers("Re: [dev] RE: a [dev]", &tags), "Re: a [dev]");
        assert_eq!(without_list_identifiers("RE: a [dev]", &tags), "RE: a [dev]");
    }

    #[test]
    fn boring_headers_repeat_what_is_known() {
        let block = b"From: A <a@example.org>\nNewsgroups: x.y\nTo: b\nTo: c\nX-A: 1\nX-B: 2\n";
        let head = Head::new(block, None);
        let list = Some("l@example.org");
        let known = Known { group: "x.y", to_address: list, to_list: list, now: 1_709_400_000 };
        let long = "x".repeat(1025);
        for (kind, name, boring, telling) in [
            (Boring::Empty, "Cc", "", "x"),
            (Boring::ReplyTo, "Reply-To", "A@example.org", "b@example.org"),
            (Boring::FollowupTo, "Followup-To", "x.y", "poster"),
            (Boring::Newsgroups, "Newsgroups", "x.y", "x.y,z"),
            (Boring::ToAddress, "To", "L <l@example.org>", "l@example.org, b@example.org"),
            (Boring::CcList, "Cc", "l@example.org", "b@example.org"),
            (Boring::Date, "Date", "1 Mar 2024 12:00 +0000", "1 Feb 2024 12:00 +0000"),
            (Boring::LongTo, "To", &long, "x"),
        ] {
            let covers = |value| kind.covers(name, value, &head, &known);
            assert!(covers(boring) && !covers(telling), "{name}");
        }
        assert!(Boring::ManyTo.covers("To", "b", &head, &known));
        let shown = visible(&head, &["To".into(), "*".into()], &[Regex::new("^X-A|From").unwrap()]);
        assert_eq!(Vec::from_iter(shown.iter().map(|it| &*it.1)), ["b", "c", "x.y", "2"]);
    }
}
