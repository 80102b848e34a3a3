//! Finding out what is wrong.

use std::os::unix::fs::PermissionsExt;

use topi_mirror::groups::side_by_side;
use topi_mirror::{AD_HOC_SERVER, ASIDE_SERVER, Error, GUIDE_SERVER, Result, Server, Store, Task};
use topi_model::text::counted;

use crate::Client;
use crate::services::transports::Finding;

#[derive(Debug, thiserror::Error)]
#[error("it is damaged; the next start builds it afresh")]
struct DamagedIndex;

fn finding(subject: impl Into<String>, outcome: std::result::Result<String, String>) -> Finding {
    Finding {
        subject: subject.into(),
        is_sound: outcome.is_ok(),
        detail: outcome.unwrap_or_else(|problem| problem),
    }
}

/// Connects, logs in and lists the groups. Gives what was found, for people to read.
pub fn try_server(client: &Client, name: &str, task: &Task) -> Result<String> {
    examine_server(&*client.mirror.servers.named(name)?, task)
}

fn examine_server(server: &Server, task: &Task) -> Result<String> {
    Ok(match &server.store {
        Store::Files(files) => {
            format!("{}, {}", server.type_name(), counted(files.groups()?.len() as u64, "group"))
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
fn examine_held_mail(client: &Client) -> Result<String> {
    client.mirror.held().offline()?.check()?;
    client.mirror.held().replace_missing_copies()?;
    Ok(counted(client.mirror.held().offline()?.articles(0)?.len(), "article"))
}

/// Checks the stores and every server. It changes nothing on them.
pub fn examine(client: &Client, task: &Task) -> Result<Vec<Finding>> {
    let paths = client.paths();
    let state =
        client.mirror.state.damage()?.map_or(Ok(paths.data.display().to_string()), |damage| {
            Err(format!("it is damaged ({damage}); the next start restores its latest backup"))
        });
    let servers = counted(client.config.servers.len() as u64, "server");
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
        finding("offline mail", examine_held_mail(client).map_err(|error| error.to_string())),
    ];
    // A server that has a new name or address may turn out to be an orphan's.
    for server in client.mirror.servers.all() {
        client.mirror.accounts().settle(&server, task).ok();
    }
    for orphan in client.mirror.accounts().orphans()? {
        findings.push(Finding {
            subject: format!("orphan {}", orphan.name),
            is_sound: !orphan.has_mail_or_work(),
            detail: format!("{orphan}; {}", orphan.cure()),
        });
    }
    let groups = client.mirror.groups()?;
    let indexable = client.indexer.indexable(&groups);
    let indexed = client.indexer.index().and_then(|index| {
        if !index.is_sound() {
            client.mirror.repairs().mark_index_damaged();
            return Err(Error::failed(DamagedIndex));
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
        client.intake.mistakes().into_iter().map(|mistake| finding("splitting", Err(mistake))),
    );
    findings.extend(
        client.scripts.script().as_ref().err().map(|error| finding("Lua", Err(error.to_string()))),
    );
    let mut servers = client.mirror.servers.all();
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
            examine_server(&server, task).map_err(|error| error.without_server()),
        );
        found.detail.extend(
            (waiting > 0)
                .then(|| format!("; {} waiting for topi sync", counted(waiting, "change"))),
        );
        Ok(found)
    })?);
    findings.append(&mut client.transports.examine_sending(task));
    Ok(findings)
}
