//! The back ends whose numbers stand only in Gnus' own files: nnrss, nnsoup and nneething.

use std::collections::HashMap;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use topi_backends::collected::feed::OldItem;
use topi_backends::collected::soup;
use topi_lisp::{Sexp, Value};
use topi_model::Number;
use topi_model::mail::{Head, Mailbox};

use super::error::in_file;
use super::newsrc::range;
use super::plan::Plan;
use super::servers::{Method, bare_name};
use super::{read_bytes, read_text};
use crate::Client;
use topi_backends::Stored;
use topi_mirror::{Group, Result, Task};

pub(super) enum OwnNumbers {
    /// These are nowhere else, and so are copied.
    Messages(Vec<Number>, Vec<Stored>),
    /// By a file's name and the second at which it was changed.
    Files(HashMap<(String, i64), Number>),
}

/// The list that a file of `setq` forms gives to `variable`.
fn saved_list(path: &Path, variable: &str) -> Result<Vec<Sexp>> {
    let text = read_text(path)?.unwrap_or_default();
    let forms = topi_lisp::read_all(&text).map_err(|error| in_file(path, error))?;
    let value = forms.iter().find_map(|form| match form.as_call()? {
        ("setq", [name, value]) if name.is_symbol(variable) => value.unquoted().as_list(),
        _ => None,
    });
    match (value, forms.first()) {
        (None, Some(first)) => {
            Err(in_file(path, first.error(format!("{variable} is not set here"))))
        }
        _ => Ok(value.unwrap_or_default().to_vec()),
    }
}

/// Emacs writes a time as `(HIGH LOW ...)` or as `(TICKS . HERTZ)`.
fn seconds(time: &Sexp) -> Option<i64> {
    match (&time.value, time.as_list()) {
        (Value::Dotted(ticks, hertz), _) => ticks[0].as_integer()?.checked_div(hertz.as_integer()?),
        (_, Some([high, low, ..])) => {
            high.as_integer()?.checked_mul(1 << 16)?.checked_add(low.as_integer()?)
        }
        _ => time.as_integer(),
    }
}

/// `(NUMBER TIME LINK SUBJECT AUTHOR DATE TEXT ENCLOSURE COMMENTS ...)`.
fn feed_item(entry: &Sexp) -> Option<(Number, OldItem)> {
    let fields = entry.as_list()?;
    let number: Number = fields.first()?.as_integer()?.try_into().ok()?;
    let text = |index: usize| fields.get(index)?.as_str().map(String::from);
    let line = |index| text(index).unwrap_or_default().replace(['\r', '\n'], " ");
    let block = format!("Subject: {}\nFrom: {}\nDate: {}\n", line(3), line(4), line(5));
    let head = Head::new(block.as_bytes(), None);
    let item = OldItem {
        id: number.to_string(),
        title: head.text("subject").unwrap_or_default(),
        author: Mailbox::parse_author(&head.address_text("from")),
        date: head.date().or_else(|| seconds(fields.get(1)?)).unwrap_or(0),
        html: text(6).unwrap_or_default(),
        link: text(2).map(|link| link.trim().to_owned()),
        enclosure: fields.get(7).and_then(|it| it.car()?.as_str()).map(String::from),
        comments: text(8),
    };
    Some((number, item))
}

/// `(NUMBER NAME TIME)`.
fn mapped_file(entry: &Sexp) -> Option<((String, i64), Number)> {
    let [number, name, time] = entry.as_list()? else { return None };
    Some(((name.as_str()?.into(), seconds(time)?), number.as_integer()?.try_into().ok()?))
}

/// `((FIRST . LAST) [PREFIX NAME ENCODING ...])`.
fn soup_area(area: &Sexp) -> Option<(Number, &str, &str)> {
    let [numbers, details] = area.as_list()? else { return None };
    let [prefix, _, encoding, ..] = details.as_vector()? else { return None };
    Some((range(numbers).ok()?.min()?, prefix.as_str()?, encoding.as_str()?))
}

impl Plan {
    fn path_of(&self, method: &Method, variable: &str, usual: PathBuf) -> PathBuf {
        match method.get(variable).and_then(Sexp::as_str) {
            Some(written) => self.names.path(written),
            None => self.place_of(variable, usual),
        }
    }

    /// Where nnrss keeps what it knows of a group, or under the name `nnrss` of its server.
    pub(super) fn rss_file(&self, method: &Method, name: &str) -> PathBuf {
        let hyphen = if method.name.is_empty() { "" } else { "-" };
        let file = format!("{name}{hyphen}{}.el", method.name).replace('\'', "_");
        self.path_of(method, "nnrss-directory", self.news_folder.join("rss")).join(file)
    }

