//! Undeleting.

use std::collections::{BTreeMap, HashMap};
use std::slice;

use topi_model::text::counted;
use topi_model::{ArticleSet, GroupName, Number, NumberSet};
use topi_store::{Arrival, AwaitedMarks, Filing, TrashRecord, microseconds_now};

use super::contents::{Deleted, is_deletion};
use super::{Trash, TrashError};
use crate::filing::likeness;
use crate::roles::inbox_of;
use crate::{Error, Group, Result, Task};

/// Which deleted articles are meant.
pub enum Wanted<'a> {
    /// All that one command deleted, of the latest that has any left.
    Last,
    /// These articles, which are in a trash.
    InTrash(&'a ArticleSet),
    /// Those that came from this group, and had one of the numbers that pass the test.
    From(&'a GroupName, &'a dyn Fn(Number) -> bool),
}

impl Trash<'_> {
    /// The deleted articles that are `wanted`. Nothing changes but the mirror.
    pub fn find(self, wanted: &Wanted, task: &Task) -> Result<Vec<Deleted>> {
        match *wanted {
            Wanted::Last => self.last(task),
            Wanted::InTrash(articles) => {
                let mut found = Vec::new();
                for trash in self.groups()? {
                    let numbers = articles.numbers_in(trash.id);
                    if !numbers.is_empty() {
                        found.append(&mut self.read(&trash, &numbers, task)?.deleted);
                    }
                }
                found.retain(|deleted| articles.contains(deleted.article.id));
                Ok(found)
            }
            Wanted::From(origin, is_wanted) => self.taken_from(origin, is_wanted, task),
        }
    }

    /// The trashes that have such records, each with the time of the latest, in that order.
    fn used(self, is_meant: impl Fn(&TrashRecord) -> bool) -> Result<Vec<(i64, Group)>> {
        let mut used = Vec::new();
        for trash in self.groups()? {
            let records = self.mirror.state.trash_records(&trash.name)?;
            let times = records.iter().filter(|it| is_meant(&it.1)).map(|it| it.1.arrival.made);
            used.extend(times.max().map(|latest| (latest, trash)));
        }
        used.sort_by_key(|(latest, _)| std::cmp::Reverse(*latest));
        Ok(used)
    }

    fn recorded(self, trash: &Group, task: &Task) -> Result<Vec<Deleted>> {
        let trash = self.mirror.refresh(slice::from_ref(trash), task)?.remove(0);
        Ok(self.read(&trash, &NumberSet::new(), task)?.deleted)
    }

    /// Mail that was junk on arrival is passed over: it may have come since the user's slip.
    fn last(self, task: &Task) -> Result<Vec<Deleted>> {
        let mut all = self.waiting(task)?;
        let latest_of = |all: &[Deleted]| all.iter().filter_map(|it| it.number.and(it.made)).max();
        for (latest, trash) in self.used(|record| record.number.is_some())? {
            // A server is not asked for what cannot be the latest.
            if latest_of(&all) <= Some(latest) {
                all.append(&mut self.recorded(&trash, task)?);
            }
        }
        let latest = latest_of(&all);
        all.retain(|deleted| latest.is_some() && deleted.made == latest);
        Ok(all)
    }

    fn taken_from(
        self,
        origin: &GroupName,
        is_wanted: &dyn Fn(Number) -> bool,
        task: &Task,
    ) -> Result<Vec<Deleted>> {
        let mut all = self.waiting(task)?;
        let is_meant = |it: &TrashRecord| it.origin == *origin && it.number.is_some_and(is_wanted);
        for (_, trash) in self.used(is_meant)? {
            all.append(&mut self.recorded(&trash, task)?);
        }
        all.retain(|it| it.origin.as_ref() == Some(origin) && it.number.is_some_and(is_wanted));
        // After a renumbering, a number may have been used twice. The later use is meant.
        all.sort_by_key(|deleted| (deleted.made, deleted.is_waiting));
        let by_number = BTreeMap::from_iter(all.into_iter().map(|it| (it.number, it)));
        Ok(by_number.into_values().collect())
    }

    /// The group that an article returns to.
    pub fn home_of(self, deleted: &Deleted, groups: &[Group]) -> Option<GroupName> {
        match &deleted.origin {
            Some(origin) if deleted.is_waiting => Some(origin.clone()),
            Some(origin) => Some(self.mirror.policy.home_after_deletion(origin)),
            None => {
                let trash = groups.iter().find(|group| group.id == deleted.article.id.group)?;
                Some(inbox_of(&trash.name, groups)?.name.clone())
            }
        }
    }

    /// Puts articles back, making their group again if it has gone. Gives those that are back, or
    /// that wait for a server. Each of the others is noted.
    pub fn restore(self, deleted: Vec<Deleted>, task: &Task) -> Result<Vec<Deleted>> {
        let (waiting, mut in_trash): (Vec<_>, Vec<_>) =
            deleted.into_iter().partition(|deleted| deleted.is_waiting);
        let mut back = self.withdraw(waiting, &mut in_trash, task)?;
        let groups = self.mirror.groups()?;
        let mut by_home: BTreeMap<Option<GroupName>, Vec<Deleted>> = BTreeMap::new();
        for deleted in in_trash {
            by_home.entry(self.home_of(&deleted, &groups)).or_default().push(deleted);
        }
        for (home, mut deleted) in by_home {
            let Some(home) = home else {
                let articles = counted(deleted.len() as u64, "article");
                task.note(
                    "undelete",
                    format!("{articles} of unknown origin must be moved instead"),
                );
                continue;
            };
            let moved = task.tolerate(&home, self.move_to(&home, &deleted, task))?;
            deleted.retain(|it| moved.as_ref().is_some_and(|moved| moved.contains(it.article.id)));
            back.append(&mut deleted);
        }
        Ok(back)
    }

    /// Gives those whose deletion is withdrawn. Those that reach the trash meanwhile are `late`.
    fn withdraw(
        self,
        waiting: Vec<Deleted>,
        late: &mut Vec<Deleted>,
        task: &Task,
    ) -> Result<Vec<Deleted>> {
        let (mirror, trashes) = (self.mirror, self.groups()?);
        let mut waiting =
            HashMap::<_, _>::from_iter(waiting.into_iter().map(|it| (it.article.id, it)));
        let mut back = Vec::new();
        for (id, numbers) in ArticleSet::from_iter(waiting.keys().copied()).groups() {
            let group = mirror.known_group(id)?;
            let is_meant =
                |entry: &_| is_deletion(entry, &trashes) && entry.numbers.is_subset(numbers);
            let outcome = mirror.journal().withdraw(&group, is_meant, task);
            let Some(withdrawn) = task.tolerate(&group.name, outcome)? else { continue };
            back.extend(withdrawn.iter().filter_map(|id| waiting.remove(&id)));
            let rest = numbers - withdrawn.numbers_in(id);
            if !rest.is_empty() {
                let mut found = self.taken_from(&group.name, &|it| rest.contains(it), task)?;
                // It may have been found both in the journal and in the trash.
                found.retain(|new| late.iter().all(|it| it.article.id != new.article.id));
                late.append(&mut found);
            }
        }
        Ok(back)
    }

    fn move_to(self, home: &GroupName, deleted: &[Deleted], task: &Task) -> Result<ArticleSet> {
        let mirror = self.mirror;
        let to = mirror.ensure_group(home, task).map_err(|error| match error {
            Error::Net { source: topi_net::Error::Unplugged, .. } => {
                Error::from(TrashError::OriginGone)
            }
            other => other,
        })?;
        let first = mirror.state.reported(to.id)?.present.max().unwrap_or(0) + 1;
        let made = microseconds_now();
        let left_behind = |it: &Deleted| {
            let arrival = Arrival { first, likeness: likeness(&it.article.overview), made };
            AwaitedMarks {
                arrival,
                marks: it.marks,
                keywords: Vec::new(),
                labels: it.labels.clone(),
            }
        };
        let marked = deleted.iter().filter(|it| !it.marks.is_empty() || !it.labels.is_empty());
        mirror.state.await_marks(home, &Vec::from_iter(marked.map(left_behind)))?;
        let articles = deleted.iter().map(|it| it.article.id).collect();
        let moved = mirror.filer().file(&articles, &Filing::Move(home.clone()), task)?;
        // The marks and labels that were left behind are in the journal now.
        mirror.journal().push(&mirror.reload(&[to])?, task)?;
        Ok(moved)
    }
}
