//! The numbers of a mailbox's messages, which the server knows only by their ids.
//!
//! Each mailbox has a file that only grows, and that processes share under a lock. Its first line
//! tells it from every other table. Then `+ID` gives a message the next number, and `-ID` says that
//! it has left the mailbox. One that comes back gets a new number.

use std::collections::HashMap;
use std::fmt::{self, Write as _};
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::{FileExt, OpenOptionsExt};
use std::path::PathBuf;

use parking_lot::Mutex;
use topi_model::{Number, NumberSet};
use topi_system::files::make_private_folder;

use super::reply::Id;
use crate::error::IoContext;
use crate::{Error, Result};

const MAGIC: &str = "topi-jmap-1 ";
const HEAD_BYTES: usize = MAGIC.len() + 17;

/// What was true of a mailbox when it was last checked.
#[derive(Clone, Debug, PartialEq)]
pub struct Token {
    validity: u64,
    next: Number,
    /// How many more messages the server counted than it listed.
    pub unlisted: i64,
    /// The state of the account's messages.
    pub state: String,
}

impl Token {
    pub fn parse(text: &str) -> Option<Self> {
        let mut words = text.splitn(4, ' ');
        Some(Self {
            validity: u64::from_str_radix(words.next()?, 16).ok()?,
            next: words.next()?.parse().ok()?,
            unlisted: words.next()?.parse().ok()?,
            state: words.next()?.into(),
        })
    }
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:x} {} {} {}", self.validity, self.next, self.unlisted, self.state)
    }
}

#[derive(Default)]
pub struct Table {
    validity: u64,
    /// The message of each number from 1 on, while it is in the mailbox.
    ids: Vec<Option<Id>>,
    numbers: HashMap<Id, Number>,
    /// How much of the file this table holds.
    length: u64,
    unsaved: String,
}

impl Table {
    fn fresh() -> Self {
        let validity = fastrand::u64(1..);
        Self { validity, unsaved: format!("{MAGIC}{validity:016x}\n"), ..Self::default() }
    }

    pub fn next(&self) -> Number {
        self.ids.len() as Number + 1
    }

    pub fn id(&self, number: Number) -> Option<&Id> {
        self.ids.get((number as usize).checked_sub(1)?)?.as_ref()
    }

    pub fn number(&self, id: &Id) -> Option<Number> {
        self.numbers.get(id).copied()
    }

    pub fn ids(&self) -> impl Iterator<Item = &Id> {
        self.ids.iter().flatten()
    }

    pub fn present(&self) -> NumberSet {
        self.ids.iter().zip(1..).filter_map(|(id, number)| id.as_ref().and(Some(number))).collect()
    }

    /// Gives the message's number, which is new unless it has one.
    pub fn add(&mut self, id: &Id) -> Number {
        self.number(id).unwrap_or_else(|| {
            let number = self.next();
            writeln!(self.unsaved, "+{id}").ok();
            self.ids.push(Some(id.clone()));
            self.numbers.insert(id.clone(), number);
            number
        })
    }

    /// Gives the number that the message had.
    pub fn remove(&mut self, id: &Id) -> Option<Number> {
        let number = self.numbers.remove(id)?;
        writeln!(self.unsaved, "-{id}").ok();
        self.ids[number as usize - 1] = None;
        Some(number)
    }

    pub fn token(&self, unlisted: i64, state: &str) -> Token {
        Token { validity: self.validity, next: self.next(), unlisted, state: state.into() }
    }

    /// Fails unless the numbers that came with `token` are this table's. An empty token has none.
    pub fn expect(&mut self, token: &str) -> Result<()> {
        match Token::parse(token).filter(|token| token.validity == self.validity) {
            None if token.is_empty() => Ok(()),
            Some(token) if token.next <= self.next() => Ok(()),
            Some(_) => {
                // The file is an older copy, and would give numbers for a second time.
                *self = Self::fresh();
                Err(Error::Renumbered)
            }
            None => Err(Error::Renumbered),
        }
    }

    /// Takes in whole lines. What follows the last was cut off as it was written, and never used.
    fn replay(&mut self, tail: &[u8]) -> Option<()> {
        for line in tail.split_inclusive(|&byte| byte == b'\n') {
            let Some([sign, id @ ..]) = line.strip_suffix(b"\n") else { break };
            let id = Id::try_from(String::from_utf8(id.into()).ok()?).ok()?;
            match (sign, self.number(&id)) {
                (b'+', None) => self.add(&id),
                (b'-', Some(_)) => self.remove(&id)?,
                _ => return None,
            };
            self.length += line.len() as u64;
            self.unsaved.clear();
        }
        Some(())
    }

