//! The cluster during one search. It gives the key and the date of each hit, and no text.

use foldhash::HashMap;
use parking_lot::Mutex;
use serde_json::Value;
use topi_model::text::counted;
use topi_model::{ArticleId, ArticleSet, IdHash, NumberSet};
use topi_query::{Expr, Purpose, Term};

use super::document::{self, ATTACHMENT, COPY_KEY, DATE, KEY, LINKS, LIST_ID, SCOPE, SENDER};
use super::error;
use super::keys::{END_OF_KEYS, KeyedGroup, Keys};
use super::session::{Row, Session, Work};
use super::survey::survey;
use super::translate::{self, Bound, all_of, any_of, bound, range, term, terms};
use super::{Cluster, TYPE};
use crate::hits::fold_copies;
use crate::plan::Plan;
use crate::{Context, Engine, Error, HitKey, Result, Scan};

/// The fields that hits are sorted by, the newest first. The last only comes along that way.
pub(super) const ORDER: [&str; 4] = [DATE, SCOPE, KEY, COPY_KEY];
/// A request names at most so many keys, and parts of so many groups. Beyond that it asks for more
/// than is wanted, and topi drops the rest.
const MOST_KEYS: u64 = 10_000;
const MOST_PARTS: usize = 100;
/// Each further page of the newest or best hits is so many times as large.
pub(super) const GROWTH: usize = 4;
/// From so many on, searching the articles that the cluster lacks takes long enough to explain.
const MANY_UNFED: u64 = 1000;

/// An index across a network, and the articles that it answers for in one search.
pub struct RemoteIndex<'a> {
    pub articles: ArticleSet,
    pub(super) session: Session<'a>,
    /// By their scopes.
    groups: HashMap<i64, KeyedGroup>,
    /// What the cluster has told of its hits, since their keys are asked for next.
    seen: Mutex<HashMap<ArticleId, HitKey>>,
}

/// What facets count of one article.
pub(crate) struct FacetTexts<'a> {
    pub id: ArticleId,
    pub from: &'a str,
    pub list: &'a str,
    pub attachments: Vec<&'a str>,
}

/// The parts of nested `and`s.
fn conjuncts(expr: &Expr) -> Vec<Expr> {
    match expr {
        Expr::And(parts) => parts.iter().flat_map(conjuncts).collect(),
        other => vec![other.clone()],
    }
}

/// The numbers among `lacking` that a news server counts although it has no such article.
fn gaps(context: Context, group: &KeyedGroup, lacking: &NumberSet) -> Result<NumberSet> {
    let Keys::Numbers(all) = &group.keys else { return Ok(NumberSet::new()) };
    let mut gaps = lacking.clone();
    gaps.remove_range((all - lacking).max().unwrap_or(0)..);
    if gaps.is_empty() || gaps.len() > MOST_KEYS || !context.is_online() {
        return Ok(NumberSet::new());
    }
    let ids = Vec::from_iter(gaps.iter().map(|number| ArticleId::new(group.id, number)));
    for (id, _) in context.host.overviews(&ids)? {
        gaps.remove(id.number);
    }
    Ok(gaps)
}

impl<'a> RemoteIndex<'a> {
    /// Takes out of `articles` those that the cluster has. If it cannot tell, that is reported, and
    /// all are taken.
    pub(super) fn open(
        cluster: &'a Cluster,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Option<Self>> {
        let session = Session::new(cluster, context, Work::Searching);
        let groups = articles.groups().map(|(id, _)| KeyedGroup::new(context, id));
        let groups = groups.collect::<Result<Vec<_>>>()?;
        let mut unfed = ArticleSet::default();
        match survey(&session, &groups, Work::Searching) {
            Ok(_) if session.is_incomplete() => {}
            Ok(differences) => {
                for (group, difference) in groups.iter().zip(differences) {
                    let gaps = gaps(context, group, &difference.lacking)?;
                    *articles -= &ArticleSet::of_group(group.id, gaps);
                    unfed |= &ArticleSet::of_group(group.id, difference.lacking);
                }
            }
            Err(error) if error.is_missing_index() => unfed = articles.clone(),
            Err(error) => {
                context.control.check()?;
                if context.is_exact {
                    context.host.notice(&context.server, &format!("{error}; reading the articles"));
                } else {
                    context.host.unsearched(&std::mem::take(articles), &error.to_string());
                }
                return Ok(None);
            }
        }
        let own = &*articles - &unfed;
        *articles -= &own;
        if articles.len() >= MANY_UNFED && context.query.purpose != Purpose::Rule {
            let count = counted(articles.len(), "article");
            let notice = format!("the index {} lacks {count} until a sync feeds it", session.index);
            context.host.notice(&context.server, &notice);
        }
        let groups = groups.into_iter().map(|group| (group.scope, group)).collect();
        Ok((!own.is_empty()).then(|| Self {
            articles: own,
            session,
            groups,
            seen: Mutex::default(),
        }))
    }

