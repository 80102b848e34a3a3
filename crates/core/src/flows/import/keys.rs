//! Keys that the user has bound to Gnus' own commands.

use topi_lisp::{Sexp, Value};

use super::Leftover;
use super::plan::Plan;

const CONTROL_BIT: i64 = 1 << 26;
const META_BIT: i64 = 1 << 27;
const ESCAPE: &str = "ESC";

/// Gnus' keymaps, each with topi's mode and the keys that lead to it.
const MAPS: [(&str, &str, &str); 19] = [
    ("gnus-group-mode-map", "group", ""),
    ("gnus-summary-mode-map", "summary", ""),
    ("gnus-article-mode-map", "article", ""),
    ("gnus-topic-mode-map", "topic", ""),
    ("gnus-server-mode-map", "server", ""),
    ("gnus-browse-mode-map", "browse", ""),
    ("gnus-pick-mode-map", "pick", ""),
    ("gnus-tree-mode-map", "tree", ""),
    ("gnus-draft-mode-map", "draft", ""),
    ("gnus-category-mode-map", "category", ""),
    ("gnus-mime-button-map", "mime-button", ""),
    ("gnus-group-group-map", "group", "G "),
    ("gnus-summary-mark-map", "summary", "M "),
    ("gnus-summary-limit-map", "summary", "/ "),
    ("gnus-summary-thread-map", "summary", "T "),
    ("gnus-summary-article-map", "summary", "A "),
    ("gnus-summary-wash-map", "summary", "W "),
    ("gnus-summary-backend-map", "summary", "B "),
    ("gnus-summary-send-map", "summary", "S "),
];

/// Emacs' own commands, and topi's for them.
const COMMANDS: [(&str, &str); 10] = [
    ("undefined", ""),
    ("ignore", ""),
    ("forward-line", "next-line"),
    ("scroll-up", "next-screen"),
    ("scroll-up-command", "next-screen"),
    ("scroll-down", "previous-screen"),
    ("scroll-down-command", "previous-screen"),
    ("beginning-of-buffer", "first-line"),
    ("end-of-buffer", "last-line"),
    ("gnus-group-unsubscribe-current-group", "toggle-subscription"),
];

pub(super) struct KeyBinding {
    pub map: String,
    /// As `kbd` takes them. `None` if they are computed.
    pub keys: Option<String>,
    /// Empty to unbind the key. `None` for code or a keyboard macro.
    pub command: Option<String>,
    pub place: String,
}

fn character(code: i64) -> Option<String> {
    let control = if code & CONTROL_BIT != 0 { "C-" } else { "" };
    let meta = if code & META_BIT != 0 { "M-" } else { "" };
    let name =
        match u32::try_from(code & !(CONTROL_BIT | META_BIT)).ok().and_then(char::from_u32)? {
            '\t' => "TAB".into(),
            '\r' => "RET".into(),
            '\x1b' => ESCAPE.into(),
            ' ' => "SPC".into(),
            '\x7f' => "DEL".into(),
            char::REPLACEMENT_CHARACTER => return None,
            c @ '\0'..' ' => format!("C-{}", char::from(c as u8 + 64).to_ascii_lowercase()),
            c => c.to_string(),
        };
    Some(format!("{control}{meta}{name}"))
}

/// One item of a vector: `?a`, `f5`, `C-down` or `(control ?c)`.
fn event(form: &Sexp) -> Option<String> {
    match &form.value {
        Value::Integer(code) => character(*code),
        Value::Symbol(name) if name == "remap" => None,
        Value::Symbol(name) if name.chars().count() == 1 => Some(name.clone()),
        Value::Symbol(name) => Some(format!("<{name}>")),
        _ => {
            let (key, modifiers) = form.as_list()?.split_last()?;
            let sign = |it: &Sexp| match it.as_symbol()? {
                "control" => Some("C-"),
                "meta" => Some("M-"),
                _ => None,
            };
            Some(modifiers.iter().map(sign).collect::<Option<String>>()? + &event(key)?)
        }
    }
}

/// What `define-key` takes, in the notation of `kbd`.
pub(super) fn keys_of(form: &Sexp) -> Option<String> {
    let keys: Option<Vec<String>> = match (&form.unquoted().value, form.as_call()) {
        (_, Some(("kbd", [text]))) => return text.as_str().map(String::from),
        (Value::String(text), _) => text.chars().map(|c| character(u32::from(c).into())).collect(),
        (Value::Vector(events), _) => events.iter().map(event).collect(),
        _ => None,
    };
    Some(keys?.join(" "))
}

