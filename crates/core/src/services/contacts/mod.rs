//! Who is who: the configured contacts, then the address books, and then the authors seen in mail.

mod address_books;
mod warnings;
mod written_to;

use std::collections::{HashMap, HashSet};
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value;
use topi_compose::addresses::{distinct, is_among};
use topi_mirror::{Error, Group, Locks, Mirror, Paths, Result, Task};
use topi_model::mail::Mailbox;
use topi_query::words::{Words, fold};
use topi_spam::senders::is_plain_address;

pub use self::warnings::add_original_author;
use crate::config::{AddressBooks, Contact};
use crate::services::carddav;
use crate::services::identities::Identities;
use crate::services::scripts::Scripts;

/// An address used under more names than this belongs to a list or a robot, not a person.
const MAX_NAMES_PER_ADDRESS: usize = 5;

/// Whether every word of `typed` is a word of `name`.
fn is_called(name: &str, typed: &str) -> bool {
    let name = fold(name);
    let mut words = Words::new(typed).peekable();
    words.peek().is_some()
        && words.all(|(_, wanted)| Words::new(&name).any(|(_, word)| word == wanted))
}

fn mailboxes(Contact { name, addresses }: &Contact) -> impl Iterator<Item = Mailbox> {
    addresses.iter().map(|address| Mailbox { name: name.clone(), address: address.clone() })
}

/// Looks people up by name or address.
pub struct Contacts {
    pub(crate) settings: Arc<AddressBooks>,
    pub(crate) listed: Arc<Vec<Contact>>,
    pub(crate) paths: Paths,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) scripts: Arc<Scripts>,
}

impl Contacts {
    fn people_seen(&self) -> Result<Vec<Mailbox>> {
        let discarded = self.mirror.groups()?.into_iter().filter(Group::is_discarded);
        let mut authors =
            self.mirror.cache.authors(&Vec::from_iter(discarded.map(|group| group.id)))?;
        let mut names: HashMap<String, usize> = HashMap::new();
        for author in &authors {
            *names.entry(author.address.clone()).or_default() += 1;
        }
        authors.retain(|author| {
            names[&author.address] <= MAX_NAMES_PER_ADDRESS && !author.name.contains(" via ")
        });
        Ok(authors)
    }

    fn learnt_contacts_path(&self) -> PathBuf {
        self.paths.data.join("contacts.vcf")
    }

    fn learnt_contacts(&self) -> Result<Vec<Contact>> {
        let path = self.learnt_contacts_path();
        if path.exists() { address_books::read_vcards(&path, 0) } else { Ok(Vec::new()) }
    }

    fn vcards(&self) -> Result<Vec<Contact>> {
        let read = self.settings.vcards.iter().map(|path| address_books::read_vcards(path, 0));
        let all = read.chain([self.learnt_contacts()]).collect::<Result<Vec<_>>>()?;
        Ok(all.into_iter().flatten().chain(carddav::cached(&self.settings, &self.paths)).collect())
    }

    /// Adds people to topi's own address book, or takes them out of it. The user's are only read.
    pub(crate) fn learn_contacts(&self, people: Vec<Mailbox>, on: bool, task: &Task) -> Result<()> {
        let _lock = self.locks.wait_for("contacts", &task.control)?;
        let before = Vec::from_iter(self.learnt_contacts()?.iter().flat_map(mailboxes));
        let mut after = before.clone();
        if on {
            // Spam is often forged to come from its recipient.
            let own = self.identities.own_addresses();
            let is_fit =
                |it: &Mailbox| is_plain_address(&it.address) && !is_among(&it.address, &own);
            after = distinct(after.into_iter().chain(people.into_iter().filter(is_fit)));
        } else {
            let addresses = Vec::from_iter(people.into_iter().map(|person| person.address));
            after.retain(|person| !is_among(&person.address, &addresses));
        }
        if after == before {
            return Ok(());
        }
        let path = self.learnt_contacts_path();
        topi_system::text_file::replace(&path, &topi_compose::vcard::write(&after))
            .map_err(|source| Error::Save { path, source })
    }

    /// Whom the contacts command finds for a name, or for a part of one.
    pub fn people_from_command(&self, name: &str, task: &Task) -> Result<Vec<Mailbox>> {
        let Some(command) = &self.settings.command else { return Ok(Vec::new()) };
        address_books::ask_program(command, name, &task.control)
    }

    /// An empty `name` asks for everyone.
    fn people_from_script(&self, name: &str) -> Vec<Mailbox> {
        let answers = self.scripts.run_hook("contacts", || vec![name.into()], &Task::default());
        let texts = answers.iter().filter_map(Value::as_array).flatten().filter_map(Value::as_str);
        distinct(texts.flat_map(Mailbox::parse_list))
    }

    /// Whom a name stands for in a search.
    pub(crate) fn addresses_of(&self, name: &str) -> Result<Vec<String>> {
        self.look_up(name, &Task::default())
    }

