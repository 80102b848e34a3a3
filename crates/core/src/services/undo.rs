//! Taking back copies, moves and deletions.
//!
//! What still waits in the journal is simply withdrawn. What has been done is done in reverse, so
//! the articles mostly come back with new numbers.

use std::collections::BTreeMap;
use std::sync::Arc;

use topi_mirror::filing::{GroupSnapshot, likeness};
use topi_mirror::trash::Wanted;
use topi_mirror::{Article, Error, Group, Mirror, Result, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, Mark, MarkChange, MarkEdit, MarkSet, NumberSet};
use topi_store::{Filing, State};

#[derive(Clone)]
struct Original {
    id: ArticleId,
    likeness: i64,
    /// The marks that the article is to have when it is back.
    marks: MarkSet,
    /// Those that it got as a part of being filed, and is to lose again.
    passing_marks: MarkSet,
    tags: Vec<String>,
}

/// One filing, and all that it takes to reverse it.
#[derive(Clone)]
pub struct Filed {
    pub articles: ArticleSet,
    pub filing: Filing,
    sources: Vec<(GroupSnapshot, Vec<Original>)>,
    target: Option<GroupSnapshot>,
    /// Taking it back may itself wait in the journal, if a server is out of reach.
    may_wait: bool,
}

impl Filed {
    /// Has marks that were set just before the filing taken back with it.
    pub(crate) fn after_marking(mut self, changes: &[MarkChange]) -> Self {
        for original in self.sources.iter_mut().flat_map(|(_, originals)| originals) {
            let ArticleId { group, number } = original.id;
            for change in changes {
                if change.on && change.group == group && change.numbers.contains(number) {
                    original.marks = original.marks - change.mark.into();
                    original.passing_marks = original.passing_marks | change.mark.into();
                }
            }
        }
        self
    }

    fn limited_to(mut self, articles: ArticleSet) -> Self {
        for (_, originals) in &mut self.sources {
            originals.retain(|it| articles.contains(it.id));
        }
        Self { articles, ..self }
    }
}

fn likenesses(originals: &[Original]) -> Vec<i64> {
    originals.iter().map(|original| original.likeness).collect()
}

/// Files articles so that it can be taken back.
pub struct Undo {
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
}

impl Undo {
    /// Copies, moves or deletes articles, and gives what [`Self::take_back`] needs.
    pub fn file(&self, articles: &ArticleSet, filing: Filing, task: &Task) -> Result<Filed> {
        self.file_or_expire(articles, filing, false, task)
    }

    pub(crate) fn file_or_expire(
        &self,
        articles: &ArticleSet,
        filing: Filing,
        is_expiry: bool,
        task: &Task,
    ) -> Result<Filed> {
        let before = self.remember(articles, filing, is_expiry, task)?;
        let done = self.mirror.filer().file_or_expire(articles, &before.filing, is_expiry, task)?;
        Ok(before.limited_to(done))
    }

    /// Like [`Self::file`], but it only writes the journal, and the next push does the rest.
    pub fn record(&self, articles: &ArticleSet, filing: Filing, task: &Task) -> Result<Filed> {
        let before = self.remember(articles, filing, false, task)?;
        let done = self.mirror.filer().record(articles, &before.filing, false, task)?;
        Ok(Filed { may_wait: true, ..before.limited_to(done) })
    }

    /// Notes how things stand before a filing.
    fn remember(
        &self,
        articles: &ArticleSet,
        filing: Filing,
        is_expiry: bool,
        task: &Task,
    ) -> Result<Filed> {
        self.mirror.filer().check(articles, &filing)?;
        let (overviews, own) =
            (self.mirror.overviews(articles, task)?, self.mirror.filer().marks_and_tags(articles)?);
        let spent = if is_expiry { Mark::Expirable.into() } else { MarkSet::NONE };
        let mut sources = Vec::new();
        for of_group in overviews.chunk_by(|a, b| a.0.group == b.0.group) {
            let originals = of_group.iter().map(|(id, overview)| Original {
                id: *id,
                likeness: likeness(overview),
                marks: own[id].marks - spent,
                passing_marks: MarkSet::NONE,
                tags: own[id].tags.clone(),
            });
            let mut since =
                self.mirror.filer().snapshot(self.mirror.known_group(of_group[0].0.group)?)?;
            since.present -= articles.numbers_in(since.group.id);
            sources.push((since, originals.collect::<Vec<_>>()));
        }
        let target = self
            .mirror
            .filer()
            .target(&filing)?
            .map(|group| self.mirror.filer().snapshot(group))
            .transpose()?;
        Ok(Filed { articles: articles.clone(), filing, sources, target, may_wait: false })
    }

