//! Finding articles by a query.

mod fuzzy;
mod referring;

use std::collections::HashSet;
use std::sync::mpsc;

use topi_mirror::{Article, Group, Reach, Result, Task};
use topi_model::{ArticleSet, GroupId};
use topi_query::{Purpose, Query};
use topi_search::{Hit, Order};
use topi_store::Definition;

pub use self::fuzzy::{MOST_FUZZY, Tiers, facets, similar, snippets};
pub use self::referring::{Thread, ancestors, linked_to, locate, referred_to, thread_of};
use super::scope::{self, Contents, Scope};
use crate::Client;
use crate::services::virtual_groups::Narrowed;

/// A search that first looks at the stores of its scope, and indexes what is new in them.
#[derive(Clone)]
pub struct Search<'a> {
    pub text: &'a str,
    pub scope: Scope<'a>,
    pub purpose: Purpose,
    pub order: Order,
    /// With `limit:` in the text too, the lower one holds.
    pub limit: Option<usize>,
    /// Only the articles that its score file raises, and that its function names, are searched.
    pub narrowing: Definition,
}

impl<'a> Search<'a> {
    pub fn new(text: &'a str, scope: Scope<'a>) -> Self {
        let (purpose, order) = (Purpose::Finding, Order::Newest);
        Self { text, scope, purpose, order, limit: None, narrowing: Definition::default() }
    }

    /// Those of the scope's `groups` that the user has named. A saved search has settled for itself
    /// whether it looks in Trash and Junk, but does not name the drafts among its hits.
    fn named(&self, client: &Client, groups: &[Group], task: &Task) -> Result<Vec<GroupId>> {
        let Scope::Sources(sources) = self.scope else { return Ok(Vec::new()) };
        let mut named = Vec::from_iter(groups.iter().filter(|it| !it.is_unsent()).map(|it| it.id));
        if self.purpose == Purpose::Changing && named.len() < groups.len() {
            for source in sources {
                if client.virtual_groups.named(source)?.is_none() {
                    named.extend(client.sources.resolve(source, task)?.iter().map(|it| it.id));
                }
            }
        }
        Ok(named)
    }

    fn prepare(&self, client: &Client, task: &Task) -> Result<(Query, Narrowed)> {
        // A mistake is reported before any slow work; contacts are known only after it.
        let expr = client.search.parse_query(self.text)?.expr;
        let patience = self.purpose.into();
        if expr.has_thread_terms() && !matches!(self.scope, Scope::Everywhere) {
            client.indexer.update_for(
                &expr,
                patience,
                &Scope::Everywhere.contents(client, task)?.groups,
                task,
            )?;
        }
        let checking = if self.purpose == Purpose::Changing { &task.exactly() } else { task };
        let Contents { groups, mut articles } = self.scope.contents(client, checking)?;
        articles -= &client.indexer.update_for(&expr, patience, &groups, task)?;
        client.search.cache_overviews(&groups, task)?;
        let named = self.named(client, &groups, task)?;
        let mut query = client.search.query_for(self.text, self.purpose, &named)?;
        query.limit = query.limit.into_iter().chain(self.limit).min();
        Ok((query, client.virtual_groups.narrow(&self.narrowing, articles, task)?))
    }

    /// The hits on every server of the scope.
    pub fn all_hits(&self, client: &Client, task: &Task) -> Result<Vec<Hit>> {
        let (query, within) = self.prepare(client, task)?;
        client.virtual_groups.search_narrowed(&query, &within, self.order, task)
    }

    /// The hits for showing. For a lone `id:` that a local group has, no server is contacted.
    pub fn hits(&self, client: &Client, task: &Task) -> Result<Vec<Hit>> {
        if client.search.parse_query(self.text)?.is_lone_id() {
            let mut hits = self.all_hits(client, &offline(task)).unwrap_or_default();
            let groups = client.mirror.groups()?;
            hits.retain(|hit| groups.iter().any(|it| it.id == hit.id.group && !it.is_remote()));
            if !hits.is_empty() {
                return Ok(hits);
            }
        }
        self.all_hits(client, task)
    }

    /// How many [`Self::hits`] there are.
    pub fn count(&self, client: &Client, task: &Task) -> Result<usize> {
        if client.search.parse_query(self.text)?.is_lone_id() {
            return Ok(self.hits(client, task)?.len());
        }
        let (query, within) = self.prepare(client, task)?;
        client.search.count(&query, &within.articles, task)
    }

    /// How the query is read, and who would answer each part.
    pub fn explain(&self, client: &Client, task: &Task) -> Result<Vec<String>> {
        let (query, within) = self.prepare(client, task)?;
        client.search.explain(&query, &within.articles, task)
    }

    /// Keeps the search as the group `search:NAME`, in place of any of that name.
    pub fn save(&self, client: &Client, name: &str, task: &Task) -> Result<Group> {
        self.prepare(client, task)?;
        let query = match self.limit {
            Some(limit) => format!("limit:{limit} {}", self.text),
            None => self.text.into(),
        };
        let mut definition = Definition { query, ..self.narrowing.clone() };
        match self.scope {
            Scope::Everywhere => {}
            Scope::Servers(names) => definition.servers = names.into(),
            Scope::Topics(names) => definition.topics = names.into(),
            Scope::Sources(sources) => {
                let groups = scope::real_groups(client, sources, task)?;
                definition.groups = groups.iter().map(|group| group.name.to_string()).collect();
            }
        }
        definition.rescan = client.virtual_groups.is_quick_to_rescan(&definition)?;
        client.virtual_groups.save_search(name, &definition, task)
    }

