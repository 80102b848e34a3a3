//! Group names and levels.

use std::fmt;

/// `SERVER:NAME`.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct GroupName {
    pub server: String,
    pub name: String,
}

impl GroupName {
    pub fn new(server: impl Into<String>, name: impl Into<String>) -> Self {
        Self { server: server.into(), name: name.into() }
    }

    /// Reads `server:name` or Gnus' `backend+server:name`. A bare name gives `None`.
    pub fn parse(text: &str) -> Option<Self> {
        let (method, name) = text.split_once(':')?;
        let server = method.split_once('+').map_or(method, |(_, server)| server);
        Some(Self::new(server, name))
    }

    /// The name with every section but the last cut to one letter: `g.e.gnus`.
    pub fn collapsed(&self) -> String {
        let mut sections = self.name.split_inclusive(['.', '/']);
        let last = sections.next_back().unwrap_or_default();
        let mut short = String::new();
        for section in sections {
            let mut letters = section.chars();
            short.extend(letters.next());
            short.extend(letters.next_back());
        }
        short + last
    }
}

impl fmt::Display for GroupName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A server that was opened by its URL has that for its name.
        let separator = if self.server.contains("://") { "/" } else { ":" };
        [&self.server, separator, &self.name].iter().try_for_each(|piece| f.write_str(piece))
    }
}

/// How much a group matters, from 1 (most) to 9.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Level(u8);

impl Level {
    pub const SUBSCRIBED: Self = Self(3);
    pub const UNSUBSCRIBED: Self = Self(6);
    pub const ZOMBIE: Self = Self(8);
    pub const KILLED: Self = Self(9);

    pub fn new(level: i64) -> Option<Self> {
        (1..=9).contains(&level).then_some(Self(level as u8))
    }

    pub fn get(self) -> u8 {
        self.0
    }

    pub fn is_subscribed(self) -> bool {
        self < Self::UNSUBSCRIBED
    }

    /// Zombie and killed groups are not checked for mail, indexed or searched.
    pub fn is_alive(self) -> bool {
        self < Self::ZOMBIE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_and_short_forms_name_the_same_group() {
        let group = Some(GroupName::new("work", "a:b"));
        assert_eq!(GroupName::parse("work:a:b"), group);
        assert_eq!(GroupName::parse("nnimap+work:a:b"), group);
        assert_eq!(GroupName::parse("INBOX"), None);
    }

    #[test]
    fn collapsing_keeps_the_last_section() {
        assert_eq!(GroupName::new("s", "gnu.emacs.gnus").collapsed(), "g.e.gnus");
        assert_eq!(GroupName::new("s", "/über/lists").collapsed(), "/ü/lists");
    }
}
