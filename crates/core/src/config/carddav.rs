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
    url: String,
    ca_file: Option<PathBuf>,
    #[serde(default, deserialize_with = "super::parsed_some")]
    fingerprint: Option<Fingerprint>,
    user: Option<String>,
    #[serde(default, deserialize_with = "super::command")]
    password_command: Option<Vec<String>>,
    #[serde(default)]
    keyring: bool,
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
