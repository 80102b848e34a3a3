//! The files from which an editor that was cut off can recover what it had not saved.
//!
//! They stay until the editor removes them or the draft goes. Those of a private draft are
//! encrypted between one editing and the next.

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime};

use topi_compose::Draft;
use topi_mirror::{Result, Task};
use topi_model::mail::split_head;

use super::Drafts;
use crate::services::draft_store::{
    EDITED, LockedDraft, is_edited_or_backup, names_in, write_durably,
};

/// Starts the name of a recovery file that is encrypted.
const SEALED: &str = "sealed-";

/// Such as Vim's `.edited.eml.swp`, Emacs' `#edited.eml#` and nano's `edited.eml.save`.
fn recovery_names(folder: &Path) -> Vec<String> {
    let mut names = names_in(folder);
    names.retain(|name| name.contains(EDITED) && !is_edited_or_backup(name));
    names
}

pub(super) fn remove_backups(folder: &Path) {
    for name in names_in(folder).iter().filter(|name| name.ends_with('~')) {
        fs::remove_file(folder.join(name)).ok();
    }
}

/// Emacs recovers only from a file that is newer than the text.
pub(super) fn backdate_edited(folder: &Path) {
    let written = |name: &String| folder.join(name).metadata().and_then(|it| it.modified()).ok();
    let oldest: Option<SystemTime> = recovery_names(folder).iter().filter_map(written).min();
    if let (Some(oldest), Ok(file)) = (oldest, File::open(folder.join(EDITED))) {
        file.set_modified(oldest - Duration::from_secs(1)).ok();
    }
}

impl LockedDraft {
    pub(crate) fn recovery_files(&self) -> Vec<PathBuf> {
        let within =
            |folder: PathBuf| recovery_names(&folder).into_iter().map(move |it| folder.join(it));
        self.folders().into_iter().flat_map(within).collect()
    }
}

fn name_of(path: &Path) -> &str {
    path.file_name().and_then(|name| name.to_str()).unwrap_or_default()
}

/// The name that the editor gave a recovery file.
pub(crate) fn own_name(path: &Path) -> &str {
    name_of(path).trim_start_matches(SEALED)
}

fn replace(old: &Path, folder: &Path, name: &str, content: &[u8]) -> Result<()> {
    if old != folder.join(name) {
        write_durably(folder, name, &[content])?;
        fs::remove_file(old).ok();
    }
    Ok(())
}

impl Drafts {
    /// Moves the recovery files to the draft's folder, encrypted if the draft `is_private`.
    /// Those that cannot be encrypted go where its text is.
    pub(super) fn store_recovery_files(
        &self,
        entry: &LockedDraft,
        draft: &Draft,
        is_private: bool,
        task: &Task,
    ) -> Result<()> {
        for path in entry.recovery_files().iter().filter(|it| !name_of(it).starts_with(SEALED)) {
            let (name, Ok(content)) = (name_of(path), fs::read(path)) else { continue };
            let head = format!("From: {}\n\n", draft.get("From").unwrap_or_default());
            let sealed = if is_private {
                self.sealed(&[head.as_bytes(), &content].concat(), draft, &entry.record, task)?
            } else {
                None
            };
            match sealed {
                Some(sealed) => replace(path, &entry.folder, &format!("{SEALED}{name}"), &sealed)?,
                None if is_private && !entry.record.may_be_in_clear => {
                    replace(path, &entry.make_workplace()?, name, &content)?
                }
                None => replace(path, &entry.folder, name, &content)?,
            }
        }
        Ok(())
    }

    /// Puts the recovery files in the `folder` where the editor is about to work.
    pub(super) fn restore_recovery_files(
        &self,
        entry: &LockedDraft,
        folder: &Path,
        task: &Task,
    ) -> Result<()> {
        for path in entry.recovery_files() {
            let Ok(mut content) = fs::read(&path) else { continue };
            if name_of(&path).starts_with(SEALED) {
                content = split_head(&self.crypto.unseal_draft(content, task)?).1.into();
            }
            replace(&path, folder, own_name(&path), &content)?;
        }
        Ok(())
    }
}