    /// Copies the articles, and has each share its marks with its copy from then on.
    pub fn crosspost(&self, articles: &ArticleSet, to: &Group, task: &Task) -> Result<Filed> {
        // The copies' numbers are needed now, so this cannot wait in the journal.
        let sources = articles.groups().filter_map(|(id, _)| self.mirror.known_group(id).ok());
        for group in sources.chain([to.clone()]) {
            if let Some(link) = group.server.link() {
                link.check_reach(task)?;
            }
        }
        let filed = self.file(articles, Filing::Copy(to.name.clone()), task)?;
        let originals: Vec<Original> =
            filed.sources.iter().flat_map(|(_, all)| all.clone()).collect();
        let copies = self.mirror.filer().arrivals(
            filed.target.as_ref().ok_or(Error::Bug)?,
            &likenesses(&originals),
            task,
        )?;
        let pairs = originals.iter().zip(copies).filter_map(|(it, copy)| Some((it.id, copy?.id)));
        self.state.add_crossposts(&pairs.collect::<Vec<_>>())?;
        Ok(filed)
    }

    /// Gives the articles that are back, each with the number that it had. What cannot be found
    /// is noted. If this fails, it can be tried again.
    pub fn take_back(&self, filed: &Filed, task: &Task) -> Result<Vec<(ArticleId, Article)>> {
        let (mut back, mut lost) = (Vec::new(), 0);
        for (source, originals) in &filed.sources {
            let numbers = filed.articles.numbers_in(source.group.id);
            let withdrawn = self.mirror.journal().withdraw(
                &source.group,
                |entry| entry.filing() == Some(&filed.filing) && entry.numbers.is_subset(&numbers),
                task,
            )?;
            let done: Vec<Original> =
                originals.iter().filter(|it| !withdrawn.contains(it.id)).cloned().collect();
            let target = self.target_of(filed)?;
            let reach = self.check_reach_of([source, target.as_ref().unwrap_or(source)], task);
            if !done.is_empty() && filed.filing != Filing::Purge && reach.is_err() {
                // If the mirror does not know where they all are, this has to be tried again.
                if !filed.may_wait || !self.send_back(source, target.as_ref(), &done, task)? {
                    reach?;
                }
                task.tell(&source.group.name, "the mail returns once the server can be reached");
                back.extend(self.as_they_were(&withdrawn, task)?);
                continue;
            }
            let found = match (&filed.filing, &target) {
                _ if done.is_empty() => Vec::new(),
                (Filing::Copy(_), Some(target)) => {
                    self.delete_copies(source, target, &done, task)?
                }
                (Filing::Purge, _) | (Filing::FileAway(_), None) => vec![None; done.len()],
                _ => {
                    self.send_back(source, target.as_ref(), &done, task)?;
                    self.find_returned(source, &done, task)?
                }
            };
            lost += found.iter().filter(|article| article.is_none()).count() as u64;
            let pairs: Vec<_> =
                done.iter().zip(found).filter_map(|(it, new)| Some((it, new?))).collect();
            if filed.filing.removes() {
                self.mirror.restore_marks(pairs.iter().map(|(old, new)| (new.id, old.marks)))?;
            }
            // Gmail's trash takes every label off.
            if filed.filing.removes() && source.group.has_labels() {
                for (old, new) in &pairs {
                    for tag in &old.tags {
                        self.mirror.edit_tag(&ArticleSet::from_iter([new.id]), tag, true)?;
                    }
                }
            }
            back.extend(pairs.into_iter().map(|(old, new)| (old.id, new)));
            back.extend(self.as_they_were(&withdrawn, task)?);
        }
        if lost > 0 && filed.filing != Filing::Purge {
            task.note("undo", format!("{} could not be found again", counted(lost, "article")));
        }
        Ok(back)
    }

    /// The articles as they are back in `source`. A message that was filed from several groups was
    /// one article in its target, and has returned to only one of them, so it is copied from there.
    fn find_returned(
        &self,
        source: &GroupSnapshot,
        originals: &[Original],
        task: &Task,
    ) -> Result<Vec<Option<Article>>> {
        let (filer, labels) = (self.mirror.filer(), self.mirror.labels());
        let found = filer.arrivals(source, &likenesses(originals), task)?;
        let missing = originals.iter().zip(&found).filter(|(_, new)| new.is_none());
        let elsewhere = labels.distinct(labels.copies(&missing.map(|(it, _)| it.id).collect()));
        if elsewhere.is_empty() {
            return Ok(found);
        }
        filer.file(&elsewhere, &Filing::Copy(source.group.name.clone()), task)?;
        filer.arrivals(source, &likenesses(originals), task)
    }

