//! Servers such as Gmail, where one message is an article in a group for each of its labels.
//! The server says which articles those are, so that the message is fetched, indexed and counted once.

use std::iter::successors;

use foldhash::{HashMap, HashSet};
use parking_lot::RwLockReadGuard;
use topi_model::{ArticleId, ArticleSet, IdHash, Mark, MarkChange, MarkSet, Number, NumberSet};
use topi_query::FolderRole;
use topi_store::Identified;

use crate::download::pieces;
use crate::{Group, Link, Mirror, Result, Server, Task};

/// The marks of a message. The others, such as deleted, are about one label of it.
const SHARED: MarkSet = MarkSet::of(&[Mark::Read, Mark::Ticked, Mark::Replied, Mark::Forwarded]);

/// What one server has said of its articles, including those that have gone since.
#[derive(Default)]
pub(crate) struct Identities {
    /// The last row of the cache that has been taken in. `None` before the first look.
    row: Option<i64>,
    identified: ArticleSet,
    /// Each with the one of the same message that was identified before it.
    articles: HashMap<ArticleId, (Identified, Option<ArticleId>)>,
    /// The article of each message that was identified last.
    latest: HashMap<IdHash, ArticleId>,
}

impl Identities {
    fn add(&mut self, article: Identified) {
        if self.identified.insert(article.id) {
            let before = self.latest.insert(article.message, article.id);
            self.articles.insert(article.id, (article, before));
        }
    }

    fn articles_of(&self, message: IdHash) -> impl Iterator<Item = ArticleId> {
        successors(self.latest.get(&message).copied(), |id| self.articles.get(id)?.1)
    }

    fn copies_of(&self, id: ArticleId) -> impl Iterator<Item = ArticleId> {
        let own = self.articles.get(&id).map(|(article, _)| self.articles_of(article.message));
        own.into_iter().flatten().filter(move |&other| other != id)
    }
}

impl Group {
    fn identities(&self) -> Option<RwLockReadGuard<'_, Identities>> {
        Some(self.server.link()?.identities.read()).filter(|it| !it.articles.is_empty())
    }

    /// Whether its server may show one message in several groups.
    pub fn has_labels(&self) -> bool {
        self.identities().is_some()
    }

    /// The same message in other groups, also where it no longer is.
    pub fn copies_of(&self, number: Number) -> Vec<ArticleId> {
        let id = ArticleId::new(self.id, number);
        self.identities().map(|it| it.copies_of(id).collect()).unwrap_or_default()
    }

    /// The articles of the first message of the thread that the server has put an article in,
    /// unless that is the article's own.
    pub(crate) fn thread_root_of(&self, id: ArticleId) -> Vec<ArticleId> {
        let root = |all: RwLockReadGuard<Identities>| {
            let (own, _) = all.articles.get(&id).filter(|(own, _)| own.thread != own.message)?;
            Some(all.articles_of(own.thread).collect())
        };
        self.identities().and_then(root).unwrap_or_default()
    }
}

/// How many messages these articles are. This does not wait.
pub fn count_messages<'a>(articles: impl IntoIterator<Item = (&'a Group, &'a NumberSet)>) -> u64 {
    let (mut count, mut met) = (0, HashSet::default());
    for (group, numbers) in articles {
        count += numbers.len();
        let Some(all) = group.identities() else { continue };
        for number in numbers {
            if let Some((article, _)) = all.articles.get(&ArticleId::new(group.id, number)) {
                count -= u64::from(!met.insert((&group.name.server, article.message)));
            }
        }
    }
    count
}

/// Knows which articles are one message.
#[derive(Clone, Copy)]
pub struct Labels<'a> {
    mirror: &'a Mirror,
}

impl Mirror {
    pub fn labels(&self) -> Labels<'_> {
        Labels { mirror: self }
    }
}

fn account_of(server: &Server) -> String {
    server.address.as_ref().map(ToString::to_string).unwrap_or_default()
}

