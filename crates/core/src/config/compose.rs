//! `[compose]`, `[send]` and `[[posting-style]]`.

use std::collections::BTreeMap;
use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use regex::Regex;
use serde::de::Error as _;
use serde::{Deserialize, Deserializer};
use topi_backends::network::{OAuthSettings, Tls, split_host};
use topi_compose::transport::Auth;
use topi_net::{Endpoint, Fingerprint, Route, Security, Trust, oauth};
use topi_system::paths::located;

use super::{ConfigFolder, Pattern, ValueError};

const IMPLICIT_TLS_PORT: u16 = 465;
const SUBMISSION_PORT: u16 = 587;

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "expected a name, a list of names, true or false")]
pub enum Names {
    Flag(bool),
    One(String),
    Many(Vec<String>),
}

impl Names {
    pub fn all(&self) -> &[String] {
        match self {
            Self::Flag(_) => &[],
            Self::One(name) => std::slice::from_ref(name),
            Self::Many(names) => names,
        }
    }
}

#[derive(Clone, Copy, Default, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum QueueMail {
    #[default]
    Unplugged,
    Always,
    Never,
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ArchiveRule {
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    pub news: Option<bool>,
    pub to: Option<Names>,
    pub function: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ComposeConfig {
    pub citation_line: String,
    pub forward_as_mime: bool,
    pub markdown: bool,
    pub user_agent: String,
    attachment_words: Option<Pattern>,
    pub crosspost_limit: usize,
    pub confirm_mail_reply_to_news: bool,
    #[serde(deserialize_with = "super::group_patterns")]
    pub mailing_list_groups: Vec<Regex>,
    pub subscribed_addresses: Vec<String>,
    pub add_to_list: bool,
    pub post_method: Names,
    pub take_back_seconds: u16,
    #[serde(deserialize_with = "super::keyword")]
    pub queue_mail: QueueMail,
    pub delay_default: String,
    #[serde(deserialize_with = "hour")]
    pub delay_default_hour: i8,
    pub archive_server: Option<String>,
    pub archive_group: Option<Names>,
    pub archive_rule: Vec<ArchiveRule>,
    pub gcc_mark_as_read: Option<bool>,
    pub gcc_externalize_attachments: bool,
    pub gcc_self_resent_messages: Names,
    pub uu_post: topi_compose::uu::Settings,
}

impl ComposeConfig {
    /// The default words are compiled only now, since every start would pay for it.
    pub fn attachment_words(&self) -> Pattern {
        let words = r"\b(attach(ed|ing|ments?)?|enclosed)\b";
        self.attachment_words.clone().unwrap_or_else(|| Pattern::built_in(words))
    }
}

impl Default for ComposeConfig {
    fn default() -> Self {
        Self {
            citation_line: "%f writes:".into(),
            forward_as_mime: false,
            markdown: false,
            user_agent: "topi".into(),
            attachment_words: None,
            crosspost_limit: 3,
            confirm_mail_reply_to_news: true,
            mailing_list_groups: Vec::new(),
            subscribed_addresses: Vec::new(),
            add_to_list: false,
            post_method: Names::One("current".into()),
            take_back_seconds: 5,
            queue_mail: QueueMail::default(),
            delay_default: "3d".into(),
            delay_default_hour: 8,
            archive_server: None,
            archive_group: None,
            archive_rule: Vec::new(),
            gcc_mark_as_read: None,
            gcc_externalize_attachments: false,
            gcc_self_resent_messages: Names::One("no-gcc-self".into()),
            uu_post: Default::default(),
        }
    }
}

fn hour<'de, D: Deserializer<'de>>(deserializer: D) -> Result<i8, D::Error> {
    let hour = Some(i8::deserialize(deserializer)?).filter(|hour| (0..24).contains(hour));
    hour.ok_or_else(|| D::Error::custom("an hour is from 0 to 23"))
}

/// One way to send: `[send]`, `[send.account.NAME]` or `[server.NAME.send]`, as written.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct SendSettings {
    /// The senders it is for: addresses, or domains with their `@`.
    pub from: Vec<String>,
    #[serde(deserialize_with = "super::command")]
    pub command: Option<Vec<String>>,
    host: Option<String>,
    port: Option<u16>,
    #[serde(deserialize_with = "super::keyword_some")]
    tls: Option<Tls>,
    ca_file: Option<PathBuf>,
    #[serde(deserialize_with = "super::parsed_some")]
    fingerprint: Option<Fingerprint>,
    #[serde(deserialize_with = "super::command")]
    tunnel: Option<Vec<String>>,
    timeout: Option<NonZeroU32>,
    pub user: Option<String>,
    pub keyring: bool,
    #[serde(deserialize_with = "super::command")]
    password_command: Option<Vec<String>>,
    #[serde(deserialize_with = "super::parsed_some")]
    pub auth: Option<Auth>,
    #[serde(deserialize_with = "oauth2")]
    pub oauth2: Option<oauth::Settings>,
    /// The server whose user name and password, or token, it shares.
    pub login: Option<String>,
    pub pop_before_smtp: bool,
    /// Whether the provider puts what it sends in the Sent folder. Known ones need not say.
    pub files_copy: Option<bool>,
    account: BTreeMap<String, SendSettings>,
    gateway: BTreeMap<String, Gateway>,
}

fn oauth2<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Option<oauth::Settings>, D::Error> {
    let checked = OAuthSettings::deserialize(deserializer)?.check();
    checked.map(Some).map_err(|problem| D::Error::custom(format!("this account {problem}")))
}

