//! Fetching overviews, heads and messages, of many mailboxes in the same requests.

use std::sync::mpsc;
use std::thread;

use parking_lot::Mutex;
use topi_model::mail::split_head;
use topi_model::{Control, Number, NumberSet, Overview};

use super::Jmap;
use super::folders::Folder;
use super::heads::{OVERVIEW, head_of, is_lossy, outline_of, overview_of};
use super::reply::{Email, Failure, Id};
use crate::remote::one_by_one;
use crate::{
    Error, Extent, Fetched, GroupRef, Identity, IndexedSink, Labels, Outcomes, Parts, Result, Sink,
    Stored, Wanted,
};

/// So many messages are asked after at once.
const BATCH: usize = 2000;
/// After so many requests in a row that brought no message, it is the server that is failing.
const MAX_FRUITLESS: usize = 30;
/// A message up to this size is downloaded if JSON could not carry its headers.
const SMALL_BYTES: u64 = 1 << 20;

/// An article, and the index of the [`Wanted`] that it is of.
#[derive(Clone, Copy)]
struct Place {
    index: usize,
    number: Number,
}

/// Takes the messages that are there, and gives those that it could not do with after all.
type Batch<'a> = &'a mut dyn FnMut(&[(Place, &Email)]) -> Result<Vec<(Place, Failure)>>;

fn note_unfetched(outcomes: &mut Outcomes, Place { index, number }: Place, failure: &Failure) {
    match &mut outcomes[index] {
        Err(Error::Unfetched { numbers, .. }) => _ = numbers.insert(number),
        outcome => {
            let reason = failure.to_string();
            *outcome = Err(Error::Unfetched { numbers: [number].into(), reason });
        }
    }
}

/// Has a method for many groups serve one.
pub fn of_one(
    group: GroupRef,
    numbers: &NumberSet,
    fetch: impl FnOnce(&[Wanted]) -> Result<Outcomes>,
) -> Result<()> {
    fetch(&[Wanted { group, numbers: numbers.clone() }])?.remove(0)
}

impl Jmap {
    /// The folder, and the ids of those of `numbers` that are not known to have left it.
    pub(super) fn ids_of(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
    ) -> Result<(Folder, Vec<(Number, Id)>)> {
        let folder = self.folder(group.name, control)?;
        let ids = self.tables.with(folder.table, |table| {
            table.expect(group.token)?;
            let given = numbers.range(..table.next());
            Ok(given.filter_map(|number| Some((number, table.id(number)?.clone()))).collect())
        })?;
        Ok((folder, ids))
    }

    /// Hands `take` the articles that are in their groups, the newest of each first. One bad message
    /// can spoil a whole reply, so what a reply lacks is asked for again in halves.
    fn fetch(
        &self,
        wanted: &[Wanted],
        properties: &[&str],
        control: &Control,
        take: Batch,
    ) -> Result<Outcomes> {
        let (mut outcomes, mut folders, mut articles) = (Outcomes::new(), Vec::new(), Vec::new());
        let known = one_by_one(wanted, |it| self.ids_of(it.group, &it.numbers, control))?;
        for (index, known) in known.into_iter().enumerate() {
            folders.push(known.as_ref().ok().map(|(folder, _)| folder.clone()));
            let placed = |(number, id)| (Place { index, number }, id);
            outcomes.push(known.map(|(_, ids)| articles.extend(ids.into_iter().rev().map(placed))));
        }
        let mut parts = Vec::from_iter(articles.chunks(BATCH).rev().map(Vec::from));
        let mut fruitless = 0;
        while let Some(part) = parts.pop() {
            let mut ids = Vec::from_iter(part.iter().map(|(_, id)| id.clone()));
            ids.sort_unstable();
            ids.dedup();
            let emails = self.api.emails(&ids, properties, control)?;
            let (mut found, mut failed, mut failure) = (Vec::new(), Vec::new(), None);
            let mut left = vec![Vec::new(); folders.len()];
            for (place, id) in part {
                let is_inside = |email: &Email| {
                    folders[place.index]
                        .as_ref()
                        .is_some_and(|it| email.mailbox_ids.contains(&it.id))
                };
                match emails.get(&id) {
                    Some(Ok(email)) if is_inside(email) => found.push((place, email)),
                    Some(Err(own)) => {
                        failed.push((place, id));
                        failure = Some(own);
                    }
                    _ => left[place.index].push(id),
                }
            }
            for (folder, ids) in folders.iter().zip(left) {
                folder.as_ref().map_or(Ok(()), |folder| self.note_departures(folder, &ids))?;
            }
            fruitless = if failed.len() < ids.len() { 0 } else { fruitless + 1 };
            for (place, failure) in take(&found)? {
                note_unfetched(&mut outcomes, place, &failure);
            }
            let Some(failure) = failure else { continue };
            if failed.len() > 1 && fruitless < MAX_FRUITLESS && !failure.is(&["rateLimit"]) {
                parts.extend([failed.split_off(failed.len() / 2), failed]);
            } else {
                for (place, _) in failed {
                    note_unfetched(&mut outcomes, place, failure);
                }
            }
        }
        Ok(outcomes)
    }

