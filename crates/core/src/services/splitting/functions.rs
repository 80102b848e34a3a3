//! The functions that a split can call: those that Gnus has, and Lua's.

use serde_json::{Value, json};
use topi_intake::split::{Answer, Argument, Call, Functions, Split, Target};
use topi_lisp::{Regexp, Sexp};
use topi_mime::Message;
use topi_mirror::{Error, ErrorKind, Result};
use topi_model::GroupName;

use super::error::SplitError;
use super::rules;
use super::splitter::Context;

/// Replies never follow a message into these groups.
const UNFOLLOWED: [&str; 3] = ["drafts", "queue", "delayed"];

pub(super) struct Calls<'a, 'c> {
    pub context: &'a mut Context<'c>,
    pub message: &'a Message,
}

impl Functions for Calls<'_, '_> {
    fn call(&mut self, call: &Call, argument: Argument) -> topi_intake::Result<Answer> {
        self.answer(call, argument).map_err(|error| match error {
            Error::Cancelled(cancelled) => cancelled.into(),
            other => {
                topi_intake::Error::SplitFunction { name: call.name.clone(), source: other.into() }
            }
        })
    }
}

fn in_groups(groups: impl IntoIterator<Item = String>) -> Answer {
    Answer::Targets(groups.into_iter().map(Target::Group).collect())
}

fn word(form: &Sexp) -> Option<String> {
    form.as_str().or(form.as_symbol()).map(String::from)
}

fn to_lua(form: &Sexp) -> Value {
    match &form.value {
        _ if form.is_nil() => Value::Bool(false),
        _ if form.is_symbol("t") => Value::Bool(true),
        topi_lisp::Value::Integer(number) => json!(number),
        topi_lisp::Value::Float(number) => json!(number),
        topi_lisp::Value::List(items) | topi_lisp::Value::Vector(items) => {
            items.iter().map(to_lua).collect()
        }
        _ => json!(word(form).unwrap_or_else(|| form.to_string())),
    }
}

impl Calls<'_, '_> {
    fn answer(&mut self, call: &Call, argument: Argument) -> Result<Answer> {
        let Context { splitting, task, server, .. } = *self.context;
        Ok(match call.name.as_str() {
            "nnmail-split-fancy-with-parent" => in_groups(self.group_of_parent()?),
            "gnus-registry-split-fancy-with-parent" => {
                in_groups(splitting.registry.split(self.message, server)?)
            }
            "spam-split" => {
                let arguments = Vec::from_iter(call.arguments.iter().filter_map(word));
                in_groups(splitting.spam.split(self.message, &arguments, task)?)
            }
            "spam-stat-split-fancy" => {
                let arguments = ["mail.spam", "spam-use-stat"].map(String::from);
                in_groups(splitting.spam.split(self.message, &arguments, task)?)
            }
            "gnus-group-split" | "gnus-group-split-fancy" => {
                let key = format!("{} {}", call.name, Sexp::list(call.arguments.clone()));
                self.cached_split(key, |context| by_parameters(context, call))?
            }
            _ => self.ask_lua(call, argument)?,
        })
    }

    /// Regexps are costly to make, so a split is made once for all messages.
    fn cached_split(
        &mut self,
        key: String,
        build: impl FnOnce(&Context) -> Result<Split>,
    ) -> Result<Answer> {
        if !self.context.built.contains_key(&key) {
            let split = build(self.context)?;
            self.context.built.insert(key.clone(), split);
        }
        Ok(Answer::Split(self.context.built[&key].clone()))
    }

    /// Where the nearest ancestor that is remembered went.
    fn group_of_parent(&self) -> Result<Option<String>> {
        let Context { splitting, server, recent, .. } = &*self.context;
        let is_followed = |group: &String| {
            let is_ignored = splitting.settings.parent_ignore.iter().any(|it| it.0.is_match(group));
            !is_ignored && !UNFOLLOWED.contains(&group.as_str())
        };
        for ancestor in self.message.head().references().iter().rev() {
            let mut earlier = splitting.state.placements_of(ancestor)?.into_iter();
            let remembered =
                || Some(earlier.find(|it| it.server == *server && !it.groups.is_empty())?.groups);
            let groups = recent.get(ancestor).cloned().or_else(remembered);
            if let Some(group) = groups.into_iter().flatten().find(is_followed) {
                return Ok(Some(group));
            }
        }
        Ok(None)
    }

