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
    /// Spam is marked when you enter a group, and is learnt and moved when you leave.
    pub enabled: bool,
    /// These are the names of the [checks](spam.md#checks) that are used.
    pub checks: Vec<String>,
    /// This is the group, without a server, that `spam-split` files spam in.
    pub split_group: String,
    /// These groups hold spam.
    #[serde(deserialize_with = "super::group_patterns")]
    pub junk_groups: Vec<Regex>,
    /// Entering a spam group marks only articles that you have not seen before. With `false`, it
    /// marks all unread ones.
    pub mark_only_unseen_as_spam: bool,
    /// Filters also learn ham in spam groups.
    pub process_ham_in_spam_groups: bool,
    /// Filters learn ham in all groups.
    pub process_ham_in_nonham_groups: bool,
    /// Spam is moved only out of groups that are not spam groups.
    pub move_spam_nonspam_groups_only: bool,
    /// Ham that is moved out of a spam group arrives unread.
    pub mark_ham_unread_before_move: bool,
    /// The check `stat` calls a message spam if it scores above this.
    pub stat_threshold: f64,
    /// This is the file of senders whose mail is spam.
    /// Default: `"blacklist"`.
    pub blacklist: Option<PathBuf>,
    /// This is the file of senders whose mail is ham.
    /// Default: `"whitelist"`.
    pub whitelist: Option<PathBuf>,
    /// The check `regex-headers` calls a message spam if a header matches.
    /// Default: `["^X-Spam-Flag: YES"]`.
    pub regex_headers_spam: Option<Vec<Pattern>>,
    /// The check `regex-headers` calls a message ham if a header matches.
    /// Default: `["^X-Spam-Flag: NO"]`.
    pub regex_headers_ham: Option<Vec<Pattern>>,
    /// The check `regex-body` calls a message spam if its text matches.
    pub regex_body_spam: Vec<Pattern>,
    /// The check `regex-body` calls a message ham if its text matches.
    pub regex_body_ham: Vec<Pattern>,
    /// These are the DNS blocklists that the check `blackholes` asks.
    pub blackhole_servers: Vec<String>,
    /// IP addresses that match are never looked up in blocklists.
    pub blackhole_good_servers: Vec<Pattern>,
    /// This is the name server that blocklists are asked through.
    /// Default: the first in `/etc/resolv.conf`.
    #[serde(deserialize_with = "resolver")]
    pub resolver: Option<SocketAddr>,
    /// These settings say how hashcash stamps are made and checked.
    pub hashcash: HashcashConfig,
    /// Each such table changes a known filter program, or defines a new filter. Its commands get
    /// one message on standard input.
    pub filter: BTreeMap<String, FilterConfig>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(try_from = "u32")]
pub struct Bits(pub u32);

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct HashcashConfig {
    /// Messages that you send get an `X-Hashcash` stamp for each recipient.
    pub mint: bool,
    /// This says how many bits a stamp has, at most 32. Each bit doubles the work.
    pub payment: Bits,
    /// Each key is an address or a newsgroup, and its value is the bits of its stamps. With 0 it
    /// gets no stamp.
    pub payments: BTreeMap<String, Bits>,
    /// The check `hashcash` accepts only stamps of at least this many bits.
    pub accept_payment: Bits,
}

/// A filter program, or Lua functions.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct FilterConfig {
    /// For a known filter, this takes the place of its program's name, though not that of
    /// `sa-learn`.
    #[serde(deserialize_with = "super::command")]
    pub program: Option<Vec<String>>,
    /// This is the program that judges a message.
    #[serde(deserialize_with = "super::command")]
    pub check: Option<Vec<String>>,
    /// These are the exit statuses of `check` that mean spam.
    pub spam_status: Option<Vec<i32>>,
    /// These are the exit statuses of `check` that mean ham.
    pub ham_status: Option<Vec<i32>>,
    /// These are the exit statuses of `check` that give no verdict. A status with no meaning is a
    /// failure.
    /// Default: `[0]`.
    pub unsure_status: Option<Vec<i32>>,
    /// A message is spam if the output of `check` matches.
    pub spam_output: Option<Pattern>,
    /// A message is ham if the output of `check` matches.
    pub ham_output: Option<Pattern>,
    /// In the output of `check`, the regexp's first group names the group that mail which is not
    /// spam is split to.
    pub group_output: Option<Pattern>,
    /// In the output of `check`, the regexp's first group is the score.
    pub score_output: Option<Pattern>,
    /// This is the program that learns a message as spam.
    #[serde(deserialize_with = "super::command")]
    pub train_spam: Option<Vec<String>>,
    /// This is the program that learns a message as ham.
    #[serde(deserialize_with = "super::command")]
    pub train_ham: Option<Vec<String>>,
    /// This is the program that unlearns a message that was learnt as spam.
    #[serde(deserialize_with = "super::command")]
    pub untrain_spam: Option<Vec<String>>,
    /// This is the program that unlearns a message that was learnt as ham.
    #[serde(deserialize_with = "super::command")]
    pub untrain_ham: Option<Vec<String>>,
    /// This Lua function gets a message and returns `"spam"`, `"ham"` or `nil`.
    pub check_function: Option<String>,
    /// This Lua function gets a message and `"spam"` or `"ham"`, and learns it.
    pub train_function: Option<String>,
    /// This Lua function gets a message and `"spam"` or `"ham"`, and unlearns it.
    pub untrain_function: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct NocemConfig {
    /// Each such table is an issuer whose notices you trust.
    pub issuer: Vec<Issuer>,
    /// These are the newsgroups in which notices are looked for.
    pub groups: Vec<String>,
    /// This says how many days a notice counts after it was read.
    pub expiry_wait: u32,
    /// Only this many of the newest articles in each group are read.
    pub check_article_limit: u32,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Issuer {
    /// This is the issuer, as the Issuer line of its notices names it.
    pub name: String,
    /// This is the whole fingerprint of the PGP key that must have signed the notices.
    #[serde(deserialize_with = "fingerprint")]
    pub key: String,
    /// These are the types of notice that count. A leading `!` excludes a type, and the last regexp
    /// that matches decides.
    /// Default: every type.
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
