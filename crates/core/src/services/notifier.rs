//! Telling of new mail: the notification command, and Lua's hook.

use std::collections::BTreeMap;
use std::process::Stdio;
use std::sync::Arc;

use topi_compose::addresses::is_among;
use topi_mirror::{Article, Group, Locks, Mirror, Result, Task};
use topi_model::mail::Mailbox;
use topi_model::text::{counted, keep_start};
use topi_model::{ArticleSet, Field, Number};
use topi_query::names_group;
use topi_search::Order;
use topi_store::State;

use crate::config::ConfigFolder;
use crate::config::background::NotifyConfig;
use crate::services::identities::Identities;
use crate::services::scripts::Scripts;
use crate::services::search::{Searcher, singles_out};

const HOOK: &str = "new-mail";
/// The highest number of each group that has been told of. All topi processes share it.
const NOTE: &str = "notified";
const LINES: usize = 5;

fn describe(article: &Article) -> String {
    let line = format!("{}: {}", article.overview.author().label(), article.overview.subject());
    // A line that starts with a dash would pass for an option of the command.
    keep_start(line.trim_start_matches('-'), 120).into()
}

/// Whether the user sent the article to others. What they send to themselves is news.
fn is_outgoing(article: &Article, own: &[String]) -> bool {
    let recipients = Mailbox::parse_list(article.overview.get(Field::To));
    is_among(&article.overview.author().address, own)
        && !recipients.iter().any(|it| is_among(&it.address, own))
}

/// Tells of new mail.
pub struct Notifier {
    pub(crate) settings: Arc<NotifyConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) search: Arc<Searcher>,
}

impl Notifier {
    fn is_notified_of(&self, group: &Group, all: &[Group]) -> bool {
        match &self.settings.groups[..] {
            [] => group.level.is_subscribed() && group.is_writable() && !group.is_discarded(),
            patterns if group.is_discarded() => {
                patterns.iter().any(|it| singles_out(it, group, all))
            }
            patterns => patterns.iter().any(|pattern| names_group(pattern, &group.name)),
        }
    }

    /// The unread articles that have come since the last call. What a group had when it was
    /// first seen is no news.
    fn take_arrivals(&self, task: &Task) -> Result<ArticleSet> {
        let _lock = self.locks.wait_for(NOTE, &task.control)?;
        let note = self.state.note(NOTE)?.unwrap_or_default();
        let before: BTreeMap<u32, Number> = serde_json::from_str(&note).unwrap_or_default();
        let (mut now, mut new) = (before.clone(), ArticleSet::default());
        let all = self.mirror.groups()?;
        // Unread mail that the user has put away is no news.
        let snoozes = self.state.snoozes()?;
        let is_put_away =
            |it: &Group| it.role == "archive" || snoozes.iter().any(|own| own.place == it.name);
        for group in all.iter().filter(|it| it.has_been_listed() && self.is_notified_of(it, &all)) {
            let highest = group.marks.present.max().unwrap_or(0);
            let told = now.entry(group.id.0).or_insert(highest);
            if highest > *told {
                if !self.settings.groups.is_empty() || !is_put_away(group) {
                    new |= &group.select(group.marks.unread().range(*told + 1..).collect());
                }
                *told = highest;
            }
        }
        if now != before {
            self.state.set_note(NOTE, &serde_json::json!(now).to_string())?;
        }
        Ok(new)
    }

    pub(crate) fn notify(&self, task: &Task) -> Result<()> {
        let config = &self.settings;
        if config.command.is_none() && !self.scripts.has_hook(HOOK) {
            return Ok(());
        }
        let new = self.take_arrivals(task)?;
        if new.is_empty() {
            return Ok(());
        }
        let query = self.search.parse_query(config.query.as_deref().unwrap_or(""))?;
        let mut articles = self
            .search
            .articles_of_hits(&self.search.hits(&query, &new, Order::Newest, task)?, task)?;
        if config.groups.is_empty() {
            let own = self.identities.own_addresses();
            articles.retain(|article| !is_outgoing(article, &own));
        }
        if articles.is_empty() {
            return Ok(());
        }
        self.scripts.run_hook(
            HOOK,
            || vec![articles.iter().map(|it| self.scripts.article_value(it)).collect()],
            task,
        );
        let Some(words) = &config.command else { return Ok(()) };
        let lines: Vec<String> = articles.iter().take(LINES).map(describe).collect();
        let mut command = self.config_folder.command(words);
        command.args([counted(articles.len() as u64, "new message"), lines.join("\n")]);
        command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null());
        // The program may stay for as long as its notification does.
        Ok(topi_system::program::detach(&mut command, drop)?)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;
    use crate::services::search::tests::searcher;

    #[test]
    fn only_mail_since_the_last_look_is_new() {
        let (fixture, task) = (Fixture::new("[notify]\ngroups = ['INBOX']"), Task::default());
        let (config, mirror) = (&fixture.config, fixture.mirror.clone());
        let search = searcher(&fixture);
        let notifier = service!(Notifier {
            settings: config.notify.clone(),
            config_folder: config.folder.clone(),
            locks: mirror.locks.clone(),
            mirror,
            state: mirror.state.clone(),
            identities: search.identities.clone(),
            scripts: fixture.scripts(),
            search
        });
        fixture.deliver("INBOX", "Subject: old\n\nb");
        assert!(notifier.take_arrivals(&task).unwrap().is_empty());
        let id = fixture.deliver("INBOX", "Subject: new\n\nb");
        let new = notifier.take_arrivals(&task).unwrap();
        assert_eq!(Vec::from_iter(new.numbers_in(id.group)), [id.number]);
        assert!(notifier.take_arrivals(&task).unwrap().is_empty());
    }
}
