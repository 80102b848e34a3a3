//! Holding remote articles for offline reading: what to fetch, and when to let go.

mod text;

use std::cell::Cell;
use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use topi_backends::Extent;
use topi_mirror::groups::{by_server, try_concurrently};
use topi_mirror::{Article, Error, Group, Mirror, Result, Task};
use topi_model::{ArticleSet, Mark, NumberSet};
use topi_rules::subject::without_re;
use topi_store::State;

pub use self::text::TextEstimate;
use crate::config::category::DownloadScore;
use crate::config::category::category_name;
use crate::config::{Category, Facts};
use crate::services::layout::LayoutStore;
use crate::services::score_folder::ScoreFolder;
use crate::services::scoring::{ScoreRequest, ScoreSource, Scorer};
use crate::services::scripts::Scripts;
use crate::services::search::Searcher;

const DAY: i64 = 86_400;

#[derive(Debug, thiserror::Error)]
pub(crate) enum AgentError {
    /// One of a group's `agent-*` parameters.
    #[error(transparent)]
    BadParameter(Box<dyn std::error::Error + Send + Sync>),
}

impl From<AgentError> for Error {
    fn from(error: AgentError) -> Self {
        Self::failed(error)
    }
}

/// Chooses what to hold offline, by category.
pub struct Agent {
    pub(crate) settings: Arc<BTreeMap<String, Category>>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) score_folder: Arc<ScoreFolder>,
    pub(crate) scoring: Arc<Scorer>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) search: Arc<Searcher>,
}

impl Agent {
    /// The group's category, as its parameters change it.
    fn category(&self, group: &Group) -> Result<Category> {
        let category = self.settings.get(category_name(&self.settings, &group.name));
        let category = category.cloned().unwrap_or_default();
        let category = category.with_parameters(&self.layout.parameters(&group.name));
        Ok(category.map_err(|error| AgentError::BadParameter(error.into()))?)
    }

    /// The articles with their download scores, for which only overviews count.
    fn scored_for_download(
        &self,
        articles: &ArticleSet,
        category: &Category,
        task: &Task,
    ) -> Result<Vec<Article>> {
        let mut articles = self.mirror.articles(articles, task)?;
        let files = match &category.score {
            None => return Ok(articles),
            Some(DownloadScore::GroupFiles) => ScoreSource::OfGroup,
            Some(DownloadScore::Files(names)) => {
                ScoreSource::At(names.iter().map(|name| self.score_folder.path(name)).collect())
            }
            Some(DownloadScore::Rules(rules)) => ScoreSource::Given(rules.clone()),
        };
        self.scoring.score_as(
            &mut articles,
            &ScoreRequest { files, is_by_overview: true, ..ScoreRequest::default() },
            task,
        )?;
        Ok(articles)
    }

    /// The articles that the group's category wants held.
    fn eligible(&self, group: &Group, among: NumberSet, task: &Task) -> Result<NumberSet> {
        let category = self.category(group)?;
        let mut candidates = group.select(if category.read_too {
            among
        } else {
            among & (group.marks.unread() | group.marks.kept())
        });
        if let Some(query) = &category.query {
            candidates =
                self.search.matches(&self.search.parse_query(query)?, &candidates, task)?;
        }
        let mut subjects = HashSet::new();
        let mut wanted = NumberSet::new();
        for article in self.scored_for_download(&candidates, &category, task)? {
            let Article { id, overview, score, .. } = &article;
            let failure = Cell::new(None);
            let ask = |name: &str| match self.scripts.call_function(
                name,
                &[self.scripts.article_value(&article)],
                task,
            ) {
                Ok(answer) => !answer.is_null() && answer != false,
                Err(error) => {
                    failure.set(Some(error));
                    false
                }
            };
            let is_repeat = !subjects.insert(without_re(overview.subject()).to_owned());
            let facts = Facts {
                score: *score,
                ask: &ask,
                // IMAP does not count lines.
                lines: if overview.lines == 0 { overview.bytes / 70 } else { overview.lines },
                is_read: group.marks.get(Mark::Read).contains(id.number),
                is_spam: is_repeat && overview.references().next().is_none(),
            };
            if category.wants(&facts) {
                wanted.insert(id.number);
            }
            if let Some(error) = failure.take() {
                return Err(error);
            }
        }
        Ok(wanted)
    }

