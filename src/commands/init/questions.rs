//! What setting up a mail server and setting up sending share: asking, trying, and writing it down.

use std::fmt::Display;
use std::io;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};

use toml::Value;
use topi_compose::addresses::is_whole;
use topi_core::config::Config;
use topi_core::typed::command_words;
use topi_core::{BackendError, Client, Error, Paths};
use topi_model::text::safe_line;
use topi_net::autoconfig::{self, Settings};
use topi_net::keyring;
use topi_system::text_file;

use crate::Failure;
use crate::output::ask_password;

pub(super) type Table = Vec<(&'static str, Value)>;

pub(super) fn ask(question: &str, default: &str) -> Result<String, Failure> {
    let shown =
        if default.is_empty() { String::new() } else { format!(" [{}]", safe_line(default)) };
    eprint!("{question}{shown}: ");
    let mut answer = String::new();
    if io::stdin().read_line(&mut answer)? == 0 {
        return Err(Failure::failed(
            "the set-up was cut short, and this part of it was not written",
        ));
    }
    let answer = answer.trim();
    Ok(if answer.is_empty() { default } else { answer }.into())
}

/// Asks until `read` accepts the answer.
pub(super) fn ask_for<T, E: Display>(
    question: &str,
    default: &str,
    read: impl Fn(&str) -> Result<T, E>,
) -> Result<T, Failure> {
    loop {
        match read(&ask(question, default)?) {
            Ok(value) => return Ok(value),
            Err(problem) => eprintln!("  {}", safe_line(&problem.to_string())),
        }
    }
}

pub(super) fn confirm(question: &str, default: bool) -> Result<bool, Failure> {
    ask_for(question, if default { "yes" } else { "no" }, |answer| {
        match answer.to_lowercase().as_str() {
            "y" | "yes" => Ok(true),
            "n" | "no" => Ok(false),
            _ => Err("Answer yes or no."),
        }
    })
}

/// Asks for a command line. Returns `None` for an empty answer.
pub(super) fn ask_for_command(question: &str) -> Result<Option<Value>, Failure> {
    ask_for(question, "", |text| match text {
        "" => Ok(None),
        _ => command_words(text).map(|words| Some(words.into())),
    })
}

/// The configuration as it would be with `text` at its end.
pub(super) fn config_with(paths: &Paths, text: &str) -> Result<Config, Error> {
    let path = &paths.config;
    let earlier = text_if_any(path)
        .map_err(|source| Error::usage(Error::Read { path: path.clone(), source }))?;
    Ok(Config::parse(&(earlier + text), path)?)
}

/// The password that was typed last, and what for. Each step has a client of its own.
static TYPED: Mutex<Option<(String, String)>> = Mutex::new(None);

/// A client for the configuration with `text` at its end.
pub(super) fn client_with(paths: &Paths, text: &str) -> Result<Arc<Client>, Error> {
    let client = Client::with_config(config_with(paths, text)?, paths.clone())?;
    let has_asked = AtomicBool::new(false);
    client.mirror.servers.set_password_prompt(move |account| {
        let mut typed = TYPED.lock().ok()?;
        let is_first = !has_asked.swap(true, Ordering::Relaxed);
        if !(is_first && typed.as_ref().is_some_and(|(known, _)| known == account)) {
            *typed = ask_password(account).map(|password| (account.into(), password));
        }
        typed.clone().map(|(_, password)| password)
    });
    Ok(client)
}

fn text_if_any(path: &Path) -> io::Result<String> {
    if path.exists() { text_file::read(path) } else { Ok(String::new()) }
}

/// The `[identity]` to add, unless the file has one.
pub(super) fn identity_text(address: &str, paths: &Paths) -> Result<Option<String>, Failure> {
    if config_with(paths, "\n[identity]\n").is_err() {
        return Ok(None);
    }
    let table = vec![("name", ask("Your name", "")?.into()), ("address", address.into())];
    Ok(Some(as_text("identity", &table)))
}

pub(super) fn ask_for_address(question: &str, default: &str) -> Result<String, Failure> {
    ask_for(question, default, |text| {
        let is_address = is_whole(text) && autoconfig::domain_of(text).is_some();
        is_address.then(|| text.to_owned()).ok_or("That is no address.")
    })
}

/// `server.NAME`, quoted if need be.
pub(super) fn server_heading(name: &str) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    format!("server.{}", if is_bare { name.into() } else { Value::from(name).to_string() })
}

