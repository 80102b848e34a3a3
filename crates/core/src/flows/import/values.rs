//! From Lisp data to the values of settings. `None` means that there is no such value.

use std::cell::RefCell;
use std::path::PathBuf;

use toml::Value;
use topi_lisp::{Regexp, Sexp, Value as Lisp};
use topi_model::GroupName;

use super::servers::Servers;

/// What is needed to say in topi's terms what Gnus says of files and groups.
#[derive(Default)]
pub(super) struct Names {
    pub home: PathBuf,
    pub score_folder: PathBuf,
    pub servers: Servers,
    /// Each group's name in Gnus, and in topi.
    pub groups: Vec<(String, GroupName)>,
    /// The parts of values that conversions have passed over, each with what to do.
    pub dropped: RefCell<Vec<(String, String)>>,
}

pub(super) type Convert = fn(&Names, &Sexp) -> Option<Value>;

impl Names {
    /// `~` is the home folder that is being imported.
    pub fn path(&self, written: &str) -> PathBuf {
        super::init::path_in(&self.home, written)
    }

    pub fn path_value(&self, written: &str) -> Value {
        self.path(written).to_string_lossy().as_ref().into()
    }

    pub fn group(&self, gnus_name: &str) -> Option<GroupName> {
        let known =
            self.groups.iter().find(|(name, _)| name == gnus_name).map(|(_, name)| name.clone());
        known.or_else(|| self.servers.group(gnus_name))
    }

    pub fn drop_part(&self, part: String, advice: String) {
        self.dropped.borrow_mut().push((part, advice));
    }
}

/// A list's items, or the one that stands in for a list.
pub(super) fn one_or_more(form: &Sexp) -> &[Sexp] {
    form.as_list().unwrap_or(std::slice::from_ref(form))
}

fn each(names: &Names, form: &Sexp, convert: Convert) -> Option<Value> {
    one_or_more(form)
        .iter()
        .map(|item| convert(names, item))
        .collect::<Option<Vec<_>>>()
        .map(Value::Array)
}

/// The report adds to this what to do, which depends on the variable that has the entry.
pub(super) const UNREAD_ENTRY: &str = "topi cannot take it, and the other entries came over";

/// A list in which an item that has no value costs only itself.
pub(super) fn rows(names: &Names, form: &Sexp, convert: Convert) -> Option<Value> {
    let items = if form.as_call().is_some_and(|call| call.0 == "not") {
        std::slice::from_ref(form)
    } else {
        one_or_more(form)
    };
    let values = Vec::from_iter(items.iter().map(|item| convert(names, item)));
    if !values.is_empty() && values.iter().all(Option::is_none) {
        return None;
    }
    for (index, item) in items.iter().enumerate().filter(|(index, _)| values[*index].is_none()) {
        let name = item.car().unwrap_or(item).as_symbol();
        let part =
            format!("the entry {}", name.map_or_else(|| (index + 1).to_string(), String::from));
        names.drop_part(part, UNREAD_ENTRY.into());
    }
    Some(Value::Array(values.into_iter().flatten().collect()))
}

/// Symbols become texts, and lists arrays.
pub(super) fn plain(names: &Names, form: &Sexp) -> Option<Value> {
    Some(match &form.value {
        Lisp::Integer(number) => (*number).into(),
        Lisp::Float(number) => (*number).into(),
        Lisp::Symbol(name) if name == "t" => true.into(),
        Lisp::String(text) | Lisp::Symbol(text) => text.as_str().into(),
        Lisp::List(items) if items.is_empty() => false.into(),
        Lisp::List(_) => each(names, form, plain)?,
        _ => return None,
    })
}

pub(super) fn flag(_: &Names, form: &Sexp) -> Option<Value> {
    Some((!form.is_nil()).into())
}

pub(super) fn opposite(_: &Names, form: &Sexp) -> Option<Value> {
    Some(form.is_nil().into())
}

pub(super) fn texts(names: &Names, form: &Sexp) -> Option<Value> {
    each(names, form, |_, item| item.as_str().or(item.as_symbol()).map(Value::from))
}

/// The Lisp text itself.
pub(super) fn printed(_: &Names, form: &Sexp) -> Option<Value> {
    Some(form.pretty(90).into())
}

/// A symbol's name, `off` for nil, and `all` for t.
pub(super) fn choice(_: &Names, form: &Sexp) -> Option<Value> {
    let word = if form.is_nil() { Some("off") } else { form.as_symbol() };
    word.map(|word| if word == "t" { "all" } else { word }.into())
}

