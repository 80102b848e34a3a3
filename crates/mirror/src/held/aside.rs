//! Held mail whose original is gone may be the only copy. It is put in a Maildir, not erased.

use std::collections::HashSet;

use topi_backends::Stored;
use topi_model::text::counted;
use topi_model::{ArticleSet, GroupName, Mark, MarkSet};
use topi_store::{HeldMessage, create_private_folder};

use super::Held;
use crate::{ASIDE_SERVER, Error, Result, Task, file_name};

impl Held<'_> {
    pub(crate) fn set_aside(
        &self,
        from: &GroupName,
        articles: &ArticleSet,
        reason: &str,
        task: &Task,
    ) -> Result<()> {
        if articles.is_empty() {
            return Ok(());
        }
        let folder = file_name(&format!("{}-{}", from.server, from.name.replace(['/', '.'], "-")));
        let name = GroupName::new(ASIDE_SERVER, &folder[..folder.floor_char_boundary(200)]);
        create_private_folder(
            &self.mirror.paths.data.join(ASIDE_SERVER).join(&name.name).join("cur"),
        )?;
        self.mirror.discover_on(&*self.mirror.servers.named(ASIDE_SERVER)?, task)?;
        let group = self.mirror.find_group(&name)?.ok_or(Error::Bug)?;
        let writer = group.files().and_then(|files| files.writer()).ok_or(Error::Bug)?;
        for (source, numbers) in articles.groups() {
            let marks = self.mirror.state.marks(source)?;
            for id in ArticleSet::of_group(source, numbers.clone()).iter() {
                if let Some(HeldMessage { bytes, arrival }) = self.offline()?.get(id)? {
                    let kept = marks.of(id.number) - MarkSet::from(Mark::Deleted);
                    writer.add(&name.name, &Stored { bytes, arrival }, kept, &[])?;
                }
            }
            writer.flush(&name.name)?;
            self.remove(source, numbers)?;
        }
        task.tell(
            from,
            format!("{reason}, so {} held here went to {name}", counted(articles.len(), "article")),
        );
        Ok(())
    }

    /// Sets aside the held mail of groups that are no longer on their server.
    pub(crate) fn set_aside_orphans(&self, task: &Task) -> Result<()> {
        let holding = self.offline()?.groups()?;
        let listed: HashSet<_> =
            self.mirror.state.groups()?.into_iter().map(|group| group.id).collect();
        for orphan in holding.into_iter().filter(|group| !listed.contains(group)) {
            let name = self
                .mirror
                .state
                .group_name(orphan)?
                .unwrap_or_else(|| GroupName::new("unknown", "group"));
            let held =
                ArticleSet::of_group(orphan, self.offline()?.articles(0)?.numbers_in(orphan));
            self.set_aside(&name, &held, "it is no longer on the server", task)?;
        }
        Ok(())
    }
}
