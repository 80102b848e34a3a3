//! The forms of an init file that can be followed without running them.

use topi_lisp::{MAX_DEPTH, Sexp};

use super::super::{Leftover, advice};
use super::files::is_stock;
use super::{Call, Code, Source, Variables, is_of_gnus};

const SETTERS: [&str; 7] =
    ["setq", "setq-default", "setf", "setopt", "setq!", "csetq", "general-setq"];
/// Functions that stand for a setting if their arguments are plain data.
const CALLED: [&str; 7] = [
    "gnus-registry-initialize",
    "spam-initialize",
    "gnus-demon-add-handler",
    "gnus-add-configuration",
    "define-mail-alias",
    "define-mail-abbrev",
    "gnus-topic-mode",
];

fn is_about_graphics(test: &Sexp) -> bool {
    test.is_symbol("window-system")
        || matches!(test.as_call(), Some(("window-system" | "display-graphic-p", [])))
}

impl Variables {
    pub(super) fn take(&mut self, form: &Sexp, source: &Source) {
        self.depth += 1;
        if let Some((function, arguments)) = form.as_call().filter(|_| self.depth <= MAX_DEPTH) {
            if self.take_call(function, arguments, source.place(form), source).is_none() {
                self.pass_over(form, source);
            }
        } else if form.car().is_some() {
            self.lose_track(form, source);
        }
        self.depth -= 1;
    }

    fn take_all(&mut self, body: &[Sexp], source: &Source) {
        body.iter().for_each(|form| self.take(form, source));
    }

    /// `None` if it cannot be followed.
    fn take_call(
        &mut self,
        function: &str,
        arguments: &[Sexp],
        place: String,
        source: &Source,
    ) -> Option<()> {
        match (function, arguments) {
            _ if SETTERS.contains(&function) => {
                for pair in arguments.chunks_exact(2) {
                    match pair[0].as_symbol() {
                        Some(_) => self.assign(&pair[0], &pair[1], source),
                        None => self.pass_over(&pair[0], source),
                    }
                }
            }
            ("defvar" | "defcustom", [name, ..]) if self.find(name.as_symbol()?).is_some() => {}
            ("defvar" | "defcustom" | "defconst", [name, value, ..]) => {
                self.assign(name, value, source)
            }
            (
                "customize-set-variable" | "set" | "set-default" | "set-variable",
                [name, value, ..],
            ) => {
                let name = self.data(name)?;
                self.assign(&name, value, source);
            }
            ("custom-set-variables", _) => {
                for pair in arguments {
                    let filled = self.data(pair).filter(|it| !it.has_comma());
                    self.take_pair(filled.as_ref().unwrap_or(pair.unquoted()), source);
                }
            }
            ("add-to-list", [name, item, rest @ ..]) => {
                self.add_to_list(name, item, rest.first().is_some_and(|it| !it.is_nil()), source);
            }
            ("push" | "cl-pushnew" | "pushnew", [item, name, ..]) if name.as_symbol().is_some() => {
                self.add_to_list(name, item, false, source)
            }
            ("progn" | "eval-and-compile" | "eval-when-compile" | "ignore-errors", body)
            | ("with-eval-after-load" | "after!", [_, body @ ..]) => self.take_all(body, source),
            ("eval-after-load", [_, body]) => match body.unquoted().as_call() {
                Some(("lambda", [_, body @ ..])) => self.take_all(body, source),
                _ => self.take(body.unquoted(), source),
            },
            // People keep their box characters from terminals that lack them. topi's have them.
            ("when", [test, body @ ..]) | ("if", [test, body @ ..])
                if is_about_graphics(test) && (function == "when" || body.len() == 1) =>
            {
                if body.iter().any(|form| form.to_string().contains("expir")) {
                    self.lose_track(test, source);
                }
                self.take_all(body, source);
            }
            ("when" | "unless", [test, body @ ..]) => {
                if self.holds(test)? == (function == "when") {
                    self.take_all(body, source);
                }
            }
            ("if", [test, yes, no @ ..]) => {
                let body = if self.holds(test)? { std::slice::from_ref(yes) } else { no };
                self.take_all(body, source);
            }
            ("let" | "let*", [bindings, body @ ..]) => self.take_let(bindings, body, source)?,
            ("use-package" | "use-package!", [library, body @ ..]) => {
                self.take_package(library, body, source)
            }
            ("require", [library, ..]) => self.require(library, source),
            (
                "load" | "load-file" | "load-library" | "load!" | "org-babel-load-file",
                [name, ..],
            ) => self.load(name, source),
            ("provide" | "autoload" | "declare-function" | "defvar" | "message", _) => {}
            ("defun", [name, _, body @ ..]) => {
                self.definitions.insert(name.as_symbol()?.into(), body.to_vec());
                return None;
            }
            ("add-hook", [hook, hooked, ..]) => self.take_hook(hook.unquoted(), hooked, source),
            _ if CALLED.contains(&function) => {
                let data = |it: &Sexp| self.data(it).filter(|it| !it.has_comma());
                let arguments: Vec<Sexp> = arguments.iter().map(data).collect::<Option<_>>()?;
                // A timer may run the user's own code.
                let is_stock = arguments.first().and_then(Sexp::as_symbol).is_some_and(is_of_gnus);
                if function == "gnus-demon-add-handler" && !is_stock {
                    self.unfollowed.get_or_insert(place.clone());
                }
                self.calls.push(Call { function: function.into(), arguments, place });
            }
            _ => self.take_keys(function, arguments, None, source)?,
        }
        Some(())
    }

