//! What the log shows of a conversation with a server. Every event of this crate is made here.
//!
//! Secrets are kept out without being looked for. From the moment that a connection is given a
//! password until it has logged in, only the protocols' own keywords are shown, in both
//! directions, since some servers quote what they refuse.

use std::fmt::Display;
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering};

use tracing::Level;

const MAX_LINE_BYTES: usize = 2000;
const HIDDEN: &str = "[hidden]";

/// Words of a login after which there may be another keyword.
const KEYWORDS: [&str; 5] = ["*", "AUTH", "AUTHENTICATE", "AUTHINFO", "SASL"];
/// Words of a login after which nothing is shown.
#[rustfmt::skip]
const LAST_KEYWORDS: [&str; 18] = [
    "LOGIN", "USER", "PASS", "APOP", "PLAIN", "CRAM-MD5", "XOAUTH2", "OAUTHBEARER", "GSSAPI", "QUIT",
    "+", "OK", "NO", "BAD", "BYE", "CAPABILITY", "+OK", "-ERR",
];

#[derive(Clone, Copy)]
pub enum Direction {
    Sent,
    Received,
}

pub struct Transcript {
    /// Such as `#3 imap example.org:993`. `None` while nothing is logged.
    label: Option<String>,
    pub is_logging_in: bool,
}

impl Transcript {
    pub fn new(protocol: &str, peer: impl Display) -> Self {
        static CONNECTIONS: AtomicU64 = AtomicU64::new(1);
        let label = tracing::enabled!(Level::DEBUG).then(|| {
            let number = CONNECTIONS.fetch_add(1, Ordering::Relaxed);
            escaped(&format!("#{number} {protocol} {peer}"))
        });
        Self { label, is_logging_in: false }
    }

    pub fn is_on(&self) -> bool {
        self.label.is_some()
    }

    fn write(&self, sign: &str, text: impl Display) {
        if let Some(label) = &self.label {
            tracing::debug!("{label} {sign} {}", escaped(&text.to_string()));
        }
    }

    /// Logs something that neither side said.
    pub fn note(&self, text: impl Display) {
        self.write("--", text);
    }

    /// Logs how much data passed.
    pub fn size(&self, direction: Direction, bytes: usize) {
        self.write(direction.sign(), format_args!("[{bytes} bytes]"));
    }

    /// Logs commands or replies, a line at a time.
    pub fn lines(&self, direction: Direction, bytes: &[u8]) {
        if !self.is_on() {
            return;
        }
        for line in String::from_utf8_lossy(bytes).lines() {
            let (start, rest) = line.split_at(line.floor_char_boundary(MAX_LINE_BYTES));
            if self.is_logging_in {
                self.write(direction.sign(), keywords_of(line));
            } else if rest.is_empty() {
                self.write(direction.sign(), line);
            } else {
                self.write(direction.sign(), format_args!("{start}[{} bytes]", rest.len()));
            }
        }
    }

    /// Like [`Self::lines`], with a size in place of each range of `data`. Those are in order.
    pub fn mixed(&self, direction: Direction, bytes: &[u8], data: &[Range<usize>]) {
        if !self.is_on() {
            return;
        }
        let (mut shown, mut done) = (Vec::new(), 0);
        for range in data {
            shown.extend(&bytes[done..range.start]);
            shown.extend(format!("[{} bytes]", range.len()).bytes());
            done = range.end;
        }
        shown.extend(&bytes[done..]);
        self.lines(direction, &shown);
    }
}

impl Direction {
    fn sign(self) -> &'static str {
        match self {
            Self::Sent => "C:",
            Self::Received => "S:",
        }
    }
}

/// The start of a line of a login, as far as it is a tag, a reply code or a keyword.
fn keywords_of(line: &str) -> String {
    let is_number = |text: &str| !text.is_empty() && text.bytes().all(|it| it.is_ascii_digit());
    let mut shown = Vec::new();
    let mut is_over = false;
    for word in line.split(' ') {
        let name = word.trim_matches('"');
        let is_tag = shown.is_empty() && word.strip_prefix('T').is_some_and(is_number);
        let is_code = shown.is_empty() && word.len() == 3 && is_number(word);
        let is_last = is_code || LAST_KEYWORDS.contains(&name);
        if is_over || !(is_tag || is_last || KEYWORDS.contains(&name)) {
            shown.push(HIDDEN);
            break;
        }
        shown.push(word);
        is_over = is_last;
    }
    shown.join(" ")
}

/// With `\u{1b}` and the like for what a terminal would obey or not show.
fn escaped(text: &str) -> String {
    let mut escaped = String::with_capacity(text.len());
    for c in text.chars() {
        match c {
            ' '..='~' => escaped.push(c),
            _ => escaped.extend(c.escape_debug()),
        }
    }
    escaped
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_keywords_are_shown_of_a_login() {
        for (line, shown) in [
            ("T1 LOGIN \"ann\" \"pw\"", "T1 LOGIN [hidden]"),
            ("T1 AUTHENTICATE PLAIN AGFubgBwdw==", "T1 AUTHENTICATE PLAIN [hidden]"),
            ("AUTHENTICATE \"PLAIN\" {12+}", "AUTHENTICATE \"PLAIN\" [hidden]"),
            ("AUTHINFO PASS OK", "AUTHINFO PASS [hidden]"),
            ("PASS 123", "PASS [hidden]"),
            ("cHc=", "[hidden]"),
            ("T1 BAD cannot parse LOGIN ann pw", "T1 BAD [hidden]"),
            ("535 5.7.8 not pw", "535 [hidden]"),
            ("AUTH CRAM-MD5", "AUTH CRAM-MD5"),
        ] {
            assert_eq!(keywords_of(line), shown);
        }
    }

    #[test]
    fn control_characters_are_escaped() {
        assert_eq!(
            escaped("\"ü\" \\Seen\x1b[2J\r\u{9b}\u{202e}"),
            r#""ü" \Seen\u{1b}[2J\r\u{9b}\u{202e}"#
        );
    }
}
