//! What a folder is for: as the settings say, else as its server says, else by its usual name.

use std::collections::HashSet;

use topi_backends::Capability;
use topi_model::GroupName;
use topi_query::FolderRole;

use crate::{Group, Mirror, Result, Task};

// In each list the likelier names come first.
const SENT: [&str; 12] = [
    "sent",
    "sent items",
    "sent mail",
    "sent-mail",
    "sent messages",
    "gesendet",
    "gesendete elemente",
    "gesendete objekte",
    "envoyés",
    "éléments envoyés",
    "enviados",
    "posta inviata",
];
const DRAFTS: [&str; 6] = ["drafts", "draft", "entwürfe", "brouillons", "borradores", "bozze"];
const ARCHIVE: [&str; 3] = ["archive", "archives", "archiv"];
pub(crate) const TRASH: &str = "trash";
const JUNK: &str = "junk";
pub(crate) const SHARE: &str = "share";
/// The role of the folder that shows every message, as Gmail's All Mail does.
const ALL_MAIL: &str = "all";
const USUAL_NAMES: [(&str, &[&str]); 5] = [
    (TRASH, &["trash", "deleted items", "deleted messages", "bin", "papierkorb", "corbeille"]),
    (JUNK, &["junk", "spam", "junk email", "junk e-mail", "bulk mail", "bulk"]),
    ("sent", &SENT),
    ("drafts", &DRAFTS),
    ("archive", &ARCHIVE),
];

/// Servers that keep an account's folders under one of these.
const NAMESPACES: [&str; 5] = ["", "inbox.", "inbox/", "[gmail]/", "[google mail]/"];

/// Gives the folders that the settings name their roles, and takes those from any other.
pub(crate) fn give_as_named(folders: &mut [(String, &str)], named: &[(FolderRole, String)]) {
    for (role, wanted) in named {
        for (name, own) in folders.iter_mut() {
            if name == wanted {
                *own = role.name();
            } else if *own == role.name() {
                *own = "";
            }
        }
    }
}

/// Gives each account's folders the roles that neither the server nor the settings have given.
/// Deleting from a trash is final, so only one that stands beside an inbox or at the top counts.
pub(crate) fn give_by_name(folders: &mut [(String, &str)], named: &[(FolderRole, String)]) {
    let lower = Vec::from_iter(folders.iter().map(|(name, _)| name.to_lowercase()));
    let accounts: HashSet<&str> =
        lower.iter().filter_map(|name| account_of_inbox(name)).chain([""]).collect();
    for (role, usual_names) in USUAL_NAMES {
        if folders.iter().any(|(_, own)| *own == role)
            || named.iter().any(|(own, _)| own.name() == role)
        {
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

/// The folders of the account that `folder` belongs to, and what their names start with.
fn folders_around<'a>(folder: &GroupName, groups: &'a [Group]) -> (&'a str, Vec<&'a Group>) {
    let mut folders = Vec::from_iter(groups.iter().filter(|it| it.name.server == folder.server));
    let accounts = Vec::from_iter(folders.iter().filter_map(|it| account_of_inbox(&it.name.name)));
    let around = |name: &str| {
        let holding = accounts.iter().copied().filter(|it| name.starts_with(it));
        holding.max_by_key(|it| it.len()).unwrap_or("")
    };
    let account = around(&folder.name);
    folders.retain(|it| around(&it.name.name) == account);
    (account, folders)
}

/// The Trash of the account that `folder` belongs to. Another account's is never taken.
pub(crate) fn trash_of<'a>(folder: &GroupName, groups: &'a [Group]) -> Option<&'a Group> {
    folders_around(folder, groups).1.into_iter().find(|group| group.is_trash())
}

/// On Gmail, and in a copy of it, a label called Archive is not where archived mail is.
fn archive_among<'a>(account: &str, folders: &[&'a Group]) -> Option<&'a Group> {
    let is_gmails = |group: &Group| {
        let name = group.name.name[account.len()..].to_lowercase();
        let inner = ["[gmail]", "[google mail]"].iter().find_map(|it| name.strip_prefix(it));
        inner.is_some_and(|it| group.role == ALL_MAIL || it.ends_with("all mail"))
    };
    let with_role = |role: &str| folders.iter().find(|group| group.role == role);
    let gmails =
        folders.iter().find(|it| is_gmails(it) || (it.role == ALL_MAIL && it.has_labels()));
    gmails.or_else(|| with_role("archive")).or_else(|| with_role(ALL_MAIL)).copied()
}

/// The inbox of the account that `folder` belongs to.
pub(crate) fn inbox_of<'a>(folder: &GroupName, groups: &'a [Group]) -> Option<&'a Group> {
    let account = Some(account_around(folder, groups));
    groups
        .iter()
        .find(|it| it.name.server == folder.server && account_of_inbox(&it.name.name) == account)
}

