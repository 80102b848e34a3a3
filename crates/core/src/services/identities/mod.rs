//! Who the user is, in each account.

mod account;
mod folders;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use parking_lot::RwLock;
use topi_compose::addresses::{self, is_among, is_whole, own_in, reaches};
use topi_mirror::{Error, ErrorKind};
use topi_model::mail::{Head, Mailbox};
use topi_query::FolderRole;

pub use self::account::{Account, Standing};
use crate::config::Config;
use crate::config::compose::{PostingStyle, StyleValue};
use crate::config::identity::{AccountConfig, Identity, StoreKind};

/// Nothing can be written as this server's account until the user has given its address.
#[derive(Clone, Debug, thiserror::Error)]
#[error(
    "your address at {server} is not known; set address under [server.{server}], or run topi init --send"
)]
pub struct UnknownAddress {
    pub server: String,
    /// What it may well be, or empty.
    pub guess: String,
}

impl From<UnknownAddress> for Error {
    fn from(error: UnknownAddress) -> Self {
        Self::new(ErrorKind::Configuration, error)
    }
}

/// Knows the user's accounts and addresses. Nothing here waits.
pub struct Identities {
    pub(crate) settings: Arc<Identity>,
    posting_styles: Arc<Vec<PostingStyle>>,
    shared_login: Option<String>,
    servers: RwLock<Vec<AccountConfig>>,
    accounts: RwLock<Arc<[Account]>>,
}

impl Identities {
    pub(crate) fn new(config: &Config) -> Self {
        let shared_login = config.send.accounts.get("").and_then(|it| it.login.clone());
        let accounts =
            account::accounts(&config.accounts, &config.identity, shared_login.as_deref());
        Self {
            settings: config.identity.clone(),
            posting_styles: config.posting_style.clone(),
            shared_login,
            servers: RwLock::new(config.accounts.clone()),
            accounts: RwLock::new(accounts.into()),
        }
    }

    /// Gives a server its address for the rest of this run.
    pub fn set_address(&self, server: &str, address: &str) {
        let mut servers = self.servers.write();
        if let Some(own) = servers.iter_mut().find(|it| it.server == server) {
            own.address = Some(address.into());
        }
        let accounts = account::accounts(&servers, &self.settings, self.shared_login.as_deref());
        *self.accounts.write() = accounts.into();
    }

    /// In the order of the configuration. News and feeds are accounts only if they have an address.
    pub fn accounts(&self) -> Arc<[Account]> {
        self.accounts.read().clone()
    }

    /// The account that the groups and articles of this server belong to.
    pub fn account_of(&self, server: &str) -> Option<Account> {
        self.accounts().iter().find(|it| it.server == server).cloned()
    }

    /// The accounts that `address` reaches, the likeliest first. Among equals that is `preferred`.
    pub fn accounts_with(&self, address: &str, preferred: Option<&str>) -> Vec<Account> {
        let mut found = self.accounts().to_vec();
        found.retain(|it| reaches(address, &it.addresses()));
        found.sort_by_key(|it| {
            let is_exact = is_among(address, &it.addresses());
            (!it.has_own_address(), !is_exact, preferred != Some(&it.server))
        });
        found
    }

    /// The account that sends a message from `sender`. An address that is no account's stays with
    /// the account in which the message was begun.
    pub fn account_for(&self, sender: &str, begun_in: Option<&str>) -> Option<Account> {
        let own = self.accounts_with(sender, begun_in).into_iter().next();
        own.or_else(|| self.account_of(begun_in?))
    }

    pub(crate) fn named_folders(&self, server: &str) -> Vec<(FolderRole, String)> {
        let servers = self.servers.read();
        let own = servers.iter().find(|it| it.server == server);
        own.map(|it| it.folders.by_role()).unwrap_or_default()
    }

