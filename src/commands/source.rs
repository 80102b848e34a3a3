//! What a SOURCE argument stands for.

use std::path::Path;

use topi_core::{Client, Group, Task};
use topi_model::ArticleSet;

/// The real groups behind a source as they are now, and the articles that it stands for.
pub fn contents(
    client: &Client,
    source: &Path,
    task: &Task,
) -> topi_core::Result<(Vec<Group>, ArticleSet)> {
    let Some(group) = client.virtual_groups.named(source)? else {
        let groups = client.mirror.refresh(&client.sources.resolve(source, task)?, task)?;
        let articles = Group::articles_of(&groups);
        return Ok((groups, articles));
    };
    client.mirror.discover(task)?;
    let group = client.virtual_groups.refresh(&group, false, task)?;
    let articles = group.view.as_ref().map(|view| view.articles()).unwrap_or_default();
    Ok((client.virtual_groups.real_groups(&[group])?, articles))
}
