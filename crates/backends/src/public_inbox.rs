//! A public-inbox archive over HTTP. It answers a search, and gives a thread, as an mbox.

use std::collections::HashSet;
use std::io::{self, BufRead, BufReader, Read};
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use topi_mime::Message;
use topi_model::{Cancelled, Control, Overview};
use topi_net::{http, redirects};

use crate::Stored;
use crate::collected::hosts::Pause;
use crate::error::Cause;
use crate::mbox::{Quoting, unquote};

const MAX_BYTES: u64 = 1 << 30;
/// The most hits that a search fetches, as in Gnus. A thread is always fetched whole.
const MAX_HITS: usize = 999;
const UNFIT_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'@').remove(b'.').remove(b'-').remove(b'_');

#[derive(Debug, thiserror::Error)]
pub enum ArchiveError {
    /// The URL is unusable, or the request failed.
    #[error("{0}")]
    Http(#[source] Cause),
    #[error("{archive}: {source}")]
    Unreachable { archive: String, source: Cause },
    #[error(transparent)]
    Redirect(#[from] redirects::Error),
    #[error(transparent)]
    Paused(Pause),
    #[error("HTTP status {0}")]
    SearchStatus(u16),
    #[error("{archive} answers {status}")]
    ThreadStatus { archive: String, status: u16 },
    /// With the archive's URL, or the name of the setting that holds it.
    #[error("there is no archive at {0}")]
    NoArchive(String),
    #[error("{archive} has no message <{id}>")]
    NoMessage { archive: String, id: String },
    #[error("the answer is not a whole gzipped mbox: {0}")]
    Damaged(#[source] io::Error),
    #[error("the hits are over the limit of 1 GiB")]
    TooLarge,
    #[error("only the newest {MAX_HITS} hits were fetched; narrow the query for older ones")]
    TooManyHits,
    #[error(
        "\"{0}\" should be like https://lore.kernel.org/LIST/MESSAGE-ID/; for a feed, use topi feed add"
    )]
    NotArchivePage(String),
    #[error(transparent)]
    Cancelled(#[from] Cancelled),
}

fn http_error(source: impl Into<Cause>) -> ArchiveError {
    ArchiveError::Http(source.into())
}

#[derive(Clone, Copy)]
enum Method {
    Get,
    /// A search gives an mbox only to a POST, so it must stay one through a redirect.
    Post,
}

/// Gives the status and the reply's body, which may take minutes to arrive.
fn request(method: Method, url: &str) -> Result<(u16, impl Read + use<>), ArchiveError> {
    let (agent, seconds) = (http::agent(url, 0), |count| Some(Duration::from_secs(count)));
    let (response, _) = redirects::follow(http::check_url(url).map_err(http_error)?, |hop| {
        let sent = match method {
            Method::Get => {
                let request = agent.get(hop.url.as_str()).config().timeout_global(seconds(300));
                request
                    .timeout_connect(seconds(15))
                    .timeout_recv_response(seconds(30))
                    .build()
                    .call()
            }
            Method::Post => {
                let request = agent.post(hop.url.as_str()).config().timeout_global(seconds(300));
                request.timeout_connect(seconds(15)).build().send_empty()
            }
        };
        sent.map_err(http_error)
    })?;
    let status = response.status().as_u16();
    match Pause::asked(status, http::retry_after(response.headers())) {
        Some(pause) => Err(ArchiveError::Paused(pause)),
        None => Ok((status, response.into_body().into_reader())),
    }
}

/// Gives each message of a gzipped mboxrd to `take`, until that says no more.
fn each_message(
    body: impl Read,
    control: &Control,
    mut take: impl FnMut(Vec<u8>) -> bool,
) -> Result<(), ArchiveError> {
    let mut mbox = BufReader::new(flate2::read::MultiGzDecoder::new(body)).take(MAX_BYTES);
    let (mut message, mut line) = (None::<Vec<u8>>, Vec::new());
    loop {
        line.clear();
        mbox.read_until(b'\n', &mut line).map_err(ArchiveError::Damaged)?;
        control.check()?;
        if mbox.limit() == 0 {
            return Err(ArchiveError::TooLarge);
        }
        if !line.is_empty() && !line.starts_with(b"From ") {
            if let Some(message) = &mut message {
                message.extend(&line);
            }
            continue;
        }
        if let Some(mut whole) = message.replace(Vec::new()) {
            whole.truncate(whole.len() - usize::from(whole.ends_with(b"\n\n")));
            if !take(unquote(whole, Quoting::Mboxrd)) {
                return Ok(());
            }
        }
        if line.is_empty() {
            return Ok(());
        }
    }
}

/// Gives each hit to `take`, the newest first. `shown_url` stands for `url` in errors.
fn each_hit(
    url: &str,
    query: &str,
    shown_url: &str,
    control: &Control,
    take: impl FnMut(Vec<u8>) -> bool,
) -> Result<(), ArchiveError> {
    let url = format!("{}/?q={}&x=m", url.trim_end_matches('/'), http::escaped(query));
    match request(Method::Post, &url)? {
        (200, body) => each_message(body, control, take),
        (404, body) => {
            // An archive that is not there gets the same status as a search with no hits.
            let mut text = Vec::new();
            body.take(1 << 16).read_to_end(&mut text).map_err(http_error)?;
            let has_no_hits = String::from_utf8_lossy(&text).to_lowercase().contains("no results");
            if has_no_hits { Ok(()) } else { Err(ArchiveError::NoArchive(shown_url.into())) }
        }
        (status, _) => Err(ArchiveError::SearchStatus(status)),
    }
}

/// The Message-IDs of the hits that pass `recheck`. `{list}` in the URL stands for `list`.
pub fn search(
    url: &str,
    list: &str,
    query: &str,
    recheck: impl Fn(&Overview, &Message) -> bool,
    control: &Control,
) -> Result<HashSet<String>, ArchiveError> {
    let (url, mut ids) = (url.replace("{list}", &http::escaped(list)), HashSet::new());
    each_hit(&url, query, "search.url", control, |bytes| {
        let message = Message::parse(bytes, None);
        let overview = message.overview(0);
        if recheck(&overview, &message) {
            ids.insert(overview.message_id().into());
        }
        true
    })?;
    Ok(ids)
}

/// The Message-ID that `text` is, if it is one: in angle brackets, or one word with an `@` that
/// names no field.
fn as_message_id(text: &str) -> Option<&str> {
    let bracketed = text.strip_prefix('<').and_then(|rest| rest.strip_suffix('>'));
    bracketed.or((text.contains('@') && !text.contains([' ', ':'])).then_some(text))
}

/// The page of a thread, by a Message-ID in it, or else of a search.
pub fn url_for(archive: &str, wanted: &str) -> String {
    let archive = archive.trim_end_matches('/');
    match as_message_id(wanted.trim()) {
        Some(id) => format!("{archive}/{}/", utf8_percent_encode(id, UNFIT_IN_PATHS)),
        None => format!("{archive}/?q={}", http::escaped(wanted.trim())),
    }
}

/// The archive and the `<Message-ID>` or query, from the URL of any page about them.
pub fn parse_url(text: &str) -> Result<(String, String), ArchiveError> {
    let mut url = http::check_url(text).map_err(http_error)?;
    let query =
        url.query_pairs().find(|(name, _)| name == "q").map(|(_, query)| query.into_owned());
    url.set_query(None);
    url.set_fragment(None);
    let mut page = url.as_str().trim_end_matches('/');
    for view in ["/T", "/t", "/raw", "/t.mbox.gz", "/t.atom"] {
        page = page.strip_suffix(view).unwrap_or(page);
    }
    let thread = page
        .rsplit_once('/')
        .map(|(archive, id)| (archive, percent_decode_str(id).decode_utf8_lossy()));
    match (thread.filter(|(archive, id)| id.contains('@') && !archive.ends_with('/')), query) {
        (Some((archive, id)), _) => Ok((archive.into(), format!("<{id}>"))),
        (None, Some(query)) => Ok((page.into(), query)),
        (None, None) => Err(ArchiveError::NotArchivePage(text.into())),
    }
}

/// A thread, by a Message-ID in it; or the newest hits of a query, for as long as `wants_more`
/// says so. The oldest come first.
pub fn fetch(
    archive: &str,
    wanted: &str,
    mut wants_more: impl FnMut(&[u8]) -> bool,
    control: &Control,
) -> Result<Vec<Stored>, ArchiveError> {
    let (mut messages, arrival) = (Vec::new(), jiff::Timestamp::now().as_second());
    let thread = as_message_id(wanted.trim());
    let take = |bytes: Vec<u8>| {
        let goes_on = thread.is_some() || (wants_more(&bytes) && messages.len() + 1 < MAX_HITS);
        messages.push(Stored { bytes, arrival });
        goes_on
    };
    if let Some(id) = thread {
        each_message(thread_body(archive, id)?, control, take)?;
    } else {
        each_hit(archive, wanted, archive, control, take)?;
        messages.reverse();
    }
    Ok(messages)
}

/// Whether [`fetch`] has stopped at its limit.
pub fn is_cut(wanted: &str, hits: &[Stored]) -> bool {
    hits.len() == MAX_HITS && as_message_id(wanted.trim()).is_none()
}

fn thread_body(archive: &str, id: &str) -> Result<impl Read + use<>, ArchiveError> {
    let url = url_for(archive, &format!("<{id}>")) + "t.mbox.gz";
    let archive = archive.to_owned();
    match request(Method::Get, &url) {
        Ok((200, body)) => Ok(body),
        Ok((404, _)) => Err(ArchiveError::NoMessage { archive, id: id.into() }),
        Ok((status, _)) => Err(ArchiveError::ThreadStatus { archive, status }),
        Err(ArchiveError::Http(source)) => Err(ArchiveError::Unreachable { archive, source }),
        Err(error) => Err(error),
    }
}
