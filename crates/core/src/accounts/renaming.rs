//! Moving all that is known of a server or of its groups to another name.

use std::fs;
use std::io::ErrorKind;
use std::path::Path;

use toml::Value;
use topi_model::GroupName;
use topi_rules::score::names::file_name;
use topi_store::Account;

use crate::organising::Layout;
use crate::server::{collected_folder, token_file};
use crate::{Client, Error, Result};

/// The parameters whose values are names of groups.
const NAMING_GROUPS: [&str; 5] = [
    "expiry-target",
    "expire-group",
    "gcc-self",
    "spam-process-destination",
    "ham-process-destination",
];

/// Leaves alone what is at `to` already.
fn move_file(from: &Path, to: &Path) -> Result<()> {
    match if to.exists() { Ok(()) } else { fs::rename(from, to) } {
        Err(source) if source.kind() != ErrorKind::NotFound => {
            Err(Error::Save { path: to.into(), source })
        }
        _ => Ok(()),
    }
}

fn rename_in(parameters: &mut toml::Table, new_name: &impl Fn(&GroupName) -> Option<GroupName>) {
    for (_, value) in parameters.iter_mut().filter(|(key, _)| NAMING_GROUPS.contains(&key.as_str()))
    {
        let values = match value {
            Value::Array(values) => &mut values[..],
            value => std::slice::from_mut(value),
        };
        for value in values {
            if let Some(new) =
                value.as_str().and_then(GroupName::parse).and_then(|it| new_name(&it))
            {
                *value = new.to_string().into();
            }
        }
    }
}

impl Client {
    /// A name like `work~1` that nothing has.
    pub(super) fn spare_name(&self, server: &str) -> Result<String> {
        let mut taken = self.state.servers_with_groups()?;
        taken.extend(self.state.accounts()?.into_iter().map(|account| account.server));
        taken.extend(self.all_servers().iter().map(|server| server.name.clone()));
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
        leaves_token: bool,
    ) -> Result<()> {
        let data = &self.paths().data;
        if !leaves_token {
            move_file(&token_file(data, old), &token_file(data, new))?;
            fs::remove_file(token_file(data, old)).ok();
        }
        move_file(&collected_folder(data, old), &collected_folder(data, new))?;
        [old, new].iter().try_for_each(|server| self.cache.set_directory(server, &[]))?;
        self.state.rename_server(old, new, account)?;
        self.rename_in_parameters(|it| (it.server == old).then(|| GroupName::new(new, &it.name)))?;
        // Like the settings, score files stay with a name that is still in use.
        if self.server(old).is_none() {
            self.rename_score_files(|file| {
                Some(format!("{new}:{}", file.strip_prefix(old)?.strip_prefix(':')?))
            });
        }
        // Without this backup a restore loses more, but mixes nothing up.
        self.state.back_up_now().ok();
        Ok(())
    }

    /// Gives what is known of `orphan` to the server of `account`. Whatever that had of its own
    /// becomes an orphan, whose name this gives.
    pub(super) fn take_place(&self, orphan: &str, account: &Account) -> Result<Option<String>> {
        let server = &account.server;
        let has_groups = self.state.servers_with_groups()?.contains(server);
        let displaced = has_groups.then(|| self.spare_name(server)).transpose()?;
        if let Some(spare) = &displaced {
            self.rename_server(server, spare, Some(account), true)?;
        }
        // A token is for the host that gave it.
        let before = self.state.account(orphan)?;
        if before.is_some_and(|before| !super::address::is_same_login(&before, account)) {
            fs::remove_file(token_file(&self.paths().data, orphan)).ok();
        }
        self.rename_server(orphan, server, Some(account), false).map(|()| displaced)
    }

    /// Takes pairs of old and new names on one server.
    pub(crate) fn rename_groups(&self, server: &str, pairs: &[(String, String)]) -> Result<()> {
        self.state.rename_groups(server, pairs)?;
        self.rename_score_files(|file| {
            let (_, suffix) = file.rsplit_once('.')?;
            let file_of = |name| file_name(&GroupName::new(server, name).to_string(), suffix);
            pairs.iter().find(|(old, _)| file_of(old) == file).map(|(_, new)| file_of(new))
        });
        self.rename_in_parameters(|group| {
            let pair =
                pairs.iter().find(|(old, _)| group.server == server && group.name == *old)?;
            Some(GroupName::new(server, &pair.1))
        })
    }

    /// A file that cannot be renamed is only told of, since the settings may be read-only.
    fn rename_score_files(&self, new_name: impl Fn(&str) -> Option<String>) {
        let folder = self.score_folder();
        for old in self.score_file_names() {
            let moved = new_name(&old).map(|new| move_file(&folder.join(&old), &folder.join(new)));
            if let Some(Err(error)) = moved {
                self.tell_later(old, format!("it no longer applies: {error}"));
            }
        }
    }

    fn rename_in_parameters(
        &self,
        new_name: impl Fn(&GroupName) -> Option<GroupName>,
    ) -> Result<()> {
        self.edit_layout(|layout| {
            let before = layout.clone();
            for (group, _) in before.notes_changed_from(&Layout::default()) {
                rename_in(&mut layout.notes_mut(group).parameters, &new_name);
            }
            for topic in before.topics.all() {
                rename_in(&mut layout.topics.named(&topic.name)?.parameters, &new_name);
            }
            Ok(())
        })
    }
}
