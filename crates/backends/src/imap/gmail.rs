//! Gmail, whose folders are labels. Expunging takes off one label. Only Trash and Spam hold a
//! message alone, and only there does expunging delete it.

use topi_model::{Control, NumberSet};

use super::Imap;
use super::check::Token;
use super::connection::Mode;
use super::filing::expunge;
use crate::{Error, FolderKind, GroupRef, Result};

impl Imap {
    pub(super) fn kind_of(&self, group: &str, control: &Control) -> Result<FolderKind> {
        if !self.pool.repeatable(control, |connection| Ok(connection.offers("X-GM-EXT-1")))? {
            return Ok(FolderKind::Plain);
        }
        let folder = self.known_folders(control)?.into_iter().find(|folder| folder.name == group);
        Ok(match folder.map(|folder| folder.role) {
            Some("trash" | "junk") => FolderKind::Plain,
            Some("all") => FolderKind::AllMail,
            _ => FolderKind::Label,
        })
    }

    /// Deletes for good, by way of Trash. If this is cut off, the messages are left there.
    pub(super) fn destroy_through_trash(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        control: &Control,
    ) -> Result<()> {
        let trash = self.known_folders(control)?.into_iter().find(|folder| folder.role == "trash");
        let trash = trash.ok_or_else(|| {
            Error::Refused("Gmail deletes only through Trash, which its settings hide".into())
        })?;
        let from = self.wire_name(group.name, control)?;
        self.pool.once(control, |connection| {
            connection.select(
                &from,
                Token::parse(group.token).map(|it| it.validity),
                Mode::ReadWrite,
            )?;
            let replies = connection.run_for_uids("MOVE", numbers, |it| it.string(&trash.wire))?;
            let (mut validity, mut trashed) = (None, NumberSet::new());
            for reply in replies.iter().filter(|reply| reply.has_code("COPYUID")) {
                if let [_, of_trash, _, copies] = &reply.values[..] {
                    validity = of_trash.number();
                    trashed |= copies.set();
                }
            }
            connection.select(&trash.wire, validity, Mode::ReadWrite)?;
            expunge(connection, &trashed)
        })
    }
}
