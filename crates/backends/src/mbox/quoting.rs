//! Escaping the lines of a message that would pass for a separator.

use crate::UnknownChoice;

/// How lines that start with `From ` were escaped. No file says which, so the user may.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Quoting {
    /// One `>` comes off `>From `, `>>From ` and so on.
    #[default]
    Mboxrd,
    /// One `>` comes off `>From ` alone.
    Mboxo,
    None,
}

impl std::str::FromStr for Quoting {
    type Err = UnknownChoice;

    fn from_str(text: &str) -> Result<Self, UnknownChoice> {
        match text.to_lowercase().as_str() {
            "mboxrd" => Ok(Self::Mboxrd),
            "mboxo" => Ok(Self::Mboxo),
            "none" => Ok(Self::None),
            _ => Err(UnknownChoice {
                setting: "quoting",
                value: text.into(),
                choices: "mboxrd, mboxo or none".into(),
            }),
        }
    }
}

pub fn unquote(bytes: Vec<u8>, quoting: Quoting) -> Vec<u8> {
    let most = match quoting {
        Quoting::Mboxrd => usize::MAX,
        Quoting::Mboxo => 1,
        Quoting::None => 0,
    };
    let mut unquoted = Vec::new();
    let mut copied = 0;
    for at in memchr::memmem::find_iter(&bytes, b">From ") {
        let marks = bytes[..=at].iter().rev().take_while(|&&byte| byte == b'>').count();
        if marks <= most && bytes[..at + 1 - marks].ends_with(b"\n") {
            unquoted.extend(&bytes[copied..at]);
            copied = at + 1;
        }
    }
    if copied == 0 {
        return bytes;
    }
    unquoted.extend(&bytes[copied..]);
    unquoted
}

/// Even a file with no quoting must have `From ` escaped, or the message would fall apart.
pub fn quote(bytes: &[u8], quoting: Quoting) -> Vec<u8> {
    let mut quoted = Vec::with_capacity(bytes.len() + 16);
    for line in bytes.split_inclusive(|&byte| byte == b'\n') {
        let marks = line.iter().take_while(|&&byte| byte == b'>').count();
        if line[marks..].starts_with(b"From ") && (marks == 0 || quoting == Quoting::Mboxrd) {
            quoted.push(b'>');
        }
        quoted.extend(line);
    }
    quoted
}
