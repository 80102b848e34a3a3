//! The tools that give lists: hits, facets, groups and series.

use serde::Deserialize;
use serde_json::{Value, from_value, json};
use topi_core::flows::find::{self, Search, Tiers};
use topi_core::flows::scope::Scope;
use topi_core::flows::series;
use topi_core::services::series::{Meaning, Series};
use topi_core::{Facet, Fuzzy, Group, Highlighter, Order};
use topi_model::Mark;

use super::{Tool, argument, offset};
use crate::access::{Call, date, person, scope};
use crate::error::Result;
use crate::page::{Page, first_within, short, size_of};

const USUAL_LIMIT: usize = 20;
const MAX_LIMIT: usize = 100;
const MOST_FACET_VALUES: usize = 20;

pub const SEARCH: Tool = Tool {
    name: "search",
    title: "Search mail",
    description: "Searches the user's mail and news, and gives a page of hits with snippets. Terms \
        side by side must all match; there are also or, -term, (), \"a phrase\", word* and /regexp/. \
        Keys: from: to: cc: subject: body: list: filename: has:attachment is:unread is:starred \
        in:inbox in:sent in:anywhere since:2024-03 before:2024-03-05 newer_than:2w from:me \
        thread:{QUERY}. For patches: has:patch, dfn: (file), dfhh: (function), dfa: (removed lines), \
        dfb: (added lines). * matches all. Words match whole and unstemmed, so set fuzzy if you are \
        not sure of them. The tool facets counts the hits.",
    needs: None,
    arguments: || {
        with_query(json!({
            "fuzzy": argument("boolean", "After the exact hits, give those with a bare word missing, inflected or misspelt"),
            "sort": { "type": "string", "enum": ["newest", "oldest", "relevance"], "description": "By default newest, or with fuzzy relevance" },
            "snippets": argument("boolean", "Give the passage of each hit that matches best; true by default"),
            "limit": limit(),
            "offset": offset(),
        }))
    },
    required: &["query"],
    run: search,
};

pub const FACETS: Tool = Tool {
    name: "facets",
    title: "Count mail",
    description: "Counts the exact hits of a query: in all, and by sender, list, group, year, \
        attachment type and date. Adding a value's term to the query keeps only those hits.",
    needs: None,
    arguments: || with_query(json!({})),
    required: &["query"],
    run: facets,
};

pub const GROUPS: Tool = Tool {
    name: "list_groups",
    title: "List groups",
    description: "Lists the folders, newsgroups and feeds that you may read, with their counts.",
    needs: None,
    arguments: || json!({ "offset": offset() }),
    required: &[],
    run: groups,
};

pub const SERIES: Tool = Tool {
    name: "list_series",
    title: "List patch series",
    description: "Lists the postings of patch series, newest first, with their versions and states. \
        A query keeps those in which a patch or the cover letter matches, and may also have \
        is:unreviewed, is:reviewed, is:incomplete, is:superseded, is:rejected and is:applied. \
        read_thread with a message_id gives the patches and their reviews.",
    needs: None,
    arguments: || with_query(json!({ "limit": limit(), "offset": offset() })),
    required: &[],
    run: list_series,
};

fn limit() -> Value {
    json!({ "type": "integer", "minimum": 1, "maximum": MAX_LIMIT, "default": USUAL_LIMIT })
}

fn with_query(mut arguments: Value) -> Value {
    arguments["query"] = argument("string", "Such as: invoice from:ann since:2w");
    arguments["groups"] = json!({
        "type": "array",
        "items": { "type": "string" },
        "description": "Only in these groups, named as list_groups has them",
    });
    arguments
}

