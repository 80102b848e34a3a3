//! Gmail, whose folders are labels. Expunging takes off one label. Only Trash and Spam hold a
//! message alone, and only there does expunging delete it.

use topi_model::mail::charset::{decode_folder_name, decode_unlabelled, encode_folder_name};
use topi_model::text::safe_line;
use topi_model::{Control, GroupMarks, Number, NumberSet};

use super::Imap;
use super::bulk::Request;
use super::command::quoted;
use super::connection::Mode;
use super::filing::expunge;
use super::reply::{Value, named};
use super::token::Token;
use crate::{Error, FolderKind, GroupRef, Identity, IndexedSink, Labels, Result, Wanted};

/// The names that Gmail keeps for itself, and the keywords of spam filters.
const NOT_LABELS: [&str; 12] = [
    "inbox",
    "sent",
    "drafts",
    "draft",
    "starred",
    "important",
    "trash",
    "bin",
    "spam",
    "junk",
    "nonjunk",
    "notjunk",
];

/// Whether this can be one of the user's own labels. `[Gmail]/` holds the system's.
fn is_label(name: &str) -> bool {
    !name.is_empty()
        && !name.starts_with(['\\', '$'])
        && !["[Gmail]", "[Google Mail]"].iter().any(|start| name.starts_with(start))
        && !NOT_LABELS.iter().any(|it| it.eq_ignore_ascii_case(name))
}

/// A tag as X-GM-LABELS spells it. `None` for one that is a keyword even on Gmail.
pub fn label_of(tag: &str) -> Option<String> {
    quoted(encode_folder_name(tag).as_bytes()).filter(|_| is_label(tag))
}

/// Gives an article the user's labels among the `items` of its FETCH, as tags.
pub fn record_labels(marks: &mut GroupMarks, uid: Number, items: &[Value]) {
    for label in named(items, "X-GM-LABELS").map_or(&[][..], Value::items) {
        let name = decode_folder_name(&decode_unlabelled(label.bytes(), None)).to_string();
        if is_label(&name) {
            marks.tags.entry(safe_line(&name).into()).or_default().insert(uid);
        }
    }
}

impl Labels for Imap {
    fn identify(
        &self,
        wanted: &[Wanted],
        control: &Control,
        sink: IndexedSink<Identity>,
    ) -> Result<()> {
        let read = |items: Vec<Value>| {
            let id = |name| Some(named(&items, name)?.number::<u64>()?.to_string());
            Some(Identity { message: id("X-GM-MSGID")?, thread: id("X-GM-THRID")? })
        };
        let request = Request { items: "(X-GM-MSGID X-GM-THRID)", read };
        self.sweep(wanted, &request, control, sink).map(drop)
    }
}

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

    /// The folders that are the user's labels. Gmail leaves a folder's own label out of
    /// X-GM-LABELS, and does not take it off by that means.
    pub(super) fn label_folders(&self, control: &Control) -> Result<Vec<String>> {
        if !self.learnt.has_labels() {
            return Ok(Vec::new());
        }
        let folders = self.known_folders(control)?.into_iter();
        Ok(folders
            .filter(|it| it.role.is_empty() && is_label(&it.name))
            .map(|it| it.name)
            .collect())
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
            connection.select(&from, Token::validity_of(group), Mode::ReadWrite)?;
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
