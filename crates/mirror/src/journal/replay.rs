//! Carrying the journal to the stores.

use std::collections::{HashMap, HashSet};

use topi_model::{ArticleSet, GroupName, NumberSet};
use topi_store::{Action, Filing, JournalEntry, microseconds_now};

use super::Journal;
use crate::filing::{Unfiled, filing_lock};
use crate::{Error, Group, Link, Result, Store, Task};

impl Journal<'_> {
    /// Those of `groups` that have changes waiting, under the names that they have now. A server
    /// would refuse, perhaps for good, a change to a folder that has been renamed.
    fn ready_for_replay(&self, groups: &[Group], task: &Task) -> Result<Vec<Group>> {
        let waiting = Vec::from_iter(groups.iter().filter(|group| group.waiting > 0));
        let mut servers = HashSet::new();
        for group in &waiting {
            servers.insert(group.name.server.clone());
            servers.extend(
                self.mirror.state.filing_targets(group.id)?.into_iter().map(|to| to.server),
            );
        }
        let is_due = |link: &Link| link.is_list_stale() && link.check_reach(task).is_ok();
        let mut servers =
            Vec::from_iter(servers.iter().filter_map(|name| self.mirror.servers.get(name)));
        servers.retain(|it| !it.is_news() && !it.on_request && it.link().is_none_or(is_due));
        // Changes that need no server have had no time to go stale.
        if servers.iter().all(|server| server.link().is_none()) {
            return Ok(waiting.into_iter().cloned().collect());
        }
        for server in servers {
            task.tolerate(&server.name, self.mirror.discover_on(&server, task))?;
        }
        let mut now: HashMap<_, _> =
            self.mirror.groups()?.into_iter().map(|it| (it.id, it)).collect();
        Ok(waiting.iter().filter_map(|group| now.remove(&group.id)).collect())
    }

    /// Carries the changes of `groups` to their stores. Gives the articles whose filing failed
    /// for good.
    pub fn push(&self, groups: &[Group], task: &Task) -> Result<ArticleSet> {
        let (mut failed, mut filed_into) = (ArticleSet::default(), Vec::new());
        let started = microseconds_now();
        for group in &self.ready_for_replay(groups, task)? {
            task.tolerate(&group.name, self.start_waits(std::slice::from_ref(group)))?;
            let replayed = self
                .withdraw_unwanted_expiry(group, task)
                .and_then(|spared| Ok(spared | self.replay(group, &mut filed_into, task)?));
            let numbers = task.tolerate(&group.name, replayed)?.unwrap_or_default();
            failed |= &group.select(numbers);
        }
        for group in &self.passed_on(groups, started)? {
            task.tolerate(&group.name, self.replay(group, &mut filed_into, task))?;
        }
        if !filed_into.is_empty() {
            let mut targets = self.mirror.groups()?;
            targets.retain(|group| filed_into.contains(&group.name));
            self.mirror.take_in(&targets, task)?;
        }
        Ok(failed)
    }

    /// The groups that have been handed a filing of `groups` since the time `since`.
    fn passed_on(&self, groups: &[Group], since: i64) -> Result<Vec<Group>> {
        let labelled = groups.iter().filter(|it| it.waiting > 0 && it.has_labels());
        let servers: HashSet<_> = labelled.map(|group| &group.name.server).collect();
        if servers.is_empty() {
            return Ok(Vec::new());
        }
        let mut handed = Vec::new();
        for group in self.mirror.groups()? {
            if group.waiting > 0
                && servers.contains(&group.name.server)
                && self.mirror.state.journal(group.id)?.iter().any(|entry| entry.made >= since)
            {
                handed.push(group);
            }
        }
        Ok(handed)
    }

    fn replay(
        &self,
        group: &Group,
        filed_into: &mut Vec<GroupName>,
        task: &Task,
    ) -> Result<NumberSet> {
        let _lock = match &group.server.store {
            Store::Network(link) => link
                .check_reach(task)
                .and_then(|()| self.mirror.lock_store(group, &task.control))?,
            Store::Files(files) => {
                self.mirror.local().write_flags(group, &**files, task)?;
                // Filing may wait for a server, so it has a lock of its own, which nobody waits for.
                let Some(lock) = self.mirror.locks.try_for(&filing_lock(group))? else {
                    return Ok(NumberSet::new());
                };
                lock
            }
        };
        let journal = self.mirror.state.journal(group.id)?;
        let (mut unfiled, mut marks_waiting) = (Unfiled::default(), NumberSet::new());
        let belong_together = |a: &JournalEntry, b: &JournalEntry| match (&a.action, &b.action) {
            (Action::Mark(..), Action::Mark(..)) | (Action::Tag(..), Action::Tag(..)) => true,
            (first, second) => {
                first == second
                    && (a.attempt, a.is_expiry) == (b.attempt, b.is_expiry)
                    && a.numbers.max() < b.numbers.min()
            }
        };
        for run in journal.chunk_by(belong_together) {
            // Nothing overtakes what waits, and a deletion counts on the copy before it.
            let is_due = |entry: &&JournalEntry| {
                entry.numbers.is_disjoint(&unfiled.postponed)
                    && (!entry.filing().is_some_and(Filing::deletes)
                        || entry.numbers.is_disjoint(&unfiled.failed))
            };
            let due: Vec<JournalEntry> = run.iter().filter(is_due).cloned().collect();
            let outcome = match (run[0].filing(), group.server.link()) {
                // The filing waits for its server to be configured again, or forgotten.
                (Some(filing), _) if self.mirror.accounts().is_bound_for_orphan(filing) => {
                    for entry in run {
                        unfiled.postponed |= &entry.numbers;
                    }
                    Ok(())
                }
                (Some(filing), _) => self
                    .mirror
                    .filer()
                    .carry_out(group, filing, &due, &mut unfiled, task)
                    .map(|to| filed_into.extend(to.map(|to| to.name))),
                (None, Some(link)) if group.is_writable() => {
                    let is_held_up = |it: &JournalEntry| !it.numbers.is_disjoint(&marks_waiting);
                    let outcome = if run.iter().any(is_held_up) {
                        None
                    } else if matches!(run[0].action, Action::Tag(..)) {
                        Some(self.mirror.store_tags(group, link, run, task))
                    } else {
                        Some(self.mirror.remote().store_marks(group, link, run, task))
                    };
                    if !matches!(outcome, Some(Ok(()))) {
                        for entry in run {
                            marks_waiting |= &entry.numbers;
                        }
                        unfiled.postponed |= &marks_waiting;
                    }
                    outcome.unwrap_or(Ok(()))
                }
                (None, _) => Ok(()),
            };
            if outcome.is_err() {
                for entry in run {
                    unfiled.postponed |= &entry.numbers;
                }
            }
            if let Err(Error::Backend(topi_backends::Error::Renumbered)) = outcome {
                // The next check finds the new numbers, and the journal follows them.
                break;
            }
            task.tolerate(&group.name, outcome)?;
        }
        Ok(unfiled.failed)
    }
}
