//! Carrying out a plan.
//!
//! What Gnus had is remembered, and a later import makes only the changes since. So reading on in
//! topi, in Gnus, or in both by turns loses nothing.

use std::collections::{BTreeMap, BTreeSet, HashMap};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use topi_mirror::{Error, Group, Result, Task};
use topi_model::{
    ArticleId, ArticleSet, GroupId, GroupName, IdHash, Mark, MarkChange, Number, NumberSet,
};
use topi_store::{GroupList, Members};

use super::error::ImportError;
use super::layout::{SeenTopic, follow_parameters, follow_topics};
use super::plan::{Plan, PlannedGroup};
use super::selections::Selection;
use super::{Item, Leftover};
use crate::Client;

/// What the imports so far have carried over from one home.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct Seen {
    groups: BTreeMap<String, SeenGroup>,
    order: Vec<String>,
    topics: BTreeMap<String, SeenTopic>,
    /// The digests of score files, and of the registry's entries.
    files: BTreeMap<String, u64>,
    registry: BTreeMap<String, u64>,
    /// The digests of the drafts.
    drafts: BTreeSet<u64>,
}

#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
struct SeenGroup {
    level: u8,
    score: i64,
    parameters: toml::Table,
    /// By name, Gnus' numbers as a bitmap in base64.
    marks: BTreeMap<String, String>,
    scores: Vec<(Number, i64)>,
    bookmarks: Vec<(Number, i64)>,
    /// The digest of a search and its hits.
    search: Option<u64>,
}

fn digest(text: &str) -> u64 {
    IdHash::of(text).0
}

fn packed(numbers: &NumberSet) -> String {
    STANDARD.encode(ArticleSet::of_group(GroupId(0), numbers.clone()).to_bytes())
}

fn unpacked(text: &str) -> Option<NumberSet> {
    Some(ArticleSet::from_bytes(&STANDARD.decode(text).ok()?)?.numbers_in(GroupId(0)))
}

/// From Gnus' numbers in a group to topi's.
struct Numbering {
    group: GroupId,
    /// `None` on a server, whose numbers both use.
    pairs: Option<HashMap<Number, Number>>,
}

impl Numbering {
    fn of_one(&self, number: Number) -> Option<ArticleId> {
        let number = self.pairs.as_ref().map_or(Some(number), |pairs| pairs.get(&number).copied());
        Some(ArticleId::new(self.group, number?))
    }

    fn of(&self, numbers: NumberSet) -> NumberSet {
        let Some(pairs) = &self.pairs else { return numbers };
        pairs.iter().filter(|(theirs, _)| numbers.contains(**theirs)).map(|(_, own)| *own).collect()
    }
}

struct Carrier<'a> {
    client: &'a Client,
    plan: &'a Plan,
    task: &'a Task,
    seen: Seen,
    numberings: HashMap<GroupName, Numbering>,
    items: Vec<Item>,
}

pub(super) fn carry(client: &Client, plan: &Plan, task: &Task) -> Result<Vec<Item>> {
    let note = format!("imported from {}", plan.names.home.display());
    let seen = client.mirror.state.note(&note)?.and_then(|text| serde_json::from_str(&text).ok());
    let mut carrier = Carrier {
        client,
        plan,
        task,
        seen: seen.unwrap_or_default(),
        numberings: HashMap::new(),
        items: Vec::new(),
    };
    let outcome = carrier.carry_all();
    // Also after a failure, or the next import would repeat what this one has done.
    if !plan.options.is_dry_run {
        let text = serde_json::to_string(&carrier.seen).map_err(Error::failed)?;
        client.mirror.state.set_note(&note, &text)?;
    }
    outcome.map(|()| carrier.items)
}

impl<'a> Carrier<'a> {
    fn carry_all(&mut self) -> Result<()> {
        let plan = self.plan;
        let carried = if plan.options.is_dry_run {
            plan.groups.iter().collect()
        } else {
            self.carry_groups()?
        };
        self.items.extend(carried.iter().map(|group| Item::Group {
            group: group.name.to_string(),
            gnus_group: group.gnus_name.clone(),
            level: group.level.get(),
        }));
        self.items.extend(plan.topics.iter().map(|topic| Item::Topic { name: topic.name.clone() }));
        plan.score_files.iter().try_for_each(|(name, text)| self.copy_score_file(name, text))?;
        self.carry_drafts()?;
        self.carry_registry()
    }

