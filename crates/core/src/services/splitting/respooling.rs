//! Splitting mail that is in a group already.

use std::collections::{BTreeMap, HashSet};
use std::path::Path;

use topi_intake::split::Step;
use topi_mime::Message;
use topi_mirror::{Group, Reach, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupName, NumberSet};
use topi_store::Filing;
use topi_store::intake::Placement;

use super::Splitting;
use super::splitter::Splitter;
use crate::services::split_history::BATCH;

/// Where the rules would put an article.
pub struct Proposal {
    pub id: ArticleId,
    pub message_id: String,
    pub subject: String,
    /// Without the server's name. With none, it is junk.
    pub groups: Vec<String>,
    pub trace: Vec<Step>,
}

#[derive(Default)]
pub struct Respooled {
    /// The proposals that were carried out, without their traces.
    pub filed: Vec<Proposal>,
    /// Junk that has gone to the trash.
    pub trashed: ArticleSet,
    /// Junk that was left where it is: in a read-only group, or in a trash.
    pub junk: u64,
}

impl Splitting {
    /// The server that the articles of a group are split on, unless another is named.
    pub fn split_server_for(&self, group: &Group) -> Result<String> {
        let own = group.name.server.clone();
        let is_own =
            self.settings.imap.contains_key(&own) || (group.is_remote() && group.is_writable());
        if is_own {
            return Ok(own);
        }
        match self.split_server() {
            Err(_) if group.is_writable() => Ok(own),
            outcome => outcome,
        }
    }

    /// Splits a batch of one group's articles for `server`.
    fn propose(
        &self,
        splitter: &mut Splitter,
        group: &Group,
        numbers: &NumberSet,
        server: &str,
        task: &Task,
    ) -> Result<Vec<Proposal>> {
        let whole = self.settings.imap.get(server).is_none_or(|it| it.download_body);
        let mut proposals = Vec::new();
        // Whole messages are read one by one, since each may be large.
        let runs = if whole {
            numbers.iter().map(|it| [it].into()).collect()
        } else {
            vec![numbers.clone()]
        };
        for run in runs {
            for (number, stored) in self.mirror.messages_or_heads(group, &run, whole, task)? {
                let message = Message::parse(stored.bytes, group.server.charset);
                let choice = splitter.place(&message, &[], self.fallback_for(group, server))?;
                let overview = message.overview(stored.arrival);
                proposals.push(Proposal {
                    id: ArticleId::new(group.id, number),
                    message_id: overview.message_id().into(),
                    subject: overview.subject().into(),
                    groups: choice.groups,
                    trace: choice.trace,
                });
            }
        }
        Ok(proposals)
    }

    /// On an IMAP server, what no rule places stays where it is.
    fn fallback_for<'a>(&'a self, group: &'a Group, server: &str) -> &'a str {
        let stays = group.is_remote() && group.name.server == server;
        if stays { &group.name.name } else { &self.settings.fallback }
    }

    /// Gives `take` each group's articles, a batch at a time, with where they would go.
    pub(super) fn for_each_batch(
        &self,
        splitter: &mut Splitter,
        articles: &ArticleSet,
        server: &str,
        task: &Task,
        mut take: impl FnMut(&mut Splitter, &Group, Vec<Proposal>) -> Result<()>,
    ) -> Result<()> {
        let mut done = 0;
        for batch in articles.batches(BATCH) {
            task.control.step("Splitting", done, articles.len())?;
            done += batch.len() as u64;
            let group = self.mirror.known_group(batch[0].group)?;
            let numbers = batch.iter().map(|id| id.number).collect();
            let proposals = self.propose(splitter, &group, &numbers, server, task)?;
            take(splitter, &group, proposals)?;
        }
        Ok(())
    }

    /// Changes nothing, so `server` may be empty. `rules` is a file with a fancy split, in place
    /// of the configured rules. Gives also the file or setting that the traces' lines count in.
    pub fn propose_split(
        &self,
        articles: &ArticleSet,
        server: &str,
        rules: Option<&Path>,
        task: &Task,
    ) -> Result<(Vec<Proposal>, String)> {
        if !server.is_empty() {
            self.mirror.servers.named(server)?;
        }
        let mut splitter = Splitter::strict(self, server, rules, task)?;
        let mut all = Vec::new();
        self.for_each_batch(&mut splitter, articles, server, task, |_, _, proposals| {
            all.extend(proposals);
            Ok(())
        })?;
        Ok((all, splitter.origin().into()))
    }

