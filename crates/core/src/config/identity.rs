//! `[identity]`, and the settings that make a server an account.

use std::path::PathBuf;
use std::sync::Arc;

use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_compose::addresses::is_whole;
use topi_query::FolderRole;

use super::compose::SendSettings;

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Identity {
    /// This is your name in From.
    pub name: String,
    /// This is your mail address.
    pub address: String,
    /// These are your further addresses. A reply comes from the one that was written to, and the
    /// summary shows the recipient of mail from any of them.
    pub other_addresses: Vec<String>,
    /// This is the value of the Organization header.
    pub organization: String,
    /// This is the signature under your messages.
    pub signature: Option<String>,
    /// This is the file that holds your signature.
    /// Default: `~/.signature`, if it exists.
    pub signature_file: Option<PathBuf>,
}

impl Identity {
    pub fn addresses(&self) -> Vec<String> {
        let all = self.other_addresses.iter().chain([&self.address]);
        all.filter(|address| !address.is_empty()).cloned().collect()
    }
}

/// `folders.*`: the names of an account's folders on its server.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct NamedFolders {
    /// This is the folder for copies of sent mail.
    sent: Option<String>,
    /// This is the folder for postponed drafts.
    drafts: Option<String>,
    /// This is the folder for deleted mail. It cannot be the inbox, or have another role.
    trash: Option<String>,
    /// This is the folder for junk. It cannot be the inbox, or have another role.
    junk: Option<String>,
    /// This is the folder for archived mail.
    archive: Option<String>,
}

impl NamedFolders {
    pub fn by_role(&self) -> Vec<(FolderRole, String)> {
        let all = [
            (FolderRole::Sent, &self.sent),
            (FolderRole::Drafts, &self.drafts),
            (FolderRole::Archive, &self.archive),
            (FolderRole::Junk, &self.junk),
            (FolderRole::Trash, &self.trash),
        ];
        all.into_iter().filter_map(|(role, name)| Some((role, name.clone()?))).collect()
    }

    /// What is wrong with the names, if anything. Deleting from a trash is final, so no folder
    /// that is meant to keep mail may be one.
    pub(super) fn problem(&self) -> Option<String> {
        let named = self.by_role();
        for (index, (role, name)) in named.iter().enumerate() {
            let key = role.name();
            if name.trim().is_empty() {
                return Some(format!("has an empty folders.{key}"));
            }
            if *role == FolderRole::Trash || *role == FolderRole::Junk {
                if name.eq_ignore_ascii_case("inbox") {
                    return Some(format!("cannot have its inbox for folders.{key}"));
                }
                if let Some((other, _)) = named[..index].iter().find(|(_, own)| own == name) {
                    let other = other.name();
                    return Some(format!(
                        "has \"{name}\" for both folders.{other} and folders.{key}"
                    ));
                }
            }
        }
        None
    }
}

/// What a server is to its user, as far as its type tells.
#[derive(Clone, Copy, PartialEq)]
pub enum StoreKind {
    /// Someone's mail on a server across a network.
    Mailbox,
    /// Often a copy of such a mailbox.
    Maildirs,
    /// Any other store of mail on this machine.
    Files,
    /// News, feeds and documents.
    Public,
}

/// What `[server.NAME]` says of its account.
#[derive(Clone)]
pub struct AccountConfig {
    pub server: String,
    pub kind: StoreKind,
    /// The name that topi logs in with.
    pub user: Option<String>,
    pub name: Option<String>,
    pub address: Option<String>,
    pub other_addresses: Vec<String>,
    /// The names under which the account's server reports on senders. Empty if they are to be guessed.
    pub authserv_ids: Vec<String>,
    pub folders: NamedFolders,
    pub send: Option<Arc<SendSettings>>,
}

/// A setting that is one bare mail address.
pub(super) struct Address(pub String);

impl<'de> Deserialize<'de> for Address {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        if !is_whole(&text) {
            let problem = format!("\"{text}\" is not an address such as ann@example.org");
            return Err(D::Error::custom(problem));
        }
        Ok(Self(text))
    }
}