    /// The server whose articles these are.
    pub fn server(&self) -> &str {
        self.session.context.server
    }

    pub(super) fn scan(&self) -> Scan<'a> {
        Scan::new(self.session.context.host, self.session.context.control)
    }

    /// Reports a failure of the cluster as a problem, for work that goes on without its answer.
    pub(super) fn tolerate(&self, outcome: Result<()>) -> Result<()> {
        let Err(Error::Engine(cause)) = outcome else { return outcome };
        let Context { host, server, control, .. } = self.session.context;
        control.check()?;
        host.problem(&server, &cause.to_string());
        Ok(())
    }

    /// A query for the documents of `within`, and maybe others of their groups.
    pub(super) fn filter(&self, within: &ArticleSet) -> Value {
        let (mut whole, mut parts, mut room) = (Vec::new(), Vec::new(), MOST_KEYS);
        for group in self.groups.values() {
            let numbers = within.numbers_in(group.id);
            let is_most = numbers.len() > group.keys.article_count() / 2;
            if numbers.is_empty() {
                continue;
            } else if is_most || parts.len() == MOST_PARTS {
                whole.push(group.scope);
                continue;
            }
            let mut keys = group.keys.of(&numbers).map(|(key, _)| key.cast_signed());
            let keys = if numbers.len() <= room {
                room -= numbers.len();
                terms(KEY, keys.collect())
            } else {
                let first = keys.next().unwrap_or_default();
                range(KEY, first..keys.last().unwrap_or(first) + 1)
            };
            parts.push(all_of(vec![term(SCOPE, group.scope.into()), keys]));
        }
        whole.sort_unstable();
        parts.push(terms(SCOPE, whole.into()));
        any_of(parts)
    }

    /// The articles of `within` that a row stands for. Its last values are those of [`ORDER`].
    pub(super) fn keys_in(&self, row: &Row, within: &ArticleSet) -> error::Result<Vec<HitKey>> {
        let [date, scope, key, copy_key] = row.numbers()?;
        let Some(group) = self.groups.get(&scope) else { return Ok(Vec::new()) };
        let copy_key = (copy_key != 0).then_some(IdHash(copy_key.cast_unsigned()));
        let key = key.cast_unsigned() % END_OF_KEYS;
        let ids = group.keys.numbers(&(key..key + 1)).map(|it| ArticleId::new(group.id, it));
        let keys = Vec::from_iter(ids.filter(|&id| within.contains(id)).map(|id| HitKey {
            id,
            date,
            copy_key,
        }));
        self.seen.lock().extend(keys.iter().map(|key| (key.id, *key)));
        Ok(keys)
    }

    /// Those of `within` that the cluster gives for a query.
    fn ask(&self, query: Value, within: &ArticleSet) -> Result<ArticleSet> {
        let mut found = ArticleSet::default();
        if query != false && !within.is_empty() {
            self.session.pages(all_of(vec![self.filter(within), query]), &ORDER).each(
                &mut |row| {
                    found.extend(self.keys_in(row, within)?.iter().map(|key| key.id));
                    Ok(())
                },
            )?;
        }
        Ok(found)
    }

    fn matching(&self, query: Value, within: &ArticleSet) -> Result<ArticleSet> {
        if query == true { Ok(within.clone()) } else { self.ask(query, within) }
    }

    /// Pages through the candidates from the newest on, until `count` of them have proved hits.
    fn add_newest(
        &self,
        expr: &Expr,
        within: &ArticleSet,
        count: usize,
        found: &mut ArticleSet,
    ) -> Result<()> {
        let (scan, translated) = (self.scan(), self.session.context.host.translate(expr, within)?);
        let mut rest = conjuncts(translated.as_ref().unwrap_or(expr));
        let state =
            Expr::And(rest.extract_if(.., |it| it.all_terms(&Term::is_about_state)).collect());
        let (within, rest) = (&Plan::new(&state, self).run(self, &scan, within)?, &Expr::And(rest));
        let possible = bound(rest, Bound::Possible);
        if within.is_empty() || possible == false {
            return Ok(());
        }
        let mut pages = self.session.pages(all_of(vec![self.filter(within), possible]), &ORDER);
        // One more than is wanted shows that no other hit has the date of the last.
        let mut size = count.saturating_add(count / 8).saturating_add(1);
        while !pages.is_done {
            let (mut candidates, mut reached) = (ArticleSet::default(), i64::MAX);
            for row in pages.next(size)? {
                [reached, _, _, _] = row.numbers()?;
                candidates.extend(self.keys_in(&row, within)?.iter().map(|key| key.id));
            }
            if !translate::is_exact(rest) {
                candidates = Plan::new(rest, self).run(self, &scan, &candidates)?;
            }
            *found |= &candidates;
            if found.len() >= count as u64 {
                let hits = fold_copies(self.hit_keys(found)?, &HashMap::default());
                if hits.iter().filter(|hit| hit.date > reached).count() >= count {
                    break;
                }
            }
            size = size.saturating_mul(GROWTH);
        }
        Ok(())
    }

    /// Gives what facets count of each of `articles`, so that no overview need be fetched.
    pub(crate) fn each_facet_text(
        &self,
        articles: &ArticleSet,
        visit: &mut dyn FnMut(FacetTexts),
    ) -> Result<()> {
        if articles.is_empty() {
            return Ok(());
        }
        let pages = self.session.pages(self.filter(articles), &ORDER);
        let outcome = pages.with_fields(&[SENDER, LIST_ID, ATTACHMENT]).each(&mut |row| {
            let [from, list] = [SENDER, LIST_ID].map(|it| row.texts(it).next().unwrap_or_default());
            for HitKey { id, .. } in self.keys_in(row, articles)? {
                visit(FacetTexts { id, from, list, attachments: row.texts(ATTACHMENT).collect() });
            }
            Ok(())
        });
        self.tolerate(outcome.map_err(Into::into))
    }
}

