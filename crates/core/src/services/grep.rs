//! Regexps over what overviews do not hold.

use std::sync::Arc;

use rayon::prelude::*;
use regex::Regex;
use topi_mime::Message;
use topi_mirror::{Error, Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet};

use crate::services::layout::LayoutStore;

const BATCH: usize = 256;

/// Which text of an article is looked at. All of it is decoded.
#[derive(Clone)]
pub enum GrepScope {
    Header(String),
    /// Each header as `Name: value`.
    Head,
    Body,
    Whole,
}

impl GrepScope {
    fn has(&self, message: &Message, regex: &Regex) -> bool {
        let is_match = |text: String| regex.is_match(&text);
        match self {
            Self::Header(name) => message.head().texts(name).any(is_match),
            Self::Head => message
                .head()
                .all()
                .iter()
                .map(|(name, value)| format!("{name}: {value}"))
                .any(is_match),
            Self::Body => message.searchable_texts().into_iter().any(is_match),
            Self::Whole => Self::Head.has(message, regex) || Self::Body.has(message, regex),
        }
    }
}

/// Matches regexps against whole articles.
pub struct Grep {
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) layout: Arc<LayoutStore>,
}

impl Grep {
    /// An article that cannot be read is noted, and does not match.
    fn grep_batch(
        &self,
        batch: &[ArticleId],
        within: &GrepScope,
        regex: &Regex,
        task: &Task,
    ) -> Result<Vec<ArticleId>> {
        let test = |&id: &ArticleId| {
            task.control.check()?;
            let message = match self.mirror.message_for_reading(id, task) {
                Err(Error::NoArticle(..)) => None,
                // Without its server, the rest would fail in the same way.
                Err(error @ Error::Net { .. }) => return Err(error),
                outcome => task.tolerate("searching", outcome)?,
            };
            let Some(mut message) = message else { return Ok(None) };
            self.layout.assume_charsets(&mut message, &self.mirror.known_group(id.group)?.name);
            Ok(within.has(&message, regex).then_some(id))
        };
        let is_local =
            |id: &ArticleId| self.mirror.known_group(id.group).is_ok_and(|it| !it.is_remote());
        if batch.iter().all(is_local) {
            return batch.par_iter().map(test).filter_map(Result::transpose).collect();
        }
        batch.iter().map(test).filter_map(Result::transpose).collect()
    }

    pub fn matches(
        &self,
        articles: &ArticleSet,
        within: &GrepScope,
        regex: &Regex,
        task: &Task,
    ) -> Result<ArticleSet> {
        let (mut found, mut done) = (ArticleSet::default(), 0);
        for batch in articles.batches(BATCH) {
            task.control.step("Searching", done, articles.len())?;
            task.tolerate(
                "searching",
                self.mirror.prefetch(&batch.iter().copied().collect(), task),
            )?;
            found.extend(self.grep_batch(&batch, within, regex, task)?);
            done += batch.len() as u64;
        }
        Ok(found)
    }

    /// The first of `articles` that has the regexp anywhere. Few past it are fetched.
    pub fn first_match(
        &self,
        articles: &[ArticleId],
        regex: &Regex,
        task: &Task,
    ) -> Result<Option<ArticleId>> {
        let mut done = 0;
        while done < articles.len() {
            task.control.step("Searching", done as u64, articles.len() as u64)?;
            let end = articles.len().min(done + done.clamp(1, BATCH));
            if let Some(&id) =
                self.grep_batch(&articles[done..end], &GrepScope::Whole, regex, task)?.first()
            {
                return Ok(Some(id));
            }
            done = end;
        }
        Ok(None)
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn only_the_chosen_part_of_an_article_is_matched() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let grep = Grep { mirror: fixture.mirror.clone(), layout: fixture.layout() };
        let in_head = fixture.deliver("INBOX", "X-Fruit: apple\nSubject: a\n\npear");
        let in_body = fixture.deliver("INBOX", "Subject: b\n\napple");
        let (all, regex) =
            (ArticleSet::from_iter([in_head, in_body]), Regex::new("apple").unwrap());
        let found = |within: GrepScope| {
            let found = grep.matches(&all, &within, &regex, &task).unwrap();
            [in_head, in_body].map(|id| found.contains(id))
        };
        assert_eq!(found(GrepScope::Head), [true, false]);
        assert_eq!(found(GrepScope::Body), [false, true]);
        assert_eq!(found(GrepScope::Whole), [true, true]);
    }
}
