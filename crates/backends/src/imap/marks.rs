//! Storing marks as flags.

use topi_model::{Control, MarkChange, MarkSet, NumberSet, TagChange};

use super::connection::{Connection, Mode};
use super::{Imap, flags};
use crate::{Error, GroupRef, Marks, Result};

impl Marks for Imap {
    fn held_marks(&self) -> MarkSet {
        flags::held_marks()
    }

    fn store_marks(
        &self,
        group: GroupRef,
        changes: &[MarkChange],
        control: &Control,
    ) -> Result<MarkSet> {
        self.in_folder(group, Mode::ReadWrite, control, |connection| {
            let opened = connection.opened.clone().unwrap_or_default();
            let mut unkept = MarkSet::NONE;
            let mut stores = Vec::new();
            for change in changes {
                let kept = flags::of_mark(change.mark).filter(|flag| opened.keeps(flag));
                let names: Vec<&str> = kept.take(if change.on { 1 } else { usize::MAX }).collect();
                let sign = if change.on { '+' } else { '-' };
                if names.is_empty() {
                    unkept = unkept | change.mark.into();
                } else {
                    let action = format!("{sign}FLAGS.SILENT ({})", names.join(" "));
                    stores.push((&change.numbers, action));
                }
            }
            store_all(connection, &stores).map(|()| unkept)
        })
    }

    fn store_tags(
        &self,
        group: GroupRef,
        changes: &[TagChange],
        control: &Control,
    ) -> Result<Vec<String>> {
        self.in_folder(group, Mode::ReadWrite, control, |connection| {
            let opened = connection.opened.clone().unwrap_or_default();
            let (mut unkept, mut stores) = (Vec::new(), Vec::new());
            for TagChange { numbers, tag, on, .. } in changes {
                if flags::is_keyword(tag) && opened.keeps(tag) {
                    let sign = if *on { '+' } else { '-' };
                    stores.push((numbers, format!("{sign}FLAGS.SILENT ({tag})")));
                } else {
                    unkept.push(tag.clone());
                }
            }
            store_all(connection, &stores).map(|()| unkept)
        })
    }
}

/// If the limit on messages turns out lower, all changes are sent again, as their order matters.
fn store_all(connection: &mut Connection, stores: &[(&NumberSet, String)]) -> Result<()> {
    let mut attempt = || {
        let limit = connection.message_limit;
        let commands = Vec::from_iter(stores.iter().flat_map(|(numbers, action)| {
            connection.for_uids("STORE", numbers, |store| store.words(action))
        }));
        (connection.run_all(&commands), connection.message_limit != limit)
    };
    match attempt() {
        (Err(Error::Deferred(_)), true) => attempt().0,
        (outcome, _) => outcome,
    }
    .map(drop)
}
