//! What is known of a message besides its text. It is stored as JSON, so fields are only added.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};
use topi_mirror::{Mirror, Result, Task};
use topi_model::{ArticleId, GroupName, Number};

/// The group that lists an unsent message.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Stage {
    #[default]
    Drafts,
    Queue,
    Delayed,
}

impl Stage {
    pub const ALL: [Self; 3] = [Self::Drafts, Self::Queue, Self::Delayed];

    pub fn name(self) -> &'static str {
        match self {
            Self::Drafts => "drafts",
            Self::Queue => "queue",
            Self::Delayed => "delayed",
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(remote = "GroupName")]
struct GroupNameFields {
    server: String,
    name: String,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct StoredGroupName(#[serde(with = "GroupNameFields")] pub GroupName);

/// An article that is answered or forwarded.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Original {
    pub group: StoredGroupName,
    pub number: Number,
    pub message_id: Option<String>,
}

impl Original {
    /// The article, unless it has left its group or another has its number.
    pub fn find(&self, mirror: &Mirror, task: &Task) -> Result<Option<ArticleId>> {
        let group = mirror.find_group(&self.group.0)?;
        let Some(group) = group.filter(|it| it.marks.present.contains(self.number)) else {
            return Ok(None);
        };
        let found = mirror.overviews(&group.select([self.number].into()), task)?.pop();
        let same =
            found.filter(|(_, it)| self.message_id.as_ref().is_none_or(|id| id == it.message_id()));
        Ok(same.map(|(id, _)| id))
    }
}

/// The version of a draft that is in its account's Drafts folder.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct ServerCopy {
    pub article: Original,
    /// Another program wrote it, so it may hold more than topi's draft does.
    pub is_foreign: bool,
    /// The draft is to be encrypted, so this must not stay in a trash.
    pub is_sensitive: bool,
}

/// Whether the text as last saved is in its account's Drafts folder.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Upload {
    #[default]
    Unwanted,
    Due,
    /// The draft is listed there, and not among topi's own.
    Done,
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Action {
    /// On a news server, through a gateway, or straight into a mail server's groups.
    Post {
        method: String,
    },
    Mail {
        sender: String,
        recipients: Vec<String>,
        account: Option<String>,
        was_posted: bool,
    },
    File {
        group: StoredGroupName,
    },
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Step {
    /// In the entry's folder.
    pub file: String,
    pub action: Action,
}

#[derive(Clone, Default, Serialize, Deserialize)]
#[serde(default)]
pub(crate) struct Record {
    pub stage: Stage,
    pub subject: String,
    pub message_id: String,
    /// The group in which the message was begun.
    pub group: Option<StoredGroupName>,
    /// The server of the account that the message is written as.
    pub account: Option<String>,
    /// The groups in Gcc that came with the account, and go with it.
    pub usual_copies: Option<Vec<String>>,
    /// The way out that the draft has named since it has had this account.
    pub usual_way: Option<String>,
    pub server_copy: Option<ServerCopy>,
    pub upload: Upload,
    /// When to remind the user if nobody has answered, as typed.
    pub reminder: Option<String>,
    pub originals: Vec<Original>,
    pub is_forward: bool,
    /// The user's choice of the server or gateway to post on.
    pub post_method: Option<String>,
    /// The message came finished, and has no text as edited.
    pub is_finished: bool,
    /// The message was begun from decrypted mail.
    pub is_secret: bool,
    pub is_binary: bool,
    /// The recipient becomes the group's `to-list`.
    pub teaches_list: bool,
    pub skips_soup: bool,
    /// The user allows storing the draft in clear, though it is to be encrypted.
    pub may_be_in_clear: bool,
    /// In a record of topi 0.1, the folder in which the editor has a secret text.
    pub workplace: Option<PathBuf>,
    /// In seconds since 1970. Without it, a queued message waits for the user's order.
    pub due: Option<i64>,
    /// How often the message has been put off, and when the reader tries it again unasked.
    pub tries: usize,
    pub retry_at: Option<i64>,
    pub date: String,
    /// The steps that are yet to be taken.
    pub steps: Vec<Step>,
    /// The first step was begun, and its outcome is not known.
    pub is_in_flight: bool,
    pub problem: Option<String>,
    /// What is done already, and is not repeated if the draft is mended and sent again.
    pub posted: usize,
    pub delivered: Vec<String>,
}

impl Record {
    pub fn group(&self) -> Option<&GroupName> {
        self.group.as_ref().map(|place| &place.0)
    }

    pub fn is_partly_sent(&self) -> bool {
        self.posted > 0 || !self.delivered.is_empty()
    }

    /// Whether every recipient has the message, so that only copies are left to file.
    pub fn is_only_to_be_filed(&self) -> bool {
        self.is_partly_sent()
            && self.steps.iter().all(|step| matches!(step.action, Action::File { .. }))
    }

    pub fn complete_step(&mut self) {
        if !self.steps.is_empty() {
            match self.steps.remove(0).action {
                Action::Post { .. } => self.posted += 1,
                Action::Mail { recipients, .. } => self.delivered.extend(recipients),
                Action::File { .. } => {}
            }
        }
        self.is_in_flight = false;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stored_record_keeps_track_of_who_has_the_message() {
        let json = r#"{"stage": "queue", "is_in_flight": true, "steps": [
            {"file": "out-1.eml", "action": {"mail": {"sender": "me@example.org",
                "recipients": ["ann@example.org"], "account": null, "was_posted": false}}},
            {"file": "out-1.eml", "action": {"file": {"group": {"server": "a", "name": "b"}}}}
        ]}"#;
        let mut record: Record = serde_json::from_str(json).unwrap();
        assert_eq!(record.stage, Stage::Queue);
        assert!(!record.is_only_to_be_filed());
        record.complete_step();
        assert_eq!(record.delivered, ["ann@example.org"]);
        assert!(record.is_only_to_be_filed() && !record.is_in_flight);
    }
}
