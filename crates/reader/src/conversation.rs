//! A thread across folders.

use std::path::Path;

use topi_core::Task;
use topi_core::flows::{conversation, find};
use topi_model::ArticleId;

use crate::data::Describer;
use crate::{Article, Outcome, Reader, Result};

impl Reader {
    /// The conversation of article `number` of a source, or with `None` of its only article: the
    /// whole thread, oldest first, from every folder and with the user's own replies. A message
    /// that is in several folders comes once. Trash, Junk and drafts are left out unless the
    /// article is there. No mark changes.
    pub fn conversation(
        &self,
        source: impl AsRef<Path>,
        number: Option<u32>,
    ) -> Result<Outcome<Vec<Article>>> {
        self.run(|task| self.gathered(self.by_number(source.as_ref(), number, task)?, task))
    }

    /// Like [`Self::conversation`], for the article with this Message-ID.
    pub fn conversation_of_id(&self, message_id: &str) -> Result<Outcome<Vec<Article>>> {
        self.run(|task| self.gathered(find::locate(&self.client, message_id, task)?, task))
    }

    fn gathered(&self, id: ArticleId, task: &Task) -> Result<Vec<Article>> {
        let mut articles = conversation::of_article(&self.client, id, task)?;
        self.client.scoring.score(&mut articles, task)?;
        let describer = Describer::unthreaded(&self.client)?;
        Ok(articles.iter().filter_map(|article| describer.alone(article)).collect())
    }
}
