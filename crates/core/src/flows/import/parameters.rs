//! The parameters of groups and topics.

use toml::{Table, Value};
use topi_lisp::Sexp;

use super::Leftover;
use super::advice;
use super::article::treatment;
use super::error::SkipReason;
use super::group_patterns::{Replacements, replaced};
use super::newsrc::GnusTopic;
use super::plan::Plan;
use super::styles::style;
use super::values::{self, Convert, Names};
use super::variables::summary_value;
use crate::config::parameters::Parameter;
use crate::services::layout::{Notes, Topic};

/// What Gnus keeps there for itself.
const BOOKKEEPING: [&str; 7] =
    ["gnus-dummy", "uidvalidity", "modseq", "active", "permanent-flags", "quit-config", "unexist"];
/// If one of these is lost, mail could be deleted that Gnus would have kept.
const EXPIRY: [&str; 4] = ["expiry-wait", "expiry-target", "expire-age", "expire-group"];

fn conversion(name: &str) -> Convert {
    match name {
        "score-file" | "adapt-file" => values::score_file,
        "expiry-target" | "expire-group" => values::expiry_target,
        "spam-process-destination" | "ham-process-destination" => values::groups,
        "subscribe" => values::group_patterns,
        "list-identifier" => values::regexps,
        "posting-style" => |names, form| Some(style(names, form.as_list()?).into()),
        "display" => |names, form| {
            form.as_vector()
                .map_or(values::plain(names, form), |it| all_of(it, " ").map(Value::from))
        },
        "gcc-self" => |names, form| values::group(names, form).or(values::plain(names, form)),
        "banner" => |names, form| values::regexp(names, form).or(values::plain(names, form)),
        "sieve" | "agent-predicate" => values::printed,
        "agent-score" => agent_score,
        "split-spec" => |names, form| {
            if form.is_nil() { Some(false.into()) } else { values::printed(names, form) }
        },
        "spam-contents" => {
            |_, form| Some(form.car().unwrap_or(form).as_symbol()?.rsplit('-').next()?.into())
        }
        _ => values::plain,
    }
}

pub(super) fn agent_score(names: &Names, form: &Sexp) -> Option<Value> {
    match form.as_list() {
        Some(files @ [first, ..]) if first.as_str().is_some() => files
            .iter()
            .map(|file| values::score_file(names, file))
            .collect::<Option<Vec<_>>>()
            .map(Value::Array),
        _ => values::printed(names, form),
    }
}

/// A `display` predicate as a query.
fn predicate(form: &Sexp) -> Option<String> {
    Some(match (form.as_call(), form.as_symbol()) {
        (Some(("not", [inner])), _) => format!("(not {})", predicate(inner)?),
        (Some(("and", parts)), _) => format!("({})", all_of(parts, " ")?),
        (Some(("or", parts)), _) => format!("({})", all_of(parts, " or ")?),
        (_, Some(mark @ ("unread" | "read" | "tick" | "dormant"))) => format!("mark:{mark}"),
        (_, Some("expire")) => "mark:expirable".into(),
        (_, Some("reply")) => "mark:replied".into(),
        (_, Some("forward")) => "mark:forwarded".into(),
        (_, Some("save")) => "mark:saved".into(),
        (_, Some("cache")) => "mark:persistent".into(),
        _ => return None,
    })
}

fn all_of(parts: &[Sexp], between: &str) -> Option<String> {
    Some(parts.iter().map(predicate).collect::<Option<Vec<_>>>()?.join(between))
}

/// Emacs' `(HIGH LOW ...)`.
fn seconds(form: &Sexp) -> Option<i64> {
    let [high, low, ..] = form.as_list()? else { return None };
    high.as_integer()?.checked_mul(1 << 16)?.checked_add(low.as_integer()?)
}

