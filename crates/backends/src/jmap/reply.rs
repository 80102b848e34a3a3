//! What a server answers to method calls.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Deserializer, Serialize};
use serde_json::Value;
use topi_model::text::{keep_start, safe_line};

use crate::Error;

/// The most that a reply of JSON may unpack to.
pub(super) const MAX_REPLY_BYTES: u64 = 64 << 20;

/// Why one call gave nothing. It says nothing of the others, or of the connection.
#[derive(Clone, Debug, thiserror::Error)]
pub enum Failure {
    #[error("{0}")]
    Unusable(String),
    #[error("{0}")]
    Refused(Box<Problem>),
}

pub type Answer<T = Value> = Result<T, Failure>;

/// The error of a request, of a method, or of one object in a `/set`.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Problem {
    #[serde(rename = "type")]
    pub kind: String,
    #[serde(alias = "detail")]
    pub description: Option<String>,
    pub existing_id: Option<Id>,
    #[serde(alias = "invalidRecipients")]
    properties: Option<Vec<String>>,
}

/// The refusals that no later try will change, in plain words.
const FINAL: [(&str, &str); 18] = [
    ("accountReadOnly", "the account is read-only"),
    ("alreadyExists", "it has that already"),
    ("forbidden", "you may not do that"),
    ("forbiddenFrom", "you may not use this From address"),
    ("forbiddenMailFrom", "you may not send from this address"),
    ("invalidEmail", "the message is not valid"),
    ("invalidPatch", "the change is not valid"),
    ("invalidProperties", "a value is not valid"),
    ("invalidRecipients", "a recipient is not valid"),
    ("mailboxHasChild", "there are folders under it"),
    ("mailboxHasEmail", "the folder is not empty"),
    ("noRecipients", "there is no recipient"),
    ("notFound", "it is not there"),
    ("tooLarge", "it is too large"),
    ("tooManyKeywords", "the message has too many tags"),
    ("tooManyMailboxes", "the message is in too many folders"),
    // Cyrus also says this of a recipient that does not exist.
    ("tooManyRecipients", "there are too many recipients, or one that it will not take"),
    ("unsupportedFilter", "it cannot search for that"),
];
/// This holds only "right now", unless it comes with a relay's final SMTP status, as on Cyrus.
const NOT_NOW: (&str, &str) = ("forbiddenToSend", "it will not send this now");

fn printable(text: &str) -> String {
    keep_start(&safe_line(text), 300).into()
}

impl Problem {
    fn meaning(&self) -> Option<&'static str> {
        let mut known = FINAL.iter().chain([&NOT_NOW]);
        known.find(|(kind, _)| *kind == self.kind).map(|&(_, meaning)| meaning)
    }

    fn is_final(&self) -> bool {
        if self.kind == NOT_NOW.0 {
            return self.description.as_ref().is_some_and(|it| it.starts_with('5'));
        }
        self.meaning().is_some()
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut text = self.meaning().unwrap_or(&self.kind).to_owned();
        let listed = self.properties.as_ref().map(|names| names.join(", "));
        if let Some(detail) = self.description.clone().or(listed) {
            text += &format!(" ({detail})");
        }
        f.write_str(&printable(&text))
    }
}

impl Failure {
    pub(super) fn unusable(reason: impl ToString) -> Self {
        Self::Unusable(printable(&reason.to_string()))
    }

    /// What an HTTP status other than success means, with the `body` that came with it.
    pub(super) fn of_status(status: u16, body: &[u8]) -> Self {
        let kind = format!("it answers {status}");
        match status {
            413 => Problem { kind: "tooLarge".into(), ..Problem::default() }.into(),
            400..500 => parse(body).unwrap_or(Problem { kind, ..Problem::default() }).into(),
            _ => Self::Unusable(kind),
        }
    }

    /// Whether the server refused with one of these types of error.
    pub(super) fn is(&self, kinds: &[&str]) -> bool {
        matches!(self, Self::Refused(problem) if kinds.contains(&&*problem.kind))
    }
}

impl From<Problem> for Failure {
    fn from(problem: Problem) -> Self {
        Self::Refused(Box::new(problem))
    }
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Unusable(reason) => Self::BadReply(reason),
            _ if failure.is(&["overQuota"]) => Self::OverQuota("the account is full".into()),
            Failure::Refused(problem) if problem.is_final() => Self::Refused(problem.to_string()),
            Failure::Refused(problem) => Self::Deferred(problem.to_string()),
        }
    }
}

pub(super) fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Answer<T> {
    // One message's stray byte must not spoil a reply that tells of thousands.
    serde_json::from_str(&String::from_utf8_lossy(bytes)).map_err(Failure::unusable)
}

