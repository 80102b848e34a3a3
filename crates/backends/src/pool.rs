//! Connections to one server: made when needed, made again when they die, and never more than
//! the server allows.

use std::time::{Duration, Instant};

use parking_lot::{Condvar, Mutex};
use topi_model::Control;
use topi_net::Stream;

use crate::{Error, Result};

/// The strictest of the large providers allow about so many.
pub const USUAL_LIMIT: usize = 5;
/// How many connections one piece of work may use.
const MAX_LANES: usize = 3;
/// For so long, a server that has refused one more connection is not asked for it again.
const LESSON_LIFETIME: Duration = Duration::from_secs(600);
/// A connection that has been unused for so long may have died unnoticed.
const REST: Duration = Duration::from_secs(2);
/// A backoff up to this long is waited out. During a longer one, calls fail without being made.
const SHORT_BACKOFF: Duration = Duration::from_secs(5);
const CANCEL_CHECK: Duration = Duration::from_millis(100);

pub trait Connection: Sized {
    type Account;

    fn open(account: &Self::Account, control: &Control) -> Result<Self>;

    fn stream(&mut self) -> &mut Stream;

    /// Has the server say something, and changes nothing.
    fn ping(&mut self) -> Result<()> {
        Ok(())
    }
}

pub struct Pool<C: Connection> {
    pub account: C::Account,
    usage: Mutex<Usage<C>>,
    freed: Condvar,
    /// The end of the last backoff that the server asked for.
    resumes: Mutex<Instant>,
}

/// A connection, with the time of its last use.
type Idle<C> = (C, Instant);

struct Usage<C> {
    idle: Vec<Idle<C>>,
    working: usize,
    watching: usize,
    configured_limit: usize,
    /// How many were open when the server refused one more, and when that was.
    learnt_limit: Option<(usize, Instant)>,
}

impl<C> Usage<C> {
    fn limit(&self) -> usize {
        let learnt = self.learnt_limit.filter(|(_, at)| at.elapsed() < LESSON_LIFETIME);
        learnt.map_or(self.configured_limit, |(limit, _)| limit.min(self.configured_limit))
    }

    fn count_of(&mut self, purpose: Purpose) -> &mut usize {
        if purpose == Purpose::Watching { &mut self.watching } else { &mut self.working }
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Purpose {
    /// Work that is harmless to do twice.
    Repeatable,
    Once,
    Watching,
}

/// The right to one connection.
pub struct Lease<'a, C: Connection> {
    pool: &'a Pool<C>,
    purpose: Purpose,
}

impl<C: Connection> Lease<'_, C> {
    /// Whether the watchers leave no connection for work, so that this one should end.
    pub fn is_in_the_way(&self) -> bool {
        let usage = self.pool.usage.lock();
        usage.watching >= usage.limit()
    }
}

impl<C: Connection> Drop for Lease<'_, C> {
    fn drop(&mut self) {
        *self.pool.usage.lock().count_of(self.purpose) -= 1;
        self.pool.freed.notify_all();
    }
}

/// Whether a server has turned a connection away because there are too many.
fn is_crowded(error: &Error) -> bool {
    let Error::Net(topi_net::Error::Unreachable(_, reason)) = error else { return false };
    ["connections", "sessions"].iter().any(|word| reason.to_lowercase().contains(word))
}

impl<C: Connection> Pool<C> {
    pub fn new(account: C::Account) -> Self {
        let usage = Usage {
            idle: Vec::new(),
            working: 0,
            watching: 0,
            configured_limit: USUAL_LIMIT,
            learnt_limit: None,
        };
        Self { account, usage: usage.into(), freed: Condvar::new(), resumes: Instant::now().into() }
    }

    pub fn set_limit(&mut self, connections: std::num::NonZeroUsize) {
        self.usage.get_mut().configured_limit = connections.get();
    }

    /// Among how many connections a large piece of work may be divided. One is left for the user.
    pub fn lanes(&self) -> usize {
        let usage = self.usage.lock();
        usage.limit().saturating_sub(usage.watching + 1).clamp(1, MAX_LANES)
    }

    pub fn disconnect(&self) {
        self.usage.lock().idle.clear();
    }