pub(super) fn path(names: &Names, form: &Sexp) -> Option<Value> {
    Some(names.path_value(form.as_str()?))
}

/// The files of Gnus' score folder are copied, so they go by their names from there.
pub(super) fn score_file(names: &Names, form: &Sexp) -> Option<Value> {
    let written = form.as_str()?;
    let path = if written.starts_with(['~', '/']) { names.path(written) } else { written.into() };
    Some(path.strip_prefix(&names.score_folder).unwrap_or(&path).to_string_lossy().as_ref().into())
}

/// A command that needs no shell.
pub(super) fn command(_: &Names, form: &Sexp) -> Option<Value> {
    let line = form.as_str().filter(|line| !line.contains(['|', ';', '&', '<', '>', '$', '`']))?;
    Some(shlex::split(line)?.into())
}

pub(super) fn group(names: &Names, form: &Sexp) -> Option<Value> {
    Some(names.group(form.as_str()?)?.to_string().into())
}

pub(super) fn groups(names: &Names, form: &Sexp) -> Option<Value> {
    each(names, form, group)
}

/// From a regexp, or a list of regexps each of which may be a list's first item.
pub(super) fn group_patterns(names: &Names, form: &Sexp) -> Option<Value> {
    if form.is_symbol("t") {
        return Some(vec!["*"].into());
    }
    let patterns = |item: &Sexp| names.patterns(item.car().unwrap_or(item).as_str()?);
    let all = one_or_more(form).iter().map(patterns).collect::<Option<Vec<_>>>()?.concat();
    // In some settings, an empty list stands for every group.
    (form.is_nil() || !all.is_empty()).then(|| all.into())
}

/// For a setting whose regexps are not Emacs'.
pub(super) fn regexp(_: &Names, form: &Sexp) -> Option<Value> {
    Regexp::new(form.as_str()?).ok()?.to_rust().map(Value::from)
}

pub(super) fn regexps(names: &Names, form: &Sexp) -> Option<Value> {
    rows(names, form, regexp)
}

/// `delete`, or a group.
pub(super) fn expiry_target(names: &Names, form: &Sexp) -> Option<Value> {
    if form.is_symbol("delete") { Some("delete".into()) } else { group(names, form) }
}

/// Such as `gnus-thread-sort-by-date`, or `(not gnus-thread-sort-by-date)`.
pub(super) fn sort_keys(names: &Names, form: &Sexp) -> Option<Value> {
    rows(names, form, |_, function| {
        let (sign, function) = match function.as_call() {
            Some(("not", [inner])) => ("-", inner),
            _ => ("", function),
        };
        let name = function.unquoted().as_symbol()?;
        let (kind, key) = name.strip_prefix("gnus-")?.split_once("-sort-by-")?;
        (kind == "group" || key.parse::<topi_rules::Sort>().is_ok()).then_some(())?;
        Some(format!("{sign}{key}").into())
    })
}

/// The value beside the symbol.
pub(super) fn among(form: &Sexp, meanings: &[(&str, &str)]) -> Option<Value> {
    let symbol = if form.is_nil() { "nil" } else { form.as_symbol()? };
    meanings.iter().find(|meaning| meaning.0 == symbol).map(|meaning| meaning.1.into())
}

/// `tls`, for the many names that Gnus has for a kind of connection.
pub(super) fn tls(_: &Names, form: &Sexp) -> Option<Value> {
    match form.as_symbol()? {
        "ssl" | "tls" | "nntp-open-tls-stream" | "nntp-open-ssl-stream" => Some("implicit".into()),
        "starttls" | "network" => Some("starttls".into()),
        "plain" | "nntp-open-plain-stream" | "network-only" => Some("none".into()),
        _ => None,
    }
}

pub(super) fn port(_: &Names, form: &Sexp) -> Option<Value> {
    let named = |name: &str| {
        let services = [
            ("imap", 143),
            ("imaps", 993),
            ("nntp", 119),
            ("nntps", 563),
            ("pop3", 110),
            ("pop3s", 995),
            ("smtp", 25),
            ("smtps", 465),
            ("submission", 587),
        ];
        name.parse()
            .ok()
            .or(services.iter().find(|service| service.0 == name).map(|service| service.1))
    };
    form.as_integer().or_else(|| named(form.as_str().or(form.as_symbol())?)).map(Value::from)
}
