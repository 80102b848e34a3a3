//! Storing marks as flags.

use topi_model::{Control, MarkChange, MarkSet, NumberSet, TagChange};

use super::connection::{Connection, Mode};
use super::filing::expunge;
use super::{Imap, flags, gmail};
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
        self.known_folders(control)?;
        let is_label_folder = self.label_folders(control)?.iter().any(|name| name == group.name);
        self.in_folder(group, Mode::ReadWrite, control, |connection| {
            let opened = connection.opened.clone().unwrap_or_default();
            let (mut unkept, mut stores, mut leaving) = (Vec::new(), Vec::new(), NumberSet::new());
            for TagChange { numbers, tag, on, .. } in changes {
                let sign = if *on { '+' } else { '-' };
                let is_keyword = flags::is_keyword(tag) && opened.keeps(tag);
                let label = gmail::label_of(tag).filter(|_| self.learnt.has_labels());
                // On Gmail a tag that is taken off may also be another client's keyword.
                if is_keyword && (label.is_none() || !on) {
                    stores.push((numbers, format!("{sign}FLAGS.SILENT ({tag})")));
                }
                match label {
                    Some(_) if is_label_folder && tag == group.name && *on => leaving -= numbers,
                    Some(_) if is_label_folder && tag == group.name => leaving |= numbers,
                    Some(label) => {
                        stores.push((numbers, format!("{sign}X-GM-LABELS.SILENT ({label})")))
                    }
                    None if is_keyword => {}
                    None => unkept.push(tag.clone()),
                }
            }
            store_all(connection, &stores)?;
            if !leaving.is_empty() {
                expunge(connection, &leaving)?;
            }
            Ok(unkept)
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
