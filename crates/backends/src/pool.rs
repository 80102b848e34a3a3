//! Connections to one server, made when needed and made again when they die.

use parking_lot::Mutex;
use topi_model::Control;
use topi_net::Stream;

use crate::{Error, Result};

const MAX_IDLE: usize = 3;

pub trait Connection: Sized {
    type Account;

    fn open(account: &Self::Account, control: &Control) -> Result<Self>;

    fn stream(&mut self) -> &mut Stream;
}

pub struct Pool<C: Connection> {
    pub account: C::Account,
    idle: Mutex<Vec<C>>,
}

impl<C: Connection> Pool<C> {
    pub fn new(account: C::Account) -> Self {
        Self { account, idle: Mutex::default() }
    }

    pub fn disconnect(&self) {
        self.idle.lock().clear();
    }

    /// For work that is harmless to do twice. If the connection turns out dead, it is done again
    /// on a new one.
    pub fn repeatable<T>(
        &self,
        control: &Control,
        mut work: impl FnMut(&mut C) -> Result<T>,
    ) -> Result<T> {
        let was_idle = !self.idle.lock().is_empty();
        match self.once(control, &mut work) {
            Err(Error::Net(topi_net::Error::Lost(_)) | Error::LoginWanted) => {
                self.once(control, work)
            }
            // A silent new connection is a silent server, but an old one may just have died.
            Err(Error::Net(topi_net::Error::TimedOut(_))) if was_idle => self.once(control, work),
            outcome => outcome,
        }
    }

    pub fn once<T>(&self, control: &Control, work: impl FnOnce(&mut C) -> Result<T>) -> Result<T> {
        let idle = self.idle.lock().pop();
        let mut connection = idle.map_or_else(|| C::open(&self.account, control), Ok)?;
        connection.stream().set_control(control);
        let outcome = work(&mut connection);
        let mut idle = self.idle.lock();
        match &outcome {
            // After these the conversation is in step; after anything else it may not be.
            Ok(_) | Err(Error::Refused(_) | Error::NoSuchGroup(_) | Error::Renumbered)
                if idle.len() < MAX_IDLE =>
            {
                idle.push(connection)
            }
            Err(Error::Net(_) | Error::LoginWanted) => idle.clear(),
            _ => {}
        }
        outcome
    }
}
