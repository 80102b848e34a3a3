//! The people whom the user has written to, as the Sent folders tell.

use std::cmp::Reverse;
use std::collections::HashMap;

use topi_compose::addresses::is_safe;
use topi_mirror::{Reach, Result, Selection, Task};
use topi_model::mail::Mailbox;
use topi_model::{ArticleSet, Control, Field};
use topi_query::FolderRole;

use super::Contacts;

/// Of each Sent folder, only the newest messages are looked at.
const MAX_MESSAGES: u64 = 5000;
/// A message counts half as much as one that is this many seconds newer.
const HALF_LIFE: f64 = 180.0 * 86_400.0;

impl Contacts {
    /// Those written to often and lately come first. No server is waited for.
    pub(super) fn people_written_to(&self) -> Result<Vec<Mailbox>> {
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| group.place() == Some(FolderRole::Sent));
        let newest = groups.iter().map(|it| (it.id, Selection::Newest(MAX_MESSAGES).of(&it.marks)));
        let offline = Task::new(Control::default(), Reach::None);
        let mut sent = self.mirror.overviews(&ArticleSet::from_groups(newest), &offline)?;
        sent.sort_by_key(|(_, overview)| Reverse(overview.date));
        let now = jiff::Timestamp::now().as_second();
        let latest = sent.first().map_or(now, |(_, overview)| overview.date.min(now));
        let mut people: HashMap<String, (f64, Mailbox)> = HashMap::new();
        for (_, overview) in &sent {
            let weight = (overview.date.saturating_sub(latest).min(0) as f64 / HALF_LIFE).exp2();
            for person in
                [Field::To, Field::Cc].iter().flat_map(|&it| Mailbox::parse_list(overview.get(it)))
            {
                let address = &person.address;
                if address.contains('@') && is_safe(address) && !self.identities.is_own(address) {
                    let (score, known) =
                        people.entry(address.to_lowercase()).or_insert((0.0, person.clone()));
                    *score += weight;
                    if known.name.is_empty() {
                        known.name = person.name;
                    }
                }
            }
        }
        let mut people = Vec::from_iter(people.into_values());
        people.sort_by(|a, b| b.0.total_cmp(&a.0).then_with(|| a.1.address.cmp(&b.1.address)));
        Ok(people.into_iter().map(|(_, person)| person).collect())
    }
}

#[cfg(test)]
mod tests {
    use topi_compose::addresses::format_mailbox;

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn people_written_to_come_before_contacts_and_frequent_authors() {
        let fixture = Fixture::new(
            "[identity]\naddress = 'me@example.org'\n\
             [[contact]]\nname = 'Listed'\naddresses = ['listed@example.org']\n\
             [[contact]]\nname = 'Old Friend'\naddresses = ['old@example.org']",
        );
        for from in ["News <news@example.org>", "News <news@example.org>", "Bo <bo@example.org>"] {
            fixture.deliver("INBOX", &format!("From: {from}\n\nx"));
        }
        for (year, head) in [
            (2015, "To: old@example.org"),
            (2015, "To: old@example.org"),
            (2015, "To: old@example.org, undisclosed:;"),
            (2023, "To: BO@example.org\nCc: me@example.org, Cy <cy@example.org>"),
            (2023, "To: bo@example.org"),
        ] {
            fixture.deliver("Sent", &format!("Date: 1 Mar {year} 12:00 +0000\n{head}\n\nx"));
        }
        fixture.mirror.cache_overviews(&[fixture.group("INBOX")], &Task::default()).unwrap();
        let (people, _) = fixture.contacts().address_book().unwrap();
        assert_eq!(
            Vec::from_iter(people.iter().map(format_mailbox)),
            [
                "Bo <bo@example.org>",
                "Cy <cy@example.org>",
                "Old Friend <old@example.org>",
                "Listed <listed@example.org>",
                "News <news@example.org>"
            ]
        );
    }
}
