//! Reading address books by CardDAV (RFC 6352), which are found as RFC 6764 says.

pub mod multistatus;

use std::sync::Arc;
use std::time::Duration;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use oauth2::url::Url;
use topi_model::Control;

use self::multistatus::{CALENDAR_SERVER, CARDDAV, DAV, Resource};
use crate::http::{Client, Request};
use crate::{Credentials, Login, Trust, redirects};

/// Cards may hold photographs, and this is for [`CARDS_AT_ONCE`] of them.
const MAX_REPLY_BYTES: u64 = 128 << 20;
pub const CARDS_AT_ONCE: usize = 100;
const MAX_REDIRECTS: usize = 5;
const TIMEOUT: Duration = Duration::from_secs(30);
const USUAL_PAUSE: Duration = Duration::from_secs(300);
const MULTI_STATUS: u16 = 207;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error(transparent)]
    Net(#[from] crate::Error),
    #[error(transparent)]
    Redirect(#[from] redirects::Error),
    #[error("the server's reply cannot be used: {0}")]
    Reply(#[from] multistatus::Error),
    #[error("the server answers {status} for {path}")]
    Status { status: u16, path: String },
    #[error(
        "the server points to {0}, which has not been given the password; if you trust it, set url to that"
    )]
    Elsewhere(String),
    #[error("the server does not list all of {0}")]
    Incomplete(String),
    #[error("there is no CardDAV service at this url")]
    NoService,
}

type Result<T> = std::result::Result<T, Error>;

pub struct Book {
    pub url: Url,
    /// Changes with any card, if the server has such a thing.
    pub version: Option<String>,
}

/// One user's address books on a server.
pub struct Account {
    url: Url,
    credentials: Arc<Credentials>,
    client: Client,
}

/// Whether a password for `home` may go to `other`: the same host, or one under it. Hosts beside
/// it may be strangers', but iCloud spreads its users over several.
fn is_same_site(home: &Url, other: &Url) -> bool {
    let parent = |url: &Url| Some(url.domain()?.split_once('.')?.1.to_owned());
    let is_one_owner = |domain: &String| domain == "icloud.com";
    home.origin() == other.origin()
        || (other.scheme() == "https"
            && parent(other).is_some_and(|theirs| {
                home.domain() == Some(&theirs) || parent(home).filter(is_one_owner) == Some(theirs)
            }))
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}

fn document(root: &str, properties: &str, rest: &str) -> String {
    format!(
        "<?xml version=\"1.0\" encoding=\"utf-8\"?>\n<{root} xmlns:d=\"{DAV}\" xmlns:c=\"{CARDDAV}\" \
         xmlns:s=\"{CALENDAR_SERVER}\"><d:prop>{properties}</d:prop>{rest}</{root}>"
    )
}

impl Account {
    /// `url` is that of the server, of the user there, or of one address book.
    pub fn new(url: Url, trust: Trust, credentials: Arc<Credentials>) -> Self {
        Self { url, credentials, client: Client::new(trust, TIMEOUT) }
    }

    pub fn credentials(&self) -> &Arc<Credentials> {
        &self.credentials
    }

    fn authorization(&self, control: &Control) -> Result<String> {
        let Login { user, secret } = self.credentials.login(control)?;
        Ok(match self.credentials.oauth {
            Some(_) => format!("Bearer {}", secret.expose()),
            None => format!("Basic {}", STANDARD.encode(format!("{user}:{}", secret.expose()))),
        })
    }

    /// Gives the URL that has answered, from which the resources' links start.
    fn ask(
        &self,
        (method, depth): (&str, &str),
        url: &Url,
        body: &str,
        control: &Control,
    ) -> Result<(Url, Vec<Resource>)> {
        let (mut url, mut may_renew) = (url.clone(), self.credentials.oauth.is_some());
        for _ in 0..=MAX_REDIRECTS {
            if !is_same_site(&self.url, &url) {
                return Err(Error::Elsewhere(url.into()));
            }
            let authorization = self.authorization(control)?;
            let headers = &[
                ("Authorization", &*authorization),
                ("Depth", depth),
                ("Content-Type", "application/xml; charset=utf-8"),
                ("Accept-Encoding", "gzip"),
            ];
            let body = body.as_bytes();
            let request = Request { method, url: &url, headers, body, is_repeatable: true };
            let response = self.client.send(&request, control)?;
            match (response.status, response.retry_after()) {
                (MULTI_STATUS, _) => {
                    self.credentials.accepted(control);
                    return Ok((url, multistatus::parse(&response.bytes(MAX_REPLY_BYTES)?)?));
                }
                (301..=303 | 307 | 308, _) => {
                    url = redirects::resolve(&url, &response.header("location"))?
                }
                // A token can be withdrawn before its time.
                (401, _) if std::mem::take(&mut may_renew) => self.credentials.forget(),
                (401, _) => return Err(self.credentials.refused("HTTP status 401".into()).into()),
                (429, pause) | (503, pause @ Some(_)) => {
                    return Err(crate::Error::Throttled(pause.unwrap_or(USUAL_PAUSE)).into());
                }
                (status, _) => return Err(Error::Status { status, path: url.path().into() }),
            }
        }
        Err(redirects::Error::TooMany.into())
    }

