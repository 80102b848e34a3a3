//! `[spam]` and `[nocem]`.

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use regex::Regex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_spam::{hashcash, statistics};

use super::{Pattern, PatternError};

const NOCEM_GROUPS: [&str; 4] = [
    "news.lists.filters",
    "alt.nocem.misc",
    "news.admin.net-abuse.bulletins",
    "news.admin.net-abuse.announce",
];

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SpamConfig {
    /// Groups are looked after on entry and exit.
    pub enabled: bool,
    pub checks: Vec<String>,
    pub split_group: String,
    #[serde(deserialize_with = "super::group_patterns")]
    pub junk_groups: Vec<Regex>,
    pub mark_only_unseen_as_spam: bool,
    pub process_ham_in_spam_groups: bool,
    pub process_ham_in_nonham_groups: bool,
    pub move_spam_nonspam_groups_only: bool,
    pub mark_ham_unread_before_move: bool,
    pub stat_threshold: f64,
    pub blacklist: Option<PathBuf>,
    pub whitelist: Option<PathBuf>,
    /// Without these, `X-Spam-Flag` is looked at.
    pub regex_headers_spam: Option<Vec<Pattern>>,
    pub regex_headers_ham: Option<Vec<Pattern>>,
    pub regex_body_spam: Vec<Pattern>,
    pub regex_body_ham: Vec<Pattern>,
    pub blackhole_servers: Vec<String>,
    pub blackhole_good_servers: Vec<Pattern>,
    #[serde(deserialize_with = "resolver")]
    pub resolver: Option<SocketAddr>,
    pub hashcash: HashcashConfig,
    pub filter: BTreeMap<String, FilterConfig>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "u32")]
pub struct Bits(pub u32);

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct HashcashConfig {
    pub mint: bool,
    pub payment: Bits,
    /// For single recipients. 0 is no stamp.
    pub payments: BTreeMap<String, Bits>,
    pub accept_payment: Bits,
}

/// A filter program, or Lua functions.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct FilterConfig {
    /// For a filter that topi knows, in place of its program's name.
    #[serde(deserialize_with = "super::command")]
    pub program: Option<Vec<String>>,
    #[serde(deserialize_with = "super::command")]
    pub check: Option<Vec<String>>,
    pub spam_status: Option<Vec<i32>>,
    pub ham_status: Option<Vec<i32>>,
    pub unsure_status: Option<Vec<i32>>,
    pub spam_output: Option<Pattern>,
    pub ham_output: Option<Pattern>,
    /// Its first group is the name of the group to split to.
    pub group_output: Option<Pattern>,
    pub score_output: Option<Pattern>,
    #[serde(deserialize_with = "super::command")]
    pub train_spam: Option<Vec<String>>,
    #[serde(deserialize_with = "super::command")]
    pub train_ham: Option<Vec<String>>,
    #[serde(deserialize_with = "super::command")]
    pub untrain_spam: Option<Vec<String>>,
    #[serde(deserialize_with = "super::command")]
    pub untrain_ham: Option<Vec<String>>,
    pub check_function: Option<String>,
    pub train_function: Option<String>,
    pub untrain_function: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct NocemConfig {
    pub issuer: Vec<Issuer>,
    /// Where notices are posted.
    pub groups: Vec<String>,
    /// In days.
    pub expiry_wait: u32,
    pub check_article_limit: u32,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Issuer {
    pub name: String,
    #[serde(deserialize_with = "fingerprint")]
    pub key: String,
    #[serde(default)]
    types: Vec<TypeRule>,
}

/// `spam`, or `!troll`.
#[derive(Clone, Deserialize)]
#[serde(try_from = "String")]
struct TypeRule {
    is_wanted: bool,
    pattern: Pattern,
}

#[derive(Debug, thiserror::Error)]
#[error("a stamp has at most {} bits", hashcash::MAX_BITS)]
pub struct TooManyBits;

impl TryFrom<u32> for Bits {
    type Error = TooManyBits;

    fn try_from(bits: u32) -> Result<Self, TooManyBits> {
        if bits <= hashcash::MAX_BITS { Ok(Self(bits)) } else { Err(TooManyBits) }
    }
}

impl TryFrom<String> for TypeRule {
    type Error = PatternError;

    fn try_from(text: String) -> Result<Self, PatternError> {
        let pattern = text.strip_prefix('!').unwrap_or(&text).parse::<Pattern>()?;
        Ok(Self { is_wanted: !text.starts_with('!'), pattern })
    }
}

impl Issuer {
    /// The last rule that matches decides.
    pub fn is_heeded_on(&self, kind: &str) -> bool {
        let last = self.types.iter().rfind(|rule| rule.pattern.0.is_match(kind));
        last.map_or(self.types.is_empty(), |rule| rule.is_wanted)
    }
}

fn resolver<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<SocketAddr>, D::Error> {
    let text = String::deserialize(deserializer)?;
    let address = text.parse().or_else(|_| text.parse().map(|ip: IpAddr| (ip, 53).into()));
    address
        .map(Some)
        .map_err(|_| D::Error::custom("a resolver is an IP address, with :PORT if need be"))
}

/// Anyone can make a key with a given name or short id.
fn fingerprint<'de, D: Deserializer<'de>>(deserializer: D) -> Result<String, D::Error> {
    let digits = String::deserialize(deserializer)?.replace(' ', "").to_ascii_uppercase();
    let is_whole = digits.len() >= 40 && digits.bytes().all(|byte| byte.is_ascii_hexdigit());
    if !is_whole {
        return Err(D::Error::custom(
            "give the key's whole fingerprint, as gpg --fingerprint does",
        ));
    }
    Ok(digits)
}

impl Default for SpamConfig {
    fn default() -> Self {
        Self {
            enabled: false,
            checks: vec!["stat".into()],
            split_group: "spam".into(),
            junk_groups: Vec::new(),
            mark_only_unseen_as_spam: true,
            process_ham_in_spam_groups: false,
            process_ham_in_nonham_groups: false,
            move_spam_nonspam_groups_only: true,
            mark_ham_unread_before_move: false,
            stat_threshold: statistics::THRESHOLD,
            blacklist: None,
            whitelist: None,
            regex_headers_spam: None,
            regex_headers_ham: None,
            regex_body_spam: Vec::new(),
            regex_body_ham: Vec::new(),
            blackhole_servers: Vec::new(),
            blackhole_good_servers: Vec::new(),
            resolver: None,
            hashcash: HashcashConfig::default(),
            filter: BTreeMap::new(),
        }
    }
}

impl Default for HashcashConfig {
    fn default() -> Self {
        Self { mint: false, payment: Bits(20), payments: BTreeMap::new(), accept_payment: Bits(20) }
    }
}

impl Default for NocemConfig {
    fn default() -> Self {
        let groups = NOCEM_GROUPS.map(String::from).into();
        Self { issuer: Vec::new(), groups, expiry_wait: 15, check_article_limit: 500 }
    }
}
