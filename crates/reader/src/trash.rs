//! Looking into the trash, undeleting, and emptying it.

use std::path::Path;

use jiff::Timestamp;
use serde::Serialize;
use topi_core::flows::scope::one_group;
use topi_core::trash::{Deleted, Wanted};
use topi_core::{Filing, Task};
use topi_model::{GroupName, NumberSet};

use crate::change::numbers_in;
use crate::data::Describer;
use crate::{Article, Error, ErrorKind, Outcome, Reader, Result, Scope, Targets};

/// An article that can be undeleted.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Trashed {
    /// As it is in the trash; or in its own group, while its deletion waits for a server.
    #[serde(flatten)]
    pub article: Article,
    /// The group that undeleting puts it in. For what another program deleted, that is the inbox.
    pub origin: Option<String>,
    /// When topi deleted it: RFC 3339, in UTC.
    pub deleted: Option<String>,
}

impl Reader {
    /// What is in the accounts' Trash folders and in topi's own, the latest deletion last.
    pub fn trash(&self) -> Result<Outcome<Vec<Trashed>>> {
        self.run(|task| {
            self.client.mirror.discover(task)?;
            self.describe_deleted(&self.client.mirror.trash().contents(task)?)
        })
    }

    /// Puts deleted articles back with their marks and keywords, and gives them.
    ///
    /// [`Targets::Numbers`] are those in a trash, or those that the articles had in the group they
    /// were deleted from. [`Targets::Query`] looks only at deleted mail. With no targets, it is
    /// all that the latest deletion took.
    pub fn undelete(&self, targets: Option<&Targets>) -> Result<Outcome<Vec<Trashed>>> {
        self.run_exactly(true, |task| {
            let found = self.find_deleted(targets, task)?;
            self.describe_deleted(&self.client.mirror.trash().restore(found, task)?)
        })
    }

    /// The articles that [`Self::undelete`] would put back.
    pub fn dry_undelete(&self, targets: Option<&Targets>) -> Result<Outcome<Vec<Trashed>>> {
        self.run_exactly(true, |task| self.describe_deleted(&self.find_deleted(targets, task)?))
    }

    /// Deletes for good what is in one trash, or in all, if `agrees` says yes to the question. Gives
    /// how many articles that were.
    pub fn empty_trash(
        &self,
        only: Option<&Path>,
        agrees: impl FnOnce(&str) -> bool,
    ) -> Result<Outcome<u64>> {
        self.run(|task| {
            let mut trashes = match only {
                Some(source) => vec![self.client.sources.resolve_one(source, task)?],
                None => self
                    .client
                    .mirror
                    .discover(task)
                    .and_then(|_| self.client.mirror.trash().groups())?,
            };
            if let Some(other) = trashes.iter().find(|group| !group.is_trash()) {
                return Err(Error::usage(format!("{} is not a trash", other.name)));
            }
            trashes.retain(|trash| only.is_some() || trash.is_writable());
            let articles =
                topi_core::Group::articles_of(&self.client.mirror.refresh(&trashes, task)?);
            if articles.is_empty() {
                return Ok(0);
            }
            self.confirm_purge(&articles, agrees, task)?;
            Ok(self.client.mirror.filer().file(&articles, &Filing::Purge, task)?.len())
        })
    }

    /// A group that has been deleted is still known by its full name.
    fn origin_named(&self, source: &Path, task: &Task) -> Result<GroupName> {
        let resolved = self.client.sources.resolve_one(source, task).map(|group| group.name);
        match (resolved, source.to_str().and_then(GroupName::parse)) {
            (Err(error), Some(name)) if error.kind() == topi_core::ErrorKind::NotFound => Ok(name),
            (resolved, _) => Ok(resolved?),
        }
    }

    fn find_deleted(&self, targets: Option<&Targets>, task: &Task) -> Result<Vec<Deleted>> {
        let trash = self.client.mirror.trash();
        match targets {
            None => Ok(trash.find(&Wanted::Last, task)?),
            Some(Targets::Query(text, options)) => {
                self.refuse_blank(text)?;
                let group = match &options.scope {
                    Scope::Everywhere => None,
                    Scope::Sources(sources) if let [source] = &sources[..] => {
                        Some(self.origin_named(source, task)?)
                    }
                    _ => return Err(Error::usage("undeleting looks everywhere, or at one group")),
                };
                self.client.mirror.discover(task)?;
                let query = self.client.search.parse_query(text)?;
                Ok(self.client.search.deleted(&query, group.as_ref(), task)?)
            }
            Some(Targets::Numbers(source, ranges)) => {
                let name = self.origin_named(source, task)?;
                if trash.groups()?.iter().any(|group| group.name == name) {
                    let group = one_group(&self.client, source, task)?;
                    let articles = group.select(numbers_in(&name, &group.marks.present, ranges)?);
                    return Ok(trash.find(&Wanted::InTrash(&articles), task)?);
                }
                let is_wanted = |number| ranges.iter().any(|range| range.contains(&number));
                let found = trash.find(&Wanted::From(&name, &is_wanted), task)?;
                let numbers = NumberSet::from_iter(found.iter().filter_map(|it| it.number));
                match ranges.iter().find(|&range| numbers.range(range.clone()).next().is_none()) {
                    Some(range) => {
                        let reason =
                            format!("the trash has no article {} of {name}", range.start());
                        Err(Error::new(ErrorKind::NotFound, reason))
                    }
                    None => Ok(found),
                }
            }
        }
    }

    fn describe_deleted(&self, deleted: &[Deleted]) -> Result<Vec<Trashed>> {
        let describer = Describer::unthreaded(&self.client)?;
        let groups = self.client.mirror.groups()?;
        let trashed = |it: &Deleted| {
            let time = it.made.and_then(|made| Timestamp::from_second(made / 1_000_000).ok());
            Some(Trashed {
                article: describer.alone(&it.article)?,
                origin: self
                    .client
                    .mirror
                    .trash()
                    .home_of(it, &groups)
                    .map(|name| name.to_string()),
                deleted: time.map(|time| time.to_string()),
            })
        };
        Ok(deleted.iter().filter_map(trashed).collect())
    }
}
