//! Choosing groups for messages, so that a fault in the rules never loses one.

use std::collections::HashMap;
use std::path::Path;

use serde_json::{Value, json};
use topi_intake::split::{Options, Split, Step, Target, head_text};
use topi_lisp::Position;
use topi_mime::Message;
use topi_mirror::{Error, Result, Task};
use topi_model::GroupName;
use topi_model::text::safe_line;
use topi_store::intake::Placement;
use topi_system::Temporary;

use super::Splitting;
use super::functions::Calls;
use super::rules::{self, LoadedRules};

pub(crate) struct Choice {
    /// With none, the message is junk.
    pub groups: Vec<String>,
    pub trace: Vec<Step>,
}

/// Why a message goes to the fallback group.
#[derive(Debug, thiserror::Error)]
enum FallbackReason {
    #[error("no rule matches")]
    NoMatch,
    #[error("junk, but a rule that was not run might have saved it")]
    DoubtfulJunk,
    #[error(transparent)]
    RulesFailed(topi_intake::Error),
}

/// What the functions of a split can know besides the message.
pub(super) struct Context<'a> {
    pub splitting: &'a Splitting,
    pub task: &'a Task,
    pub server: &'a str,
    /// Where the rules are written.
    pub origin: String,
    /// The groups of messages split so far, which the state may not know yet.
    pub recent: HashMap<String, Vec<String>>,
    /// Splits that calls have given, by the text they were made from.
    pub built: HashMap<String, Split>,
}

pub(crate) struct Splitter<'a> {
    context: Context<'a>,
    /// Read when first needed.
    split: Option<Split>,
    options: Options,
    /// Whether each group that was tried can take mail.
    usable: HashMap<String, bool>,
}

/// Refuses names that no store could take. Each store refuses more, by its own rules.
fn is_valid_name(name: &str) -> bool {
    let is_escape = name.starts_with('/') || name.split('/').any(|part| part == "..");
    !name.trim().is_empty() && safe_line(name) == name && !is_escape
}

impl<'a> Splitter<'a> {
    /// A splitter that, if the rules cannot be read, notes why and uses the fallback group.
    pub fn lenient(splitting: &'a Splitting, server: &'a str, task: &'a Task) -> Self {
        let (origin, recent, built) = Default::default();
        Self {
            context: Context { splitting, task, server, origin, recent, built },
            split: None,
            options: splitting.settings.options(),
            usable: HashMap::new(),
        }
    }

    /// Fails if the rules cannot be read. `file` takes the place of the configured ones.
    pub fn strict(
        splitting: &'a Splitting,
        server: &'a str,
        file: Option<&Path>,
        task: &'a Task,
    ) -> Result<Self> {
        let mut splitter = Self::lenient(splitting, server, task);
        splitter.adopt(rules::load(splitting, server, file, task)?);
        Ok(splitter)
    }

    fn adopt(&mut self, LoadedRules { split, origin }: LoadedRules) {
        (self.split, self.context.origin) = (Some(split), origin);
    }

    pub fn origin(&self) -> &str {
        &self.context.origin
    }

    /// `notes` are headers that only the rules see.
    pub fn place(&mut self, message: &Message, notes: &[String], fallback: &str) -> Result<Choice> {
        let Context { splitting, task, server, .. } = self.context;
        if self.split.is_none() {
            let loaded = task.tolerate("splitting", rules::load(splitting, server, None, task))?;
            self.adopt(
                loaded.unwrap_or(LoadedRules { split: Split::nothing(), origin: String::new() }),
            );
        }
        let mut head: String = notes.iter().flat_map(|note| [note, "\n"]).collect();
        head += &head_text(message.raw(), splitting.settings.decode);
        if let Some(Value::String(edited)) =
            splitting.scripts.run_hook("before-split", || vec![json!(head)], task).pop()
        {
            head = head_text(edited.as_bytes(), false);
        }

        let mut calls = Calls { context: &mut self.context, message };
        let split = self.split.as_ref().ok_or(Error::Bug)?;
        let outcome = split.apply(&head, &self.options, &mut calls);
        let mut trace = outcome.trace;
        let groups = match outcome.targets {
            Err(topi_intake::Error::Cancelled(cancelled)) => return Err(cancelled.into()),
            Err(error) => {
                task.note("splitting", &error);
                Err(FallbackReason::RulesFailed(error))
            }
            Ok(targets) => self.groups_among(targets, outcome.is_doubtful, fallback),
        };
        let groups = groups.unwrap_or_else(|reason| {
            trace.push(Step {
                depth: 0,
                at: Position::default(),
                text: format!("{reason} → {fallback}"),
            });
            vec![fallback.into()]
        });
        if let Some(id) = message.head().message_id() {
            self.context.recent.insert(id, groups.clone());
        }
        Ok(Choice { groups, trace })
    }

    fn groups_among(
        &self,
        targets: Vec<Target>,
        is_doubtful: bool,
        fallback: &str,
    ) -> std::result::Result<Vec<String>, FallbackReason> {
        if targets.is_empty() {
            return Err(FallbackReason::NoMatch);
        }
        let mut groups = Vec::new();
        for target in targets {
            let Target::Group(name) = target else { continue };
            if is_valid_name(&name) {
                groups.push(name);
            } else {
                self.context.task.note("splitting", format!("no group can be called \"{name}\""));
                groups.push(fallback.into());
            }
        }
        if groups.is_empty() && is_doubtful {
            return Err(FallbackReason::DoubtfulJunk);
        }
        groups.sort();
        groups.dedup();
        Ok(groups)
    }

    /// Makes the groups that are lacking, and puts the fallback for any that cannot take mail.
    pub fn ensure_groups(
        &mut self,
        message_id: &str,
        groups: Vec<String>,
        fallback: &str,
    ) -> Result<Vec<String>> {
        let mut settled = Vec::new();
        for name in groups {
            let name = if self.is_usable(&name)? { name } else { fallback.into() };
            if !settled.contains(&name) {
                settled.push(name);
            }
        }
        if !settled.is_empty() {
            self.context.recent.insert(message_id.into(), settled.clone());
        }
        Ok(settled)
    }

    fn is_usable(&mut self, name: &str) -> Result<bool> {
        if let Some(&known) = self.usable.get(name) {
            return Ok(known);
        }
        let Context { splitting, task, server, .. } = self.context;
        let group = GroupName::new(server, name);
        let is_usable = match splitting.mirror.ensure_group(&group, task) {
            Err(error) if error.is_temporary() => return Err(error),
            made => task.tolerate(&group, made)?.is_some(),
        };
        self.usable.insert(name.into(), is_usable);
        Ok(is_usable)
    }
}

impl Splitting {
    pub(crate) fn announce_placements(&self, placements: &[Placement], task: &Task) {
        for Placement { message_id, subject, server, groups, .. } in placements {
            let table = || json!({ "message_id": message_id, "subject": subject, "server": server, "groups": groups });
            self.scripts.run_hook("after-split", || vec![table()], task);
        }
    }
}
