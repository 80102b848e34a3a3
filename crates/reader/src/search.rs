//! Searching.

mod ranked;

use std::ops::ControlFlow;
use std::path::PathBuf;

use topi_core::flows::find::Search;
use topi_core::flows::{find, scope};
use topi_core::{Definition, Task};
use topi_query::Purpose;
use topi_rules::LineFormat;

pub use self::ranked::{Facet, Found, Hint, Hit, Showing, Snippet};
use crate::data::{Describer, UNTHREADED_FORMAT, collected, parse_format};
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

    pub(crate) fn for_flow(&self) -> scope::Scope<'_> {
        match self {
            Self::Everywhere => scope::Scope::Everywhere,
            Self::Sources(sources) => scope::Scope::Sources(sources),
            Self::Servers(names) => scope::Scope::Servers(names),
            Self::Topics(names) => scope::Scope::Topics(names),
        }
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
    order: Option<Order>,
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
        Self { order: Some(order), ..self }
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

    pub(crate) fn search<'a>(&'a self, text: &'a str) -> Search<'a> {
        let order = match self.order.unwrap_or_default() {
            Order::Newest => topi_core::Order::Newest,
            Order::Oldest => topi_core::Order::Oldest,
            Order::Relevance => topi_core::Order::Relevance,
        };
        let purpose = if self.is_for_changing { Purpose::Changing } else { Purpose::Finding };
        let (score_file, function) = (self.score_file.clone(), self.function.clone());
        let narrowing = Definition { score_file, function, ..Definition::default() };
        Search { text, scope: self.scope.for_flow(), purpose, order, limit: self.limit, narrowing }
    }

    fn format(&self) -> Result<LineFormat> {
        parse_format(self.line_format.as_deref().unwrap_or(UNTHREADED_FORMAT))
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
    fn search_to(
        &self,
        query: &str,
        options: &SearchOptions,
        take: impl FnMut(Article) -> ControlFlow<()> + Send,
        task: &Task,
    ) -> Result<()> {
        let hits = options.search(query).hits(&self.client, task)?;
        let articles = find::scored_articles(&self.client, hits, task)?;
        let describer =
            Describer::new(&self.client, options.format()?, &self.client.config.summary)?;
        describer.each(articles.len(), |index| describer.alone(&articles[index]), take);
        Ok(())
    }

    /// The articles that match. A message that is in several groups is one hit.
    pub fn search(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Vec<Article>>> {
        self.run_exactly(options.is_exact, |task| {
            collected(|take| self.search_to(query, options, take, task))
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
        self.run_exactly(options.is_exact, |task| self.search_to(query, options, take, task))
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
            let (format, mut count) = (options.format()?, 0);
            let mut describe = |articles: Vec<topi_core::Article>| {
                let describer =
                    Describer::new(&self.client, format.clone(), &self.client.config.summary)?;
                let described =
                    Vec::from_iter(articles.iter().filter_map(|it| describer.alone(it)));
                count += described.len() as u64;
                found(described);
                Ok(())
            };
            options.search(query).by_server(&self.client, &mut describe, task)?;
            Ok(count)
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
            Ok(crate::Group::new(&options.search(query).save(&self.client, name, task)?))
        })
    }

    /// How many hits [`Self::search`] would give.
    pub fn count(&self, query: &str, options: &SearchOptions) -> Result<Outcome<u64>> {
        self.run_exactly(options.is_exact, |task| {
            Ok(options.search(query).count(&self.client, task)? as u64)
        })
    }

    /// How the query is read and who would answer each part, as lines for people to read.
    pub fn explain(&self, query: &str, options: &SearchOptions) -> Result<Outcome<Vec<String>>> {
        self.run_exactly(options.is_exact, |task| {
            let lines = options.search(query).explain(&self.client, task)?;
            Ok(lines.iter().map(|line| topi_model::text::safe_line(line).into()).collect())
        })
    }
}
