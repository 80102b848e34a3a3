//! Mail that waits in its account's Snoozed folder, and returns unread.

use std::collections::{HashMap, HashSet};
use std::slice;

use topi_mirror::filing::likeness;
use topi_mirror::{Article, Group, Mirror, Result, Task};
use topi_model::{ArticleSet, GroupName, Mark, MarkEdit, NumberSet};
use topi_query::FolderRole;
use topi_store::triage::Snooze;
use topi_store::{Filing, JournalEntry};

use super::planning::is_all_mail;
use super::{Done, Plan, Triage, at_hand, surely_current};

pub(super) fn snoozed(mirror: &Mirror, within: &ArticleSet, task: &Task) -> Result<ArticleSet> {
    let mut found = ArticleSet::default();
    for snoozes in mirror.state.snoozes()?.chunk_by(|a, b| a.place == b.place) {
        let Some(place) = mirror.find_group(&snoozes[0].place)? else { continue };
        let wanted: HashSet<i64> = snoozes.iter().map(|it| it.likeness).collect();
        let overviews = mirror.overviews(&place.select(within.numbers_in(place.id)), task)?;
        found
            .extend(overviews.iter().filter(|it| wanted.contains(&likeness(&it.1))).map(|it| it.0));
    }
    Ok(found)
}

impl Triage {
    /// The articles in the Snoozed folders with their snoozes, the next to end first.
    pub fn snoozed_articles(&self, task: &Task) -> Result<Vec<(Article, Snooze)>> {
        let mut found = Vec::new();
        for snoozes in self.mirror.state.snoozes()?.chunk_by(|a, b| a.place == b.place) {
            let place = Vec::from_iter(self.mirror.find_group(&snoozes[0].place)?);
            let articles = Group::articles_of(&self.mirror.refresh(&place, task)?);
            let wanted: HashMap<_, _> = snoozes.iter().map(|it| (it.likeness, it)).collect();
            for article in self.mirror.articles(&articles, task)? {
                found.extend(
                    wanted.get(&likeness(&article.overview)).map(|&it| (article, it.clone())),
                );
            }
        }
        found.sort_by_key(|(_, snooze)| snooze.due);
        Ok(found)
    }

    /// This comes before the filing, so that no mail is ever put away without a time to return.
    pub(super) fn begin_snoozes(
        &self,
        plan: &Plan,
        due: i64,
        done: &mut Done,
        task: &Task,
    ) -> Result<()> {
        let (groups, known) = (self.mirror.groups()?, self.mirror.state.snoozes()?);
        let known: HashMap<_, _> = known.iter().map(|it| ((&it.place, it.likeness), it)).collect();
        for (id, numbers) in plan.articles.groups() {
            let from = self.mirror.known_group(id)?;
            let place = self.snoozed_folder(&from, &groups);
            let is_put_away = from.place().is_some() || is_all_mail(&from) || from.name == place;
            let home = if is_put_away {
                self.mirror.role_folder_name(FolderRole::Inbox, &from.name, &groups)
            } else {
                from.name.clone()
            };
            for (_, overview) in self.mirror.overviews(&from.select(numbers.clone()), task)? {
                let likeness = likeness(&overview);
                let earlier = known.get(&(&place, likeness)).copied();
                let origin = earlier.filter(|_| from.name == place).map_or(&home, |it| &it.origin);
                let (place, origin) = (place.clone(), origin.clone());
                done.snoozes_begun.push(Snooze { place, likeness, origin, due });
                done.snoozes_replaced.extend(earlier.cloned());
            }
        }
        Ok(self.mirror.state.change_snoozes(&[], &done.snoozes_begun)?)
    }