/// An answer as the type that its method gives.
pub fn typed<T: DeserializeOwned>(answer: Answer) -> Answer<T> {
    serde_json::from_value(answer?).map_err(Failure::unusable)
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Envelope {
    method_responses: Vec<(String, Value, String)>,
    session_state: Option<String>,
}

/// The answer to each of `methods`, whose calls are named by their places, and the session's state.
pub fn answers(bytes: &[u8], methods: &[&str]) -> Answer<(Vec<Answer>, Option<String>)> {
    let Envelope { method_responses, session_state } = parse(bytes)?;
    let mut answers = vec![None; methods.len()];
    for (name, arguments, call) in method_responses {
        let Some(index) = call.parse().ok().filter(|&index: &usize| index < methods.len()) else {
            continue;
        };
        // A later answer to the same call tells of what the server did besides.
        if answers[index].is_none() && name == "error" {
            answers[index] = Some(typed::<Problem>(Ok(arguments)).and_then(|it| Err(it.into())));
        } else if answers[index].is_none() && name == methods[index] {
            answers[index] = Some(Ok(arguments));
        }
    }
    let or_missing = |(answer, method): (Option<Answer>, _)| {
        answer.unwrap_or_else(|| Err(Failure::unusable(format!("it has no answer to {method}"))))
    };
    Ok((answers.into_iter().zip(methods).map(or_missing).collect(), session_state))
}

/// The id of a message or a mailbox. It is safe in a line of a file and in the path of a patch.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Deserialize, Serialize)]
#[serde(try_from = "String")]
pub struct Id(String);

#[derive(Debug, thiserror::Error)]
#[error("an id is empty, too long, or has a sign that no id may have")]
pub struct BadId;

impl TryFrom<String> for Id {
    type Error = BadId;

    fn try_from(text: String) -> Result<Self, BadId> {
        let is_fit = |byte: u8| byte.is_ascii_graphic() && !b"/~#".contains(&byte);
        let is_sound = (1..=255).contains(&text.len()) && text.bytes().all(is_fit);
        if is_sound { Ok(Self(text)) } else { Err(BadId) }
    }
}

impl Id {
    pub fn as_str(&self) -> &str {
        &self.0
    }
}

impl fmt::Display for Id {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

/// Servers write an empty list or map as `null`.
fn or_empty<'de, D: Deserializer<'de>, T: Deserialize<'de> + Default>(
    deserializer: D,
) -> Result<T, D::Error> {
    Ok(Option::deserialize(deserializer)?.unwrap_or_default())
}

/// A set is written as a map to `true`.
fn members<'de, D: Deserializer<'de>, T: Deserialize<'de> + Ord>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    let map: BTreeMap<T, bool> = or_empty(deserializer)?;
    Ok(map.into_iter().filter_map(|(member, is_in)| is_in.then_some(member)).collect())
}

/// The answer to a `/get`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Got<T> {
    pub state: String,
    pub list: Vec<T>,
    #[serde(default, deserialize_with = "or_empty")]
    pub not_found: Vec<Id>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Mailbox {
    pub id: Id,
    pub name: String,
    pub parent_id: Option<Id>,
    pub role: Option<String>,
    pub total_emails: u64,
}

/// A message, with those of its properties that were asked for.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Email {
    pub id: Id,
    /// Always asked for, so that a reply without it is never taken to mean "in no mailbox".
    #[serde(deserialize_with = "members")]
    pub mailbox_ids: Vec<Id>,
    #[serde(default, deserialize_with = "members")]
    pub keywords: Vec<String>,
    pub blob_id: Option<String>,
    #[serde(default)]
    pub size: u64,
    received_at: Option<String>,
    #[serde(flatten)]
    pub others: serde_json::Map<String, Value>,
}

impl Email {
    /// In seconds since 1970, or 0.
    pub fn arrival(&self) -> i64 {
        let time = self.received_at.as_ref().and_then(|it| it.parse::<jiff::Timestamp>().ok());
        time.map_or(0, |time| time.as_second())
    }
}

/// The answer to a `/changes`.
#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Changes {
    pub new_state: String,
    pub has_more_changes: bool,
    pub created: Vec<Id>,
    pub updated: Vec<Id>,
    pub destroyed: Vec<Id>,
}

/// The answer to a `/query`.
#[derive(Deserialize)]
pub struct Page {
    pub ids: Vec<Id>,
    pub position: u64,
    pub total: Option<u64>,
}

#[derive(Deserialize)]
pub struct Created {
    pub id: Id,
}

/// The answer to a `/set` or an import.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Changed {
    #[serde(deserialize_with = "or_empty")]
    created: HashMap<String, Created>,
    #[serde(deserialize_with = "or_empty")]
    updated: HashMap<String, Value>,
    #[serde(deserialize_with = "or_empty")]
    destroyed: Vec<Id>,
    #[serde(deserialize_with = "or_empty")]
    not_created: HashMap<String, Problem>,
    #[serde(deserialize_with = "or_empty")]
    not_updated: HashMap<String, Problem>,
    #[serde(deserialize_with = "or_empty")]
    not_destroyed: HashMap<String, Problem>,
}

/// The name of the one object that a call creates.
pub(super) const NEW: &str = "new";

impl Changed {
    /// What became of the object called [`NEW`].
    pub fn creation(mut self) -> Answer<Id> {
        match (self.created.remove(NEW), self.not_created.remove(NEW)) {
            (Some(created), _) => Ok(created.id),
            (None, Some(problem)) => Err(problem.into()),
            (None, None) => Err(Failure::unusable("it does not say whether it was done")),
        }
    }

    /// What became of an object that was to be updated or destroyed.
    pub fn outcome(&self, id: &Id) -> Answer<()> {
        match self.not_updated.get(id.as_str()).or(self.not_destroyed.get(id.as_str())) {
            Some(problem) => Err(problem.clone().into()),
            None if self.updated.contains_key(id.as_str()) || self.destroyed.contains(id) => Ok(()),
            None => Err(Failure::unusable("it does not say whether it was done")),
        }
    }
}
