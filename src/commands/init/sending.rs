//! The part of `topi init` that is about sending.

use topi_core::config::identity::StoreKind;
use topi_core::flows::login;
use topi_core::services::config_editor::SERVER;
use topi_core::services::identities::{Account, Standing};
use topi_core::{Client, Error, Paths, Task};
use topi_net::autoconfig::{self, Settings};

use super::questions::{
    Table, append, as_text, ask_for, ask_for_address, ask_for_command, ask_for_server, client_with,
    config_with, confirm, connection_table, identity_text, login_table, server_heading,
    test_settings,
};
use crate::Failure;

/// The way to send as text: that of a server's account, or else `[send]`.
fn send_text(server: Option<&str>, table: &Table) -> String {
    as_text(&server.map_or("send".into(), |it| format!("{}.send", server_heading(it))), table)
}

fn try_connecting(server: Option<&str>, table: &Table, paths: &Paths) -> Result<String, Error> {
    let client = client_with(paths, &send_text(server, table))?;
    let name = server.map_or("send".into(), |it| format!("server.{it}.send"));
    if table.iter().any(|(key, _)| *key == "oauth2.provider") {
        client.transports.log_in_to_send(&name, false, &crate::commands::login::instruct)?;
    }
    if table.iter().any(|(key, _)| *key == "keyring") {
        return login::try_anew(&client, &name, &Task::default());
    }
    login::try_account(&client, &name, &Task::default())
}

fn ask_for_smtp(
    address: &str,
    found: Option<&Settings>,
    account: Option<&Account>,
    paths: &Paths,
) -> Result<Table, Failure> {
    let server = account.map(|it| it.server.as_str());
    let user = account.filter(|it| it.kind == StoreKind::Mailbox).and_then(|it| it.user.as_deref());
    let mut is_found = found.is_some();
    let mut settings = found.cloned().unwrap_or_else(|| Settings {
        host: format!("smtp.{}", autoconfig::domain_of(address).unwrap_or_default()),
        port: 465,
        starttls: false,
        is_doubtful: false,
        user: user.unwrap_or(address).into(),
        provider: None,
        outgoing: None,
    });
    loop {
        settings = ask_for_server("SMTP", &settings, std::mem::take(&mut is_found))?;
        let mut table = connection_table(&settings);
        match server.filter(|_| user == Some(&settings.user)) {
            Some(name) if confirm(&format!("Log in as on {name}?"), true)? => {
                table.push(("login", name.into()))
            }
            _ => table.append(&mut login_table(&settings)?),
        }
        if test_settings(&mut table, |table| try_connecting(server, table, paths))? {
            return Ok(table);
        }
    }
}

/// The server for `topi init --send`. `None` if there is no account, so that `[send]` is meant.
pub fn choose_account(named: Option<&str>, paths: &Paths) -> Result<Option<String>, Failure> {
    let client = client_with(paths, "")?;
    if let Some(name) = named {
        client.mirror.servers.named(name)?;
        let account = client.identities.account_of(name);
        let missing = || Failure::usage(format!("{name} is not a server of mail"));
        return Ok(Some(account.ok_or_else(missing)?.server));
    }
    let mut lacking = client.transports.incomplete_accounts();
    lacking.retain(|it| it.standing != Standing::Borrowed);
    let names = Vec::from_iter(lacking.into_iter().map(|it| it.server));
    match &names[..] {
        [] if client.transports.ways().is_empty() => Ok(None),
        [] if client.transports.incomplete_accounts().is_empty() => Err(Failure::usage(
            "sending is set up already; name a server to give it a way of its own",
        )),
        [] => Ok(None),
        [only] => {
            eprintln!("This is for {only}.");
            Ok(Some(only.clone()))
        }
        [first, ..] => ask_for(&format!("For which of {}", names.join(", ")), first, |name| {
            names
                .iter()
                .find(|it| *it == name)
                .map(|it| Some(it.clone()))
                .ok_or("Type one of those.")
        }),
    }
}

/// The address to send from. An account whose settings do not state it is asked about.
fn ask_for_sender(account: Option<&Account>, client: &Client) -> Result<String, Failure> {
    let identity = &client.config.identity.address;
    match account {
        Some(account) if account.standing == Standing::Stated => Ok(account.address.clone()),
        Some(account) => {
            let guess = match client.identities.sender(Some(&account.server), None) {
                Ok(_)
                    if account.standing == Standing::Borrowed
                        && client.config.servers.len() > 1 =>
                {
                    String::new()
                }
                Ok(sender) => sender.address,
                Err(unknown) => unknown.guess,
            };
            ask_for_address(&format!("Your mail address at {}", account.server), &guess)
        }
        None if identity.is_empty() => ask_for_address("Your mail address", ""),
        None => Ok(identity.clone()),
    }
}

/// Gives the account of `server` its address and its way to send. `look_up` finds an address's
/// servers.
pub fn set_up_sending(
    paths: &Paths,
    server: Option<&str>,
    look_up: impl FnOnce(&str) -> Option<Settings>,
) -> Result<(), Failure> {
    let client = client_with(paths, "")?;
    let account = server.and_then(|it| client.identities.account_of(it));
    let has_way = match &account {
        Some(account) => account.send.is_some(),
        None => client.config.send.accounts.contains_key(""),
    };
    if has_way && account.as_ref().is_none_or(|it| !it.address.is_empty()) {
        let table = send_text(server, &Table::new());
        return Err(Failure::usage(format!(
            "{} has {} already",
            paths.config.display(),
            table.trim()
        )));
    }
    let address = ask_for_sender(account.as_ref(), &client)?;
    let mut text = String::new();
    if client.config.identity.address.is_empty() {
        match identity_text(&address, paths)? {
            Some(identity) => text += &identity,
            None if account.is_some() => {}
            None => eprintln!(
                "Add address = \"{address}\" under [identity] in {}",
                paths.config.display()
            ),
        }
    }
    if !has_way {
        let question = "A command that sends mail, such as msmtp (none, for an SMTP server)";
        let table = match ask_for_command(question)? {
            Some(words) => vec![("command", words)],
            None => {
                let found = look_up(&address).and_then(|it| it.outgoing);
                ask_for_smtp(&address, found.as_deref(), account.as_ref(), paths)?
            }
        };
        text += &send_text(server, &table);
    }
    config_with(paths, &text)
        .map_err(|error| Failure::failed(format!("{error}\nThis was to be added:\n{text}")))?;
    if let Some(Account { server, .. }) = account.filter(|it| it.standing != Standing::Stated) {
        let address = Some(address.into());
        client.config_editor.edit(|file| file.set(SERVER, &server, "address", address))?;
    }
    append(&paths.config, &text)
}
