//! From a draft to the files that go out, and the steps that send them.
//!
//! Attachments are read and gpg is run here, once, while the user is at hand. The queue needs
//! neither, and holds nothing in clear that was to be encrypted.

mod review;

use std::sync::Arc;

use jiff::Timestamp;
use topi_compose::addresses::{self, RECIPIENTS, is_among};
use topi_compose::mime::{self, Part, TextEncoding};
use topi_compose::{Draft, Finished, SMTP_METHOD, UUENCODE, cancel, protected, uu};
use topi_crypto::Method;
use topi_mirror::{Error, Locks, Mirror, Result, Task};
use topi_model::GroupName;
use topi_model::mail::Mailbox;
use topi_spam::hashcash;
use topi_store::State;

pub use self::review::Review;
pub(crate) use self::review::check_reminder;
use crate::config::compose::{ComposeConfig, QueueMail};
use crate::config::crypto::CryptoConfig;
use crate::config::spam::SpamConfig;
use crate::services::crypto::Crypto;
use crate::services::draft_store::{
    Action, DraftId, HOLD, LockedDraft, OUTGOING, Record, Stage, Step, StoredGroupName,
};
use crate::services::drafts::{Drafts, Writing};
use crate::services::layout::LayoutStore;
use crate::services::message_hooks::MessageHooks;
use crate::services::own_servers::OwnServers;
use crate::services::sent_copies::SentCopies;
use crate::services::transports::{Choice, Transports};

const CANCEL_SECRET: &str = "cancel lock secret";

#[derive(Clone, Copy, PartialEq)]
pub enum When {
    /// In so many seconds, during which it can be taken back.
    In(u16),
    /// In seconds since 1970.
    At(i64),
}

fn read_file(path: &str) -> Result<Vec<u8>> {
    std::fs::read(path).map_err(|source| Error::Read { path: path.into(), source })
}

fn base_name(path: &str) -> &str {
    path.rsplit('/').next().unwrap_or(path)
}

fn addresses_in(draft: &Draft, names: &[&str]) -> Result<Vec<String>> {
    let people = addresses::distinct(draft.people(names).map_err(Error::usage)?);
    Ok(people.into_iter().map(|person| person.address).collect())
}

#[derive(Clone, Copy, PartialEq)]
enum AttachedFiles {
    Included,
    /// Only their paths are in the message.
    External,
}

/// Gives `make` the draft's attachments.
fn with_parts<T>(
    draft: &Draft,
    attached: AttachedFiles,
    make: impl FnOnce(&[Part]) -> topi_compose::Result<T>,
) -> Result<T> {
    let only_paths = attached == AttachedFiles::External;
    let attachments = draft.attachments();
    let files = attachments
        .iter()
        .map(|it| if it.is_held || only_paths { Ok(Vec::new()) } else { read_file(it.name) });
    let files = files.collect::<Result<Vec<_>>>()?;
    let mut parts = Vec::new();
    for (it, content) in attachments.iter().zip(&files) {
        let mime_type = it.mime_type;
        parts.push(match draft.held.get(it.name).filter(|_| it.is_held) {
            Some(content) => Part::File { name: it.name, mime_type, content },
            None if only_paths => Part::External { path: it.name, mime_type },
            None => Part::File { name: base_name(it.name), mime_type, content },
        });
    }
    make(&parts).map_err(Error::usage)
}

/// The draft as any mail program can read it, with its Bcc and its files, and in clear.
pub(crate) fn as_message(draft: &Draft) -> Result<Vec<u8>> {
    assembled(draft, AttachedFiles::Included)
}

/// The whole of a message that is neither signed nor encrypted, with its Bcc.
fn assembled(draft: &Draft, attached: AttachedFiles) -> Result<Vec<u8>> {
    let is_read_raw = draft.is_news() || draft.body.contains("\n@@ -");
    let encoding = if is_read_raw { TextEncoding::EightBit } else { TextEncoding::SevenBit };
    with_parts(draft, attached, |parts| {
        let mut bytes = mime::entity(draft, parts, encoding);
        bytes.splice(..0, mime::head(draft)?.into_bytes());
        Ok(bytes)
    })
}

