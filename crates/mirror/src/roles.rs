//! What a folder is for, where its server does not say: told by its usual name.

use std::collections::HashSet;

use topi_backends::Capability;
use topi_model::GroupName;
use topi_query::FolderRole;

use crate::Group;

const SENT: [&str; 6] =
    ["sent", "sent items", "sent mail", "sent-mail", "sent messages", "gesendet"];

const DRAFTS: [&str; 3] = ["drafts", "draft", "entwürfe"];
const ARCHIVE: [&str; 3] = ["archive", "archives", "archiv"];
pub(crate) const TRASH: &str = "trash";
const JUNK: &str = "junk";
/// The likelier names come first.
const USUAL_NAMES: [(&str, &[&str]); 2] = [
    (TRASH, &["trash", "deleted items", "deleted messages", "bin", "papierkorb", "corbeille"]),
    (JUNK, &["junk", "spam", "junk email", "junk e-mail", "bulk mail", "bulk"]),
];

/// Servers that keep an account's folders under one of these.
const NAMESPACES: [&str; 5] = ["", "inbox.", "inbox/", "[gmail]/", "[google mail]/"];

/// Gives each account's Trash and Junk their role, unless the server has given it to a folder.
/// Deleting from a trash is final, so only one that stands beside an inbox or at the top counts.
pub(crate) fn give_by_name(folders: &mut [(String, &str)]) {
    let lower = Vec::from_iter(folders.iter().map(|(name, _)| name.to_lowercase()));
    let accounts: HashSet<&str> =
        lower.iter().filter_map(|name| account_of_inbox(name)).chain([""]).collect();
    for (role, usual_names) in USUAL_NAMES {
        if folders.iter().any(|(_, own)| *own == role) {
            continue;
        }
        for account in &accounts {
            let is_called = |index: usize, usual: &str| {
                let between =
                    lower[index].strip_prefix(account).and_then(|it| it.strip_suffix(usual));
                folders[index].1.is_empty() && between.is_some_and(|it| NAMESPACES.contains(&it))
            };
            let found = usual_names
                .iter()
                .find_map(|usual| (0..folders.len()).find(|&index| is_called(index, usual)));
            if let Some(index) = found {
                folders[index].1 = role;
            }
        }
    }
}

/// What stands before `INBOX` in the name of an inbox: empty, or the `work/` of `work/Inbox`.
fn account_of_inbox(folder: &str) -> Option<&str> {
    let (account, last) = folder.split_at(folder.rfind('/').map_or(0, |at| at + 1));
    last.eq_ignore_ascii_case("inbox").then_some(account)
}

/// The account on its server that a folder belongs to. A tree of Maildirs may hold several.
fn account_around<'a>(folder: &GroupName, groups: &'a [Group]) -> &'a str {
    let of_server = groups.iter().filter(|group| group.name.server == folder.server);
    let accounts = of_server.filter_map(|group| account_of_inbox(&group.name.name));
    accounts.filter(|it| folder.name.starts_with(it)).max_by_key(|it| it.len()).unwrap_or("")
}

/// The Trash of the account that `folder` belongs to. Another account's is never taken.
pub(crate) fn trash_of<'a>(folder: &GroupName, groups: &'a [Group]) -> Option<&'a Group> {
    let account = account_around(folder, groups);
    groups.iter().find(|group| {
        group.is_trash()
            && group.name.server == folder.server
            && account_around(&group.name, groups) == account
    })
}

/// The inbox of the account that `folder` belongs to.
pub(crate) fn inbox_of<'a>(folder: &GroupName, groups: &'a [Group]) -> Option<&'a Group> {
    let account = Some(account_around(folder, groups));
    groups
        .iter()
        .find(|it| it.name.server == folder.server && account_of_inbox(&it.name.name) == account)
}

impl Group {
    /// An account's Trash, or topi's own.
    pub fn is_trash(&self) -> bool {
        self.role == TRASH
    }

    pub fn is_junk(&self) -> bool {
        self.role == JUNK
    }

    /// Trash and Junk count in searches, totals and notifications only when they are asked for.
    pub fn is_discarded(&self) -> bool {
        self.is_trash() || self.is_junk()
    }

    /// By the server's role, or else by its usual name. `sent.2024-03` counts as `sent`.
    pub fn place(&self) -> Option<FolderRole> {
        let name = self.name.name.to_lowercase();
        let last = name.rsplit(['/', '.']).next().unwrap_or_default();
        let is_under = |usual: &[&str]| name.split(['/', '.']).any(|it| usual.contains(&it));
        match self.role.as_str() {
            _ if self.is_trash() => Some(FolderRole::Trash),
            _ if self.is_junk() => Some(FolderRole::Junk),
            "sent" => Some(FolderRole::Sent),
            "drafts" => Some(FolderRole::Drafts),
            "archive" => Some(FolderRole::Archive),
            _ if self.is_news() => None,
            _ if DRAFTS.contains(&last) => Some(FolderRole::Drafts),
            _ if is_under(&SENT) => Some(FolderRole::Sent),
            _ if is_under(&ARCHIVE) => Some(FolderRole::Archive),
            _ => (last == "inbox").then_some(FolderRole::Inbox),
        }
    }

    /// Drafts, on any server, and what waits to be sent.
    pub fn is_unsent(&self) -> bool {
        self.has(Capability::Unsent) || self.place() == Some(FolderRole::Drafts)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn with_roles(folders: &[(&str, &'static str)]) -> Vec<String> {
        let mut folders = Vec::from_iter(folders.iter().map(|&(name, role)| (name.into(), role)));
        give_by_name(&mut folders);
        folders.retain(|(_, role)| !role.is_empty());
        folders.iter().map(|(name, role)| format!("{name}={role}")).collect()
    }

    #[test]
    fn each_account_gets_one_trash_by_its_likeliest_name() {
        let names =
            ["INBOX", "Bin", "INBOX.Trash", "Spam", "Art/Trash", "w/Inbox", "w/[Gmail]/Bin"];
        assert_eq!(
            with_roles(&names.map(|name| (name, ""))),
            ["INBOX.Trash=trash", "Spam=junk", "w/[Gmail]/Bin=trash"]
        );
    }

    #[test]
    fn the_server_has_the_last_word() {
        let folders = [("Trash", ""), ("Old", "trash"), ("Junk", "archive")];
        assert_eq!(with_roles(&folders), ["Old=trash", "Junk=archive"]);
    }
}
