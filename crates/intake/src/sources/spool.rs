//! Emptying the files that a deliverer appends to.

use std::fs::File;
use std::io::{self, ErrorKind, Read};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use topi_backends::mbox::Quoting;
use topi_backends::{AdHoc, Backend, Mbox};

use super::Spooling;
use super::lock::LockedSpool;
use crate::crash_box::{create_private, entries_of};
use crate::error::IoContext;
use crate::{Error, Haul, Key, Result};

/// How Babyl and MMDF files start. Any other is an mbox or one message.
const OTHER_FORMATS: [&[u8]; 2] = [b"BABYL OPTIONS:", b"\x01\x01\x01\x01"];

/// The files of `folder` whose names end in `suffix`, each with the rest of its name.
pub fn spools_in(folder: &Path, suffix: &str) -> Result<Vec<(PathBuf, String)>> {
    let with_group = |path: PathBuf| {
        let name = path.file_name()?.to_string_lossy();
        let is_lock = name.ends_with(".lock") || name.ends_with(".lock.topi");
        let group = name.strip_suffix(suffix)?.to_owned();
        (path.is_file() && !is_lock && !name.starts_with('.')).then_some((path, group))
    };
    Ok(entries_of(folder)?.into_iter().filter_map(with_group).collect())
}

pub(super) fn drain(
    path: &Path,
    group: Option<&str>,
    spooling: Spooling,
    haul: &mut Haul,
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
        return Err(Error::Failed(format!("{} is not a file", path.display())));
    }
    if meta.len() == 0 {
        return Ok(());
    }
    let spool = LockedSpool::open(path, spooling.patience, haul.control)?;
    // Opening the spool a second time, to parse it, would end the lock.
    let copy = haul.crash_box.scratch().join(haul.crash_box.fresh_name());
    let length = io::copy(&mut &spool.file, &mut create_private(&copy)?).during("copy", path)?;
    let keys = take_messages(&copy, path, group, spooling.quoting, haul);
    std::fs::remove_file(&copy).ok();
    let keys = keys?;
    if spool.file.metadata().during("open", path)?.len() != length {
        let path = path.display();
        return Err(Error::Failed(format!("{path} grew although locked, so it was not emptied")));
    }
    // It is emptied and not removed: a deliverer may have it open, and its owner and mode matter.
    spool.file.set_len(0).and_then(|()| spool.file.sync_all()).during("empty", path)?;
    haul.release(keys);
    Ok(())
}

/// Makes every message of `file` safe, or fails. `origin` is where the mail came from.
pub(super) fn take_messages(
    file: &Path,
    origin: &Path,
    group: Option<&str>,
    quoting: Quoting,
    haul: &mut Haul,
) -> Result<Vec<Key>> {
    let at_origin = |error| match error {
        topi_backends::Error::Content { problem, .. } => {
            Error::Failed(format!("{} {problem}; it was left as it is", origin.display()))
        }
        other => other.into(),
    };
    let mut start = Vec::new();
    File::open(file).and_then(|file| file.take(16).read_to_end(&mut start)).during("read", file)?;
    let scratch = haul.crash_box.scratch();
    let (store, name): (Box<dyn Backend>, String) =
        if OTHER_FORMATS.iter().any(|magic| start.starts_with(magic)) {
            let store = AdHoc::new(scratch);
            let name = store.open(file).map_err(at_origin)?.concat();
            (Box::new(store), name)
        } else {
            (Box::new(Mbox::new(file.into(), quoting, scratch)), "INBOX".into())
        };
    let entries = store.list(&name, haul.control).map_err(at_origin)?;
    let mut keys = Vec::new();
    for entry in &entries {
        haul.control.step("Fetching", keys.len() as u64, entries.len() as u64)?;
        let message = store.read(&name, &entry.place).map_err(at_origin)?;
        let key = haul.distinct_key(&[origin.as_os_str().as_bytes(), &message.bytes]);
        haul.add(&key, &message.bytes, entry.marks, group)?;
        keys.push(key);
    }
    haul.commit()?;
    Ok(keys)
}
