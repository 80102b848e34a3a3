//! Topics and parameters.
//!
//! A group inherits from its topics, also the parameters that unsigned records do not carry. So a
//! forged move could have its mail expire, or its replies go elsewhere.

use std::collections::{BTreeMap, BTreeSet};

use toml::Table;
use topi_mirror::Result;
use topi_model::GroupName;
use topi_share::{Key, Kind, Values, topics};
use topi_store::Taken;

use super::{Exchange, HOW_TO_TRUST, Pass, group_named, parameters};
use crate::services::layout::{Layout, Topic, Topics};

fn outline(topics: &Topics) -> Vec<topics::Topic> {
    let plain = |topic: &Topic| {
        let names = topic.groups.iter().map(GroupName::to_string);
        let groups = names.filter(|name| group_named(name).is_some()).collect();
        topics::Topic { name: topic.name.clone(), depth: topic.depth, groups }
    };
    topics.all().iter().map(plain).collect()
}

fn private(topic: &Topic, is_signed: bool) -> Table {
    parameters::split(&topic.parameters, is_signed).1
}

/// The parameters that unsigned records do not carry, as a group in this topic inherits them.
fn inherited(topics: &Topics, index: usize) -> Vec<Table> {
    topics
        .ancestry(index)
        .map(|it| private(&topics[it], false))
        .filter(|it| !it.is_empty())
        .collect()
}

/// The groups that inherit other private parameters under `new` than under `old`.
fn affected(old: &Topics, new: &Topics) -> BTreeSet<GroupName> {
    let [before, after] = [old, new].map(|topics| {
        let mut all = BTreeMap::<&GroupName, Vec<_>>::new();
        for (index, topic) in topics.all().iter().enumerate() {
            let layers = inherited(topics, index);
            for group in &topic.groups {
                let own = all.entry(group).or_default();
                if !own.contains(&layers) {
                    own.push(layers.clone());
                }
            }
        }
        all
    });
    let of_root = vec![inherited(old, 0)];
    let differs = |it: &&&GroupName| {
        before.get(*it).unwrap_or(&of_root) != after.get(*it).unwrap_or(&of_root)
    };
    before.keys().chain(after.keys()).filter(differs).map(|&it| it.clone()).collect()
}

/// Whether groups that are yet to be found would inherit other private parameters.
fn claims_differ(old: &Topics, new: &Topics) -> bool {
    let [before, after] = [old, new].map(|topics| {
        let claim = |index: usize| {
            Some((topics[index].parameters.get("subscribe")?.clone(), inherited(topics, index)))
        };
        Vec::from_iter((0..topics.all().len()).filter_map(claim))
    });
    before != after && before.iter().chain(&after).any(|it| it.1 != inherited(old, 0))
}

/// The topic that has been renamed to `new`, if one that has gone had just its groups.
fn renamed<'a>(old: &'a Topics, tree: &[topics::Topic], new: &topics::Topic) -> Option<&'a Topic> {
    let has_gone = |topic: &Topic| tree.iter().all(|it| it.name != topic.name);
    let is_alike = |topic: &Topic| {
        !new.groups.is_empty()
            && topic.groups.iter().map(GroupName::to_string).eq(new.groups.clone())
    };
    old.all()[1..].iter().find(|topic| has_gone(topic) && is_alike(topic))
}

