//! The groups and articles that a request names, as they are after a look at their stores.

use std::path::{Path, PathBuf};

use topi_mirror::{Group, Result, Task};
use topi_model::{ArticleSet, GroupId};

use crate::Client;

#[derive(Clone, Copy)]
pub enum Scope<'a> {
    /// Every group that a search of all mail covers.
    Everywhere,
    /// Real or virtual groups, paths and URLs.
    Sources(&'a [PathBuf]),
    Servers(&'a [String]),
    /// The groups in these topics and in those under them.
    Topics(&'a [String]),
}

pub struct Contents {
    /// The real groups, including those that virtual ones look in.
    pub groups: Vec<Group>,
    /// Of a virtual group, only its own articles are among these.
    pub articles: ArticleSet,
}

impl Scope<'_> {
    pub fn contents(self, client: &Client, task: &Task) -> Result<Contents> {
        let mut groups = Vec::new();
        match self {
            Self::Sources(sources) => return contents_of(client, sources, task),
            Self::Everywhere => {
                client.search_scope.discover(task)?;
                groups = client.search_scope.searched_groups()?;
            }
            Self::Topics(names) => {
                client.mirror.discover(task)?;
                for name in names {
                    groups.append(&mut client.virtual_groups.groups_of_topic(name)?);
                }
                groups.retain(|group| group.view.is_none());
                groups = client.virtual_groups.real_groups(&groups)?;
            }
            Self::Servers(names) => {
                for name in names {
                    groups.append(&mut client.search_scope.groups_of_server(name, task)?);
                }
            }
        }
        let groups = client.mirror.refresh(&groups, task)?;
        Ok(Contents { articles: Group::articles_of(&groups), groups })
    }
}

fn contents_of(client: &Client, sources: &[PathBuf], task: &Task) -> Result<Contents> {
    let (mut real, mut views) = (Vec::new(), Vec::new());
    for source in sources {
        match client.virtual_groups.named(source)? {
            Some(group) => {
                client.mirror.discover(task)?;
                views.push(client.virtual_groups.refresh(&group, false, task)?);
            }
            None => real.push(source.clone()),
        }
    }
    let mut groups = real_groups(client, &real, task)?;
    let mut articles = Group::articles_of(&groups);
    for view in views.iter().flat_map(|group| &group.view) {
        articles |= &view.articles();
    }
    add_new(&mut groups, client.virtual_groups.real_groups(&views)?);
    Ok(Contents { groups, articles })
}

fn add_new(groups: &mut Vec<Group>, mut more: Vec<Group>) {
    more.retain(|new| groups.iter().all(|group| group.id != new.id));
    groups.append(&mut more);
}

/// The groups of sources that are not virtual, each once.
pub fn real_groups(client: &Client, sources: &[PathBuf], task: &Task) -> Result<Vec<Group>> {
    let mut groups = Vec::new();
    for source in sources {
        add_new(&mut groups, client.sources.resolve(source, task)?);
    }
    client.mirror.refresh(&groups, task)
}

/// The group of a source that must be just one real group.
pub fn one_group(client: &Client, source: &Path, task: &Task) -> Result<Group> {
    let group = client.sources.resolve_one(source, task)?;
    Ok(client.mirror.refresh(&[group], task)?.remove(0))
}

/// The articles that the mirror has of these groups. No server is waited for.
pub fn mirrored_articles(client: &Client, ids: &[GroupId], task: &Task) -> Result<ArticleSet> {
    let mut groups = client.mirror.groups()?;
    groups.retain(|group| ids.contains(&group.id));
    // At the reader's first start, a group shows before its articles have been taken in.
    let (unlisted, mut groups): (Vec<_>, Vec<_>) =
        groups.into_iter().partition(|group| !group.is_remote() && !group.has_been_listed());
    groups.extend(client.mirror.refresh(&unlisted, task)?);
    Ok(Group::articles_of(&groups))
}
