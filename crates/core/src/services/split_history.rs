//! Where messages were filed, so that replies can follow and duplicates be recognised.

use std::sync::Arc;

use jiff::Timestamp;
use jiff::tz::TimeZone;
use topi_mirror::Result;
use topi_model::GroupName;
use topi_store::State;

use crate::config::intake::SplitConfig;
pub use topi_store::intake::Placement;

/// So many messages are split and filed at a time.
pub(crate) const BATCH: usize = 200;

/// A time as a line of the history shows it.
pub fn local_time(seconds: i64) -> String {
    let time = Timestamp::from_second(seconds).unwrap_or_default();
    time.to_zoned_datetime(TimeZone::system()).strftime("%Y-%m-%d %H:%M").to_string()
}

/// Where a message goes, for people to read.
pub fn describe_groups(groups: &[String]) -> String {
    if groups.is_empty() { "(trash)".into() } else { groups.join(", ") }
}

/// Remembers where split and filed messages went.
pub struct SplitHistory {
    pub(crate) settings: Arc<SplitConfig>,
    pub(crate) state: Arc<State>,
}

impl SplitHistory {
    /// Lets replies follow messages that the user has filed, if the configuration says so.
    pub(crate) fn remember_accepted(
        &self,
        group: &GroupName,
        message_ids: &[String],
    ) -> Result<()> {
        if !self.settings.cache_accepted {
            return Ok(());
        }
        let placement = |message_id: &String| Placement {
            time: Timestamp::now().as_second(),
            origin: String::new(),
            file: None,
            message_id: message_id.clone(),
            subject: String::new(),
            server: group.server.clone(),
            groups: vec![group.name.clone()],
        };
        self.record(&Vec::from_iter(message_ids.iter().map(placement)))
    }

    pub(crate) fn record(&self, placements: &[Placement]) -> Result<()> {
        // The last batch must be known, to tell after a crash that it was delivered.
        let length = self.settings.cache_length.max(BATCH as u32);
        Ok(self.state.add_placements(placements, length)?)
    }

    /// The last `count` placements, latest first.
    pub fn latest(&self, count: u32) -> Result<Vec<Placement>> {
        Ok(self.state.split_history(count)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    fn remembered(settings: &str) -> Vec<String> {
        let fixture = Fixture::new(settings);
        let history = fixture.split_history();
        let id = "<1@example.org>";
        history.remember_accepted(&GroupName::new("mail", "work"), &[id.into()]).unwrap();
        let placements = history.state.placements_of(id).unwrap();
        placements.into_iter().flat_map(|it| it.groups).collect()
    }

    #[test]
    fn filed_mail_is_remembered_only_if_the_settings_say_so() {
        assert!(remembered("split.cache-accepted = false").is_empty());
        assert_eq!(remembered("split.cache-accepted = true"), ["work"]);
    }
}
