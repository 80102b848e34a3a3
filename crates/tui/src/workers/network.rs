//! Each network server has threads of its own, so that one that stalls holds up nothing else.

use std::sync::mpsc;
use std::sync::mpsc::{Receiver, RecvTimeoutError, Sender};
use std::time::{Duration, Instant, SystemTime};

use topi_core::flows::sync;
use topi_core::{Client, Group, Reach, RemoteConfig, ServerInfo, Status, Task};
use topi_model::{Control, GroupName};

use super::{Role, Wake, Worker};
use crate::app::Event;
use crate::hooks::HOOKS;

pub const ALWAYS_WATCHED: &str = "INBOX";
/// A server that cannot be reached is tried again after this long, then twice that, and so on.
const FIRST_RETRY: Duration = Duration::from_secs(3);
const LAST_RETRY: Duration = Duration::from_secs(60);
/// The clock that times the checks stands still while the machine sleeps, so the wall clock is
/// looked at this often. If it has gone on by `SLEEP`, a check is due.
const TICK: Duration = Duration::from_secs(2);
const SLEEP: Duration = Duration::from_secs(20);
const NEVER: Duration = Duration::from_secs(365 * 86_400);

fn groups_of(
    client: &Client,
    server: &str,
    is_wanted: impl Fn(&Group) -> bool,
) -> topi_core::Result<Vec<Group>> {
    Ok(client
        .mirror
        .groups()?
        .into_iter()
        .filter(|group| group.name.server == server && is_wanted(group))
        .collect())
}

/// Waits for a wake. Gives none at the time `due`, which a sleep of the machine brings forward.
fn next_wakes(wakes: &Receiver<Wake>, due: &mut Instant) -> Vec<Wake> {
    loop {
        let (left, before) = (due.saturating_duration_since(Instant::now()), SystemTime::now());
        let first = wakes.recv_timeout(left.min(TICK));
        if before.elapsed().is_ok_and(|elapsed| elapsed > SLEEP) {
            *due = Instant::now();
        }
        match first {
            Ok(first) => return [first].into_iter().chain(wakes.try_iter()).collect(),
            Err(_) if Instant::now() >= *due => return Vec::new(),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => std::thread::sleep(TICK),
        }
    }
}

impl Worker {
    pub(super) fn start_server(&self, info: &ServerInfo, config: RemoteConfig) -> Sender<Wake> {
        let server = info.name.clone();
        let (watcher, wakes) = mpsc::channel();
        let (fetcher, requests) = mpsc::channel();
        if info.can_watch {
            let (inbox, watcher) = (GroupName::new(&server, ALWAYS_WATCHED), watcher.clone());
            self.spawn(Role::Watcher, move |worker| worker.listen(&inbox, &watcher, None));
        }
        let name = server.clone();
        self.spawn(Role::Fetcher(server.clone()), move |worker| worker.fetch(&name, &requests));
        self.spawn(Role::Server(server.clone()), move |worker| {
            worker.watch_server(&server, &config, &wakes, &fetcher)
        });
        watcher
    }

    fn status_of(&self, server: &str) -> Status {
        self.client
            .mirror
            .servers
            .shown()
            .into_iter()
            .find(|info| info.name == server)
            .map_or(Status::Idle, |info| info.status)
    }

    fn watch_server(
        mut self,
        server: &str,
        config: &RemoteConfig,
        wakes: &Receiver<Wake>,
        fetcher: &Sender<()>,
    ) {
        let mut due = Instant::now() + NEVER;
        let mut retry = None;
        loop {
            let wakes = next_wakes(wakes, &mut due);
            if wakes.contains(&Wake::Check) {
                self.told.clear();
            }
            let checks_all = wakes.contains(&Wake::Check) || Instant::now() >= due;

            self.round(|client, task| client.mirror.push_batched(task));
            if checks_all {
                let new =
                    self.round(|client, task| client.mirror.discover(task)).unwrap_or_default();
                self.screen.wait();
                self.announce(
                    new.into_iter().filter(|name| name.server == server).collect(),
                    config,
                );
                self.take_inbox_first(server);
                due = Instant::now() + config.check_interval.unwrap_or(NEVER);
            }
            // What is still waiting may need its group looked at first, as after a renumbering.
            let client = self.client.clone();
            let is_wanted = |group: &Group| {
                (checks_all && client.mirror.is_checked(group))
                    || group.waiting > 0
                    || wakes.contains(&Wake::CheckGroup(group.name.clone()))
            };
            self.round(|client, task| {
                client.mirror.refresh(&groups_of(client, server, is_wanted)?, task)
            });
            self.round(|client, task| client.splitting.split_inboxes(server, task));
            self.round(|client, task| client.triage.skip_muted(task));
            self.screen.wait();
            fetcher.send(()).ok();
            match self.status_of(server) {
                Status::Unreachable(_) if checks_all || retry.is_none() => {
                    let last = retry.filter(|_| !self.lacks_network(server));
                    let pause =
                        last.map_or(FIRST_RETRY, |last: Duration| (last * 2).min(LAST_RETRY));
                    due = Instant::now() + *retry.insert(pause);
                }
                Status::Throttled(until) => {
                    let left = until.duration_since(SystemTime::now()).unwrap_or_default();
                    due = Instant::now() + *retry.insert(left.max(FIRST_RETRY));
                }
                Status::Online if retry.take().is_some() => {
                    self.told.clear();
                    self.events.send(Event::Notice(format!("{server} is back"))).ok();
                }
                _ => {}
            }
        }
    }

