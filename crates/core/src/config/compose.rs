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
    /// The rule applies to messages that are begun in these groups.
    /// Default: every group.
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    /// The rule applies only to news if this is `true`, and only to mail if it is `false`.
    pub news: Option<bool>,
    /// These are the groups that get the copy, or `false` for no copy.
    pub to: Option<Names>,
    /// This Lua function returns the names of the groups, in place of `to`.
    pub function: Option<String>,
}

#[derive(Clone, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
pub struct ComposeConfig {
    /// This is the line above a quotation. `%f` is the author, `%N` the name, `%F` and `%L` the
    /// first and last name, `%n` the address, `%d` the date, and `%{%Y-%m-%d}` the date in a
    /// `strftime` format.
    pub citation_line: String,
    /// A forwarded message is attached, and not put in the text.
    pub forward_as_mime: bool,
    /// New mail is read as Markdown, and is sent with an HTML alternative.
    pub markdown: bool,
    /// This is the value of the User-Agent header. An empty text leaves the header out.
    pub user_agent: String,
    /// topi asks before it sends a message whose text matches and which has no attachment.
    /// Default: forms of "attach", and "enclosed".
    attachment_words: Option<Pattern>,
    /// topi asks before it posts to more newsgroups than this without a Followup-To.
    pub crosspost_limit: usize,
    /// topi asks before it answers a news article by mail.
    pub confirm_mail_reply_to_news: bool,
    /// These newsgroups mirror mailing lists, so their articles are answered by mail.
    #[serde(deserialize_with = "super::group_patterns")]
    pub mailing_list_groups: Vec<Regex>,
    /// These are the addresses of lists that you are on. Mail to them gets a Mail-Followup-To
    /// header.
    pub subscribed_addresses: Vec<String>,
    /// The first message that you start with `a` in a mail group sets that group's parameter
    /// `to-list`.
    pub add_to_list: bool,
    /// This says where news is posted: `"current"` is the group's own server or else the first, and
    /// `"native"` is always the first. It may also name a server or a gateway, or list several to
    /// choose from.
    pub post_method: Names,
    /// This says how many seconds a message waits in the reader before it is sent, so that you can
    /// take it back.
    pub take_back_seconds: u16,
    /// This says when mail is queued without trying to send it. With `always`, it waits for `J S`
    /// or `topi queue --send`.
    #[serde(deserialize_with = "super::keyword")]
    pub queue_mail: QueueMail,
    /// This is the delay that is offered when you send a message later.
    pub delay_default: String,
    /// This is the hour, from 0 to 23, at which a message that is delayed to a date is sent.
    #[serde(deserialize_with = "hour")]
    pub delay_default_hour: i8,
    /// This is the server that gets your copies when a group's name has no server.
    /// Default: `archive`, a Maildir in the data folder.
    pub archive_server: Option<String>,
    /// These are the groups that get a copy of what you send, or `false` for no copy. Names may
    /// have `strftime` fields.
    /// Default: the account's Sent, or else `"sent.%Y-%m"`.
    pub archive_group: Option<Names>,
    /// Each such table chooses the groups for your copies of some messages, ahead of
    /// `archive-group`.
    pub archive_rule: Vec<ArchiveRule>,
    /// This says whether your copies are marked read.
    /// Default: `true` in an account's Sent, otherwise `false`.
    pub gcc_mark_as_read: Option<bool>,
    /// Your copy names attached files and does not hold them, unless it is signed or encrypted.
    pub gcc_externalize_attachments: bool,
    /// This says where copies of resent messages go: `"no-gcc-self"` is the usual groups except the
    /// current one, `false` the usual groups, `true` the current group, and `"none"` nowhere. Any
    /// other text names a group.
    pub gcc_self_resent_messages: Names,
    /// These settings say how `S u` posts a file as a series of uuencoded articles.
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
    /// These are the senders that this way is for: addresses, or domains written as
    /// `"@example.org"`.
    pub from: Vec<String>,
    /// This is a program like sendmail, which gets `-i -f SENDER -- RECIPIENT...` as further
    /// arguments and the message on standard input.
    #[serde(deserialize_with = "super::command")]
    pub command: Option<Vec<String>>,
    /// This is the name or address of the SMTP server, optionally with `:PORT`.
    host: Option<String>,
    /// This is the port of the SMTP server.
    /// Default: {IMPLICIT_TLS_PORT} with implicit TLS, otherwise {SUBMISSION_PORT}.
    port: Option<u16>,
    /// This says how the connection is encrypted.
    /// Default: `"implicit"`, or `"starttls"` if the port is not {IMPLICIT_TLS_PORT}.
    #[serde(deserialize_with = "super::keyword_some")]
    tls: Option<Tls>,
    /// This is a PEM file of certificate authorities to trust besides the system's.
    ca_file: Option<PathBuf>,
    /// This is the one certificate to trust, as `"sha256:..."`. The error about an untrusted
    /// certificate shows it.
    #[serde(deserialize_with = "super::parsed_some")]
    fingerprint: Option<Fingerprint>,
    /// topi talks to the server through this program, such as one run over ssh, and does not
    /// connect to a `host`.
    #[serde(deserialize_with = "super::command")]
    tunnel: Option<Vec<String>>,
    /// This says how many seconds the server may be silent before the connection is given up.
    /// Default: 30.
    timeout: Option<NonZeroU32>,
    /// This is the name that topi logs in with.
    pub user: Option<String>,
    /// The password is kept in the desktop's [keyring](logins.md#the-keyring). This needs `user`,
    /// and takes the place of `password-command`.
    pub keyring: bool,
    /// This program prints the password on its first line.
    #[serde(deserialize_with = "super::command")]
    password_command: Option<Vec<String>>,
    /// This is the way to log in. `gssapi` is used only if it is set here.
    /// Default: the best that the server offers.
    #[serde(deserialize_with = "super::parsed_some")]
    pub auth: Option<Auth>,
    /// With this table, topi logs in by [OAuth2](servers.md#oauth2).
    #[serde(deserialize_with = "oauth2")]
    pub oauth2: Option<oauth::Settings>,
    /// This is the name of a server whose user and password, or OAuth2 token, are used.
    pub login: Option<String>,
    /// topi logs in to the POP sources before it sends.
    pub pop_before_smtp: bool,
    /// This says whether the provider puts what it sends in the Sent folder, so that topi adds no
    /// copy.
    /// Default: `true` for Gmail and Microsoft, otherwise `false`.
    pub files_copy: Option<bool>,
    /// `[send.account.NAME]` is a further way to send, which is chosen by its `from`. Only `[send]`
    /// itself may hold such tables.
    account: BTreeMap<String, SendSettings>,
    /// Each such table is a way to post news without a news server, and needs exactly one of its
    /// three settings. Only `[send]` itself may hold gateways.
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
    /// This is the mail address that takes every article. With a bare domain, the group `a.b.c`
    /// goes to `a-b-c@DOMAIN`.
    pub address: Option<String>,
    /// This Lua function gets the list of newsgroups and returns the recipients.
    pub function: Option<String>,
    /// This is the program that posts the article on its standard input, such as
    /// `["inews", "-h", "-S"]`.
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
    /// The style applies to messages that are begun in these groups.
    /// Default: every group.
    #[serde(deserialize_with = "super::group_patterns")]
    pub groups: Vec<Regex>,
    /// Each key names a header of the article that is answered, and the style applies if each of
    /// them matches its regexp.
    pub answering: BTreeMap<String, Pattern>,
    /// The style applies only to news if this is `true`, and only to mail if it is `false`.
    pub news: Option<bool>,
    /// The style applies if this Lua function returns neither `nil` nor `false`.
    pub function: Option<String>,
    /// This is your name in From.
    pub name: Option<StyleValue>,
    /// This is your address in From.
    pub address: Option<StyleValue>,
    /// This is the value of the Organization header.
    pub organization: Option<StyleValue>,
    /// This is the signature under the text.
    pub signature: Option<StyleValue>,
    /// This is the file that holds the signature.
    pub signature_file: Option<PathBuf>,
    /// This is the file that the X-Face header is taken from.
    pub x_face_file: Option<PathBuf>,
    /// This is the text that the message starts with.
    pub body: Option<StyleValue>,
    /// Each key is a header that is added with its value. An empty value removes the header.
    pub headers: BTreeMap<String, StyleValue>,
}

impl PostingStyle {
    /// From the group parameter.
    pub fn from_value(value: &toml::Value) -> Result<Self, ValueError> {
        Ok(Self::deserialize(value.clone())?)
    }
}
