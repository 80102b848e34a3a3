//! Following redirects, where ureq would turn a request into a GET or not say how lasting they are.

use oauth2::url::Url;
use ureq::Body;
use ureq::http::Response;

const MAX_REDIRECTS: usize = 5;

/// No message shows a URL, since one may hold a secret.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the server redirects more than {MAX_REDIRECTS} times")]
    TooMany,
    #[error("the server redirects to something that is no web address")]
    Nowhere,
    #[error("the server redirects from HTTPS to clear text")]
    ToClearText,
}

/// The place of one request.
pub struct Hop {
    pub url: Url,
    /// Whether redirects have led here, and all of them were permanent.
    pub is_new_home: bool,
}

/// Where `location` leads from `url`.
pub fn resolve(url: &Url, location: &str) -> Result<Url, Error> {
    let next = url.join(location).map_err(|_| Error::Nowhere)?;
    match (url.scheme(), next.scheme()) {
        (_, "https") | ("http", "http") => Ok(next),
        (_, "http") => Err(Error::ToClearText),
        _ => Err(Error::Nowhere),
    }
}

/// Has `request` ask at `url`, and then wherever it is sent. `request` must follow no redirect
/// itself. Gives the last response, and where that came from.
pub fn follow<E: From<Error>>(
    url: Url,
    mut request: impl FnMut(&Hop) -> Result<Response<Body>, E>,
) -> Result<(Response<Body>, Hop), E> {
    let (mut hop, mut is_permanent) = (Hop { url, is_new_home: false }, true);
    for _ in 0..=MAX_REDIRECTS {
        let response = request(&hop)?;
        match response.status().as_u16() {
            301 | 308 => {}
            302 | 303 | 307 => is_permanent = false,
            _ => return Ok((response, hop)),
        }
        let location = response.headers().get("Location").ok_or(Error::Nowhere)?;
        let url = resolve(&hop.url, &String::from_utf8_lossy(location.as_bytes()))?;
        hop = Hop { url, is_new_home: is_permanent };
    }
    Err(Error::TooMany.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_redirect_leads_neither_to_clear_text_nor_to_a_file() {
        let from = |url, location| resolve(&Url::parse(url).unwrap(), location).map(String::from);
        assert_eq!(from("https://example.org/a/b", "c").unwrap(), "https://example.org/a/c");
        assert!(from("http://example.org/", "https://example.org/").is_ok());
        let downgrade = from("https://example.org/", "http://example.org/");
        assert!(matches!(downgrade, Err(Error::ToClearText)));
        assert!(matches!(from("http://example.org/", "file:///feed"), Err(Error::Nowhere)));
    }
}
