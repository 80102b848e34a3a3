//! The part of `topi init` that is about sending.

use topi_core::{Client, Error, Paths, Task};
use topi_net::autoconfig::{self, Settings};

use super::questions::{
    Table, append, as_text, ask_for, ask_for_command, ask_for_server, config_with, confirm,
    connection_table, identity_text, login_table, test_settings,
};
use crate::Failure;
use crate::output::ask_password;

fn try_connecting(table: &Table, paths: &Paths) -> Result<String, Error> {
    let client = Client::with_config(config_with(paths, &as_text("send", table))?, paths.clone())?;
    client.mirror.servers.set_password_prompt(ask_password);
    if table.iter().any(|(key, _)| *key == "oauth2.provider") {
        client.transports.log_in_to_send("send", false, &crate::commands::login::instruct)?;
    }
    Ok(client.transports.try_sending("send", &Task::default())?.unwrap_or_default())
}

fn ask_for_smtp(
    address: &str,
    found: Option<&Settings>,
    imap: Option<(&str, &Settings)>,
    paths: &Paths,
) -> Result<Table, Failure> {
    let mut is_found = found.is_some();
    let mut settings = found.cloned().unwrap_or_else(|| Settings {
        host: format!("smtp.{}", autoconfig::domain_of(address).unwrap_or_default()),
        port: 465,
        starttls: false,
        user: imap.map_or(address, |(_, imap)| &imap.user).into(),
        provider: None,
        outgoing: None,
    });
    loop {
        settings = ask_for_server("SMTP", &settings, std::mem::take(&mut is_found))?;
        let mut table = connection_table(&settings);
        match imap.filter(|(_, imap)| imap.user == settings.user) {
            Some((name, _)) if confirm(&format!("Log in as on {name}?"), true)? => {
                table.push(("login", name.into()))
            }
            _ => table.append(&mut login_table(&settings)?),
        }
        if test_settings(&mut table, |table| try_connecting(table, paths))? {
            return Ok(table);
        }
    }
}

/// The server's own folder for sent mail, unless it fills that by itself.
fn sent_folder(server: &str, settings: &Settings, paths: &Paths) -> Option<String> {
    let client = Client::open(paths.clone()).ok().filter(|_| settings.provider.is_none())?;
    client.mirror.servers.set_password_prompt(ask_password);
    let groups = client.search_scope.groups_of_server(server, &Task::default()).ok()?;
    groups.iter().find(|group| group.role == "sent").map(|group| group.name.to_string())
}

/// `server` is the IMAP server that has just been set up. `look_up` finds an address's servers.
pub fn set_up_sending(
    paths: &Paths,
    server: Option<&str>,
    look_up: impl FnOnce(&str) -> Option<Settings>,
) -> Result<(), Failure> {
    let config = config_with(paths, "")?;
    if config.send.accounts.contains_key("") {
        return Err(Failure::usage(format!("{} has [send] already", paths.config.display())));
    }
    let (mut address, mut text) = (config.identity.address.clone(), String::new());
    if address.is_empty() {
        address = ask_for("Your mail address", "", |text| {
            autoconfig::domain_of(text).map(|_| text.to_owned()).ok_or("That is no address.")
        })?;
        text += &identity_text(&address, paths)?;
    }
    let command =
        ask_for_command("A command that sends mail, such as msmtp (none, for an SMTP server)")?;
    let found = if command.is_none() { look_up(&address) } else { None };
    let imap = server.zip(found.as_ref());
    let table = match command {
        None => ask_for_smtp(
            &address,
            found.as_ref().and_then(|it| it.outgoing.as_deref()),
            imap,
            paths,
        )?,
        Some(words) => vec![("command", words)],
    };
    text += &as_text("send", &table);
    if let Some(folder) = imap.and_then(|(server, settings)| sent_folder(server, settings, paths)) {
        let archive = as_text(
            "compose",
            &vec![("archive-group", folder.as_str().into()), ("gcc-mark-as-read", true.into())],
        );
        if config_with(paths, &archive).is_ok()
            && confirm(&format!("Keep sent mail in {folder}?"), true)?
        {
            text += &archive;
        }
    }
    config_with(paths, &text)
        .map_err(|error| Failure::failed(format!("{error}\nThis was to be added:\n{text}")))?;
    append(&paths.config, &text)
}
