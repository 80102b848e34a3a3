//! Lua: loading `init.lua`, and calling what it defines. Values cross as JSON does.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

mod api;
mod guard;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::sync::Arc;

use mlua::{Function, Lua, LuaSerdeExt, MultiValue};
use parking_lot::Mutex;
use serde_json::Value;
use topi_model::Control;

use api::Definitions;
pub use api::{Binding, Command};
use guard::Guard;
pub use guard::never_wait_on_this_thread;

const MAX_MEMORY_BYTES: usize = 1 << 30;

#[derive(Clone, Debug, thiserror::Error)]
pub enum Error {
    /// Lua's error, shown with the file and line where Lua knows them.
    #[error("{}", explain(.0))]
    Lua(#[source] mlua::Error),
    #[error("init.lua is busy")]
    Busy,
    /// The script's file could not be read.
    #[error(transparent)]
    Unreadable(Arc<dyn std::error::Error + Send + Sync>),
    #[error(transparent)]
    Cancelled(#[from] topi_model::Cancelled),
}

pub type Result<T> = std::result::Result<T, Error>;

/// Answers `topi.NAME(ARGUMENTS)` for the script, or says why not.
pub type Host<'a> =
    &'a dyn Fn(&str, &[Value]) -> std::result::Result<Value, Box<dyn std::error::Error>>;

pub struct Script {
    lua: Lua,
    guard: Arc<Guard>,
    definitions: Arc<Mutex<Definitions>>,
}

/// What to run.
#[derive(Clone, Copy)]
pub enum Callee<'a> {
    Global(&'a str),
    /// The function of this hook with this index.
    Hook(&'a str, usize),
    Command(&'a str),
}

/// `error` on one line: the place, and what is wrong there.
fn explain(error: &mlua::Error) -> String {
    match error {
        mlua::Error::CallbackError { traceback, cause } => {
            let frames = traceback.lines().filter_map(|frame| frame.trim().split_once(": in "));
            let place = frames.map(|(place, _)| place).find(|place| place.contains(".lua:"));
            let reason = explain(cause);
            place
                .filter(|_| !reason.contains(".lua:"))
                .map_or(reason.clone(), |place| format!("{place}: {reason}"))
        }
        mlua::Error::SyntaxError { message, .. } | mlua::Error::RuntimeError(message) => {
            message.split("\nstack traceback").next().unwrap_or_default().into()
        }
        mlua::Error::MemoryError(_) => "the script is over its limit of 1 GiB of memory".into(),
        other => other.to_string(),
    }
}

impl Script {
    /// `source` is the text of the file at `path`. `require` finds the files beside that.
    pub fn load(source: &str, path: &Path) -> Result<Self> {
        let script = Self { lua: Lua::new(), guard: Arc::default(), definitions: Arc::default() };
        let name = format!("@{}", path.file_name().unwrap_or_default().display());
        script.guard.watch(&Control::default(), || {
            script.lua.set_memory_limit(MAX_MEMORY_BYTES)?;
            script.guard.install(&script.lua)?;
            api::install(&script.lua, &script.definitions, path.parent().unwrap_or(path))?;
            script.lua.load(source).set_name(name).exec()
        })?;
        Ok(script)
    }

    pub fn commands(&self) -> Vec<Command> {
        self.definitions.lock().commands.iter().map(|(command, _)| command.clone()).collect()
    }

    pub fn bindings(&self) -> Vec<Binding> {
        self.definitions.lock().bindings.clone()
    }

    pub fn hook_length(&self, hook: &str) -> usize {
        self.definitions.lock().hooks.get(hook).map_or(0, Vec::len)
    }

    pub fn has_global(&self, name: &str) -> bool {
        self.guard
            .watch(&Control::default(), || Ok(self.function(Callee::Global(name)).is_ok()))
            .unwrap_or(true)
    }

    fn function(&self, callee: Callee) -> mlua::Result<Function> {
        let (name, found) = match callee {
            Callee::Global(name) => (name, self.lua.globals().get(name).ok()),
            Callee::Hook(name, index) => (
                name,
                self.definitions.lock().hooks.get(name).and_then(|all| all.get(index).cloned()),
            ),
            Callee::Command(name) => {
                let commands = &self.definitions.lock().commands;
                (
                    name,
                    commands.iter().find(|(own, _)| own.name == name).map(|(_, run)| run.clone()),
                )
            }
        };
        found.ok_or_else(|| mlua::Error::runtime(format!("init.lua has no function {name}")))
    }

    /// Calls take turns, and stop with `control`.
    pub fn call(
        &self,
        callee: Callee,
        arguments: &[Value],
        host: Host,
        control: &Control,
    ) -> Result<Value> {
        self.guard.watch(control, || {
            let function = self.function(callee)?;
            let arguments = arguments.iter().map(|value| api::to_lua(&self.lua, value));
            let arguments: MultiValue = arguments.collect::<mlua::Result<_>>()?;
            let answer = api::with_host(&self.lua, host, || function.call(arguments))?;
            self.lua.from_value_with(answer, api::FROM_LUA)
        })
    }
}
