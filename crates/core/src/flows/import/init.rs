//! The variables that Emacs' init files set to plain data. Nothing is evaluated.

use std::cell::Cell;
use std::path::Path;

use topi_lisp::{Reader, Sexp, Value};

use super::error::in_file;
use super::{Leftover, read_text};
use topi_mirror::Result;

/// Of each of these three lists, the first file that exists is read.
const GENERAL_FILES: [&str; 4] =
    [".emacs.el", ".emacs", ".emacs.d/init.el", ".config/emacs/init.el"];
const CUSTOM_FILES: [&str; 2] = [".emacs.d/custom.el", ".config/emacs/custom.el"];
const GNUS_FILES: [&str; 2] = [".gnus.el", ".gnus"];
/// Outside Gnus' own file, only names that start so are of any concern.
const PREFIXES: [&str; 8] =
    ["gnus-", "nn", "message-", "mail-source", "smtpmail-", "spam-", "mm-", "mml"];

/// Functions for which topi has a setting.
const HOOKED: [&str; 3] =
    ["gnus-topic-mode", "gnus-score-followup-article", "gnus-score-followup-thread"];

/// Libraries that come with Emacs and change no setting. Any other may be the user's own code.
const LIBRARIES: &str = "gnus gnus-agent gnus-art gnus-async gnus-cache gnus-cite gnus-delay \
    gnus-demon gnus-dired gnus-group gnus-icalendar gnus-msg gnus-registry gnus-score gnus-search \
    gnus-start gnus-sum gnus-topic message mml nnfolder nnimap nnir nnmail nnmaildir nnml nnrss \
    nntp sendmail smtpmail spam spam-stat auth-source cl-lib epa epa-file";
/// Variables that can turn Gnus' expiry off, and that topi has nothing for.
const EXPIRY_SWITCHES: [&str; 3] =
    ["gnus-summary-prepare-exit-hook", "nnml-inhibit-expiry", "nnfolder-inhibit-expiry"];

const NOT_EVALUATED: &str =
    "its value is computed, and topi evaluates nothing; write it as plain data and import again";
const NO_COUNTERPART: &str =
    "it was not carried over; docs/from-gnus.md names what topi has instead";

struct Variable {
    name: String,
    value: Option<Sexp>,
    /// Some or all of its value would have to be evaluated.
    is_computed: bool,
    place: String,
    is_used: Cell<bool>,
}

#[derive(Default)]
pub(super) struct Variables {
    all: Vec<Variable>,
    /// Functions that are called with no argument, or put on a hook.
    calls: Vec<String>,
    left: Vec<Leftover>,
    pub has_gnus_file: bool,
    /// The place of the first code that could not be followed. It may have set anything.
    pub unfollowed: Option<String>,
}

/// The file that is being read.
struct Source<'a> {
    name: &'a str,
    is_gnus: bool,
}

impl Source<'_> {
    fn place(&self, form: &Sexp) -> String {
        format!("{}:{}", self.name, form.at.line)
    }

    fn concerns(&self, name: &str) -> bool {
        self.is_gnus || PREFIXES.iter().any(|prefix| name.starts_with(prefix))
    }
}

fn has_comma(form: &Sexp) -> bool {
    match &form.value {
        Value::Symbol(name) => name.starts_with(','),
        Value::List(items) | Value::Vector(items) | Value::Dotted(items, _) => {
            items.iter().any(has_comma)
        }
        _ => false,
    }
}

impl Variables {
    /// A mistake in Gnus' own file is an error. One in another ends the reading of that file.
    pub fn read(home: &Path) -> Result<Self> {
        let mut variables = Self::default();
        for names in [&GENERAL_FILES[..], &CUSTOM_FILES, &GNUS_FILES] {
            let Some(name) = names.iter().find(|name| home.join(name).is_file()) else { continue };
            let (path, source) = (home.join(name), Source { name, is_gnus: names == GNUS_FILES });
            variables.has_gnus_file |= source.is_gnus;
            for form in Reader::new(&read_text(&path)?.unwrap_or_default()) {
                match form {
                    Ok(form) => variables.take(&form, &source),
                    Err(error) if source.is_gnus => return Err(in_file(&path, error)),
                    Err(error) => {
                        let place = format!("{name}:{}", error.at.line);
                        variables.unfollowed.get_or_insert(place.clone());
                        let what = "the rest of the file".into();
                        variables.left.push(Leftover { what, place, advice: error.message });
                    }
                }
            }
        }
        Ok(variables)
    }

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

    pub fn calls(&self, function: &str) -> bool {
        self.calls.iter().any(|called| called == function)
    }

    /// The code that was passed over, and the variables that nothing has asked for.
    pub fn leftovers(&self) -> impl Iterator<Item = Leftover> {
        let left = self.all.iter().filter(|it| it.is_computed || !it.is_used.get());
        let left = left.map(|variable| Leftover {
            what: variable.name.clone(),
            place: variable.place.clone(),
            advice: if variable.is_computed { NOT_EVALUATED } else { NO_COUNTERPART }.into(),
        });
        left.chain(self.left.iter().cloned())
    }

    /// What a form stands for, if that can be told without running anything.
    fn data(&self, form: &Sexp) -> Option<Sexp> {
        match (&form.value, form.as_call()) {
            (_, Some(("quote" | "function", [inner]))) => Some(inner.clone()),
            (_, Some(("`", [inner]))) => (!has_comma(inner)).then(|| inner.clone()),
            (Value::Symbol(name), _) if name != "t" && !name.starts_with(':') => {
                self.find(name).filter(|it| !it.is_computed).and_then(|_| self.get(name)).cloned()
            }
            (Value::List(_) | Value::Dotted(..), _) if !form.is_nil() => None,
            _ => Some(form.clone()),
        }
    }

