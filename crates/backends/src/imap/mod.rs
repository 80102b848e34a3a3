//! IMAP. An article's number is its UID.

mod abridge;
mod acl;
mod check;
mod command;
mod connection;
mod fetch;
mod filing;
mod flags;
mod folders;
mod gmail;
mod gssapi;
mod idle;
mod limits;
mod login;
mod marks;
pub mod reply;
mod search;
mod settings;
mod status;
mod survey;

use std::sync::atomic::AtomicBool;

use parking_lot::Mutex;
use topi_model::{Control, GroupMarks, NumberSet, Overview};
use topi_net::{Credentials, Endpoint};

use crate::pool::Pool;
use crate::{
    Access, Checked, Filing, Folders, GroupInfo, GroupRef, Marks, Parts, Remote, Result, Search,
    Sink, Stored, Watch,
};
use connection::Connection;
pub(crate) use flags::is_keyword;
use folders::Folder;
pub use login::Auth;
pub(crate) use settings::TYPE;

pub struct Account {
    pub endpoint: Endpoint,
    pub credentials: std::sync::Arc<Credentials>,
    pub auth: Auth,
}

pub struct Imap {
    pool: Pool<Connection>,
    /// The server's folders, as last listed.
    folders: Mutex<Option<Vec<Folder>>>,
    refuses_utf8_search: AtomicBool,
}

impl Imap {
    pub fn new(account: Account) -> Self {
        Self {
            pool: Pool::new(account),
            folders: Mutex::default(),
            refuses_utf8_search: AtomicBool::new(false),
        }
    }
}

impl Remote for Imap {
    fn probe(&self, control: &Control) -> Result<String> {
        self.pool.repeatable(control, |connection| {
            connection.run(command::Command::new("NOOP"))?;
            let useful =
                ["CONDSTORE", "QRESYNC", "IDLE", "MOVE", "UIDPLUS", "COMPRESS=DEFLATE", "ACL"];
            let offered: Vec<&str> =
                useful.into_iter().filter(|name| connection.offers(name)).collect();
            let security = if connection.stream.is_encrypted() { "TLS" } else { "no TLS" };
            Ok([&[security], &offered[..]].concat().join(", "))
        })
    }

    fn disconnect(&self) {
        self.pool.disconnect();
    }

    fn groups(&self, control: &Control) -> Result<Vec<GroupInfo>> {
        let info =
            |folder: Folder| GroupInfo { name: folder.name, role: folder.role, articles: None };
        Ok(self.list_folders(control)?.into_iter().map(info).collect())
    }

    fn check(&self, groups: &[(GroupRef, GroupMarks)], control: &Control) -> Result<Checked> {
        let names = self.wire_names(groups.iter().map(|(group, _)| group.name), control)?;
        self.pool.repeatable(control, |connection| check::check(connection, groups, &names))
    }

    fn overviews(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Overview>,
    ) -> Result<()> {
        self.fetch(group, numbers, fetch::OVERVIEW_ITEMS, control, &mut |number, items| {
            fetch::overview(items).map(|it| sink(number, it))
        })
    }

    fn articles(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Stored>,
    ) -> Result<()> {
        self.fetch(group, numbers, fetch::ARTICLE_ITEMS, control, &mut |number, items| {
            fetch::article(items).map(|it| sink(number, it))
        })
    }

    fn marks(&self) -> Option<&dyn Marks> {
        Some(self)
    }

    fn filing(&self) -> Option<&dyn Filing> {
        Some(self)
    }

    fn folders(&self) -> Option<&dyn Folders> {
        Some(self)
    }

    fn parts(&self) -> Option<&dyn Parts> {
        Some(self)
    }

    fn search(&self) -> Option<&dyn Search> {
        Some(self)
    }

    fn watch(&self) -> Option<&dyn Watch> {
        Some(self)
    }

    fn access(&self) -> Option<&dyn Access> {
        Some(self)
    }
}
