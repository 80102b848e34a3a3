//! The server types `mbox` and `babyl`. With an active file, they are Gnus' nnmbox and nnbabyl.

use std::path::PathBuf;

use serde::Deserialize;

use super::{Mbox, Quoting};
use crate::active::ActiveSetting;
use crate::filed::{FileLayout, GnusFiles};
use crate::settings::{PathSetting, SettingError, Table, keys, parsed};
use crate::{Capability, ServerConfig, ServerType, Setup};

/// This type of server is one mbox file, or a folder of them. With `active-file` it is Gnus'
/// nnmbox, which has one file for all groups.
pub const MBOX: ServerType = ServerType::new(
    "mbox",
    &[keys::<PathSetting>, keys::<ActiveSetting>, keys::<QuotingSetting>],
    configure_mbox,
)
.with(&[Capability::MailStore]);

/// This type of server is one Rmail file, or a folder of them. With `active-file` it is Gnus'
/// nnbabyl, which has one file for all groups.
pub const BABYL: ServerType =
    ServerType::new("babyl", &[keys::<PathSetting>, keys::<ActiveSetting>], configure_babyl)
        .with(&[Capability::MailStore]);

#[derive(Deserialize)]
pub struct QuotingSetting {
    /// This says how `From ` lines in the text are unescaped: `mboxrd` takes one `>` off `>From `,
    /// `>>From ` and so on, `mboxo` takes it off `>From ` alone, and `none` leaves them.
    #[serde(default, deserialize_with = "parsed")]
    pub quoting: Quoting,
}

fn configure_mbox(table: &Table) -> Result<Setup, SettingError> {
    let QuotingSetting { quoting } = table.read()?;
    Ok(match ActiveSetting::read(table)? {
        Some(active_file) => {
            GnusFiles::setup(table.path()?, FileLayout::Mbox, active_file, quoting)
        }
        None => mbox_setup(table.path()?, quoting),
    })
}

fn mbox_setup(path: PathBuf, quoting: Quoting) -> Setup {
    Setup::files(path, move |path, environment| {
        Mbox::new(path, quoting, environment.scratch.into()).writable(environment.writable)
    })
}

fn configure_babyl(table: &Table) -> Result<Setup, SettingError> {
    Ok(match ActiveSetting::read(table)? {
        Some(active_file) => {
            GnusFiles::setup(table.path()?, FileLayout::Babyl, active_file, Quoting::default())
        }
        None => Setup::files(table.path()?, |path, environment| {
            Mbox::babyl(path, environment.scratch.into()).writable(environment.writable)
        }),
    })
}

impl ServerConfig {
    /// An mbox that is not in the configuration.
    pub fn mbox(name: &str, path: PathBuf) -> Self {
        Self::new(name, &MBOX, mbox_setup(path, Quoting::default()))
    }
}
