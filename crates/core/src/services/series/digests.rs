//! Reading trailers and patch ids out of articles, each at most once.

use foldhash::HashMap;
use rayon::prelude::*;
use topi_backends::Extent;
use topi_display::patches::{Label, Text, Trailer, trailers_in, trailers_of_log};
use topi_mime::Message;
use topi_mirror::{Error, Group, Reach, Result, Task};
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet};
use topi_query::diff::{PatchId, patch_ids};
use topi_store::{DigestCache, DigestKind};

use super::Postings;

const BATCH: usize = 4096;
/// A newsgroup may be a whole archive, so only so many of its articles are fetched unasked.
const MAX_FETCHED_NEWS: u64 = 1000;

/// What an article says about the state of a series.
#[derive(Default)]
pub(super) struct Digest {
    pub has_diff: bool,
    /// Those of a patch's commit message, or those that a reply gives.
    pub trailers: Vec<Trailer>,
}

const HAS_DIFF: &str = "diff";

/// A [`Digest`] as it is cached: a line for each fact.
fn trailer_lines(message: &Message) -> String {
    let is_patch = Label::parse(&message.head().text("subject").unwrap_or_default()).is_some();
    let lines = match is_patch.then(|| Text::of(message)).flatten() {
        Some(text) => {
            let own = trailers_of_log(&text.log).into_iter().map(|it| format!("+{it}"));
            Vec::from_iter(own.chain([HAS_DIFF.into()]))
        }
        None => {
            let line = |it: Trailer| format!("{}{it}", if it.is_hearsay { '?' } else { '+' });
            trailers_in(message).into_iter().map(line).collect()
        }
    };
    lines.join("\n")
}

impl Digest {
    fn of_lines(lines: &str) -> Self {
        let trailer = |line: &str| {
            let trailer = Trailer::parse(line.strip_prefix(['+', '?'])?)?;
            Some(Trailer { is_hearsay: line.starts_with('?'), ..trailer })
        };
        let has_diff = lines.lines().next_back() == Some(HAS_DIFF);
        Self { has_diff, trailers: lines.lines().filter_map(trailer).collect() }
    }
}

fn patch_id_line(message: &Message) -> String {
    let ids = Text::of(message).map(|text| patch_ids(&text.diff)).unwrap_or_default();
    ids.first().map(PatchId::to_string).unwrap_or_default()
}

impl Postings {
    fn cache(&self) -> Result<&DigestCache> {
        if let Some(cache) = self.memory.cache.get() {
            return Ok(cache);
        }
        let cache = DigestCache::open(&self.mirror.cache_folder)?;
        Ok(self.memory.cache.get_or_init(|| cache))
    }

    pub(super) fn forget_gone(&self) -> Result<()> {
        Ok(self.cache()?.keep_only(&Group::articles_of(&self.mirror.groups()?))?)
    }

    /// An article that cannot be read is left out, and noted.
    pub(super) fn digests(
        &self,
        articles: &ArticleSet,
        task: &Task,
    ) -> Result<HashMap<ArticleId, Digest>> {
        let lines = self.cached(DigestKind::Trailers, trailer_lines, articles, task)?;
        let digests = lines.par_iter().map(|(id, lines)| (*id, Digest::of_lines(lines)));
        Ok(digests.collect::<Vec<_>>().into_iter().collect())
    }

    pub(super) fn patch_ids(
        &self,
        articles: &ArticleSet,
        task: &Task,
    ) -> Result<HashMap<ArticleId, PatchId>> {
        let lines = self.cached(DigestKind::PatchId, patch_id_line, articles, task)?;
        Ok(lines.iter().filter_map(|(id, line)| Some((*id, line.parse().ok()?))).collect())
    }

    fn cached(
        &self,
        kind: DigestKind,
        digest: fn(&Message) -> String,
        articles: &ArticleSet,
        task: &Task,
    ) -> Result<Vec<(ArticleId, String)>> {
        if articles.is_empty() {
            return Ok(Vec::new());
        }
        let cache = self.cache()?;
        let mut found = cache.get(kind, articles)?;
        let missing = articles - &found.iter().map(|(id, _)| *id).collect::<ArticleSet>();
        let mut done = 0;
        for (id, numbers) in missing.groups() {
            let group = self.mirror.known_group(id)?;
            let here = match group.is_remote() {
                true => self.mirror.held().with_text(&group) & numbers,
                false => numbers.clone(),
            };
            let elsewhere = group.select(numbers - &here);
            for batch in group.select(here).batches(BATCH) {
                task.control.step("Reading patches", done, missing.len())?;
                let mut read = self.read(&group, &batch, digest, task)?;
                cache.add(kind, &read)?;
                done += batch.len() as u64;
                found.append(&mut read);
            }
            let mut fetched = Vec::new();
            let outcome = self.fetch(&group, &elsewhere, task, &mut |id, message| {
                fetched.push((id, digest(&message)));
            });
            cache.add(kind, &fetched)?;
            outcome?;
            let unread = elsewhere.len().saturating_sub(fetched.len() as u64);
            if unread > 0 {
                let count = counted(unread, "article");
                let problem = format!("{count} could not be read, so some states are unknown");
                task.note(&group.name, problem);
            }
            found.append(&mut fetched);
        }
        Ok(found)
    }

    /// Reads articles of one group that are on this machine.
    fn read(
        &self,
        group: &Group,
        ids: &[ArticleId],
        digest: fn(&Message) -> String,
        task: &Task,
    ) -> Result<Vec<(ArticleId, String)>> {
        // Looked up together, or the threads would queue for the database.
        let places = HashMap::from_iter(self.mirror.cache.places(ids)?);
        let offline = task.within(Reach::None);
        let read_one = |&id: &ArticleId| {
            let stored = group.files().zip(places.get(&id));
            let message = match stored.map(|(files, place)| files.read(&group.name.name, place)) {
                Some(Ok(stored)) => Ok(Message::parse(stored.bytes, group.server.charset)),
                _ => self.mirror.searchable(group, id.number, &offline).map(|(it, _)| it),
            };
            match message {
                Err(Error::NoArticle(..)) => Ok(None),
                message => Ok(task.tolerate(&group.name, message)?.map(|it| (id, digest(&it)))),
            }
        };
        ids.par_iter().map(read_one).filter_map(Result::transpose).collect()
    }

    fn fetch(
        &self,
        group: &Group,
        articles: &ArticleSet,
        task: &Task,
        take: &mut dyn FnMut(ArticleId, Message),
    ) -> Result<()> {
        let mut numbers = articles.numbers_in(group.id);
        if group.is_news() && !task.is_exact {
            numbers.remove_smallest(numbers.len().saturating_sub(MAX_FETCHED_NEWS));
        }
        if numbers.is_empty() {
            return Ok(());
        }
        let wanted = group.select(numbers);
        let outcome =
            self.mirror.download_for_reading(&wanted, Extent::Whole, task, &mut |id, it| {
                take(id, Message::parse(it.bytes, group.server.charset));
            });
        for (group, error) in task.tolerate(&group.name, outcome)?.into_iter().flatten() {
            task.tolerate::<()>(group, Err(error))?;
        }
        Ok(())
    }
}
