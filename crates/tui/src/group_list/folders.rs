//! The groups as a mail program lists them: by account, with the usual folders first.

use topi_core::Group;
use topi_model::{GroupId, Mark};
use topi_query::FolderRole;

use super::GroupList;
use crate::app::App;

/// Each role in its order, with the name that its folder goes by.
const ROLES: [(FolderRole, &str); 6] = [
    (FolderRole::Inbox, "Inbox"),
    (FolderRole::Drafts, "Drafts"),
    (FolderRole::Sent, "Sent"),
    (FolderRole::Archive, "Archive"),
    (FolderRole::Junk, "Junk"),
    (FolderRole::Trash, "Trash"),
];

pub enum Entry<'a> {
    Blank,
    Heading(&'a str),
    Folder { group: &'a Group, label: &'a str, depth: usize },
}

impl Entry<'_> {
    pub fn group_id(&self) -> Option<GroupId> {
        if let Self::Folder { group, .. } = self { Some(group.id) } else { None }
    }
}

/// One server's folders: the first of each role, then the others by name, each under its parent.
fn of_server(mut groups: Vec<&Group>) -> Vec<Entry<'_>> {
    groups.sort_by_cached_key(|group| group.name.name.to_lowercase());
    let mut places = Vec::from_iter(groups.iter().map(|&group| (group, group.place())));
    let mut entries = Vec::new();
    for (role, label) in ROLES {
        if let Some(index) = places.iter().position(|(_, place)| *place == Some(role)) {
            entries.push(Entry::Folder { group: places.remove(index).0, label, depth: 1 });
        }
    }
    let mut parents: Vec<&str> = Vec::new();
    for (group, _) in places {
        let name = group.name.name.as_str();
        let under = |parent: &str| name.strip_prefix(parent)?.strip_prefix(['/', '.']);
        while parents.last().is_some_and(|parent| under(parent).is_none()) {
            parents.pop();
        }
        let label = parents.last().and_then(|parent| under(parent)).unwrap_or(name);
        parents.push(name);
        entries.push(Entry::Folder { group, label, depth: parents.len() });
    }
    entries
}

/// The unified inbox, the accounts in the order of the settings, and then all else.
pub fn entries(app: &App) -> Vec<Entry<'_>> {
    let inbox = app.unified_inbox();
    let mut entries =
        Vec::from_iter(inbox.map(|group| Entry::Folder { group, label: "Inbox", depth: 0 }));
    let configured = Vec::from_iter(app.client.config.servers.iter().map(|it| it.name.as_str()));
    let is_listed = |group: &&Group| {
        let is_wanted = configured.contains(&group.name.server.as_str())
            || group.view.is_some()
            || !(group.marks.present.is_empty() || group.server.on_request);
        is_wanted && group.level.is_subscribed() && inbox.is_none_or(|inbox| inbox.id != group.id)
    };
    let mut groups = Vec::from_iter(app.groups.all().iter().filter(is_listed));
    groups.sort_by_key(|group| {
        let server = group.name.server.as_str();
        (configured.iter().position(|&it| it == server).unwrap_or(usize::MAX), server)
    });
    for of_one in groups.chunk_by(|a, b| a.name.server == b.name.server) {
        if !entries.is_empty() {
            entries.push(Entry::Blank);
        }
        entries.push(Entry::Heading(&of_one[0].name.server));
        entries.extend(of_server(of_one.to_vec()));
    }
    entries
}

impl App {
    /// Whether the summary on the screen is of this group, or was opened from its summary.
    pub fn is_open_folder(&self, id: GroupId) -> bool {
        self.visits.iter().rev().find_map(|visit| visit.group_id()) == Some(id)
    }
}

impl GroupList {
    /// How many of a group's messages have not been read, starred ones too, and how many it has.
    /// A combined group is counted from its parts, so that it follows each mark at once.
    pub fn mail_counts(&self, group: &Group) -> (u64, u64) {
        if let Some(view) = group.view.as_ref().filter(|view| view.is_combined()) {
            let parts = view.scope.iter().filter_map(|&id| self.get(id));
            let counts = parts.map(|part| self.mail_counts(part));
            return counts.fold((0, 0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
        }
        let present = &group.marks.present;
        (present.difference_len(group.marks.get(Mark::Read)), self.present_in(group.id))
    }
}
