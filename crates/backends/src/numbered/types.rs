//! The server types `ml`, `mh`, `spool` and `dir`.

use super::{Layout, Numbered};
use crate::Capability::{FilePerMessage, Inews, MailStore, Newsgroups, Posting};
use crate::active::ActiveSetting;
use crate::settings::{Keys, PathSetting, SettingError, Table, keys};
use crate::{ServerType, Setup};

const PLAIN: &[Keys] = &[keys::<PathSetting>];
const WITH_ACTIVE_FILE: &[Keys] = &[keys::<PathSetting>, keys::<ActiveSetting>];

/// This type of server is a tree of folders of numbered files, with an active file and overviews,
/// as Gnus' nnml keeps it.
pub const ML: ServerType =
    ServerType::new("ml", WITH_ACTIVE_FILE, |table| configure(table, Layout::Ml))
        .with(&[MailStore, FilePerMessage]);

/// This type of server is a tree of MH folders.
pub const MH: ServerType = ServerType::new("mh", PLAIN, |table| configure(table, Layout::Mh))
    .with(&[MailStore, FilePerMessage]);

/// This type of server is a news spool, which is only read. Articles are posted through `inews`.
pub const SPOOL: ServerType =
    ServerType::new("spool", WITH_ACTIVE_FILE, |table| configure(table, Layout::Spool))
        .with(&[Newsgroups, Posting, Inews]);

/// This type of server is one folder of numbered files, which is only read.
pub const DIR: ServerType = ServerType::new("dir", PLAIN, |table| configure(table, Layout::Dir));

fn configure(table: &Table, layout: Layout) -> Result<Setup, SettingError> {
    let active_file = ActiveSetting::read(table)?;
    Ok(Setup::files(table.path()?, move |path, environment| {
        Numbered::new(path, layout, environment.writable).with_active_file(active_file.clone())
    }))
}
