//! Reading a server's table in the configuration, with errors that keep their place.
//!
//! A type's settings are serde structs. Several structs read the same table, so none of them can
//! refuse a key; [`Table::check_keys`] does that, from the names of their fields.

use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use regex::Regex;
use serde::de::{DeserializeOwned, Error as _, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer};
use toml::Spanned;
use toml::de::{DeValue, ValueDeserializer};
use topi_system::paths::expand_home;

use crate::types::names_where;
use crate::{ServerType, TYPES};

/// A mistake in a server's settings.
#[derive(Debug, thiserror::Error)]
#[error("{message}")]
pub struct SettingError {
    /// The bytes of the configuration file that are at fault.
    pub span: Range<usize>,
    pub message: String,
}

impl SettingError {
    pub fn at<T>(value: &Spanned<T>, message: impl Display) -> Self {
        Self { span: value.span(), message: message.to_string() }
    }

    /// `what` is "setting" or "value".
    fn unknown<T: AsRef<str>>(what: &str, typed: &Spanned<T>, known: &[&str]) -> Self {
        let text = typed.get_ref().as_ref();
        let advice = match topi_query::nearest(text, known.iter().copied()) {
            Some(name) => format!("did you mean \"{name}\"?"),
            None => format!("the choices are {}", known.join(", ")),
        };
        Self::at(typed, format!("unknown {what} \"{text}\"; {advice}"))
    }
}

/// `[server.NAME]`, as it is written.
pub(crate) struct Table<'a> {
    pub name: &'a str,
    /// Where relative paths start.
    pub folder: &'a Path,
    pub value: &'a Spanned<DeValue<'a>>,
}

/// The setting `path`, which [`Table::path`] reads.
#[derive(Deserialize)]
pub(crate) struct PathSetting {
    /// This is the file or folder that holds the articles.
    /// Default: required; for `feed`, none.
    pub path: Option<PathBuf>,
}

impl Table<'_> {
    pub fn read<T: DeserializeOwned>(&self) -> Result<T, SettingError> {
        T::deserialize(ValueDeserializer::from(self.value.clone())).map_err(|error| SettingError {
            span: error.span().unwrap_or(self.value.span()),
            message: error.message().into(),
        })
    }

    /// A mistake in the table as a whole. `problem` continues "the server NAME".
    pub fn error(&self, problem: impl Display) -> SettingError {
        SettingError::at(self.value, format!("the server \"{}\" {problem}", self.name))
    }

    /// Where a path that is written in the table leads.
    pub fn resolve(&self, written: impl AsRef<Path>) -> PathBuf {
        self.folder.join(expand_home(written.as_ref()))
    }

    /// The setting `path`, for a type that needs one.
    pub fn path(&self) -> Result<PathBuf, SettingError> {
        match self.read::<PathSetting>()?.path {
            Some(path) => Ok(self.resolve(path)),
            None => Err(self.error("needs a path")),
        }
    }

    /// Gives the table's type, once each key has proved to be that type's or one of `common`.
    pub fn check_keys(&self, common: &[&'static str]) -> Result<&'static ServerType, SettingError> {
        #[derive(Deserialize)]
        struct Typed {
            r#type: Option<Spanned<String>>,
        }
        let server_type = match self.read::<Typed>()?.r#type {
            None => None,
            Some(name) => Some(ServerType::named(name.get_ref()).ok_or_else(|| {
                let names = Vec::from_iter(TYPES.iter().map(|it| it.name));
                SettingError::unknown("value", &name, &names)
            })?),
        };
        // Where the type is missing, a misspelt `type` is the more useful thing to report.
        let candidates = if server_type.is_some() { server_type.as_slice() } else { TYPES };
        let mut known = common.to_vec();
        for name in candidates.iter().flat_map(|it| it.setting_names()) {
            if !known.contains(&name) {
                known.push(name);
            }
        }
        for key in self.value.get_ref().as_table().into_iter().flat_map(|table| table.keys()) {
            let name: &str = key.get_ref();
            if known.contains(&name) {
                continue;
            }
            let owners = names_where(|it| it.setting_names().any(|own| own == name));
            return Err(if owners.is_empty() {
                SettingError::unknown("setting", key, &known)
            } else {
                SettingError::at(key, format!("{name} is only for {owners} servers"))
            });
        }
        server_type.ok_or_else(|| self.error("needs a type"))
    }
}

pub(crate) type Keys = fn() -> &'static [&'static str];

/// The names of the fields of `T`, as serde spells them.
pub fn keys<T: DeserializeOwned>() -> &'static [&'static str] {
    let mut names: &[&str] = &[];
    // The deserializer stops with an error as soon as it has been told the names.
    T::deserialize(FieldNames(&mut names)).ok();
    names
}

struct FieldNames<'a>(&'a mut &'static [&'static str]);

impl<'de> Deserializer<'de> for FieldNames<'_> {
    type Error = serde::de::value::Error;

    fn deserialize_any<V: Visitor<'de>>(self, _: V) -> Result<V::Value, Self::Error> {
        Err(Self::Error::custom("there are only names here"))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Self::Error> {
        *self.0 = fields;
        self.deserialize_any(visitor)
    }

    serde::forward_to_deserialize_any! {
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf option unit
        unit_struct newtype_struct seq tuple tuple_struct map enum identifier ignored_any
    }
}

/// For `deserialize_with`: a string that `T` parses.
pub fn parsed<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    deserializer: D,
) -> Result<T, D::Error> {
    String::deserialize(deserializer)?.parse().map_err(D::Error::custom)
}

pub fn parsed_some<'de, D: Deserializer<'de>, T: FromStr<Err: Display>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    parsed(deserializer).map(Some)
}

/// For `deserialize_with`: one of a fixed set of words, in any letter case.
pub fn keyword<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<T, D::Error> {
    T::deserialize(String::deserialize(deserializer)?.to_lowercase().into_deserializer())
}

pub fn keyword_some<'de, D: Deserializer<'de>, T: Deserialize<'de>>(
    deserializer: D,
) -> Result<Option<T>, D::Error> {
    keyword(deserializer).map(Some)
}

/// For `deserialize_with`: a program and its arguments.
pub fn command<'de, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Option<Vec<String>>, D::Error> {
    match Vec::<String>::deserialize(deserializer) {
        Ok(words) if !words.is_empty() => Ok(Some(words)),
        _ => Err(D::Error::custom(
            "a command is a list of words, such as [\"pass\", \"show\", \"work\"]",
        )),
    }
}

/// For `deserialize_with`: a list of globs or `/regexps/` for the names of groups.
pub fn group_patterns<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Vec<Regex>, D::Error> {
    let patterns = Vec::<String>::deserialize(deserializer)?;
    patterns.iter().map(|text| topi_query::group_pattern(text).map_err(D::Error::custom)).collect()
}
