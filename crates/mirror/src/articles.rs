//! Reading articles and their overviews.

use std::collections::BTreeMap;

use rayon::prelude::*;
use topi_backends::Error::Unfetched;
use topi_backends::{Extent, Stored};
use topi_mime::{Message, Part};
use topi_model::{ArticleId, ArticleSet, GroupName, Mark, Number, NumberSet, Overview};
use topi_store::HeldMessage;

use crate::groups::{by_server, try_concurrently};
use crate::{Article, Error, Group, Link, Mirror, Result, Store, Task};

const BATCH: usize = 2048;
/// A summary of fewer articles is arranged in about a frame, and its texts take under 20 MiB.
pub const MANY: usize = 50_000;

pub type Overviews = Vec<(ArticleId, Overview)>;

fn numbers_of(overviews: &Overviews) -> NumberSet {
    overviews.iter().map(|(id, _)| id.number).collect()
}

fn names_of_omitted(message: &Message) -> String {
    let omitted = message.parts().zip(1..).filter(|(part, _)| part.is_omitted());
    let name = |(part, number): (Part, usize)| part.file_name().unwrap_or(format!("part {number}"));
    Vec::from_iter(omitted.map(name)).join(", ")
}

impl Mirror {
    /// A remote article, if it can be had without the network.
    pub(crate) fn at_hand(&self, id: ArticleId) -> Result<Option<Stored>> {
        if let Some(recent) = self.recent.lock().get(id) {
            return Ok(Some(recent.clone()));
        }
        let held = self.held().offline()?.get(id)?;
        Ok(held.map(|HeldMessage { bytes, arrival }| Stored { bytes, arrival }))
    }

    pub fn stored(&self, group: &Group, number: Number, task: &Task) -> Result<Stored> {
        let link = match &group.server.store {
            Store::Files(files) => {
                return self.local().at_place(group, &**files, number, |place| {
                    files.read(&group.name.name, place)
                });
            }
            Store::Network(link) => link,
        };
        let id = ArticleId::new(group.id, number);
        let mut found = self.at_hand(id)?;
        if found.is_none() {
            found = self.held_copy(group, id, Extent::Whole)?.map(|it| it.stored);
        }
        if found.is_none() {
            self.fetch_articles(group, link, &[number].into(), task, &mut |_, stored| {
                found = Some(stored)
            })?;
        }
        found.ok_or_else(|| Error::NoArticle(group.name.clone(), number))
    }

    /// Gives each fetched article to `take`, and keeps it among the recent ones in memory.
    fn fetch_articles(
        &self,
        group: &Group,
        link: &Link,
        numbers: &NumberSet,
        task: &Task,
        take: &mut dyn FnMut(Number, Stored),
    ) -> Result<()> {
        link.call(task, |remote, control| {
            remote.articles(group.on_server(), numbers, control, &mut |number, stored| {
                self.recent.lock().add(ArticleId::new(group.id, number), stored.clone());
                take(number, stored);
                Ok(())
            })
        })
    }

    /// Fetches those of `articles` that are remote and small, so that they show at once.
    pub fn prefetch(&self, articles: &ArticleSet, task: &Task) -> Result<()> {
        for batch in articles.batches(BATCH) {
            let group = self.known_group(batch[0].group)?;
            let Some(link) = group.server.link() else { continue };
            let is_wanted = |(id, overview): &&(ArticleId, Overview)| {
                u64::from(overview.bytes) <= link.config.abridge_over
                    && !group.marks.get(Mark::Held).contains(id.number)
                    && self.recent.lock().get(*id).is_none()
            };
            let wanted: NumberSet = self
                .cache
                .overviews(&batch)?
                .iter()
                .filter(is_wanted)
                .map(|(id, _)| id.number)
                .collect();
            if !wanted.is_empty() {
                self.fetch_articles(&group, link, &wanted, task, &mut |_, _| {})?;
            }
        }
        Ok(())
    }

    /// The message, and when it arrived.
    pub fn parsed(&self, group: &Group, number: Number, task: &Task) -> Result<(Message, i64)> {
        let Stored { bytes, arrival } = self.stored(group, number, task)?;
        Ok((Message::parse(bytes, group.server.charset), arrival))
    }

    /// What a search reads: the message, or its text if only that is held. The overview is that of
    /// the whole.
    pub fn searchable(
        &self,
        group: &Group,
        number: Number,
        task: &Task,
    ) -> Result<(Message, Overview)> {
        if let Some(abridged) = self.held().abridged(group, number)? {
            return Ok(abridged);
        }
        let (message, arrival) = self.parsed(group, number, task)?;
        let overview = message.overview(arrival);
        Ok((message, overview))
    }