impl Mirror {
    /// The name that `folders.*` gives this role on a server.
    pub fn named_folder(&self, role: FolderRole, server: &str) -> Option<GroupName> {
        let mut named = self.policy.named_folders(server).into_iter();
        named.find(|(own, _)| *own == role).map(|(_, name)| GroupName::new(server, name))
    }

    /// The Inbox, Sent, Drafts, Archive, Trash or Junk, among `groups`, of the account that the
    /// group `of` belongs to. This never waits.
    pub fn role_folder<'a>(
        &self,
        role: FolderRole,
        of: &GroupName,
        groups: &'a [Group],
    ) -> Option<&'a Group> {
        if let Some(name) = self.named_folder(role, &of.server) {
            return groups.iter().find(|group| group.name == name);
        }
        let (account, folders) = folders_around(of, groups);
        match role {
            FolderRole::Inbox => inbox_of(of, groups),
            FolderRole::Archive => archive_among(account, &folders),
            _ => folders.into_iter().find(|group| group.role == role.name()),
        }
    }

    /// The name of [`Self::role_folder`], or the name to make it under. This never waits.
    pub fn role_folder_name(
        &self,
        role: FolderRole,
        of: &GroupName,
        groups: &[Group],
    ) -> GroupName {
        let found = self.role_folder(role, of, groups).map(|group| group.name.clone());
        found.or_else(|| self.named_folder(role, &of.server)).unwrap_or_else(|| match role {
            FolderRole::Inbox | FolderRole::Anywhere => {
                GroupName::new(&of.server, format!("{}INBOX", account_around(of, groups)))
            }
            FolderRole::Sent => self.name_beside("Sent", of, groups),
            FolderRole::Drafts => self.name_beside("Drafts", of, groups),
            FolderRole::Archive => self.name_beside("Archive", of, groups),
            FolderRole::Trash => self.name_beside("Trash", of, groups),
            FolderRole::Junk => self.name_beside("Junk", of, groups),
        })
    }

    /// The whole name of a folder called `name` in the account that `of` belongs to. Some servers
    /// allow folders only under the inbox. This never waits.
    pub fn name_beside(&self, name: &str, of: &GroupName, groups: &[Group]) -> GroupName {
        let (account, folders) = folders_around(of, groups);
        let names = folders.iter().map(|group| &group.name.name[account.len()..]);
        let others = Vec::from_iter(names.filter(|it| !it.eq_ignore_ascii_case("inbox")));
        let holds_all = |namespace: &&str| {
            !others.is_empty() && others.iter().all(|it| it.starts_with(namespace))
        };
        let namespace = ["INBOX.", "INBOX/"].into_iter().find(holds_all).unwrap_or("");
        GroupName::new(&of.server, format!("{account}{namespace}{name}"))
    }

    /// [`Self::role_folder`], which is made if its server has none. Only then is the server asked.
    pub fn ensure_role_folder(
        &self,
        role: FolderRole,
        of: &GroupName,
        task: &Task,
    ) -> Result<Group> {
        if let Some(group) = self.role_folder(role, of, &self.groups()?) {
            return Ok(group.clone());
        }
        self.discover_unless_unmade(&*self.servers.named(&of.server)?, task)?;
        self.ensure_group(&self.role_folder_name(role, of, &self.groups()?), task)
    }
}

impl Group {
    /// An account's Trash, or topi's own.
    pub fn is_trash(&self) -> bool {
        self.role == TRASH
    }

    pub fn is_junk(&self) -> bool {
        self.role == JUNK
    }

    /// Whether the group holds the records that the user's machines exchange. Such a group always
    /// counts as killed, which keeps it out of lists, searches and the index.
    pub fn is_share_group(&self) -> bool {
        self.role == SHARE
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
        give_by_name(&mut folders, &[]);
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
    fn the_settings_overrule_the_server_and_the_usual_names() {
        let folders = [("Out", "sent"), ("Mine", ""), ("Archive", ""), ("Entwürfe", "")];
        let mut folders = Vec::from_iter(folders.map(|(name, role)| (name.to_owned(), role)));
        let named = [(FolderRole::Sent, "Mine".into()), (FolderRole::Archive, "Unmade".into())];
        give_as_named(&mut folders, &named);
        give_by_name(&mut folders, &named);
        assert_eq!(Vec::from_iter(folders.iter().map(|it| it.1)), ["", "sent", "", "drafts"]);
    }

    #[test]
    fn the_server_has_the_last_word() {
        let folders = [("Trash", ""), ("Old", "trash"), ("Junk", "archive")];
        assert_eq!(with_roles(&folders), ["Old=trash", "Junk=archive"]);
    }
}
