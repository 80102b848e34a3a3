//! Getting new mail, and splitting it.
//!
//! Mail goes from its source to a crash box, and from there to its groups. Each step ends only
//! when the next place has it on disk, and a step that was cut off is recognised and finished.

mod delivering;

use std::collections::BTreeMap;
use std::sync::Arc;

use serde_json::json;
use topi_intake::CrashBox;
use topi_mirror::groups::try_concurrently;
use topi_mirror::{Locks, Mirror, Paths, Reach, Result, Task, file_name};
use topi_store::State;

use crate::config::intake::{SourceConfig, SplitConfig};
use crate::services::layout::LayoutStore;
use crate::services::mail_sources::{MailSources, failure, label};
use crate::services::scripts::Scripts;
use crate::services::split_history::SplitHistory;
use crate::services::splitting::Splitting;

/// Where a source's mail goes.
pub(crate) struct Destination {
    pub server: String,
    /// The group that takes all the source's mail, unsplit.
    pub group: Option<String>,
}

/// Takes new mail from its sources to its groups.
pub struct Intake {
    pub(crate) settings: Arc<SplitConfig>,
    pub(crate) sources: Arc<BTreeMap<String, SourceConfig>>,
    pub(crate) paths: Paths,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) mail_sources: Arc<MailSources>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) split_history: Arc<SplitHistory>,
    pub(crate) splitting: Arc<Splitting>,
}

impl Intake {
    /// Gives how many messages have reached their groups.
    fn take_in_from(&self, name: &str, source: &SourceConfig, task: &Task) -> Result<usize> {
        let label = label(name);
        let destination = self.destination(name, source)?;
        if let Some(link) = self.mirror.servers.named(&destination.server)?.link() {
            link.check_reach(task)?;
        }
        let _lock = self.locks.wait_for(&label, &task.control)?;
        let folder = self.paths.data.join("incoming").join(file_name(name));
        let mut crash_box = CrashBox::open(folder).map_err(|error| failure(&label, error))?;
        // A fetch that was cut off has not recorded what it took.
        self.mail_sources.record_fetched(name, &crash_box, &[])?;
        if source.when_unplugged || (self.mirror.servers.is_plugged() && task.reach == Reach::All) {
            task.tolerate(
                &label,
                self.mail_sources.fetch_with_scripts(name, source, &mut crash_box, task),
            )?;
        }
        let count = self.deliver_waiting(&label, &crash_box, &destination, task)?;
        if let Some(time) = self.settings.keep_incoming.cutoff(jiff::Timestamp::now().as_second()) {
            crash_box.discard_kept(time).map_err(|error| failure(&label, error))?;
        }
        Ok(count)
    }

    fn destination(&self, name: &str, source: &SourceConfig) -> Result<Destination> {
        let mut fed = self.mirror.groups()?.into_iter().map(|group| group.name);
        let destination =
            match fed.find(|it| self.layout.parameters(it).text("mail-source") == Some(name)) {
                Some(group) => Destination { server: group.server, group: Some(group.name) },
                None => Destination {
                    server: match &source.server {
                        Some(server) => server.clone(),
                        None => self.splitting.split_server()?,
                    },
                    group: source.group.clone(),
                },
            };
        self.splitting.check_takes_mail(&destination.server)?;
        Ok(destination)
    }

    /// Empties the mail sources and splits what is new, also in IMAP inboxes.
    pub(crate) fn take_in_mail(&self, task: &Task) -> Result<()> {
        if !self.sources.is_empty() {
            self.scripts.run_hook("before-fetch", Vec::new, task);
            let counts = try_concurrently(self.sources.iter().collect(), |(name, source)| {
                task.tolerate(format!("source {name}"), self.take_in_from(name, source, task))
            })?;
            let count: usize = counts.into_iter().flatten().sum();
            self.scripts.run_hook("after-fetch", || vec![json!(count)], task);
        }
        let servers = self.settings.imap.keys().collect();
        let split =
            |server: &String| task.tolerate(server, self.splitting.split_inboxes(server, task));
        try_concurrently(servers, split)?;
        Ok(())
    }

    /// What is wrong with the sources and the rules, short of trying them.
    pub(crate) fn mistakes(&self) -> Vec<String> {
        let task = Task::default();
        let mut servers = Vec::from_iter(self.settings.imap.keys().cloned());
        for server in &servers {
            task.tolerate(format!("split.imap.{server}"), self.splitting.check_inboxes(server))
                .ok();
        }
        for (name, source) in self.sources.iter() {
            let destination =
                task.tolerate(format!("source {name}"), self.destination(name, source));
            servers.extend(destination.ok().flatten().map(|it| it.server));
        }
        for server in servers.iter().chain(&self.splitting.split_server().ok()) {
            task.tolerate("splitting", self.splitting.check_rules(server, &task)).ok();
        }
        task.take_problems()
    }
}
