//! `[contacts.carddav.NAME]`.

use std::path::PathBuf;

use serde::Deserialize;
use topi_net::http::{UrlError, check_url};
use topi_net::{Credentials, Fingerprint, Trust};
use topi_system::paths::located;
use url::Url;

use super::ConfigFolder;

/// The table as written.
#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Settings {
    /// This is the URL of the server, of your page there, or of one address book. It must be
    /// `https:`, unless the server is on this machine.
    url: String,
    /// This is a PEM file of certificate authorities to trust besides the system's.
    ca_file: Option<PathBuf>,
    /// This is the one certificate to trust, as `"sha256:..."`. The error about an untrusted
    /// certificate shows it.
    #[serde(default, deserialize_with = "super::parsed_some")]
    fingerprint: Option<Fingerprint>,
    /// This is the name that topi logs in with.
    user: Option<String>,
    /// This program prints the password on its first line.
    #[serde(default, deserialize_with = "super::command")]
    password_command: Option<Vec<String>>,
    /// The password is kept in the desktop's [keyring](logins.md#the-keyring). This needs `user`,
    /// and takes the place of `password-command`.
    #[serde(default)]
    keyring: bool,
    /// This is the name of a server whose user and password, or OAuth2 token, are used. It takes
    /// the place of `user`, `password-command` and `keyring`.
    login: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "Settings")]
pub struct CardDavServer {
    pub url: Url,
    settings: Settings,
}

#[derive(Debug, thiserror::Error)]
pub enum CardDavConfigError {
    #[error(transparent)]
    Url(#[from] UrlError),
    #[error("the url cannot hold a user or password; set user")]
    LoginInUrl,
    #[error("login takes the place of user, keyring and password-command")]
    TwoLogins,
    #[error("keyring needs a user and no password-command")]
    Keyring,
}

impl TryFrom<Settings> for CardDavServer {
    type Error = CardDavConfigError;

    fn try_from(settings: Settings) -> Result<Self, CardDavConfigError> {
        let Settings { user, password_command, keyring, login, .. } = &settings;
        let url = check_url(&settings.url)?;
        if !url.username().is_empty() || url.password().is_some() {
            return Err(CardDavConfigError::LoginInUrl);
        }
        if login.is_some() && (user.is_some() || password_command.is_some() || *keyring) {
            return Err(CardDavConfigError::TwoLogins);
        }
        if *keyring && (user.is_none() || password_command.is_some()) {
            return Err(CardDavConfigError::Keyring);
        }
        Ok(Self { url, settings })
    }
}

impl CardDavServer {
    /// The server whose user name and password, or token, it shares.
    pub fn login(&self) -> Option<&str> {
        self.settings.login.as_deref()
    }

    /// Differs for settings that lead to other cards.
    pub fn identity(&self) -> String {
        format!(
            "{} {}",
            self.url,
            self.login().or(self.settings.user.as_deref()).unwrap_or_default()
        )
    }

    pub fn trust(&self, folder: &ConfigFolder) -> Trust {
        Trust {
            ca_file: self.settings.ca_file.as_ref().map(|path| folder.path(path)),
            fingerprint: self.settings.fingerprint.clone(),
        }
    }

    pub fn credentials(&self, folder: &ConfigFolder) -> Credentials {
        let port = self.url.port_or_known_default().unwrap_or_default();
        Credentials {
            host: self.url.host_str().unwrap_or_default().into(),
            ports: vec![port.to_string(), self.url.scheme().into(), "carddav".into()],
            user: self.settings.user.clone(),
            command: self.settings.password_command.clone().map(|words| located(words, folder)),
            keyring: self.settings.keyring,
            ..Credentials::default()
        }
    }
}
