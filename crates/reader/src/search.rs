//! Searching.

use std::path::PathBuf;

use topi_core::{Definition, Group, Hit, Task};
use topi_model::ArticleSet;
use topi_query::Query;

use crate::data::Describer;
use crate::{Article, Outcome, Reader, Result};

/// Which groups a call concerns.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub enum Scope {
    /// Every group that is not killed. Searches also pass over `search.ignored-groups`.
    #[default]
    Everywhere,
    /// These groups or paths.
    Sources(Vec<PathBuf>),
    /// The groups of these servers, less `search.ignored-groups`.
    Servers(Vec<String>),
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
    scope: Scope,
    order: Order,
    limit: Option<usize>,
    line_format: Option<String>,
    pub(crate) is_exact: bool,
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
                self.client.discover(task)?;
                groups = self.client.searched_groups()?;
            }
            Scope::Servers(names) => {
                for name in names {
                    groups.append(&mut self.client.groups_of_server(name, task)?);
                }
            }
        }
        let groups = self.client.refresh(&groups, task)?;
        let articles = Group::articles_of(&groups);
        Ok((groups, articles))
    }

    fn prepare_search(
        &self,
        text: &str,
        options: &SearchOptions,
        task: &Task,
    ) -> Result<(Query, ArticleSet)> {
        // A mistake is reported before any slow work; contacts are known only after it.
        self.client.parse_query(text)?;
        let (groups, articles) = self.searched(&options.scope, task)?;
        self.client.update_index(&groups, task)?;
        self.client.cache_overviews(&groups, task)?;
        let mut query = self.client.parse_query(text)?;
        query.limit = query.limit.into_iter().chain(options.limit).min();
        Ok((query, articles))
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
        Ok(self.client.search(&query, &within, order, task)?)
    }

    /// The articles that match. A message that is in several groups is one hit.
    pub fn search(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Vec<Article>>> {
        self.run_exactly(options.is_exact, |task| {
            let articles = self.client.articles_of_hits(&self.hits(query, options, task)?, task)?;
            let format = options.line_format.as_deref().unwrap_or(Describer::UNTHREADED_FORMAT);
            let describer = Describer::new(&self.client, format)?;
            Ok(articles.iter().filter_map(|article| describer.alone(article)).collect())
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
            let mut definition = Definition { query, ..Definition::default() };
            match &options.scope {
                Scope::Everywhere => {}
                Scope::Servers(names) => definition.servers.clone_from(names),
                Scope::Sources(sources) => {
                    definition.groups = self
                        .current(sources, task)?
                        .iter()
                        .map(|group| group.name.to_string())
                        .collect()
                }
            }
            definition.rescan = self.client.is_quick_to_rescan(&definition)?;
            Ok(crate::Group::new(&self.client.save_search(name, &definition, task)?))
        })
    }

    /// How many hits [`Self::search`] would give.
    pub fn count(&self, query: &str, options: &SearchOptions) -> Result<Outcome<u64>> {
        self.run_exactly(options.is_exact, |task| Ok(self.hits(query, options, task)?.len() as u64))
    }

    /// How the query is read and who would answer each part, as lines for people to read.
    pub fn explain(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Vec<String>>> {
        self.run(|task| {
            let (query, within) = self.prepare_search(query, options, task)?;
            let lines = self.client.explain(&query, &within, task)?;
            Ok(lines.iter().map(|line| topi_model::text::safe_line(line).into()).collect())
        })
    }
}
