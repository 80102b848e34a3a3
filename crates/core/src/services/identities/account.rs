//! Which address is each server's, also where the configuration does not say.

use std::sync::Arc;

use topi_compose::addresses::{is_among, is_whole};
use topi_model::mail::Mailbox;

use crate::config::compose::SendSettings;
use crate::config::identity::{AccountConfig, Identity, StoreKind};

/// How an account's address is known.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Standing {
    /// The server's own settings give it.
    Stated,
    /// It follows from the login, or from the rest of the configuration.
    Inferred,
    /// The server is a store of mail with no address of its own, and uses another's.
    Borrowed,
    /// The user has to be asked, unless the server `may_be_identity` and a message bears that out.
    Unknown { may_be_identity: bool },
}

/// A server with the addresses that its mail is answered from.
#[derive(Clone)]
pub struct Account {
    pub server: String,
    pub kind: StoreKind,
    pub standing: Standing,
    pub name: String,
    /// Empty if it is not known.
    pub address: String,
    pub other_addresses: Vec<String>,
    /// The name that topi logs in with.
    pub user: Option<String>,
    /// `[server.NAME.send]`.
    pub send: Option<Arc<SendSettings>>,
}

impl Account {
    /// The main one first.
    pub fn addresses(&self) -> Vec<String> {
        let all = [&self.address].into_iter().chain(&self.other_addresses);
        all.filter(|address| !address.is_empty()).cloned().collect()
    }

    pub fn mailbox(&self) -> Mailbox {
        Mailbox { name: self.name.clone(), address: self.address.clone() }
    }

    /// Whether its mail is apart from that of the other accounts, even if its address is unknown.
    pub fn is_separate(&self) -> bool {
        self.has_own_address() || self.kind == StoreKind::Mailbox
    }

    pub fn has_own_address(&self) -> bool {
        matches!(self.standing, Standing::Stated | Standing::Inferred)
    }
}

fn login_address(server: &AccountConfig) -> Option<&String> {
    server.user.as_ref().filter(|user| is_whole(user))
}

/// The mailbox without a stated address that `[identity]` was written for, if that can be told.
fn owner_of_identity<'a>(
    servers: &'a [AccountConfig],
    identity: &Identity,
    shared_login: Option<&str>,
) -> Option<&'a AccountConfig> {
    let is_identity =
        |it: Option<&String>| it.is_some_and(|it| it.eq_ignore_ascii_case(&identity.address));
    let mailboxes = || servers.iter().filter(|it| it.kind == StoreKind::Mailbox);
    let unstated = Vec::from_iter(mailboxes().filter(|it| it.address.is_none()));
    if let Some(server) = unstated.iter().find(|it| is_identity(login_address(it))) {
        return Some(server);
    }
    let first = *unstated.first()?;
    if identity.address.is_empty() || mailboxes().any(|it| is_identity(it.address.as_ref())) {
        return None;
    }
    // `topi init` once wrote `[identity]` and `[send]` for the first server alone.
    if shared_login == Some(&first.server) && mailboxes().next()?.server == first.server {
        return Some(first);
    }
    let has_rival = unstated.len() > 1
        || servers.iter().any(|it| is_identity(it.address.as_ref()))
        || (login_address(first).is_some()
            && servers.iter().any(|it| it.kind == StoreKind::Maildirs));
    (!has_rival).then_some(first)
}

/// The accounts among `servers`. `shared_login` is the server whose login `[send]` uses.
pub(super) fn accounts(
    servers: &[AccountConfig],
    identity: &Identity,
    shared_login: Option<&str>,
) -> Vec<Account> {
    let owner = owner_of_identity(servers, identity, shared_login).map(|it| &it.server);
    let stated = Vec::from_iter(servers.iter().filter_map(|it| it.address.clone()));
    let is_claimed = owner.is_some() || is_among(&identity.address, &stated);
    let first_mailbox =
        servers.iter().find(|it| it.kind == StoreKind::Mailbox).map(|it| &it.server);
    // A login that is not an address of the user's may be that of a provider behind their domain.
    let is_lone = servers.iter().filter(|it| it.kind == StoreKind::Mailbox).count() == 1;
    let is_login_telling = is_claimed || !is_lone || identity.address.is_empty();

    let mut accounts = Vec::new();
    for server in servers {
        let login = login_address(server).filter(|_| is_login_telling);
        let (standing, address) = match (&server.address, server.kind) {
            (Some(address), _) => (Standing::Stated, Some(address)),
            (None, StoreKind::Mailbox) if owner == Some(&server.server) => {
                (Standing::Inferred, Some(&identity.address))
            }
            (None, StoreKind::Mailbox) if login.is_some() => (Standing::Inferred, login),
            (None, StoreKind::Mailbox) => {
                let may_be_identity = !is_claimed && first_mailbox == Some(&server.server);
                (Standing::Unknown { may_be_identity }, None)
            }
            (None, StoreKind::Maildirs) if is_claimed => {
                (Standing::Unknown { may_be_identity: true }, None)
            }
            (None, StoreKind::Public) if server.send.is_none() => continue,
            (None, _) => (Standing::Borrowed, Some(&identity.address)),
        };
        accounts.push(Account {
            server: server.server.clone(),
            kind: server.kind,
            standing,
            name: server.name.clone().unwrap_or_else(|| identity.name.clone()),
            address: address.cloned().unwrap_or_default(),
            other_addresses: server.other_addresses.clone(),
            user: server.user.clone(),
            send: server.send.clone(),
        });
    }
    share_out(&mut accounts, identity);
    accounts
}

/// Settles the addresses that more than one table names.
fn share_out(accounts: &mut [Account], identity: &Identity) {
    let of_mailboxes = accounts.iter().filter(|it| it.kind == StoreKind::Mailbox);
    let of_mailboxes = Vec::from_iter(of_mailboxes.map(|it| it.address.clone()));
    let taken = Vec::from_iter(accounts.iter().flat_map(Account::addresses));
    for account in accounts.iter_mut().filter(|it| !it.address.is_empty()) {
        if account.kind != StoreKind::Mailbox
            && account.send.is_none()
            && is_among(&account.address, &of_mailboxes)
        {
            account.standing = Standing::Borrowed;
        }
        if account.address.eq_ignore_ascii_case(&identity.address) {
            let free = identity.other_addresses.iter().filter(|it| !is_among(it, &taken));
            account.other_addresses.extend(free.cloned());
        }
    }
}
