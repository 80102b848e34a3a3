//! The threads that run for as long as the reader does.

mod local;
mod mail;
mod network;

use std::collections::{BTreeMap, HashSet};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Sender;
use std::sync::{Arc, mpsc};
use std::thread;
use std::time::Duration;

use parking_lot::Mutex;
use topi_core::flows::share::{self, Passphrase};
use topi_core::{Client, Error, Group, Reach, Result, Status, Task};
use topi_model::text::counted;
use topi_model::{Control, GroupName};

use crate::ExitReport;
use crate::app::Event;

/// How long quitting waits for servers. What is left stays in the journal.
const EXIT_TIMEOUT: Duration = Duration::from_secs(3);

type Write = Box<dyn FnOnce(&Client) -> Result<()> + Send>;

enum Order {
    Write(Write),
    /// Send the screen the state as it is now, then hang up on this channel.
    Reload(Sender<()>),
}

#[derive(Clone, PartialEq)]
enum Wake {
    Push,
    /// The user wants everything looked at.
    Check,

    CheckGroup(GroupName),
}

/// A way to wait until all that the screen has written is in the state, and the state on its way
/// to the screen.
#[derive(Clone)]
pub struct Barrier(Sender<Order>);

impl Barrier {
    pub fn wait(&self) {
        let (sender, done) = mpsc::channel();
        self.0.send(Order::Reload(sender)).ok();
        done.recv().ok();
    }
}

/// The channel of the local watcher, under the empty name, and that of each server's.
type Watchers = Arc<Mutex<BTreeMap<String, Sender<Wake>>>>;

pub struct Workers {
    template: Worker,
    writes: u64,
    watchers: Watchers,
    mailer: Sender<()>,
    /// Stops the thread that waits for news of the group being read.
    follower: Control,
    /// Held while the watcher carries the journal to the files.
    pushing: Arc<Mutex<()>>,
}

/// A panic is logged by the hook, and must not take the thread with it.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Error::Bug))
}

fn wake_all(watchers: &Watchers, wake: &Wake) {
    for watcher in watchers.lock().values() {
        watcher.send(wake.clone()).ok();
    }
}

impl Workers {
    /// The stores are left alone until the first [`Self::check_now`].
    pub fn start(client: &Arc<Client>, events: &Sender<Event>) -> Self {
        let (orders, for_writer) = mpsc::channel();
        let (watcher, for_watcher) = mpsc::channel();
        let (indexer, for_indexer) = mpsc::channel();
        let template = Worker {
            role: Role::Watcher,
            reach: Reach::None,
            client: client.clone(),
            events: events.clone(),
            screen: Barrier(orders),
            control: Arc::default(),
            told: HashSet::new(),
        };
        let (mailer, for_mailer) = mpsc::channel();
        let watchers = Arc::new(Mutex::new(BTreeMap::from([(String::new(), watcher)])));

        template.spawn(Role::Mailer, move |worker| worker.exchange_mail(&for_mailer));
        let to_wake = watchers.clone();
        template.spawn(Role::Watcher, move |worker| worker.write(&for_writer, &to_wake));
        let pushing = Arc::new(Mutex::new(()));
        let its = pushing.clone();
        template
            .spawn(Role::Watcher, move |worker| worker.watch_files(&for_watcher, &indexer, &its));
        template.spawn(Role::Indexer, move |worker| worker.index(&for_indexer));
        Self { template, writes: 0, watchers, mailer, follower: Control::default(), pushing }
    }

    pub fn write(&mut self, write: impl FnOnce(&Client) -> Result<()> + Send + 'static) {
        self.writes += 1;
        self.template.screen.0.send(Order::Write(Box::new(write))).ok();
    }

    pub fn writes(&self) -> u64 {
        self.writes
    }

    pub fn barrier(&self) -> Barrier {
        self.template.screen.clone()
    }

    /// Has every store and server looked at, and takes up work that was stopped.
    pub fn check_now(&self) {
        let mut control = self.template.control.lock();
        if control.check().is_err() {
            *control = Control::default();
        }
        for server in self.template.client.mirror.servers.shown() {
            if let Some(config) = &server.config {
                self.watchers
                    .lock()
                    .entry(server.name.clone())
                    .or_insert_with(|| self.template.start_server(&server, config.clone()));
            }
        }
        wake_all(&self.watchers, &Wake::Check);
    }

    /// Has the mail sources and feeds visited.
    pub fn fetch_now(&self) {
        self.mailer.send(()).ok();
    }

    /// After something has been put in the journal other than through [`Self::write`].
    pub fn push_now(&self) {
        wake_all(&self.watchers, &Wake::Push);
    }

