//! The kinds of mail source. Each moves what it has into a [`FetchSession`].

mod command;
mod imap;

mod maildir;
mod pop;
mod pop_connection;
mod spool;

use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::Duration;

use topi_backends::mbox::Quoting;

use crate::{FetchSession, Result};
pub use command::run_script;
pub use imap::{AfterFetch, ImapSource};
pub use pop::{Leave, PopSource};
pub use pop_connection::{PopAccount, PopAuth, UnknownPopAuth};

/// The number of messages that are synced to the crash box at a time.
const BATCH: usize = 100;

/// How to read a spool file.
#[derive(Clone, Copy)]
pub struct Spooling {
    pub quoting: Quoting,
    /// How long to wait for another program's lock.
    pub patience: Duration,
}

pub enum MailSource<'a> {
    File(PathBuf, Spooling),
    /// Spool files, each with the group that it is for unless it is to be split.
    Files(Vec<(PathBuf, Option<String>)>, Spooling),
    /// A Maildir, with the folders in it to take mail from.
    Maildir(PathBuf, Vec<&'static str>),
    Pop(PopSource),
    Imap(ImapSource),
    /// A program that prints the mail, or writes it to the file that `%t` in an argument stands
    /// for.
    Command(Box<Command>, Quoting),
    /// A function that writes the mail to the file that it is given.
    Function(Box<Producer<'a>>, Quoting),
}

type Producer<'a> = dyn Fn(&Path) -> Result<()> + 'a;

pub use spool::spools_in;

impl MailSource<'_> {
    pub fn fetch(&self, session: &mut FetchSession) -> Result<()> {
        match self {
            Self::File(path, spooling) => spool::drain(path, None, *spooling, session),
            Self::Files(files, spooling) => {
                for (path, group) in files {
                    let drained = spool::drain(path, group.as_deref(), *spooling, session);
                    session.tolerate(drained)?;
                }
                Ok(())
            }
            Self::Maildir(path, folders) => maildir::drain(path, folders, session),
            Self::Pop(source) => source.fetch(session),
            Self::Imap(source) => source.fetch(session),
            Self::Command(command, quoting) => command::fetch(command, *quoting, session),
            Self::Function(produce, quoting) => command::fetch_by(produce, *quoting, session),
        }
    }
}
