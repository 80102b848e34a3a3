//! The user's accounts.

use serde::Serialize;
use topi_core::services::identities;
use topi_model::GroupName;
use topi_model::text::safe_line;
use topi_query::FolderRole;

use crate::{Outcome, Reader, Result};

/// A server with the addresses that its mail is answered from, and its special folders.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Account {
    /// Its name in the configuration, with which the names of its groups start.
    pub server: String,
    /// The name that its mail is sent under. It may be empty.
    pub name: String,
    /// `None` if it cannot be told, in which case [`Reader::reply`] refuses to answer there.
    pub address: Option<String>,
    /// Further addresses at which mail reaches it.
    pub other_addresses: Vec<String>,
    /// Where its mail goes.
    pub folders: Folders,
}

/// An account's special folders, each as a source. One that has yet to be made is `None`.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Folders {
    /// Where new mail arrives.
    pub inbox: Option<String>,
    /// Where copies of sent mail are kept.
    pub sent: Option<String>,
    /// Where unfinished messages are kept.
    pub drafts: Option<String>,
    /// Where [`Action::Archive`](crate::Action::Archive) puts mail.
    pub archive: Option<String>,
    /// Where [`Action::Junk`](crate::Action::Junk) puts mail.
    pub junk: Option<String>,
    /// The account's own Trash. Without one, deleted mail may be in topi's: see [`Reader::trash`].
    pub trash: Option<String>,
}

impl Reader {
    /// The accounts, in the order of the configuration. News and feeds are among them only if
    /// they have an address or a way to send.
    ///
    /// An answer comes from the account that its article is in:
    ///
    /// ```
    /// use std::fs;
    /// use topi_reader::{Reader, ReplyOptions};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let home = scratch.path();
    /// let config = "
    ///     [server.home]
    ///     type = 'maildir'
    ///     path = 'home'
    ///     address = 'ann@home.example.org'
    ///     [server.work]
    ///     type = 'maildir'
    ///     path = 'work'
    ///     address = 'lee@work.example.org'
    ///     folders.archive = 'Old'";
    /// fs::write(home.join("config.toml"), config)?;
    /// for folder in ["home/INBOX/cur", "work/INBOX/cur", "work/Old/cur"] {
    ///     fs::create_dir_all(home.join(folder))?;
    /// }
    /// fs::write(home.join("work/INBOX/cur/1:2,"), "From: bo@example.org\nSubject: Plan\n\nFriday?")?;
    /// let reader = Reader::open_in(home)?;
    ///
    /// let accounts = reader.accounts()?.value;
    /// assert_eq!(accounts[0].address.as_deref(), Some("ann@home.example.org"));
    /// assert_eq!(accounts[0].folders.archive, None);
    /// assert_eq!(accounts[1].folders.archive.as_deref(), Some("work:Old"));
    ///
    /// let inbox = accounts[1].folders.inbox.as_ref().unwrap();
    /// let draft = reader.draft_reply(inbox, Some(1), "Gladly.", &ReplyOptions::default())?.value;
    /// assert!(draft.contains("From: lee@work.example.org") && draft.contains("> Friday?"));
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn accounts(&self) -> Result<Outcome<Vec<Account>>> {
        self.run(|task| {
            let mirror = &self.client.mirror;
            mirror.discover(task)?;
            let groups = mirror.groups()?;
            let printable = |text: &String| safe_line(text).into_owned();
            let describe = |account: &identities::Account| {
                let inbox = GroupName::new(&account.server, "INBOX");
                let folder =
                    |role| Some(mirror.role_folder(role, &inbox, &groups)?.name.to_string());
                Account {
                    server: account.server.clone(),
                    name: printable(&account.name),
                    address: Some(printable(&account.address)).filter(|it| !it.is_empty()),
                    other_addresses: account.other_addresses.iter().map(printable).collect(),
                    folders: Folders {
                        inbox: folder(FolderRole::Inbox),
                        sent: folder(FolderRole::Sent),
                        drafts: folder(FolderRole::Drafts),
                        archive: folder(FolderRole::Archive),
                        junk: folder(FolderRole::Junk),
                        trash: folder(FolderRole::Trash),
                    },
                }
            };
            Ok(self.client.identities.accounts().iter().map(describe).collect())
        })
    }
}