    /// Each comes over once, so one that has been sent or thrown away here does not come back.
    fn carry_drafts(&mut self) -> Result<()> {
        for planned in &self.plan.drafts {
            let digest = digest(&planned.text);
            if self.seen.drafts.contains(&digest) {
                continue;
            }
            if !self.plan.options.is_dry_run {
                let outcome = self.client.drafts.adopt(planned.draft.clone(), self.task);
                let is_kept = self.task.tolerate("a draft", outcome)?;
                if is_kept == Some(false) {
                    let advice = "topi keeps it only encrypted to you, and found no key for that; \
                                  add your key to GnuPG and import again, or send it from Gnus";
                    self.plan.leave_draft(&planned.path, "a draft that is to be encrypted", advice);
                }
                if is_kept != Some(true) {
                    continue;
                }
            }
            self.seen.drafts.insert(digest);
            let subject = planned.draft.get("Subject").unwrap_or_default().into();
            self.items.push(Item::Draft { subject });
        }
        Ok(())
    }

    /// Gives those that topi now has.
    fn carry_groups(&mut self) -> Result<Vec<&'a PlannedGroup>> {
        let plan = self.plan;
        let (selections, real): (Vec<_>, Vec<_>) =
            plan.groups.iter().partition(|it| it.selection.is_some());
        // A SOUP server has a group only once that has articles.
        for (planned, own) in real.iter().filter_map(|it| Some((it, it.own_numbers.as_ref()?))) {
            own.adopt(self.client, &planned.name, self.task)?;
        }
        let known = self.find_groups(&real)?;
        for (planned, done) in real.iter().zip(0..) {
            self.task.control.step("Importing", done, real.len() as u64)?;
            let outcome = match known.get(&planned.name) {
                Some(group) => self.carry_marks(planned, group),
                None if planned.level.is_alive() => Err(Error::from(ImportError::GroupNotOnServer)),
                None => Ok(()),
            };
            match outcome {
                Err(error @ (Error::Cancelled(_) | Error::Store(_))) => return Err(error),
                Err(error) => plan.leave_saved(
                    planned.gnus_name.clone(),
                    format!("{error}; import again when it can be read"),
                ),
                Ok(()) => {}
            }
        }
        for planned in selections {
            match self.carry_search(planned)? {
                Some(digest) => self.seen_group(planned).search = Some(digest),
                None => plan.leave_saved(
                    planned.gnus_name.clone(),
                    format!("topi has its own {}, which stays", planned.name),
                ),
            }
        }
        let ids: HashMap<GroupName, GroupId> = self
            .client
            .virtual_groups
            .listed_groups()?
            .into_iter()
            .map(|it| (it.name, it.id))
            .collect();
        let carried =
            Vec::from_iter(plan.groups.iter().filter(|group| ids.contains_key(&group.name)));
        self.carry_levels(&carried, &ids)?;
        self.carry_layout(&carried)?;
        Ok(carried)
    }

    fn seen_group(&mut self, planned: &PlannedGroup) -> &mut SeenGroup {
        self.seen.groups.entry(planned.name.to_string()).or_default()
    }

    /// A local server is asked for its groups. Of one on the network, Gnus' word is taken.
    fn find_groups(&self, planned: &[&PlannedGroup]) -> Result<HashMap<GroupName, Group>> {
        let mut by_server: BTreeMap<&str, Vec<(String, &str)>> = BTreeMap::new();
        let known: HashMap<GroupName, Group> =
            self.client.mirror.groups()?.into_iter().map(|it| (it.name.clone(), it)).collect();
        for group in planned {
            let new = (!known.contains_key(&group.name)).then(|| (group.name.name.clone(), ""));
            by_server.entry(&group.name.server).or_default().extend(new);
        }
        for (name, groups) in by_server {
            let server = self.client.mirror.servers.named(name)?;
            if server.link().is_some() {
                self.client.mirror.state.found_groups(
                    name,
                    &groups,
                    topi_model::Level::SUBSCRIBED,
                    GroupList::Partial,
                )?;
            } else {
                self.task.tolerate(name, self.client.mirror.discover_on(&server, self.task))?;
            }
        }
        Ok(self.client.mirror.groups()?.into_iter().map(|it| (it.name.clone(), it)).collect())
    }

    /// The marks go into the state and not the journal, so no store is written to.
    fn carry_marks(&mut self, planned: &PlannedGroup, group: &Group) -> Result<()> {
        let (client, task) = (self.client, self.task);
        if planned.marks.is_empty() && !planned.level.is_alive() {
            return Ok(());
        }
        let pairs = match &planned.own_numbers {
            Some(own) => Some(own.pairs(client, group, task)?),
            None => (!group.is_remote())
                .then(|| client.mirror.local().store_numbers(group, task))
                .transpose()?,
        };
        let is_unmapped =
            pairs.as_ref().is_some_and(HashMap::is_empty) && planned.own_numbers.is_some();
        if is_unmapped && planned.marks.values().any(|numbers| !numbers.is_empty()) {
            self.plan.leave_saved(
                format!("the marks of {}", planned.gnus_name),
                "Gnus' record of its articles is missing or out of date; catch up the group with c",
            );
        }
        let numbering = Numbering { group: group.id, pairs };
        let seen = self.seen_group(planned);
        let mut changes = Vec::new();
        for mark in Mark::ALL {
            let before =
                seen.marks.get(mark.name()).and_then(|text| unpacked(text)).unwrap_or_default();
            let now = planned.marks.get(&mark).cloned().unwrap_or_default();
            let change = |numbers, on| MarkChange {
                group: group.id,
                numbers: numbering.of(numbers),
                mark,
                on,
            };
            changes.extend([change(&now - &before, true), change(before - now, false)]);
        }
        changes.retain(|change| !change.numbers.is_empty());
        client.mirror.state.change_marks(&changes, |_| false)?;
        seen.marks = planned
            .marks
            .iter()
            .map(|(mark, numbers)| (mark.name().into(), packed(numbers)))
            .collect();

        if seen.scores != planned.scores {
            let scores = planned
                .scores
                .iter()
                .filter_map(|&(number, score)| Some((numbering.of_one(number)?, Some(score))));
            client.score_learner.save_scores(&Vec::from_iter(scores))?;
            seen.scores.clone_from(&planned.scores);
        }
        if seen.bookmarks != planned.bookmarks {
            for (id, line) in planned
                .bookmarks
                .iter()
                .filter_map(|&(number, line)| Some((numbering.of_one(number)?, line)))
            {
                client.annotations.set_bookmark_of(id, line.try_into().ok())?;
            }
            seen.bookmarks.clone_from(&planned.bookmarks);
        }
        self.numberings.insert(planned.name.clone(), numbering);
        Ok(())
    }

    /// The group gets the articles that Gnus had found, and no search is run. Gives its digest,
    /// or `None` if its name is taken.
    fn carry_search(&self, planned: &PlannedGroup) -> Result<Option<u64>> {
        let Some(Selection::Search { definition, found }) = &planned.selection else {
            return Ok(Some(0));
        };
        let now = digest(&format!(
            "{definition:?} {:?}",
            Vec::from_iter(found.iter().map(|(name, numbers)| (name, packed(numbers))))
        ));
        let before = self.seen.groups.get(&planned.name.to_string()).and_then(|seen| seen.search);
        let state = &self.client.mirror.state;
        let find = || {
            Ok::<_, Error>(state.groups()?.into_iter().find(|record| record.name == planned.name))
        };
        if before == Some(now) {
            return Ok(Some(now));
        } else if before.is_none() && find()?.is_some() {
            return Ok(None);
        }
        let mut members = Members::default();
        let mut local = ArticleSet::default();
        for (numbering, numbers) in
            found.iter().filter_map(|(name, numbers)| Some((self.numberings.get(name)?, numbers)))
        {
            let articles = ArticleSet::of_group(numbering.group, numbering.of(numbers.clone()));
            local.extend(articles.iter().filter(|_| numbering.pairs.is_some()));
            members.hits |= &articles;
        }
        let mut definition = (**definition).clone();
        if let Some(ids) = &mut definition.message_ids {
            ids.extend(
                self.client
                    .mirror
                    .overviews(&local, self.task)?
                    .iter()
                    .map(|(_, it)| it.message_id().to_owned()),
            );
        }
        state.found_groups(
            &planned.name.server,
            &[(planned.name.name.clone(), "")],
            planned.level,
            GroupList::Partial,
        )?;
        state.save_search(find()?.ok_or(Error::Bug)?.id, &definition, &members)?;
        Ok(Some(now))
    }

    fn carry_levels(
        &mut self,
        carried: &[&PlannedGroup],
        ids: &HashMap<GroupName, GroupId>,
    ) -> Result<()> {
        let changed = carried.iter().filter(|it| {
            self.seen
                .groups
                .get(&it.name.to_string())
                .is_none_or(|seen| seen.level != it.level.get())
        });
        self.client
            .mirror
            .set_levels(&Vec::from_iter(changed.map(|it| (ids[&it.name], it.level))))?;
        for planned in carried {
            self.seen_group(planned).level = planned.level.get();
        }
        let order = Vec::from_iter(carried.iter().map(|group| group.name.to_string()));
        if order != self.seen.order {
            self.client
                .mirror
                .set_order(&Vec::from_iter(carried.iter().map(|group| ids[&group.name])))?;
            self.seen.order = order;
        }
        Ok(())
    }

    fn carry_layout(&mut self, carried: &[&PlannedGroup]) -> Result<()> {
        let plan = self.plan;
        self.client.layout.edit(|layout| {
            layout.topics = follow_topics(&layout.topics, &self.seen.topics, &plan.topics)?;
            if plan.variables.calls("gnus-topic-mode") {
                layout.shows_topics.get_or_insert(true);
            }
            for planned in carried {
                let (seen, theirs) = (&self.seen.groups[&planned.name.to_string()], &planned.notes);
                let own = layout.notes_mut(&planned.name);
                follow_parameters(&mut own.parameters, &seen.parameters, &theirs.parameters);
                own.score = own.score.saturating_add(theirs.score.saturating_sub(seen.score));
                own.entered = own.entered.max(theirs.entered);
            }
            Ok(())
        })?;
        self.seen.topics =
            plan.topics.iter().map(|topic| (topic.name.clone(), SeenTopic::of(topic))).collect();
        for planned in carried {
            let seen = self.seen_group(planned);
            (seen.score, seen.parameters) = (planned.notes.score, planned.notes.parameters.clone());
        }
        Ok(())
    }

    fn copy_score_file(&mut self, name: &str, text: &str) -> Result<()> {
        let (path, before) =
            (self.client.score_folder.root().join(name), self.seen.files.get(name).copied());
        let own = self.client.score_files.text(&path)?;
        if own != text && before != Some(digest(text)) {
            if !own.is_empty() && before != Some(digest(&own)) {
                self.plan.leave(Leftover {
                    what: format!("the score file {name}"),
                    place: self.plan.shown(&self.plan.names.score_folder),
                    advice: format!(
                        "{} has rules of its own, and stays; join the two by hand",
                        path.display()
                    ),
                });
                return Ok(());
            }
            if !self.plan.options.is_dry_run {
                self.client.score_files.save_text(&path, text, Some(&own), self.task)?;
            }
        }
        self.seen.files.insert(name.into(), digest(text));
        self.items.push(Item::ScoreFile { name: name.into() });
        Ok(())
    }

    fn carry_registry(&mut self) -> Result<()> {
        let entries = &self.plan.registry;
        let digests =
            entries.iter().map(|entry| (entry.message_id.clone(), digest(&format!("{entry:?}"))));
        let now: BTreeMap<String, u64> = digests.collect();
        let changed = entries
            .iter()
            .filter(|it| self.seen.registry.get(&it.message_id) != now.get(&it.message_id));
        if !self.plan.options.is_dry_run {
            let outcome = self.client.registry.import(&Vec::from_iter(changed.cloned()));
            if self.task.tolerate("the registry", outcome)?.is_some() {
                self.seen.registry = now;
            }
        }
        self.items
            .extend((!entries.is_empty()).then_some(Item::Registry { entries: entries.len() }));
        Ok(())
    }
}
