//! Taking in a server's list of groups, and following those that another program has renamed.

use std::collections::HashSet;

use topi_backends::{Backend, Contents, GroupRef};
use topi_model::{GroupMarks, Level, NumberSet};
use topi_store::{GroupList, GroupRecord};

use crate::accounts::{
    ARTICLES_COMPARED, FOLLOWED, Ids, Verdict, compare, fetch_ids, unless_refused,
};
use crate::roles::TRASH;
use crate::{Link, Mirror, Result, Server, Store, Task};

/// Takes in the servers' lists of groups.
#[derive(Clone, Copy)]
pub struct GroupLists<'a> {
    pub(crate) mirror: &'a Mirror,
}

/// Old and new names.
type Renames = Vec<(String, String)>;

/// An IMAP folder's token begins with its UIDVALIDITY, which most servers keep when they rename it.
fn validity(token: &str) -> &str {
    token.split(' ').next().unwrap_or_default()
}

/// Keeps the pairs in which neither name could go with another.
fn unambiguous(pairs: Renames) -> Renames {
    let is_alone = |(old, new): &&(String, String)| {
        pairs.iter().filter(|other| other.0 == *old || other.1 == *new).count() == 1
    };
    pairs.iter().filter(is_alone).cloned().collect()
}

/// The Message-IDs of `numbers`. There are none if the server refuses, so that one bad folder does
/// not hide the others.
fn ids_in(
    link: &Link,
    name: &str,
    contents: &Contents,
    numbers: &NumberSet,
    task: &Task,
) -> Result<Ids> {
    let fetched = fetch_ids(link, GroupRef { name, token: &contents.token }, numbers, task);
    unless_refused(fetched).map(Option::unwrap_or_default)
}

/// A folder that was not there before.
struct NewFolder<'a> {
    name: &'a str,
    contents: Contents,
    /// The Message-IDs of the folder's newest articles.
    ids: Ids,
}

