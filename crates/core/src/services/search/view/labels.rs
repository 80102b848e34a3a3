//! Servers such as Gmail show one message in All Mail and in a folder for each of its labels.
//! There `in:` and `label:` must hold for every copy, or `-label:keep` would match the one in
//! All Mail, and deleting that would delete them all.

use std::collections::HashSet;
use std::sync::Arc;

use topi_mirror::{Group, Result};
use topi_model::{ArticleId, ArticleSet, IdHash, Overview};
use topi_query::{Expr, Folder, FolderRole, Term};

use super::View;

/// The role of the folder that has every message.
const ALL_MAIL: &str = "all";

struct Labels<'a> {
    view: &'a View<'a>,
    /// The groups of each server that has labels and is being searched.
    servers: Vec<Vec<&'a Group>>,
    within: &'a ArticleSet,
    /// Articles whose labels cannot be told.
    unknown: ArticleSet,
}

fn among(articles: ArticleSet) -> Expr {
    Term::Among(Arc::new(articles)).into()
}

impl Labels<'_> {
    /// `None` for an article whose headers cannot be had.
    fn keys(&self, articles: &ArticleSet) -> Result<Vec<(ArticleId, Option<IdHash>)>> {
        // A server's summary has no body, so ids that are made up from one would not agree.
        let key = |it: &Overview| {
            let unnamed = || IdHash::of(&format!("{} {} {}", it.date, it.bytes, it.subject()));
            (!it.is_placeholder).then(|| it.fingerprint().unwrap_or_else(unnamed))
        };
        self.view.searcher.mirror.map_overviews(articles, self.view.task, |id, it| (id, key(&it)))
    }

    /// Those of `candidates` that are copies of articles in `labelled`.
    fn copies(&mut self, labelled: &ArticleSet, candidates: &ArticleSet) -> Result<ArticleSet> {
        let (mut copies, candidates) = (ArticleSet::default(), candidates - labelled);
        if labelled.is_empty() || candidates.is_empty() {
            return Ok(copies);
        }
        let keys = self.keys(labelled)?.into_iter().map(|(_, key)| key);
        let Some(keys) = keys.collect::<Option<HashSet<IdHash>>>() else {
            self.unknown |= &candidates;
            return Ok(copies);
        };
        for (id, key) in self.keys(&candidates)? {
            match key {
                Some(key) => copies.extend(keys.contains(&key).then_some(id)),
                None => self.unknown.extend([id]),
            }
        }
        Ok(copies)
    }

    /// The copies, in other folders, of what is in the folders that `term` names.
    fn copies_for(&mut self, term: &Term) -> Result<ArticleSet> {
        let mut copies = ArticleSet::default();
        for groups in self.servers.clone() {
            let is_named = |it: &&Group| {
                term.selects_all(Folder {
                    id: it.id,
                    name: &it.name,
                    marks: &it.marks,
                    place: it.place(),
                })
            };
            let labelled = Group::articles_of(groups.iter().copied().filter(is_named));
            copies |= &self.copies(&labelled, &(&Group::articles_of(groups) & self.within))?;
        }
        Ok(copies)
    }

    /// Archiving takes a message out of the inbox, and puts it nowhere. Unless `is_wide`, only the
    /// copy in All Mail counts.
    fn archived(&mut self, is_wide: bool) -> Result<ArticleSet> {
        let holds_archived = |it: &&Group| {
            if is_wide {
                !it.is_discarded() && it.place() != Some(FolderRole::Inbox)
            } else {
                it.role == ALL_MAIL
            }
        };
        let all = Group::articles_of(self.servers.iter().flatten().copied().filter(holds_archived));
        Ok(&all - &self.copies_for(&Term::In(FolderRole::Inbox))?)
    }

    /// The first folder that is asked for decides which copy is the hit, so that a move takes it
    /// out of that folder. Later ones, and those under `not`, are made `is_wide`.
    fn widen(&mut self, expr: &Expr, mut is_wide: bool) -> Result<Expr> {
        Ok(match expr {
            Expr::And(parts) => {
                let mut widened = Vec::new();
                for part in parts {
                    widened.push(self.widen(part, is_wide)?);
                    is_wide |= part.wants(&|term| {
                        term.is_about_labels() && !matches!(term, Term::In(FolderRole::Anywhere))
                    });
                }
                Expr::And(widened)
            }
            Expr::Or(parts) => {
                Expr::Or(parts.iter().map(|part| self.widen(part, is_wide)).collect::<Result<_>>()?)
            }
            Expr::Not(inner) => self.widen(inner, true)?.negated(),
            Expr::Term(Term::In(FolderRole::Archive)) => {
                Expr::Or(vec![expr.clone(), among(self.archived(is_wide)?)])
            }
            // What is in Trash or Junk has no other label.
            Expr::Term(Term::In(FolderRole::Trash | FolderRole::Junk)) => expr.clone(),
            Expr::Term(term) if is_wide && term.is_about_labels() => {
                Expr::Or(vec![expr.clone(), among(self.copies_for(term)?)])
            }
            Expr::Term(_) => expr.clone(),
        })
    }

    /// All Mail shows drafts too. They are recent, so the mirror has them.
    fn copies_of_spared_drafts(&mut self) -> Result<ArticleSet> {
        let mut copies = ArticleSet::default();
        for groups in self.servers.clone() {
            let is_spared = |it: &&Group| self.view.spared.contains(&it.id);
            let drafts = Group::articles_of(groups.iter().copied().filter(is_spared));
            let recent = ArticleSet::from_groups(groups.iter().map(|it| (it.id, it.window())));
            copies |= &self.copies(&drafts, &(&recent & self.within))?;
        }
        Ok(copies)
    }
}

/// `None` if none of `within` is on a server with labels.
pub(crate) fn translate(expr: &Expr, within: &ArticleSet, view: &View) -> Result<Option<Expr>> {
    let of_server = |all_mail: &Group| {
        Vec::from_iter(view.groups.values().filter(|it| it.name.server == all_mail.name.server))
    };
    let mut servers =
        Vec::from_iter(view.groups.values().filter(|group| group.role == ALL_MAIL).map(of_server));
    servers.retain(|groups| !(&Group::articles_of(groups.iter().copied()) & within).is_empty());
    if servers.is_empty() {
        return Ok(None);
    }
    let mut labels = Labels { view, servers, within, unknown: ArticleSet::default() };
    let widened = labels.widen(expr, false)?;
    let mut spared = labels.copies_of_spared_drafts()?;
    spared |= &labels.unknown;
    Ok(Some(Expr::And(vec![among(spared).negated(), widened])))
}
