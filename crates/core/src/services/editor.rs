//! Putting articles in a group, in place of others too.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_backends::{Stored, messages_in};
use topi_mime::Message;
use topi_mirror::filing::{MarksAndTags, likeness};
use topi_mirror::trash::own_name;
use topi_mirror::{Article, Error, Group, Mirror, Result, Task};
use topi_model::mail::{MAX_MESSAGE_BYTES, charset, split_head};
use topi_model::text::safe_line;
use topi_model::{ArticleId, ArticleSet, GroupName, MarkSet};
use topi_store::{Filing, State};

use crate::config::identity::Identity;

#[derive(Debug, thiserror::Error)]
pub(crate) enum EditError {
    #[error("an article must start with its headers")]
    NoHeaders,
    #[error("the files of {0} cannot be changed")]
    Unchangeable(GroupName),
    #[error("the new version was added but is not listed yet, so the old one stays")]
    NotListed,
    #[error("cannot import {}: {source}", path.display())]
    Import { path: PathBuf, source: ImportError },
}

impl From<EditError> for Error {
    fn from(error: EditError) -> Self {
        match error {
            EditError::NoHeaders => Self::usage(error),
            EditError::Unchangeable(_) | EditError::NotListed | EditError::Import { .. } => {
                Self::failed(error)
            }
        }
    }
}

/// Why a file cannot be imported.
#[derive(Debug, thiserror::Error)]
pub(crate) enum ImportError {
    #[error(transparent)]
    Read(std::io::Error),
    #[error("it is not a plain file, or too large; open it with topi and copy from there")]
    Unsuitable,
    #[error("it is empty")]
    Empty,
    #[error("it is neither mail nor text: {0}")]
    NotText(#[source] topi_system::text_file::DecodeError),
}

/// Replaces articles, and adds ones that are made here.
pub struct Editor {
    pub(crate) identity: Arc<Identity>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
}

impl Editor {
    /// Once this has returned, the message is safe in the group.
    fn add_with(
        &self,
        group: &Group,
        message: &Stored,
        own: &MarksAndTags,
        task: &Task,
    ) -> Result<()> {
        let tags: Vec<&str> = own.tags.iter().map(String::as_str).collect();
        let added = self.mirror.filer().add_to_store(group, message, own.marks, &tags, task)?;
        self.mirror.filer().finish_adding(group, Vec::from_iter(added))
    }

    /// Puts `bytes` in the place of a stored article. The new article has another number and the
    /// marks of the old one, which gets `removal` only once the new one is listed.
    pub fn replace_article(
        &self,
        id: ArticleId,
        bytes: Vec<u8>,
        removal: &Filing,
        task: &Task,
    ) -> Result<Article> {
        let old = ArticleSet::from_iter([id]);
        self.mirror.filer().check(&old, removal)?;
        if split_head(&bytes).0.trim_ascii().is_empty() {
            return Err(EditError::NoHeaders.into());
        }
        let since = self.mirror.filer().snapshot(self.mirror.known_group(id.group)?)?;
        if !since.group.can_lose_articles() {
            return Err(EditError::Unchangeable(since.group.name.clone()).into());
        }
        let arrival = self.mirror.stored(&since.group, id.number, task)?.arrival;
        let own = self.mirror.filer().marks_and_tags(&old)?.remove(&id).ok_or(Error::Bug)?;
        let overview = Message::parse(bytes.clone(), since.group.server.charset).overview(arrival);
        self.add_with(&since.group, &Stored { bytes, arrival }, &own, task)?;
        let new =
            self.mirror.filer().arrivals(&since, &[likeness(&overview)], task)?.pop().flatten();
        let new = new.ok_or(EditError::NotListed)?;
        self.mirror.restore_marks([(new.id, own.marks)].into_iter())?;
        let keywords = Vec::from_iter(own.tags.iter().map(|tag| (new.id.number, tag.as_str())));
        self.state.settle_awaited(new.id.group, &[], &keywords)?;
        // The old version of what is in topi's own trash has no other place to go.
        if since.group.name != own_name() || *removal == Filing::Purge {
            self.mirror.filer().file(&old, removal, task)?;
        }
        // An mbox tells two articles of the same headers and length apart only by their order.
        let present = self.state.marks(id.group)?.present;
        let has_old_number = !present.contains(new.id.number) && present.contains(id.number);
        Ok(if has_old_number { Article { id, ..new } } else { new })
    }

