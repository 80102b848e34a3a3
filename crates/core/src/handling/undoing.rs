//! Taking back copies, moves and deletions.
//!
//! What still waits in the journal is simply withdrawn. What has been done is done in reverse, so
//! the articles mostly come back with new numbers. For that, a deleted article is kept in a file without
//! a name, which goes when the process ends.

use std::collections::HashMap;
use std::fs::File;
use std::io::{Seek, SeekFrom, Write};
use std::os::unix::fs::FileExt;

use topi_backends::Stored;
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, NumberSet};
use topi_store::{Action, Filing};

use super::adding::{Belongings, Census, Likeness, likeness};
use crate::{Article, Client, Error, Group, Result, Task};

/// Of a larger deletion no copy is kept, since it might all have to be fetched first.
const MAX_DELETED_BYTES: u64 = 256 << 20;

#[derive(Default)]
pub(super) struct Bin {
    /// Those to be kept when the journal gets to them.
    wanted: ArticleSet,
    file: Option<File>,
    /// Where each starts, its length, and when it had arrived.
    kept: HashMap<ArticleId, (u64, usize, i64)>,
}

impl Bin {
    fn read(&self, id: ArticleId) -> Option<Stored> {
        let &(start, length, arrival) = self.kept.get(&id)?;
        let mut bytes = vec![0; length];
        self.file.as_ref()?.read_exact_at(&mut bytes, start).ok()?;
        Some(Stored { bytes, arrival })
    }
}

#[derive(Clone)]
struct Original {
    id: ArticleId,
    likeness: Likeness,
    own: Belongings,
}

/// One filing, and all that it takes to reverse it.
#[derive(Clone)]
pub struct Filed {
    pub articles: ArticleSet,
    pub filing: Filing,
    pub can_be_undone: bool,
    sources: Vec<(Census, Vec<Original>)>,
    target: Option<Census>,
}

fn likenesses(originals: &[Original]) -> Vec<Likeness> {
    originals.iter().map(|original| original.likeness.clone()).collect()
}

impl Client {
    /// Like [`Self::file`].
    pub fn file_undoably(
        &self,
        articles: &ArticleSet,
        filing: Filing,
        task: &Task,
    ) -> Result<Filed> {
        self.check_filing(articles, &filing)?;
        let (overviews, own) = (self.overviews(articles, task)?, self.belongings(articles)?);
        let mut sources = Vec::new();
        for of_group in overviews.chunk_by(|a, b| a.0.group == b.0.group) {
            let originals = of_group.iter().map(|(id, overview)| Original {
                id: *id,
                likeness: likeness(overview),
                own: own[id].clone(),
            });
            let mut since = self.census(self.known_group(of_group[0].0.group)?)?;
            since.present -= articles.numbers_in(since.group.id);
            sources.push((since, originals.collect::<Vec<_>>()));
        }
        let target = self.target(&filing)?.map(|group| self.census(group)).transpose()?;
        let bytes: u64 = overviews.iter().map(|(_, overview)| u64::from(overview.bytes)).sum();
        let can_be_undone = target.is_some() || bytes <= MAX_DELETED_BYTES;
        if target.is_none() && can_be_undone {
            self.handling.bin.lock().wanted |= articles;
        }
        let articles = self.file(articles, &filing, task)?;
        sources
            .iter_mut()
            .for_each(|(_, originals)| originals.retain(|it| articles.contains(it.id)));
        Ok(Filed { articles, filing, can_be_undone, sources, target })
    }

    /// Copies the articles, and has each share its marks with its copy from then on.
    pub fn crosspost(&self, articles: &ArticleSet, to: &Group, task: &Task) -> Result<Filed> {
        // The copies' numbers are needed now, so this cannot wait in the journal.
        let sources = articles.groups().filter_map(|(id, _)| self.known_group(id).ok());
        for group in sources.chain([to.clone()]) {
            group.server.link().map_or(Ok(()), |link| link.check_reach(task))?;
        }
        let filed = self.file_undoably(articles, Filing::Copy(to.name.clone()), task)?;
        let originals: Vec<Original> =
            filed.sources.iter().flat_map(|(_, all)| all.clone()).collect();
        let copies =
            self.arrivals(filed.target.as_ref().ok_or(Error::Bug)?, &likenesses(&originals), task)?;
        let pairs = originals.iter().zip(copies).filter_map(|(it, copy)| Some((it.id, copy?.id)));
        self.state.add_crossposts(&pairs.collect::<Vec<_>>())?;
        Ok(filed)
    }

    /// Called just before these articles are deleted. Only a failure that may pass stops that.
    pub(crate) fn keep_deleted(
        &self,
        group: &Group,
        numbers: &NumberSet,
        task: &Task,
    ) -> Result<()> {
        let wanted = &self.handling.bin.lock().wanted & &group.select(numbers.clone());
        for id in wanted.iter() {
            task.control.check()?;
            let Stored { bytes, arrival } = match self.stored(group, id.number, task) {
                Err(error) if crate::filing::is_passing(&error) => return Err(error),
                Err(_) => continue,
                Ok(stored) => stored,
            };
            let mut bin = self.handling.bin.lock();
            if bin.file.is_none() {
                bin.file = self.input_file(b"").ok();
            }
            // A full disk may be the very reason for deleting.
            let add = |mut file: &File| {
                let start = file.seek(SeekFrom::End(0)).ok()?;
                file.write_all(&bytes).ok().map(|()| start)
            };
            if let Some(start) = bin.file.as_ref().and_then(add) {
                bin.kept.insert(id, (start, bytes.len(), arrival));
            }
            bin.wanted.remove(id);
        }
        Ok(())
    }

