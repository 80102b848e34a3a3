//! Listing patch series, gathering one, comparing its versions and vouching for it.

use std::collections::HashSet;
use std::path::Path;

use topi_compose::addresses::is_whole;
use topi_display::patches::{Label, Pair, Posting, Text, Version, range_diff};
use topi_mirror::{Article, Error, Reach, Result, Task};
use topi_model::mail::{Mailbox, bracketed};
use topi_model::{ArticleId, ArticleSet};
use topi_query::{Expr, Item, Needle, Query, Term, quoted};

use super::find::{self, Search};
use super::scope::Scope;
use crate::Client;
use crate::services::composer::{Purpose, Quote, Start};
use crate::services::drafts::Writing;
use crate::services::patches::PatchError;
use crate::services::series::{Series, Survey};

/// Each round of looking for other versions follows the titles that the last one found.
const MAX_ROUNDS: usize = 10;
/// The patches of a posting without threading are looked for within this time.
const SENT_TOGETHER_SECONDS: i64 = 3600;
/// With a longer quotation, the trailer below it would be off the screen.
const MAX_QUOTED_LINES: usize = 8;

/// The postings that have one of these patches or cover letters, newest first. This takes the
/// groups as the mirror has them.
pub fn among(
    client: &Client,
    articles: &ArticleSet,
    limit: Option<usize>,
    task: &Task,
) -> Result<Vec<Series>> {
    let survey = client.postings.survey(articles, task)?;
    let postings = survey.postings_with(articles).into_iter();
    let mut postings = Vec::from_iter(postings.map(|it| &survey.catalogue.postings[it]));
    postings.sort_by_key(|posting| std::cmp::Reverse((posting.date, posting.version)));
    let (limit, mut all) = (limit.unwrap_or(usize::MAX), Vec::new());
    // Some turn out to hold no patch, so a limit may take more than one round.
    let mut rest = &postings[..];
    while all.len() < limit && !rest.is_empty() {
        let some;
        (some, rest) = rest.split_at(rest.len().min(limit - all.len()));
        all.append(&mut client.postings.describe(&survey, some, task)?);
    }
    Ok(all)
}

/// The postings in which a patch or the cover letter matches `query`, after a look at the stores.
/// Without a `repository`, each group's `patch-directory` tells what has been applied.
pub fn list(
    client: &Client,
    scope: Scope,
    query: &str,
    limit: Option<usize>,
    repository: Option<&Path>,
    task: &Task,
) -> Result<Vec<Series>> {
    let mut articles = ArticleSet::default();
    if query.trim().is_empty() {
        let contents = scope.contents(client, task)?;
        client.mirror.cache_overviews(&contents.groups, task)?;
        articles = contents.articles;
    } else {
        for hit in Search::new(query, scope).all_hits(client, task)? {
            articles.extend(hit.copies.into_iter().chain([hit.id]));
        }
    }
    let mut all = among(client, &articles, limit, task)?;
    match client.postings.find_applied(&mut all, repository, task) {
        outcome if repository.is_some() => _ = outcome?,
        outcome => _ = task.tolerate("patch-directory", outcome)?,
    }
    Ok(all)
}

#[derive(Debug, thiserror::Error)]
#[error("no article there has the id {0}")]
struct UnknownId(String);

/// The article with this Message-ID, after a look at the stores of `scope`.
pub fn locate(client: &Client, message_id: &str, scope: Scope, task: &Task) -> Result<Article> {
    let id = bracketed(message_id);
    let found = match scope {
        Scope::Everywhere => [find::locate(client, &id, task)?].into_iter().collect(),
        _ => {
            let within = scope.contents(client, task)?.articles;
            client.search.matches(&Expr::from(Term::Id(id.clone())).into(), &within, task)?
        }
    };
    let first = client.mirror.articles(&found, task)?.into_iter().next();
    first.ok_or_else(|| Error::not_found(UnknownId(id)))
}

