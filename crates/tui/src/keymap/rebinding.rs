//! Changing the table at the start: another keymap, Lua's commands and keys, then `[keys]`.

use topi_core::config::screen::Keymap;
use topi_core::config::{Config, ConfigError};
use topi_core::services::scripts::Loaded;
use topi_model::text::safe_line;
use topi_query::nearest;

use super::{Command, Mode, REBOUND, Table, continues, mail, mutt};
use crate::hooks::HOOKS;
use crate::key::is_valid;

/// A mistake in `[keys]`, or in the commands and keys of `init.lua`.
#[derive(Debug, thiserror::Error)]
pub enum BindingError {
    #[error("there is no {what} \"{typed}\"{}", advice(nearest))]
    Unknown { what: &'static str, typed: String, nearest: Option<String> },
    #[error("\"{0}\" is no key; spell it like n, SPC, C-c M-x or <down>")]
    NoKey(&'static str),
    #[error("topi has a command \"{0}\" already")]
    Taken(String),
    #[error("init.lua: {0}")]
    InCommand(#[source] Box<Self>),
    #[error("init.lua:{line}: {source}")]
    InBinding { line: usize, source: Box<Self> },
    #[error(transparent)]
    Script(topi_script::Error),
}

fn advice(nearest: &Option<String>) -> String {
    nearest.as_ref().map(|name| format!("; did you mean \"{name}\"?")).unwrap_or_default()
}

/// The key table lives as long as the reader does, so its texts are never freed.
fn leaked(text: &str) -> &'static str {
    safe_line(text).into_owned().leak()
}

fn mode_named(name: &str) -> Result<Mode, BindingError> {
    Mode::ALL
        .iter()
        .copied()
        .find(|mode| mode.name().eq_ignore_ascii_case(name))
        .ok_or_else(|| unknown("mode", name, Mode::ALL.iter().map(|mode| mode.name())))
}

fn unknown<'a>(
    what: &'static str,
    typed: &str,
    known: impl Iterator<Item = &'a str>,
) -> BindingError {
    BindingError::Unknown {
        what,
        typed: typed.into(),
        nearest: nearest(typed, known).map(String::from),
    }
}

impl Table {
    /// An empty `name` leaves the key unbound. Keys that it would hide, or that would hide it, go.
    pub(super) fn bind(&mut self, mode: Mode, key: &str, name: &str) -> Result<(), BindingError> {
        let as_sent = |key| match key {
            "C-m" => "RET",
            "C-i" => "TAB",
            "C-h" => "DEL",
            other => other,
        };
        let key = leaked(&Vec::from_iter(key.split_whitespace().map(as_sent)).join(" "));
        if !is_valid(key) {
            return Err(BindingError::NoKey(key));
        }
        let reachable = || mode.family().into_iter().flat_map(|mode| &self.0[mode as usize]);
        let found = reachable()
            .find(|(_, command)| !name.is_empty() && (command.name == name || command.gnus == name))
            .copied();
        if found.is_none() && !name.is_empty() {
            return Err(unknown("command", name, reachable().map(|(_, command)| command.name)));
        }
        let own = &mut self.0[mode as usize];
        let clashes = |other: &str| other == key || continues(other, key) || continues(key, other);
        for (_, command) in
            own.iter_mut().filter(|(_, command)| command.keys.iter().any(|it| clashes(it)))
        {
            command.keys =
                Vec::from_iter(command.keys.iter().copied().filter(|it| !clashes(it))).leak();
        }
        let Some((title, wanted)) = found else { return Ok(()) };
        let at =
            own.iter().position(|(_, command)| command.name == wanted.name).unwrap_or_else(|| {
                own.push((title, Command { keys: &[], ..wanted }));
                own.len() - 1
            });
        own[at].1.keys = [&[key], own[at].1.keys].concat().leak();
        Ok(())
    }

    fn add_command(&mut self, script_command: topi_script::Command) -> Result<(), BindingError> {
        let topi_script::Command { name, help, mode } = script_command;
        let own = &mut self.0[mode_named(&mode)? as usize];
        // A script keeps working when a release gains a command of the same name.
        let keys = match own.iter().position(|(_, command)| command.name == name) {
            Some(at) if own[at].1.gnus.is_empty() => own.remove(at).1.keys,
            Some(_) => return Err(BindingError::Taken(name)),
            None => &[],
        };
        let (name, help) = (leaked(&name), leaked(&help));
        let command = Command { name, keys, gnus: "", help, run: HOOKS.run_script_command };
        own.push(("From init.lua", command));
        Ok(())
    }

    fn add_script(&mut self, script: &topi_script::Script) -> Result<(), BindingError> {
        for command in script.commands() {
            self.add_command(command).map_err(|error| BindingError::InCommand(error.into()))?;
        }
        for it in script.bindings() {
            let bound = mode_named(&it.mode).and_then(|mode| self.bind(mode, &it.key, &it.command));
            bound
                .map_err(|error| BindingError::InBinding { line: it.line, source: error.into() })?;
        }
        Ok(())
    }
}

/// Whether `[keys]` could bind this key to this command.
pub fn check_binding(mode: &str, key: &str, name: &str) -> Result<(), BindingError> {
    Table::declared().clone().bind(mode_named(mode)?, key, name)
}

/// Gives what is wrong with the script, which is no reason not to start.
pub fn install(config: &Config, script: &Loaded) -> Result<Option<BindingError>, ConfigError> {
    let keymap = config.screen.keymap;
    if keymap == Keymap::Gnus && config.keys.is_empty() && matches!(script, Ok(None)) {
        return Ok(None);
    }
    let mut table = Table::declared().clone();
    match keymap {
        Keymap::Gnus => {}
        Keymap::Mutt => mutt::apply(&mut table),
        Keymap::Mail => mail::apply(&mut table),
    }
    let problem = match script {
        Ok(script) => script.as_ref().and_then(|script| table.add_script(script).err()),
        Err(error) => Some(BindingError::Script(error.clone())),
    };
    for (mode, keys) in &config.keys {
        let mode = mode_named(mode.get_ref())
            .map_err(|problem| config.mistake(mode.span(), &problem.to_string()))?;
        for (key, name) in keys {
            // A script that has failed may have been meant to define it.
            if let (Err(mistake), None) = (table.bind(mode, key.get_ref(), name), &problem) {
                return Err(config.mistake(key.span(), &mistake.to_string()));
            }
        }
    }
    REBOUND.get_or_init(|| table);
    Ok(problem)
}
