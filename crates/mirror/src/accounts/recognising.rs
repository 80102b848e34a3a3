//! Telling by its articles whether an account or a folder is one that is known under another name.

use std::collections::{BTreeMap, HashMap, HashSet};

use topi_backends::{Backend, Entry, GroupRef};
use topi_mime::Message;
use topi_model::{ArticleId, GroupId, IdHash, Mark, Number, NumberSet};
use topi_store::GroupRecord;
use topi_system::Temporary;

use super::Accounts;
use crate::{Error, Link, Result, Server, Store, Task};

/// So many of an account's groups are compared, and so many of a group's newest articles.
const GROUPS_COMPARED: usize = 10;
pub(crate) const ARTICLES_COMPARED: usize = 100;

/// Message-IDs by article number.
pub(crate) type Ids = BTreeMap<Number, IdHash>;

/// What comparing the known articles with those in a store has shown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Verdict {
    Unknown,
    Same,
    /// Of several verdicts, this one counts.
    Different,
}

/// Compares the Message-IDs of the numbers that both sides have.
pub(crate) fn compare(known: &Ids, found: &Ids) -> Verdict {
    let verdict = |(number, id)| match known.get(number) {
        None => Verdict::Unknown,
        Some(own) if own == id => Verdict::Same,
        Some(_) => Verdict::Different,
    };
    found.iter().map(verdict).max().unwrap_or(Verdict::Unknown)
}

fn id_in(bytes: Vec<u8>) -> Option<IdHash> {
    Message::parse(bytes, None).overview(0).copy_key()
}

/// `None` where a group's own failure, such as not being there, leaves the question open.
pub(crate) fn unless_refused<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(Error::Backend(_)) => Ok(None),
        outcome => outcome.map(Some),
    }
}

/// The Message-IDs of those of `numbers` that the server gives.
pub(crate) fn fetch_ids(
    link: &Link,
    group: GroupRef,
    numbers: &NumberSet,
    task: &Task,
) -> Result<Ids> {
    let mut ids = Ids::new();
    if numbers.is_empty() {
        return Ok(ids);
    }
    let fetched = link.call(task, |remote, control| {
        remote.overviews(group, numbers, control, &mut |number, overview| {
            ids.extend(overview.copy_key().map(|id| (number, id)));
            Ok(())
        })
    });
    match fetched {
        Err(Error::Backend(topi_backends::Error::Unfetched { .. })) if !ids.is_empty() => Ok(ids),
        outcome => outcome.map(|()| ids),
    }
}

