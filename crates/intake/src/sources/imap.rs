//! IMAP mailboxes that are drained, as by POP.

use topi_backends::imap::Imap;
use topi_backends::{Filing, GroupRef, Marks, Remote, Search, Sought};
use topi_model::encode::with_line_feeds;
use topi_model::{GroupId, GroupMarks, Mark, MarkChange, MarkSet, Number, NumberSet};

use super::BATCH;
use crate::{Error, FetchSession, MessageKey, Result};

/// What becomes of the original.
#[derive(Clone, Copy)]
pub enum AfterFetch {
    Expunge,
    Flag(Mark),
}

pub struct ImapSource {
    pub server: Box<Imap>,
    pub mailboxes: Vec<String>,
    /// An IMAP search. Without one, what is neither seen nor deleted is fetched.
    pub predicate: Option<String>,
    pub after: AfterFetch,
}

impl ImapSource {
    pub(super) fn fetch(&self, session: &mut FetchSession) -> Result<()> {
        for name in &self.mailboxes {
            let drained = self.drain(name, session).map_err(|error| match error {
                Error::Io { .. } | Error::Net(_) | Error::Cancelled(_) => error,
                _ => Error::InMailbox { name: name.clone(), source: error.into() },
            });
            session.tolerate(drained)?;
        }
        Ok(())
    }

    fn drain(&self, name: &str, session: &mut FetchSession) -> Result<()> {
        let unchecked = (GroupRef { name, token: "" }, GroupMarks::default());
        let checked = self.server.check(&[unchecked], session.control)?.pop();
        let Some(contents) = checked.transpose()?.flatten() else { return Ok(()) };
        // With the token, nothing is done to a mailbox that has been renumbered since.
        let mailbox = GroupRef { name, token: &contents.token };
        let marks = &contents.marks;
        let wanted = match &self.predicate {
            None => &marks.present - marks.get(Mark::Read) - marks.get(Mark::Deleted),
            Some(search) => {
                let found =
                    self.server.search_group(mailbox, &[Sought::Raw(search)], session.control)?;
                found.ok_or(Error::CannotSearch)?
            }
        };
        let numbers = Vec::from_iter(&wanted);
        for (batch, done) in numbers.chunks(BATCH).zip((0..).step_by(BATCH)) {
            session.control.step("Fetching", done, wanted.len())?;
            let taken = self.take(mailbox, &batch.iter().copied().collect(), marks, session)?;
            session.commit()?;
            self.dispose_of(mailbox, taken, session)?;
        }
        Ok(())
    }

    fn take(
        &self,
        mailbox: GroupRef,
        numbers: &NumberSet,
        marks: &GroupMarks,
        session: &mut FetchSession,
    ) -> Result<Vec<(Number, MessageKey)>> {
        let mut taken = Vec::new();
        let control = session.control;
        let fetched = self.server.articles(mailbox, numbers, control, &mut |number, message| {
            let key =
                MessageKey::of(&[mailbox.name.as_bytes(), &number.to_le_bytes(), &message.bytes]);
            let (bytes, keywords) = (with_line_feeds(&message.bytes), marks.tags_of(number));
            let added = session.add_with_keywords(&key, &bytes, marks.of(number), &keywords);
            taken.push(added.map(|()| (number, key)));
            Ok(())
        });
        // One message that the server will not give must not keep the others there.
        session.tolerate(fetched.map_err(Error::from))?;
        taken.into_iter().collect()
    }

    fn dispose_of(
        &self,
        mailbox: GroupRef,
        taken: Vec<(Number, MessageKey)>,
        session: &mut FetchSession,
    ) -> Result<()> {
        let (numbers, keys): (NumberSet, Vec<MessageKey>) = taken.into_iter().unzip();
        match self.after {
            _ if numbers.is_empty() => {}
            AfterFetch::Expunge => {
                self.server.remove(mailbox, &numbers, session.control)?;
                session.release(keys);
            }
            AfterFetch::Flag(mark) => {
                let change = MarkChange { group: GroupId(0), numbers, mark, on: true };
                if self.server.store_marks(mailbox, &[change], session.control)? != MarkSet::NONE {
                    return Err(Error::CannotFlag);
                }
            }
        }
        Ok(())
    }
}
