//! Bringing the index up to date. Each run asks the cluster what it lacks, so one that was cut short
//! is taken up by the next, on any machine.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::thread::{Scope, ScopedJoinHandle};

use foldhash::{HashMap, HashSet};
use rayon::prelude::*;
use serde_json::Value;
use topi_backends::Extent;
use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, Mark, Number, NumberSet, Overview};

use super::Cluster;
use super::bulk::{self, Change};
use super::document::{self, FEEDER, FORMAT, GROUP, KEY, MESSAGE_ID, Origin, SCOPE};
use super::error::{self, ClusterError};
use super::keys::{Key, KeyedGroup, Keys, code, files_of_keys};
use super::session::{LARGEST_PAGE, Session, Work};
use super::survey::survey;
use super::translate::{all_of, any_of, not, term, terms};
use crate::{Connection, Context, Result};

/// A request has at most so many articles, and is sent once it has so many bytes.
const ARTICLES_PER_BULK: usize = 500;
const BYTES_PER_BULK: usize = 4 << 20;
/// So many requests are under way while the next is made.
const BULKS_AT_ONCE: usize = 3;
/// So many bytes of mail are read together.
const BYTES_READ_AT_ONCE: u64 = 4 << 20;
/// This keeps a request below the cluster's limit on clauses.
const GROUPS_AT_ONCE: usize = 200;

/// Feeds the groups that the query of `context` has chosen, and gives how many articles were added.
pub fn run(cluster: &Cluster, context: Context) -> Result<u64> {
    let session = &Session::new(cluster, context, Work::Feeding);
    let mut groups = Vec::new();
    for id in context.host.groups_of(context.server) {
        if context.query.chosen.as_ref().is_none_or(|chosen| chosen.contains(&id)) {
            groups.push(KeyedGroup::new(context, id)?);
        }
    }
    let feeder = code(&format!("{}\n{}", context.host.installation()?, context.server));
    let feed = Feed { session, feeder };
    feed.prepare_index()?;
    let (files, scopes) = former_groups(context, &groups);
    feed.delete_all(feed.outdated(&groups, scopes)?)?;
    for file in files {
        std::fs::remove_file(file).ok();
    }
    feed.refresh()?;
    let differences = survey(session, &groups, Work::Feeding)?;
    let total = differences.iter().map(|it| it.lacking.len()).sum();
    let added = std::thread::scope(|threads| {
        let (waiting, under_way) = Default::default();
        let mut queue =
            Queue { session, threads, waiting, bytes: 0, under_way, added: 0, done: 0, total };
        for (group, difference) in groups.iter().zip(differences) {
            for (key, sender) in difference.surplus {
                if sender == feeder || group.has_seen_go(key) {
                    queue.push(Change::delete(group.scope, key))?;
                }
            }
            feed.add(group, difference.lacking, &mut queue)?;
        }
        Ok::<_, crate::Error>(queue.finish()?)
    })?;
    groups.iter_mut().for_each(KeyedGroup::forget_gone);
    feed.refresh()?;
    if added > 0 {
        // Somebody may have deleted the index meanwhile.
        feed.prepare_index()?;
    }
    Ok(added)
}

/// The files of keys, and the scopes, of the groups that this machine has seen go or get another scope.
fn former_groups(context: Context, fed: &[KeyedGroup]) -> (Vec<PathBuf>, Vec<i64>) {
    let known = HashSet::from_iter(context.host.groups_of(context.server));
    let current = HashMap::from_iter(fed.iter().map(|group| (group.id, group.scope)));
    let mut files = files_of_keys(context);
    files.retain(|(_, id, scope)| current.get(id).map_or(!known.contains(id), |now| now != scope));
    let (files, mut scopes): (Vec<_>, Vec<_>) =
        files.into_iter().map(|(file, _, scope)| (file, scope)).unzip();
    // A group of the same name may have taken the place of one.
    scopes.retain(|scope| current.values().all(|now| now != scope));
    (files, scopes)
}

struct Feed<'a> {
    session: &'a Session<'a>,
    feeder: i64,
}

