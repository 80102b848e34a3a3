//! Taking a finished message through its steps.
//!
//! A step is marked as in flight before a server can take the message, and struck off once it
//! has. A mark that is still there means that nobody knows, and then only the user decides.

mod direct;
mod error;

use std::sync::Arc;

use serde_json::json;
use topi_compose::Finished;
use topi_compose::transport::Mail;
use topi_mirror::{Mirror, Result, Task};
use topi_model::mail::HIDDEN_SUBJECT;
use topi_model::{GroupName, Mark, MarkEdit};

use crate::config::compose::ComposeConfig;
use crate::services::composer::Composer;
use crate::services::draft_store::{Action, DraftId, LockedDraft, Original, Record, Stage, Step};
use crate::services::drafts::Drafts;
use crate::services::finisher::{Finisher, When};
use crate::services::identities::Identities;
use crate::services::message_hooks::MessageHooks;
use crate::services::own_servers::OwnServers;
use crate::services::score_learner::ScoreLearner;
use crate::services::scripts::Scripts;
use crate::services::sent_copies::SentCopies;
use crate::services::server_drafts::ServerDrafts;
use crate::services::soup::Soup;
use crate::services::styles::Styles;
use crate::services::transports::{Choice, Connections, Transports, send_failure};
pub use topi_compose::transport::Failure;

pub use self::direct::Envelope;
use self::error::OutboxError;

fn date_now() -> String {
    topi_compose::date(&jiff::ZonedDateTime::now())
}

/// How a try at sending went.
#[derive(Debug)]
pub struct Sent {
    pub id: DraftId,
    pub subject: String,
    pub message_id: String,
    /// Where the message was posted.
    pub server: Option<String>,
    /// Whom the message was mailed to.
    pub recipients: Vec<String>,
    /// The groups in which the message is new.
    pub groups: Vec<GroupName>,
    /// A deferred message waits in the queue, and one that failed otherwise among the drafts.
    pub failure: Option<Failure>,
    pub is_queued: bool,
}

impl Sent {
    pub(crate) fn of(LockedDraft { id, record, .. }: &LockedDraft) -> Self {
        Self {
            id: id.clone(),
            subject: record.subject.clone(),
            message_id: record.message_id.clone(),
            server: None,
            recipients: Vec::new(),
            groups: Vec::new(),
            failure: None,
            is_queued: false,
        }
    }

    fn error(&self) -> Option<OutboxError> {
        match self.failure.as_ref()? {
            Failure::Deferred(_) | Failure::TooManyRecipients { .. } => None,
            Failure::Refused(reason) => Some(OutboxError::Refused { reason: reason.clone() }),
            Failure::Unknown(reason) => Some(OutboxError::InDoubt { reason: reason.clone() }),
        }
    }

    /// Why the message is back among the drafts, if it is.
    pub fn failure_message(&self) -> Option<String> {
        self.error().map(|error| error.to_string())
    }

    /// An error unless the message has gone, or will go by itself.
    pub fn or_failed(self) -> Result<Self> {
        match self.error() {
            Some(error) => Err(error.into()),
            None => Ok(self),
        }
    }
}

/// A message that has not been sent.
pub struct Outgoing {
    pub id: DraftId,
    pub stage: Stage,
    pub subject: String,
    /// When the message goes by itself, in seconds since 1970.
    pub due: Option<i64>,
    pub problem: Option<String>,
    pub is_held: bool,
    /// The message may have been sent.
    pub is_in_doubt: bool,
}

/// What the user has found out about a message that may have been sent.
#[derive(Clone, Copy, PartialEq)]
pub enum Settlement {
    Arrived,
    Lost,
}

/// Which of the queued messages to send.
#[derive(Clone, Copy)]
pub enum Queued {
    All,
    /// Those whose time has come.
    Due,
    /// Those of them that no server has put off a short while ago.
    Rested,
}