    fn lacks_network(&self, server: &str) -> bool {
        let server = self.client.mirror.servers.named(server).ok();
        server.is_some_and(|server| server.link().is_some_and(|link| link.lacks_network()))
    }

    /// A new account's inbox can be read while its other folders are being looked at.
    fn take_inbox_first(&mut self, server: &str) {
        let is_new_inbox = |it: &Group| it.name.name == ALWAYS_WATCHED && !it.has_been_listed();
        let inbox = groups_of(&self.client, server, is_new_inbox).unwrap_or_default();
        if !inbox.is_empty() {
            self.round(|client, task| client.mirror.refresh(&inbox, task));
            self.screen.wait();
        }
    }

    fn announce(&self, new: Vec<GroupName>, config: &RemoteConfig) {
        if let Some(method) = config.subscriptions.as_ref().map(|it| it.new_groups)
            && !new.is_empty()
        {
            self.events
                .send(Event::Call(Box::new(move |app| (HOOKS.new_groups)(app, &new, method))))
                .ok();
        }
    }

    /// Mirrors overviews, and fetches what is to be held offline.
    fn fetch(mut self, server: &str, requests: &Receiver<()>) {
        let mut done_for = Vec::new();
        while requests.recv().is_ok() {
            while requests.try_recv().is_ok() {}
            let groups =
                groups_of(&self.client, server, |group| group.level.is_alive()).unwrap_or_default();
            // Reading an article is no reason to look for more to fetch.
            let wanted: Vec<_> = groups
                .iter()
                .map(|group| (group.id, group.marks.present.clone(), group.asked_to_hold()))
                .collect();
            if self.status_of(server) == Status::Online && wanted != done_for {
                let fetched = self.round(|client, task| {
                    client
                        .mirror
                        .cache_overviews(&groups, task)
                        .and_then(|()| client.agent.fetch_for_offline(&groups, false, task))
                });
                self.round(sync::note_arrivals);
                if fetched.is_some() && self.status_of(server) == Status::Online {
                    done_for = wanted;
                }
            }
        }
    }

    /// Waits on the server for changes to a folder. With its `own` control it ends when that is
    /// stopped; otherwise it rests while the workers do.
    pub(super) fn listen(self, group: &GroupName, watcher: &Sender<Wake>, own: Option<Control>) {
        let wake = Wake::CheckGroup(group.clone());
        let mut rest = FIRST_RETRY;
        while own.as_ref().is_none_or(|control| control.check().is_ok()) {
            let control = own.clone().unwrap_or_else(|| self.control.lock().clone());
            // Only once others have got through, so that a wrong password is not tried twice.
            if control.check().is_err() || self.status_of(&group.server) != Status::Online {
                std::thread::sleep(Duration::from_millis(250));
                continue;
            }
            let started = Instant::now();
            match self.client.mirror.watch(group, watcher, &wake, &Task::new(control, Reach::All)) {
                Ok(()) => return,
                Err(topi_core::Error::Cancelled(_)) => {}
                Err(_) => {
                    watcher.send(wake.clone()).ok();
                    rest = if started.elapsed() > LAST_RETRY {
                        FIRST_RETRY
                    } else {
                        (rest * 2).min(LAST_RETRY)
                    };
                    std::thread::sleep(rest / 2);
                }
            }
        }
    }
}
