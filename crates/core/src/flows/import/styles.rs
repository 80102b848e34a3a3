//! Posting styles.

use toml::{Table, Value};
use topi_compose::SMTP_METHOD;
use topi_lisp::Sexp;
use topi_model::mail::Mailbox;

use super::Leftover;
use super::plan::Plan;
use super::values::{self, Names};

const ATTRIBUTES: [&str; 7] =
    ["name", "address", "organization", "signature", "signature-file", "x-face-file", "body"];

fn attribute(names: &Names, key: &str, rest: &Sexp) -> Option<Value> {
    Some(match values::one_or_more(rest) {
        _ if key == "eval" || rest.has_comma() => return None,
        [keyword, file] if keyword.is_symbol(":file") => {
            Table::from_iter([("file".into(), values::path(names, file)?)]).into()
        }
        [keyword, text] if keyword.is_symbol(":value") => text.as_str()?.into(),
        [] => "".into(),
        [nothing] if nothing.is_nil() => "".into(),
        [file] if key.ends_with("-file") => values::path(names, file)?,
        [group] if key.eq_ignore_ascii_case("gcc") => values::group(names, group)?,
        [text] => text.as_str()?.into(),
        _ => return None,
    })
}

/// The attributes of a posting style that are plain.
pub(super) fn style(names: &Names, attributes: &[Sexp]) -> Table {
    let (mut style, mut headers) = (Table::new(), Table::new());
    for form in attributes {
        let key = form.car().and_then(|it| it.as_symbol().or(it.as_str())).unwrap_or("eval");
        let Some(value) = form.cdr().and_then(|rest| attribute(names, key, &rest)) else {
            let advice = match key {
                "eval" => "code is not run; if it chooses the way to send, use [send.account.NAME] with from".into(),
                _ => format!("it is computed; give the style's {key} as text, or as {{ function = \"NAME\" }} of init.lua"),
            };
            names.drop_part(format!("the attribute {key}"), advice);
            continue;
        };
        let from = value.as_str().filter(|_| key.eq_ignore_ascii_case("from"));
        match from.map(Mailbox::parse_author) {
            Some(Mailbox { name, address }) => {
                style.extend((!name.is_empty()).then(|| ("name".into(), name.into())));
                style.insert("address".into(), address.into())
            }
            None if key == "signature-file" && value.as_str() == Some("") => {
                style.insert("signature".into(), value)
            }
            None if ATTRIBUTES.contains(&key) => style.insert(key.into(), value),
            None => headers.insert(key.into(), value),
        };
    }
    style.extend((!headers.is_empty()).then(|| ("headers".into(), headers.into())));
    style
}

/// The settings for what a posting style applies to.
pub(super) fn condition(names: &Names, form: &Sexp) -> Option<Table> {
    let (key, value) = match (form.as_call(), form.as_symbol()) {
        (Some(("header", [header, regexp])), _) => {
            let answered = (header.as_str()?.to_lowercase(), values::regexp(names, regexp)?);
            ("answering", Table::from_iter([answered]).into())
        }
        (Some(("message-news-p", [])), _)
        | (_, Some("message-news-p" | "message-this-is-news")) => ("news", true.into()),
        (Some(("message-mail-p", [])), _)
        | (_, Some("message-mail-p" | "message-this-is-mail")) => ("news", false.into()),
        _ if form.is_symbol("t") || matches!(form.as_str()?, "" | ".*") => {
            return Some(Table::new());
        }
        _ => ("groups", values::group_patterns(names, form)?),
    };
    Some(Table::from_iter([(key.into(), value)]))
}

impl Plan {
    pub(super) fn take_posting_styles(&self) {
        let place = self.variables.place("gnus-posting-styles");
        for (entry, number) in self.variables.list("gnus-posting-styles").iter().zip(1..) {
            let what = format!("style {number} of gnus-posting-styles");
            let Some((applies, attributes)) = entry.as_list().and_then(<[Sexp]>::split_first)
            else {
                continue;
            };
            // Gnus still takes the old form `(header NAME REGEXP ATTRIBUTE...)`.
            let (applies, attributes) = match attributes {
                [name, regexp, rest @ ..] if applies.is_symbol("header") => {
                    (&Sexp::list([applies, name, regexp].map(Sexp::clone)), rest)
                }
                _ => (applies, attributes),
            };
            let Some(conditions) = condition(&self.names, applies) else {
                let advice = match applies.as_str() {
                    Some(_) => {
                        "its regexp takes no group of a server that came over; add the server, and import again"
                    }
                    None => {
                        "its condition is code; write it under [[posting-style]], whose function can be one of init.lua"
                    }
                };
                self.leave(Leftover { what, place: place.clone(), advice: advice.into() });
                continue;
            };
            let attributes = Vec::from_iter(attributes.iter().map(|it| self.with_value(it)));
            let mut table = style(&self.names, &attributes);
            self.take_way_to_send(&mut table, &what, &place);
            self.leave_dropped(&what, &place);
            if !table.is_empty() {
                table.extend(conditions);
                self.set(&["posting-style"], table.into(), what, place.clone());
            }
        }
    }

    /// Gnus takes a variable or a form for an attribute's value.
    fn with_value(&self, attribute: &Sexp) -> Sexp {
        let Some([key, form]) = attribute.as_list() else { return attribute.clone() };
        Sexp::list([key.clone(), self.variables.data(form).unwrap_or_else(|| form.clone())])
    }

    /// Gnus' header holds `smtp HOST PORT USER`, and topi's the name of an account with those.
    pub(super) fn take_way_to_send(&self, style: &mut Table, what: &str, place: &str) {
        let headers = style.get_mut("headers").and_then(Value::as_table_mut).into_iter().flatten();
        for (_, value) in headers.filter(|(name, _)| name.eq_ignore_ascii_case(SMTP_METHOD)) {
            let written = value.as_str().unwrap_or_default().to_owned();
            let (name, table) = match Vec::from_iter(written.split_whitespace())[..] {
                ["smtp", host, ref rest @ ..] => {
                    let port =
                        rest.first().and_then(|it| values::port(&self.names, &Sexp::string(*it)));
                    let mut table = Table::from_iter([("host".into(), host.into())]);
                    table.insert("port".into(), port.unwrap_or(25.into()));
                    table.extend(rest.get(1).map(|&user| ("user".into(), user.into())));
                    (rest.get(1).map_or(host.into(), |user| format!("{user} at {host}")), table)
                }
                ["sendmail"] => {
                    let program = self.variables.text("sendmail-program").unwrap_or("sendmail");
                    let command = ("command".into(), vec![program].into());
                    ("sendmail".to_owned(), Table::from_iter([command]))
                }
                _ => continue,
            };
            self.set(&["send", "account", &name], table.into(), what.into(), place.into());
            *value = name.into();
        }
    }
}
