//! Where deleted mail goes, and how it comes back.
//!
//! A deletion is a move, to the Trash of the article's account or else to a Maildir of topi's.
//! The state records where each article came from. Only [`Filing::Purge`] is final.

mod contents;
mod emptying;
mod restoring;

use topi_backends::{FolderKind, Stored};
use topi_model::{ArticleSet, GroupName, MarkSet, NumberSet};
use topi_store::{Arrival, Filing, TrashRecord, create_private_folder, microseconds_now};

pub use self::contents::Deleted;
pub use self::restoring::Wanted;
use crate::filing::likeness_of;
use crate::roles::{TRASH, trash_of};
use crate::{ASIDE_SERVER, Error, Group, Mirror, Result, Task};

/// So many held messages are in memory together.
const COPIES_AT_ONCE: usize = 100;

/// Every trash: the accounts', and topi's own.
#[derive(Clone, Copy)]
pub struct Trash<'a> {
    pub mirror: &'a Mirror,
}

/// Why articles cannot be deleted or undeleted.
#[derive(Debug, thiserror::Error)]
pub(crate) enum TrashError {
    #[error("{0} can only be emptied for good")]
    OwnTrash(GroupName),
    /// The group that the articles came from is gone, and its server is unplugged.
    #[error("it has been deleted, and cannot be made again offline")]
    OriginGone,
}

impl From<TrashError> for Error {
    fn from(error: TrashError) -> Self {
        match error {
            TrashError::OwnTrash(_) => Self::usage(error),
            TrashError::OriginGone => Self::failed(error),
        }
    }
}

/// The group of topi's own trash.
pub fn own_name() -> GroupName {
    GroupName::new(ASIDE_SERVER, TRASH)
}

/// What the user's "delete" does to each article.
#[derive(Clone, Default)]
pub struct Deletion {
    pub to_trash: ArticleSet,
    pub for_good: ArticleSet,
}

impl Deletion {
    /// Deleting from inside a trash is final.
    pub fn new(articles: &ArticleSet, is_for_good: bool, groups: &[Group]) -> Self {
        let mut for_good = articles.clone();
        if !is_for_good {
            for_good = articles & &Group::articles_of(groups.iter().filter(|it| it.is_trash()));
        }
        Self { to_trash: articles - &for_good, for_good }
    }

    /// The filings of this deletion, in the order in which they are done.
    pub fn filings(&self) -> Vec<(Filing, ArticleSet)> {
        let both = [(Filing::Purge, &self.for_good), (Filing::Delete, &self.to_trash)];
        both.into_iter().filter(|it| !it.1.is_empty()).map(|it| (it.0, it.1.clone())).collect()
    }
}

impl Trash<'_> {
    pub fn groups(self) -> Result<Vec<Group>> {
        Ok(self.mirror.groups()?.into_iter().filter(Group::is_trash).collect())
    }

    /// topi's own trash, which is made when it is first needed.
    pub fn own(self, task: &Task) -> Result<Group> {
        let (mirror, name) = (self.mirror, own_name());
        let folder = mirror.paths.data.join(ASIDE_SERVER).join(&name.name);
        if let Some(group) = mirror.find_group(&name)?.filter(|_| folder.join("cur").is_dir()) {
            return Ok(group);
        }
        let server = mirror.servers.named(ASIDE_SERVER)?;
        create_private_folder(&folder)?;
        topi_backends::Maildir::made_at(&folder)?;
        mirror.discover_on(&server, task)?;
        mirror.find_group(&name)?.ok_or(Error::Bug)
    }

    /// What topi itself takes out of a trash goes to topi's own, and not for good.
    fn for_name(self, origin: &GroupName, task: &Task) -> Result<Group> {
        let groups = self.mirror.groups()?;
        match trash_of(origin, &groups) {
            Some(trash) if trash.name != *origin && trash.name != own_name() => Ok(trash.clone()),
            _ if *origin == own_name() => Err(TrashError::OwnTrash(origin.clone()).into()),
            _ => match self.mirror.named_folder(topi_query::FolderRole::Trash, &origin.server) {
                Some(name) if name != *origin => self.mirror.ensure_group(&name, task),
                _ => self.own(task),
            },
        }
    }

    /// Where an article of `origin` goes. If it `is_tidying`, the article is only to leave this
    /// group. Gmail's Trash would take it out of every label, so it goes to topi's own instead.
    pub fn for_group(self, origin: &Group, is_tidying: bool, task: &Task) -> Result<Group> {
        if is_tidying && self.mirror.filer().folder_kind(origin, task)? == FolderKind::Label {
            return self.own(task);
        }
        self.for_name(&origin.name, task)
    }

    /// Gives the articles that are gone from their groups, or that wait for a server.
    pub fn delete(self, deletion: &Deletion, task: &Task) -> Result<ArticleSet> {
        let mut done = ArticleSet::default();
        for (filing, articles) in deletion.filings() {
            done |= &self.mirror.filer().file(&articles, &filing, task)?;
        }
        Ok(done)
    }

    /// Puts messages that are junk on arrival in the trash. Undeleting puts them in `origin`.
    pub fn discard(
        self,
        messages: &[(Stored, MarkSet)],
        keywords: &[&[String]],
        origin: &GroupName,
        task: &Task,
    ) -> Result<()> {
        self.add(&self.for_name(origin, task)?, messages, keywords, origin, task)
    }

    /// Puts in topi's own trash the held copies of articles that their server no longer has.
    pub(crate) fn keep_copies(self, group: &Group, numbers: &NumberSet, task: &Task) -> Result<()> {
        for batch in group.select(numbers.clone()).batches(COPIES_AT_ONCE) {
            let (trash, mut messages) = (self.own(task)?, Vec::new());
            for id in batch {
                let marks = group.marks.of(id.number);
                let held = self.mirror.held().offline()?.get(id)?;
                messages.extend(
                    held.map(|it| (Stored { bytes: it.bytes, arrival: it.arrival }, marks)),
                );
            }
            self.add(&trash, &messages, &[], &group.name, task)?;
        }
        Ok(())
    }

    /// Adds to `trash` messages that no group lists, and records `origin` for them.
    fn add(
        self,
        trash: &Group,
        messages: &[(Stored, MarkSet)],
        keywords: &[&[String]],
        origin: &GroupName,
        task: &Task,
    ) -> Result<()> {
        let mirror = self.mirror;
        let (first, made) = (mirror.filer().next_number(trash, task)?, microseconds_now());
        let record = |(stored, _): &(Stored, MarkSet)| {
            let arrival = Arrival { first, likeness: likeness_of(stored), made };
            TrashRecord {
                arrival,
                origin: origin.clone(),
                number: None,
                marks: MarkSet::NONE,
                labels: Vec::new(),
            }
        };
        mirror.state.note_trashed(&trash.name, &Vec::from_iter(messages.iter().map(record)))?;
        let carried = |(stored, marks): &(Stored, MarkSet)| {
            (stored.clone(), mirror.filer().carried_marks(*marks, trash))
        };
        let messages = Vec::from_iter(messages.iter().map(carried));
        mirror.filer().deliver_with_keywords(&trash.name, &messages, keywords, task)?;
        Ok(())
    }
}
