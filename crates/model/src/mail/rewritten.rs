//! The author of a message whose From a list has replaced with its own address, to pass DMARC.
//!
//! Anybody can write the headers that say so. The result is for showing, sorting, searching and
//! answering. Whatever grants trust must go by From as it is written.

use super::{Head, Mailbox};

/// Where lists keep the From that they took out, and nothing else.
pub const ORIGINAL_FROM_HEADERS: [&str; 4] =
    ["x-original-from", "x-original-sender", "original-from", "author"];
/// What ezmlm puts after the author's address.
const SPOILER: &str = ".INVALID";
const MAX_FROM_BYTES: usize = 500;

/// Whether a From header has the words or the address that lists put there.
pub fn looks_rewritten(from: &str) -> bool {
    [" via ", "(via ", "ehalf ", "@dmarc.", "dmarc-", SPOILER]
        .iter()
        .any(|sign| from.contains(sign))
}

/// The author's part of `Bo via crew`, `'Bo' via crew`, `Bo (ADDRESS via crew)` and
/// `crew on behalf of Bo`.
fn own_name(name: &str) -> &str {
    const BEHALF: &str = "on behalf of ";
    let own = match name.to_ascii_lowercase().find(BEHALF) {
        Some(at) => &name[at + BEHALF.len()..],
        None => name.rsplit_once(" via ").or(name.rsplit_once("(via ")).map_or(name, |it| it.0),
    };
    let own = own.rsplit_once('(').filter(|it| !it.1.contains(')')).map_or(own, |it| it.0);
    own.trim_matches([' ', '\'', '"'])
}

