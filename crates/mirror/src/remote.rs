//! The mirror of groups on servers.

use std::collections::HashMap;

use topi_backends::Contents;
use topi_model::text::counted;
use topi_model::{ArticleId, IdHash, Mark, MarkSet, Number, NumberSet, Overview};
use topi_store::{Action, FilingOutcome, JournalEntry, WaitingChange};

use crate::{Error, Group, Link, Mirror, Reach, Result, Task};

/// Losing half a folder is taken for an accident from this many articles on; losing all, from two.
pub(crate) const MASS_LOSS: u64 = 10;

/// Checks the groups that are on servers, and sends marks to them.
#[derive(Clone, Copy)]
pub struct RemoteStores<'a> {
    pub(crate) mirror: &'a Mirror,
}

impl RemoteStores<'_> {
    /// Takes in what has changed in `groups`, which are all on the server of `link`.
    pub(crate) fn check(&self, link: &Link, groups: &[Group], task: &Task) -> Result<()> {
        link.check_reach(task)?;
        let _lock = self.mirror.lock_store(&groups[0], &task.control)?;
        let groups = self.mirror.reload(groups)?;
        let known: Vec<_> = groups
            .iter()
            .map(|group| Ok((group.on_server(), self.mirror.state.reported(group.id)?)))
            .collect::<Result<_>>()?;
        let checked = link.call(task, |remote, control| {
            if task.is_exact {
                remote.check_all_marks(&known, control)
            } else {
                remote.check(&known, control)
            }
        })?;
        for ((group, (_, before)), contents) in groups.iter().zip(&known).zip(checked) {
            let outcome = match contents {
                Ok(None) => Ok(()),
                Ok(Some(contents)) if contents.is_renumbered => {
                    self.follow_renumbering(group, link, contents, task)
                }
                Ok(Some(contents)) => self.take_contents(group, &before.present, contents, task),
                Err(error) => Err(error.into()),
            };
            task.tolerate(&group.name, outcome)?;
        }
        self.mirror.labels().identify(link, &groups, task)
    }

    fn take_contents(
        &self,
        group: &Group,
        before: &NumberSet,
        contents: Contents,
        task: &Task,
    ) -> Result<()> {
        if contents.is_capped {
            task.tell(
                &group.name,
                "the server shows only its newest articles; the older ones known here are kept",
            );
        }
        let gone = before - &contents.marks.present;
        // What topi itself removed is no longer present.
        let lost = &gone & &group.marks.present;
        let is_accident = lost.len() * 2 >= group.marks.present.len()
            && (lost.len() >= MASS_LOSS || (lost.len() >= 2 && contents.marks.present.is_empty()));
        // News servers expire articles all the time, and holding one is how to keep it.
        let lasting = if group.is_news() { Mark::Held } else { Mark::Persistent };
        // Where all text is held, the agent first looks whether the articles have only moved.
        if is_accident && !group.is_news() && !group.holds_text() {
            let held = (lost & group.marks.get(Mark::Held)) - group.marks.get(lasting);
            self.mirror.held().set_aside(
                &group.name,
                &group.select(held),
                "much of it has vanished from the server",
                task,
            )?;
        }
        self.mirror.state.take_contents(group.id, &contents.token, contents.marks, lasting)?;
        Ok(self.mirror.cache.forget(group.id, &(gone - group.marks.get(lasting)))?)
    }

    /// Marks, held copies and the journal follow each article to its new number by Message-ID.
    fn follow_renumbering(
        &self,
        group: &Group,
        link: &Link,
        contents: Contents,
        task: &Task,
    ) -> Result<()> {
        let journal = self.mirror.state.journal(group.id)?;
        let filed = || journal.iter().filter(|entry| matches!(entry.action, Action::File(_)));
        let held = group.marks.get(Mark::Held);
        let offline = Task::new(task.control.clone(), Reach::None);
        let known = self
            .mirror
            .overviews(&group.select(self.mirror.cache.summarised(group.id)? | held), &offline)?;
        let mut old: HashMap<IdHash, NumberSet> = HashMap::new();
        let from_journal = filed().filter_map(|entry| {
            Some((IdHash::of(entry.message_id.as_ref()?), entry.numbers.min()?))
        });
        for (key, number) in known
            .iter()
            .filter_map(|(id, overview)| Some((overview.copy_key()?, id.number)))
            .chain(from_journal)
        {
            old.entry(key).or_default().insert(number);
        }

        let mut fresh: Vec<(Number, Overview)> = Vec::new();
        let mut wanted = contents.marks.present.clone();
        wanted.remove_smallest(
            wanted.len().saturating_sub(link.config.window.max(known.len() as u64 * 2)),
        );
        let renumbered = topi_backends::GroupRef { name: &group.name.name, token: &contents.token };
        let fetched = link.call(task, |remote, control| {
            remote.overviews(renumbered, &wanted, control, &mut |number, overview| {
                fresh.push((number, overview));
                Ok(())
            })
        });
        match fetched {
            // One bad message must not block the folder for good.
            Err(Error::Backend(error @ topi_backends::Error::Unfetched { .. })) => {
                task.note(&group.name, error)
            }
            outcome => outcome?,
        }
        fresh.sort_by_key(|(number, _)| *number);
        let mut new: HashMap<IdHash, Vec<Number>> = HashMap::new();
        for (number, overview) in &fresh {
            if let Some(key) = overview.copy_key() {
                new.entry(key).or_default().push(*number);
            }
        }
        // An id that several articles share tells none of them from the others.
        let pair = |(key, numbers): (&IdHash, &NumberSet)| match new.get(key)?[..] {
            [number] if numbers.len() == 1 => Some((numbers.min()?, number)),
            _ => None,
        };
        let mut pairs: Vec<(Number, Number)> = old.iter().filter_map(pair).collect();
        pairs.sort_unstable();

        let waiting =
            self.mirror.state.waiting_changes()?.into_iter().filter(|(id, _)| *id == group.id);
        // What has little in common with the folder that was known may be another account's.
        let is_alike = old.keys().filter(|key| new.contains_key(key)).count() * 2 > old.len();
        let is_doubtful = |entry: &&JournalEntry| {
            !is_alike && matches!(&entry.action, Action::File(filing) if filing.removes())
        };
        let doubtful = Vec::from_iter(journal.iter().filter(is_doubtful).cloned());
        let found: NumberSet = pairs.iter().map(|(old, _)| *old).collect();
        let removable = if is_alike { found.clone() } else { NumberSet::new() };
        let loss = |(_, mut change): (_, WaitingChange)| {
            change.numbers -= if change.removes() { &removable } else { &found };
            (!change.numbers.is_empty())
                .then(|| format!("not done, since its article could not be found again: {change}"))
        };
        let losses = Vec::from_iter(waiting.filter_map(loss));
        self.mirror.state.settle_filing(group.id, &doubtful, FilingOutcome::Abandoned)?;

        let for_store = group.server.held_marks().unwrap_or_default();
        let id = self.mirror.state.carry_over(
            group.id,
            &contents.token,
            contents.marks,
            &pairs,
            for_store,
        )?;
        let moved = pairs.iter().filter(|(old, _)| held.contains(*old));
        self.mirror.held().offline()?.reassign(
            &moved
                .map(|&(old, new)| (ArticleId::new(group.id, old), ArticleId::new(id, new)))
                .collect::<Vec<_>>(),
        )?;
        let unmatched = &self.mirror.held().offline()?.articles(0)? & &group.select(held.clone());
        self.mirror.held().set_aside(
            &group.name,
            &unmatched,
            "they are not among the renumbered articles",
            task,
        )?;
        self.mirror.cache.forget(group.id, &self.mirror.cache.summarised(group.id)?)?;
        self.mirror.cache.add_overviews(
            id,
            &fresh
                .into_iter()
                .map(|(number, overview)| (ArticleId::new(id, number), overview))
                .collect::<Vec<_>>(),
        )?;

        task.tell(
            &group.name,
            format!(
                "the server has renumbered it; {} recognised by Message-ID",
                counted(pairs.len() as u64, "article")
            ),
        );
        self.mirror.repairs().name_losses(&group.name, &losses, task);
        Ok(())
    }

    pub(crate) fn store_marks(
        &self,
        group: &Group,
        link: &Link,
        entries: &[JournalEntry],
        task: &Task,
    ) -> Result<()> {
        let changes: Vec<_> =
            entries.iter().filter_map(|entry| entry.mark_change(group.id)).collect();
        let unkept = match link
            .marks(task, |server, control| server.store_marks(group.on_server(), &changes, control))
        {
            Err(Error::Backend(refusal @ topi_backends::Error::Refused(_))) => {
                task.note(&group.name, format!("{refusal}; these marks are kept in topi alone"));
                MarkSet::SETTABLE
            }
            outcome => outcome?,
        };
        Ok(self.mirror.state.settle_marks(group.id, entries, &NumberSet::new(), unkept)?)
    }
}