    /// Catches up with what others have written. A damaged file is begun afresh.
    fn load(mut self, mut file: &File) -> io::Result<Self> {
        let mut head = Vec::new();
        file.take(HEAD_BYTES as u64).read_to_end(&mut head)?;
        let digits = str::from_utf8(&head).ok().and_then(|it| it.strip_prefix(MAGIC));
        let digits = digits.and_then(|it| it.strip_suffix('\n'));
        let Some(validity) = digits.and_then(|it| u64::from_str_radix(it, 16).ok()) else {
            return Ok(Self::fresh());
        };
        if self.length == 0 || validity != self.validity || file.metadata()?.len() < self.length {
            self = Self { validity, length: head.len() as u64, ..Self::default() };
        }
        let mut tail = Vec::new();
        file.seek(SeekFrom::Start(self.length))?;
        file.read_to_end(&mut tail)?;
        Ok(if self.replay(&tail).is_some() { self } else { Self::fresh() })
    }

    fn save(&mut self, file: &File) -> io::Result<()> {
        if !self.unsaved.is_empty() {
            file.set_len(self.length)?;
            file.write_all_at(self.unsaved.as_bytes(), self.length)?;
            file.sync_data()?;
            self.length += std::mem::take(&mut self.unsaved).len() as u64;
        }
        Ok(())
    }
}

/// The tables of one server.
pub struct Tables {
    folder: PathBuf,
    read: Mutex<HashMap<u64, Table>>,
}

impl Tables {
    pub fn new(folder: PathBuf) -> Self {
        Self { folder, read: Mutex::default() }
    }

    /// Runs `work`, which must not wait for the server, on the table with this `key`. Its changes are
    /// on disk before anybody learns of them.
    pub fn with<T>(&self, key: u64, work: impl FnOnce(&mut Table) -> Result<T>) -> Result<T> {
        let path = self.folder.join(format!("{key:016x}.numbers"));
        make_private_folder(&self.folder).during("create", &self.folder)?;
        let mut options = File::options();
        let file = options.read(true).write(true).create(true).mode(0o600).open(&path);
        let file = file.during("open", &path)?;
        file.lock().during("lock", &path)?;
        let known = self.read.lock().remove(&key).unwrap_or_default();
        let outcome = known.load(&file).during("read", &path).and_then(|mut table| {
            let outcome = work(&mut table);
            table.save(&file).during("write", &path)?;
            self.read.lock().insert(key, table);
            outcome
        });
        // A program that is being started has a copy of the descriptor, and would keep the lock.
        file.unlock().ok();
        outcome
    }
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    fn id(text: &str) -> Id {
        Id::try_from(text.to_owned()).unwrap()
    }

    #[test]
    fn no_number_is_given_twice_whatever_befalls_the_file() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("0000000000000001.numbers");
        let [one, other] = [(); 2].map(|()| Tables::new(folder.path().into()));
        let add = |tables: &Tables, text| tables.with(1, |it| Ok(it.add(&id(text)))).unwrap();
        let token = |tables: &Tables| tables.with(1, |it| Ok(it.token(-1, "a b"))).unwrap();
        let fits = |token: &Token| one.with(1, |it| it.expect(&token.to_string())).is_ok();

        assert_eq!([add(&one, "a"), add(&other, "b"), add(&one, "b")], [1, 2, 2]);
        let (older_copy, early) = (fs::read(&path).unwrap(), token(&one));
        assert_eq!(Token::parse(&early.to_string()).unwrap(), early);
        other.with(1, |it| Ok(it.remove(&id("a")))).unwrap();
        assert_eq!(add(&one, "a"), 3);

        fs::write(&path, fs::read_to_string(&path).unwrap() + "+torn-in-the-middle").unwrap();
        assert_eq!([add(&other, "c"), add(&one, "d")], [4, 5]);
        let late = token(&other);
        assert!(fits(&early) && fits(&late));

        fs::write(&path, older_copy).unwrap();
        assert!(!fits(&late) && !fits(&early));
        assert_eq!(add(&other, "d"), 1);
        let afresh = token(&one);
        fs::write(&path, fs::read_to_string(&path).unwrap() + "-never-there\n").unwrap();
        assert!(!Tables::new(folder.path().into()).with(1, |it| Ok(it.id(1).is_some())).unwrap());
        assert!(!fits(&afresh));
    }
}
