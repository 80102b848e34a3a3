//! Marking, copying, moving and deleting.

mod triage;

use std::ops::RangeInclusive;
use std::path::PathBuf;

use topi_core::Task;
use topi_core::flows::apply;
use topi_core::flows::apply::Plan;
use topi_core::flows::scope::one_group;
use topi_core::services::triage::Act;
use topi_core::services::unsubscriber::Offer;
use topi_model::{ArticleSet, GroupName, NumberSet};

use crate::data::Describer;
use crate::{Article, Error, ErrorKind, Outcome, Reader, Result, SearchOptions};

/// The articles to act on.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Targets {
    /// Articles of one source. Each range must hold at least one.
    Numbers(PathBuf, Vec<RangeInclusive<u32>>),
    /// The hits of a search. Marks also reach a hit's copies in other groups. A blank query is
    /// refused; `*` says everything.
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
    /// Copy to this group. A bare name is looked for on each article's own server.
    Copy(PathBuf),
    /// Move to this group.
    Move(PathBuf),
    /// Put in the trash, from where [`Reader::undelete`] brings them back. Those that are in a
    /// trash already go for good.
    Delete,
    /// Delete past the trash.
    DeleteForGood,
    /// Move to the Archive of each article's own account, which is made if need be.
    Archive,
    /// Move to the Junk of each article's own account.
    Junk,
    /// Move to the inbox of each article's own account.
    MoveToInbox,
    /// Put away until a time such as `3d`, `tomorrow` or `2030-03-10 9:00`. The first
    /// [`Reader::sync`] after that brings them back, unread.
    Snooze(String),
    /// Put this tag on.
    Tag(String),
    /// Take this tag off.
    Untag(String),
    /// Archive their threads and mark those read, and have [`Reader::sync`] do so with later mail.
    Mute,
    /// Let their threads' later mail stay in the inbox again.
    Unmute,
    /// Ask each of their lists to send no more, which cannot be taken back. One article of each
    /// list counts as acted on.
    Unsubscribe,
}

/// The articles of `present` in `ranges`, each of which must hold one.
pub(crate) fn numbers_in(
    group: &GroupName,
    present: &NumberSet,
    ranges: &[RangeInclusive<u32>],
) -> Result<NumberSet> {
    let mut all = NumberSet::new();
    for range in ranges {
        let numbers =
            NumberSet::from_iter(present.range(*range.start()..).take_while(|n| n <= range.end()));
        if numbers.is_empty() {
            return Err(topi_core::Error::NoArticle(group.clone(), *range.start()).into());
        }
        all |= numbers;
    }
    Ok(all)
}

impl Action {
    /// An IMAP server's loose idea of a match must not decide what is moved or deleted.
    fn files(&self) -> bool {
        !matches!(self, Self::Mark(_) | Self::Unmark(_))
    }
}

enum Planned {
    Change(Plan, ArticleSet),
    Triage(topi_core::services::triage::Plan),
    Unsubscribe(Vec<Offer>),
}

impl Reader {
    /// Does it, and gives the articles that it was done to. What a server cannot be told now
    /// waits in the journal.
    pub fn apply(&self, action: &Action, targets: &Targets) -> Result<Outcome<Vec<Article>>> {
        self.apply_if(action, targets, |_| true)
    }

    /// Like [`Self::apply`], but before anything is deleted for good or a list is left, `agrees`
    /// gets a question that names it. If that says no, nothing is done and the call fails.
    pub fn apply_if(
        &self,
        action: &Action,
        targets: &Targets,
        agrees: impl FnOnce(&str) -> bool,
    ) -> Result<Outcome<Vec<Article>>> {
        self.run_exactly(action.files(), |task| {
            let (plan, set) = match self.plan(action, targets, task)? {
                Planned::Change(plan, set) => (plan, set),
                Planned::Triage(plan) => return self.triage(&plan, task),
                Planned::Unsubscribe(offers) => return self.unsubscribe(offers, agrees, task),
            };
            let mut articles = self.client.mirror.articles(&set, task)?;
            if let Some(purged) = plan.purged() {
                self.confirm_purge(purged, agrees, task)?;
            }
            let done = plan.carry_out(&self.client, task)?;
            articles.retain(|article| done.contains(article.id));
            self.describe(&articles)
        })
    }

