//! A draft as one message, so that any group can hold it and the reader can show it.

use std::sync::Arc;

use topi_mime::Message;
use topi_model::mail::charset::decode_saved;

use crate::Draft;
use crate::mime::{self, Part, TextEncoding};

/// Starts a draft that has parts. The first is then its whole text.
const WITH_PARTS: &str = "X-Topi-Draft: with parts\nMIME-Version: 1.0\n";

impl Draft {
    pub fn to_bytes(&self) -> Vec<u8> {
        let attachments = self.attachments();
        let held = attachments
            .iter()
            .filter_map(|it| self.held.get_key_value(it.name).filter(|_| it.is_held));
        let parts: Vec<Part> = held
            .map(|(name, content)| Part::File {
                name,
                mime_type: "application/octet-stream",
                content,
            })
            .collect();
        if parts.is_empty() {
            return self.to_text().into();
        }
        let listed = ["From", "To", "Newsgroups", "Subject"].iter();
        let listed: String =
            listed.filter_map(|name| Some(format!("{name}: {}\n", self.get(name)?))).collect();
        let whole = Self { body: self.to_text(), ..Self::default() };
        [
            WITH_PARTS.as_bytes(),
            listed.as_bytes(),
            &mime::entity(&whole, &parts, TextEncoding::EightBit),
        ]
        .concat()
    }

    pub fn from_bytes(bytes: Vec<u8>) -> Self {
        if !bytes.starts_with(WITH_PARTS.as_bytes()) {
            return Self::parse(&decode_saved(&bytes));
        }
        let message = Message::parse(bytes, None);
        let mut parts = message.parts();
        let text = parts.next().map(|part| part.content()).unwrap_or_default();
        let mut draft = Self::parse(&String::from_utf8_lossy(&text));
        draft.held = parts
            .filter_map(|part| Some((part.file_name()?, Arc::new(part.content().into()))))
            .collect();
        draft
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Enclosure;

    #[test]
    fn text_and_parts_come_back() {
        let mut draft = Draft::parse("To: Zoë <a@x>\nstray\nContent-Type: text/html\n\n-a \r\n");
        for name in ["a\\b ü.eml", &"long ".repeat(90)] {
            draft.enclose(Enclosure {
                name: name.into(),
                mime_type: mime::MESSAGE.into(),
                content: b"A: b\r\n\0".into(),
            });
        }
        assert_eq!(Draft::from_bytes(draft.to_bytes()), draft);
    }
}
