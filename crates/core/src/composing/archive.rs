//! The user's own copies of what was sent.

use std::path::PathBuf;

use topi_backends::ServerConfig;
use topi_compose::Finished;
use topi_model::{GroupName, Mark, MarkSet};
use topi_query::names_group;

use super::styles::Occasion;
use crate::config::compose::ArchiveRule;
use crate::scripting::Value;
use crate::{Client, Error, Result, Stored, Task};

/// Takes the copies that their own groups could not.
const UNFILED: &str = "unfiled";

fn dated(name: &str) -> Result<String> {
    jiff::fmt::strtime::format(name, &jiff::ZonedDateTime::now()).map_err(|error| {
        Error::Usage(format!("the archive group \"{name}\" has a bad date format: {error}"))
    })
}

impl Client {
    pub(super) fn own_archive_folder(&self) -> PathBuf {
        self.paths().data.join("archive")
    }

    pub(super) fn open_own_archive(&self) {
        let name = self.own_server_name("archive");
        self.add_server(ServerConfig::maildir(&name, self.own_archive_folder()), false);
    }

    /// `None` if the rule is not for this occasion.
    fn by_archive_rule(
        &self,
        rule: &ArchiveRule,
        occasion: &Occasion,
        task: &Task,
    ) -> Result<Option<Vec<String>>> {
        let is_here = |group| rule.groups.iter().any(|pattern| names_group(pattern, group));
        if !(rule.groups.is_empty() || occasion.group.is_some_and(is_here))
            || rule.news == Some(!occasion.is_news)
        {
            return Ok(None);
        }
        let Some(function) = &rule.function else {
            return Ok(Some(rule.to.iter().flat_map(|names| names.all()).cloned().collect()));
        };
        Ok(match self.call_function(function, &[self.occasion_value(occasion)], task)? {
            Value::String(name) => Some(vec![name]),
            Value::Array(names) => {
                Some(names.iter().filter_map(Value::as_str).map(String::from).collect())
            }
            _ => None,
        })
    }

    /// What the Gcc header of a new message lists.
    pub(super) fn archive_groups(&self, occasion: &Occasion, task: &Task) -> Result<Vec<String>> {
        if let Some(group) = occasion.group {
            let parameters = self.parameters(group);
            match (parameters.flag("gcc-self"), &parameters.texts("gcc-self")[..]) {
                (Some(true), _) if self.gcc_group(&group.to_string()).is_ok() => {
                    return Ok(vec![group.to_string()]);
                }
                (Some(false), _) | (_, ["none"]) => return Ok(Vec::new()),
                (_, []) => {}
                (_, names) => return Ok(names.iter().map(|&name| name.into()).collect()),
            }
        }
        for rule in &self.config.compose.archive_rule {
            if let Some(names) = self.by_archive_rule(rule, occasion, task)? {
                return names.iter().map(|name| dated(name)).collect();
            }
        }
        self.config.compose.archive_group.all().iter().map(|name| dated(name)).collect()
    }

    /// The group that a name in Gcc stands for, if a copy could be put there.
    pub(super) fn gcc_group(&self, name: &str) -> Result<GroupName> {
        let own = self.own_server_name("archive");
        let usual = self.config.compose.archive_server.as_ref().unwrap_or(&own);
        let group = GroupName::parse(name).unwrap_or_else(|| GroupName::new(usual, name));
        if group.server != own && self.named_server(&group.server)?.held_marks().is_none() {
            return Err(Error::ReadOnly(group));
        }
        Ok(group)
    }

    fn deliver_copy(
        &self,
        group: &GroupName,
        copy: &[(Stored, MarkSet)],
        task: &Task,
    ) -> Result<()> {
        if group.server == self.own_server_name("archive") {
            topi_store::create_private_folder(&self.own_archive_folder())?;
            self.open_own_archive();
        }
        let delivered = self.deliver(group, copy, task)?;
        if !delivered.is_remote() {
            task.tolerate(group, self.refresh(&[delivered], task))?;
        }
        Ok(())
    }

    /// Gives where it was put, which is on this machine if `group` would not take it.
    pub(super) fn file_copy(
        &self,
        mut message: Finished,
        group: &GroupName,
        task: &Task,
    ) -> Result<GroupName> {
        message.remove(&["Gcc", topi_compose::SMTP_METHOD]);
        task.tolerate(
            group,
            self.run_finished_hook("before-gcc", &mut message, Some(group), task),
        )?;
        let marks =
            self.config.compose.gcc_mark_as_read.then_some(Mark::Read).into_iter().collect();
        let copy = [(Stored { bytes: message.to_bytes(), arrival: super::now() }, marks)];
        if let Err(error) = self.deliver_copy(group, &copy, task) {
            let unfiled = GroupName::new(self.own_server_name("archive"), UNFILED);
            self.deliver_copy(&unfiled, &copy, &Task::default())?;
            task.tell(
                group,
                format!("the message was sent, but its copy is in {unfiled}: {error}"),
            );
            return Ok(unfiled);
        }
        task.tolerate(
            group,
            self.remember_accepted(group, &Vec::from_iter(message.head().message_id())),
        )?;
        Ok(group.clone())
    }
}
