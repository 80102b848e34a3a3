//! A public-inbox archive over HTTP. It answers a search, and gives a thread, as an mbox.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read};
use std::time::Duration;

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use topi_mime::Message;
use topi_model::{Control, Overview};
use topi_net::http;

use crate::Stored;
use crate::mbox::{Quoting, unquote};

const MAX_BYTES: u64 = 1 << 30;
/// As in Gnus. A thread is always whole.
const MAX_HITS: usize = 999;
pub const CUT: &str = "only the newest 999 hits were fetched; narrow the query for older ones";
const UNFIT_IN_PATHS: &AsciiSet =
    &NON_ALPHANUMERIC.remove(b'@').remove(b'.').remove(b'-').remove(b'_');

/// Gives each message of a gzipped mboxrd to `take`, until that says no more.
fn each_message(
    body: impl Read,
    control: &Control,
    mut take: impl FnMut(Vec<u8>) -> bool,
) -> Result<(), String> {
    let mut mbox = BufReader::new(flate2::read::MultiGzDecoder::new(body)).take(MAX_BYTES);
    let (mut message, mut line) = (None::<Vec<u8>>, Vec::new());
    loop {
        line.clear();
        mbox.read_until(b'\n', &mut line)
            .map_err(|error| format!("the answer is not a whole gzipped mbox: {error}"))?;
        control.check().map_err(|cancelled| cancelled.to_string())?;
        if mbox.limit() == 0 {
            return Err("the hits are over the limit of 1 GiB".into());
        }
        if !line.is_empty() && !line.starts_with(b"From ") {
            message.iter_mut().for_each(|message| message.extend(&line));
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

/// The newest come first. `missing` is the error if there is no such archive.
fn each_hit(
    url: &str,
    query: &str,
    missing: &str,
    control: &Control,
    take: impl FnMut(Vec<u8>) -> bool,
) -> Result<(), String> {
    match http::post(&format!("{}/?q={}&x=m", url.trim_end_matches('/'), http::escaped(query)))? {
        (200, body) => each_message(body, control, take),
        (404, body) => {
            // An archive that is not there gets the same status as a search with no hits.
            let mut text = Vec::new();
            body.take(1 << 16).read_to_end(&mut text).map_err(|error| error.to_string())?;
            let has_no_hits = String::from_utf8_lossy(&text).to_lowercase().contains("no results");
            if has_no_hits { Ok(()) } else { Err(missing.into()) }
        }
        (status, _) => Err(format!("HTTP status {status}")),
    }
}

/// The Message-IDs of the hits that pass `recheck`. `{list}` in the URL stands for `list`.
pub fn search(
    url: &str,
    list: &str,
    query: &str,
    recheck: impl Fn(&Overview, &Message) -> bool,
    control: &Control,
) -> Result<HashSet<String>, String> {
    let (url, mut ids) = (url.replace("{list}", &http::escaped(list)), HashSet::new());
    each_hit(&url, query, "there is no archive at search.url", control, |bytes| {
        let message = Message::parse(bytes, None);
        let overview = message.overview(0);
        ids.extend(recheck(&overview, &message).then(|| overview.message_id().into()));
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
pub fn parse_url(text: &str) -> Result<(String, String), String> {
    let mut url = http::check_url(text)?;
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
        (None, None) => Err(format!(
            "\"{text}\" should be like https://lore.kernel.org/LIST/MESSAGE-ID/; for a feed, use topi feed add"
        )),
    }
}

/// A thread, by a Message-ID in it; or the newest hits of a query, for as long as `wants_more`
/// says so. The oldest come first.
pub fn fetch(
    archive: &str,
    wanted: &str,
    mut wants_more: impl FnMut(&[u8]) -> bool,
    control: &Control,
) -> Result<Vec<Stored>, String> {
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
        each_hit(archive, wanted, &format!("there is no archive at {archive}"), control, take)?;
        messages.reverse();
    }
    Ok(messages)
}

/// Whether [`fetch`] has stopped at its limit.
pub fn is_cut(wanted: &str, hits: &[Stored]) -> bool {
    hits.len() == MAX_HITS && as_message_id(wanted.trim()).is_none()
}

fn thread_body(archive: &str, id: &str) -> Result<impl Read + use<>, String> {
    let url = url_for(archive, &format!("<{id}>")) + "t.mbox.gz";
    let seconds = |count| Some(Duration::from_secs(count));
    let request = http::agent(&url, 5).get(&url).config().timeout_global(seconds(300));
    let request = request.timeout_connect(seconds(15)).timeout_recv_response(seconds(30)).build();
    let response = request.call().map_err(|error| format!("{archive}: {error}"))?;
    match response.status().as_u16() {
        200 => Ok(response.into_body().into_reader()),
        404 => Err(format!("{archive} has no message <{id}>")),
        _ => Err(format!("{archive} answers {}", response.status())),
    }
}
