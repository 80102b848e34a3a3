//! IMAP. An article's number is its UID.

mod abridge;
mod acl;
mod bulk;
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
mod narrowing;
pub mod outline;
mod planning;
pub mod reply;
mod search;
mod session;
mod settings;
mod status;
mod survey;
mod token;
mod visits;

use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::{Control, GroupMarks, NumberSet, Overview};
use topi_net::{Credentials, Endpoint};

use crate::pool::Pool;
use crate::{
    Access, Checked, Contents, Extent, Fetched, Filing, Folders, GroupInfo, GroupRef, IndexedSink,
    Labels, Marks, Outcomes, Parts, Remote, Result, Search, Sink, Stored, Wanted, Watch,
};
use bulk::Request;
use command::Command;
use connection::{Connection, Mode};
pub(crate) use flags::is_keyword;
use folders::Folder;
pub use login::Auth;
use planning::Depth;
use session::Learnt;
pub(crate) use settings::TYPE;

pub struct Account {
    pub endpoint: Endpoint,
    pub credentials: Arc<Credentials>,
    pub auth: Auth,
}

pub struct Imap {
    pool: Pool<Connection>,
    /// The server's folders, as last listed.
    folders: Mutex<Option<Vec<Folder>>>,
    learnt: Arc<Learnt>,
}

impl Imap {
    pub fn new(account: Account) -> Self {
        let learnt = Arc::<Learnt>::default();
        Self { pool: Pool::new((account, learnt.clone())), folders: Mutex::default(), learnt }
    }

    fn check_to(
        &self,
        depth: Depth,
        groups: &[(GroupRef, GroupMarks)],
        control: &Control,
    ) -> Result<Checked> {
        let names = self.wire_names(groups.iter().map(|(group, _)| group.name), control)?;
        let mut checked =
            self.pool.repeatable(control, |it| check::check(it, groups, &names, depth))?;
        let labels = self.label_folders(control)?;
        for ((group, _), contents) in groups.iter().zip(&mut checked) {
            if let Ok(Some(Contents { marks, .. })) = contents
                && !marks.present.is_empty()
                && labels.iter().any(|label| label == group.name)
            {
                marks.tags.insert(group.name.into(), marks.present.clone());
            }
        }
        Ok(checked)
    }
}

impl Remote for Imap {
    fn shared_numbering(&self, group: GroupRef) -> Option<String> {
        Some(token::Token::validity_of(group).unwrap_or_default().to_string())
    }

    fn probe(&self, control: &Control) -> Result<String> {
        // The inbox is listed first.
        let folders = self.list_folders(control)?;
        let first = folders.first().map_or(&b"INBOX"[..], |folder| &folder.wire);
        self.pool.repeatable(control, |connection| {
            // Some servers let anybody log in and list, and refuse only the mail itself.
            if connection.select(first, None, Mode::ReadOnly)?.exists > 0 {
                connection.run(Command::new("UID FETCH * (BODY.PEEK[]<0.64>)"))?;
            }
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
        self.check_to(Depth::Usual, groups, control)
    }

    fn check_all_marks(
        &self,
        groups: &[(GroupRef, GroupMarks)],
        control: &Control,
    ) -> Result<Checked> {
        self.check_to(Depth::AllMarks, groups, control)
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

    fn fetch_overviews(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Overview>,
    ) -> Result<Outcomes> {
        let request = Request { items: fetch::OVERVIEW_ITEMS, read: fetch::overview };
        self.fetch_many(wanted, &request, control, sink)
    }

    fn fetch_articles(
        &self,
        wanted: &[Wanted],
        extent: Extent,
        control: &Control,
        sink: IndexedSink<Fetched>,
    ) -> Result<Outcomes> {
        self.fetch_to_extent(wanted, extent, control, sink)
    }

    fn take_alerts(&self) -> Vec<String> {
        self.learnt.take_alerts()
    }

    fn labels(&self) -> Option<&dyn Labels> {
        self.learnt.has_labels().then_some(self)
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
