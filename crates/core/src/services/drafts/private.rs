//! Keeping off the disk what is to be encrypted.
//!
//! Such a draft is stored encrypted to its author. Its clear text is only ever in its *workplace*,
//! a private folder in memory: while the editor has it, and for as long as it cannot be encrypted.

use std::fs;

use topi_compose::Draft;
use topi_crypto::{Method, is_sealed_draft};
use topi_mirror::{Error, Result, Task};
use topi_model::mail::charset::decode_saved;

use super::recovery::remove_backups;
use super::{Drafts, Writing, edited_text};
use crate::services::draft_store::{
    EDITED, LockedDraft, MESSAGE, Record, is_to_be_encrypted, placeholder, write_durably,
};

impl Drafts {
    /// A subject that may have come encrypted stays so, whatever the settings say.
    pub(crate) fn hides_subject(&self, record: &Record) -> bool {
        self.crypto_settings.hide_subject || record.is_secret
    }

    /// Encrypts `bytes` to the sender: by the draft's own method if possible, else by the other.
    /// `None` if there is no key, or GnuPG fails in another way.
    pub(super) fn sealed(
        &self,
        bytes: &[u8],
        draft: &Draft,
        record: &Record,
        task: &Task,
    ) -> Result<Option<Vec<u8>>> {
        let usual = self.crypto_settings.method;
        let chosen = draft.protection(usual).ok().flatten().map_or(usual, |how| how.method);
        let other = if chosen == Method::Smime { Method::PgpMime } else { Method::Smime };
        let seal =
            |method| self.crypto.seal_draft(bytes, method, self.hides_subject(record), task).ok();
        let sealed = seal(chosen).or_else(|| seal(other));
        task.control.check()?;
        Ok(sealed)
    }

    /// Writes the message of a private draft. Gives whether its subject is kept off the disk.
    pub(super) fn write_private(&self, writing: &Writing, task: &Task) -> Result<bool> {
        let (Writing { draft, entry, .. }, bytes) = (writing, writing.draft.to_bytes());
        match self.sealed(&bytes, draft, &entry.record, task)? {
            Some(sealed) => {
                entry.write_message(&sealed)?;
                Ok(self.hides_subject(&entry.record))
            }
            None if entry.record.may_be_in_clear => entry.write_message(&bytes).map(|()| false),
            None => {
                write_durably(&entry.make_workplace()?, MESSAGE, &[&bytes])?;
                // An older version that is encrypted is better than none.
                if !entry.read(MESSAGE).is_ok_and(|older| is_sealed_draft(&older)) {
                    entry.write(MESSAGE, &[placeholder(draft).as_bytes()])?;
                }
                Ok(true)
            }
        }
    }

    /// Encrypts what the editor had of a private text when topi last ended.
    pub(crate) fn rescue(&self, entry: &mut LockedDraft, task: &Task) -> Result<()> {
        if let Some(place) = entry.record.workplace.take() {
            entry.link_workplace(&place)?;
            entry.save_record()?;
        }
        let Some(folder) = entry.folders().into_iter().find(|it| edited_text(it).is_some()) else {
            entry.remove_empty_workplace();
            return Ok(());
        };
        let Some(bytes) = edited_text(&folder).filter(|it| !is_sealed_draft(it)) else {
            return Ok(());
        };
        let draft = Draft::parse(&decode_saved(&bytes));
        if folder != entry.folder {
            let Some(sealed) = self.sealed(&bytes, &draft, &entry.record, task)? else {
                return Ok(());
            };
            entry.write(EDITED, &[&sealed])?;
            fs::remove_file(folder.join(EDITED)).ok();
            self.store_recovery_files(entry, &draft, true, task)?;
            remove_backups(&folder);
            entry.remove_empty_workplace();
        } else if is_to_be_encrypted(&draft) && !entry.record.is_finished {
            // It was begun in clear, and its Secure line was typed in the editor.
            let held = Draft::from_bytes(entry.read_message()?).held;
            entry.record.steps.clear();
            let draft = Draft { held, ..draft };
            self.store(&Writing { draft, remark: None, entry: entry.clone() }, task)?;
            entry.record = self.own_servers.draft_store().record(&entry.id).ok_or(Error::Bug)?;
        }
        Ok(())
    }
}
