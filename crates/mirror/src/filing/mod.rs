//! Copying, moving and deleting, through the journal.

mod awaiting;
mod carrying;
mod delivery;
mod likeness;
mod naming;
mod passing_on;
mod retrying;
mod snapshot;

use topi_backends::Stored;
use topi_model::text::counted;
use topi_model::{ArticleSet, GroupName, MarkChange, MarkSet, Overview};
use topi_store::Filing;

pub(crate) use self::carrying::Unfiled;
pub use self::delivery::{has_same_body, trimmed_lines};
pub use self::likeness::likeness;
pub(crate) use self::likeness::{Pairing, likeness_of, pair};
pub use self::naming::{Destinations, describe_articles, destinations};
pub use self::snapshot::{GroupSnapshot, MarksAndTags};
use crate::groups::GroupError;
use crate::{Error, Group, Mirror, Reach, Result, Task};

/// Adds articles to groups, and copies, moves and deletes them.
#[derive(Clone, Copy)]
pub struct Filer<'a> {
    pub(crate) mirror: &'a Mirror,
}

/// Why articles cannot go where they were sent.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FilingError {
    #[error("\"{typed}\" could be {}", alternatives(.candidates))]
    Ambiguous { typed: String, candidates: Vec<GroupName> },
    #[error("{server} has no group \"{typed}\"; for another server, write {}", alternatives(.candidates))]
    OnOtherServer { server: String, typed: String, candidates: Vec<GroupName> },
    #[error("its files cannot be changed")]
    Unchangeable,
    /// A move made its copies, but could not remove the originals.
    #[error("{source}; the copies in {to} stay")]
    OriginalsRemain { to: GroupName, source: Box<Error> },
}

impl From<FilingError> for Error {
    fn from(error: FilingError) -> Self {
        match error {
            FilingError::Ambiguous { .. } | FilingError::OnOtherServer { .. } => Self::usage(error),
            FilingError::Unchangeable | FilingError::OriginalsRemain { .. } => Self::failed(error),
        }
    }
}

fn alternatives(names: &[GroupName]) -> String {
    Vec::from_iter(names.iter().map(GroupName::to_string)).join(" or ")
}

fn real_id(overview: &Overview) -> Option<String> {
    overview.copy_key().map(|_| overview.message_id().into())
}

/// Whoever carries out the filing of a group in files holds the lock of this name.
pub(crate) fn filing_lock(group: &Group) -> String {
    format!("filing {}", group.id.0)
}

