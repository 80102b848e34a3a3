//! Running queries over groups.

use std::collections::{BTreeMap, HashMap};

use parking_lot::Mutex;
use std::panic::AssertUnwindSafe;
use topi_model::mail::Message;
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupId, GroupMarks, GroupName, Mark, NumberSet};
use topi_query::{Context, Expr, Query, Raw, Vocabulary, Zone, names_group};
use topi_search::{Hit, Mirror, Order, Scan, Search, Share};

use crate::articles::Overviews;
use crate::config::EngineKind;
use crate::engines::{ImapSearch, NewsSearch, Outside, ProgramSearch, Source};
use crate::{Client, Error, Group, Reach, Result, Task};

struct View<'a> {
    client: &'a Client,
    groups: HashMap<GroupId, Group>,
    task: &'a Task,
    /// The articles whose text was wanted and could not be had.
    unread: Mutex<ArticleSet>,
    /// Looked up a batch at a time, or the threads would queue for the database.
    places: Mutex<foldhash::HashMap<GroupId, foldhash::HashMap<ArticleId, Vec<u8>>>>,
}

impl Mirror for View<'_> {
    fn group(&self, id: GroupId) -> (&GroupName, &GroupMarks) {
        (&self.groups[&id].name, &self.groups[&id].marks)
    }

    fn overviews(&self, ids: &[ArticleId]) -> topi_search::Result<Overviews> {
        self.client.overview_batch(ids, self.task).map_err(Into::into)
    }

    fn expect(&self, ids: &[ArticleId]) {
        if let (Some(first), Ok(places)) = (ids.first(), self.client.cache.places(ids)) {
            self.places.lock().insert(first.group, places.into_iter().collect());
        }
    }

    fn message(&self, id: ArticleId) -> Option<Message> {
        let group = &self.groups[&id.group];
        let place = self.places.lock().get_mut(&id.group).and_then(|places| places.remove(&id));
        if let Some(Ok(stored)) =
            group.files().zip(place).map(|(files, place)| files.read(&group.name.name, &place))
        {
            return Some(Message::parse(stored.bytes, group.server.charset));
        }
        // News articles are fetched one by one, which is too slow to do unasked.
        let offline = Task::new(self.task.control.clone(), Reach::None);
        let task = if group.is_news() && !self.task.is_exact { &offline } else { self.task };
        let message = match self.client.parsed(group, id.number, task) {
            Err(Error::NoArticle(..)) => return None,
            outcome => self.task.tolerate(&group.name, outcome).ok().flatten(),
        };
        if message.is_none() {
            self.unread.lock().insert(id);
        }
        Some(message?.0)
    }

    fn unreadable(&self) -> ArticleSet {
        self.unread.lock().clone()
    }

    fn unsearched(&self, articles: &ArticleSet, reason: &str) {
        articles.groups().for_each(|(id, _)| self.task.note(&self.groups[&id].name.server, reason));
    }
}

/// What one server, or its search program, answers for.
struct Part<'a> {
    engine: Outside<'a>,
    articles: ArticleSet,
    /// The query, if it is in the engine's own language.
    raw: Option<Expr>,
}

fn has_body_words(query: &Query) -> bool {
    query.expr.wanted_phrases().iter().any(|(zone, _)| matches!(zone, Zone::Body | Zone::Text))
}

