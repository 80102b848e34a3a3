//! Adding, copying, moving and removing messages.
//!
//! A copy is the same message in one more mailbox. Whatever is done to an article concerns its own
//! mailbox alone, and a message is destroyed only when it leaves its last.

use jiff::Timestamp;
use serde_json::{Map, Value, json};
use topi_model::encode::with_crlf;
use topi_model::{Control, MarkSet, Number, NumberSet, Overview};

use super::Jmap;
use super::api::runs;
use super::folders::{Folder, find};
use super::keywords::{self, all_done};
use super::reply::{Changed, Email, Failure, Got, Id, NEW, Page};
use super::web::Repeat;
use crate::{Error, Filing, FolderKind, GroupRef, Remote, Result, Stored};

/// So many of a mailbox's newest messages are looked at to see whether all have numbers.
const NEWEST: usize = 50;
/// So often a removal is tried while other clients change the account.
const MAX_TRIES: usize = 5;

pub enum Imported {
    New(Id),
    /// The account has this very message, and the server keeps no second one.
    Known(Email),
}

fn membership(folder: &Folder) -> String {
    format!("mailboxIds/{}", folder.id)
}

impl Jmap {
    pub(super) fn note_departures(&self, folder: &Folder, ids: &[Id]) -> Result<()> {
        if ids.is_empty() {
            return Ok(());
        }
        self.tables.with(folder.table, |table| {
            for id in ids {
                table.remove(id);
            }
            Ok(())
        })
    }

    /// Numbers messages in the order in which they were filed. Each has just come, even if the table
    /// has it from an earlier stay.
    fn note_arrivals(&self, folder: &Folder, ids: &[Id]) {
        let noted = self.tables.with(folder.table, |table| {
            // The first listing gives the older messages the lower numbers.
            if table.next() > 1 || folder.total == 0 {
                for id in ids {
                    table.remove(id);
                    table.add(id);
                }
            }
            Ok(())
        });
        // They are filed all the same. The next check numbers them, or tells why it cannot.
        noted.ok();
    }

    /// Gives every message in the mailbox a number.
    fn number_all(&self, name: &str, control: &Control) -> Result<Folder> {
        let folder = find(&self.list_folders(control)?, name)?.clone();
        self.list_afresh(&[&folder], "", control)?.remove(0)?;
        Ok(folder)
    }

    pub(super) fn import(
        &self,
        folder: &Folder,
        message: &Stored,
        keywords: &Map<String, Value>,
        control: &Control,
    ) -> Result<Imported> {
        let bytes = with_crlf(&message.bytes);
        let blob = self.api.upload(&bytes, control)?;
        let mailboxes = json!({ folder.id.as_str(): true });
        let mut email = json!({ "blobId": blob, "mailboxIds": mailboxes, "keywords": keywords });
        if let Some(time) =
            Timestamp::from_second(message.arrival).ok().filter(|it| it.as_second() > 0)
        {
            email["receivedAt"] = time.to_string().into();
        }
        let call = ("Email/import", json!({ "emails": { NEW: email } }));
        let existing = match self.api.call::<Changed>(call, Repeat::Never, control)??.creation() {
            Ok(id) => return Ok(Imported::New(id)),
            Err(Failure::Refused(problem)) => match problem.existing_id.clone() {
                Some(id) => id,
                None => return Err(Failure::Refused(problem).into()),
            },
            Err(failure) => return Err(failure.into()),
        };
        let ids = [existing];
        let known = self.api.emails(&ids, &["blobId", "keywords"], control)?.remove(&ids[0]);
        let known =
            known.ok_or_else(|| Error::Deferred("it is deleting this message".into()))??;
        // A server may take a message for a duplicate by its Message-ID alone.
        if known.blob_id != Some(blob) && self.api.download(&known, control)?? != bytes {
            return Err(Error::Refused("it has another message with this Message-ID".into()));
        }
        Ok(Imported::Known(known))
    }

    /// Takes messages out of a mailbox. Nothing is done if the account has changed since it was
    /// seen which of them are in no other.
    pub(super) fn take_out(&self, folder: &Folder, ids: &[Id], control: &Control) -> Result<()> {
        let get = json!({ "ids": ids, "properties": ["mailboxIds"] });
        for _ in 0..MAX_TRIES {
            let call = ("Email/get", get.clone());
            let got = self.api.call::<Got<Email>>(call, Repeat::Harmless, control)??;
            let is_inside =
                |it: &&Email| it.mailbox_ids.contains(&folder.id) && ids.contains(&it.id);
            let inside = Vec::from_iter(got.list.iter().filter(is_inside));
            let (mut update, mut destroy) = (Map::new(), Vec::new());
            for Email { id, mailbox_ids, .. } in &inside {
                if mailbox_ids.len() > 1 {
                    update.insert(id.to_string(), json!({ membership(folder): null }));
                } else {
                    destroy.push(id);
                }
            }
            let set = json!({ "ifInState": got.state, "update": update, "destroy": destroy });
            match self.api.call::<Changed>(("Email/set", set), Repeat::Harmless, control)? {
                Err(failure) if failure.is(&["stateMismatch"]) => {}
                changed => {
                    let changed = changed?;
                    return all_done(inside.iter().map(|email| changed.outcome(&email.id)));
                }
            }
        }
        Err(Error::Deferred("the account keeps changing".into()))
    }
}

