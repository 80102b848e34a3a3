//! Which articles a server or a program is asked about.

use std::collections::BTreeMap;

use topi_backends::Capability;
use topi_model::text::counted;
use topi_model::{ArticleSet, Mark, NumberSet};
use topi_query::{Expr, Purpose, Query};
use topi_search::Scan;

use super::View;
use crate::config::EngineKind;
use crate::engines::{ImapSearch, NewsSearch, Outside, ProgramSearch, Source};
use crate::{Group, Result};

/// What one server, or its search program, answers for.
pub(super) struct Part<'a> {
    pub engine: Outside<'a>,
    pub articles: ArticleSet,
    /// The query, if it is in the engine's own language.
    pub raw: Option<Expr>,
}

impl View<'_> {
    /// Takes out of `within` what servers and programs answer for, and what cannot be searched.
    pub fn divide(&self, query: &Query, within: &mut ArticleSet) -> Result<Vec<Part<'_>>> {
        let (client, task) = (self.client, self.task);
        let mut parts: BTreeMap<(&str, bool), Part> = BTreeMap::new();
        for (id, numbers) in within.clone().groups() {
            let group = &self.groups[&id];
            let (server, engine) = (group.name.server.as_str(), &group.server.engine);
            let is_in_reach =
                group.server.link().is_some_and(|link| link.check_reach(task).is_ok());
            let mut raw = query.native(engine.raw_queries);
            // Only reading the articles is exact.
            let is_trusted = raw.is_some() || !task.is_exact;
            let source: Box<dyn Source> = match &engine.kind {
                EngineKind::Program(indexer) if is_trusted => {
                    Box::new(ProgramSearch { client, task, server, indexer })
                }
                _ if !group.is_remote() => continue,
                EngineKind::PublicInbox(url) if is_in_reach && is_trusted => {
                    Box::new(NewsSearch { client, task, archive: Some(url) })
                }
                _ if is_in_reach && group.has(Capability::Search) => {
                    // A hit that is missed is only left unchanged, which is not worth a download.
                    if !is_trusted && query.purpose != Purpose::Changing {
                        continue;
                    }
                    Box::new(ImapSearch { client, task, is_far: false })
                }
                _ if is_in_reach => {
                    raw = None;
                    Box::new(NewsSearch { client, task, archive: None })
                }
                _ => {
                    *within -= &group.select(self.unmirrored(group, numbers, NumberSet::new())?);
                    continue;
                }
            };
            let mut numbers =
                if raw.is_some() { numbers.clone() } else { numbers - group.marks.get(Mark::Held) };
            *within -= &group.select(numbers.clone());
            if group.is_news() && !task.is_exact {
                numbers -= self.unmirrored(group, &numbers, group.window())?;
            }
            let mut add = |source, is_far, numbers| {
                let scan = Scan::new(self, &task.control);
                let engine = Outside { source, scan, server, task, purpose: query.purpose };
                let fresh = Part { engine, articles: ArticleSet::default(), raw: raw.clone() };
                parts.entry((server, is_far)).or_insert(fresh).articles |= &group.select(numbers);
            };
            if group.has(Capability::Search) && !task.is_exact {
                let far = &numbers - group.window() - self.client.mirrored(group, &numbers)?;
                if !far.is_empty() {
                    if query.whole_threads {
                        task.note(&group.name, "threads were not followed into its older articles, which are not mirrored");
                    }
                    numbers -= &far;
                    add(Box::new(ImapSearch { client, task, is_far: true }), true, far);
                }
            }
            add(source, false, numbers);
        }
        Ok(parts.into_values().collect())
    }

    /// Those of `numbers` that are neither here nor `fetched` on the way. Their lack is noted.
    fn unmirrored(
        &self,
        group: &Group,
        numbers: &NumberSet,
        fetched: NumberSet,
    ) -> Result<NumberSet> {
        let unknown =
            numbers - group.marks.get(Mark::Held) - self.client.mirrored(group, numbers)? - fetched;
        if !unknown.is_empty() {
            self.task.note(
                &group.name,
                format!("{} not mirrored here went unsearched", counted(unknown.len(), "article")),
            );
        }
        Ok(unknown)
    }
}
