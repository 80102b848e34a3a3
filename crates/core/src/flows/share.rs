//! Exchanging state with the user's other machines.

use topi_mirror::{Reach, Result, Status, Task};

use crate::Client;
pub use crate::services::share::Passphrase;

/// Takes in what the other machines have changed, and tells them of this one's changes. A failure
/// is noted in the task. Without `[share]` it does nothing.
pub fn exchange(client: &Client, passphrase: Passphrase, task: &Task) -> Result<()> {
    let outcome = client.share.exchange(passphrase, task);
    let searches = task.tolerate("sharing", outcome)?.unwrap_or_default();
    if searches.is_empty() {
        return Ok(());
    }
    let mut groups = client.virtual_groups.listed_groups()?;
    groups.retain(|group| searches.contains(&group.name));
    client.virtual_groups.rescan(&groups, true, task)
}

/// The reach for a last exchange at exit, if one can be made without connecting.
pub fn reach_at_exit(client: &Client) -> Option<Reach> {
    let server = client.mirror.servers.get(&client.config.share.as_ref()?.group.server)?;
    let is_at_hand = server.link().is_none_or(|link| link.status() == Status::Online);
    is_at_hand.then(|| Reach::Only(server.name.clone()))
}
