//! Hiding the news articles that trusted issuers have listed.

use std::collections::HashMap;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_mime::Message;
use topi_mirror::{Article, Error, Group, Mirror, Reach, Result, Selection, Task};
use topi_model::{ArticleId, ArticleSet, GroupId, IdHash, Mark, MarkEdit, NumberSet};
use topi_spam::nocem::Notice;
use topi_store::State;

use crate::config::spam::NocemConfig;
use crate::services::crypto::Crypto;
use crate::services::spam::DAY;

#[derive(Debug, thiserror::Error)]
pub(crate) enum NocemError {
    #[error("gpg lacks the key {key} of {issuer}")]
    MissingKey { key: String, issuer: String },
}

impl From<NocemError> for Error {
    fn from(error: NocemError) -> Self {
        Self::failed(error)
    }
}

/// Reads NoCeM notices, and hides what they list.
pub struct Nocem {
    pub(crate) settings: Arc<NocemConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) crypto: Arc<Crypto>,
    /// The articles that have been compared with the notices there are.
    pub(crate) screened: Mutex<HashMap<GroupId, NumberSet>>,
}

impl Nocem {
    /// The time before which notices no longer count.
    fn oldest_notice(&self) -> i64 {
        jiff::Timestamp::now().as_second() - i64::from(self.settings.expiry_wait) * DAY
    }

    /// Takes in new notices, and marks what they list as read.
    pub(crate) fn read_notices(&self, task: &Task) -> Result<()> {
        let settings = &self.settings;
        if settings.issuer.is_empty() {
            return Ok(());
        }
        let groups = self.mirror.groups()?;
        let has_notices = |group: &&Group| {
            settings.groups.iter().any(|it| *it == group.name.name || *it == group.name.to_string())
        };
        for group in groups.iter().filter(has_notices) {
            task.tolerate(&group.name, self.take_notices(group, &task.within(Reach::All)))?;
        }
        for group in &groups {
            self.screen(group, task)?;
        }
        Ok(())
    }

    fn take_notices(&self, group: &Group, task: &Task) -> Result<()> {
        // With another list of issuers, old notices may be worth something.
        let issuers = self.settings.issuer.iter().map(|issuer| issuer.key.as_str());
        let issuers = issuers.collect::<Vec<_>>().join(",");
        let note = format!("nocem {}", group.id.0);
        let noted = self.state.note(&note)?.unwrap_or_default();
        let last = noted.strip_prefix(&issuers).and_then(|it| it.trim().parse().ok()).unwrap_or(0);
        let newest = Selection::Newest(self.settings.check_article_limit.into()).of(&group.marks);
        let due: NumberSet = newest.iter().filter(|&number| number > last).collect();
        for (number, done) in due.iter().zip(0..) {
            task.control.step("Reading notices", done, due.len())?;
            let notice = match self.mirror.parsed(group, number, task) {
                Err(Error::NoArticle(..)) => None,
                read => self.accepted_notice(&read?.0, task)?,
            };
            if let Some(notice) = notice {
                self.state.add_hidden(
                    &notice.articles,
                    jiff::Timestamp::now().as_second(),
                    self.oldest_notice(),
                )?;
                self.screened.lock().clear();
            }
            self.state.set_note(&note, &format!("{issuers} {number}"))?;
        }
        Ok(())
    }

    /// Only the signed text is read, and the key must be that of the issuer it names.
    fn accepted_notice(&self, message: &Message, task: &Task) -> Result<Option<Notice>> {
        let issuers_of = |notice: &Notice| {
            let mut issuers = Vec::from_iter(&self.settings.issuer);
            issuers.retain(|it| {
                it.name.eq_ignore_ascii_case(&notice.issuer) && it.is_heeded_on(&notice.kind)
            });
            issuers
        };
        let claimed = Notice::parse(&message.text(usize::from(u8::MAX)));
        let Some(issuer) = claimed.and_then(|notice| issuers_of(&notice).pop()) else {
            return Ok(None);
        };
        // Failing here keeps the notice for when the user has the key.
        if !self.crypto.with_gnupg(task, |gnupg| gnupg.has_key(&issuer.key))? {
            return Err(NocemError::MissingKey {
                key: issuer.key.clone(),
                issuer: issuer.name.clone(),
            }
            .into());
        }
        let Some((text, signers)) =
            self.crypto.with_gnupg(task, |gnupg| gnupg.signed_text(message))?
        else {
            return Ok(None);
        };
        let notice = Notice::parse(&String::from_utf8_lossy(&text));
        Ok(notice.filter(|notice| issuers_of(notice).iter().any(|it| signers.contains(&it.key))))
    }

    fn screen(&self, group: &Group, task: &Task) -> Result<()> {
        let screened = self.screened.lock().get(&group.id).cloned().unwrap_or_default();
        let unread = group.marks.unread() - screened;
        if unread.is_empty() {
            return Ok(());
        }
        let listed = self.state.hidden(&group.name.name, self.oldest_notice())?;
        if listed.is_empty() {
            return Ok(());
        }
        let at_hand = self.mirror.mirrored(group, &unread)?;
        let overviews = self.mirror.overviews(&group.select(at_hand.clone()), task)?;
        let hidden =
            overviews.iter().filter(|(_, overview)| listed.contains(overview.message_id()));
        let hidden: ArticleSet = hidden.map(|(id, _)| *id).collect();
        if !hidden.is_empty() {
            self.mirror.edit_marks(&hidden, MarkEdit::new(Mark::Read, true))?;
        }
        *self.screened.lock().entry(group.id).or_default() |= at_hand;
        Ok(())
    }

    /// Those of `articles` that notices list, unless the user keeps them.
    pub fn hidden_by_notices(&self, articles: &[Article]) -> Result<ArticleSet> {
        let mut hidden = ArticleSet::default();
        if self.settings.issuer.is_empty() {
            return Ok(hidden);
        }
        let all: ArticleSet = articles.iter().map(|article| article.id).collect();
        for (id, _) in all.groups() {
            let group = self.mirror.known_group(id)?;
            let listed = self.state.hidden(&group.name.name, self.oldest_notice())?;
            let listed = foldhash::HashSet::from_iter(listed.iter().map(|id| IdHash::of(id)));
            let is_hidden = |article: &&Article| {
                let ArticleId { group: own, number } = article.id;
                own == id
                    && listed.contains(&article.overview.id_hash())
                    && !group.marks.of(number).is_kept()
            };
            hidden.extend(articles.iter().filter(is_hidden).map(|article| article.id));
        }
        Ok(hidden)
    }
}
