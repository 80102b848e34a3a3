//! The setting `oauth2`.

use serde::Deserialize;
use topi_net::Secret;
use topi_net::http::check_url;
use topi_net::oauth::{Provider, Settings};

#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub struct OAuthSettings {
    /// `"gmail"` or `"microsoft"` fills in that provider's URLs and scopes.
    provider: Option<String>,
    /// This is the id of the OAuth2 client that you have registered.
    client_id: String,
    /// This is the client's secret, which Google requires.
    client_secret: Option<String>,
    /// This is the provider's authorization endpoint, for logging in with a browser.
    /// Default: the provider's.
    auth_url: Option<String>,
    /// This is the provider's device authorization endpoint, for `topi login --device`.
    /// Default: the provider's.
    device_url: Option<String>,
    /// This is the provider's token endpoint. It is required without `provider`.
    /// Default: the provider's.
    token_url: Option<String>,
    /// These are the scopes that topi asks for.
    /// Default: the provider's.
    scopes: Option<Vec<String>>,
}

/// Each message continues "the server NAME".
#[derive(Debug, thiserror::Error)]
pub enum OAuthSettingsError {
    #[error("has an unknown OAuth2 provider, \"{0}\"; there are gmail and microsoft")]
    UnknownProvider(String),
    #[error("has a bad OAuth2 URL: {0}")]
    BadUrl(#[source] Box<dyn std::error::Error + Send + Sync>),
    #[error("needs an OAuth2 provider or a token-url")]
    NoTokenUrl,
}

impl OAuthSettings {
    /// Fills in what is not set from the provider's preset.
    pub fn check(self) -> Result<Settings, OAuthSettingsError> {
        let preset = match self.provider {
            Some(name) => Some(
                Provider::preset(&name.to_lowercase())
                    .ok_or(OAuthSettingsError::UnknownProvider(name))?,
            ),
            None => None,
        };
        let (auth_url, device_url, token_url, scopes) = match preset {
            Some(preset) => {
                (preset.auth_url, preset.device_url, Some(preset.token_url), preset.scopes)
            }
            None => Default::default(),
        };
        let url = |written: Option<String>, preset| match written {
            Some(text) => {
                check_url(&text).map(Some).map_err(|error| OAuthSettingsError::BadUrl(error.into()))
            }
            None => Ok(preset),
        };
        let provider = Provider {
            auth_url: url(self.auth_url, auth_url)?,
            device_url: url(self.device_url, device_url)?,
            token_url: url(self.token_url, token_url)?.ok_or(OAuthSettingsError::NoTokenUrl)?,
            scopes: self.scopes.unwrap_or(scopes),
        };
        let client_secret = self.client_secret.map(Secret::new);
        Ok(Settings { provider, client_id: self.client_id, client_secret })
    }
}
