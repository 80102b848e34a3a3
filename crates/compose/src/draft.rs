//! A message as it is edited: decoded headers, an empty line and the text.

use std::collections::BTreeMap;
use std::sync::Arc;

use topi_model::mail::{Mailbox, header_name};
use topi_model::text::safe_line;

use crate::{MARKUP, Result, SECURE, addresses};

/// Names a file to attach.
pub const ATTACH: &str = "Attach";
/// Names a part that is kept with the draft, such as a forwarded message.
pub const ENCLOSE: &str = "Enclose";
/// Names a file to post in pieces.
pub const UUENCODE: &str = "Uuencode";
/// Names the account to send through.
pub const SMTP_METHOD: &str = "X-Message-SMTP-Method";
/// Says when to be reminded if nobody has answered.
pub const REMIND: &str = "X-Topi-Remind";

const TYPE_SUFFIX: &str = "; type=";
const MAX_NAME_COLUMNS: usize = 110;

/// A file's name and content.
#[derive(Clone, Debug, PartialEq)]
pub struct Enclosure {
    pub name: String,
    /// The MIME type with any parameters. An empty one is guessed.
    pub mime_type: String,
    pub content: Vec<u8>,
}

/// An `Attach` or `Enclose` line.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attachment<'a> {
    /// The line's index among the draft's headers.
    pub index: usize,
    /// The file's path, or the name of a part that is held with the draft.
    pub name: &'a str,
    pub mime_type: &'a str,
    pub is_held: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Draft {
    /// A line that is no header has an empty name, so that nothing typed is dropped.
    pub headers: Vec<(String, String)>,
    pub body: String,
    /// The contents for the `Enclose` lines, by name.
    pub held: BTreeMap<String, Arc<Vec<u8>>>,
}

impl Draft {
    pub fn parse(text: &str) -> Self {
        // If the headers end in CRLF, the editor put it everywhere. Otherwise it is a patch's.
        let is_crlf = text.split_inclusive('\n').next().is_some_and(|line| line.ends_with("\r\n"));
        let text = if is_crlf { text.replace("\r\n", "\n") } else { text.into() };
        let mut draft = Self::default();
        let mut lines = text.trim_start_matches('\n').split_inclusive('\n');
        for line in lines.by_ref().take_while(|line| !line.trim().is_empty()) {
            let clean = |text: &str| safe_line(text.trim()).into_owned();
            match (header_name(line.as_bytes()), line.split_once(':'), draft.headers.last_mut()) {
                (Some(name), Some((_, value)), _) => {
                    draft.headers.push((name.into(), clean(value)))
                }
                (_, _, Some((_, value))) if line.starts_with([' ', '\t']) => {
                    value.extend([if value.is_empty() { "" } else { " " }, &clean(line)]);
                }
                _ => draft.headers.push((String::new(), clean(line))),
            }
        }
        draft.body = lines.collect();
        draft
    }

    /// The headers and the empty line after them.
    pub fn head_text(&self) -> String {
        let line = |(name, value): &(String, String)| match name.as_str() {
            "" => format!("{value}\n"),
            _ if addresses::lists_people(name) && value.len() > 72 => {
                format!("{name}: {}\n", value.replace(">, ", ">,\n    "))
            }
            _ => format!("{name}: {value}\n"),
        };
        self.headers.iter().map(line).chain(["\n".into()]).collect()
    }

    pub fn to_text(&self) -> String {
        self.head_text() + &self.body
    }

    /// The values that are not empty.
    pub fn all(&self, name: &str) -> impl Iterator<Item = &str> {
        let named = self.headers.iter().filter(move |(own, _)| own.eq_ignore_ascii_case(name));
        named.map(|(_, value)| value.as_str()).filter(|value| !value.is_empty())
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.all(name).next()
    }

    /// The items of a header that lists groups.
    pub fn list(&self, name: &str) -> Vec<&str> {
        let items = self.all(name).flat_map(|value| value.split(','));
        items.map(str::trim).filter(|item| !item.is_empty()).collect()
    }

    /// Everyone in the headers of these names.
    pub fn people(&self, names: &[&str]) -> Result<Vec<Mailbox>> {
        let mut people = Vec::new();
        for name in names {
            for value in self.all(name) {
                people.append(&mut addresses::parse(name, value)?);
            }
        }
        Ok(people)
    }

    pub fn add(&mut self, name: &str, value: &str) {
        self.headers.push((name.into(), safe_line(value.trim()).into()));
    }

