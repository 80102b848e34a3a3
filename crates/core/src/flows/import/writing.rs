//! Writing mail: the user's other addresses, the citation line, usual headers and aliases.

use std::collections::BTreeMap;
use std::path::Path;

use toml::{Table, Value};
use topi_compose::Draft;
use topi_compose::addresses::{is_among, is_whole};
use topi_lisp::{Regexp, Sexp};

use super::plan::Plan;
use super::values::{Names, one_or_more};
use super::{Leftover, read_text};

/// How many files `source` lines may lead to.
const MAX_ALIAS_FILES: usize = 20;

/// Gnus' letters for the author stay, and each run of those for the date goes inside `%{ }`.
fn citation_line(_: &Names, form: &Sexp) -> Option<Value> {
    let (mut line, mut chars) = (String::new(), form.as_str()?.trim_end_matches('\n').chars());
    // Where the last run of the date ends, unless something else has come since.
    let mut date_end = None;
    while let Some(c) = chars.next() {
        if c != '%' {
            date_end = date_end.filter(|_| c != '}');
            line.push(c);
            continue;
        }
        let flags = chars.as_str().chars().take_while(|it| "-_0^#".contains(*it)).count();
        let field: String = chars.by_ref().take(flags + 1).collect();
        if ["f", "n", "N", "F", "L", "%"].contains(&field.as_str()) {
            date_end = None;
            line += &format!("%{field}");
            continue;
        }
        match date_end {
            Some(brace) => _ = line.remove(brace),
            None => line += "%{",
        }
        line += &format!("%{field}}}");
        date_end = Some(line.len() - 1);
    }
    Some(line.into())
}

/// Each alias of a `.mailrc` with the words that it stands for, and the files that it reads.
fn read_aliases(text: &str, aliases: &mut BTreeMap<String, Vec<String>>) -> Vec<String> {
    let mut sources = Vec::new();
    for line in text.replace("\r\n", "\n").replace("\\\n", " ").lines() {
        let mut words = words(line).into_iter();
        match (words.next().as_deref(), words.next()) {
            (Some("alias" | "a" | "group" | "g"), Some(name)) => {
                aliases.insert(name, words.collect());
            }
            (Some("source"), Some(file)) => sources.push(file),
            _ => {}
        }
    }
    sources
}

/// Blanks and commas part words, except in double quotes. An apostrophe is part of a name.
fn words(line: &str) -> Vec<String> {
    let (mut all, mut is_quoted, mut chars) = (vec![String::new()], false, line.chars());
    while let Some(c) = chars.next() {
        let last = all.len() - 1;
        match c {
            '"' => is_quoted = !is_quoted,
            '\\' => all[last].extend(chars.next()),
            '#' if !is_quoted && all[last].is_empty() => break,
            ' ' | '\t' | ',' if !is_quoted => all.push(String::new()),
            _ => all[last].push(c),
        }
    }
    all.retain(|word| !word.is_empty());
    all
}

/// An alias may name others, and even itself.
fn recipients<'a>(name: &'a str, aliases: &'a BTreeMap<String, Vec<String>>) -> Vec<&'a str> {
    let (mut seen, mut found, mut pending) = (Vec::new(), Vec::new(), vec![name]);
    while let Some(word) = pending.pop() {
        if !seen.contains(&word) {
            seen.push(word);
            match aliases.get(word) {
                Some(words) => pending.extend(words.iter().rev().map(String::as_str)),
                None => found.push(word),
            }
        }
    }
    found
}

impl Plan {
    pub(super) fn take_writing_settings(&self) {
        self.take_other_addresses();
        self.take_citation_line();
        self.take_usual_headers();
        self.take_aliases();
    }

