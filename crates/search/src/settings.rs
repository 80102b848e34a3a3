//! `[server.NAME.search]` and `[search.engines.ENGINE]`.
//!
//! Which engine a table is for may be settled elsewhere in the file. So each setting is checked
//! against the engines that have it while the file is parsed, when its line is still known, and the
//! chosen engine later takes those that are its own.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use serde::de::{self, DeserializeOwned, DeserializeSeed, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use toml::{Table, Value};
use topi_backends::Capability;
use topi_system::paths::{expand_home, located};

use crate::engines::TYPES;
use crate::{Cause, EngineType};

/// Each message continues "the server NAME".
#[derive(Debug, thiserror::Error)]
pub enum SettingsError {
    #[error("has a search engine that is only for {} servers", .0.type_names())]
    WrongServer(Capability),
    #[error("needs search.{setting} for {engine}")]
    Missing { setting: &'static str, engine: &'static str },
    #[error("has a bad search.{setting}: {source}")]
    Bad { setting: &'static str, source: Cause },
    #[error("has bad search settings: {}", .0.message())]
    Unreadable(#[source] Box<toml::de::Error>),
}

/// What an engine is configured from.
pub(crate) struct Setup<'a> {
    pub(crate) table: Table,
    /// Where a local server's mail is.
    pub root: &'a Path,
    /// Where the configuration file is.
    pub(crate) folder: &'a Path,
}

impl Setup<'_> {
    pub(crate) fn empty() -> Self {
        Self { table: Table::new(), root: Path::new(""), folder: Path::new("") }
    }

    /// `T` is the type of the engine's [`Schema`].
    pub fn settings<T: DeserializeOwned>(&self) -> Result<T, SettingsError> {
        self.table.clone().try_into().map_err(|error| SettingsError::Unreadable(Box::new(error)))
    }

    /// Resolves a path as it was written in the configuration.
    pub fn path(&self, written: &Path) -> PathBuf {
        self.folder.join(expand_home(written))
    }

    /// Resolves the program of a command as it was written in the configuration.
    pub fn command(&self, words: Vec<String>) -> Vec<String> {
        located(words, self.folder)
    }
}

/// The names and types of an engine's settings.
#[derive(Clone, Copy)]
pub(crate) struct Schema {
    keys: fn() -> &'static [&'static str],
    check: fn(Table) -> Result<(), toml::de::Error>,
}

impl Schema {
    pub const NONE: Self = Self { keys: || &[], check: |_| Ok(()) };

    /// `T` is a struct whose fields are all optional, since they may be spread over two tables.
    /// `T` must not deny unknown fields, since those tables may hold other engines' settings.
    pub const fn of<T: DeserializeOwned>() -> Self {
        Self {
            keys: topi_backends::settings::keys::<T>,
            check: |table| table.try_into::<T>().map(drop),
        }
    }
}

static NAMES: LazyLock<Vec<&str>> = LazyLock::new(|| TYPES.iter().map(|it| it.name).collect());

static KEYS: LazyLock<Vec<&str>> = LazyLock::new(|| {
    let mut keys = vec!["engine", "raw-queries"];
    for key in TYPES.iter().flat_map(|it| (it.settings.keys)()) {
        if !keys.contains(key) {
            keys.push(key);
        }
    }
    keys
});

/// The name of an engine in the table, written in any letter case. The default is the first, `index`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct EngineName(usize);

impl EngineName {
    pub(crate) fn engine_type(self) -> &'static EngineType {
        &TYPES[self.0]
    }
}

impl<'de> Deserialize<'de> for EngineName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?.to_lowercase();
        let row = TYPES.iter().position(|it| it.name == name);
        row.map(Self).ok_or_else(|| de::Error::unknown_variant(&name, &NAMES))
    }
}

/// One table of search settings, as written.
#[derive(Clone, Default)]
pub struct EngineSettings {
    /// This is the engine that searches this server.
    /// Default: that of `search.engine-by-type`, or else `"index"`.
    pub engine: Option<EngineName>,
    /// Every query goes to the engine in its own language, as with `raw:t`.
    /// Default: `false`.
    pub(crate) raw_queries: Option<bool>,
    /// The settings that belong to particular engines.
    pub(crate) table: Table,
}

