//! Folders and their names.

use std::collections::{HashMap, HashSet};

use topi_model::Control;
use topi_model::mail::charset::{decode_folder_name, decode_unlabelled, encode_folder_name};
use topi_model::text::safe_line;

use super::Imap;
use super::command::Command;
use super::connection::{Connection, Mode};
use super::reply::{Reply, Value, named};
use super::search::all_hits;
use crate::files::not_empty;
use crate::{Error, Folders, Result};

const ROLES: [&str; 7] = ["all", "archive", "drafts", "flagged", "junk", "sent", "trash"];

#[derive(Clone)]
pub struct Folder {
    pub name: String,
    /// The server's own spelling.
    pub wire: Vec<u8>,
    pub role: &'static str,
    pub delimiter: String,
}

fn folder(reply: &Reply) -> Option<Folder> {
    let ("LIST", [attributes, delimiter, name, ..]) = (reply.kind.as_str(), &reply.values[..])
    else {
        return None;
    };
    let has =
        |attribute: &str| attributes.items().iter().any(|own| own.is(&format!("\\{attribute}")));
    let text = decode_unlabelled(name.bytes(), None);
    (!has("Noselect") && !has("NonExistent")).then(|| Folder {
        name: if text.eq_ignore_ascii_case("INBOX") {
            "INBOX".into()
        } else {
            safe_line(&decode_folder_name(&text)).into()
        },
        wire: name.bytes().into(),
        role: ROLES.into_iter().find(|role| has(role)).unwrap_or_default(),
        delimiter: if let Value::String(_) = delimiter {
            delimiter.text().into()
        } else {
            String::new()
        },
    })
}

/// Dovecot may list a name that only stands above other folders as if it were one.
fn without_phantoms(connection: &mut Connection, folders: Vec<Folder>) -> Result<Vec<Folder>> {
    let parents: HashSet<String> = folders
        .iter()
        .filter(|folder| !folder.delimiter.is_empty())
        .flat_map(|folder| {
            folder.name.match_indices(&folder.delimiter).map(|(at, _)| folder.name[..at].into())
        })
        .collect();
    let (doubtful, mut real): (Vec<_>, Vec<_>) = folders
        .into_iter()
        .partition(|folder| folder.name != "INBOX" && parents.contains(&folder.name));
    let status =
        |folder: &Folder| Command::new("STATUS").string(&folder.wire).words("(UIDVALIDITY)");
    let answers = connection
        .pipeline(&doubtful.iter().map(status).collect::<Vec<_>>(), &mut |_, _| Ok(()))?;
    let is_missing =
        |answer: &Reply| answer.has_code("NONEXISTENT") || answer.text.contains("doesn't exist");
    real.extend(
        doubtful
            .into_iter()
            .zip(&answers)
            .filter(|(_, answer)| !is_missing(answer))
            .map(|(folder, _)| folder),
    );
    Ok(real)
}

impl Imap {
    pub(super) fn list_folders(&self, control: &Control) -> Result<Vec<Folder>> {
        let mut folders = self.pool.repeatable(control, |connection| {
            let asks_for_roles =
                connection.offers("SPECIAL-USE") && connection.offers("LIST-EXTENDED");
            let data = connection.run(Command::new(if asks_for_roles {
                "LIST \"\" \"*\" RETURN (SPECIAL-USE)"
            } else {
                "LIST \"\" \"*\""
            }))?;
            without_phantoms(connection, data.iter().filter_map(folder).collect())
        })?;
        folders.sort_by_cached_key(|folder| {
            (folder.name != "INBOX", folder.name.clone(), folder.wire.clone())
        });
        folders.dedup_by(|a, b| a.wire == b.wire);
        // Two spellings can decode alike; the second then goes by its own.
        for index in 1..folders.len() {
            if folders[index].name == folders[index - 1].name {
                folders[index].name = format!("{} <{index}>", folders[index].name);
            }
        }
        Ok(self.folders.lock().insert(folders).clone())
    }

    pub(super) fn known_folders(&self, control: &Control) -> Result<Vec<Folder>> {
        let known = self.folders.lock().clone();
        known.map_or_else(|| self.list_folders(control), Ok)
    }

