//! The search of a public-inbox archive, which answers with an mbox of its hits.

use std::collections::HashSet;
use std::io::{BufRead, BufReader, Read};

use topi_model::Control;
use topi_model::mail::Message;
use topi_net::http;

const MAX_BYTES: u64 = 1 << 30;

/// The Message-IDs of the hits. `{list}` in the URL stands for `list`.
pub fn search(
    url: &str,
    list: &str,
    query: &str,
    control: &Control,
) -> Result<HashSet<String>, String> {
    let url = format!(
        "{}/?q={}&x=m",
        url.trim_end_matches('/').replace("{list}", &http::escaped(list)),
        http::escaped(query)
    );
    let body = match http::post(&url)? {
        (200, body) => body,
        (404, body) => {
            // An archive that is not there gets the same status as a search with no hits.
            let mut text = Vec::new();
            body.take(1 << 16).read_to_end(&mut text).map_err(|error| error.to_string())?;
            let has_no_hits = String::from_utf8_lossy(&text).to_lowercase().contains("no results");
            return if has_no_hits {
                Ok(HashSet::new())
            } else {
                Err("there is no archive at search.url".into())
            };
        }
        (status, _) => return Err(format!("HTTP status {status}")),
    };
    let mut mbox = BufReader::new(flate2::read::MultiGzDecoder::new(body)).take(MAX_BYTES);
    let (mut ids, mut head, mut line) = (HashSet::new(), None::<Vec<u8>>, Vec::new());
    while mbox.read_until(b'\n', &mut line).map_err(|error| error.to_string())? > 0 {
        control.check().map_err(|cancelled| cancelled.to_string())?;
        if line.starts_with(b"From ") {
            head = Some(Vec::new());
        } else if let Some(whole) = head.take_if(|_| line.trim_ascii().is_empty()) {
            ids.insert(
                topi_model::Overview::new(&Message::parse(whole, None), 0).message_id().into(),
            );
        } else if let Some(head) = &mut head {
            head.extend(&line);
        }
        line.clear();
    }
    if mbox.limit() == 0 { Err("the hits are over the limit of 1 GiB".into()) } else { Ok(ids) }
}
