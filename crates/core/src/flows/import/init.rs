//! What Emacs' init files say in plain data: variables, a few calls, and keys. Nothing is evaluated.

mod files;
mod forms;
mod hooks;

use std::cell::Cell;
use std::collections::HashMap;
use std::path::{Path, PathBuf};

use topi_lisp::Sexp;

use super::Leftover;
use super::article::{usual_ignored_headers, usual_visible_headers};
use super::keys::KeyBinding;

/// Outside Gnus' own file, only names that start so are of any concern.
const PREFIXES: [&str; 8] =
    ["gnus-", "nn", "message-", "mail-source", "smtpmail-", "spam-", "mm-", "mml"];
/// Variables that can turn Gnus' expiry off, and that topi has nothing for.
const EXPIRY_SWITCHES: [&str; 3] =
    ["gnus-summary-prepare-exit-hook", "nnml-inhibit-expiry", "nnfolder-inhibit-expiry"];
/// The readers of these pass over just the part of a row that is computed.
const READ_IN_PARTS: [&str; 4] = [
    "gnus-select-method",
    "gnus-secondary-select-methods",
    "gnus-parameters",
    "gnus-posting-styles",
];

pub(super) fn is_of_gnus(name: &str) -> bool {
    PREFIXES.iter().any(|prefix| name.starts_with(prefix))
}

pub(super) struct Variable {
    pub name: String,
    value: Option<Sexp>,
    /// Some or all of its value would have to be evaluated.
    pub is_computed: bool,
    pub place: String,
    is_used: Cell<bool>,
}

/// A call of a function for which topi has a setting, or its being put on a hook.
pub(super) struct Call {
    pub function: String,
    pub arguments: Vec<Sexp>,
    pub place: String,
}

/// Code that was passed over.
pub(super) struct Code {
    /// The function, and the symbols among its first arguments.
    pub names: Vec<String>,
    pub place: String,
}

#[derive(Default)]
pub(super) struct Variables {
    home: PathBuf,
    all: Vec<Variable>,
    calls: Vec<Call>,
    /// The bodies of the user's functions, in which keys may be bound.
    definitions: HashMap<String, Vec<Sexp>>,
    /// The files that have been read, and those that are being read.
    read: Vec<PathBuf>,
    open: Vec<PathBuf>,
    /// How many forms lie round the one that is being read, in all those files.
    depth: usize,
    pub keys: Vec<KeyBinding>,
    pub code: Vec<Code>,
    pub left: Vec<Leftover>,
    pub has_gnus_file: bool,
    /// The place of the first code that could not be followed. It may have set anything.
    pub unfollowed: Option<String>,
}

/// The file that is being read.
struct Source {
    name: String,
    /// All that it sets is meant for Gnus.
    is_gnus: bool,
}

impl Source {
    fn place(&self, form: &Sexp) -> String {
        format!("{}:{}", self.name, form.at.line)
    }

    fn concerns(&self, name: &str) -> bool {
        self.is_gnus || is_of_gnus(name)
    }
}

/// `~` is `home`.
pub(super) fn path_in(home: &Path, written: &str) -> PathBuf {
    let written = Path::new(written);
    home.join(written.strip_prefix("~").unwrap_or(written)).components().collect()
}

impl Variables {
    fn find(&self, name: &str) -> Option<&Variable> {
        self.all.iter().find(|variable| variable.name == name)
    }

    /// Asking for a variable takes it off the list of those that are left over.
    pub fn get(&self, name: &str) -> Option<&Sexp> {
        self.find(name).inspect(|variable| variable.is_used.set(true))?.value.as_ref()
    }

    pub fn text(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_str()
    }

    pub fn symbol(&self, name: &str) -> Option<&str> {
        self.get(name)?.as_symbol()
    }

    pub fn list(&self, name: &str) -> &[Sexp] {
        self.get(name).and_then(Sexp::as_list).unwrap_or_default()
    }

    pub fn is_set(&self, name: &str) -> bool {
        self.find(name)
            .is_some_and(|it| it.is_computed || it.value.as_ref().is_some_and(|it| !it.is_nil()))
    }

    pub fn is_computed(&self, name: &str) -> bool {
        self.find(name).is_some_and(|variable| variable.is_computed)
    }

    pub fn place(&self, name: &str) -> String {
        self.find(name).map(|variable| variable.place.clone()).unwrap_or_default()
    }

    pub fn calls_of<'a>(&'a self, function: &'a str) -> impl Iterator<Item = &'a Call> {
        self.calls.iter().filter(move |call| call.function == function)
    }

    pub fn calls(&self, function: &str) -> bool {
        self.calls_of(function).next().is_some()
    }

    /// Whether there is anything of Gnus in the files.
    pub fn is_for_gnus(&self) -> bool {
        self.has_gnus_file || self.all.iter().any(|variable| is_of_gnus(&variable.name))
    }

    /// Those that are computed, or that nothing has asked for.
    pub fn leftovers(&self) -> impl Iterator<Item = &Variable> {
        self.all.iter().filter(|it| it.is_computed || !it.is_used.get())
    }