    /// Returns once the server may be spoken to.
    fn back_off(&self, control: &Control) -> Result<()> {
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

    /// Takes from the end of one connection's work what holds for them all.
    fn learn_from<T>(&self, outcome: &Result<T>) {
        match outcome {
            Err(Error::Net(topi_net::Error::Throttled(backoff))) => {
                let mut resumes = self.resumes.lock();
                *resumes = (Instant::now() + *backoff).max(*resumes);
            }
            Err(error) if is_crowded(error) => {}
            Err(Error::Net(_) | Error::LoginWanted) => self.disconnect(),
            _ => {}
        }
    }

    /// For work that is harmless to do twice. It is done again on a new connection if its own
    /// turns out dead, and after a short backoff.
    pub fn repeatable<T>(
        &self,
        control: &Control,
        mut work: impl FnMut(&mut C) -> Result<T>,
    ) -> Result<T> {
        let was_idle = !self.usage.lock().idle.is_empty();
        let mut attempt = || self.on_a_connection(Purpose::Repeatable, control, &mut work);
        match attempt() {
            Err(
                Error::Net(topi_net::Error::Lost(_) | topi_net::Error::Throttled(_))
                | Error::LoginWanted,
            ) => attempt(),
            // A silent new connection is a silent server, but an old one may just have died.
            Err(Error::Net(topi_net::Error::TimedOut(_))) if was_idle => attempt(),
            outcome => outcome,
        }
    }

    pub fn once<T>(&self, control: &Control, work: impl FnOnce(&mut C) -> Result<T>) -> Result<T> {
        self.on_a_connection(Purpose::Once, control, work)
    }

    /// Gives `work` a connection of its own for as long as it likes. This waits while that would
    /// leave none for other work.
    pub fn watching<T>(
        &self,
        control: &Control,
        work: impl FnOnce(&mut C, &Lease<C>) -> Result<T>,
    ) -> Result<T> {
        self.back_off(control)?;
        let (lease, _) = self.lease(Purpose::Watching, control)?;
        let outcome = C::open(&self.account, control).and_then(|mut it| work(&mut it, &lease));
        self.learn_from(&outcome);
        outcome
    }

    /// Waits until the limit allows one more connection to be used. Gives an idle one, if any is to be.
    fn lease(
        &self,
        purpose: Purpose,
        control: &Control,
    ) -> Result<(Lease<'_, C>, Option<Idle<C>>)> {
        let mut usage = self.usage.lock();
        while usage.working + usage.watching >= usage.limit()
            || (purpose == Purpose::Watching && usage.watching + 1 >= usage.limit())
        {
            control.check()?;
            self.freed.wait_for(&mut usage, CANCEL_CHECK);
        }
        *usage.count_of(purpose) += 1;
        let idle = usage.idle.pop_if(|_| purpose != Purpose::Watching);
        let room = usage.limit().saturating_sub(usage.working + usage.watching);
        usage.idle.truncate(room);
        Ok((Lease { pool: self, purpose }, idle))
    }

    fn connection(&self, purpose: Purpose, control: &Control) -> Result<(Lease<'_, C>, C)> {
        loop {
            let (lease, idle) = self.lease(purpose, control)?;
            if let Some((mut connection, used)) = idle {
                connection.stream().set_control(control);
                if used.elapsed() < REST {
                    return Ok((lease, connection));
                } else if purpose == Purpose::Repeatable {
                    connection.stream().expect_prompt_reply();
                    return Ok((lease, connection));
                }
                // What cannot be repeated is not entrusted to a connection that may be dead.
                match connection.ping() {
                    Err(Error::Net(topi_net::Error::Lost(_) | topi_net::Error::TimedOut(_))) => {
                        self.disconnect()
                    }
                    Err(error) if !error.is_refusal() => return Err(error),
                    _ => return Ok((lease, connection)),
                }
            }
            let opened = C::open(&self.account, control);
            let mut usage = self.usage.lock();
            let others = usage.working - 1 + usage.watching + usage.idle.len();
            if others == 0 || !opened.as_ref().is_err_and(is_crowded) {
                drop(usage);
                return opened.map(|connection| (lease, connection));
            }
            usage.learnt_limit = Some((others, Instant::now()));
        }
    }

    fn on_a_connection<T>(
        &self,
        purpose: Purpose,
        control: &Control,
        work: impl FnOnce(&mut C) -> Result<T>,
    ) -> Result<T> {
        self.back_off(control)?;
        let outcome = self.connection(purpose, control).and_then(|(_lease, mut connection)| {
            let outcome = work(&mut connection);
            let mut usage = self.usage.lock();
            // After these outcomes the connection is in step with the server, and can be reused.
            if let Ok(_)
            | Err(
                Error::Refused(_)
                | Error::Deferred(_)
                | Error::OverQuota(_)
                | Error::NoSuchGroup(_)
                | Error::Renumbered
                | Error::Net(topi_net::Error::Throttled(_)),
            ) = &outcome
                && usage.idle.len() < MAX_LANES
            {
                usage.idle.push((connection, Instant::now()));
            }
            drop(usage);
            outcome
        });
        self.learn_from(&outcome);
        outcome
    }
}
