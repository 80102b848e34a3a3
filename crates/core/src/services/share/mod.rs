//! Exchanging what no store holds with the user's other machines, through a group of records.
//!
//! Whoever can write to that group can write records. Unless they are signed, nothing in them is
//! trusted: each kind of value is checked before it is taken, and held back if it could lead to
//! mail being deleted or sent elsewhere.

mod groups;
mod layout;
mod mailbox;
mod marks;
mod notes;
mod parameters;
mod scores;

use std::fmt::Display;
use std::sync::Arc;

use topi_mirror::{COMBINED_SERVER, Error, ErrorKind, Group, Mirror, Result, SAVED_SERVER, Task};
use topi_model::GroupName;
use topi_model::text::counted;
pub use topi_share::Conflict;
use topi_share::{Key, Replica, Shared, is_name};
use topi_store::Taken;

use self::mailbox::Mailbox;
use crate::config::share::ShareConfig;
use crate::services::crypto::Crypto;
use crate::services::expiry_rules::ExpiryRules;
use crate::services::identities::Identities;
use crate::services::layout::LayoutStore;
use crate::services::score_files::ScoreFiles;

const LOCK: &str = "sharing";
/// From this many records on, one machine replaces them with its whole state.
const MANY_RECORDS: usize = 24;
const HOW_TO_TRUST: &str = "with encrypt = true under [share] it would be taken";

#[derive(Debug, thiserror::Error)]
pub(crate) enum ShareError {
    #[error("nothing is shared; name a group under [share]")]
    Off,
    #[error("{0} cannot be written to; name another group under [share]")]
    Unwritable(GroupName),
    #[error("{0} is for mail; name a new group under [share], which topi will make")]
    ForMail(GroupName),
    #[error(
        "this machine has encrypted what it shares, and will not stop by itself; \
         put encrypt = true back under [share], or run topi share reset"
    )]
    WasEncrypted,
    #[error("set key under [share], or address under [identity], to choose a key")]
    NoKey,
    #[error("what is stored here of the other machines is damaged ({0}); run topi share reset")]
    DamagedReplica(#[source] serde_json::Error),
}

impl From<ShareError> for Error {
    fn from(error: ShareError) -> Self {
        match error {
            ShareError::DamagedReplica(_) => Self::failed(error),
            _ => Self::new(ErrorKind::Configuration, error),
        }
    }
}

/// Whether a locked key may bring up a prompt.
#[derive(Clone, Copy, PartialEq)]
pub enum Passphrase {
    Ask,
    /// For an exchange that the user has not asked for.
    OnlyIfCached,
}

pub struct Share {
    pub(crate) settings: Option<ShareConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) crypto: Arc<Crypto>,
    pub(crate) expiry_rules: Arc<ExpiryRules>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) score_files: Arc<ScoreFiles>,
}

/// Each kind of value is gone through twice: before the records are merged, and after.
#[derive(Clone, Copy, PartialEq)]
enum Pass {
    /// Records the user's changes.
    Capture,
    /// Records those that have been made meanwhile, and then makes the other machines' changes.
    Take,
}

/// One exchange. After an error its replica may be ahead of the state, so it must not go on.
struct Exchange<'a> {
    share: &'a Share,
    settings: &'a ShareConfig,
    mirror: &'a Mirror,
    replica: Replica,
    task: &'a Task,
    /// The saved searches that have got a definition.
    searches: Vec<GroupName>,
}

/// Reads a full name that has come from another machine.
fn group_named(text: &str) -> Option<GroupName> {
    GroupName::parse(text).filter(|it| is_name(&it.name) && is_name(text) && it.to_string() == text)
}

impl Share {
    fn replica(&self) -> Result<Replica> {
        Ok(Replica::load(self.mirror.state.replica()?).map_err(ShareError::DamagedReplica)?)
    }

    /// The replica, unless the settings rule out an exchange. No server is asked.
    fn checked_replica(&self, settings: &ShareConfig) -> Result<Replica> {
        let server = self.mirror.servers.named(&settings.group.server)?;
        // What is added to a feed stays on this machine.
        if server.held_marks().is_none() || server.is_collected() {
            return Err(ShareError::Unwritable(settings.group.clone()).into());
        }
        let replica = self.replica()?;
        if replica.status.is_signed && !settings.is_encrypted() {
            return Err(ShareError::WasEncrypted.into());
        }
        Ok(replica)
    }

    /// How sharing stands, for people to read. `None` without `[share]`. No server is asked.
    pub fn describe(&self) -> Option<Result<String>> {
        let settings = self.settings.as_ref()?;
        Some(self.checked_replica(settings).map(|Replica { status, .. }| {
            let secrecy = if settings.is_encrypted() { "encrypted" } else { "not encrypted" };
            let records = counted(status.records.len() as u64, "record");
            let conflicts = counted(status.conflicts.len() as u64, "value");
            format!("{}, {secrecy}; {records} merged, {conflicts} set aside", settings.group)
        }))
    }

    /// The values that had to give way to another machine's, the oldest first.
    pub fn conflicts(&self) -> Result<Vec<Conflict>> {
        self.settings.as_ref().ok_or(ShareError::Off)?;
        Ok(self.replica()?.status.conflicts)
    }

