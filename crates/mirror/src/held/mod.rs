//! Holding remote articles for reading offline.

mod aside;
mod fetching;
mod repair;
mod text;

use std::collections::HashMap;

use topi_model::{ArticleSet, GroupId, Mark, MarkChange, NumberSet};
use topi_store::Offline;

pub(crate) use self::repair::SUBJECT;
use crate::{Group, Mirror, Result, Task};

/// The copies of remote articles that are kept for reading offline.
#[derive(Clone, Copy)]
pub struct Held<'a> {
    pub(crate) mirror: &'a Mirror,
}

impl Group {
    /// What is to be held whatever the category says.
    pub fn asked_to_hold(&self) -> NumberSet {
        let caches_kept = self.server.link().is_some_and(|link| link.config.cache_ticked);
        let kept = if caches_kept { self.marks.kept() } else { NumberSet::new() };
        self.marks.with(Mark::Download) | self.marks.with(Mark::Persistent) | kept
    }
}

impl Held<'_> {
    pub fn remove(&self, group: GroupId, numbers: &NumberSet) -> Result<()> {
        if numbers.is_empty() {
            return Ok(());
        }
        if self.mirror.state.group_name(group)?.is_some() {
            self.mirror.state.change_marks(
                &[MarkChange { group, numbers: numbers.clone(), mark: Mark::Held, on: false }],
                |_| false,
            )?;
        }
        Ok(self.offline()?.remove(group, numbers)?)
    }

    /// Removes local copies only. One that is the last of its article goes to the trash.
    pub fn drop_copies(&self, articles: &ArticleSet, task: &Task) -> Result<()> {
        for (id, numbers) in articles.groups() {
            let last = numbers - self.mirror.state.reported(id)?.present;
            self.mirror.trash().keep_copies(&self.mirror.known_group(id)?, &last, task)?;
            self.remove(id, numbers)?;
        }
        Ok(())
    }

    /// Rebuilds the record of what is held, and the overviews, from the held articles
    /// themselves. Gives how many there are.
    pub fn regenerate(&self, groups: &[Group], task: &Task) -> Result<u64> {
        self.offline()?.check()?;
        self.replace_missing_copies()?;
        let stored = self.offline()?.articles(0)?;
        let mut held = ArticleSet::default();
        for group in self.mirror.reload(groups)?.iter().filter(|group| group.is_remote()) {
            let numbers = stored.numbers_in(group.id);
            let change =
                |numbers, on| MarkChange { group: group.id, numbers, mark: Mark::Held, on };
            self.mirror.state.change_marks(
                &[
                    change(group.marks.get(Mark::Held) - &numbers, false),
                    change(numbers.clone(), true),
                ],
                |_| false,
            )?;
            self.mirror.cache.forget(group.id, &numbers)?;
            held |= &group.select(numbers);
        }
        self.mirror.groups()?;
        Ok(self.mirror.overviews(&held, task)?.len() as u64)
    }

    pub fn offline(&self) -> Result<&Offline> {
        if let Some(offline) = self.mirror.offline.get() {
            return Ok(offline);
        }
        let offline = Offline::open(&self.mirror.paths.data)?;
        Ok(self.mirror.offline.get_or_init(|| offline))
    }

    /// The held mail, if anything has asked for it.
    fn opened_offline(&self) -> Option<&Offline> {
        self.mirror.offline.get()
    }

    /// The bytes that each group's held articles take.
    pub fn sizes(&self) -> Result<HashMap<GroupId, u64>> {
        Ok(self.offline()?.sizes()?.into_iter().collect())
    }
}
