//! The user's own copies of what was sent.

use std::sync::Arc;

use serde_json::Value;
use topi_backends::Stored;
use topi_compose::Finished;
use topi_mirror::{Error, Group, Mirror, Reach, Result, Selection, Task};
use topi_model::{ArticleId, GroupName, Mark, MarkSet};
use topi_query::{FolderRole, names_group};
use topi_store::Filing;
use topi_system::Temporary;

use crate::config::compose::{ArchiveRule, ComposeConfig};
use crate::services::identities::{Account, Identities};
use crate::services::layout::LayoutStore;
use crate::services::message_hooks::MessageHooks;
use crate::services::own_servers::OwnServers;
use crate::services::scripts::Scripts;
use crate::services::split_history::SplitHistory;
use crate::services::styles::{StyleContext, Styles};

/// Takes the copies that their own groups could not.
const UNFILED: &str = "unfiled";
/// For news, and for mail of no account that has a Sent folder.
const MONTHLY: &str = "sent.%Y-%m";
/// A message that has just been added to a folder is among so many of its newest.
const RECENT: u64 = 50;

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

/// The article with this Message-ID, if it is one of the group's newest.
pub(crate) fn find_recent(
    mirror: &Mirror,
    group: &Group,
    message_id: &str,
    task: &Task,
) -> Result<Option<ArticleId>> {
    let recent =
        mirror.overviews(&group.select(Selection::Newest(RECENT).of(&group.marks)), task)?;
    Ok(recent.iter().rfind(|(_, it)| it.message_id() == message_id).map(|(id, _)| *id))
}