/// `found` settings are offered as they are; otherwise `proposal` fills in the questions.
pub(super) fn ask_for_server(
    protocol: &str,
    proposal: &Settings,
    is_found: bool,
) -> Result<Settings, Failure> {
    let tls = if proposal.starttls { "starttls" } else { "implicit" };
    if is_found {
        eprintln!(
            "Found {}, port {}, TLS {tls}, user {}",
            safe_line(&proposal.host),
            proposal.port,
            safe_line(&proposal.user)
        );
        if confirm("Use these?", !proposal.is_doubtful)? {
            return Ok(proposal.clone());
        }
    }
    // A password must not reach such a host by pressing Enter alone.
    let usual = if proposal.is_doubtful { "" } else { &proposal.host };
    let host = ask_for(&format!("{protocol} host"), usual, |text| {
        if text.is_empty() { Err("Type the server's name.") } else { Ok(text.to_owned()) }
    })?;
    let port = ask_for("Port", &proposal.port.to_string(), |text| {
        text.parse().map_err(|_| "A port is a number.")
    })?;
    let starttls = ask_for(
        "TLS, implicit or starttls",
        if [143, 587, 25].contains(&port) { "starttls" } else { tls },
        |text| match text.to_lowercase().as_str() {
            "implicit" => Ok(false),
            "starttls" => Ok(true),
            _ => Err("Answer implicit or starttls."),
        },
    )?;
    Ok(Settings {
        provider: autoconfig::provider_of(&host),
        host,
        port,
        starttls,
        is_doubtful: false,
        user: ask("User name", &proposal.user)?,
        outgoing: proposal.outgoing.clone(),
    })
}

pub(super) fn connection_table(settings: &Settings) -> Table {
    let tls = if settings.starttls { "starttls" } else { "implicit" };
    vec![
        ("host", settings.host.as_str().into()),
        ("port", i64::from(settings.port).into()),
        ("tls", tls.into()),
    ]
}

pub(super) fn login_table(settings: &Settings) -> Result<Table, Failure> {
    let mut table = vec![("user", settings.user.as_str().into())];
    if let Some(provider) = settings.provider {
        eprintln!(
            "This server wants OAuth2, with a client id of your own.\ntopi help servers says how to get one."
        );
        let id = ask("Client id (none, for an app password)", "")?;
        if !id.is_empty() {
            let secret =
                Some(ask("Client secret, if it has one", "")?).filter(|secret| !secret.is_empty());
            table.extend([("oauth2.provider", provider.into()), ("oauth2.client-id", id.into())]);
            table.extend(secret.map(|secret| ("oauth2.client-secret", secret.into())));
            return Ok(table);
        }
    }
    if keyring::is_available() && confirm("Keep the password in your desktop's keyring?", true)? {
        table.push(("keyring", true.into()));
        return Ok(table);
    }
    let command =
        ask_for_command("A command that prints the password (none, for ~/.authinfo or a prompt)")?;
    table.extend(command.map(|words| ("password-command", words)));
    Ok(table)
}

pub(super) fn as_text(heading: &str, table: &Table) -> String {
    table
        .iter()
        .fold(format!("\n[{heading}]\n"), |text, (key, value)| format!("{text}{key} = {value}\n"))
}

/// Tries the settings. Returns false if they do not work and the user wants to give others.
pub(super) fn test_settings(
    table: &mut Table,
    try_connecting: impl Fn(&Table) -> Result<String, Error>,
) -> Result<bool, Failure> {
    loop {
        match try_connecting(table) {
            Ok(found) => eprintln!("It works: {}", safe_line(&found)),
            Err(Error::Net {
                source: topi_net::Error::Certificate { reason, fingerprint },
                ..
            }) => {
                eprintln!(
                    "The server's certificate is not trusted: {}.\nIts fingerprint is {fingerprint}",
                    safe_line(&reason)
                );
                if !confirm("Have you checked that fingerprint, and do you trust it?", false)? {
                    return Ok(false);
                }
                table.retain(|(key, _)| *key != "fingerprint");
                table.push(("fingerprint", fingerprint.to_string().into()));
                continue;
            }
            Err(Error::Backend(BackendError::Untrusted { mut origins })) => {
                eprintln!("The server wants your login sent to {} too.", origins.join(" and "));
                if !confirm("Is that your provider's?", false)? {
                    return Ok(false);
                }
                for (_, earlier) in table.extract_if(.., |(key, _)| *key == "trusted-origins") {
                    origins.extend(earlier.try_into::<Vec<String>>().unwrap_or_default());
                }
                table.push(("trusted-origins", origins.into()));
                continue;
            }
            Err(error) => {
                if let Ok(mut typed) = TYPED.lock() {
                    *typed = None;
                }
                eprintln!("That did not work: {}", safe_line(&error.without_server()));
                return confirm("Keep these settings anyway?", false);
            }
        }
        return Ok(true);
    }
}

pub(super) fn append(path: &Path, text: &str) -> Result<(), Failure> {
    try_to_append(path, text).map_err(|error| {
        Failure::failed(format!(
            "cannot add to {}: {error}. This was to go in it:\n{text}",
            path.display()
        ))
    })
}

fn try_to_append(path: &Path, text: &str) -> io::Result<()> {
    let earlier = text_if_any(path)?;
    let text = if earlier.is_empty() { text.trim_start() } else { text };
    text_file::replace(path, &format!("{earlier}{text}"))
}
