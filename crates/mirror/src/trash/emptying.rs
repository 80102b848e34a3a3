//! What leaves topi's own trash with time. An account's Trash is its server's to empty.

use topi_model::NumberSet;
use topi_store::{Filing, microseconds_now};

use super::{Trash, own_name};
use crate::{Result, Task};

const DAY: i64 = 24 * 60 * 60;
const KEPT_DAYS: i64 = 30;
/// The day on which stale records were last looked for.
const NOTE: &str = "trash tidied";

impl Trash<'_> {
    /// Deletes for good what has been in topi's own trash for [`KEPT_DAYS`].
    pub fn empty_old(self, task: &Task) -> Result<()> {
        let mirror = self.mirror;
        let today = microseconds_now() / 1_000_000;
        let cutoff = today - KEPT_DAYS * DAY;
        if let Some(own) = mirror.find_group(&own_name())? {
            let own = mirror.refresh(&[own], task)?.remove(0);
            // By the time that topi first saw it here, which no file's date can bring forward.
            mirror.state.set_waiting(own.id, &own.marks.present)?;
            let old = mirror.state.waiting_since(own.id, cutoff)? & &own.marks.present;
            if !old.is_empty() {
                mirror.filer().file(&own.select(old), &Filing::Purge, task)?;
            }
        }
        let day = (today / DAY).to_string();
        if mirror.state.note(NOTE)?.as_ref() != Some(&day) {
            self.forget_stale(cutoff * 1_000_000, task)?;
            mirror.state.set_note(NOTE, &day)?;
        }
        Ok(())
    }

    /// Drops the records from before `made` whose articles have left their trash.
    fn forget_stale(self, made: i64, task: &Task) -> Result<()> {
        let state = &self.mirror.state;
        state.forget_awaited_before(made)?;
        for trash in self.groups()?.iter().filter(|trash| trash.has_been_listed()) {
            if state.trash_records(&trash.name)?.iter().all(|(_, it)| it.arrival.made >= made) {
                continue;
            }
            let (read, is_whole) = task.watching(|task| self.read(trash, &NumberSet::new(), task));
            let stale =
                read?.stale.into_iter().filter(|(_, it)| is_whole && it.arrival.made < made);
            state.forget_trashed(&Vec::from_iter(stale.map(|(id, _)| id)))?;
        }
        Ok(())
    }
}
