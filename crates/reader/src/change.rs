//! Marking, copying, moving and deleting.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use topi_core::{Filing, Task};
use topi_model::{ArticleSet, Mark, MarkEdit, MarkSet, NumberSet};

use crate::data::Describer;
use crate::{Article, Error, Outcome, Reader, Result, SearchOptions};

/// The articles to act on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Targets {
    /// Articles of one source. Each range must hold at least one.
    Numbers(PathBuf, Vec<RangeInclusive<u32>>),
    /// The hits of a search. Marks also reach a hit's copies in other groups.
    Query(String, SearchOptions),
}

/// What to do to them.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Action {
    /// Set a mark, named as in [`Article::marks`] or as the `mark:` key takes it.
    Mark(String),
    /// Clear a mark.
    Unmark(String),
    /// Copy to this group.
    Copy(PathBuf),
    /// Move to this group.
    Move(PathBuf),
    /// Delete for good.
    Delete,
}

enum Checked {
    Edit(MarkEdit),
    File(Filing),
}

fn mark_edit(name: &str, set: bool) -> Result<Checked> {
    let settable = Mark::from_spelling(name).filter(|&(mark, _)| MarkSet::SETTABLE.has(mark));
    let (mark, on) = settable.ok_or_else(|| {
        let names: Vec<_> = MarkSet::SETTABLE.iter().map(Mark::name).collect();
        Error::usage(format!(
            "there is no mark \"{name}\" to set; there are {} and unread",
            names.join(", ")
        ))
    })?;
    Ok(Checked::Edit(MarkEdit::new(mark, on == set)))
}

impl Action {
    /// An IMAP server's loose idea of a match must not decide what is moved or deleted.
    fn files(&self) -> bool {
        matches!(self, Self::Copy(_) | Self::Move(_) | Self::Delete)
    }
}

impl Reader {
    /// Does it, and gives the articles that it was done to. What a server cannot be told now
    /// waits in the journal.
    pub fn apply(&self, action: &Action, targets: &Targets) -> Result<Outcome<Vec<Article>>> {
        self.run_exactly(action.files(), |task| {
            let (checked, set) = self.check(action, targets, task)?;
            let mut articles = self.client.articles(&set, task)?;
            match checked {
                Checked::Edit(edit) => {
                    self.client.edit_marks(&set, edit)?;
                    self.client.push(task)?;
                }
                Checked::File(filing) => {
                    let done = self.client.file(&set, &filing, task)?;
                    articles.retain(|article| done.contains(article.id));
                }
            }
            self.describe(&articles)
        })
    }

    /// The articles that [`Self::apply`] would act on.
    pub fn dry_run(&self, action: &Action, targets: &Targets) -> Result<Outcome<Vec<Article>>> {
        self.run_exactly(action.files(), |task| {
            self.describe(&self.client.articles(&self.check(action, targets, task)?.1, task)?)
        })
    }

    fn describe(&self, articles: &[topi_core::Article]) -> Result<Vec<Article>> {
        let describer = Describer::new(&self.client, Describer::UNTHREADED_FORMAT)?;
        Ok(articles.iter().filter_map(|article| describer.alone(article)).collect())
    }

    fn check(
        &self,
        action: &Action,
        targets: &Targets,
        task: &Task,
    ) -> Result<(Checked, ArticleSet)> {
        let checked = match action {
            Action::Mark(name) => mark_edit(name, true)?,
            Action::Unmark(name) => mark_edit(name, false)?,
            Action::Copy(to) => Checked::File(Filing::Copy(self.one_group(to, task)?.name)),
            Action::Move(to) => Checked::File(Filing::Move(self.one_group(to, task)?.name)),
            Action::Delete => Checked::File(Filing::Delete),
        };
        let mut set = ArticleSet::default();
        match targets {
            Targets::Numbers(source, ranges) => {
                let group = self.one_group(source, task)?;
                for range in ranges {
                    let numbers: NumberSet = group
                        .marks
                        .present
                        .range(*range.start()..)
                        .take_while(|n| n <= range.end())
                        .collect();
                    if numbers.is_empty() {
                        return Err(topi_core::Error::NoArticle(group.name, *range.start()).into());
                    }
                    set |= &group.select(numbers);
                }
            }
            Targets::Query(query, options) => {
                let reaches_copies = matches!(checked, Checked::Edit(_));
                for hit in self.hits(query, options, task)? {
                    set.extend(hit.copies.into_iter().filter(|_| reaches_copies).chain([hit.id]));
                }
            }
        }
        if let Checked::File(filing) = &checked {
            self.client.check_filing(&set, filing)?;
        }
        Ok((checked, set))
    }
}
