//! Drafts, the MIME that is made of them, and the transports that carry it.
//!
//! Internal to topi: anything here may change. Programs use `topi-reader`.
//!
//! Messages have line feeds for line ends here. Only a transport turns those into CRLF.

pub mod addresses;
pub mod answer;
pub mod cancel;
pub mod checks;
pub mod delay;
mod draft;
mod error;
mod finished;
pub mod forward;
mod header;
pub mod links;
mod markdown;
pub mod mime;
pub mod protected;
mod secure;
pub mod seven_bit;
mod stored_draft;
pub mod transport;
pub mod uu;
pub mod vcard;
pub mod when;

pub use draft::{ATTACH, Attachment, Draft, ENCLOSE, Enclosure, REMIND, SMTP_METHOD, UUENCODE};
pub use error::{Error, Result};
pub use finished::Finished;
pub use header::{date, message_id};
pub use markdown::MARKUP;
pub use secure::SECURE;
