//! Where a server is.

use std::fmt;
use std::path::{Path, PathBuf};

use topi_net::{Endpoint, Route};

/// Where a server is, according to its settings. [`fmt::Display`] gives it for the server list.
#[derive(Clone, Debug)]
pub struct Address(Place);

#[derive(Clone, Debug)]
enum Place {
    Path(PathBuf),
    Network { scheme: &'static str, user: Option<String>, endpoint: Endpoint },
    Origin { label: &'static str, identity: String, shown: String },
}

impl Address {
    pub(crate) fn of_path(path: PathBuf) -> Self {
        Self(Place::Path(path))
    }

    /// `user` is `None` where every user sees the same articles.
    pub(crate) fn of_host(scheme: &'static str, user: Option<String>, endpoint: Endpoint) -> Self {
        Self(Place::Network { scheme, user, endpoint })
    }

    /// For a server that keeps nothing at a place of the user's, such as a list of feeds.
    pub(crate) fn of_origin(label: &'static str, identity: String, shown: String) -> Self {
        Self(Place::Origin { label, identity, shown })
    }

    /// The file or folder that holds the server's articles, unless topi keeps them or they are remote.
    pub fn path(&self) -> Option<&Path> {
        if let Place::Path(path) = &self.0 { Some(path) } else { None }
    }

    pub fn host(&self) -> Option<(&str, u16)> {
        if let Place::Network { endpoint, .. } = &self.0 { endpoint.host() } else { None }
    }

    /// Whether a change of address makes the server another account. A new list of feeds does not.
    pub fn identifies_account(&self) -> bool {
        !matches!(self.0, Place::Origin { .. })
    }

    /// The whole address. The state keeps a digest of it, so its form must never change.
    pub fn identity(&self, config_folder: &Path) -> String {
        match &self.0 {
            Place::Path(path) => portable(path, config_folder),
            Place::Origin { identity, .. } => identity.clone(),
            Place::Network { scheme, user, endpoint } => {
                let place = match &endpoint.route {
                    Route::Host { name, port, .. } => format!("{}:{port}", name.to_lowercase()),
                    Route::Tunnel(words) => {
                        let words = words.iter().map(|word| portable(word.as_ref(), config_folder));
                        format!("{:?}", Vec::from_iter(words))
                    }
                };
                format!("{scheme} {}{place}", user_at(user.as_deref()))
            }
        }
    }

    /// What the state keeps in clear, to tell the user which account a name once stood for.
    pub fn label(&self) -> String {
        match &self.0 {
            Place::Path(path) => path.display().to_string(),
            Place::Origin { label, .. } => (*label).into(),
            Place::Network { user, endpoint, .. } => {
                format!("{}{endpoint}", user_at(user.as_deref()))
            }
        }
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.0 {
            Place::Path(path) => path.display().fmt(f),
            Place::Network { endpoint, .. } => endpoint.fmt(f),
            Place::Origin { shown, .. } => shown.fmt(f),
        }
    }
}

fn user_at(user: Option<&str>) -> String {
    user.map(|user| format!("{user} at ")).unwrap_or_default()
}

/// `path` from the configuration's folder or from `~` where it can be, since those move as a whole.
pub(crate) fn portable(path: &Path, config_folder: &Path) -> String {
    let from_home = || Some(Path::new("~").join(path.strip_prefix(std::env::home_dir()?).ok()?));
    let short = path.strip_prefix(config_folder).ok().map(Path::to_owned).or_else(from_home);
    let short = short.unwrap_or_else(|| path.into());
    PathBuf::from_iter(short.components()).display().to_string()
}
