//! Running queries over groups.

use std::collections::HashMap;

use jiff::ZonedDateTime;
use topi_model::mail::Message;
use topi_model::{ArticleId, ArticleSet, GroupId, GroupMarks, GroupName};
use topi_query::{Context, Query, Vocabulary, names_group};
use topi_search::{Hit, Mirror, Order, Scan, Search, Share};

use crate::articles::Overviews;
use crate::{Client, Error, Group, Result, Task};

struct View<'a> {
    client: &'a Client,
    groups: HashMap<GroupId, Group>,
    task: &'a Task,
}

impl Mirror for View<'_> {
    fn group(&self, id: GroupId) -> (&GroupName, &GroupMarks) {
        (&self.groups[&id].name, &self.groups[&id].marks)
    }

    fn overviews(&self, ids: &[ArticleId]) -> topi_search::Result<Overviews> {
        self.client
            .overview_batch(ids, self.task)
            .map_err(|error| topi_search::Error::Mirror(error.into()))
    }

    fn message(&self, id: ArticleId) -> Option<Message> {
        let group = &self.groups[&id.group];
        match self.client.parsed(group, id.number) {
            Err(Error::NoArticle(..)) => None,
            outcome => Some(self.task.tolerate(&group.name, outcome).ok()??.0),
        }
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
        let within = within & &Group::articles_of(groups.values());
        let indexed =
            &within & &Group::articles_of(groups.values().filter(|group| group.is_indexed()));
        let snapshot = if indexed.is_empty() { None } else { Some(self.index()?.snapshot()?) };
        let view = View { client: self, groups, task };
        let scan = Scan::new(&view, &task.control);
        let mut shares = Vec::new();
        let mut rest = within;
        if let Some(snapshot) = &snapshot {
            let articles = &indexed & &snapshot.coverage;
            rest -= &articles;
            shares.push(Share { engine: snapshot, articles });
        }
        shares.push(Share { engine: &scan, articles: rest });
        Ok(run(&Search { query, shares, mirror: &view, control: &task.control })?)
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
