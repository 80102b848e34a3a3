//! Taking articles and read marks to other programs.

use std::path::Path;
use std::sync::Arc;

use topi_backends::mbox::{Addition, Format, append_to};
use topi_backends::{Capability, Maildir, Stored, Writer};
use topi_mirror::{Error, Group, Mirror, Result, Task};
use topi_model::encode::ranges;
use topi_model::{ArticleSet, Mark, NumberSet};

/// How many articles, or bytes of them, are read before they are written.
const BATCH: usize = 500;
const BATCH_BYTES: usize = 32 << 20;

#[derive(Debug, thiserror::Error)]
pub(crate) enum ExportError {
    #[error("there is no news server; --server names another")]
    NoNewsServer,
    #[error("a .newsrc is for one server; choose {} with --server", names.join(" or "))]
    SeveralNewsServers { names: Vec<String> },
}

impl From<ExportError> for Error {
    fn from(error: ExportError) -> Self {
        Self::usage(error)
    }
}

#[derive(Clone, Copy, PartialEq)]
pub enum ExportFormat {
    Mbox,
    Maildir,
}

/// The format knows only read and unread, so all that is not to be read counts as read.
fn newsrc_line(group: &Group) -> String {
    let marks = &group.marks;
    let mut done = NumberSet::new();
    done.insert_range(1..=marks.present.max().unwrap_or(0));
    done = (done | marks.get(Mark::Read)) - marks.unread();
    let sign = if group.level.is_subscribed() { ':' } else { '!' };
    format!("{}{sign} {}", group.name.name, ranges(&done)).trim_end().into()
}

/// Writes articles and read marks for other programs.
pub struct Exporter {
    pub(crate) mirror: Arc<Mirror>,
}

impl Exporter {
    /// The lines of a `.newsrc` for a news server, which need be named only if there are several.
    /// No server is asked.
    pub fn newsrc(&self, server: Option<&str>) -> Result<Vec<String>> {
        let mut news = self.mirror.servers.all();
        news.retain(|it| it.has(Capability::Newsgroups) && !it.on_request);
        let name = match (server, &news[..]) {
            (Some(name), _) => self.mirror.servers.named(name)?.name.clone(),
            (None, [only]) => only.name.clone(),
            (None, []) => return Err(ExportError::NoNewsServer.into()),
            (None, several) => {
                let names = several.iter().map(|it| it.name.clone()).collect();
                return Err(ExportError::SeveralNewsServers { names }.into());
            }
        };
        let is_listed = |group: &&Group| group.name.server == name && group.level.is_alive();
        Ok(self.mirror.groups()?.iter().filter(is_listed).map(newsrc_line).collect())
    }

    /// Adds the articles, with the marks that it can hold, to the mbox or Maildir at `path`, which
    /// is made if need be. One that cannot be read is noted. Gives how many were written.
    pub fn export(
        &self,
        articles: &ArticleSet,
        target: ExportFormat,
        path: &Path,
        task: &Task,
    ) -> Result<u64> {
        let maildir =
            (target == ExportFormat::Maildir).then(|| Maildir::made_at(path)).transpose()?;
        let write = |group: &Group, batch: &[(u32, Stored)]| -> Result<()> {
            let marked = batch
                .iter()
                .map(|(number, it)| (it, group.marks.of(*number), group.marks.tags_of(*number)));
            let Some(maildir) = &maildir else {
                let additions: Vec<_> =
                    marked.map(|(it, marks, tags)| Addition::marked(it, marks, &tags)).collect();
                return Ok(append_to(path, Format::Mbox, &additions)?);
            };
            for (message, marks, tags) in marked {
                maildir.add("INBOX", message, marks, &tags)?;
            }
            Ok(maildir.flush("INBOX")?)
        };
        if maildir.is_none() {
            append_to(path, Format::Mbox, &[])?;
        }
        let mut written = 0;
        for ids in articles.batches(BATCH) {
            let (group, mut batch, mut size) =
                (self.mirror.known_group(ids[0].group)?, Vec::new(), 0);
            for id in &ids {
                task.control.step("Exporting", written, articles.len())?;
                match self.mirror.stored(&group, id.number, task) {
                    Ok(stored) => {
                        (written, size) = (written + 1, size + stored.bytes.len());
                        batch.push((id.number, stored));
                    }
                    Err(error @ Error::Cancelled(_)) => return Err(error),
                    Err(error) => task.note(&group.name, format!("{error}; not all was exported")),
                }
                if size > BATCH_BYTES || Some(id) == ids.last() {
                    write(&group, &std::mem::take(&mut batch))?;
                    size = 0;
                }
            }
        }
        Ok(written)
    }
}

#[cfg(test)]
mod tests {
    use topi_model::MarkEdit;

    use super::*;
    use crate::services::fixture::Fixture;

    #[test]
    fn a_newsrc_lists_what_has_been_read_on_one_server() {
        let fixture = Fixture::new("");
        let exporter = Exporter { mirror: fixture.mirror.clone() };
        let ids =
            ["a", "b", "c", "d"].map(|it| fixture.deliver("INBOX", &format!("Subject: {it}\n\nb")));
        let read = ArticleSet::from_iter([ids[0], ids[1], ids[2]]);
        fixture.mirror.edit_marks(&read, MarkEdit::new(Mark::Read, true)).unwrap();
        assert_eq!(exporter.newsrc(Some("mail")).unwrap(), ["INBOX: 1-3"]);
        let error = exporter.newsrc(None).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(ExportError::NoNewsServer)));
    }
}
