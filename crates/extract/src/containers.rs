//! Going through a file and the files inside it: archives, messages and winmail.dat.

use topi_mime::{Message, Section, html, tnef};
use topi_model::mail::{Head, charset};
use topi_model::text::safe_line;

use crate::budget::{Budget, MAX_FILE_BYTES, MAX_TEXT_BYTES, OrDamaged};
use crate::format::Format;
use crate::office::{self, Compound};
use crate::text::{Gap, Text};
use crate::zip::Archive;
use crate::{Failure, FileText, Result, calendar, pdf, rtf};

/// How many containers a file may lie in.
const MAX_DEPTH: usize = 8;
const MAX_FILES: usize = 10_000;
const MAX_NAME_BYTES: usize = 255;
/// HTML is laid out so wide that no paragraph is broken.
const WIDTH: usize = 1 << 16;
/// Laying out a byte of HTML takes about as long as unpacking this many.
const HTML_COST: usize = 16;

struct Walk<'a> {
    budget: &'a Budget,
    files: Vec<FileText>,
    /// How much more text may be kept.
    room: usize,
    /// The names of the containers that lead to the file at hand, and its own.
    path: Vec<String>,
}

pub fn read_all(bytes: &[u8]) -> Vec<FileText> {
    let budget = &Budget::new();
    let mut walk = Walk { budget, files: Vec::new(), room: MAX_TEXT_BYTES, path: Vec::new() };
    walk.file(Ok(bytes));
    walk.files.retain(|it| !it.text.is_empty() || !it.unseen.is_empty() || it.failure.is_some());
    walk.files
}

impl Walk<'_> {
    fn file(&mut self, content: Result<&[u8]>) {
        // A container's own text comes before that of its files, but is whole only after them.
        let place = self.files.len();
        self.files.push(FileText::default());
        let mut text = Text::new(self.room);
        let outcome = content.and_then(|bytes| self.read(bytes, &mut text));
        self.room = self.room.saturating_sub(text.len());
        self.files[place] = text.finish(self.path.join("/"), outcome.err());
    }

    /// Lists a file in its container's `text`, and reads it. Its failure is its own.
    fn inner(&mut self, name: &str, content: Result<&[u8]>, text: &mut Text) -> Result {
        if self.files.len() >= MAX_FILES {
            return Err(Failure::PastLimit);
        }
        let name = if name.is_empty() { "unnamed" } else { name };
        let name = safe_line(&name[..name.floor_char_boundary(MAX_NAME_BYTES)]);
        text.push_line(&name)?;
        self.path.push(name.into());
        self.file(content);
        self.path.pop();
        Ok(())
    }

    fn read(&mut self, bytes: &[u8], text: &mut Text) -> Result {
        if self.path.len() > MAX_DEPTH || bytes.len() > MAX_FILE_BYTES {
            return Err(Failure::PastLimit);
        }
        match Format::of(bytes) {
            Some(Format::Pdf) => pdf::read(bytes, self.budget, text),
            Some(Format::Zip) => self.archive(&Archive::open(bytes, self.budget)?, text),
            Some(Format::Compound) => self.compound(&Compound::open(bytes, self.budget)?, text),
            Some(Format::FlatOpenDocument) => office::read_flat(bytes, text),
            Some(Format::Rtf) => rtf::read(bytes, text),
            Some(Format::Calendar) => calendar::read(bytes, self.budget, text),
            Some(Format::Tnef) => self.winmail(bytes, text),
            Some(Format::Message) => self.message(&Message::parse(bytes.into(), None), text),
            None => self.plain(bytes, text),
        }
    }

    /// Text or HTML. Anything else, such as a picture, has nothing to say.
    fn plain(&self, bytes: &[u8], text: &mut Text) -> Result {
        let start = &bytes[..bytes.len().min(crate::TELLING_BYTES)];
        let is_binary = |byte: &u8| matches!(byte, 0..=8 | 14..=26);
        if start.iter().any(is_binary) && charset::utf16_of_file(bytes).is_none() {
            return Ok(());
        }
        let start = String::from_utf8_lossy(start).to_ascii_lowercase();
        let is_html = start.trim_start_matches('\u{feff}').trim_start().starts_with('<')
            && ["<html", "<body", "<div", "<p>"].iter().any(|tag| start.contains(tag));
        if !is_html {
            return text.push(&charset::decode(bytes, None, None));
        }
        let label = str::from_utf8(bytes).is_err().then(|| charset::label_in_html(bytes)).flatten();
        self.budget.spend(bytes.len() * HTML_COST)?;
        let page = charset::decode(bytes, label.as_deref(), None);
        let (words, links) = html::to_words_and_links(&page);
        for link in links {
            text.push_unseen(&link);
        }
        text.push(&words)
    }

    fn archive(&mut self, archive: &Archive, text: &mut Text) -> Result {
        if let Some(outcome) = office::read_zipped(archive, text) {
            return outcome;
        }
        // macOS adds a twin to each file, for its attributes.
        let is_file = |name: &str| !name.ends_with('/') && !name.starts_with("__MACOSX/");
        for entry in archive.entries().filter(|entry| is_file(&entry.name)) {
            let content = archive.content(entry);
            self.inner(&entry.name, content.as_deref().map_err(|failure| *failure), text)?;
        }
        Ok(())
    }

    fn compound(&mut self, file: &Compound, text: &mut Text) -> Result {
        for attached in office::read_compound(file, text)? {
            self.inner(&attached.name, Ok(&attached.content), text)?;
        }
        Ok(())
    }

    fn winmail(&mut self, bytes: &[u8], text: &mut Text) -> Result {
        let unpacked = tnef::unpack(bytes).or_damaged()?;
        for file in &unpacked.files {
            self.budget.spend(file.content.len())?;
            self.inner(&file.name, Ok(&file.content), text)?;
        }
        if unpacked.is_damaged { Err(Failure::Damaged) } else { Ok(()) }
    }

    fn message(&mut self, message: &Message, text: &mut Text) -> Result {
        self.budget.spend(message.raw().len())?;
        push_head(&message.head(), text)?;
        for (_, section) in message.sections() {
            match section {
                Section::Enclosed(head) => push_head(&head, text)?,
                Section::Text(part) if !part.is_attachment() => {
                    self.budget.spend(part.encoded().len() * HTML_COST)?;
                    text.gap(Gap::Paragraph);
                    text.push(&part.readable_text(WIDTH))?;
                    text.gap(Gap::Paragraph);
                }
                Section::Text(part) | Section::Attachment(part) => {
                    self.inner(&part.file_name().unwrap_or_default(), Ok(&part.content()), text)?;
                }
                Section::Alternative(_) => {}
            }
        }
        Ok(())
    }
}

fn push_head(head: &Head, text: &mut Text) -> Result {
    text.gap(Gap::Paragraph);
    for name in ["From", "To", "Cc", "Date", "Subject"] {
        if let Some(value) = head.text(name) {
            text.push_line(&format!("{name}: {value}"))?;
        }
    }
    Ok(())
}
