//! Carrying out the journal's copies, moves and deletions.
//!
//! An original goes only once its copy is confirmed and it is known to be the article that the
//! user chose. This is the one place where articles leave their stores.

use std::collections::HashMap;

use topi_backends::FolderKind;
use topi_model::text::counted;
use topi_model::{ArticleId, Mark, MarkChange, MarkSet, Number, NumberSet, Overview};
use topi_store::{Arrival, Filing, FilingOutcome, JournalEntry, TrashRecord};
use topi_system::Temporary;

use super::awaiting::at_risk;
use super::likeness::likeness;
use super::{Filer, FilingError, real_id};
use crate::{Error, Group, Link, Result, Store, Task};

const BATCH: usize = 500;

pub(super) fn number_of(entry: &JournalEntry) -> Number {
    entry.numbers.min().unwrap_or_default()
}

fn numbers_of(entries: &[JournalEntry]) -> NumberSet {
    entries.iter().map(number_of).collect()
}

/// An article that its server fails to give waits, and the others go on.
fn postpone_unfetched(
    group: &Group,
    fetched: Result<()>,
    postponed: &mut NumberSet,
    task: &Task,
) -> Result<()> {
    let Err(Error::Backend(error @ topi_backends::Error::Unfetched { numbers, .. })) = &fetched
    else {
        return fetched;
    };
    task.note(&group.name, error);
    *postponed |= numbers;
    Ok(())
}

/// The articles of one group whose filing has not been done. What counts on it must not be either.
#[derive(Default)]
pub(crate) struct Unfiled {
    /// Taken out of the journal.
    pub failed: NumberSet,
    /// Still in the journal.
    pub postponed: NumberSet,
}

impl Group {
    /// Whether articles can be taken out, as far as can be told without trying.
    pub fn can_lose_articles(&self) -> bool {
        let writer = self.files().and_then(|files| files.writer());
        writer.is_none_or(|writer| writer.can_remove_from(&self.name.name))
    }
}

