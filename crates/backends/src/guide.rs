//! The built-in group that teaches topi.

use topi_model::{Control, MarkSet};
use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};
use crate::{Backend, Entry, ServerType, Stored};

/// Its articles, with a line `%%` between them.
#[derive(Clone, Copy)]
pub struct Guide(&'static str);

impl Guide {
    pub const TYPE: ServerType = ServerType::built_in("guide");
    pub const GROUP: &str = "guide";
    pub const GNUS: Self = Self(include_str!("guide.txt"));
    pub const MAIL: Self = Self(include_str!("guide_mail.txt"));

    /// Each article with its key, which changes with the text so that a revised one shows as new.
    fn articles(&self) -> impl Iterator<Item = (Vec<u8>, &'static str)> {
        self.0.split("%%\n").map(|text| (xxh3_64(text.as_bytes()).to_le_bytes().into(), text))
    }
}

impl Backend for Guide {
    fn groups(&self) -> Result<Vec<String>> {
        Ok(vec![Self::GROUP.into()])
    }

    fn stamp(&self, _: &str) -> Result<Option<String>> {
        Ok(Some(xxh3_64(self.0.as_bytes()).to_string()))
    }

    fn list(&self, _: &str, _: &Control) -> Result<Vec<Entry>> {
        let entry = |(key, _): (Vec<u8>, _)| Entry {
            place: key.clone(),
            key,
            marks: MarkSet::NONE,
            tags: Vec::new(),
        };
        Ok(self.articles().map(entry).collect())
    }

    fn read(&self, _: &str, place: &[u8]) -> Result<Stored> {
        let (_, text) = self.articles().find(|(key, _)| key == place).ok_or(Error::Moved)?;
        Ok(Stored { bytes: text.into(), arrival: 0 })
    }
}