impl Filer<'_> {
    /// Fails, before anything is done, if a group that would change is read-only.
    pub fn check(&self, articles: &ArticleSet, filing: &Filing) -> Result<()> {
        self.mirror.policy.check_filing(self.mirror, articles, filing)?;
        let mut changing = Vec::from_iter(self.target(filing)?);
        if filing.removes() {
            for (group, _) in articles.groups() {
                changing.push(self.mirror.known_group(group)?);
            }
        }
        match changing.into_iter().find(|group| !group.is_writable()) {
            Some(group) => Err(Error::ReadOnly(group.name)),
            None => Ok(()),
        }
    }

    /// `None` for a deletion, and for a folder that is yet to be made.
    pub fn target(&self, filing: &Filing) -> Result<Option<Group>> {
        let Some(name) = filing.target() else { return Ok(None) };
        match self.mirror.find_group(name)? {
            Some(group) => Ok(Some(group)),
            None if matches!(filing, Filing::FileAway(_)) => Ok(None),
            None => Err(GroupError::Missing(name.clone()).into()),
        }
    }

    /// Gives the articles that were filed, or that wait for a server. Their marks go with them,
    /// but expirable only into a group with auto-expire.
    pub fn file(&self, articles: &ArticleSet, filing: &Filing, task: &Task) -> Result<ArticleSet> {
        self.file_or_expire(articles, filing, false, task)
    }

    /// Puts the filing in the journal and no more, which hides the articles that leave. Gives the
    /// articles that wait there.
    pub fn record(
        &self,
        articles: &ArticleSet,
        filing: &Filing,
        is_expiry: bool,
        task: &Task,
    ) -> Result<ArticleSet> {
        self.check(articles, filing)?;
        let to = self.target(filing)?;
        let mut overviews = self.mirror.overviews(articles, task)?;
        overviews.retain(|(id, _)| {
            !(filing.removes() && to.as_ref().is_some_and(|to| to.id == id.group))
        });
        let named: Vec<_> =
            overviews.iter().map(|(id, overview)| (*id, real_id(overview))).collect();
        self.mirror.state.file_articles(filing, is_expiry, &named)?;
        // The reply to a message that was deleted or filed away is not to follow it there.
        let is_away = matches!(filing, Filing::FileAway(_));
        if let Some(to) = to.as_ref().filter(|to| !to.is_trash() && !is_away) {
            let message_ids: Vec<String> = named.into_iter().filter_map(|(_, id)| id).collect();
            self.mirror.policy.filed(&to.name, &message_ids)?;
        }
        Ok(overviews.iter().map(|(id, _)| *id).collect())
    }

    pub fn file_or_expire(
        &self,
        articles: &ArticleSet,
        filing: &Filing,
        is_expiry: bool,
        task: &Task,
    ) -> Result<ArticleSet> {
        let to = self.target(filing)?;
        let recorded = self.record(articles, filing, is_expiry, task)?;
        let sources: Vec<Group> = articles
            .groups()
            .map(|(group, _)| self.mirror.known_group(group))
            .collect::<Result<_>>()?;
        let mut failed = self.mirror.journal().push(&self.mirror.reload(&sources)?, task)?;
        // Another thread may be at the journal, and the caller counts on the result.
        for group in sources.iter().filter(|it| !it.is_remote()) {
            let may_wait = task.reach != Reach::None || !self.waits_for_a_server(group)?;
            if may_wait && self.mirror.locks.try_for(&filing_lock(group))?.is_none() {
                drop(self.mirror.locks.wait_for(&filing_lock(group), &task.control)?);
                failed |= &self
                    .mirror
                    .journal()
                    .push(&self.mirror.reload(std::slice::from_ref(group))?, task)?;
            }
        }
        let changed = self.mirror.refresh(&sources, task)?;
        // That thread may also have yet to list what it has filed.
        let mut targets = match filing {
            Filing::Delete => self.mirror.trash().groups()?,
            _ => Vec::from_iter(self.target(filing)?),
        };
        targets.retain(|group| !group.is_remote());
        self.mirror.take_in(&targets, task)?;
        let needs_server =
            |group: &Group| group.is_remote() || to.as_ref().is_some_and(Group::is_remote);
        for group in changed.iter().filter(|it| it.waiting > 0 && task.reach == Reach::All) {
            let changes = counted(group.waiting.into(), "change");
            let until =
                if needs_server(group) { "the server can be reached" } else { "the next sync" };
            task.tell(&group.name, format!("{changes} in the journal until {until}"));
        }
        Ok(&recorded - &failed)
    }

    /// Whether some of a group's articles are on their way to a server across a network.
    fn waits_for_a_server(&self, group: &Group) -> Result<bool> {
        let targets = self.mirror.state.filing_targets(group.id)?;
        let mut servers = targets.iter().filter_map(|to| self.mirror.servers.get(&to.server));
        Ok(servers.any(|server| server.link().is_some()))
    }

    /// For a group in files, gives the new article's key and the marks that the store cannot hold.
    pub fn add_to_store(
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
    pub fn finish_adding(&self, to: &Group, added: Vec<(Vec<u8>, MarkSet)>) -> Result<()> {
        if let Some(writer) = to.files().and_then(|files| files.writer()) {
            writer.flush(&to.name.name)?;
        }
        self.keep_own_marks(to, added)
    }

    /// Gives new articles, known by their keys, the marks that their store cannot hold.
    fn keep_own_marks(&self, group: &Group, added: Vec<(Vec<u8>, MarkSet)>) -> Result<()> {
        if added.iter().all(|(_, marks)| marks.is_empty()) {
            return Ok(());
        }
        let keys: Vec<&[u8]> = added.iter().map(|(key, _)| &key[..]).collect();
        let mut changes = Vec::new();
        for (number, (_, marks)) in self
            .mirror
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
        self.mirror.change_marks(&changes)
    }
}
