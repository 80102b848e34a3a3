//! Muted threads, whose mail is archived and marked read as it comes.

use std::collections::{BTreeSet, HashMap, HashSet};

use topi_mirror::{Error, Group, Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet, IdHash, Mark, MarkEdit, Overview};
use topi_query::FolderRole;
use topi_store::Filing;
use topi_store::triage::Muted;

use super::planning::{is_all_mail, is_inbox, is_own_mail};
use super::{Done, Triage, at_hand, is_in_reach};

#[derive(Debug, thiserror::Error)]
#[error("that thread is not muted")]
struct NotMuted;

/// The muted threads, and the messages that are known to be in them.
#[derive(Default)]
struct Threads {
    by_message: HashMap<IdHash, String>,
    /// Each message that has been dealt with, and on which server.
    dealt_with: HashSet<(IdHash, String)>,
    /// What the state does not know yet.
    added: Vec<Muted>,
}

impl Threads {
    fn load(mirror: &Mirror) -> Result<Self> {
        let mut threads = Self::default();
        for Muted { message_id, server, thread } in mirror.state.muted()? {
            threads.by_message.insert(IdHash::of(&message_id), thread);
            threads.dealt_with.insert((IdHash::of(&message_id), server));
        }
        Ok(threads)
    }

    fn of(&self, overview: &Overview) -> Option<&String> {
        let mut links = overview.thread_links();
        links.find_map(|link| self.by_message.get(&link)).filter(|_| !overview.is_placeholder)
    }

    /// Adds a message and those that it refers to. False if it was dealt with on `server` before.
    fn add(&mut self, overview: &Overview, server: &str, thread: &str) -> bool {
        let muted = |message_id: &str, server: &str| Muted {
            message_id: message_id.into(),
            server: server.into(),
            thread: thread.into(),
        };
        for id in overview.references().chain(overview.thread_indexes().next()) {
            if self.by_message.insert(IdHash::of(id), thread.into()).is_none() {
                self.added.push(muted(id, ""));
            }
        }
        self.by_message.insert(overview.id_hash(), thread.into());
        self.added.push(muted(overview.message_id(), server));
        self.dealt_with.insert((overview.id_hash(), server.into()))
    }

    /// Adds those of a server's `articles` that are in a muted thread, and gives each with whether
    /// it is new there. A reply may come before its parent, and name nothing else.
    fn take_in(
        &mut self,
        articles: &[(ArticleId, Overview)],
        server: &str,
    ) -> Vec<(ArticleId, bool)> {
        let (mut left, mut found) = (Vec::from_iter(articles), Vec::new());
        loop {
            let before = found.len();
            left.retain(|(id, overview)| {
                let Some(thread) = self.of(overview).cloned() else { return true };
                found.push((*id, self.add(overview, server, &thread)));
                false
            });
            if found.len() == before {
                return found;
            }
        }
    }
}

pub(super) fn muted(mirror: &Mirror, within: &ArticleSet, task: &Task) -> Result<ArticleSet> {
    let threads = Threads::load(mirror)?;
    if threads.by_message.is_empty() {
        return Ok(ArticleSet::default());
    }
    let is_muted = |id, overview| threads.of(&overview).map(|_| id);
    let found = mirror.map_overviews(&at_hand(mirror, within)?, task, is_muted)?;
    Ok(found.into_iter().flatten().collect())
}

impl Triage {
    /// Mutes the threads of `chosen`, and silences what their groups and inboxes have of them.
    pub(super) fn mute(&self, chosen: &ArticleSet, done: &mut Done, task: &Task) -> Result<()> {
        let (mut threads, groups) = (Threads::load(&self.mirror)?, self.mirror.groups()?);
        for (id, overview) in self.mirror.overviews(chosen, task)? {
            if threads.of(&overview).is_none() && !overview.is_placeholder {
                let root = overview.references().next().unwrap_or(overview.message_id());
                threads.add(&overview, &self.mirror.known_group(id.group)?.name.server, root);
                done.threads_muted.push(root.into());
            }
        }
        let mut found = Vec::new();
        for group in &groups {
            let mut numbers = chosen.numbers_in(group.id) & &group.marks.present;
            if is_inbox(group) {
                numbers |= &group.marks.present;
            } else if !numbers.is_empty() {
                numbers |= group.marks.unread();
            }
            let articles = at_hand(&self.mirror, &group.select(numbers))?;
            let members =
                threads.take_in(&self.mirror.overviews(&articles, task)?, &group.name.server);
            found.push((group, ArticleSet::from_iter(members.into_iter().map(|(id, _)| id))));
        }
        self.mirror.state.change_muted(&[], &threads.added)?;
        for (group, articles) in found.iter().filter(|(_, articles)| !articles.is_empty()) {
            self.silence(group, articles, &groups, done, task)?;
        }
        Ok(())
    }

