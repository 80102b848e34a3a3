//! Finding articles by their Message-IDs: here, on the news servers, and in the archives.

use std::collections::HashSet;

use topi_mirror::{Article, Error, Group, Result, Task};
use topi_model::{ArticleId, GroupId};
use topi_query::{Expr, Query, Term};
use topi_search::Order;

use super::offline;
use crate::Client;
use crate::flows::scope::{self, Contents, Scope};

/// An archive gives a whole thread at once, so further requests are seldom of use.
const MOST_REQUESTS: usize = 5;

#[derive(Debug, thiserror::Error)]
#[error("no article has the id {0}")]
struct UnknownId(String);

/// Where the message with this Message-ID is: in any group, outside Trash and Junk if possible, or
/// else on a news server or in an archive.
pub fn locate(client: &Client, message_id: &str, task: &Task) -> Result<ArticleId> {
    let id = topi_model::mail::bracketed(message_id);
    let Contents { groups, articles } = Scope::Everywhere.contents(client, task)?;
    let discarded = Group::articles_of(groups.iter().filter(|group| group.is_discarded()));
    let found = client.search.matches(&Expr::Term(Term::Id(id.clone())).into(), &articles, task)?;
    if let Some(first) = found.iter().min_by_key(|&id| discarded.contains(id)) {
        return Ok(first);
    }
    if let Some(posted) = client.mirror.newsgroups().find_on_news_servers(&id, task)? {
        return Ok(posted);
    }
    let archived = with_id(client.documents.archived_thread(&id, task)?, &id);
    archived.map(|article| article.id).ok_or_else(|| Error::not_found(UnknownId(id)))
}

fn with_id(articles: Vec<Article>, id: &str) -> Option<Article> {
    articles.into_iter().find(|article| article.overview.message_id() == id)
}

fn oldest_first(
    client: &Client,
    query: &Query,
    groups: &[GroupId],
    task: &Task,
) -> Result<Vec<Article>> {
    let within = scope::mirrored_articles(client, groups, task)?;
    client.search.articles_of_hits(&client.search.hits(query, &within, Order::Oldest, task)?, task)
}

/// `groups`, and those that the registry knows to hold any of these messages.
fn with_registered(client: &Client, groups: &[GroupId], ids: &[String]) -> Result<Vec<GroupId>> {
    let (names, all) = (client.registry.registered_groups(ids)?, client.mirror.groups()?);
    let registered = all.iter().filter(|group| names.contains(&group.name)).map(|group| group.id);
    Ok(groups.iter().copied().chain(registered).collect())
}

fn lacks(found: &[Article], id: &str) -> bool {
    found.iter().all(|article| article.overview.message_id() != id)
}

/// Articles with any of these Message-IDs. While the first is missing, the search widens from the
/// `near` groups to the mirror of the `far` ones, and then to the news servers.
fn outside_archives(
    client: &Client,
    ids: &[String],
    near: &[GroupId],
    far: &[GroupId],
    task: &Task,
) -> Result<Vec<Article>> {
    let query = Expr::Or(ids.iter().map(|id| Term::Id(id.clone()).into()).collect()).into();
    let mut found = oldest_first(client, &query, &with_registered(client, near, ids)?, task)?;
    if lacks(&found, &ids[0]) {
        found.append(&mut oldest_first(client, &query, far, &offline(task))?);
    }
    if lacks(&found, &ids[0]) {
        let posted = client.mirror.newsgroups().find_on_news_servers(&ids[0], task)?;
        found.append(&mut client.mirror.articles(&posted.into_iter().collect(), task)?);
    }
    Ok(found)
}

/// The first of these Message-IDs that can be found. The archives are the last to be asked.
pub fn referred_to(
    client: &Client,
    ids: &[String],
    near: &[GroupId],
    far: &[GroupId],
    task: &Task,
) -> Result<Option<Article>> {
    let mut found = outside_archives(client, ids, near, far, task)?;
    if lacks(&found, &ids[0]) {
        found.append(&mut client.documents.archived_thread(&ids[0], task)?);
    }
    Ok(ids.iter().find_map(|id| found.iter().find(|it| it.overview.message_id() == id)).cloned())
}