    fn take_other_addresses(&self) {
        const SETTING: &str = "identity.other-addresses";
        let main = Vec::from_iter(self.variables.text("user-mail-address").map(String::from));
        let mut addresses = Vec::new();
        for variable in ["message-alternative-emails", "gnus-ignored-from-addresses"] {
            let Some(form) = self.variables.get(variable) else { continue };
            let (count, mut is_open) = (addresses.len(), false);
            for item in one_or_more(form) {
                let spellings = item.as_str().and_then(|it| Regexp::new(it).ok()?.spellings());
                is_open |= spellings.is_none();
                for spelling in spellings.unwrap_or_default() {
                    // Mail to an address with a tag reaches the address anyway.
                    let address = spelling.replace("+*@", "@");
                    let has_domain = address.rsplit('@').next().is_some_and(|it| it.contains('.'));
                    if !is_whole(&address) || !has_domain || address.contains('*') {
                        is_open = true;
                    } else if !is_among(&address, &addresses) && !is_among(&address, &main) {
                        addresses.push(address);
                    }
                }
            }
            if is_open {
                let advice = format!(
                    "a part of it is no whole address; add those that it stands for to {SETTING}"
                );
                self.leave_variable(variable, &advice);
            }
            if addresses.len() > count {
                self.set_for(variable, SETTING, addresses.clone().into());
            }
        }
    }

    fn take_citation_line(&self) {
        const SETTING: &str = "compose.citation-line";
        let [function, format] = ["message-citation-line-function", "message-citation-line-format"];
        let set = |line: &str| self.set_for(function, SETTING, line.into());
        let has_format = self.variables.get(format).is_some();
        match self.variables.get(function).map(Sexp::to_string).as_deref() {
            Some("message-insert-formatted-citation-line") if !has_format => {
                set("On %{%a, %b %d %Y}, %N wrote:")
            }
            None | Some("message-insert-formatted-citation-line") => {
                self.take_variable(format, SETTING, citation_line);
            }
            Some("message-insert-citation-line") => set("%f writes:"),
            Some("nil") => set(""),
            Some(_) => {
                let advice =
                    format!("it is your own function; write the line that it makes as {SETTING}");
                self.leave_variable(function, &advice);
            }
        }
    }

    fn take_usual_headers(&self) {
        for (variable, is_news) in [
            ("message-default-headers", None),
            ("mail-default-headers", Some(false)),
            ("message-default-mail-headers", Some(false)),
            ("message-default-news-headers", Some(true)),
        ] {
            let Some(text) = self.variables.text(variable) else { continue };
            let headers = Draft::parse(text).headers.into_iter();
            let headers = headers.filter(|(name, value)| !name.is_empty() && !value.is_empty());
            let headers = Table::from_iter(headers.map(|(name, value)| (name, value.into())));
            if !headers.is_empty() {
                let mut style = Table::from_iter([("headers".into(), headers.into())]);
                style.extend(is_news.map(|it| ("news".into(), it.into())));
                self.set_for(variable, "posting-style", style.into());
            }
        }
    }

    fn take_aliases(&self) {
        let first = self.place_of("mail-personal-alias-file", self.names.home.join(".mailrc"));
        let (mut aliases, mut pending) = (BTreeMap::new(), vec![first.clone()]);
        for _ in 0..MAX_ALIAS_FILES {
            let Some(path) = pending.pop() else { break };
            let sources = read_aliases(&self.alias_text(&path), &mut aliases);
            pending.extend(sources.iter().map(|file| self.names.path(file)));
        }
        let calls =
            ["define-mail-alias", "define-mail-abbrev"].map(|it| self.variables.calls_of(it));
        for call in calls.into_iter().flatten() {
            if let [name, people, ..] = &call.arguments[..]
                && let Some((name, people)) = name.as_str().zip(people.as_str())
            {
                let people = topi_model::mail::Mailbox::parse_list(people);
                let people = people.iter().map(topi_compose::addresses::format_mailbox);
                aliases.insert(name.to_owned(), people.collect());
            }
        }
        for name in aliases.keys() {
            let (people, what) = (recipients(name, &aliases), format!("the alias {name}"));
            if !people.is_empty() {
                self.set(&["contacts", "aliases", name], people.into(), what, self.shown(&first));
            }
        }
    }

    fn alias_text(&self, path: &Path) -> String {
        let text = read_text(path).map_err(|error| {
            let advice = format!("{error}; save it as UTF-8, and import again");
            self.leave(Leftover { what: "mail aliases".into(), place: self.shown(path), advice });
        });
        text.ok().flatten().unwrap_or_default()
    }
}
