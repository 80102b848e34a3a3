//! Marking, copying and moving.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use topi_core::{Task, Transfer};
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
}

enum Checked {
    Edit(MarkEdit),
    Transfer(topi_core::Group, Transfer),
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

impl Reader {
    /// Does it, and gives the articles that it was done to.
    pub fn apply(&self, action: &Action, targets: &Targets) -> Result<Outcome<Vec<Article>>> {
        self.run(|task| {
            let (checked, set) = self.check(action, targets, task)?;
            let mut articles = self.client.articles(&set, task)?;
            match checked {
                Checked::Edit(edit) => {
                    self.client.edit_marks(&set, edit)?;
                    self.client.push(task)?;
                }
                Checked::Transfer(to, how) => {
                    let done = self.client.transfer(&set, &to, how, task)?;
                    articles.retain(|article| done.contains(article.id));
                }
            }
            self.describe(&articles)
        })
    }

    /// The articles that [`Self::apply`] would act on.
    pub fn dry_run(&self, action: &Action, targets: &Targets) -> Result<Outcome<Vec<Article>>> {
        self.run(|task| {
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
            Action::Copy(to) => Checked::Transfer(self.one_group(to, task)?, Transfer::Copy),
            Action::Move(to) => Checked::Transfer(self.one_group(to, task)?, Transfer::Move),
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
        if let Checked::Transfer(to, how) = &checked {
            self.client.check_transfer(&set, to, *how)?;
        }
        Ok((checked, set))
    }
}
