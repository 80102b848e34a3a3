//! Headers as they travel: in ASCII (RFC 2047 and 2231), and folded.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use topi_model::mail::{Head, Mailbox, charset, header_name};

use crate::Result;
use crate::addresses::{self, quoted};

const COLUMNS: usize = 76;
/// An encoded word may have 75 characters, 12 of which frame it.
const MAX_PAYLOAD: usize = 63;
/// A longer word is encoded, since only then can it be folded.
const MAX_PLAIN_WORD: usize = 900;

/// Headers with a grammar of their own, in which encoded words mean nothing.
const STRUCTURED: [&str; 9] = [
    "message-id",
    "references",
    "in-reply-to",
    "thread-index",
    "supersedes",
    "control",
    "date",
    "x-face",
    "face",
];

fn q_encoded(text: &str) -> String {
    let piece = |byte: u8| match byte {
        b' ' => "_".into(),
        _ if byte.is_ascii_alphanumeric() || b"!*+-/".contains(&byte) => char::from(byte).into(),
        _ => format!("={byte:02X}"),
    };
    text.bytes().map(piece).collect::<Vec<String>>().concat()
}

/// No character is split between two words. The first has at most `room` for its payload.
fn encoded_words(mut text: &str, mut room: usize) -> String {
    let is_q = q_encoded(text).len() <= STANDARD.encode(text).len();
    let encode = |text: &str| if is_q { q_encoded(text) } else { STANDARD.encode(text) };
    let mut words = Vec::new();
    while !text.is_empty() {
        let ends = text.char_indices().map(|(at, c)| at + c.len_utf8());
        let end = ends.take_while(|&end| encode(&text[..end]).len() <= room.max(12)).last();
        let (piece, rest) = text.split_at(end.unwrap_or(text.len()));
        words.push(format!("=?utf-8?{}?{}?=", if is_q { 'q' } else { 'b' }, encode(piece)));
        (text, room) = (rest, MAX_PAYLOAD);
    }
    words.join(" ")
}

fn needs_encoding(word: &str) -> bool {
    !word.is_ascii() || word.contains("=?") || word.len() > MAX_PLAIN_WORD
}

/// Leading plain words stay plain, so that filters still see `Re:` and `[PATCH]`.
fn unstructured(name: &str, text: &str) -> String {
    let plain = text.split_inclusive(' ').take_while(|word| !needs_encoding(word));
    let (plain, rest) = text.split_at(plain.map(str::len).sum());
    let room =
        if plain.is_empty() { MAX_PAYLOAD.saturating_sub(name.len() + 1) } else { MAX_PAYLOAD };
    format!("{plain}{}", encoded_words(rest, room))
}

fn mailbox(person: &Mailbox) -> String {
    let address = addresses::for_transport(&person.address);
    if needs_encoding(&person.name) {
        format!("{} <{address}>", encoded_words(&person.name, MAX_PAYLOAD))
    } else {
        addresses::format_mailbox(&Mailbox { name: person.name.clone(), address })
    }
}

/// Breaks before a space, so that unfolding gives the value back.
fn folded(name: &str, value: &str) -> String {
    let mut text = format!("{name}:");
    let mut line_start = 0;
    for (index, word) in value.split(' ').enumerate() {
        let is_full = text.len() - line_start + 1 + word.len() > COLUMNS;
        if is_full && index > 0 && !word.is_empty() && !text.ends_with(' ') {
            text.push('\n');
            line_start = text.len();
        }
        text.extend([" ", word]);
    }
    text + "\n"
}

/// One header with its line end. `value` is one decoded line.
pub fn encoded(name: &str, value: &str) -> Result<String> {
    let lower = name.to_ascii_lowercase();
    let value = if addresses::lists_people(name) {
        let people = addresses::parse(name, value)?;
        let list = people.iter().map(mailbox).collect::<Vec<_>>().join(", ");
        if people.is_empty() { "undisclosed-recipients:;".into() } else { list }
    } else if lower == "newsgroups" || lower == "followup-to" {
        let groups = value.split([',', ' ']).filter(|group| !group.is_empty());
        groups.collect::<Vec<_>>().join(",")
    } else if STRUCTURED.contains(&lower.as_str()) {
        value.into()
    } else {
        unstructured(name, value)
    };
    Ok(folded(name, &value))
}

/// `; name=value`, on lines of its own.
pub fn parameter(name: &str, value: &str) -> String {
    if !needs_encoding(value) && value.len() <= 60 {
        return format!(";\n {name}={}", quoted(value));
    }
    let mut pieces = vec![String::from("utf-8''")];
    for c in value.chars() {
        if pieces.last().is_some_and(|piece| piece.len() > 48) {
            pieces.push(String::new());
        }
        let is_plain = c.is_ascii_alphanumeric() || "-._".contains(c);
        let escaped = || c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect();
        let text: String = if is_plain { c.into() } else { escaped() };
        if let Some(piece) = pieces.last_mut() {
            piece.push_str(&text);
        }
    }
    match &pieces[..] {
        [only] => format!(";\n {name}*={only}"),
        _ => {
            pieces.iter().zip(0..).map(|(piece, at)| format!(";\n {name}*{at}*={piece}")).collect()
        }
    }
}

