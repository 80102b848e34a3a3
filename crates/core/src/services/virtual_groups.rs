//! Groups whose articles are in other groups: saved searches, fixed lists and combined groups.
//!
//! They have a name, a level and a place in the list, but no articles or marks of their own.

use std::cell::LazyCell;
use std::collections::{BTreeMap, HashMap, HashSet};
use std::sync::Arc;

use topi_mirror::{
    COMBINED_SERVER, Error, Group, Mirror, Result, SAVED_SERVER, Server, Task, Virtual, is_combined,
};
use topi_model::text::safe_line;
use topi_model::{ArticleId, ArticleSet, GroupId, GroupMarks, GroupName, Level, Mark, Number};
use topi_query::{Context, Expr, FolderRole, Purpose, Query, Term, group_pattern, names_group};
use topi_search::{EngineCapability, Hit, Order};
use topi_store::{Definition, GroupList, Members, State};

use crate::config::Combined;
use crate::services::indexer::Indexer;
use crate::services::layout::LayoutStore;
use crate::services::scoring::Scorer;
use crate::services::scripts::Scripts;
use crate::services::search::{Searcher, is_named, singles_out};
use crate::services::search_scope::SearchScope;

#[derive(Debug, thiserror::Error)]
pub(crate) enum VirtualGroupError {
    #[error("{group} is not on a configured server, so a search of it cannot be kept")]
    Unconfigured { group: String },
    #[error("there is no group {0}")]
    Gone(GroupName),
    #[error("there is a group {0} already")]
    Exists(GroupName),
    #[error("its query needs an edit: {}", source.message)]
    StoredQuery { source: topi_query::QueryError },
    #[error("{0} is made by the configuration; change it there")]
    Configured(GroupName),
    #[error("a group's name cannot be empty or hold a control character")]
    BadName,
}

impl From<VirtualGroupError> for Error {
    fn from(error: VirtualGroupError) -> Self {
        match error {
            VirtualGroupError::Unconfigured { .. }
            | VirtualGroupError::Exists(_)
            | VirtualGroupError::StoredQuery { .. }
            | VirtualGroupError::Configured(_)
            | VirtualGroupError::BadName => Self::usage(error),
            VirtualGroupError::Gone(_) => Self::not_found(error),
        }
    }
}

/// What a function or a score file lets through.
pub struct Narrowed {
    pub articles: ArticleSet,
    /// Those that the function has given.
    scores: HashMap<ArticleId, f32>,
}

/// The Trash and Junk that a definition's groups and patterns ask for.
fn chosen_by(definition: &Definition, groups: &[Group]) -> Vec<GroupId> {
    let is_chosen = |group: &&Group| {
        let mut patterns = definition.patterns.iter().filter_map(|text| group_pattern(text).ok());
        definition.groups.contains(&group.name.to_string())
            || patterns.any(|pattern| singles_out(&pattern, group, groups))
    };
    groups.iter().filter(|group| group.is_discarded()).filter(is_chosen).map(|it| it.id).collect()
}

/// Whether `group`, which is one of `all`, belongs to a combined group of the configuration.
fn is_part(combined: &Combined, group: &Group, all: &[Group]) -> bool {
    if !group.level.is_alive() || group.server.on_request {
        return false;
    }
    if combined.is_unified_inbox && combined.groups.is_empty() {
        return group.place() == Some(FolderRole::Inbox);
    }
    combined.groups.iter().any(|pattern| {
        if group.is_discarded() {
            singles_out(pattern, group, all)
        } else {
            names_group(pattern, &group.name)
        }
    })
}

/// Marks on made-up numbers, which give a virtual group its counts in the group list.
fn tally(articles: &ArticleSet, groups: &[Group]) -> GroupMarks {
    let numbers: HashMap<_, _> = articles.groups().collect();
    let (mut total, mut counts) = (0, [0; 3]);
    for (marks, numbers) in
        groups.iter().filter_map(|group| Some((&group.marks, *numbers.get(&group.id)?)))
    {
        let (unread, ticked) = (marks.unread(), marks.with(Mark::Ticked));
        let dormant = marks.with(Mark::Dormant) - &ticked;
        total += marks.present.intersection_len(numbers) as Number;
        for (count, set) in counts.iter_mut().zip([unread, ticked, dormant]) {
            *count += set.intersection_len(numbers) as Number;
        }
    }
    let [unread, ticked, dormant] = counts;
    let mut marks = GroupMarks::default();
    marks.present.insert_range(0..total);
    marks.get_mut(Mark::Listed).insert_range(0..total);
    marks.get_mut(Mark::Read).insert_range(unread..total);
    marks.get_mut(Mark::Ticked).insert_range(unread..unread + ticked);
    marks.get_mut(Mark::Dormant).insert_range(unread + ticked..unread + ticked + dormant);
    marks
}