    /// Marks articles read, and has them archived if `group` is an inbox.
    fn silence(
        &self,
        group: &Group,
        articles: &ArticleSet,
        groups: &[Group],
        done: &mut Done,
        task: &Task,
    ) -> Result<()> {
        let (numbers, read) = (articles.numbers_in(group.id), MarkEdit::new(Mark::Read, true));
        let changes = self.mirror.state.marks(group.id)?.changes(group.id, &numbers, read);
        self.mirror.change_marks(&changes)?;
        done.marks.extend_from_slice(&changes);
        if is_inbox(group) && group.is_writable() {
            let archive = self.mirror.role_folder_name(FolderRole::Archive, &group.name, groups);
            let filed = self.undo.record(articles, Filing::FileAway(archive), task)?;
            done.filed.push(filed.after_marking(&changes));
        }
        Ok(())
    }

    pub(super) fn unmute(&self, chosen: &ArticleSet, done: &mut Done, task: &Task) -> Result<()> {
        let (threads, overviews) =
            (Threads::load(&self.mirror)?, self.mirror.overviews(chosen, task)?);
        let links = overviews.iter().flat_map(|(_, overview)| overview.thread_links());
        let meant =
            BTreeSet::from_iter(links.filter_map(|it| threads.by_message.get(&it).cloned()));
        if meant.is_empty() {
            return Err(Error::not_found(NotMuted));
        }
        done.unmuted = self.mirror.state.muted()?;
        done.unmuted.retain(|it| meant.contains(&it.thread));
        Ok(self.mirror.state.change_muted(&Vec::from_iter(meant), &[])?)
    }

    /// Silences the mail of muted threads that has come to the groups within the task's reach.
    pub fn skip_muted(&self, task: &Task) -> Result<()> {
        if !self.mirror.state.has_muted_threads()? {
            return Ok(());
        }
        let groups = self.mirror.groups()?;
        let gets_mail = |it: &&Group| {
            let is_archive = it.place() == Some(FolderRole::Archive) || is_all_mail(it);
            self.mirror.is_checked(it) && !is_archive && !it.is_discarded() && !is_own_mail(it)
        };
        for group in groups.iter().filter(gets_mail).filter(|it| is_in_reach(it, task)) {
            task.tolerate(&group.name, self.skip_muted_in(group, &groups, task))?;
        }
        Ok(())
    }

    fn skip_muted_in(&self, group: &Group, groups: &[Group], task: &Task) -> Result<()> {
        let candidates = if is_inbox(group) { group.window() } else { group.marks.unread() };
        if candidates.is_empty() {
            return Ok(());
        }
        let mut checked = self.mirror.state.mute_checked(group.id)?;
        let mut new = group.select(candidates - &checked);
        if !is_inbox(group) {
            new = at_hand(&self.mirror, &new)?;
        }
        if new.is_empty() {
            return Ok(());
        }
        let mut overviews = self.mirror.overviews(&new, task)?;
        overviews.retain(|(_, overview)| !overview.is_placeholder);
        let lock = self.mirror.locks.wait_for(&format!("muting {}", group.id.0), &task.control)?;
        let mut threads = Threads::load(&self.mirror)?;
        // A message that the user has put back in the inbox stays there.
        let members = threads.take_in(&overviews, &group.name.server);
        let arrived = ArticleSet::from_iter(members.iter().filter(|it| it.1).map(|it| it.0));
        if !arrived.is_empty() {
            self.silence(group, &arrived, groups, &mut Done::default(), task)?;
            self.mirror.state.change_muted(&[], &threads.added)?;
        }
        checked.extend(overviews.iter().map(|(id, _)| id.number));
        self.mirror.state.set_mute_checked(group.id, &checked)?;
        drop(lock);
        if !arrived.is_empty() {
            self.mirror.refresh(std::slice::from_ref(group), task)?;
        }
        Ok(())
    }
}
