//! Sending what is due, emptying the mail sources, and sharing with other machines.

use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use topi_core::flows::share::{self, Passphrase};
use topi_core::flows::sync;

use super::Worker;

const SEND_INTERVAL: Duration = Duration::from_secs(20);

impl Worker {
    pub(super) fn exchange_mail(mut self, wakes: &Receiver<()>) {
        let interval = Duration::from_secs(self.client.config.screen.fetch_interval.into());
        let (mut fetched, mut sent) = (Instant::now(), Instant::now());
        loop {
            let first = wakes.recv_timeout(SEND_INTERVAL.saturating_sub(sent.elapsed())).ok();
            let is_asked = first.into_iter().chain(wakes.try_iter()).count() > 0;
            if is_asked {
                self.told.clear();
            }
            if is_asked || (!interval.is_zero() && fetched.elapsed() >= interval) {
                self.round(sync::exchange_mail);
                self.round(|client, task| share::exchange(client, Passphrase::OnlyIfCached, task));
                (fetched, sent) = (Instant::now(), Instant::now());
                self.screen.wait();
            } else if sent.elapsed() >= SEND_INTERVAL {
                self.round(|client, task| client.outbox.retry_due(task));
                sent = Instant::now();
            }
        }
    }
}
