//! Which articles an act reaches, and where each goes. Nothing here waits or changes anything.

use std::collections::{BTreeMap, HashMap};

use topi_mirror::{Article, Error, Group, Result};
use topi_model::{ArticleId, ArticleSet, GroupId, GroupName};
use topi_query::FolderRole;
use topi_store::Filing;

use super::{Act, Triage};

const SNOOZED: &str = "Snoozed";

/// An act, worked out for some articles.
#[derive(Clone)]
pub struct Plan {
    pub act: Act,
    /// The articles that it changes, which may be copies of those that were chosen.
    pub articles: ArticleSet,
    pub(super) filings: Vec<(Filing, ArticleSet)>,
}

impl Plan {
    /// Whether the articles are then done with, and leave the list that they were chosen in.
    pub fn dismisses(&self) -> bool {
        self.act == Act::Mute || !self.filings.is_empty()
    }
}

#[derive(Debug, thiserror::Error)]
enum TriageError {
    #[error("{0} is read-only, so its articles cannot be filed; mark them read instead")]
    ReadOnly(GroupName),
    #[error("{0} holds unsent mail, which can only be put in the trash")]
    Unsent(GroupName),
}

/// Whether a folder shows all the mail of its server, whose other folders are then labels.
pub(super) fn is_all_mail(group: &Group) -> bool {
    group.role == "all"
}

pub(super) fn is_inbox(group: &Group) -> bool {
    group.place() == Some(FolderRole::Inbox)
}

pub(super) fn is_own_mail(group: &Group) -> bool {
    group.is_unsent() || group.place() == Some(FolderRole::Sent)
}

/// The copies of a message that are filed when it is: those in inboxes, and the chosen one. One
/// copy on each server is enough where folders are labels.
fn copies_to_file(article: &Article, groups: &HashMap<GroupId, &Group>) -> Vec<ArticleId> {
    let Some(own) = groups.get(&article.id.group) else { return Vec::new() };
    let inbox =
        |id: &ArticleId| groups.get(&id.group).filter(|it| is_inbox(it) && it.is_writable());
    let is_present =
        |id: &ArticleId| inbox(id).is_some_and(|group| group.marks.present.contains(id.number));
    let mut copies = [&article.copies[..], &own.copies_of(article.id.number)].concat();
    copies.retain(is_present);
    let is_on_own_server = |group: &&Group| group.name.server == own.name.server;
    let is_label = copies.iter().filter_map(inbox).any(is_on_own_server)
        && groups.values().any(|it| is_on_own_server(it) && is_all_mail(it));
    if !is_label {
        copies.push(article.id);
    }
    copies
}

impl Triage {
    /// Works out what `act` does to `chosen`, given the `groups` as they are. What is where it
    /// would go already is left out.
    pub fn plan(&self, act: Act, chosen: &[Article], groups: &[Group]) -> Result<Plan> {
        if matches!(act, Act::Tag(_) | Act::Untag(_) | Act::Mute | Act::Unmute) {
            let articles = chosen.iter().flat_map(Article::with_copies).collect();
            return Ok(Plan { act, articles, filings: Vec::new() });
        }
        let by_id: HashMap<_, _> = groups.iter().map(|group| (group.id, group)).collect();
        let all: ArticleSet = chosen.iter().flat_map(|it| copies_to_file(it, &by_id)).collect();
        let mut sources = Vec::from_iter(all.groups().map(|(id, numbers)| (by_id[&id], numbers)));
        // One's own side of a conversation stays where it is, and so does its side in news.
        if sources.iter().any(|(it, _)| !is_own_mail(it)) {
            sources.retain(|(it, _)| !it.is_unsent() && (act == Act::Trash || !is_own_mail(it)));
        }
        if sources.iter().any(|(it, _)| it.is_writable()) {
            sources.retain(|(it, _)| it.is_writable());
        }
        let mut articles = ArticleSet::default();
        let mut by_target: BTreeMap<Option<GroupName>, ArticleSet> = BTreeMap::new();
        for (from, numbers) in sources {
            if !from.is_writable() {
                return Err(Error::failed(TriageError::ReadOnly(from.name.clone())));
            }
            if from.is_unsent() && act != Act::Trash {
                return Err(Error::usage(TriageError::Unsent(from.name.clone())));
            }
            let (own, to) = (from.select(numbers.clone()), self.target(&act, from, groups));
            if !self.is_done_with(&act, from, to.as_ref(), groups) {
                articles |= &own;
                *by_target.entry(to).or_default() |= &own;
            } else if matches!(act, Act::Snooze(_)) {
                articles |= &own;
            }
        }
        let filing = |to: Option<GroupName>| to.map_or(Filing::Delete, Filing::FileAway);
        let filings = by_target.into_iter().map(|(to, articles)| (filing(to), articles)).collect();
        Ok(Plan { act, articles, filings })
    }

    /// The folder of `from`'s own account that `act` files in. `None` stands for the trash.
    fn target(&self, act: &Act, from: &Group, groups: &[Group]) -> Option<GroupName> {
        let role = match act {
            Act::Trash => return None,
            Act::Snooze(_) => return Some(self.snoozed_folder(from, groups)),
            Act::Junk => FolderRole::Junk,
            Act::MoveToInbox => FolderRole::Inbox,
            _ => FolderRole::Archive,
        };
        Some(self.mirror.role_folder_name(role, &from.name, groups))
    }

    pub(super) fn snoozed_folder(&self, of: &Group, groups: &[Group]) -> GroupName {
        let name = self.mirror.name_beside(SNOOZED, &of.name, groups);
        // Where a server has no other folder yet, its way of naming them was unknown.
        let is_made = |it: &&Group| {
            let own = it.name.name.strip_prefix("INBOX.").unwrap_or(&it.name.name);
            it.name.server == name.server && own.eq_ignore_ascii_case(&name.name)
        };
        groups.iter().find(is_made).map_or_else(|| name.clone(), |it| it.name.clone())
    }

    /// Whether the articles of `from` have no need to go `to` that folder.
    fn is_done_with(
        &self,
        act: &Act,
        from: &Group,
        to: Option<&GroupName>,
        groups: &[Group],
    ) -> bool {
        let Some(to) = to else { return from.is_trash() };
        if *act != Act::Archive || from.name == *to {
            return from.name == *to;
        }
        // Archiving takes off the label of the inbox, and none that the user has given.
        let is_label = groups.iter().any(|it| it.name == *to && is_all_mail(it))
            && !is_inbox(from)
            && !from.is_discarded()
            && from.name != self.snoozed_folder(from, groups);
        is_label || from.place() == Some(FolderRole::Archive)
    }
}
