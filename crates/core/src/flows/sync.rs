//! Checking for new mail, and all that goes with it.

use topi_mirror::{Group, Result, Task};
use topi_model::ArticleSet;

use super::scope::Scope;
use super::share::{self, Passphrase};
use crate::Client;
use crate::services::indexer::Patience;

/// What a check for new mail looks at.
#[derive(Clone, Copy)]
pub enum Check<'a> {
    /// Every group up to `activate-level`.
    All,
    UpToLevel(u8),
    /// Real or virtual groups. Saved searches among them search again.
    Groups(&'a [Group]),
    Server(&'a str),
}

/// Takes in new mail, and gives the real groups that were looked at.
fn look(client: &Client, check: Check, task: &Task) -> Result<Vec<Group>> {
    match check {
        Check::All => {
            exchange_mail(client, task)?;
            let mut groups = client.mirror.refresh_all(task)?;
            if client.config.share.is_some() {
                share::exchange(client, Passphrase::Ask, task)?;
                // Another machine may have subscribed to more.
                groups = client.mirror.groups()?;
                groups.retain(|group| client.mirror.is_checked(group));
            }
            Ok(groups)
        }
        Check::UpToLevel(level) => {
            exchange_mail(client, task)?;
            let groups = client.virtual_groups.real_groups(&up_to_level(client, level)?)?;
            let groups = client.mirror.refresh(&groups, task)?;
            share::exchange(client, Passphrase::Ask, task).map(|()| groups)
        }
        Check::Groups(groups) => {
            let real = client.virtual_groups.real_groups(groups)?;
            client.feeds.fetch_collected(&real, task)?;
            client.mirror.refresh(&real, task)
        }
        Check::Server(name) => client.mirror.scan_server(name, task),
    }
}

fn up_to_level(client: &Client, level: u8) -> Result<Vec<Group>> {
    let mut groups = client.virtual_groups.listed_groups()?;
    groups.retain(|group| group.level.get() <= level);
    Ok(groups)
}

/// Has the saved searches that do so by themselves search again.
pub fn rescan(client: &Client, task: &Task) -> Result<()> {
    client.virtual_groups.rescan(&client.virtual_groups.listed_groups()?, false, task)
}

/// A check that the user has asked the reader for, between its hooks. It leaves fetching and
/// indexing to the background, and gives how many articles are not among those `known`.
pub fn check(client: &Client, check: Check, known: &ArticleSet, task: &Task) -> Result<u64> {
    client.scripts.run_hook("before-check", Vec::new, task);
    let groups = look(client, check, task)?;
    super::triage::follow_up(client, task)?;
    match check {
        Check::All => rescan(client, task)?,
        Check::UpToLevel(level) => {
            client.virtual_groups.rescan(&up_to_level(client, level)?, false, task)?
        }
        Check::Groups(groups) => client.virtual_groups.rescan(groups, true, task)?,
        Check::Server(_) => {}
    }
    let new = client.mirror.labels().count_new(&Group::articles_of(&groups), known);
    client.scripts.run_hook("after-check", || vec![new.into()], task);
    Ok(new)
}

/// Every real and virtual group with its counts up to date. No mail is sent or fetched.
pub fn current_groups(client: &Client, task: &Task) -> Result<Vec<Group>> {
    client.mirror.refresh_all(task)?;
    rescan(client, task)?;
    client.virtual_groups.listed_groups()
}

pub struct Report {
    /// How many groups were looked at.
    pub groups: u64,
    /// How many articles topi had not seen before.
    pub new: u64,
    /// How many articles were fetched to be held offline.
    pub fetched: u64,
    pub indexed: u64,
}

/// Carries waiting changes to their stores, takes in new mail, fetches what is to be held offline,
/// and indexes.
pub fn sync(client: &Client, scope: Scope, task: &Task) -> Result<Report> {
    let mut known = Group::articles_of(&client.mirror.groups()?);
    let groups = match scope {
        Scope::Everywhere => look(client, Check::All, task)?,
        narrower => {
            // Finding the groups has checked them, so only what feeds add is looked at again.
            let groups = narrower.contents(client, task)?.groups;
            client.feeds.fetch_collected(&groups, task)?;
            let local = Vec::from_iter(groups.iter().filter(|it| !it.is_remote()).cloned());
            client.mirror.refresh(&local, task)?;
            share::exchange(client, Passphrase::Ask, task)?;
            client.mirror.reload(&groups)?
        }
    };
    known |= &Group::articles_of(groups.iter().filter(|group| group.is_ad_hoc()));
    let new = client.mirror.labels().count_new(&Group::articles_of(&groups), &known);
    super::triage::follow_up(client, task)?;
    let groups = client.mirror.reload(&groups)?;
    let fetched = client.agent.fetch_for_offline(&groups, false, task)?;
    let fed = client.search.update_programs(&groups, false, task)?.articles;
    let indexed = fed + client.indexer.prepare(&client.mirror.reload(&groups)?, task)?;
    note_arrivals(client, task)?;
    client.indexer.finish(&client.mirror.reload(&groups)?, Patience::Endless, task)?;
    if let Scope::Sources(sources) = scope {
        for source in sources {
            let named = client.virtual_groups.named(source)?;
            client.virtual_groups.rescan(named.as_slice(), true, task)?;
        }
    }
    rescan(client, task)?;
    Ok(Report { groups: groups.len() as u64, new, fetched, indexed })
}

/// Before the groups are looked at: sends what is due, and fetches and splits new mail.
pub fn exchange_mail(client: &Client, task: &Task) -> Result<()> {
    task.tolerate("sending", client.outbox.send_due(task))?;
    task.tolerate("getting mail", client.intake.take_in_mail(task))?;
    client.carddav.refresh(task)?;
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
