//! Keeping the local mirror in step with the stores, in both directions.

mod aside;
mod files;
mod folders;
mod network;

use topi_model::{ArticleSet, GroupName, NumberSet};
use topi_store::{Action, Filing, JournalEntry};

use crate::filing::Undone;
use crate::groups::{by_server, side_by_side};
use crate::server::Store;
use crate::{Client, Error, Group, Result, Task};

fn not_resting(mut groups: Vec<Group>) -> Vec<Group> {
    groups.retain(|group| {
        let writer = group.files().and_then(|files| files.writer());
        group.waiting == 0 || writer.is_none_or(|writer| !writer.is_resting(&group.name.name))
    });
    groups
}

impl Client {
    /// Carries the journal to the stores, takes in their changes, and gives the groups as they
    /// then are. One that fails is noted and stays as it was.
    pub fn refresh(&self, groups: &[Group], task: &Task) -> Result<Vec<Group>> {
        self.push_groups(&not_resting(self.reload(groups)?), task)?;
        self.take_in(groups, task)?;
        // A group that was renumbered has a new id, and its journal waited for that.
        let now = self.reload(groups)?;
        let renumbered: Vec<Group> = now
            .iter()
            .zip(groups)
            .filter(|(now, before)| now.id != before.id && now.waiting > 0)
            .map(|(now, _)| now.clone())
            .collect();
        if renumbered.is_empty() {
            Ok(now)
        } else {
            self.refresh(&renumbered, task).and_then(|_| self.reload(groups))
        }
    }

    fn take_in(&self, groups: &[Group], task: &Task) -> Result<()> {
        let taken = side_by_side(by_server(groups), |groups| {
            if let Some(link) = groups[0].server.link() {
                return task
                    .tolerate(&groups[0].name.server, self.check_server(link, &groups, task))
                    .map(drop);
            }
            self.maybe_changed(&groups, &task.control)?.into_iter().try_for_each(|group| {
                task.control.check()?;
                group.files().map_or(Ok(()), |files| {
                    task.tolerate(&group.name, self.take_changes(group, files, &task.control))
                        .map(drop)
                })
            })
        });
        taken?;
        self.give_awaited_marks(groups, task)
    }

    /// [`Self::discover`], then [`Self::refresh`] for every group that is checked.
    pub fn refresh_all(&self, task: &Task) -> Result<Vec<Group>> {
        self.discover(task)?;
        let (alive, dead): (Vec<_>, Vec<_>) =
            self.groups()?.into_iter().partition(|group| self.is_checked(group));
        self.push_groups(&not_resting(dead), task)?;
        self.refresh(&alive, task)
    }

    /// Carries every waiting change to its store.
    pub fn push(&self, task: &Task) -> Result<()> {
        self.push_groups(&self.groups()?, task).map(drop)
    }

    /// The same for those who push all the time. Changes to a large file that has just been
    /// rewritten wait for more to gather.
    pub fn push_unhurried(&self, task: &Task) -> Result<()> {
        self.push_groups(&not_resting(self.groups()?), task).map(drop)
    }

    /// Gives the articles whose filing failed for good.
    pub(crate) fn push_groups(&self, groups: &[Group], task: &Task) -> Result<ArticleSet> {
        let (mut failed, mut filed_into) = (ArticleSet::default(), Vec::new());
        for group in &self.ready_for_replay(groups, task)? {
            task.tolerate(&group.name, self.time_waits(std::slice::from_ref(group)))?;
            let replayed = self
                .spare_wanted(group, task)
                .and_then(|spared| Ok(spared | self.replay(group, &mut filed_into, task)?));
            let numbers = task.tolerate(&group.name, replayed)?.unwrap_or_default();
            failed |= &group.select(numbers);
        }
        if !filed_into.is_empty() {
            self.take_in(
                &self
                    .groups()?
                    .into_iter()
                    .filter(|group| filed_into.contains(&group.name))
                    .collect::<Vec<_>>(),
                task,
            )?;
        }
        Ok(failed)
    }

    fn replay(
        &self,
        group: &Group,
        filed_into: &mut Vec<GroupName>,
        task: &Task,
    ) -> Result<NumberSet> {
        let _lock = match &group.server.store {
            Store::Network(link) => {
                link.check_reach(task).and_then(|()| self.lock_store(group, &task.control))?
            }
            Store::Files(files) => {
                self.write_flags(group, &**files, task)?;
                // Filing may wait for a server, so it has a lock of its own, which nobody waits for.
                let Some(lock) = self.try_lock(&crate::filing::filing_lock(group))? else {
                    return Ok(NumberSet::new());
                };
                lock
            }
        };
        let journal = self.state.journal(group.id)?;
        let (mut undone, mut marks_waiting) = (Undone::default(), NumberSet::new());
        let belong_together = |a: &JournalEntry, b: &JournalEntry| match (&a.action, &b.action) {
            (Action::Mark(..), Action::Mark(..)) => true,
            (first, second) => {
                first == second
                    && (a.attempt, a.is_expiry) == (b.attempt, b.is_expiry)
                    && a.numbers.max() < b.numbers.min()
            }
        };
        for run in journal.chunk_by(belong_together) {
            // Nothing overtakes what waits, and a deletion counts on the copy before it.
            let is_due = |entry: &&JournalEntry| {
                entry.numbers.is_disjoint(&undone.postponed)
                    && (!entry.filing().is_some_and(Filing::deletes)
                        || entry.numbers.is_disjoint(&undone.failed))
            };
            let due: Vec<JournalEntry> = run.iter().filter(is_due).cloned().collect();
            let outcome = match (run[0].filing(), group.server.link()) {
                // It waits for the server to be configured again, or forgotten.
                (Some(filing), _) if self.is_bound_for_orphan(filing) => {
                    run.iter().for_each(|entry| undone.postponed |= &entry.numbers);
                    Ok(())
                }
                (Some(filing), _) => self
                    .carry_out(group, filing, &due, &mut undone, task)
                    .map(|to| filed_into.extend(to.map(|to| to.name))),
                (None, Some(link)) if group.is_writable() => {
                    let is_held_up = |it: &JournalEntry| !it.numbers.is_disjoint(&marks_waiting);
                    let outcome = match run.iter().any(is_held_up) {
                        true => None,
                        false => Some(self.store_marks(group, link, run, task)),
                    };
                    if !matches!(outcome, Some(Ok(()))) {
                        run.iter().for_each(|entry| marks_waiting |= &entry.numbers);
                        undone.postponed |= &marks_waiting;
                    }
                    outcome.unwrap_or(Ok(()))
                }
                (None, _) => Ok(()),
            };
            if outcome.is_err() {
                run.iter().for_each(|entry| undone.postponed |= &entry.numbers);
            }
            if let Err(Error::Backend(topi_backends::Error::Renumbered)) = outcome {
                // The next check finds the new numbers, and the journal follows them.
                break;
            }
            task.tolerate(&group.name, outcome)?;
        }
        Ok(undone.failed)
    }
}
