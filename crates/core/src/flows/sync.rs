//! All that belongs to a check for new mail, besides looking at the groups.

use topi_mirror::{Result, Task};

use crate::Client;

/// Before the groups are looked at: sends what is due, and fetches and splits new mail.
pub fn exchange_mail(client: &Client, task: &Task) -> Result<()> {
    task.tolerate("sending", client.outbox.send_due(task))?;
    task.tolerate("getting mail", client.intake.take_in_mail(task))?;
    task.tolerate("feeds", fetch_feeds_and_reminders(client, task)).map(drop)
}

/// After the new articles' overviews are in the cache.
pub fn note_arrivals(client: &Client, task: &Task) -> Result<()> {
    task.tolerate("backing up", client.mirror.state.back_up().map_err(Into::into))?;
    task.tolerate(
        "expiry",
        client.mirror.groups().and_then(|groups| client.mirror.journal().start_waits(&groups)),
    )?;
    task.tolerate("trash", client.mirror.trash().empty_old(task))?;
    task.tolerate("registry", client.registry.update(task))?;
    task.tolerate("NoCeM", client.nocem.read_notices(task))?;
    task.tolerate("notifying", client.notifier.notify(task)).map(drop)
}

/// Fetches the feeds, archives and SOUP packets, and raises the diary's reminders.
fn fetch_feeds_and_reminders(client: &Client, task: &Task) -> Result<()> {
    task.tolerate("diary", client.diary.raise_reminders(task))?;
    let dead: Vec<_> =
        client.mirror.groups()?.into_iter().filter(|it| !client.mirror.is_checked(it)).collect();
    client.feeds.collect(|name| dead.iter().all(|group| group.name != *name), true, task)
}
