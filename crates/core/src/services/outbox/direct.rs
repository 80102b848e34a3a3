//! Sending with no editor and no review: finished messages, resending and cancelling.

use topi_compose::transport::Failure;
use topi_compose::{Draft, Finished, SMTP_METHOD, addresses};
use topi_mime::Message;
use topi_mirror::{Error, Result, Task};
use topi_model::mail::{Charset, Mailbox, charset};
use topi_model::{ArticleId, GroupName};

use super::{Outbox, OutboxError, Sent, date_now};
use crate::config::compose::{Names, QueueMail};
use crate::services::draft_store::{
    Action, LockedDraft, MESSAGE, Record, Stage, Step, StoredGroupName,
};
use crate::services::drafts::Writing;
use crate::services::finisher::{When, check_reminder};
use crate::services::styles::{Style, StyleContext};

/// What is not to be taken from a finished message's own headers.
#[derive(Clone, Default)]
pub struct Envelope {
    /// If there are any, the message is mailed to just these, and not posted.
    pub recipients: Vec<String>,
    /// The recipients in the headers get the message too.
    pub adds_to_headers: bool,
    pub sender: Option<String>,
    /// The server or gateway to post on.
    pub server: Option<String>,
    /// Groups for a copy, besides those of its Gcc.
    pub copies: Vec<String>,
    pub skips_soup: bool,
}

/// An editor that saves a message as Unicode leaves its labels as they were.
fn label_as_utf8(message: &mut Finished) -> Result<()> {
    if message.head().text("content-type").is_none() {
        message.set("Content-Type", "text/plain; charset=utf-8").map_err(Error::usage)?;
        message.set("MIME-Version", "1.0").map_err(Error::usage)?;
        if message.head().text("content-transfer-encoding").is_none() {
            message.set("Content-Transfer-Encoding", "8bit").map_err(Error::usage)?;
        }
    }
    let parsed = Message::parse(message.to_bytes(), None);
    let texts = parsed.parts().filter(|part| part.is_text() && !part.encoded().is_ascii());
    let mut labels = texts.map(|part| part.parameter("charset").unwrap_or("us-ascii"));
    match labels.find(|label| Charset::from_label(label) != Charset::from_label("utf-8")) {
        Some(label) => Err(OutboxError::WrongCharset { label: label.into() }.into()),
        None => Ok(()),
    }
}

fn resending<'a>(group: &'a GroupName, original: &'a Message) -> StyleContext<'a> {
    let server = Some(group.server.as_str());
    StyleContext { group: Some(group), server, about: Some(original), ..StyleContext::default() }
}

impl Outbox {
    /// Adds what a message cannot go without, and gives its sender.
    fn complete_finished(
        &self,
        message: &mut Finished,
        envelope: &Envelope,
        task: &Task,
    ) -> Result<String> {
        if message.head().text("from").is_none() {
            let mut from = self.styles.style(&StyleContext::default(), task)?.from;
            from.address = envelope.sender.clone().unwrap_or(from.address);
            if from.address.is_empty() {
                return Err(OutboxError::NoFrom.into());
            }
            message.prepend("From", &addresses::format_mailbox(&from)).map_err(Error::usage)?;
        }
        let usual = || self.identities.sender(None, None).unwrap_or_default().address;
        let sender = envelope.sender.clone().or(message.sender()).unwrap_or_else(usual);
        if message.head().message_id().is_none() {
            message.set("Message-ID", &topi_compose::message_id(&sender)).map_err(Error::usage)?;
        }
        Ok(sender)
    }

