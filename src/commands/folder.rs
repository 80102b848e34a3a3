//! `topi folder`: making, renaming, compacting and deleting groups.

use std::path::PathBuf;

use serde_json::json;
use topi_core::flows::folder::{Deletion, Mail};
use topi_model::GroupName;

use super::consent::Consent;
use crate::failure::Refusal;
use crate::{Failure, Output};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Make a folder
    Create {
        /// SERVER:NAME
        group: String,
    },
    /// Give a folder, and those under it, another name on the same server
    Rename { group: PathBuf, new_name: String },
    /// Delete a folder; or a saved search, which touches no article
    Delete {
        group: PathBuf,
        /// Even if it has mail in it, which goes to the trash
        #[arg(long)]
        force: bool,
        /// With its mail, past the trash
        #[arg(long)]
        for_good: bool,
        #[command(flatten)]
        consent: Consent,
    },
    /// Number a local group's articles from 1, without gaps. Marks follow them
    Compact {
        #[arg(required_unless_present = "server")]
        group: Option<PathBuf>,
        /// Every group of this server
        #[arg(long, conflicts_with = "group")]
        server: Option<String>,
    },
    /// Print who may use a folder, or set one user's rights
    Acl {
        group: PathBuf,
        #[arg(requires = "rights")]
        user: Option<String>,
        /// Letters of RFC 4314, such as lrs. +w adds, -w takes away, and '' takes all
        #[arg(allow_hyphen_values = true)]
        rights: Option<String>,
    },
}

pub fn run(command: Command, output: &mut Output) -> Result<(), Failure> {
    let access = output.with_client(|client, task| {
        match command {
            Command::Create { group } => {
                let name = GroupName::parse(&group)
                    .ok_or_else(|| Refusal::NoServerInName(group.clone()))?;
                client.mirror.create_group(&name, task)?;
            }
            Command::Rename { group, new_name } => {
                let group = client.sources.resolve_listed(&group, task)?;
                client.folders.rename_group(
                    &group,
                    new_name.strip_prefix(&format!("{}:", group.name.server)).unwrap_or(&new_name),
                    task,
                )?;
            }
            Command::Delete { group, force, for_good, consent } => {
                let group = client.sources.resolve_listed(&group, task)?;
                let mail = if for_good { Mail::ForGood } else { Mail::ToTrash };
                let deletion = Deletion::plan(client, group, mail, task)?;
                let articles = deletion.articles();
                if articles > 0 && !force && !for_good {
                    return Err(
                        Refusal::FolderHasMail { group: deletion.group.name, articles }.into()
                    );
                }
                if deletion.loses_mail() && !consent.is_given(&deletion.question()) {
                    return Err(Refusal::NoConsent.into());
                }
                deletion.carry_out(client, task)?;
            }
            Command::Compact { group: Some(group), .. } => {
                client.folders.compact_group(&client.sources.resolve_one(&group, task)?, task)?;
            }
            Command::Compact { server, .. } => {
                client.folders.compact_server(&server.unwrap_or_default(), task)?;
            }
            Command::Acl { group, user, rights } => {
                let group = client.sources.resolve_one(&group, task)?;
                if let (Some(user), Some(rights)) = (user, rights) {
                    client.folders.set_access(&group, &user, &rights, task)?;
                }
                return client.folders.access(&group, task);
            }
        }
        Ok(Vec::new())
    })?;
    for (user, rights) in &access {
        output
            .print(&json!({ "user": user, "rights": rights }), |_| format!("{user:24} {rights}"))?;
    }
    Ok(())
}
