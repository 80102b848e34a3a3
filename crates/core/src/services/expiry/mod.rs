//! Expiry: taking out of a group the mail that the user is done with, once it is old enough.

mod error;
mod targets;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use serde_json::json;
use topi_mime::Message;
use topi_mirror::{Error, Group, Mirror, Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupName, NumberSet, Overview};
use topi_store::{Filing, State};

use self::error::ExpiryError;
use crate::config::intake::{ExpiryConfig, Wait};
use crate::services::diary::Diary;
use crate::services::expiry_rules::ExpiryRules;
use crate::services::identities::Identities;
use crate::services::layout::LayoutStore;
use crate::services::scripts::Scripts;
use crate::services::undo::{Filed, Undo};

/// An article whose time has come.
#[derive(Clone)]
pub struct Expiring {
    pub id: ArticleId,
    pub group: GroupName,
    pub overview: Overview,
    /// Without a target, the article goes to the trash.
    pub target: Option<GroupName>,
}

#[derive(Default)]
pub struct Expired {
    pub articles: Vec<Expiring>,
    /// What it takes to undo the expiry.
    pub filed: Vec<Filed>,
}

/// Finds the articles that are due, and expires them.
pub struct Expiry {
    pub(crate) settings: Arc<ExpiryConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) diary: Arc<Diary>,
    pub(crate) expiry_rules: Arc<ExpiryRules>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) undo: Arc<Undo>,
}

impl Expiry {
    fn expiry_wait(&self, group: &GroupName, task: &Task) -> Result<Wait> {
        let (parameters, config) = (self.layout.parameters(group), &self.settings);
        if let Some(seconds) = parameters.get("expire-age") {
            return Wait::in_units(seconds, Duration::from_secs(1))
                .ok_or_else(|| ExpiryError::Age(seconds.clone()).into());
        }
        if let Some(days) = parameters.get("expiry-wait") {
            return Wait::in_days(days).map_err(|problem| ExpiryError::Wait(problem).into());
        }
        let Some(function) = &config.wait_function else { return Ok(config.wait) };
        let answer = self.scripts.call_function(
            function,
            &[json!(group.name), json!(group.server)],
            task,
        )?;
        let wait: Option<Wait> = serde_json::from_value(answer)
            .map_err(|source| ExpiryError::WaitAnswer { function: function.clone(), source })?;
        Ok(wait.unwrap_or(config.wait))
    }

    /// Those of `articles` that are due; if `at_once`, whatever their age. Nothing is changed.
    pub fn expiring(
        &self,
        articles: &ArticleSet,
        at_once: bool,
        task: &Task,
    ) -> Result<Vec<Expiring>> {
        let mut due = Vec::new();
        for group in self.mirror.groups()? {
            let numbers = self.expiry_rules.expirable(&group) & articles.numbers_in(group.id);
            if !numbers.is_empty() {
                let found = self.expiring_in(&group, numbers, at_once, task);
                due.extend(task.tolerate(&group.name, found)?.unwrap_or_default());
            }
        }
        Ok(due)
    }

    fn expiring_in(
        &self,
        group: &Group,
        mut numbers: NumberSet,
        at_once: bool,
        task: &Task,
    ) -> Result<Vec<Expiring>> {
        let wait = if at_once { Wait::IMMEDIATE } else { self.expiry_wait(&group.name, task)? };
        self.mirror.journal().start_waits(std::slice::from_ref(group))?;
        let Some(cutoff) = wait.cutoff(jiff::Timestamp::now().as_second()) else {
            return Ok(Vec::new());
        };
        if wait != Wait::IMMEDIATE {
            numbers &= self.state.waiting_since(group.id, cutoff)?;
        }
        if numbers.is_empty() {
            return Ok(Vec::new());
        }
        if group.server.link().is_some_and(|link| link.check_reach(task).is_err()) {
            numbers = self.mirror.mirrored(group, &numbers)?;
        }
        let numbers = self.diary.keep_coming_events(group, numbers, task)?;
        let mut overviews = self.mirror.overviews(&group.select(numbers), task)?;
        // Overviews from an older cache, and placeholders, do not know their arrival.
        let unknown =
            overviews.extract_if(.., |(_, it)| it.arrival == 0).map(|(id, _)| id.number).collect();
        for (number, stored) in self.mirror.messages_or_heads(group, &unknown, false, task)? {
            let mut overview = Message::parse(stored.bytes, None).overview(stored.arrival);
            if overview.arrival == 0 {
                overview.arrival = overview.date;
            }
            overviews.push((ArticleId::new(group.id, number), overview));
        }
        overviews.retain(|(_, overview)| overview.arrival <= cutoff);
        overviews.sort_by_key(|(id, _)| *id);

        let mut due = Vec::new();
        for (id, overview) in overviews {
            task.control.check()?;
            let target =
                task.tolerate(&group.name, self.expiry_target(group, id, &overview, task))?;
            if let Some(target) = target.filter(|target| target.as_ref() != Some(&group.name)) {
                due.push(Expiring { id, group: group.name.clone(), overview, target });
            }
        }
        Ok(due)
    }

