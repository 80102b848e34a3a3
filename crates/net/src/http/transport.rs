//! Lets ureq speak over topi's own sockets and TLS, so that HTTP has the same trust, time-outs and
//! stopping as every other protocol.

use std::fmt;
use std::io;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_model::Control;
use ureq::config::Config;
use ureq::http::Uri;
use ureq::unversioned::resolver::{ResolvedSocketAddrs, Resolver};
use ureq::unversioned::transport::{
    Buffers, ConnectionDetails, Connector, LazyBuffers, NextTimeout, Transport,
};

use crate::tls::Tls;
use crate::wire::Wire;
use crate::{Endpoint, Error, Security};

/// What one connection shares with the request that is using it.
#[derive(Default)]
pub(super) struct Exchange {
    pub control: Control,
    /// Why the connection failed. ureq hands on only that it did.
    pub failure: Option<Error>,
}

/// Connects to one endpoint, whatever the URL.
#[derive(Clone)]
pub(super) struct Dialler {
    pub endpoint: Endpoint,
    pub exchange: Arc<Mutex<Exchange>>,
}

pub(super) struct Socket {
    wire: Wire,
    tls: Option<Tls>,
    buffers: LazyBuffers,
    dialler: Dialler,
}

impl Dialler {
    fn control(&self) -> Control {
        self.exchange.lock().control.clone()
    }

    fn noting<T>(&self, outcome: crate::Result<T>) -> Result<T, ureq::Error> {
        outcome.map_err(|error| {
            self.exchange.lock().failure = Some(error.clone());
            io::Error::other(error).into()
        })
    }

    fn dial(&self, config: &Config) -> crate::Result<Socket> {
        let mut wire = Wire::open(&self.endpoint, &self.control())?;
        let host = self.endpoint.host().map_or("", |(name, _)| name);
        let tls = match self.endpoint.security() {
            Security::None => None,
            _ => Some(Tls::handshake(&mut wire, host, Some(&self.endpoint.trust))?),
        };
        let buffers = LazyBuffers::new(config.input_buffer_size(), config.output_buffer_size());
        Ok(Socket { wire, tls, buffers, dialler: self.clone() })
    }
}

impl Connector for Dialler {
    type Out = Socket;

    fn connect(
        &self,
        details: &ConnectionDetails,
        _: Option<()>,
    ) -> Result<Option<Socket>, ureq::Error> {
        self.noting(self.dial(details.config)).map(Some)
    }
}

/// The host's name is looked up when it is dialled.
impl Resolver for Dialler {
    fn resolve(
        &self,
        _: &Uri,
        _: &Config,
        _: NextTimeout,
    ) -> Result<ResolvedSocketAddrs, ureq::Error> {
        Ok(self.empty())
    }
}

impl Transport for Socket {
    fn buffers(&mut self) -> &mut dyn Buffers {
        &mut self.buffers
    }

    fn transmit_output(&mut self, amount: usize, _: NextTimeout) -> Result<(), ureq::Error> {
        self.wire.control = self.dialler.control();
        let bytes = &self.buffers.output()[..amount];
        self.dialler.noting(match &mut self.tls {
            Some(tls) => tls.write(&mut self.wire, bytes),
            None => self.wire.write(bytes),
        })
    }

    fn await_input(&mut self, _: NextTimeout) -> Result<bool, ureq::Error> {
        let buffer = self.buffers.input_append_buf();
        let read = match &mut self.tls {
            Some(tls) => tls.read(&mut self.wire, buffer),
            None => self.wire.read(buffer),
        };
        // A body of no stated length ends with its connection. ureq knows whether this is one.
        let is_closed = matches!(read, Err(Error::Lost(_)));
        match self.dialler.noting(read) {
            Ok(length) => {
                self.buffers.input_appended(length);
                Ok(length > 0)
            }
            Err(_) if is_closed => Ok(false),
            Err(error) => Err(error),
        }
    }

    /// A connection that has died shows that when it is next used.
    fn is_open(&mut self) -> bool {
        self.dialler.exchange.lock().failure.is_none()
    }

    fn is_tls(&self) -> bool {
        self.tls.is_some()
    }
}

impl fmt::Debug for Dialler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(&self.endpoint, f)
    }
}

impl fmt::Debug for Socket {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.dialler.fmt(f)
    }
}
