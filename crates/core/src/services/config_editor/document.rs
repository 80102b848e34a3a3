//! The text of `config.toml`, changed so that its comments and order stay.

use toml_edit::{DocumentMut, Item, Table};
use topi_mirror::{Error, Result};

use super::error::{EditError, mistake_in};

pub const SERVER: &str = "server";

/// The text of the file, to be changed. An *entry* is a table such as `[server.work]`, of which
/// `server` is the section.
pub struct ConfigFile(DocumentMut);

/// The whole text of the file on each side of a change.
#[derive(Clone, Debug, serde::Serialize, serde::Deserialize)]
pub struct ConfigChange {
    pub before: String,
    pub after: String,
}

impl ConfigChange {
    pub fn inverse(self) -> Self {
        Self { before: self.after, after: self.before }
    }
}

/// Visits a table and every table under it that has a header of its own.
fn each_table(table: &mut Table, visit: &mut impl FnMut(&mut Table)) {
    if !table.is_dotted() {
        visit(table);
    }
    for (_, item) in table.iter_mut() {
        match item {
            Item::Table(inner) => each_table(inner, visit),
            Item::ArrayOfTables(list) => list.iter_mut().for_each(|it| each_table(it, visit)),
            _ => {}
        }
    }
}

fn text_above(table: &Table) -> String {
    table.decor().prefix().and_then(|text| text.as_str()).unwrap_or_default().into()
}

/// Takes from above a header what a blank line parts from it, which is not about that table.
fn take_loose_comments(table: &mut Table) -> String {
    let above = text_above(table);
    let end = above.rfind("\n\n").map_or(usize::from(above.starts_with('\n')), |at| at + 2);
    table.decor_mut().set_prefix(&above[end..]);
    above[..end].into()
}

/// However it was written, as a table with a header.
fn with_header(item: Item) -> Option<Table> {
    let mut table = item.into_table().ok()?;
    table.set_dotted(false);
    table.set_implicit(false);
    Some(table)
}

fn missing(section: &str, name: &str) -> Error {
    EditError::NoEntry { section: section.into(), name: name.into() }.into()
}

