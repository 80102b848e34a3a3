//! Trying a login, and putting its password in the keyring.
//!
//! An account is named as its table in the configuration is, and a server also by its bare name.

use std::sync::Arc;

use topi_mirror::{Error, Result, Task};
use topi_net::Credentials;

use super::doctor;
use crate::Client;

fn credentials(client: &Client, account: &str) -> Result<Option<Arc<Credentials>>> {
    if let Some(server) = client.mirror.servers.get(account) {
        let of_forum = || server.collected()?.forum_credentials();
        return Ok(server.link().map(|link| link.credentials.clone()).or_else(of_forum));
    }
    match client.carddav.credentials(account)? {
        None => client.transports.credentials_of(account),
        found => Ok(found),
    }
}

/// Connects and logs in. Gives what was found, for people to read.
pub fn try_account(client: &Client, account: &str, task: &Task) -> Result<String> {
    if client.mirror.servers.get(account).is_none() {
        if let Some(found) = client.carddav.try_server(account, task)? {
            return Ok(found);
        }
        if let Some(found) = client.transports.try_sending(account, task)? {
            return Ok(found);
        }
    }
    doctor::try_server(client, account, task)
}

/// Asks for the password and tries it. Only if it is right does it replace the one in the keyring.
/// `None` if the account does not use the keyring.
pub fn renew_password(client: &Client, account: &str, task: &Task) -> Result<Option<String>> {
    let uses_keyring =
        |it: &Arc<Credentials>| it.keyring && it.oauth.is_none() && it.command.is_none();
    let Some(credentials) = credentials(client, account)?.filter(uses_keyring) else {
        return Ok(None);
    };
    credentials.forget();
    let found = try_account(client, account, task)?;
    let kept = credentials.ensure_kept(&task.control);
    kept.map_err(|source| Error::Net { server: account.into(), source })?;
    Ok(Some(found))
}

/// Tries an account that is being set up. What the keyring has for it may be old, and is replaced.
pub fn try_anew(client: &Client, account: &str, task: &Task) -> Result<String> {
    renew_password(client, account, task)?.map_or_else(|| try_account(client, account, task), Ok)
}
