//! Copying, moving and deleting, through the journal.

mod awaiting;
mod carrying;
mod likeness;
mod naming;
mod retrying;
mod withdrawing;

use topi_backends::Stored;
use topi_model::text::counted;
use topi_model::{ArticleSet, MarkChange, MarkSet, Overview};
use topi_store::Filing;

use crate::{Client, Error, Group, Reach, Result, Task};
pub(crate) use carrying::Undone;
pub(crate) use likeness::{likeness, likeness_of, pair};
pub use naming::{Destinations, describe_articles, destinations};

fn real_id(overview: &Overview) -> Option<String> {
    overview.copy_key().map(|_| overview.message_id().into())
}

/// Whoever carries out the filing of a group in files holds the lock of this name.
pub(crate) fn filing_lock(group: &Group) -> String {
    format!("filing {}", group.id.0)
}

impl Client {
    /// Fails, before anything is done, if a group that would change is read-only.
    pub fn check_filing(&self, articles: &ArticleSet, filing: &Filing) -> Result<()> {
        self.check_unsent(articles, filing)?;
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
        self.state.file_articles(filing, is_expiry, &named)?;
        // The reply to a deleted message is not to follow it there.
        if let Some(to) = to.as_ref().filter(|to| !to.is_trash()) {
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
                link.filing(task, |server, control| {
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
}
