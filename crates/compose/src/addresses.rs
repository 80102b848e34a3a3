//! Addresses that are to be sent to, and so are read strictly.

use topi_model::mail::{Head, Mailbox};

use crate::{Error, Result};

pub const RECIPIENTS: [&str; 3] = ["To", "Cc", "Bcc"];

/// What a name cannot hold outside quotes.
const SPECIALS: [char; 13] = ['(', ')', '<', '>', '[', ']', ':', ';', '@', '\\', ',', '.', '"'];
const MAX_ADDRESS_BYTES: usize = 254;

pub fn lists_people(header: &str) -> bool {
    let header = header.to_ascii_lowercase();
    matches!(
        header.strip_prefix("resent-").unwrap_or(&header),
        "from" | "sender" | "to" | "cc" | "bcc" | "reply-to" | "mail-followup-to" | "mail-reply-to"
    )
}

/// Whether it can stand between angle brackets, in a header or an SMTP command.
pub fn is_safe(address: &str) -> bool {
    let is_unfit = |c: char| c.is_whitespace() || c.is_control() || "<>,;:\"()\\".contains(c);
    (1..=MAX_ADDRESS_BYTES).contains(&address.len()) && !address.contains(is_unfit)
}

/// Whether it is one bare address, with a local part and a domain.
pub fn is_whole(address: &str) -> bool {
    let halves = address.split_once('@');
    is_safe(address)
        && halves.is_some_and(|(local, domain)| {
            !local.is_empty() && !domain.is_empty() && !domain.contains('@')
        })
}

/// Fails on anything that would be dropped, or sent somewhere that was not meant.
pub fn parse(header: &str, text: &str) -> Result<Vec<Mailbox>> {
    let mut people = Mailbox::parse_list(text);
    let names_a_group = |name: &str| text.contains(&format!("{name}:")) && text.contains(';');
    people.retain(|person| !(person.address.is_empty() && names_a_group(&person.name)));
    for Mailbox { name, address } in &people {
        if !is_whole(address) {
            let typed = if address.is_empty() { name } else { address };
            return Err(Error::NotAnAddress { header: header.into(), text: typed.clone() });
        }
        let is_quoted = || text.contains(&quoted(name)) || text.contains(&format!("({name})"));
        if name.contains('@') && name != address && !is_quoted() {
            return Err(Error::MissingCommaBefore {
                header: header.into(),
                address: address.clone(),
            });
        }
    }
    // Of two addresses in brackets with no comma between them, only the last has been read.
    let unquoted = text.replace("\\\"", "");
    let brackets: usize = unquoted.split('"').step_by(2).map(|it| it.matches('<').count()).sum();
    if brackets > people.len() {
        return Err(Error::MissingComma { header: header.into() });
    }
    Ok(people)
}

/// `address` with its domain in ASCII, as servers want it.
pub fn for_transport(address: &str) -> String {
    let converted = address.rsplit_once('@').filter(|(_, domain)| !domain.is_ascii()).and_then(
        |(local, domain)| Some(format!("{local}@{}", idna::domain_to_ascii(domain).ok()?)),
    );
    converted.unwrap_or_else(|| address.into())
}

pub(crate) fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\""))
}

/// A mailbox as a draft shows it: `Ann Lee <ann@example.org>`, with no encoded words.
pub fn format_mailbox(Mailbox { name, address }: &Mailbox) -> String {
    match name.as_str() {
        "" => address.clone(),
        _ if name.contains(SPECIALS) => format!("{} <{address}>", quoted(name)),
        _ => format!("{name} <{address}>"),
    }
}

pub fn format_list(people: &[Mailbox]) -> String {
    people.iter().map(format_mailbox).collect::<Vec<_>>().join(", ")
}

pub fn is_among(address: &str, others: &[String]) -> bool {
    others.iter().any(|other| other.eq_ignore_ascii_case(address))
}

/// Whether mail to `address` reaches one of `own`, as `ann+shop@` reaches `ann@` (RFC 5233).
pub fn reaches(address: &str, own: &[String]) -> bool {
    let untagged = || {
        let (local, domain) = address.rsplit_once('@')?;
        Some(format!("{}@{domain}", local.split_once('+')?.0))
    };
    is_among(address, own) || untagged().is_some_and(|it| is_among(&it, own))
}

/// The address among `own`, with any tag, from which a message came or at which it arrived.
/// Delivered-To comes last, since it names the mailbox and not the alias.
pub fn own_in(head: &Head, own: &[String]) -> Option<String> {
    let names = ["from", "to", "cc", "x-original-to", "envelope-to", "delivered-to"];
    let mut named = names.into_iter().flat_map(|name| head.mailboxes(name)).map(|it| it.address);
    named.find(|address| is_whole(address) && reaches(address, own))
}

/// Each address once, in the order of first mention.
pub fn distinct(people: impl IntoIterator<Item = Mailbox>) -> Vec<Mailbox> {
    let mut seen = std::collections::HashSet::new();
    let is_new = |it: &Mailbox| !it.address.is_empty() && seen.insert(it.address.to_lowercase());
    people.into_iter().filter(is_new).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_that_would_lose_a_recipient_are_refused() {
        for (text, reason) in [
            ("ann", "\"ann\" in To is not"),
            ("Lee, Ann <ann@example.org>", "\"Lee\" in To is not"),
            ("ann@example.org bo@example.org", "comma is missing before bo@"),
            ("ann@example.org Bo <bo@example.org>", "comma is missing before bo@"),
            ("Ann <ann@example.org> Bo <bo@example.org>", "comma is missing between"),
            ("<ann@example.org bo>", "is not a mail address"),
        ] {
            assert!(parse("To", text).unwrap_err().to_string().contains(reason), "{text}");
        }
        assert_eq!(parse("To", "undisclosed-recipients:;"), Ok(vec![]));
    }

    #[test]
    fn any_name_is_read_back() {
        for name in ["Lee, Ann", "A \"B\" \\", "bo@example.org via <list>", "Zoë", ""] {
            let people = vec![Mailbox { name: name.into(), address: "a@example.org".into() }; 2];
            assert_eq!(parse("To", &format_list(&people)), Ok(people));
        }
        assert_eq!(for_transport("zoë@bücher.example"), "zoë@xn--bcher-kva.example");
    }
}
