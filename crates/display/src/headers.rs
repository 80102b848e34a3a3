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
pub struct GroupContext<'a> {
    pub group: &'a str,
    pub to_address: Option<&'a str>,
    pub to_list: Option<&'a str>,
    pub now: i64,
}

/// The headers that `names` lists, in its order.
pub fn visible(head: &Head, names: &[String], ignored: &[Regex]) -> Vec<(String, String)> {
    // The entry that shows a header: its own name, else the longest start such as `X-*` or `*`.
    let entry_for = |name: &str| {
        let fits = |entry: &&String| match entry.strip_suffix(OTHERS) {
            Some("") => !ignored.iter().any(|pattern| pattern.is_match(name)),
            Some(start) => name.get(..start.len()).is_some_and(|it| it.eq_ignore_ascii_case(start)),
            None => entry.eq_ignore_ascii_case(name),
        };
        names.iter().filter(fits).max_by_key(|entry| (!entry.ends_with(OTHERS), entry.len()))
    };
    let named = |name: &String| match name.ends_with(OTHERS) {
        true => head.all().into_iter().filter(|it| entry_for(&it.0) == Some(name)).collect(),
        false => head.chosen(std::slice::from_ref(name)),
    };
    names.iter().flat_map(named).collect()
}

fn addresses(list: &str) -> Vec<String> {
    Mailbox::parse_list(list).iter().map(|mailbox| mailbox.address.to_lowercase()).collect()
}

/// Takes out of `shown`, which are headers of `head`, those that are `boring`.
pub fn drop_boring(
    shown: &mut Vec<(String, String)>,
    boring: &[Boring],
    head: &Head,
    known: &GroupContext,
) {
    let (newsgroups, authors) = (head.text("newsgroups"), addresses(&head.address_text("from")));
    let [many_to, many_cc] = ["to", "cc"].map(|name| head.texts(name).nth(1).is_some());
    let covers = |kind: Boring, name: &str, value: &str| {
        let is_just =
            |other: Option<&str>| other.is_some_and(|it| addresses(it) == addresses(value));
        match (kind, name) {
            (Boring::Empty, _) => value.is_empty(),
            (Boring::FollowupTo, "followup-to") => newsgroups.as_deref() == Some(value),
            (Boring::ReplyTo, "reply-to") => addresses(value) == authors,
            (Boring::Newsgroups, "newsgroups") => value == known.group,
            (Boring::ToAddress, "to") => is_just(known.to_address),
            (Boring::ToList, "to") | (Boring::CcList, "cc") => is_just(known.to_list),
            (Boring::Date, "date") => {
                date::parse(value).is_some_and(|sent| known.now - sent < RECENT_SECONDS)
            }
            (Boring::LongTo, "to" | "cc") => value.len() > LONG_LIST_BYTES,
            (Boring::ManyTo, "to") => many_to,
            (Boring::ManyTo, "cc") => many_cc,
            _ => false,
        }
    };
    shown.retain(|(name, value)| {
        let name = name.to_ascii_lowercase();
        !boring.iter().any(|&kind| covers(kind, &name, value))
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn boring_headers_repeat_what_is_known() {
        let block = b"From: A <a@example.org>\nNewsgroups: x.y\nTo: b\nTo: c\nX-A: 1\nX-B: 2\n";
        let head = Head::new(block, None);
        let list = Some("l@example.org");
        let known =
            GroupContext { group: "x.y", to_address: list, to_list: list, now: 1_709_400_000 };
        let is_dropped = |kind, name: &str, value: &str| {
            let mut shown = vec![(name.to_owned(), value.to_owned())];
            drop_boring(&mut shown, &[kind], &head, &known);
            shown.is_empty()
        };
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
            let covers = |value| is_dropped(kind, name, value);
            assert!(covers(boring) && !covers(telling), "{name}");
        }
        assert!(is_dropped(Boring::ManyTo, "To", "b"));
        let shown = visible(&head, &["To".into(), "*".into()], &[Regex::new("^X-A|From").unwrap()]);
        assert_eq!(Vec::from_iter(shown.iter().map(|it| &*it.1)), ["b", "c", "x.y", "2"]);
    }
}
