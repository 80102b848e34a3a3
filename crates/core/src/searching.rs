//! Running queries over groups.

use std::collections::HashMap;

use jiff::ZonedDateTime;
use parking_lot::Mutex;
use topi_model::mail::Message;
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupId, GroupMarks, GroupName, Mark, NumberSet};
use topi_query::{Context, Query, Vocabulary, names_group};
use topi_search::{Hit, Mirror, Order, Scan, Search, Share};

use crate::articles::Overviews;
use crate::server_search::ServerSearch;
use crate::{Client, Error, Group, Reach, Result, Task};

struct View<'a> {
    client: &'a Client,
    groups: HashMap<GroupId, Group>,
    task: &'a Task,
    /// The articles whose text was wanted and could not be had.
    unread: Mutex<ArticleSet>,
}

impl Mirror for View<'_> {
    fn group(&self, id: GroupId) -> (&GroupName, &GroupMarks) {
        (&self.groups[&id].name, &self.groups[&id].marks)
    }

    fn overviews(&self, ids: &[ArticleId]) -> topi_search::Result<Overviews> {
        self.client.overview_batch(ids, self.task).map_err(Into::into)
    }

    fn message(&self, id: ArticleId) -> Option<Message> {
        let group = &self.groups[&id.group];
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
}

impl Client {
    pub fn parse_query(&self, text: &str) -> Result<Query> {
        let context =
            Context { now: ZonedDateTime::now(), addresses_of: &|name| self.addresses_of(name) };
        Ok(topi_query::parse(text, &context)?)
    }

    /// Whether a search of everything, or of its whole server, looks in this group.
    pub fn is_searched(&self, group: &Group) -> bool {
        group.level.is_alive()
            && !self
                .config
                .search
                .ignored_groups
                .iter()
                .any(|ignored| names_group(ignored, &group.name))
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
        self.with_search(query, within, task, |search| search.hits(order))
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
        let groups: HashMap<_, _> =
            self.groups()?.into_iter().map(|group| (group.id, group)).collect();
        let mut within = within & &Group::articles_of(groups.values());
        let mut on_servers = ArticleSet::default();
        for (id, numbers) in within.clone().groups() {
            let Some((group, link)) =
                groups.get(&id).and_then(|group| Some((group, group.server.link()?)))
            else {
                continue;
            };
            let elsewhere = numbers - group.marks.get(Mark::Held);
            let is_in_reach = link.check_reach(task).is_ok();
            if is_in_reach && !group.is_news() {
                on_servers |= &group.select(elsewhere);
            } else if !(is_in_reach && task.is_exact) {
                let unknown = &elsewhere
                    - self.mirrored(group, &elsewhere)?
                    - if is_in_reach { group.window() } else { NumberSet::new() };
                if !unknown.is_empty() {
                    task.note(
                        &group.name,
                        format!(
                            "{} not mirrored here went unsearched",
                            counted(unknown.len(), "article")
                        ),
                    );
                }
                within -= &group.select(unknown);
            }
        }
        let indexed = &within & &Group::indexable(groups.values());
        let snapshot = if indexed.is_empty() { None } else { Some(self.index()?.snapshot()?) };
        let view = View { client: self, groups, task, unread: Mutex::default() };
        let server = ServerSearch { client: self, task, scan: Scan::new(&view, &task.control) };
        let scan = Scan::new(&view, &task.control);
        let mut shares = Vec::new();
        let mut rest = &within - &on_servers;
        if let Some(snapshot) = &snapshot {
            let articles = &indexed & &snapshot.coverage;
            rest -= &articles;
            shares.push(Share { engine: snapshot, articles });
        }
        shares.push(Share { engine: &scan, articles: rest });
        shares.push(Share { engine: &server, articles: on_servers });
        let outcome = run(&Search { query, shares, mirror: &view, control: &task.control })?;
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