    /// The whole message.
    pub fn message(&self, id: ArticleId, task: &Task) -> Result<Message> {
        let group = self.known_group(id.group)?;
        match self.parsed(&group, id.number, task) {
            Err(error @ Error::Net { .. }) => {
                Err(match self.held().abridged(&group, id.number)? {
                    Some((text, _)) => Error::PartlyHeld {
                        group: group.name,
                        number: id.number,
                        missing: names_of_omitted(&text),
                        source: Box::new(error),
                    },
                    None if matches!(
                        error,
                        Error::Net { source: topi_net::Error::Unplugged, .. }
                    ) =>
                    {
                        Error::NotHeld(group.name, id.number)
                    }
                    None => error,
                })
            }
            outcome => {
                let (mut message, _) = outcome?;
                self.policy.assume_charsets(&mut message, &group.name);
                Ok(message)
            }
        }
    }

    /// Like [`Self::message`], but large attachments may be left on the server.
    pub fn message_for_reading(&self, id: ArticleId, task: &Task) -> Result<Message> {
        let group = self.known_group(id.group)?;
        let is_recent = self.recent.lock().get(id).is_some();
        if !is_recent && let Some((mut message, _)) = self.held().abridged(&group, id.number)? {
            self.policy.assume_charsets(&mut message, &group.name);
            return Ok(message);
        }
        if let Some(link) = group
            .server
            .link()
            .filter(|link| link.remote.parts().is_some() && link.check_reach(task).is_ok())
            && self
                .cache
                .overviews(&[id])?
                .iter()
                .any(|(_, overview)| u64::from(overview.bytes) > link.config.abridge_over)
            && self.at_hand(id)?.is_none()
            && let Some(bytes) = link.parts(task, |server, control| {
                server.abridged(group.on_server(), id.number, control)
            })?
        {
            let mut message = Message::parse(bytes, group.server.charset);
            self.policy.assume_charsets(&mut message, &group.name);
            message.is_abridged = true;
            return Ok(message);
        }
        self.message(id, task)
    }

    /// The overviews, in order of group and number. Articles that have gone are left out; one that
    /// cannot be read gets a placeholder that says why.
    pub fn overviews(&self, articles: &ArticleSet, task: &Task) -> Result<Overviews> {
        self.map_overviews(articles, task, |id, overview| (id, overview))
    }

    pub fn map_overviews<T>(
        &self,
        articles: &ArticleSet,
        task: &Task,
        make: impl Fn(ArticleId, Overview) -> T,
    ) -> Result<Vec<T>> {
        self.map_batches(articles, Self::overview_batch, task, make)
    }

    fn map_batches<T>(
        &self,
        articles: &ArticleSet,
        read: fn(&Self, &[ArticleId], &Task) -> Result<Overviews>,
        task: &Task,
        make: impl Fn(ArticleId, Overview) -> T,
    ) -> Result<Vec<T>> {
        self.mirror_overviews(articles, task)?;
        let total = articles.len();
        // The spare room is for the few articles that a summary has before these join it.
        let mut all = Vec::with_capacity((total + total / 32).min(1 << 22) as usize);
        for batch in articles.batches(BATCH) {
            task.control.step("Reading", all.len() as u64, total)?;
            let mut found = read(self, &batch, task)?;
            self.policy.alter_overviews(self, &mut found, task);
            all.extend(found.into_iter().map(|(id, overview)| make(id, overview)));
        }
        Ok(all)
    }

    /// Those of `numbers` whose overviews are in the cache.
    pub fn mirrored(&self, group: &Group, numbers: &NumberSet) -> Result<NumberSet> {
        Ok(self.cache.summarised(group.id)? & numbers)
    }

    /// Fills the cache, so that the groups open at once.
    pub fn cache_overviews(&self, groups: &[Group], task: &Task) -> Result<()> {
        try_concurrently(by_server(groups), |groups| {
            let windows = |but: &[GroupName]| {
                let rest = groups.iter().filter(|group| !but.contains(&group.name));
                ArticleSet::from_groups(rest.map(|group| (group.id, group.window())))
            };
            let failed = self.mirror_overviews(&windows(&[]), task)?;
            let missing = self.cache.unsummarised(&windows(&failed))?;
            let mut done = 0;
            let is_in_reach =
                || groups[0].server.link().is_none_or(|link| link.check_reach(task).is_ok());
            for batch in missing.batches(BATCH).take_while(|_| is_in_reach()) {
                task.control.step("Reading", done, missing.len())?;
                done += self.overview_batch(&batch, task)?.len() as u64;
            }
            Ok(())
        })?;
        Ok(())
    }

    /// Gives the overviews that arrived, and the numbers of the articles that may exist but did not.
    fn fetch_overviews(
        &self,
        group: &Group,
        link: &Link,
        numbers: &NumberSet,
        task: &Task,
    ) -> Result<(Overviews, NumberSet)> {
        let mut fetched = Vec::new();
        let outcome = link.call(task, |remote, control| {
            remote.overviews(group.on_server(), numbers, control, &mut |number, overview| {
                fetched.push((ArticleId::new(group.id, number), overview));
                Ok(())
            })
        });
        let unfetched = match &outcome {
            Ok(()) => NumberSet::new(),
            Err(Error::Backend(Unfetched { numbers, .. })) => numbers.clone(),
            Err(_) => numbers - numbers_of(&fetched),
        };
        task.tolerate(&group.name, outcome)?;
        Ok((fetched, unfetched))
    }

