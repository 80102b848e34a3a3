//! What a server is told once it has accepted the login, and what all its connections learn.

use std::sync::atomic::{AtomicBool, Ordering};

use parking_lot::Mutex;

use super::Account;
use super::command::Command;
use super::connection::{Connection, accepted};
use crate::Result;

/// A server could send a new alert with every reply.
const MAX_ALERTS: usize = 100;

/// Something that turns out to be true of a server, and then stays so.
#[derive(Default)]
pub struct Fact(AtomicBool);

impl Fact {
    pub fn learn(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub fn holds(&self) -> bool {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Default)]
pub struct Learnt {
    /// The server does not keep to the order of commands when the open folder changes.
    pub is_disorderly: Fact,
    pub is_gmail: Fact,
    /// Something before the server, or in its place, does not pass Gmail's extensions.
    pub refuses_labels: Fact,
    pub takes_utf8_search: Fact,
    pub refuses_utf8_search: Fact,
    /// Each alert, and whether it has been passed on. Servers repeat them on every connection.
    alerts: Mutex<Vec<(String, bool)>>,
}

impl Learnt {
    pub fn has_labels(&self) -> bool {
        self.is_gmail.holds() && !self.refuses_labels.holds()
    }

    pub fn add_alert(&self, text: &str) {
        let mut alerts = self.alerts.lock();
        if alerts.len() < MAX_ALERTS && alerts.iter().all(|(own, _)| own != text) {
            alerts.push((text.into(), false));
        }
    }

    pub fn take_alerts(&self) -> Vec<String> {
        let mut new = Vec::new();
        for (text, is_told) in self.alerts.lock().iter_mut() {
            if !std::mem::replace(is_told, true) {
                new.push(text.clone());
            }
        }
        new
    }
}

impl Connection {
    /// Names topi and turns on the extensions that it uses, all in one round trip.
    pub(super) fn begin_session(&mut self, account: &Account) -> Result<()> {
        const ID: &str =
            concat!("ID (\"name\" \"topi\" \"version\" \"", env!("CARGO_PKG_VERSION"), "\")");
        let compresses = self.offers("COMPRESS=DEFLATE") && account.endpoint.compress;
        let wanted = [
            // 163.com and 126.com open no folder for a client that has not named itself.
            (self.offers("ID"), ID),
            (self.offers("QRESYNC"), "ENABLE QRESYNC"),
            // Without it, Yahoo shows only the newest part of a folder.
            (self.offers("UIDONLY"), "ENABLE UIDONLY"),
            // This comes last, as everything after its reply is compressed.
            (compresses, "COMPRESS DEFLATE"),
        ];
        let wanted = wanted.into_iter().filter(|(is_wanted, _)| *is_wanted);
        let (data, statuses) =
            self.gather(&Vec::from_iter(wanted.map(|(_, words)| Command::new(words))))?;
        for status in &statuses {
            accepted(status).or_else(|it| if it.is_refusal() { Ok(()) } else { Err(it) })?;
        }
        let enabled = data.iter().filter(|it| it.kind == "ENABLED").flat_map(|it| &it.values);
        self.has_qresync = enabled.clone().any(|it| it.is("QRESYNC"));
        self.is_uid_only = enabled.clone().any(|it| it.is("UIDONLY"));
        if compresses && statuses.last().is_some_and(|status| status.is_ok()) {
            self.stream.start_compression();
        }
        if self.offers("X-GM-EXT-1") {
            self.learnt.is_gmail.learn();
        }
        Ok(())
    }
}
