//! Emptying a Maildir.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use topi_backends::maildir_keywords;
use topi_model::mail::MAX_MESSAGE_BYTES;

use super::BATCH;
use crate::crash_box::{entries_of, marks_in_name, sync};
use crate::error::IoContext;
use crate::{Error, FetchSession, MessageKey, Result};

pub(super) fn drain(maildir: &Path, folders: &[&str], session: &mut FetchSession) -> Result<()> {
    if !["new", "cur"].iter().any(|name| maildir.join(name).is_dir()) {
        return Err(Error::NotAMaildir(maildir.into()));
    }
    for folder in folders.iter().map(|name| maildir.join(name)).filter(|folder| folder.is_dir()) {
        let mut files = entries_of(&folder)?;
        files.retain(|path| path.is_file() && !name_of(path).starts_with('.'));
        for (batch, done) in files.chunks(BATCH).zip((0..).step_by(BATCH)) {
            session.control.step("Fetching", done, files.len() as u64)?;
            let mut taken = Vec::new();
            for path in batch {
                let key = take(maildir, path, session);
                taken.extend(session.tolerate(key)?.flatten().map(|key| (path, key)));
            }
            session.commit()?;
            // One that a reader has renamed meanwhile keeps its key, and goes next time.
            let mut removed = Vec::new();
            for (path, key) in taken {
                match fs::remove_file(path) {
                    Err(error) if error.kind() == ErrorKind::NotFound => {}
                    outcome => removed
                        .extend(session.tolerate(outcome.during("remove", path))?.map(|()| key)),
                }
            }
            sync(&folder)?;
            session.release(removed);
        }
    }
    Ok(())
}

fn name_of(path: &Path) -> String {
    path.file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// `None` if the file has gone.
fn take(maildir: &Path, path: &Path, session: &mut FetchSession) -> Result<Option<MessageKey>> {
    if path.metadata().is_ok_and(|meta| meta.len() > MAX_MESSAGE_BYTES) {
        return Err(Error::TooLarge(path.into()));
    }
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => bytes.during("read", path)?,
    };
    let name = name_of(path);
    let base = name.rsplit_once(":2,").map_or(&*name, |(base, _)| base);
    let key = MessageKey::of(&[base.as_bytes(), &bytes]);
    let keywords = maildir_keywords(maildir, name.as_ref())?;
    let keywords = Vec::from_iter(keywords.iter().map(String::as_str));
    session.add_with_keywords(&key, &bytes, marks_in_name(&name), &keywords)?;
    Ok(Some(key))
}
