//! What is noted about single messages, by Message-ID.

use std::collections::HashMap;
use std::sync::Arc;

use topi_mirror::{Article, Result};
use topi_model::{ArticleId, ArticleSet, IdHash};
use topi_store::State;

use crate::config::summary::SummaryConfig;

/// The prefix of a bookmark's key while only the article's id is known, not its Message-ID.
const UNFETCHED: &str = "article ";

/// Keeps the bookmarks, chosen parents and read Message-IDs that summaries use.
pub struct Annotations {
    pub(crate) settings: Arc<SummaryConfig>,
    pub(crate) state: Arc<State>,
}

impl Annotations {
    /// Each is a Message-ID and that of its new parent, or none for what References says.
    pub fn choose_parents(&self, parents: &[(String, Option<String>)]) -> Result<()> {
        Ok(self.state.choose_parents(parents)?)
    }

    /// The line at which an article opens, by Message-ID. A bookmark that is still keyed by the id
    /// of one of `listed` moves to its Message-ID.
    pub fn bookmarks(&self, listed: &[Article]) -> Result<HashMap<String, u32>> {
        let mut bookmarks = self.state.bookmarks()?;
        let waits = |key: &String| Some((key.strip_prefix(UNFETCHED)?.parse().ok()?, key.clone()));
        let waiting: HashMap<u64, String> = bookmarks.keys().filter_map(waits).collect();
        for article in listed.iter().take_while(|_| !waiting.is_empty()) {
            if let Some(key) = waiting.get(&article.id.packed()) {
                let (message_id, line) = (article.overview.message_id(), bookmarks[key]);
                self.set_bookmark(message_id, Some(line))?;
                self.set_bookmark(key, None)?;
                bookmarks.insert(message_id.into(), line);
            }
        }
        Ok(bookmarks)
    }

    /// For an article whose overview may not be at hand.
    pub(crate) fn set_bookmark_of(&self, id: ArticleId, line: Option<u32>) -> Result<()> {
        self.set_bookmark(&format!("{UNFETCHED}{}", id.packed()), line)
    }

    pub fn set_bookmark(&self, message_id: &str, line: Option<u32>) -> Result<()> {
        Ok(self.state.set_bookmark(message_id, line)?)
    }

    /// The articles of each message that has been crossposted here.
    pub fn crossposts(&self) -> Result<Vec<Vec<ArticleId>>> {
        Ok(self.state.crossposts()?)
    }

    /// The articles whose message has been read as another article.
    pub fn duplicates(&self, articles: &[Article]) -> Result<ArticleSet> {
        let read = self.state.read_messages()?;
        let read = foldhash::HashMap::from_iter(read.iter().map(|(id, it)| (IdHash::of(id), *it)));
        let is_duplicate = |article: &&Article| {
            let original = read.get(&article.overview.id_hash());
            original.is_some_and(|&original| article.with_copies().all(|id| id != original))
        };
        Ok(articles.iter().filter(is_duplicate).map(|article| article.id).collect())
    }

    /// Each is a Message-ID, with the article in which it was read unless it was made unread.
    pub fn note_read_messages(&self, messages: &[(String, Option<ArticleId>)]) -> Result<()> {
        Ok(self.state.note_read_messages(messages, self.settings.duplicate_list_length)?)
    }
}

#[cfg(test)]
mod tests {
    use topi_mirror::Task;

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_bookmark_moves_to_the_message_id_once_that_is_known() {
        let fixture = Fixture::new("");
        let annotations = Annotations {
            settings: fixture.config.summary.clone(),
            state: fixture.mirror.state.clone(),
        };
        let id = fixture.deliver("INBOX", "Message-ID: <1@example.org>\n\nb");
        annotations.set_bookmark_of(id, Some(7)).unwrap();
        let listed =
            fixture.mirror.articles(&ArticleSet::from_iter([id]), &Task::default()).unwrap();
        let message_id = listed[0].overview.message_id();
        assert_eq!(annotations.bookmarks(&listed).unwrap()[message_id], 7);
        assert_eq!(
            annotations.bookmarks(&[]).unwrap(),
            HashMap::from([(message_id.to_owned(), 7)])
        );
    }
}
