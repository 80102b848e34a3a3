//! Mailboxes and their names. A name is the path from the top, with `/` between its parts.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use serde_json::{Value, json};
use topi_model::Control;
use topi_model::text::safe_line;
use xxhash_rust::xxh3::xxh3_64;

use super::Jmap;
use super::api::Call;
use super::reply::{Answer, Changed, Got, Id, Mailbox, NEW, typed};
use super::session::Session;
use super::web::Repeat;
use crate::files::not_empty;
use crate::{Error, Folders, GroupInfo, Result};

pub const INBOX: &str = "INBOX";
const ROLES: [&str; 7] = ["all", "archive", "drafts", "flagged", "junk", "sent", "trash"];
const PROPERTIES: [&str; 4] = ["name", "parentId", "role", "totalEmails"];
/// Mailboxes that are each other's parents would have no top.
const MAX_DEPTH: usize = 64;

#[derive(Clone)]
pub struct Folder {
    pub id: Id,
    pub name: String,
    pub role: &'static str,
    pub total: u64,
    /// The key of its table of numbers, which outlasts a change of name.
    pub table: u64,
}

impl Folder {
    pub fn info(&self) -> GroupInfo {
        GroupInfo { name: self.name.clone(), role: self.role, articles: None }
    }
}

pub fn get_mailboxes(ids: Option<&[Id]>) -> Call {
    ("Mailbox/get", json!({ "ids": ids, "properties": PROPERTIES }))
}

fn has_role(mailbox: &Mailbox, role: &str) -> bool {
    mailbox.role.as_ref().is_some_and(|own| own.eq_ignore_ascii_case(role))
}

fn path(mailbox: &Mailbox, by_id: &HashMap<&Id, &Mailbox>) -> String {
    let (mut parts, mut next) = (Vec::new(), Some(mailbox));
    while let Some(mailbox) = next.filter(|_| parts.len() < MAX_DEPTH) {
        if has_role(mailbox, "inbox") {
            parts.push(INBOX.into());
            break;
        }
        parts.push(safe_line(if mailbox.name.is_empty() { "_" } else { &mailbox.name }));
        next = mailbox.parent_id.as_ref().and_then(|id| by_id.get(id).copied());
    }
    parts.reverse();
    parts.join("/")
}

/// The inbox comes first, and no two have the same name.
fn named(mailboxes: &[Mailbox], session: &Session) -> Vec<Folder> {
    let by_id: HashMap<&Id, &Mailbox> = mailboxes.iter().map(|it| (&it.id, it)).collect();
    let mut paths = Vec::from_iter(by_id.values().map(|&it| (path(it, &by_id), it)));
    paths.sort_by_cached_key(|(path, it)| (!has_role(it, "inbox"), path.clone(), it.id.clone()));
    let mut taken = HashSet::new();
    let folder = |(path, mailbox): (String, &Mailbox)| {
        let id = mailbox.id.clone();
        Folder {
            name: if taken.insert(path.clone()) { path } else { format!("{path} <{id}>") },
            role: ROLES.into_iter().find(|role| has_role(mailbox, role)).unwrap_or_default(),
            total: mailbox.total_emails,
            table: xxh3_64(format!("{}\n{}\n{id}", session.user, session.account).as_bytes()),
            id,
        }
    };
    paths.into_iter().map(folder).collect()
}

impl Jmap {
    /// Takes the answer to [`get_mailboxes`] for all.
    pub(super) fn take_folders(&self, answer: Answer, control: &Control) -> Result<Arc<[Folder]>> {
        let session = self.api.session(control)?;
        let mailboxes = match typed::<Got<Mailbox>>(answer) {
            // Some servers cut the list short at their limit, where they should refuse.
            Ok(got) if got.list.len() != session.limits.max_objects_in_get => got.list,
            Err(failure) if !failure.is(&["requestTooLarge"]) => return Err(failure.into()),
            _ => {
                let ids = self.query_all(vec![("Mailbox/query", json!({}))], control)?.remove(0)?;
                let gets =
                    session.runs_to_get(&ids).into_iter().map(|ids| get_mailboxes(Some(ids)));
                let mut all = Vec::new();
                for answer in self.api.call_all(gets.collect(), Repeat::Harmless, control)? {
                    all.append(&mut typed::<Got<Mailbox>>(answer)?.list);
                }
                all
            }
        };
        Ok(self.folders.lock().insert(named(&mailboxes, &session).into()).clone())
    }