    fn feed_items(&self, method: &Method, name: &str) -> Result<Vec<(Number, Stored)>> {
        let path = self.rss_file(method, name);
        let message = |entry: &Sexp| {
            let (number, item) =
                feed_item(entry).ok_or_else(|| in_file(&path, entry.expected("a feed's item")))?;
            Ok((number, item.into_message(name)))
        };
        saved_list(&path, "nnrss-group-data")?.iter().map(message).collect()
    }

    fn soup_messages(&self, method: &Method, name: &str) -> Result<Vec<(Number, Stored)>> {
        let folder = self.path_of(method, "nnsoup-directory", self.names.home.join("SOUP"));
        let active = self.path_of(method, "nnsoup-active-file", folder.join("active"));
        let groups = saved_list(&active, "nnsoup-group-alist")?;
        let own = groups.iter().find(|it| it.car().and_then(Sexp::as_str) == Some(name));
        let (mut messages, arrival) = (Vec::new(), jiff::Timestamp::now().as_second());
        for (first, prefix, encoding) in
            own.and_then(Sexp::as_list).into_iter().flatten().filter_map(soup_area)
        {
            let path = folder.join(format!("{prefix}.MSG"));
            let Some(bytes) = read_bytes(&path)? else { continue };
            let area = soup::messages_of(&bytes, encoding).map_err(|why| in_file(&path, why))?;
            messages.extend(
                (first..=Number::MAX).zip(area.into_iter().map(|bytes| Stored { bytes, arrival })),
            );
        }
        Ok(messages)
    }

    fn file_map(&self, method: &Method, name: &str) -> Result<OwnNumbers> {
        let usual = self.news_folder.join(".nneething");
        let folder = self.path_of(method, "nneething-map-file-directory", usual);
        let path = folder.join(format!("{}.nneething", name.trim_start_matches('/')));
        Ok(OwnNumbers::Files(
            saved_list(&path, "nneething-map")?.iter().filter_map(mapped_file).collect(),
        ))
    }

    /// `None` for a group of any other back end.
    pub(super) fn own_numbers(&self, gnus_name: &str) -> Result<Option<OwnNumbers>> {
        let Some((method, _)) = self.names.servers.of_group(gnus_name) else { return Ok(None) };
        let name = bare_name(gnus_name);
        let mut messages = match method.backend.as_str() {
            "nnrss" => self.feed_items(method, name)?,
            "nnsoup" => self.soup_messages(method, name)?,
            "nneething" => return self.file_map(method, name).map(Some),
            _ => return Ok(None),
        };
        messages.sort_by_key(|(number, _)| *number);
        let (numbers, messages) = messages.into_iter().unzip();
        Ok(Some(OwnNumbers::Messages(numbers, messages)))
    }
}

impl OwnNumbers {
    /// Copies the messages into their group. Gives Gnus' number for the key of each.
    pub fn adopt(
        &self,
        client: &Client,
        group: &topi_model::GroupName,
        task: &Task,
    ) -> Result<HashMap<Vec<u8>, Number>> {
        let (Self::Messages(numbers, messages), Some(store)) =
            (self, client.mirror.servers.named(&group.server)?.collected())
        else {
            return Ok(HashMap::new());
        };
        let keys = match messages.is_empty() {
            true => Vec::new(),
            false => store.adopt(&group.name, messages, &task.control)?,
        };
        Ok(keys
            .into_iter()
            .zip(numbers)
            .filter_map(|(key, number)| Some((key?, *number)))
            .collect())
    }

    /// From Gnus' numbers to topi's. A file that has changed since is a new article to both.
    pub fn pairs(
        &self,
        client: &Client,
        group: &Group,
        task: &Task,
    ) -> Result<HashMap<Number, Number>> {
        let Some(files) = group.files() else { return Ok(HashMap::new()) };
        let by_key = self.adopt(client, &group.name, task)?;
        let (entries, numbers) = client.mirror.local().numbered_entries(group, files, task)?;
        let theirs = |entry: &topi_backends::Entry| match self {
            Self::Messages(..) => by_key.get(&entry.key),
            Self::Files(map) => {
                let path = files.original(&group.name.name, &entry.place)?;
                map.get(&(path.file_name()?.to_str()?.into(), path.metadata().ok()?.mtime()))
            }
        };
        Ok(entries
            .iter()
            .zip(numbers)
            .filter_map(|(entry, own)| Some((*theirs(entry)?, own)))
            .collect())
    }
}
