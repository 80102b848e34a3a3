//! The user's own copies of what was sent.

use std::sync::Arc;

use serde_json::Value;
use topi_backends::Stored;
use topi_compose::Finished;
use topi_mirror::{Error, Mirror, Result, Task};
use topi_model::{GroupName, Mark, MarkSet};
use topi_query::names_group;

use crate::config::compose::{ArchiveRule, ComposeConfig};
use crate::services::layout::LayoutStore;
use crate::services::message_hooks::MessageHooks;
use crate::services::own_servers::OwnServers;
use crate::services::scripts::Scripts;
use crate::services::split_history::SplitHistory;
use crate::services::styles::{StyleContext, Styles};

/// Takes the copies that their own groups could not.
const UNFILED: &str = "unfiled";

#[derive(Debug, thiserror::Error)]
pub(crate) enum SentCopyError {
    #[error("the archive group \"{group}\" has a bad date format: {source}")]
    BadDateFormat { group: String, source: jiff::Error },
}

impl From<SentCopyError> for Error {
    fn from(error: SentCopyError) -> Self {
        Self::usage(error)
    }
}

fn dated(name: &str) -> Result<String> {
    jiff::fmt::strtime::format(name, &jiff::ZonedDateTime::now())
        .map_err(|source| SentCopyError::BadDateFormat { group: name.into(), source }.into())
}

/// Chooses the groups for the copy of a sent message, and files it.
pub struct SentCopies {
    pub(crate) settings: Arc<ComposeConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) message_hooks: Arc<MessageHooks>,
    pub(crate) own_servers: Arc<OwnServers>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) split_history: Arc<SplitHistory>,
    pub(crate) styles: Arc<Styles>,
}

impl SentCopies {
    /// `None` if the rule does not apply to this message.
    fn by_archive_rule(
        &self,
        rule: &ArchiveRule,
        context: &StyleContext,
        task: &Task,
    ) -> Result<Option<Vec<String>>> {
        let is_here = |group| rule.groups.iter().any(|pattern| names_group(pattern, group));
        if !(rule.groups.is_empty() || context.group.is_some_and(is_here))
            || rule.news == Some(!context.is_news)
        {
            return Ok(None);
        }
        let Some(function) = &rule.function else {
            return Ok(Some(rule.to.iter().flat_map(|names| names.all()).cloned().collect()));
        };
        Ok(
            match self.scripts.call_function(
                function,
                &[self.styles.context_value(context)],
                task,
            )? {
                Value::String(name) => Some(vec![name]),
                Value::Array(names) => {
                    Some(names.iter().filter_map(Value::as_str).map(String::from).collect())
                }
                _ => None,
            },
        )
    }

    /// What the Gcc header of a new message lists.
    pub(crate) fn archive_groups(
        &self,
        context: &StyleContext,
        task: &Task,
    ) -> Result<Vec<String>> {
        if let Some(group) = context.group {
            let parameters = self.layout.parameters(group);
            match (parameters.flag("gcc-self"), &parameters.texts("gcc-self")[..]) {
                (Some(true), _) if self.gcc_group(&group.to_string()).is_ok() => {
                    return Ok(vec![group.to_string()]);
                }
                (Some(false), _) | (_, ["none"]) => return Ok(Vec::new()),
                (_, []) => {}
                (_, names) => return Ok(names.iter().map(|&name| name.into()).collect()),
            }
        }
        for rule in &self.settings.archive_rule {
            if let Some(names) = self.by_archive_rule(rule, context, task)? {
                return names.iter().map(|name| dated(name)).collect();
            }
        }
        self.settings.archive_group.all().iter().map(|name| dated(name)).collect()
    }

    /// The group that a name in Gcc stands for, if a copy could be put there.
    pub(crate) fn gcc_group(&self, name: &str) -> Result<GroupName> {
        let own = self.own_servers.name("archive");
        let usual = self.settings.archive_server.as_ref().unwrap_or(&own);
        let group = GroupName::parse(name).unwrap_or_else(|| GroupName::new(usual, name));
        if group.server != own && self.mirror.servers.named(&group.server)?.held_marks().is_none() {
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
        if group.server == self.own_servers.name("archive") {
            topi_store::create_private_folder(&self.own_servers.archive_folder())?;
            self.own_servers.open_archive(&self.mirror);
        }
        let delivered = self.mirror.filer().deliver(group, copy, task)?;
        if !delivered.is_remote() {
            task.tolerate(group, self.mirror.refresh(&[delivered], task))?;
        }
        Ok(())
    }

    /// Gives the group that has the copy, which is on this machine if `group` would not take it.
    pub(crate) fn file_copy(
        &self,
        mut message: Finished,
        group: &GroupName,
        task: &Task,
    ) -> Result<GroupName> {
        message.remove(&["Gcc", topi_compose::SMTP_METHOD]);
        task.tolerate(
            group,
            self.message_hooks.run_finished_hook("before-gcc", &mut message, Some(group), task),
        )?;
        let marks = self.settings.gcc_mark_as_read.then_some(Mark::Read).into_iter().collect();
        let copy = [(
            Stored { bytes: message.to_bytes(), arrival: jiff::Timestamp::now().as_second() },
            marks,
        )];
        if let Err(error) = self.deliver_copy(group, &copy, task) {
            let unfiled = GroupName::new(self.own_servers.name("archive"), UNFILED);
            self.deliver_copy(&unfiled, &copy, &Task::default())?;
            task.tell(
                group,
                format!("the message was sent, but its copy is in {unfiled}: {error}"),
            );
            return Ok(unfiled);
        }
        task.tolerate(
            group,
            self.split_history
                .remember_accepted(group, &Vec::from_iter(message.head().message_id())),
        )?;
        Ok(group.clone())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_bare_name_in_gcc_is_a_group_of_the_archive() {
        let fixture = Fixture::new("");
        let Fixture { config, mirror, .. } = &fixture;
        let scripts = fixture.scripts();
        let own_servers = fixture.own_servers();
        let styles = service!(Styles {
            settings: config.posting_style.clone(),
            identity: config.identity.clone(),
            config_folder: config.folder.clone(),
            layout: fixture.layout(),
            scripts,
        });
        let split_history = fixture.split_history();
        let copies = service!(SentCopies {
            settings: config.compose.clone(),
            mirror,
            layout: fixture.layout(),
            message_hooks: service!(MessageHooks { scripts }),
            own_servers,
            scripts,
            split_history,
            styles,
        });
        assert_eq!(copies.gcc_group("sent").unwrap(), GroupName::new("archive", "sent"));
        let named = GroupName::new("mail", "Sent");
        assert_eq!(copies.gcc_group(&named.to_string()).unwrap(), named);
    }
}
