//! Marking, copying, moving and deleting articles, as a command line or a script names that.

use std::path::Path;

use topi_mirror::trash::Deletion;
use topi_mirror::{Error, Result, Task};
use topi_model::{ArticleSet, GroupName, Mark, MarkEdit, MarkSet};
use topi_store::Filing;

use crate::Client;

#[derive(Clone, Copy)]
pub enum Action<'a> {
    Edit(MarkEdit),
    /// To this group. A bare name is looked for on each article's own server.
    Copy(&'a Path),
    Move(&'a Path),
    /// Into the trash. Articles that are in a trash already go for good.
    Delete,
    DeleteForGood,
}

#[derive(Debug, thiserror::Error)]
#[error("there is no mark \"{0}\" to set; there are {names} and unread", names = settable_names())]
struct UnknownMark(String);

fn settable_names() -> String {
    Vec::from_iter(MarkSet::SETTABLE.iter().map(Mark::name)).join(", ")
}

/// The mark of this name, and whether the name stands for having it: `unread` does not.
fn settable(name: &str) -> Result<(Mark, bool)> {
    let found = Mark::from_spelling(name).filter(|&(mark, _)| MarkSet::SETTABLE.has(mark));
    found.ok_or_else(|| Error::usage(UnknownMark(name.into())))
}

impl Action<'_> {
    pub fn mark(name: &str) -> Result<Self> {
        let (mark, on) = settable(name)?;
        Ok(Self::Edit(MarkEdit::new(mark, on)))
    }

    pub fn unmark(name: &str) -> Result<Self> {
        let (mark, on) = settable(name)?;
        Ok(Self::Edit(MarkEdit::new(mark, !on)))
    }

    /// Works out what this does to `articles`, and checks that it can be done. No mail changes.
    pub fn plan(self, client: &Client, articles: &ArticleSet, task: &Task) -> Result<Plan> {
        let transfers = |to: &Path, filing: fn(GroupName) -> Filing| -> Result<_> {
            let destinations = client.sources.destinations(to, articles, task)?.into_iter();
            Ok(destinations.map(|(to, articles)| (filing(to), articles)).collect())
        };
        let filings = match self {
            Self::Edit(edit) => return Ok(Plan::Edit(edit, articles.clone())),
            Self::Copy(to) => transfers(to, Filing::Copy)?,
            Self::Move(to) => transfers(to, Filing::Move)?,
            Self::Delete | Self::DeleteForGood => {
                let is_for_good = matches!(self, Self::DeleteForGood);
                Deletion::new(articles, is_for_good, &client.mirror.groups()?).filings()
            }
        };
        for (filing, articles) in &filings {
            client.mirror.filer().check(articles, filing)?;
        }
        Ok(Plan::File(filings))
    }
}

pub enum Plan {
    Edit(MarkEdit, ArticleSet),
    File(Vec<(Filing, ArticleSet)>),
}

impl Plan {
    /// The articles that would be deleted for good.
    pub fn purged(&self) -> Option<&ArticleSet> {
        let Self::File(filings) = self else { return None };
        filings.iter().find(|(filing, _)| *filing == Filing::Purge).map(|(_, articles)| articles)
    }

    /// Gives the articles that it was done to. What the task cannot reach waits in the journal.
    pub fn carry_out(self, client: &Client, task: &Task) -> Result<ArticleSet> {
        match self {
            Self::Edit(edit, articles) => {
                client.mirror.edit_marks(&articles, edit)?;
                client.mirror.push(task)?;
                Ok(articles)
            }
            Self::File(filings) => {
                let mut done = ArticleSet::default();
                for (filing, articles) in &filings {
                    done |= &client.mirror.filer().file(articles, filing, task)?;
                }
                Ok(done)
            }
        }
    }
}
