//! Adding messages at the end of an mbox or Babyl file.

use std::borrow::Cow;
use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::Path;

use topi_model::mail::charset::{plain_bytes, utf16_of_file};
use topi_model::mail::{header_name, split_head};
use topi_model::{Control, Mark, MarkSet};

use super::editor::HeadEditor;
use super::framed::{self, EMPTY_BABYL};
use super::headers::{self, OCCURRENCE, ctime};
use super::journal;
use super::lock::Locked;
use super::quoting::{Quoting, quote};
use super::record::Filed;
use super::scan::ScannedFile;
use super::split::{Format, has_separator};
use super::unpack::{SNIFFED_BYTES, is_plain};
use crate::Stored;
use crate::error::{Error, IoContext, Result};
use crate::files::{folder_of, sync_folder};

/// A message, and what its store is to say about it.
pub struct Addition<'a> {
    pub message: &'a Stored,
    /// `None` leaves the message's status headers as they are.
    pub marks: Option<MarkSet>,
    pub tags: Vec<String>,
    pub(crate) filed: Option<Filed>,
}

impl<'a> Addition<'a> {
    pub fn of(message: &'a Stored) -> Self {
        Self { message, marks: None, tags: Vec::new(), filed: None }
    }

    pub fn marked(message: &'a Stored, marks: MarkSet, tags: &[&str]) -> Self {
        let tags = headers::tags_in(&tags.join(" "));
        Self { message, marks: Some(marks), tags, filed: None }
    }

    /// In the middle of a file, UTF-16 or a byte-order mark would hide its headers.
    fn bytes(&self) -> Cow<'a, [u8]> {
        let plain = plain_bytes(&self.message.bytes);
        if header_name(&plain).is_some() { plain } else { Cow::Borrowed(&self.message.bytes) }
    }

    /// The message's headers as they are to be stored, and all that follows them in `bytes`.
    fn head_and_rest<'b>(&self, bytes: &'b [u8]) -> (HeadEditor, &'b [u8]) {
        let head = if header_name(bytes).is_some() { split_head(bytes).0 } else { &[] };
        let mut editor = HeadEditor::new(head);
        // A separator is known by the header after it.
        editor.set(OCCURRENCE, if head.is_empty() { "0" } else { "" });
        if let Some(filed) = &self.filed {
            editor.set_filed(std::slice::from_ref(filed));
        }
        (editor, &bytes[head.len()..])
    }

    fn for_mbox(&self, quoting: Quoting) -> Vec<u8> {
        let mut quoted = quote(&self.bytes(), quoting);
        if !quoted.ends_with(b"\n") {
            quoted.push(b'\n');
        }
        let (mut head, rest) = self.head_and_rest(&quoted);
        if let Some(marks) = self.marks {
            let is_new = (marks & headers::HELD).is_empty();
            head.set_marks(marks | is_new.then_some(Mark::Recent).into_iter().collect());
        }
        if !self.tags.is_empty() {
            head.set("X-Keywords", &self.tags.join(" "));
        }
        // A wrong length could swallow the messages after it.
        if head.get("Content-Length").is_some() || has_separator(&quoted) {
            head.set("Content-Length", &split_head(&quoted).1.len().to_string());
        }
        let separator = format!("From MAILER-DAEMON {}\n", ctime(self.message.arrival));
        [separator.as_bytes(), &head.into_bytes(), rest, b"\n"].concat()
    }

    fn for_babyl(&self) -> Vec<u8> {
        let bytes = self.bytes();
        let (head, rest) = self.head_and_rest(&bytes);
        let body = rest.strip_prefix(b"\r\n").or(rest.strip_prefix(b"\n")).unwrap_or(rest);
        framed::babyl_entry(head, body, self.marks.unwrap_or_default(), &self.tags)
    }
}