/// Each of these Message-IDs that can be found, in their order. `listed` is what the caller has
/// already. An archive gives a whole thread, so it is asked only for what its last answer lacked.
pub fn ancestors(
    client: &Client,
    ids: &[String],
    mut listed: Vec<Article>,
    near: &[GroupId],
    far: &[GroupId],
    task: &Task,
) -> Result<Vec<Article>> {
    let (mut found, mut archived, mut requests) = (Vec::new(), Vec::new(), 0);
    for id in ids {
        let position = |articles: &[Article]| {
            articles.iter().position(|article| article.overview.message_id() == id)
        };
        if position(&listed).is_none() {
            listed.append(&mut outside_archives(
                client,
                std::slice::from_ref(id),
                near,
                far,
                task,
            )?);
        }
        if position(&listed).is_none() && position(&archived).is_none() && requests < MOST_REQUESTS
        {
            let (thread, is_answered) =
                task.watching(|it| client.documents.archived_thread(id, it));
            archived.append(&mut thread?);
            requests = if is_answered { requests + 1 } else { MOST_REQUESTS };
        }
        let mut sources = [&listed, &archived].into_iter();
        found.extend(sources.find_map(|articles| Some(articles[position(articles)?].clone())));
    }
    Ok(found)
}

/// The message that a link to `archive` names. That is asked last, as it may be a list that no
/// configured archive covers.
pub fn linked_to(
    client: &Client,
    archive: &str,
    id: &str,
    near: &[GroupId],
    far: &[GroupId],
    task: &Task,
) -> Result<Option<Article>> {
    let found = referred_to(client, &[id.into()], near, far, task)?;
    let archives = client.documents.archives();
    if found.is_some() || archives.iter().any(|(_, url)| url.trim_end_matches('/') == archive) {
        return Ok(found);
    }
    let thread = task.tolerate(archive, client.documents.thread_at(archive, id, task))?;
    Ok(with_id(thread.unwrap_or_default(), id))
}

/// As much of a thread as could be found.
pub struct Thread {
    pub articles: Vec<Article>,
    /// The Message-IDs that its articles refer to, and that were found nowhere.
    pub missing: Vec<String>,
    /// Nothing has failed, so no answers are known to be lacking.
    pub is_sure: bool,
}

/// Adds those of `more` whose Message-IDs are new.
fn add_new(articles: &mut Vec<Article>, mut more: Vec<Article>) {
    let id = |article: &Article| article.overview.message_id().to_owned();
    let mut known: HashSet<String> = articles.iter().map(id).collect();
    more.retain(|article| known.insert(id(article)));
    articles.append(&mut more);
}

fn missing_from(articles: &[Article]) -> Vec<String> {
    let mut known: HashSet<&str> = articles.iter().map(|it| it.overview.message_id()).collect();
    let references = articles.iter().flat_map(|article| article.overview.references());
    references.filter(|id| known.insert(id)).map(String::from).collect()
}

/// The thread of an article: from `groups`, from wherever the registry has seen a part of it, and
/// from the archives. `listed` is what the caller has of it already, and is not fetched again.
pub fn thread_of(
    client: &Client,
    article: &Article,
    listed: Vec<Article>,
    groups: &[GroupId],
    task: &Task,
) -> Result<Thread> {
    let id = article.overview.message_id();
    let known = Vec::from_iter(article.overview.references().chain([id]).map(String::from));
    let chosen = Some(vec![article.id.group]);
    let ids = Expr::Or(known.iter().map(|id| Term::Id(id.clone()).into()).collect());
    let query = Query { whole_threads: true, chosen, ..ids.into() };
    let (articles, is_sure) = task.watching(|task| {
        let groups = with_registered(client, groups, &known)?;
        let mut articles = oldest_first(client, &query, &groups, task)?;
        add_new(&mut articles, listed);
        add_archived(client, &mut articles, &known, task)?;
        Ok::<_, Error>(articles)
    });
    let articles = articles?;
    let is_cut_off = !client.mirror.servers.is_plugged() && !client.documents.archives().is_empty();
    Ok(Thread { missing: missing_from(&articles), articles, is_sure: is_sure && !is_cut_off })
}

/// `lineage` is the references of an article and its own id. That article may be a private answer,
/// so the archives are also asked for the root, and for whatever is still missing.
fn add_archived(
    client: &Client,
    articles: &mut Vec<Article>,
    lineage: &[String],
    task: &Task,
) -> Result<()> {
    let mut asked = HashSet::new();
    for _ in 0..MOST_REQUESTS {
        let ends = lineage.last().into_iter().chain(lineage.first()).cloned();
        let mut wanted = ends.chain(missing_from(articles).into_iter().rev());
        let Some(id) = wanted.find(|id| asked.insert(id.clone())) else { break };
        let (thread, is_answered) = task.watching(|it| client.documents.archived_thread(&id, it));
        let thread = thread?;
        // What the archive's own thread refers to is not in that archive either.
        asked.extend(missing_from(&thread));
        asked.extend(thread.iter().map(|article| article.overview.message_id().to_owned()));
        add_new(articles, thread);
        if !is_answered {
            break;
        }
    }
    Ok(())
}
