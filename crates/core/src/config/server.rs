//! `[server.NAME]`.

use std::env;
use std::ops::Range;
use std::path::{Path, PathBuf};

use serde::Deserialize;
use toml::Spanned;
use topi_backends::mbox::Quoting;
use topi_model::mail::Charset;

use crate::expand_home;

pub const AD_HOC_SERVER: &str = "file";
pub const GUIDE_SERVER: &str = "topi";

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum ServerKind {
    Maildir,
    Mbox,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum EngineKind {
    #[default]
    Index,
    Scan,
}

/// The table as written.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case")]
pub(super) struct Settings {
    #[serde(deserialize_with = "super::keyword")]
    r#type: ServerKind,
    path: Option<PathBuf>,
    #[serde(default)]
    read_only: bool,
    charset: Option<Spanned<String>>,
    quoting: Option<Spanned<String>>,
    #[serde(default)]
    search: SearchSettings,
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct SearchSettings {
    #[serde(deserialize_with = "super::keyword")]
    engine: EngineKind,
}

#[derive(Clone, Debug)]
pub struct ServerConfig {
    pub name: String,
    pub kind: ServerKind,
    pub path: PathBuf,
    pub read_only: bool,
    pub charset: Option<Charset>,
    pub quoting: Quoting,
    pub engine: EngineKind,
}

type Mistake = (Range<usize>, String);

pub(super) fn check(
    name: String,
    table: Spanned<Settings>,
    folder: &Path,
) -> Result<ServerConfig, Mistake> {
    let (span, settings) = (table.span(), table.into_inner());
    if name.is_empty() || name.contains(|c: char| c.is_control() || c == ':' || c == '+') {
        return Err((span, "a server name cannot be empty or hold \":\" or \"+\"".into()));
    }
    if [AD_HOC_SERVER, GUIDE_SERVER].contains(&name.as_str()) {
        return Err((span, format!("the server name \"{name}\" is topi's own; choose another")));
    }
    let path =
        settings.path.ok_or_else(|| (span, format!("the server \"{name}\" needs a path")))?;
    let charset = settings.charset.map(|label| {
        Charset::from_label(label.get_ref())
            .ok_or_else(|| (label.span(), format!("there is no charset \"{}\"", label.get_ref())))
    });
    let quoting = settings.quoting.map(|text| match settings.r#type {
        ServerKind::Mbox => text.get_ref().parse().map_err(|message| (text.span(), message)),
        _ => Err((text.span(), "quoting is only for mbox servers".into())),
    });
    Ok(ServerConfig {
        name,
        kind: settings.r#type,
        path: folder.join(expand_home(&path)),
        read_only: settings.read_only,
        charset: charset.transpose()?,
        quoting: quoting.transpose()?.unwrap_or_default(),
        engine: settings.search.engine,
    })
}

impl ServerConfig {
    /// With no server configured: `~/Maildir` and `$MAIL`, where they exist, read-only.
    pub(crate) fn customary() -> Vec<Self> {
        let maildir =
            expand_home(Path::new("~/Maildir")).canonicalize().ok().filter(|path| path.is_dir());
        let spool = env::var_os("MAIL").and_then(|path| Path::new(&path).canonicalize().ok());
        let spool = spool.filter(|path| Some(path) != maildir.as_ref());
        let server = |name: &str, path: PathBuf| Self {
            name: name.into(),
            kind: if path.is_dir() { ServerKind::Maildir } else { ServerKind::Mbox },
            path,
            read_only: true,
            charset: None,
            quoting: Quoting::default(),
            engine: EngineKind::Index,
        };
        [("home", maildir), ("spool", spool)]
            .into_iter()
            .filter_map(|(name, path)| Some(server(name, path?)))
            .collect()
    }
}
