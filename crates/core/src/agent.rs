//! Holding remote articles for offline reading: what to fetch, and when to let go.

use std::cell::Cell;
use std::collections::HashSet;

use topi_model::{ArticleSet, GroupId, Mark, MarkChange, NumberSet};
use topi_rules::subject::without_re;
use topi_store::HeldMessage;

use crate::config::category::DownloadScore;
use crate::config::{Category, Facts};
use crate::groups::{by_server, side_by_side};
use crate::scoring::{Files, Request};
use crate::{Article, Client, Error, Group, Result, Task};

/// What has arrived is made safe this often, so that a dropped link loses little.
const CHUNK_BYTES: usize = 10 << 20;
const A_DAY: i64 = 86_400;

impl Group {
    /// What is to be held whatever the category says.
    pub fn asked_to_hold(&self) -> NumberSet {
        let caches_kept = self.server.link().is_some_and(|link| link.config.cache_ticked);
        let kept = if caches_kept { self.marks.kept() } else { NumberSet::new() };
        self.marks.with(Mark::Download) | self.marks.with(Mark::Persistent) | kept
    }
}

impl Client {
    /// The group's category, as its parameters change it.
    fn category(&self, group: &Group) -> Result<Category> {
        let category = self.config.category_of(&group.name);
        category.with_parameters(&self.parameters(&group.name)).map_err(Error::Failed)
    }

    /// With their download scores, for which only overviews count.
    fn scored_for_download(
        &self,
        articles: &ArticleSet,
        category: &Category,
        task: &Task,
    ) -> Result<Vec<Article>> {
        let mut articles = self.articles(articles, task)?;
        let files = match &category.score {
            None => return Ok(articles),
            Some(DownloadScore::GroupFiles) => Files::OfGroup,
            Some(DownloadScore::Files(names)) => {
                Files::At(names.iter().map(|name| self.score_path(name)).collect())
            }
            Some(DownloadScore::Rules(rules)) => Files::Given(rules.clone()),
        };
        self.score_as(
            &mut articles,
            &Request { files, is_by_overview: true, ..Request::default() },
            task,
        )?;
        Ok(articles)
    }

    /// The articles that the group's category wants held.
    fn eligible(&self, group: &Group, among: NumberSet, task: &Task) -> Result<NumberSet> {
        let category = self.category(group)?;
        let mut candidates = group.select(if category.read_too {
            among
        } else {
            among & (group.marks.unread() | group.marks.kept())
        });
        if let Some(query) = &category.query {
            candidates = self.matches(&self.parse_query(query)?, &candidates, task)?;
        }
        let mut subjects = HashSet::new();
        let mut wanted = NumberSet::new();
        for article in self.scored_for_download(&candidates, &category, task)? {
            let Article { id, overview, score, .. } = &article;
            let failure = Cell::new(None);
            let ask = |name: &str| match self.call_function(
                name,
                &[self.article_value(&article)],
                task,
            ) {
                Ok(answer) => !answer.is_null() && answer != false,
                Err(error) => {
                    failure.set(Some(error));
                    false
                }
            };
            let is_repeat = !subjects.insert(without_re(overview.subject()).to_owned());
            let facts = Facts {
                score: *score,
                ask: &ask,
                // IMAP does not count lines.
                lines: if overview.lines == 0 { overview.bytes / 70 } else { overview.lines },
                is_read: group.marks.get(Mark::Read).contains(id.number),
                is_spam: is_repeat && overview.references().next().is_none(),
            };
            wanted.extend(category.wants(&facts).then_some(id.number));
            failure.take().map_or(Ok(()), Err)?;
        }
        Ok(wanted)
    }

    /// Fetches what is marked for it and, where the server is covered by the agent or
    /// `by_category` is set, what the categories want. Gives how many articles that was.
    pub fn fetch_for_offline(
        &self,
        groups: &[Group],
        by_category: bool,
        task: &Task,
    ) -> Result<u64> {
        let fetch = |group: &Group| {
            let Some(link) = group.server.link().filter(|link| link.check_reach(task).is_ok())
            else {
                return Ok(0);
            };
            let mut wanted = group.asked_to_hold();
            if by_category || (link.config.agent && group.level.is_subscribed()) {
                wanted |=
                    self.eligible(group, group.window() - group.marks.get(Mark::Held), task)?;
            }
            self.hold_of_group(group, wanted, task)
        };
        let has_remotes = groups.iter().any(Group::is_remote);
        if has_remotes {
            task.tolerate("held mail", self.replace_missing_copies())?;
        }
        let counts = side_by_side(by_server(&self.reload(groups)?), |groups| {
            groups
                .iter()
                .map(|group| Ok(task.tolerate(&group.name, fetch(group))?.unwrap_or(0)))
                .sum::<Result<u64>>()
        })?;
        if has_remotes {
            task.tolerate("backing up", self.back_up_only_copies())?;
        }
        Ok(counts.iter().sum())
    }

    /// Fetches these articles now. Gives how many were not held before.
    pub fn hold(&self, articles: &ArticleSet, task: &Task) -> Result<u64> {
        self.groups()?;
        articles
            .groups()
            .map(|(group, numbers)| {
                self.hold_of_group(&self.known_group(group)?, numbers.clone(), task)
            })
            .sum()
    }

