//! Letting Lua see, change or stop a message.

use std::sync::Arc;

use serde_json::{Value, json};
use topi_compose::{Draft, Finished};
use topi_mime::Message;
use topi_mirror::{Error, Result, Task};
use topi_model::GroupName;
use topi_model::mail::header_name;

use crate::services::scripts::Scripts;

#[derive(Debug, thiserror::Error)]
pub(crate) enum HookError {
    #[error("the {hook} hook stopped it: {problem}")]
    Failed { hook: String, problem: String },
    #[error("the {hook} hook stopped it: it gave false")]
    GaveFalse { hook: String },
    #[error("the {hook} hook stopped it: {reason}")]
    GaveReason { hook: String, reason: String },
    #[error("the {hook} hook stopped it: \"{name}\" cannot be the name of a header")]
    BadHeaderName { hook: String, name: String },
}

impl From<HookError> for Error {
    fn from(error: HookError) -> Self {
        Self::failed(error)
    }
}

#[derive(Default)]
struct Changes {
    /// An empty value takes a header away.
    headers: Vec<(String, String)>,
    text: Option<String>,
}

fn message_table(
    headers: &[(String, String)],
    text: &str,
    group: Option<&GroupName>,
) -> Vec<Value> {
    let mut table = serde_json::Map::new();
    for (name, value) in headers {
        let name = name.to_lowercase();
        let earlier = table.get(&name).and_then(Value::as_str);
        let value = earlier.map_or(value.clone(), |earlier| format!("{earlier}, {value}"));
        table.insert(name, value.into());
    }
    vec![json!({ "headers": table, "text": text, "group": group.map(GroupName::to_string) })]
}

/// Runs the hooks that see an outgoing message.
pub struct MessageHooks {
    pub(crate) scripts: Arc<Scripts>,
}

impl MessageHooks {
    /// A function that fails stops the message, since it may be there to guard it.
    fn changes_from(
        &self,
        hook: &str,
        arguments: impl FnOnce() -> Vec<Value>,
        task: &Task,
    ) -> Result<Changes> {
        let own = Task::new(task.control.clone(), task.reach.clone());
        let answers = self.scripts.run_hook(hook, arguments, &own);
        if let Some(problem) = own.take_problems().first() {
            return Err(
                HookError::Failed { hook: hook.into(), problem: problem.to_string() }.into()
            );
        }
        task.take_over(&own);
        let mut changes = Changes::default();
        for answer in answers {
            match &answer {
                Value::Bool(false) => return Err(HookError::GaveFalse { hook: hook.into() }.into()),
                Value::String(reason) => {
                    let (hook, reason) = (hook.into(), reason.clone());
                    return Err(HookError::GaveReason { hook, reason }.into());
                }
                _ => {}
            }
            for (name, value) in answer["headers"].as_object().into_iter().flatten() {
                if header_name(format!("{name}:").as_bytes()) != Some(name) {
                    let (hook, name) = (hook.into(), name.clone());
                    return Err(HookError::BadHeaderName { hook, name }.into());
                }
                changes.headers.push((name.clone(), value.as_str().unwrap_or_default().into()));
            }
            changes.text = answer["text"].as_str().map(String::from).or(changes.text);
        }
        Ok(changes)
    }

    pub(crate) fn run_draft_hook(
        &self,
        hook: &str,
        draft: &mut Draft,
        group: Option<&GroupName>,
        task: &Task,
    ) -> Result<()> {
        let changes =
            self.changes_from(hook, || message_table(&draft.headers, &draft.body, group), task)?;
        for (name, value) in &changes.headers {
            draft.set_or_remove(name, value);
        }
        if let Some(text) = changes.text {
            draft.body = text;
        }
        Ok(())
    }

    /// Only the headers of a finished message can be changed.
    pub(crate) fn run_finished_hook(
        &self,
        hook: &str,
        message: &mut Finished,
        group: Option<&GroupName>,
        task: &Task,
    ) -> Result<()> {
        let arguments = || {
            let text =
                Message::parse(message.to_bytes(), None).text(topi_compose::forward::TEXT_COLUMNS);
            message_table(&message.head().all(), &text, group)
        };
        let changes = self.changes_from(hook, arguments, task)?;
        for (name, value) in &changes.headers {
            message.set(name, value).map_err(Error::failed)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_hook_sees_repeated_headers_joined_under_a_lowercase_name() {
        let headers = [("To", "ann@example.org"), ("TO", "bob@example.org")]
            .map(|(name, value)| (name.to_owned(), value.to_owned()));
        let table = message_table(&headers, "Hello", None).remove(0);
        assert_eq!(table["headers"], json!({ "to": "ann@example.org, bob@example.org" }));
    }
}