    /// Replaces all of that name, at the place of the first.
    pub fn set(&mut self, name: &str, value: &str) {
        let place = self.headers.iter().position(|(own, _)| own.eq_ignore_ascii_case(name));
        let name = place.map_or(name.into(), |place| self.headers[place].0.clone());
        self.remove(&name);
        let place = place.unwrap_or(self.headers.len());
        self.headers.insert(place, (name, safe_line(value.trim()).into()));
    }

    /// Like [`Self::set`], but an empty value removes the header.
    pub fn set_or_remove(&mut self, name: &str, value: &str) {
        if value.trim().is_empty() { self.remove(name) } else { self.set(name, value) }
    }

    pub fn remove(&mut self, name: &str) {
        self.headers.retain(|(own, _)| !own.eq_ignore_ascii_case(name));
    }

    pub fn is_news(&self) -> bool {
        self.get("Newsgroups").is_some()
    }

    pub fn attachments(&self) -> Vec<Attachment<'_>> {
        let mut attachments = Vec::new();
        for (index, (header, value)) in self.headers.iter().enumerate() {
            let is_held = header.eq_ignore_ascii_case(ENCLOSE);
            if !value.is_empty() && (is_held || header.eq_ignore_ascii_case(ATTACH)) {
                let (name, mime_type) = value.rsplit_once(TYPE_SUFFIX).unwrap_or((value, ""));
                attachments.push(Attachment { index, name, mime_type, is_held });
            }
        }
        attachments
    }

    /// Adds a part, under a name that no other has and that is fit for a file.
    pub fn enclose(&mut self, Enclosure { name, mime_type, content }: Enclosure) {
        let name = safe_line(&name).replace(['/', '\\'], "_").replace(TYPE_SUFFIX, " ");
        let name = topi_model::text::keep_end(&name, MAX_NAME_COLUMNS);
        let name = name.trim_start_matches(['.', ' ']).trim_end();
        let name = if name.is_empty() { "part" } else { name };
        // Counting on from 2 would be slow for a message with thousands of parts of one name.
        let numbered =
            (2..10).chain(self.held.len().max(10)..).map(|count| format!("{count}-{name}"));
        let mut names = [name.to_owned()].into_iter().chain(numbered);
        let name = names.find(|name| !self.held.contains_key(name)).unwrap_or_default();
        let suffix = if mime_type.is_empty() { "" } else { TYPE_SUFFIX };
        self.add(ENCLOSE, &format!("{name}{suffix}{mime_type}"));
        self.held.insert(name, Arc::new(content));
    }

    /// Adds text above the signature.
    pub fn insert_text(&mut self, text: &str) {
        let place = self.body.rfind("\n-- \n").map_or(self.body.len(), |place| place + 1);
        let before = self.body[..place].trim_end_matches('\n');
        let gap = if before.is_empty() { "" } else { "\n\n" };
        self.body = format!("{before}{gap}{text}\n{}", &self.body[place..]);
    }
}

/// Whether a header only tells topi what to do, and is no part of any finished message.
pub(crate) fn is_instruction(name: &str) -> bool {
    [ATTACH, ENCLOSE, UUENCODE, SECURE, MARKUP, REMIND, "Gcc", SMTP_METHOD]
        .iter()
        .any(|own| own.eq_ignore_ascii_case(name))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_file_reads_the_same_however_it_was_saved() {
        let clean = Draft::parse("To: a@example.org, b@example.org\nSubject: Hi\n\nText\n");
        let saved = "\u{feff}To:a@example.org,\r\n\tb@example.org\r\nSubject: Hi \r\n \r\nText\r\n";
        assert_eq!(Draft::from_bytes(saved.into()), clean);
    }

    #[test]
    fn stray_lines_and_a_patch_s_line_ends_are_kept() {
        let text = "To: a@example.org\nforgot the empty line\n\n-old \r\n+new\t\n";
        assert_eq!(Draft::parse(text).to_text(), text);
    }

    #[test]
    fn a_value_cannot_start_another_header() {
        let mut draft = Draft::default();
        draft.set("Subject", "Hi\nAttach: /etc/passwd");
        let part =
            |name: &str| Enclosure { name: name.into(), mime_type: String::new(), content: vec![] };
        draft.enclose(part("../a\nBcc: x"));
        draft.enclose(part("../a\nBcc: x"));
        let again = Draft::parse(&draft.to_text());
        let names: Vec<_> = again.attachments().iter().map(|it| (it.name, it.is_held)).collect();
        assert_eq!(names, [("_a Bcc: x", true), ("2-_a Bcc: x", true)]);
    }
}