    fn hold_of_group(&self, group: &Group, numbers: NumberSet, task: &Task) -> Result<u64> {
        let Some(link) = group.server.link() else { return Ok(0) };
        let record = |numbers: NumberSet| {
            let change =
                |mark, on| MarkChange { group: group.id, numbers: numbers.clone(), mark, on };
            self.state
                .change_marks(&[change(Mark::Held, true), change(Mark::Download, false)], |_| false)
        };
        let needless = &numbers & group.marks.get(Mark::Held) & group.marks.get(Mark::Download);
        if !needless.is_empty() {
            record(needless)?;
        }
        let wanted = numbers - group.marks.get(Mark::Held);
        if wanted.is_empty() {
            return Ok(0);
        }
        let offline = self.offline()?;
        let (chunks, for_writing) = std::sync::mpsc::sync_channel::<Vec<_>>(1);
        let (mut chunk, mut bytes, mut fetched) = (Vec::new(), 0, 0);
        std::thread::scope(|scope| {
            // The disk works on one chunk while the next arrives.
            let writer = scope.spawn(move || {
                for_writing.iter().try_for_each(|chunk| {
                    offline
                        .add(group.id, &chunk)
                        .and_then(|()| record(chunk.iter().map(|(number, _)| *number).collect()))
                })
            });
            let outcome = link.call(task, |remote, control| {
                remote.articles(group.on_server(), &wanted, control, &mut |number, stored| {
                    (bytes, fetched) = (bytes + stored.bytes.len(), fetched + 1);
                    chunk.push((
                        number,
                        HeldMessage { bytes: stored.bytes, arrival: stored.arrival },
                    ));
                    if bytes >= CHUNK_BYTES {
                        bytes = 0;
                        // If the writer has failed, its error is the one that is told.
                        chunks
                            .send(std::mem::take(&mut chunk))
                            .map_err(|_| topi_model::Cancelled)?;
                    }
                    if fetched % 64 == 0 {
                        control.step("Fetching", fetched, wanted.len())?;
                    }
                    Ok(())
                })
            });
            chunks.send(chunk).ok();
            drop(chunks);
            writer.join().map_err(|_| Error::Bug)??;
            outcome.map(|()| fetched)
        })
    }

    pub(crate) fn drop_held(&self, group: GroupId, numbers: &NumberSet) -> Result<()> {
        if numbers.is_empty() {
            return Ok(());
        }
        if self.state.group_name(group)?.is_some() {
            self.state.change_marks(
                &[MarkChange { group, numbers: numbers.clone(), mark: Mark::Held, on: false }],
                |_| false,
            )?;
        }
        Ok(self.offline()?.remove(group, numbers)?)
    }

    /// The held copies that are old and read, or whose article has gone. Those that the next
    /// sync would fetch again are spared.
    pub fn expired_copies(&self, groups: &[Group], task: &Task) -> Result<ArticleSet> {
        let mut expired = ArticleSet::default();
        for group in self
            .reload(groups)?
            .iter()
            .filter(|group| !group.marks.get(Mark::Held).is_empty() && group.waiting == 0)
        {
            let category = self.category(group)?;
            let mut spared = group.marks.unread() | group.marks.kept() | group.asked_to_hold();
            if category.read_too && group.server.link().is_some_and(|link| link.config.agent) {
                spared |= self.eligible(
                    group,
                    group.window() & self.state.reported(group.id)?.present,
                    task,
                )?;
            }
            if category.expire {
                let old = self.offline()?.articles(i64::from(category.days) * A_DAY)?;
                expired |= &(&old & &group.select(group.marks.get(Mark::Held) - spared));
            }
        }
        Ok(expired)
    }

    /// Removes local copies only. One that is the last of its article goes to the trash.
    pub fn drop_copies(&self, articles: &ArticleSet, task: &Task) -> Result<()> {
        articles.groups().try_for_each(|(id, numbers)| {
            let last = numbers - self.state.reported(id)?.present;
            self.trash().keep_copies(&self.known_group(id)?, &last, task)?;
            self.drop_held(id, numbers)
        })
    }

    /// Rebuilds the record of what is held, and the overviews, from the held articles
    /// themselves. Gives how many there are.
    pub fn regenerate(&self, groups: &[Group], task: &Task) -> Result<u64> {
        self.offline()?.check()?;
        self.replace_missing_copies()?;
        let stored = self.offline()?.articles(0)?;
        let mut held = ArticleSet::default();
        for group in self.reload(groups)?.iter().filter(|group| group.is_remote()) {
            let numbers = stored.numbers_in(group.id);
            let change =
                |numbers, on| MarkChange { group: group.id, numbers, mark: Mark::Held, on };
            self.state.change_marks(
                &[
                    change(group.marks.get(Mark::Held) - &numbers, false),
                    change(numbers.clone(), true),
                ],
                |_| false,
            )?;
            self.cache.forget(group.id, &numbers)?;
            held |= &group.select(numbers);
        }
        self.groups()?;
        Ok(self.overviews(&held, task)?.len() as u64)
    }
}
