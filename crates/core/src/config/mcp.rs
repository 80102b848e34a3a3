//! `[mcp]`: what an assistant may see and do through `topi mcp`.

use std::ops::RangeInclusive;
use std::sync::Arc;

use regex::Regex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_backends::settings::group_patterns;
use topi_crypto::Policy;

use super::Config;

/// The smallest page still holds the longest description of one message.
const PAGE_BYTES: RangeInclusive<usize> = 16_000..=1_000_000;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
#[serde(rename_all = "kebab-case")]
pub enum Permission {
    Mark,
    File,
    Draft,
}

#[derive(Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct McpConfig {
    /// The assistant sees only these groups, and with an empty list it sees none.
    /// Default: all that a search of all mail covers.
    #[serde(deserialize_with = "some_patterns")]
    pub groups: Option<Vec<Regex>>,
    /// This says what the assistant may do besides reading. Each word adds one tool.
    pub allow: Vec<Permission>,
    /// This says how many bytes of mail one result may have, from 16,000 to 1,000,000.
    #[serde(deserialize_with = "page_bytes")]
    pub page_bytes: usize,
}

impl Default for McpConfig {
    fn default() -> Self {
        Self { groups: None, allow: Vec::new(), page_bytes: 24_000 }
    }
}

fn some_patterns<'de, D: Deserializer<'de>>(from: D) -> Result<Option<Vec<Regex>>, D::Error> {
    group_patterns(from).map(Some)
}

fn page_bytes<'de, D: Deserializer<'de>>(from: D) -> Result<usize, D::Error> {
    let (bytes, (least, most)) = (usize::deserialize(from)?, PAGE_BYTES.into_inner());
    if PAGE_BYTES.contains(&bytes) {
        Ok(bytes)
    } else {
        Err(D::Error::custom(format!("expected a number from {least} to {most}")))
    }
}

/// Which groups a program that is not the user may see.
pub struct Confinement {
    /// As [`McpConfig::groups`].
    pub groups: Option<Vec<Regex>>,
}

impl Config {
    /// The settings under which an assistant's calls run: searches keep to its groups, and GnuPG is
    /// never asked.
    pub fn for_mcp(mut self) -> Self {
        const UNSHARED: &str = "no service has been made from these settings yet";
        let confinement = Confinement { groups: self.mcp.groups.clone() };
        Arc::get_mut(&mut self.search).expect(UNSHARED).confinement = Some(confinement);
        let crypto = Arc::get_mut(&mut self.crypto).expect(UNSHARED);
        (crypto.decrypt, crypto.verify) = (Policy::Never, Policy::Never);
        self
    }
}
