//! The table `topi`. What defines something is here; all else is passed to the host.

use std::collections::HashMap;
use std::path::Path;
use std::sync::Arc;

use mlua::serde::{de, ser};
use mlua::{Function, Lua, LuaSerdeExt, MultiValue, Table};
use parking_lot::Mutex;
use serde_json::Value;
use topi_system::text_file;

use crate::Host;

const HOST: &str = "topi host";
const HOSTED: [&str; 28] = [
    "say",
    "groups",
    "parameter",
    "search",
    "message",
    "mark",
    "unmark",
    "copy",
    "move",
    "delete",
    "undelete",
    "archive",
    "trash",
    "junk",
    "move_to_inbox",
    "snooze",
    "tag",
    "untag",
    "mute",
    "unmute",
    "unsubscribe",
    "registry",
    "set_registry_mark",
    "set_registry_data",
    "run",
    "open",
    "query",
    "limit",
];

const HOOKS: [&str; 21] = [
    "new-mail",
    "before-check",
    "after-check",
    "plugged",
    "unplugged",
    "fetched",
    "choose-articles",
    "alter-headers",
    "summary-enter",
    "summary-exit",
    "wash",
    "contacts",
    "before-fetch",
    "wash-incoming",
    "after-fetch",
    "before-split",
    "after-split",
    "message-setup",
    "before-send",
    "before-gcc",
    "after-send",
];

pub const FROM_LUA: de::Options = de::Options::new().encode_empty_tables_as_array(true);

#[derive(Clone, Debug, PartialEq)]
pub struct Command {
    pub name: String,
    pub help: String,
    pub mode: String,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Binding {
    pub mode: String,
    pub key: String,
    pub command: String,
    /// The line of the script that made it.
    pub line: usize,
}

#[derive(Default)]
pub struct Definitions {
    pub hooks: HashMap<String, Vec<Function>>,
    pub commands: Vec<(Command, Function)>,
    pub bindings: Vec<Binding>,
}

pub fn to_lua(lua: &Lua, value: &Value) -> mlua::Result<mlua::Value> {
    let options = ser::Options::new()
        .serialize_none_to_null(false)
        .serialize_unit_to_null(false)
        .set_array_metatable(false);
    lua.to_value_with(value, options)
}

fn binding(lua: &Lua, (mode, key, command): (String, String, String)) -> Binding {
    let line = lua.inspect_stack(1, |caller| caller.current_line()).flatten().unwrap_or(0);
    Binding { mode, key, command, line }
}

fn define_command(lua: &Lua, definitions: &mut Definitions, table: &Table) -> mlua::Result<()> {
    let (Ok(name), Ok(run)) = (table.get::<String>("name"), table.get::<Function>("run")) else {
        return Err(mlua::Error::runtime("a command needs a name, and a function to run"));
    };
    let mode = table.get::<Option<String>>("mode")?.unwrap_or("summary".into());
    if let Some(key) = table.get("key")? {
        definitions.bindings.push(binding(lua, (mode.clone(), key, name.clone())));
    }
    let help = table.get::<Option<String>>("help")?.unwrap_or_default();
    definitions.commands.retain(|(old, _)| old.name != name);
    definitions.commands.push((Command { name, help, mode }, run));
    Ok(())
}

pub fn install(
    lua: &Lua,
    definitions: &Arc<Mutex<Definitions>>,
    folder: &Path,
) -> mlua::Result<()> {
    let topi = lua.create_table()?;
    let own = definitions.clone();
    let on = move |_: &Lua, (hook, function): (String, Function)| {
        if !HOOKS.contains(&hook.as_str()) {
            return Err(mlua::Error::runtime(format!(
                "there is no hook \"{hook}\"; there are {}",
                HOOKS.join(", ")
            )));
        }
        own.lock().hooks.entry(hook).or_default().push(function);
        Ok(())
    };
    topi.set("on", lua.create_function(on)?)?;
    let own = definitions.clone();
    topi.set(
        "command",
        lua.create_function(move |lua, table: Table| define_command(lua, &mut own.lock(), &table))?,
    )?;
    let own = definitions.clone();
    let bind = move |lua: &Lua, arguments| {
        own.lock().bindings.push(binding(lua, arguments));
        Ok(())
    };
    topi.set("bind", lua.create_function(bind)?)?;
    for name in HOSTED {
        let ask = move |lua: &Lua, arguments: MultiValue| match lua
            .named_registry_value::<Option<Function>>(HOST)?
        {
            Some(host) => host.call::<mlua::Value>((name, arguments)),
            // Printing would otherwise come before every command's output.
            None if name == "say" => Ok(mlua::Nil),
            None => Err(mlua::Error::runtime(format!(
                "topi.{name} works only inside a function that topi calls"
            ))),
        };
        topi.set(name, lua.create_function(ask)?)?;
    }
    let globals = lua.globals();
    // Standard output is the screen, or a command's results.
    globals.set("print", topi.get::<Function>("say")?)?;
    globals.set("topi", topi)?;
    let package: Table = globals.get("package")?;
    package.set("path", format!("{0}/?.lua;{0}/lua/?.lua", folder.display()))?;
    // Before Lua's own searcher of files, which neither reads UTF-16 nor checks UTF-8.
    package.get::<Table>("searchers")?.raw_insert(2, lua.create_function(find_module)?)
}

/// The chunk of a module on `package.path`, and its file, if that needs decoding.
fn find_module(lua: &Lua, name: String) -> mlua::Result<(Option<Function>, Option<String>)> {
    let package: Table = lua.globals().get("package")?;
    let search: Function = package.get("searchpath")?;
    let path: Option<String> = search.call((name, package.get::<String>("path")?))?;
    let Some(path) = path else { return Ok((None, None)) };
    let bytes = std::fs::read(&path).unwrap_or_default();
    let source = text_file::decode(&bytes)
        .map_err(|error| mlua::Error::runtime(format!("cannot read {path}: {error}")))?;
    if source.as_bytes() == bytes {
        return Ok((None, None));
    }
    Ok((Some(lua.load(&*source).set_name(format!("@{path}")).into_function()?), Some(path)))
}

/// Runs `work` with `host` answering the script.
pub fn with_host<T>(
    lua: &Lua,
    host: Host,
    work: impl FnOnce() -> mlua::Result<T>,
) -> mlua::Result<T> {
    lua.scope(|scope| {
        let ask = scope.create_function(|lua, (name, arguments): (String, MultiValue)| {
            let arguments = arguments.into_iter().map(|value| lua.from_value_with(value, FROM_LUA));
            let answer = host(&name, &arguments.collect::<mlua::Result<Vec<Value>>>()?);
            to_lua(
                lua,
                &answer.map_err(|reason| mlua::Error::runtime(format!("topi.{name}: {reason}")))?,
            )
        })?;
        let outer: mlua::Value = lua.named_registry_value(HOST)?;
        lua.set_named_registry_value(HOST, ask)?;
        let outcome = work();
        lua.set_named_registry_value(HOST, outer)?;
        outcome
    })
}