impl GroupLists<'_> {
    fn renamed_files(
        &self,
        files: &dyn Backend,
        gone: &[&GroupRecord],
        new: &[&str],
        task: &Task,
    ) -> Result<Renames> {
        let mut pairs = Renames::new();
        for &name in new {
            let listed = files.list(name, &task.control).map_err(Into::into);
            let Some(entries) = unless_refused(listed)? else { continue };
            for group in gone {
                if self.mirror.accounts().compare_files(group.id, files, name, &entries)?
                    == Verdict::Same
                {
                    pairs.push((group.name.name.clone(), name.into()));
                }
            }
        }
        Ok(pairs)
    }

    fn renamed_folders(
        &self,
        link: &Link,
        known: &[GroupRecord],
        gone: &[&GroupRecord],
        new: &[&str],
        task: &Task,
    ) -> Result<Renames> {
        let unknown = |name| (GroupRef { name, token: "" }, GroupMarks::default());
        let asked = Vec::from_iter(new.iter().copied().map(unknown));
        let checked = link.call(task, |remote, control| remote.check(&asked, control))?;
        let mut new_folders = Vec::new();
        for (&name, contents) in new.iter().zip(checked) {
            let Ok(Some(contents)) = contents else { continue };
            let newest = contents.marks.present.iter().rev().take(2 * ARTICLES_COMPARED).collect();
            let ids = ids_in(link, name, &contents, &newest, task)?;
            new_folders.push(NewFolder { name, contents, ids });
        }
        let mut pairs = Renames::new();
        for group in gone {
            let (ids, own) = (self.mirror.accounts().known_ids(group.id)?, validity(&group.token));
            // Some servers give every folder the same UIDVALIDITY.
            let is_telling = known.iter().filter(|it| validity(&it.token) == own).count() == 1;
            for NewFolder { name, contents, ids: newest } in &new_folders {
                let is_same = if validity(&contents.token) == own {
                    let mut verdict = compare(&ids, newest);
                    if verdict == Verdict::Unknown {
                        let numbers: NumberSet = ids.keys().copied().collect();
                        verdict = compare(&ids, &ids_in(link, name, contents, &numbers, task)?);
                    }
                    verdict == Verdict::Same || (verdict == Verdict::Unknown && is_telling)
                } else {
                    // The next check finds it renumbered, and everything follows by Message-ID.
                    let there: HashSet<_> = newest.values().collect();
                    ids.values().filter(|id| there.contains(id)).count() * 2 > ids.len()
                };
                if is_same {
                    pairs.push((group.name.name.clone(), (*name).into()));
                }
            }
        }
        Ok(pairs)
    }

    pub(crate) fn listed_on(&self, server: &Server) -> Result<Vec<GroupRecord>> {
        let mut groups = self.mirror.state.groups()?;
        groups.retain(|group| group.name.server == server.name);
        Ok(groups)
    }

    /// Records that a server has these groups with these roles, and no others. Gives the new ones.
    /// `known` are the groups that it had before it was asked.
    pub(crate) fn take(
        &self,
        server: &Server,
        known: &[GroupRecord],
        found: &[(String, &str)],
        task: &Task,
    ) -> Result<Vec<String>> {
        let before = known.iter().map(|group| (group.name.name.as_str(), group.role.as_str()));
        let now = found.iter().map(|(name, role)| (name.as_str(), *role));
        let is_unchanged = foldhash::HashSet::from_iter(before) == now.collect();
        let new = if is_unchanged {
            Vec::new()
        } else {
            self.take_changed_list(server, known, found, task)?
        };
        if let Some(link) = server.link() {
            link.note_listed();
            self.mirror.held().set_aside_orphans(task)?;
        }
        Ok(new)
    }

    fn take_changed_list(
        &self,
        server: &Server,
        before: &[GroupRecord],
        found: &[(String, &str)],
        task: &Task,
    ) -> Result<Vec<String>> {
        let _turn =
            self.mirror.locks.wait_for(&format!("groups of {}", server.name), &task.control)?;
        let known = self.listed_on(server)?;
        let mut listed: HashSet<&str> = found.iter().map(|(name, _)| name.as_str()).collect();
        // A group that another thread has made since the server answered has not gone.
        let old: HashSet<&str> = before.iter().map(|it| it.name.name.as_str()).collect();
        let mut found = found.to_vec();
        for GroupRecord { name, role, .. } in &known {
            if !old.contains(name.name.as_str()) && listed.insert(&name.name) {
                found.push((name.name.clone(), role));
            }
        }
        let is_gone =
            |it: &&GroupRecord| it.revision > 0 && !listed.contains(it.name.name.as_str());
        let mut gone = Vec::from_iter(known.iter().filter(is_gone));
        if !gone.is_empty() && server.address.is_some() && !server.is_collected() {
            let mut taken: HashSet<String> = known.iter().map(|it| it.name.name.clone()).collect();
            // A folder that comes back with changes waiting is not another one, renamed.
            let awaited =
                self.mirror.state.unlisted_groups()?.into_iter().filter(|it| it.waiting > 0);
            taken.extend(awaited.filter(|it| it.name.server == server.name).map(|it| it.name.name));
            // A trash holds the articles of a folder that was deleted.
            let new = found.iter().filter(|(name, role)| !taken.contains(name) && *role != TRASH);
            let new = Vec::from_iter(new.map(|(name, _)| name.as_str()));
            let pairs = unambiguous(match &server.store {
                _ if new.is_empty() => Renames::new(),
                Store::Files(files) => self.renamed_files(&**files, &gone, &new, task)?,
                Store::Network(link) => self.renamed_folders(link, &known, &gone, &new, task)?,
            });
            if !pairs.is_empty() {
                self.mirror.accounts().rename_groups(&server.name, &pairs)?;
            }
            for (old, new) in &pairs {
                let notice = format!("it has been renamed to {new}; {FOLLOWED}");
                self.mirror.repairs().note_for_user(format!("{}:{old}", server.name), notice);
            }
            gone.retain(|group| pairs.iter().all(|(old, _)| *old != group.name.name));
        }
        let new = self.mirror.state.found_groups(
            &server.name,
            &found,
            Level::SUBSCRIBED,
            GroupList::Complete,
        )?;
        if gone.iter().any(|group| group.waiting > 0) {
            for (id, change) in self.mirror.state.waiting_changes()? {
                if gone.iter().any(|group| group.id == id) {
                    let notice = format!("it has gone, so this waits (see topi orphans): {change}");
                    self.mirror.unreported.note(&change.group, notice);
                }
            }
        }
        Ok(new)
    }
}
