//! Finding out what is wrong.

use std::fmt::Display;
use std::os::unix::fs::PermissionsExt;

use topi_mirror::groups::try_concurrently;
use topi_mirror::{AD_HOC_SERVER, ASIDE_SERVER, Error, GUIDE_SERVER, Result, Server, Store, Task};
use topi_model::text::counted;

use crate::Client;
use crate::services::transports::Finding;

#[derive(Debug, thiserror::Error)]
#[error("it is damaged; the next start builds it afresh")]
struct DamagedIndex;

fn sound(subject: impl Into<String>, detail: impl Display) -> Finding {
    Finding { subject: subject.into(), is_sound: true, detail: detail.to_string() }
}

fn unsound(subject: impl Into<String>, problem: impl Display) -> Finding {
    Finding { subject: subject.into(), is_sound: false, detail: problem.to_string() }
}

fn finding(subject: &str, outcome: Result<String>) -> Finding {
    match outcome {
        Ok(detail) => sound(subject, detail),
        Err(error) => unsound(subject, error),
    }
}

/// Connects, logs in and lists the groups. Gives what was found, for people to read.
pub fn try_server(client: &Client, name: &str, task: &Task) -> Result<String> {
    examine_server(client, &*client.mirror.servers.named(name)?, task)
}

fn examine_server(client: &Client, server: &Server, task: &Task) -> Result<String> {
    Ok(match &server.store {
        Store::Files(files) => {
            let groups = counted(files.groups()?.len() as u64, "group");
            let key = client.feeds.try_key(server, task)?.map(|whose| format!("; {whose}"));
            format!("{}, {groups}{}", server.type_name(), key.unwrap_or_default())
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
    let state = match client.mirror.state.damage()? {
        Some(damage) => unsound(
            "state",
            format!("it is damaged ({damage}); the next start restores its latest backup"),
        ),
        None => sound("state", paths.data.display()),
    };
    let configuration = if paths.config.exists() {
        let servers = counted(client.config.servers.len() as u64, "server");
        format!("{}, {servers}", paths.config.display())
    } else {
        "there is none yet; topi init writes one".into()
    };
    let mut findings = vec![
        sound("configuration", configuration),
        state,
        finding("offline mail", examine_held_mail(client)),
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
        indexed.map(|count| format!("{count} of {}", counted(indexable.len(), "article"))),
    ));
    findings.push(finding("attachments", client.indexer.report_on_attachments()));
    for path in
        [".authinfo", ".netrc"].iter().filter_map(|name| Some(std::env::home_dir()?.join(name)))
    {
        if path.metadata().is_ok_and(|meta| meta.permissions().mode() & 0o077 != 0) {
            let problem = format!("other users can read {0}; run chmod 600 {0}", path.display());
            findings.push(unsound("passwords", problem));
        }
    }
    findings.extend(client.share.describe().map(|outcome| finding("sharing", outcome)));
    for mistake in client.intake.mistakes() {
        findings.push(unsound("splitting", mistake));
    }
    if let Err(error) = client.scripts.script().as_ref() {
        findings.push(unsound("Lua", error));
    }
    let mut servers = client.mirror.servers.all();
    servers.retain(|server| {
        ![AD_HOC_SERVER, ASIDE_SERVER, GUIDE_SERVER].contains(&server.name.as_str())
    });
    findings.append(&mut try_concurrently(servers, |server| {
        let waiting: u64 = groups
            .iter()
            .filter(|group| group.name.server == server.name)
            .map(|group| u64::from(group.waiting))
            .sum();
        let subject = format!("server {}", server.name);
        let mut found = match examine_server(client, &server, task) {
            Ok(detail) => sound(subject, detail),
            Err(error) => unsound(subject, error.without_server()),
        };
        if waiting > 0 {
            found.detail += &format!("; {} waiting for topi sync", counted(waiting, "change"));
        }
        Ok(found)
    })?);
    for server in client.mirror.servers.all().iter().filter(|_| client.mirror.servers.is_plugged())
    {
        let tried = client.config.engines.of(&server.name).examine(&server.name, &task.control);
        let subject = format!("search {}", server.name);
        findings.extend(tried.transpose().map(|it| finding(&subject, it.map_err(Into::into))));
    }
    findings.append(&mut client.transports.examine_sending(task));
    for table in client.carddav.tables() {
        findings.push(finding(&table, super::login::try_account(client, &table, task)));
    }
    Ok(findings)
}