/// The files and steps of one entry, as they are made.
struct Plan<'a> {
    entry: &'a LockedDraft,
    steps: Vec<Step>,
    files: usize,
}

impl Plan<'_> {
    fn add_file(&mut self, pieces: &[&[u8]]) -> Result<String> {
        self.files += 1;
        let name = format!("{OUTGOING}{}.eml", self.files);
        self.entry.write(&name, pieces).map(|()| name)
    }

    fn add_step(&mut self, file: &str, action: Action) {
        self.steps.push(Step { file: file.into(), action });
    }

    /// Recipients who have the message from an earlier try are left out.
    fn add_mail(&mut self, file: &str, draft: &Draft, mut recipients: Vec<String>) -> Result<()> {
        recipients.retain(|address| !is_among(address, &self.entry.record.delivered));
        if !recipients.is_empty() {
            let sender = addresses_in(draft, &["From"])?.into_iter().next().unwrap_or_default();
            let account = draft.get(SMTP_METHOD).map(String::from);
            self.add_step(
                file,
                Action::Mail { sender, recipients, account, was_posted: draft.is_news() },
            );
        }
        Ok(())
    }
}

/// Checks a draft, and turns it into a queued message.
pub struct Finisher {
    pub(crate) settings: Arc<ComposeConfig>,
    pub(crate) crypto_settings: Arc<CryptoConfig>,
    pub(crate) spam_settings: Arc<SpamConfig>,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) crypto: Arc<Crypto>,
    pub(crate) drafts: Arc<Drafts>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) message_hooks: Arc<MessageHooks>,
    pub(crate) own_servers: Arc<OwnServers>,
    pub(crate) sent_copies: Arc<SentCopies>,
    pub(crate) transports: Arc<Transports>,
}

impl Finisher {
    fn is_subscribed_list(&self, address: &str) -> Result<bool> {
        let mut lists = self.settings.subscribed_addresses.clone();
        for parameters in
            self.mirror.groups()?.iter().map(|group| self.layout.parameters(&group.name))
        {
            if parameters.flag("subscribed") == Some(true) {
                let texts =
                    ["to-address", "to-list"].into_iter().filter_map(|name| parameters.text(name));
                lists.extend(texts.flat_map(Mailbox::parse_list).map(|list| list.address));
            }
        }
        Ok(is_among(address, &lists))
    }

    fn cancel_secret(&self, task: &Task) -> Result<String> {
        let _lock = self.locks.wait_for(CANCEL_SECRET, &task.control)?;
        if let Some(secret) = self.state.note(CANCEL_SECRET)? {
            return Ok(secret);
        }
        let secret = cancel::new_secret().map_err(Error::failed)?;
        self.state.set_note(CANCEL_SECRET, &secret)?;
        Ok(secret)
    }

    /// Adds the headers that the user need not see. The date is put in when the message leaves.
    fn add_own_headers(&self, draft: &mut Draft, record: &Record, task: &Task) -> Result<()> {
        // Whoever may have it already can then tell that it is the same.
        let is_again =
            (record.is_partly_sent() || record.is_in_flight) && !record.message_id.is_empty();
        let sender = addresses_in(draft, &["From"])?.into_iter().next().unwrap_or_default();
        let id =
            if is_again { record.message_id.clone() } else { topi_compose::message_id(&sender) };
        let open = addresses_in(draft, &["To", "Cc"])?;
        let mut is_to_list = false;
        for address in &open {
            is_to_list = is_to_list || self.is_subscribed_list(address)?;
        }
        let followups = if is_to_list { open.join(", ") } else { String::new() };
        let agent = &self.settings.user_agent;
        for (name, value) in
            [("Message-ID", &id), ("Mail-Followup-To", &followups), ("User-Agent", agent)]
        {
            if draft.get(name).is_none() {
                draft.set_or_remove(name, value);
            }
        }
        let resources: Vec<String> = open
            .into_iter()
            .chain(draft.list("Newsgroups").into_iter().map(String::from))
            .collect();
        for stamp in self.hashcash_stamps(&resources, task)? {
            draft.add("X-Hashcash", &stamp);
        }
        Ok(())
    }