    /// Gives the articles that are back, each with the number that it had. What cannot be found
    /// is noted. If this fails, it can be tried again.
    pub fn take_back(&self, filed: &Filed, task: &Task) -> Result<Vec<(ArticleId, Article)>> {
        let (mut back, mut lost) = (Vec::new(), 0);
        for (source, originals) in &filed.sources {
            let withdrawn = self.withdraw(&source.group, filed, task)?;
            let done: Vec<Original> =
                originals.iter().filter(|it| !withdrawn.contains(it.id)).cloned().collect();
            let found = match (&filed.filing, &filed.target) {
                _ if done.is_empty() => Vec::new(),
                (Filing::Copy(_), Some(target)) => {
                    self.delete_copies(source, target, &done, task)?
                }
                (_, Some(target)) => self.move_back(source, target, &done, task)?,
                (_, None) => self.undelete(source, &done, task)?,
            };
            lost += found.iter().filter(|article| article.is_none()).count() as u64;
            let pairs: Vec<_> =
                done.iter().zip(found).filter_map(|(it, new)| Some((it, new?))).collect();
            if filed.filing.removes() {
                self.restore_marks(pairs.iter().map(|(old, new)| (new.id, old.own.marks)))?;
            }
            back.extend(pairs.into_iter().map(|(old, new)| (old.id, new)));
            back.extend(self.articles(&withdrawn, task)?.into_iter().map(|it| (it.id, it)));
        }
        if lost > 0 {
            task.note("undo", format!("{} could not be found again", counted(lost, "article")));
        }
        Ok(back)
    }

    /// Takes out of the journal what has not been tried, and finishes what has.
    fn withdraw(&self, group: &Group, filed: &Filed, task: &Task) -> Result<ArticleSet> {
        let numbers = filed.articles.numbers_in(group.id);
        let waiting = || -> Result<Vec<_>> {
            let mut entries = self.state.journal(group.id)?;
            entries.retain(|entry| {
                entry.action == Action::File(filed.filing.clone())
                    && entry.numbers.is_subset(&numbers)
            });
            Ok(entries)
        };
        let lock = match group.is_remote() {
            true => self.lock_store(group, &task.control)?,
            false => self.lock(&crate::filing::filing_lock(group), &task.control)?,
        };
        let mut untried = waiting()?;
        let id_of = |number| ArticleId::new(group.id, number);
        let is_kept = |number| self.handling.bin.lock().kept.contains_key(&id_of(number));
        untried.retain(|entry| entry.attempt.is_none() && !entry.numbers.iter().any(is_kept));
        self.state.settle_filing(group.id, &untried, false)?;
        drop(lock);
        if !waiting()?.is_empty() {
            self.refresh(std::slice::from_ref(group), task)?;
        }
        if !waiting()?.is_empty() {
            return Err(Error::Failed("that is half done, and must wait for its server".into()));
        }
        Ok(untried.iter().flat_map(|entry| entry.numbers.iter().map(id_of)).collect())
    }

    fn check_reach_of(&self, groups: [&Census; 2], task: &Task) -> Result<()> {
        groups
            .iter()
            .filter_map(|it| it.group.server.link())
            .try_for_each(|link| link.check_reach(task))
    }

    fn move_back(
        &self,
        source: &Census,
        target: &Census,
        originals: &[Original],
        task: &Task,
    ) -> Result<Vec<Option<Article>>> {
        self.check_reach_of([source, target], task)?;
        let wanted = likenesses(originals);
        let moved =
            self.arrivals(target, &wanted, task)?.into_iter().flatten().map(|it| it.id).collect();
        self.file(&moved, &Filing::Move(source.group.name.clone()), task)?;
        self.arrivals(source, &wanted, task)
    }

    /// A copy whose original has gone since is the only one, and stays.
    fn delete_copies(
        &self,
        source: &Census,
        target: &Census,
        originals: &[Original],
        task: &Task,
    ) -> Result<Vec<Option<Article>>> {
        self.check_reach_of([source, target], task)?;
        let wanted = likenesses(originals);
        let still_there = self.arrivals(source, &wanted, task)?;
        let mut copies = self.arrivals(target, &wanted, task)?;
        for (copy, original) in copies.iter_mut().zip(still_there) {
            copy.take_if(|copy| original.is_none_or(|original| original.id == copy.id));
        }
        self.file(&copies.iter().flatten().map(|copy| copy.id).collect(), &Filing::Delete, task)?;
        Ok(copies)
    }

    fn undelete(
        &self,
        source: &Census,
        originals: &[Original],
        task: &Task,
    ) -> Result<Vec<Option<Article>>> {
        for original in originals {
            task.control.check()?;
            let message = self.handling.bin.lock().read(original.id);
            if let Some(message) = message {
                self.add_with(&source.group, &message, &original.own, task)?;
                self.handling.bin.lock().kept.remove(&original.id);
            }
        }
        self.arrivals(source, &likenesses(originals), task)
    }
}
