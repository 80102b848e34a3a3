//! What is particular to news: finding groups among very many, crossposts, posting.

mod catalogue;

use std::collections::HashMap;

use topi_backends::network::NewGroups;
use topi_mime::Message;
use topi_model::{ArticleId, Field, GroupName, Level, Mark, MarkChange, Number, NumberSet};
use topi_query::names_group;
use topi_rules::MODERATED;
use topi_store::{DirectoryEntry, GroupList};

pub use self::catalogue::Catalogue;
use crate::groups::GroupError;
use crate::{Error, Group, Link, Mirror, Result, Server, Task};

/// The lists of groups that news servers have.
#[derive(Clone, Copy)]
pub struct Newsgroups<'a> {
    pub(crate) mirror: &'a Mirror,
}

/// The groups and numbers in an Xref header, after its host.
fn places(xref: &str) -> impl Iterator<Item = (&str, Number)> {
    xref.split_whitespace()
        .filter_map(|word| word.rsplit_once(':'))
        .filter_map(|(group, number)| Some((group, number.parse().ok()?)))
}

impl Newsgroups<'_> {
    /// Every group of a server, with descriptions. The cached list serves unless `afresh`.
    pub fn directory(
        &self,
        server: &str,
        afresh: bool,
        task: &Task,
    ) -> Result<Vec<DirectoryEntry>> {
        let owner = self.mirror.servers.named(server)?;
        let Some(link) = owner.link().filter(|_| owner.is_news()) else {
            if afresh {
                task.tolerate(server, self.mirror.discover_on(&owner, task))?;
            }
            let groups =
                self.mirror.groups()?.into_iter().filter(|group| group.name.server == server);
            let entry = |group: Group| DirectoryEntry {
                articles: Some(group.marks.present.len()),
                name: group.name.name,
                description: group.role,
            };
            return Ok(groups.map(entry).collect());
        };
        let cached = self.mirror.cache.directory(server)?;
        if !afresh && !cached.is_empty() {
            return Ok(cached);
        }
        let fetch = || {
            let groups = link.call(task, |remote, control| remote.groups(control))?;
            let mut descriptions: HashMap<_, _> = link
                .news(task, |news, control| news.descriptions(None, control))?
                .into_iter()
                .collect();
            let entry = |it: topi_backends::GroupInfo| {
                let mut description = descriptions.remove(&it.name).unwrap_or_default();
                if it.role == "moderated" && !description.ends_with(MODERATED) {
                    description = format!("{description} {MODERATED}").trim_start().into();
                }
                DirectoryEntry { description, name: it.name, articles: it.articles }
            };
            self.mirror
                .cache
                .set_directory(server, &groups.into_iter().map(entry).collect::<Vec<_>>())?;
            Ok(self.mirror.cache.directory(server)?)
        };
        if cached.is_empty() {
            fetch()
        } else {
            Ok(task.tolerate(server, fetch())?.unwrap_or(cached))
        }
    }

    /// [`Self::directory`] fetched afresh, with a failure noted rather than fatal.
    pub fn directory_or_none(&self, server: &str, task: &Task) -> Result<Vec<DirectoryEntry>> {
        Ok(task.tolerate(server, self.directory(server, true, task))?.unwrap_or_default())
    }

    pub fn description(&self, group: &Group, task: &Task) -> Result<String> {
        let Some(link) = group.server.link().filter(|_| group.is_news()) else {
            return Ok(group.role.clone());
        };
        let cached = self
            .mirror
            .cache
            .directory(&group.name.server)?
            .into_iter()
            .find(|entry| entry.name == group.name.name);
        if let Some(entry) = cached {
            return Ok(entry.description);
        }
        let mut fetched =
            link.news(task, |news, control| news.descriptions(Some(&group.name.name), control))?;
        Ok(fetched.pop().unwrap_or_default().1)
    }

    /// Whether the group's server takes posts for it. If that cannot be asked now, its last answer
    /// holds. `None` if it has never given one.
    pub fn takes_posts(&self, group: &GroupName, task: &Task) -> Result<Option<bool>> {
        let server = self.mirror.servers.named(&group.server)?;
        let Some(link) = server.link().filter(|_| server.is_news()) else { return Ok(Some(true)) };
        let note = format!("takes posts {group}");
        let known = self.mirror.state.note(&note)?.and_then(|text| text.parse().ok());
        match link.news(task, |news, control| news.takes_posts(&group.name, control)) {
            Ok(answer) if known == Some(answer) => Ok(known),
            Ok(answer) => {
                self.mirror.state.set_note(&note, &answer.to_string())?;
                Ok(Some(answer))
            }
            Err(error @ Error::Cancelled(_)) => Err(error),
            Err(_) => Ok(known),
        }
    }

    /// Gives a group of a server's directory this level, whether or not it was known before.
    pub fn set_level_by_name(&self, name: &GroupName, level: Level) -> Result<()> {
        let known = match self.mirror.find_group(name)? {
            Some(group) => vec![group],
            None => {
                let server = self.mirror.servers.named(&name.server)?;
                self.mirror.request(&server, std::slice::from_ref(&name.name), level)?
            }
        };
        self.mirror.set_levels(&known.iter().map(|group| (group.id, level)).collect::<Vec<_>>())
    }

    /// A group can be read without subscribing to it. Its marks are kept all the same.
    pub fn open_newsgroup(&self, server: &Server, name: &str, task: &Task) -> Result<Group> {
        self.mirror.accounts().settle(server, task)?;
        let level = if server.on_request { Level::SUBSCRIBED } else { Level::KILLED };
        let groups = self.mirror.request(server, &[name.into()], level)?;
        let (Some(link), [group]) = (server.link(), &groups[..]) else { return Err(Error::Bug) };
        if !group.has_been_listed() {
            let probe = Task::new(task.control.clone(), task.reach.clone());
            let checked = self.mirror.remote().check(link, &groups, &probe);
            if !self.mirror.reload(&groups)?[0].has_been_listed() {
                self.mirror.state.delete_group(group.id)?;
                checked?;
                return Err(GroupError::NeverListed { problems: probe.take_problems() }.into());
            }
        }
        Ok(self.mirror.reload(&groups)?.remove(0))
    }

    /// Subscribes to what `subscribe` names, and treats the groups made since the last look.
    pub(crate) fn find_new_newsgroups(
        &self,
        server: &str,
        link: &Link,
        task: &Task,
    ) -> Result<Vec<GroupName>> {
        let Some(config) = &link.config.subscriptions else { return Ok(Vec::new()) };
        let [since_note, patterns_note] =
            ["new groups since", "subscribe patterns"].map(|note| format!("{note} {server}"));
        let since = self.mirror.state.note(&since_note)?.and_then(|text| text.parse().ok());
        let (mut names, now) = link.news(task, |news, control| news.new_groups(since, control))?;
        let matches = |patterns: &[regex::Regex], name: &str| {
            patterns.iter().any(|pattern| names_group(pattern, &GroupName::new(server, name)))
        };
        let patterns = format!("{:?}", config.subscribe);
        let has_new_patterns = !config.subscribe.is_empty()
            && self.mirror.state.note(&patterns_note)?.as_ref() != Some(&patterns);
        if has_new_patterns || !names.is_empty() {
            let all = self.directory(server, true, task)?.into_iter().map(|entry| entry.name);
            names.extend(all.filter(|name| has_new_patterns && matches(&config.subscribe, name)));
        }
        let mut new = Vec::new();
        self.mirror.policy.reload()?;
        for name in names.into_iter().filter(|name| !matches(&config.not_subscribe, name)) {
            let method = if matches(&config.subscribe, &name) {
                NewGroups::Alphabetically
            } else {
                config.new_groups
            };
            let is_claimed = || self.mirror.policy.is_claimed(&GroupName::new(server, &name));
            let level = match method {
                NewGroups::Killed => continue,
                NewGroups::Topics if !is_claimed() => Level::ZOMBIE,
                NewGroups::Zombies | NewGroups::Interactively => Level::ZOMBIE,
                _ => Level::SUBSCRIBED,
            };
            for name in
                self.mirror.state.found_groups(server, &[(name, "")], level, GroupList::Partial)?
            {
                let name = GroupName::new(server, name);
                self.place(&name, method)?;
                if level.is_subscribed() {
                    self.mirror.policy.subscribed(std::slice::from_ref(&name))?;
                }
                new.push(name);
            }
        }
        if has_new_patterns {
            self.mirror.state.set_note(&patterns_note, &patterns)?;
        }
        // Asking again for what is known is harmless, and spares a write at each look.
        if !new.is_empty() || since.is_none_or(|since| now - since > 86_400) {
            self.mirror
                .state
                .set_note(&since_note, &(now - i64::from(since.is_some())).to_string())?;
        }
        Ok(new)
    }

    /// Moves a new group, which is last, to where its subscription method puts it.
    fn place(&self, name: &GroupName, method: NewGroups) -> Result<()> {
        let mut order = self.mirror.state.groups()?;
        let Some(new) = order.pop_if(|group| group.name == *name) else { return Ok(()) };
        let kinship = |other: &GroupName| {
            other
                .name
                .split('.')
                .zip(name.name.split('.'))
                .take_while(|(a, b)| other.server == name.server && a == b)
                .count()
        };
        let at = match method {
            NewGroups::Randomly => Some(0),
            NewGroups::Alphabetically => order
                .iter()
                .position(|group| group.name.server == name.server && group.name > *name),
            NewGroups::Hierarchically => {
                let relatives =
                    order.iter().enumerate().filter(|(_, group)| kinship(&group.name) > 0);
                relatives.max_by_key(|(_, group)| kinship(&group.name)).map(|(at, _)| at + 1)
            }
            _ => None,
        };
        let Some(at) = at else { return Ok(()) };
        order.insert(at, new);
        self.mirror.set_order(&order.iter().map(|group| group.id).collect::<Vec<_>>())
    }

    /// Repeats the changes to the read mark for the other groups that the articles were posted to.
    pub(crate) fn in_crossposts(&self, changes: &[MarkChange]) -> Result<Vec<MarkChange>> {
        let mut further = Vec::new();
        for change in changes.iter().filter(|change| change.mark == Mark::Read) {
            let Some(group) = self.mirror.known_group(change.group).ok().filter(Group::is_news)
            else {
                continue;
            };
            let mut elsewhere: HashMap<String, NumberSet> = HashMap::new();
            for batch in group.select(self.mirror.mirrored(&group, &change.numbers)?).batches(2048)
            {
                for (_, overview) in self.mirror.cache.overviews(&batch)? {
                    let others = places(overview.get(Field::Xref))
                        .filter(|(name, _)| *name != group.name.name);
                    for (name, number) in others {
                        elsewhere.entry(name.into()).or_default().insert(number);
                    }
                }
            }
            let known = self.mirror.known.lock();
            let others = known.values().filter(|other| other.name.server == group.name.server);
            further.extend(others.filter_map(|other| {
                Some(MarkChange {
                    group: other.id,
                    numbers: elsewhere.get(&other.name.name)?.clone(),
                    ..change.clone()
                })
            }));
        }
        Ok(further)
    }

    /// Asks the news servers for an article that no listed group has.
    pub fn find_on_news_servers(&self, message_id: &str, task: &Task) -> Result<Option<ArticleId>> {
        for server in self.mirror.servers.all() {
            let Some(link) = server.link().filter(|_| server.is_news()) else { continue };
            let fetched = task.tolerate(
                &server.name,
                link.news(task, |news, control| news.article_by_id(message_id, control)),
            )?;
            let xref = fetched
                .flatten()
                .and_then(|bytes| Message::parse(bytes, None).head().text("xref"))
                .unwrap_or_default();
            for (name, number) in places(&xref) {
                if let Some(group) =
                    task.tolerate(&server.name, self.open_newsgroup(&server, name, task))?
                {
                    return Ok(self
                        .mirror
                        .refresh(&[group], task)?
                        .pop()
                        .map(|group| ArticleId::new(group.id, number)));
                }
            }
        }
        Ok(None)
    }
}