/// Where a page ends at the latest. One more than that is looked for, to tell whether there is more.
fn end_of_page(offset: usize, limit: Option<usize>) -> usize {
    offset.min(u32::MAX as usize) + limit.unwrap_or(USUAL_LIMIT).clamp(1, MAX_LIMIT)
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum Sort {
    Newest,
    Oldest,
    Relevance,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct SearchArguments {
    query: String,
    #[serde(default)]
    groups: Vec<String>,
    #[serde(default)]
    fuzzy: bool,
    sort: Option<Sort>,
    snippets: Option<bool>,
    limit: Option<usize>,
    #[serde(default)]
    offset: usize,
}

/// Spelling is learnt from all mail, so a correction could give away a word from a hidden group.
fn has_only_words_in_sight(call: &Call, correction: &str, query: &str) -> Result<bool> {
    let is_gap = |c: char| !c.is_alphanumeric();
    let is_new = |word: &&str| !word.is_empty() && query.split(is_gap).all(|typed| typed != *word);
    for word in correction.split(is_gap).filter(is_new) {
        let text = format!("\"{word}\" in:anywhere");
        let search = Search { limit: Some(1), ..Search::new(&text, Scope::Everywhere) };
        if search.hits(call.client, &call.task)?.is_empty() {
            return Ok(false);
        }
    }
    Ok(true)
}

fn search(call: &Call, arguments: Value) -> Result<Page> {
    let SearchArguments { query, groups, fuzzy, sort, snippets, limit, offset } =
        from_value(arguments)?;
    let Call { client, task } = call;
    call.check_query(&query)?;
    let (sources, end) = (call.sources(&groups)?, end_of_page(offset, limit));
    let order = match (sort, fuzzy) {
        (Some(Sort::Newest), _) | (None, false) => Order::Newest,
        (Some(Sort::Oldest), _) => Order::Oldest,
        (Some(Sort::Relevance), _) | (None, true) => Order::Relevance,
    };
    // Under a limit, a fuzzy search sorts only its best hits, so its pages would overlap.
    let limit = (!fuzzy || order == Order::Relevance).then_some(end + 1);
    let search = Search { order, limit, ..Search::new(&query, scope(&sources)) };
    let Tiers { exact, fuzzy: Fuzzy { hits: near, words, mut correction, .. } } = if fuzzy {
        search.tiers(client, task)?
    } else {
        let words = Highlighter::of(&client.search.parse_query(&query)?.expr);
        Tiers { exact: search.hits(client, task)?, fuzzy: Fuzzy { words, ..Fuzzy::default() } }
    };
    if let Some(text) = &correction
        && !has_only_words_in_sight(call, text, &query)?
    {
        correction = None;
    }
    let shown = Vec::from_iter(exact.iter().chain(&near).take(end).skip(offset).cloned());
    let articles = client.search.articles_of_hits(&shown, task)?;
    let ids = Vec::from_iter(articles.iter().map(|article| article.id));
    let mut hits = call.describe(&articles)?;
    for (hit, id) in hits.iter_mut().zip(&ids) {
        hit["exact"] = near.iter().all(|it| it.id != *id).into();
    }
    if snippets != Some(false) {
        for (hit, snippet) in hits.iter_mut().zip(client.search.snippets(&ids, &words, task)?) {
            let Some(snippet) = snippet else { continue };
            hit["snippet"] = short(&snippet.text).into();
            if let Some(name) = snippet.attachment {
                hit["snippet_attachment"] = short(&name).into();
            }
        }
    }
    let mut page = Page::default();
    let mut room = call.room();
    if let Some(correction) = correction.map(|text| Value::from(short(&text))) {
        room -= size_of(&correction);
        page = page.mail("did_you_mean", correction);
    }
    Ok(page.list("hits", hits, offset, exact.len() + near.len(), room))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FacetArguments {
    query: String,
    #[serde(default)]
    groups: Vec<String>,
}

fn facets(call: &Call, arguments: Value) -> Result<Page> {
    let FacetArguments { query, groups } = from_value(arguments)?;
    call.check_query(&query)?;
    let sources = call.sources(&groups)?;
    let hits = Search::new(&query, scope(&sources)).hits(call.client, &call.task)?;
    let facets = find::facets(call.client, &hits, &call.task)?;
    let (mut page, room) =
        (Page::default().own("count", hits.len()), call.room() / facets.len().max(1));
    for Facet { kind, values } in facets {
        let most =
            if matches!(kind.name(), "date" | "year") { usize::MAX } else { MOST_FACET_VALUES };
        let described = values.iter().take(most).map(
            |it| json!({ "value": short(&it.value), "count": it.count, "term": short(&it.term) }),
        );
        let shown = first_within(described, room);
        page = page.mail(
            kind.name(),
            json!({ "values_left_out": values.len() - shown.len(), "values": shown }),
        );
    }
    Ok(page)
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct GroupArguments {
    offset: usize,
}

fn groups(call: &Call, arguments: Value) -> Result<Page> {
    let GroupArguments { offset } = from_value(arguments)?;
    let groups = Scope::Everywhere.contents(call.client, &call.task)?.groups;
    let describe = |group: &Group| {
        json!({
            "group": group.name.to_string(),
            "unread": group.marks.unread().len(),
            "ticked": group.marks.with(Mark::Ticked).len(),
            "total": group.marks.present.len(),
            "role": group.place().map(|role| role.name()),
        })
    };
    // A server or a feed may have chosen a group's name, so that too is the word of others.
    let described = groups.iter().skip(offset).map(describe).collect();
    Ok(Page::default().list("groups", described, offset, groups.len(), call.room()))
}

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct SeriesArguments {
    query: String,
    groups: Vec<String>,
    limit: Option<usize>,
    offset: usize,
}

fn describe_series(series: &Series, room: usize) -> Value {
    let overview = &series.first.overview;
    let people = |meaning| {
        let tally = |(who, patches)| json!({ "who": person(&who), "patches": patches });
        first_within(series.people(meaning).into_iter().map(tally), room / 8)
    };
    json!({
        "title": short(&series.title),
        "version": series.version,
        "patches": series.total,
        "message_id": short(overview.message_id()),
        "from": person(&overview.author()),
        "date": date(overview.date),
        "complete": series.is_complete(),
        "superseded": series.is_superseded,
        "reviewed": series.count(Meaning::Review),
        "reviewers": people(Meaning::Review),
        "rejected": series.is_rejected(),
        "rejected_by": people(Meaning::Rejection),
        "applied": series.applied(),
    })
}

fn list_series(call: &Call, arguments: Value) -> Result<Page> {
    let SeriesArguments { query, groups, limit, offset } = from_value(arguments)?;
    call.check_query(&query)?;
    let (sources, end) = (call.sources(&groups)?, end_of_page(offset, limit));
    let all = series::list(call.client, scope(&sources), &query, Some(end + 1), None, &call.task)?;
    let shown = all.iter().take(end).skip(offset).map(|it| describe_series(it, call.room()));
    Ok(Page::default().list("series", shown.collect(), offset, all.len(), call.room()))
}
