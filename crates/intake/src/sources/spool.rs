//! Emptying the files that a deliverer appends to.

use std::io::ErrorKind;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use topi_backends::mbox::{Locked, Quoting};
use topi_backends::{Backend, Mbox};
use topi_model::MarkSet;

use super::Spooling;
use crate::crash_box::entries_of;
use crate::error::IoContext;
use crate::{Error, FetchSession, MessageKey, Result};

/// What a store of one file calls its group.
const ONLY_GROUP: &str = "INBOX";

/// The files of `folder` whose names end in `suffix`, each with the rest of its name.
pub fn spools_in(folder: &Path, suffix: &str) -> Result<Vec<(PathBuf, String)>> {
    let with_group = |path: PathBuf| {
        let name = path.file_name()?.to_string_lossy();
        let is_lock = name.ends_with(".lock");
        let group = name.strip_suffix(suffix)?.to_owned();
        (path.is_file() && !is_lock && !name.starts_with('.')).then_some((path, group))
    };
    Ok(entries_of(folder)?.into_iter().filter_map(with_group).collect())
}

pub(super) fn drain(
    path: &Path,
    group: Option<&str>,
    spooling: Spooling,
    session: &mut FetchSession,
) -> Result<()> {
    let meta = match path.metadata() {
        // Some readers remove a spool that they have emptied.
        Err(error)
            if error.kind() == ErrorKind::NotFound && path.parent().is_some_and(Path::is_dir) =>
        {
            return Ok(());
        }
        meta => meta.during("open", path)?,
    };
    if !meta.is_file() {
        return Err(Error::NotAFile(path.into()));
    }
    if meta.len() == 0 {
        return Ok(());
    }
    let locked = Locked::open_within(path, spooling.patience, session.control)?;
    let spool = locked.file();
    let length = || spool.metadata().map(|meta| meta.len()).during("open", path);
    let before = length()?;
    let keys = take_messages(path, group, spooling.quoting, session)?;
    if length()? != before {
        return Err(Error::SpoolGrew(path.into()));
    }
    // The spool is emptied and not removed: a deliverer may have it open, and its owner and mode
    // matter.
    spool.set_len(0).and_then(|()| spool.sync_all()).during("empty", path)?;
    session.release(keys);
    Ok(())
}

/// Makes every message of a mail file safe, or fails.
pub(super) fn take_messages(
    file: &Path,
    group: Option<&str>,
    quoting: Quoting,
    session: &mut FetchSession,
) -> Result<Vec<MessageKey>> {
    let store = Mbox::new(file.into(), quoting, session.crash_box.scratch());
    let entries = store.list(ONLY_GROUP, session.control)?;
    let mut keys = Vec::new();
    for entry in &entries {
        session.control.step("Fetching", keys.len() as u64, entries.len() as u64)?;
        let message = store.read(ONLY_GROUP, &entry.place)?;
        let key = session.distinct_key(&[file.as_os_str().as_bytes(), &message.bytes]);
        // No marks are taken: the sender may have written the Status header, and read mail can
        // expire unseen.
        session.add(&key, &message.bytes, MarkSet::NONE, group)?;
        keys.push(key);
    }
    session.commit()?;
    Ok(keys)
}