    fn describe(&self, url: &Url, control: &Control) -> Result<(Url, Resource)> {
        let properties = "<d:resourcetype/><d:current-user-principal/><c:addressbook-home-set/>";
        let body = document("d:propfind", properties, "");
        let (url, resources) = self.ask(("PROPFIND", "0"), url, &body, control)?;
        Ok((url, resources.into_iter().next().ok_or(Error::NoService)?))
    }

    fn homes_from(&self, start: &Url, control: &Control) -> Result<Vec<Url>> {
        let (mut url, mut found) = self.describe(start, control)?;
        if found.is_address_book {
            return Ok(vec![url]);
        }
        if found.homes.is_empty() {
            let principal = redirects::resolve(&url, &found.principal.ok_or(Error::NoService)?)?;
            (url, found) = self.describe(&principal, control)?;
        }
        if found.homes.is_empty() {
            return Err(Error::NoService);
        }
        found.homes.iter().map(|home| Ok(redirects::resolve(&url, home)?)).collect()
    }

    /// The collections that hold the user's address books, or the one book that the URL names.
    pub fn homes(&self, control: &Control) -> Result<Vec<Url>> {
        match self.homes_from(&self.url, control) {
            Err(Error::Status { .. } | Error::Reply(_) | Error::Redirect(_) | Error::NoService)
                if self.url.path() == "/" =>
            {
                self.homes_from(&redirects::resolve(&self.url, "/.well-known/carddav")?, control)
            }
            homes => homes,
        }
    }

    /// All that is in a collection, and the collection itself.
    fn list(&self, url: &Url, properties: &str, control: &Control) -> Result<(Url, Vec<Resource>)> {
        let body = document("d:propfind", properties, "");
        let (url, resources) = self.ask(("PROPFIND", "1"), url, &body, control)?;
        if resources.is_empty() || resources.iter().any(|resource| resource.has_failed) {
            return Err(Error::Incomplete(url.path().into()));
        }
        Ok((url, resources))
    }

    pub fn books(&self, home: &Url, control: &Control) -> Result<Vec<Book>> {
        let (url, mut resources) =
            self.list(home, "<d:resourcetype/><s:getctag/><d:sync-token/>", control)?;
        resources.retain(|resource| resource.is_address_book);
        let book = |it: Resource| {
            Ok(Book { url: redirects::resolve(&url, &it.href)?, version: it.version })
        };
        resources.into_iter().map(book).collect()
    }

    /// The link and the ETag of each card.
    pub fn list_cards(&self, book: &Url, control: &Control) -> Result<Vec<Resource>> {
        let (_, mut resources) = self.list(book, "<d:resourcetype/><d:getetag/>", control)?;
        resources.retain(|resource| !resource.is_collection && !resource.href.ends_with('/'));
        Ok(resources)
    }

    /// The cards at these links, of which only the names and addresses are asked for.
    pub fn cards(&self, book: &Url, links: &[String], control: &Control) -> Result<Vec<Resource>> {
        let properties = "<d:getetag/><c:address-data><c:prop name=\"VERSION\"/><c:prop name=\"FN\"/>\
            <c:prop name=\"EMAIL\"/></c:address-data>";
        let links = links.iter().map(|link| format!("<d:href>{}</d:href>", escaped(link)));
        let body = document("c:addressbook-multiget", properties, &String::from_iter(links));
        Ok(self.ask(("REPORT", "0"), book, &body, control)?.1)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_password_stays_with_its_site() {
        for (home, other, wanted) in [
            ("https://contacts.example.org/", "https://p12.example.org/a", false),
            ("https://contacts.icloud.com/", "https://p12-contacts.icloud.com/a", true),
            ("https://example.org/", "https://dav.example.org/", true),
            ("https://contacts.example.org/", "http://contacts.example.org/", false),
            ("https://example.org/", "https://other.org/", false),
            ("https://example.co.uk/", "https://other.co.uk/", false),
            ("https://dav.example.org/", "https://dav.example.org.test/", false),
            ("http://127.0.0.1:1/", "http://127.0.0.1:2/", false),
        ] {
            let [home, other] = [home, other].map(|text| Url::parse(text).unwrap());
            assert_eq!(is_same_site(&home, &other), wanted, "{home} {other}");
        }
    }
}
