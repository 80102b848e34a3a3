//! What is kept of servers that are no longer configured, and of folders that have gone.

use std::fmt;

use serde::Serialize;
use topi_model::text::counted;
use topi_model::{ArticleSet, GroupName};
use topi_store::{Account, Filing, FilingOutcome, GroupRecord, JournalEntry, WaitingChange};

use super::{AccountError, Accounts, LOCK};
use crate::server::bookkeeping_folder;
use crate::{Result, Task, collected_folder, not_found, token_file};

#[derive(Clone, Debug, Serialize)]
pub struct Orphan {
    /// A server's name, or the full name of a folder.
    pub name: String,
    /// Where the server was, if that is known.
    pub address: Option<String>,
    pub groups: u64,
    /// Articles held offline, or fetched from feeds.
    pub held: u64,
    /// The changes that wait for it.
    pub waiting: Vec<String>,
    #[serde(skip)]
    records: Vec<GroupRecord>,
    #[serde(skip)]
    is_folder: bool,
}

impl Orphan {
    /// Whether the orphan has more than marks and settings.
    pub fn has_mail_or_work(&self) -> bool {
        self.held > 0 || !self.waiting.is_empty()
    }

    /// What the user can do about it.
    pub fn cure(&self) -> String {
        let name = shlex::try_quote(&self.name).unwrap_or_default();
        if self.is_folder {
            return format!("bring the folder back, or run topi orphans forget {name}");
        }
        format!(
            "configure it again, or run topi orphans adopt {name} SERVER or topi orphans forget {name}"
        )
    }

    fn concerns(&self, group: &GroupName) -> bool {
        if self.is_folder { group.to_string() == self.name } else { group.server == self.name }
    }

    fn is_awaited_by(&self, change: &WaitingChange) -> bool {
        self.concerns(&change.group) || change.target().is_some_and(|to| self.concerns(&to))
    }
}

impl fmt::Display for Orphan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let waiting = counted(self.waiting.len() as u64, "waiting change");
        if self.is_folder {
            return write!(f, "no longer on its server; {waiting}");
        }
        if let Some(address) = &self.address {
            write!(f, "{address}, ")?;
        }
        let (groups, held) = (counted(self.groups, "group"), counted(self.held, "held article"));
        write!(f, "no longer configured; {groups}, {held}, {waiting}")
    }
}

impl Accounts<'_> {
    /// The orphans, servers first. A folder that has gone counts only while changes to it wait.
    pub fn orphans(&self) -> Result<Vec<Orphan>> {
        let unlisted = self.mirror.state.unlisted_groups()?;
        let groups = [self.mirror.state.groups()?, unlisted.clone()].concat();
        let blank = |name: String, records: Vec<GroupRecord>, is_folder| Orphan {
            name,
            address: None,
            groups: records.len() as u64,
            held: 0,
            waiting: Vec::new(),
            records,
            is_folder,
        };
        let mut orphans = Vec::new();
        for name in self.orphaned_servers()? {
            let records =
                groups.iter().filter(|group| group.name.server == name).cloned().collect();
            let address = self.mirror.state.account(&name)?.map(|account| account.label);
            orphans.push(Orphan { address, ..blank(name, records, false) });
        }
        let gone = unlisted
            .into_iter()
            .filter(|it| it.waiting > 0 && self.mirror.servers.get(&it.name.server).is_some());
        orphans.extend(gone.map(|group| blank(group.name.to_string(), vec![group], true)));
        if orphans.is_empty() {
            return Ok(orphans);
        }
        let (held, changes) =
            (self.mirror.held().offline()?.articles(0)?, self.mirror.state.waiting_changes()?);
        for orphan in &mut orphans {
            let is_collected = collected_folder(&self.mirror.paths.data, &orphan.name).exists();
            for group in &orphan.records {
                orphan.held += if is_collected {
                    self.mirror.state.reported(group.id)?.present.len()
                } else {
                    held.numbers_in(group.id).len()
                };
            }
            let own = changes.iter().filter(|(_, change)| orphan.is_awaited_by(change));
            orphan.waiting = own.map(|(_, it)| format!("{}: {it}", it.group)).collect();
        }
        Ok(orphans)
    }

    /// Whether `filing` goes to a group whose server is not configured.
    pub(crate) fn is_bound_for_orphan(&self, filing: &Filing) -> bool {
        let is_orphan =
            |server: &String| self.orphaned_servers().is_ok_and(|all| all.contains(server));
        filing.target().is_some_and(|to| {
            self.mirror.servers.get(&to.server).is_none() && is_orphan(&to.server)
        })
    }

    fn orphan(&self, name: &str) -> Result<Orphan> {
        let orphans = self.orphans()?;
        let found = orphans.iter().find(|orphan| orphan.name == name).cloned();
        found.ok_or_else(|| not_found("orphan", name, orphans.iter().map(|it| it.name.as_str())))
    }

    /// Takes the user's word that `server` is the account that `orphan` was.
    pub fn adopt(&self, orphan: &str, server: &str, task: &Task) -> Result<()> {
        let _lock = self.mirror.locks.wait_for(LOCK, &task.control)?;
        if self.orphan(orphan)?.is_folder {
            return Err(AccountError::OrphanIsFolder { orphan: orphan.into() }.into());
        }
        let account = self.mirror.servers.named(server)?.check_claim()?;
        let account = account.ok_or_else(|| AccountError::BuiltIn { server: server.into() })?;
        let account = Account { is_new: false, former: None, ..account };
        if let Some(displaced) = self.take_place(orphan, &account)? {
            task.tell(server, format!("what was known of it until now is kept as {displaced}"));
        }
        Ok(())
    }

    /// Drops an orphan's marks, settings and waiting changes, but keeps its mail. Gives the orphan
    /// as it was.
    pub fn forget(&self, name: &str, task: &Task) -> Result<Orphan> {
        let _lock = self.mirror.locks.wait_for(LOCK, &task.control)?;
        let orphan = self.orphan(name)?;
        let held = self.mirror.held().offline()?.articles(0)?;
        for group in &orphan.records {
            let own = ArticleSet::of_group(group.id, held.numbers_in(group.id));
            self.mirror.held().set_aside(&group.name, &own, "its server is forgotten", task)?;
        }
        // Articles that were on their way there show again where they are.
        let files_there = |entry: &JournalEntry| {
            entry.filing().and_then(Filing::target).is_some_and(|to| orphan.concerns(to))
        };
        for group in self.mirror.state.groups()?.iter().filter(|group| group.waiting > 0) {
            let entries = Vec::from_iter(
                self.mirror.state.journal(group.id)?.into_iter().filter(files_there),
            );
            self.mirror.state.settle_filing(group.id, &entries, FilingOutcome::Abandoned)?;
        }
        for group in &orphan.records {
            self.mirror.cache.forget(group.id, &self.mirror.cache.summarised(group.id)?)?;
            self.mirror.state.delete_group(group.id)?;
        }
        if !orphan.is_folder {
            let data = &self.mirror.paths.data;
            std::fs::remove_file(token_file(data, name)).ok();
            std::fs::remove_dir_all(bookkeeping_folder(data, name)).ok();
            self.mirror.state.forget_account(name)?;
            let folder = collected_folder(data, name);
            if folder.exists() {
                task.tell(name, format!("its articles stay in {}", folder.display()));
            }
        }
        Ok(orphan)
    }
}
