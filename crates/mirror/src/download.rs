//! Fetching from many groups at once: the inbox and the newest mail first, and a message that is
//! in several groups only once.

use std::collections::BTreeMap;

use foldhash::HashMap;
use topi_backends::{Extent, Fetched, IndexedSink, Outcomes, Remote, Stored, Wanted};
use topi_model::{ArticleId, ArticleSet, Control, GroupId, GroupName, Overview};
use topi_query::FolderRole;

use crate::articles::Overviews;
use crate::groups::by_server;
use crate::{Error, Group, Mirror, Result, Task};

/// So many of each group's newest articles come before the older ones of any.
const FIRST_PIECE: u64 = 500;
/// The older articles are asked for in pieces of this size, the newest piece first.
const PIECE: u64 = 2048;
const PROGRESS_STEP: u64 = 64;

/// The groups that have failed while the others went on.
pub type Failures = Vec<(GroupName, Error)>;

type Take<'a, T> = &'a mut dyn FnMut(ArticleId, T) -> Result<()>;
type Call<'a, T> =
    &'a dyn Fn(&dyn Remote, &[Wanted], &Control, IndexedSink<T>) -> topi_backends::Result<Outcomes>;

/// `articles` as requests, the most urgent first.
pub(crate) fn pieces<'a>(
    groups: &'a [Group],
    articles: &ArticleSet,
) -> (Vec<&'a Group>, Vec<Wanted<'a>>) {
    let mut pieces = Vec::new();
    for group in groups {
        let is_inbox = group.place() == Some(FolderRole::Inbox);
        let (mut rest, mut size) = (articles.numbers_in(group.id), FIRST_PIECE);
        while !rest.is_empty() {
            let mut numbers = rest.clone();
            numbers.remove_smallest(rest.len().saturating_sub(size));
            rest -= &numbers;
            let urgency = (size != FIRST_PIECE, !is_inbox);
            pieces.push((urgency, (group, Wanted { group: group.on_server(), numbers })));
            size = PIECE;
        }
    }
    pieces.sort_by_key(|(urgency, _)| *urgency);
    pieces.into_iter().map(|(_, piece)| piece).unzip()
}

impl Mirror {
    /// The groups of those of `articles` that are across a network, server by server.
    fn remote_groups(&self, articles: &ArticleSet) -> Result<Vec<Vec<Group>>> {
        let groups = articles.groups().map(|(id, _)| self.known_group(id));
        let mut groups = groups.collect::<Result<Vec<_>>>()?;
        groups.retain(Group::is_remote);
        Ok(by_server(&groups))
    }

    /// Makes one request of the server of `groups`. `take` also gets the copies of what comes.
    fn request_many<T: Clone>(
        &self,
        (groups, articles): (&[Group], &ArticleSet),
        activity: &'static str,
        task: &Task,
        call: Call<T>,
        take: Take<T>,
    ) -> Result<Failures> {
        let (mut asked, mut copies) = (articles.clone(), HashMap::<_, Vec<_>>::default());
        for (copy, original) in self.labels().repeats(articles) {
            asked.remove(copy);
            copies.entry(original).or_default().push(copy);
        }
        let (owners, wanted) = pieces(groups, &asked);
        let Some(link) = owners.first().and_then(|group| group.server.link()) else {
            return Ok(Failures::new());
        };
        let (mut done, total, mut failure) = (0, asked.len(), None);
        let outcomes = link.call(task, |remote, control| {
            call(remote, &wanted, control, &mut |index, number, it| {
                let id = ArticleId::new(owners[index].id, number);
                let mut others = copies.get(&id).into_iter().flatten();
                let taken = others.try_for_each(|&copy| take(copy, it.clone()));
                if let Err(error) = taken.and_then(|()| take(id, it)) {
                    failure = Some(error);
                    return Err(topi_model::Cancelled.into());
                }
                done += 1;
                if done % PROGRESS_STEP == 0 {
                    control.step(activity, done, total)?;
                }
                Ok(())
            })
        });
        let outcomes = failure.map_or(outcomes, Err)?.into_iter().zip(owners);
        Ok(outcomes
            .filter_map(|(it, group)| Some((group.name.clone(), it.err()?.into())))
            .collect())
    }

    /// Gives `take` those of `articles` that are on servers, as they come. It fails if a server or
    /// `take` does. [`Extent::Text`] abridges only what the cached overviews show to be large.
    pub fn download(
        &self,
        articles: &ArticleSet,
        extent: Extent,
        task: &Task,
        take: Take<Fetched>,
    ) -> Result<Failures> {
        let mut failures = Failures::new();
        for groups in self.remote_groups(articles)? {
            let mut due = ArticleSet::default();
            for group in &groups {
                for number in articles.numbers_in(group.id) {
                    let id = ArticleId::new(group.id, number);
                    match self.held_copy(group, id, extent)? {
                        Some(fetched) => take(id, fetched)?,
                        None => _ = due.insert(id),
                    }
                }
            }
            let in_part = match extent {
                Extent::Whole => ArticleSet::default(),
                Extent::Text => self.large_among(&due)?,
                Extent::Outline => due.clone(),
            };
            for (some, extent) in [(&due - &in_part, Extent::Whole), (in_part, extent)] {
                failures.append(&mut self.request_many(
                    (&groups, &some),
                    "Fetching",
                    task,
                    &|remote, wanted, control, sink| {
                        remote.fetch_articles(wanted, extent, control, sink)
                    },
                    take,
                )?);
            }
        }
        Ok(failures)
    }