/// Chooses the groups for the copy of a sent message, and files it.
pub struct SentCopies {
    pub(crate) settings: Arc<ComposeConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) identities: Arc<Identities>,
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

    /// The Sent folder of the first of these accounts that has one. A store that only borrows an
    /// address does not stand in for the account that owns it.
    fn sent_folder(
        &self,
        accounts: &[Account],
        context: &StyleContext,
        task: &Task,
    ) -> Result<Option<GroupName>> {
        for account in accounts {
            let folder = account.folder(FolderRole::Sent, context.group, &self.mirror, task)?;
            if folder.is_some() || account.is_separate() {
                return Ok(folder);
            }
        }
        Ok(None)
    }

    /// The copies where no parameter or rule decides.
    fn usual_groups(
        &self,
        sender: &str,
        context: &StyleContext,
        task: &Task,
    ) -> Result<Vec<String>> {
        let mut accounts = self.identities.accounts_with(sender, context.server);
        if accounts.is_empty() {
            accounts.extend(context.server.and_then(|it| self.identities.account_of(it)));
        }
        let sent = if context.is_news { None } else { self.sent_folder(&accounts, context, task)? };
        let is_named =
            |it: &GroupName| self.mirror.named_folder(FolderRole::Sent, &it.server).is_some();
        let monthly = [MONTHLY.to_owned()];
        let names = match (&self.settings.archive_group, &sent) {
            (Some(names), _) if names.all().is_empty() => return Ok(Vec::new()),
            (_, Some(sent)) if is_named(sent) => return Ok(vec![sent.to_string()]),
            (Some(names), _) => names.all(),
            (None, Some(sent)) if self.settings.archive_server.is_none() => {
                return Ok(vec![sent.to_string()]);
            }
            (None, _) => &monthly,
        };
        let own = accounts.first().filter(|it| it.is_separate());
        let mut groups = Vec::new();
        for name in names {
            let mut name = dated(name)?;
            let server = GroupName::parse(&name)
                .map(|it| it.server)
                .or(self.settings.archive_server.clone());
            let holder = server.and_then(|it| self.identities.account_of(&it));
            // A setting for all mail does not take one account's mail into another.
            if let (Some(own), Some(holder)) = (own, holder)
                && holder.is_separate()
                && holder.server != own.server
                && !context.is_news
            {
                let here =
                    || Ok(format!("{}:{}", self.own_servers.name("archive"), dated(MONTHLY)?));
                name = sent.as_ref().map_or_else(here, |it| Ok::<_, Error>(it.to_string()))?;
            }
            if !groups.contains(&name) {
                groups.push(name);
            }
        }
        Ok(groups)
    }

    /// What the Gcc header of a new message from `sender` lists.
    pub(crate) fn archive_groups(
        &self,
        sender: &str,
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
        self.usual_groups(sender, context, task)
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

    /// Whether this is the Sent folder of an account, or the name that it would be made under.
    pub(crate) fn is_sent_folder(&self, group: &GroupName) -> Result<bool> {
        Ok(self.identities.account_of(&group.server).is_some()
            && self.mirror.role_folder_name(FolderRole::Sent, group, &self.mirror.groups()?)
                == *group)
    }

    fn deliver_copy(
        &self,
        group: &GroupName,
        copy: &[(Stored, MarkSet)],
        task: &Task,
    ) -> Result<Group> {
        if group.server == self.own_servers.name("archive") {
            topi_store::create_private_folder(&self.own_servers.archive_folder())?;
            self.own_servers.open_archive(&self.mirror);
        }
        let delivered = self.mirror.filer().deliver(group, copy, task)?;
        if delivered.is_remote() {
            return Ok(delivered);
        }
        let listed =
            task.tolerate(group, self.mirror.refresh(std::slice::from_ref(&delivered), task))?;
        Ok(listed.and_then(|mut it| it.pop()).unwrap_or(delivered))
    }

    /// Adds the copy to an account's Sent folder, unless its provider has done so. The name was
    /// perhaps chosen before the server had told of its folders.
    fn deliver_once(
        &self,
        guess: &GroupName,
        message_id: Option<&str>,
        copy: &[(Stored, MarkSet)],
        task: &Task,
    ) -> Result<Group> {
        let sent = self.mirror.ensure_role_folder(FolderRole::Sent, guess, task)?;
        if let Some(id) = message_id.filter(|_| sent.is_remote()) {
            // If the folder cannot be looked at, adding to it says why.
            let quiet = Task::new(task.control.clone(), task.reach.clone());
            for group in self.mirror.refresh(std::slice::from_ref(&sent), &quiet)? {
                if let Ok(Some(_)) = find_recent(&self.mirror, &group, id, &quiet) {
                    return Ok(group);
                }
            }
        }
        self.deliver_copy(&sent.name, copy, task)
    }

    /// Keeps a copy that `group` would not take. If that may pass, the journal takes it there.
    fn keep_unfiled(
        &self,
        group: &GroupName,
        copy: &[(Stored, MarkSet)],
        message_id: Option<&str>,
        error: &Error,
        task: &Task,
    ) -> Result<GroupName> {
        let here = Task::default().within(Reach::None);
        let unfiled = GroupName::new(self.own_servers.name("archive"), UNFILED);
        let may_follow = error.is_temporary() && self.mirror.find_group(group)?.is_some();
        let mut copy = copy.to_vec();
        if !may_follow && self.settings.gcc_mark_as_read.is_none() {
            // Unread, it shows that there is something to file.
            copy[0].1 = MarkSet::NONE;
        }
        let kept = self.deliver_copy(&unfiled, &copy, &Task::default())?;
        let follows = |id: &str| {
            let article = find_recent(&self.mirror, &kept, id, &here).ok()??;
            let moving = Filing::Move(group.clone());
            self.mirror.filer().file(&[article].into_iter().collect(), &moving, &here).ok()
        };
        let waits = message_id.filter(|_| may_follow).and_then(follows).is_some();
        let until = if waits { " until the server takes it" } else { "" };
        task.tell(
            group,
            format!("the message was sent, but its copy is in {unfiled}{until}: {error}"),
        );
        Ok(unfiled)
    }

    /// Gives the group that has the copy, which is on this machine if `group` would not take it.
    pub(crate) fn file_copy(
        &self,
        mut message: Finished,
        group: &GroupName,
        usual_copies: &[String],
        task: &Task,
    ) -> Result<GroupName> {
        message.remove(&["Gcc", topi_compose::SMTP_METHOD, topi_compose::REMIND]);
        task.tolerate(
            group,
            self.message_hooks.run_finished_hook("before-gcc", &mut message, Some(group), task),
        )?;
        let is_usual = usual_copies.contains(&group.to_string());
        let is_sent_folder = self.is_sent_folder(group)?;
        let is_accounts = is_usual
            || self.identities.account_of(&group.server).is_some_and(|it| it.is_separate());
        let is_read = self.settings.gcc_mark_as_read.unwrap_or(is_sent_folder && is_accounts);
        let marks = is_read.then_some(Mark::Read).into_iter().collect();
        let copy = [(
            Stored { bytes: message.to_bytes(), arrival: jiff::Timestamp::now().as_second() },
            marks,
        )];
        let id = message.head().message_id();
        let delivered = if is_sent_folder {
            // A message that is resent has the ID of its original.
            let own_id =
                id.as_deref().filter(|_| message.head().text("resent-message-id").is_none());
            self.deliver_once(group, own_id, &copy, task)
        } else {
            self.deliver_copy(group, &copy, task)
        };
        let group = match delivered {
            Ok(delivered) => delivered.name,
            Err(error) => return self.keep_unfiled(group, &copy, id.as_deref(), &error, task),
        };
        task.tolerate(&group, self.split_history.remember_accepted(&group, &Vec::from_iter(id)))?;
        Ok(group)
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
            identities: fixture.identities(),
            config_folder: config.folder.clone(),
            layout: fixture.layout(),
            scripts,
        });
        let split_history = fixture.split_history();
        let copies = service!(SentCopies {
            settings: config.compose.clone(),
            mirror,
            identities: fixture.identities(),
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
