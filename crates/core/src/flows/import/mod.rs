//! Moving in from Gnus.
//!
//! Everything is read and turned into a [`plan::Plan`] before anything is written, so a bad file
//! leaves topi as it was. Gnus' files are only read, and no server is contacted.

mod advice;
mod article;
mod back_ends;
mod carrying;
mod drafts;
mod error;
mod extras;
mod group_patterns;
mod init;
mod keys;
mod layout;
mod mail;
mod newsrc;
mod own_numbers;
mod parameters;
mod plan;
mod queries;
mod score_files;
mod screen;
mod selections;
mod servers;
mod settings;
mod styles;
mod values;
mod variables;
mod writing;

use std::path::Path;

use serde::Serialize;
use topi_mirror::{Result, Task};
use topi_system::text_file;

pub use variables::summary_setting;

use self::error::{ImportError, in_file};
use crate::Client;

const MAX_FILE_BYTES: u64 = 512 << 20;

#[derive(Clone, Copy, Default)]
pub struct Options {
    pub is_dry_run: bool,
    /// Also take over what moves mail by itself: the mail sources and IMAP splitting.
    pub fetches: bool,
    /// Whether the reader can bind, in a mode, these keys to a command. It alone has the key table.
    pub can_bind: Option<fn(&str, &str, &str) -> bool>,
}

/// One thing that has been carried over, or has not.
#[derive(Serialize)]
#[serde(tag = "kind", rename_all = "snake_case")]
pub enum Item {
    /// `what` is that which it comes from.
    Setting {
        name: String,
        what: String,
    },
    Group {
        group: String,
        gnus_group: String,
        level: u8,
    },
    Topic {
        name: String,
    },
    ScoreFile {
        name: String,
    },
    Registry {
        entries: usize,
    },
    Draft {
        subject: String,
    },
    /// Something that topi has no use for. Its advice says why.
    Needless(Leftover),
    Left(Leftover),
}

/// Something that has not been carried over. It never quotes a value, since that could be a password.
#[derive(Clone, PartialEq, Serialize)]
pub struct Leftover {
    pub what: String,
    /// The file, and the line if it is known.
    pub place: String,
    pub advice: String,
}

/// `None` if there is no such file.
fn read_bytes(path: &Path) -> Result<Option<Vec<u8>>> {
    let Some(metadata) = path.metadata().ok().filter(|it| it.is_file()) else { return Ok(None) };
    if metadata.len() > MAX_FILE_BYTES {
        return Err(in_file(path, ImportError::TooLarge { mebibytes: MAX_FILE_BYTES >> 20 }));
    }
    std::fs::read(path).map(Some).map_err(|error| in_file(path, error))
}

fn read_text(path: &Path) -> Result<Option<String>> {
    let Some(bytes) = read_bytes(path)? else { return Ok(None) };
    text_file::decode_emacs(&bytes).map(Some).map_err(|error| in_file(path, error))
}

/// Takes over the Gnus set-up in the home folder `home`. What the user has set in topi stays,
/// and a further run brings only what has changed in Gnus since. `client` keeps the
/// configuration that it was opened with.
pub fn import_gnus(
    client: &Client,
    home: &Path,
    options: Options,
    task: &Task,
) -> Result<Vec<Item>> {
    let home = home.canonicalize().map_err(|error| in_file(home, error))?;
    let _lock = client.mirror.locks.wait_for("import", &task.control)?;
    let mut plan = plan::Plan::read(client, &home, options)?;
    let (change, config, mut items) = settings::merge(client, &plan)?;
    let importing = Client::with_config(config, client.paths().clone())?;
    importing.set_plugged(false);
    plan.drop_groups_without_server(&importing);
    if !options.is_dry_run && change.after != change.before {
        client.config_editor.save(&change)?;
    }
    items.append(&mut carrying::carry(&importing, &plan, task)?);
    items.extend(plan.needless.into_inner().into_iter().map(Item::Needless));
    items.extend(plan.left.into_inner().into_iter().map(Item::Left));
    Ok(items)
}