impl Feed<'_> {
    fn prepare_index(&self) -> error::Result<()> {
        let Session { cluster, index, .. } = self.session;
        let path = "/_mapping?filter_path=error,*.mappings._meta";
        let mut mappings = self.session.send("GET", path, &[]);
        if mappings.as_ref().is_err_and(ClusterError::is_missing_index) {
            let definition = document::index_definition(cluster.shards, cluster.replicas);
            match self.session.send("PUT", "", definition.to_string().as_bytes()) {
                // Another machine was quicker.
                Err(error) if error.is("resource_already_exists_exception") => {}
                outcome => return outcome.map(drop),
            }
            mappings = self.session.send("GET", path, &[]);
        }
        // The reply has the index by its own name, which an alias hides.
        match mappings?.as_object().and_then(|all| all.values().next()) {
            Some(own) if own["mappings"]["_meta"]["topi"] == FORMAT => Ok(()),
            _ => Err(ClusterError::ForeignIndex(index.clone())),
        }
    }

    /// Makes searches see all that has been sent.
    fn refresh(&self) -> error::Result<()> {
        self.session.send("POST", "/_refresh", &[]).map(drop)
    }

    /// A query for what was fed of groups that have since been deleted, renamed or renumbered: by
    /// this machine, or by any if their scopes are known to be `former`.
    fn outdated(&self, groups: &[KeyedGroup], mut former: Vec<i64>) -> Result<Value> {
        let Context { host, server, .. } = self.session.context;
        let name = |id| code(&host.group(id).name.name);
        let known = terms(GROUP, host.groups_of(server).into_iter().map(name).collect());
        let fed = terms(GROUP, groups.iter().map(|group| name(group.id)).collect());
        let current = terms(SCOPE, groups.iter().map(|group| group.scope).collect());
        let stale = any_of(vec![not(known), all_of(vec![fed, not(current)])]);
        let own = all_of(vec![term(FEEDER, self.feeder.into()), stale]);
        for groups in groups.chunks(GROUPS_AT_ONCE) {
            let probes = groups.iter().map(|group| self.mismatch_in(group));
            let probes = any_of(probes.collect::<Result<_>>()?);
            if probes != false {
                self.session.pages(probes, &[SCOPE, KEY]).each(&mut |row| {
                    let [scope, _] = row.numbers()?;
                    former.push(scope);
                    Ok(())
                })?;
            }
        }
        Ok(any_of(vec![own, terms(SCOPE, former.into())]))
    }

    /// A news server does not tell that it has renumbered a group. This finds the document for the
    /// group's first article if that is of another message.
    fn mismatch_in(&self, group: &KeyedGroup) -> Result<Value> {
        let context = self.session.context;
        let (Keys::Numbers(numbers), Connection::Online(kind)) = (&group.keys, context.connection)
        else {
            return Ok(false.into());
        };
        let first = numbers.min().filter(|_| kind.has(topi_backends::Capability::News));
        let Some(first) = first else { return Ok(false.into()) };
        let overview = context.host.overviews(&[ArticleId::new(group.id, first)])?.pop();
        let Some(id) = overview.and_then(|(_, it)| it.copy_key()) else { return Ok(false.into()) };
        Ok(all_of(vec![
            term(SCOPE, group.scope.into()),
            term(KEY, first.into()),
            not(term(MESSAGE_ID, document::hashed(id))),
        ]))
    }

    fn delete_all(&self, query: Value) -> error::Result<()> {
        let mut pages = self.session.pages(query, &[SCOPE, KEY]);
        while !pages.is_done {
            let mut changes = Vec::new();
            for row in pages.next(LARGEST_PAGE)? {
                let [scope, key] = row.numbers()?;
                changes.push(Change::delete(scope, key.cast_unsigned()));
            }
            bulk::send(self.session, changes)?;
        }
        Ok(())
    }

    fn add(&self, group: &KeyedGroup, mut lacking: NumberSet, queue: &mut Queue) -> Result<()> {
        let Context { host, control, connection, .. } = self.session.context;
        if matches!(connection, Connection::Offline) {
            lacking &= host.held(group.id);
        }
        // A draft may quote decrypted text, and may lie outside Drafts, as in All Mail or Trash.
        lacking -= host.group(group.id).marks.get(Mark::Draft);
        let name = code(&host.group(group.id).name.name);
        let origin = Origin { scope: group.scope, group: name, feeder: self.feeder };
        let mut entries = group.keys.of(&lacking).peekable();
        while entries.peek().is_some() {
            control.step("Indexing", queue.done, queue.total)?;
            let keys: HashMap<Number, Key> = entries
                .by_ref()
                .take(ARTICLES_PER_BULK)
                .map(|(key, number)| (number, key))
                .collect();
            queue.done += keys.len() as u64;
            let mut ids =
                Vec::from_iter(keys.keys().map(|&number| ArticleId::new(group.id, number)));
            ids.sort_unstable();
            let mut overviews = host.overviews(&ids)?;
            // The server has gone, which has been reported.
            if overviews.len() == ARTICLES_PER_BULK
                && overviews.iter().all(|it| it.1.is_placeholder)
            {
                break;
            }
            overviews.retain(|(_, overview)| !overview.is_placeholder);
            host.prefetch(&ids);
            let mut rest = &overviews[..];
            while !rest.is_empty() {
                let mut bytes = 0;
                let fits = |(_, overview): &&(ArticleId, Overview)| {
                    bytes += u64::from(overview.bytes);
                    bytes <= BYTES_READ_AT_ONCE
                };
                let some;
                (some, rest) = rest.split_at(rest.iter().take_while(fits).count().max(1));
                for change in self.changes(origin, &keys, some)? {
                    queue.push(change)?;
                }
            }
        }
        Ok(())
    }

    /// The documents for those of `articles` that can be had whole. They are in order.
    fn changes(
        &self,
        origin: Origin,
        keys: &HashMap<Number, Key>,
        articles: &[(ArticleId, Overview)],
    ) -> Result<Vec<Change>> {
        let Context { host, control, .. } = self.session.context;
        let change = |(id, overview): &(ArticleId, Overview), mut message: Message| {
            let key = keys[&id.number];
            let is_whole = host.attach_documents(*id, &mut message);
            let document =
                document::document(origin, key, overview, &message).filter(|_| is_whole)?;
            Some(Change::create(*id, origin.scope, key, &document))
        };
        let at_hand = |article: &(ArticleId, Overview)| {
            let message = host.message(article.0).filter(|message| !message.is_abridged);
            message.map(|message| change(article, message)).ok_or(article.0)
        };
        let (mut changes, mut elsewhere) = (Vec::new(), ArticleSet::default());
        for outcome in articles.par_iter().map(at_hand).collect::<Vec<_>>() {
            match outcome {
                Ok(change) => changes.extend(change),
                Err(id) => _ = elsewhere.insert(id),
            }
        }
        host.fetch(&elsewhere, Extent::Whole, &mut |id, message| {
            if let Ok(at) = articles.binary_search_by_key(&id, |(id, _)| *id) {
                changes.extend(change(&articles[at], message));
            }
        })?;
        control.check()?;
        Ok(changes)
    }
}

