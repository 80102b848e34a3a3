//! Sending mail through the server that also keeps it.

use topi_backends::{Capability, Envelope, Error as Backend, Submission};
use topi_compose::addresses::for_transport;
use topi_compose::transport::{Commit, Mail};
use topi_mirror::{Result, Task};
use topi_model::{Cancelled, Control};

use super::{SendResult, Transports, send_failure};

impl Transports {
    /// Sending changes the account for a moment, so a server that is only to be read does not.
    pub fn can_submit(&self, server: &str) -> bool {
        let server = self.mirror.servers.get(server);
        server.is_some_and(|it| it.has(Capability::Submission) && it.held_marks().is_some())
    }

    pub(super) fn describe_submission(&self, server: &str) -> String {
        let place = self.mirror.servers.with_link(server, |it| Ok(it.config.endpoint.to_string()));
        place.unwrap_or_else(|_| server.into())
    }

    fn with_submission<T>(
        &self,
        server: &str,
        task: &Task,
        work: impl FnOnce(&dyn Submission, &Control) -> topi_backends::Result<T>,
    ) -> Result<T> {
        self.mirror.servers.with_link(server, |link| {
            link.call(task, |remote, control| match remote.submission() {
                Some(server) => work(server, control),
                None => Err(Backend::Unfit("this server does not send mail".into())),
            })
        })
    }

    /// Logs in, and makes sure that the server would send.
    pub(super) fn try_submitting(&self, server: &str, task: &Task) -> Result<String> {
        self.with_submission(server, task, |server, control| server.probe_sending(control))?;
        Ok(format!("through the account's own server, {}", self.describe_submission(server)))
    }

    pub(super) fn submit(
        &self,
        server: &str,
        mail: &Mail,
        commit: Commit,
        task: &Task,
    ) -> SendResult {
        let sender = for_transport(mail.sender);
        let recipients = Vec::from_iter(mail.recipients.iter().map(|it| for_transport(it)));
        let envelope = Envelope { sender: &sender, recipients: &recipients };
        let mut uncommitted = None;
        let mut commit = || {
            uncommitted = commit().err();
            if uncommitted.is_some() { Err(Cancelled) } else { Ok(()) }
        };
        let message = mail.message.with_encoded_head().to_bytes();
        let outcome = self.with_submission(server, task, |server, control| {
            server.submit(envelope, message, &mut commit, control)
        });
        outcome.map_err(|error| uncommitted.unwrap_or_else(|| send_failure(error)))
    }
}
