//! The author of a message whose From a list has replaced with its own address, to pass DMARC.
//!
//! Anybody can write the headers that say so. The result is for showing, sorting, searching and
//! answering. Whatever grants trust must go by From as it is written.

use super::{Head, Mailbox};

/// Where lists keep the From that they took out, and nothing else.
const KEPT_IN: [&str; 2] = ["x-original-from", "x-original-sender"];
const MAX_FROM_BYTES: usize = 500;

/// Whether a From header has the words or the address that lists put there.
pub fn looks_rewritten(from: &str) -> bool {
    [" via ", "(via ", "ehalf "].iter().any(|sign| from.contains(sign)) || from.contains("@dmarc.")
}

/// The author's part of `Bo via crew`, `'Bo' via crew` and `crew on behalf of Bo`.
fn own_name(name: &str) -> &str {
    const BEHALF: &str = "on behalf of ";
    let own = match name.to_ascii_lowercase().find(BEHALF) {
        Some(at) => &name[at + BEHALF.len()..],
        None => name.rsplit_once(" via ").or(name.rsplit_once("(via ")).map_or(name, |it| it.0),
    };
    own.trim_matches([' ', '\'', '"'])
}

fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The address in `bo=example.org@groups.example` or `bo=40example.org@dmarc.example`.
fn embedded(address: &str) -> Option<String> {
    let (local, host) = address.rsplit_once('@')?;
    let (user, domain) = local.split_once(if host.starts_with("dmarc.") { "=40" } else { "=" })?;
    (!user.is_empty() && domain.contains('.') && !domain.contains('='))
        .then(|| format!("{user}@{domain}"))
}

/// Whether the list that the message names takes its posts at `address`.
fn is_the_list(head: &Head, address: &str) -> bool {
    let address = address.to_lowercase();
    let has = |name, text: String| head.texts(name).any(|it| it.to_lowercase().contains(&text));
    let is_written_to = || {
        let mut recipients = ["to", "cc"].into_iter().flat_map(|name| head.mailboxes(name));
        recipients.any(|it| it.address.eq_ignore_ascii_case(&address))
    };
    has("list-post", format!("mailto:{address}"))
        || has("list-id", address.replace('@', "."))
        || is_written_to()
}

/// The author, if `from` is a list's and the other headers agree on who that is.
pub(crate) fn original_author(head: &Head, from: &str) -> Option<Mailbox> {
    let is_marked = looks_rewritten(from);
    let is_from_list = || head.has("list-id") || head.has("list-post");
    if !(is_marked || head.has(KEPT_IN[0])) || !is_from_list() || from.len() > MAX_FROM_BYTES {
        return None;
    }
    let written = Mailbox::parse_author(from);
    let name = own_name(&written.name);
    let others = |header: &str| {
        let mut people = head.mailboxes(header);
        people.retain(|it| {
            it.address.contains('@') && !it.address.eq_ignore_ascii_case(&written.address)
        });
        people
    };
    // For an author without a name, lists show the address or its start.
    let stands_for = |address: &str| {
        let local = address.split('@').next().unwrap_or_default();
        [address, local].iter().any(|it| letters(it) == letters(name))
    };
    let key = Mailbox::name_key(name);
    let is_named = |it: &Mailbox| {
        (key.is_some() && Mailbox::name_key(&it.name) == key)
            || (it.name.is_empty() && stands_for(&it.address))
    };
    let (kept, reply_to) = (KEPT_IN.map(others).concat(), others("reply-to"));
    let inside = embedded(&written.address).filter(|_| is_marked);
    let named = [&kept[..], &reply_to, &others("cc")].concat().into_iter().filter(is_named);
    let mut addresses = Vec::from_iter(named.map(|it| it.address).chain(inside.clone()));
    if addresses.is_empty() && is_marked {
        let people = if kept.is_empty() { reply_to } else { kept };
        if people.iter().all(|it| it.name.is_empty()) {
            addresses.extend(people.into_iter().map(|it| it.address));
        }
    }
    // A poster can add a Reply-To in somebody else's name. The list then adds the true one.
    let address = addresses.pop()?;
    let is_agreed = addresses.iter().all(|other| other.eq_ignore_ascii_case(&address));
    let is_relayed = inside.is_some()
        || letters(&written.address).contains(&letters(&address))
        || is_the_list(head, &written.address);
    let is_nameless = name.ends_with("---") || name.contains('@');
    let name = if is_nameless && stands_for(&address) { "" } else { name };
    (is_agreed && is_relayed).then(|| Mailbox { name: name.into(), address })
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIST: &str = "List-Id: <crew.lists.example.org>\n";
    const VIA: &str = "From: Bo Lind via crew <crew@lists.example.org>\n";

    fn author(headers: &str) -> Option<String> {
        Head::new(headers.as_bytes(), None).original_author().map(|it| it.to_string())
    }

    #[test]
    fn each_list_program_s_way_is_undone() {
        for headers in [
            format!("{VIA}Reply-To: Bo Lind <bo@example.org>"),
            format!("{VIA}Reply-To: bo@example.org, crew@lists.example.org"),
            format!("{VIA}Reply-To: crew@lists.example.org\nCc: Kim <k@example.org>, Bo Lind <bo@example.org>"),
            "From: \"'Bo Lind' via Crew\" <crew@lists.example.org>\nX-Original-Sender: bo@example.org".into(),
            "From: \"Bo Lind\" (via crew) <crew@lists.example.org>\nX-Original-From: Bo Lind <bo@example.org>".into(),
            "From: crew on behalf of Bo Lind <crew@lists.example.org>\nReply-To: bo@example.org".into(),
            "From: \"Bo Lind via groups.example\" <bo=example.org@groups.example>".into(),
            "From: Bo Lind <bo=40example.org@dmarc.example.net>".into(),
            "From: Bo Lind via Relay <null+bo.example.org@example.net>\nReply-To: bo@example.org".into(),
        ] {
            let found = author(&format!("{LIST}{headers}"));
            assert_eq!(found.as_deref(), Some("Bo Lind <bo@example.org>"), "{headers}");
        }
        let nameless = "From: bo--- via crew <crew@lists.example.org>\nReply-To: bo@example.org";
        assert_eq!(author(&format!("{LIST}{nameless}")).unwrap(), "bo@example.org");
    }

    #[test]
    fn a_claim_that_does_not_fit_is_ignored() {
        let claim = "X-Original-From: Bo Lind <bo@example.org>\n";
        for headers in [
            format!("{VIA}{claim}"),
            format!("{LIST}From: Bo Lind via crew <eve@example.net>\n{claim}"),
            format!("{LIST}From: Eve via crew <crew@lists.example.org>\n{claim}"),
            format!("{LIST}{VIA}{claim}Reply-To: Bo Lind <eve@example.net>"),
            format!("{LIST}{VIA}Reply-To: Kim <kim@example.org>"),
            format!("{LIST}From: Shop <news=shop.example@mailer.example>"),
        ] {
            assert_eq!(author(&headers), None, "{headers}");
        }
    }
}
