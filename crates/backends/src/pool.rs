//! Connections to one server, made when needed and made again when they die.

use std::time::{Duration, Instant};

use parking_lot::Mutex;
use topi_model::Control;
use topi_net::Stream;

use crate::{Error, Result};

const MAX_IDLE: usize = 3;
/// A backoff up to this long is waited out. During a longer one, calls fail without being made.
const SHORT_BACKOFF: Duration = Duration::from_secs(5);

pub trait Connection: Sized {
    type Account;

    fn open(account: &Self::Account, control: &Control) -> Result<Self>;

    fn stream(&mut self) -> &mut Stream;
}

pub struct Pool<C: Connection> {
    pub account: C::Account,
    idle: Mutex<Vec<C>>,
    /// The end of the last backoff that the server asked for.
    resumes: Mutex<Instant>,
}

impl<C: Connection> Pool<C> {
    pub fn new(account: C::Account) -> Self {
        Self { account, idle: Mutex::default(), resumes: Instant::now().into() }
    }

    pub fn disconnect(&self) {
        self.idle.lock().clear();
    }

    /// Returns once the server may be spoken to.
    pub fn back_off(&self, control: &Control) -> Result<()> {
        loop {
            let left = self.resumes.lock().saturating_duration_since(Instant::now());
            if left.is_zero() {
                return Ok(());
            } else if left > SHORT_BACKOFF {
                return Err(topi_net::Error::Throttled(left).into());
            }
            control.check()?;
            std::thread::sleep(left.min(Duration::from_millis(20)));
        }
    }

    /// For work that is harmless to do twice. It is done again on a new connection if its own
    /// turns out dead, and after a short backoff.
    pub fn repeatable<T>(
        &self,
        control: &Control,
        mut work: impl FnMut(&mut C) -> Result<T>,
    ) -> Result<T> {
        let was_idle = !self.idle.lock().is_empty();
        match self.once(control, &mut work) {
            Err(
                Error::Net(topi_net::Error::Lost(_) | topi_net::Error::Throttled(_))
                | Error::LoginWanted,
            ) => self.once(control, work),
            // A silent new connection is a silent server, but an old one may just have died.
            Err(Error::Net(topi_net::Error::TimedOut(_))) if was_idle => self.once(control, work),
            outcome => outcome,
        }
    }

    pub fn once<T>(&self, control: &Control, work: impl FnOnce(&mut C) -> Result<T>) -> Result<T> {
        self.back_off(control)?;
        let outcome = self.on_a_connection(control, work);
        if let Err(Error::Net(topi_net::Error::Throttled(backoff))) = &outcome {
            *self.resumes.lock() = Instant::now() + *backoff;
        }
        outcome
    }

    fn on_a_connection<T>(
        &self,
        control: &Control,
        work: impl FnOnce(&mut C) -> Result<T>,
    ) -> Result<T> {
        let idle = self.idle.lock().pop();
        let mut connection = idle.map_or_else(|| C::open(&self.account, control), Ok)?;
        connection.stream().set_control(control);
        let outcome = work(&mut connection);
        let mut idle = self.idle.lock();
        match &outcome {
            // After these outcomes the connection is in step with the server, and can be reused.
            Ok(_)
            | Err(
                Error::Refused(_)
                | Error::Deferred(_)
                | Error::OverQuota(_)
                | Error::NoSuchGroup(_)
                | Error::Renumbered
                | Error::Net(topi_net::Error::Throttled(_)),
            ) if idle.len() < MAX_IDLE => idle.push(connection),
            Err(Error::Net(_) | Error::LoginWanted) => idle.clear(),
            _ => {}
        }
        outcome
    }
}