    /// For groups of one server: what is marked for it, and what the categories want.
    fn hold_chosen(&self, groups: &[Group], by_category: bool, task: &Task) -> Result<u64> {
        let Some(link) = groups[0].server.link().filter(|link| link.check_reach(task).is_ok())
        else {
            return Ok(0);
        };
        let mut wanted =
            ArticleSet::from_groups(groups.iter().map(|it| (it.id, it.asked_to_hold())));
        let is_covered =
            |it: &&Group| by_category || (link.config.agent && it.level.is_subscribed());
        let covered = Vec::from_iter(groups.iter().filter(is_covered).cloned());
        // One request for the overviews of all mail folders, where choosing would make one for each.
        let mail = Vec::from_iter(covered.iter().filter(|it| !it.is_news()).cloned());
        self.mirror.cache_overviews(&mail, task)?;
        for group in &covered {
            let eligible = self.eligible(group, group.window() - group.marks.get(Mark::Held), task);
            wanted |= &group.select(task.tolerate(&group.name, eligible)?.unwrap_or_default());
        }
        self.mirror.held().hold_what_can_be_had(&wanted, Extent::Whole, task)
    }

    /// Fetches what is marked for it and, where the server is covered by the agent or
    /// `by_category` is set, what the categories want; then all text, where that is to be held.
    /// Gives how many articles that was.
    pub fn fetch_for_offline(
        &self,
        groups: &[Group],
        by_category: bool,
        task: &Task,
    ) -> Result<u64> {
        let has_remotes = groups.iter().any(Group::is_remote);
        if has_remotes {
            task.tolerate("held mail", self.mirror.held().replace_missing_copies())?;
        }
        let counts = try_concurrently(by_server(&self.mirror.reload(groups)?), |groups| {
            let server = &groups[0].name.server;
            let chosen = task.tolerate(server, self.hold_chosen(&groups, by_category, task))?;
            let texts = task.tolerate(server, self.hold_text(&groups, task))?;
            Ok(chosen.unwrap_or(0) + texts.unwrap_or(0))
        })?;
        if has_remotes {
            task.tolerate("held mail", self.mirror.held().drop_needless_texts())?;
            task.tolerate("backing up", self.mirror.held().back_up_only_copies())?;
        }
        Ok(counts.iter().sum())
    }

    /// The held copies that are old and read, or whose article has gone. Those that the next
    /// sync would fetch again are spared.
    pub fn expired_copies(&self, groups: &[Group], task: &Task) -> Result<ArticleSet> {
        let mut expired = ArticleSet::default();
        for group in self
            .mirror
            .reload(groups)?
            .iter()
            .filter(|group| !group.marks.get(Mark::Held).is_empty() && group.waiting == 0)
        {
            let category = self.category(group)?;
            let mut spared = group.marks.unread() | group.marks.kept() | group.asked_to_hold();
            if group.holds_text() {
                spared |= group.window() & self.state.reported(group.id)?.present;
            } else if category.read_too && group.server.link().is_some_and(|link| link.config.agent)
            {
                spared |= self.eligible(
                    group,
                    group.window() & self.state.reported(group.id)?.present,
                    task,
                )?;
            }
            if category.expire {
                let old = self.mirror.held().offline()?.articles(i64::from(category.days) * DAY)?;
                expired |= &(&old & &group.select(group.marks.get(Mark::Held) - spared));
            }
        }
        Ok(expired)
    }
}
