//! Changing the headers that a store keeps its notes in.

use jiff::Timestamp;
use topi_model::mail::{header_name, raw_fields, split_head};
use topi_model::{Mark, MarkSet};

use super::headers::{
    ARTICLE_NUMBER, FILED, HELD, MOZILLA, MOZILLA_IMAP_DELETED, NEWSGROUP, STATUS, X_STATUS, ctime,
    mozilla_bits,
};
use super::record::Filed;
use super::takeout::{self, Labels};

/// A header block that is being changed. The lines that are not touched keep their bytes.
pub struct HeadEditor {
    /// The header fields, each with its continuation lines and its line end.
    fields: Vec<Vec<u8>>,
    line_end: &'static str,
}

impl HeadEditor {
    /// `head` is without the empty line.
    pub fn new(head: &[u8]) -> Self {
        let mut fields: Vec<Vec<u8>> = Vec::new();
        for line in head.split_inclusive(|&byte| byte == b'\n') {
            match fields.last_mut().filter(|_| matches!(line[0], b' ' | b'\t')) {
                Some(field) => field.extend(line),
                None => fields.push(line.into()),
            }
        }
        Self { fields, line_end: if head.ends_with(b"\r\n") { "\r\n" } else { "\n" } }
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.fields.iter().position(|field| is_called(field, name))
    }

    pub fn get(&self, name: &str) -> Option<Vec<u8>> {
        raw_fields(&self.fields[self.position(name)?]).next().map(|field| field.value.into())
    }

    pub fn remove(&mut self, name: &str) {
        self.fields.retain(|field| !is_called(field, name));
    }

    fn add(&mut self, name: &str, value: &str) {
        if let Some(last) = self.fields.last_mut().filter(|last| !last.ends_with(b"\n")) {
            last.extend(self.line_end.bytes());
        }
        self.fields.push(format!("{name}: {value}{}", self.line_end).into());
    }

    /// Sets a header, in the place of any of that name. An empty value removes it.
    pub fn set(&mut self, name: &str, value: &str) {
        let place = self.position(name);
        self.remove(name);
        if !value.is_empty() {
            self.add(name, value);
            if let Some(place) = place {
                self.fields[place..].rotate_right(1);
            }
        }
    }

    /// Letters and bits that stand for no mark stay.
    pub fn set_marks(&mut self, marks: MarkSet) {
        let letters = |name: &str, table: &[(u8, Mark)]| -> String {
            let is_foreign = |letter: &u8| {
                letter.is_ascii_alphabetic() && table.iter().all(|(known, _)| known != letter)
            };
            let own = table.iter().filter(|(_, mark)| marks.has(*mark)).map(|(letter, _)| *letter);
            let foreign = self.get(name).unwrap_or_default().into_iter().filter(is_foreign);
            own.chain(foreign).map(char::from).collect()
        };
        let mut status = letters("Status", &STATUS).replace('O', "");
        if !marks.has(Mark::Recent) {
            status.push('O');
        }
        let x_status = letters("X-Status", &X_STATUS);
        self.set("Status", &status);
        self.set("X-Status", &x_status);
        if let Some(value) = self.get("X-Mozilla-Status") {
            let apply = |bits: u32, (bit, mark): (u32, Mark)| {
                if marks.has(mark) { bits | bit } else { bits & !bit }
            };
            let bits = MOZILLA.into_iter().fold(mozilla_bits(&value), apply);
            self.set("X-Mozilla-Status", &format!("{bits:04x}"));
        }
        if let Some(bits) = self.get("X-Mozilla-Status2").map(|value| mozilla_bits(&value))
            && bits & MOZILLA_IMAP_DELETED != 0
            && !marks.has(Mark::Deleted)
        {
            self.set("X-Mozilla-Status2", &format!("{:08x}", bits & !MOZILLA_IMAP_DELETED));
        }
        if let Some(at) = self.position(takeout::HEADER)
            && let Some(labels) = Labels::of(&self.fields[at]).without(HELD - marks)
        {
            self.set(takeout::HEADER, &labels);
        }
    }

    pub fn set_filed(&mut self, filed: &[Filed]) {
        for name in FILED {
            self.remove(name);
        }
        for Filed { group, number, arrival } in filed {
            if group.is_empty() {
                let time = Timestamp::from_second(*arrival).unwrap_or_default();
                let date = time.strftime("%a, %d %b %Y %H:%M:%S +0000");
                self.add(ARTICLE_NUMBER, &format!("{number}   {date}"));
            } else {
                self.add(NEWSGROUP, &format!("{group}:{number}   {}", ctime(*arrival)));
            }
        }
    }

    /// Just the headers with these names.
    pub fn only(&self, names: &[&str]) -> Vec<u8> {
        let is_wanted = |field: &&Vec<u8>| names.iter().any(|name| is_called(field, name));
        self.fields.iter().filter(is_wanted).flatten().copied().collect()
    }

    pub fn into_bytes(self) -> Vec<u8> {
        self.fields.concat()
    }
}

fn is_called(field: &[u8], name: &str) -> bool {
    header_name(field).is_some_and(|own| own.eq_ignore_ascii_case(name))
}

/// The message without these headers of its store's.
pub fn without(mut message: Vec<u8>, names: &[&str]) -> Vec<u8> {
    let start = &message[..message.len().min(super::record::MAX_HEAD_BYTES)];
    if names.iter().any(|name| memchr::memmem::find(start, name.as_bytes()).is_some()) {
        let head = split_head(&message).0;
        let mut editor = HeadEditor::new(head);
        for name in names {
            editor.remove(name);
        }
        message.splice(..head.len(), editor.into_bytes());
    }
    message
}
