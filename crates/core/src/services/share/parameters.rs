//! The parameters that travel. Any other stays on its machine, and so does one that is new to topi
//! until it is listed here.

use toml::{Table, Value};
use topi_share::is_safe_query;

use crate::config::parameters::Parameter;

/// With these, whoever forges a record can neither remove mail nor have it sent to them.
const PLAIN: [&str; 15] = [
    "comment",
    "visible",
    "display",
    "charset",
    "ignored-charsets",
    "banner",
    "highlight-words",
    "list-identifier",
    "admin-address",
    "subscribe",
    "subscribe-level",
    "subscribed",
    "broken-reply-to",
    "patch-link",
    "patch-sign-off",
];

/// These decide where mail goes and when it is dropped, so they travel only in signed records.
const SIGNED: [&str; 34] = [
    "to-address",
    "to-list",
    "to-group",
    "newsgroup",
    "gcc-self",
    "post-method",
    "archive-url",
    "auto-expire",
    "total-expire",
    "expiry-wait",
    "expiry-target",
    "expire-age",
    "expire-group",
    "read-only",
    "extra-aliases",
    "split-regexp",
    "split-exclude",
    "sieve",
    "use-scoring",
    "spam-contents",
    "spam-process-destination",
    "ham-process-destination",
    "spam-autodetect",
    "spam-marks",
    "ham-marks",
    "spam-resend-to",
    "ham-resend-to",
    "registry-ignore",
    "agent-length-when-short",
    "agent-length-when-long",
    "agent-low-score",
    "agent-high-score",
    "agent-days-until-old",
    "agent-enable-expiration",
];

/// Line formats, highlights and sort functions can name Lua.
const SUMMARY: [&str; 20] = [
    "threads",
    "gather",
    "gather-limit",
    "false-root",
    "false-root-always",
    "sparse-threads",
    "old-headers",
    "ignore-subject",
    "hide-threads",
    "conversations",
    "keep-read",
    "preview",
    "snippets",
    "hide-killed",
    "sort",
    "article-sort",
    "auto-select-subject",
    "pick",
    "tree",
    "tree-direction",
];

/// Treatments that start so neither fetch nor run anything.
const TREATMENTS: [&str; 4] = ["hide-", "strip-", "fill-", "highlight-"];

/// Whether this may travel. The entries of a table go by names such as `summary.threads`.
fn is_listed(name: &str, value: &Value, is_signed: bool) -> bool {
    match name.split_once('.') {
        Some(("summary", entry)) => SUMMARY.contains(&entry),
        Some(("treat", entry)) => {
            value.is_bool() && TREATMENTS.iter().any(|it| entry.starts_with(it))
        }
        Some(_) => false,
        None if name == "display" => value.as_str().is_none_or(is_safe_query),
        None => PLAIN.contains(&name) || (is_signed && SIGNED.contains(&name)),
    }
}

/// Sets one parameter or one entry of a table, unless it has a value already.
pub(super) fn add(parameters: &mut Table, name: &str, value: Value) {
    let Some((table, entry)) = name.split_once('.') else {
        parameters.entry(name).or_insert(value);
        return;
    };
    if let Value::Table(table) = parameters.entry(table).or_insert(Table::new().into()) {
        table.entry(entry).or_insert(value);
    }
}

/// The names and texts of the parameters that travel, and a table of those that stay.
pub(super) fn split(parameters: &Table, is_signed: bool) -> (Vec<(String, String)>, Table) {
    let (mut shared, mut private) = (Vec::new(), Table::new());
    let mut sort = |name: String, value: &Value| {
        if is_listed(&name, value, is_signed) {
            shared.push((name, value.to_string()));
        } else {
            add(&mut private, &name, value.clone());
        }
    };
    for (name, value) in parameters {
        match value.as_table().filter(|_| name == "summary" || name == "treat") {
            Some(table) => {
                for (entry, value) in table {
                    sort(format!("{name}.{entry}"), value);
                }
            }
            None => sort(name.clone(), value),
        }
    }
    (shared, private)
}

/// Reads a value from another machine. `None` unless it may travel and is sound.
pub(super) fn read(name: &str, text: &str, is_topic: bool, is_signed: bool) -> Option<Value> {
    let value = text.parse().ok().filter(|value| is_listed(name, value, is_signed))?;
    let mut alone = Table::new();
    add(&mut alone, name, Value::clone(&value));
    let (name, whole) = alone.iter().next()?;
    Parameter::named_for(name, is_topic).ok()?.check(whole).ok().map(|()| value)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn what_is_not_listed_stays_even_inside_a_table() {
        let text = "comment = 'a'\nto-list = 'b@example.org'\n\
            summary = { threads = false, sort-function = 'f' }\n\
            treat = { hide-citation = true, remote-images = true, fill-article = { function = 'f' } }";
        let whole: Table = text.parse().unwrap();
        let (shared, mut private) = split(&whole, false);
        let mut names = Vec::from_iter(shared.iter().map(|it| it.0.as_str()));
        names.sort_unstable();
        assert_eq!(names, ["comment", "summary.threads", "treat.hide-citation"]);
        for (name, text) in &shared {
            add(&mut private, name, read(name, text, false, false).unwrap());
        }
        assert_eq!(private, whole);
        for (name, text) in [
            ("total-expire", "true"),
            ("summary", "{ sort-function = 'f' }"),
            ("summary.line-format", "'%s'"),
            ("visible", "3"),
            ("subscribe", "'*'"),
        ] {
            assert_eq!(read(name, text, false, false), None, "{name}");
        }
    }

    #[test]
    fn even_signed_records_carry_nothing_that_may_name_a_file_a_command_or_lua() {
        let names = crate::config::parameters::PARAMETERS.iter().map(|it| it.name);
        let staying = names.filter(|name| !is_listed(name, &true.into(), true));
        assert_eq!(
            Vec::from_iter(staying).join(" "),
            "summary treat patch-directory posting-style mail-source split-spec score-file \
             adapt-file spam-process spam-autodetect-methods agent-predicate agent-score"
        );
    }
}
