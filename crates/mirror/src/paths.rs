//! Where topi keeps its files.

use std::env;
use std::path::{Path, PathBuf};

use etcetera::BaseStrategy;

use crate::{Error, Result};

#[derive(Clone, Debug)]
pub struct Paths {
    pub config: PathBuf,
    pub data: PathBuf,
    pub cache: PathBuf,
}

#[derive(Debug, thiserror::Error)]
#[error("there is no home folder; set HOME or TOPI_HOME")]
struct NoHome {
    source: etcetera::HomeDirError,
}

impl Paths {
    /// Everything under one folder.
    pub fn under(home: &Path) -> Self {
        Self {
            config: home.join("config.toml"),
            data: home.join("data"),
            cache: home.join("cache"),
        }
    }

    /// `$TOPI_HOME`, or else the XDG folders.
    pub fn from_environment() -> Result<Self> {
        if let Some(home) = env::var_os("TOPI_HOME").filter(|home| !home.is_empty()) {
            return Ok(Self::under(Path::new(&home)));
        }
        let base =
            etcetera::choose_base_strategy().map_err(|source| Error::usage(NoHome { source }))?;
        Ok(Self {
            config: base.config_dir().join("topi/config.toml"),
            data: base.data_dir().join("topi"),
            cache: base.cache_dir().join("topi"),
        })
    }
}
