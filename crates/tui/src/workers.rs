//! The threads that run for as long as the reader does: one records changes in order, one
//! watches the stores, and one indexes.

use std::collections::HashSet;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use topi_core::{Client, Error, Group, Result, Task};
use topi_model::{ArticleSet, Control};

use crate::app::Event;

/// Polling a few timestamps is cheap, and works on file systems that send no notifications.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
const DISCOVERY_INTERVAL: Duration = Duration::from_secs(5);

type Write = Box<dyn FnOnce(&Client) -> Result<()> + Send>;

enum Order {
    Write(Write),
    /// Send the screen the state as it is now, then hang up on this channel.
    Reload(Sender<()>),
}

enum Wake {
    Push,
    Check,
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

/// The control of whatever a worker is doing. Once stopped, it stays so until it is renewed.
type SharedControl = Arc<Mutex<Control>>;

pub struct Workers {
    orders: Sender<Order>,
    writes: u64,
    watcher: Sender<Wake>,
    control: SharedControl,
}

/// A panic is logged by the hook, and must not take the thread with it.
pub fn guarded<T>(work: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(work)).unwrap_or(Err(Error::Bug))
}

impl Workers {
    /// The stores are left alone until the first [`Self::check_now`].
    pub fn start(client: &Arc<Client>, events: &Sender<Event>) -> Self {
        let (orders, for_writer) = mpsc::channel();
        let (watcher, for_watcher) = mpsc::channel();
        let (indexer, for_indexer) = mpsc::channel();
        let control = SharedControl::default();
        let worker = |role| Worker {
            role,
            client: client.clone(),
            events: events.clone(),
            control: control.clone(),
            told: HashSet::new(),
        };
        let [writing, watching, indexing] =
            [Role::Writer, Role::Watcher, Role::Indexer].map(worker);
        let (wake, barrier) = (watcher.clone(), Barrier(orders.clone()));
        thread::spawn(move || writing.write(&for_writer, &wake));
        thread::spawn(move || watching.watch(&for_watcher, &barrier, &indexer));
        thread::spawn(move || indexing.index(&for_indexer));
        Self { orders, writes: 0, watcher, control }
    }

    pub fn write(&mut self, write: impl FnOnce(&Client) -> Result<()> + Send + 'static) {
        self.writes += 1;
        self.orders.send(Order::Write(Box::new(write))).ok();
    }

    pub fn writes(&self) -> u64 {
        self.writes
    }

    pub fn barrier(&self) -> Barrier {
        Barrier(self.orders.clone())
    }

    /// Also takes up work that was stopped.
    pub fn check_now(&self) {
        let mut control = self.control.lock();
        if control.check().is_err() {
            *control = Control::default();
        }
        self.watcher.send(Wake::Check).ok();
    }

    /// Stops the work in the background. Marks are still recorded, and wait in the journal.
    pub fn pause(&self) {
        self.control.lock().cancel();
    }

    pub fn finish(&self, client: &Client) -> Vec<String> {
        self.pause();
        self.barrier().wait();
        let task = Task::default();
        let failure = client.push(&task).err().map(|error| error.to_string());
        task.take_problems().into_iter().chain(failure).collect()
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Role {
    Writer,
    Watcher,
    Indexer,
}

struct Worker {
    role: Role,
    client: Arc<Client>,
    events: Sender<Event>,
    control: SharedControl,
    /// A lasting problem is told once, and again only when the user asks for a check.
    told: HashSet<String>,
}

impl Worker {
    fn write(self, orders: &Receiver<Order>, watcher: &Sender<Wake>) {
        let mut writes = 0;
        while let Ok(first) = orders.recv() {
            let mut waiting = Vec::new();
            let before = writes;
            for order in [first].into_iter().chain(orders.try_iter()) {
                match order {
                    Order::Reload(sender) => waiting.push(sender),
                    Order::Write(write) => {
                        if let Err(error) = guarded(|| write(&self.client)) {
                            self.events.send(Event::Problem(format!("Not saved: {error}"))).ok();
                        }
                        writes += 1;
                    }
                }
            }
            let event = self
                .client
                .groups()
                .map_or_else(|e| Event::Problem(e.to_string()), |g| Event::Groups(g, writes));
            self.events.send(event).ok();
            if writes != before {
                watcher.send(Wake::Push).ok();
            }
        }
    }

    /// Runs one round of work and tells of its new problems.
    fn round<T>(&mut self, work: impl FnOnce(&Client, &Task) -> Result<T>) -> Option<T> {
        let (events, role) = (self.events.clone(), self.role);
        let report = move |progress| drop(events.send(Event::Progress(role, Some(progress))));
        let task = Task::new(self.control.lock().clone().with_listener(report));
        let outcome = guarded(|| work(&self.client, &task));
        let mut problems = task.take_problems();
        problems.extend(
            outcome
                .as_ref()
                .err()
                .filter(|e| !matches!(e, Error::Cancelled(_)))
                .map(Error::to_string),
        );
        if let Some(problem) = problems.iter().find(|problem| !self.told.contains(*problem)) {
            self.events.send(Event::Problem(problem.clone())).ok();
        }
        self.told.extend(problems);
        self.events.send(Event::Progress(self.role, None)).ok();
        outcome.ok()
    }

    fn watch(mut self, wakes: &Receiver<Wake>, screen: &Barrier, indexer: &Sender<Vec<Group>>) {
        let mut next = wakes.recv().ok();
        let (mut discovered, mut looked) = (None::<Instant>, Instant::now());
        let mut pause = Duration::ZERO;
        let mut indexed = ArticleSet::default();
        loop {
            let is_asked = next
                .into_iter()
                .chain(wakes.try_iter())
                .filter(|wake| matches!(wake, Wake::Check))
                .count()
                > 0;
            if is_asked {
                self.told.clear();
            }
            self.round(Client::push);
            if is_asked || looked.elapsed() >= pause {
                let started = Instant::now();
                if is_asked || discovered.is_none_or(|at| at.elapsed() >= DISCOVERY_INTERVAL) {
                    self.round(Client::discover);
                    discovered = Some(Instant::now());
                    screen.wait();
                }
                let groups = self.round(|client, task| {
                    let mut groups = client.groups()?;
                    groups.retain(|group| group.level.is_alive());
                    client.refresh(&groups, task)
                });
                screen.wait();
                if let Some(groups) = groups {
                    let articles = Group::articles_of(&groups);
                    if is_asked || articles != indexed {
                        indexed = articles;
                        indexer.send(groups).ok();
                    }
                }
                // With very many groups, looking takes a small share of the time at most.
                pause = (started.elapsed() * 10).clamp(POLL_INTERVAL, POLL_INTERVAL * 10);
                looked = Instant::now();
            }
            next = wakes.recv_timeout(pause.saturating_sub(looked.elapsed())).ok();
        }
    }

    fn index(mut self, requests: &Receiver<Vec<Group>>) {
        while let Ok(first) = requests.recv() {
            let mut groups = requests.try_iter().last().unwrap_or(first);
            groups.retain(|group| !group.is_ad_hoc());
            self.round(|client, task| client.prepare(&groups, task));
        }
    }
}
