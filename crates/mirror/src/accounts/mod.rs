//! Keeping what is known of an account with that account, whatever the configuration calls it.
//!
//! The state goes by servers' names, and records the address that each name had. When a name gets
//! another address, all that it had moves to a spare name such as `work~1` before any server is
//! asked. A name that is no longer configured is an *orphan*. A new name takes an orphan's place if
//! it has that orphan's address, or turns out to have its articles under the same numbers.

mod address;
mod orphans;
mod recognising;
mod renaming;

use std::sync::Arc;

use topi_backends::Capability;
use topi_model::{Control, Level};
use topi_store::{Account, GroupList, State};

pub(crate) use self::recognising::{
    ARTICLES_COMPARED, Ids, Verdict, compare, fetch_ids, unless_refused,
};
use self::renaming::Token;
pub use self::renaming::move_file;
use crate::{ASIDE_SERVER, Error, Mirror, Result, Server, Store, Task, token_file, unfit_name};

const LOCK: &str = "accounts";
pub(crate) const FOLLOWED: &str = "its marks, held mail and waiting changes have followed";

/// Follows accounts through changes of name and address.
#[derive(Clone, Copy)]
pub struct Accounts<'a> {
    pub(crate) mirror: &'a Mirror,
}

/// Why an account cannot be used or adopted.
#[derive(Debug, thiserror::Error)]
pub(crate) enum AccountError {
    #[error("the settings of {server} have changed; start topi again")]
    SettingsChanged { server: String },
    #[error("{orphan} is a folder; only a server can be adopted")]
    OrphanIsFolder { orphan: String },
    #[error("{server} is topi's own")]
    BuiltIn { server: String },
}

impl From<AccountError> for Error {
    fn from(error: AccountError) -> Self {
        match error {
            AccountError::SettingsChanged { .. } => Self::failed(error),
            AccountError::OrphanIsFolder { .. } | AccountError::BuiltIn { .. } => {
                Self::usage(error)
            }
        }
    }
}

/// A process's reliance on a server's name standing for one address. Another process, started with
/// a newer configuration, may give the name to another account.
#[derive(Clone)]
pub struct Claim {
    state: Arc<State>,
    account: Account,
}

impl Claim {
    /// Gives the account as it is recorded now.
    pub fn check(&self) -> Result<Account> {
        let server = &self.account.server;
        match self.state.account(server)? {
            Some(now) if address::is_same(&now, &self.account) => Ok(now),
            _ => Err(AccountError::SettingsChanged { server: server.clone() }.into()),
        }
    }
}

