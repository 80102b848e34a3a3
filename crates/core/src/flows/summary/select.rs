//! Which articles a summary starts with.

use std::cmp::Reverse;

use topi_mirror::{Article, Error, Group, Result, Selection, Status, Task};
use topi_model::{ArticleSet, Mark};
use topi_query::{Expr, Query};
use topi_search::{Hit, Order};

use super::FIRST_ARTICLES;
use crate::config::summary::OldHeaders;
use crate::flows::scope::Contents;
use crate::{Client, Summary};

/// A real group as it is now. A remote one opens from the mirror, and is checked afterwards.
pub fn current(client: &Client, group: &Group, task: &Task) -> Result<Group> {
    let one = std::slice::from_ref(group);
    let mut groups = if group.is_remote() && group.has_been_listed() {
        client.mirror.reload(one)?
    } else {
        client.mirror.refresh(one, task)?
    };
    Ok(groups.remove(0))
}

/// What entering a real group selects unless told: the unread and kept articles, or else all.
pub fn usual(group: &Group) -> Selection {
    let is_done = group.marks.unread().is_empty() && group.marks.with(Mark::Ticked).is_empty();
    if is_done { Selection::All } else { Selection::Pending }
}

/// With no `selection`: the [`usual`] one, within the group's window.
pub fn of_real(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> Result<Vec<Article>> {
    let mut numbers = selection.unwrap_or_else(|| usual(group)).of(&group.marks);
    if selection.is_none() {
        numbers &= group.window() | group.marks.kept();
        // What is mirrored does not wait for a server that is in trouble.
        if !matches!(group.server_status(), Status::Local | Status::Online)
            && let mirrored = client.mirror.mirrored(group, &numbers)?
            && !mirrored.is_empty()
        {
            numbers = mirrored;
        }
    }
    let wanted = group.select(client.summaries.to_fetch(group, numbers, task));
    client.mirror.articles_to_list(&wanted, task)
}

/// The newest articles of each real group, as far as they can be had without a server.
pub fn newest(client: &Client, groups: &[Group], task: &Task) -> Result<Vec<Article>> {
    let mut wanted = ArticleSet::default();
    for group in groups {
        let mut numbers = Selection::Newest(FIRST_ARTICLES).of(&group.marks);
        if group.is_remote() {
            numbers = client.mirror.mirrored(group, &numbers)?;
        }
        wanted |= &group.select(numbers);
    }
    client.mirror.articles(&wanted, task)
}

/// One hit for each message among `articles`, the newest first.
fn fold_copies(client: &Client, articles: &ArticleSet, task: &Task) -> Result<Vec<Hit>> {
    client.search.hits(&Expr::everything().into(), articles, Order::Newest, task)
}

fn keep_selected(hits: &mut Vec<Hit>, selection: Selection) {
    match selection {
        Selection::Newest(count) => hits.truncate(count as usize),
        Selection::Oldest(count) => _ = hits.drain(..hits.len().saturating_sub(count as usize)),
        Selection::Pending | Selection::All => {}
    }
}

/// With no `selection`: the unread and kept articles, or all if there are none.
pub fn of_virtual(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> Result<Vec<Article>> {
    let (view, real) = (group.view.as_ref().ok_or(Error::Bug)?, client.mirror.groups()?);
    let pending = view.select(&real, Selection::Pending);
    let mut wanted =
        if selection.is_none() && !pending.is_empty() { pending } else { view.articles() };
    if view.is_combined() {
        let windows = real.iter().map(|group| (group.id, group.window() | group.marks.kept()));
        wanted = &wanted & &ArticleSet::from_groups(windows);
    }
    let mut hits = fold_copies(client, &wanted, task)?;
    keep_selected(&mut hits, selection.unwrap_or(Selection::All));
    client.search.articles_to_list(&hits, task)
}

/// What a listing takes of a source.
pub struct Wanted<'a> {
    pub selection: Selection,
    /// Only the newest so many.
    pub limit: Option<usize>,
    /// The limit counts among its matches, if there are any.
    pub query: Option<&'a Query>,
    /// The source is virtual, so a message that is in several of its groups is listed once.
    pub folds_copies: bool,
}

pub fn for_listing(
    client: &Client,
    contents: &Contents,
    wanted: &Wanted,
    task: &Task,
) -> Result<Vec<Article>> {
    let mut within = contents.articles.clone();
    if wanted.limit.is_some()
        && let Some(query) = wanted.query
        && let matches = client.search.matches(query, &within, task)?
        && !matches.is_empty()
    {
        within = matches;
    }
    let limit = wanted.limit.unwrap_or(usize::MAX);
    let selected = ArticleSet::from_groups(contents.groups.iter().map(|group| {
        let mut numbers = wanted.selection.of(&group.marks) & within.numbers_in(group.id);
        numbers.remove_smallest(numbers.len().saturating_sub(limit as u64));
        (group.id, numbers)
    }));
    let mut articles = if wanted.folds_copies {
        client.search.articles_of_hits(&fold_copies(client, &selected, task)?, task)?
    } else {
        client.mirror.articles_to_list(&selected, task)?
    };
    if articles.len() > limit {
        articles.sort_by_key(|article| Reverse(article.overview.date));
        articles.truncate(limit);
    }
    Ok(articles)
}

/// Adds the read articles that the listed ones of a real group descend from.
pub fn add_old_headers(
    client: &Client,
    summary: &mut Summary,
    group: &Group,
    which: OldHeaders,
    task: &Task,
) -> Result<()> {
    let mut numbers = if group.is_remote() {
        client.mirror.mirrored(group, &group.marks.present)?
    } else {
        group.window()
    };
    let fetched = summary.fetched();
    if let OldHeaders::Among(count) = which {
        let first = fetched.numbers_in(group.id).min().unwrap_or(0);
        numbers.remove_smallest(numbers.range_cardinality(..first).saturating_sub(count));
    }
    let old = client.mirror.articles_to_list(&(&group.select(numbers) - &fetched), task)?;
    summary.add_ancestors(old, which);
    Ok(())
}
