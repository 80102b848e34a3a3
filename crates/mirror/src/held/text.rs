//! Holding the text of articles: small ones whole, and large ones without their large attachments.
//!
//! Only a whole copy has [`Mark::Held`], and only such a one is ever given as an article's bytes.

use topi_mime::Message;
use topi_model::{ArticleId, ArticleSet, Mark, Number, NumberSet, Overview};
use topi_store::Abridged;

use super::Held;
use crate::remote::MASS_LOSS;
use crate::{Group, Result, Task};

impl Group {
    /// Whether its server is set to hold the text of all mail, and that takes in this group.
    pub fn holds_text(&self) -> bool {
        self.server.link().is_some_and(|link| link.config.hold_text) && self.is_worth_holding()
    }

    /// Whether `hold-text` is about groups such as this one.
    pub fn is_worth_holding(&self) -> bool {
        self.is_remote() && self.level.is_subscribed() && !self.is_discarded() && !self.is_news()
    }

    /// Whether an article's large attachments are left on the server until they are wanted.
    pub fn abridges(&self, overview: &Overview) -> bool {
        self.server.link().is_some_and(|link| {
            link.remote.parts().is_some() && u64::from(overview.bytes) > link.config.abridge_over
        })
    }
}

impl Held<'_> {
    pub(super) fn texts(&self) -> Result<&Abridged> {
        if let Some(texts) = self.mirror.abridged.get() {
            return Ok(texts);
        }
        let texts = Abridged::new(&self.mirror.paths.data, self.mirror.state.identity()?);
        Ok(self.mirror.abridged.get_or_init(|| texts))
    }

    /// The articles of a group whose text is here, be it with all attachments or not. If the
    /// abridged ones cannot be listed, they count as being on the server alone.
    pub fn with_text(&self, group: &Group) -> NumberSet {
        let whole = group.marks.with(Mark::Held);
        if !group.holds_text() {
            return whole;
        }
        let abridged = self.texts().and_then(|texts| Ok(texts.numbers(group.id)?));
        whole | (abridged.unwrap_or_default() & &group.marks.present)
    }

    /// The article without its large attachments, if it is held so.
    pub fn abridged(&self, group: &Group, number: Number) -> Result<Option<(Message, Overview)>> {
        if !group.holds_text() || group.marks.get(Mark::Held).contains(number) {
            return Ok(None);
        }
        let Some(text) = self.texts()?.get(ArticleId::new(group.id, number))? else {
            return Ok(None);
        };
        let mut message = Message::parse(text.bytes, group.server.charset);
        message.is_abridged = true;
        let mut overview = message.overview(text.arrival);
        (overview.bytes, overview.body_bytes) = (text.whole_bytes, text.whole_bytes);
        overview.lines = 0;
        Ok(Some((message, overview)))
    }

    /// Drops the abridged texts of articles that have gone, are held whole, or are no longer wanted.
    pub fn drop_needless_texts(&self) -> Result<()> {
        // Read before the groups, so that what another process has just added is known there.
        let stored = self.texts()?.articles()?;
        if stored.is_empty() {
            return Ok(());
        }
        let mut wanted = ArticleSet::default();
        for group in self.mirror.groups()?.iter().filter(|group| group.holds_text()) {
            let on_server = self.mirror.state.reported(group.id)?.present;
            wanted |= &group.select(on_server - group.marks.get(Mark::Held));
        }
        Ok(self.texts()?.remove(&(&stored - &wanted))?)
    }

    /// The whole copies of the articles that another client has taken out of `group`.
    pub fn left_behind(&self, group: &Group) -> Result<NumberSet> {
        let held = group.marks.get(Mark::Held) - group.marks.get(Mark::Persistent);
        let unlisted = held - &group.marks.present;
        if unlisted.is_empty() || group.waiting > 0 {
            return Ok(NumberSet::new());
        }
        Ok(unlisted - self.mirror.state.reported(group.id)?.present)
    }

    /// Lets go of copies that may be the last: a few go to the trash, and many are set aside.
    pub fn give_up_last_copies(
        &self,
        group: &Group,
        numbers: NumberSet,
        task: &Task,
    ) -> Result<()> {
        let articles = group.select(numbers);
        if articles.len() < MASS_LOSS {
            return self.drop_copies(&articles, task);
        }
        self.set_aside(&group.name, &articles, "much of it has vanished from the server", task)
    }
}