/// What finds the other versions of a posting, and its patches if they were sent unthreaded.
/// Titles that have been `asked` for are left out.
fn relatives(
    client: &Client,
    survey: &Survey,
    index: usize,
    asked: &mut HashSet<String>,
) -> Option<Expr> {
    let (catalogue, postings) = (&survey.catalogue, &survey.catalogue.postings);
    let first = &survey.articles[postings[index].first].overview;
    let mut terms: Vec<Expr> = Vec::new();
    let earlier = std::iter::successors(Some(index), |&it| postings[it].previous);
    for posting in earlier.map(|it| &postings[it]).chain([&catalogue.latest(index)]) {
        for title in posting.members().map(|it| catalogue.title_of(it)) {
            if asked.insert(title.into()) {
                let text = format!("subject:{}", quoted(&title.replace('*', " ")));
                terms.extend(client.search.parse_query(&text).ok().map(|query| query.expr));
            }
        }
        if !posting.missing().is_empty() && asked.insert(posting.date.to_string()) {
            let (date, margin) = (posting.date, SENT_TOGETHER_SECONDS);
            terms.push(Term::Date(date.saturating_sub(margin)..date.saturating_add(margin)).into());
        }
    }
    let sender = Term::Contains(Item::From, Needle::literal(&first.sender().address));
    (!terms.is_empty()).then(|| Expr::And(vec![sender.into(), Expr::Or(terms)]))
}

/// The posting of `article` among its versions, from the mirror and the `fetched` articles. The
/// index finds them far sooner than all overviews could be read.
fn survey_around(
    client: &Client,
    article: &Article,
    fetched: &[Article],
    task: &Task,
) -> Result<(Survey, Option<usize>)> {
    let within = client.postings.surroundings(&[article.id].into_iter().collect())?;
    // What a search cannot do without its servers is no problem here.
    let offline = Task::new(task.control.clone(), Reach::None);
    let threads = |expr: Expr| {
        client.search.matches(&Query { whole_threads: true, ..expr.into() }, &within, &offline)
    };
    let id = article.overview.message_id();
    let mut found = threads(Term::Id(id.into()).into())?;
    let mut known = [std::slice::from_ref(article), fetched].concat();
    known.append(&mut client.mirror.articles(&found, &offline)?);
    let (mut asked, mut rounds) = (HashSet::new(), 0..MAX_ROUNDS);
    loop {
        let survey = client.postings.survey_of(known.clone())?;
        let index = survey.index_of(id).and_then(|it| survey.catalogue.posting_of(it));
        let wanted =
            rounds.next().and(index).and_then(|it| relatives(client, &survey, it, &mut asked));
        let more = &wanted.map(threads).transpose()?.unwrap_or_default() - &found;
        if more.is_empty() {
            return Ok((survey, index));
        }
        known.append(&mut client.mirror.articles(&more, &offline)?);
        found |= &more;
    }
}

/// Like [`survey_around`], and the postings that `choose` takes from it. Servers are asked for the
/// threads of those that lack a patch.
fn postings_of(
    client: &Client,
    article: &Article,
    choose: impl Fn(&Survey, usize) -> Vec<Posting>,
    task: &Task,
) -> Result<(Survey, Vec<Posting>)> {
    let (mut fetched, mut asked) = (Vec::new(), HashSet::new());
    loop {
        let (survey, index) = survey_around(client, article, &fetched, task)?;
        let chosen = index.map(|index| choose(&survey, index));
        let lacking = match &chosen {
            Some(chosen) => {
                let lacking = chosen.iter().filter(|it| !it.missing().is_empty());
                lacking.map(|it| &survey.articles[it.first]).collect()
            }
            None => Vec::from_iter(Label::of_reply(article.overview.subject()).map(|_| article)),
        };
        let count = fetched.len();
        for lead in lacking {
            if asked.insert(lead.overview.id_hash()) {
                let thread = find::thread_of(client, lead, Vec::new(), &[lead.id.group], task);
                let thread = task.tolerate("missing patches", thread)?;
                let mut thread = thread.map(|it| it.articles).unwrap_or_default();
                thread.retain(|it| survey.index_of(it.overview.message_id()).is_none());
                fetched.append(&mut thread);
            }
        }
        if fetched.len() == count {
            return Ok((survey, chosen.ok_or(PatchError::NotAPatch)?));
        }
    }
}

/// Which version of a series is meant.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Which {
    /// The one that the article is part of, or replies to.
    #[default]
    This,
    Latest,
}

