//! Who is who: the configured contacts, and then the authors seen in mail.

use std::collections::{HashMap, HashSet};

use topi_model::mail::Mailbox;
use topi_query::words::{Words, fold};

use crate::{Client, Result};

/// An address used under more names than this belongs to a list or a robot, not a person.
const MAX_NAMES_PER_ADDRESS: usize = 5;

/// Whether every word of `typed` is a word of `name`.
fn is_called(name: &str, typed: &str) -> bool {
    let name = fold(name);
    let mut words = Words::new(typed).peekable();
    words.peek().is_some()
        && words.all(|(_, wanted)| Words::new(&name).any(|(_, word)| word == wanted))
}

impl Client {
    fn people_seen(&self) -> Result<Vec<Mailbox>> {
        let mut authors = self.cache.authors()?;
        let mut names: HashMap<String, usize> = HashMap::new();
        authors.iter().for_each(|author| *names.entry(author.address.clone()).or_default() += 1);
        authors.retain(|author| {
            names[&author.address] <= MAX_NAMES_PER_ADDRESS && !author.name.contains(" via ")
        });
        Ok(authors)
    }

    /// From the first source that knows the name.
    pub(crate) fn addresses_of(&self, name: &str) -> Vec<String> {
        let typed = fold(name);
        let configured = self.config.contact.iter().filter(|contact| {
            is_called(&contact.name, &typed)
                || contact.addresses.iter().any(|address| fold(address) == typed)
        });
        let mut addresses: Vec<String> =
            configured.flat_map(|contact| contact.addresses.clone()).collect();
        if addresses.is_empty() {
            // If the cache fails here it fails the search too, and is reported then.
            let seen = self.people_seen().unwrap_or_default().into_iter();
            addresses.extend(
                seen.filter(|person| is_called(&person.name, &typed)).map(|person| person.address),
            );
        }
        addresses.sort();
        addresses.dedup();
        addresses
    }

    /// Names and addresses, the most used first.
    pub(crate) fn contact_names(&self) -> Result<Vec<String>> {
        let configured = self.config.contact.iter().map(|contact| contact.name.clone());
        let seen = self.people_seen()?.into_iter().flat_map(|person| [person.name, person.address]);
        let mut offered = HashSet::new();
        Ok(configured
            .chain(seen)
            .filter(|name| !name.is_empty() && offered.insert(name.clone()))
            .collect())
    }
}
