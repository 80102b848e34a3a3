//! The forms of an init file that bind keys, or put functions on hooks.

use topi_lisp::Sexp;

use super::super::keys::{KeyBinding, keys_of};
use super::{Call, Source, Variables};

/// Functions for which topi has a setting, or that do what topi does anyway.
const HOOKED: [&str; 10] = [
    "gnus-topic-mode",
    "gnus-score-followup-article",
    "gnus-score-followup-thread",
    "gnus-summary-bubble-group",
    "gnus-pick-mode",
    "gnus-group-set-timestamp",
    "mail-abbrevs-setup",
    "hl-line-mode",
    "gnus-mailing-list-mode",
    "turn-on-gnus-mailing-list-mode",
];

impl Variables {
    pub(super) fn take_hook(&mut self, hook: &Sexp, hooked: &Sexp, source: &Source) {
        let map = hook.as_symbol().unwrap_or_default().replace("-hook", "-map");
        let call = Sexp::list([hooked.unquoted().clone()]);
        let defined = hooked.unquoted().as_symbol().and_then(|name| self.definitions.get(name));
        let body = match (defined, hooked.unquoted().as_call()) {
            (Some(body), _) => body.clone(),
            (_, Some(("lambda", [_, body @ ..]))) => body.to_vec(),
            _ => vec![call],
        };
        if !self.take_hooked(&body, &map, source) {
            let form = Sexp::list([Sexp::symbol("add-hook"), hook.clone(), hooked.clone()]);
            self.pass_over(&Sexp { at: hooked.at, ..form }, source);
        }
    }

    /// Gives whether all of it could be followed.
    fn take_hooked(&mut self, body: &[Sexp], map: &str, source: &Source) -> bool {
        let mut is_whole = true;
        for form in body {
            is_whole &= match form.as_call() {
                None => form.car().is_none(),
                Some(("interactive", _)) => true,
                Some(("progn", body)) => self.take_hooked(body, map, source),
                Some((function, _)) if HOOKED.contains(&function) => {
                    let (function, place) = (function.into(), source.place(form));
                    self.calls.push(Call { function, arguments: Vec::new(), place });
                    true
                }
                Some((function, rest)) => {
                    self.take_keys(function, rest, Some(map), source).is_some()
                }
            };
        }
        is_whole
    }

    /// use-package's `(MODE . FUNCTION)`, or a list of those.
    pub(super) fn take_hook_pair(&mut self, pair: &Sexp, source: &Source) {
        match (pair.car().and_then(Sexp::as_symbol), pair.cdr(), pair.as_list()) {
            (Some(mode), Some(hooked), _) => {
                let hook = format!("{}-hook", mode.trim_end_matches("-hook"));
                self.take_hook(&Sexp::symbol(hook), &hooked, source);
            }
            (_, _, Some(pairs)) => pairs.iter().for_each(|it| self.take_hook_pair(it, source)),
            _ => self.lose_track(pair, source),
        }
    }

    /// `local` is the keymap of the mode whose hook this is. `None` if the call binds no keys.
    pub(super) fn take_keys(
        &mut self,
        function: &str,
        arguments: &[Sexp],
        local: Option<&str>,
        source: &Source,
    ) -> Option<()> {
        let nil = Sexp::nil();
        let (map, key, command) = match (function, arguments) {
            ("define-key" | "keymap-set", [map, key, command])
            | ("bind-key", [key, command, map]) => (map.unquoted().as_symbol()?, key, command),
            ("keymap-unset", [map, key, ..]) | ("unbind-key", [key, map]) => {
                (map.unquoted().as_symbol()?, key, &nil)
            }
            ("local-set-key" | "keymap-local-set", [key, command]) => (local?, key, command),
            ("local-unset-key", [key]) => (local?, key, &nil),
            ("global-set-key" | "keymap-global-set" | "bind-key", [key, command]) => {
                ("global-map", key, command)
            }
            ("gnus-define-keys", [map, pairs @ ..]) => {
                for pair in pairs.chunks_exact(2) {
                    self.bind(map.as_symbol()?, &pair[0], keys_of(&pair[0]), &pair[1], source);
                }
                return Some(());
            }
            ("bind-keys", _) => {
                self.take_key_pairs(arguments, source);
                return Some(());
            }
            _ => return None,
        };
        let is_spelt_out = function.starts_with("keymap-") || function.ends_with("bind-key");
        let keys = match key.as_str() {
            Some(text) if is_spelt_out => Some(text.into()),
            _ => keys_of(key),
        };
        self.bind(map, key, keys, command, source);
        Some(())
    }

    /// use-package's `:map MAP ("KEY" . COMMAND)...`, or lists of that.
    pub(super) fn take_key_pairs(&mut self, forms: &[Sexp], source: &Source) {
        let (mut map, mut forms) = ("global-map", forms.iter());
        while let Some(form) = forms.next() {
            let key = form.car().filter(|it| it.as_str().is_some() || it.as_vector().is_some());
            if form.is_symbol(":map") {
                map = forms.next().and_then(Sexp::as_symbol).unwrap_or_default();
            } else if let Some((key, command)) = key.zip(form.cdr()) {
                let keys = key.as_str().map(String::from).or_else(|| keys_of(key));
                self.bind(map, key, keys, &command, source);
            } else {
                self.take_key_pairs(form.as_list().unwrap_or_default(), source);
            }
        }
    }

    fn bind(
        &mut self,
        map: &str,
        key: &Sexp,
        keys: Option<String>,
        command: &Sexp,
        source: &Source,
    ) {
        if source.concerns(map) {
            let command = command.unquoted();
            self.keys.push(KeyBinding {
                map: map.into(),
                keys,
                command: if command.is_nil() { Some("") } else { command.as_symbol() }
                    .map(String::from),
                place: source.place(key),
            });
        }
    }
}