    /// What a form stands for, if that can be told without running anything.
    pub fn data(&self, form: &Sexp) -> Option<Sexp> {
        topi_lisp::constant(form, &|name| self.value_of(name))
    }

    fn value_of(&self, name: &str) -> Option<Sexp> {
        let Some(variable) = self.find(name) else { return self.usual_value(name) };
        // A variable of the user's own has served its purpose.
        variable.is_used.set(variable.is_used.get() || !is_of_gnus(name));
        variable.value.clone().filter(|_| !variable.is_computed)
    }

    /// The defaults that init files build on.
    fn usual_value(&self, name: &str) -> Option<Sexp> {
        let gnus_home = || self.value_of("gnus-home-directory");
        Some(Sexp::string(match name {
            "user-emacs-directory" => self.emacs_folder().into(),
            "gnus-home-directory" => "~/".into(),
            "gnus-directory" => format!("{}/News/", gnus_home()?.as_str()?.trim_end_matches('/')),
            "message-directory" => "~/Mail/".into(),
            "load-file-name" => self.open.last()?.to_string_lossy().into_owned(),
            "gnus-visible-headers" => usual_visible_headers(),
            "mm-automatic-display" => {
                return Some(Sexp::list(["text/plain", "text/html"].map(Sexp::string)));
            }
            "gnus-ignored-headers" => return Some(usual_ignored_headers()),
            "gnus-secondary-select-methods"
            | "gnus-parameters"
            | "gnus-posting-styles"
            | "mm-discouraged-alternatives"
            | "gnus-buttonized-mime-types"
            | "load-path" => return Some(Sexp::nil()),
            _ => return None,
        }))
    }

    fn lose_track(&mut self, code: &Sexp, source: &Source) {
        self.unfollowed.get_or_insert_with(|| source.place(code));
    }

    fn set(&mut self, name: &Sexp, value: Option<Sexp>, is_computed: bool, source: &Source) {
        let Some(text) = name.unquoted().as_symbol() else { return self.lose_track(name, source) };
        let is_told = source.concerns(text);
        if is_computed || EXPIRY_SWITCHES.contains(&text) {
            self.lose_track(name, source);
        }
        self.all.retain(|variable| variable.name != text);
        if value.is_some() || is_told {
            let (place, is_used) = (source.place(name), Cell::new(!is_told));
            self.all.push(Variable { name: text.into(), value, is_computed, place, is_used });
        }
    }

    fn assign(&mut self, name: &Sexp, form: &Sexp, source: &Source) {
        let value = self.data(form).and_then(|it| self.without_computed_rows(name, it, source));
        let is_computed = value.is_none();
        self.set(name, value, is_computed, source);
    }

    /// `None` if a computed part is not in a row of a list.
    fn without_computed_rows(&mut self, name: &Sexp, value: Sexp, source: &Source) -> Option<Sexp> {
        if !value.has_comma() {
            return Some(value);
        }
        self.lose_track(name, source);
        let rows = value.as_list().filter(|rows| rows.iter().all(|it| !it.is_symbol(",")))?;
        let is_in_parts = READ_IN_PARTS.iter().any(|it| name.unquoted().is_symbol(it));
        if rows[0].as_symbol().is_some() {
            return is_in_parts.then_some(value);
        }
        let is_lost = |row: &&Sexp| {
            if is_in_parts { row.car().is_some_and(Sexp::has_comma) } else { row.has_comma() }
        };
        let (lost, kept): (Vec<&Sexp>, Vec<&Sexp>) = rows.iter().partition(is_lost);
        lost.into_iter().for_each(|row| self.leave_row(name, row, source));
        (!kept.is_empty()).then(|| Sexp::list(kept.into_iter().cloned()))
    }

    fn leave_row(&mut self, name: &Sexp, row: &Sexp, source: &Source) {
        self.lose_track(name, source);
        let name = name.unquoted().to_string();
        if source.concerns(&name) && name != "load-path" {
            let (what, place) = (format!("one entry of {name}"), source.place(row));
            self.left.push(Leftover { what, place, advice: super::advice::for_computed(&name) });
        }
    }

    fn add_to_list(&mut self, name: &Sexp, form: &Sexp, at_end: bool, source: &Source) {
        let Some(item) = self.data(form) else { return self.leave_row(name, form, source) };
        let text = name.unquoted().as_symbol().unwrap_or_default();
        let is_computed = self.is_computed(text);
        let old = self.find(text).map_or_else(|| self.usual_value(text), |old| old.value.clone());
        let mut items = old.as_ref().and_then(Sexp::as_list).unwrap_or_default().to_vec();
        if !items.contains(&item) {
            items.insert(if at_end { items.len() } else { 0 }, item);
        }
        let value = self.without_computed_rows(name, Sexp::list(items), source);
        let is_computed = is_computed || value.is_none();
        self.set(name, value, is_computed, source);
    }
}
