//! Sets up a whole account: its address, its server, what is held of it, and its way to send.

mod jmap;
mod questions;
mod sending;
mod store;

use std::path::Path;

use topi_compose::addresses::{is_among, is_whole};
use topi_core::config::Config;
use topi_core::{Error, Paths, unfit_name};
use topi_model::text::safe_line;
use topi_net::autoconfig::{self, Settings};
use topi_net::discovery::{self, Event};
use topi_system::paths::expand_home;

use self::questions::{
    Table, append, as_text, ask, ask_for, client_with, config_with, confirm, identity_text,
    server_heading,
};
use self::sending::{choose_account, set_up_sending};
use crate::{Failure, Output};

#[derive(clap::Args)]
pub struct Arguments {
    /// Look nothing up; ask for the server's settings
    #[arg(long)]
    manual: bool,
    /// Look only here for the settings, in Mozilla's autoconfig format
    #[arg(long, value_name = "URL", conflicts_with = "manual")]
    autoconfig: Option<String>,
    /// Use the JMAP server at this URL
    #[arg(long, value_name = "URL", conflicts_with_all = ["manual", "autoconfig"])]
    jmap: Option<String>,
    /// Set up only the address and the sending of this server's account, or of one that lacks them
    #[arg(long, value_name = "SERVER")]
    send: Option<Option<String>>,
}

fn report(event: Event) {
    match event {
        Event::LookingAt(place) => eprintln!("Looking at {place}"),
        Event::Nothing(reason) => eprintln!("  {}", safe_line(&reason)),
        Event::Elsewhere(host) => eprintln!(
            "DNS, which can be forged, leads to {}. Go on only if that is your provider.",
            safe_line(&host)
        ),
    }
}

fn look_up(address: &str, arguments: &Arguments) -> Option<Settings> {
    match &arguments.autoconfig {
        _ if arguments.manual => None,
        Some(url) => discovery::published_at(url, address, &report),
        None => discovery::discover(address, &report),
    }
}

fn ask_for_server_name(domain: Option<&str>, config: &Config) -> Result<String, Failure> {
    let problem = |name: &str| {
        let is_taken = config.servers.iter().any(|server| server.name == name);
        unfit_name(name).or(is_taken.then(|| "That name is taken.".into()))
    };
    let stem = domain.and_then(|domain| domain.split('.').next()).unwrap_or("mail");
    let mut names =
        [stem.to_owned()].into_iter().chain((2..).map(|count| format!("{stem}-{count}")));
    let default = names.find(|name| problem(name).is_none()).unwrap_or_default();
    ask_for("A short name for this server", &default, |name| match problem(name) {
        Some(problem) => Err(problem),
        None => Ok(name.to_owned()),
    })
}

/// The first account also becomes `[identity]`, which serves for mail that is begun in none.
/// Gives that table's text, and the settings of the server.
fn ask_who(address: &str, config: &Config, paths: &Paths) -> Result<(String, Table), Failure> {
    let mut table = vec![("address", address.into())];
    if let Some(text) = identity_text(address, paths)? {
        return Ok((text, table));
    }
    if !address.eq_ignore_ascii_case(&config.identity.address) {
        let name = ask("Your name", &config.identity.name)?;
        table.extend((name != config.identity.name).then(|| ("name", name.into())));
    }
    Ok((String::new(), table))
}

/// A file with `[screen]` is left as it is.
fn offer_presets(paths: &Paths) -> Result<(), Failure> {
    let text = as_text("screen", &vec![("preset", "mail".into())]);
    if config_with(paths, &text).is_err() {
        return Ok(());
    }
    eprintln!(
        "\nThe reader comes in two manners:\n  \
         mail  one inbox for all accounts, newest first, with keys as in Gmail and aerc\n  \
         gnus  a list of groups, with the keys of Gnus"
    );
    let is_mail = ask_for("Which", "mail", |answer| match answer.to_lowercase().as_str() {
        "mail" => Ok(true),
        "gnus" => Ok(false),
        _ => Err("Answer mail or gnus."),
    });
    if is_mail.unwrap_or(false) { append(&paths.config, &text) } else { Ok(()) }
}

/// Gives the name of the server.
fn set_up_account(arguments: &Arguments, paths: &Paths) -> Result<String, Failure> {
    let client = client_with(paths, "")?;
    let config = &client.config;
    let (answer, domain) =
        ask_for("Your mail address, or the path of a Maildir or mbox", "", |text| {
            let is_path = !text.is_empty() && expand_home(Path::new(text)).exists();
            let domain = autoconfig::domain_of(text).filter(|_| !is_path && is_whole(text));
            if is_path || domain.is_some() {
                Ok((text.to_owned(), domain))
            } else {
                Err("That is no address, and no file.")
            }
        })?;
    let find = |address: &str| look_up(address, arguments);
    let mut incomplete = client.transports.incomplete_accounts().into_iter();
    if let Some(account) =
        incomplete.find(|it| it.is_separate() && is_among(&answer, &it.addresses()))
        && confirm(
            &format!("That is {}, which cannot send yet. Set that up?", account.server),
            true,
        )?
    {
        set_up_sending(paths, Some(&account.server), find)?;
        return Ok(account.server);
    }
    let (identity, who) = match domain {
        Some(_) => ask_who(&answer, config, paths)?,
        None => Default::default(),
    };
    let name = ask_for_server_name(domain.as_deref(), config)?;
    let (table, imap) = match &domain {
        Some(domain) => match jmap::ask_for_jmap(&name, &answer, domain, arguments, paths)? {
            Some(table) => (table, None),
            None => {
                let (table, settings) =
                    store::ask_for_mailbox(&name, &answer, domain, find(&answer), paths)?;
                (table, Some(settings))
            }
        },
        None => (store::try_files(&name, Path::new(&answer), paths)?, None),
    };
    let table = [&table[..1], &who[..], &table[1..]].concat();
    append(&paths.config, &(identity + &as_text(&server_heading(&name), &table)))?;

    // The account is written by now, so answers that end here only mean no.
    if domain.is_some() {
        store::offer_to_hold(&name, paths)?;
    }
    let sends_itself = client_with(paths, "")?.transports.can_submit(&name);
    if !sends_itself && confirm("Set up sending too?", true).unwrap_or(false) {
        set_up_sending(paths, Some(&name), |address| imap.or_else(|| find(address)))?;
    }
    if config.servers.is_empty() {
        offer_presets(paths)?;
    }
    Ok(name)
}

pub fn run(arguments: &Arguments, output: &mut Output) -> Result<(), Failure> {
    let paths = Paths::from_environment()?;
    Config::load(&paths.config).map_err(Error::from)?;
    let (server, advice) = match &arguments.send {
        Some(named) => {
            let server = choose_account(named.as_deref(), &paths)?;
            let find = |address: &str| look_up(address, arguments);
            set_up_sending(&paths, server.as_deref(), find)?;
            (server, "")
        }
        None => (
            Some(set_up_account(arguments, &paths)?),
            "\nRun topi to read your mail, or topi init to add an account.",
        ),
    };
    for account in client_with(&paths, "")?.transports.incomplete_accounts() {
        if account.is_separate() && Some(&account.server) != server.as_ref() {
            eprintln!("{} cannot send yet; topi init --send sets that up.", account.server);
        }
    }
    output.print(&serde_json::json!({ "server": server }), |_| {
        format!("Written to {}.{advice}", paths.config.display())
    })
}
