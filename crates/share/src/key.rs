//! The names of the values that are shared.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// What one machine has, each value as text.
pub type Values = BTreeMap<Key, String>;

/// The smallest thing that can change by itself. Groups go by their full names, and the root topic
/// by the empty one.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case", deny_unknown_fields)]
pub enum Key {
    Level {
        group: String,
    },
    Search {
        name: String,
    },
    RootName,
    /// The value is the topic's parent.
    Topic {
        name: String,
    },
    TopicOrder,
    Member {
        topic: String,
        group: String,
    },
    MemberOrder {
        topic: String,
    },
    TopicParameter {
        topic: String,
        name: String,
    },
    Parameter {
        group: String,
        name: String,
    },
    /// `rule` is the name of an atom, or a digest of what an entry matches.
    Score {
        file: String,
        rule: String,
    },
    Snooze {
        place: String,
        likeness: i64,
    },
    RegistryMark {
        message_id: String,
        mark: String,
    },
}

/// The keys that are read and changed together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Levels,
    Searches,
    Layout,
    Scores,
    Snoozes,
    Registry,
}

impl Key {
    pub fn kind(&self) -> Kind {
        match self {
            Self::Level { .. } => Kind::Levels,
            Self::Search { .. } => Kind::Searches,
            Self::RootName
            | Self::Topic { .. }
            | Self::TopicOrder
            | Self::Member { .. }
            | Self::MemberOrder { .. }
            | Self::TopicParameter { .. }
            | Self::Parameter { .. } => Kind::Layout,
            Self::Score { .. } => Kind::Scores,
            Self::Snooze { .. } => Kind::Snoozes,
            Self::RegistryMark { .. } => Kind::Registry,
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let titled = |topic: &str| match topic {
            "" => "the root topic".to_owned(),
            _ => format!("the topic {topic}"),
        };
        match self {
            Self::Level { group } => write!(f, "the level of {group}"),
            Self::Search { name } => write!(f, "the saved search {name}"),
            Self::RootName => write!(f, "the name of the root topic"),
            Self::Topic { name } => write!(f, "the parent of {}", titled(name)),
            Self::TopicOrder => write!(f, "the order of the topics"),
            Self::Member { topic, group } => write!(f, "{group} in {}", titled(topic)),
            Self::MemberOrder { topic } => write!(f, "the order of {}", titled(topic)),
            Self::TopicParameter { topic, name } => {
                write!(f, "the parameter {name} of {}", titled(topic))
            }
            Self::Parameter { group, name } => write!(f, "the parameter {name} of {group}"),
            Self::Score { file, .. } => write!(f, "a rule in {file}"),
            Self::Snooze { place, .. } => write!(f, "a snooze in {place}"),
            Self::RegistryMark { message_id, mark } => write!(f, "the mark {mark} on {message_id}"),
        }
    }
}