fn letters(text: &str) -> String {
    text.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

fn names_list(head: &Head) -> bool {
    head.has("list-id") || head.has("list-post")
}

/// The address in `bo=example.org@groups.example`, `bo=40example.org@dmarc.example` or
/// `bo@example.org.INVALID`.
fn embedded(address: &str) -> Option<String> {
    if let Some(real) = address.strip_suffix(SPOILER) {
        return Some(real.into());
    }
    let (local, host) = address.rsplit_once('@')?;
    let (user, domain) = local.split_once(if host.starts_with("dmarc.") { "=40" } else { "=" })?;
    (!user.is_empty() && domain.contains('.') && !domain.contains('='))
        .then(|| format!("{user}@{domain}"))
}

fn header_has(head: &Head, name: &str, text: &str) -> bool {
    let text = text.as_bytes();
    let has = |value: &[u8]| value.windows(text.len()).any(|it| it.eq_ignore_ascii_case(text));
    head.fields().iter().any(|field| field.is(name) && has(field.value))
}

/// Whether the message's list takes its posts at `address`.
fn takes_posts(head: &Head, address: &str) -> bool {
    header_has(head, "list-post", &format!("mailto:{address}"))
}

/// Whether `address` belongs to a list that the message has come through.
fn is_the_list(head: &Head, address: &str) -> bool {
    let address = address.replace("-bounces@", "@");
    let mut recipients = ["to", "cc"].into_iter().flat_map(|name| head.mailboxes(name));
    takes_posts(head, &address)
        || header_has(head, "list-id", &address.replace('@', "."))
        || (address.contains("dmarc-") && names_list(head))
        || recipients.any(|it| it.address.eq_ignore_ascii_case(&address))
}

/// Whether `name` is what lists show for an author without one: the address, or its start.
fn stands_for(name: &str, address: &str) -> bool {
    let local = address.split('@').next().unwrap_or_default();
    [address, local].iter().any(|it| letters(it) == letters(name))
}

/// The author, if `from` is a list's and the other headers agree on who that is.
pub(crate) fn original_author(head: &Head, from: &str) -> Option<Mailbox> {
    // Nearly all mail is ruled out before From is parsed.
    let may_be_rewritten = looks_rewritten(from)
        || head.has(ORIGINAL_FROM_HEADERS[0])
        || (head.has("reply-to") && head.has("list-post"));
    if !may_be_rewritten || from.len() > MAX_FROM_BYTES {
        return None;
    }
    let (written, is_marked) = (Mailbox::parse_author(from), looks_rewritten(from));
    let is_claimed = head.has(ORIGINAL_FROM_HEADERS[0]) && names_list(head);
    if !written.address.contains('@')
        || !(is_marked || is_claimed || takes_posts(head, &written.address))
    {
        return None;
    }
    let inside = embedded(&written.address).filter(|_| is_marked && names_list(head));
    let mut people = claimed_authors(head, &written, is_marked, inside.clone());
    // A poster can add a Reply-To in somebody else's name. The list then adds the true one.
    let author = people.pop()?;
    let is_agreed = people.iter().all(|other| other.address.eq_ignore_ascii_case(&author.address));
    let is_relayed = inside.is_some()
        || letters(&written.address).contains(&letters(&author.address))
        || is_the_list(head, &written.address);
    (is_agreed && is_relayed).then_some(author)
}

/// Those in the other headers who fit the name in the From that is `written`. `inside` is the
/// address that is embedded in that From.
fn claimed_authors(
    head: &Head,
    written: &Mailbox,
    is_marked: bool,
    inside: Option<String>,
) -> Vec<Mailbox> {
    let others = |header: &str| {
        let mut people = head.mailboxes(header);
        people.retain(|it| {
            it.address.contains('@') && !it.address.eq_ignore_ascii_case(&written.address)
        });
        people
    };
    let (kept, mut reply_to) = (ORIGINAL_FROM_HEADERS.map(others).concat(), others("reply-to"));
    let name = own_name(&written.name);
    let key = Mailbox::name_key(name);
    let under_name = |address: String| {
        let is_nameless =
            (name.ends_with("---") || name.contains('@')) && stands_for(name, &address);
        Mailbox { name: if is_nameless { "" } else { name }.into(), address }
    };
    let is_named = |it: &Mailbox| {
        (key.is_some() && Mailbox::name_key(&it.name) == key)
            || (it.name.is_empty() && stands_for(name, &it.address))
    };
    let named = [&kept[..], &reply_to, &others("cc")].concat().into_iter().filter(is_named);
    let named = Vec::from_iter(named.map(|it| it.address).chain(inside).map(under_name));
    if !named.is_empty() {
        return named;
    } else if written.name.is_empty() {
        return kept;
    }
    reply_to.retain(|it| !is_the_list(head, &it.address));
    let mut people = if kept.is_empty() { reply_to } else { kept };
    if is_marked && people.iter().all(|it| it.name.is_empty()) {
        return people.into_iter().map(|it| under_name(it.address)).collect();
    }
    // Lists say "via" in their own language, or put their name in brackets.
    let leads =
        |it: &Mailbox| name.strip_prefix(it.label()).is_some_and(|rest| rest.starts_with(' '));
    people.retain(|it| !is_marked && leads(it));
    people
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIST: &str = "List-Id: <crew.lists.example.org>\n";
    const POST: &str = "List-Post: <mailto:crew@lists.example.org>\n";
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
            format!("{VIA}Author: Bo Lind <bo@example.org>"),
            "From: Bo Lind <bo@example.org.INVALID>".into(),
            "From: Bo Lind <dmarc-noreply@lists.example.org>\nX-Original-Sender: bo@example.org".into(),
            "From: Bo Lind via crew <crew-bounces@lists.example.org>\nReply-To: bo@example.org".into(),
            "From: \"Bo Lind (bo@example.org via crew)\" <crew@lists.example.org>\nReply-To: bo@example.org".into(),
            "From: crew@lists.example.org\nX-Original-From: Bo Lind <bo@example.org>".into(),
            format!("{POST}From: Bo Lind <crew@lists.example.org>\nReply-To: Bo Lind <bo@example.org>"),
            format!("{POST}From: Bo Lind über crew <crew@lists.example.org>\nReply-To: Bo Lind <bo@example.org>"),
        ] {
            let found = author(&format!("{LIST}{headers}"));
            assert_eq!(found.as_deref(), Some("Bo Lind <bo@example.org>"), "{headers}");
        }
        let unnamed_list = format!("{VIA}To: crew@lists.example.org\nReply-To: bo@example.org");
        assert_eq!(author(&unnamed_list).unwrap(), "Bo Lind <bo@example.org>");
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
            format!(
                "{LIST}From: Bo <1-dmarc-request@example.org>\nReply-To: crew@lists.example.org"
            ),
            format!("{LIST}From: Crew <crew@lists.example.org>\nReply-To: Crew <help@example.org>"),
            format!("{POST}From: Bo Lind <bo@example.org>\nReply-To: Bo Lind <bo@example.net>"),
            "From: Bo Lind <bo@example.org.INVALID>".into(),
        ] {
            assert_eq!(author(&headers), None, "{headers}");
        }
    }
}
