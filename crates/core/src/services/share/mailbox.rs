//! The group that the machines share, in which each record is a message.

use std::collections::BTreeSet;
use std::slice;

use topi_backends::Stored;
use topi_crypto::{Gnupg, OwnKeys};
use topi_mirror::{Error, Group, Result, Task};
use topi_model::{ArticleId, ArticleSet, Mark, Overview};
use topi_share::{Shared, record};
use topi_store::Filing;

use super::{Passphrase, Share, ShareError};
use crate::config::share::ShareConfig;

/// Ends the Message-ID of every record. Other messages are never read or removed.
const ID_ENDING: &str = "@share.topi.invalid>";
const ARMOR: &[u8] = b"-----BEGIN PGP MESSAGE-----";
/// Servers add these to the mail that they deliver, whatever its sender has written. A record is
/// stored directly, so it has none.
const TRACE_HEADERS: [&str; 3] = ["received", "return-path", "delivered-to"];
const MAX_MESSAGE_BYTES: u32 = 32 << 20;

/// Why a record is left alone.
#[derive(Debug, thiserror::Error)]
enum Unusable {
    #[error(transparent)]
    Unreadable(#[from] record::Error),
    #[error("it is not encrypted and signed with your key")]
    NotOwn,
    #[error("it came by mail, which anyone can send")]
    Mailed,
    #[error("it is encrypted; this machine shares nothing until encrypt = true is under [share]")]
    Encrypted,
    #[error("it is over the limit of {} MiB", MAX_MESSAGE_BYTES >> 20)]
    TooLarge,
}

/// The sound records that have been read.
#[derive(Default)]
pub(super) struct Fetched {
    pub shared: Shared,
    pub ids: Vec<String>,
    pub articles: ArticleSet,
    /// Some were passed over because they are encrypted, and this machine does not encrypt.
    pub has_encrypted: bool,
}

pub(super) struct Mailbox<'a> {
    share: &'a Share,
    settings: &'a ShareConfig,
    passphrase: Passphrase,
    task: &'a Task,
    group: Group,
    records: Vec<(ArticleId, Overview)>,
    /// How many messages are no records.
    pub strangers: usize,
    keys: std::cell::OnceCell<OwnKeys>,
}

impl<'a> Mailbox<'a> {
    /// Lists the group, which is made if need be. `None` if that cannot be done now.
    pub fn open(
        share: &'a Share,
        settings: &'a ShareConfig,
        passphrase: Passphrase,
        task: &'a Task,
    ) -> Result<Option<Self>> {
        let mirror = &share.mirror;
        let server = mirror.servers.named(&settings.group.server)?;
        let check_reach = || server.link().map_or(Ok(()), |link| link.check_reach(task));
        check_reach()?;
        let (listed, is_whole) = task.watching(|task| -> Result<_> {
            let group = mirror.ensure_group(&settings.group, task)?;
            if !group.is_share_group() {
                return Err(ShareError::ForMail(group.name).into());
            }
            let group = mirror.refresh(&[group], task)?.remove(0);
            Ok((mirror.overviews(&Group::articles_of([&group]), task)?, group))
        });
        let (all, group) = listed?;
        check_reach()?;
        let is_record = |it: &(_, Overview)| it.1.message_id().ends_with(ID_ENDING);
        let (records, others): (Vec<_>, Vec<_>) = all.into_iter().partition(is_record);
        let strangers = others.iter().filter(|it| !it.1.is_placeholder).count();
        if is_whole && strangers > 0 && records.is_empty() {
            return Err(ShareError::ForMail(group.name).into());
        }
        let keys = Default::default();
        let mailbox = Self { share, settings, passphrase, task, group, records, strangers, keys };
        Ok(is_whole.then_some(mailbox))
    }

    /// How many of these Message-IDs the group has.
    pub fn count_among(&self, ids: &BTreeSet<String>) -> usize {
        let present = BTreeSet::from_iter(self.records.iter().map(|it| it.1.message_id()));
        present.into_iter().filter(|id| ids.contains(*id)).count()
    }

    fn key_name(&self) -> Result<String> {
        let Share { crypto, identities, .. } = self.share;
        let of_account = || Some(identities.account_of(&self.group.name.server)?.address);
        let own = Some(crypto.identity.address.clone()).filter(|it| !it.is_empty());
        let name = self.settings.key.clone().or(own).or_else(of_account);
        let name = name.filter(|it| !it.is_empty()).ok_or(ShareError::NoKey)?;
        Ok(match crypto.settings.keys.iter().find(|it| it.0.eq_ignore_ascii_case(&name)) {
            Some((_, key)) => key.clone(),
            None if name.contains('@') && !name.contains('<') => format!("<{name}>"),
            None => name,
        })
    }

