//! `hold-text`: the text of all of a server's mail, the newest first.

use std::cmp::Reverse;
use std::collections::HashSet;
use std::fmt;

use topi_backends::Extent;
use topi_mirror::{Group, Reach, Result, Task};
use topi_model::text::{counted, short_size};
use topi_model::{ArticleId, ArticleSet, IdHash, Number, NumberSet, Progress};

use super::Agent;

/// The newest mail comes in small batches, so that it is here soon, and the rest in ever larger
/// ones, which take fewer round trips.
const FIRST_BATCH: usize = 500;
const LARGEST_BATCH: usize = 32_000;
/// The sizes of about this many articles stand for all.
const SAMPLE: u64 = 500;
/// What a message is taken to weigh without its large attachments.
const ABRIDGED_BYTES: u64 = 40 << 10;

/// What holding the text of a server's mail takes, both to fetch and on disk.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct TextEstimate {
    pub articles: u64,
    pub bytes: u64,
}

impl fmt::Display for TextEstimate {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{}, about {}", counted(self.articles, "message"), short_size(self.bytes))
    }
}

/// A task whose progress counts on from `done` of `total`.
fn as_part_of(task: &Task, done: u64, total: u64) -> Task {
    let (mut part, whole) = (task.clone(), task.control.clone());
    let report = move |own: Progress| _ = whole.step(own.activity, done + own.done, total);
    part.control = task.control.clone().with_listener(report);
    part
}

impl Agent {
    /// Asks the server for its folders, and for the sizes of a sample of their articles.
    pub fn estimate_text(&self, server: &str, task: &Task) -> Result<TextEstimate> {
        self.mirror.discover_on(&*self.mirror.servers.named(server)?, task)?;
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| group.name.server == server && group.is_worth_holding());
        let groups = self.mirror.refresh(&groups, task)?;
        let articles: u64 = groups.iter().map(|group| group.window().len()).sum();
        let step = articles.div_ceil(SAMPLE).max(1) as usize;
        let all =
            groups.iter().flat_map(|group| group.window().into_iter().map(move |it| (group, it)));
        let sample = all.step_by(step).map(|(group, it)| ArticleId::new(group.id, it));
        let mut sizes = Vec::new();
        for (id, overview) in self.mirror.overviews(&sample.collect(), task)? {
            if !overview.is_placeholder {
                let is_large = self.mirror.known_group(id.group)?.abridges(&overview);
                sizes.push(if is_large { ABRIDGED_BYTES } else { overview.bytes.into() });
            }
        }
        let bytes = (sizes.iter().sum::<u64>() * articles).checked_div(sizes.len() as u64);
        Ok(TextEstimate { articles, bytes: bytes.unwrap_or(0) })
    }

    /// For groups of one server. Gives how many articles were fetched.
    pub(super) fn hold_text(&self, groups: &[Group], task: &Task) -> Result<u64> {
        let is_due = |group: &Group| {
            group.holds_text() && group.server.link().is_some_and(|it| it.check_reach(task).is_ok())
        };
        if !groups.iter().any(is_due) {
            return Ok(0);
        }
        let mut groups = self.mirror.reload(groups)?;
        groups.retain(Group::holds_text);
        let held = self.mirror.held();
        let lacking = groups.iter().map(|it| (it.id, it.window() - held.with_text(it)));
        let mut lacking = self.mirror.overviews(&ArticleSet::from_groups(lacking), task)?;
        lacking.retain(|(_, overview)| !overview.is_placeholder);
        // The server's date of arrival, since the sender's may be anything.
        lacking.sort_by_key(|(id, it)| Reverse((it.arrival, it.date, id.number)));
        let (mut rest, mut size, mut count) = (&lacking[..], FIRST_BATCH, 0);
        while !rest.is_empty() {
            let batch;
            (batch, rest) = rest.split_at(size.min(rest.len()));
            size = (size * 4).min(LARGEST_BATCH);
            let total = lacking.len() as u64;
            task.control.step("Fetching", count, total)?;
            let batch = batch.iter().map(|(id, _)| *id).collect();
            count +=
                held.hold_what_can_be_had(&batch, Extent::Text, &as_part_of(task, count, total))?;
        }
        self.follow_other_clients(&groups, task)?;
        Ok(count)
    }

    /// Lets go of the copies of articles that have left their folders. Most have only been filed
    /// elsewhere, and the copy of one that has not is kept.
    fn follow_other_clients(&self, groups: &[Group], task: &Task) -> Result<()> {
        let (held, mut left) = (self.mirror.held(), Vec::new());
        for group in self.mirror.reload(groups)? {
            let numbers = held.left_behind(&group)?;
            if !numbers.is_empty() {
                left.push((group, numbers));
            }
        }
        let Some((first, _)) = left.first() else { return Ok(()) };
        let (on_server, is_whole) =
            task.watching(|task| self.messages_on(&first.name.server, task));
        let on_server = on_server?;
        let is_online = first.server.link().is_some_and(|link| link.check_reach(task).is_ok());
        let offline = task.within(Reach::None);
        for (group, numbers) in &left {
            let is_filed = |&number: &Number| {
                let copy = self.mirror.searchable(group, number, &offline).ok();
                copy.and_then(|(_, it)| it.fingerprint()).is_some_and(|it| on_server.contains(&it))
            };
            let filed: NumberSet = numbers.iter().filter(is_filed).collect();
            held.remove(group.id, &filed)?;
            if is_whole && is_online {
                held.give_up_last_copies(group, numbers - filed, task)?;
            }
        }
        Ok(())
    }

    /// The fingerprints of what the server has now.
    fn messages_on(&self, server: &str, task: &Task) -> Result<HashSet<IdHash>> {
        let mut groups = self.mirror.groups()?;
        groups.retain(|group| group.name.server == server && group.level.is_alive());
        let groups = self.mirror.refresh(&groups, task)?;
        let all = ArticleSet::from_groups(groups.iter().map(|group| (group.id, group.window())));
        let keys = self.mirror.map_overviews(&all, task, |_, overview| overview.fingerprint())?;
        Ok(keys.into_iter().flatten().collect())
    }
}
