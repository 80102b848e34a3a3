//! Searching.

use std::collections::HashSet;
use std::ops::ControlFlow;
use std::path::PathBuf;

use topi_core::services::virtual_groups::Narrowed;
use topi_core::{Definition, Group, Hit, Reach, Task};
use topi_model::{ArticleId, ArticleSet, GroupId, IdHash};
use topi_query::{Purpose, Query};

use crate::data::{Describer, collected};
use crate::{Article, Outcome, Reader, Result};

/// Which groups a call concerns.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Scope {
    /// Every group that is not killed. Searches also pass over `search.ignored-groups`.
    ///
    /// Here and in servers and topics, Trash and Junk are searched only if the query names them.
    #[default]
    Everywhere,
    /// These groups or paths.
    Sources(Vec<PathBuf>),
    /// The groups of these servers, less `search.ignored-groups`.
    Servers(Vec<String>),
    /// The groups in these topics and in those under them.
    Topics(Vec<String>),
}

impl Scope {
    /// One group or path.
    pub fn source(source: impl Into<PathBuf>) -> Self {
        Self::Sources(vec![source.into()])
    }
}

/// The order of hits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By date, the latest first.
    #[default]
    Newest,
    /// By date, the earliest first.
    Oldest,
    /// The best fit first, where the engine can tell; otherwise the newest.
    Relevance,
}

/// How [`Reader::search`] searches. By default: everywhere, newest first, with no limit.
#[derive(Clone, Debug, Default)]
pub struct SearchOptions {
    pub(crate) scope: Scope,
    order: Order,
    limit: Option<usize>,
    line_format: Option<String>,
    pub(crate) is_exact: bool,
    is_for_changing: bool,
    score_file: Option<String>,
    function: Option<Vec<String>>,
}

impl SearchOptions {
    /// Where to look.
    pub fn scope(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }

    /// Which hits come first.
    pub fn order(self, order: Order) -> Self {
        Self { order, ..self }
    }

    /// Trust no server's or program's idea of a word, and read or fetch the articles if need be.
    pub fn exact(self, is_exact: bool) -> Self {
        Self { is_exact, ..self }
    }

    /// Find what [`Reader::apply`] would act on. Drafts and mail that waits to be sent are left
    /// out unless the scope or the query names them, a folder or label under `not` must exist,
    /// and no server or program is trusted to tell that a word is absent.
    pub fn for_changing(self) -> Self {
        Self { is_for_changing: true, ..self }
    }

    /// Only the articles that this score file raises. A relative path starts in the score folder.
    pub fn score_file(self, path: impl Into<String>) -> Self {
        Self { score_file: Some(path.into()), ..self }
    }

    /// Only the articles that this function of `init.lua` names, given these arguments.
    pub fn function(
        self,
        name: impl Into<String>,
        arguments: impl IntoIterator<Item = String>,
    ) -> Self {
        Self { function: Some([name.into()].into_iter().chain(arguments).collect()), ..self }
    }

    fn definition(&self) -> Definition {
        Definition {
            score_file: self.score_file.clone(),
            function: self.function.clone(),
            ..Definition::default()
        }
    }

    /// At most so many hits. With `limit:` in the query too, the lower one holds.
    pub fn limit(self, limit: usize) -> Self {
        Self { limit: Some(limit), ..self }
    }

    /// A Gnus summary line format, for [`Article::line`].
    pub fn line_format(self, format: impl Into<String>) -> Self {
        Self { line_format: Some(format.into()), ..self }
    }
}

impl Reader {
    /// The real groups of a scope, and its articles.
    pub(crate) fn searched(&self, scope: &Scope, task: &Task) -> Result<(Vec<Group>, ArticleSet)> {
        let mut groups = Vec::new();
        match scope {
            Scope::Sources(sources) => return self.meant(sources, task),
            Scope::Everywhere => {
                self.client.mirror.discover(task)?;
                groups = self.client.search_scope.searched_groups()?;
            }
            Scope::Topics(names) => {
                self.client.mirror.discover(task)?;
                let listed =
                    names.iter().map(|name| self.client.virtual_groups.groups_of_topic(name));
                let mut listed = listed.collect::<topi_core::Result<Vec<_>>>()?.concat();
                listed.retain(|group| group.view.is_none());
                groups = self.client.virtual_groups.real_groups(&listed)?;
            }
            Scope::Servers(names) => {
                for name in names {
                    groups.append(&mut self.client.search_scope.groups_of_server(name, task)?);
                }
            }
        }
        let groups = self.client.mirror.refresh(&groups, task)?;
        let articles = Group::articles_of(&groups);
        Ok((groups, articles))
    }