    /// The overviews of `ids`, which are of one group and in order.
    pub fn overview_batch(&self, ids: &[ArticleId], task: &Task) -> Result<Overviews> {
        let mut found = self.cache.overviews(ids)?;
        if found.len() == ids.len() {
            return Ok(found);
        }
        let group = self.known_group(ids[0].group)?;
        let missing =
            ids.iter().filter(|&id| found.binary_search_by_key(id, |(id, _)| *id).is_err());
        let held = self.held().with_text(&group);
        let (here, elsewhere): (Vec<ArticleId>, Vec<ArticleId>) =
            missing.partition(|id| !group.is_remote() || held.contains(id.number));
        let read: Vec<_> = here
            .par_iter()
            .map(|&id| (id, self.searchable(&group, id.number, task).map(|(_, overview)| overview)))
            .collect();
        let mut fresh = Vec::new();
        for (id, outcome) in read {
            match outcome {
                Ok(overview) => fresh.push((id, overview)),
                Err(Error::NoArticle(..)) => {}
                Err(error) => {
                    found.push((id, Overview::placeholder(&error.to_string())));
                    task.tolerate::<()>(&group.name, Err(error))?;
                }
            }
        }
        if !elsewhere.is_empty()
            && let Some(link) = group.server.link()
        {
            let numbers: NumberSet = elsewhere.iter().map(|id| id.number).collect();
            let (mut fetched, unfetched) = self.fetch_overviews(&group, link, &numbers, task)?;
            let gaps = numbers - numbers_of(&fetched) - &unfetched;
            fresh.append(&mut fetched);
            if group.is_news() && !gaps.is_empty() {
                self.state.take_gaps(group.id, &gaps)?;
            }
            if !unfetched.is_empty() {
                task.note(&group.name, "the headers of some articles have not been fetched");
                let placeholder = Overview::placeholder("not fetched yet");
                let ids = unfetched.iter().map(|number| ArticleId::new(group.id, number));
                found.extend(ids.map(|id| (id, placeholder.clone())));
            }
        }
        self.cache.add_overviews(group.id, &fresh)?;
        found.append(&mut fresh);
        found.sort_by_key(|(id, _)| *id);
        Ok(found)
    }

    /// Like [`Self::overview_batch`], but the texts of those in the cache stay there.
    fn outline_batch(&self, ids: &[ArticleId], task: &Task) -> Result<Overviews> {
        let outlines = self.cache.outlines(ids)?;
        if outlines.len() == ids.len() {
            return Ok(outlines);
        }
        let mut found = self.overview_batch(ids, task)?;
        for (id, outline) in self.cache.outlines(ids)? {
            if let Ok(at) = found.binary_search_by_key(&id, |(id, _)| *id) {
                found[at].1 = outline;
            }
        }
        Ok(found)
    }

    /// The messages that can be had, in order. Unless `whole`, a server is asked only for heads.
    pub fn messages_or_heads(
        &self,
        group: &Group,
        numbers: &NumberSet,
        whole: bool,
        task: &Task,
    ) -> Result<BTreeMap<Number, Stored>> {
        let mut found = BTreeMap::new();
        let link = group.server.link().filter(|link| link.check_reach(task).is_ok());
        if let Some(link) =
            link.filter(|link| !whole && link.remote.parts().is_some() && !numbers.is_empty())
        {
            let fetched = link.parts(task, |server, control| {
                server.heads(group.on_server(), numbers, control, &mut |number, head| {
                    found.insert(number, head);
                    Ok(())
                })
            });
            match fetched {
                Err(error @ Error::Backend(Unfetched { .. })) => task.note(&group.name, error),
                outcome => outcome?,
            }
            return Ok(found);
        }
        for number in numbers {
            match self.stored(group, number, task) {
                Err(Error::NoArticle(..)) => {}
                Err(Error::Net { source: topi_net::Error::Unplugged, .. }) => {
                    task.note(&group.name, "some articles are not held offline")
                }
                stored => found.extend(task.tolerate(&group.name, stored)?.map(|it| (number, it))),
            }
        }
        Ok(found)
    }

    pub fn articles(&self, articles: &ArticleSet, task: &Task) -> Result<Vec<Article>> {
        self.map_overviews(articles, task, Article::new)
    }

    /// Like [`Self::articles`], for a summary, which shows few of them at a time. If they are very
    /// many, their overviews are outlines: see [`topi_model::TextReader`].
    pub fn articles_to_list(&self, articles: &ArticleSet, task: &Task) -> Result<Vec<Article>> {
        let is_few = articles.len() < MANY as u64;
        let read = if is_few { Self::overview_batch } else { Self::outline_batch };
        self.map_batches(articles, read, task, Article::new)
    }
}
