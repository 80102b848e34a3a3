//! Carrying out the journal's copies, moves and deletions.
//!
//! An original goes only once its copy is confirmed and it is known to be the article that the
//! user chose. A try that was cut off is looked for in the target before it is made again.

use std::collections::HashMap;

use topi_model::text::counted;
use topi_model::{ArticleId, Mark, MarkEdit, MarkSet, Number, NumberSet, Overview};
use topi_store::{Filing, JournalEntry};

use super::{is_passing, real_id};
use crate::delivery::has_same_body;
use crate::server::Store;
use crate::{Client, Error, Group, Result, Task};

const BATCH: usize = 500;

fn number_of(entry: &JournalEntry) -> Number {
    entry.numbers.min().unwrap_or_default()
}

fn numbers_of(entries: &[JournalEntry]) -> NumberSet {
    entries.iter().map(number_of).collect()
}

impl Client {
    /// Those of an article's marks that its copy in `to` gets.
    fn carried_marks(&self, marks: MarkSet, to: &Group) -> MarkSet {
        let carried =
            (marks & MarkSet::SETTABLE) - MarkSet::of(&[Mark::Download, Mark::Persistent]);
        let is_done_with = marks.has(Mark::Read) && !marks.is_kept();
        match self.auto_expires(to) {
            true if is_done_with && self.config.expiry.mark_moved_expirable => {
                carried | Mark::Expirable.into()
            }
            true => carried,
            false => carried - Mark::Expirable.into(),
        }
    }

    /// Settles each of `entries`, adding to `failed` those that cannot be done. If this fails,
    /// the rest still wait in the journal.
    pub(crate) fn carry_out(
        &self,
        from: &Group,
        filing: &Filing,
        entries: &[JournalEntry],
        failed: &mut NumberSet,
        task: &Task,
    ) -> Result<()> {
        for (batch, done) in entries.chunks(BATCH).zip((0..).step_by(BATCH)) {
            task.control.step("Filing", done, entries.len() as u64)?;
            let mut left = batch.to_vec();
            let outcome = self
                .check_filing(&from.select(numbers_of(batch)), filing)
                .and_then(|()| self.carry_batch(from, filing, &mut left, task));
            match outcome {
                Err(error) if is_passing(&error) => return Err(error),
                Err(error) => {
                    let articles = counted(left.len() as u64, "article");
                    let place = if left.len() == 1 { "it was" } else { "they were" };
                    task.note(&from.name, format!("{error}; {articles} left where {place}"))
                }
                Ok(()) => {}
            }
            *failed |= numbers_of(&left);
            self.state.settle_filing(from.id, &left, false)?;
        }
        Ok(())
    }

