//! Taking articles and read marks to other programs.

use std::path::Path;

use topi_backends::mbox::{Addition, Format, append_to};
use topi_backends::{Capability, Maildir, Stored, Writer};
use topi_model::encode::ranges;
use topi_model::{ArticleSet, Mark, NumberSet};

use crate::{Client, Error, Group, Result, Task};

/// How many articles, or bytes of them, are read before they are written.
const BATCH: usize = 500;
const BATCH_BYTES: usize = 32 << 20;

#[derive(Clone, Copy, PartialEq)]
pub enum Target {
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

impl Client {
    /// The lines of a `.newsrc` for a news server, which need be named only if there are several.
    /// No server is asked.
    pub fn newsrc(&self, server: Option<&str>) -> Result<Vec<String>> {
        let mut news = self.all_servers();
        news.retain(|it| it.has(Capability::Newsgroups) && !it.on_request);
        let name = match (server, &news[..]) {
            (Some(name), _) => self.named_server(name)?.name.clone(),
            (None, [only]) => only.name.clone(),
            (None, []) => {
                return Err(Error::Usage("there is no news server; --server names another".into()));
            }
            (None, several) => {
                let names: Vec<&str> = several.iter().map(|it| &*it.name).collect();
                return Err(Error::Usage(format!(
                    "a .newsrc is for one server; choose {} with --server",
                    names.join(" or ")
                )));
            }
        };
        let is_listed = |group: &&Group| group.name.server == name && group.level.is_alive();
        Ok(self.groups()?.iter().filter(is_listed).map(newsrc_line).collect())
    }

    /// The articles of `sources`, or of every searched group; with a query, its hits among them.
    pub fn chosen(
        &self,
        sources: &[std::path::PathBuf],
        query: Option<&str>,
        task: &Task,
    ) -> Result<ArticleSet> {
        query.map(|text| self.parse_query(text)).transpose()?;
        let (mut groups, mut articles) = (Vec::new(), ArticleSet::default());
        if sources.is_empty() {
            self.discover(task)?;
            groups = self.searched_groups()?;
        }
        for source in sources {
            match self.virtual_group(source)? {
                Some(group) => {
                    self.refresh(&self.real_groups(std::slice::from_ref(&group))?, task)?;
                    let view = self.refresh_virtual(&group, false, task)?.view;
                    view.iter().for_each(|view| articles |= &view.articles());
                }
                None => groups.append(&mut self.resolve(source, task)?),
            }
        }
        let groups = self.refresh(&groups, task)?;
        articles |= &Group::articles_of(&groups);
        let Some(text) = query else { return Ok(articles) };
        let chosen = articles.groups().map(|(id, _)| id).filter(|_| !sources.is_empty());
        let chosen = Vec::from_iter(chosen);
        self.update_index(&groups, task)?;
        let query = self.query_for(text, topi_query::Purpose::Finding, &chosen)?;
        let hits = self.search(&query, &articles, crate::Order::default(), task)?;
        Ok(hits.into_iter().map(|hit| hit.id).collect())
    }

    /// Adds the articles, with the marks that it can hold, to the mbox or Maildir at `path`, which
    /// is made if need be. One that cannot be read is noted. Gives how many were written.
    pub fn export(
        &self,
        articles: &ArticleSet,
        target: Target,
        path: &Path,
        task: &Task,
    ) -> Result<u64> {
        let maildir = (target == Target::Maildir).then(|| Maildir::made_at(path)).transpose()?;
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
            let (group, mut batch, mut size) = (self.known_group(ids[0].group)?, Vec::new(), 0);
            for id in &ids {
                task.control.step("Exporting", written, articles.len())?;
                match self.stored(&group, id.number, task) {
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
