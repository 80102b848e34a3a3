//! Posting through a web forum's API.

use topi_backends::Error as Backend;
use topi_backends::collected::Collected;
use topi_backends::collected::forum::{Answers, ForumError, Posted};
use topi_compose::Finished;
use topi_compose::transport::{Commit, Failure};
use topi_mime::Message;
use topi_mirror::{Error, Reach, Task};
use topi_model::Cancelled;

use super::{SendResult, Transports, send_failure, unplugged};
use crate::services::draft_store::Record;

impl Transports {
    /// The forum in whose group a post was begun. No other server has such a group, whatever
    /// `post-method` says.
    pub(super) fn forum_of(&self, record: &Record) -> Option<String> {
        let server = &record.group().filter(|_| !record.is_forward)?.server;
        let store = self.mirror.servers.get(server)?.collected()?;
        (*store.forum_answers()? == Answers::Posted).then(|| server.clone())
    }

    pub(super) fn post_to_forum(
        &self,
        server: &str,
        store: &Collected,
        article: &Finished,
        commit: Commit,
        task: &Task,
    ) -> SendResult {
        if !self.mirror.servers.is_plugged() || task.reach != Reach::All {
            return Err(unplugged());
        }
        let mut uncommitted = None;
        let mut commit = || {
            uncommitted = commit().err();
            if uncommitted.is_some() { Err(Cancelled) } else { Ok(()) }
        };
        let message = Message::parse(article.to_bytes(), None);
        let posted = store.post_to_forum(&message, &mut commit, &task.control);
        let failure = |error| match error {
            Backend::Net(source) => send_failure(Error::Net { server: server.into(), source }),
            Backend::Forum(ForumError::Unfinished) => {
                Failure::Deferred("the forum's rate limit has been reached".into())
            }
            other => send_failure(other.into()),
        };
        if posted.map_err(|error| uncommitted.unwrap_or_else(|| failure(error)))?
            == Posted::AwaitsModerator
        {
            task.tell(server, "the post waits for a moderator");
        }
        Ok(())
    }
}