    /// A head that had bytes which JSON could not carry is taken from the message itself.
    fn true_head(&self, email: &Email, control: &Control) -> Result<Vec<u8>> {
        let head = head_of(email);
        if is_lossy(&head)
            && email.size <= SMALL_BYTES
            && let Ok(mut whole) = self.api.download(email, control)?
        {
            whole.truncate(whole.len() - split_head(&whole).1.len());
            return Ok(whole);
        }
        Ok(head)
    }

    pub(super) fn get_overviews(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Overview>,
    ) -> Result<Outcomes> {
        self.fetch(wanted, &OVERVIEW, control, &mut |emails| {
            for &(Place { index, number }, email) in emails {
                sink(index, number, overview_of(email, self.true_head(email, control)?))?;
            }
            Ok(Vec::new())
        })
    }

    fn get_article(
        &self,
        email: &Email,
        extent: Extent,
        control: &Control,
    ) -> Result<Result<Fetched, Failure>> {
        let part = match extent {
            Extent::Whole => None,
            Extent::Text => self.abridge(&email.id, control)?,
            Extent::Outline => outline_of(email),
        };
        let is_abridged = part.is_some();
        let bytes = part.map_or_else(|| self.api.download(email, control), |it| Ok(Ok(it)))?;
        Ok(bytes.and_then(|bytes| {
            if bytes.is_empty() {
                return Err(Failure::unusable("it sent nothing"));
            }
            Ok(Fetched { stored: Stored { bytes, arrival: email.arrival() }, is_abridged })
        }))
    }

    /// Each download takes a request of its own, so a few go at once.
    pub(super) fn get_articles(
        &self,
        wanted: &[Wanted],
        extent: Extent,
        control: &Control,
        sink: IndexedSink<Fetched>,
    ) -> Result<Outcomes> {
        let at_once = self.api.session(control)?.limits.max_concurrent_requests;
        let mut properties = vec!["blobId", "receivedAt", "size"];
        properties.extend((extent == Extent::Outline).then_some("bodyStructure"));
        self.fetch(wanted, &properties, control, &mut |emails| {
            let queue = Mutex::new(emails.iter());
            let next = || queue.lock().next();
            thread::scope(|scope| {
                let (sender, articles) = mpsc::sync_channel(0);
                for sender in vec![sender; at_once.min(emails.len())] {
                    scope.spawn(move || {
                        while let Some(&(place, email)) = next() {
                            let article = self.get_article(email, extent, control);
                            if sender.send((place, article)).is_err() {
                                break;
                            }
                        }
                    });
                }
                let mut failures = Vec::new();
                for (place, article) in articles {
                    match article? {
                        Ok(fetched) => sink(place.index, place.number, fetched)?,
                        Err(failure) => failures.push((place, failure)),
                    }
                }
                Ok(failures)
            })
        })
    }
}

impl Parts for Jmap {
    fn heads(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Stored>,
    ) -> Result<()> {
        let properties = ["headers", "receivedAt", "size", "blobId"];
        of_one(group, numbers, |wanted| {
            self.fetch(wanted, &properties, control, &mut |emails| {
                for (place, email) in emails {
                    let bytes = self.true_head(email, control)?;
                    sink(place.number, Stored { bytes, arrival: email.arrival() })?;
                }
                Ok(Vec::new())
            })
        })
    }

    fn abridged(
        &self,
        group: GroupRef,
        number: Number,
        control: &Control,
    ) -> Result<Option<Vec<u8>>> {
        let article = self.ids_of(group, &[number].into(), control)?.1.pop();
        article.map_or(Ok(None), |(_, id)| self.abridge(&id, control))
    }
}

impl Labels for Jmap {
    /// The tables tell this without a request. Threads are left to the messages' own references.
    fn identify(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Identity>,
    ) -> Result<()> {
        let session = self.api.session(control)?;
        let known = one_by_one(wanted, |it| self.ids_of(it.group, &it.numbers, control))?;
        for (index, known) in known.into_iter().enumerate() {
            for (number, id) in known.map(|(_, ids)| ids).unwrap_or_default() {
                // Another account on the same server may have the same id.
                let message = format!("{} {} {id}", session.user, session.account);
                sink(index, number, Identity { thread: message.clone(), message })?;
            }
        }
        Ok(())
    }
}