    /// `None` if that depends on the running Emacs.
    fn holds(&self, test: &Sexp) -> Option<bool> {
        match test.as_call() {
            _ if is_about_graphics(test) => Some(false),
            Some(("not" | "null", [inner])) => self.holds(inner).map(|it| !it),
            Some(("and", parts)) => {
                parts.iter().try_fold(true, |all, it| Some(all && self.holds(it)?))
            }
            Some(("require", [library, ..])) => {
                is_stock(library.unquoted().as_symbol()?).then_some(true)
            }
            Some(("file-exists-p" | "file-readable-p", [name])) => {
                Some(self.exists(self.data(name)?.as_str()?))
            }
            _ => Some(!self.data(test)?.is_nil()),
        }
    }

    /// Only with new variables of the user's own, whose values are plain data.
    fn take_let(&mut self, bindings: &Sexp, body: &[Sexp], source: &Source) -> Option<()> {
        let mut names = Vec::new();
        let all_are_data = bindings.as_list()?.iter().all(|binding| {
            let Some((name, [form])) = binding.as_call() else { return false };
            let is_new = self.find(name).is_none() && !is_of_gnus(name);
            let Some(value) = self.data(form).filter(|_| is_new) else { return false };
            self.set(&Sexp::symbol(name), Some(value), false, source);
            names.push(name);
            true
        });
        if all_are_data {
            self.take_all(body, source);
        }
        self.all.retain(|variable| !names.contains(&variable.name.as_str()));
        all_are_data.then_some(())
    }

    /// `(VARIABLE FORM ...)`, or a list of those.
    fn take_pair(&mut self, pair: &Sexp, source: &Source) {
        match pair.as_list().unwrap_or_default() {
            [name, ..] if name.is_symbol("`") => self.pass_over(pair, source),
            [name, value, ..] if name.as_symbol().is_some() => self.assign(name, value, source),
            pairs => pairs.iter().for_each(|pair| self.take_pair(pair, source)),
        }
    }

    fn take_package(&mut self, library: &Sexp, body: &[Sexp], source: &Source) {
        let is_keyword = |form: &Sexp| form.as_symbol().is_some_and(|it| it.starts_with(':'));
        let sections = body.chunk_by(|_, next| !is_keyword(next));
        let sections = sections.filter_map(|it| Some((it[0].as_symbol()?, &it[1..])));
        let mut sections = Vec::from_iter(sections);
        let is_off = |&(keyword, forms): &(&str, &[Sexp])| match (keyword, forms) {
            (":disabled", _) => forms.first().is_none_or(|it| !it.is_nil()),
            (":if" | ":when", [test]) => {
                !is_about_graphics(test) && self.holds(test) == Some(false)
            }
            (":unless", [test]) => self.holds(test) == Some(true),
            _ => false,
        };
        if sections.iter().any(is_off) {
            return;
        }
        self.require(library, source);
        // They run in this order, however they are written.
        let order = [":preface", ":custom", ":init"];
        sections.sort_by_key(|it| order.iter().position(|&own| own == it.0).unwrap_or(order.len()));
        for (keyword, forms) in sections {
            match keyword {
                ":custom" => forms.iter().for_each(|form| self.take_pair(form, source)),
                ":preface" | ":init" | ":config" => self.take_all(forms, source),
                ":hook" => forms.iter().for_each(|form| self.take_hook_pair(form, source)),
                ":bind" => self.take_key_pairs(forms, source),
                ":ensure" | ":defer" | ":demand" | ":after" | ":commands" | ":straight" => {}
                _ => forms.iter().for_each(|form| self.lose_track(form, source)),
            }
        }
    }

    /// Code that names a variable of expiry may set it, and so keep mail from being deleted.
    pub(super) fn doubt_expiry(&mut self, code: &Sexp, source: &Source) {
        if code.as_symbol().is_some_and(|name| name.starts_with("nnmail-expiry-")) {
            self.set(code, None, true, source);
        }
        for part in code.as_list().unwrap_or_default() {
            self.doubt_expiry(part, source);
        }
    }

    /// Names each variable of Gnus that the code would set.
    fn leave_settings_in(&mut self, code: &Sexp, source: &Source) {
        let names = match code.as_call() {
            Some((function, rest)) if SETTERS.contains(&function) => rest.iter().step_by(2),
            Some(("add-to-list", [name, ..])) => std::slice::from_ref(name).iter().step_by(1),
            _ => {
                let parts = code.as_list().unwrap_or_default();
                return parts.iter().for_each(|part| self.leave_settings_in(part, source));
            }
        };
        for form in names {
            if let Some(name) = form.unquoted().as_symbol().filter(|name| is_of_gnus(name))
                && !self.is_computed(name)
                && let Some(advice) = advice::for_conditional(name)
            {
                self.left.push(Leftover { what: name.into(), place: source.place(form), advice });
            }
        }
    }

    pub(super) fn pass_over(&mut self, form: &Sexp, source: &Source) {
        self.lose_track(form, source);
        self.doubt_expiry(form, source);
        let items = form.as_list().unwrap_or_default().iter().take(3);
        let names =
            Vec::from_iter(items.map_while(|it| Some(it.unquoted().as_symbol()?.to_owned())));
        let told = self.left.len();
        if names.first().is_none_or(|function| function != "defun") {
            self.leave_settings_in(form, source);
        }
        if self.left.len() == told && names.iter().any(|name| source.concerns(name)) {
            self.code.push(Code { names, place: source.place(form) });
        }
    }
}
