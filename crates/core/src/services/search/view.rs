//! The groups and articles as one search sees them.

mod labels;
mod states;

use std::collections::{BTreeMap, HashMap};
use std::sync::Arc;

use parking_lot::Mutex;
use topi_backends::Extent;
use topi_mime::Message;
use topi_mirror::articles::Overviews;
use topi_mirror::{Error, Group, Reach, Result, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, GroupId};
use topi_query::{Expr, Folder, FolderRole, Purpose, Query, Term};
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
    /// A server may see other parts in a malformed message than topi does.
    trusts_outlines: bool,
    reads_documents: bool,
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
        let trusts_outlines = !task.is_exact && query.purpose != Purpose::Changing;
        let reads_documents = crate::services::attachments::matter_to(&query.expr);
        Ok(Self {
            searcher,
            groups,
            task,
            offline,
            trusts_outlines,
            reads_documents,
            roles,
            spared,
            unheld,
            unfetched,
            places,
        })
    }

    /// Gives messages the text of their documents, whatever the query.
    pub fn reading_documents(self) -> Self {
        Self { reads_documents: true, ..self }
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

    fn stored(&self, id: ArticleId) -> Option<Message> {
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

    fn with_documents(&self, id: ArticleId, mut message: Message) -> Message {
        if self.reads_documents {
            let attached = self.searcher.indexer.attachments.attach(id, &mut message, self.task);
            self.task.tolerate(&self.groups[&id.group].name, attached).ok();
        }
        message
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
        let translated = states::translate(expr, articles, self)?;
        Ok(labels::translate(translated.as_ref().unwrap_or(expr), articles, self)?.or(translated))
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
        Some(self.with_documents(id, self.stored(id)?))
    }

    fn fetch(
        &self,
        articles: &ArticleSet,
        extent: Extent,
        take: &mut dyn FnMut(ArticleId, Message),
    ) -> topi_search::Result<()> {
        let task = self.task;
        let mut by_server: BTreeMap<&str, ArticleSet> = BTreeMap::new();
        for (id, numbers) in articles.groups() {
            let group = &self.groups[&id];
            let Some(link) = group.server.link() else { continue };
            // A news server cannot narrow the search, and its groups are too large to fetch unasked.
            if link.check_reach(task).is_err() || (group.is_news() && !task.is_exact) {
                *self.unheld.lock() |= &group.select(numbers.clone());
            } else {
                *by_server.entry(&group.name.server).or_default() |= &group.select(numbers.clone());
            }
        }
        let extent = if self.trusts_outlines { extent } else { Extent::Whole };
        for (server, wanted) in by_server {
            let mut missing = wanted.clone();
            let outcome =
                self.searcher.mirror.download_for_reading(&wanted, extent, task, &mut |id, it| {
                    missing.remove(id);
                    let message = Message::parse(it.bytes, self.groups[&id.group].server.charset);
                    take(id, self.with_documents(id, message));
                });
            for (group, error) in task.tolerate(server, outcome)?.into_iter().flatten() {
                task.tolerate::<()>(group, Err(error))?;
            }
            *self.unfetched.lock() |= &missing;
        }
        Ok(())
    }

    fn unsearched(&self, articles: &ArticleSet, reason: &str) {
        for (id, _) in articles.groups() {
            self.task.note(&self.groups[&id].name.server, reason);
        }
    }
}
