//! What the engines of `topi_search` are given to work with.

use std::collections::{BTreeMap, HashSet};
use std::fmt::Display;

use topi_backends::{Backend, GroupRef};
use topi_mirror::{Error, Group, Result, Task};
use topi_model::{ArticleSet, GroupId, Number, NumberSet};
use topi_query::{Expr, Query};
use topi_search::{Connection, Context, Host, Request, Route};

use super::Searcher;
use super::remote_index::fit_to_feed;
use super::view::View;

/// What the indexers outside topi have done.
#[derive(Default)]
pub struct Updated {
    pub indexers: u64,
    /// How many articles they added, as far as they tell.
    pub articles: u64,
}

impl Searcher {
    /// Runs the indexers of the search programs of these groups: all if `is_asked`, else those
    /// set to.
    pub fn update_programs(
        &self,
        groups: &[Group],
        is_asked: bool,
        task: &Task,
    ) -> Result<Updated> {
        let query = Query { chosen: Some(fit_to_feed(groups)), ..Expr::everything().into() };
        // Only an exact task fetches the text of news.
        let task = &task.exactly();
        let (mut servers, mut updated) = (HashSet::new(), Updated::default());
        for group in groups.iter().filter(|group| servers.insert(&group.name.server)) {
            if let Some(indexer) = self.indexer.engine_of(group).indexer()
                && (is_asked || indexer.runs_on_sync())
            {
                updated.indexers += 1;
                task.control.step("Indexing", 0, 0)?;
                let view = View::new(self, &query, task)?;
                let outcome = indexer.update(view.context(group, &query));
                let added = task.tolerate(&group.name.server, outcome.map_err(Into::into))?;
                updated.articles += added.unwrap_or(0);
            }
        }
        Ok(updated)
    }
}

impl View<'_> {
    /// For the engine of the server that `group` is on.
    pub fn context<'a>(&'a self, group: &'a Group, query: &'a Query) -> Context<'a> {
        let connection = match group.server.link() {
            None => Connection::Local,
            Some(link) if link.check_reach(self.task).is_ok() => {
                Connection::Online(group.server.server_type)
            }
            Some(_) => Connection::Offline,
        };
        Context {
            host: self,
            server: &group.name.server,
            connection,
            query,
            is_exact: self.task.is_exact,
            is_raw: false,
            control: &self.task.control,
            cache_folder: &self.searcher.mirror.cache_folder,
        }
    }

    /// Takes out of `within` what servers and programs answer for, and what cannot be searched.
    pub fn routes<'a>(
        &'a self,
        query: &'a Query,
        within: &mut ArticleSet,
    ) -> Result<Vec<Route<'a>>> {
        let mut servers: BTreeMap<&str, (&Group, ArticleSet)> = BTreeMap::new();
        for (id, numbers) in std::mem::take(within).groups() {
            let group = &self.groups[&id];
            let (_, articles) =
                servers.entry(&group.name.server).or_insert((group, ArticleSet::default()));
            *articles |= &group.select(numbers.clone());
        }
        let mut routes = Vec::new();
        for (group, mut articles) in servers.into_values() {
            routes.push(
                self.searcher
                    .indexer
                    .engine_of(group)
                    .route(self.context(group, query), &mut articles)?,
            );
            *within |= &articles;
        }
        Ok(routes)
    }
}

impl Host for View<'_> {
    fn articles_of(&self, server: &str) -> ArticleSet {
        Group::articles_of(self.groups.values().filter(|group| group.name.server == server))
    }

    fn files(&self, group: GroupId) -> Option<&dyn Backend> {
        self.groups[&group].files()
    }

    fn each_place(
        &self,
        group: GroupId,
        visit: &mut dyn FnMut(Number, &[u8]),
    ) -> topi_search::Result<()> {
        Ok(self.searcher.mirror.cache.each_place(group, visit).map_err(Error::from)?)
    }

    fn on_server(&self, group: GroupId) -> GroupRef<'_> {
        self.groups[&group].on_server()
    }

    fn held(&self, group: GroupId) -> NumberSet {
        self.searcher.mirror.held().with_text(&self.groups[&group])
    }

    fn window(&self, group: GroupId) -> NumberSet {
        self.groups[&group].window()
    }

    fn mirrored(&self, group: GroupId, numbers: &NumberSet) -> topi_search::Result<NumberSet> {
        Ok(self.searcher.mirror.mirrored(&self.groups[&group], numbers)?)
    }

    fn call(
        &self,
        server: &str,
        subject: &dyn Display,
        request: Request,
    ) -> topi_search::Result<()> {
        let outcome = self
            .searcher
            .mirror
            .servers
            .with_link(server, |link| link.call(self.task, |remote, _| request(remote)));
        self.task.tolerate(subject, outcome)?;
        Ok(())
    }

    fn problem(&self, subject: &dyn Display, problem: &str) {
        self.task.note(subject, problem);
    }

    fn notice(&self, subject: &dyn Display, notice: &str) {
        self.task.tell(subject, notice);
    }
}
