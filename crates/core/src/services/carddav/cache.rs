//! The copy of one server's address books, and bringing it up to date.

use std::collections::BTreeMap;
use std::io;
use std::path::Path;

use serde::{Deserialize, Serialize};
use topi_compose::vcard;
use topi_model::Control;
use topi_net::carddav::multistatus::Resource;
use topi_net::carddav::{Account, Book, CARDS_AT_ONCE, Error};
use topi_system::files;
use url::Url;

use crate::config::Contact;

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Cache {
    /// Of the settings that it was fetched with.
    identity: String,
    homes: Vec<String>,
    /// By their URLs.
    books: BTreeMap<String, CachedBook>,
    /// When the server may be asked again, in seconds since 1970.
    pub paused_until: i64,
}

#[derive(Clone, Default, PartialEq, Serialize, Deserialize)]
struct CachedBook {
    /// `None` unless every card is as of this version.
    version: Option<String>,
    /// By their links.
    cards: BTreeMap<String, CachedCard>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
struct CachedCard {
    etag: Option<String>,
    name: String,
    addresses: Vec<String>,
}

impl CachedCard {
    /// A card that cannot be read names nobody, and is not fetched again until it changes.
    fn new(etag: Option<String>, text: &str) -> Self {
        let card = vcard::parse(text.as_bytes()).unwrap_or_default().into_iter().next();
        let (name, addresses) = card.map(|it| (it.name, it.addresses)).unwrap_or_default();
        Self { etag, name, addresses }
    }
}

/// Servers do not always spell a link in an answer as they did in the listing.
fn key(link: &str) -> String {
    let name = link.rsplit('/').next().unwrap_or(link).replace('+', "%2B").replace('&', "%26");
    let pair = format!("={name}");
    url::form_urlencoded::parse(pair.as_bytes()).map(|(_, decoded)| decoded).collect()
}

impl CachedBook {
    /// What has come is kept even if the rest fails.
    fn refresh(&mut self, account: &Account, book: Book, control: &Control) -> Result<(), Error> {
        if book.version.is_some() && book.version == self.version {
            return Ok(());
        }
        let listed = account.list_cards(&book.url, control)?;
        let listed = BTreeMap::from_iter(listed.into_iter().map(|card| (key(&card.href), card)));
        self.version = None;
        self.cards.retain(|key, _| listed.contains_key(key));
        let is_changed = |(key, card): &(String, Resource)| {
            card.etag.is_none() || self.cards.get(key).is_none_or(|own| own.etag != card.etag)
        };
        let changed = Vec::from_iter(listed.into_iter().filter(is_changed).map(|(_, it)| it.href));
        let mut done = 0;
        for links in changed.chunks(CARDS_AT_ONCE) {
            let step = control.step("Fetching contacts", done as u64, changed.len() as u64);
            step.map_err(topi_net::Error::from)?;
            for Resource { href, etag, card, .. } in account.cards(&book.url, links, control)? {
                if let Some(text) = card {
                    self.cards.insert(key(&href), CachedCard::new(etag, &text));
                    done += 1;
                }
            }
        }
        if done < changed.len() {
            return Err(Error::Incomplete(book.url.path().into()));
        }
        self.version = book.version;
        Ok(())
    }
}

impl Cache {
    /// A file that is missing, damaged or of other settings is an empty cache.
    pub fn load(path: &Path, identity: String) -> Self {
        let stored =
            std::fs::read(path).ok().and_then(|it| serde_json::from_slice::<Self>(&it).ok());
        stored.filter(|it| it.identity == identity).unwrap_or(Self { identity, ..Self::default() })
    }

    pub fn save(&self, path: &Path) -> io::Result<()> {
        files::make_private_folder(files::folder_of(path))?;
        files::replace(path, &[&serde_json::to_vec(self)?])
    }

    pub fn into_contacts(self) -> impl Iterator<Item = Contact> {
        let cards = self.books.into_values().flat_map(|book| book.cards.into_values());
        let reachable = cards.filter(|card| !card.addresses.is_empty());
        reachable.map(|CachedCard { name, addresses, .. }| Contact { name, addresses })
    }

    fn list_books(&self, account: &Account, control: &Control) -> Result<Vec<Book>, Error> {
        let mut books = Vec::new();
        for home in self.homes.iter().filter_map(|home| Url::parse(home).ok()) {
            books.append(&mut account.books(&home, control)?);
        }
        Ok(books)
    }

    /// With nothing new, this takes one request.
    pub fn refresh(&mut self, account: &Account, control: &Control) -> Result<(), Error> {
        let books = match self.list_books(account, control) {
            Ok(books) if !self.homes.is_empty() => books,
            // The books have not been found yet, or have moved.
            Ok(_) | Err(Error::Status { .. }) => {
                self.homes = account.homes(control)?.into_iter().map(String::from).collect();
                self.list_books(account, control)?
            }
            Err(error) => return Err(error),
        };
        self.books.retain(|url, _| books.iter().any(|book| book.url.as_str() == url));
        let mut outcome = Ok(());
        for book in books {
            match self
                .books
                .entry(book.url.to_string())
                .or_default()
                .refresh(account, book, control)
            {
                Err(error @ Error::Net(_)) => return Err(error),
                // One bad book costs no other.
                other => outcome = outcome.and(other),
            }
        }
        outcome
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_card_is_known_however_its_link_is_spelt() {
        let links = ["/a/b%40c+d&e.vcf", "https://example.org/a/b@c%2Bd%26e.vcf"];
        assert_eq!(links.map(key), ["b@c+d&e.vcf"; 2]);
    }
}
