//! The part of `topi init` that is about JMAP.

use topi_core::Paths;
use topi_core::jmap::{discover, session_at};
use topi_model::Control;
use topi_model::text::safe_line;
use topi_net::autoconfig::{self, Settings};
use topi_net::http::check_url;

use super::Arguments;
use super::questions::{Table, ask, ask_for, confirm, login_table, test_settings};
use super::store::try_connecting;
use crate::Failure;

/// The URL that was given, or one that was found and agreed to.
fn find(address: &str, domain: &str, arguments: &Arguments) -> Result<Option<String>, Failure> {
    let control = Control::default();
    if let Some(url) = &arguments.jmap {
        let given = check_url(url).map_err(|error| Failure::usage(error.to_string()))?;
        // Logging in asks before it follows a redirect to another origin.
        let is_at_home = |it: &String| check_url(it).is_ok_and(|it| it.origin() == given.origin());
        let session = session_at(url, &control).filter(is_at_home);
        return Ok(Some(session.unwrap_or_else(|| url.clone())));
    }
    if arguments.manual || arguments.autoconfig.is_some() || autoconfig::preset(address).is_some() {
        return Ok(None);
    }
    eprintln!("Looking for a JMAP server at {domain}");
    let Some(url) = discover(domain, &control) else { return Ok(None) };
    eprintln!("Found a JMAP server at {}", safe_line(&url));
    // Anybody on the network can forge the answer that names another domain.
    let host = check_url(&url).ok().and_then(|url| Some(format!(".{}", url.host_str()?)));
    let is_at_home = host.is_some_and(|host| host.ends_with(&format!(".{domain}")));
    let question =
        if is_at_home { "Use it?" } else { "It is outside your domain. Is it your provider's?" };
    Ok(confirm(question, is_at_home)?.then_some(url))
}

/// The table of a JMAP server, which starts with its type. `None` if the account is to use IMAP.
pub(super) fn ask_for_jmap(
    name: &str,
    address: &str,
    domain: &str,
    arguments: &Arguments,
    paths: &Paths,
) -> Result<Option<Table>, Failure> {
    let Some(mut url) = find(address, domain, arguments)? else { return Ok(None) };
    let mut user = address.to_owned();
    loop {
        user = ask("User name", &user)?;
        let login = Settings {
            host: String::new(),
            port: 0,
            starttls: false,
            is_doubtful: false,
            user: user.clone(),
            provider: None,
            outgoing: None,
        };
        let mut table = vec![("type", "jmap".into()), ("url", url.as_str().into())];
        table.append(&mut login_table(&login)?);
        if test_settings(&mut table, |table| try_connecting(name, table, paths))? {
            return Ok(Some(table));
        } else if confirm("Use IMAP instead?", false)? {
            return Ok(None);
        }
        url = ask_for("JMAP URL", &url, |text| check_url(text).map(|_| text.to_owned()))?;
    }
}
