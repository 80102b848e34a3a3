//! The groups and articles as one search sees them.

mod labels;
mod triaged;

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_mime::Message;
use topi_mirror::articles::Overviews;
use topi_mirror::{Error, Group, Reach, Result, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupId, Number, NumberSet};
use topi_query::{Expr, Folder, FolderRole, Query, Term};
use topi_search::Mirror;

use super::Searcher;
use super::places::is_left_out;

/// Of more groups or articles than this, a message names only the first.
const MOST_NAMED: usize = 3;

pub(super) struct View<'a> {
    pub searcher: &'a Searcher,
    pub groups: HashMap<GroupId, Group>,
    pub task: &'a Task,
    /// `task`, with no network.
    offline: Task,
    /// What `in:` takes each group for, if the query asks.
    roles: foldhash::HashMap<GroupId, FolderRole>,
    /// The groups of unsent mail that the query passes over.
    spared: Vec<GroupId>,
    /// Remote articles whose text was needed: those not asked for, and those that did not come.
    unheld: Mutex<ArticleSet>,
    unfetched: Mutex<ArticleSet>,
    /// Looked up a batch at a time, or the threads would queue for the database.
    places: Mutex<foldhash::HashMap<GroupId, foldhash::HashMap<ArticleId, Vec<u8>>>>,
}

fn listed(items: impl Iterator<Item = impl ToString>, count: usize) -> String {
    let first = Vec::from_iter(items.take(MOST_NAMED).map(|item| item.to_string())).join(", ");
    if count > MOST_NAMED { format!("{first} and {} more", count - MOST_NAMED) } else { first }
}

impl<'a> View<'a> {
    pub fn new(searcher: &'a Searcher, query: &Query, task: &'a Task) -> Result<Self> {
        let all = searcher.mirror.groups()?;
        let asks_places = !query.expr.all_terms(&|term| !matches!(term, Term::In(_)));
        let roles = if asks_places {
            all.iter().filter_map(|group| Some((group.id, group.place()?))).collect()
        } else {
            foldhash::HashMap::default()
        };
        let spared = all.iter().filter(|it| is_left_out(query, it, &all) && it.is_unsent());
        let spared = spared.map(|group| group.id).collect();
        let groups = all.into_iter().map(|group| (group.id, group)).collect();
        let offline = task.within(Reach::None);
        let (unheld, unfetched, places) = Default::default();
        Ok(Self { searcher, groups, task, offline, roles, spared, unheld, unfetched, places })
    }

    /// Shows these articles even if their groups hide them, and makes each of those a trash.
    pub fn take_for_trash(&mut self, articles: &ArticleSet) {
        for (id, numbers) in articles.groups() {
            if let Some(group) = self.groups.get_mut(&id) {
                Arc::make_mut(&mut group.marks).present |= numbers;
                self.roles.insert(id, FolderRole::Trash);
            }
        }
    }

    /// The groups that these articles are in, for people to read.
    pub fn names(&self, articles: &ArticleSet) -> String {
        listed(articles.groups().map(|(id, _)| &self.groups[&id].name), articles.groups().count())
    }

    /// Notes the remote articles that could not be judged. A local one is noted as it fails.
    pub fn name_the_unsearched(&self) {
        for (id, numbers) in self.unheld.lock().groups() {
            let count = counted(numbers.len(), "article");
            let problem =
                format!("the text of {count} is not held here, so only headers were searched");
            self.task.note(&self.groups[&id].name, problem);
        }
        for (id, numbers) in self.unfetched.lock().groups() {
            let noun = if numbers.len() == 1 { "article" } else { "articles" };
            let numbers = listed(numbers.iter(), numbers.len() as usize);
            let problem = format!("{noun} {numbers} could not be fetched, and went unsearched");
            self.task.note(&self.groups[&id].name, problem);
        }
    }
}

impl Mirror for View<'_> {
    fn group(&self, id: GroupId) -> Folder<'_> {
        let Group { name, marks, .. } = &self.groups[&id];
        Folder { id, name, marks, place: self.roles.get(&id).copied() }
    }

    fn translate(&self, expr: &Expr, articles: &ArticleSet) -> topi_search::Result<Option<Expr>> {
        let triaged = triaged::translate(expr, articles, self)?;
        Ok(labels::translate(triaged.as_ref().unwrap_or(expr), articles, self)?.or(triaged))
    }

    fn overviews(&self, ids: &[ArticleId]) -> topi_search::Result<Overviews> {
        self.searcher.mirror.overview_batch(ids, self.task).map_err(Into::into)
    }

    fn prefetch(&self, ids: &[ArticleId]) {
        if let (Some(first), Ok(places)) = (ids.first(), self.searcher.mirror.cache.places(ids)) {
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
        if let Ok(Some((text, _))) = self.searcher.mirror.held().abridged(group, id.number) {
            return Some(text);
        }
        match self.searcher.mirror.parsed(group, id.number, &self.offline) {
            Err(Error::NoArticle(..)) => None,
            outcome => Some(self.task.tolerate(&group.name, outcome).ok()??.0),
        }
    }

    fn fetch(
        &self,
        id: GroupId,
        numbers: NumberSet,
        take: &mut dyn FnMut(Number, Message),
    ) -> topi_search::Result<()> {
        let (group, task) = (&self.groups[&id], self.task);
        let Some(link) = group.server.link() else { return Ok(()) };
        // A news server cannot narrow the search, and its groups are too large to fetch unasked.
        if link.check_reach(task).is_err() || (group.is_news() && !task.is_exact) {
            *self.unheld.lock() |= &group.select(numbers);
            return Ok(());
        }
        let mut missing = numbers.clone();
        let outcome =
            self.searcher.mirror.fetch_articles(group, link, &numbers, task, &mut |number, it| {
                missing.remove(number);
                take(number, Message::parse(it.bytes, group.server.charset));
            });
        task.tolerate(&group.name, outcome)?;
        *self.unfetched.lock() |= &group.select(missing);
        Ok(())
    }

    fn unsearched(&self, articles: &ArticleSet, reason: &str) {
        for (id, _) in articles.groups() {
            self.task.note(&self.groups[&id].name.server, reason);
        }
    }
}
