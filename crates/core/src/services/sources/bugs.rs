//! A report in a Debbugs tracker, read as a group.

use std::io::Read;

use topi_mirror::{Error, Group, Result, Task};

use super::{SourceError, Sources};

const MAX_BYTES: u64 = 256 << 20;

/// Why a report could not be fetched.
#[derive(Debug, thiserror::Error)]
pub(crate) enum DownloadError {
    #[error("topi is unplugged")]
    Unplugged,
    #[error(transparent)]
    BadUrl(Box<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Request(Box<dyn std::error::Error + Send + Sync>),
    #[error("the tracker answered {0}")]
    Status(String),
    #[error(transparent)]
    Read(#[from] std::io::Error),
    #[error("it is larger than {} MiB", MAX_BYTES >> 20)]
    TooLarge,
    #[error("the tracker did not send an mbox")]
    NotAnMbox,
}

fn download(url: &str) -> std::result::Result<Vec<u8>, DownloadError> {
    topi_net::http::check_url(url).map_err(|error| DownloadError::BadUrl(error.into()))?;
    let response = topi_net::http::agent(url, 5)
        .get(url)
        .call()
        .map_err(|error| DownloadError::Request(error.into()))?;
    if !response.status().is_success() {
        return Err(DownloadError::Status(response.status().to_string()));
    }
    let mut bytes = Vec::new();
    let mut body = response.into_body().into_reader().take(MAX_BYTES + 1);
    body.read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        Err(DownloadError::TooLarge)
    } else if !bytes.starts_with(b"From ") {
        Err(DownloadError::NotAnMbox)
    } else {
        Ok(bytes)
    }
}

impl Sources {
    /// Fetches the mbox at `url`, with `%s` for the number, and opens it.
    pub fn open_bug(&self, tracker: &str, url: &str, number: u64, task: &Task) -> Result<Group> {
        let failed = |source| SourceError::Bug { tracker: tracker.into(), number, source };
        if !self.mirror.servers.is_plugged() {
            return Err(failed(DownloadError::Unplugged).into());
        }
        let bytes = download(&url.replace("%s", &number.to_string())).map_err(failed)?;
        let folder = self.mirror.cache_folder.join("bugs");
        topi_store::create_private_folder(&folder)?;
        let path = folder.join(format!("{tracker}-{number}"));
        topi_system::files::replace(&path, &[&bytes])
            .map_err(|source| Error::Save { path: path.clone(), source })?;
        self.resolve_one(&path, task)
    }
}