    fn actions(
        &self,
        message: &Finished,
        sender: String,
        envelope: &Envelope,
        record: &Record,
        task: &Task,
    ) -> Result<Vec<Action>> {
        let head = message.head();
        let is_by_headers = envelope.recipients.is_empty() || envelope.adds_to_headers;
        let is_news =
            is_by_headers && head.text("newsgroups").is_some_and(|groups| !groups.is_empty());
        let mut recipients = envelope.recipients.clone();
        if is_by_headers {
            recipients.extend(message.recipients());
        }
        let mut seen = std::collections::HashSet::new();
        recipients.retain(|address| seen.insert(address.to_ascii_lowercase()));
        if let Some(address) = recipients.iter().find(|address| !addresses::is_safe(address)) {
            return Err(OutboxError::BadAddress { address: address.clone() }.into());
        }
        let mut actions = Vec::new();
        if is_news {
            let method = self.transports.post_method(record)?;
            if !recipients.is_empty() && !self.transports.can_send_mail() {
                task.tell(
                    &method,
                    "the article is only posted; with no [send], no copy goes by mail",
                );
                recipients.clear();
            }
            actions.push(Action::Post { method });
        } else if recipients.is_empty() {
            return Err(OutboxError::NoDestination.into());
        }
        if !recipients.is_empty() {
            actions.push(Action::Mail {
                sender,
                recipients,
                account: head.text(SMTP_METHOD),
                was_posted: is_news,
            });
        }
        let listed: Vec<String> = head.texts("gcc").collect();
        for name in listed
            .iter()
            .flat_map(|list| list.split(','))
            .chain(envelope.copies.iter().map(String::as_str))
        {
            let name = name.trim();
            if name.is_empty() {
                continue;
            }
            let group = self.sent_copies.gcc_group(name)?;
            if !self.finisher.is_filed_by_sending(&group, actions.iter(), record)? {
                actions.push(Action::File { group: StoredGroupName(group) });
            }
        }
        Ok(actions)
    }

    fn send_with(
        &self,
        mut message: Finished,
        envelope: &Envelope,
        mut record: Record,
        task: &Task,
    ) -> Result<Sent> {
        self.message_hooks.run_finished_hook("before-send", &mut message, record.group(), task)?;
        let sender = self.complete_finished(&mut message, envelope, task)?;
        record.reminder = message.head().text(topi_compose::REMIND);
        check_reminder(record.reminder.as_deref())?;
        record.post_method = envelope.server.clone();
        let actions = self.actions(&message, sender, envelope, &record, task)?;
        let is_mail = matches!(actions.first(), Some(Action::Mail { .. }));
        let awaits_order = is_mail && self.settings.queue_mail == QueueMail::Always;
        let entry = self.own_servers.draft_store().create(Record {
            stage: Stage::Queue,
            due: (!awaits_order).then(|| jiff::Timestamp::now().as_second()),
            subject: message.head().text("subject").unwrap_or_default(),
            message_id: message.head().message_id().unwrap_or_default(),
            is_finished: true,
            skips_soup: envelope.skips_soup,
            steps: actions
                .into_iter()
                .map(|action| Step { file: MESSAGE.into(), action })
                .collect(),
            ..record
        })?;
        entry.write(MESSAGE, &message.pieces())?;
        entry.save_record()?;
        self.send_or_queue(entry, task)
    }

    fn send_or_queue(&self, entry: LockedDraft, task: &Task) -> Result<Sent> {
        if entry.record.due.is_some() {
            return self.send_one(entry, task)?.or_failed();
        }
        self.own_servers.draft_store().add_group(Stage::Queue)?;
        let failure = Some(Failure::Deferred("queue-mail is \"always\"".into()));
        Ok(Sent { failure, is_queued: true, ..Sent::of(&entry) })
    }

    /// Mails and posts a message as its headers say. It is queued if a server cannot be reached.
    /// If it is refused, this fails and the message is among the drafts.
    pub fn send_finished(&self, bytes: &[u8], envelope: &Envelope, task: &Task) -> Result<Sent> {
        let plain = charset::plain_bytes(bytes);
        let mut message = Finished::new(&plain);
        if charset::is_marked_unicode(bytes) && !message.is_ascii() {
            label_as_utf8(&mut message)?;
        }
        self.send_with(message, envelope, Record::default(), task)
    }

    /// Sends a draft at once, and discards it if it cannot even be queued.
    pub fn send_unreviewed(&self, writing: Writing, task: &Task) -> Result<Sent> {
        let id = match self.finisher.finish(&writing, When::In(0), task) {
            Ok(id) => id,
            Err(error) => {
                task.tolerate("drafts", self.drafts.discard(writing, task))?;
                return Err(error);
            }
        };
        let mut entry = writing.entry;
        entry.record = self.own_servers.draft_store().record(&id).ok_or(Error::Bug)?;
        self.send_or_queue(entry, task)
    }

    fn copies_of_resent(
        &self,
        sender: &str,
        context: &StyleContext,
        group: &GroupName,
        task: &Task,
    ) -> Result<Vec<String>> {
        let mut usual = self.sent_copies.archive_groups(sender, context, task)?;
        match &self.settings.gcc_self_resent_messages {
            Names::Flag(false) => {}
            Names::Flag(true) => usual = vec![group.to_string()],
            Names::One(word) if word == "none" => usual.clear(),
            Names::One(word) if word == "no-gcc-self" => {
                usual.retain(|name| *name != group.to_string())
            }
            names => usual = names.all().into(),
        }
        Ok(usual)
    }