impl Client {
    pub fn parse_query(&self, text: &str) -> Result<Query> {
        let failure = std::cell::Cell::new(None);
        let addresses_of = |name: &str| {
            self.addresses_of(name).map_err(|error| failure.set(Some(error))).unwrap_or_default()
        };
        let parsed = topi_query::parse(
            text,
            &Context { now: crate::clock::now(), addresses_of: &addresses_of },
        );
        failure.take().map_or(Ok(()), Err)?;
        match parsed {
            Err(mistake) if self.all_servers().iter().any(|server| server.engine.raw_queries) => {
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

    /// Whether a search of everything, or of its whole server, looks in this group.
    pub fn is_searched(&self, group: &Group) -> bool {
        group.level.is_alive()
            && group.view.is_none()
            && !self
                .config
                .search
                .ignored_groups
                .iter()
                .any(|ignored| names_group(ignored, &group.name))
    }

    /// The servers that a search of everything covers.
    pub fn searched_servers(&self) -> Vec<String> {
        self.all_servers()
            .iter()
            .filter(|server| !server.on_request)
            .map(|server| server.name.clone())
            .collect()
    }

    pub fn searched_groups(&self) -> Result<Vec<Group>> {
        Ok(self.groups()?.into_iter().filter(|group| self.is_searched(group)).collect())
    }

    /// The hits among `within`, with copies folded.
    pub fn search(
        &self,
        query: &Query,
        within: &ArticleSet,
        order: Order,
        task: &Task,
    ) -> Result<Vec<Hit>> {
        if let Some(hits) = self.lone_hit_at_hand(query, within, task)? {
            return Ok(hits);
        }
        self.with_search(query, within, task, |search| search.hits(order))
    }

    /// No server is asked for a Message-ID that is in the mirror.
    fn lone_hit_at_hand(
        &self,
        query: &Query,
        within: &ArticleSet,
        task: &Task,
    ) -> Result<Option<Vec<Hit>>> {
        if !query.is_lone_id() || task.reach == Reach::None {
            return Ok(None);
        }
        let hits = self.search(
            query,
            within,
            Order::Newest,
            &Task::new(task.control.clone(), Reach::None),
        )?;
        Ok(Some(hits).filter(|hits| !hits.is_empty()))
    }

    /// Like [`Self::search`], telling of the hits so far while it waits for other servers.
    pub fn stream(
        &self,
        query: &Query,
        within: &ArticleSet,
        so_far: &dyn Fn(Vec<Hit>),
        task: &Task,
    ) -> Result<Vec<Hit>> {
        if let Some(hits) = self.lone_hit_at_hand(query, within, task)? {
            return Ok(hits);
        }
        self.with_search(query, within, task, |search| search.stream(Order::Newest, so_far))
    }

    /// How many hits [`Self::search`] would give.
    pub fn count(&self, query: &Query, within: &ArticleSet, task: &Task) -> Result<usize> {
        self.with_search(query, within, task, |search| search.count())
    }

    /// Every matching article among `within`.
    pub fn matches(&self, query: &Query, within: &ArticleSet, task: &Task) -> Result<ArticleSet> {
        self.with_search(query, within, task, |search| search.matches())
    }

    pub fn explain(&self, query: &Query, within: &ArticleSet, task: &Task) -> Result<Vec<String>> {
        self.with_search(query, within, task, |search| Ok(search.explain()))
    }

    fn with_search<T>(
        &self,
        query: &Query,
        within: &ArticleSet,
        task: &Task,
        run: impl FnOnce(&Search) -> topi_search::Result<T>,
    ) -> Result<T> {
        if !query.expr.all_terms(&|term| !matches!(term, topi_query::Term::Tag(_))) {
            task.tolerate("registry", self.update_registry(task))?;
        }
        let groups: HashMap<_, _> =
            self.groups()?.into_iter().map(|group| (group.id, group)).collect();
        let view =
            View { client: self, groups, task, unread: Mutex::default(), places: Mutex::default() };
        let mut within = within & &Group::articles_of(view.groups.values());
        let mut outside = self.divide(query, &mut within, &view)?;
        if let Some(mistake) = query.raw.as_ref().and_then(|raw| raw.mistake.as_ref()) {
            if outside.iter().all(|part| part.raw.is_none()) {
                return Err(mistake.clone().into());
            }
            outside.retain(|part| {
                part.raw.is_some() || {
                    within |= &part.articles;
                    false
                }
            });
            view.unsearched(&std::mem::take(&mut within), "its engine cannot read the raw query");
        }
        let indexed = &within & &Group::indexable(view.groups.values());
        let snapshot = if indexed.is_empty() { None } else { Some(self.index()?.snapshot()?) };
        let scan = Scan::new(&view, &task.control);
        let expr = &query.expr;
        let mut shares = Vec::new();
        if let Some(snapshot) = &snapshot {
            let articles = &indexed & snapshot.coverage();
            within -= &articles;
            shares.push(Share { engine: snapshot, articles, expr });
        }
        shares.push(Share { engine: &scan, articles: within, expr });
        shares.extend(outside.iter().map(|part| Share {
            engine: &part.engine,
            articles: part.articles.clone(),
            expr: part.raw.as_ref().unwrap_or(expr),
        }));
        let search = Search { query, shares, mirror: &view, control: &task.control };
        // tantivy trusts its files, so damage to them may show as a panic.
        let outcome =
            std::panic::catch_unwind(AssertUnwindSafe(|| run(&search).map_err(Error::from)))
                .unwrap_or(Err(Error::Bug));
        if matches!(outcome, Err(Error::Bug | Error::Search(_)))
            && snapshot.is_some()
            && !self.index()?.is_sound()
        {
            self.condemn_index();
            return Err(Error::Failed(
                "the search index is damaged; the next start builds it afresh".into(),
            ));
        }
        let outcome = outcome?;
        for (id, numbers) in
            view.unreadable().groups().filter(|(id, _)| view.groups[id].is_remote())
        {
            task.note(
                &view.groups[&id].name,
                format!(
                    "the text of {} is not held here, so only headers were searched",
                    counted(numbers.len(), "article")
                ),
            );
        }
        Ok(outcome)
    }

    /// Takes out of `within` what servers and programs answer for, and what cannot be searched.
    fn divide<'a>(
        &'a self,
        query: &Query,
        within: &mut ArticleSet,
        view: &'a View,
    ) -> Result<Vec<Part<'a>>> {
        let (client, task) = (self, view.task);
        let mut parts: BTreeMap<(&str, bool), Part> = BTreeMap::new();
        for (id, numbers) in within.clone().groups() {
            let group = &view.groups[&id];
            let engine = &group.server.engine;
            let is_in_reach =
                group.server.link().is_some_and(|link| link.check_reach(task).is_ok());
            let mut raw = query.native(engine.raw_queries);
            // Only reading the articles is exact.
            let is_trusted = raw.is_some() || !task.is_exact;
            let source: Box<dyn Source> = match &engine.kind {
                EngineKind::Program(indexer) if is_trusted => {
                    Box::new(ProgramSearch { client, task, indexer })
                }
                _ if !group.is_remote() => continue,
                EngineKind::PublicInbox(url) if is_in_reach && is_trusted => {
                    Box::new(NewsSearch { client, task, archive: Some(url) })
                }
                _ if is_in_reach && !group.is_news() => {
                    Box::new(ImapSearch { client, task, is_far: false })
                }
                _ if is_in_reach => {
                    raw = None;
                    Box::new(NewsSearch { client, task, archive: None })
                }
                _ => {
                    *within -=
                        &group.select(self.unmirrored(group, numbers, NumberSet::new(), task)?);
                    continue;
                }
            };
            let mut numbers =
                if raw.is_some() { numbers.clone() } else { numbers - group.marks.get(Mark::Held) };
            *within -= &group.select(numbers.clone());
            if group.is_news() && !task.is_exact {
                numbers -= self.unmirrored(group, &numbers, group.window(), task)?;
            } else if group.is_remote()
                && !group.is_news()
                && task.is_exact
                && raw.is_none()
                && !numbers.is_empty()
                && has_body_words(query)
            {
                task.tell(&group.name.server, "the server may miss a word that is written with other accents; held mail is searched in full");
            }
            let mut add = |source, is_far, numbers| {
                let engine = Outside {
                    source,
                    scan: Scan::new(view, &task.control),
                    is_exact: task.is_exact,
                };
                let fresh = Part { engine, articles: ArticleSet::default(), raw: raw.clone() };
                parts.entry((&group.name.server, is_far)).or_insert(fresh).articles |=
                    &group.select(numbers);
            };
            if group.is_remote() && !group.is_news() && !task.is_exact {
                let far = &numbers - group.window() - self.mirrored(group, &numbers)?;
                if !far.is_empty() {
                    if query.whole_threads {
                        task.note(&group.name, "threads were not followed into its older articles, which are not mirrored");
                    }
                    numbers -= &far;
                    add(Box::new(ImapSearch { client, task, is_far: true }), true, far);
                }
            }
            add(source, false, numbers);
        }
        Ok(parts.into_values().collect())
    }

    /// Those of `numbers` that are neither here nor `fetched` on the way. Their lack is noted.
    fn unmirrored(
        &self,
        group: &Group,
        numbers: &NumberSet,
        fetched: NumberSet,
        task: &Task,
    ) -> Result<NumberSet> {
        let unknown =
            numbers - group.marks.get(Mark::Held) - self.mirrored(group, numbers)? - fetched;
        if !unknown.is_empty() {
            task.note(
                &group.name,
                format!("{} not mirrored here went unsearched", counted(unknown.len(), "article")),
            );
        }
        Ok(unknown)
    }

    /// The names that TAB offers in a query.
    pub fn vocabulary(&self) -> Result<Vocabulary> {
        let groups = self.groups()?;
        let mut tags: Vec<String> =
            groups.iter().flat_map(|group| group.marks.tags.keys().cloned()).collect();
        tags.sort();
        tags.dedup();
        Ok(Vocabulary {
            groups: groups.iter().map(|group| group.name.to_string()).collect(),
            tags,
            contacts: self.contact_names()?,
        })
    }
}
