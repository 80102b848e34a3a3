//! Triage for a caller that waits for it, and what falls due later.

use topi_mirror::{Article, Group, Result, Task};
use topi_model::ArticleSet;

use super::share;
use crate::Client;
use crate::services::triage::{Act, Done, Plan};
use crate::services::unsubscriber::{Offer, Request};

/// Works out what `act` does to `chosen`. No mail changes.
pub fn plan(client: &Client, act: Act, chosen: &[Article]) -> Result<Plan> {
    client.triage.plan(act, chosen, &client.mirror.groups()?)
}

/// Gives the articles that it was done to. What the task cannot reach waits in the journal.
pub fn carry_out(client: &Client, plan: &Plan, task: &Task) -> Result<ArticleSet> {
    client.triage.record(plan, &mut Done::default(), task)?;
    let failed = client.mirror.journal().push(&client.mirror.groups()?, task)?;
    let is_changed = |group: &Group| !plan.articles.numbers_in(group.id).is_empty();
    let changed = Vec::from_iter(client.mirror.groups()?.into_iter().filter(is_changed));
    if task.reach == topi_mirror::Reach::All {
        for group in changed.iter().filter(|group| group.waiting > 0) {
            task.tell(&group.name, "the change waits in the journal until the next sync");
        }
    }
    Ok(&plan.articles - &failed)
}

/// Accepts each offer, and gives those for which a request was sent or queued.
pub fn unsubscribe(
    client: &Client,
    offers: Vec<Offer>,
    task: &Task,
) -> Result<Vec<(Offer, Request)>> {
    let (is_alone, mut accepted) = (offers.len() == 1, Vec::new());
    for offer in offers {
        match client.unsubscriber.accept(&offer, task) {
            Err(error) if is_alone => return Err(error),
            outcome => accepted.extend(task.tolerate(&offer.list, outcome)?.map(|it| (offer, it))),
        }
    }
    Ok(accepted)
}

/// What has come back to the user.
#[derive(Default)]
pub struct Returned {
    pub snoozed: u64,
    pub unanswered: u64,
}

/// Ends the snoozes, raises the reminders and sends the requests that are due.
pub fn do_what_is_due(client: &Client, task: &Task) -> Result<Returned> {
    let now = jiff::Timestamp::now().as_second();
    if client.mirror.state.next_triage_due()?.is_none_or(|due| due > now) {
        return Ok(Returned::default());
    }
    if client.mirror.state.snoozes()?.iter().any(|snooze| snooze.due <= now) {
        // Another machine may have put the time off.
        share::exchange(client, share::Passphrase::OnlyIfCached, task)?;
    }
    let _lock = client.mirror.locks.wait_for("triage", &task.control)?;
    let snoozed = client.triage.wake(now, task)?;
    let unanswered = task.tolerate("reminders", client.triage.remind(now, task))?.unwrap_or(0);
    client.unsubscriber.send_due(now, task)?;
    Ok(Returned { snoozed, unanswered })
}

/// After a look for new mail: silences muted threads, and does what is due.
pub fn follow_up(client: &Client, task: &Task) -> Result<()> {
    task.tolerate("muting", client.triage.skip_muted(task))?;
    task.tolerate("snoozed mail", do_what_is_due(client, task)).map(drop)
}
