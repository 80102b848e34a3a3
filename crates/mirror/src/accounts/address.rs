//! Where an account is, according to the configuration.

use std::path::Path;

use topi_backends::Address;
use topi_model::encode::hex;
use topi_store::Account;

/// Begins the address of a server whose groups are listed in its settings, such as feeds. A change
/// to that list does not make it another account.
const COLLECTED: &str = "collected ";

fn digest(text: &str) -> String {
    hex(&ring::digest::digest(&ring::digest::SHA256, text.as_bytes()).as_ref()[..16])
}

/// What the state is to record of a server at `address`.
pub(super) fn account(server: &str, address: &Address, config_folder: &Path) -> Account {
    let prefix = if address.identifies_account() { "" } else { COLLECTED };
    Account {
        server: server.into(),
        address: format!("{prefix}{}", digest(&address.identity(config_folder))),
        label: address.label(),
        is_new: false,
        former: None,
    }
}

/// Whether a server that had the address `before` is still the same one at `now`.
pub(super) fn is_same(before: &Account, now: &Account) -> bool {
    before.address == now.address
        || [before, now].iter().all(|it| it.address.starts_with(COLLECTED))
}

/// Whether the two differ at most in their port, so that a token for the one is fit for the other.
pub(super) fn is_same_login(before: &Account, now: &Account) -> bool {
    let login = |account: &Account| account.label.rsplit_once(':').map(|it| it.0.to_owned());
    login(before).is_some() && login(before) == login(now)
}
