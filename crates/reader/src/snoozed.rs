//! Mail that has been put away until a time.

use serde::Serialize;

use crate::data::Describer;
use crate::{Article, Outcome, Reader, Result};

/// An article that waits in its account's Snoozed folder.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Snoozed {
    /// As it is in that folder.
    #[serde(flatten)]
    pub article: Article,
    /// The group that it returns to.
    pub origin: String,
    /// When it does: RFC 3339, in UTC.
    pub due: String,
}

impl Reader {
    /// The snoozed articles, the next to return first. One whose move still waits for its server
    /// is not among them yet.
    ///
    /// Clearing an inbox with [`Self::apply`]:
    ///
    /// ```
    /// use std::fs;
    /// use topi_reader::{Action, ListOptions, Reader, SearchOptions, Targets};
    ///
    /// # let scratch = tempfile::tempdir()?;
    /// # let home = scratch.path();
    /// fs::write(home.join("config.toml"), "[server.mail]\ntype = 'maildir'\npath = 'mail'")?;
    /// fs::create_dir_all(home.join("mail/INBOX/cur"))?;
    /// for subject in ["Invoice", "Lunch", "Offer"] {
    ///     let message = format!("From: bo@example.org\nSubject: {subject}\n\nText");
    ///     fs::write(home.join(format!("mail/INBOX/cur/{subject}:2,")), message)?;
    /// }
    /// let reader = Reader::open_in(home)?;
    /// let about = |word: &str| Targets::Query(word.into(), SearchOptions::default());
    ///
    /// reader.apply(&Action::Tag("tax".into()), &about("invoice"))?;
    /// reader.apply(&Action::Archive, &about("tag:tax"))?;
    /// reader.apply(&Action::Snooze("3d".into()), &about("lunch"))?;
    /// reader.apply(&Action::Delete, &about("offer"))?;
    /// assert!(reader.list("mail:INBOX", &ListOptions::default())?.value.is_empty());
    ///
    /// let archived = reader.search("in:archive", &SearchOptions::default())?.value;
    /// assert_eq!(archived[0].tags, ["tax"]);
    /// let snoozed = reader.snoozed()?.value;
    /// assert_eq!((&*snoozed[0].article.subject, &*snoozed[0].origin), ("Lunch", "mail:INBOX"));
    /// assert_eq!(reader.undelete(None)?.value[0].article.subject, "Offer");
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    pub fn snoozed(&self) -> Result<Outcome<Vec<Snoozed>>> {
        self.run(|task| {
            let waiting = self.client.triage.snoozed_articles(task)?;
            let describer = Describer::unthreaded(&self.client)?;
            let mut all = Vec::new();
            for (article, snooze) in waiting {
                let due = jiff::Timestamp::from_second(snooze.due).unwrap_or_default().to_string();
                let origin = snooze.origin.to_string();
                all.extend(describer.alone(&article).map(|article| Snoozed {
                    article,
                    origin,
                    due,
                }));
            }
            Ok(all)
        })
    }
}
