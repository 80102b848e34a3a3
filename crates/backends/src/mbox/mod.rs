//! Files of mail: mbox in all its kinds, compressed or not; Babyl, MMDF, the lone `.eml`, and
//! Apple Mail's files and mailboxes.
//!
//! An article's key is a digest of its headers and length, so that its number and marks survive
//! when another program rewrites the file.

mod append;
mod editor;
mod emlx;
mod files;
mod framed;
mod headers;
mod journal;
mod lock;
mod quoting;
mod record;
mod rewrite;
mod scan;
mod scan_cache;
mod split;
mod store;
mod takeout;
pub(crate) mod types;
mod unpack;
mod window;

use std::collections::BTreeSet;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use crate::error::{Error, FormatError, IoContext, Result};
use crate::{Stored, folders};
pub use append::{Addition, append, append_to};
pub(crate) use files::MailFiles;
pub(crate) use lock::DotLock;
pub use lock::Locked;
pub use quoting::Quoting;
pub(crate) use quoting::unquote;
pub(crate) use record::{Filed, Record};
pub use split::Format;
pub use store::Mbox;
pub(crate) use unpack::{start_of, unpacked_stream};

/// What a file's name may end in besides that of its group.
const SUFFIXES: [&str; 5] = [".gz", ".bz2", ".zst", ".mbox", ".babyl"];

fn without_suffixes(name: &str) -> &str {
    SUFFIXES.iter().fold(name, |name, suffix| name.strip_suffix(suffix).unwrap_or(name))
}

/// The mail files and Apple mailboxes at or under `root`, with their group names.
pub(crate) fn discover(root: &Path) -> Result<Vec<(String, PathBuf)>> {
    let meta = root.metadata().during("open", root)?;
    if meta.is_file() {
        return Ok(vec![("INBOX".into(), root.into())]);
    }
    if !meta.is_dir() {
        return Err(Error::content(root, "is neither a file nor a folder"));
    }
    let (mut found, mut mailboxes) = (Vec::new(), BTreeSet::new());
    folders::walk(root, |path, is_folder| {
        let is_ours = !folders::is_hidden(path) && path.extension().is_none_or(|e| e != "lock");
        if is_folder && emlx::holds_attachments(path) {
            return false;
        } else if is_ours && !is_folder && emlx::is_name(path.as_os_str().as_bytes()) {
            mailboxes.insert(emlx::mailbox_of(path, root).to_owned());
            return false;
        }
        // An unreadable file or folder is listed, so that its error is seen.
        let holds_mail = || start_of(path).map_or(true, |start| Format::of(&start).is_some());
        if is_ours && if is_folder { folders::is_closed(path) } else { holds_mail() } {
            let name = path.strip_prefix(root).unwrap_or(path).to_string_lossy();
            found.push((without_suffixes(&name).to_owned(), path.to_owned()));
        }
        is_ours
    })?;
    for path in mailboxes {
        found.push((emlx::group_name(path.strip_prefix(root).unwrap_or(&path)), path));
    }
    found.sort();
    Ok(found)
}

/// The messages of an mbox, Babyl or MMDF file, or the one message that `bytes` are.
pub fn messages_in(bytes: &[u8]) -> Result<Vec<Stored>, FormatError> {
    let (format, first) = Format::of(bytes).ok_or(FormatError::NotMail)?;
    let mut splitter = split::Splitter::new(window::Window::Memory(bytes), format, first);
    let mut messages = Vec::new();
    while let Some(Record { place, is_folder_data, .. }) = splitter.next()? {
        if !(is_folder_data && messages.is_empty()) {
            let framed = bytes[place.start as usize..place.end() as usize].to_vec();
            let bytes = place.unframe(framed, Quoting::default());
            messages.push(Stored { bytes, arrival: place.arrival });
        }
    }
    Ok(messages)
}

#[cfg(test)]
mod tests;