impl Accounts<'_> {
    /// The Message-IDs of a group's newest articles, from the cache, the held mail and the journal.
    pub(crate) fn known_ids(&self, group: GroupId) -> Result<Ids> {
        let present = self.mirror.state.reported(group)?.present;
        let newest = |numbers: NumberSet| {
            let ids = (numbers & &present).into_iter().rev().take(ARTICLES_COMPARED);
            Vec::from_iter(ids.map(|number| ArticleId::new(group, number)))
        };
        let mut cached = newest(self.mirror.cache.summarised(group)?);
        cached.reverse();
        let overviews = self.mirror.cache.overviews(&cached)?;
        let mut ids: Ids =
            overviews.iter().filter_map(|(id, it)| Some((id.number, it.copy_key()?))).collect();
        if ids.is_empty() {
            for id in newest(self.mirror.state.marks(group)?.get(Mark::Held).clone()) {
                let held = self.mirror.held().offline()?.get(id)?;
                ids.extend(held.and_then(|it| id_in(it.bytes)).map(|hash| (id.number, hash)));
            }
        }
        let journal = self.mirror.state.journal(group)?;
        let filed = journal.iter().filter_map(|entry| {
            Some((entry.numbers.min()?, IdHash::of(entry.message_id.as_ref()?)))
        });
        ids.extend(filed.take(ARTICLES_COMPARED));
        Ok(ids)
    }

    /// Whether `entries`, of the group `name` in `files`, are most of the articles of `known`.
    pub(crate) fn compare_files(
        &self,
        known: GroupId,
        files: &dyn Backend,
        name: &str,
        entries: &[Entry],
    ) -> Result<Verdict> {
        let (numbers, present) =
            (self.mirror.state.numbers_by_key(known)?, self.mirror.state.reported(known)?.present);
        let shared = entries.iter().filter_map(|entry| Some((*numbers.get(&entry.key)?, entry)));
        let shared: HashMap<_, _> =
            shared.filter(|(number, _)| present.contains(*number)).collect();
        if shared.len() as u64 * 2 <= present.len() {
            return Ok(Verdict::Unknown);
        }
        let ids = self.known_ids(known)?;
        let read = |number: &Number| {
            Some((*number, id_in(files.read(name, &shared.get(number)?.place).ok()?.bytes)?))
        };
        // A file that is called `7` could be any message.
        let keys_tell = shared.values().any(|entry| files.own_number(&entry.key).is_none());
        let by_keys = if keys_tell { Verdict::Same } else { Verdict::Unknown };
        Ok(compare(&ids, &ids.keys().filter_map(read).collect()).max(by_keys))
    }

    fn is_same_store(
        &self,
        files: &dyn Backend,
        known: &[&GroupRecord],
        task: &Task,
    ) -> Result<bool> {
        let there: HashSet<String> = files.groups()?.into_iter().collect();
        let mut verdict = Verdict::Unknown;
        for group in known.iter().filter(|group| group.token.is_empty()) {
            let name = &group.name.name;
            if there.contains(name) {
                let entries = files.list(name, &task.control)?;
                verdict = verdict.max(self.compare_files(group.id, files, name, &entries)?);
            }
        }
        Ok(verdict == Verdict::Same)
    }

    fn is_same_remote(&self, link: &Link, known: &[&GroupRecord], task: &Task) -> Result<bool> {
        let mut asked = Vec::new();
        for group in known.iter().filter(|group| !group.token.is_empty()) {
            let place = GroupRef { name: &group.name.name, token: &group.token };
            asked.push((group.id, (place, self.mirror.state.reported(group.id)?)));
        }
        let (ids, asked): (Vec<_>, Vec<_>) = asked.into_iter().unzip();
        let checked = link.call(task, |remote, control| remote.check(&asked, control))?;
        let (mut verdict, mut is_unchanged) = (Verdict::Unknown, !asked.is_empty());
        for ((id, (place, _)), contents) in ids.into_iter().zip(&asked).zip(checked) {
            is_unchanged &= matches!(contents, Ok(None));
            match contents {
                Ok(Some(contents)) if contents.is_renumbered => return Ok(false),
                Ok(_) => {
                    let known = self.known_ids(id)?;
                    let found = fetch_ids(link, *place, &known.keys().copied().collect(), task)?;
                    verdict = verdict.max(compare(&known, &found));
                }
                // Any other folder may simply not be there.
                Err(error) if error.is_temporary() && place.name == "INBOX" => {
                    return Err(error.into());
                }
                Err(_) => {}
            }
        }
        Ok(verdict == Verdict::Same || (verdict == Verdict::Unknown && is_unchanged))
    }

    /// Whether the numbers of the `known` groups mean the same articles on `server`. Sharing some
    /// messages is not enough, since two accounts often do.
    pub(super) fn is_same_account(
        &self,
        server: &Server,
        known: &[&GroupRecord],
        task: &Task,
    ) -> Result<bool> {
        let mut known = known.to_vec();
        // Those that have changed most often are the likeliest to hold something.
        known.sort_by_key(|it| (it.name.name != "INBOX", it.waiting == 0, -it.revision));
        known.truncate(GROUPS_COMPARED);
        match &server.store {
            _ if known.is_empty() || server.is_collected() => Ok(false),
            Store::Files(files) => self.is_same_store(&**files, &known, task),
            Store::Network(link) => self.is_same_remote(link, &known, task),
        }
    }
}