impl Exchange<'_> {
    fn values_of(&self, layout: &Layout) -> Values {
        let (tree, is_signed) = (outline(&layout.topics), self.settings.is_encrypted());
        let mut values = topics::values(&tree);
        for (topic, plain) in layout.topics.all().iter().zip(&tree) {
            for (name, text) in parameters::split(&topic.parameters, is_signed).0 {
                values.insert(Key::TopicParameter { topic: plain.key().into(), name }, text);
            }
        }
        for (group, notes) in layout.all_notes().filter(|it| self.is_configured(it.0)) {
            for (name, text) in parameters::split(&notes.parameters, is_signed).0 {
                values.insert(Key::Parameter { group: group.to_string(), name }, text);
            }
        }
        values
    }

    /// A server that is renamed or removed here stays as it is on the other machines.
    fn capture_layout(&mut self, layout: &Layout) -> Values {
        let local = self.values_of(layout);
        let is_here = |group: &str| group_named(group).is_some_and(|it| self.is_configured(&it));
        let is_elsewhere = |key: &Key| match key {
            Key::Parameter { group, .. } => !is_here(group),
            Key::Member { topic, group } => {
                let is_kept =
                    topic.is_empty() || local.contains_key(&Key::Topic { name: topic.clone() });
                is_kept && !is_here(group)
            }
            _ => false,
        };
        let elsewhere =
            BTreeSet::from_iter(self.replica.values(Kind::Layout).into_keys().filter(is_elsewhere));
        self.replica.capture(Kind::Layout, &local, |key| !elsewhere.contains(key));
        local
    }

    /// The shared tree, with this machine's private parameters and folds.
    fn shared_topics(&self, old: &Topics, wanted: &Values) -> Result<Topics> {
        let (mut sound, is_signed) = (wanted.clone(), self.settings.is_encrypted());
        let read = |name: &str, text: &str| parameters::read(name, text, true, is_signed);
        sound.retain(|key, text| match key {
            Key::TopicParameter { name, .. } => read(name, text).is_some(),
            _ => true,
        });
        let tree = topics::tree(&sound);
        let (mut new, mut matched) = (Vec::new(), BTreeSet::new());
        for plain in &tree {
            let namesake = || old.all()[1..].iter().find(|it| it.name == plain.name);
            let before = match plain.depth {
                0 => Some(&old[0]),
                _ => namesake().or_else(|| renamed(old, &tree, plain)),
            };
            let mut topic = Topic::new(&plain.name, plain.depth);
            topic.groups = plain.groups.iter().filter_map(|it| group_named(it)).collect();
            if let Some(before) = before {
                (topic.is_folded, topic.parameters) =
                    (before.is_folded, private(before, is_signed));
                let unshared = |it: &&GroupName| group_named(&it.to_string()).is_none();
                topic.groups.extend(before.groups.iter().filter(unshared).cloned());
                matched.insert(&before.name);
            }
            let first = Key::TopicParameter { topic: plain.key().into(), name: String::new() };
            for (key, text) in sound.range(first..) {
                let Key::TopicParameter { topic: owner, name } = key else { break };
                let Some(value) = read(name, text).filter(|_| owner == plain.key()) else {
                    break;
                };
                parameters::add(&mut topic.parameters, name, value);
            }
            new.push(topic);
        }
        // Parameters that no other machine has seen do not go with their topic.
        for topic in old.all().iter().filter(|it| !matched.contains(&it.name)) {
            let parameters = private(topic, is_signed);
            if !parameters.is_empty() && topic.name != new[0].name {
                new.push(Topic { parameters, ..Topic::new(&topic.name, 1) });
            }
        }
        Topics::new(new)
    }

    /// `new` without the changes that a stranger could do harm with.
    fn guarded(&self, old: &Topics, mut new: Topics) -> Result<Topics> {
        let moved = Vec::from_iter(affected(old, &new));
        new.remove(None, &moved)?;
        for group in &moved {
            for topic in old.holding(group).map(|index| &old[index]) {
                let is_it = |it: &Topic| {
                    if topic.depth == 0 { it.depth == 0 } else { it.name == topic.name }
                };
                if let Some(index) = new.all().iter().position(is_it) {
                    new[index].groups.push(group.clone());
                }
            }
        }
        let are_kept = claims_differ(old, &new) || !affected(old, &new).is_empty();
        let what = match &moved[..] {
            _ if are_kept => "a change to the topics".to_owned(),
            [] => return Ok(new),
            [group] => format!("a move of {group} among the topics"),
            [group, ..] => format!("a move of {group} and others among the topics"),
        };
        let notice = format!(
            "{what} is held back, since it changes which of this machine's own parameters apply; \
             make it here too, or {HOW_TO_TRUST}"
        );
        self.task.tell("sharing", notice);
        Ok(if are_kept { old.clone() } else { new })
    }

    fn take_layout(&mut self, layout: &mut Layout) -> Result<()> {
        let (local, is_signed) = (self.capture_layout(layout), self.settings.is_encrypted());
        let incoming = self.replica.incoming(Kind::Layout, &local);
        for (key, text) in &incoming {
            let (name, group) = match key {
                Key::TopicParameter { name, .. } => (name, None),
                Key::Parameter { name, group } => (name, Some(group)),
                _ => continue,
            };
            let value =
                text.as_ref().and_then(|it| parameters::read(name, it, group.is_none(), is_signed));
            if text.is_some() && value.is_none() {
                self.refuse(key, "it is not among those that are safe to share");
            } else if let Some(group) = group.and_then(|it| group_named(it))
                && self.is_configured(&group)
            {
                let own = &mut layout.notes_mut(&group).parameters;
                let (shared, mut all) = parameters::split(own, is_signed);
                let others = shared.iter().filter(|it| it.0 != *name);
                let others = others.filter_map(|(name, text)| Some((name, text.parse().ok()?)));
                for (name, value) in others.chain(value.map(|value| (name, value))) {
                    parameters::add(&mut all, name, value);
                }
                *own = all;
            }
        }
        if incoming.iter().any(|(key, _)| !matches!(key, Key::Parameter { .. })) {
            let new = self.shared_topics(&layout.topics, &self.replica.values(Kind::Layout))?;
            layout.topics = if is_signed { new } else { self.guarded(&layout.topics, new)? };
        }
        self.replica.settle_all(Kind::Layout, &self.values_of(layout));
        Ok(())
    }

    pub(super) fn layout(&mut self, pass: Pass) -> Result<()> {
        let store = &self.share.layout;
        if pass == Pass::Capture {
            self.capture_layout(&*store.load()?);
            return Ok(());
        }
        let state = &self.mirror.state;
        let edit =
            |layout: &mut Layout| self.take_layout(layout).map(|()| self.replica.take_rows());
        store.edit_and_save(edit, |rows, changes| {
            Ok(state.change_replica(rows, &Vec::from_iter(changes.map(Taken::Layout)))?)
        })?;
        Ok(())
    }
}
