//! Headers, addresses, dates and charsets as they are really sent. Nothing here fails: damaged
//! input gives the best reading there is. Bodies and their parts are read by `topi-mime`.

mod address;
pub mod charset;
pub mod date;
pub mod encoded_word;
mod head;
pub(crate) mod rewritten;
pub mod subject;
pub(crate) mod thread_index;
pub mod transfer;

pub use address::Mailbox;
pub use charset::Charset;
pub use head::{
    Head, RawField, bracketed, filter_fields, header_name, header_name_bytes, raw_fields,
    split_head,
};
pub use rewritten::{ORIGINAL_FROM_HEADERS, looks_rewritten};
pub use thread_index::ThreadIndex;

/// Stores refuse to load a message larger than this.
pub const MAX_MESSAGE_BYTES: u64 = 512 << 20;

/// Stands outside an encrypted message for the subject that is inside (RFC 9788, 3.2.1).
pub const HIDDEN_SUBJECT: &str = "[...]";