impl Accounts<'_> {
    /// The servers whose settings come from the user or the environment.
    fn configured_accounts(&self) -> Vec<(Arc<Server>, Account)> {
        let data = &self.mirror.paths.data;
        let account = |server: Arc<Server>| {
            let address = server.address.as_ref().filter(|_| !server.on_request)?;
            let is_own = server.has(Capability::Maildirs)
                && [ASIDE_SERVER, "archive"]
                    .iter()
                    .any(|own| server.path() == Some(&data.join(own)));
            let account = address::account(&server.name, address, &self.mirror.config_folder);
            (!is_own).then_some((server, account))
        };
        self.mirror.servers.all().into_iter().filter_map(account).collect()
    }

    /// The servers that have groups in the state, and are not configured.
    fn orphaned_servers(&self) -> Result<Vec<String>> {
        let accounts = self.mirror.state.accounts()?;
        // These two of topi's own servers are there only once they have mail.
        let is_own = |name: &str| {
            ["drafts", "archive"].contains(&name.split('-').next().unwrap_or(name))
                && accounts.iter().all(|account| account.server != name)
        };
        let mut names = self.mirror.state.servers_with_groups()?;
        names.retain(|it| {
            self.mirror.servers.get(it).is_none() && unfit_name(it).is_none() && !is_own(it)
        });
        Ok(names)
    }

    /// Moves away what is known under a name that now has another address. Gives where to.
    fn keep_apart(&self, now: &Account) -> Result<Option<String>> {
        let before = self.mirror.state.account(&now.server)?;
        let Some(before) = before.filter(|before| !address::is_same(before, now)) else {
            return Ok(None);
        };
        let keeps_token = address::is_same_login(&before, now);
        if !self.mirror.state.servers_with_groups()?.contains(&now.server) {
            // The old address never answered, as with a mistyped host. Its token must not reach
            // another host.
            if !keeps_token {
                std::fs::remove_file(token_file(&self.mirror.paths.data, &now.server)).ok();
            }
            self.mirror.state.forget_account(&now.server)?;
            return Ok(before.former);
        }
        let spare = self.spare_name(&now.server)?;
        let new = Account { is_new: true, former: Some(spare.clone()), ..now.clone() };
        let token = if keeps_token { Token::Leave } else { Token::Move };
        self.rename_server(&now.server, &spare, Some(&new), token)?;
        Ok(Some(spare))
    }

    /// Moves away what is known under each name that has a new address, and adopts no orphan. This
    /// suits a configuration that is only being tried out, and may lack the other servers.
    pub fn keep_all_apart(&self) -> Result<()> {
        let _lock = self.mirror.locks.wait_for(LOCK, &Control::default())?;
        for (_, now) in self.configured_accounts() {
            self.keep_apart(&now)?;
        }
        Ok(())
    }

    /// Follows the changes to the configuration since the last start. No server is asked.
    pub fn open(&self) -> Result<()> {
        let configured = self.configured_accounts();
        let recorded = self.mirror.state.accounts()?;
        let is_recorded = |now: &Account| {
            recorded.iter().any(|it| (&it.server, &it.address) == (&now.server, &now.address))
        };
        if !configured.iter().all(|(_, now)| is_recorded(now)) {
            let _lock = self.mirror.locks.wait_for(LOCK, &Control::default())?;
            self.record_accounts(configured.iter().map(|(_, now)| now.clone()).collect())?;
        }
        for (server, account) in configured {
            server.set_claim(Claim { state: self.mirror.state.clone(), account });
        }
        Ok(())
    }

    fn record_accounts(&self, configured: Vec<Account>) -> Result<()> {
        // All of them first, since two names may have changed places.
        let formers: Vec<_> =
            configured.iter().map(|now| self.keep_apart(now)).collect::<Result<_>>()?;
        let (mut changed, mut displaced) = (Vec::new(), Vec::new());
        for (now, former) in configured.into_iter().zip(formers) {
            let recorded = self.mirror.state.accounts()?;
            let own = recorded.iter().find(|it| it.server == now.server);
            // A state from before addresses were recorded has groups, and no account.
            let is_settled = self.mirror.state.servers_with_groups()?.contains(&now.server);
            let orphans = self.orphaned_servers()?;
            let twin = recorded
                .iter()
                .find(|it| it.address == now.address && orphans.contains(&it.server));
            match (twin, own) {
                (Some(twin), _) if !is_settled => {
                    self.rename_server(&twin.server, &now.server, Some(&now), Token::Move)?;
                    let notice = format!("it was called {}; {FOLLOWED}", twin.server);
                    self.mirror.repairs().note_for_user(&now.server, notice);
                    displaced.extend(former.map(|former| (now, former)));
                }
                (_, Some(own)) if own.address == now.address => {}
                _ => changed.push(Account { is_new: !is_settled, former, ..now }),
            }
        }
        for (now, former) in &displaced {
            self.tell_of_former(now, former);
        }
        if self.orphaned_servers()?.is_empty() {
            for account in &mut changed {
                account.is_new = false;
            }
        }
        Ok(self.mirror.state.save_accounts(&changed)?)
    }

    fn tell_of_former(&self, now: &Account, former: &str) {
        let Ok(Some(before)) = self.mirror.state.account(former) else { return };
        let notice = format!(
            "{} is another account than {}, whose marks, held mail and waiting changes are kept \
             apart as {former}; see topi orphans",
            now.label, before.label
        );
        self.mirror.repairs().note_for_user(&now.server, notice);
    }

    /// Comes before a server's groups are looked for. If it is new, it takes the place of the orphan
    /// that it turns out to be.
    pub fn settle(&self, server: &Server, task: &Task) -> Result<()> {
        let unsettled = || Ok::<_, Error>(server.check_claim()?.filter(|account| account.is_new));
        if unsettled()?.is_none() {
            return Ok(());
        }
        let _turn =
            self.mirror.locks.wait_for(&format!("recognising {}", server.name), &task.control)?;
        let Some(account) = unsettled()? else { return Ok(()) };
        // The mail may be about to be moved here.
        if matches!(&server.store, Store::Files(files) if files.groups()?.is_empty()) {
            return Ok(());
        }
        let former = account.former.clone();
        let twin = self.find_twin(server, former.as_deref(), task).inspect_err(|error| {
            let is_left_to_others = self.mirror.servers.is_plugged()
                && matches!(error, Error::Net { source: topi_net::Error::Unplugged, .. });
            if !is_left_to_others && let Some(former) = &former {
                let notice = format!(
                    "its address has changed; what was known of it is kept as {former} until topi \
                     can see whether it is the same account"
                );
                task.tell(&server.name, notice);
            }
        })?;
        let _lock = self.mirror.locks.wait_for(LOCK, &task.control)?;
        let settled = Account { is_new: false, former: None, ..account };
        let orphans = self.orphaned_servers()?;
        match twin.filter(|twin| orphans.contains(twin)) {
            Some(twin) => {
                self.take_place(&twin, &settled)?;
                if former.as_ref() != Some(&twin) {
                    self.mirror
                        .repairs()
                        .note_for_user(&server.name, format!("it was called {twin}; {FOLLOWED}"));
                }
            }
            None => {
                if let Some(former) = &former {
                    self.copy_subscriptions(former, server)?;
                }
                self.mirror.state.save_accounts(std::slice::from_ref(&settled))?;
            }
        }
        if let Some(former) = &former {
            self.tell_of_former(&settled, former);
        }
        Ok(())
    }

    /// The orphan that is the same account as `server`. `former` is tried first.
    fn find_twin(
        &self,
        server: &Server,
        former: Option<&str>,
        task: &Task,
    ) -> Result<Option<String>> {
        let mut orphans = self.orphaned_servers()?;
        orphans.sort_by_key(|orphan| Some(orphan.as_str()) != former);
        let groups = [self.mirror.state.groups()?, self.mirror.state.unlisted_groups()?].concat();
        for orphan in orphans {
            let known = groups.iter().filter(|it| it.name.server == orphan && it.revision > 0);
            let known = Vec::from_iter(known);
            let has_nothing_to_mix_up = known.is_empty() && former == Some(&orphan);
            if has_nothing_to_mix_up
                || self.with_bookkeeping_of(&orphan, server, || {
                    self.is_same_account(server, &known, task)
                })?
            {
                return Ok(Some(orphan));
            }
        }
        Ok(None)
    }

    /// Another news server has other numbers, but mostly the same groups.
    fn copy_subscriptions(&self, former: &str, server: &Server) -> Result<()> {
        let is_wanted =
            |name: &str, level: Level| name == former && level.is_alive() && server.is_news();
        for group in self
            .mirror
            .state
            .groups()?
            .into_iter()
            .filter(|it| is_wanted(&it.name.server, it.level))
        {
            self.mirror.state.found_groups(
                &server.name,
                &[(group.name.name, "")],
                group.level,
                GroupList::Partial,
            )?;
        }
        Ok(())
    }
}
