//! Being told of changes through the server's event stream (RFC 8620, section 7.3).

use std::time::{Duration, Instant};

use serde_json::Value;
use topi_model::Control;
use topi_net::http::Response;

use super::Jmap;
use super::reply::{Failure, parse};
use super::web::Ask;
use crate::{Error, Result, Watch};

/// Every server must be willing to ping this often. A stream that stays silent is dead.
pub(super) const PING_INTERVAL: Duration = Duration::from_secs(30);
const MAX_EVENT_BYTES: usize = 1 << 20;

#[derive(Debug, Default, PartialEq)]
pub struct Event {
    name: Vec<u8>,
    data: Vec<u8>,
}

impl Event {
    /// An event that cannot be read may tell of a change too.
    pub fn concerns(&self, account: &str) -> bool {
        let data = parse::<Value>(&self.data).unwrap_or_default();
        let changed = data["changed"].as_object();
        self.name != b"ping" && changed.is_none_or(|accounts| accounts.contains_key(account))
    }
}

/// Reads `text/event-stream`, in whatever pieces it comes.
#[derive(Default)]
pub struct Events {
    line: Vec<u8>,
    is_after_return: bool,
    event: Event,
}

impl Events {
    /// Gives the events that `bytes` complete.
    pub fn feed(&mut self, bytes: &[u8]) -> Result<Vec<Event>, Failure> {
        let mut events = Vec::new();
        for &byte in bytes {
            match (byte, std::mem::replace(&mut self.is_after_return, byte == b'\r')) {
                (b'\n', true) => {}
                (b'\n' | b'\r', _) => events.extend(self.end_line()),
                _ if self.line.len() + self.event.data.len() >= MAX_EVENT_BYTES => {
                    return Err(Failure::unusable("an event is over the limit of 1 MiB"));
                }
                _ => self.line.push(byte),
            }
        }
        Ok(events)
    }

    fn end_line(&mut self) -> Option<Event> {
        let line = std::mem::take(&mut self.line);
        if line.is_empty() {
            return Some(std::mem::take(&mut self.event)).filter(|event| !event.data.is_empty());
        }
        let mut parts = line.splitn(2, |&byte| byte == b':');
        let (field, value) = (parts.next()?, parts.next().unwrap_or_default());
        let value = value.strip_prefix(b" ").unwrap_or(value);
        match field {
            b"event" => self.event.name = value.into(),
            b"data" => self.event.data.extend([value, b"\n"].concat()),
            _ => {}
        }
        None
    }
}

impl Jmap {
    /// `None` if the server has no event stream. Debian's Cyrus names one, and answers 204.
    pub(super) fn open_events(&self, control: &Control) -> Result<Option<Response<'_>>> {
        let session = self.api.session(control)?;
        let Some(url) = session.events_url(PING_INTERVAL.as_secs()) else { return Ok(None) };
        let (_, response) = self.api.web.send(&url, Ask::Events, control)?;
        let is_stream = response.header("content-type").starts_with("text/event-stream");
        Ok((response.status == 200 && is_stream).then_some(response))
    }
}

impl Watch for Jmap {
    /// An event does not say which mailbox it is about.
    fn watch_group(&self, _: &str, control: &Control, on_change: &dyn Fn()) -> Result<()> {
        let account = self.api.session(control)?.account.clone();
        while let Some(mut stream) = self.open_events(control)? {
            let (mut events, mut buffer, started) = (Events::default(), [0; 4096], Instant::now());
            on_change();
            while let length @ 1.. = stream.read(&mut buffer)? {
                if events.feed(&buffer[..length])?.iter().any(|event| event.concerns(&account)) {
                    on_change();
                }
            }
            // A server may end a stream now and then, but one that does so at once needs a rest.
            if started.elapsed() < PING_INTERVAL {
                return Err(Error::Net(topi_net::Error::Lost("the server closed it".into())));
            }
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_change_to_the_account_counts() {
        let stream = ": hello\r\n\r\nevent: ping\r\ndata: {\"interval\":30}\r\n\r\n\
            event:state\rdata: {\"changed\":\rdata: {\"other\":{}}}\r\r\
            event: state\nid: 7\ndata: {\"changed\":{\"me\":{\"Email\":\"9\"}}}\n\ndata: {broken\n\n\
            data: unfinished\n";
        let events = Events::default().feed(stream.as_bytes()).unwrap();
        assert_eq!(
            Vec::from_iter(events.iter().map(|it| it.concerns("me"))),
            [false, false, true, true]
        );
        assert!(Events::default().feed("data: 12345678\n".repeat(120_000).as_bytes()).is_err());
    }
}
