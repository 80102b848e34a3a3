//! Running queries over groups.

mod engines;
mod index;
mod places;
mod ranking;
mod remote_index;
mod showing;
mod threads;
mod view;

use std::cell::Cell;
use std::sync::Arc;

use topi_mirror::trash::Deleted;
use topi_mirror::{Article, Error, Group, Mirror, Reach, Result, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupId, GroupName};
use topi_query::{Context, Expr, ME, Purpose, Query, QueryErrorKind, Raw, Term, Vocabulary};
use topi_search::Mirror as _;
use topi_search::{Engines, Hit, Order, Scan, ScratchIndexes, Search, Share};

use self::index::Indexed;
pub(crate) use self::places::{is_named, singles_out};
pub use self::ranking::Wanted;
use self::view::View;
use crate::services::contacts::Contacts;
use crate::services::identities::Identities;
use crate::services::indexer::Indexer;
use crate::services::registry::Registry;
use crate::services::search_scope::SearchScope;
use crate::services::series::Postings;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SearchError {
    #[error("\"me\" stands for your addresses; set identity.address in the configuration")]
    NoOwnAddress,
    #[error("the search index is damaged; the next start builds it afresh")]
    DamagedIndex,
}

impl From<SearchError> for Error {
    fn from(error: SearchError) -> Self {
        match error {
            SearchError::NoOwnAddress => Self::usage(error),
            SearchError::DamagedIndex => Self::failed(error),
        }
    }
}

/// Parses queries and runs them.
pub struct Searcher {
    pub(crate) engines_settings: Arc<Engines>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) indexer: Arc<Indexer>,
    pub(crate) postings: Arc<Postings>,
    pub(crate) registry: Arc<Registry>,
    pub(crate) search_scope: Arc<SearchScope>,
    pub(crate) scratch_indexes: ScratchIndexes,
}

impl Searcher {
    /// The query covers whatever it is run on, and tells only of failures.
    pub fn parse_query(&self, text: &str) -> Result<Query> {
        let failure = Cell::new(None);
        let addresses_of = |name: &str| {
            let found =
                if name == ME { self.addresses_of_me() } else { self.contacts.addresses_of(name) };
            found.map_err(|error| failure.set(Some(error))).unwrap_or_default()
        };
        let parsed = topi_query::parse(
            text,
            &Context { now: jiff::ZonedDateTime::now(), addresses_of: &addresses_of },
        );
        if let Some(error) = failure.take() {
            return Err(error);
        }
        match parsed {
            Err(mistake)
                if mistake.kind != QueryErrorKind::NoValue
                    && self.engines_settings.any_takes_all_raw() =>
            {
                let raw = Raw {
                    text: text.into(),
                    conditions: Expr::everything(),
                    mistake: Some(mistake),
                };
                Ok(Query { raw: Some(raw), ..Expr::everything().into() })
            }
            outcome => Ok(outcome?),
        }
    }

    /// A query that passes over Trash and Junk, and for changing also over unsent mail, unless it
    /// names them or they are `chosen`.
    pub fn query_for(&self, text: &str, purpose: Purpose, chosen: &[GroupId]) -> Result<Query> {
        Ok(Query { purpose, chosen: Some(chosen.into()), ..self.parse_query(text)? })
    }

    fn addresses_of_me(&self) -> Result<Vec<String>> {
        let own = self.identities.own_addresses();
        if own.is_empty() {
            return Err(SearchError::NoOwnAddress.into());
        }
        Ok(own)
    }

    /// The hits among `within`, with copies folded.
    pub fn hits(
        &self,
        query: &Query,
        within: &ArticleSet,
        order: Order,
        task: &Task,
    ) -> Result<Vec<Hit>> {
        if let Some(hits) = self.mirrored_hits_for_id(query, within, task)? {
            return Ok(hits);
        }
        self.with_search(query, within, task, |search| search.hits(order))
    }

