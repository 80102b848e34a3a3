//! The loopback address to which the provider redirects the browser after a login.

use std::collections::HashMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{Ipv4Addr, TcpListener, TcpStream};
use std::time::Duration;

use oauth2::url::{Url, form_urlencoded};

use crate::{Error, Result};

pub struct Listener(TcpListener);

impl Listener {
    pub fn start() -> Result<Self> {
        Ok(Self(TcpListener::bind((Ipv4Addr::LOCALHOST, 0))?))
    }

    pub fn url(&self) -> Result<Url> {
        Url::parse(&format!("http://{}/", self.0.local_addr()?))
            .map_err(|error| Error::Credentials(error.to_string()))
    }

    /// Requests without the right `state` are not the answer, and are turned away.
    pub fn wait_for_code(&self, state: &str) -> Result<String> {
        loop {
            let (mut browser, _) = self.0.accept()?;
            let mut query = read_query(&browser).unwrap_or_default();
            let is_ours = query.get("state").is_some_and(|theirs| theirs == state);
            let (status, text) = if is_ours {
                ("200 OK", "You can close this page and return to topi.")
            } else {
                ("404 Not Found", "")
            };
            write!(browser, "HTTP/1.1 {status}\r\nContent-Type: text/plain\r\nContent-Length: {}\r\nConnection: close\r\n\r\n{text}", text.len()).ok();
            if is_ours {
                let reason = query.remove("error").unwrap_or_default();
                return query.remove("code").ok_or_else(|| {
                    Error::Credentials(format!("the login was not granted: {reason}"))
                });
            }
        }
    }
}

fn read_query(browser: &TcpStream) -> Option<HashMap<String, String>> {
    browser.set_read_timeout(Some(Duration::from_secs(2))).ok()?;
    let lines = BufReader::new(browser.take(64 << 10)).lines().map_while(std::io::Result::ok);
    let head: Vec<String> = lines.take_while(|line| !line.is_empty()).collect();
    let (_, query) = head.first()?.split(' ').nth(1)?.split_once('?')?;
    Some(form_urlencoded::parse(query.as_bytes()).into_owned().collect())
}
