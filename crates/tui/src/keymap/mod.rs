//! Which key runs which command: the declared table, as the user has changed it.

mod command;
pub mod mail;
mod modes;
mod mutt;
mod rebinding;
#[cfg(test)]
mod reference;

use std::collections::BTreeMap;
use std::sync::OnceLock;

use crate::hooks::HOOKS;

pub(crate) use command::commands;
pub use command::{Command, Topic};
pub use modes::Mode;
pub use rebinding::{BindingError, check_binding, install};

/// For each mode, its commands with their topics' titles.
#[derive(Clone)]
struct Table(Vec<Vec<(&'static str, Command)>>);

static DECLARED: OnceLock<Table> = OnceLock::new();
static REBOUND: OnceLock<Table> = OnceLock::new();

impl Table {
    fn declared() -> &'static Self {
        let of_mode = |mode: &Mode| {
            let topics = HOOKS.topics.iter().filter(|topic| topic.modes.contains(mode));
            topics
                .flat_map(|topic| topic.commands.iter().map(|command| (topic.title, *command)))
                .collect()
        };
        DECLARED.get_or_init(|| Self(Mode::ALL.iter().map(of_mode).collect()))
    }

    fn current() -> &'static Self {
        REBOUND.get().unwrap_or_else(Self::declared)
    }

    fn commands(&self, mode: Mode) -> impl Iterator<Item = &Command> {
        self.0[mode as usize].iter().map(|(_, command)| command)
    }

    /// The innermost mode that knows the keys decides.
    fn look_up(&'static self, modes: &[Mode], keys: &str) -> Lookup {
        let in_mode = |&mode: &Mode| {
            let is_prefix = |command: &Command| command.keys.iter().any(|own| continues(own, keys));
            let exact = self.commands(mode).find(|command| command.keys.contains(&keys));
            exact
                .map(Lookup::Command)
                .or_else(|| self.commands(mode).any(is_prefix).then_some(Lookup::Prefix))
        };
        modes.iter().find_map(in_mode).unwrap_or(Lookup::Unbound)
    }
}

/// Whether `keys` are `start` and then more.
fn continues(keys: &str, start: &str) -> bool {
    keys.strip_prefix(start).is_some_and(|rest| rest.starts_with(' '))
}

/// The commands of these views, each once, with their topics' titles.
pub fn available(modes: &[Mode]) -> impl Iterator<Item = (&'static str, &'static Command)> {
    let mut seen = foldhash::HashSet::default();
    let all = modes.iter().flat_map(|&mode| &Table::current().0[mode as usize]);
    all.filter(move |(_, command)| seen.insert((command.name, command.help)))
        .map(|(title, command)| (*title, command))
}

/// By its name, or that of the Gnus command.
pub fn named(modes: &[Mode], name: &str) -> Option<&'static Command> {
    available(modes)
        .map(|(_, command)| command)
        .find(|command| command.name == name || command.gnus == name)
}

/// How the user runs a command, for a message that names it: its usual key, or else its name.
pub fn key_of(modes: &[Mode], name: &str) -> String {
    let mut keys = available(modes).filter(|(_, it)| it.name == name).flat_map(|(_, it)| it.keys);
    keys.next().map_or_else(|| format!("M-x {name}"), |&key| key.into())
}

pub enum Lookup {
    Command(&'static Command),
    Prefix,
    Unbound,
}

pub fn look_up(modes: &[Mode], keys: &str) -> Lookup {
    Table::current().look_up(modes, keys)
}

/// The key that now does what `key` was declared to do. `None` if there is none left.
pub fn in_place_of(modes: &[Mode], key: &'static str) -> Option<&'static str> {
    let (Some(_), Lookup::Command(meant)) = (REBOUND.get(), Table::declared().look_up(modes, key))
    else {
        return Some(key);
    };
    let does_it =
        |key: &&str| matches!(look_up(modes, key), Lookup::Command(now) if now.name == meant.name);
    [key].into_iter().chain(named(modes, meant.name)?.keys.iter().copied()).find(does_it)
}

/// The keys that may come after `typed`, each with its command's name or `…` if more must follow.
pub fn following(modes: &[Mode], typed: &str) -> BTreeMap<&'static str, &'static str> {
    let mut next = BTreeMap::new();
    for (_, command) in available(modes) {
        for rest in command.keys.iter().filter_map(|keys| keys.strip_prefix(typed)) {
            let (key, meaning) =
                rest.split_once(' ').map_or((rest, command.name), |(key, _)| (key, "…"));
            next.entry(key).or_insert(meaning);
        }
    }
    next
}

/// One row of the key table.
#[derive(serde::Serialize)]
pub struct Binding {
    pub mode: &'static str,
    pub key: String,
    pub command: &'static str,
    pub gnus_command: Option<&'static str>,
    pub help: &'static str,
    pub topic: &'static str,
}

/// `C-m` and `C-i` reach topi as `RET` and `TAB`. After `C-c`, Gnus has them by the former names.
fn as_gnus_spells(keys: &str) -> String {
    if keys.starts_with("C-c ") {
        keys.replace("RET", "C-m").replace("TAB", "C-i")
    } else {
        keys.into()
    }
}

pub fn bindings() -> Vec<Binding> {
    let mut table = Vec::new();
    for (mode, commands) in Mode::ALL.iter().zip(&Table::current().0) {
        for (topic, command) in commands {
            let mut keys = Vec::from_iter(command.keys.iter().map(|&key| key.to_owned()));
            let in_gnus = command.keys.iter().map(|key| as_gnus_spells(key));
            keys.extend(in_gnus.filter(|key| !command.keys.contains(&key.as_str())));
            table.extend(keys.into_iter().map(|key| Binding {
                mode: mode.name(),
                key,
                command: command.name,
                gnus_command: Some(command.gnus).filter(|name| !name.is_empty()),
                help: command.help,
                topic,
            }));
        }
    }
    table
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;

    #[test]
    fn no_key_or_name_hides_another() {
        let mut tables = [(); 3].map(|()| Table::declared().clone());
        mutt::apply(&mut tables[1]);
        mail::apply(&mut tables[2]);
        let mut faults = Vec::new();
        for (table, &mode) in
            tables.iter().flat_map(|it| Mode::ALL.iter().map(move |mode| (it, mode)))
        {
            let (mut names, mut keys) = (HashSet::new(), HashSet::new());
            let mut check = |holds: bool, what: &str, fault: &str| {
                faults.extend((!holds).then(|| format!("{mode:?}: {what} {fault}")))
            };
            for command in table.commands(mode) {
                check(names.insert(command.name), command.name, "is there twice");
                check(command.help.len() <= 56, command.name, "has a help too long for 80 columns");
                for key in command.keys {
                    check(keys.insert(*key), key, "is there twice");
                }
            }
            for key in &keys {
                check(!keys.iter().any(|other| continues(other, key)), key, "is also a prefix");
            }
        }
        assert!(faults.is_empty(), "{faults:#?}");
    }
}