    /// No server is asked for a Message-ID that is in the mirror.
    fn mirrored_hits_for_id(
        &self,
        query: &Query,
        within: &ArticleSet,
        task: &Task,
    ) -> Result<Option<Vec<Hit>>> {
        if !query.is_lone_id() || task.reach == Reach::None {
            return Ok(None);
        }
        let hits =
            self.hits(query, within, Order::Newest, &Task::new(task.control.clone(), Reach::None))?;
        Ok(Some(hits).filter(|hits| !hits.is_empty()))
    }

    /// Like [`Self::hits`], telling of the hits so far while it waits for other servers.
    pub fn stream(
        &self,
        query: &Query,
        within: &ArticleSet,
        so_far: &dyn Fn(Vec<Hit>),
        task: &Task,
    ) -> Result<Vec<Hit>> {
        if let Some(hits) = self.mirrored_hits_for_id(query, within, task)? {
            return Ok(hits);
        }
        self.with_search(query, within, task, |search| search.stream(Order::Newest, so_far))
    }

    /// The hits among the latest mail in topi's index, if they promise `many` in all. This takes
    /// a few milliseconds however much mail there is, asks no server and tells of nothing.
    pub fn foretaste(
        &self,
        query: &Query,
        within: &ArticleSet,
        many: u64,
        task: &Task,
    ) -> Result<Vec<Hit>> {
        let is_plain = query.limit.is_none() && query.raw.is_none() && !query.whole_threads;
        if within.len() < many || !is_plain || query.expr.has_thread_terms() {
            return Ok(Vec::new());
        }
        let quiet = Task::new(task.control.clone(), Reach::None);
        let view = self.view(query, &quiet)?;
        let within = within - &places::left_out(query, within, &view);
        let within = &within & &Group::articles_of(view.groups.values());
        let Some(Indexed { snapshot, articles, .. }) = self.indexed(&within, &view)? else {
            return Ok(Vec::new());
        };
        let shares = vec![Share { engine: &snapshot, articles, expr: &query.expr }];
        let search = Search { query, shares, mirror: &view, control: &task.control };
        self.minding_damage(|| search.foretaste(many))
    }

    /// How many hits [`Self::hits`] would give.
    pub fn count(&self, query: &Query, within: &ArticleSet, task: &Task) -> Result<usize> {
        self.with_search(query, within, task, |search| search.count())
    }

    /// Every matching article among `within`.
    pub fn matches(&self, query: &Query, within: &ArticleSet, task: &Task) -> Result<ArticleSet> {
        self.with_search(query, within, task, |search| search.matches())
    }

    /// The deleted articles that match: all, or those in or from one group. They count as
    /// `in:trash`, also while their deletion waits in the journal.
    pub fn deleted(
        &self,
        query: &Query,
        group: Option<&GroupName>,
        task: &Task,
    ) -> Result<Vec<Deleted>> {
        let mut all = self.mirror.trash().contents(task)?;
        if let Some(name) = group {
            let holding = self.mirror.find_group(name)?.filter(Group::is_trash).map(|it| it.id);
            all.retain(|it| it.origin.as_ref() == group || Some(it.article.id.group) == holding);
        }
        let within: ArticleSet = all.iter().map(|deleted| deleted.article.id).collect();
        let query = &*self.with_threads_found(query, &within, task)?;
        let mut view = self.view(query, task)?;
        view.take_for_trash(&within);
        let hits = self.run_search(query, within, &view, |search| search.matches())?;
        all.retain(|deleted| hits.contains(deleted.article.id));
        if let Some(limit) = query.limit {
            all.sort_by_key(|deleted| std::cmp::Reverse(deleted.article.overview.date));
            all.truncate(limit);
        }
        Ok(all)
    }

    pub fn explain(&self, query: &Query, within: &ArticleSet, task: &Task) -> Result<Vec<String>> {
        let view = self.view(query, task)?;
        let left_out = places::left_out(query, within, &view);
        let mut lines = self.run_search(query, within - &left_out, &view, |it| Ok(it.explain()))?;
        if !left_out.is_empty() {
            lines.push(format!("left out: {}", view.names(&left_out)));
        }
        Ok(lines)
    }