impl Plan {
    /// `owner` and `place` are for the report.
    pub(super) fn notes(
        &self,
        parameters: &[Sexp],
        owner: &str,
        place: &str,
        is_topic: bool,
    ) -> Notes {
        let (mut notes, mut summary, mut treat) = (Notes::default(), Table::new(), Table::new());
        let mut is_expiry_unsure = false;
        // Of two with one name, Gnus takes the first.
        for parameter in parameters.iter().rev() {
            // A bare name, such as `auto-expire`, is true.
            let name = parameter.car().unwrap_or(parameter).as_symbol().unwrap_or_default();
            let form = parameter.cdr().unwrap_or(Sexp::symbol("t"));
            // `(VARIABLE VALUE)` sets a variable while the group is read.
            let local = form.car().map(Sexp::unquoted).filter(|_| !form.has_comma());
            let what = format!("the parameter {name} of {owner}");
            if name == "timestamp" {
                notes.entered = seconds(&form);
            } else if let Some((key, value)) =
                local.and_then(|it| summary_value(&self.names, name, it))
            {
                if key == "sort" && self.sorts_replies_as_threads() {
                    summary.entry("subthread-sort").or_insert("as-threads".into());
                }
                summary.insert(key.into(), value);
            } else if let Some((key, value)) = local.and_then(|it| treatment(&self.names, name, it))
            {
                treat.insert(key, value);
            } else if name == "gnus-use-scoring" && !form.has_comma() {
                notes
                    .parameters
                    .insert("use-scoring".into(), (!local.unwrap_or(&form).is_nil()).into());
            } else if Parameter::named(name).is_err()
                && !name.starts_with("nnmail-expiry")
                && let Some(advice) = advice::for_name(name)
            {
                self.advise(what, place.into(), advice);
            } else if !BOOKKEEPING.contains(&name)
                && !name.starts_with("nnselect-")
                && name != "nnir-specs"
            {
                match self.parameter(name, &form, is_topic) {
                    Ok(mut value) => {
                        if let Some(style) = value.as_table_mut() {
                            self.take_way_to_send(style, &what, place);
                        }
                        notes.parameters.insert(name.into(), value);
                    }
                    // That is the same as having none, unless it hides a wait or target of a topic.
                    Err(_)
                        if form.is_nil() && (name == "expire-group" || !EXPIRY.contains(&name)) => {
                    }
                    Err(reason) => {
                        let mut advice = reason.to_string();
                        if EXPIRY.contains(&name) || name.starts_with("nnmail-expiry") {
                            is_expiry_unsure = true;
                            advice.push_str("; until then nothing expires there");
                        }
                        self.leave(Leftover { what, place: place.into(), advice });
                    }
                }
            }
        }
        self.leave_dropped(owner, place);
        notes.parameters.extend((!treat.is_empty()).then(|| ("treat".into(), treat.into())));
        // A group's own wait would come before the "never" that turns expiry off.
        let has_wait = ["expiry-wait", "expire-age"].iter().any(|name| {
            notes.parameters.get(*name).is_some_and(|wait| wait.as_str() != Some("never"))
        });
        if has_wait && self.variables.unfollowed.is_some() {
            is_expiry_unsure = true;
            self.leave(Leftover {
                what: format!("the expiry wait of {owner}"),
                place: place.into(),
                advice: "it is \"never\" while expiry is off; set expiry-wait there again".into(),
            });
        }
        if is_expiry_unsure {
            notes.parameters.remove("expire-age");
            notes.parameters.insert("expiry-wait".into(), "never".into());
        }
        let summary =
            Some(Value::Table(summary)).filter(|it| it.as_table().is_some_and(|it| !it.is_empty()));
        let is_sound =
            |value: &Value| Parameter::named("summary").and_then(|it| it.check(value)).is_ok();
        match summary {
            Some(summary) if is_sound(&summary) => {
                drop(notes.parameters.insert("summary".into(), summary))
            }
            Some(_) => self.leave_saved(
                format!("the summary variables of {owner}"),
                "set its summary parameter by hand",
            ),
            None => {}
        }
        notes
    }

    fn parameter(&self, name: &str, form: &Sexp, is_topic: bool) -> Result<Value, SkipReason> {
        let parameter =
            Parameter::named_for(name, is_topic).map_err(|_| SkipReason::UnknownParameter)?;
        if form.has_comma() && name != "posting-style" {
            return Err(SkipReason::ComputedParameter);
        }
        // Both `(NAME . VALUE)` and `(NAME VALUE)` are met with.
        let only_item = form.as_list().filter(|items| items.len() == 1).map(|items| &items[0]);
        let values = [Some(form), only_item]
            .into_iter()
            .flatten()
            .filter_map(|it| conversion(name)(&self.names, it));
        let fitting = values.into_iter().find(|value| parameter.check(value).is_ok());
        fitting.ok_or_else(|| SkipReason::ParameterValue { takes: parameter.takes() })
    }

