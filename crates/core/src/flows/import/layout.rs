//! Joining Gnus' topics and parameters to those that topi has.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use toml::Table;
use topi_model::GroupName;

use crate::services::layout::{Topic, Topics};
use topi_mirror::Result;

/// A topic as it was last imported.
#[derive(Default, Deserialize, Serialize)]
pub(super) struct SeenTopic {
    parameters: Table,
    groups: Vec<String>,
}

impl SeenTopic {
    pub fn of(topic: &Topic) -> Self {
        Self {
            parameters: topic.parameters.clone(),
            groups: topic.groups.iter().map(GroupName::to_string).collect(),
        }
    }
}

/// Makes in `own` the changes that lead from `before` to `now`.
pub(super) fn follow_parameters(own: &mut Table, before: &Table, now: &Table) {
    own.retain(|name, value| now.contains_key(name) || before.get(name) != Some(value));
    for (name, value) in now.iter().filter(|(name, value)| before.get(*name) != Some(value)) {
        if before.contains_key(name) || !own.contains_key(name) {
            own.insert(name.clone(), value.clone());
        }
    }
}

/// Adds the topics that are new in Gnus, and moves the groups that have moved there.
pub(super) fn follow_topics(
    own: &Topics,
    before: &BTreeMap<String, SeenTopic>,
    now: &[Topic],
) -> Result<Topics> {
    let mut topics = own.all().to_vec();
    if let ([root], Some(theirs), true) = (&mut topics[..], now.first(), before.is_empty()) {
        root.name.clone_from(&theirs.name);
    }
    for (index, theirs) in now.iter().enumerate() {
        let find = |topics: &[Topic], it: &Topic| {
            if it.depth == 0 { Some(0) } else { topics.iter().position(|own| own.name == it.name) }
        };
        let seen = before.get(&theirs.name);
        let at = match find(&topics, theirs) {
            Some(at) => at,
            // The user has deleted or renamed it since.
            None if seen.is_some() => continue,
            None => {
                let parent = now[..index].iter().rfind(|above| above.depth < theirs.depth);
                let parent = parent.and_then(|parent| find(&topics, parent)).unwrap_or(0);
                let depth = topics[parent].depth + 1;
                let end = parent
                    + 1
                    + topics[parent + 1..].iter().take_while(|it| it.depth >= depth).count();
                topics.insert(
                    end,
                    Topic { is_folded: theirs.is_folded, ..Topic::new(&theirs.name, depth) },
                );
                end
            }
        };
        let unseen = SeenTopic::default();
        let seen = seen.unwrap_or(&unseen);
        follow_parameters(&mut topics[at].parameters, &seen.parameters, &theirs.parameters);
        let has_left =
            |it: &GroupName| seen.groups.contains(&it.to_string()) && !theirs.groups.contains(it);
        topics[at].groups.retain(|group| !has_left(group));
        for group in theirs.groups.iter().filter(|group| !seen.groups.contains(&group.to_string()))
        {
            if !topics[at].groups.contains(group) {
                topics[at].groups.push(group.clone());
            }
        }
    }
    Topics::new(topics)
}