/// Lists, saves and rescans the virtual groups.
pub struct VirtualGroups {
    pub(crate) settings: Arc<BTreeMap<String, Combined>>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) indexer: Arc<Indexer>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) scoring: Arc<Scorer>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) search: Arc<Searcher>,
    pub(crate) search_scope: Arc<SearchScope>,
}

impl VirtualGroups {
    /// The groups of a topic and of all under it, each once, as they are listed. Virtual groups
    /// are among them; zombie and killed ones are not.
    pub fn groups_of_topic(&self, name: &str) -> Result<Vec<Group>> {
        let groups = self.listed_groups()?;
        let topics = &self.layout.current().topics;
        let members = topics.members(groups.iter().map(|group| &group.name));
        let mut seen = HashSet::new();
        let inside = members[topics.subtree(topics.find(name)?)].iter().flatten();
        let inside = inside.filter(|&&index| seen.insert(index)).map(|&index| &groups[index]);
        Ok(inside.filter(|group| group.level.is_alive()).cloned().collect())
    }

    /// The groups that a definition looks in.
    fn scope_of<'a>(&self, definition: &Definition, groups: &'a [Group]) -> Vec<&'a Group> {
        let (mut scope, chosen) =
            (self.covered_by(definition, groups), chosen_by(definition, groups));
        // Contacts name no group, and looking them up may run a program.
        let context = || Context { now: jiff::ZonedDateTime::now(), addresses_of: &|_| Vec::new() };
        let query = LazyCell::new(|| topi_query::parse(&definition.query, &context()));
        scope.retain(|group| {
            !group.is_discarded()
                || chosen.contains(&group.id)
                || query.as_ref().is_ok_and(|query| is_named(&query.expr, group, groups))
        });
        scope
    }

    /// The groups that a definition covers, even the Trash and Junk that it passes over.
    fn covered_by<'a>(&self, definition: &Definition, groups: &'a [Group]) -> Vec<&'a Group> {
        let layout = self.layout.current();
        let mut in_topics = HashSet::new();
        if !definition.topics.is_empty() {
            let members = layout.topics.members(groups.iter().map(|group| &group.name));
            for topic in definition.topics.iter().filter_map(|name| layout.topics.find(name).ok()) {
                in_topics.extend(
                    members[layout.topics.subtree(topic)].iter().flatten().map(|&at| groups[at].id),
                );
            }
        }
        let patterns: Vec<_> =
            definition.patterns.iter().filter_map(|text| group_pattern(text).ok()).collect();
        let is_inside = |group: &&Group| {
            let is_covered = (definition.looks_everywhere() && !group.server.on_request)
                || definition.servers.contains(&group.name.server);
            (is_covered && self.search_scope.is_searched(group))
                || (in_topics.contains(&group.id) && group.level.is_alive())
                || (!group.server.on_request
                    && !group.is_share_group()
                    && patterns.iter().any(|pattern| names_group(pattern, &group.name)))
                || definition.groups.contains(&group.name.to_string())
        };
        groups.iter().filter(is_inside).collect()
    }

    /// Saved searches that look in a topic go on doing so under its new name.
    pub fn follow_topic(&self, old: &str, new: &str) -> Result<()> {
        Ok(self.state.rename_topic_in_scopes(old, new)?)
    }

    /// [`Mirror::groups`], with the virtual ones in their places.
    pub fn listed_groups(&self) -> Result<Vec<Group>> {
        let real = self.mirror.groups()?;
        let mut saved = self.state.saved_searches()?;
        if saved.is_empty() && self.settings.is_empty() {
            return Ok(real);
        }
        let combined: Vec<_> =
            self.settings.keys().map(|name| (safe_line(name).into_owned(), "")).collect();
        self.state.found_groups(
            COMBINED_SERVER,
            &combined,
            Level::SUBSCRIBED,
            GroupList::Complete,
        )?;
        let by_id: HashMap<GroupId, &Group> = real.iter().map(|group| (group.id, group)).collect();
        let mut listed = Vec::new();
        for record in self.state.groups()? {
            let (definition, scope, members) =
                if let Some((definition, members)) = saved.remove(&record.id) {
                    let scope = self.scope_of(&definition, &real);
                    (Some(definition), scope, members)
                } else if let Some(config) = self
                    .settings
                    .get(&record.name.name)
                    .filter(|_| record.name.server == COMBINED_SERVER)
                {
                    let parts = real.iter().filter(|group| is_part(config, group, &real));
                    (None, parts.collect(), Members::default())
                } else {
                    listed.extend(by_id.get(&record.id).map(|&group| group.clone()));
                    continue;
                };
            let all = Group::articles_of(scope.iter().copied());
            let members = if definition.as_ref().is_none_or(is_combined) {
                Members { hits: all, copies: ArticleSet::default() }
            } else {
                Members { hits: &members.hits & &all, copies: &members.copies & &all }
            };
            let marks = tally(&members.hits, &real);
            let view = Virtual {
                definition,
                scope: scope.iter().map(|group| group.id).collect(),
                members,
            };
            listed.push(Group::for_view(record, marks, Arc::new(view)));
        }
        listed.sort_by_key(|group| !self.is_unified_inbox(group));
        Ok(listed)
    }

    /// Whether this is the group of every inbox, where the mail preset starts.
    pub fn is_unified_inbox(&self, group: &Group) -> bool {
        group.name.server == COMBINED_SERVER
            && self.settings.get(&group.name.name).is_some_and(|it| it.is_unified_inbox)
    }

    /// A virtual group by its full name, or by a bare one that no real group has.
    pub fn named(&self, name: &std::path::Path) -> Result<Option<Group>> {
        let (listed, name) = (self.listed_groups()?, name.to_string_lossy());
        // Gnus' names for such groups.
        let name = match name.split_once(':') {
            Some(("nnselect", rest)) => format!("{SAVED_SERVER}:{rest}"),
            Some(("nnvirtual", rest)) => format!("{COMBINED_SERVER}:{rest}"),
            _ => name.into_owned(),
        };
        let is_real_name =
            listed.iter().any(|group| group.view.is_none() && group.name.name == name);
        let is_meant = |group: &Group| {
            group.name.to_string() == name || (!is_real_name && group.name.name == name)
        };
        Ok(listed.into_iter().find(|group| group.view.is_some() && is_meant(group)))
    }

    /// The real groups among `groups`, and those that the virtual ones look in.
    pub fn real_groups(&self, groups: &[Group]) -> Result<Vec<Group>> {
        let is_meant = |id: GroupId| {
            groups.iter().any(|group| {
                group.id == id || group.view.as_ref().is_some_and(|view| view.scope.contains(&id))
            })
        };
        Ok(self.mirror.groups()?.into_iter().filter(|group| is_meant(group.id)).collect())
    }

    /// Whether it is cheap to search again at every check: every engine is the index.
    pub fn is_quick_to_rescan(&self, definition: &Definition) -> Result<bool> {
        let is_indexed = |group: &&Group| {
            !group.is_remote() && self.indexer.engine_of(group).has(EngineCapability::LocalIndex)
        };
        let is_computed = definition.function.is_some() || definition.score_file.is_some();
        Ok(!is_computed && self.scope_of(definition, &self.mirror.groups()?).iter().all(is_indexed))
    }

    fn select(&self, definition: &Definition, purpose: Purpose, task: &Task) -> Result<Vec<Hit>> {
        let groups = self.mirror.groups()?;
        let query: Query = match &definition.message_ids {
            Some(ids) => {
                Expr::Or(ids.iter().map(|id| Term::Id(id.clone()).into()).collect()).into()
            }
            None => self.search.parse_query(&definition.query)?,
        };
        let query = Query { purpose, chosen: Some(chosen_by(definition, &groups)), ..query };
        let covered = Vec::from_iter(self.covered_by(definition, &groups).into_iter().cloned());
        let unread = self.indexer.read_for(&query.expr, purpose.into(), &covered, task)?;
        let within = &Group::articles_of(&covered) - &unread;
        self.search.hits(
            &query,
            &self.narrow(definition, within, task)?.articles,
            Order::Newest,
            task,
        )
    }

    /// Like [`Searcher::hits`], but where the function has given scores, those are the relevance.
    pub fn search_narrowed(
        &self,
        query: &Query,
        Narrowed { articles, scores }: &Narrowed,
        order: Order,
        task: &Task,
    ) -> Result<Vec<Hit>> {
        if order != Order::Relevance || scores.is_empty() {
            return self.search.hits(query, articles, order, task);
        }
        let mut hits =
            self.search.hits(&Query { limit: None, ..query.clone() }, articles, order, task)?;
        for hit in &mut hits {
            let own = hit.copies.iter().chain([&hit.id]).filter_map(|id| scores.get(id).copied());
            hit.relevance = own.reduce(f32::max).unwrap_or_default();
        }
        hits.sort_by(|a, b| b.relevance.total_cmp(&a.relevance));
        hits.truncate(query.limit.unwrap_or(usize::MAX));
        Ok(hits)
    }

    /// Those of `articles` that a definition's function names, and that its score file raises.
    pub fn narrow(
        &self,
        definition: &Definition,
        mut articles: ArticleSet,
        task: &Task,
    ) -> Result<Narrowed> {
        let mut scores = HashMap::new();
        if let Some([name, arguments @ ..]) = definition.function.as_deref() {
            let arguments: Vec<_> = arguments.iter().map(|text| text.as_str().into()).collect();
            let answer = self.scripts.call_function(name, &arguments, task)?;
            let named = self.scripts.each_article_in(&answer)?;
            articles = &articles & &named.iter().map(|(id, _)| *id).collect();
            let scored =
                named.iter().filter_map(|(id, it)| Some((*id, it["score"].as_f64()? as f32)));
            scores.extend(scored.filter(|&(_, score)| score != 0.0));
        }
        if let Some(file) = &definition.score_file {
            articles = self.scoring.kibozed(file.as_ref(), &articles, task)?;
        }
        Ok(Narrowed { articles, scores })
    }

    fn find_members(
        &self,
        definition: &Definition,
        before: &Members,
        purpose: Purpose,
        task: &Task,
    ) -> Result<Members> {
        if is_combined(definition) {
            return Ok(Members::default());
        }
        let (hits, is_whole) = task.watching(|task| self.select(definition, purpose, task));
        let hits = hits?;
        let mut members = Members {
            hits: hits.iter().map(|hit| hit.id).collect(),
            copies: hits.iter().flat_map(|hit| hit.copies.clone()).collect(),
        };
        // A fixed list from Gnus knows its articles on a server by their numbers alone.
        if definition.message_ids.is_some() {
            members.hits |= &(&before.hits - &members.copies);
        }
        // A server that cannot be asked now must not empty the group.
        if !is_whole {
            let may_have_failed = |group: &&Group| {
                self.indexer.engine_of(group).has(EngineCapability::External)
                    || group.server.link().is_some_and(|link| link.check_reach(task).is_err())
            };
            let unasked = Group::articles_of(self.mirror.groups()?.iter().filter(may_have_failed));
            members.hits |= &(&(&before.hits & &unasked) - &members.copies);
            members.copies |= &(&(&before.copies & &unasked) - &members.hits);
        }
        Ok(members)
    }

    /// Makes `search:NAME`, or gives it another definition.
    pub fn save_search(&self, name: &str, definition: &Definition, task: &Task) -> Result<Group> {
        let name = name.trim();
        let name = name.strip_prefix(&format!("{SAVED_SERVER}:")).unwrap_or(name);
        check_name(name)?;
        if let Some(source) = definition
            .groups
            .iter()
            .find(|source| self.server_of(source).is_none_or(|server| server.on_request))
        {
            return Err(VirtualGroupError::Unconfigured { group: source.clone() }.into());
        }
        for pattern in &definition.patterns {
            group_pattern(pattern).map_err(Error::usage)?;
        }
        // At the reader's first start, a group shows before its articles have been taken in.
        let real = self.mirror.groups()?;
        let mut unlisted = self.scope_of(definition, &real);
        unlisted.retain(|group| !group.is_remote() && !group.has_been_listed());
        self.mirror.refresh(&Vec::from_iter(unlisted.into_iter().cloned()), task)?;
        let members = self.find_members(definition, &Members::default(), Purpose::Finding, task)?;
        self.state.found_groups(
            SAVED_SERVER,
            &[(name.into(), "")],
            Level::SUBSCRIBED,
            GroupList::Partial,
        )?;
        let full = GroupName::new(SAVED_SERVER, name);
        let record = self
            .state
            .groups()?
            .into_iter()
            .find(|record| record.name == full)
            .ok_or(Error::Bug)?;
        self.state.save_search(record.id, definition, &members)?;
        self.listed_groups()?.into_iter().find(|group| group.id == record.id).ok_or(Error::Bug)
    }

    fn server_of(&self, group: &str) -> Option<Arc<Server>> {
        self.mirror.servers.get(&GroupName::parse(group)?.server)
    }

    /// Searches again for the virtual ones among `groups`: all if `is_asked`, else those set to.
    pub fn rescan(&self, groups: &[Group], is_asked: bool, task: &Task) -> Result<()> {
        for (group, view) in groups.iter().filter_map(|group| Some((group, group.view.as_ref()?))) {
            let Some(definition) = view
                .definition
                .as_ref()
                .filter(|it| is_asked || (it.rescan && group.level.is_alive()))
            else {
                continue;
            };
            let purpose = if is_asked { Purpose::Finding } else { Purpose::Rule };
            let found = self.find_members(definition, &view.members, purpose, task);
            if let Some(members) = task.tolerate(&group.name, found.map_err(in_one_line))?
                && members != view.members
                && !is_combined(definition)
            {
                self.state.set_members(group.id, &definition.query, &members)?;
            }
        }
        Ok(())
    }

    /// A virtual group as it is after its groups were checked and it was rescanned.
    pub fn refresh(&self, group: &Group, is_asked: bool, task: &Task) -> Result<Group> {
        let now = || {
            let gone = || Error::from(VirtualGroupError::Gone(group.name.clone()));
            self.listed_groups()?.into_iter().find(|own| own.id == group.id).ok_or_else(gone)
        };
        self.mirror.refresh(&self.real_groups(&[now()?])?, task)?;
        self.rescan(&[now()?], is_asked, task)?;
        now()
    }

    pub(crate) fn rename(&self, group: &Group, new_name: &str) -> Result<()> {
        check_saved(group)?;
        check_name(new_name)?;
        let new = GroupName::new(SAVED_SERVER, new_name);
        if self.listed_groups()?.iter().any(|group| group.name == new) {
            return Err(VirtualGroupError::Exists(new).into());
        }
        Ok(self.state.rename_groups(SAVED_SERVER, &[(group.name.name.clone(), new_name.into())])?)
    }

    /// Deletes a saved search. No article is touched.
    pub(crate) fn delete(&self, group: &Group) -> Result<()> {
        check_saved(group)?;
        Ok(self.state.delete_group(group.id)?)
    }
}