    /// Gives a way to have a remote group checked, from any thread.
    pub fn checker(&self, group: &GroupName) -> impl FnOnce() + Send + use<> {
        let (watcher, wake) =
            (self.watchers.lock().get(&group.server).cloned(), Wake::CheckGroup(group.clone()));
        move || {
            if let Some(watcher) = watcher {
                watcher.send(wake).ok();
            }
        }
    }

    /// Has a remote group checked now, and then watched in place of the last one.
    pub fn follow(&mut self, group: &Group) {
        std::mem::take(&mut self.follower).cancel();
        if let Some(watcher) = self.watchers.lock().get(&group.name.server).cloned() {
            watcher.send(Wake::CheckGroup(group.name.clone())).ok();
            if group.name.name != network::ALWAYS_WATCHED {
                let (name, control) = (group.name.clone(), self.follower.clone());
                self.template.spawn(Role::Watcher, move |worker| {
                    worker.listen(&name, &watcher, Some(control))
                });
            }
        }
    }

    /// Stops the work in the background. Marks are still recorded, and wait in the journal.
    pub fn pause(&self) {
        self.template.control.lock().cancel();
        self.follower.cancel();
    }

    /// Carries the journal to the stores, and to the servers that answer in time.
    pub fn finish(&self, report: &mut ExitReport) {
        self.barrier().wait();
        self.pause();
        // A push passes over a group that the watcher is filing from, and exit would cut that off.
        let _pushing = self.pushing.try_lock_for(EXIT_TIMEOUT);
        let client = &self.template.client;
        let task = Task::new(Control::default(), Reach::None);
        let failure = client.mirror.push(&task).err().map(|error| error.to_string());
        let (sender, done) = mpsc::channel::<()>();
        for server in client
            .mirror
            .servers
            .shown()
            .into_iter()
            .filter(|server| server.status == Status::Online)
        {
            let (client, sender) = (client.clone(), sender.clone());
            thread::spawn(move || {
                client.mirror.push(&Task::new(Control::default(), Reach::Only(server.name))).ok();
                drop(sender);
            });
        }
        if let Some(reach) = share::reach_at_exit(client) {
            let (client, sender) = (client.clone(), sender.clone());
            thread::spawn(move || {
                let task = Task::new(Control::default(), reach);
                share::exchange(&client, Passphrase::OnlyIfCached, &task).ok();
                drop(sender);
            });
        }
        drop(sender);
        done.recv_timeout(EXIT_TIMEOUT).ok();
        let waiting: u64 = client
            .mirror
            .groups()
            .unwrap_or_default()
            .iter()
            .map(|group| u64::from(group.waiting))
            .sum();
        report.problems.extend(task.take_problems().into_iter().chain(failure));
        if waiting > 0 {
            let changes = counted(waiting, "change");
            report.notices.push(format!(
                "{changes} in the journal; the next topi or topi sync delivers that"
            ));
        }
    }
}

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Watcher,
    Server(String),
    Fetcher(String),
    Mailer,
    Indexer,
}

#[derive(Clone)]
struct Worker {
    role: Role,
    reach: Reach,
    client: Arc<Client>,
    events: Sender<Event>,
    screen: Barrier,
    /// Stops whatever the workers are doing. They stay stopped until it is renewed.
    control: Arc<Mutex<Control>>,
    /// A lasting problem is told once, and again only when the user asks for a check.
    told: HashSet<String>,
}

impl Worker {
    fn spawn(&self, role: Role, work: impl FnOnce(Self) + Send + 'static) {
        let reach = match &role {
            Role::Server(server) | Role::Fetcher(server) => Reach::Only(server.clone()),
            Role::Mailer => Reach::All,
            _ => Reach::None,
        };
        let worker = Self { role, reach, ..self.clone() };
        thread::spawn(move || {
            topi_system::threads::lower_priority();
            work(worker);
        });
    }

    /// Runs one round of work and tells of what is new in it.
    fn round<T>(&mut self, work: impl FnOnce(&Client, &Task) -> Result<T>) -> Option<T> {
        let (events, role) = (self.events.clone(), self.role.clone());
        let report =
            move |progress| drop(events.send(Event::Progress(role.clone(), Some(progress))));
        let task = Task::new(self.control.lock().clone().with_listener(report), self.reach.clone());
        let outcome = guarded(|| work(&self.client, &task));
        let mut problems = [task.take_problems(), task.take_notices()].concat();
        problems.extend(
            outcome
                .as_ref()
                .err()
                .filter(|e| !matches!(e, Error::Cancelled(_)))
                .map(Error::to_string),
        );
        problems.retain(|problem| self.told.insert(problem.clone()));
        if !problems.is_empty() {
            self.events.send(Event::Problem(problems.join(". "))).ok();
        }
        self.events.send(Event::Progress(self.role.clone(), None)).ok();
        outcome.ok()
    }
}