    fn lose_track(&mut self, code: &Sexp, source: &Source) {
        self.unfollowed.get_or_insert_with(|| source.place(code));
    }

    fn load(&mut self, library: &Sexp, source: &Source) {
        if !LIBRARIES.split(' ').any(|known| library.unquoted().is_symbol(known)) {
            self.lose_track(library, source);
        }
    }

    fn set(&mut self, name: &Sexp, value: Option<Sexp>, is_computed: bool, source: &Source) {
        let Some(text) = name.unquoted().as_symbol() else { return };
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
        let value = self.data(form);
        let is_computed = value.is_none();
        self.set(name, value, is_computed, source);
    }

    fn add_to_list(&mut self, name: &Sexp, form: &Sexp, at_end: bool, source: &Source) {
        let old = name.unquoted().as_symbol().and_then(|name| self.find(name));
        let item = self.data(form);
        let is_computed = item.is_none() || old.is_some_and(|old| old.is_computed);
        let mut items =
            old.and_then(|old| old.value.as_ref()?.as_list()).unwrap_or_default().to_vec();
        if let Some(item) = item.filter(|item| !items.contains(item)) {
            items.insert(if at_end { items.len() } else { 0 }, item);
        }
        self.set(name, Some(Sexp::list(items)), is_computed, source);
    }

    fn take(&mut self, form: &Sexp, source: &Source) {
        let Some((function, arguments)) = form.as_call() else {
            if form.as_list().is_some_and(|items| !items.is_empty()) {
                self.lose_track(form, source);
            }
            return;
        };
        match (function, arguments) {
            ("setq" | "setq-default" | "setopt", _) => {
                arguments.chunks_exact(2).for_each(|pair| self.assign(&pair[0], &pair[1], source));
            }
            ("defvar" | "defconst" | "customize-set-variable", [name, value, ..]) => {
                self.assign(name, value, source);
            }
            ("custom-set-variables", _) => {
                for it in arguments {
                    self.take_pair(it.unquoted(), source);
                }
            }
            ("add-to-list", [name, item, rest @ ..]) => {
                self.add_to_list(name, item, rest.first().is_some_and(|it| !it.is_nil()), source);
            }
            ("push", [item, name]) => self.add_to_list(name, item, false, source),
            ("progn", body) | ("with-eval-after-load" | "eval-after-load", [_, body @ ..]) => {
                for form in body {
                    self.take(form.unquoted(), source);
                }
            }
            ("use-package", [library, body @ ..]) => {
                self.load(library, source);
                self.take_package(body, source);
            }
            ("require", [library, ..]) => self.load(library, source),
            ("provide" | "autoload", _) => {}
            ("gnus-registry-initialize" | "spam-initialize", _) => self.calls.push(function.into()),
            ("add-hook", [_, hooked, ..])
                if HOOKED.iter().any(|it| hooked.unquoted().is_symbol(it)) =>
            {
                self.calls.push(hooked.unquoted().to_string());
            }
            _ => {
                self.lose_track(form, source);
                self.doubt_expiry(form, source);
                self.pass_over(function, arguments, source.place(form), source);
            }
        }
    }

    /// `(VARIABLE FORM ...)`, or a list of those.
    fn take_pair(&mut self, pair: &Sexp, source: &Source) {
        match pair.as_list().unwrap_or_default() {
            [name, value, ..] if name.as_symbol().is_some() => self.assign(name, value, source),
            pairs => {
                for pair in pairs {
                    self.take_pair(pair, source);
                }
            }
        }
    }

    fn take_package(&mut self, body: &[Sexp], source: &Source) {
        let mut section = "";
        for form in body {
            match (form.as_symbol(), section) {
                (Some(keyword), _) => section = keyword,
                (None, ":custom") => self.take_pair(form, source),
                (None, ":init" | ":config") => self.take(form, source),
                _ => self.lose_track(form, source),
            }
        }
    }

    /// Code that names a variable of expiry may set it, and so keep mail from being deleted.
    fn doubt_expiry(&mut self, code: &Sexp, source: &Source) {
        if code.as_symbol().is_some_and(|name| name.starts_with("nnmail-expiry-")) {
            self.set(code, None, true, source);
        }
        for part in code.as_list().unwrap_or_default() {
            self.doubt_expiry(part, source);
        }
    }

    fn pass_over(&mut self, function: &str, arguments: &[Sexp], place: String, source: &Source) {
        let subject = arguments.first().and_then(|first| first.unquoted().as_symbol());
        if !source.concerns(function) && !subject.is_some_and(|subject| source.concerns(subject)) {
            return;
        }
        let advice = match function {
            "define-key" | "keymap-set" | "global-set-key" | "gnus-define-keys" => {
                "bind the key in config.toml or init.lua"
            }
            "gnus-demon-add-handler" | "gnus-demon-init" => {
                "topi checks servers by itself; for other work there is [[timer]]"
            }
            "gnus-add-configuration" => "windows are arranged under [layout]",
            _ => "code is not run; init.lua has topi's hooks and functions",
        };
        let what =
            format!("({function} {}…)", subject.map(|name| format!("{name} ")).unwrap_or_default());
        self.left.push(Leftover { what, place, advice: advice.into() });
    }
}