/// A stored query's mistake is told in passing, where there is no room to point at it.
fn in_one_line(error: Error) -> Error {
    match error {
        Error::Query(source) => VirtualGroupError::StoredQuery { source }.into(),
        other => other,
    }
}

fn check_saved(group: &Group) -> Result<()> {
    if group.name.server != SAVED_SERVER {
        return Err(VirtualGroupError::Configured(group.name.clone()).into());
    }
    Ok(())
}

fn check_name(name: &str) -> Result<()> {
    if name.trim().is_empty() || safe_line(name) != name {
        return Err(VirtualGroupError::BadName.into());
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use topi_model::MarkEdit;

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_tally_counts_only_the_members() {
        let fixture = Fixture::new("");
        let ids =
            ["a", "b", "c"].map(|it| fixture.deliver("INBOX", &format!("Subject: {it}\n\nb")));
        fixture
            .mirror
            .edit_marks(&ArticleSet::from_iter([ids[0]]), MarkEdit::new(Mark::Read, true))
            .unwrap();
        let marks = tally(&ArticleSet::from_iter([ids[0], ids[1]]), &[fixture.group("INBOX")]);
        assert_eq!((marks.present.len(), marks.unread().len()), (2, 1));
    }

    #[test]
    fn a_name_is_one_printable_line() {
        assert!(check_name("to do").is_ok());
        for name in [" ", "a\nb"] {
            let error = check_name(name).unwrap_err();
            assert!(matches!(error.downcast_ref(), Some(VirtualGroupError::BadName)));
        }
    }
}
