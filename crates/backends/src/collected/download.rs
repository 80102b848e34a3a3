//! Getting a feed from a file or a web server, and remembering where it has moved.

use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};
use topi_net::{http, redirects};
use url::Url;
use xxhash_rust::xxh3::xxh3_64;

use super::feed::{Feed, FeedError, check_url, parse};
use super::hosts::Pause;
use super::xml;
use crate::error::Cause;

const MAX_BYTES: u64 = 64 << 20;
const ACCEPTED: &str =
    "application/atom+xml, application/rss+xml, application/feed+json, */*;q=0.5";

#[derive(Debug, thiserror::Error)]
pub enum TransferError {
    #[error("{}: {source}", path.display())]
    Open { path: PathBuf, source: io::Error },
    #[error(transparent)]
    Read(#[from] io::Error),
    #[error("{0}")]
    Http(#[source] Cause),
    #[error(transparent)]
    Redirect(#[from] redirects::Error),
    /// With the status code and its name.
    #[error("the server answers {0}")]
    Status(String),
    #[error("it is over the limit of {} MiB", MAX_BYTES >> 20)]
    TooLarge,
}

/// What lets a server say that a feed has not changed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Validators {
    /// A digest of the URL that these validators are for.
    url: u64,
    etag: Option<String>,
    last_modified: Option<String>,
    /// Where permanent redirects have led.
    moved_to: Option<String>,
}

struct Answer {
    /// Where it has come from.
    place: Url,
    body: Vec<u8>,
    charset: Option<String>,
    validators: Validators,
}

/// Asks at a URL, with the validators of the last answer. `None` if the feed has not changed.
type Get = dyn Fn(Url, &Validators) -> Result<Option<Answer>, FeedError> + Send + Sync;

/// Shares its connections and certificates among its copies.
#[derive(Clone)]
pub struct Fetcher(Arc<Get>);

fn read_limited(source: impl Read) -> Result<Vec<u8>, TransferError> {
    let mut bytes = Vec::new();
    source.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(TransferError::TooLarge);
    }
    Ok(bytes)
}

impl Default for Fetcher {
    fn default() -> Self {
        let agent = http::agent("http:", 0);
        Self(Arc::new(move |url, known| {
            let mut new_home = None;
            let (response, last) = redirects::follow(url, |hop| {
                let request = agent.get(hop.url.as_str()).header("Accept", ACCEPTED);
                let mut request = request.header("Accept-Encoding", "gzip");
                if hop.is_new_home {
                    new_home = Some(hop.url.to_string());
                }
                // A new home is noted only together with a feed from there, so that is asked for whole.
                for (name, value) in
                    [("If-None-Match", &known.etag), ("If-Modified-Since", &known.last_modified)]
                {
                    if let Some(value) = value.as_ref().filter(|_| new_home.is_none()) {
                        request = request.header(name, value);
                    }
                }
                request.call().map_err(|error| TransferError::Http(error.into()))
            })?;
            let status = response.status();
            if let Some(pause) =
                Pause::asked(status.as_u16(), http::retry_after(response.headers()))
            {
                return Err(FeedError::Paused(pause));
            }
            match status.as_u16() {
                304 => return Ok(None),
                200..300 => {}
                _ => return Err(TransferError::Status(status.to_string()).into()),
            }
            let header = |name| Some(response.headers().get(name)?.to_str().ok()?.to_owned());
            let validators = Validators {
                url: known.url,
                etag: header("ETag"),
                last_modified: header("Last-Modified"),
                moved_to: new_home.or(known.moved_to.clone()),
            };
            let charset = response.body().charset().map(String::from);
            let body = read_limited(response.into_body().into_reader())?;
            Ok(Some(Answer { place: last.url, body, charset, validators }))
        }))
    }
}

impl Answer {
    /// `url` is the one that the user gave, so that the items stay the same when the feed moves.
    fn into_feed(self, url: &str) -> Result<Feed, FeedError> {
        let Self { place, mut body, charset, validators } = self;
        if body.starts_with(b"\x1f\x8b") {
            body = read_limited(flate2::read::MultiGzDecoder::new(&body[..]))
                .map_err(FeedError::Unpack)?;
        }
        let mut feed = parse(xml::decode(&body, charset.as_deref()), url, &place)?;
        feed.validators = validators;
        Ok(feed)
    }
}

impl Fetcher {
    /// `None` if the feed has not changed.
    pub fn fetch(&self, url: &str, known: &Validators) -> Result<Option<Feed>, FeedError> {
        let parsed = check_url(url)?;
        if let Ok(path) = parsed.to_file_path()
            && parsed.scheme() == "file"
        {
            let file = File::open(&path).map_err(|source| TransferError::Open { path, source })?;
            let (body, validators) = (read_limited(file)?, Validators::default());
            return Answer { place: parsed, body, charset: None, validators }
                .into_feed(url)
                .map(Some);
        }
        let from = |place: Url, known: &Validators| {
            self.0(place, known)?.map(|answer| answer.into_feed(url)).transpose()
        };
        let fresh =
            Validators { url: xxh3_64(parsed.as_str().as_bytes()), ..Validators::default() };
        if known.url != fresh.url {
            return from(parsed, &fresh);
        }
        match known.moved_to.as_deref().and_then(|text| Url::parse(text).ok()) {
            None => from(parsed, known),
            Some(new_home) => match from(new_home, known) {
                // The move may have been a mistake, and been taken back.
                Err(error) if !matches!(error, FeedError::Paused(_)) => from(parsed, &fresh),
                outcome => outcome,
            },
        }
    }
}
