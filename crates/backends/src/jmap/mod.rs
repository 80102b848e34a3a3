//! JMAP (RFC 8620 and 8621). A mailbox is a group, and a table for each gives its messages numbers.

mod abridge;
mod api;
mod check;
mod discovery;
mod fetch;
mod filing;
mod folders;
pub mod heads;
mod keywords;
mod listing;
mod numbers;
pub mod push;
pub mod reply;
mod search;
pub mod session;
mod settings;
mod submission;
mod web;

use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::{Control, GroupMarks, NumberSet, Overview};

use crate::{
    Checked, Extent, Fetched, Filing, Folders, GroupInfo, GroupRef, IndexedSink, Labels, Marks,
    Outcomes, Parts, Remote, Result, Search, Sink, Stored, Submission, Wanted, Watch,
};
use api::Api;
pub use discovery::{discover, session_at};
use fetch::of_one;
use folders::Folder;
use numbers::Tables;
pub(crate) use settings::TYPE;

struct Jmap {
    api: Api,
    tables: Tables,
    /// The server's mailboxes, as last listed.
    folders: Mutex<Option<Arc<[Folder]>>>,
}

impl Remote for Jmap {
    fn probe(&self, control: &Control) -> Result<String> {
        self.api.disconnect();
        let session = self.api.session(control)?;
        self.api.web.check_trust(&session.places())?;
        let offers = [
            (true, if session.api.scheme() == "https" { "TLS" } else { "no TLS" }),
            (session.can_submit, "sending"),
            (self.open_events(control)?.is_some(), "push"),
        ];
        Ok(Vec::from_iter(offers.iter().filter(|it| it.0).map(|it| it.1)).join(", "))
    }

    fn disconnect(&self) {
        self.api.disconnect();
    }

    fn groups(&self, control: &Control) -> Result<Vec<GroupInfo>> {
        Ok(self.list_folders(control)?.iter().map(Folder::info).collect())
    }

    fn check(&self, groups: &[(GroupRef, GroupMarks)], control: &Control) -> Result<Checked> {
        self.check_folders(groups, control)
    }

    fn overviews(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Overview>,
    ) -> Result<()> {
        of_one(group, numbers, |it| {
            self.get_overviews(it, control, &mut |_, number, it| sink(number, it))
        })
    }

    fn articles(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
        sink: Sink<Stored>,
    ) -> Result<()> {
        let mut sink = |_, number, it: Fetched| sink(number, it.stored);
        of_one(group, numbers, |it| self.get_articles(it, Extent::Whole, control, &mut sink))
    }

    fn fetch_overviews(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Overview>,
    ) -> Result<Outcomes> {
        self.get_overviews(wanted, control, sink)
    }

    fn fetch_articles(
        &self,
        wanted: &[Wanted],
        extent: Extent,
        control: &Control,
        sink: IndexedSink<Fetched>,
    ) -> Result<Outcomes> {
        self.get_articles(wanted, extent, control, sink)
    }

    fn labels(&self) -> Option<&dyn Labels> {
        Some(self)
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

    fn submission(&self) -> Option<&dyn Submission> {
        Some(self)
    }
}