    /// Brings back, unread, what is due by `now`. Gives how many articles that is.
    pub fn wake(&self, now: i64, task: &Task) -> Result<u64> {
        let mut due = self.mirror.state.snoozes()?;
        due.retain(|snooze| snooze.due <= now);
        let mut count = 0;
        for snoozes in due.chunk_by(|a, b| a.place == b.place) {
            let place = &snoozes[0].place;
            count += task.tolerate(place, self.wake_in(place, snoozes, task))?.unwrap_or(0);
        }
        Ok(count)
    }

    fn wake_in(&self, place: &GroupName, snoozes: &[Snooze], task: &Task) -> Result<u64> {
        let due: HashMap<i64, &Snooze> = snoozes.iter().map(|it| (it.likeness, it)).collect();
        let (mut ended, mut count) = (Vec::new(), 0);
        for group in self.mirror.groups()?.iter().filter(|group| group.waiting > 0) {
            let mut withdrawn = self.withdraw_snoozes(group, place, &due, task)?;
            count += withdrawn.len() as u64;
            ended.append(&mut withdrawn);
        }
        self.mirror.state.change_snoozes(&ended, &[])?;
        let Some(folder) = self.mirror.find_group(place)? else {
            // The folder may be hidden only for now, but then so are the others of its server.
            if self.mirror.groups()?.iter().any(|it| it.name.server == place.server) {
                self.mirror.state.change_snoozes(snoozes, &[])?;
            }
            return Ok(count);
        };
        let is_current = surely_current(&self.mirror, slice::from_ref(&folder), task)?.is_some();
        let mut articles = Group::articles_of(&self.mirror.reload(&[folder])?);
        if !is_current {
            articles = at_hand(&self.mirror, &articles)?;
        }
        let overviews = self.mirror.overviews(&articles, task)?;
        let mut by_origin: HashMap<&GroupName, ArticleSet> = HashMap::new();
        for (id, overview) in &overviews {
            if let Some(&snooze) = due.get(&likeness(overview)) {
                by_origin.entry(&snooze.origin).or_default().insert(*id);
                ended.push(snooze.clone());
            }
        }
        for (origin, articles) in by_origin {
            self.mirror.edit_marks(&articles, MarkEdit::new(Mark::Read, false))?;
            let filing = Filing::FileAway(origin.clone());
            count += self.mirror.filer().file(&articles, &filing, task)?.len();
            // What could not be moved is tried again.
            let left = &Group::articles_of(&self.mirror.groups()?) & &articles;
            if !left.is_empty() {
                return Ok(count);
            }
        }
        // What is surely not there has been moved by hand.
        let is_sure = is_current && overviews.iter().all(|(_, it)| !it.is_placeholder);
        self.mirror.state.change_snoozes(if is_sure { snoozes } else { &ended }, &[])?;
        Ok(count)
    }

    /// Mail that was snoozed offline may not have left `group` yet. Gives the snoozes of that.
    fn withdraw_snoozes(
        &self,
        group: &Group,
        place: &GroupName,
        due: &HashMap<i64, &Snooze>,
        task: &Task,
    ) -> Result<Vec<Snooze>> {
        let filing = Filing::FileAway(place.clone());
        let is_snooze = |entry: &JournalEntry| entry.filing() == Some(&filing);
        let journal = self.mirror.state.journal(group.id)?;
        let waiting = journal.iter().filter(|it| is_snooze(it)).flat_map(|it| &it.numbers);
        let mut found = HashMap::new();
        for (id, overview) in self.mirror.overviews(&group.select(waiting.collect()), task)? {
            found.extend(due.get(&likeness(&overview)).map(|&snooze| (id.number, snooze)));
        }
        if found.is_empty() {
            return Ok(Vec::new());
        }
        let numbers: NumberSet = found.keys().copied().collect();
        let is_meant = |it: &JournalEntry| is_snooze(it) && it.numbers.is_subset(&numbers);
        let back = self.mirror.journal().withdraw(group, is_meant, task)?;
        self.mirror.edit_marks(&back, MarkEdit::new(Mark::Read, false))?;
        Ok(back.iter().map(|id| found[&id.number].clone()).collect())
    }
}