impl EngineSettings {
    /// These settings, with those of `defaults` in the gaps.
    pub(crate) fn over(&self, defaults: Option<&Self>) -> Self {
        let mut merged = defaults.cloned().unwrap_or_default();
        merged.raw_queries = self.raw_queries.or(merged.raw_queries);
        merged.table.extend(self.table.clone());
        merged
    }
}

impl<'de> Deserialize<'de> for EngineSettings {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_map(TableVisitor)
    }
}

struct TableVisitor;

impl<'de> Visitor<'de> for TableVisitor {
    type Value = EngineSettings;

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("a table of search settings")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<EngineSettings, A::Error> {
        let mut settings = EngineSettings::default();
        while let Some(Key(key)) = map.next_key()? {
            match key {
                "engine" => settings.engine = Some(map.next_value()?),
                "raw-queries" => settings.raw_queries = Some(map.next_value()?),
                _ => {
                    settings.table.insert(key.into(), map.next_value_seed(Key(key))?);
                }
            }
        }
        Ok(settings)
    }
}

/// The name of a setting that some engine has. As a seed, it reads that setting's value.
struct Key(&'static str);

impl<'de> Deserialize<'de> for Key {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let written = String::deserialize(deserializer)?;
        let known = KEYS.iter().copied().find(|key| *key == written);
        known.map(Self).ok_or_else(|| de::Error::unknown_field(&written, &KEYS))
    }
}

impl<'de> DeserializeSeed<'de> for Key {
    type Value = Value;

    fn deserialize<D: Deserializer<'de>>(self, deserializer: D) -> Result<Value, D::Error> {
        let value = Value::deserialize(deserializer)?;
        let mut mistake = None;
        for schema in TYPES.iter().map(|it| it.settings).filter(|it| (it.keys)().contains(&self.0))
        {
            match (schema.check)(Table::from_iter([(self.0.into(), value.clone())])) {
                Ok(()) => return Ok(value),
                Err(error) => mistake = mistake.or(Some(error)),
            }
        }
        match mistake {
            Some(error) => Err(de::Error::custom(error.message())),
            None => Ok(value),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::EngineCapability::ServerSide;

    fn mistake(text: &str) -> (&str, String) {
        let error = toml::from_str::<EngineSettings>(text).err().unwrap();
        (&text[error.span().unwrap()], error.message().into())
    }

    #[test]
    fn a_mistake_points_at_its_key_or_value() {
        for (text, place, reason) in [
            ("update = true\nswiches = []", "swiches", "`switches`"),
            ("engine = 'notmuck'", "'notmuck'", "`notmuch`"),
            ("url = 'u'\nupdate = 'yes'", "'yes'", "expected a boolean"),
            ("update-command = 'mairix -v'", "'mairix -v'", "a list of words"),
            ("program = ' '", "' '", "a list of words"),
        ] {
            let (found, message) = mistake(text);
            assert!(found == place && message.contains(reason), "{text}: {found}: {message}");
        }
    }

    #[test]
    fn a_servers_own_settings_override_those_of_its_engine() {
        let read = |text| toml::from_str::<EngineSettings>(text).unwrap();
        let shared = read("update = true\nswitches = ['-a']\nraw-queries = true");
        let merged = read("update = false").over(Some(&shared));
        assert_eq!(merged.table, read("update = false\nswitches = ['-a']").table);
        assert_eq!(merged.raw_queries, Some(true));
    }

    #[test]
    fn every_row_of_the_table_keeps_its_promises() {
        assert_eq!(EngineName::default().engine_type().name, "index");
        for row in TYPES {
            assert_eq!(NAMES.iter().filter(|name| **name == row.name).count(), 1, "{}", row.name);
            let stranger = Table::from_iter([("of-another-engine".into(), true.into())]);
            assert!((row.settings.check)(stranger).is_ok(), "{}", row.name);
            if row.capabilities.contains(&ServerSide) {
                assert!(row.needs.is_some(), "{}", row.name);
                assert!((row.configure)(&Setup::empty()).is_ok(), "{}", row.name);
            }
        }
    }
}