    /// Moves articles to where the rules put them; from a read-only group, copies them. Servers
    /// outside `reach` are told later, from the journal.
    pub fn respool(
        &self,
        articles: &ArticleSet,
        server: &str,
        rules: Option<&Path>,
        reach: Reach,
        task: &Task,
    ) -> Result<Respooled> {
        self.check_takes_mail(server)?;
        let mut splitter = Splitter::strict(self, server, rules, task)?;
        let (mut respooled, filing) = (Respooled::default(), task.within(reach));
        self.for_each_batch(
            &mut splitter,
            articles,
            server,
            task,
            |splitter, group, proposals| {
                let is_junk = |proposal: &Proposal| proposal.groups.is_empty();
                let junk = proposals.iter().filter(|it| is_junk(it)).count() as u64;
                let mut done = self.file_proposals(splitter, group, server, proposals, &filing)?;
                let trashed =
                    ArticleSet::from_iter(done.extract_if(.., |it| is_junk(it)).map(|it| it.id));
                respooled.junk += junk - trashed.len();
                respooled.trashed |= &trashed;
                respooled.filed.append(&mut done);
                Ok(())
            },
        )?;
        Ok(respooled)
    }

    /// Gives the proposals that were carried out, or wait in the journal.
    pub(super) fn file_proposals(
        &self,
        splitter: &mut Splitter,
        from: &Group,
        server: &str,
        mut proposals: Vec<Proposal>,
        task: &Task,
    ) -> Result<Vec<Proposal>> {
        // Deleting from a trash would be final.
        if !from.is_writable() || from.is_trash() {
            proposals.retain(|proposal| !proposal.groups.is_empty());
        }
        let mut copies: BTreeMap<GroupName, ArticleSet> = BTreeMap::new();
        let mut moves: BTreeMap<GroupName, ArticleSet> = BTreeMap::new();
        let mut junk = ArticleSet::default();
        let mut already_in: BTreeMap<GroupName, HashSet<String>> = BTreeMap::new();
        for Proposal { id, message_id, groups, trace, .. } in &mut proposals {
            trace.clear();
            *groups = splitter.ensure_groups(
                message_id,
                std::mem::take(groups),
                self.fallback_for(from, server),
            )?;
            let mut targets =
                Vec::from_iter(groups.iter().map(|name| GroupName::new(server, name)));
            if targets.is_empty() {
                junk.insert(*id);
            } else if targets.contains(&from.name) {
                targets.retain(|target| *target != from.name);
            } else if let Some(last) = targets.pop_if(|_| from.is_writable()) {
                moves.entry(last).or_default().insert(*id);
            }
            for target in targets {
                // A split that was cut off may have made the copy. An article that stays in sight
                // loses nothing if it is not copied twice.
                if from.is_writable() && !already_in.contains_key(&target) {
                    already_in.insert(target.clone(), self.newest_ids(&target, task)?);
                }
                if !already_in.get(&target).is_some_and(|ids| ids.contains(message_id)) {
                    copies.entry(target).or_default().insert(*id);
                }
            }
        }
        // An article whose copy has failed is not moved, so that it can be split again.
        let mut failed = ArticleSet::default();
        let copies = copies.into_iter().map(|(to, articles)| (Filing::Copy(to), articles));
        let moves = moves.into_iter().map(|(to, articles)| (Filing::Move(to), articles));
        for (filing, articles) in copies.chain(moves).chain([(Filing::Delete, junk)]) {
            let articles = &articles - &failed;
            if !articles.is_empty() {
                if let Some(to) = filing.target() {
                    self.mirror.ensure_group(to, task)?;
                }
                failed |= &(&articles - &self.mirror.filer().file(&articles, &filing, task)?);
            }
        }
        proposals.retain(|proposal| !failed.contains(proposal.id));
        let placement = |proposal: &Proposal| Placement {
            time: jiff::Timestamp::now().as_second(),
            origin: from.name.to_string(),
            file: None,
            message_id: proposal.message_id.clone(),
            subject: proposal.subject.clone(),
            server: server.into(),
            groups: proposal.groups.clone(),
        };
        let placements = Vec::from_iter(proposals.iter().map(placement));
        self.split_history.record(&placements)?;
        self.announce_placements(&placements, task);
        Ok(proposals)
    }

    /// The Message-IDs of the newest articles in a group, if there is one of that name.
    fn newest_ids(&self, name: &GroupName, task: &Task) -> Result<HashSet<String>> {
        let Some(group) = self.mirror.find_group(name)? else { return Ok(HashSet::new()) };
        let newest = self.newest_overviews(group, task)?;
        Ok(newest.iter().map(|(_, overview)| overview.message_id().into()).collect())
    }
}
