//! Letting Lua see, change or stop a message.

use std::sync::Arc;

use serde_json::{Value, json};
use topi_compose::{Draft, Finished};
use topi_mime::Message;
use topi_mirror::{Error, Result, Task};
use topi_model::GroupName;
use topi_model::mail::header_name;

use crate::services::scripts::Scripts;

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
        let stopped = |reason: &str| Error::Failed(format!("the {hook} hook stopped it: {reason}"));
        own.take_problems().first().map_or(Ok(()), |problem| Err(stopped(problem)))?;
        task.take_over(&own);
        let mut changes = Changes::default();
        for answer in answers {
            match &answer {
                Value::Bool(false) => return Err(stopped("it gave false")),
                Value::String(reason) => return Err(stopped(reason)),
                _ => {}
            }
            for (name, value) in answer["headers"].as_object().into_iter().flatten() {
                if header_name(format!("{name}:").as_bytes()) != Some(name) {
                    return Err(stopped(&format!("\"{name}\" cannot be the name of a header")));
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
        changes.headers.iter().for_each(|(name, value)| draft.set_or_remove(name, value));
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
        changes
            .headers
            .iter()
            .try_for_each(|(name, value)| message.set(name, value))
            .map_err(|error| Error::Failed(error.to_string()))
    }
}
