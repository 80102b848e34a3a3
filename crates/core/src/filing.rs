//! Copying, moving and deleting, through the journal.
//!
//! An original goes only once its copy is confirmed and it is known to be the article that the
//! user chose. A try that was cut off is looked for in the target before it is made again.

use std::collections::HashMap;

use topi_backends::Stored;
use topi_model::text::counted;
use topi_model::{
    ArticleId, ArticleSet, Mark, MarkChange, MarkEdit, MarkSet, Number, NumberSet, Overview,
};
use topi_store::{Filing, JournalEntry};

use crate::delivery::has_same_body;
use crate::server::Store;
use crate::{Client, Error, Group, Reach, Result, Task};

const BATCH: usize = 500;

fn number_of(entry: &JournalEntry) -> Number {
    entry.numbers.min().unwrap_or_default()
}

fn numbers_of(entries: &[JournalEntry]) -> NumberSet {
    entries.iter().map(number_of).collect()
}

fn real_id(overview: &Overview) -> Option<String> {
    overview.copy_key().map(|_| overview.message_id().into())
}

/// Whoever carries out the filing of a group in files holds the lock of this name.
pub(crate) fn filing_lock(group: &Group) -> String {
    format!("filing {}", group.id.0)
}

/// Waiting may mend it, so the journal should keep what failed so.
pub(crate) fn is_passing(error: &Error) -> bool {
    match error {
        Error::Net { .. } | Error::Cancelled(_) | Error::Store(_) => true,
        Error::Backend(topi_backends::Error::Renumbered) => true,
        // The copy may be there, with only its table unwritten. The next try looks for it.
        Error::Backend(error) => error.is_disk_full(),
        _ => false,
    }
}

impl Client {
    /// Fails, before anything is done, if a group that would change is read-only.
    pub fn check_filing(&self, articles: &ArticleSet, filing: &Filing) -> Result<()> {
        let mut changing = Vec::from_iter(self.target(filing)?);
        for (group, _) in articles.groups().filter(|_| filing.removes()) {
            changing.push(self.known_group(group)?);
        }
        changing
            .into_iter()
            .find(|group| !group.is_writable())
            .map_or(Ok(()), |group| Err(Error::ReadOnly(group.name)))
    }

    pub(crate) fn target(&self, filing: &Filing) -> Result<Option<Group>> {
        let find = |name| {
            self.find_group(name)?
                .ok_or_else(|| Error::NotFound(format!("there is no group {name}")))
        };
        filing.target().map(find).transpose()
    }

    /// Gives the articles that were filed, or that wait for a server. Their marks go with them,
    /// but expirable only into a group with auto-expire.
    pub fn file(&self, articles: &ArticleSet, filing: &Filing, task: &Task) -> Result<ArticleSet> {
        self.file_or_expire(articles, filing, false, task)
    }

    pub(crate) fn file_or_expire(
        &self,
        articles: &ArticleSet,
        filing: &Filing,
        is_expiry: bool,
        task: &Task,
    ) -> Result<ArticleSet> {
        self.check_filing(articles, filing)?;
        let to = self.target(filing)?;
        let mut overviews = self.overviews(articles, task)?;
        overviews.retain(|(id, _)| {
            !(filing.removes() && to.as_ref().is_some_and(|to| to.id == id.group))
        });
        let named: Vec<_> =
            overviews.iter().map(|(id, overview)| (*id, real_id(overview))).collect();
        let unexpiring = self.expirable_on_server(articles, to.as_ref())?;
        self.edit_marks(&unexpiring, MarkEdit::new(Mark::Expirable, false))?;
        self.state.file_articles(filing, is_expiry, &named)?;
        self.edit_marks(&unexpiring, MarkEdit::new(Mark::Expirable, true))?;
        if let Some(to) = &to {
            let message_ids: Vec<String> = named.into_iter().filter_map(|(_, id)| id).collect();
            self.remember_accepted(&to.name, &message_ids)?;
        }
        let sources: Vec<Group> =
            articles.groups().map(|(group, _)| self.known_group(group)).collect::<Result<_>>()?;
        let mut failed = self.push_groups(&self.reload(&sources)?, task)?;
        // Another thread may be at the journal, and a caller that may wait counts on the result.
        for group in sources.iter().filter(|it| !it.is_remote() && task.reach != Reach::None) {
            if self.try_lock(&filing_lock(group))?.is_none() {
                drop(self.lock(&filing_lock(group), &task.control)?);
                failed |= &self.push_groups(&self.reload(std::slice::from_ref(group))?, task)?;
            }
        }
        let changed = self.refresh(&sources, task)?;
        let needs_server =
            |group: &Group| group.is_remote() || to.as_ref().is_some_and(Group::is_remote);
        for group in changed.iter().filter(|it| it.waiting > 0 && task.reach == Reach::All) {
            let changes = counted(group.waiting.into(), "change");
            let until =
                if needs_server(group) { "the server can be reached" } else { "the next sync" };
            task.tell(&group.name, format!("{changes} in the journal until {until}"));
        }
        Ok(overviews.iter().map(|(id, _)| *id).filter(|&id| !failed.contains(id)).collect())
    }