    /// Those of a scope's `groups` that the user has named. A saved search has settled for itself
    /// whether it looks in Trash and Junk, but does not name the drafts among its hits.
    fn chosen(
        &self,
        groups: &[Group],
        options: &SearchOptions,
        task: &Task,
    ) -> Result<Vec<GroupId>> {
        let Scope::Sources(sources) = &options.scope else { return Ok(Vec::new()) };
        let mut chosen = Vec::from_iter(groups.iter().filter(|it| !it.is_unsent()).map(|it| it.id));
        if options.is_for_changing && chosen.len() < groups.len() {
            for source in sources {
                if self.client.virtual_groups.named(source)?.is_none() {
                    chosen
                        .extend(self.client.sources.resolve(source, task)?.iter().map(|it| it.id));
                }
            }
        }
        Ok(chosen)
    }

    fn prepare_search(
        &self,
        text: &str,
        options: &SearchOptions,
        task: &Task,
    ) -> Result<(Query, Narrowed)> {
        // A mistake is reported before any slow work; contacts are known only after it.
        self.client.search.parse_query(text)?;
        let (groups, articles) = self.searched(&options.scope, task)?;
        self.client.indexer.update(&groups, task)?;
        self.client.mirror.cache_overviews(&groups, task)?;
        let purpose = if options.is_for_changing { Purpose::Changing } else { Purpose::Finding };
        let chosen = self.chosen(&groups, options, task)?;
        let mut query = self.client.search.query_for(text, purpose, &chosen)?;
        query.limit = query.limit.into_iter().chain(options.limit).min();
        Ok((query, self.client.virtual_groups.narrow(&options.definition(), articles, task)?))
    }

    pub(crate) fn hits(
        &self,
        text: &str,
        options: &SearchOptions,
        task: &Task,
    ) -> Result<Vec<Hit>> {
        let (query, within) = self.prepare_search(text, options, task)?;
        let order = match options.order {
            Order::Newest => topi_core::Order::Newest,
            Order::Oldest => topi_core::Order::Oldest,
            Order::Relevance => topi_core::Order::Relevance,
        };
        Ok(self.client.virtual_groups.search_narrowed(&query, &within, order, task)?)
    }

    /// For a lone `id:` that a local group has, no server is contacted.
    fn first_hits(&self, query: &str, options: &SearchOptions, task: &Task) -> Result<Vec<Hit>> {
        if self.client.search.parse_query(query)?.is_lone_id() {
            let mut hits = self
                .hits(query, options, &Task::new(task.control.clone(), Reach::None))
                .unwrap_or_default();
            let groups = self.client.mirror.groups()?;
            let is_local = |id: &ArticleId| {
                groups.iter().any(|group| group.id == id.group && !group.is_remote())
            };
            hits.retain(|hit| is_local(&hit.id));
            if !hits.is_empty() {
                return Ok(hits);
            }
        }
        self.hits(query, options, task)
    }

    fn describe_hits<'a, T: Send>(
        &'a self,
        hits: Vec<Hit>,
        options: &SearchOptions,
        describe: fn(&Describer<'a>, &topi_core::Article) -> Option<T>,
        take: impl FnMut(T) -> ControlFlow<()> + Send,
        task: &Task,
    ) -> Result<()> {
        let mut articles = self.client.search.articles_of_hits(&hits, task)?;
        drop(hits);
        self.client.scoring.score(&mut articles, task)?;
        let format = options.line_format.as_deref().unwrap_or(Describer::UNTHREADED_FORMAT);
        let describer = Describer::new(&self.client, format)?;
        describer.each(articles.len(), |index| describe(&describer, &articles[index]), take);
        Ok(())
    }

