//! Finding out what is wrong.

use std::os::unix::fs::PermissionsExt;

use topi_model::text::counted;

use crate::config::{AD_HOC_SERVER, ASIDE_SERVER, GUIDE_SERVER};
use crate::groups::side_by_side;
use crate::server::{Server, Store};
use crate::{Client, Result, Task};

pub struct Finding {
    pub subject: String,
    pub is_sound: bool,
    pub detail: String,
}

fn finding(subject: impl Into<String>, outcome: std::result::Result<String, String>) -> Finding {
    Finding {
        subject: subject.into(),
        is_sound: outcome.is_ok(),
        detail: outcome.unwrap_or_else(|problem| problem),
    }
}

impl Client {
    /// Connects, logs in and lists the groups. Gives what was found, for people to read.
    pub fn try_server(&self, name: &str, task: &Task) -> Result<String> {
        self.examine_server(&*self.named_server(name)?, task)
    }

    fn examine_server(&self, server: &Server, task: &Task) -> Result<String> {
        Ok(match &server.store {
            Store::Files(files) => {
                format!(
                    "{}, {}",
                    server.type_name(),
                    counted(files.groups()?.len() as u64, "group")
                )
            }
            Store::Network(link) => link.call(task, |remote, control| {
                let offered = remote.probe(control)?;
                Ok(format!(
                    "{} at {}, {}; {offered}",
                    server.type_name(),
                    link.config.endpoint,
                    counted(remote.groups(control)?.len() as u64, "group")
                ))
            })?,
        })
    }

    /// Damage is mended on the way.
    fn examine_held_mail(&self) -> Result<String> {
        self.offline()?.check()?;
        self.replace_missing_copies()?;
        Ok(counted(self.offline()?.articles(0)?.len(), "article"))
    }

    /// Checks the stores and every server. It changes nothing on them.
    pub fn examine(&self, task: &Task) -> Result<Vec<Finding>> {
        let paths = self.paths();
        let state = self.state.damage()?.map_or(Ok(paths.data.display().to_string()), |damage| {
            Err(format!("it is damaged ({damage}); the next start restores its latest backup"))
        });
        let servers = counted(self.config.servers.len() as u64, "server");
        let mut findings = vec![
            finding(
                "configuration",
                Ok(if paths.config.exists() {
                    format!("{}, {servers}", paths.config.display())
                } else {
                    "there is none yet; topi init writes one".into()
                }),
            ),
            finding("state", state),
            finding("offline mail", self.examine_held_mail().map_err(|error| error.to_string())),
        ];
        // A server that has a new name or address may turn out to be an orphan's.
        for server in self.all_servers() {
            self.settle_account(&server, task).ok();
        }
        for orphan in self.orphans()? {
            findings.push(Finding {
                subject: format!("orphan {}", orphan.name),
                is_sound: !orphan.has_mail_or_work(),
                detail: format!("{orphan}; {}", orphan.cure()),
            });
        }
        let groups = self.groups()?;
        let indexable = self.indexable(&groups);
        let indexed = self.index().and_then(|index| {
            if !index.is_sound() {
                self.condemn_index();
                return Err(crate::Error::Failed(
                    "it is damaged; the next start builds it afresh".into(),
                ));
            }
            Ok((&index.coverage()? & &indexable).len())
        });
        findings.push(finding(
            "index",
            indexed
                .map(|count| format!("{count} of {}", counted(indexable.len(), "article")))
                .map_err(|error| error.to_string()),
        ));
        for path in
            [".authinfo", ".netrc"].iter().filter_map(|name| Some(std::env::home_dir()?.join(name)))
        {
            if path.metadata().is_ok_and(|meta| meta.permissions().mode() & 0o077 != 0) {
                findings.push(finding(
                    "passwords",
                    Err(format!("other users can read {0}; run chmod 600 {0}", path.display())),
                ));
            }
        }
        findings.extend(
            self.check_intake().into_iter().map(|mistake| finding("splitting", Err(mistake))),
        );
        findings.extend(
            self.script().as_ref().err().map(|error| finding("Lua", Err(error.to_string()))),
        );
        let mut servers = self.all_servers();
        servers.retain(|server| {
            ![AD_HOC_SERVER, ASIDE_SERVER, GUIDE_SERVER].contains(&server.name.as_str())
        });
        findings.append(&mut side_by_side(servers, |server| {
            let waiting: u64 = groups
                .iter()
                .filter(|group| group.name.server == server.name)
                .map(|group| u64::from(group.waiting))
                .sum();
            let mut found = finding(
                format!("server {}", server.name),
                self.examine_server(&server, task).map_err(|error| error.without_server()),
            );
            found.detail.extend(
                (waiting > 0)
                    .then(|| format!("; {} waiting for topi sync", counted(waiting, "change"))),
            );
            Ok(found)
        })?);
        findings.append(&mut self.examine_sending(task));
        Ok(findings)
    }
}
