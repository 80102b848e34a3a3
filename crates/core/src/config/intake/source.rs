//! `[source.NAME]`.

use std::num::NonZeroU32;
use std::path::PathBuf;
use std::time::Duration;

use serde::Deserialize;
use toml::Value;
use topi_backends::imap::Auth;
use topi_backends::mbox::Quoting;
use topi_backends::network::{Tls, split_host};
use topi_intake::sources::{AfterFetch, Leave, PopAuth, Spooling};
use topi_model::Mark;
use topi_net::{Credentials, Endpoint, Fingerprint, Route, Trust};
use topi_system::paths::located;

use super::Wait;
use crate::config::{ConfigFolder, command, keyword, keyword_some, parsed_some};

const DEFAULT_TIMEOUT: Duration = Duration::from_secs(30);

type Cause = Box<dyn std::error::Error + Send + Sync>;

#[derive(Debug, thiserror::Error)]
pub enum SourceError {
    #[error("{0} is not a setting of this type of source")]
    Misplaced(&'static str),
    #[error("\"{0}\" is not a host")]
    BadHost(String),
    #[error("this source needs a path")]
    NoPath,
    #[error("this source needs either a host or a tunnel")]
    NoRoute,
    #[error("login-of takes the place of user and password-command")]
    TwoLogins,
    #[error("leave is true, false or a number of days")]
    BadLeave,
    #[error("this source needs a command, or else a function")]
    NoCommand,
    #[error("{0}")]
    Auth(#[source] Cause),
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Type {
    /// This type of source is a spool file in the mbox, Babyl or MMDF format.
    File,
    /// This type of source is a folder with a spool file for each group, as procmail can write
    /// them.
    Directory,
    /// This type of source is a Maildir, whose files are removed as they are fetched.
    Maildir,
    /// This type of source is a POP3 account.
    Pop,
    /// This type of source fetches from folders on an IMAP server.
    Imap,
    /// This type of source is a program or a Lua function that delivers mail. It needs either
    /// `command` or `function`.
    Command,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Subdir {
    New,
    Cur,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum FetchFlag {
    #[serde(alias = "\\deleted")]
    Deleted,
    #[serde(alias = "\\seen")]
    Seen,
}

/// The table as written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
struct Settings {
    /// This is the kind of source, which decides what further settings it takes.
    #[serde(deserialize_with = "keyword")]
    r#type: Type,
    /// This is the name of the server that gets this source's mail.
    /// Default: `split.server`.
    server: Option<String>,
    /// This is the group that takes all of this source's mail, without splitting.
    group: Option<String>,
    /// This says whether the source is fetched while topi is unplugged.
    /// Default: `true` for `file`, `directory` and `maildir`, otherwise `false`.
    when_unplugged: Option<bool>,
    /// This program runs before the fetch. If it fails, nothing is fetched.
    #[serde(default, deserialize_with = "command")]
    prescript: Option<Vec<String>>,
    /// This program runs after the fetch.
    #[serde(default, deserialize_with = "command")]
    postscript: Option<Vec<String>>,
    /// This is the file or folder that mail is taken from.
    /// Default: required; for `file`, `$MAIL`, or else `/var/mail/$LOGNAME`; for `maildir`,
    /// `$MAILDIR`, or else `~/Maildir`.
    path: Option<PathBuf>,
    /// This says how `From ` lines in the text are unescaped: `mboxrd` takes one `>` off `>From `,
    /// `>>From ` and so on, `mboxo` takes it off `>From ` alone, and `none` leaves them.
    /// Default: `"mboxrd"`.
    #[serde(default, deserialize_with = "parsed_some")]
    quoting: Option<Quoting>,
    /// This says how many seconds topi waits for a silent server, or for another program's lock on
    /// a file.
    /// Default: {DEFAULT_TIMEOUT}.
    timeout: Option<NonZeroU32>,
    /// This says how the names of the spool files end. The rest of a file's name is its group.
    /// Default: `".spool"`.
    suffix: Option<String>,
    /// The mail is split by the rules, whatever its file is called.
    /// Default: `false`.
    resplit: Option<bool>,
    /// For `directory`, this names a Lua function that gets a file's path and says whether to take
    /// it. For `imap`, it is an IMAP search such as `"ALL"`.
    /// Default: every file; for `imap`, mail that is neither seen nor deleted.
    predicate: Option<String>,
    /// These are the Maildir's subfolders that mail is taken from.
    /// Default: both.
    subdirs: Option<Vec<Subdir>>,
    /// This is the program that prints an mbox or one message, or writes it to the file that the
    /// argument `%t` stands for.
    #[serde(default, deserialize_with = "command")]
    command: Option<Vec<String>>,
    /// This Lua function gets the path of a file and writes mail to it.
    function: Option<String>,
    /// This is the name or address of the server, optionally with `:PORT`.
    /// Default: none; for `pop`, `$MAILHOST`.
    host: Option<String>,
    /// This is the port of the server.
    /// Default: `993` with implicit TLS, otherwise `143`; for `pop`, `995` with implicit TLS,
    /// otherwise `110`.
    port: Option<u16>,
    /// This says how the connection is encrypted.
    /// Default: `"implicit"`, or `"starttls"` on port 143; for `pop`, `"implicit"`, or `"starttls"`
    /// on port 110.
    #[serde(default, deserialize_with = "keyword_some")]
    tls: Option<Tls>,
    /// This is a PEM file of certificate authorities to trust besides the system's.
    ca_file: Option<PathBuf>,
    /// This is the one certificate to trust, as `"sha256:..."`. The error about an untrusted
    /// certificate shows it.
    #[serde(default, deserialize_with = "parsed_some")]
    fingerprint: Option<Fingerprint>,
    /// topi talks to the server through this program, such as one run over ssh, and does not
    /// connect to a `host`.
    #[serde(default, deserialize_with = "command")]
    tunnel: Option<Vec<String>>,
    /// This is the name that topi logs in with.
    user: Option<String>,
    /// This program prints the password on its first line.
    #[serde(default, deserialize_with = "command")]
    password_command: Option<Vec<String>>,
    /// This is the name of a server whose user and password, or OAuth2 token, are used. This is the
    /// only way for a source to use OAuth2.
    login_of: Option<String>,
    /// This is the way to log in. `pop` takes `password`, `apop`, `plain`, `cram-md5`, `xoauth2`
    /// and `oauthbearer`, and `imap` takes what an IMAP server does.
    /// Default: chosen automatically.
    auth: Option<String>,
    /// With `true`, fetched mail stays on the server, and with a number it stays for that many
    /// days. The server must offer UIDL.
    /// Default: `false`.
    leave: Option<Value>,
    /// These are the folders that mail is taken from.
    /// Default: `"INBOX"`.
    #[serde(default, deserialize_with = "super::texts")]
    mailbox: Vec<String>,
    /// This is the flag that fetched mail gets. With `seen`, it stays on the server.
    /// Default: `"deleted"`.
    #[serde(default, deserialize_with = "keyword_some")]
    fetch_flag: Option<FetchFlag>,
    /// Mail that has been flagged as deleted is also expunged.
    /// Default: `true`.
    expunge: Option<bool>,
}

#[derive(Clone, Deserialize)]
#[serde(try_from = "Settings")]
pub struct SourceConfig {
    pub kind: SourceKind,
    pub server: Option<String>,
    /// Takes all its mail, unsplit.
    pub group: Option<String>,
    pub when_unplugged: bool,
    pub prescript: Option<Vec<String>>,
    pub postscript: Option<Vec<String>>,
}

/// Paths and commands are as they were written.
#[derive(Clone)]
pub enum SourceKind {
    File {
        path: Option<PathBuf>,
        spooling: Spooling,
    },
    Directory {
        path: PathBuf,
        suffix: String,
        resplit: bool,
        predicate: Option<String>,
        spooling: Spooling,
    },
    Maildir {
        path: Option<PathBuf>,
        subdirs: Vec<&'static str>,
    },
    Pop {
        account: Account,
        auth: PopAuth,
        leave: Leave,
    },
    Imap {
        account: Account,
        auth: Auth,
        mailboxes: Vec<String>,
        predicate: Option<String>,
        after: AfterFetch,
    },
    Command {
        words: Vec<String>,
        quoting: Quoting,
    },
    Function {
        name: String,
        quoting: Quoting,
    },
}

/// How to reach a source across a network, and log in to it.
#[derive(Clone)]
pub struct Account {
    endpoint: Endpoint,
    /// What an authinfo entry may call its port.
    port_names: &'static [&'static str],
    user: Option<String>,
    password_command: Option<Vec<String>>,
    /// The server whose password or OAuth2 token it shares.
    pub login_of: Option<String>,
}

impl Account {
    pub(crate) fn endpoint(&self, folder: &ConfigFolder) -> Endpoint {
        let mut endpoint = self.endpoint.clone();
        endpoint.trust.ca_file = endpoint.trust.ca_file.map(|path| folder.path(path));
        if let Route::Tunnel(words) = &mut endpoint.route {
            *words = located(words.clone(), folder);
        }
        endpoint
    }

    pub(crate) fn credentials(&self, source: &str, folder: &ConfigFolder) -> Credentials {
        let (host, port) = self.endpoint.host().unwrap_or((source, 0));
        let names = self.port_names.iter().map(|name| name.to_string());
        Credentials {
            host: host.into(),
            ports: [port.to_string()].into_iter().chain(names).collect(),
            user: self.user.clone(),
            command: self.password_command.clone().map(|words| located(words, folder)),
            ..Credentials::default()
        }
    }
}

impl Settings {
    /// The first setting that means nothing for its type.
    fn misplaced(&self) -> Option<&'static str> {
        use Type::*;
        let network = &[Pop, Imap][..];
        let settings = [
            ("path", self.path.is_some(), &[File, Directory, Maildir][..]),
            ("quoting", self.quoting.is_some(), &[File, Directory, Command]),
            ("timeout", self.timeout.is_some(), &[File, Directory, Pop, Imap]),
            ("suffix", self.suffix.is_some(), &[Directory]),
            ("resplit", self.resplit.is_some(), &[Directory]),
            ("predicate", self.predicate.is_some(), &[Directory, Imap]),
            ("subdirs", self.subdirs.is_some(), &[Maildir]),
            ("command", self.command.is_some(), &[Command]),
            ("function", self.function.is_some(), &[Command]),
            ("host", self.host.is_some(), network),
            ("port", self.port.is_some(), network),
            ("tls", self.tls.is_some(), network),
            ("ca-file", self.ca_file.is_some(), network),
            ("fingerprint", self.fingerprint.is_some(), network),
            ("tunnel", self.tunnel.is_some(), network),
            ("user", self.user.is_some(), network),
            ("password-command", self.password_command.is_some(), network),
            ("login-of", self.login_of.is_some(), network),
            ("auth", self.auth.is_some(), network),
            ("leave", self.leave.is_some(), &[Pop]),
            ("mailbox", !self.mailbox.is_empty(), &[Imap]),
            ("fetch-flag", self.fetch_flag.is_some(), &[Imap]),
            ("expunge", self.expunge.is_some(), &[Imap]),
        ];
        let mut settings = settings.into_iter();
        settings.find(|(_, is_set, types)| *is_set && !types.contains(&self.r#type)).map(|it| it.0)
    }

    fn timeout(&self) -> Duration {
        self.timeout.map_or(DEFAULT_TIMEOUT, |seconds| Duration::from_secs(seconds.get().into()))
    }

    fn account(&self) -> Result<Account, SourceError> {
        let is_pop = self.r#type == Type::Pop;
        let (clear, protected) = if is_pop { (110, 995) } else { (143, 993) };
        let customary = std::env::var("MAILHOST").ok().filter(|_| is_pop && self.tunnel.is_none());
        let route = match (self.host.clone().or(customary), &self.tunnel) {
            (Some(host), None) => {
                let (name, port) =
                    split_host(&host).ok_or_else(|| SourceError::BadHost(host.clone()))?;
                let port = self.port.or(port);
                let by_port = if port == Some(clear) { Tls::Starttls } else { Tls::Implicit };
                let tls = self.tls.unwrap_or(by_port);
                let port = port.unwrap_or(if tls == Tls::Implicit { protected } else { clear });
                Route::Host { name: name.into(), port, security: tls.into() }
            }
            (None, Some(words)) => Route::Tunnel(words.clone()),
            _ => return Err(SourceError::NoRoute),
        };
        if self.login_of.is_some() && (self.user.is_some() || self.password_command.is_some()) {
            return Err(SourceError::TwoLogins);
        }
        let trust = Trust { ca_file: self.ca_file.clone(), fingerprint: self.fingerprint.clone() };
        Ok(Account {
            endpoint: Endpoint { route, trust, timeout: self.timeout(), compress: true },
            port_names: if is_pop { &["pop", "pop3", "pop3s"] } else { &["imap", "imaps"] },
            user: self.user.clone(),
            password_command: self.password_command.clone(),
            login_of: self.login_of.clone(),
        })
    }

    fn auth<T: Default + std::str::FromStr<Err: Into<Cause>>>(&self) -> Result<T, SourceError> {
        let Some(name) = &self.auth else { return Ok(T::default()) };
        name.parse::<T>().map_err(|error| SourceError::Auth(error.into()))
    }

    fn leave(&self) -> Result<Leave, SourceError> {
        match self.leave.as_ref().map(|value| (value, Wait::in_days(value))) {
            None | Some((Value::Boolean(false), _)) => Ok(Leave::No),
            Some((Value::Boolean(true), _)) => Ok(Leave::Always),
            Some((Value::Integer(_) | Value::Float(_), Ok(Wait::For(time)))) => {
                Ok(Leave::For(time))
            }
            _ => Err(SourceError::BadLeave),
        }
    }

    fn kind(&self) -> Result<SourceKind, SourceError> {
        let (path, predicate) = (self.path.clone(), self.predicate.clone());
        let quoting = self.quoting.unwrap_or_default();
        let spooling = Spooling { quoting, patience: self.timeout() };
        Ok(match self.r#type {
            Type::File => SourceKind::File { path, spooling },
            Type::Directory => SourceKind::Directory {
                path: path.ok_or(SourceError::NoPath)?,
                suffix: self.suffix.clone().unwrap_or(".spool".into()),
                resplit: self.resplit.unwrap_or(false),
                predicate,
                spooling,
            },
            Type::Maildir => {
                let mut subdirs = vec![(Subdir::Cur, "cur"), (Subdir::New, "new")];
                subdirs.retain(|(it, _)| self.subdirs.as_ref().is_none_or(|set| set.contains(it)));
                SourceKind::Maildir { path, subdirs: subdirs.iter().map(|it| it.1).collect() }
            }
            Type::Pop => SourceKind::Pop {
                account: self.account()?,
                auth: self.auth()?,
                leave: self.leave()?,
            },
            Type::Imap => SourceKind::Imap {
                account: self.account()?,
                auth: self.auth()?,
                mailboxes: if self.mailbox.is_empty() {
                    vec!["INBOX".into()]
                } else {
                    self.mailbox.clone()
                },
                predicate,
                after: match (self.fetch_flag, self.expunge) {
                    (Some(FetchFlag::Seen), _) => AfterFetch::Flag(Mark::Read),
                    (_, Some(false)) => AfterFetch::Flag(Mark::Deleted),
                    _ => AfterFetch::Expunge,
                },
            },
            Type::Command => match (self.command.clone(), self.function.clone()) {
                (Some(words), None) => SourceKind::Command { words, quoting },
                (None, Some(name)) => SourceKind::Function { name, quoting },
                _ => return Err(SourceError::NoCommand),
            },
        })
    }
}

impl TryFrom<Settings> for SourceConfig {
    type Error = SourceError;

    fn try_from(settings: Settings) -> Result<Self, SourceError> {
        if let Some(name) = settings.misplaced() {
            return Err(SourceError::Misplaced(name));
        }
        let is_local = matches!(settings.r#type, Type::File | Type::Directory | Type::Maildir);
        Ok(Self {
            kind: settings.kind()?,
            server: settings.server,
            group: settings.group,
            when_unplugged: settings.when_unplugged.unwrap_or(is_local),
            prescript: settings.prescript,
            postscript: settings.postscript,
        })
    }
}
