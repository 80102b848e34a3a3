//! Where an expired article goes.

use serde_json::{Value, json};
use topi_mime::Message;
use topi_mirror::{Error, Group, Result, Task};
use topi_model::{ArticleId, Field, GroupName, Overview};

use super::Expiry;
use super::error::ExpiryError;
use crate::config::intake::{ExpiryConfig, FancyTarget};

/// Targets that go by these headers need no more than the overview, and so work offline.
const IN_OVERVIEW: [(&str, Field); 8] = [
    ("subject", Field::Subject),
    ("from", Field::From),
    ("to", Field::To),
    ("cc", Field::Cc),
    ("date", Field::Date),
    ("message-id", Field::MessageId),
    ("list-id", Field::ListId),
    ("newsgroups", Field::Newsgroups),
];

impl Expiry {
    /// `None` if the article is to be deleted. On any failure, the article must stay.
    pub(super) fn expiry_target(
        &self,
        group: &Group,
        id: ArticleId,
        overview: &Overview,
        task: &Task,
    ) -> Result<Option<GroupName>> {
        let parameters = self.layout.parameters(&group.name);
        let written = match parameters.text("expire-group").or(parameters.text("expiry-target")) {
            Some(own) => own.to_owned(),
            None => self.general_target(group, id, overview, task)?,
        };
        let on_same_server = || GroupName::new(&group.name.server, &written);
        let is_deleted = written.eq_ignore_ascii_case(ExpiryConfig::DELETE);
        Ok((!is_deleted).then(|| GroupName::parse(&written).unwrap_or_else(on_same_server)))
    }

    fn general_target(
        &self,
        group: &Group,
        id: ArticleId,
        overview: &Overview,
        task: &Task,
    ) -> Result<String> {
        let config = &self.settings;
        let message = || self.mirror.parsed(group, id.number, task).map(|(message, _)| message);
        if let Some(function) = &config.target_function {
            let arguments =
                [self.scripts.message_value(&message()?), json!(group.name.to_string())];
            match self.scripts.call_function(function, &arguments, task)? {
                Value::String(target) => return Ok(target),
                Value::Null => {}
                Value::Bool(false) => return Ok(group.name.to_string()),
                answer => {
                    let function = function.clone();
                    return Err(ExpiryError::TargetAnswer { function, answer }.into());
                }
            }
        }
        for target in &config.fancy_targets {
            if self.matches_target(target, overview, message)? {
                return target
                    .group_at(overview.date)
                    .map_err(|error| ExpiryError::Template(error).into());
            }
        }
        Ok(config.target.clone())
    }

    fn matches_target(
        &self,
        target: &FancyTarget,
        overview: &Overview,
        message: impl Fn() -> Result<Message>,
    ) -> Result<bool> {
        let matches = |text: &str| target.regexp.try_is_match(text).map_err(Error::failed);
        if target.header == "to-from" {
            let author = overview.author().address;
            let is_own =
                self.identities.own_addresses().iter().any(|own| own.eq_ignore_ascii_case(&author));
            return Ok(matches(overview.get(Field::From))?
                || (is_own && matches(overview.get(Field::To))?));
        }
        match IN_OVERVIEW.iter().find(|(name, _)| *name == target.header) {
            Some((_, field)) => matches(overview.get(*field)),
            None => matches(&Vec::from_iter(message()?.head().texts(&target.header)).join(", ")),
        }
    }
}