    pub(super) fn list_folders(&self, control: &Control) -> Result<Arc<[Folder]>> {
        self.take_folders(self.api.call(get_mailboxes(None), Repeat::Harmless, control)?, control)
    }

    /// A folder that was not listed may have been made since.
    pub(super) fn folder(&self, name: &str, control: &Control) -> Result<Folder> {
        let known = self.folders.lock().clone();
        match known.and_then(|folders| find(&folders, name).ok().cloned()) {
            Some(folder) => Ok(folder),
            None => find(&self.list_folders(control)?, name).cloned(),
        }
    }

    fn change_folders(&self, arguments: Value, control: &Control) -> Result<Changed> {
        let outcome = self.api.call(("Mailbox/set", arguments), Repeat::Never, control);
        *self.folders.lock() = None;
        Ok(outcome??)
    }

    /// The properties that give a mailbox this name. The folders above it are made if need be.
    fn place_for(&self, name: &str, folders: &[Folder], control: &Control) -> Result<Value> {
        if name.split('/').any(str::is_empty) {
            return Err(Error::Refused(format!("\"{name}\" has a part with no name")));
        } else if find(folders, name).is_ok() {
            return Err(Error::Refused(format!("there is already a folder {name}")));
        }
        let Some((above, own)) = name.rsplit_once('/') else {
            return Ok(json!({ "name": name, "parentId": null }));
        };
        let parent = match find(folders, above) {
            Ok(folder) => folder.id.clone(),
            Err(_) => self.create(above, folders, control)?,
        };
        Ok(json!({ "name": own, "parentId": parent }))
    }

    fn create(&self, name: &str, folders: &[Folder], control: &Control) -> Result<Id> {
        let mut mailbox = self.place_for(name, folders, control)?;
        mailbox["isSubscribed"] = true.into();
        Ok(self.change_folders(json!({ "create": { NEW: mailbox } }), control)?.creation()?)
    }
}

pub fn find<'a>(folders: &'a [Folder], name: &str) -> Result<&'a Folder> {
    folders.iter().find(|it| it.name == name).ok_or_else(|| Error::NoSuchGroup(name.into()))
}

impl Folders for Jmap {
    fn create_group(&self, name: &str, control: &Control) -> Result<()> {
        self.create(name, &self.list_folders(control)?, control).map(drop)
    }

    fn rename_group(
        &self,
        name: &str,
        new_name: &str,
        control: &Control,
    ) -> Result<Vec<(String, String)>> {
        if name == INBOX {
            return Err(Error::Refused("INBOX keeps its name; move its articles instead".into()));
        } else if new_name.starts_with(&format!("{name}/")) {
            return Err(Error::Refused("a folder cannot go under itself".into()));
        }
        let before = self.list_folders(control)?;
        let id = &find(&before, name)?.id;
        let place = self.place_for(new_name, &before, control)?;
        self.change_folders(json!({ "update": { id.as_str(): place } }), control)?.outcome(id)?;
        let renamed = |folder: &Folder| {
            let rest = folder.name.strip_prefix(name)?;
            (rest.is_empty() || rest.starts_with('/'))
                .then(|| (folder.name.clone(), format!("{new_name}{rest}")))
        };
        Ok(before.iter().filter_map(renamed).collect())
    }

    fn delete_group(&self, name: &str, control: &Control) -> Result<()> {
        let folders = self.list_folders(control)?;
        let Folder { id, total, .. } = find(&folders, name)?;
        if *total > 0 {
            return Err(not_empty(name, *total as usize));
        }
        let destroy = json!({ "destroy": [id], "onDestroyRemoveEmails": false });
        Ok(self.change_folders(destroy, control)?.outcome(id)?)
    }
}
