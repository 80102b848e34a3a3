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
    let Some(group) = client.virtual_group(source)? else {
        let groups = client.refresh(&client.resolve(source, task)?, task)?;
        let articles = Group::articles_of(&groups);
        return Ok((groups, articles));
    };
    client.discover(task)?;
    let group = client.refresh_virtual(&group, false, task)?;
    let articles = group.view.as_ref().map(|view| view.articles()).unwrap_or_default();
    Ok((client.real_groups(&[group])?, articles))
}
