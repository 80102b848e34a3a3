//! Making SOUP packets of articles and of replies.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_backends::Capability;
use topi_backends::collected::Replies;
use topi_backends::collected::soup::{Direction, PacketBuilder};
use topi_compose::Finished;
use topi_mirror::{Error, Locks, Mirror, Paths, Result, Server, Task};
use topi_model::{ArticleSet, Mark, MarkEdit};
use topi_store::Lock;

#[derive(Debug, thiserror::Error)]
pub(crate) enum SoupError {
    #[error("no articles have been put in the packet")]
    NoArticles,
    #[error("there are no replies")]
    NoReplies,
    #[error("there is no server of type soup")]
    NoServer,
    #[error("{} is a folder, not a packet", path.display())]
    IsFolder { path: PathBuf },
}

impl From<SoupError> for Error {
    fn from(error: SoupError) -> Self {
        match error {
            SoupError::NoArticles | SoupError::NoReplies => Self::not_found(error),
            SoupError::NoServer | SoupError::IsFolder { .. } => Self::usage(error),
        }
    }
}

/// Gathers articles and replies into packets.
pub struct Soup {
    pub(crate) paths: Paths,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
}

impl Soup {
    /// The packet that is being put together, and the lock that guards it.
    fn brew(&self, direction: Direction, task: &Task) -> Result<(PacketBuilder, Lock)> {
        let name = if direction == Direction::Out { "articles" } else { "replies" };
        let brew = PacketBuilder { folder: self.paths.data.join("soup").join(name), direction };
        Ok((brew, self.locks.wait_for(&format!("soup {name}"), &task.control)?))
    }

    /// The packet folder of the first SOUP server that `takes` replies.
    pub(crate) fn soup_folder(&self, takes: impl Fn(Replies) -> bool) -> Option<PathBuf> {
        let folder = |server: &Server| {
            let store = server.collected()?;
            let (folder, replies) = store.reply_packets()?;
            takes(replies).then(|| folder.to_owned())
        };
        self.mirror.servers.first(folder).map(|(_, folder)| folder)
    }

    /// Adds articles to the next packet, and marks them read. Gives how many.
    pub fn add_articles(&self, articles: &ArticleSet, task: &Task) -> Result<u64> {
        let (brew, _lock) = self.brew(Direction::Out, task)?;
        let mut brewed = ArticleSet::default();
        let outcome = articles.iter().try_for_each(|id| {
            task.control.step("Brewing", brewed.len(), articles.len())?;
            let group = self.mirror.known_group(id.group)?;
            match self.mirror.stored(&group, id.number, task) {
                Ok(stored) => {
                    // Its numbers would be taken for those of the reader at the other end.
                    let mut message = Finished::new(&stored.bytes);
                    message.remove(&["Xref"]);
                    let is_news = group.has(Capability::Newsgroups);
                    brew.add(&group.name.name, is_news, message.to_bytes())?;
                    brewed.extend([id]);
                }
                Err(error) => task.note(&group.name, error),
            }
            Ok::<_, Error>(())
        });
        self.mirror.edit_marks(&brewed, MarkEdit::new(Mark::Read, true))?;
        outcome.map(|()| brewed.len())
    }

    /// The groups in the next packet, each with its number of articles.
    pub fn areas(&self, task: &Task) -> Result<Vec<(String, usize)>> {
        let areas = self.brew(Direction::Out, task)?.0.areas()?;
        Ok(areas.into_iter().map(|area| (area.name, area.messages.len())).collect())
    }

    /// Writes `SoupoutN.tgz` in `folder`. Gives it, and its number of articles.
    pub fn pack(&self, folder: &Path, task: &Task) -> Result<(PathBuf, usize)> {
        let (brew, _lock) = self.brew(Direction::Out, task)?;
        brew.pack(folder)?.ok_or_else(|| SoupError::NoArticles.into())
    }

    /// Puts an outgoing message among the replies, and gives true, if a SOUP server takes its kind.
    pub(crate) fn divert(&self, is_news: bool, message: &[u8], task: &Task) -> Result<bool> {
        if self.soup_folder(|replies| if is_news { replies.news } else { replies.mail }).is_none() {
            return Ok(false);
        }
        let (brew, _lock) = self.brew(Direction::Back, task)?;
        brew.add(if is_news { "news" } else { "mail" }, is_news, message.into())?;
        Ok(true)
    }

    /// Writes `SoupinN.tgz` beside the packets that come. Gives it, and its number of replies.
    pub fn pack_replies(&self, task: &Task) -> Result<(PathBuf, usize)> {
        let folder = self.soup_folder(|it| it.mail || it.news).or(self.soup_folder(|_| true));
        let folder = folder.ok_or(SoupError::NoServer)?;
        let (brew, _lock) = self.brew(Direction::Back, task)?;
        brew.pack(&folder)?.ok_or_else(|| SoupError::NoReplies.into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn added_articles_are_listed_by_group_and_an_empty_packet_is_refused() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let mirror = &fixture.mirror;
        let soup =
            service!(Soup { paths: mirror.paths.clone(), locks: mirror.locks.clone(), mirror });
        let error = soup.pack(&mirror.paths.data, &task).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(SoupError::NoArticles)));

        let articles = ArticleSet::from_iter([fixture.deliver("lists", "Subject: a\n\nb\n")]);
        assert_eq!(soup.add_articles(&articles, &task).unwrap(), 1);
        assert_eq!(soup.areas(&task).unwrap(), [("lists".to_owned(), 1)]);
    }
}