/// topi has one spelling for each key, where Emacs has several.
fn respelt(keys: &str) -> String {
    let (mut all, mut meta) = (Vec::new(), false);
    for word in keys.split_whitespace() {
        let (mut control, mut is_named, mut name) = (false, false, word);
        loop {
            (control, meta, is_named, name) =
                match (name.split_at_checked(2), name.strip_prefix('<')) {
                    (Some(("C-", rest)), _) if !rest.is_empty() => (true, meta, is_named, rest),
                    (Some(("M-", rest)), _) if !rest.is_empty() => (control, true, is_named, rest),
                    (_, Some(rest)) if rest.len() > 1 && rest.ends_with('>') => {
                        (control, meta, true, &rest[..rest.len() - 1])
                    }
                    _ => break,
                };
        }
        let names = match name {
            ESCAPE => {
                meta = true;
                continue;
            }
            "return" | "RET" => vec!["RET".into()],
            "tab" | "TAB" => vec!["TAB".into()],
            "backspace" | "DEL" => vec!["DEL".into()],
            "S-tab" | "S-TAB" => vec!["<backtab>".into()],
            "SPC" => vec![name.into()],
            _ if is_named => vec![format!("<{name}>")],
            // `(kbd "gg")` is two keys.
            _ if !control && !meta && !name.contains('-') => {
                name.chars().map(String::from).collect()
            }
            _ => vec![name.into()],
        };
        let modifiers = [(control, "C-"), (std::mem::take(&mut meta), "M-")];
        let modifiers: String = modifiers.iter().filter(|it| it.0).map(|it| it.1).collect();
        all.extend(names.iter().map(|name: &String| format!("{modifiers}{name}")));
    }
    all.extend(meta.then(|| ESCAPE.into()));
    all.join(" ")
}

impl Plan {
    pub(super) fn take_keys(&self) {
        for KeyBinding { map, keys, command, place } in &self.variables.keys {
            let keys = keys.as_deref().map(respelt);
            let what = match &keys {
                Some(keys) => format!("the key {keys} in {map}"),
                None => format!("a key in {map}"),
            };
            let leftover = |advice: &str| Leftover {
                what: what.clone(),
                place: place.clone(),
                advice: advice.into(),
            };
            let Some((_, mode, prefix)) = MAPS.iter().find(|row| row.0 == map) else {
                match map.as_str() {
                    "message-mode-map" => self.dismiss(leftover(
                        "messages are written in your editor; if that is Emacs, it keeps this key",
                    )),
                    _ if map.starts_with("gnus-") => self.leave(leftover(
                        "bind its whole sequence under [keys.MODE]; topi keys lists the modes",
                    )),
                    _ => self.dismiss(leftover("it is a key of Emacs, outside Gnus")),
                }
                continue;
            };
            let by_lua =
                format!("write it as a command in init.lua, and bind that under [keys.{mode}]");
            let advice = match (keys.map(|keys| format!("{prefix}{keys}")), command.as_deref()) {
                (None, _) => {
                    format!("topi cannot tell which key it is; bind it under [keys.{mode}]")
                }
                (_, None) => format!("it is bound to code; {by_lua}"),
                (Some(keys), Some(command)) => {
                    let command =
                        COMMANDS.iter().find(|row| row.0 == command).map_or(command, |row| row.1);
                    // A terminal sends C-j for RET.
                    let is_distinct = keys.split(' ').all(|key| key != "C-j");
                    let can_bind = |name| {
                        is_distinct && self.options.can_bind.is_some_and(|it| it(mode, &keys, name))
                    };
                    if can_bind(command) {
                        self.set(&["keys", mode, &keys], command.into(), what, place.clone());
                        continue;
                    } else if can_bind("") {
                        format!(
                            "topi has no {command} there; choose a command from topi keys, or {by_lua}"
                        )
                    } else {
                        format!(
                            "topi cannot read that key; bind another to {command} under [keys.{mode}]"
                        )
                    }
                }
            };
            self.leave(leftover(&advice));
        }
    }
}
