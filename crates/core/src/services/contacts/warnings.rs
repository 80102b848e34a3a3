//! The reasons to doubt that a message is from whom it says.

use std::cmp::Reverse;

use topi_compose::addresses::{is_whole, own_in, reaches};
use topi_mirror::{Group, Reach, Result, Task};
use topi_model::GroupId;
use topi_model::mail::{Head, Mailbox};
use topi_query::FolderRole;
use topi_spam::dmarc::OwnServer;
use topi_store::SeenAuthor;

use super::{Contacts, MAX_NAMES_PER_ADDRESS, mailboxes};
use crate::config::identity::StoreKind;

const DAY: i64 = 86_400;
/// An address is new until it has sent more messages than this.
const FEW: u32 = 3;
/// In its first days it takes more, or a stranger would only have to write a few times.
const FIRST_DAYS: i64 = 14;
const MANY: u32 = 20;
/// The authors of a local group of up to this size are looked at even before the first sync.
const SMALL_GROUP: u64 = 500;

/// Such an address is given to the authors in feeds and forums, who have none.
fn is_made_up(address: &str) -> bool {
    address.ends_with(".invalid")
}

fn is_new(seen: &SeenAuthor, now: i64) -> bool {
    seen.articles <= if now - seen.first_arrival < FIRST_DAYS * DAY { MANY } else { FEW }
}

/// Mail that was imported has all arrived at once, and then other signs must do.
fn came_before(old: &SeenAuthor, new: &SeenAuthor) -> bool {
    if old.first_arrival.abs_diff(new.first_arrival) > DAY.unsigned_abs() {
        return old.first_arrival < new.first_arrival;
    }
    let rank = |it: &SeenAuthor| (Reverse(it.articles), it.first_date, it.first_arrival);
    rank(old) < rank(new)
}

/// Puts the author behind a From that a list has rewritten under that From, which stays as it is.
pub fn add_original_author(headers: &mut Vec<(String, String)>, head: &Head) {
    let from = headers.iter().position(|(name, _)| name.eq_ignore_ascii_case("from"));
    if let Some((at, author)) = from.zip(head.original_author()) {
        headers.insert(at + 1, ("Author".into(), format!("{author}, says the list")));
    }
}

impl Contacts {
    /// What the reader of a message in `group` should be warned of, each as one line. No server and
    /// no program is waited for.
    pub fn warnings(&self, group: GroupId, head: &Head, task: &Task) -> Vec<String> {
        let sender = Mailbox::parse_author(&head.address_text("from"));
        let Ok(group) = self.mirror.known_group(group) else { return Vec::new() };
        let mut warnings = Vec::new();
        if self.own_server(&group, head).reports_failure(head) {
            let domain = sender.address.rsplit_once('@').map_or("its sender", |it| it.1);
            warnings.push(format!(
                "May be forged: your server says it is not from {domain} (DMARC failed)"
            ));
        }
        if is_whole(&sender.address)
            && !(group.server.is_collected() && is_made_up(&sender.address))
            && !group.is_unsent()
            && group.place() != Some(FolderRole::Sent)
        {
            match self.new_address(&group, &sender, head.original_author(), task) {
                Ok(warning) => warnings.extend(warning),
                Err(error) => task.tell("checking the sender", error),
            }
        }
        warnings
    }

    fn own_server(&self, group: &Group, head: &Head) -> OwnServer {
        let (mut own, server) = (OwnServer::default(), &group.name.server);
        let stated = self.identities.authserv_ids(server);
        stated.iter().for_each(|id| own.add_domain(id));
        let (addresses, is_mailbox) = match self.identities.account_of(server) {
            _ if !stated.is_empty() => return own,
            Some(account) if account.kind != StoreKind::Public => {
                (account.addresses(), account.kind == StoreKind::Mailbox)
            }
            None if group.is_ad_hoc() => (self.identities.own_addresses(), false),
            _ => return own,
        };
        for (_, domain) in addresses.iter().filter_map(|address| address.rsplit_once('@')) {
            own.add_domain(domain);
        }
        if let Some((host, _)) = group.server.address.as_ref().and_then(|it| it.host()) {
            own.add_host(host);
        }
        // A store on this machine may be a list's archive, which somebody else's server received.
        if is_mailbox || own_in(head, &addresses).is_some() {
            own.add_receiver(head);
        }
        own
    }