    pub(super) fn topic(&self, topic: &GnusTopic) -> Topic {
        let owner = format!("the topic {}", topic.name);
        Topic {
            is_folded: topic.is_folded,
            parameters: self.notes(&topic.parameters, &owner, &self.startup_name, true).parameters,
            groups: topic.groups.iter().filter_map(|name| self.names.servers.group(name)).collect(),
            ..Topic::new(&topic.name, topic.depth)
        }
    }

    /// `gnus-parameters`, and the variables that stand for one parameter.
    pub(super) fn take_parameter_rules(&self) {
        for (variable, name) in [
            ("gnus-auto-expirable-newsgroups", "auto-expire"),
            ("gnus-total-expirable-newsgroups", "total-expire"),
            ("gnus-permanently-visible-groups", "visible"),
        ] {
            if let Some(regexp) = self.variables.get(variable).filter(|it| !it.is_nil()) {
                self.take_parameter_rule(variable, regexp, &[Sexp::symbol(name)]);
            }
        }
        for (variable, name) in [
            ("gnus-spam-newsgroup-contents", "spam-contents"),
            ("gnus-spam-process-destinations", "spam-process-destination"),
            ("gnus-ham-process-destinations", "ham-process-destination"),
        ] {
            // Gnus takes the first row that fits, and topi the last rule.
            for row in self.variables.list(variable).iter().rev() {
                if let Some([regexp, value]) = row.as_list() {
                    let parameter = Sexp::list([Sexp::symbol(name), value.clone()]);
                    self.take_parameter_rule(variable, regexp, &[parameter]);
                }
            }
        }
        for rule in self.variables.list("gnus-parameters") {
            if let Some((regexp, parameters)) = rule.as_list().and_then(<[Sexp]>::split_first) {
                self.take_parameter_rule("gnus-parameters", regexp, parameters);
            }
        }
    }

    /// A `\1` that captures some of a server's prefix stands for another text on each server.
    /// `None` if the rule has no such back-reference.
    fn take_rule_for_each_server(
        &self,
        regexp: &Sexp,
        parameters: &[Sexp],
        what: &str,
        place: &str,
    ) -> Option<()> {
        let filled =
            |by: &Replacements| Vec::from_iter(parameters.iter().map(|it| replaced(it, by)));
        if filled(&Replacements::default()) == parameters {
            return None;
        }
        let servers = self.names.captures_by_server(regexp.as_str()?)?;
        if servers.iter().all(|(_, by)| by.as_ref().is_some_and(|by| filled(by) == parameters)) {
            return None;
        }
        for (groups, by) in servers {
            if by.is_none() {
                let advice = "its \\1 to \\9 leave out the server's part of a name; check the rule under [[parameters]]";
                self.leave(Leftover {
                    what: format!("what is captured by {what}"),
                    place: place.into(),
                    advice: advice.into(),
                });
            }
            let parameters = by.as_ref().map_or_else(|| parameters.to_vec(), filled);
            let mut table = self.notes(&parameters, what, place, false).parameters;
            if !table.is_empty() {
                table.insert("groups".into(), groups.into());
                self.set(&["parameters"], table.into(), what.into(), place.into());
            }
        }
        Some(())
    }

    fn take_parameter_rule(&self, variable: &str, regexp: &Sexp, parameters: &[Sexp]) {
        let (what, place) =
            (format!("{variable} for {}", regexp.excerpt()), self.variables.place(variable));
        if self.take_rule_for_each_server(regexp, parameters, &what, &place).is_some() {
            return;
        }
        let mut table = self.notes(parameters, &what, &place, false).parameters;
        let groups = values::group_patterns(&self.names, regexp);
        self.leave_dropped(&what, &place);
        match groups {
            Some(_) if table.is_empty() => {}
            Some(groups) => {
                table.insert("groups".into(), groups);
                self.set(&["parameters"], table.into(), what, place);
            }
            None => self.leave(Leftover {
                what,
                place,
                advice: "it takes no group of a server that came over; add the server and import again, or write it under [[parameters]]".into(),
            }),
        }
    }
}