impl Labels<'_> {
    /// Takes in what earlier runs have learnt, unless that has been done.
    pub(crate) fn recall(&self) -> Result<()> {
        for server in self.mirror.servers.all().iter().filter(|server| !server.is_news()) {
            if let Some(link) = server.link().filter(|link| link.identities.read().row.is_none()) {
                self.read_cache(server, link)?;
            }
        }
        Ok(())
    }

    fn read_cache(&self, server: &Server, link: &Link) -> Result<()> {
        let after = link.identities.read().row.unwrap_or(0);
        let (articles, row) = self.mirror.cache.identities(&account_of(server), after)?;
        let mut identities = link.identities.write();
        identities.articles.reserve(articles.len());
        articles.into_iter().for_each(|article| identities.add(article));
        identities.row = identities.row.max(Some(row));
        Ok(())
    }

    /// Asks the server of `link` about the new articles of `groups`, if it has labels.
    pub(crate) fn identify(&self, link: &Link, groups: &[Group], task: &Task) -> Result<()> {
        let Some(labels) = link.remote.labels() else { return Ok(()) };
        let groups = self.mirror.reload(groups)?;
        let server = &groups[0].server;
        self.read_cache(server, link)?;
        // Unread articles are counted even beyond the window.
        let wanted = groups.iter().map(|it| (it.id, it.window() | it.marks.unread()));
        let missing = &ArticleSet::from_groups(wanted) - &link.identities.read().identified;
        if missing.is_empty() {
            return Ok(());
        }
        let ((owners, wanted), mut found) = (pieces(&groups, &missing), Vec::new());
        let outcome = link.call(task, |_, control| {
            labels.identify(&wanted, control, &mut |index, number, identity| {
                found.push(Identified {
                    id: ArticleId::new(owners[index].id, number),
                    message: IdHash::of(&identity.message),
                    thread: IdHash::of(&identity.thread),
                });
                Ok(())
            })
        });
        if !found.is_empty() {
            self.mirror.cache.add_identities(&account_of(server), &found)?;
        }
        self.read_cache(server, link).and(outcome)
    }

    /// Gives `visit` each of `articles` that a server has identified, with what that server has said.
    fn each(&self, articles: &ArticleSet, mut visit: impl FnMut(ArticleId, &Identities)) {
        for server in self.mirror.servers.all() {
            if let Some(identities) = server.link().map(|link| link.identities.read()) {
                (articles & &identities.identified).iter().for_each(|id| visit(id, &identities));
            }
        }
    }

    /// Those of `articles` that are the same message as a lower one, each with the lowest.
    pub fn repeats(&self, articles: &ArticleSet) -> Vec<(ArticleId, ArticleId)> {
        let mut pairs = Vec::new();
        self.each(articles, |id, identities| {
            let lower = identities.copies_of(id).filter(|&it| it < id && articles.contains(it));
            pairs.extend(lower.min().map(|original| (id, original)));
        });
        pairs
    }

    /// One article of each message.
    pub fn distinct(&self, mut articles: ArticleSet) -> ArticleSet {
        for (copy, _) in self.repeats(&articles) {
            articles.remove(copy);
        }
        articles
    }

    /// How many messages among `articles` are not among those `known` under any label.
    pub fn count_new(&self, articles: &ArticleSet, known: &ArticleSet) -> u64 {
        let new = self.distinct(articles - known);
        let mut count = new.len();
        self.each(&new, |id, all| {
            count -= u64::from(all.copies_of(id).any(|it| known.contains(it)))
        });
        count
    }

    /// The other articles of the same messages, in the groups that have them now.
    pub fn copies(&self, articles: &ArticleSet) -> ArticleSet {
        let mut copies = ArticleSet::default();
        self.each(articles, |id, identities| copies.extend(identities.copies_of(id)));
        let present = copies.groups().filter_map(|(id, numbers)| {
            Some((id, numbers & &self.mirror.known_group(id).ok()?.marks.present))
        });
        &ArticleSet::from_groups(present) - articles
    }

    /// For each of a group's articles, the names of the other groups that the user has put it in.
    pub(crate) fn others_of(
        &self,
        group: &Group,
        numbers: &NumberSet,
    ) -> Result<HashMap<Number, Vec<String>>> {
        let mut labels = HashMap::<_, Vec<_>>::default();
        for other in self.mirror.groups()? {
            let is_users = matches!(other.role.as_str(), "" | "inbox" | "archive");
            if other.name.server != group.name.server || other.id == group.id || !is_users {
                continue;
            }
            // The same command may be deleting it there too, which hides it already.
            let present = self.mirror.state.reported(other.id)?.present;
            let is_there = |id: &ArticleId| id.group == other.id && present.contains(id.number);
            for number in numbers.iter().filter(|&it| group.copies_of(it).iter().any(is_there)) {
                labels.entry(number).or_default().push(other.name.name.clone());
            }
        }
        Ok(labels)
    }

    /// Those of `articles` and their copies that are in an inbox. Archiving moves these.
    pub fn inbox_copies(&self, articles: &ArticleSet) -> Result<ArticleSet> {
        let mut all = self.copies(articles);
        all |= articles;
        let groups = self.mirror.groups()?;
        let inboxes = groups.iter().filter(|group| group.place() == Some(FolderRole::Inbox));
        Ok(&all & &Group::articles_of(inboxes))
    }

    /// The same changes for the same messages under their other labels.
    pub(crate) fn in_copies(&self, changes: &[MarkChange]) -> Vec<MarkChange> {
        let mut more = Vec::new();
        for change in changes.iter().filter(|change| SHARED.has(change.mark)) {
            let copies = self.copies(&ArticleSet::of_group(change.group, change.numbers.clone()));
            for (group, numbers) in copies.groups() {
                more.push(MarkChange { group, numbers: numbers.clone(), ..*change });
            }
        }
        more
    }
}