    pub fn clear_conflicts(&self, task: &Task) -> Result<()> {
        let _turn = self.mirror.locks.wait_for(LOCK, &task.control)?;
        let mut replica = self.replica()?;
        replica.status.conflicts.clear();
        Ok(self.mirror.state.change_replica(&replica.take_rows(), &[])?)
    }

    /// Makes this a machine that has never shared. Its own marks and settings stay.
    pub fn reset(&self, task: &Task) -> Result<()> {
        let _turn = self.mirror.locks.wait_for(LOCK, &task.control)?;
        Ok(self.mirror.state.forget_replica()?)
    }

    /// Gives the saved searches that have come or changed, which have yet to search. Nothing is
    /// done while the group cannot be reached.
    pub fn exchange(&self, passphrase: Passphrase, task: &Task) -> Result<Vec<GroupName>> {
        let Some(settings) = &self.settings else { return Ok(Vec::new()) };
        let _turn = self.mirror.locks.wait_for(LOCK, &task.control)?;
        let mut replica = self.checked_replica(settings)?;
        let Some(mailbox) = Mailbox::open(self, settings, passphrase, task)? else {
            return Ok(Vec::new());
        };
        if settings.is_encrypted() && !replica.status.is_signed {
            // What anybody could have written must not come to pass for the user's.
            self.mirror.state.forget_replica()?;
            let conflicts = replica.status.conflicts;
            replica = Replica::default();
            replica.status.conflicts = conflicts;
        }
        replica.status.is_signed = settings.is_encrypted();
        let mirror = &self.mirror;
        let mut exchange =
            Exchange { share: self, settings, mirror, replica, task, searches: Vec::new() };
        exchange.run(&mailbox)?;
        Ok(exchange.searches)
    }
}

impl Exchange<'_> {
    fn run(&mut self, mailbox: &Mailbox) -> Result<()> {
        let status = &self.replica.status;
        let is_crowded = mailbox.count_among(&status.records) >= MANY_RECORDS;
        // Unless the group is known to hold all that this machine does, that is looked into.
        let is_covered =
            !status.has_unsent && mailbox.count_among(&status.records) == status.records.len();
        let (mut held, known) = if is_covered && !is_crowded {
            (self.replica.shared().clone(), status.records.clone())
        } else {
            (Shared::default(), Default::default())
        };
        let fetched = mailbox.read_all_but(&known)?;
        self.tell_of_strangers(mailbox);

        self.go_through(Pass::Capture)?;
        self.replica.merge(&fetched.shared);
        held.merge(&fetched.shared);
        let news = self.replica.shared().beyond(&held);
        let status = &mut self.replica.status;
        status.records = known.into_iter().chain(fetched.ids).collect();
        status.has_unsent = !news.is_empty();
        self.save(&[])?;

        // A machine that has yet to be told to encrypt must not give away what the others hide.
        if !fetched.has_encrypted {
            let outcome = if is_crowded {
                mailbox.replace(&fetched.articles, self.replica.shared(), &news)
            } else {
                mailbox.add(&news)
            };
            if let Some(ids) = self.task.tolerate("sharing", outcome)? {
                self.replica.status.records.extend(ids);
                self.replica.status.has_unsent = false;
                self.save(&[])?;
            }
        }
        self.go_through(Pass::Take)?;
        self.save(&[])
    }

    /// A saved search has a level and a place in a topic, and a new subscription has marks.
    fn go_through(&mut self, pass: Pass) -> Result<()> {
        self.searches(pass)?;
        self.levels(pass)?;
        self.layout(pass)?;
        self.snoozes(pass)?;
        self.registry_marks(pass)?;
        self.marks(pass)?;
        self.scores(pass)
    }

    fn tell_of_strangers(&mut self, mailbox: &Mailbox) {
        let status = &mut self.replica.status;
        if mailbox.strangers > status.strangers {
            let notice = "it has messages that are no records of topi's; they are left alone";
            self.task.tell(&self.settings.group, notice);
        }
        status.strangers = mailbox.strangers;
    }

    /// Makes `changes`, and saves the replica with them.
    fn save(&mut self, changes: &[Taken]) -> Result<()> {
        self.mirror.state.change_replica(&self.replica.take_rows(), changes)?;
        for Conflict { key, set_aside, .. } in self.replica.take_new_conflicts() {
            let notice = format!(
                "{key} was changed on two machines; topi share lists the value that is set aside: {set_aside}"
            );
            self.task.tell("sharing", notice);
        }
        Ok(())
    }

    /// Whether the group is on a server that this machine has.
    fn is_configured(&self, group: &GroupName) -> bool {
        [SAVED_SERVER, COMBINED_SERVER].contains(&group.server.as_str())
            || self.mirror.servers.get(&group.server).is_some_and(|server| !server.on_request)
    }

    /// Whether a stranger could have articles of this group expire by marking them read.
    fn is_at_risk(&self, group: &Group) -> bool {
        let is_on = |name| self.share.layout.parameters(&group.name).flag(name) == Some(true);
        !self.settings.is_encrypted()
            && self.share.expiry_rules.can_expire(group)
            && (is_on("total-expire") || is_on("auto-expire"))
    }

    /// Tells, once, of a value that is not taken.
    fn refuse(&self, key: &Key, reason: impl Display) {
        if self.replica.has_arrived(key) {
            self.task.note("sharing", format!("{key} is not taken, since {reason}"));
        }
    }
}