impl SendSettings {
    fn ways(&self) -> usize {
        [self.command.is_some(), self.host.is_some(), self.tunnel.is_some()]
            .into_iter()
            .filter(|&is_set| is_set)
            .count()
    }

    fn check(&self, table: &str) -> Result<(), SendConfigError> {
        if self.ways() != 1 {
            return Err(SendConfigError::NoSingleRoute { table: table.into() });
        }
        if let Some(host) = &self.host
            && split_host(host).is_none()
        {
            return Err(SendConfigError::BadHost { table: table.into(), host: host.clone() });
        }
        Ok(())
    }

    /// Checks the table `[server.NAME.send]`.
    pub(super) fn check_for_server(&self, server: &str) -> Result<(), SendConfigError> {
        let table = format!("server.{server}.send");
        if !self.account.is_empty() || !self.gateway.is_empty() {
            return Err(SendConfigError::NestedAccount { table });
        }
        self.check(&table)
    }

    pub fn host(&self) -> Option<&str> {
        Some(split_host(self.host.as_ref()?)?.0)
    }

    /// The port follows from the kind of TLS, or that from the port.
    fn route(&self) -> Option<Route> {
        let (name, port) = split_host(self.host.as_ref()?)?;
        let port = self.port.or(port);
        let security = match self.tls {
            Some(tls) => tls.into(),
            None if port.is_none_or(|port| port == IMPLICIT_TLS_PORT) => Security::Implicit,
            None => Security::StartTls,
        };
        let usual =
            if security == Security::Implicit { IMPLICIT_TLS_PORT } else { SUBMISSION_PORT };
        Some(Route::Host { name: name.into(), port: port.unwrap_or(usual), security })
    }

    /// `None` if it is a command.
    pub fn endpoint(&self, folder: &ConfigFolder) -> Option<Endpoint> {
        let tunnel = self.tunnel.clone().map(|words| located(words, folder));
        Some(Endpoint {
            route: self.route().or(tunnel.map(Route::Tunnel))?,
            trust: Trust {
                ca_file: self.ca_file.as_ref().map(|path| folder.path(path)),
                fingerprint: self.fingerprint.clone(),
            },
            timeout: Duration::from_secs(self.timeout.map_or(30, |seconds| seconds.get().into())),
            compress: false,
        })
    }

    pub fn password_command(&self, folder: &ConfigFolder) -> Option<Vec<String>> {
        self.password_command.clone().map(|words| located(words, folder))
    }
}

/// A way to post other than a news server.
#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct Gateway {
    /// A whole address takes every article. At a bare domain, each group has its own.
    pub address: Option<String>,
    pub function: Option<String>,
    #[serde(deserialize_with = "super::command")]
    pub command: Option<Vec<String>>,
}

#[derive(Clone, Default, Deserialize)]
#[serde(try_from = "SendSettings")]
pub struct SendConfig {
    /// The account of `[send]` itself has the empty name.
    pub accounts: BTreeMap<String, SendSettings>,
    pub gateways: BTreeMap<String, Gateway>,
}

#[derive(Debug, thiserror::Error)]
pub enum SendConfigError {
    #[error("[{table}] needs exactly one of host, tunnel and command")]
    NoSingleRoute { table: String },
    #[error("[{table}] has a host, \"{host}\", that is not a name or address")]
    BadHost { table: String, host: String },
    #[error("[{table}] cannot hold accounts or gateways")]
    NestedAccount { table: String },
    #[error("[send.gateway.{name}] needs exactly one of address, function and command")]
    AmbiguousGateway { name: String },
}

impl TryFrom<SendSettings> for SendConfig {
    type Error = SendConfigError;

    fn try_from(mut usual: SendSettings) -> Result<Self, SendConfigError> {
        let (mut accounts, gateways) =
            (std::mem::take(&mut usual.account), std::mem::take(&mut usual.gateway));
        for (name, account) in &accounts {
            account.check(&format!("send.account.{name}"))?;
            if !account.account.is_empty() || !account.gateway.is_empty() {
                return Err(SendConfigError::NestedAccount {
                    table: format!("send.account.{name}"),
                });
            }
        }
        for (name, Gateway { address, function, command }) in &gateways {
            let ways = [address.is_some(), function.is_some(), command.is_some()];
            if ways.into_iter().filter(|&is_set| is_set).count() != 1 {
                return Err(SendConfigError::AmbiguousGateway { name: name.clone() });
            }
        }
        if usual.ways() > 0 || (accounts.is_empty() && gateways.is_empty()) {
            usual.check("send")?;
            accounts.insert(String::new(), usual);
        }
        Ok(Self { accounts, gateways })
    }
}

#[derive(Clone, Deserialize)]
#[serde(untagged, expecting = "expected text, { file = \"…\" } or { function = \"…\" }")]
pub enum StyleValue {
    /// If it is empty, it takes the attribute away.
    Text(String),
    File {
        file: PathBuf,
    },
    Function {
        function: String,
    },
}

#[derive(Clone, Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct PostingStyle {
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    /// Headers of the article that is answered.
    pub answering: BTreeMap<String, Pattern>,
    pub news: Option<bool>,
    pub function: Option<String>,
    pub name: Option<StyleValue>,
    pub address: Option<StyleValue>,
    pub organization: Option<StyleValue>,
    pub signature: Option<StyleValue>,
    pub signature_file: Option<PathBuf>,
    pub x_face_file: Option<PathBuf>,
    pub body: Option<StyleValue>,
    pub headers: BTreeMap<String, StyleValue>,
}

impl PostingStyle {
    /// From the group parameter.
    pub fn from_value(value: &toml::Value) -> Result<Self, ValueError> {
        Ok(Self::deserialize(value.clone())?)
    }
}
