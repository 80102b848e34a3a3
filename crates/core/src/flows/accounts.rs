//! Completing an account whose settings do not say whose it is.

use topi_compose::addresses::is_whole;
use topi_mirror::{Error, Result, Task};

use crate::Client;
use crate::services::config_editor::SERVER;

#[derive(Debug, thiserror::Error)]
#[error("\"{0}\" is not an address such as ann@example.org")]
struct NotAnAddress(String);

/// Gives a server its address, at once and in the configuration. If that cannot be written, the
/// address serves for this run and the user is told.
pub fn set_address(client: &Client, server: &str, address: &str, task: &Task) -> Result<()> {
    if !is_whole(address) {
        return Err(Error::usage(NotAnAddress(address.into())));
    }
    client.identities.set_address(server, address);
    let saved =
        client.config_editor.edit(|file| file.set(SERVER, server, "address", Some(address.into())));
    if let Err(error) = saved {
        task.tell(server, format!("the address is not saved: {error}"));
    }
    Ok(())
}