/// Sends queued and finished messages.
pub struct Outbox {
    pub(crate) settings: Arc<ComposeConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) composer: Arc<Composer>,
    pub(crate) drafts: Arc<Drafts>,
    pub(crate) finisher: Arc<Finisher>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) message_hooks: Arc<MessageHooks>,
    pub(crate) own_servers: Arc<OwnServers>,
    pub(crate) score_learner: Arc<ScoreLearner>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) sent_copies: Arc<SentCopies>,
    pub(crate) server_drafts: Arc<ServerDrafts>,
    pub(crate) soup: Arc<Soup>,
    pub(crate) styles: Arc<Styles>,
    pub(crate) transports: Arc<Transports>,
}

impl Outbox {
    /// Oldest first.
    pub fn outgoing(&self) -> Vec<Outgoing> {
        let store = self.own_servers.draft_store();
        let outgoing = |(id, record): (DraftId, Record)| {
            let is_held = store.is_held(&id);
            Outgoing {
                id,
                due: record.due.filter(|_| !is_held && record.stage != Stage::Drafts),
                is_in_doubt: record.is_in_flight && record.stage == Stage::Drafts,
                stage: record.stage,
                subject: record.subject,
                problem: record.problem,
                is_held,
            }
        };
        store.records().into_iter().map(outgoing).collect()
    }

    fn take_step(
        &self,
        entry: &mut LockedDraft,
        step: &Step,
        sent: &mut Sent,
        connections: &mut Connections,
        task: &Task,
    ) -> std::result::Result<(), Failure> {
        let bytes = entry.read(&step.file).map_err(send_failure)?;
        let mut message = Finished::new(&bytes);
        if message.head().text("date").is_none() {
            message.prepend("Date", &entry.record.date)?;
        }
        if let Action::File { group } = &step.action {
            let usual = entry.record.usual_copies.as_deref().unwrap_or_default();
            let filed = self.sent_copies.file_copy(message, &group.0, usual, task);
            let reason = |error| {
                Failure::Deferred(format!("it was sent, but its copy is not filed yet: {error}"))
            };
            sent.groups.push(filed.map_err(reason)?);
            return Ok(());
        }
        let is_diverted = !entry.record.skips_soup
            && self.divert(&step.action, &message, task).map_err(send_failure)?;
        let written_as = entry.record.account.clone();
        let mut commit = || {
            entry.record.is_in_flight = true;
            entry.save_record().map_err(send_failure)
        };
        let mut message = message.public();
        match &step.action {
            _ if is_diverted => sent.server = Some("SOUP".into()),
            Action::Post { method } => {
                sent.groups.append(&mut self.transports.post(
                    message,
                    method,
                    &mut commit,
                    task,
                )?);
                sent.server = Some(method.clone());
            }
            Action::Mail { sender, recipients, account, was_posted } => {
                // With Newsgroups, a recipient's answer could be posted by mistake.
                if let Some(groups) = message.head().text("newsgroups").filter(|_| *was_posted) {
                    message.remove(&["Newsgroups"]);
                    message.prepend("Posted-To", &groups)?;
                }
                self.transports.mail(
                    &Mail { sender, recipients, message: &message },
                    Choice { asked: account.as_deref(), account: written_as.as_deref() },
                    connections,
                    &mut commit,
                    task,
                )?;
                sent.recipients.extend(recipients.iter().cloned());
            }
            Action::File { .. } => {}
        }
        Ok(())
    }

    /// Offers a message to the SOUP replies, whose only envelope is the message's own headers.
    fn divert(&self, action: &Action, message: &Finished, task: &Task) -> Result<bool> {
        let is_for_own_store = |method: &String| !self.transports.post_methods().contains(method);
        match action {
            // This spares a copy of what may be a large message.
            _ if self.soup.soup_folder(|_| true).is_none() => Ok(false),
            Action::Post { method } if !is_for_own_store(method) => {
                self.soup.divert(true, &message.clone().public().to_bytes(), task)
            }
            Action::Mail { recipients, .. } => {
                let addressed = message.clone().public().with_envelope(recipients);
                self.soup.divert(false, &addressed.to_bytes(), task)
            }
            _ => Ok(false),
        }
    }