impl Filing for Jmap {
    /// What is there already must have a lower number, or it could pass for a copy that topi made.
    fn next_number(&self, group: &str, control: &Control) -> Result<Number> {
        let folder = self.folder(group, control)?;
        let newest = json!({
            "filter": { "inMailbox": folder.id },
            "sort": [{ "property": "receivedAt", "isAscending": false }],
            "limit": NEWEST,
            "calculateTotal": true,
        });
        let page = self.api.call::<Page>(("Email/query", newest), Repeat::Harmless, control)??;
        let next = self.tables.with(folder.table, |table| {
            let unknown = Vec::from_iter(page.ids.iter().filter(|id| table.number(id).is_none()));
            if page.total != Some((table.ids().count() + unknown.len()) as u64) {
                return Ok(None);
            }
            for id in unknown.into_iter().rev() {
                table.add(id);
            }
            Ok(Some(table.next()))
        })?;
        match next {
            Some(next) => Ok(next),
            None => self.tables.with(self.number_all(group, control)?.table, |it| Ok(it.next())),
        }
    }

    fn arrivals(&self, group: &str, first: Number, control: &Control) -> Result<Vec<Overview>> {
        let folder = self.number_all(group, control)?;
        let mut numbers = self.tables.with(folder.table, |table| Ok(table.present()))?;
        numbers.remove_range(..first);
        let (group, mut found) = (GroupRef { name: group, token: "" }, Vec::new());
        self.overviews(group, &numbers, control, &mut |_, overview| {
            found.push(overview);
            Ok(())
        })?;
        Ok(found)
    }

    fn transfer(
        &self,
        group: GroupRef,
        numbers: &NumberSet,
        to: &str,
        and_remove: bool,
        control: &Control,
    ) -> Result<()> {
        let ((from, articles), to) =
            (self.ids_of(group, numbers, control)?, self.folder(to, control)?);
        if from.id == to.id {
            return Err(Error::Refused("a message can be in a folder only once".into()));
        }
        let mut patch = json!({ membership(&to): true });
        if and_remove {
            patch[membership(&from)] = Value::Null;
        }
        let ids = Vec::from_iter(articles.into_iter().map(|(_, id)| id));
        let mut emails = self.api.emails(&ids, &[], control)?;
        let (mut patches, mut is_new) = (Vec::new(), Vec::new());
        for id in ids {
            let email = emails.remove(&id).transpose()?;
            if let Some(email) = email.filter(|it| it.mailbox_ids.contains(&from.id)) {
                is_new.push(!email.mailbox_ids.contains(&to.id));
                patches.push((id, patch.clone()));
            }
        }
        let outcomes = self.api.update(&patches, control)?;
        let (mut done, mut arrived) = (Vec::new(), Vec::new());
        for (((id, _), is_new), outcome) in patches.into_iter().zip(is_new).zip(&outcomes) {
            if outcome.is_ok() {
                arrived.extend(is_new.then(|| id.clone()));
                done.push(id);
            }
        }
        self.note_arrivals(&to, &arrived);
        if and_remove {
            self.note_departures(&from, &done)?;
        }
        all_done(outcomes)
    }

    fn append(
        &self,
        to: &str,
        message: &Stored,
        marks: MarkSet,
        tags: &[&str],
        control: &Control,
    ) -> Result<()> {
        let (to, keywords) = (self.folder(to, control)?, keywords::all_of(marks, tags));
        let arrived = match self.import(&to, message, &keywords, control)? {
            Imported::New(id) => Some(id),
            Imported::Known(email) => {
                let mut patch = json!({ membership(&to): true });
                for keyword in keywords.keys() {
                    patch[format!("keywords/{keyword}")] = true.into();
                }
                self.api.update(&[(email.id.clone(), patch)], control)?.remove(0)?;
                (!email.mailbox_ids.contains(&to.id)).then_some(email.id)
            }
        };
        self.note_arrivals(&to, arrived.as_slice());
        Ok(())
    }

    fn folder_kind(&self, _: &str, _: &Control) -> Result<FolderKind> {
        Ok(FolderKind::Plain)
    }

    fn remove(&self, group: GroupRef, numbers: &NumberSet, control: &Control) -> Result<()> {
        let (folder, articles) = self.ids_of(group, numbers, control)?;
        let ids = Vec::from_iter(articles.into_iter().map(|(_, id)| id));
        let limits = &self.api.session(control)?.limits;
        let count = limits.max_objects_in_get.min(limits.max_objects_in_set);
        let size = |id: &Id| id.as_str().len() + folder.id.as_str().len() + 26;
        for ids in runs(&ids, count, limits.max_size_request / 2, size) {
            self.take_out(&folder, ids, control)?;
            self.note_departures(&folder, ids)?;
        }
        Ok(())
    }

    fn destroy(&self, group: GroupRef, numbers: &NumberSet, control: &Control) -> Result<()> {
        self.remove(group, numbers, control)
    }
}