    /// Gives each hit once: those in held mail first, and a server's as they are read. The first
    /// by a limit or by another order are known only at the end.
    fn as_they_come(&self, client: &Client, give: &dyn Fn(Vec<Hit>), task: &Task) -> Result<()> {
        let (query, within) = self.prepare(client, task)?;
        if query.limit.is_some() || self.order != Order::Newest {
            return client
                .virtual_groups
                .search_narrowed(&query, &within, self.order, task)
                .map(give);
        }
        let given = std::cell::RefCell::new(ArticleSet::default());
        let give_new = |mut hits: Vec<Hit>| {
            let mut given = given.borrow_mut();
            hits.retain(|hit| !hit.copies.iter().chain([&hit.id]).any(|&id| given.contains(id)));
            given.extend(hits.iter().map(|hit| hit.id));
            give(hits);
        };
        client.search.stream(&query, &within.articles, &give_new, task).map(&give_new)
    }

    /// Gives `found` each server's articles as soon as that has answered, less those that another
    /// has given. Each server is also checked on its own, so a slow one holds up no other.
    pub fn by_server(
        &self,
        client: &Client,
        found: &mut dyn FnMut(Vec<Article>) -> Result<()>,
        task: &Task,
    ) -> Result<()> {
        let query = client.search.parse_query(self.text)?;
        let servers = match self.scope {
            // A thread may lie on several servers.
            _ if query.whole_threads || query.expr.has_thread_terms() => Vec::new(),
            Scope::Everywhere => client.search_scope.searched_servers(),
            Scope::Servers(names) => names.into(),
            Scope::Sources(_) | Scope::Topics(_) => Vec::new(),
        };
        let mut shares = Vec::new();
        for name in &servers {
            let scope = Scope::Servers(std::slice::from_ref(name));
            shares.push((Search { scope, ..self.clone() }, task.within(Reach::Only(name.clone()))));
        }
        if shares.is_empty() {
            shares.push((self.clone(), task.clone()));
        }
        let mut room = query.limit.into_iter().chain(self.limit).min().unwrap_or(usize::MAX);
        let mut given = HashSet::new();
        std::thread::scope(|threads| {
            let (sender, answers) = mpsc::channel();
            for (search, task) in &shares {
                let sender = sender.clone();
                threads.spawn(move || {
                    let give = |hits| _ = sender.send(scored_articles(client, hits, task));
                    if let Err(error) = search.as_they_come(client, &give, task) {
                        sender.send(Err(error)).ok();
                    }
                });
            }
            drop(sender);
            for answer in answers {
                let mut articles = answer.inspect_err(|_| task.control.cancel())?;
                articles
                    .retain(|it| it.overview.fingerprint().is_none_or(|key| !given.contains(&key)));
                articles.truncate(room);
                given.extend(articles.iter().filter_map(|it| it.overview.fingerprint()));
                room -= articles.len();
                found(articles).inspect_err(|_| task.control.cancel())?;
                if room == 0 {
                    task.control.cancel();
                    break;
                }
            }
            Ok(())
        })
    }
}

/// A task that reaches no server, and whose problems nobody hears of.
fn offline(task: &Task) -> Task {
    Task::new(task.control.clone(), Reach::None)
}

/// The articles of the hits, in their order, with their scores.
pub fn scored_articles(client: &Client, hits: Vec<Hit>, task: &Task) -> Result<Vec<Article>> {
    let mut articles = client.search.articles_of_hits(&hits, task)?;
    drop(hits);
    client.scoring.score(&mut articles, task)?;
    Ok(articles)
}

/// The articles of a scope, or with a query only its hits among them.
pub fn articles(
    client: &Client,
    scope: Scope,
    query: Option<&str>,
    task: &Task,
) -> Result<ArticleSet> {
    let Some(text) = query else { return Ok(scope.contents(client, task)?.articles) };
    Ok(Search::new(text, scope).all_hits(client, task)?.iter().map(|hit| hit.id).collect())
}

/// A search as the user types it. It takes the groups as the mirror has them.
pub struct Typed<'a> {
    pub text: &'a str,
    pub within: &'a ArticleSet,
    /// The groups that the user has named, which are searched even if they are Trash or Junk.
    pub named: &'a [GroupId],
}

impl Typed<'_> {
    /// Some of the newest hits, at once, if there seem to be `many` in all.
    pub fn foretaste(&self, client: &Client, many: u64, task: &Task) -> Result<Vec<Hit>> {
        let query = client.search.query_for(self.text, Purpose::Finding, self.named)?;
        client.search.foretaste(&query, self.within, many, task)
    }

    /// Gives the text that was searched for, and its hits. `so_far` gets those of the quicker
    /// servers meanwhile.
    pub fn hits(
        &self,
        client: &Client,
        so_far: &dyn Fn(Vec<Hit>),
        task: &Task,
    ) -> Result<(String, Vec<Hit>)> {
        let query = client.search.query_for(self.text, Purpose::Finding, self.named)?;
        let hits = client.search.stream(&query, self.within, so_far, task)?;
        // A last word that finds nothing is probably half typed.
        let word = self.text.rsplit(' ').next().unwrap_or_default();
        let ends_in_word = word.len() > 1 && word.chars().all(char::is_alphanumeric);
        if hits.is_empty() && ends_in_word && query.raw.is_none() {
            let text = format!("{}*", self.text);
            let attempt = Task::new(task.control.clone(), task.reach.clone());
            if let Ok(query) = client.search.query_for(&text, Purpose::Finding, self.named)
                && let Ok(hits) = client.search.hits(&query, self.within, Order::Newest, &attempt)
                && !hits.is_empty()
            {
                // What was left out is now told of the wider query.
                task.take_notices();
                task.take_over(&attempt);
                return Ok((text, hits));
            }
        }
        Ok((self.text.into(), hits))
    }
}
