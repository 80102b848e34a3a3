//! A news server's own search: headers that overviews lack, by HDR or XPAT.

use std::sync::Arc;

use topi_backends::Capability;
use topi_mime::Message;
use topi_model::{ArticleSet, GroupId, NumberSet, Overview};
use topi_query::{Candidate, Expr, Term};

use crate::EngineCapability::{LocalIndex, ServerSide};
use crate::prefilter::{Answer, Locality, Prefilter};
use crate::settings::Schema;
use crate::{Claim, Context, EngineType, Provider, Result};

/// This engine is a news server's search of headers, which answers for articles that are not held
/// without being chosen.
pub const TYPE: EngineType = EngineType {
    name: "nntp",
    needs: Some(Capability::News),
    capabilities: &[LocalIndex, ServerSide],
    settings: Schema::NONE,
    configure: |_| Ok(Arc::new(Nntp)),
};

pub(super) struct Nntp;

impl Provider for Nntp {
    fn claim<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Vec<Claim<'a>>> {
        if !context.is_online() {
            return Ok(Vec::new());
        }
        Ok(vec![Claim::rechecked(self, context, take_searchable(context, articles)?)])
    }
}

/// Takes the articles that are not held. News groups are too large to fetch unasked, so those
/// outside the window are searched only if they are mirrored or the search is exact.
pub(super) fn take_searchable(context: Context, articles: &mut ArticleSet) -> Result<ArticleSet> {
    let mut taken = context.take_unheld(articles);
    if !context.is_exact {
        let fetchable = context.in_window(&taken);
        context.drop_unmirrored(&mut taken, &fetchable)?;
    }
    Ok(taken)
}

/// Those of `numbers` whose `header` matches `term`. `None` if the server will not tell.
fn by_header(
    context: Context,
    group: GroupId,
    header: &str,
    term: &Term,
    numbers: &NumberSet,
) -> Result<Option<NumberSet>> {
    let name = context.host.group(group).name;
    let heads = context.ask_server(name, |remote| {
        Some(remote.news()?.header(&name.name, header, numbers, context.control))
    })?;
    let Some(heads) = heads.flatten() else { return Ok(None) };
    let expr = Expr::from(term.clone());
    let hits = heads.iter().filter(|(_, head)| matches(&expr, &head.overview(0), head));
    Ok(Some(hits.map(|(number, _)| *number).collect()))
}

/// Whether a message matches an expression that has no terms about marks or groups.
pub(super) fn matches(expr: &Expr, overview: &Overview, message: &Message) -> bool {
    expr.matches(&Candidate::new(overview, &|| Some(message)), &|_| false) == Some(true)
}

impl Prefilter for Nntp {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn locality(&self) -> Locality {
        Locality::Remote
    }

    fn takes(&self, term: &Term) -> bool {
        term.header().is_some()
    }

    fn ask(&self, context: Context, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let mut answer = Answer::default();
        for (group, numbers) in within.groups() {
            let (mut left, mut is_decided) = (numbers.clone(), true);
            for term in terms {
                let Some(header) = term.header() else { continue };
                match by_header(context, group, header, term, &left)? {
                    Some(hits) => left &= hits,
                    None => is_decided = false,
                }
            }
            let left = ArticleSet::of_group(group, left);
            if is_decided {
                answer.matches |= &left;
            } else {
                answer.candidates |= &left;
            }
        }
        Ok(answer)
    }
}