/// The series that `article` is part of or replies to.
pub fn gather(client: &Client, article: &Article, which: Which, task: &Task) -> Result<Series> {
    let choose = |survey: &Survey, index: usize| match which {
        Which::This => vec![survey.catalogue.postings[index].clone()],
        Which::Latest => vec![survey.catalogue.latest(index)],
    };
    let (survey, chosen) = postings_of(client, article, choose, task)?;
    let series = client.postings.describe(&survey, &[&chosen[0]], &task.exactly())?.pop();
    let subject = survey.articles[chosen[0].first].overview.subject().into();
    Ok(series.ok_or(PatchError::NoDiff { subject })?)
}

/// What has changed in a series since its version before.
pub struct Changes {
    pub title: String,
    pub old_version: u32,
    pub new_version: u32,
    pub pairs: Vec<Pair>,
}

/// Compares the posting of `article` with the one before it. A missing patch is noted.
pub fn changes(client: &Client, article: &Article, task: &Task) -> Result<Changes> {
    let choose = |survey: &Survey, index: usize| {
        let postings = &survey.catalogue.postings;
        let before = postings[index].previous.map(|it| postings[it].clone());
        let before = before.or_else(|| survey.catalogue.renewed_by(index));
        [postings[index].clone()].into_iter().chain(before).collect()
    };
    let (survey, chosen) = postings_of(client, article, choose, task)?;
    let title = survey.catalogue.title(&chosen[0]).to_owned();
    let [new, old] = &chosen[..] else {
        return Err(PatchError::NoEarlierVersion { version: chosen[0].version, title }.into());
    };
    let read = |posting: &Posting| -> Result<Vec<Version>> {
        let Posting { version, total, .. } = *posting;
        if let Some(&number) = posting.missing().first() {
            let title = title.clone();
            task.note("range-diff", PatchError::Missing { number, total, version, title });
        }
        let mut versions = Vec::new();
        for (&number, &patch) in &posting.patches {
            let (_, text) = client.patches.read(&survey.articles[patch], task)?;
            versions.push(Version::new(number, survey.catalogue.title_of(patch), &text));
        }
        Ok(versions)
    };
    let pairs = range_diff(&read(old)?, &read(new)?);
    Ok(Changes { title, old_version: old.version, new_version: new.version, pairs })
}

/// Begins a reply to all that gives the user's trailer of this `name`, such as `Acked-by`.
pub fn vouch(client: &Client, id: ArticleId, name: &str, task: &Task) -> Result<Writing> {
    let message = client.mirror.message_for_reading(id, task)?;
    let subject = message.head().text("subject").unwrap_or_default();
    if Label::of_reply(&subject).is_none() {
        // It may be a cover letter that has no tag.
        let article = client.mirror.articles(&[id].into_iter().collect(), task)?.pop();
        survey_around(client, &article.ok_or(Error::Bug)?, &[], task)?
            .1
            .ok_or(PatchError::NotAPatch)?;
    }
    let log = Text::of(&message).map_or_else(|| message.text(72), |text| text.log);
    let lines = log.trim().lines().take_while(|line| !line.trim().is_empty() && *line != "-- ");
    let mut lines = Vec::from_iter(lines);
    if lines.len() > MAX_QUOTED_LINES {
        lines.splice(MAX_QUOTED_LINES - 1.., ["[...]"]);
    }
    let quote = lines.join("\n");
    let quote = match Label::parse(&subject) {
        Some(_) if !quote.is_empty() => Quote::Selection(quote),
        _ => Quote::Nothing,
    };
    let group = Some(client.mirror.known_group(id.group)?.name);
    let purpose = Purpose::WideReply;
    let start = Start { purpose, group, originals: vec![id], quote, ..Start::default() };
    let mut writing = client.composer.start(&start, task)?;
    let sender = Mailbox::parse_author(writing.draft.get("From").unwrap_or_default());
    if !is_whole(&sender.address) {
        return Err(PatchError::NoAddress.into());
    }
    let person = format!("{} <{}>", sender.name, sender.address);
    writing.draft.insert_text(&format!("{name}: {}", person.trim_start()));
    // Lists that take patches refuse HTML.
    writing.draft.set_markdown(false);
    Ok(writing)
}
