//! Clearing an inbox: archiving, trashing, junking, snoozing, tagging and muting.
//!
//! An [`Act`] is planned without waiting, so that a screen can show its effect at once. It is then
//! recorded in the state and the journal, and the next push carries it to the stores.

mod muting;
mod planning;
mod reminding;
mod snoozing;
mod tag_names;
#[cfg(test)]
mod tests;

use std::sync::Arc;

pub use topi_compose::when::{BadTime, parse_when};
use topi_mirror::{Article, Error, Group, Mirror, Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupId, MarkChange, NumberSet, TagChange};
use topi_query::TriageState;
use topi_store::triage::{Muted, Snooze};

pub use self::planning::Plan;
use crate::services::undo::{Filed, Undo};

/// What to do with articles.
#[derive(Clone, Debug, PartialEq)]
pub enum Act {
    Archive,
    /// Never for good.
    Trash,
    Junk,
    MoveToInbox,
    /// Until this time, in seconds since 1970.
    Snooze(i64),
    Tag(String),
    Untag(String),
    Mute,
    Unmute,
}

impl Act {
    pub fn snooze(when: &str) -> Result<Self> {
        let due = parse_when(when, &jiff::ZonedDateTime::now()).map_err(Error::usage)?;
        Ok(Self::Snooze(due.as_second()))
    }

    pub fn tag(name: &str) -> Result<Self> {
        Ok(Self::Tag(tag_names::tag_name(name).map_err(Error::usage)?.into()))
    }

    pub fn untag(name: &str) -> Result<Self> {
        Ok(Self::Untag(tag_names::tag_name(name).map_err(Error::usage)?.into()))
    }
}

/// What an act has changed: all that it takes to reverse it.
#[derive(Clone, Default)]
pub struct Done {
    filed: Vec<Filed>,
    marks: Vec<MarkChange>,
    tags: Vec<TagChange>,
    snoozes_begun: Vec<Snooze>,
    snoozes_replaced: Vec<Snooze>,
    threads_muted: Vec<String>,
    unmuted: Vec<Muted>,
}

impl Done {
    /// Follows articles that have got new numbers since, as by being brought back.
    pub fn renumber(&mut self, renumber: impl Fn(GroupId, &mut NumberSet)) {
        let marks = self.marks.iter_mut().map(|it| (it.group, &mut it.numbers));
        let tags = self.tags.iter_mut().map(|it| (it.group, &mut it.numbers));
        for (group, numbers) in marks.chain(tags) {
            renumber(group, numbers);
        }
    }
}

pub struct Triage {
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) undo: Arc<Undo>,
}

impl Triage {
    /// Records the plan durably, and waits for no server. `done` takes what has been changed, also
    /// if the rest then fails.
    pub fn record(&self, plan: &Plan, done: &mut Done, task: &Task) -> Result<()> {
        let task = &task.within(Reach::None);
        match &plan.act {
            Act::Tag(tag) => done.tags = self.mirror.edit_tag(&plan.articles, tag, true)?,
            Act::Untag(tag) => done.tags = self.mirror.edit_tag(&plan.articles, tag, false)?,
            Act::Snooze(due) => self.begin_snoozes(plan, *due, done, task)?,
            Act::Mute => return self.mute(&plan.articles, done, task),
            Act::Unmute => self.unmute(&plan.articles, done, task)?,
            Act::Archive | Act::Trash | Act::Junk | Act::MoveToInbox => {}
        }
        for (filing, articles) in &plan.filings {
            done.filed.push(self.undo.record(articles, filing.clone(), task)?);
        }
        Ok(())
    }

    /// Reverses an act. `back` takes each article that has returned, with the id that it had. If
    /// this fails, `done` holds what is left, and it can be tried again.
    pub fn take_back(
        &self,
        done: &mut Done,
        back: &mut Vec<(ArticleId, Article)>,
        task: &Task,
    ) -> Result<()> {
        let state = &self.mirror.state;
        state.change_muted(&done.threads_muted, &done.unmuted)?;
        self.mirror.change_tags(&Vec::from_iter(done.tags.iter().map(TagChange::inverse)))?;
        self.mirror.change_marks(&Vec::from_iter(done.marks.iter().map(MarkChange::inverse)))?;
        while let Some(last) = done.filed.last() {
            back.append(&mut self.undo.take_back(last, task)?);
            done.filed.pop();
        }
        // Last, so that mail which could not be brought back still returns on time.
        Ok(state.change_snoozes(&done.snoozes_begun, &done.snoozes_replaced)?)
    }
}

/// Those of `within` that a search's `is:` term means. Only the mirror is asked.
pub(crate) fn articles_that_are(
    state: TriageState,
    within: &ArticleSet,
    mirror: &Mirror,
    task: &Task,
) -> Result<ArticleSet> {
    match state {
        TriageState::Snoozed => snoozing::snoozed(mirror, within, task),
        TriageState::Muted => muting::muted(mirror, within, task),
        TriageState::Unanswered => Ok(&reminding::unanswered(mirror, task)? & within),
    }
}

/// Those of `articles` whose overviews can be had without asking a server.
fn at_hand(mirror: &Mirror, articles: &ArticleSet) -> Result<ArticleSet> {
    let mut found = ArticleSet::default();
    for (id, numbers) in articles.groups() {
        let group = mirror.known_group(id)?;
        let own =
            if group.is_remote() { mirror.mirrored(&group, numbers)? } else { numbers.clone() };
        found |= &group.select(own);
    }
    Ok(found)
}

fn is_in_reach(group: &Group, task: &Task) -> bool {
    group.server.link().is_none_or(|link| link.check_reach(task).is_ok())
}

/// Looks at the groups' stores. `None` if any could not be asked, so that what seems to be
/// missing may be there.
fn surely_current(mirror: &Mirror, groups: &[Group], task: &Task) -> Result<Option<Vec<Group>>> {
    let (current, is_whole) = task.watching(|task| mirror.refresh(groups, task));
    Ok(Some(current?).filter(|all| is_whole && all.iter().all(|it| is_in_reach(it, task))))
}
