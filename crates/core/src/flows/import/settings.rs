//! Adding to `config.toml`. What the user has set there stays, and so do the comments.

use std::path::Path;

use toml::Value;
use toml_edit::{ArrayOfTables, DocumentMut, Item as Node, Table, TableLike};
use topi_mirror::Result;

use super::error::SkipReason;
use super::plan::Plan;
use super::{Item, Leftover};
use crate::Client;
use crate::config::Config;
use crate::services::config_editor::ConfigChange;

/// Settings whose values are tables that add up, each written as `[[NAME]]`.
const LISTS: [&str; 3] = ["parameters", "posting-style", "timer"];
/// Keys that say what the rest of their table is about.
const LEADING: [&str; 2] = ["type", "groups"];

pub(super) struct Setting {
    pub path: Vec<String>,
    pub value: Value,
    pub what: String,
    pub place: String,
}

fn table(values: &toml::Table) -> Table {
    let mut entries = Vec::from_iter(values);
    entries.sort_by_key(|(key, _)| !LEADING.contains(&key.as_str()));
    entries.into_iter().map(|(key, value)| (key, inline(value))).collect()
}

fn inline(value: &Value) -> toml_edit::Value {
    let mut written = value.to_string().parse().unwrap_or_else(|_| toml_edit::Value::from(""));
    if let Some(rows) =
        written.as_array_mut().filter(|rows| rows.len() > 1 && rows.to_string().len() > 70)
    {
        rows.iter_mut().for_each(|row| row.decor_mut().set_prefix("\n  "));
        rows.set_trailing_comma(true);
        rows.set_trailing("\n");
    }
    written
}

/// `None` if something that is no table is in the way.
fn insert(document: &mut DocumentMut, Setting { path, value, .. }: &Setting) -> Option<()> {
    let (key, above) = path.split_last()?;
    let mut parent: &mut dyn TableLike = document.as_table_mut();
    for key in above {
        let mut implicit = Table::new();
        implicit.set_implicit(true);
        parent = parent.entry(key).or_insert(Node::Table(implicit)).as_table_like_mut()?;
    }
    match value {
        Value::Table(values) if above.is_empty() && LISTS.contains(&key.as_str()) => {
            let list = parent.entry(key).or_insert(Node::ArrayOfTables(ArrayOfTables::new()));
            list.as_array_of_tables_mut()?.push(table(values));
        }
        Value::Table(values) => drop(parent.insert(key, Node::Table(table(values)))),
        _ => drop(parent.insert(key, Node::Value(inline(value)))),
    }
    Some(())
}

/// The document with the setting, or why topi will not have it.
fn tried(
    document: &DocumentMut,
    setting: &Setting,
    path: &Path,
) -> std::result::Result<DocumentMut, SkipReason> {
    let mut document = document.clone();
    insert(&mut document, setting).ok_or(SkipReason::NoPlace)?;
    match Config::parse(&document.to_string(), path) {
        Ok(_) => Ok(document),
        Err(source) => Err(SkipReason::Refused { path: path.into(), source }),
    }
}

/// A table may have got more keys since.
fn covers(own: &Value, wanted: &Value) -> bool {
    match wanted.as_table() {
        Some(table) => table.iter().all(|(key, value)| own.get(key) == Some(value)),
        None => own == wanted,
    }
}

/// Also gives the configuration that would be, and the settings that are new in it.
pub(super) fn merge(client: &Client, plan: &Plan) -> Result<(ConfigChange, Config, Vec<Item>)> {
    let mut items = Vec::new();
    let (change, config) = client.config_editor.plan(|file| {
        for setting in plan.settings.take() {
            let name = setting.path.join(".");
            let leave = |advice| {
                plan.leave(Leftover {
                    what: setting.what.clone(),
                    place: setting.place.clone(),
                    advice,
                })
            };
            match plan.own_setting(&Vec::from_iter(setting.path.iter().map(String::as_str))) {
                Some(own) if covers(own, &setting.value) => {}
                Some(Value::Array(own)) if own.contains(&setting.value) => {}
                Some(_) if !LISTS.contains(&name.as_str()) => {
                    leave(format!("config.toml has its own {name}, which stays"))
                }
                _ => match tried(file.document(), &setting, &client.paths().config) {
                    Ok(document) => {
                        *file.document() = document;
                        items.push(Item::Setting { name, what: setting.what.clone() });
                    }
                    Err(reason) => leave(format!("{reason}; set {name} by hand")),
                },
            }
        }
        Ok(())
    })?;
    Ok((change, config, items))
}