impl ConfigFile {
    /// `what` names the text in an error.
    pub fn parse(text: &str, what: impl std::fmt::Display) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let mistake = |error: toml_edit::TomlError| {
            mistake_in(what, &text, error.span(), EditError::Syntax(error))
        };
        text.parse().map(Self).map_err(mistake)
    }

    /// For any change that the calls below do not make.
    pub fn document(&mut self) -> &mut DocumentMut {
        &mut self.0
    }

    pub fn names(&self, section: &str) -> Vec<String> {
        let entries = self.0.get(section).and_then(Item::as_table_like);
        entries.iter().flat_map(|it| it.iter()).map(|(name, _)| name.into()).collect()
    }

    /// An entry on its own, with its comments.
    pub fn entry(&self, section: &str, name: &str) -> Result<Table> {
        let item = self.0.get(section).and_then(|entries| entries.get(name));
        let mut table =
            item.cloned().and_then(with_header).ok_or_else(|| missing(section, name))?;
        take_loose_comments(&mut table);
        Ok(table)
    }

    /// An entry as it would stand in a file.
    pub fn entry_text(section: &str, name: &str, mut entry: Table) -> String {
        let mut alone = Self(DocumentMut::new());
        each_table(&mut entry, &mut |table| table.set_position(None));
        alone.section(section).insert(name, Item::Table(entry));
        alone.0.to_string()
    }

    /// The reverse of [`Self::entry_text`]. The text must have that entry and nothing else.
    pub fn read_entry(section: &str, name: &str, text: &str) -> Result<Table> {
        let file = Self::parse(text, format!("The {section}"))?;
        if file.0.len() > 1 || file.names(section) != [name] {
            let header = Self::entry_text(section, name, Table::new());
            return Err(EditError::OtherEntries { header: header.trim().into() }.into());
        }
        file.entry(section, name)
    }

    fn section(&mut self, section: &str) -> &mut Table {
        let item = &mut self.0[section];
        if !item.is_table() {
            let mut table = std::mem::take(item).into_table().unwrap_or_default();
            table.set_implicit(true);
            *item = Item::Table(table);
        }
        item.as_table_mut().expect("it has just been made one")
    }

    /// Doubles the tables' positions, so that one fits between any two. Gives the position past the end.
    fn spread(&mut self) -> isize {
        let mut end = 1;
        each_table(self.0.as_table_mut(), &mut |table| {
            table.set_position(table.position().map(|position| position * 2));
            end = end.max(table.position().unwrap_or(0) + 1);
        });
        end
    }

    /// Replaces the entry of that name; or adds it, before the entry `before` or at the end.
    pub fn put(&mut self, section: &str, name: &str, mut entry: Table, before: Option<&str>) {
        let (end, is_first) = (self.spread(), self.0.is_empty());
        let closing = self.0.trailing().as_str().unwrap_or_default().to_owned();
        let entries = self.section(section);
        let anchor = if entries.contains_key(name) { Some(name) } else { before };
        let anchor = anchor.and_then(|name| entries.get_mut(name)?.as_table_mut());
        let (position, loose) = match anchor.filter(|table| table.position().is_some()) {
            Some(table) => {
                let loose = take_loose_comments(table);
                let parted = format!("\n{}", text_above(table));
                table.decor_mut().set_prefix(parted);
                (table.position().map(|position| position - 1), loose)
            }
            None => {
                self.0.set_trailing("");
                let is_at_top = is_first && closing.is_empty();
                (Some(end), closing + if is_at_top { "" } else { "\n" })
            }
        };
        each_table(&mut entry, &mut |table| table.set_position(position));
        let above = loose + text_above(&entry).trim_start();
        entry.decor_mut().set_prefix(above);
        self.section(section).insert(name, Item::Table(entry));
    }

    /// Adds an entry at the end, unless there is one of that name.
    pub fn add(&mut self, section: &str, name: &str, settings: &toml::Table) -> Result<()> {
        if self.names(section).iter().any(|own| own == name) {
            return Err(
                EditError::EntryExists { section: section.into(), name: name.into() }.into()
            );
        }
        self.put(section, name, Self::parse(&settings.to_string(), name)?.0.into_table(), None);
        Ok(())
    }

    /// Gives the entry. Only the comments in it and right above it go with it.
    pub fn remove(&mut self, section: &str, name: &str) -> Result<Table> {
        let entry = self.entry(section, name)?;
        let removed = self.section(section).remove(name).and_then(|it| it.into_table().ok());
        let (position, loose) =
            removed.map(|mut it| (it.position(), take_loose_comments(&mut it))).unwrap_or_default();
        let mut next: Option<isize> = None;
        each_table(self.0.as_table_mut(), &mut |table| {
            let later = table.position().filter(|_| table.position() > position);
            next = next.into_iter().chain(later).min();
        });
        if next.is_none() && !loose.trim().is_empty() {
            let closing = self.0.trailing().as_str().unwrap_or_default();
            self.0.set_trailing(format!("{loose}{closing}"));
        }
        each_table(self.0.as_table_mut(), &mut |table| {
            if position.is_some() && next.is_some() && table.position() == next {
                let above = format!("{loose}{}", text_above(table).trim_start());
                table.decor_mut().set_prefix(above);
            }
        });
        Ok(entry)
    }

    /// Sets one value of an entry, or takes it away.
    pub fn set(
        &mut self,
        section: &str,
        name: &str,
        key: &str,
        value: Option<toml_edit::Value>,
    ) -> Result<()> {
        let entry = self.section(section).get_mut(name).and_then(Item::as_table_like_mut);
        let entry = entry.ok_or_else(|| missing(section, name))?;
        match (value, entry.get_mut(key).and_then(Item::as_value_mut)) {
            (Some(mut new), Some(old)) => {
                *new.decor_mut() = old.decor().clone();
                *old = new;
            }
            (Some(new), None) => drop(entry.insert(key, new.into())),
            (None, _) => drop(entry.remove(key)),
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const FILE: &str = "# My mail\n\n# At work\n[server.a]\ntype = 'mh' # old\n\n\
        [server.a.search]\nengine = 'scan'\n\n[screen]\nmouse = false\n\n\
        [server.b]\ntype = 'mbox'\n# path = 'x'\n";

    fn edited(text: &str, edit: impl FnOnce(&mut ConfigFile)) -> String {
        let mut file = ConfigFile::parse(text, "file").unwrap();
        edit(&mut file);
        file.0.to_string()
    }

    #[test]
    fn an_entry_moves_with_its_own_comments_and_no_others() {
        let replaced = edited(FILE, |file| {
            file.put("server", "a", file.entry("server", "a").unwrap(), None);
        });
        assert_eq!(replaced, FILE);
        let moved = edited(FILE, |file| {
            let entry = file.remove("server", "a").unwrap();
            file.put("server", "a", entry, Some("b"));
        });
        assert_eq!(
            moved,
            "# My mail\n\n[screen]\nmouse = false\n\n# At work\n[server.a]\ntype = 'mh' # old\n\n\
             [server.a.search]\nengine = 'scan'\n\n[server.b]\ntype = 'mbox'\n# path = 'x'\n"
        );
    }

    #[test]
    fn entries_are_added_at_the_end_however_the_others_are_written() {
        let settings = toml::Table::from_iter([("type".into(), "mh".into())]);
        let add = |file: &mut ConfigFile| file.add("server", "x.y", &settings).unwrap();
        let added = "[server.\"x.y\"]\ntype = \"mh\"\n";
        assert_eq!(edited(FILE, add), format!("{FILE}\n{added}"));
        assert_eq!(edited("", add), added);
        for text in ["server.a.type = 'ml'\n", "server = { a = { type = 'ml' } }\n"] {
            let table: toml::Table = edited(text, add).parse().unwrap();
            assert_eq!(table["server"]["a"]["type"].as_str(), Some("ml"));
            assert_eq!(table["server"]["x.y"]["type"].as_str(), Some("mh"));
        }
    }
}