    /// Gives the articles that have gone. Servers outside `reach` are told later, from the journal.
    pub fn expire(&self, mut due: Vec<Expiring>, reach: Reach, task: &Task) -> Result<Expired> {
        // Marks may have changed since `due` was found.
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| due.iter().any(|article| article.id.group == group.id));
        let still = ArticleSet::from_groups(
            groups.iter().map(|it| (it.id, self.expiry_rules.expirable(it))),
        );
        let mut by_target: BTreeMap<Option<GroupName>, ArticleSet> = BTreeMap::new();
        for article in due.iter().filter(|article| still.contains(article.id)) {
            by_target.entry(article.target.clone()).or_default().insert(article.id);
        }
        let (mut filed, filing) = (Vec::new(), task.within(reach));
        for (target, articles) in by_target {
            let outcome = match &target {
                None => self.undo.file_or_expire(&articles, Filing::Delete, true, &filing),
                Some(to) => self.mirror.ensure_group(to, task).and_then(|to| {
                    self.undo.file_or_expire(&articles, Filing::Move(to.name), true, &filing)
                }),
            };
            if let (Some(to), Err(Error::Net { source: topi_net::Error::Unplugged, .. })) =
                (&target, &outcome)
            {
                task.tell(to, "it cannot be made offline, so its mail has not expired yet");
            }
            filed.extend(task.tolerate("expiry", outcome)?);
        }
        due.retain(|article| filed.iter().any(|it| it.articles.contains(article.id)));
        Ok(Expired { articles: due, filed })
    }
}

#[cfg(test)]
mod tests {
    use topi_model::{Mark, MarkEdit, MarkSet};

    use super::*;
    use crate::services::fixture::Fixture;

    fn expiry(fixture: &Fixture) -> Arc<Expiry> {
        let Fixture { config, mirror, .. } = fixture;
        let (state, layout) = (&mirror.state, fixture.layout());
        let scripts = fixture.scripts();
        let identities = fixture.identities();
        let expiry_rules = service!(ExpiryRules {
            settings: config.expiry.clone(),
            servers: config.servers.clone(),
            layout
        });
        let diary = service!(Diary { paths: mirror.paths.clone(), mirror });
        let undo = service!(Undo { mirror, state });
        service!(Expiry {
            settings: config.expiry.clone(),
            mirror,
            state,
            diary,
            expiry_rules,
            identities,
            layout,
            scripts,
            undo
        })
    }

    #[test]
    fn only_an_expirable_article_is_due_and_it_goes_to_its_groups_target() {
        let fixture = Fixture::new("[[parameters]]\ngroups = ['lists']\nexpiry-target = 'old'");
        let ids = ["Subject: a\n\na", "Subject: b\n\nb"].map(|it| fixture.deliver("lists", it));
        let edit =
            MarkEdit { add: MarkSet::of(&[Mark::Read, Mark::Expirable]), remove: MarkSet::NONE };
        fixture.mirror.edit_marks(&ArticleSet::from_iter([ids[0]]), edit).unwrap();
        let due =
            expiry(&fixture).expiring(&ArticleSet::from_iter(ids), true, &Task::default()).unwrap();
        let due = Vec::from_iter(due.into_iter().map(|it| (it.id, it.target)));
        assert_eq!(due, [(ids[0], Some(GroupName::new("mail", "old")))]);
    }
}
