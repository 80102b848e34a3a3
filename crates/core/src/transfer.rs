//! Copying and moving articles. An original goes only once its copy is safely on disk.

use topi_model::{ArticleSet, Mark, MarkChange, MarkSet, Number, NumberSet};

use crate::{Client, Error, Group, Result, Task};

const BATCH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Transfer {
    Copy,
    Move,
}

impl Client {
    /// Fails, before anything is done, if a group that would change is read-only.
    pub fn check_transfer(&self, articles: &ArticleSet, to: &Group, how: Transfer) -> Result<()> {
        let mut changing = vec![to.clone()];
        for (group, _) in articles.groups().filter(|_| how == Transfer::Move) {
            changing.push(self.known_group(group)?);
        }
        changing
            .into_iter()
            .find(|group| !group.is_writable())
            .map_or(Ok(()), |group| Err(Error::ReadOnly(group.name)))
    }

    /// Gives the articles that were done. Their marks go with them, except expirable.
    pub fn transfer(
        &self,
        articles: &ArticleSet,
        to: &Group,
        how: Transfer,
        task: &Task,
    ) -> Result<ArticleSet> {
        self.check_transfer(articles, to, how)?;
        let writer = to.server.backend.writer().ok_or_else(|| Error::ReadOnly(to.name.clone()))?;
        let mut done = ArticleSet::default();
        for batch in
            articles.batches(BATCH).filter(|batch| how == Transfer::Copy || batch[0].group != to.id)
        {
            task.control.step(
                if how == Transfer::Move { "Moving" } else { "Copying" },
                done.len(),
                articles.len(),
            )?;
            let from = self.known_group(batch[0].group)?;
            let marks = self.state.marks(from.id)?;
            let mut copies = Vec::new();
            for id in batch {
                let carried = (marks.of(id.number) & MarkSet::SETTABLE) - Mark::Expirable.into();
                let tags = marks.tags.iter().filter(|(_, numbers)| numbers.contains(id.number));
                let tags: Vec<&str> = tags.map(|(tag, _)| tag.as_str()).collect();
                let stored = self.stored(&from, id.number);
                let added = stored
                    .and_then(|stored| Ok(writer.add(&to.name.name, &stored, carried, &tags)?));
                copies.extend(
                    task.tolerate(&from.name, added)?
                        .map(|key| (id, key, carried - writer.held_marks())),
                );
            }
            writer.flush(&to.name.name)?;
            self.keep_own_marks(to, copies.iter().map(|(_, key, marks)| (&key[..], *marks)))?;
            for (id, ..) in copies {
                if how == Transfer::Copy
                    || task.tolerate(&from.name, self.remove(&from, id.number))?.is_some()
                {
                    done.insert(id);
                }
            }
        }
        let sources: Vec<Group> =
            articles.groups().map(|(group, _)| self.known_group(group)).collect::<Result<_>>()?;
        self.refresh(&[sources, vec![to.clone()]].concat(), task)?;
        Ok(done)
    }

    /// Gives new articles, known by their keys, the marks that their store cannot hold.
    fn keep_own_marks<'a>(
        &self,
        group: &Group,
        added: impl Iterator<Item = (&'a [u8], MarkSet)>,
    ) -> Result<()> {
        let (keys, marks): (Vec<_>, Vec<_>) = added.unzip();
        if marks.iter().all(|marks| marks.is_empty()) {
            return Ok(());
        }
        let mut changes = Vec::new();
        for (number, marks) in self.state.number_keys(group.id, &keys)?.into_iter().zip(marks) {
            let change = |mark| MarkChange {
                group: group.id,
                numbers: NumberSet::from([number]),
                mark,
                on: true,
            };
            changes.extend(marks.iter().map(change));
        }
        self.change_marks(&changes)
    }

    fn remove(&self, group: &Group, number: Number) -> Result<()> {
        let writer =
            group.server.backend.writer().ok_or_else(|| Error::ReadOnly(group.name.clone()))?;
        self.at_place(group, number, |place| writer.remove(&group.name.name, place))
    }
}
