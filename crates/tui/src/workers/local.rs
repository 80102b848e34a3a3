//! Recording changes in order, watching the files, and indexing. None of this waits for a server.

use std::sync::mpsc::{Receiver, Sender};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use topi_core::flows::sync;
use topi_core::services::indexer::Patience;
use topi_core::{Group, Reach, Task};
use topi_model::ArticleSet;

use super::{Order, Wake, Watchers, Worker, guarded, wake_all};
use crate::app::Event;

/// Polling a few timestamps is cheap, and works on file systems that send no notifications.
const POLL_INTERVAL: Duration = Duration::from_secs(1);
const DISCOVERY_INTERVAL: Duration = Duration::from_secs(5);
/// Each mark changes its Maildir, which must then be listed again. So looking waits for a lull of
/// this length among the marks, though not beyond the longest pause.
const DEBOUNCE: Duration = Duration::from_millis(250);
const LONGEST_PAUSE: Duration = Duration::from_secs(10);
/// A change is written after this long, so that drawing it has the processor first.
const DRAWING: Duration = Duration::from_millis(8);

/// `first`, and the orders that follow until the screen is drawn or somebody waits for them.
fn gather(first: Order, orders: &Receiver<Order>) -> Vec<Order> {
    let drawn = Instant::now() + DRAWING;
    let next = |last: &Order| match last {
        Order::Write(_) => orders.recv_timeout(drawn.checked_duration_since(Instant::now())?).ok(),
        Order::Reload(_) => None,
    };
    std::iter::successors(Some(first), next).collect()
}

impl Worker {
    pub(super) fn write(self, orders: &Receiver<Order>, watchers: &Watchers) {
        let mut writes = 0;
        while let Ok(first) = orders.recv() {
            let mut waiting = Vec::new();
            let before = writes;
            for order in gather(first, orders).into_iter().chain(orders.try_iter()) {
                match order {
                    Order::Reload(sender) => waiting.push(sender),
                    Order::Write(write) => {
                        if let Err(error) = guarded(|| write(&self.client)) {
                            self.events.send(Event::NotSaved(format!("Not saved: {error}"))).ok();
                        }
                        writes += 1;
                    }
                }
            }
            let event = self
                .client
                .virtual_groups
                .listed_groups()
                .map_or_else(|e| Event::Problem(e.to_string()), |g| Event::Groups(g, writes));
            self.events.send(event).ok();
            if writes != before {
                wake_all(watchers, &Wake::Push);
            }
        }
    }

    pub(super) fn watch_files(
        mut self,
        wakes: &Receiver<Wake>,
        indexer: &Sender<Vec<Group>>,
        pushing: &Mutex<()>,
    ) {
        let mut next = wakes.recv().ok();
        let (mut discovered, mut looked) = (None::<Instant>, Instant::now());
        let mut pause = Duration::ZERO;
        let mut indexed = ArticleSet::default();
        loop {
            let reasons = Vec::from_iter(next.into_iter().chain(wakes.try_iter()));
            let (is_asked, is_marking) =
                (reasons.contains(&Wake::Check), reasons.contains(&Wake::Push));
            if is_asked {
                self.told.clear();
            }
            self.round(|client, task| {
                client.mirror.repairs().report(task);
                let _pushing = pushing.lock();
                client.mirror.push_batched(task)
            });
            if is_asked || looked.elapsed() >= if is_marking { LONGEST_PAUSE } else { pause } {
                let started = Instant::now();
                if is_asked || discovered.is_none_or(|at| at.elapsed() >= DISCOVERY_INTERVAL) {
                    self.round(|client, task| client.mirror.discover(task));
                    discovered = Some(Instant::now());
                    self.screen.wait();
                }
                let groups = self.round(|client, task| {
                    let mut groups = client.mirror.groups()?;
                    groups.retain(|group| client.mirror.is_checked(group));
                    client.mirror.refresh(&groups, task)
                });
                self.round(|client, task| client.triage.skip_muted(task));
                self.screen.wait();
                if let Some(groups) = groups {
                    let articles = self.client.indexer.indexable(&groups);
                    if is_asked || articles != indexed {
                        indexed = articles;
                        indexer.send(groups).ok();
                    }
                }
                // With very many groups, looking takes a small share of the time at most.
                pause = (started.elapsed() * 10).clamp(POLL_INTERVAL, LONGEST_PAUSE);
                looked = Instant::now();
            }
            next = wakes.recv_timeout(pause.saturating_sub(looked.elapsed()).max(DEBOUNCE)).ok();
        }
    }

    pub(super) fn index(mut self, requests: &Receiver<Vec<Group>>) {
        let mut unfinished = None;
        while let Some(first) = unfinished.take().or_else(|| requests.recv().ok()) {
            let mut groups = requests.try_iter().last().unwrap_or(first);
            groups.retain(|group| !group.is_ad_hoc());
            self.round(|client, task| client.indexer.prepare(&groups, task));
            self.round(sync::note_arrivals);
            let has_more =
                self.round(|client, task| client.indexer.finish(&groups, Patience::Brief, task));
            // What a server would add is no cause for complaint here, and is found by g.
            self.round(|client, task| {
                sync::rescan(client, &Task::new(task.control.clone(), Reach::None))
            });
            self.screen.wait();
            unfinished = (has_more == Some(true)).then_some(groups);
        }
    }
}
