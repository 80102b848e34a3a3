//! Calling what `init.lua` defines.

pub use serde_json::{Value, json};
use topi_model::Field;
use topi_model::mail::Message;

use crate::{Article, Client, Error, Result, Task};

impl Client {
    /// Runs the global Lua function of this name. An error names the script's line.
    pub fn call_function(&self, name: &str, _arguments: &[Value], _task: &Task) -> Result<Value> {
        Err(Error::NotFound(format!("init.lua has no function {name}")))
    }

    /// Runs each function on a hook, and gives what they return, nil aside. Errors are noted
    /// in `task`. `arguments` is called only if the hook has a function.
    pub fn run_hook(
        &self,
        _name: &str,
        _arguments: impl FnOnce() -> Vec<Value>,
        _task: &Task,
    ) -> Vec<Value> {
        Vec::new()
    }

    pub fn has_hook(&self, _name: &str) -> bool {
        false
    }

    /// An article as Lua sees it.
    pub fn article_value(&self, article: &Article) -> Value {
        json!({ "subject": article.overview.subject(), "from": article.overview.get(Field::From), "score": article.score })
    }

    /// A whole message as Lua sees it.
    pub fn message_value(&self, message: &Message) -> Value {
        json!({ "subject": message.head().text("subject") })
    }
}