    fn resender(&self, context: &StyleContext, task: &Task) -> Result<Mailbox> {
        let Style { from, unknown, .. } = self.styles.style(context, task)?;
        if from.address.is_empty() {
            return Err(unknown.map_or(OutboxError::NoOwnAddress.into(), Error::from));
        }
        Ok(from)
    }

    /// Fails if there is no address to resend this article from.
    pub fn check_resender(&self, id: ArticleId, task: &Task) -> Result<()> {
        let group = self.mirror.known_group(id.group)?.name;
        let original = self.mirror.message_for_reading(id, task)?;
        self.resender(&resending(&group, &original), task).map(drop)
    }

    /// Sends an article on unchanged, under Resent- headers, and keeps no copy.
    pub(crate) fn resend(&self, id: ArticleId, to: &str, task: &Task) -> Result<Sent> {
        self.resend_article(id, to, false, task)
    }

    pub fn resend_article(
        &self,
        id: ArticleId,
        to: &str,
        keeps_copy: bool,
        task: &Task,
    ) -> Result<Sent> {
        let people = addresses::parse("Resent-To", to).map_err(Error::usage)?;
        if people.is_empty() {
            return Err(OutboxError::NoRecipient.into());
        }
        let (original, group) =
            (self.mirror.message(id, task)?, self.mirror.known_group(id.group)?.name);
        let context = resending(&group, &original);
        let from = self.resender(&context, task)?;
        // What the article itself says of copies and accounts is a stranger's word.
        let mut message = Finished::new(original.raw()).public();
        // A server that finds its own trace here takes the message for a loop.
        message.remove(&["Delivered-To", "Return-Path"]);
        for (name, value) in [
            ("Resent-Message-ID", topi_compose::message_id(&from.address)),
            ("Resent-Date", date_now()),
            ("Resent-To", to.into()),
            ("Resent-From", addresses::format_mailbox(&from)),
        ] {
            message.prepend(name, &value).map_err(Error::usage)?;
        }
        let envelope = Envelope {
            recipients: people.into_iter().map(|person| person.address).collect(),
            sender: Some(from.address.clone()),
            copies: if keeps_copy {
                self.copies_of_resent(&from.address, &context, &group, task)?
            } else {
                Vec::new()
            },
            ..Envelope::default()
        };
        let record = Record {
            originals: vec![self.composer.original(id, &original)?],
            is_forward: true,
            account: Some(group.server.clone()),
            ..Record::default()
        };
        self.send_with(message, &envelope, record, task)
    }

    /// Withdraws the user's own article: on its server, or else where posts go.
    pub fn cancel_article(&self, id: ArticleId, on_own_server: bool, task: &Task) -> Result<Sent> {
        let (article, group) = (self.mirror.message(id, task)?, self.mirror.known_group(id.group)?);
        let message_id = self.composer.check_own_article(&article, Some(&group.name), task)?;
        let mut draft =
            Draft { body: "This article is cancelled by its author.\n".into(), ..Draft::default() };
        draft.set("From", &article.head().address_text("from"));
        for name in ["Newsgroups", "Distribution"] {
            draft.set_or_remove(name, &article.head().text(name).unwrap_or_default());
        }
        draft.set("Subject", &format!("cmsg cancel {message_id}"));
        draft.set("Control", &format!("cancel {message_id}"));
        let post_method = (on_own_server && group.is_news()).then(|| group.name.server.clone());
        let record =
            Record { post_method, group: Some(StoredGroupName(group.name)), ..Record::default() };
        self.send_unreviewed(
            Writing { draft, remark: None, entry: self.own_servers.draft_store().create(record)? },
            task,
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_saved_as_unicode_gets_a_label_unless_it_has_a_wrong_one() {
        let mut bare = Finished::new("Subject: a\n\ncafé\n".as_bytes());
        label_as_utf8(&mut bare).unwrap();
        assert_eq!(bare.head().text("content-type").unwrap(), "text/plain; charset=utf-8");

        let text = "Content-Type: text/plain; charset=koi8-r\n\ncafé\n";
        let error = label_as_utf8(&mut Finished::new(text.as_bytes())).unwrap_err();
        let Some(OutboxError::WrongCharset { label }) = error.downcast_ref() else {
            panic!("{error}")
        };
        assert_eq!(label, "koi8-r");
    }
}
