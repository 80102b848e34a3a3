//! The articles that a command's sources and query stand for.

use topi_mirror::{Group, Result, Task};
use topi_model::ArticleSet;
use topi_search::Order;

use crate::Client;

/// The articles of `sources`, or of every searched group; with a query, its hits among them.
pub fn chosen(
    client: &Client,
    sources: &[std::path::PathBuf],
    query: Option<&str>,
    task: &Task,
) -> Result<ArticleSet> {
    query.map(|text| client.search.parse_query(text)).transpose()?;
    let (mut groups, mut articles) = (Vec::new(), ArticleSet::default());
    if sources.is_empty() {
        client.mirror.discover(task)?;
        groups = client.search_scope.searched_groups()?;
    }
    for source in sources {
        match client.virtual_groups.named(source)? {
            Some(group) => {
                client.mirror.refresh(
                    &client.virtual_groups.real_groups(std::slice::from_ref(&group))?,
                    task,
                )?;
                let view = client.virtual_groups.refresh(&group, false, task)?.view;
                view.iter().for_each(|view| articles |= &view.articles());
            }
            None => groups.append(&mut client.sources.resolve(source, task)?),
        }
    }
    let groups = client.mirror.refresh(&groups, task)?;
    articles |= &Group::articles_of(&groups);
    let Some(text) = query else { return Ok(articles) };
    let chosen = articles.groups().map(|(id, _)| id).filter(|_| !sources.is_empty());
    let chosen = Vec::from_iter(chosen);
    client.indexer.update(&groups, task)?;
    let query = client.search.query_for(text, topi_query::Purpose::Finding, &chosen)?;
    let hits = client.search.hits(&query, &articles, Order::default(), task)?;
    Ok(hits.into_iter().map(|hit| hit.id).collect())
}