    fn ask_lua(&mut self, call: &Call, argument: Argument) -> Result<Answer> {
        let Context { splitting, task, .. } = *self.context;
        let mut arguments = vec![splitting.scripts.message_value(self.message)];
        arguments.extend(call.arguments.iter().map(to_lua));
        match argument {
            Argument::None => {}
            Argument::Group(group) => arguments.push(json!(group)),
            Argument::Targets(targets) => {
                arguments.push(targets.iter().map(target_to_lua).collect())
            }
        }
        let name = call.name.replace('-', "_");
        match splitting.scripts.call_function(&name, &arguments, task) {
            Err(error) if error.kind() == ErrorKind::NotFound => {
                let place = match call.at.line {
                    0 => "splitting".into(),
                    _ => format!("{}, {}", self.context.origin, call.at),
                };
                let problem = format!("{} is not run: init.lua has no function {name}", call.name);
                task.note(place, problem);
                Ok(Answer::Unknown)
            }
            Err(error) => Err(error),
            Ok(Value::Null | Value::Bool(false)) => Ok(in_groups(None)),
            Ok(_) if let Argument::Group(group) = argument => Ok(in_groups([group.into()])),
            Ok(Value::String(text)) if text.starts_with('(') => self
                .cached_split(text.clone(), |_| {
                    rules::fancy(splitting, &text, "the split that it gave", task)
                }),
            Ok(Value::Array(values)) => {
                values.iter().map(target_of).collect::<Result<_>>().map(Answer::Targets)
            }
            Ok(value) => Ok(Answer::Targets(vec![target_of(&value)?])),
        }
    }
}

fn target_to_lua(target: &Target) -> Value {
    match target {
        Target::Group(name) => json!(name),
        Target::Junk => json!({ "junk": true }),
    }
}

fn target_of(value: &Value) -> Result<Target> {
    match value {
        Value::String(name) => Ok(Target::Group(name.clone())),
        _ if *value == target_to_lua(&Target::Junk) => Ok(Target::Junk),
        _ => Err(SplitError::BadAnswer(value.clone()).into()),
    }
}

/// `(: gnus-group-split-fancy GROUPS NO-CROSSPOST CATCH-ALL)`, or `(: gnus-group-split)`.
fn by_parameters(context: &Context, call: &Call) -> Result<Split> {
    let Context { splitting, task, server, .. } = *context;
    let config = &splitting.settings;
    if call.name == "gnus-group-split" {
        let catch_all =
            rules::group_or_fancy(splitting, &config.catch_all, "split.catch-all", task)?;
        return rules::by_parameters(
            splitting,
            server,
            |_| true,
            config.crosspost,
            catch_all,
            task,
        );
    }
    let argument = |index: usize| call.arguments.get(index).filter(|form| !form.is_nil());
    let pattern = argument(0).and_then(Sexp::as_str).map(Regexp::folding).transpose();
    let pattern = pattern.map_err(Error::failed)?;
    let is_named = |group: &GroupName, form: &Sexp| {
        let name = form.as_str().unwrap_or_default();
        name == group.name || name.split_once(':').is_some_and(|(_, bare)| bare == group.name)
    };
    let is_included = |group: &GroupName| match (&pattern, argument(0).and_then(Sexp::as_list)) {
        (Some(pattern), _) => pattern.is_match(&group.name) || pattern.is_match(&group.to_string()),
        (None, Some(names)) => names.iter().any(|form| is_named(group, form)),
        (None, None) => true,
    };
    let catch_all = argument(2).map_or("nil".into(), Sexp::to_string);
    let catch_all = rules::fancy(splitting, &catch_all, "its catch-all", task)?;
    rules::by_parameters(splitting, server, is_included, argument(1).is_none(), catch_all, task)
}
