//! What the built-in filter sees of a message: words and pairs of words, each as a hash.
//!
//! Learnt counts are stored under these hashes, so a change here makes them worth less.

use topi_mime::{Message, html};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// How much is read of the headers, and of all text parts together.
const MAX_TEXT_BYTES: usize = 16 << 10;
const MAX_WORD_BYTES: usize = 30;

/// Headers that tell when a message came or what became of it, and not what it is. A filter
/// that learnt them would learn the folder, or another filter's opinion.
const IGNORED_HEADERS: [&str; 14] = [
    "date",
    "delivery-date",
    "resent-date",
    "status",
    "x-status",
    "x-keywords",
    "x-uid",
    "x-spam",
    "x-bogosity",
    "x-gnus",
    "x-mozilla",
    "xref",
    "lines",
    "content-length",
];

fn hash(word: &str, context: u64) -> u64 {
    xxh3_64_with_seed(word.as_bytes(), context)
}

/// Scripts from Thai on mostly do without spaces, so each of their letters counts as a word.
fn stands_alone(c: char) -> bool {
    matches!(c, '\u{e00}'..='\u{eff}' | '\u{2e80}'..='\u{d7ff}')
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    let runs = text.split(|c: char| !c.is_alphanumeric() && !"$!'-._%".contains(c));
    runs.flat_map(|run| run.split_inclusive(stands_alone))
        .map(|word| word.trim_matches(['\'', '-', '.', '_']))
        .filter(|word| (2..=MAX_WORD_BYTES).contains(&word.len()))
}

fn add_words(tokens: &mut Vec<u64>, text: &str, context: u64) {
    let mut previous = None;
    for word in words(text) {
        let own = hash(word, context);
        tokens.push(own);
        tokens.extend(previous.replace(own).map(|previous| hash(word, previous)));
    }
}

/// As much of the start of `text` as `room` has left.
fn within<'a>(room: &mut usize, text: &'a str) -> &'a str {
    let start = &text[..text.floor_char_boundary(*room)];
    *room -= start.len();
    start
}

/// The tokens of the headers and those of the text, without repeats.
pub fn of(message: &Message) -> [Vec<u64>; 2] {
    [of_head(message), of_text(message)].map(|mut tokens| {
        tokens.sort_unstable();
        tokens.dedup();
        tokens
    })
}

fn of_head(message: &Message) -> Vec<u64> {
    let mut tokens = Vec::new();
    let mut room = MAX_TEXT_BYTES;
    for (name, value) in message.head().all() {
        let name = name.to_ascii_lowercase();
        if IGNORED_HEADERS.iter().any(|ignored| name.starts_with(ignored)) {
            continue;
        }
        let undated = value.rsplit_once(';').filter(|_| name == "received");
        let value = within(&mut room, undated.map_or(&value, |(route, _)| route));
        let context = hash(&name, 1);
        tokens.extend((!value.is_empty()).then_some(context));
        add_words(&mut tokens, value, context);
    }
    tokens
}

fn of_text(message: &Message) -> Vec<u64> {
    let (mut tokens, mut room) = (Vec::new(), MAX_TEXT_BYTES);
    for part in message.parts() {
        tokens.push(hash(part.mime_type(), 2));
        if part.is_text() && room > 0 {
            // Markup is much the same in spam and in newsletters, and there is a lot of it.
            let text = part.text();
            let text = if part.mime_type() == "text/html" { html::to_words(&text) } else { text };
            add_words(&mut tokens, within(&mut room, &text), 0);
        }
    }
    tokens
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn encodings_dates_and_verdicts_make_no_difference() {
        let tokens = |text: &str| of(&Message::parse(text.into(), None));
        let plain = tokens("Subject: Küche\n\nWin $100 now! 会議");
        let dressed = "Subject: =?utf-8?Q?K=C3=BCche?=\r\nDate: 1 Mar 2024\r\nX-Spam-Flag: YES\r\n";
        assert_eq!(tokens(&format!("{dressed}\r\nWin $100\r\nnow! 会議")), plain);
        assert_eq!(
            Vec::from_iter(words("Win $100, now! 会議.")),
            ["Win", "$100", "now!", "会", "議"]
        );
        assert_ne!(tokens("Subject: Küche\n\nnow! Win $100 会議"), plain);
    }
}