    /// A server copies every keyword within itself, so these must lack theirs for that moment.
    fn expirable_on_server(&self, articles: &ArticleSet, to: Option<&Group>) -> Result<ArticleSet> {
        let mut expirable = ArticleSet::default();
        let Some(to) = to.filter(|to| to.is_remote() && !self.auto_expires(to)) else {
            return Ok(expirable);
        };
        for (id, numbers) in articles.groups() {
            let group = self.known_group(id)?;
            if group.name.server == to.name.server {
                expirable |= &group.select(self.state.marks(id)?.get(Mark::Expirable) & numbers);
            }
        }
        Ok(expirable)
    }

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
        let there = self.identify(from, &numbers_of(left), task)?;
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
        numbers: &NumberSet,
        task: &Task,
    ) -> Result<HashMap<Number, Overview>> {
        let found = match group.server.link() {
            Some(link) => self.fetch_overviews(group, link, numbers, task)?,
            None => self.overviews(&group.select(numbers.clone()), task)?,
        };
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

    /// For a group in files, gives the new article's key and the marks that the store cannot hold.
    pub(crate) fn add_to_store(
        &self,
        to: &Group,
        message: &Stored,
        marks: MarkSet,
        tags: &[&str],
        task: &Task,
    ) -> Result<Option<(Vec<u8>, MarkSet)>> {
        let name = &to.name.name;
        match (to.server.link(), to.files().and_then(|files| files.writer())) {
            (Some(link), _) => {
                link.mail(task, |server, control| {
                    server.append(name, message, marks, tags, control)
                })?;
                Ok(None)
            }
            (None, Some(writer)) => {
                Ok(Some((writer.add(name, message, marks, tags)?, marks - writer.held_marks())))
            }
            (None, None) => Err(Error::ReadOnly(to.name.clone())),
        }
    }

    /// Takes what [`Self::add_to_store`] gave, and makes those articles safe.
    pub(crate) fn finish_adding(&self, to: &Group, added: Vec<(Vec<u8>, MarkSet)>) -> Result<()> {
        let writer = to.files().and_then(|files| files.writer());
        writer.map_or(Ok(()), |writer| writer.flush(&to.name.name))?;
        self.keep_own_marks(to, added)
    }

    /// Gives new articles, known by their keys, the marks that their store cannot hold.
    pub(crate) fn keep_own_marks(
        &self,
        group: &Group,
        added: Vec<(Vec<u8>, MarkSet)>,
    ) -> Result<()> {
        if added.iter().all(|(_, marks)| marks.is_empty()) {
            return Ok(());
        }
        let keys: Vec<&[u8]> = added.iter().map(|(key, _)| &key[..]).collect();
        let mut changes = Vec::new();
        for (number, (_, marks)) in self
            .state
            .number_keys(group.id, &keys, |key| group.files()?.own_number(key))?
            .into_iter()
            .zip(&added)
        {
            changes.extend(marks.iter().map(|mark| MarkChange {
                group: group.id,
                numbers: [number].into(),
                mark,
                on: true,
            }));
        }
        self.change_marks(&changes)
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
