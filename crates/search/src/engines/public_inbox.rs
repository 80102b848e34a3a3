//! News from a public-inbox archive: words by the archive's search, and headers as [`Nntp`] does.

use std::sync::Arc;

use serde::Deserialize;
use topi_backends::Capability;
use topi_model::{ArticleSet, GroupId};
use topi_query::diff::SHORTEST_ID;
use topi_query::{Expr, PatchTerm, Phrase, Region, Term, Zone};

use super::nntp::{self, Nntp};
use crate::EngineCapability::{External, LocalIndex, RawQueries};
use crate::plain_words::{self, Alphabet};
use crate::prefilter::{Answer, Locality, Prefilter};
use crate::settings::{Schema, SettingsError, Setup};
use crate::{Cause, Claim, Context, EngineType, Error, Provider, Result, Scan};

/// This engine is the web search of the public-inbox archive that a news server belongs to.
pub const TYPE: EngineType = EngineType {
    name: "public-inbox",
    needs: Some(Capability::News),
    capabilities: &[LocalIndex, RawQueries, External],
    settings: Schema::of::<Settings>(),
    configure,
};

const PATCH_ID_DIGITS: usize = 40;

#[derive(Deserialize)]
struct Settings {
    /// This is the URL of the archive, such as `"https://lore.kernel.org/{list}"`. `{list}` stands
    /// for the last section of the group's name.
    /// Default: required.
    url: Option<String>,
}

fn configure(setup: &Setup) -> std::result::Result<Arc<dyn Provider>, SettingsError> {
    let Some(url) = setup.settings::<Settings>()?.url else {
        return Err(SettingsError::Missing { setting: "url", engine: TYPE.name });
    };
    topi_net::http::check_url(&url)
        .map_err(|error| SettingsError::Bad { setting: "url", source: error.into() })?;
    Ok(Arc::new(Archive { url }))
}

#[derive(Debug, thiserror::Error)]
#[error("public-inbox failed: {0}")]
struct SearchFailed(#[source] Cause);

struct Archive {
    /// `{list}` in it stands for the last section of a group's name.
    url: String,
}

/// A term in public-inbox's language, which is Xapian's.
fn translate(term: &Term) -> Option<String> {
    match term {
        Term::Raw(text) => Some(text.clone()),
        Term::Words(zone, phrase) if plain_words::are_all_of(term, Alphabet::Alphanumeric) => {
            let words = if phrase.words().iter().any(|word| word.open_end) {
                format!("{}*", phrase.typed())
            } else {
                format!("\"{}\"", phrase.typed())
            };
            Some(if *zone == Zone::Body {
                format!("b:{words}")
            } else {
                format!("(bs:{words} OR a:{words} OR n:{words})")
            })
        }
        Term::Patch(term) => translate_patch(term),
        _ => None,
    }
}

fn translate_patch(term: &PatchTerm) -> Option<String> {
    match term {
        // The archive has no such key, but it takes the line `diff --git` for unquoted text.
        PatchTerm::Any => Some("nq:diff".into()),
        PatchTerm::File(code) => keyed(Region::Files, &code.phrase, code.open_ends()),
        PatchTerm::Code(kind, code) => keyed(Region::Lines(*kind), &code.phrase, code.open_ends()),
        PatchTerm::Prose(quoting, phrase) => {
            let open_ends = (phrase.words().first()?.open_start, phrase.words().last()?.open_end);
            keyed(Region::Prose(*quoting), phrase, open_ends)
        }
        // The archive knows an id only as far as the diff has it.
        PatchTerm::Blob(side, id) => Some(format!("{}:{}", side.key(), &id[..SHORTEST_ID])),
        PatchTerm::Id(id) => (id.len() == PATCH_ID_DIGITS).then(|| format!("patchid:{id}")),
        PatchTerm::Regex(..) => None,
    }
}

/// Xapian has no `*` in a phrase or before a word, so an identifier with one is left out if another remains.
fn keyed(region: Region, phrase: &Phrase, (open_start, open_end): (bool, bool)) -> Option<String> {
    let is_in_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let (key, mut text) = (region.key(), phrase.typed());
    if !text.is_ascii() {
        return None;
    }
    if open_start {
        text = text.trim_start_matches(is_in_word);
    }
    let whole = if open_end { text.trim_end_matches(is_in_word) } else { text };
    let unfinished = &text[whole.len()..];
    if whole.contains(is_in_word) {
        Some(format!("{key}:\"{}\"", whole.replace(|c: char| c == '"' || c.is_control(), " ")))
    } else {
        (!unfinished.is_empty()).then(|| format!("{key}:{}*", unfinished.to_ascii_lowercase()))
    }
}

impl Archive {
    /// Those of `within` that are in `group` and have all of `terms`. The archive sends its hits
    /// whole, so they are checked as they come.
    fn search(
        &self,
        context: Context,
        group: GroupId,
        terms: &[&Term],
        within: &ArticleSet,
    ) -> Result<ArticleSet> {
        let query = Vec::from_iter(terms.iter().filter_map(|term| translate(term))).join(" AND ");
        let checkable = terms.iter().filter(|term| !matches!(term, Term::Raw(_)));
        let all = Expr::And(checkable.map(|&term| term.clone().into()).collect());
        let list = context.host.group(group).name.name.rsplit('.').next().unwrap_or_default();
        let message_ids = topi_backends::public_inbox::search(
            &self.url,
            list,
            &query,
            |overview, message| nntp::matches(&all, overview, message),
            context.control,
        )
        .map_err(|error| Error::engine(SearchFailed(error.into())))?;
        let mut hits = ArticleSet::default();
        let in_group = ArticleSet::of_group(group, within.numbers_in(group));
        Scan::new(context.host, context.control).each_batch(&in_group, |batch| {
            for (id, overview) in batch {
                if message_ids.contains(overview.message_id()) {
                    hits.insert(id);
                }
            }
            Ok(())
        })?;
        Ok(hits)
    }
}

impl Provider for Archive {
    fn claim<'a>(
        &'a self,
        context: Context<'a>,
        articles: &mut ArticleSet,
    ) -> Result<Vec<Claim<'a>>> {
        if !context.is_online() || !context.allows_misses() {
            return Ok(Vec::new());
        }
        Ok(vec![Claim::rechecked(self, context, nntp::take_searchable(context, articles)?)])
    }
}

impl Prefilter for Archive {
    fn name(&self) -> &'static str {
        TYPE.name
    }

    fn locality(&self) -> Locality {
        Locality::Remote
    }

    fn takes(&self, term: &Term) -> bool {
        Nntp.takes(term) || translate(term).is_some()
    }

    fn ask(&self, context: Context, terms: &[&Term], within: &ArticleSet) -> Result<Answer> {
        let words = Vec::from_iter(terms.iter().copied().filter(|it| translate(it).is_some()));
        if words.is_empty() {
            return Nntp.ask(context, terms, within);
        }
        let mut hits = ArticleSet::default();
        for (group, _) in within.groups() {
            hits |= &self.search(context, group, &words, within)?;
        }
        let blind_spot = Some("the archive may miss words, as in compounds".into());
        Ok(Answer { blind_spot, ..Nntp.ask(context, terms, &hits)? })
    }
}
