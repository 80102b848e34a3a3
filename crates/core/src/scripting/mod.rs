//! Calling what `init.lua` defines.

mod host;
mod values;

use std::cell::RefCell;

pub use serde_json::{Value, json};
use topi_script::{Callee, Script};
use topi_system::text_file;

use crate::config::Config;
use crate::{Client, Error, Result, Task};
pub use host::Wish;

/// `None` if there is no such file.
pub type Loaded = std::result::Result<Option<Script>, topi_script::Error>;

pub fn load(config: &Config) -> Loaded {
    let path = config.path("init.lua");
    match text_file::read(&path) {
        Ok(text) => Script::load(&text, &path).map(Some),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        Err(error) => {
            let error = Error::Failed(format!("cannot read {}: {error}", path.display()));
            Err(topi_script::Error::Unreadable(std::sync::Arc::new(error)))
        }
    }
}

impl From<topi_script::Error> for Error {
    fn from(error: topi_script::Error) -> Self {
        match error {
            topi_script::Error::Cancelled(cancelled) => cancelled.into(),
            other => Self::Failed(other.to_string()),
        }
    }
}

impl Client {
    /// It is read when first wanted.
    pub fn script(&self) -> &Loaded {
        self.script.get_or_init(|| load(&self.config))
    }

    /// Only a command has `wishes`, which the reader carries out afterwards.
    fn call_script(
        &self,
        callee: Callee,
        arguments: &[Value],
        wishes: Option<&RefCell<Vec<Wish>>>,
        task: &Task,
    ) -> Result<Value> {
        let Some(script) = self.script().as_ref().map_err(Clone::clone)? else {
            let (Callee::Global(name) | Callee::Command(name) | Callee::Hook(name, _)) = callee;
            return Err(Error::NotFound(format!(
                "there is no init.lua to define the function {name}"
            )));
        };
        let host = host::Host { client: self, wishes, task };
        let answer =
            |name: &str, arguments: &[Value]| host.answer(name, arguments).map_err(Into::into);
        script.call(callee, arguments, &answer, &task.control).map_err(|error| match callee {
            Callee::Global(name) if !script.has_global(name) => Error::NotFound(error.to_string()),
            _ => error.into(),
        })
    }

    /// Runs the global Lua function of this name. An error names the script's line.
    pub fn call_function(&self, name: &str, arguments: &[Value], task: &Task) -> Result<Value> {
        self.call_script(Callee::Global(name), arguments, None, task)
    }

    /// Gives what the command wants of the reader.
    pub fn call_command(&self, name: &str, context: Value, task: &Task) -> Result<Vec<Wish>> {
        let wishes = RefCell::default();
        self.call_script(Callee::Command(name), &[context], Some(&wishes), task)?;
        Ok(wishes.take())
    }

    fn hook_length(&self, name: &str) -> usize {
        self.script().iter().flatten().map(|script| script.hook_length(name)).sum()
    }

    pub fn has_hook(&self, name: &str) -> bool {
        self.hook_length(name) > 0
    }

    /// Runs each function on a hook, and gives what they return, nil aside. Errors are noted
    /// in `task`. `arguments` is called only if the hook has a function.
    pub fn run_hook(
        &self,
        name: &str,
        arguments: impl FnOnce() -> Vec<Value>,
        task: &Task,
    ) -> Vec<Value> {
        if let Err(error) = self.script() {
            task.note("Lua", error);
        }
        if !self.has_hook(name) {
            return Vec::new();
        }
        let arguments = arguments();
        let run = |index| {
            let outcome = self.call_script(Callee::Hook(name, index), &arguments, None, task);
            task.tolerate(format!("hook {name}"), outcome).ok().flatten()
        };
        (0..self.hook_length(name)).filter_map(run).filter(|answer| !answer.is_null()).collect()
    }
}
