//! Reading messages as they are really sent. Nothing here fails: damaged input gives the best
//! reading there is, and the bytes themselves are never changed.

mod address;
pub mod charset;
pub mod date;
mod embedded;
mod encoded_word;
mod flowed;
mod head;
pub mod html;
mod message;
mod parameters;
mod part;
mod seal;
pub mod transfer;
mod tree;

pub use address::Mailbox;
pub use charset::Charset;
pub use encoded_word::decode_words;
pub use head::{
    Head, RawField, bracketed, filter_fields, header_name, header_name_bytes, raw_fields,
    split_head,
};
pub use message::{MAX_MESSAGE_BYTES, Message, Section};
pub use parameters::Parameters;
pub use part::{OMITTED_HEADER, Part};
pub use seal::*;

#[cfg(test)]
mod mislabelled;
#[cfg(test)]
mod tests;