    /// The groups as they are now, once the folders and labels in the query have been checked.
    fn view<'a>(&'a self, query: &Query, task: &'a Task) -> Result<View<'a>> {
        if !query.expr.all_terms(&|term| !matches!(term, Term::Tag(_))) {
            task.tolerate("registry", self.registry.update(task))?;
        }
        let view = View::new(self, query, task)?;
        if query.purpose != Purpose::Rule && !query.mentions.is_empty() {
            let names = Vec::from_iter(view.groups.values().map(|group| &group.name));
            let tags = view.groups.values().flat_map(|group| group.marks.tags.keys());
            let tags = Vec::from_iter(tags.map(String::as_str));
            for (mistake, is_negated) in query.unknown_names(&names, &tags) {
                if is_negated && query.purpose == Purpose::Changing {
                    return Err(mistake.into());
                }
                task.tell("query", mistake.message);
            }
        }
        Ok(view)
    }

    fn with_search<T>(
        &self,
        query: &Query,
        within: &ArticleSet,
        task: &Task,
        run: impl FnOnce(&Search) -> topi_search::Result<T>,
    ) -> Result<T> {
        let query = &*self.with_threads_found(query, within, task)?;
        let view = self.view(query, task)?;
        let left_out = places::left_out(query, within, &view);
        let outcome = self.run_search(query, within - &left_out, &view, run)?;
        if query.purpose != Purpose::Rule && !left_out.is_empty() {
            self.tell_of_hits_among(&left_out, query, &view)?;
        }
        Ok(outcome)
    }

    /// A failure here is not told, since the user did not ask for these articles.
    fn tell_of_hits_among(&self, left_out: &ArticleSet, query: &Query, view: &View) -> Result<()> {
        let of = |articles: &ArticleSet, test: &dyn Fn(&Group) -> bool| {
            articles & &Group::articles_of(view.groups.values().filter(|group| test(group)))
        };
        let quiet = Task::new(view.task.control.clone(), view.task.reach.clone());
        let query =
            Query { purpose: Purpose::Rule, chosen: None, whole_threads: false, ..query.clone() };
        let within = of(left_out, &|it| !self.search_scope.is_ignored(it));
        // Counting all hits on a server would take the download that a limit spares.
        let limit = query.limit.filter(|_| !of(&within, &Group::is_remote).is_empty());
        let hits = if limit.is_some() {
            let hits = self.hits(&query, &within, Order::Newest, &quiet);
            hits.map(|hits| ArticleSet::from_iter(hits.iter().map(|hit| hit.id)))
        } else {
            self.matches(&query, &within, &quiet)
        };
        let hits = quiet.tolerate("", hits)?.unwrap_or_default();
        let bound = if limit == Some(hits.len() as usize) { "at least " } else { "" };
        for (hits, advice) in [
            (of(&hits, &Group::is_discarded), "add in:anywhere"),
            (of(&hits, &Group::is_unsent), "unsent mail is changed only if its group is named"),
        ] {
            if !hits.is_empty() {
                let count = counted(hits.len(), "hit");
                view.task.tell(view.names(&hits), format!("{bound}{count} left out; {advice}"));
            }
        }
        Ok(())
    }

    fn run_search<T>(
        &self,
        query: &Query,
        within: ArticleSet,
        view: &View,
        run: impl FnOnce(&Search) -> topi_search::Result<T>,
    ) -> Result<T> {
        let task = view.task;
        let mut within = &within & &Group::articles_of(view.groups.values());
        let mut routes = view.routes(query, &mut within)?;
        if let Some(mistake) = query.raw.as_ref().and_then(|raw| raw.mistake.as_ref()) {
            if routes.iter().all(|route| route.raw.is_none()) {
                return Err(mistake.clone().into());
            }
            for route in routes.extract_if(.., |route| route.raw.is_none()) {
                for claim in route.claims {
                    within |= &claim.articles;
                }
            }
            view.unsearched(&std::mem::take(&mut within), "its engine cannot read the raw query");
        }
        let indexed = self.indexed(&within, view)?;
        let scan = Scan::new(view, &task.control);
        let expr = &query.expr;
        let copies;
        let mut shares = Vec::new();
        if let Some(Indexed { snapshot, articles, copies: pairs }) = &indexed {
            within -= articles;
            shares.push(Share { engine: snapshot, articles: articles.clone(), expr });
            copies = topi_search::Copies { engine: snapshot, pairs: pairs.clone() };
            within -= &copies.articles();
            shares.push(Share { engine: &copies, articles: copies.articles(), expr });
        }
        shares.push(Share { engine: &scan, articles: within, expr });
        for route in &routes {
            let expr = route.raw.as_ref().unwrap_or(expr);
            for claim in &route.claims {
                shares.push(Share {
                    engine: &*claim.engine,
                    articles: claim.articles.clone(),
                    expr,
                });
            }
        }
        let search = Search { query, shares, mirror: view, control: &task.control };
        let outcome = self.minding_damage(|| run(&search));
        view.name_the_unsearched();
        outcome
    }