    /// The user, the contacts, and those who have been written to.
    fn people_trusted(&self) -> Result<Vec<Mailbox>> {
        // A search for a contact tells why they cannot be read.
        let vcards = self.vcards().unwrap_or_default();
        let mut people = Vec::from_iter(self.listed.iter().chain(&vcards).flat_map(mailboxes));
        people.extend(self.identities.accounts().iter().map(|account| account.mailbox()));
        let name = &self.identities.settings.name;
        let own = self.identities.own_addresses().into_iter();
        people.extend(own.map(|address| Mailbox { name: name.clone(), address }));
        people.extend(self.people_written_to()?);
        people.retain(|person| !person.address.is_empty());
        Ok(people)
    }

    /// `original` is the author if `sender` is a list that has rewritten From.
    fn new_address(
        &self,
        group: &Group,
        sender: &Mailbox,
        original: Option<Mailbox>,
        task: &Task,
    ) -> Result<Option<String>> {
        if !group.is_remote() && group.marks.present.len() <= SMALL_GROUP {
            self.mirror.cache_overviews(std::slice::from_ref(group), &task.within(Reach::None))?;
        }
        let author = original.as_ref().unwrap_or(sender);
        let key = Mailbox::name_key(&author.name);
        let discarded = self.mirror.groups()?.into_iter().filter(Group::is_discarded);
        let discarded = Vec::from_iter(discarded.map(|group| group.id));
        let seen =
            self.mirror.cache.namesakes(key, [&sender.address, &author.address], &discarded)?;
        let history = |address: &str| seen.iter().find(|it| it.address == address.to_lowercase());
        let now = jiff::Timestamp::now().as_second();
        let is_fresh = |address: &str| history(address).is_none_or(|it| is_new(it, now));
        if !is_fresh(&sender.address) && !is_fresh(&author.address) {
            return Ok(None);
        }

        let trusted = self.people_trusted()?;
        let addresses = Vec::from_iter(trusted.iter().map(|it| it.address.clone()));
        let is_strange = |address: &str| is_fresh(address) && !reaches(address, &addresses);
        // Many go by "Support" or "Bo", and in public many people share a whole name.
        let counts_mail = !group.is_news() && author.name.split_whitespace().nth(1).is_some();
        let known_before = |address: &str| {
            let named =
                trusted.iter().filter(|it| key.is_some() && Mailbox::name_key(&it.name) == key);
            let earlier = seen.iter().filter(|it| {
                (counts_mail && it.has_name && it.names as usize <= MAX_NAMES_PER_ADDRESS)
                    && !is_made_up(&it.address)
                    && history(address).is_none_or(|own| came_before(it, own))
            });
            Vec::from_iter(
                named.map(|it| it.address.clone()).chain(earlier.map(|it| it.address.clone())),
            )
        };
        let Mailbox { name, address } = author;
        if is_strange(address)
            && let known = known_before(address)
            && let Some(usual) = known.first().filter(|_| !reaches(address, &known))
        {
            return Ok(Some(format!("New address: you know {name} as {usual}, not {address}")));
        }
        // Summary lines show the name alone, so an address in it passes for the sender's.
        let posed = Mailbox::parse_author(name).address;
        let has_domain = posed.rsplit_once('@').is_some_and(|it| it.1.contains('.'));
        if is_strange(address)
            && has_domain
            && is_whole(&posed)
            && !reaches(address, std::slice::from_ref(&posed))
        {
            return Ok(Some(format!(
                "New address: the name says {posed}, but this is from {address}"
            )));
        }
        let is_known = || !is_strange(address) || !known_before(&sender.address).is_empty();
        Ok((original.is_some() && is_strange(&sender.address) && is_known()).then(|| {
            let (list, author) = (&sender.address, author.label());
            format!("New address: only {list} says that this is from {author}")
        }))
    }
}