    fn check_reach_of(&self, groups: [&GroupSnapshot; 2], task: &Task) -> Result<()> {
        groups
            .iter()
            .filter_map(|it| it.group.server.link())
            .try_for_each(|link| link.check_reach(task))
    }

    fn as_they_were(&self, ids: &ArticleSet, task: &Task) -> Result<Vec<(ArticleId, Article)>> {
        Ok(self.mirror.articles(ids, task)?.into_iter().map(|it| (it.id, it)).collect())
    }

    /// The group that was filed in, and those of its articles that cannot be the filed ones.
    fn target_of(&self, filed: &Filed) -> Result<Option<GroupSnapshot>> {
        let group = match (&filed.target, &filed.filing) {
            // A folder that shows all mail had the articles before they were moved there.
            (Some(target), filing) if filing.removes() && target.group.role == "all" => {
                Some(target.group.clone())
            }
            (None, Filing::FileAway(name)) => self.mirror.find_group(name)?,
            (target, _) => return Ok(target.clone()),
        };
        Ok(group.map(|group| GroupSnapshot { group, present: NumberSet::new() }))
    }

    /// Moves articles back from `target`, or else from the trash. False if some were not found.
    fn send_back(
        &self,
        source: &GroupSnapshot,
        target: Option<&GroupSnapshot>,
        originals: &[Original],
        task: &Task,
    ) -> Result<bool> {
        let Some(target) = target else {
            let numbers: NumberSet = originals.iter().map(|it| it.id.number).collect();
            let wanted = Wanted::From(&source.group.name, &|number| numbers.contains(number));
            let back =
                self.mirror.trash().restore(self.mirror.trash().find(&wanted, task)?, task)?;
            return Ok(back.len() == originals.len());
        };
        let found = self.mirror.filer().arrivals(target, &likenesses(originals), task)?;
        let mut by_marks = BTreeMap::<MarkSet, ArticleSet>::new();
        for (original, filed) in originals.iter().zip(&found) {
            if let Some(filed) = filed.as_ref().filter(|_| original.passing_marks != MarkSet::NONE)
            {
                by_marks.entry(original.passing_marks).or_default().insert(filed.id);
            }
        }
        for (remove, articles) in by_marks {
            self.mirror.edit_marks(&articles, MarkEdit { add: MarkSet::NONE, remove })?;
        }
        let moved: ArticleSet = found.into_iter().flatten().map(|it| it.id).collect();
        self.mirror.filer().file(&moved, &Filing::Move(source.group.name.clone()), task)?;
        Ok(moved.len() == originals.len() as u64)
    }

    /// A copy whose original has gone since is the only one, and stays.
    fn delete_copies(
        &self,
        source: &GroupSnapshot,
        target: &GroupSnapshot,
        originals: &[Original],
        task: &Task,
    ) -> Result<Vec<Option<Article>>> {
        let wanted = likenesses(originals);
        let still_there = self.mirror.filer().arrivals(source, &wanted, task)?;
        let mut copies = self.mirror.filer().arrivals(target, &wanted, task)?;
        for (copy, original) in copies.iter_mut().zip(still_there) {
            copy.take_if(|copy| original.is_none_or(|original| original.id == copy.id));
        }
        let spare: ArticleSet = copies.iter().flatten().map(|copy| copy.id).collect();
        if !spare.is_empty() {
            let filing = if target.group.is_trash() {
                Filing::Purge
            } else {
                Filing::Move(self.mirror.trash().for_group(&target.group, true, task)?.name)
            };
            let gone = self.mirror.filer().file(&spare, &filing, task)?;
            for copy in &mut copies {
                copy.take_if(|it| !gone.contains(it.id));
            }
        }
        Ok(copies)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_move_is_taken_back() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let undo = Undo { mirror: fixture.mirror.clone(), state: fixture.mirror.state.clone() };
        let id = fixture.deliver("INBOX", "Message-ID: <1@example.org>\nSubject: a\n\nb");
        fixture.deliver("lists", "Message-ID: <2@example.org>\nSubject: c\n\nd");
        let sizes = || {
            ["INBOX", "lists"].map(|name| {
                fixture.mirror.refresh(&[fixture.group(name)], &task).unwrap()[0]
                    .marks
                    .present
                    .len()
            })
        };
        let filing = Filing::Move(fixture.group("lists").name);
        let filed = undo.file(&ArticleSet::from_iter([id]), filing, &task).unwrap();
        assert_eq!(sizes(), [0, 2]);
        let back = undo.take_back(&filed, &task).unwrap();
        assert_eq!(Vec::from_iter(back.iter().map(|(old, _)| *old)), [id]);
        assert_eq!(sizes(), [1, 1]);
    }
}