    fn articles_to_post(&self, draft: &Draft, task: &Task) -> Result<Vec<Draft>> {
        let mut articles = match draft.get(UUENCODE) {
            Some(path) => {
                uu::series(draft, base_name(path), &read_file(path)?, self.settings.uu_post)
            }
            None => vec![draft.clone()],
        };
        if draft.is_news() {
            let secret = self.cancel_secret(task)?;
            for article in &mut articles {
                cancel::add_lock_and_key(article, &secret);
            }
        }
        Ok(articles)
    }

    /// Adds the files and steps for the draft's recipients. Gives the file that most of them get.
    fn plan_message(
        &self,
        draft: &Draft,
        post: Option<Action>,
        plan: &mut Plan,
        task: &Task,
    ) -> Result<String> {
        let protection = draft.protection(self.crypto_settings.method).map_err(Error::usage)?;
        let mut recipients = addresses_in(draft, &RECIPIENTS)?;
        let mut own_copies = Vec::new();
        let bytes = if let Some(how) = protection {
            let hides_subject = self.drafts.hides_subject(&plan.entry.record);
            let message = with_parts(draft, AttachedFiles::Included, |it| {
                protected::unsealed(draft, it, how, hides_subject)
            })?;
            // An encrypted message names its readers' keys, so each hidden one gets a copy apart.
            let open = addresses_in(draft, &["To", "Cc"])?;
            for address in
                recipients.extract_if(.., |address| how.encrypt && !is_among(address, &open))
            {
                let sealed =
                    self.crypto.seal(&message, how, std::slice::from_ref(&address), task)?;
                own_copies
                    .push((plan.add_file(&Finished::new(&sealed).public().pieces())?, address));
            }
            self.crypto.seal(&message, how, &[], task)?
        } else {
            assembled(draft, AttachedFiles::Included)?
        };
        let file = plan.add_file(&[&bytes])?;
        if let Some(action) = post {
            plan.add_step(&file, action);
        }
        plan.add_mail(&file, draft, recipients)?;
        for (copy, address) in own_copies {
            plan.add_mail(&copy, draft, vec![address])?;
        }
        Ok(file)
    }