impl Engine for RemoteIndex<'_> {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn evaluates(&self, term: &Term) -> bool {
        translate::takes(term)
    }

    fn find(&self, expr: &Expr, within: &ArticleSet) -> Result<ArticleSet> {
        let possible = self.matching(bound(expr, Bound::Possible), within)?;
        if translate::is_exact(expr) {
            return Ok(possible);
        }
        let mut found = self.matching(bound(expr, Bound::Sure), &possible)?;
        found |= &self.scan().find(expr, &(&possible - &found))?;
        Ok(found)
    }

    fn newest(&self, expr: &Expr, within: &ArticleSet, count: usize) -> Result<Option<ArticleSet>> {
        let mut found = ArticleSet::default();
        self.tolerate(self.add_newest(expr, within, count, &mut found))?;
        Ok(Some(found))
    }

    fn hit_keys(&self, articles: &ArticleSet) -> Result<Vec<HitKey>> {
        let unseen: ArticleSet = {
            let seen = self.seen.lock();
            articles.iter().filter(|id| !seen.contains_key(id)).collect()
        };
        self.tolerate(self.ask(true.into(), &unseen).map(drop))?;
        let seen = self.seen.lock();
        Ok(articles.iter().filter_map(|id| seen.get(&id).copied()).collect())
    }

    fn linked(&self, links: &[IdHash], within: &ArticleSet) -> Result<ArticleSet> {
        let mut found = ArticleSet::default();
        for links in links.chunks(MOST_KEYS as usize) {
            let query = terms(LINKS, links.iter().copied().map(document::hashed).collect());
            self.tolerate(self.ask(query, within).map(|more| found |= &more))?;
        }
        Ok(found)
    }

    fn relevance(&self, expr: &Expr, hits: &ArticleSet) -> Result<Vec<(ArticleId, f32)>> {
        Ok(self.scores(expr, hits)?.into_iter().map(|(key, score)| (key.id, score)).collect())
    }
}
