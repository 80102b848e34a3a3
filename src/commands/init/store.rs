//! The part of `topi init` that is about where the mail is.

use std::path::Path;

use topi_core::flows::login;
use topi_core::services::config_editor::SERVER;
use topi_core::{Client, Error, Paths, Task};
use topi_model::GroupName;
use topi_model::text::safe_line;
use topi_net::autoconfig::Settings;
use topi_query::FolderRole;
use topi_system::paths::expand_home;

use super::questions::{
    Table, as_text, ask_for_server, client_with, confirm, connection_table, login_table,
    server_heading, test_settings,
};
use crate::Failure;

pub(super) fn try_connecting(name: &str, table: &Table, paths: &Paths) -> Result<String, Error> {
    let client = client_with(paths, &as_text(&server_heading(name), table))?;
    if table.iter().any(|(key, _)| *key == "oauth2.provider") {
        client.mirror.servers.log_in(name, false, &crate::commands::login::instruct)?;
    }
    login::try_anew(&client, name, &Task::default())
}

/// Asks until the settings work, or are kept anyway. The table starts with its type.
pub(super) fn ask_for_mailbox(
    name: &str,
    address: &str,
    domain: &str,
    found: Option<Settings>,
    paths: &Paths,
) -> Result<(Table, Settings), Failure> {
    let mut is_found = found.is_some();
    let mut settings = found.unwrap_or(Settings {
        host: format!("imap.{domain}"),
        port: 993,
        starttls: false,
        is_doubtful: false,
        user: address.into(),
        provider: None,
        outgoing: None,
    });
    loop {
        settings = ask_for_server("IMAP", &settings, std::mem::take(&mut is_found))?;
        let mut table =
            [vec![("type", "imap".into())], connection_table(&settings), login_table(&settings)?]
                .concat();
        if test_settings(&mut table, |table| try_connecting(name, table, paths))? {
            return Ok((table, settings));
        }
    }
}

/// The table of a Maildir or an mbox. It starts with its type.
pub(super) fn try_files(name: &str, path: &Path, paths: &Paths) -> Result<Table, Failure> {
    let path = std::path::absolute(expand_home(path))?;
    let mut table = vec![
        ("type", if path.is_dir() { "maildir" } else { "mbox" }.into()),
        ("path", path.to_string_lossy().as_ref().into()),
    ];
    if !test_settings(&mut table, |table| try_connecting(name, table, paths))? {
        return Err(Failure::failed("nothing was written"));
    }
    Ok(table)
}

/// Says which of the server's folders have been recognised.
fn tell_of_folders(client: &Client, server: &str) -> Result<(), Error> {
    use FolderRole::{Archive, Drafts, Junk, Sent, Trash};
    let (groups, inbox) = (client.mirror.groups()?, GroupName::new(server, "INBOX"));
    let folder = |role: FolderRole| {
        let found = client.mirror.role_folder(role, &inbox, &groups)?;
        Some(format!("{} in {}", role.name(), safe_line(&found.name.name)))
    };
    let found = Vec::from_iter([Sent, Drafts, Archive, Junk, Trash].into_iter().filter_map(folder));
    if !found.is_empty() {
        eprintln!("Folders: {}.", found.join(", "));
    }
    Ok(())
}

pub(super) fn offer_to_hold(server: &str, paths: &Paths) -> Result<(), Failure> {
    let client = client_with(paths, "")?;
    let estimate = client.agent.estimate_text(server, &Task::default());
    tell_of_folders(&client, server)?;
    eprintln!(
        "\ntopi can hold the text of all your mail here, newest first, to search at once\n\
         and read offline. Large attachments are fetched when you open them. Trash and\n\
         Junk are left out."
    );
    match estimate {
        Ok(estimate) => eprintln!("That will take {estimate}."),
        Err(error) => {
            eprintln!("What that will take is not known: {}", safe_line(&error.without_server()))
        }
    }
    if confirm("Hold it?", true).unwrap_or(false) {
        client
            .config_editor
            .edit(|file| file.set(SERVER, server, "hold-text", Some(true.into())))?;
    }
    Ok(())
}