    /// Like [`Self::download`], and keeps the last whole messages in memory, to be read next.
    pub fn download_for_reading(
        &self,
        articles: &ArticleSet,
        extent: Extent,
        task: &Task,
        take: &mut dyn FnMut(ArticleId, Stored),
    ) -> Result<Failures> {
        self.download(articles, extent, task, &mut |id, Fetched { stored, is_abridged }| {
            if !is_abridged {
                self.recent.lock().add(id, stored.clone());
            }
            take(id, stored);
            Ok(())
        })
    }

    /// The same message, if it is here under another label.
    pub(crate) fn held_copy(
        &self,
        group: &Group,
        id: ArticleId,
        extent: Extent,
    ) -> Result<Option<Fetched>> {
        for copy in group.copies_of(id.number) {
            if let Some(stored) = self.at_hand(copy)? {
                return Ok(Some(Fetched { stored, is_abridged: false }));
            } else if extent != Extent::Whole
                && let Ok(other) = self.known_group(copy.group)
                && let Some((text, overview)) = self.held().abridged(&other, copy.number)?
            {
                let stored = Stored { bytes: text.raw().into(), arrival: overview.arrival };
                return Ok(Some(Fetched { stored, is_abridged: true }));
            }
        }
        Ok(None)
    }

    fn large_among(&self, articles: &ArticleSet) -> Result<ArticleSet> {
        let mut large = ArticleSet::default();
        for batch in articles.batches(PIECE as usize) {
            let (group, overviews) =
                (self.known_group(batch[0].group)?, self.cache.overviews(&batch)?);
            large.extend(overviews.iter().filter(|(_, it)| group.abridges(it)).map(|(id, _)| *id));
        }
        Ok(large)
    }

    /// Fetches into the cache the overviews of mail that it lacks, where one request for them all
    /// saves anything. Gives the groups that have failed, which have been noted.
    pub(crate) fn mirror_overviews(
        &self,
        articles: &ArticleSet,
        task: &Task,
    ) -> Result<Vec<GroupName>> {
        let mut failed = Vec::new();
        let remote = articles.groups().filter_map(|(id, _)| self.known_group(id).ok());
        let mail = Vec::from_iter(remote.filter(|group| group.is_remote() && !group.is_news()));
        for groups in by_server(&mail) {
            let own = groups.iter().map(|group| (group.id, articles.numbers_in(group.id)));
            let mut missing = self.cache.unsummarised(&ArticleSet::from_groups(own))?;
            for group in &groups {
                if !missing.numbers_in(group.id).is_empty() {
                    missing -= &group.select(self.held().with_text(group));
                }
            }
            let is_much = missing.len() > PIECE || missing.groups().nth(1).is_some();
            if is_much || (!missing.is_empty() && groups[0].has_labels()) {
                let outcome = self.overviews_from_server(&groups, missing, task);
                for (group, error) in
                    task.tolerate(&groups[0].name.server, outcome)?.into_iter().flatten()
                {
                    task.tolerate::<()>(&group, Err(error))?;
                    failed.push(group);
                }
            }
        }
        Ok(failed)
    }

    fn overviews_from_server(
        &self,
        groups: &[Group],
        mut missing: ArticleSet,
        task: &Task,
    ) -> Result<Failures> {
        let mut unsaved = Unsaved::default();
        for group in groups.iter().filter(|group| group.has_labels()) {
            for number in missing.numbers_in(group.id) {
                if let Some(overview) = self.any_overview(&group.copies_of(number))? {
                    missing.remove(ArticleId::new(group.id, number));
                    unsaved.add(self, ArticleId::new(group.id, number), overview)?;
                }
            }
        }
        let mut unlinked = Overviews::new();
        let failures = self.request_many(
            (groups, &missing),
            "Reading",
            task,
            &|remote, wanted, control, sink| remote.fetch_overviews(wanted, control, sink),
            &mut |id, overview| {
                if overview.references().next().is_none()
                    && !groups[0].thread_root_of(id).is_empty()
                {
                    unlinked.push((id, overview.clone()));
                }
                unsaved.add(self, id, overview)
            },
        );
        unsaved.save(self)?;
        // A message that refers to none joins the thread that its server has put it in.
        for (id, mut overview) in unlinked {
            if let Some(root) = self.any_overview(&groups[0].thread_root_of(id))?
                && root.copy_key().is_some_and(|key| key != overview.id_hash())
            {
                overview.set(topi_model::Field::References, root.message_id());
                unsaved.add(self, id, overview)?;
            }
        }
        unsaved.save(self).and(failures)
    }

    /// The overview of the first of these articles that has one in the cache.
    fn any_overview(&self, ids: &[ArticleId]) -> Result<Option<Overview>> {
        for &id in ids {
            if let Some((_, overview)) = self.cache.overviews(&[id])?.pop() {
                return Ok(Some(overview));
            }
        }
        Ok(None)
    }
}

/// Overviews on their way to the cache, which takes them faster in batches.
#[derive(Default)]
struct Unsaved {
    by_group: BTreeMap<GroupId, Overviews>,
    count: u64,
}

impl Unsaved {
    fn add(&mut self, mirror: &Mirror, id: ArticleId, overview: Overview) -> Result<()> {
        self.by_group.entry(id.group).or_default().push((id, overview));
        self.count += 1;
        if self.count < PIECE { Ok(()) } else { self.save(mirror) }
    }

    fn save(&mut self, mirror: &Mirror) -> Result<()> {
        for (group, overviews) in std::mem::take(self).by_group {
            mirror.cache.add_overviews(group, &overviews)?;
        }
        Ok(())
    }
}