    /// Takes out of `left` the entries that it settles as done.
    fn carry_batch(
        &self,
        from: &Group,
        filing: &Filing,
        left: &mut Vec<JournalEntry>,
        task: &Task,
    ) -> Result<()> {
        let to = self.target(filing)?;
        to.iter().filter_map(|to| to.server.link()).try_for_each(|link| link.check_reach(task))?;
        // Otherwise each try at a move would leave one more copy.
        let writer = from.files().and_then(|files| files.writer());
        if matches!(filing, Filing::Move(_))
            && writer.is_some_and(|it| !it.can_remove_from(&from.name.name))
        {
            return Err(Error::Failed("its files cannot be changed".into()));
        }
        let there = self.identify(from, left, task)?;
        let held = self.state.marks(from.id)?.get(Mark::Held).clone();
        let (mut settled, mut due) = (Vec::new(), Vec::new());
        for entry in left.iter().cloned() {
            match there.get(&number_of(&entry)) {
                Some(overview) if from.is_remote() && real_id(overview) != entry.message_id => {
                    task.note(
                        &from.name,
                        format!(
                            "article {} is no longer the one you chose, so it was left alone",
                            number_of(&entry)
                        ),
                    );
                    self.cache.forget(from.id, &entry.numbers)?;
                }
                Some(_) => due.push(entry),
                // The server has dropped it, but the copy held here can still be filed.
                None if to.is_some()
                    && entry.attempt.is_none()
                    && held.contains(number_of(&entry)) =>
                {
                    due.push(entry)
                }
                None if to.is_some() && entry.attempt.is_none() => {
                    task.note(
                        &from.name,
                        format!(
                            "article {} has gone meanwhile, so it was not filed",
                            number_of(&entry)
                        ),
                    );
                }
                None => settled.push(entry),
            }
        }
        let mut finish = |entries: &[JournalEntry]| {
            left.retain(|entry| !entries.contains(entry));
            self.state.settle_filing(from.id, entries, true)?;
            if filing.removes() {
                self.drop_held(from.id, &(numbers_of(entries) & &held))
            } else {
                Ok(())
            }
        };
        finish(&settled)?;
        let mut copied = Vec::new();
        match to.filter(|_| !due.is_empty()) {
            None => {
                self.keep_deleted(from, &numbers_of(&due), task)?;
                copied = due;
            }
            Some(to) => {
                copied.append(&mut self.take_already_copied(from, &to, &mut due, &there, task)?);
                let server = from.server.link().filter(|_| from.name.server == to.name.server);
                let (inside, across): (Vec<_>, Vec<_>) = due
                    .into_iter()
                    .partition(|entry| server.is_some() && there.contains_key(&number_of(entry)));
                if let Some(link) = server.filter(|_| !inside.is_empty()) {
                    link.mail(task, |server, control| {
                        server.transfer(
                            from.on_server(),
                            &numbers_of(&inside),
                            &to.name.name,
                            filing.removes(),
                            control,
                        )
                    })?;
                    finish(&inside)?;
                }
                copied.append(&mut self.copy_across(from, &to, across, task)?);
            }
        }
        if filing.removes() && !copied.is_empty() {
            self.remove(from, &numbers_of(&copied), task).map_err(|error| {
                match filing.target() {
                    Some(to) if !is_passing(&error) => {
                        Error::Failed(format!("{error}; the copies in {to} stay"))
                    }
                    _ => error,
                }
            })?;
        }
        finish(&copied)
    }

    /// What the store itself says these articles are.
    fn identify(
        &self,
        group: &Group,
        entries: &[JournalEntry],
        task: &Task,
    ) -> Result<HashMap<Number, Overview>> {
        let numbers = numbers_of(entries);
        let mut found = match group.server.link() {
            Some(link) => self.fetch_overviews(group, link, &numbers, task)?,
            None => self.overviews(&group.select(numbers), task)?,
        };
        // A try that was cut off may have removed originals whose overviews are still cached.
        let is_retry = entries.iter().any(|entry| entry.attempt.is_some());
        if let Some(files) = group.files().filter(|_| is_retry) {
            self.take_changes(group, files, &task.control)?;
            let present = self.state.reported(group.id)?.present;
            found.retain(|(id, _)| present.contains(id.number));
        }
        Ok(found.into_iter().map(|(id, overview)| (id.number, overview)).collect())
    }