    /// The articles that [`Self::apply`] would act on.
    pub fn dry_run(&self, action: &Action, targets: &Targets) -> Result<Outcome<Vec<Article>>> {
        self.run_exactly(action.files(), |task| {
            let set = match self.plan(action, targets, task)? {
                Planned::Change(_, set) => set,
                Planned::Triage(plan) => plan.articles,
                Planned::Unsubscribe(offers) => offers.iter().map(|it| it.article).collect(),
            };
            self.describe(&self.client.mirror.articles(&set, task)?)
        })
    }

    pub(crate) fn confirm_purge(
        &self,
        articles: &ArticleSet,
        agrees: impl FnOnce(&str) -> bool,
        task: &Task,
    ) -> Result<()> {
        let question = format!(
            "Delete {} for good?",
            self.client.mirror.filer().describe_articles(articles, task)?
        );
        match agrees(&question) {
            true => Ok(()),
            false => Err(Error::new(ErrorKind::Failed, "nothing was deleted")),
        }
    }

    /// An unset variable in a script must not stand for all mail.
    pub(crate) fn refuse_blank(&self, query: &str) -> Result<()> {
        match self.client.search.parse_query(query)?.is_blank() {
            true => {
                Err(Error::usage("the query is blank, so nothing was changed; * says everything"))
            }
            false => Ok(()),
        }
    }

    pub(crate) fn describe(&self, articles: &[topi_core::Article]) -> Result<Vec<Article>> {
        let describer = Describer::unthreaded(&self.client)?;
        Ok(articles.iter().filter_map(|article| describer.alone(article)).collect())
    }

    fn targeted(&self, targets: &Targets, reaches_copies: bool, task: &Task) -> Result<ArticleSet> {
        match targets {
            Targets::Numbers(source, ranges) => {
                let group = one_group(&self.client, source, task)?;
                Ok(group.select(numbers_in(&group.name, &group.marks.present, ranges)?))
            }
            Targets::Query(query, options) => {
                self.refuse_blank(query)?;
                let mut set = ArticleSet::default();
                for hit in
                    options.clone().for_changing().search(query).all_hits(&self.client, task)?
                {
                    set.extend(hit.copies.into_iter().filter(|_| reaches_copies).chain([hit.id]));
                }
                Ok(set)
            }
        }
    }

    fn plan(&self, action: &Action, targets: &Targets, task: &Task) -> Result<Planned> {
        let triage = |act| self.plan_triage(act, targets, task).map(Planned::Triage);
        let to_apply = match action {
            Action::Mark(name) => apply::Action::mark(name)?,
            Action::Unmark(name) => apply::Action::unmark(name)?,
            Action::Copy(to) => apply::Action::Copy(to),
            Action::Move(to) => apply::Action::Move(to),
            Action::Delete => apply::Action::Delete,
            Action::DeleteForGood => apply::Action::DeleteForGood,
            Action::Archive => return triage(Act::Archive),
            Action::Junk => return triage(Act::Junk),
            Action::MoveToInbox => return triage(Act::MoveToInbox),
            Action::Snooze(when) => return triage(Act::snooze(when)?),
            Action::Tag(name) => return triage(Act::tag(name)?),
            Action::Untag(name) => return triage(Act::untag(name)?),
            Action::Mute => return triage(Act::Mute),
            Action::Unmute => return triage(Act::Unmute),
            Action::Unsubscribe => {
                let articles = self.targeted(targets, false, task)?;
                if articles.is_empty() {
                    return Ok(Planned::Unsubscribe(Vec::new()));
                }
                return Ok(Planned::Unsubscribe(self.client.unsubscriber.offers(&articles, task)?));
            }
        };
        let articles = self.targeted(targets, !action.files(), task)?;
        Ok(Planned::Change(to_apply.plan(&self.client, &articles, task)?, articles))
    }
}
