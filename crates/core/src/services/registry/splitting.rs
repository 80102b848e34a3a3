//! Splitting a message to where its parent went.

use std::time::{Duration, Instant};

use topi_mime::Message;
use topi_mirror::{Reach, Result, Task};
use topi_model::mail::Mailbox;
use topi_model::{Field, GroupId, IdHash, Overview};
use topi_query::names_group;
use topi_rules::subject::without_re;

use super::Registry;
use crate::config::registry::{Strategy, Tracked};

const MAX_RECIPIENTS: usize = 20;
/// One look at the groups does for a run of messages.
const FRESH_FOR: Duration = Duration::from_secs(2);

impl Registry {
    /// Hashes of the subject, the sender and the recipients, as far as each is tracked.
    pub(super) fn traits(&self, overview: &Overview) -> [Vec<i64>; 3] {
        let settings = &self.settings;
        // The user's own addresses are on all their mail, and so tell nothing.
        let own = self.identities.own_addresses();
        let addresses = |fields: &[Field]| -> Vec<String> {
            let all = fields.iter().flat_map(|&field| Mailbox::parse_list(overview.get(field)));
            all.map(|mailbox| mailbox.address)
                .filter(|it| !it.is_empty() && !own.iter().any(|own| own.eq_ignore_ascii_case(it)))
                .take(MAX_RECIPIENTS)
                .collect()
        };
        let subject = Some(without_re(overview.subject()).to_owned())
            .filter(|subject| subject.chars().count() > settings.minimum_subject_length);
        [
            (Tracked::Subject, "subject", Vec::from_iter(subject)),
            (Tracked::Sender, "sender", addresses(&[Field::From])),
            (Tracked::Recipient, "recipient", addresses(&[Field::To, Field::Cc])),
        ]
        .map(|(kind, name, texts)| {
            let hash = |text: &String| IdHash::of(&format!("{name} {}", text.to_lowercase())).0;
            let tracked = texts.iter().filter(|_| settings.track_extra.contains(&kind));
            tracked.map(|text| hash(text).cast_signed()).collect()
        })
    }

    /// Updates the registry, as a parent may have been moved since the last check for mail.
    fn catch_up(&self, server: &str) -> Result<()> {
        let mut caught_up = self.caught_up.lock();
        if caught_up.is_none_or(|then| then.elapsed() > FRESH_FOR) {
            let task = Task::default().within(Reach::None);
            let mut groups = self.search_scope.groups_of_server(server, &task)?;
            groups.retain(|group| !group.is_remote());
            self.mirror.refresh(&groups, &task)?;
            self.update(&task)?;
            *caught_up = Some(Instant::now());
        }
        Ok(())
    }

    /// Sums the votes for the groups of `server` that may be split to, keeping their order.
    fn candidates(&self, votes: Vec<(GroupId, u32)>, server: &str) -> Vec<(String, u32)> {
        let unfollowed = self.settings.unfollowed_groups();
        let mut sums: Vec<(String, u32)> = Vec::new();
        for (id, count) in votes {
            let Ok(group) = self.mirror.known_group(id) else { continue };
            if group.name.server != server
                || group.is_trash()
                || !self.is_registered(&group)
                || unfollowed.iter().any(|pattern| names_group(pattern, &group.name))
            {
                continue;
            }
            match sums.iter_mut().find(|(name, _)| *name == group.name.name) {
                Some((_, sum)) => *sum += count,
                None => sums.push((group.name.name, count)),
            }
        }
        sums
    }

    /// For `(: gnus-registry-split-fancy-with-parent)`: the bare name of a group of `server`.
    pub(crate) fn split(&self, message: &Message, server: &str) -> Result<Option<String>> {
        self.check_enabled()?;
        self.catch_up(server)?;
        let overview = message.overview(0);
        let mut votes = Vec::new();
        for id in overview.references().rev() {
            votes.extend(self.state.registered_places(id)?.iter().map(|place| (place.group, 1)));
        }
        let mut found = self.candidates(votes, server);
        for hashes in self.traits(&overview) {
            if found.is_empty() {
                let votes = hashes.iter().map(|&hash| self.state.groups_with_trait(hash));
                found = self
                    .candidates(votes.collect::<topi_store::Result<Vec<_>>>()?.concat(), server);
            }
        }
        match self.settings.split_strategy {
            Strategy::None if found.len() > 1 => return Ok(None),
            Strategy::Majority => found.sort_by_key(|(_, votes)| std::cmp::Reverse(*votes)),
            _ => {}
        }
        Ok(found.into_iter().next().map(|(name, _)| name))
    }
}