    /// Notes that a try begins; or if one was made before, takes out of `due` what it copied.
    fn take_already_copied(
        &self,
        from: &Group,
        to: &Group,
        due: &mut Vec<JournalEntry>,
        there: &HashMap<Number, Overview>,
        task: &Task,
    ) -> Result<Vec<JournalEntry>> {
        // Each with its id, if it is in files.
        let mut arrivals: Vec<(Option<ArticleId>, Overview)> =
            match (&to.server.store, due[0].attempt) {
                (Store::Network(link), Some(first)) => {
                    let arrivals = link.mail(task, |server, control| {
                        server.arrivals(&to.name.name, first, control)
                    })?;
                    arrivals.into_iter().map(|overview| (None, overview)).collect()
                }
                (Store::Network(link), None) => {
                    self.state.note_attempt(
                        due,
                        link.mail(task, |server, control| {
                            server.next_number(&to.name.name, control)
                        })?,
                    )?;
                    Vec::new()
                }
                (Store::Files(files), attempt) => {
                    self.take_changes(to, &**files, &task.control)?;
                    let present = self.state.reported(to.id)?.present;
                    let first = attempt.unwrap_or(present.max().unwrap_or(0) + 1);
                    self.state.note_attempt(due, first)?;
                    self.overviews(&to.select(present.range(first..).collect()), task)?
                        .into_iter()
                        .map(|(id, overview)| (Some(id), overview))
                        .collect()
                }
            };
        // Without a Message-ID nothing is certain, and a second copy is better than none.
        let likeness = |overview: &Overview| {
            Some((overview.copy_key()?, overview.subject().to_owned(), overview.date))
        };
        // A try that was cut off while it appended to a file has left only a message's start.
        let is_whole = |copy, original| match self.stored(to, copy, task) {
            Ok(copy) => self
                .stored(from, original, task)
                .is_ok_and(|original| has_same_body(&copy.bytes, &original.bytes)),
            Err(_) => false,
        };
        let (marks, of_copies) = (self.state.marks(from.id)?, self.state.marks(to.id)?);
        let mut changes = Vec::new();
        let has_arrived = |entry: &mut JournalEntry| {
            let wanted = there.get(&number_of(entry)).and_then(likeness);
            let found = arrivals.iter().position(|(copy, arrival)| {
                wanted.is_some()
                    && likeness(arrival) == wanted
                    && copy.is_none_or(|copy| is_whole(copy.number, number_of(entry)))
            });
            let Some((copy, _)) = found.map(|index| arrivals.swap_remove(index)) else {
                return false;
            };
            // The try may have ended before the copy got all its marks.
            if let Some(copy) = copy {
                let add = self.carried_marks(marks.of(number_of(entry)), to);
                let edit = MarkEdit { add, remove: MarkSet::NONE };
                changes.extend(of_copies.changes(to.id, &[copy.number].into(), edit));
            }
            true
        };
        let copied: Vec<JournalEntry> = due.extract_if(.., has_arrived).collect();
        if !copied.is_empty() {
            self.finish_adding(to, Vec::new())?;
            self.change_marks(&changes)?;
        }
        Ok(copied)
    }

    /// Reads each article and adds it to `to`. Gives those whose copies are safe.
    fn copy_across(
        &self,
        from: &Group,
        to: &Group,
        entries: Vec<JournalEntry>,
        task: &Task,
    ) -> Result<Vec<JournalEntry>> {
        let (marks, reported) = (self.state.marks(from.id)?, self.state.reported(from.id)?);
        let (mut copied, mut own_marks) = (Vec::new(), Vec::new());
        for entry in entries {
            task.control.check()?;
            let number = number_of(&entry);
            let carried = self.carried_marks(marks.of(number), to);
            let added = self.stored(from, number, task).and_then(|stored| {
                self.add_to_store(to, &stored, carried, &reported.tags_of(number), task)
            });
            match added {
                Ok(added) => {
                    own_marks.extend(added);
                    copied.push(entry);
                }
                Err(error) if is_passing(&error) => return Err(error),
                Err(error) => task
                    .note(&from.name, format!("{error}; article {number} was left where it was")),
            }
        }
        self.finish_adding(to, own_marks)?;
        Ok(copied)
    }

    fn remove(&self, group: &Group, numbers: &NumberSet, task: &Task) -> Result<()> {
        let files = match &group.server.store {
            Store::Network(link) => {
                return link.mail(task, |server, control| {
                    server.remove(group.on_server(), numbers, control)
                });
            }
            Store::Files(files) => &**files,
        };
        let writer = files.writer().ok_or_else(|| Error::ReadOnly(group.name.clone()))?;
        for number in numbers {
            match self
                .at_place(group, files, number, |place| writer.remove(&group.name.name, place))
            {
                Err(Error::NoArticle(..)) => {}
                removed => removed?,
            }
        }
        Ok(writer.flush(&group.name.name)?)
    }
}
