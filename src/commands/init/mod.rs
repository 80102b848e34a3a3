//! Asks for an address, finds its server, tries it, and adds it to the configuration.

mod questions;
mod sending;

use std::path::Path;

use toml::Value;
use topi_core::config::Config;
use topi_core::flows::doctor;
use topi_core::unfit_name;
use topi_core::{Client, Error, Paths, Task};
use topi_model::text::safe_line;
use topi_net::autoconfig::{self, Settings};
use topi_system::paths::expand_home;

use self::questions::{
    Table, append, as_text, ask_for, ask_for_server, confirm, connection_table, identity_text,
    login_table, test_settings,
};
use self::sending::set_up_sending;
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

fn look_up(address: &str, domain: &str, arguments: &Arguments) -> Option<Settings> {
    let fetch = |url: &String| {
        eprintln!("Looking at {url}");
        autoconfig::fetch(url, address)
            .inspect_err(|problem| eprintln!("  {}", safe_line(&problem.to_string())))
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

fn server_text(name: &str, table: &Table) -> String {
    let is_bare = name.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    as_text(
        &format!("server.{}", if is_bare { name.into() } else { Value::from(name).to_string() }),
        table,
    )
}

fn try_connecting(name: &str, table: &Table, paths: &Paths) -> Result<String, Error> {
    let client = Client::with_config(
        Config::parse(&server_text(name, table), &paths.config)?,
        paths.clone(),
    )?;
    client.mirror.servers.set_password_prompt(ask_password);
    if table.iter().any(|(key, _)| *key == "oauth2.provider") {
        client.mirror.servers.log_in(name, false, &super::login::instruct)?;
    }
    doctor::try_server(&client, name, &Task::default())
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
                Err("That is no address, and no file.")
            }
        })?;
    let mut text = String::new();
    if domain.is_some() && config.identity.address.is_empty() {
        text += &identity_text(&answer, &paths)?;
    }
    let name = ask_for(
        "A short name for this server",
        domain.as_deref().and_then(|domain| domain.split('.').next()).unwrap_or("mail"),
        |name| {
            if let Some(problem) = unfit_name(name) {
                return Err(problem);
            }
            if config.servers.iter().any(|server| server.name == name) {
                return Err("That name is taken.".into());
            }
            Ok(name.to_owned())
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
            if test_settings(&mut table, |table| try_connecting(&name, table, &paths))? {
                if confirm("Hold unread mail on this machine, to read offline?", true)? {
                    table.push(("agent", true.into()));
                }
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
        if !test_settings(&mut table, |table| try_connecting(&name, table, &paths))? {
            return Err(Failure::failed("nothing was written"));
        }
        table
    };
    text += &server_text(&name, &table);
    append(&paths.config, &text)?;
    // The account is written by now, so answers that end here only mean no.
    if config.send.accounts.is_empty() && confirm("Set up sending too?", true).unwrap_or(false) {
        set_up_sending(&paths, imap.is_some().then_some(&name), |_| imap)?;
    }
    let path = paths.config.display();
    output.print(&serde_json::json!({ "server": name }), |_| {
        format!("Written to {path}. Run topi to read your mail.")
    })
}
