//! Getting new mail, and splitting it.
//!
//! Mail goes from its source to a crash box, and from there to its groups. Each step ends only
//! when the next place has it on disk, and a step that was cut off is recognised and finished.

mod delivering;
mod fetching;
mod functions;
mod inboxes;
mod respooling;
mod rules;
mod sieve;
mod splitter;

use std::collections::HashMap;
use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use parking_lot::Mutex;
use topi_backends::Capability;
use topi_model::GroupName;
use topi_net::Credentials;

use crate::articles::Overviews;
use crate::groups::side_by_side;
use crate::scripting::json;
use crate::{Client, Error, Group, Result, Selection, Task};
pub use respooling::{Proposal, Respooled};
pub use sieve::SieveScript;
pub use topi_intake::split::Step;
pub use topi_store::intake::Placement;

/// So many messages are split and filed at a time.
const BATCH: usize = 200;
/// Among so many of a group's newest articles, one that was filed there lately is looked for.
const LOOK_BACK: u64 = 10 * BATCH as u64;

/// What the client keeps in memory for this, by the source's name.
#[derive(Default)]
pub(crate) struct Memory {
    credentials: Mutex<HashMap<String, Arc<Credentials>>>,
    /// Trying again could lock the account.
    refusals: Mutex<HashMap<String, topi_net::Error>>,
}

pub(crate) fn now() -> i64 {
    Timestamp::now().as_second()
}

/// For a line of the history.
pub fn local_time(seconds: i64) -> String {
    let time = Timestamp::from_second(seconds).unwrap_or_default();
    time.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M").to_string()
}

/// Where a message goes, for people to read.
pub fn describe_groups(groups: &[String]) -> String {
    if groups.is_empty() { "(trash)".into() } else { groups.join(", ") }
}

/// `peer` names whatever is across the network.
fn failure(peer: &str, error: topi_intake::Error) -> Error {
    match error {
        topi_intake::Error::Cancelled(cancelled) => cancelled.into(),
        topi_intake::Error::Net(source) => Error::Net { server: peer.into(), source },
        other => Error::Failed(other.to_string()),
    }
}

impl Client {
    /// Empties the mail sources and splits what is new, also in IMAP inboxes.
    pub fn take_in_mail(&self, task: &Task) -> Result<()> {
        if !self.config.source.is_empty() {
            self.run_hook("before-fetch", Vec::new, task);
            let counts = side_by_side(self.config.source.iter().collect(), |(name, source)| {
                task.tolerate(format!("source {name}"), self.take_in_from(name, source, task))
            })?;
            let count: usize = counts.into_iter().flatten().sum();
            self.run_hook("after-fetch", || vec![json!(count)], task);
        }
        let servers = self.config.split.imap.keys().collect();
        let split = |server: &String| task.tolerate(server, self.split_inboxes(server, task));
        side_by_side(servers, split).map(drop)
    }

    /// The server that fetched and respooled mail goes to, unless another is named.
    pub fn split_server(&self) -> Result<String> {
        if let Some(name) = &self.config.split.server {
            return Ok(name.clone());
        }
        let configured = self.config.servers.iter().filter_map(|it| self.server(&it.name));
        let stores = configured.filter(|it| it.has(Capability::MailStore) && !it.read_only);
        match &stores.collect::<Vec<_>>()[..] {
            [only] => Ok(only.name.clone()),
            _ => Err(Error::Usage("set split.server to the server that mail is to go to".into())),
        }
    }

    fn check_takes_mail(&self, server: &str) -> Result<()> {
        match self.named_server(server)?.held_marks() {
            Some(_) => Ok(()),
            None => Err(Error::Usage(format!("the server {server} is read-only"))),
        }
    }

    /// What is wrong with the sources and the rules, short of trying them.
    pub fn check_intake(&self) -> Vec<String> {
        let task = Task::default();
        let mut servers = Vec::from_iter(self.config.split.imap.keys().cloned());
        for server in &servers {
            task.tolerate(format!("split.imap.{server}"), self.check_inboxes(server)).ok();
        }
        for (name, source) in &self.config.source {
            let destination =
                task.tolerate(format!("source {name}"), self.destination(name, source));
            servers.extend(destination.ok().flatten().map(|it| it.server));
        }
        for server in servers.iter().chain(&self.split_server().ok()) {
            task.tolerate("splitting", rules::load(self, server, None, &task)).ok();
        }
        task.take_problems()
    }

    /// Lets replies follow messages that the user has filed, if the configuration says so.
    pub fn remember_accepted(&self, group: &GroupName, message_ids: &[String]) -> Result<()> {
        if !self.config.split.cache_accepted {
            return Ok(());
        }
        let placement = |message_id: &String| Placement {
            time: now(),
            origin: String::new(),
            file: None,
            message_id: message_id.clone(),
            subject: String::new(),
            server: group.server.clone(),
            groups: vec![group.name.clone()],
        };
        self.record_placements(&Vec::from_iter(message_ids.iter().map(placement)))
    }

    fn record_placements(&self, placements: &[Placement]) -> Result<()> {
        // The last batch must be known, to tell after a crash that it was delivered.
        let length = self.config.split.cache_length.max(BATCH as u32);
        Ok(self.state.add_placements(placements, length)?)
    }

    fn newest_overviews(&self, group: Group, task: &Task) -> Result<Overviews> {
        let group = self.refresh(&[group], task)?.remove(0);
        self.overviews(&group.select(Selection::Newest(LOOK_BACK).of(&group.marks)), task)
    }

    /// Latest first.
    pub fn split_history(&self, count: u32) -> Result<Vec<Placement>> {
        Ok(self.state.split_history(count)?)
    }
}
