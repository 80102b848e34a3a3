//! Sent messages that come to the inbox if nobody has answered them in time.

use std::collections::{HashMap, HashSet};

use topi_mirror::filing::likeness;
use topi_mirror::{Group, Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet, IdHash, Mark, MarkEdit, Overview};
use topi_query::FolderRole;
use topi_store::Filing;

use super::planning::is_own_mail;
use super::{Triage, at_hand, is_in_reach, surely_current};

/// Tells the user why a message of their own is in the inbox.
const TAG: &str = "no-answer";

/// What the mirror has of the messages that await answers.
#[derive(Default)]
struct Awaited {
    copies: HashMap<IdHash, Vec<(ArticleId, Overview)>>,
    answered: HashSet<IdHash>,
}

impl Awaited {
    /// Any message that refers to one is an answer, unless it is the user's own.
    fn find(mirror: &Mirror, ids: &HashSet<IdHash>, groups: &[Group], task: &Task) -> Result<Self> {
        let articles =
            at_hand(mirror, &Group::articles_of(groups.iter().filter(|it| !it.is_unsent())))?;
        let concerns = |id, it: Overview| {
            let is_linked = it.thread_links().any(|link| ids.contains(&link));
            is_linked.then(|| Box::new((id, it)))
        };
        let found = mirror.map_overviews(&articles, task, concerns)?;
        let found = Vec::from_iter(found.into_iter().flatten().map(|it| *it));
        let mut awaited = Self::default();
        for (id, overview) in found.iter().filter(|(_, it)| ids.contains(&it.id_hash())) {
            awaited.copies.entry(overview.id_hash()).or_default().push((*id, overview.clone()));
        }
        for (id, overview) in &found {
            if is_own_mail(&mirror.known_group(id.group)?) {
                continue;
            }
            let author = overview.author().address;
            for asked in overview.references().map(IdHash::of).filter(|it| ids.contains(it)) {
                let mut copies = awaited.copies.get(&asked).into_iter().flatten();
                if !copies.any(|(_, it)| it.author().address.eq_ignore_ascii_case(&author)) {
                    awaited.answered.insert(asked);
                }
            }
        }
        Ok(awaited)
    }
}

fn awaited_ids(mirror: &Mirror) -> Result<HashSet<IdHash>> {
    Ok(mirror.state.reminders()?.iter().map(|it| IdHash::of(&it.message_id)).collect())
}

pub(super) fn unanswered(mirror: &Mirror, task: &Task) -> Result<ArticleSet> {
    let ids = awaited_ids(mirror)?;
    if ids.is_empty() {
        return Ok(ArticleSet::default());
    }
    let Awaited { copies, answered } = Awaited::find(mirror, &ids, &mirror.groups()?, task)?;
    let open = copies.iter().filter(|(id, _)| !answered.contains(id));
    Ok(open.flat_map(|(_, copies)| copies).map(|(id, _)| *id).collect())
}

impl Triage {
    /// Raises the reminders that are due by `now`, and gives how many had no answer.
    pub fn remind(&self, now: i64, task: &Task) -> Result<u64> {
        let reminders = self.mirror.state.reminders()?;
        let due = Vec::from_iter(reminders.iter().filter(|it| it.due.is_some_and(|it| it <= now)));
        if due.is_empty() {
            return Ok(0);
        }
        let (ids, mut groups) = (awaited_ids(&self.mirror)?, self.mirror.groups()?);
        groups.retain(|it| !it.is_news() && self.mirror.is_checked(it));
        // An answer may be on a server that cannot be asked, so that account's reminders wait.
        let mut unsure = HashSet::new();
        for of_server in topi_mirror::groups::by_server(&groups) {
            let is_in_reach = is_in_reach(&of_server[0], task);
            match is_in_reach.then(|| surely_current(&self.mirror, &of_server, task)).transpose()? {
                Some(Some(current)) => self.mirror.cache_overviews(&current, task)?,
                _ => drop(unsure.insert(of_server[0].name.server.clone())),
            }
        }
        let groups = self.mirror.groups()?;
        let awaited = Awaited::find(&self.mirror, &ids, &groups, task)?;
        let mut count = 0;
        for reminder in &reminders {
            let id = IdHash::of(&reminder.message_id);
            let mut copies = Vec::new();
            for (copy, overview) in awaited.copies.get(&id).into_iter().flatten() {
                copies.push((self.mirror.known_group(copy.group)?, *copy, overview));
            }
            copies.sort_by_key(|(group, ..)| (!is_own_mail(group), group.is_discarded()));
            match copies.first() {
                _ if awaited.answered.contains(&id) => {
                    self.mirror.state.forget_reminder(&reminder.message_id)?;
                    continue;
                }
                _ if !due.contains(&reminder) => continue,
                Some((group, ..)) if unsure.contains(&group.name.server) => continue,
                Some((group, copy, overview)) => {
                    self.raise(group, *copy, overview, &groups, task)?
                }
                None if !unsure.is_empty() => continue,
                None => task.tell(&reminder.message_id, "nobody has answered this message"),
            }
            self.mirror.state.note_reminded(&reminder.message_id)?;
            count += 1;
        }
        Ok(count)
    }

    /// Puts an unread copy in the inbox. Where there is none, the message itself becomes unread.
    fn raise(
        &self,
        group: &Group,
        id: ArticleId,
        overview: &Overview,
        groups: &[Group],
        task: &Task,
    ) -> Result<()> {
        let (filer, mut shown) = (self.mirror.filer(), ArticleSet::from_iter([id]));
        let inbox = self.mirror.role_folder(FolderRole::Inbox, &group.name, groups);
        if let Some(inbox) = inbox.filter(|it| it.is_writable() && it.id != group.id) {
            let before = filer.snapshot(inbox.clone())?;
            filer.file(&shown, &Filing::Copy(inbox.name.clone()), task)?;
            if let Some(copy) = filer.arrivals(&before, &[likeness(overview)], task)?.remove(0) {
                shown = ArticleSet::from_iter([copy.id]);
            }
        }
        self.mirror.edit_marks(&shown, MarkEdit::new(Mark::Read, false))?;
        self.mirror.edit_tag(&shown, TAG, true)?;
        self.mirror.push(task)
    }
}
