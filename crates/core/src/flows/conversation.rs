//! A whole conversation: a thread across folders, with the user's own replies.

use std::collections::{HashMap, HashSet};

use topi_mirror::{Article, Error, Group, Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupId};
use topi_query::{Expr, FolderRole, Query, Term};

use super::scope::Scope;
use crate::Client;

/// The groups that a conversation may lie in. Trash, Junk and drafts count only if it is opened
/// there, and newsgroups only on the server where it is opened.
fn groups_around(client: &Client, opened: ArticleId) -> Result<Vec<Group>> {
    let server = client.mirror.known_group(opened.group)?.name.server;
    let mut groups = client.mirror.groups()?;
    groups.retain(|group| {
        let is_near = group.name.server == server;
        let is_mail = !group.is_news() && !group.server.on_request;
        group.id == opened.group
            || (client.search_scope.is_searched(group)
                && !(group.is_discarded() || group.is_unsent() || group.is_ad_hoc())
                && (is_near || is_mail))
    });
    Ok(groups)
}

/// The conversation of an article, after a look at the stores.
pub fn of_article(client: &Client, id: ArticleId, task: &Task) -> Result<Vec<Article>> {
    Scope::Everywhere.contents(client, task)?;
    let groups = groups_around(client, id)?;
    client.indexer.update(&groups, task)?;
    client.mirror.cache_overviews(&groups, task)?;
    let opened = client.mirror.articles(&[id].into_iter().collect(), task)?.pop();
    let group = client.mirror.known_group(id.group)?.name;
    gather(client, &opened.ok_or(Error::NoArticle(group, id.number))?, &[], task)
}

/// The conversation of `opened` as the mirror has it, oldest first. No server is waited for.
///
/// `listed` are the articles that a summary shows in its thread, perhaps for their subject alone.
/// A message that is in several groups comes once, with its copies.
pub fn gather(
    client: &Client,
    opened: &Article,
    listed: &[Article],
    task: &Task,
) -> Result<Vec<Article>> {
    let groups = groups_around(client, opened.id)?;
    let mut seeds = Vec::from_iter([opened].into_iter().chain(listed).cloned());
    let is_near = |id: ArticleId| groups.iter().any(|group| group.id == id.group);
    seeds.retain(|seed| is_near(seed.id));

    // One article of each thread leads to all the others.
    let mut roots = HashSet::new();
    let leads = seeds.iter().filter(|seed| roots.insert(seed.overview.thread_links().next()));
    let ids = leads.map(|lead| Term::Id(lead.overview.message_id().into()).into());
    let query = Query { whole_threads: true, ..Expr::Or(ids.collect()).into() };
    let mut within = ArticleSet::default();
    for group in &groups {
        let present = &group.marks.present;
        within |= &group.select(if group.is_remote() {
            client.mirror.mirrored(group, present)? | client.mirror.held().with_text(group)
        } else {
            present.clone()
        });
    }
    // What a search cannot do without its servers is no problem here.
    let offline = Task::new(task.control.clone(), Reach::None);
    let found = client.search.matches(&query, &within, &offline)?;
    let others = &found - &seeds.iter().map(|seed| seed.id).collect::<ArticleSet>();
    let mut others = client.mirror.articles(&others, &offline)?;

    // The copy that is shown, and so answered, is that of the account where it was opened.
    let group_of = |id: GroupId| groups.iter().find(|group| group.id == id);
    let server_of = |id: ArticleId| group_of(id.group).map(|group| &group.name.server);
    others.sort_by_key(|it| {
        (it.id.group != opened.id.group, server_of(it.id) != server_of(opened.id))
    });
    seeds.append(&mut others);
    let is_sent =
        |id: ArticleId| group_of(id.group).and_then(Group::place) == Some(FolderRole::Sent);
    let mut articles = without_copies(seeds, is_sent);
    for article in &mut articles {
        article.copies.to_mut().retain(|&copy| is_near(copy));
    }
    Ok(in_order(articles))
}

/// Keeps the first copy of each message. A list may change the subject and the author of the
/// user's own message, so for one that `is_sent` the Message-ID and the date are enough.
fn without_copies(all: Vec<Article>, is_sent: impl Fn(ArticleId) -> bool) -> Vec<Article> {
    let mut kept: Vec<Article> = Vec::new();
    let mut by_id: HashMap<_, Vec<usize>> = HashMap::new();
    for article in all {
        let is_copy = |first: &Article| {
            let (a, b) = (&first.overview, &article.overview);
            first.id == article.id
                || (a.fingerprint().is_some() && a.fingerprint() == b.fingerprint())
                || (a.date == b.date && is_sent(first.id) != is_sent(article.id))
        };
        let namesakes = by_id.entry(article.overview.id_hash()).or_default();
        if let Some(&index) = namesakes.iter().find(|&&index| is_copy(&kept[index])) {
            for id in article.with_copies() {
                if kept[index].with_copies().all(|known| known != id) {
                    kept[index].copies.to_mut().push(id);
                }
            }
        } else {
            namesakes.push(kept.len());
            kept.push(article);
        }
    }
    kept
}

/// By date, but no answer comes before what it answers, whatever its sender's clock said.
pub fn in_order(mut articles: Vec<Article>) -> Vec<Article> {
    articles.sort_by_cached_key(|article| article.overview.references().count());
    let mut places: HashMap<String, (i64, usize)> = HashMap::new();
    let mut placed = Vec::new();
    for article in articles {
        let overview = &article.overview;
        let parent = overview.references().rev().find_map(|id| places.get(id));
        let place = match parent {
            Some(&(date, rank)) if date >= overview.date => (date, rank + 1),
            _ => (overview.date, 0),
        };
        places.entry(overview.message_id().into()).or_insert(place);
        placed.push((place, article));
    }
    placed.sort_by_key(|(place, article)| (*place, article.id));
    placed.into_iter().map(|(_, article)| article).collect()
}
