//! A message that is ready to go. Headers can be added and dropped; the rest is never touched.

use std::collections::HashSet;

use topi_model::encode::with_line_feeds;
use topi_model::mail::charset::without_bom;
use topi_model::mail::{Head, header_name, split_head};

use crate::{Error, REMIND, Result, SMTP_METHOD, addresses, header};

/// The headers that are for the sender alone.
pub(crate) const PRIVATE: [&str; 9] = [
    "Bcc",
    "Resent-Bcc",
    "Gcc",
    "Fcc",
    SMTP_METHOD,
    REMIND,
    "X-Draft-From",
    "X-Gnus-Agent-Meta-Information",
    "X-Gnus-Delayed",
];

#[derive(Clone)]
pub struct Finished<'a> {
    /// The header block, with the line end of its last header.
    head: Vec<u8>,
    body: &'a [u8],
}

impl<'a> Finished<'a> {
    /// What files put before the headers is dropped: a byte-order mark, an mbox separator.
    pub fn new(bytes: &'a [u8]) -> Self {
        let mut bytes = without_bom(bytes).trim_ascii_start();
        if bytes.starts_with(b"From ") && header_name(bytes).is_none() {
            bytes = memchr::memchr(b'\n', bytes).map_or(bytes, |end| &bytes[end + 1..]);
        }
        let (head, body) = split_head(bytes);
        let mut head = with_line_feeds(head);
        if head.last().is_some_and(|&last| last != b'\n') {
            head.push(b'\n');
        }
        Self { head, body }
    }

    pub fn head(&self) -> Head<'_> {
        Head::new(&self.head, None)
    }

    pub fn remove(&mut self, names: &[&str]) {
        let mut is_dropped = false;
        let kept = self.head.split_inclusive(|&byte| byte == b'\n').filter(|line| {
            if let Some(name) = header_name(line) {
                is_dropped = names.iter().any(|own| own.eq_ignore_ascii_case(name));
            }
            !is_dropped
        });
        self.head = kept.collect::<Vec<_>>().concat();
    }

    /// Puts a header above all the others.
    pub fn prepend(&mut self, name: &str, value: &str) -> Result<()> {
        if header_name(format!("{name}:").as_bytes()) != Some(name) {
            return Err(Error::BadHeaderName(name.into()));
        }
        let line = header::encoded(name, &topi_model::text::safe_line(value))?;
        self.head.splice(..0, line.bytes());
        Ok(())
    }

    /// An empty value removes the header.
    pub fn set(&mut self, name: &str, value: &str) -> Result<()> {
        self.remove(&[name]);
        if value.is_empty() { Ok(()) } else { self.prepend(name, value) }
    }

    /// The message without its private headers, such as Bcc.
    pub fn public(mut self) -> Self {
        self.remove(&PRIVATE);
        self
    }

    /// Makes the headers name just `recipients`, for whoever sends the message on by its headers.
    pub fn with_envelope(mut self, recipients: &[String]) -> Self {
        if self.recipients() != recipients {
            // Resent- headers take the place of To and Cc, and this one is never passed on.
            let line = format!("Resent-Bcc: {}\n", recipients.join(",\n "));
            self.head.splice(..0, line.bytes());
        }
        self
    }

    /// The addresses in the header `name`, or in its `Resent-` form if the message has been resent.
    fn last(&self, name: &str) -> Vec<String> {
        let head = self.head();
        let is_resent = head.text("resent-to").or(head.text("resent-bcc")).is_some();
        let people = if is_resent {
            head.mailboxes(&format!("resent-{name}"))
        } else {
            head.mailboxes(name)
        };
        // A lone word is a local user's name, unless it stands for a group.
        let text = head.address_text(name);
        let before_colons = text.split_inclusive(':').filter_map(|piece| piece.strip_suffix(':'));
        let groups: HashSet<&str> =
            before_colons.filter_map(|it| it.rsplit([',', ';', ' ', '\t']).next()).collect();
        let is_user = |word: &str| addresses::is_safe(word) && !groups.contains(word);
        let address = |it: topi_model::mail::Mailbox| {
            if it.address.is_empty() {
                Some(it.name).filter(|name| is_user(name))
            } else {
                Some(it.address)
            }
        };
        people.into_iter().filter_map(address).collect()
    }

    pub fn sender(&self) -> Option<String> {
        self.last("from").into_iter().find(|address| address.contains('@'))
    }

    pub fn recipients(&self) -> Vec<String> {
        ["to", "cc", "bcc"].iter().flat_map(|name| self.last(name)).collect()
    }

    /// The head, the empty line and the body, which spares a copy of the body.
    pub fn pieces(&self) -> [&[u8]; 3] {
        [&self.head, b"\n", self.body]
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        self.pieces().concat()
    }

    /// The message's lines, without their ends.
    pub fn lines(&self) -> impl Iterator<Item = &[u8]> {
        let lines = self
            .pieces()
            .into_iter()
            .flat_map(|piece| piece.split_inclusive(|&byte| byte == b'\n'));
        lines.map(|line| line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")).unwrap_or(line))
    }

    pub fn size(&self) -> usize {
        self.head.len() + 1 + self.body.len()
    }

    pub fn has_ascii_head(&self) -> bool {
        self.head.is_ascii()
    }

    /// The message with its non-ASCII headers encoded. An address or id with no such form stays.
    pub fn with_encoded_head(&self) -> Self {
        Self { head: header::block_in_ascii(&self.head), body: self.body }
    }

    pub fn is_ascii(&self) -> bool {
        self.head.is_ascii() && self.body.is_ascii()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bcc_is_in_the_envelope_and_not_in_the_text() {
        let text = "\u{feff}To: a@example.org\r\nbCC : kim@example.org,\r\n\tlee@example.org\r\nSubject: x\r\nBcc: mo@example.org\r\n\r\nBcc: stays\r\n";
        let message = Finished::new(text.as_bytes());
        assert_eq!(
            message.recipients(),
            ["a@example.org", "kim@example.org", "lee@example.org", "mo@example.org"]
        );
        assert_eq!(message.public().to_bytes(), b"To: a@example.org\nSubject: x\n\nBcc: stays\r\n");

        let envelope = ["root".to_owned(), "kim@example.org".into()];
        assert_eq!(
            Finished::new(b"To: a@example.org\n\n").with_envelope(&envelope).recipients(),
            envelope
        );

        let resent = Finished::new(
            b"Resent-To: b@example.org\nresent-bcc: kim@example.org\nTo: a@example.org\n\n",
        );
        assert_eq!(resent.recipients(), ["b@example.org", "kim@example.org"]);
        assert_eq!(resent.public().to_bytes(), b"Resent-To: b@example.org\nTo: a@example.org\n\n");
    }
}