    fn with_keys<T>(
        &self,
        work: impl FnOnce(&Gnupg, &OwnKeys) -> topi_crypto::Result<T>,
    ) -> Result<T> {
        let (name, decline) = (self.key_name()?, |_: &str| None);
        self.share.crypto.with_gnupg(self.task, |gnupg| {
            let mut gnupg: Gnupg = *gnupg;
            if self.passphrase == Passphrase::OnlyIfCached {
                gnupg.ask = Some(&decline);
            }
            let keys = match self.keys.get() {
                Some(keys) => keys,
                None => {
                    let found = gnupg.own_keys(&name)?;
                    self.keys.get_or_init(|| found)
                }
            };
            work(&gnupg, keys)
        })
    }

    fn read(
        &self,
        id: ArticleId,
        overview: &Overview,
    ) -> Result<std::result::Result<Shared, Unusable>> {
        if overview.bytes > MAX_MESSAGE_BYTES {
            return Ok(Err(Unusable::TooLarge));
        }
        let message = self.share.mirror.message(id, self.task)?;
        if !self.settings.is_encrypted() && TRACE_HEADERS.iter().any(|it| message.head().has(it)) {
            return Ok(Err(Unusable::Mailed));
        }
        let body = message.root().content();
        let body = body.trim_ascii_start();
        let text = match (self.settings.is_encrypted(), body.starts_with(ARMOR)) {
            (false, false) => Some(body.to_vec()),
            (false, true) => return Ok(Err(Unusable::Encrypted)),
            (true, false) => None,
            (true, true) => self.with_keys(|gnupg, keys| gnupg.unseal_own(body, keys))?,
        };
        Ok(text.ok_or(Unusable::NotOwn).and_then(|text| Ok(record::read(&text)?)))
    }

    /// Reads the records that have none of these Message-IDs, and notes those that are of no use.
    pub fn read_all_but(&self, known: &BTreeSet<String>) -> Result<Fetched> {
        let wanted =
            Vec::from_iter(self.records.iter().filter(|it| !known.contains(it.1.message_id())));
        self.share.mirror.prefetch(&wanted.iter().map(|it| it.0).collect(), self.task)?;
        let mut fetched = Fetched::default();
        for (id, overview) in wanted {
            self.task.control.check()?;
            match self.read(*id, overview) {
                // Another machine is compacting, and what replaces this is read next time.
                Err(Error::NoArticle(..)) => {}
                Err(error) => return Err(error),
                Ok(Ok(shared)) => {
                    fetched.shared.merge(&shared);
                    fetched.ids.push(overview.message_id().into());
                    fetched.articles.insert(*id);
                }
                Ok(Err(reason)) => {
                    fetched.has_encrypted |= matches!(reason, Unusable::Encrypted);
                    let problem = format!("record {} is left alone: {reason}", id.number);
                    self.task.note(&self.group.name, problem);
                }
            }
        }
        Ok(fetched)
    }

    fn deliver(&self, texts: Vec<String>) -> Result<Vec<String>> {
        let mut ids = Vec::new();
        for text in texts {
            let body = if self.settings.is_encrypted() {
                self.with_keys(|gnupg, keys| gnupg.seal_own(text.as_bytes(), keys))?
            } else {
                text.into()
            };
            let (id, now) =
                (format!("<{:032x}{ID_ENDING}", fastrand::u128(..)), jiff::Timestamp::now());
            let head = format!(
                "From: topi <state@share.topi.invalid>\nSubject: State that topi shares between machines\n\
                 Date: {}\nMessage-ID: {id}\nAuto-Submitted: auto-generated\n\n",
                now.strftime("%a, %d %b %Y %H:%M:%S +0000")
            );
            let stored =
                Stored { bytes: [head.as_bytes(), &body].concat(), arrival: now.as_second() };
            let message = (stored, Mark::Read.into());
            self.share.mirror.filer().deliver(
                &self.group.name,
                slice::from_ref(&message),
                self.task,
            )?;
            ids.push(id);
        }
        Ok(ids)
    }

    /// Gives the Message-IDs of the new records.
    pub fn add(&self, news: &Shared) -> Result<Vec<String>> {
        self.deliver(record::write(news))
    }

    /// Stores `whole`, which has all that is in the records `old`, and only then removes those.
    /// If that would not halve their number, only `news` is added.
    pub fn replace(&self, old: &ArticleSet, whole: &Shared, news: &Shared) -> Result<Vec<String>> {
        let texts = record::write(whole);
        if texts.len() as u64 * 2 > old.len() {
            return self.add(news);
        }
        let ids = self.deliver(texts)?;
        self.share.mirror.filer().file(old, &Filing::Purge, self.task)?;
        Ok(ids)
    }
}