    /// A folder that was not listed may have been made since.
    pub(super) fn wire_names<'a>(
        &self,
        names: impl Iterator<Item = &'a str>,
        control: &Control,
    ) -> Result<Vec<Vec<u8>>> {
        let folders = self.known_folders(control)?;
        let listed: HashMap<&str, &Vec<u8>> =
            folders.iter().map(|folder| (folder.name.as_str(), &folder.wire)).collect();
        Ok(names
            .map(|name| {
                listed
                    .get(name)
                    .map_or_else(|| encode_folder_name(name).into(), |&wire| wire.clone())
            })
            .collect())
    }

    pub(super) fn wire_name(&self, name: &str, control: &Control) -> Result<Vec<u8>> {
        Ok(self.wire_names([name].into_iter(), control)?.remove(0))
    }

    /// Asks the server how many messages a folder has. Where it cannot expunge, those flagged as deleted do not count.
    pub(super) fn count_messages(&self, group: &str, control: &Control) -> Result<u64> {
        let name = self.wire_name(group, control)?;
        // The STATUS of an open folder may be stale.
        self.pool.disconnect();
        self.pool.repeatable(control, |connection| {
            let data = connection.run(Command::new("STATUS").string(&name).words("(MESSAGES)"))?;
            let mut statuses = data.iter().filter(|reply| reply.kind == "STATUS");
            let count = statuses
                .find_map(|reply| named(reply.values.last()?.items(), "MESSAGES")?.number())
                .ok_or_else(|| Error::Deferred("it does not say what the folder holds".into()))?;
            if count == 0 || connection.offers("UIDPLUS") {
                return Ok(count);
            }
            connection.select(&name, None, Mode::ReadOnly)?;
            let flagged = all_hits(&connection.run(Command::new("UID SEARCH DELETED"))?);
            Ok(count - flagged.len().min(count))
        })
    }

    /// Runs a command that changes the list of folders.
    pub(super) fn change_folders(&self, commands: &[Command], control: &Control) -> Result<()> {
        // A folder that this or another connection has open may be about to go.
        self.pool.disconnect();
        let outcome = self.pool.once(control, |connection| {
            connection.run(commands[0].clone())?;
            // Keeping the server's list of subscriptions is a courtesy to other clients.
            connection.pipeline(&commands[1..], &mut |_, _| Ok(())).map(drop)
        });
        *self.folders.lock() = None;
        outcome
    }
}

impl Folders for Imap {
    fn create_group(&self, name: &str, control: &Control) -> Result<()> {
        self.change_folders(
            &["CREATE", "SUBSCRIBE"]
                .map(|verb| Command::new(verb).string(encode_folder_name(name))),
            control,
        )
    }

    fn rename_group(
        &self,
        name: &str,
        new_name: &str,
        control: &Control,
    ) -> Result<Vec<(String, String)>> {
        if name == "INBOX" {
            return Err(Error::Refused("INBOX keeps its name; move its articles instead".into()));
        }
        let renamed = |folder: Folder| {
            let rest = folder.name.strip_prefix(name)?;
            (rest.is_empty()
                || (!folder.delimiter.is_empty() && rest.starts_with(&folder.delimiter)))
            .then(|| (folder.name.clone(), format!("{new_name}{rest}")))
        };
        let pairs = self.list_folders(control)?.into_iter().filter_map(renamed).collect();
        let (old, new) = (self.wire_name(name, control)?, encode_folder_name(new_name));
        let commands = [
            Command::new("RENAME").string(&old).string(&new),
            Command::new("UNSUBSCRIBE").string(&old),
            Command::new("SUBSCRIBE").string(&new),
        ];
        self.change_folders(&commands, control).map(|()| pairs)
    }

    fn delete_group(&self, name: &str, control: &Control) -> Result<()> {
        if let count @ 1.. = self.count_messages(name, control)? {
            return Err(not_empty(name, count as usize));
        }
        let name = self.wire_name(name, control)?;
        self.change_folders(
            &["DELETE", "UNSUBSCRIBE"].map(|verb| Command::new(verb).string(&name)),
            control,
        )
    }
}