    /// The articles that match. A message that is in several groups is one hit.
    pub fn search(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Vec<Article>>> {
        self.run_exactly(options.is_exact, |task| {
            let hits = self.first_hits(query, options, task)?;
            collected(|take| self.describe_hits(hits, options, Describer::alone, take, task))
        })
    }

    /// Like [`Self::search`], but hands the hits to `take` one by one, until that breaks. With very
    /// many, this takes half the memory. `take` may run on other threads, one at a time.
    pub fn search_each(
        &self,
        query: &str,
        options: &SearchOptions,
        take: impl FnMut(Article) -> ControlFlow<()> + Send,
    ) -> Result<Outcome<()>> {
        self.run_exactly(options.is_exact, |task| {
            let hits = self.first_hits(query, options, task)?;
            self.describe_hits(hits, options, Describer::alone, take, task)
        })
    }

    /// Each hit with what its copies on other servers have too.
    fn keyed_hits(
        &self,
        query: &str,
        options: &SearchOptions,
        task: &Task,
    ) -> Result<Vec<(Option<IdHash>, Article)>> {
        let hits = self.hits(query, options, task)?;
        let keyed = |describer: &Describer, article: &topi_core::Article| {
            Some((article.overview.fingerprint(), describer.alone(article)?))
        };
        collected(|take| self.describe_hits(hits, options, keyed, take, task))
    }

    /// Like [`Self::search`], but `found` gets each server's hits as soon as that has answered, and
    /// the order holds only among those. Gives how many hits there were.
    pub fn search_as_found(
        &self,
        query: &str,
        options: &SearchOptions,
        mut found: impl FnMut(Vec<Article>),
    ) -> Result<Outcome<u64>> {
        self.run_exactly(options.is_exact, |task| {
            let parsed = self.client.search.parse_query(query)?;
            let servers = match &options.scope {
                // A thread may lie on several servers.
                _ if parsed.whole_threads => Vec::new(),
                Scope::Everywhere => self.client.search_scope.searched_servers(),
                Scope::Servers(names) => names.clone(),
                Scope::Sources(_) | Scope::Topics(_) => Vec::new(),
            };
            let mut shares: Vec<_> = servers
                .into_iter()
                .map(|name| {
                    (
                        task.within(Reach::Only(name.clone())),
                        options.clone().scope(Scope::Servers(vec![name])),
                    )
                })
                .collect();
            shares.extend(shares.is_empty().then(|| (task.clone(), options.clone())));
            let limit = parsed.limit.into_iter().chain(options.limit).min().unwrap_or(usize::MAX);
            let (mut told, mut count) = (HashSet::new(), 0);
            std::thread::scope(|scope| {
                let (sender, answers) = std::sync::mpsc::channel();
                for ((task, options), sender) in
                    shares.iter().zip(std::iter::repeat_n(sender, shares.len()))
                {
                    scope.spawn(move || sender.send(self.keyed_hits(query, options, task)));
                }
                for answer in answers {
                    let mut keyed = answer.inspect_err(|_| task.control.cancel())?;
                    keyed.retain(|(key, _)| key.is_none_or(|key| !told.contains(&key)));
                    keyed.truncate(limit - count);
                    told.extend(keyed.iter().filter_map(|(key, _)| *key));
                    let articles = Vec::from_iter(keyed.into_iter().map(|(_, article)| article));
                    count += articles.len();
                    found(articles);
                    if count == limit {
                        task.control.cancel();
                        break;
                    }
                }
                Ok(count as u64)
            })
        })
    }

    /// Keeps a search as the group `search:NAME`, in place of any of that name. Of `options`,
    /// the scope and the limit are kept.
    pub fn save_search(
        &self,
        name: &str,
        query: &str,
        options: &SearchOptions,
    ) -> Result<Outcome<crate::Group>> {
        self.run_exactly(options.is_exact, |task| {
            self.prepare_search(query, options, task)?;
            let query =
                options.limit.map_or(query.into(), |limit| format!("limit:{limit} {query}"));
            let mut definition = Definition { query, ..options.definition() };
            match &options.scope {
                Scope::Everywhere => {}
                Scope::Servers(names) => definition.servers.clone_from(names),
                Scope::Topics(names) => definition.topics.clone_from(names),
                Scope::Sources(sources) => {
                    definition.groups = self
                        .current(sources, task)?
                        .iter()
                        .map(|group| group.name.to_string())
                        .collect()
                }
            }
            definition.rescan = self.client.virtual_groups.is_quick_to_rescan(&definition)?;
            Ok(crate::Group::new(&self.client.virtual_groups.save_search(
                name,
                &definition,
                task,
            )?))
        })
    }

    /// How many hits [`Self::search`] would give.
    pub fn count(&self, query: &str, options: &SearchOptions) -> Result<Outcome<u64>> {
        self.run_exactly(options.is_exact, |task| {
            if self.client.search.parse_query(query)?.is_lone_id() {
                return Ok(self.first_hits(query, options, task)?.len() as u64);
            }
            let (query, within) = self.prepare_search(query, options, task)?;
            Ok(self.client.search.count(&query, &within.articles, task)? as u64)
        })
    }

    /// How the query is read and who would answer each part, as lines for people to read.
    pub fn explain(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Vec<String>>> {
        self.run_exactly(options.is_exact, |task| {
            let (query, within) = self.prepare_search(query, options, task)?;
            let lines = self.client.search.explain(&query, &within.articles, task)?;
            Ok(lines.iter().map(|line| topi_model::text::safe_line(line).into()).collect())
        })
    }
}