    fn mark_original(&self, original: &Original, mark: Mark, task: &Task) -> Result<()> {
        if let Some(article) = original.find(&self.mirror, task)? {
            self.mirror.edit_marks(&[article].into_iter().collect(), MarkEdit::new(mark, true))?;
        }
        Ok(())
    }

    /// The time counts from now. One that has passed while the message waited is due at once.
    fn set_reminder(&self, record: &Record) -> Result<()> {
        let Some(when) = &record.reminder else { return Ok(()) };
        let now = jiff::ZonedDateTime::now();
        let due = topi_compose::when::parse_when(when, &now).unwrap_or(now.timestamp());
        Ok(self.mirror.state.add_reminder(&record.message_id, due.as_second())?)
    }

    /// Marks the originals, scores followups, sets a reminder and runs the hook.
    /// Failures are only reported.
    fn after_sending(&self, record: &Record, sent: &Sent, task: &Task) {
        let mark = if record.is_forward { Mark::Forwarded } else { Mark::Replied };
        let mut outcomes: Vec<_> =
            record.originals.iter().map(|it| self.mark_original(it, mark, task)).collect();
        outcomes.push(self.score_learner.score_followups(&record.message_id, record.group(), task));
        outcomes.push(self.set_reminder(record));
        for error in outcomes.into_iter().filter_map(Result::err) {
            task.tell("after sending", error);
        }
        let arguments = || {
            vec![json!({
                "message_id": sent.message_id,
                "subject": sent.subject,
                "recipients": sent.recipients,
                "server": sent.server,
            })]
        };
        self.scripts.run_hook("after-send", arguments, task);
    }

    fn record_failure(&self, entry: &mut LockedDraft, failure: &Failure) -> Result<()> {
        let record = &mut entry.record;
        record.is_in_flight = matches!(failure, Failure::Unknown(_));
        record.problem = Some(failure.to_string());
        (record.stage, record.due) = match failure {
            Failure::Deferred(_) => (Stage::Queue, Some(jiff::Timestamp::now().as_second())),
            _ => (Stage::Drafts, None),
        };
        match record.due {
            Some(now) => record.put_off(now),
            None => (record.tries, record.retry_at) = (0, None),
        }
        self.own_servers.draft_store().add_group(record.stage)?;
        entry.save_record()
    }

    /// Sends one message for a user who is watching.
    fn send_one(&self, entry: LockedDraft, task: &Task) -> Result<Sent> {
        self.take_steps(entry, true, &mut Connections::new(), task)
    }

    /// Takes the remaining steps. If `is_watched`, a cancellation comes from the user, so the
    /// message goes back to the drafts and not to the queue.
    fn take_steps(
        &self,
        mut entry: LockedDraft,
        is_watched: bool,
        connections: &mut Connections,
        task: &Task,
    ) -> Result<Sent> {
        let mut sent = Sent::of(&entry);
        if sent.subject == HIDDEN_SUBJECT {
            let known = self.drafts.hidden_subjects.lock().get(&entry.id).cloned();
            sent.subject = known.unwrap_or(sent.subject);
        }
        if entry.record.is_in_flight {
            let known =
                entry.record.problem.clone().filter(|_| entry.record.stage == Stage::Drafts);
            sent.failure =
                Some(Failure::Unknown(known.unwrap_or("topi ended while sending it".into())));
        } else if !entry.record.is_partly_sent() {
            entry.record.date = date_now();
        }
        while sent.failure.is_none()
            && let Some(step) = entry.record.steps.first().cloned()
        {
            sent.failure = self.take_step(&mut entry, &step, &mut sent, connections, task).err();
            if let Some(Failure::TooManyRecipients { limit }) = sent.failure {
                entry.record.split_step(limit);
                sent.failure = None;
            } else if sent.failure.is_none() {
                entry.record.complete_step();
                entry.save_record()?;
            }
        }
        if matches!(sent.failure, Some(Failure::Deferred(_)))
            && is_watched
            && !entry.record.is_only_to_be_filed()
            && task.control.check().is_err()
        {
            sent.failure = Some(Failure::Refused("sending was stopped".into()));
        }
        sent.is_queued = matches!(sent.failure, Some(Failure::Deferred(_)));
        // Another program could send the draft a second time.
        if (sent.failure.is_none() || sent.is_queued)
            && let Err(error) = self.server_drafts.withdraw(&mut entry, task)
        {
            task.tell("the draft is still on its server", error);
        }
        match &sent.failure {
            Some(failure) => self.record_failure(&mut entry, failure)?,
            None => {
                self.after_sending(&entry.record, &sent, task);
                entry.remove()?;
            }
        }
        task.tolerate("drafts", self.drafts.list(task))?;
        Ok(sent)
    }