    /// The names that TAB offers in a query.
    pub fn vocabulary(&self) -> Result<Vocabulary> {
        let groups = self.mirror.groups()?;
        let mut tags: Vec<String> =
            groups.iter().flat_map(|group| group.marks.tags.keys().cloned()).collect();
        tags.sort();
        tags.dedup();
        Ok(Vocabulary {
            groups: groups.iter().map(|group| group.name.to_string()).collect(),
            tags,
            contacts: self.contacts.contact_names()?,
        })
    }

    /// In the order of the hits.
    pub fn articles_of_hits(&self, hits: &[Hit], task: &Task) -> Result<Vec<Article>> {
        let rank: foldhash::HashMap<ArticleId, usize> =
            hits.iter().map(|hit| hit.id).zip(0..).collect();
        let mut articles = self.mirror.articles(&hits.iter().map(|hit| hit.id).collect(), task)?;
        articles.sort_by_cached_key(|article| rank[&article.id]);
        for article in &mut articles {
            article.copies = hits[rank[&article.id]].copies.iter().copied().collect();
        }
        Ok(articles)
    }

    /// Like [`Self::articles_of_hits`], for a summary. They come in order of group and number.
    pub fn articles_to_list(&self, hits: &[Hit], task: &Task) -> Result<Vec<Article>> {
        let ids = hits.iter().map(|hit| hit.id).collect();
        let mut articles = self.mirror.articles_to_list(&ids, task)?;
        for hit in hits.iter().filter(|hit| !hit.copies.is_empty()) {
            if let Ok(at) = articles.binary_search_by_key(&hit.id, |article| article.id) {
                articles[at].copies = hit.copies.iter().copied().collect();
            }
        }
        Ok(articles)
    }
}

#[cfg(test)]
pub(crate) mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    pub(crate) fn searcher(fixture: &Fixture) -> Arc<Searcher> {
        let (config, mirror) = (&fixture.config, fixture.mirror.clone());
        let identities = fixture.identities();
        let contacts = fixture.contacts();
        let search_scope = fixture.search_scope();
        let registry = service!(Registry {
            settings: config.registry.clone(),
            mirror,
            state: mirror.state.clone(),
            identities,
            layout: fixture.layout(),
            search_scope,
            caught_up: Default::default()
        });
        let indexer = service!(Indexer {
            settings: config.engines.clone(),
            mirror,
            attachments: crate::services::attachments::Attachments::new(mirror.clone()),
            index: Default::default()
        });
        service!(Searcher {
            engines_settings: config.engines.clone(),
            mirror,
            contacts,
            identities,
            indexer,
            postings: crate::services::series::tests::postings(fixture),
            registry,
            search_scope,
            scratch_indexes: Default::default()
        })
    }

    #[test]
    fn articles_are_found_before_they_are_indexed() {
        let fixture = Fixture::new("");
        let wanted = fixture.deliver("INBOX", "Subject: apples\n\na");
        let other = fixture.deliver("INBOX", "Subject: pears\n\nb");
        let (searcher, within) = (searcher(&fixture), ArticleSet::from_iter([wanted, other]));
        let query = searcher.parse_query("subject:apples").unwrap();
        let found = searcher.matches(&query, &within, &Task::default()).unwrap();
        assert!(found.contains(wanted));
        assert_eq!(found.len(), 1);
    }
}