    /// The recipients that an alias stands for, as a header lists them.
    pub(crate) fn alias(&self, name: &str) -> Option<String> {
        let found = self.settings.aliases.iter().find(|(alias, _)| fold(alias) == fold(name));
        found.map(|(_, people)| people.join(", ")).filter(|people| !people.is_empty())
    }

    /// The addresses for a name, from the first source that knows it.
    pub(crate) fn look_up(&self, name: &str, task: &Task) -> Result<Vec<String>> {
        if let Some(people) = self.alias(name) {
            return Ok(Mailbox::parse_list(&people).into_iter().map(|it| it.address).collect());
        }
        let typed = fold(name);
        let among = |contacts: &[Contact]| -> Vec<String> {
            let is_meant = |contact: &&Contact| {
                is_called(&contact.name, &typed)
                    || contact.addresses.iter().any(|address| fold(address) == typed)
            };
            contacts.iter().filter(is_meant).flat_map(|contact| contact.addresses.clone()).collect()
        };
        let mut addresses = among(&self.listed);
        if addresses.is_empty() {
            addresses = among(&self.vcards()?);
        }
        if addresses.is_empty() {
            addresses
                .extend(self.people_from_command(name, task)?.into_iter().map(|it| it.address));
        }
        if addresses.is_empty() {
            addresses
                .extend(self.people_from_script(name).into_iter().map(|person| person.address));
        }
        if addresses.is_empty() {
            let seen = self.people_seen()?.into_iter();
            addresses.extend(
                seen.filter(|person| is_called(&person.name, &typed)).map(|person| person.address),
            );
        }
        addresses.sort();
        addresses.dedup();
        Ok(addresses)
    }

    /// Names and addresses, those of the people written to first.
    pub(crate) fn contact_names(&self) -> Result<Vec<String>> {
        // A search for a contact tells why they cannot be read.
        let vcards = self.vcards().unwrap_or_default();
        let configured = self.listed.iter().chain(&vcards).map(|contact| contact.name.clone());
        let others = self.people_from_script("").into_iter().chain(self.people_seen()?);
        let seen = others.flat_map(|person| [person.name, person.address]);
        let mut offered = HashSet::new();
        let written = self.people_written_to()?.into_iter().flat_map(|it| [it.name, it.address]);
        Ok(written
            .chain(configured)
            .chain(seen)
            .filter(|name| !name.is_empty() && offered.insert(name.clone()))
            .collect())
    }

    /// Whether the user's own contacts have this address. Authors merely seen do not count.
    pub(crate) fn is_contact(&self, address: &str) -> Result<bool> {
        let has = |contact: &Contact| is_among(address, &contact.addresses);
        if self.listed.iter().any(has) || self.vcards()?.iter().any(has) {
            return Ok(true);
        }
        let people = self.people_from_command(address, &Task::default())?;
        Ok(people.iter().any(|person| person.address.eq_ignore_ascii_case(address)))
    }

    /// Everyone who can be written to: those who have been, then the contacts, then the authors
    /// seen most. Also gives how many of them have been written to.
    pub fn address_book(&self) -> Result<(Vec<Mailbox>, usize)> {
        let (vcards, written) = (self.vcards()?, self.people_written_to()?);
        let ranks: HashMap<String, usize> =
            written.iter().map(|person| person.address.to_lowercase()).zip(0..).collect();
        // Of a person's names, the first in this order is kept.
        let (named, nameless): (Vec<_>, Vec<_>) =
            written.into_iter().partition(|it| !it.name.is_empty());
        let listed = self.listed.iter().chain(&vcards).flat_map(mailboxes);
        let known = listed.chain(self.people_from_script("")).chain(named);
        let mut people = distinct(known.chain(self.people_seen()?).chain(nameless));
        people.sort_by_cached_key(|it| {
            ranks.get(&it.address.to_lowercase()).map_or(usize::MAX, |it| *it)
        });
        Ok((people, ranks.len()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_contact_is_found_by_whole_words_of_the_name() {
        let fixture = Fixture::new("[[contact]]\nname = 'Ann Lee'\naddresses = ['al@example.org']");
        let contacts = fixture.contacts();
        assert_eq!(contacts.addresses_of("LEE").unwrap(), ["al@example.org"]);
        assert!(contacts.addresses_of("Le").unwrap().is_empty());
    }

    #[test]
    fn senders_are_learnt_and_forgotten_but_the_user_is_never_learnt() {
        let fixture = Fixture::new("[identity]\naddress = 'me@example.org'");
        let (contacts, task) = (fixture.contacts(), Task::default());
        let addresses = ["bob@example.org", "me@example.org"];
        let people =
            addresses.map(|address| Mailbox { name: "Bob".into(), address: address.into() });
        let known = || addresses.map(|address| contacts.is_contact(address).unwrap());
        contacts.learn_contacts(people.to_vec(), true, &task).unwrap();
        assert_eq!(known(), [true, false]);
        contacts.learn_contacts(people.to_vec(), false, &task).unwrap();
        assert_eq!(known(), [false, false]);
    }
}
