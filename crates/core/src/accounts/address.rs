//! Where an account is, according to the configuration.

use std::path::{Path, PathBuf};

use topi_backends::collected::Origin;
use topi_model::encode::hex;
use topi_net::Route;
use topi_store::Account;

use crate::config::{Location, Protocol, RemoteConfig};

/// Begins the address of a server whose groups are listed in its settings, such as feeds. A change
/// to that list does not make it another account.
const COLLECTED: &str = "collected ";

fn digest(text: &str) -> String {
    hex(&ring::digest::digest(&ring::digest::SHA256, text.as_bytes()).as_ref()[..16])
}

/// From the configuration's folder or from `~` where it can be, since those move as a whole.
fn portable(path: &Path, config_folder: &Path) -> String {
    let from_home = || Some(Path::new("~").join(path.strip_prefix(std::env::home_dir()?).ok()?));
    let short = path.strip_prefix(config_folder).ok().map(Path::to_owned).or_else(from_home);
    let short = short.unwrap_or_else(|| path.into());
    PathBuf::from_iter(short.components()).display().to_string()
}

/// The whole address, and one that is fit to show.
fn of_remote(config: &RemoteConfig, config_folder: &Path) -> (String, String) {
    let scheme = if config.protocol == Protocol::Imap { "imap" } else { "nntp" };
    // A news server's articles are the same for every user.
    let user = config.user.as_ref().filter(|_| config.protocol == Protocol::Imap);
    let user = user.map(|user| format!("{user} at ")).unwrap_or_default();
    let place = match &config.endpoint.route {
        Route::Host { name, port, .. } => format!("{}:{port}", name.to_lowercase()),
        Route::Tunnel(words) => {
            format!(
                "{:?}",
                Vec::from_iter(words.iter().map(|it| portable(it.as_ref(), config_folder)))
            )
        }
    };
    (format!("{scheme} {user}{place}"), format!("{user}{}", config.endpoint))
}

/// What the state is to record of a server at `location`.
pub(super) fn account(server: &str, location: &Location, config_folder: &Path) -> Account {
    let collected =
        |kind: &str, whole: String| (format!("{COLLECTED}{}", digest(&whole)), kind.into());
    let (address, label) = match location {
        Location::Network(config) => {
            let (whole, label) = of_remote(config, config_folder);
            (digest(&whole), label)
        }
        Location::Maildir(path)
        | Location::Mbox(path, _)
        | Location::Numbered(path, _)
        | Location::NumberedWith(path, ..)
        | Location::Babyl(path)
        | Location::Gnus { path, .. }
        | Location::Anything(path, _)
        | Location::Documents(path, _)
        | Location::Diary { path, .. } => {
            (digest(&portable(path, config_folder)), path.display().to_string())
        }
        Location::Collected(Origin::Feeds { feeds, .. }) => {
            collected("feeds", format!("{feeds:?}"))
        }
        Location::Collected(Origin::Archive { url, .. }) => collected("an archive", url.clone()),
        Location::Collected(Origin::Soup { packets, .. }) => {
            collected("SOUP packets", portable(packets, config_folder))
        }
        Location::Empty => collected("nothing", format!("empty {server}")),
    };
    Account { server: server.into(), address, label, is_new: false, former: None }
}

/// Whether a server that had the address `before` is still the same one at `now`.
pub(super) fn is_same(before: &Account, now: &Account) -> bool {
    before.address == now.address
        || [before, now].iter().all(|it| it.address.starts_with(COLLECTED))
}

/// Whether the two differ at most in their port, so that a token for the one is fit for the other.
pub(super) fn is_same_login(before: &Account, now: &Account) -> bool {
    let login = |account: &Account| account.label.rsplit_once(':').map(|it| it.0.to_owned());
    login(before).is_some() && login(before) == login(now)
}
