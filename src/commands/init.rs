//! Asks for an address, finds its server, tries it, and adds it to the configuration.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;

use toml::Value;
use topi_core::config::{Config, unfit_name};
use topi_core::{Client, Error, Paths, Task, expand_home};
use topi_model::text::safe_line;
use topi_net::autoconfig::{self, Settings};

use super::composing::set_up_sending;
use crate::output::ask_password;
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Look nothing up; ask for the server's settings
    #[arg(long)]
    manual: bool,
    /// Look only here for the settings, in Mozilla's autoconfig format
    #[arg(long, value_name = "URL", conflicts_with = "manual")]
    autoconfig: Option<String>,
    /// Set up only the sending of mail
    #[arg(long)]
    send: bool,
}

pub(super) type Table = Vec<(&'static str, Value)>;
pub(super) type Asked<T> = Result<T, Failure>;

pub(super) fn ask(question: &str, default: &str) -> Asked<String> {
    let shown =
        if default.is_empty() { String::new() } else { format!(" [{}]", safe_line(default)) };
    eprint!("{question}{shown}: ");
    let mut answer = String::new();
    if io::stdin().read_line(&mut answer)? == 0 {
        return Err(Failure::failed(
            "the set-up was cut short, and this part of it was not written",
        ));
    }
    Ok(Some(answer.trim()).filter(|answer| !answer.is_empty()).unwrap_or(default).into())
}

/// Asks until `read` accepts the answer.
pub(super) fn ask_for<T>(
    question: &str,
    default: &str,
    read: impl Fn(&str) -> Result<T, String>,
) -> Asked<T> {
    loop {
        match read(&ask(question, default)?) {
            Ok(value) => return Ok(value),
            Err(problem) => eprintln!("  {}", safe_line(&problem)),
        }
    }
}

pub(super) fn agrees(question: &str, default: bool) -> Asked<bool> {
    ask_for(question, if default { "yes" } else { "no" }, |answer| {
        match answer.to_lowercase().as_str() {
            "y" | "yes" => Ok(true),
            "n" | "no" => Ok(false),
            _ => Err("Answer yes or no.".into()),
        }
    })
}

fn look_up(address: &str, domain: &str, arguments: &Arguments) -> Option<Settings> {
    let fetch = |url: &String| {
        eprintln!("Looking at {url}");
        autoconfig::fetch(url, address)
            .inspect_err(|problem| eprintln!("  {}", safe_line(problem)))
            .ok()
    };
    match &arguments.autoconfig {
        _ if arguments.manual => None,
        Some(url) => fetch(url),
        None => {
            autoconfig::preset(address).or_else(|| autoconfig::urls(domain).iter().find_map(fetch))
        }
    }
}

/// `found` settings are offered as they are; otherwise `proposal` fills in the questions.
pub(super) fn ask_for_server(
    protocol: &str,
    proposal: &Settings,
    is_found: bool,
) -> Asked<Settings> {
    let tls = if proposal.starttls { "starttls" } else { "implicit" };
    if is_found {
        eprintln!(
            "Found {}, port {}, TLS {tls}, user {}",
            safe_line(&proposal.host),
            proposal.port,
            safe_line(&proposal.user)
        );
        if agrees("Use these?", true)? {
            return Ok(proposal.clone());
        }
    }
    let host = ask(&format!("{protocol} host"), &proposal.host)?;
    let port = ask_for("Port", &proposal.port.to_string(), |text| {
        text.parse().map_err(|_| "A port is a number.".into())
    })?;
    let starttls = ask_for(
        "TLS, implicit or starttls",
        if [143, 587, 25].contains(&port) { "starttls" } else { tls },
        |text| match text.to_lowercase().as_str() {
            "implicit" => Ok(false),
            "starttls" => Ok(true),
            _ => Err("Answer implicit or starttls.".into()),
        },
    )?;
    Ok(Settings {
        provider: autoconfig::provider_of(&host),
        host,
        port,
        starttls,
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

pub(super) fn login_table(settings: &Settings) -> Asked<Table> {
    let mut table = vec![("user", settings.user.as_str().into())];
    if let Some(provider) = settings.provider {
        eprintln!(
            "This server wants OAuth2, with a client id of your own; docs/servers.md says how to get one."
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
    let command =
        ask("A command that prints the password (none, for ~/.authinfo or a prompt)", "")?;
    table.extend(
        (!command.is_empty())
            .then(|| ("password-command", Vec::from_iter(command.split_whitespace()).into())),
    );
    Ok(table)
}

pub(super) fn as_text(heading: &str, table: &Table) -> String {
    table
        .iter()
        .fold(format!("\n[{heading}]\n"), |text, (key, value)| format!("{text}{key} = {value}\n"))
}

fn server_text(name: &str, table: &Table) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    as_text(
        &format!("server.{}", if is_bare { name.into() } else { Value::from(name).to_string() }),
        table,
    )
}

fn try_out(name: &str, table: &Table, paths: &Paths) -> Result<String, Error> {
    let client = Client::with_config(
        Config::parse(&server_text(name, table), &paths.config)?,
        paths.clone(),
    )?;
    client.set_password_prompt(ask_password);
    if table.iter().any(|(key, _)| *key == "oauth2.provider") {
        client.log_in(name, false, &super::login::instruct)?;
    }
    client.try_server(name, &Task::default())
}

/// False if the settings do not work and the user wants to give others.
pub(super) fn settle(
    table: &mut Table,
    try_out: impl Fn(&Table) -> Result<String, Error>,
) -> Asked<bool> {
    loop {
        match try_out(table) {
            Ok(found) => eprintln!("It works: {}", safe_line(&found)),
            Err(Error::Net {
                source: topi_net::Error::Certificate { reason, fingerprint },
                ..
            }) => {
                eprintln!(
                    "The server's certificate is not trusted: {}.\nIts fingerprint is {fingerprint}",
                    safe_line(&reason)
                );
                if !agrees("Have you checked that fingerprint, and do you trust it?", false)? {
                    return Ok(false);
                }
                table.retain(|(key, _)| *key != "fingerprint");
                table.push(("fingerprint", fingerprint.to_string().into()));
                continue;
            }
            Err(error) => {
                eprintln!("That did not work: {}", safe_line(&error.without_server()));
                return agrees("Keep these settings anyway?", false);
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
    path.parent().map_or(Ok(()), fs::create_dir_all)?;
    // Only UTF-8 can take more UTF-8.
    let earlier = if path.exists() { fs::read_to_string(path)? } else { String::new() };
    let mut file = OpenOptions::new().append(true).create(true).mode(0o600).open(path)?;
    file.write_all(if earlier.is_empty() { text.trim_start() } else { text }.as_bytes())?;
    file.sync_all()
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let paths = Paths::from_environment()?;
    let config = Config::load(&paths.config).map_err(Error::from)?;
    if arguments.send {
        let look_up = |address: &str| look_up(address, &autoconfig::domain_of(address)?, arguments);
        set_up_sending(&paths, None, look_up)?;
        return output.print(&serde_json::json!({ "server": null }), |_| {
            format!("Written to {}.", paths.config.display())
        });
    }
    let (answer, domain) =
        ask_for("Your mail address, or the path of a Maildir or mbox", "", |text| {
            let is_path = !text.is_empty() && expand_home(Path::new(text)).exists();
            let domain = autoconfig::domain_of(text).filter(|_| !is_path);
            if is_path || domain.is_some() {
                Ok((text.to_owned(), domain))
            } else {
                Err("That is no address, and no file.".into())
            }
        })?;
    let mut text = String::new();
    if domain.is_some() && config.identity.address.is_empty() && config.identity.name.is_empty() {
        text += &as_text(
            "identity",
            &vec![("name", ask("Your name", "")?.into()), ("address", answer.as_str().into())],
        );
    }
    let name = ask_for(
        "A short name for this server",
        domain.as_deref().and_then(|domain| domain.split('.').next()).unwrap_or("mail"),
        |name| {
            let taken = config
                .servers
                .iter()
                .any(|server| server.name == name)
                .then(|| "That name is taken.".into());
            unfit_name(name).or(taken).map_or(Ok(name.to_owned()), Err)
        },
    )?;
    let mut imap = None;
    let table = if let Some(domain) = domain {
        let found = look_up(&answer, &domain, arguments);
        let mut is_found = found.is_some();
        let mut settings = found.unwrap_or(Settings {
            host: format!("imap.{domain}"),
            port: 993,
            starttls: false,
            user: answer,
            provider: None,
            outgoing: None,
        });
        loop {
            settings = ask_for_server("IMAP", &settings, std::mem::take(&mut is_found))?;
            let mut table = [
                vec![("type", "imap".into())],
                connection_table(&settings),
                login_table(&settings)?,
            ]
            .concat();
            if settle(&mut table, |table| try_out(&name, table, &paths))? {
                table.extend(
                    agrees("Hold unread mail on this machine, to read offline?", true)?
                        .then(|| ("agent", true.into())),
                );
                imap = Some(settings);
                break table;
            }
        }
    } else {
        let path = std::path::absolute(expand_home(Path::new(&answer)))?;
        let mut table = vec![
            ("type", if path.is_dir() { "maildir" } else { "mbox" }.into()),
            ("path", path.to_string_lossy().as_ref().into()),
        ];
        if !settle(&mut table, |table| try_out(&name, table, &paths))? {
            return Err(Failure::failed("nothing was written"));
        }
        table
    };
    text += &server_text(&name, &table);
    append(&paths.config, &text)?;
    // The account is written by now, so answers that end here only mean no.
    if config.send.accounts.is_empty() && agrees("Set up sending too?", true).unwrap_or(false) {
        set_up_sending(&paths, imap.is_some().then_some(&name), |_| imap)?;
    }
    let path = paths.config.display();
    output.print(&serde_json::json!({ "server": name }), |_| {
        format!("Written to {path}. Run topi to read your mail.")
    })
}
