//! The files of the black and white lists.

use std::fs;
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use topi_mirror::{Error, Result, Task};
use topi_model::{Field, Overview};
use topi_spam::Class;
use topi_spam::senders::{Senders, is_plain_address};
use topi_system::text_file;

use super::SpamChecks;

pub(crate) struct CachedList {
    stamp: Option<(SystemTime, u64)>,
    senders: Senders,
}

/// A missing file is an empty list.
fn read(path: &Path) -> Result<String> {
    match text_file::read(path) {
        Ok(text) => Ok(text),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(String::new()),
        Err(source) => Err(Error::Read { path: path.into(), source }),
    }
}

fn stamp(path: &Path) -> io::Result<(SystemTime, u64)> {
    let metadata = fs::metadata(path)?;
    Ok((metadata.modified()?, metadata.len()))
}

impl SpamChecks {
    fn list_path(&self, class: Class) -> PathBuf {
        let (own, name) = match class {
            Class::Spam => (&self.settings.blacklist, "blacklist"),
            Class::Ham => (&self.settings.whitelist, "whitelist"),
        };
        self.config_folder.path(own.as_deref().unwrap_or(Path::new(name)))
    }

    pub(super) fn is_on_list(&self, class: Class, overview: &Overview) -> Result<bool> {
        let (path, mut lists) = (self.list_path(class), self.lists.lock());
        let stamp = stamp(&path).ok();
        if lists.get(&path).is_none_or(|loaded| loaded.stamp != stamp) {
            lists
                .insert(path.clone(), CachedList { stamp, senders: Senders::parse(&read(&path)?) });
        }
        Ok(lists[&path].senders.has(overview.get(Field::From), &overview.sender().address))
    }

    /// Puts the senders on the list, or takes them off.
    pub(crate) fn edit_list(
        &self,
        class: Class,
        mut senders: Vec<String>,
        on: bool,
        task: &Task,
    ) -> Result<()> {
        // Spam is often forged to come from its recipient.
        let own = self.identities.own_addresses();
        senders.retain(|it| {
            is_plain_address(it) && !own.iter().any(|own| own.eq_ignore_ascii_case(it))
        });
        for sender in &mut senders {
            *sender = sender.to_lowercase();
        }
        senders.sort();
        senders.dedup();
        let (path, _lock) =
            (self.list_path(class), self.locks.wait_for("sender lists", &task.control)?);
        let before = read(&path)?;
        let mut lines: Vec<&str> = before.lines().collect();
        let count = lines.len();
        if on {
            let listed = Senders::parse(&before);
            lines.extend(senders.iter().filter(|it| !listed.has(it, it)).map(String::as_str));
        } else {
            lines.retain(|line| senders.binary_search(&line.trim().to_lowercase()).is_err());
        }
        if lines.len() == count {
            return Ok(());
        }
        let text: String = lines.iter().flat_map(|line| [line, "\n"]).collect();
        text_file::replace(&path, &text).map_err(|source| Error::Save { path, source })
    }
}