    /// Adds a message that the user has written.
    pub fn create_article(&self, group: &GroupName, bytes: Vec<u8>, task: &Task) -> Result<()> {
        let message = Stored { bytes, arrival: jiff::Timestamp::now().as_second() };
        let group = self.mirror.filer().deliver(group, &[(message, MarkSet::NONE)], task)?;
        self.mirror.refresh(&[group], task)?;
        Ok(())
    }

    /// Adds the messages of a file, or the file as the body of one if it holds no mail. Gives
    /// how many there were.
    pub fn import_file(&self, group: &GroupName, path: &Path, task: &Task) -> Result<u64> {
        let failed = |source| Error::from(EditError::Import { path: path.into(), source });
        let about = path.metadata().map_err(|error| failed(ImportError::Read(error)))?;
        if !about.is_file() || about.len() > MAX_MESSAGE_BYTES {
            return Err(failed(ImportError::Unsuitable));
        }
        let bytes = std::fs::read(path).map_err(|error| failed(ImportError::Read(error)))?;
        let is_mail = |stored: &Stored| {
            let message = Message::parse(stored.bytes.clone(), None);
            ["from", "subject", "message-id"].iter().any(|name| message.head().text(name).is_some())
        };
        let messages = match messages_in(&charset::plain_bytes(&bytes)) {
            Ok(messages) if messages.is_empty() => return Err(failed(ImportError::Empty)),
            Ok(messages) if is_mail(&messages[0]) => messages,
            _ => {
                let name = path.file_name().unwrap_or_default().to_string_lossy();
                let text = topi_system::text_file::decode(&bytes)
                    .map_err(|error| failed(ImportError::NotText(error)))?;
                let bytes = (self.new_article_head(&name) + &text).into();
                vec![Stored { bytes, arrival: jiff::Timestamp::now().as_second() }]
            }
        };
        let messages: Vec<_> = messages.into_iter().map(|stored| (stored, MarkSet::NONE)).collect();
        self.mirror.refresh(&[self.mirror.filer().deliver(group, &messages, task)?], task)?;
        Ok(messages.len() as u64)
    }

    /// The headers of an article that is made here and sent nowhere, with the line after them.
    pub fn new_article_head(&self, subject: &str) -> String {
        let from =
            self.identity.addresses().into_iter().next().unwrap_or("nobody@topi.invalid".into());
        format!(
            "From: {from}\nSubject: {}\nDate: {}\nMessage-ID: <{:032x}@made.topi.invalid>\n\
             MIME-Version: 1.0\nContent-Type: text/plain; charset=utf-8\nContent-Transfer-Encoding: 8bit\n\n",
            safe_line(subject),
            jiff::ZonedDateTime::now().strftime("%a, %d %b %Y %H:%M:%S %z"),
            fastrand::u128(..),
        )
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    fn editor(fixture: &Fixture) -> Editor {
        Editor {
            identity: fixture.config.identity.clone(),
            mirror: fixture.mirror.clone(),
            state: fixture.mirror.state.clone(),
        }
    }

    #[test]
    fn a_replacement_takes_the_place_of_the_article_if_it_has_headers() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let id = fixture.deliver("INBOX", "Subject: old\n\nb");
        let replace =
            |text: &str| editor(&fixture).replace_article(id, text.into(), &Filing::Purge, &task);
        let error = replace("").err().unwrap();
        assert!(matches!(error.downcast_ref(), Some(EditError::NoHeaders)));
        let new = replace("Subject: new\n\nb").unwrap();
        assert_eq!(new.overview.subject(), "new");
        assert_eq!(Vec::from_iter(&fixture.group("INBOX").marks.present), [new.id.number]);
    }

    #[test]
    fn a_folder_cannot_be_imported() {
        let (fixture, folder) = (Fixture::new(""), tempfile::tempdir().unwrap());
        let inbox = GroupName::new("mail", "INBOX");
        let error =
            editor(&fixture).import_file(&inbox, folder.path(), &Task::default()).unwrap_err();
        assert!(matches!(
            error.downcast_ref(),
            Some(EditError::Import { source: ImportError::Unsuitable, .. })
        ));
    }
}
