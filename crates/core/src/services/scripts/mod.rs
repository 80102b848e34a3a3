//! Calling what `init.lua` defines.

mod values;

use std::cell::RefCell;
use std::sync::{Arc, OnceLock};

use topi_mirror::{Error, Mirror, Result, Task};
use topi_model::ArticleSet;
use topi_model::text::safe_line;
use topi_script::{Callee, Script};
use topi_system::text_file;

pub(crate) use self::values::group_value;
use crate::config::ConfigFolder;
pub use serde_json::{Value, json};

/// The outcome of loading `init.lua`: `None` if there is no such file.
pub type Loaded = std::result::Result<Option<Script>, topi_script::Error>;

pub fn load(folder: &ConfigFolder) -> Loaded {
    let path = folder.path("init.lua");
    match text_file::read(&path) {
        Ok(text) => Script::load(&text, &path).map(Some),
        Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
        Err(source) => Err(topi_script::Error::Unreadable(Arc::new(Error::Read { path, source }))),
    }
}

fn failure(error: topi_script::Error) -> Error {
    match error {
        topi_script::Error::Cancelled(cancelled) => cancelled.into(),
        other => Error::failed(other),
    }
}

#[derive(Debug, thiserror::Error)]
pub(crate) enum ScriptError {
    #[error("there is no init.lua to define the function {function}")]
    NoScript { function: String },
    #[error(transparent)]
    Undefined(topi_script::Error),
    #[error("{group} has no article {number}")]
    NoArticle { group: String, number: serde_json::Number },
    #[error("an article is a table with a group and a number")]
    NotAnArticle,
}

impl From<ScriptError> for Error {
    fn from(error: ScriptError) -> Self {
        match error {
            ScriptError::NoScript { .. }
            | ScriptError::Undefined(_)
            | ScriptError::NoArticle { .. } => Self::not_found(error),
            ScriptError::NotAnArticle => Self::failed(error),
        }
    }
}

/// What a command wants the reader to do once it has returned.
pub enum UiRequest {
    Say(String),
    Run(String),
    Search(String),
    Open(ArticleSet),
    Limit(ArticleSet),
}

/// Carries out the calls that a script makes to `topi.*`.
pub(crate) trait Host: Send + Sync {
    /// Only a command has `requests`, which the reader carries out afterwards.
    fn answer(
        &self,
        name: &str,
        arguments: &[Value],
        requests: Option<&RefCell<Vec<UiRequest>>>,
        task: &Task,
    ) -> Result<Value>;
}

/// Calls the functions, commands and hooks of `init.lua`.
pub struct Scripts {
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) script: OnceLock<Loaded>,
    /// Answers what a script asks of topi. It may use any service, so it is set last.
    pub(crate) host: OnceLock<Box<dyn Host>>,
}

impl Scripts {
    /// What a `%u` function gives, as one printable line. Nil and false give nothing.
    pub fn format_text(&self, function: &str, argument: &Value, task: &Task) -> Result<String> {
        Ok(match self.call_function(function, std::slice::from_ref(argument), task)? {
            Value::Null | Value::Bool(false) => String::new(),
            Value::String(text) => safe_line(&text).into(),
            other => safe_line(&other.to_string()).into(),
        })
    }

    /// `init.lua`, which is loaded on first use.
    pub fn script(&self) -> &Loaded {
        self.script.get_or_init(|| load(&self.config_folder))
    }

    /// Only a command has `requests`, which the reader carries out afterwards.
    fn call_script(
        &self,
        callee: Callee,
        arguments: &[Value],
        requests: Option<&RefCell<Vec<UiRequest>>>,
        task: &Task,
    ) -> Result<Value> {
        let Some(script) = self.script().as_ref().map_err(|error| failure(error.clone()))? else {
            let (Callee::Global(name) | Callee::Command(name) | Callee::Hook(name, _)) = callee;
            return Err(ScriptError::NoScript { function: name.to_string() }.into());
        };
        let host = self.host.get().ok_or(Error::Bug)?;
        let answer = |name: &str, arguments: &[Value]| {
            host.answer(name, arguments, requests, task).map_err(Into::into)
        };
        script.call(callee, arguments, &answer, &task.control).map_err(|error| match callee {
            Callee::Global(name) if !script.has_global(name) => {
                ScriptError::Undefined(error).into()
            }
            _ => failure(error),
        })
    }

    /// Runs the global Lua function of this name. An error names the script's line.
    pub fn call_function(&self, name: &str, arguments: &[Value], task: &Task) -> Result<Value> {
        self.call_script(Callee::Global(name), arguments, None, task)
    }

    /// Gives what the command wants of the reader.
    pub fn call_command(&self, name: &str, context: Value, task: &Task) -> Result<Vec<UiRequest>> {
        let requests = RefCell::default();
        self.call_script(Callee::Command(name), &[context], Some(&requests), task)?;
        Ok(requests.take())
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

#[cfg(test)]
mod tests {
    use topi_mirror::ErrorKind;

    use super::*;
    use crate::services::fixture::Fixture;

    struct NullHost;

    impl Host for NullHost {
        fn answer(
            &self,
            _: &str,
            _: &[Value],
            _: Option<&RefCell<Vec<UiRequest>>>,
            _: &Task,
        ) -> Result<Value> {
            Ok(Value::Null)
        }
    }

    #[test]
    fn a_function_is_not_found_without_a_script() {
        let fixture = Fixture::new("");
        let error = fixture.scripts().call_function("greet", &[], &Task::default()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::NotFound);
        assert_eq!(error.to_string(), "there is no init.lua to define the function greet");
    }

    #[test]
    fn an_undefined_function_is_told_from_one_that_fails() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        std::fs::create_dir_all(&fixture.config.folder.0).unwrap();
        std::fs::write(fixture.config.folder.path("init.lua"), "function broken() error('no') end")
            .unwrap();
        let scripts = fixture.scripts();
        scripts.host.get_or_init(|| Box::new(NullHost));
        let kind = |name: &str| scripts.call_function(name, &[], &task).unwrap_err().kind();
        assert_eq!(kind("absent"), ErrorKind::NotFound);
        assert_eq!(kind("broken"), ErrorKind::Failed);
    }
}
