//! The Sieve script that the groups' parameters make.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

use topi_backends::Capability;
use topi_intake::sieve::{self, Rule, ScriptError, Upload};
use topi_mirror::{Error, Mirror, Result, Task};
use topi_model::GroupName;
use topi_system::text_file;

use crate::config::ConfigFolder;
use crate::config::intake::SieveConfig;
use crate::services::layout::LayoutStore;
use crate::services::mail_sources::failure;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SieveError {
    #[error("set sieve.server to the IMAP server that the script is for")]
    NoServer,
    #[error("the sieve parameter of {group}: {source}")]
    BadParameter { group: GroupName, source: ScriptError },
    #[error("{}, {source}", path.display())]
    BadScript { path: PathBuf, source: ScriptError },
    #[error("{server} is behind a tunnel; set sieve.host or sieve.tunnel")]
    BehindTunnel { server: String },
}

impl From<SieveError> for Error {
    fn from(error: SieveError) -> Self {
        Self::usage(error)
    }
}

pub struct SieveScript {
    pub file: PathBuf,
    pub text: String,
    /// How many groups have a rule in it.
    pub rules: u64,
}

/// Generates and uploads the Sieve script.
pub struct Sieve {
    pub(crate) settings: Arc<SieveConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) layout: Arc<LayoutStore>,
}

impl Sieve {
    /// The IMAP server whose groups the script files mail in.
    fn server(&self) -> Result<String> {
        let mut servers = self.mirror.servers.shown();
        servers.retain(|server| server.has(Capability::Sieve));
        match (&self.settings.server, &servers[..]) {
            (Some(name), _) => Ok(self.mirror.servers.named(name)?.name.clone()),
            (None, [only]) => Ok(only.name.clone()),
            _ => Err(SieveError::NoServer.into()),
        }
    }

    /// Writes topi's part of the script's file afresh.
    pub fn generate(&self, task: &Task) -> Result<SieveScript> {
        let server = self.server()?;
        task.tolerate(
            &server,
            self.mirror.discover_on(&*self.mirror.servers.named(&server)?, task),
        )?;
        let mut rules = Vec::new();
        for group in self
            .mirror
            .groups()?
            .into_iter()
            .map(|group| group.name)
            .filter(|it| it.server == server)
        {
            if let Some(test) = self.layout.parameters(&group).text("sieve") {
                let mistake = |source| SieveError::BadParameter { group: group.clone(), source };
                rules.push(Rule::new(&group.name, test).map_err(mistake)?);
            }
        }
        let file = self.config_folder.path(&self.settings.file);
        let old = match text_file::read(&file) {
            Err(error) if error.kind() == ErrorKind::NotFound => String::new(),
            read => read.map_err(|source| Error::Read { path: file.clone(), source })?,
        };
        let text = sieve::regenerate(&old, &rules, self.settings.crosspost)
            .map_err(|source| SieveError::BadScript { path: file.clone(), source })?;
        text_file::replace(&file, &text)
            .map_err(|source| Error::Save { path: file.clone(), source })?;
        Ok(SieveScript { file, text, rules: rules.len() as u64 })
    }

    /// Sends the script by ManageSieve. Gives whether it is now active; if not, `task` tells why.
    pub fn upload(&self, script: &SieveScript, task: &Task) -> Result<bool> {
        let (server, config) = (self.server()?, &self.settings);
        let active = self.mirror.servers.with_link(&server, |link| {
            link.check_reach(task)?;
            let endpoint = config
                .endpoint(&link.config.endpoint, &self.config_folder)
                .ok_or_else(|| SieveError::BehindTunnel { server: server.clone() })?;
            let upload = Upload {
                endpoint: &endpoint,
                credentials: &link.credentials,
                name: &config.script,
                script: &script.text,
                takes_over: config.activate,
            };
            sieve::upload(&upload, &task.control).map_err(|error| failure("ManageSieve", error))
        })?;
        if active != config.script {
            task.tell(
                server,
                format!("the script \"{active}\" stays active; sieve.activate changes that"),
            );
        }
        Ok(active == config.script)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn without_an_imap_server_no_script_is_made() {
        let fixture = Fixture::new("");
        let sieve = service!(Sieve {
            settings: fixture.config.sieve.clone(),
            config_folder: fixture.config.folder.clone(),
            mirror: fixture.mirror.clone(),
            layout: fixture.layout()
        });
        let error = sieve.generate(&Task::default()).err().unwrap();
        assert!(matches!(error.downcast_ref::<SieveError>(), Some(SieveError::NoServer)));
    }
}
