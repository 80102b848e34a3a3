//! Tokens on disk, for the user's eyes only.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};

use oauth2::TokenResponse;
use oauth2::basic::BasicTokenResponse;
use serde::{Deserialize, Serialize};
use topi_system::files;

use crate::{Error, Result};

/// A token that expires within this many seconds is not used.
const MARGIN: u64 = 60;

#[derive(Serialize, Deserialize)]
pub struct Tokens {
    pub access: String,
    pub refresh: Option<String>,
    /// When the access token expires, in seconds since 1970.
    expires: Option<u64>,
}

fn now() -> u64 {
    jiff::Timestamp::now().as_second().try_into().unwrap_or_default()
}

impl Tokens {
    /// A response without a refresh token leaves the `earlier` one good.
    pub fn new(response: &BasicTokenResponse, earlier: Option<String>) -> Self {
        Self {
            access: response.access_token().secret().clone(),
            refresh: response.refresh_token().map(|token| token.secret().clone()).or(earlier),
            expires: response.expires_in().map(|left| now().saturating_add(left.as_secs())),
        }
    }

    pub fn is_stale(&self) -> bool {
        self.expires.is_some_and(|expires| expires < now() + MARGIN)
    }
}

pub struct TokenFile(pub PathBuf);

impl TokenFile {
    fn folder(&self) -> &Path {
        self.0.parent().unwrap_or(Path::new("."))
    }

    fn failed(&self, error: &io::Error) -> Error {
        Error::Credentials(format!("cannot keep the tokens in {}: {error}", self.0.display()))
    }

    /// Locks the tokens until the file that this gives is dropped.
    pub fn lock(&self) -> Result<File> {
        let lock = || {
            files::make_private_folder(self.folder())?;
            let folder = File::open(self.folder())?;
            folder.lock()?;
            Ok(folder)
        };
        lock().map_err(|error| self.failed(&error))
    }

    pub fn load(&self) -> Option<Tokens> {
        serde_json::from_slice(&fs::read(&self.0).ok()?).ok()
    }

    pub fn save(&self, tokens: &Tokens) -> Result<()> {
        let write = || files::replace(&self.0, &[&serde_json::to_vec(tokens)?]);
        write().map_err(|error| self.failed(&error))
    }
}