/// A Content-Type or Content-Disposition, with its non-ASCII parameters as in RFC 2231.
fn with_encoded_parameters(value: &str) -> String {
    let (mut is_quoted, mut is_escaped) = (false, false);
    let is_separator = |c: char| {
        is_quoted ^= c == '"' && !is_escaped;
        is_escaped = c == '\\' && !is_escaped;
        c == ';' && !is_quoted
    };
    let mut pieces = value.split(is_separator).map(str::trim).filter(|piece| !piece.is_empty());
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |text, piece| match piece.split_once('=').filter(|_| !piece.is_ascii()) {
        Some((name, value)) => {
            let value = value.trim();
            let inner = value.strip_prefix('"').and_then(|it| it.strip_suffix('"'));
            let value =
                inner.map_or(value.into(), |it| it.replace("\\\"", "\"").replace("\\\\", "\\"));
            text + &parameter(name.trim().trim_end_matches('*'), &value)
        }
        None => text + ";\n " + piece,
    })
}

/// Encodes one header that somebody else wrote. `field` may be folded.
fn field_in_ascii(field: &[u8]) -> Option<String> {
    let (name, head) = (header_name(field)?, Head::new(field, None));
    if addresses::lists_people(name) {
        let as_written = |person: &Mailbox| match person.address.as_str() {
            "" => format!("{} :;", encoded_words(&person.name, MAX_PAYLOAD)),
            _ => mailbox(person),
        };
        let people = Vec::from_iter(head.mailboxes(name).iter().map(as_written));
        Some(folded(name, &people.join(", ")))
    } else if ["content-type", "content-disposition"].contains(&&*name.to_ascii_lowercase()) {
        let value = charset::decode_unlabelled(head.fields().first()?.value, None);
        let value = with_encoded_parameters(&value.replace(['\r', '\n'], ""));
        Some(format!("{name}: {value}\n"))
    } else {
        encoded(name, &head.text(name)?).ok()
    }
}

/// A block of headers, in which those that are ASCII already stay byte for byte.
pub fn block_in_ascii(block: &[u8]) -> Vec<u8> {
    let mut fields: Vec<Vec<u8>> = Vec::new();
    for line in block.split_inclusive(|&byte| byte == b'\n') {
        match fields.last_mut().filter(|_| line.starts_with(b" ") || line.starts_with(b"\t")) {
            Some(field) => field.extend(line),
            None => fields.push(line.into()),
        }
    }
    let in_ascii = |field: Vec<u8>| {
        let encoded = if field.is_ascii() { None } else { field_in_ascii(&field) };
        encoded.map_or(field, String::into_bytes)
    };
    fields.into_iter().flat_map(in_ascii).collect()
}

pub fn date(time: &jiff::ZonedDateTime) -> String {
    time.strftime("%a, %d %b %Y %H:%M:%S %z").to_string()
}

/// A new Message-ID, which tells nothing of this machine.
pub fn message_id(sender: &str) -> String {
    let sender = addresses::for_transport(sender);
    let domain = sender.rsplit_once('@').map_or("topi.invalid", |(_, domain)| domain);
    format!("<{:x}.{:016x}@{domain}>", jiff::Timestamp::now().as_millisecond(), fastrand::u64(..))
}

#[cfg(test)]
mod tests {
    use topi_model::mail::Head;

    use super::*;

    #[test]
    fn any_text_is_read_back_from_short_ascii_lines() {
        let pieces =
            ["a", "Re:", " ", " ", "  ", "ü", "会議", "🙂", "=?", "?=", "_", ",", "\"", "word"];
        let mut random = fastrand::Rng::with_seed(5);
        for _ in 0..500 {
            let text: String =
                (0..random.usize(1..60)).map(|_| pieces[random.usize(..pieces.len())]).collect();
            let text = text.trim();
            let name = text.split_whitespace().collect::<Vec<_>>().join(" ").replace('"', "");
            let person =
                Mailbox { name: name.trim().replace("  ", " "), address: "a@example.org".into() };
            let block = encoded("Subject", text).unwrap()
                + &encoded("To", &addresses::format_mailbox(&person)).unwrap();
            let head = Head::new(block.as_bytes(), None);
            assert!(block.is_ascii() && block.lines().all(|line| line.len() < 160), "{block}");
            assert_eq!(head.text("subject").unwrap(), text, "{block}");
            assert_eq!(head.mailboxes("to")[0].address, person.address, "{block}");
        }
    }

    #[test]
    fn tags_stay_plain_and_groups_lose_their_spaces() {
        assert_eq!(
            encoded("Subject", "[PATCH] Küchen").unwrap(),
            "Subject: [PATCH] =?utf-8?q?K=C3=BCchen?=\n"
        );
        assert_eq!(encoded("Newsgroups", "a.b, c.d").unwrap(), "Newsgroups: a.b,c.d\n");
    }
}