/// Gathers changes into requests, and sends those on threads of their own.
struct Queue<'scope, 'env> {
    session: &'env Session<'env>,
    threads: &'scope Scope<'scope, 'env>,
    waiting: Vec<Change>,
    bytes: usize,
    under_way: VecDeque<ScopedJoinHandle<'scope, error::Result<u64>>>,
    added: u64,
    /// The progress, in articles.
    done: u64,
    total: u64,
}

impl Queue<'_, '_> {
    fn push(&mut self, change: Change) -> error::Result<()> {
        self.bytes += change.lines.len();
        self.waiting.push(change);
        if self.bytes < BYTES_PER_BULK && self.waiting.len() < ARTICLES_PER_BULK {
            return Ok(());
        }
        self.wait_until(BULKS_AT_ONCE - 1)?;
        let (session, changes) = (self.session, std::mem::take(&mut self.waiting));
        self.under_way.push_back(self.threads.spawn(move || bulk::send(session, changes)));
        self.bytes = 0;
        Ok(())
    }

    /// Waits until only so many requests are under way.
    fn wait_until(&mut self, most: usize) -> error::Result<()> {
        while self.under_way.len() > most
            && let Some(oldest) = self.under_way.pop_front()
        {
            self.added += oldest.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))?;
        }
        Ok(())
    }

    fn finish(mut self) -> error::Result<u64> {
        self.added += bulk::send(self.session, std::mem::take(&mut self.waiting))?;
        self.wait_until(0)?;
        Ok(self.added)
    }
}