    /// Sends the chosen part of the queue, and the delayed messages that are due. What is held
    /// back stays.
    pub fn send_queue(&self, which: Queued, is_watched: bool, task: &Task) -> Result<Vec<Sent>> {
        let (store, mut tries) = (self.own_servers.draft_store(), Vec::new());
        let (now, mut connections) = (jiff::Timestamp::now().as_second(), Connections::new());
        let is_due = |record: &Record| match (record.stage, which) {
            (Stage::Drafts, _) => false,
            (Stage::Queue, Queued::All) => true,
            (_, Queued::Rested) if record.is_resting(now) => false,
            _ => record.due.is_some_and(|due| due <= now),
        };
        for (id, record) in store.records() {
            let is_of_interest =
                is_due(&record) || record.workplace.is_some() || store.is_edited(&id);
            if !is_of_interest || task.control.check().is_err() {
                continue;
            }
            let Some(mut entry) = store.try_take(&id) else { continue };
            task.tolerate("drafts", self.drafts.rescue(&mut entry, task))?;
            // The record is read again under the lock, since another process may have been first.
            if is_due(&entry.record) && !store.is_held(&id) {
                let sent = self.take_steps(entry, is_watched, &mut connections, task);
                tries.extend(task.tolerate("sending", sent)?);
            }
        }
        Ok(tries)
    }

    /// Sends what is queued and due, and brings the drafts on the servers up to date.
    pub fn send_due(&self, task: &Task) -> Result<()> {
        self.send_unwatched(Queued::Due, task)
    }

    /// Like [`Self::send_due`], for a timer: a server that has put mail off is given time.
    pub fn retry_due(&self, task: &Task) -> Result<()> {
        self.send_unwatched(Queued::Rested, task)
    }

    fn send_unwatched(&self, which: Queued, task: &Task) -> Result<()> {
        self.own_servers.open(&self.mirror);
        for sent in self.send_queue(which, false, task)? {
            let subject = format!("\"{}\"", sent.subject);
            match (sent.failure_message(), &sent.failure) {
                (Some(setback), _) => task.note(subject, setback),
                (None, Some(reason)) if self.mirror.servers.is_plugged() => {
                    task.tell(subject, format!("still queued: {reason}"))
                }
                _ => {}
            }
        }
        self.server_drafts.push(task).map(drop)
    }

    /// Sends an unsent message now, as it is. One that may have been sent needs `settlement`.
    pub fn send_now(
        &self,
        id: &DraftId,
        settlement: Option<Settlement>,
        task: &Task,
    ) -> Result<Sent> {
        let mut entry = self.own_servers.draft_store().take(id)?;
        match settlement {
            _ if !entry.record.is_in_flight => {}
            None => return self.send_one(entry, task),
            Some(Settlement::Arrived) => {
                entry.record.complete_step();
                return self.send_one(entry, task);
            }
            Some(Settlement::Lost) if !entry.record.steps.is_empty() => {
                entry.record.is_in_flight = false
            }
            Some(Settlement::Lost) => {}
        }
        // Saving a draft clears its steps, so those that are left are of its present text.
        let is_edited = self.own_servers.draft_store().is_edited(id);
        if entry.record.steps.is_empty() || is_edited {
            let mut writing = self.drafts.open_entry(entry, task)?;
            self.composer.follow_sender(&mut writing, task)?;
            if writing.would_leak() {
                return Err(OutboxError::WouldLeak.into());
            }
            self.finisher.finish(&writing, When::In(0), task)?;
            drop(writing);
            entry = self.own_servers.draft_store().take(id)?;
        }
        self.send_one(entry, task)
    }
}