/// Appends with mboxrd quoting, creating the file if need be. On failure it is left as it was.
pub fn append(path: &Path, message: &Stored) -> Result<()> {
    append_to(path, Format::Mbox, &[Addition::of(message)])
}

/// Like [`append`], for several messages and either format.
pub fn append_to(path: &Path, format: Format, additions: &[Addition]) -> Result<()> {
    create(path, format)?;
    let locked = Locked::open(path, &Control::default())?;
    write(&locked, path, format, Quoting::Mboxrd, additions)?;
    locked.file().sync_all().during("write", path)
}

/// Makes an empty file unless there is one.
pub fn create(path: &Path, format: Format) -> Result<()> {
    match OpenOptions::new().write(true).create_new(true).mode(0o600).open(path) {
        Err(error) if error.kind() == ErrorKind::AlreadyExists => Ok(()),
        made => {
            let file = super::lock::ReadHandle::from(made.during("open", path)?);
            let content = if format == Format::Babyl { EMPTY_BABYL } else { b"" };
            file.write_all_at(content, 0).during("write", path)?;
            sync_folder(folder_of(path))
        }
    }
}

/// Whether messages in `format` can be added to the file, and those in it changed.
pub fn is_fit(file: &File, path: &Path, format: Format) -> Result<bool> {
    let mut start = [0; SNIFFED_BYTES];
    let length = file.read_at(&mut start, 0).during("read", path)?;
    let found = ScannedFile::new(file, path, &Control::default())?.format();
    Ok(length == 0 || (is_plain(&start[..length]) && found.is_ok_and(|it| it.0.takes(format))))
}

pub fn unfit(file: &File, path: &Path, format: Format) -> Error {
    let kind = if format == Format::Babyl { "Babyl file" } else { "mbox" };
    let mut start = [0; SNIFFED_BYTES];
    let length = file.read_at(&mut start, 0).unwrap_or(0);
    let cause = match &start[..length] {
        start if utf16_of_file(start).is_some() => "is in UTF-16".into(),
        start if start.starts_with(b"From ") && !is_plain(start) => "ends its lines in CR".into(),
        _ => format!("is not a plain {kind}"),
    };
    Error::content(path, format!("{cause}, so it was left as it is"))
}

/// Appends messages to a file that the caller has locked. Does not wait for the disk.
pub fn write(
    locked: &Locked,
    path: &Path,
    format: Format,
    quoting: Quoting,
    additions: &[Addition],
) -> Result<()> {
    let file = locked.file();
    if !is_fit(file, path, format)? {
        return Err(unfit(file, path, format));
    }
    let length = file.metadata().during("open", path)?.len();
    let (offset, mut text) = lead_in(file, length, format).during("read", path)?;
    for addition in additions {
        text.append(&mut match format {
            Format::Babyl => addition.for_babyl(),
            _ => addition.for_mbox(quoting),
        });
    }
    journal::append(file, path, offset, &text).during("write", path)
}

/// Where new messages go, and what must come before the first.
fn lead_in(file: &File, length: u64, format: Format) -> io::Result<(u64, Vec<u8>)> {
    let mut tail = vec![0; length.min(255) as usize];
    let tail_start = length - tail.len() as u64;
    file.read_exact_at(&mut tail, tail_start)?;
    let text = tail.trim_ascii_end();
    let missing: &[u8] = match format {
        Format::Babyl if length == 0 => EMPTY_BABYL,
        Format::Babyl if text.ends_with(b"\x1f") => {
            // Gnus leaves empty lines after the last entry, and none may come between two.
            let end = tail_start + text.len() as u64;
            return file.set_len(end).map(|()| (end, Vec::new()));
        }
        Format::Babyl => b"\n\x1f",
        _ if length == 0 || tail.ends_with(b"\n\n") || tail.ends_with(b"\n\r\n") => b"",
        _ if tail.ends_with(b"\n") => b"\n",
        _ => b"\n\n",
    };
    Ok((length, missing.into()))
}