    /// Whether one of `actions` leaves a copy in `group` without topi's doing.
    pub(crate) fn is_filed_by_sending<'a>(
        &self,
        group: &GroupName,
        mut actions: impl Iterator<Item = &'a Action>,
        record: &Record,
    ) -> Result<bool> {
        let files_copy = |action: &Action| {
            let Action::Mail { sender, account, .. } = action else { return false };
            let choice = Choice { asked: account.as_deref(), account: record.account.as_deref() };
            self.transports.files_copy(sender, choice, &group.server)
        };
        Ok(actions.any(files_copy) && self.sent_copies.is_sent_folder(group)?)
    }

    fn plan(&self, draft: &Draft, entry: &LockedDraft, task: &Task) -> Result<Vec<Step>> {
        let mut plan = Plan { entry, steps: Vec::new(), files: 0 };
        let method =
            draft.is_news().then(|| self.transports.post_method(&entry.record)).transpose()?;
        let mut copies = Vec::new();
        for (index, article) in self.articles_to_post(draft, task)?.iter().enumerate() {
            task.control.check()?;
            let post = method
                .clone()
                .filter(|_| index >= entry.record.posted)
                .map(|method| Action::Post { method });
            let mut file = self.plan_message(article, post, &mut plan, task)?;
            if self.settings.gcc_externalize_attachments
                && article.get(topi_compose::SECURE).is_none()
            {
                file = plan.add_file(&[&assembled(article, AttachedFiles::External)?])?;
            }
            copies.push(file);
        }
        for name in draft.list("Gcc") {
            let group = StoredGroupName(self.sent_copies.gcc_group(name)?);
            if self.is_filed_by_sending(
                &group.0,
                plan.steps.iter().map(|it| &it.action),
                &entry.record,
            )? {
                continue;
            }
            for file in &copies {
                plan.add_step(file, Action::File { group: group.clone() });
            }
        }
        Ok(plan.steps)
    }

    /// Puts the message in the queue. If this fails, it is the draft that it was.
    pub fn finish(&self, writing: &Writing, when: When, task: &Task) -> Result<DraftId> {
        let mut draft = writing.draft.clone();
        self.message_hooks.run_draft_hook("before-send", &mut draft, writing.group(), task)?;
        self.verify(&draft)?;
        self.add_own_headers(&mut draft, &writing.entry.record, task)?;
        let protection = draft.protection(self.crypto_settings.method).map_err(Error::usage)?;
        if protection.is_some_and(|how| how.method != Method::PgpInline)
            && draft.get("Date").is_none()
        {
            // The date is signed with the other headers, so it cannot wait until the message leaves.
            let due = match when {
                When::At(time) => Timestamp::from_second(time).unwrap_or_else(|_| Timestamp::now()),
                When::In(_) => Timestamp::now(),
            };
            draft.set(
                "Date",
                &topi_compose::date(&due.to_zoned_datetime(jiff::tz::TimeZone::system())),
            );
        }
        let steps = self.plan(&draft, &writing.entry, task)?;

        let now = Timestamp::now().as_second();
        let mut queued = writing.clone();
        let record = &mut queued.entry.record;
        let awaits_order = self.settings.queue_mail == QueueMail::Always && !draft.is_news();
        (record.stage, record.due) = match when {
            When::At(time) => (Stage::Delayed, Some(time)),
            When::In(_) if awaits_order => (Stage::Queue, None),
            When::In(0) => (Stage::Queue, Some(now)),
            // The second that has begun does not count.
            When::In(seconds) => (Stage::Queue, Some(now + i64::from(seconds) + 1)),
        };
        record.message_id = draft.get("Message-ID").unwrap_or_default().into();
        record.reminder = draft.get(topi_compose::REMIND).map(String::from);
        (record.steps, record.is_in_flight, record.problem) = (steps, false, None);
        if record.stage == Stage::Delayed || awaits_order {
            self.own_servers.draft_store().add_group(record.stage)?;
        }
        // A draft that was held back is now wanted.
        std::fs::remove_file(queued.entry.folder.join(HOLD)).ok();
        task.control.check()?;
        self.drafts.store(&queued, task)?;
        task.tolerate("to-list", self.learn_list(writing))?;
        task.tolerate("drafts", self.drafts.list(task))?;
        Ok(queued.entry.id)
    }

    /// The first message written to a group that has no address gives it one.
    fn learn_list(&self, writing: &Writing) -> Result<()> {
        match (writing.group(), writing.draft.get("To")) {
            (Some(group), Some(to))
                if self.settings.add_to_list && writing.entry.record.teaches_list =>
            {
                self.layout.set_to_list(group, to)
            }
            _ => Ok(()),
        }
    }

    /// The values of the `X-Hashcash` headers for a message, if the user mints any.
    pub fn hashcash_stamps(&self, recipients: &[String], task: &Task) -> Result<Vec<String>> {
        let settings = &self.spam_settings.hashcash;
        if !settings.mint {
            return Ok(Vec::new());
        }
        let mut stamps = Vec::new();
        for recipient in recipients {
            let own = settings.payments.iter().find(|(it, _)| it.eq_ignore_ascii_case(recipient));
            let bits = own.map_or(settings.payment, |(_, bits)| *bits).0;
            if bits > 0 {
                stamps.extend(hashcash::mint(recipient, bits, Timestamp::now(), &task.control)?);
            }
        }
        Ok(stamps)
    }
}
