//! The table of server types, and what a type says of itself.

use crate::Setup;
use crate::settings::{Keys, SettingError, Table};

/// Every type that a configuration may name. Messages list them in this order.
pub const TYPES: &[&ServerType] = &[
    &crate::maildir::TYPE,
    &crate::numbered::types::ML,
    &crate::numbered::types::MH,
    &crate::mbox::types::MBOX,
    &crate::filed::TYPE,
    &crate::mbox::types::BABYL,
    &crate::numbered::types::SPOOL,
    &crate::numbered::types::DIR,
    &crate::anything::TYPE,
    &crate::documents::TYPE,
    &crate::collected::types::FEED,
    &crate::collected::types::PUBLIC_INBOX,
    &crate::collected::forum::types::DISCOURSE,
    &crate::collected::forum::types::HACKER_NEWS,
    &crate::diary::TYPE,
    &crate::collected::types::SOUP,
    &crate::eml::TYPE,
    &crate::empty::TYPE,
    &crate::imap::TYPE,
    &crate::jmap::TYPE,
    &crate::nntp::TYPE,
];

/// What holds for every server of a type, and is known before one is opened. What a server can
/// be told to do is a trait that its [`crate::Backend`] or [`crate::Remote`] hands out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Capability {
    /// Keeps any mail in folders on this machine, so fetched mail may go there unasked.
    MailStore,
    /// Has a plain file for each message, which an outside indexer can name as a hit.
    FilePerMessage,
    /// Has folders in the Maildir format.
    Maildirs,
    /// Fetches its articles and keeps them in topi's data folder.
    Collected,
    /// Has newsgroups, which belong in a `.newsrc` and are answered by follow-up.
    Newsgroups,
    /// Hands out a [`crate::NewsServer`]: its groups are public, and too many to follow them all.
    News,
    /// Can be named as a post method.
    Posting,
    /// Takes posts through the program `inews`.
    Inews,
    /// Hands out a [`crate::Search`].
    Search,
    /// Its search finds whole words, where others find any piece of text.
    WordSearch,
    /// Hands out a [`crate::Submission`], and so needs no other way to send mail.
    Submission,
    /// May filter incoming mail with a Sieve script.
    Sieve,
    /// Holds only messages that have not been sent.
    Unsent,
}

impl Capability {
    /// The types that have this capability, for a message: "maildir, ml and mh".
    pub fn type_names(self) -> String {
        names_where(|server_type| server_type.has(self))
    }
}

type Configure = fn(&Table) -> Result<Setup, SettingError>;

/// One value of the setting `type`.
pub struct ServerType {
    /// For showing and for writing configuration. Code that decides asks [`Self::has`] instead.
    pub name: &'static str,
    gnus_method: Option<&'static str>,
    capabilities: &'static [Capability],
    settings: &'static [Keys],
    pub(crate) configure: Configure,
}

impl ServerType {
    /// `settings` has a [`crate::settings::keys`] for each struct that `configure` reads.
    pub(crate) const fn new(
        name: &'static str,
        settings: &'static [Keys],
        configure: Configure,
    ) -> Self {
        Self { name, gnus_method: None, capabilities: &[], settings, configure }
    }

    /// The type of a server that topi makes for itself, and which is not in [`TYPES`].
    pub const fn built_in(name: &'static str) -> Self {
        Self::new(name, &[], |table| Err(table.error("has a type that is topi's own")))
    }

    pub const fn with(self, capabilities: &'static [Capability]) -> Self {
        Self { capabilities, ..self }
    }

    /// For a type whose name in Gnus is not its own with `nn` in front.
    pub(crate) const fn known_to_gnus_as(self, method: &'static str) -> Self {
        Self { gnus_method: Some(method), ..self }
    }

    /// The type that a configuration calls `name`, in any letter case.
    pub fn named(name: &str) -> Option<&'static Self> {
        TYPES.iter().copied().find(|server_type| server_type.name.eq_ignore_ascii_case(name))
    }

    pub fn has(&self, capability: Capability) -> bool {
        self.capabilities.contains(&capability)
    }

    /// The name of Gnus' back end, with which the names of its score files begin.
    pub fn gnus_method(&self) -> String {
        self.gnus_method.map_or_else(|| format!("nn{}", self.name), String::from)
    }

    /// The names of this type's own settings.
    pub fn setting_names(&self) -> impl Iterator<Item = &'static str> {
        self.settings.iter().flat_map(|keys| keys()).copied()
    }
}

/// The names of the types that pass `test`, as a list in a sentence.
pub(crate) fn names_where(test: impl Fn(&ServerType) -> bool) -> String {
    let names: Vec<&str> = TYPES.iter().filter(|it| test(it)).map(|it| it.name).collect();
    match names.split_last() {
        Some((last, others)) if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}
