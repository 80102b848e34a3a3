//! How to reach one server.

use std::time::Duration;

use crate::Trust;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Security {
    Implicit,
    /// Upgrades, or fails.
    StartTls,
    /// Upgrades if it can, whatever the certificate. Only for reading news without a password.
    Opportunistic,
    None,
}

#[derive(Clone, Debug)]
pub enum Route {
    Host {
        name: String,
        port: u16,
        security: Security,
    },
    /// A program and its arguments, which speaks the protocol on its standard input and output.
    Tunnel(Vec<String>),
}

#[derive(Clone, Debug)]
pub struct Endpoint {
    pub route: Route,
    pub trust: Trust,
    /// How long the server may be silent.
    pub timeout: Duration,
    pub compress: bool,
}

impl Endpoint {
    /// A tunnel gets no TLS, since its program protects the connection.
    pub fn security(&self) -> Security {
        match self.route {
            Route::Host { security, .. } => security,
            Route::Tunnel(_) => Security::None,
        }
    }

    pub fn host(&self) -> Option<(&str, u16)> {
        match &self.route {
            Route::Host { name, port, .. } => Some((name, *port)),
            Route::Tunnel(_) => None,
        }
    }
}

impl std::fmt::Display for Endpoint {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match &self.route {
            Route::Host { name, port, .. } => write!(f, "{name}:{port}"),
            Route::Tunnel(command) => {
                write!(f, "the tunnel {}", command.first().map_or("", String::as_str))
            }
        }
    }
}
