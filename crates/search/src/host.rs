//! What an engine may know of the search that it takes part in, and of the server that it searches.

use std::fmt::Display;
use std::path::Path;

use topi_backends::{Backend, GroupRef, Remote, ServerType};
use topi_model::text::counted;
use topi_model::{ArticleSet, Control, GroupId, Mark, Number, NumberSet};
use topi_query::Query;

use crate::{Machine, Mirror, Result};

pub type Request<'a> = &'a mut dyn FnMut(&dyn Remote) -> topi_backends::Result<()>;

/// What engines outside topi need beyond reading articles: the way to a group's files or server.
pub trait Host: Mirror + Machine {
    /// Every article of a server, whether or not this search covers it.
    fn articles_of(&self, server: &str) -> ArticleSet;

    /// The back end of a group that is in files on this machine.
    fn files(&self, group: GroupId) -> Option<&dyn Backend>;

    /// Gives each article of a group with its place, as the back end last listed it.
    fn each_place(&self, group: GroupId, visit: &mut dyn FnMut(Number, &[u8])) -> Result<()>;

    /// How a group is named in a request to its server.
    fn on_server(&self, group: GroupId) -> GroupRef<'_>;

    /// The articles of a remote group whose text is on this machine.
    fn held(&self, group: GroupId) -> NumberSet {
        self.group(group).marks.get(Mark::Held).clone()
    }

    /// The articles of a group whose overviews are fetched without being asked for.
    fn window(&self, group: GroupId) -> NumberSet;

    /// Those of `numbers` whose overviews are on this machine.
    fn mirrored(&self, group: GroupId, numbers: &NumberSet) -> Result<NumberSet>;

    /// Makes a request of a network server. A failure is reported as a problem with `subject`,
    /// and only cancelling is an error.
    fn call(&self, server: &str, subject: &dyn Display, request: Request) -> Result<()>;

    /// Reports something that makes the result partial.
    fn problem(&self, subject: &dyn Display, problem: &str);

    /// Reports something that the user should know, although the result is whole.
    fn notice(&self, subject: &dyn Display, notice: &str);
}

/// Whether a server can be asked now.
#[derive(Clone, Copy)]
pub enum Connection {
    /// The server is files on this machine.
    Local,
    Online(&'static ServerType),
    Offline,
}

/// One search, as the engine of one server sees it.
#[derive(Clone, Copy)]
pub struct Context<'a> {
    pub host: &'a dyn Host,
    pub server: &'a str,
    pub connection: Connection,
    pub query: &'a Query,
    /// The user wants no miss, even if every article must be read.
    pub is_exact: bool,
    /// The engine gets the query in its own language. [`crate::ServerEngine::route`] sets this.
    pub is_raw: bool,
    pub control: &'a Control,
    /// Where an engine may keep files that it can make again.
    pub cache_folder: &'a Path,
}

impl Context<'_> {
    /// Whether an engine that can miss words may answer. Only reading the articles is exact, but
    /// nothing else can answer a raw query.
    pub(crate) fn allows_misses(&self) -> bool {
        self.is_raw || !self.is_exact
    }

    pub(crate) fn is_online(&self) -> bool {
        matches!(self.connection, Connection::Online(_))
    }

    /// Takes all of `articles` but the held ones, which topi searches itself unless the query is raw.
    pub(crate) fn take_unheld(&self, articles: &mut ArticleSet) -> ArticleSet {
        let all = std::mem::take(articles);
        if self.is_raw {
            return all;
        }
        *articles = self.held(&all);
        &all - &*articles
    }

    fn held(&self, articles: &ArticleSet) -> ArticleSet {
        let groups = articles.groups();
        ArticleSet::from_groups(groups.map(|(id, numbers)| (id, numbers & self.host.held(id))))
    }

    /// Those of `articles` whose overviews are fetched when they are needed.
    pub(crate) fn in_window(&self, articles: &ArticleSet) -> ArticleSet {
        let groups = articles.groups();
        ArticleSet::from_groups(groups.map(|(id, numbers)| (id, self.host.window(id) & numbers)))
    }

    /// Those of `articles` whose overviews are not on this machine.
    pub(crate) fn unmirrored(&self, articles: &ArticleSet) -> Result<ArticleSet> {
        let mut unmirrored = ArticleSet::default();
        for (id, numbers) in articles.groups() {
            unmirrored |= &ArticleSet::of_group(id, numbers - self.host.mirrored(id, numbers)?);
        }
        Ok(unmirrored)
    }

    /// Takes out of `articles` those that are neither on this machine nor `fetchable`, and reports them.
    pub(crate) fn drop_unmirrored(
        &self,
        articles: &mut ArticleSet,
        fetchable: &ArticleSet,
    ) -> Result<()> {
        let dropped = self.unmirrored(&(&(&*articles - &self.held(articles)) - fetchable))?;
        for (id, numbers) in dropped.groups() {
            let count = counted(numbers.len(), "article");
            let problem = format!("{count} not mirrored here went unsearched");
            self.host.problem(self.host.group(id).name, &problem);
        }
        *articles -= &dropped;
        Ok(())
    }

    /// The server's answer to `request`, or `None` after a failure, which has been reported as a
    /// problem with `subject`.
    pub(crate) fn ask_server<T>(
        &self,
        subject: &dyn Display,
        request: impl Fn(&dyn Remote) -> Option<topi_backends::Result<T>>,
    ) -> Result<Option<T>> {
        let mut answer = None;
        self.host.call(self.server, subject, &mut |remote| {
            answer = request(remote).transpose()?;
            Ok(())
        })?;
        Ok(answer)
    }
}