    pub(crate) fn authserv_ids(&self, server: &str) -> Vec<String> {
        let servers = self.servers.read();
        let own = servers.iter().find(|it| it.server == server);
        own.map(|it| it.authserv_ids.clone()).unwrap_or_default()
    }

    /// The addresses that `[identity]` and the posting styles name.
    pub(crate) fn shared_addresses(&self) -> Vec<String> {
        let styled = self.posting_styles.iter().filter_map(|style| match &style.address {
            Some(StyleValue::Text(address)) => Some(address.clone()),
            _ => None,
        });
        self.settings.addresses().into_iter().chain(styled).collect()
    }

    /// The addresses of the identity, the posting styles and the accounts, each once.
    pub fn own_addresses(&self) -> Vec<String> {
        let mut own = self.shared_addresses();
        for address in self.accounts().iter().flat_map(Account::addresses) {
            if !is_among(&address, &own) {
                own.push(address);
            }
        }
        own
    }

    /// Whether mail to this address reaches the user, also if it has a `+tag`.
    pub fn is_own(&self, address: &str) -> bool {
        reaches(address, &self.own_addresses())
    }

    fn mailbox(&self, address: String, server: Option<&str>) -> Mailbox {
        let account = self.accounts_with(&address, server).into_iter().next();
        Mailbox { name: account.map_or_else(|| self.settings.name.clone(), |it| it.name), address }
    }

    /// Every address with its name, for the user to choose from.
    pub fn senders(&self) -> Vec<Mailbox> {
        let main = Vec::from_iter(self.accounts().iter().map(|it| it.address.clone()));
        let all = main.into_iter().chain(self.own_addresses()).filter(|it| is_whole(it));
        addresses::distinct(all.map(|address| self.mailbox(address, None)))
    }

    /// The address for mail that is begun in no account: that of `[identity]`, else the first.
    fn usual_address(&self) -> String {
        let accounts = self.accounts();
        let of_mail = accounts.iter().filter(|it| it.kind != StoreKind::Public);
        let mut all = [&self.settings.address].into_iter().chain(of_mail.map(|it| &it.address));
        all.find(|address| !address.is_empty()).cloned().unwrap_or_default()
    }

    /// Who writes from a group of `server`, perhaps `about` a message there. That message chooses
    /// only among the addresses of its own account, unless its server has none.
    pub fn sender(
        &self,
        server: Option<&str>,
        about: Option<&Head>,
    ) -> Result<Mailbox, UnknownAddress> {
        let reached = |own: &[String]| own_in(about?, own);
        let account = server.and_then(|server| self.account_of(server));
        let address = match account {
            Some(account) if account.has_own_address() => {
                reached(&account.addresses()).unwrap_or(account.address)
            }
            Some(account @ Account { standing: Standing::Unknown { may_be_identity }, .. }) => {
                let shown = reached(&self.settings.addresses()).filter(|_| may_be_identity);
                shown.ok_or_else(|| self.unknown(&account, about))?
            }
            _ => {
                let mut own = self.settings.addresses();
                own.extend(self.accounts().iter().flat_map(Account::addresses));
                let borrowed = account.map(|it| it.address).filter(|it| !it.is_empty());
                reached(&own).or(borrowed).unwrap_or_else(|| self.usual_address())
            }
        };
        Ok(self.mailbox(address, server))
    }

    fn unknown(&self, account: &Account, about: Option<&Head>) -> UnknownAddress {
        let delivered = ["delivered-to", "envelope-to", "x-original-to"]
            .into_iter()
            .flat_map(|name| about.map(|head| head.mailboxes(name)).unwrap_or_default());
        let identity = (account.standing == Standing::Unknown { may_be_identity: true })
            .then(|| self.settings.address.clone());
        let mut guesses =
            delivered.map(|it| it.address).chain(identity).chain(account.user.clone());
        let guess = guesses.find(|it| is_whole(it)).unwrap_or_default();
        UnknownAddress { server: account.server.clone(), guess }
    }
}
