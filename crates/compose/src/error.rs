//! What can be wrong with a draft or a finished message.

use crate::{MARKUP, SECURE};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, PartialEq, thiserror::Error)]
pub enum Error {
    #[error("\"{text}\" in {header} is not a mail address")]
    NotAnAddress { header: String, text: String },
    #[error("a comma is missing before {address} in {header}")]
    MissingCommaBefore { header: String, address: String },
    #[error("a comma is missing between two addresses in {header}")]
    MissingComma { header: String },
    #[error("\"{0}\" is not a header; an empty line must come before the text")]
    NotAHeader(String),
    #[error("\"{0}\" cannot be the name of a header")]
    BadHeaderName(String),
    #[error("From is empty; set address under [identity]")]
    NoSender,
    #[error("there is no recipient")]
    NoRecipient,
    #[error("this draft holds no part \"{0}\"; Attach names a file")]
    MissingPart(String),
    #[error("{SECURE} has \"{0}\"; it takes sign, encrypt, pgp-mime, pgp-inline and smime")]
    UnknownSecureWord(String),
    #[error("{SECURE} says neither sign nor encrypt")]
    NoSecureAction,
    #[error("{MARKUP} has \"{0}\"; it takes markdown or plain")]
    UnknownMarkup(String),
    #[error("inline PGP cannot cover attachments; use PGP/MIME")]
    InlinePgpWithAttachments,
    #[error("news cannot be encrypted")]
    EncryptedNews,
    #[error("a uuencoded post cannot be signed or have attachments")]
    UuencodeWithMime,
    #[error("a uuencoded file can only be posted")]
    UuencodeByMail,
    #[error("{0} is in the past")]
    DueInThePast(String),
    #[error("\"{0}\" is not like 3d (or m, h, w, M, Y), 17:30 or 2031-05-20")]
    BadDelay(String),
    #[error("some of it has no 7-bit form")]
    NoSevenBitForm,
    #[error("encoding it would break its signature")]
    WouldBreakSignature,
    #[error("the system gives no random numbers")]
    NoRandomNumbers,
}
