//! Keeping the record of what is held true to the held mail itself.

use topi_model::text::counted;
use topi_model::{ArticleSet, GroupId, Mark, MarkChange, NumberSet};
use topi_store::{Offline, Salvaged};

use super::Held;
use crate::Result;

pub(crate) const SUBJECT: &str = "the held mail";

impl Held<'_> {
    fn set_own_mark(&self, group: GroupId, numbers: NumberSet, mark: Mark, on: bool) -> Result<()> {
        if numbers.is_empty() {
            return Ok(());
        }
        Ok(self.mirror.state.change_marks(&[MarkChange { group, numbers, mark, on }], |_| false)?)
    }

    /// Makes the held marks match the held mail. Runs at each start, and mostly finds nothing to do.
    pub(crate) fn fit_held_mail(&self, is_state_restored: bool) -> Result<()> {
        if Offline::is_missing_or_empty(&self.mirror.paths.data) {
            if self.mirror.servers.all().iter().any(|server| server.link().is_some()) {
                self.mirror.unreported.tolerate(SUBJECT, self.replace_missing_copies())?;
            }
            return Ok(());
        }
        if !is_state_restored && !self.mirror.state.has_no_groups()? {
            return Ok(());
        }
        // Held mail goes by its group's id, and must not pass for that of a later group.
        let (stored, lasting) = (self.offline()?.articles(0)?, self.offline()?.backed_up());
        if let Some((highest, _)) = stored.groups().last() {
            self.mirror.state.reserve_group_ids(highest)?;
        }
        for (group, numbers) in stored.groups() {
            if let Some(name) = self.mirror.state.group_name(group)? {
                self.set_own_mark(group, numbers.clone(), Mark::Held, true)?;
                // Or a copy that has outlived its original since the backup would not be listed.
                if self.mirror.servers.get(&name.server).is_none_or(|server| !server.is_news()) {
                    let lasting = lasting.numbers_in(group) & numbers;
                    self.set_own_mark(group, lasting, Mark::Persistent, true)?;
                }
            }
        }
        self.replace_missing_copies()
    }

    /// Acts on damage that has been mended since the last call.
    pub(crate) fn follow_salvage(&self) -> Result<()> {
        let salvaged = self.opened_offline().and_then(Offline::take_salvaged);
        let Some(Salvaged { damaged, articles }) = salvaged else { return Ok(()) };
        let place =
            damaged.map(|it| format!(" (the file is now {})", it.display())).unwrap_or_default();
        let saved = counted(articles, "article");
        self.mirror
            .repairs()
            .note_for_user(SUBJECT, format!("it was damaged{place}; {saved} could be saved"));
        self.replace_missing_copies()
    }

    /// The articles that the state takes for held.
    fn marked_as_held(&self) -> Result<ArticleSet> {
        let groups =
            self.mirror.state.groups()?.into_iter().filter(|group| !group.token.is_empty());
        let ids = Vec::from_iter(groups.map(|group| group.id));
        let marks = self.mirror.state.marks_of(&ids)?;
        let held = marks.iter().map(|marks| marks.get(Mark::Held).clone());
        Ok(ArticleSet::from_groups(ids.iter().copied().zip(held)))
    }

    /// Takes missing copies from the backup, or has them fetched again. The rest are named.
    pub fn replace_missing_copies(&self) -> Result<()> {
        let offline = self.offline()?;
        // A copy is stored before it is marked and unmarked before it goes, so this order is safe.
        let unstored = &self.marked_as_held()? - &offline.articles(0)?;
        if unstored.is_empty() {
            return Ok(());
        }
        let missing = &unstored & &self.marked_as_held()?;
        offline.recover(&missing)?;
        let (mut wanted, mut losses) = (0, Vec::new());
        for (group, numbers) in (&missing - &offline.articles(0)?).groups() {
            let Some(name) = self.mirror.state.group_name(group)? else { continue };
            let on_server = numbers & self.mirror.state.reported(group)?.present;
            let lost = (numbers - &on_server) & self.mirror.state.marks(group)?.present;
            for id in ArticleSet::of_group(group, lost).iter() {
                let known = self.mirror.cache.overviews(&[id])?.pop();
                let subject =
                    known.map(|(_, it)| format!(", \"{}\",", it.subject())).unwrap_or_default();
                losses.push(format!(
                    "article {} of {name}{subject} was the only copy, and is lost",
                    id.number
                ));
            }
            wanted += on_server.len();
            self.set_own_mark(group, on_server, Mark::Download, true)?;
            self.set_own_mark(group, numbers.clone(), Mark::Held, false)?;
        }
        if wanted > 0 {
            let notice =
                format!("{} had gone, and will be fetched again", counted(wanted, "article"));
            self.mirror.repairs().note_for_user(SUBJECT, notice);
        }
        self.mirror.repairs().name_losses(SUBJECT, &losses, &self.mirror.unreported);
        Ok(())
    }

    /// Backs up the held articles that their server has dropped, and the persistent ones, which it
    /// may drop at any time. The others can be fetched again.
    pub fn back_up_only_copies(&self) -> Result<()> {
        let Some(_turn) = self.mirror.locks.try_for("only copies")? else { return Ok(()) };
        self.replace_missing_copies()?;
        let mut wanted = ArticleSet::default();
        for (group, stored) in self.offline()?.articles(0)?.groups() {
            let (marks, on_server) =
                (self.mirror.state.marks(group)?, self.mirror.state.reported(group)?.present);
            let lasting = (&marks.present - on_server) | marks.get(Mark::Persistent);
            wanted |= &ArticleSet::of_group(group, lasting & stored);
        }
        Ok(self.offline()?.back_up(&wanted)?)
    }
}
