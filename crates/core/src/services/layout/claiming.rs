//! Putting new groups in the topics that claim them.

use std::collections::HashMap;

use topi_mirror::Result;
use topi_model::{GroupName, Level};
use topi_query::{group_pattern, names_group};

use super::LayoutStore;
use super::topics::Topics;
use crate::config::parameters::texts_of;

impl Topics {
    /// The last topic whose `subscribe` parameter names the group, so an inner one before its parent.
    pub fn claiming(&self, group: &GroupName) -> Option<usize> {
        let names = |text: &&str| group_pattern(text).is_ok_and(|it| names_group(&it, group));
        self.all().iter().rposition(|topic| {
            let patterns = topic.parameters.get("subscribe").and_then(texts_of);
            patterns.unwrap_or_default().iter().any(names)
        })
    }
}

impl LayoutStore {
    /// Puts newly subscribed groups in the topics that claim them, at those topics' levels.
    pub(crate) fn sort_into_topics(&self, new: &[GroupName]) -> Result<()> {
        if new.is_empty() {
            return Ok(());
        }
        let topics = &self.load()?.topics;
        let claimed = new.iter().filter_map(|name| Some((name, &topics[topics.claiming(name)?])));
        // One that has come back after a while is where it was.
        let claimed: Vec<_> =
            claimed.filter(|(name, _)| topics.holding(name).next().is_none()).collect();
        if claimed.is_empty() {
            return Ok(());
        }
        self.edit(|layout| {
            claimed.iter().try_for_each(|(name, topic)| {
                layout.topics.add(&topic.name, std::slice::from_ref(name), None)
            })
        })?;
        let ids: HashMap<_, _> =
            self.state.groups()?.into_iter().map(|it| (it.name, it.id)).collect();
        let levels = claimed.iter().filter_map(|(name, topic)| {
            let level = topic.parameters.get("subscribe-level")?.as_integer()?;
            Some((*ids.get(name)?, Level::new(level)?))
        });
        Ok(self.state.set_levels(&levels.collect::<Vec<_>>())?)
    }
}
