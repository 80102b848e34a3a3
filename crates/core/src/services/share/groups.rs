//! Subscriptions, levels and saved searches.

use serde::{Deserialize, Serialize};
use topi_mirror::{Result, SAVED_SERVER};
use topi_model::{GroupName, Level};
use topi_share::{Key, Kind, Values, is_name, is_safe_query};
use topi_store::{Definition, Taken};

use super::{Exchange, Pass, group_named};

/// All that may travel of a saved search. A function or a score file would be run or read.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Search {
    query: String,
    message_ids: Option<Vec<String>>,
    groups: Vec<String>,
    servers: Vec<String>,
    topics: Vec<String>,
    patterns: Vec<String>,
    rescan: bool,
}

impl Search {
    fn is_safe(&self) -> bool {
        let scopes = [&self.groups, &self.servers, &self.topics, &self.patterns];
        (self.query.trim().is_empty() || is_safe_query(&self.query))
            && scopes.into_iter().chain(&self.message_ids).flatten().all(|item| is_name(item))
            && self.patterns.iter().all(|pattern| topi_query::group_pattern(pattern).is_ok())
    }

    fn text_of(definition: Definition) -> Option<String> {
        let Definition {
            function: None,
            score_file: None,
            query,
            message_ids,
            groups,
            servers,
            topics,
            patterns,
            rescan,
        } = definition
        else {
            return None;
        };
        let search = Self { query, message_ids, groups, servers, topics, patterns, rescan };
        serde_json::to_string(&search).ok().filter(|_| search.is_safe())
    }

    fn definition_in(text: &str) -> Option<Definition> {
        let Self { query, message_ids, groups, servers, topics, patterns, rescan } =
            serde_json::from_str(text).ok().filter(Self::is_safe)?;
        let (function, score_file) = (None, None);
        Some(Definition {
            query,
            message_ids,
            function,
            score_file,
            groups,
            servers,
            topics,
            patterns,
            rescan,
        })
    }
}

/// Whether the name is safe in an NNTP command.
fn is_newsgroup_name(name: &str) -> bool {
    !name.contains(|c: char| c.is_whitespace() || "*?[]\\,!".contains(c))
}

impl Exchange<'_> {
    pub(super) fn searches(&mut self, pass: Pass) -> Result<()> {
        let mut saved = self.mirror.state.saved_searches()?;
        let (mut local, mut private) = (Values::new(), Vec::new());
        for group in self.mirror.state.groups()? {
            let Some((definition, _)) = saved.remove(&group.id) else { continue };
            let key = Key::Search { name: group.name.name };
            match Search::text_of(definition) {
                Some(text) => drop(local.insert(key, text)),
                None => private.push(key),
            }
        }
        self.replica.capture(Kind::Searches, &local, |key| !private.contains(key));
        if pass == Pass::Capture {
            return Ok(());
        }
        let mut changes = Vec::new();
        for (key, text) in self.replica.incoming(Kind::Searches, &local) {
            let Key::Search { name } = &key else { continue };
            let definition = text.as_deref().and_then(Search::definition_in);
            if private.contains(&key) {
                self.refuse(&key, "the one of that name here is this machine's own");
            } else if !is_name(name) || (text.is_some() && definition.is_none()) {
                self.refuse(&key, "it is not a plain search");
            } else {
                let text = definition.clone().and_then(Search::text_of);
                if text.as_ref() != local.get(&key) {
                    let group = GroupName::new(SAVED_SERVER, name);
                    self.replica.settle(&key, text.as_deref());
                    self.searches.push(group.clone());
                    changes.push(Taken::Search(group, definition));
                }
            }
        }
        self.save(&changes)
    }

    fn is_news(&self, group: &GroupName) -> bool {
        self.mirror.servers.get(&group.server).is_some_and(|server| server.is_news())
    }

    pub(super) fn levels(&mut self, pass: Pass) -> Result<()> {
        let mut records = self.mirror.state.groups()?;
        records.append(&mut self.mirror.state.unlisted_groups()?);
        records.retain(|it| self.is_configured(&it.name) && it.name != self.settings.group);
        let mut local = Values::new();
        for record in records {
            let key = Key::Level { group: record.name.to_string() };
            let level = record.level.get().to_string();
            // A group that has only just been found has a level that nobody has chosen.
            if !self.replica.has_had(&key) && record.level == Level::SUBSCRIBED {
                self.replica.offer_default(&key, &level);
                self.replica.settle(&key, Some(&level));
            } else if !self.replica.has_had(&key)
                && !record.level.is_alive()
                && self.is_news(&record.name)
            {
                self.replica.settle(&key, Some(&level));
            }
            local.insert(key, level);
        }
        self.replica.capture(Kind::Levels, &local, |_| false);
        self.replica.settle_all(Kind::Levels, &local);
        if pass == Pass::Capture {
            return Ok(());
        }
        let (mut changes, mut changed) = (Vec::new(), Vec::new());
        for (key, text) in self.replica.incoming(Kind::Levels, &local) {
            let (Key::Level { group }, Some(text)) = (&key, text) else { continue };
            let level = text.parse().ok().and_then(Level::new);
            let (Some(group), Some(level)) = (group_named(group), level) else {
                self.refuse(&key, "it makes no sense");
                continue;
            };
            // Any other group is known here once its server lists it. A killed newsgroup is noted
            // too, so that subscribing to it later is seen as a change.
            let is_newsgroup = self.is_configured(&group)
                && self.is_news(&group)
                && is_newsgroup_name(&group.name);
            if local.contains_key(&key) || is_newsgroup {
                self.replica.settle(&key, Some(&level.get().to_string()));
                changed.push(group.clone());
                changes.push(Taken::Level(group, level));
            }
        }
        self.save(&changes)?;
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| changed.contains(&group.name) && self.mirror.is_checked(group));
        self.mirror.refresh(&groups, self.task).map(drop)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_that_names_a_function_or_a_file_neither_leaves_nor_comes() {
        let plain = Definition { query: "from:ann".into(), ..Definition::default() };
        let text = Search::text_of(plain.clone()).unwrap();
        assert_eq!(Search::definition_in(&text), Some(plain.clone()));
        assert_eq!(Search::text_of(Definition { score_file: Some("a".into()), ..plain }), None);
        assert_eq!(Search::definition_in(&text.replace('{', "{\"function\":[\"f\"],")), None);
        assert_eq!(Search::definition_in(&text.replace("ann", "ann raw:t")), None);
    }
}
