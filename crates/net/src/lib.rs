//! Reaching servers: connections, TLS, credentials and OAuth2. It knows no mail protocol.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.

pub mod autoconfig;
pub mod carddav;
mod connect;
mod credentials;
pub mod discovery;
mod disruption;
pub mod dns;
mod endpoint;
mod error;
pub mod gssapi;
pub mod http;
pub mod keyring;
pub mod netrc;
pub mod oauth;
pub mod one_click;
pub mod public_key;
pub mod redirects;
pub mod sasl;
mod stream;
mod tls;
mod transcript;
mod wire;

pub use credentials::{Credentials, Login, PasswordPrompt, Secret};
pub use endpoint::{Endpoint, Route, Security};
pub use error::{Error, Result};
pub use stream::{Logged, Stream};
pub use tls::{Fingerprint, FingerprintError, Trust};
