//! Moving all that is known of a server or of its groups to another name.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use topi_store::Account;

use super::Accounts;
use super::address::is_same_login;
use crate::server::bookkeeping_folder;
use crate::{Error, Result, Server, collected_folder, token_file};

/// What becomes of a server's OAuth2 token when the server is renamed.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Token {
    Move,
    /// The token stays under the old name, for the account that takes that name.
    Leave,
}

/// Renames a file or folder, unless `from` is missing or `to` exists.
pub fn move_file(from: &Path, to: &Path) -> Result<()> {
    if to.exists() {
        return Ok(());
    }
    match fs::rename(from, to) {
        Err(source) if source.kind() != ErrorKind::NotFound => {
            Err(Error::Save { path: to.into(), source })
        }
        _ => Ok(()),
    }
}

impl Accounts<'_> {
    /// A name like `work~1` that nothing has.
    pub(super) fn spare_name(&self, server: &str) -> Result<String> {
        let mut taken = self.mirror.state.servers_with_groups()?;
        taken.extend(self.mirror.state.accounts()?.into_iter().map(|account| account.server));
        taken.extend(self.mirror.servers.all().iter().map(|server| server.name.clone()));
        let mut names = (1..).map(|count: u32| format!("{server}~{count}"));
        names.find(|name| !taken.contains(name)).ok_or(Error::Bug)
    }

    /// `new` has no groups. `account` is saved in the same step. The files go first, so that the
    /// next start finishes a change that was cut off.
    pub(super) fn rename_server(
        &self,
        old: &str,
        new: &str,
        account: Option<&Account>,
        token: Token,
    ) -> Result<()> {
        let data = &self.mirror.paths.data;
        if token == Token::Move {
            move_file(&token_file(data, old), &token_file(data, new))?;
            fs::remove_file(token_file(data, old)).ok();
        }
        move_file(&collected_folder(data, old), &collected_folder(data, new))?;
        let bookkeeping = bookkeeping_folder(data, old);
        if bookkeeping.exists() {
            // With no groups, `new` has nothing to remember.
            fs::remove_dir_all(bookkeeping_folder(data, new)).ok();
            move_file(&bookkeeping, &bookkeeping_folder(data, new))?;
        }
        for server in [old, new] {
            self.mirror.cache.set_directory(server, &[])?;
        }
        self.mirror.state.rename_server(old, new, account)?;
        self.mirror.policy.server_renamed(self.mirror, old, new)?;
        // Without this backup a restore loses more, but mixes nothing up.
        self.mirror.state.back_up_now().ok();
        Ok(())
    }

    /// Runs `compare` while `server`, which is new, has a copy of the orphan's bookkeeping. A back
    /// end that numbers articles itself could not otherwise be asked about the orphan's numbers.
    pub(super) fn with_bookkeeping_of<T>(
        &self,
        orphan: &str,
        server: &Server,
        compare: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let [from, to] =
            [orphan, &server.name].map(|name| bookkeeping_folder(&self.mirror.paths.data, name));
        let Ok(files) = fs::read_dir(from) else { return compare() };
        let copy = || {
            topi_system::files::make_private_folder(&to)?;
            for file in files {
                let file = file?;
                fs::copy(file.path(), to.join(file.file_name()))?;
            }
            Ok(())
        };
        let copied = copy().map_err(|source| Error::Save { path: to.clone(), source });
        let outcome = copied.and_then(|()| compare());
        fs::remove_dir_all(&to).ok();
        outcome
    }

    /// Gives what is known of `orphan` to the server of `account`. Whatever that had of its own
    /// becomes an orphan, whose name this gives.
    pub(super) fn take_place(&self, orphan: &str, account: &Account) -> Result<Option<String>> {
        let server = &account.server;
        let has_groups = self.mirror.state.servers_with_groups()?.contains(server);
        let displaced = has_groups.then(|| self.spare_name(server)).transpose()?;
        if let Some(spare) = &displaced {
            self.rename_server(server, spare, Some(account), Token::Leave)?;
        }
        // A token is for the host that gave it.
        let before = self.mirror.state.account(orphan)?;
        if before.is_some_and(|before| !is_same_login(&before, account)) {
            fs::remove_file(token_file(&self.mirror.paths.data, orphan)).ok();
        }
        self.rename_server(orphan, server, Some(account), Token::Move)?;
        Ok(displaced)
    }

    /// Takes pairs of old and new names on one server.
    pub fn rename_groups(&self, server: &str, pairs: &[(String, String)]) -> Result<()> {
        self.mirror.state.rename_groups(server, pairs)?;
        self.mirror.policy.groups_renamed(self.mirror, server, pairs)
    }
}