impl Filer<'_> {
    /// Those of an article's marks that its copy in `to` gets.
    pub(crate) fn carried_marks(&self, marks: MarkSet, to: &Group) -> MarkSet {
        let carried =
            (marks & MarkSet::SETTABLE) - MarkSet::of(&[Mark::Download, Mark::Persistent]);
        if to.is_trash() {
            // With these, expiry or another client would soon remove it from there.
            return carried - MarkSet::of(&[Mark::Expirable, Mark::Deleted]);
        }
        if self.mirror.policy.is_expirable_in(marks, to) {
            carried | Mark::Expirable.into()
        } else {
            carried - Mark::Expirable.into()
        }
    }

    /// Carries out `entries` but for those that it adds to `undone`, and gives the group that they
    /// went to. If this fails, the rest still wait in the journal.
    pub(crate) fn carry_out(
        &self,
        from: &Group,
        filing: &Filing,
        entries: &[JournalEntry],
        unfiled: &mut Unfiled,
        task: &Task,
    ) -> Result<Option<Group>> {
        let mut to = None;
        for (batch, done) in entries.chunks(BATCH).zip((0..).step_by(BATCH)) {
            task.control.step("Filing", done, entries.len() as u64)?;
            let mut left = batch.to_vec();
            let mut carry = || {
                self.check(&from.select(numbers_of(batch)), filing)?;
                to = match filing {
                    Filing::Delete => {
                        Some(self.mirror.trash().for_group(from, batch[0].is_expiry, task)?)
                    }
                    Filing::FileAway(name) => Some(self.mirror.ensure_group(name, task)?),
                    _ => self.target(filing)?,
                };
                let postponed = &mut unfiled.postponed;
                match self.carry_batch(from, filing, to.as_ref(), &mut left, postponed, task) {
                    // A full account may be the very reason for deleting.
                    Err(Error::Backend(topi_backends::Error::OverQuota(_)))
                        if *filing == Filing::Delete =>
                    {
                        to = Some(self.mirror.trash().own(task)?);
                        self.carry_batch(from, filing, to.as_ref(), &mut left, postponed, task)
                    }
                    outcome => outcome,
                }
            };
            let outcome = carry();
            left.retain(|entry| entry.numbers.is_disjoint(&unfiled.postponed));
            match outcome {
                Err(error) if error.is_temporary() => return Err(error),
                Err(error) => {
                    let articles = counted(left.len() as u64, "article");
                    let place = if left.len() == 1 { "it was" } else { "they were" };
                    task.note(&from.name, format!("{error}; {articles} left where {place}"))
                }
                Ok(()) => {}
            }
            unfiled.failed |= numbers_of(&left);
            self.mirror.state.settle_filing(from.id, &left, FilingOutcome::Abandoned)?;
        }
        Ok(to)
    }

    /// Takes out of `left` the entries that it settles as done.
    fn carry_batch(
        &self,
        from: &Group,
        filing: &Filing,
        to: Option<&Group>,
        left: &mut Vec<JournalEntry>,
        postponed: &mut NumberSet,
        task: &Task,
    ) -> Result<()> {
        if let Some(link) = to.and_then(|to| to.server.link()) {
            link.check_reach(task)?;
        }
        // Otherwise each try at a move would leave one more copy.
        if filing.removes() && to.is_some() && !from.can_lose_articles() {
            return Err(FilingError::Unchangeable.into());
        }
        let mut originals = self.identify(from, left, postponed, task)?;
        left.retain(|entry| entry.numbers.is_disjoint(postponed));
        let in_store: NumberSet = originals.keys().copied().collect();
        let held = self.mirror.state.marks(from.id)?.get(Mark::Held).clone();
        if to.is_some() {
            // The server has dropped these, but the copies held here can still be filed.
            let outlived = from.select((numbers_of(left) & &held) - &in_store);
            originals.extend(self.mirror.map_overviews(&outlived, task, |id, it| (id.number, it))?);
        }
        let is_gone = |it: &&JournalEntry| {
            !originals.contains_key(&number_of(it)) && !it.is_expiry && it.attempt.is_none()
        };
        let gone = left.iter().filter(is_gone).map(number_of).collect();
        let passed_on = self.pass_on(from, gone, filing, task)?;
        let (mut settled, mut due) = (Vec::new(), Vec::new());
        for entry in left.iter().cloned() {
            let number = number_of(&entry);
            match originals.get(&number) {
                Some(overview) if from.is_remote() && real_id(overview) != entry.message_id => {
                    let problem = "is no longer the one you chose, so it was left alone";
                    task.note(&from.name, format!("article {number} {problem}"));
                    self.mirror.cache.forget(from.id, &entry.numbers)?;
                }
                Some(_) => due.push(entry),
                None if passed_on.contains(number) => settled.push(entry),
                None if !filing.deletes() && entry.attempt.is_none() => {
                    let problem = "has gone meanwhile, so it was not filed";
                    task.note(&from.name, format!("article {number} {problem}"));
                }
                None => settled.push(entry),
            }
        }
        // All Mail shows whatever has a label, so a move from there to one is a copy.
        let stays = filing.removes()
            && to.is_some_and(|to| to.name.server == from.name.server && !to.is_discarded())
            && self.folder_kind(from, task)? == FolderKind::AllMail;
        let removes = filing.removes() && !stays;
        let mut finish = |entries: &[JournalEntry]| {
            left.retain(|entry| !entries.contains(entry));
            self.mirror.state.settle_filing(
                from.id,
                entries,
                if stays { FilingOutcome::Abandoned } else { FilingOutcome::Done },
            )?;
            if removes {
                self.mirror.held().remove(from.id, &(numbers_of(entries) & &held))
            } else {
                Ok(())
            }
        };
        finish(&settled)?;
        if due.is_empty() {
            return Ok(());
        }
        let Some(to) = to else {
            self.remove(from, &numbers_of(&due), None, task)?;
            return finish(&due);
        };
        self.prepare_arrival(from, to, &due, &originals, task)?;
        let mut copied = self.take_already_copied(from, to, &mut due, &originals, task)?;
        let server = from.server.link().filter(|_| from.name.server == to.name.server);
        let (inside, across): (Vec<_>, Vec<_>) = due
            .into_iter()
            .partition(|entry| server.is_some() && in_store.contains(number_of(entry)));
        if !inside.is_empty()
            && let Some(link) = server
        {
            self.transfer(link, from, to, &numbers_of(&inside), removes, task)?;
            finish(&inside)?;
        }
        copied.append(&mut self.copy_across(from, to, across, postponed, task)?);
        let copied_from_store = numbers_of(&copied) & &in_store;
        if removes && !copied_from_store.is_empty() {
            self.remove(from, &copied_from_store, Some(to), task).map_err(|error| {
                if error.is_temporary() {
                    return error;
                }
                Error::from(FilingError::OriginalsRemain {
                    to: to.name.clone(),
                    source: Box::new(error),
                })
            })?;
        }
        finish(&copied)
    }

    /// Writes down, before any copy is made, what is needed once the originals have gone: where
    /// the copies will be, what their store may drop, and in a trash where they came from.
    fn prepare_arrival(
        &self,
        from: &Group,
        to: &Group,
        due: &[JournalEntry],
        originals: &HashMap<Number, Overview>,
        task: &Task,
    ) -> Result<()> {
        let first = due[0].attempt.map_or_else(|| self.next_number(to, task), Ok)?;
        let (marks, keywords) =
            (self.mirror.state.marks(from.id)?, self.mirror.state.keywords(from.id)?);
        // A message that stays on a server with labels has the tags that the server then gives it.
        let is_relabelled = from.has_labels() && from.name.server == to.name.server;
        let labels = if is_relabelled {
            self.mirror.state.reported(from.id)?.tags
        } else {
            Default::default()
        };
        let mut other_labels = if is_relabelled && to.is_trash() {
            self.mirror.labels().others_of(from, &numbers_of(due))?
        } else {
            Default::default()
        };
        let (mut awaited, mut records) = (Vec::new(), Vec::new());
        for entry in due {
            let number = number_of(entry);
            let likeness = likeness(&originals[&number]);
            let arrival = Arrival { first, likeness, made: entry.made };
            let own = marks.of(number) & MarkSet::SETTABLE;
            let carried = self.carried_marks(own, to);
            let mut tags = keywords.tags_of(number);
            tags.retain(|&tag| !labels.get(tag).is_some_and(|numbers| numbers.contains(number)));
            awaited.extend(at_risk(to, arrival, carried, &tags));
            if to.is_trash() {
                // An article that returns from expiry is wanted.
                let spent = if entry.is_expiry { Mark::Expirable.into() } else { MarkSet::NONE };
                let (origin, marks) = (from.name.clone(), own - carried - spent);
                let labels = other_labels.remove(&number).unwrap_or_default();
                records.push(TrashRecord { arrival, origin, number: Some(number), marks, labels });
            }
        }
        // A later try may go to another trash than the first.
        if to.is_trash() {
            self.mirror.state.note_trashed(&to.name, &records)?;
        }
        if due[0].attempt.is_none() {
            self.mirror.state.await_marks(&to.name, &awaited)?;
            self.mirror.state.note_attempt(due, first)?;
        }
        Ok(())
    }

    /// Copies or moves within one server. The server copies every flag, so those that are not to
    /// go along are taken off for the moment.
    fn transfer(
        &self,
        link: &Link,
        from: &Group,
        to: &Group,
        numbers: &NumberSet,
        removes: bool,
        task: &Task,
    ) -> Result<()> {
        let marks = self.mirror.state.marks(from.id)?;
        let staying = [Mark::Expirable, Mark::Deleted].into_iter().filter_map(|mark| {
            let numbers = marks.get(mark) & numbers;
            (!numbers.is_empty() && !self.carried_marks(mark.into(), to).has(mark))
                .then_some(MarkChange { group: from.id, numbers, mark, on: false })
        });
        let off = Vec::from_iter(staying);
        let store = |changes: &[MarkChange]| match changes {
            [] => Ok(()),
            _ => link
                .marks(task, |server, control| {
                    server.store_marks(from.on_server(), changes, control)
                })
                .map(drop),
        };
        store(&off)?;
        let outcome = link.filing(task, |server, control| {
            server.transfer(from.on_server(), numbers, &to.name.name, removes, control)
        });
        if !removes || outcome.is_err() {
            // If this fails too, mail is kept that was to go.
            store(&Vec::from_iter(off.iter().map(MarkChange::inverse))).ok();
        }
        outcome
    }

    pub fn folder_kind(&self, group: &Group, task: &Task) -> Result<FolderKind> {
        let Some(link) = group.server.link() else { return Ok(FolderKind::Plain) };
        link.filing(task, |server, control| server.folder_kind(&group.name.name, control))
    }

    /// What the store itself says these articles are. Those that it will not tell of are postponed.
    fn identify(
        &self,
        group: &Group,
        entries: &[JournalEntry],
        postponed: &mut NumberSet,
        task: &Task,
    ) -> Result<HashMap<Number, Overview>> {
        let numbers = numbers_of(entries);
        let mut found = match group.server.link() {
            Some(link) => {
                let mut found = Vec::new();
                let fetched = link.call(task, |remote, control| {
                    remote.overviews(group.on_server(), &numbers, control, &mut |number, it| {
                        found.push((ArticleId::new(group.id, number), it));
                        Ok(())
                    })
                });
                postpone_unfetched(group, fetched, postponed, task)?;
                found
            }
            None => self.mirror.overviews(&group.select(numbers), task)?,
        };
        // A try that was cut off may have removed originals whose overviews are still cached.
        let is_retry = entries.iter().any(|entry| entry.attempt.is_some());
        if is_retry && let Some(files) = group.files() {
            self.mirror.local().take_changes(group, files, &task.control)?;
            let present = self.mirror.state.reported(group.id)?.present;
            found.retain(|(id, _)| present.contains(id.number));
        }
        Ok(found.into_iter().map(|(id, overview)| (id.number, overview)).collect())
    }

    /// Reads each article and adds it to `to`. Gives those whose copies are safe.
    fn copy_across(
        &self,
        from: &Group,
        to: &Group,
        entries: Vec<JournalEntry>,
        postponed: &mut NumberSet,
        task: &Task,
    ) -> Result<Vec<JournalEntry>> {
        let (marks, keywords) =
            (self.mirror.state.marks(from.id)?, self.mirror.state.keywords(from.id)?);
        let (mut copied, mut own_marks) = (Vec::new(), Vec::new());
        for entry in entries {
            task.control.check()?;
            let number = number_of(&entry);
            let carried = self.carried_marks(marks.of(number), to);
            let added = self.mirror.stored(from, number, task).and_then(|stored| {
                self.add_to_store(to, &stored, carried, &keywords.tags_of(number), task)
            });
            match added {
                Ok(added) => {
                    own_marks.extend(added);
                    copied.push(entry);
                }
                Err(error) if error.is_temporary() => {
                    postpone_unfetched(from, Err(error), postponed, task)?
                }
                Err(error) => task
                    .note(&from.name, format!("{error}; article {number} was left where it was")),
            }
        }
        self.finish_adding(to, own_marks)?;
        Ok(copied)
    }

    /// Takes out of `group` articles that are safe in `copies`, or else deletes them for good.
    fn remove(
        &self,
        group: &Group,
        numbers: &NumberSet,
        copies: Option<&Group>,
        task: &Task,
    ) -> Result<()> {
        let files = match &group.server.store {
            Store::Network(link) => {
                let (folder, kind) = (group.on_server(), self.folder_kind(group, task)?);
                // Nothing less takes an article out of All Mail.
                let destroys = copies.is_none() || kind == FolderKind::AllMail;
                if destroys && copies.is_some_and(|to| to.name.server == group.name.server) {
                    // The copy in Trash or Spam is the same message, and has left All Mail by now.
                    return Ok(());
                }
                return link.filing(task, |server, control| {
                    if destroys {
                        server.destroy(folder, numbers, control)
                    } else {
                        server.remove(folder, numbers, control)
                    }
                });
            }
            Store::Files(files) => &**files,
        };
        let writer = files.writer().ok_or_else(|| Error::ReadOnly(group.name.clone()))?;
        for number in numbers {
            match self
                .mirror
                .local()
                .at_place(group, files, number, |place| writer.remove(&group.name.name, place))
            {
                Err(Error::NoArticle(..)) => {}
                removed => removed?,
            }
        }
        Ok(writer.flush(&group.name.name)?)
    }
}
