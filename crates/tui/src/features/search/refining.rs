//! Going on from a search or an article: by a facet, by the corrected spelling, by likeness.

use topi_core::flows::find;
use topi_core::{Client, Hit, Task};
use topi_model::text::fitted;

use super::everywhere;
use super::shortcuts::term;
use crate::app::App;
use crate::choices::Show;
use crate::error::Outcome;
use crate::jobs::Kind;
use crate::keymap::{Mode, Topic, commands};
use crate::results::FUZZY_HITS;
use crate::visit::{Choice, Origin};

const LABEL_COLUMNS: usize = 14;

pub const REFINING: Topic = Topic {
    title: "Searching",
    modes: &[Mode::Summary],
    commands: commands! {
        "narrow" ["\\"] "" "Narrow the results by sender, list, year or the like" => choose_facet;
        "narrow-by-digit" [] "" "Narrow by the facet that has this key's digit" => |app| app.narrow(&app.typing.last_key_name.clone());
        "search-corrected" ["$ c"] "" "Search again with the spelling that is offered" => search_corrected;
        "search-similar" ["~"] "" "List the messages that are most like this one" => search_similar;
    },
};

fn choose_facet(app: &mut App) -> Outcome {
    let visit = app.this_visit()?;
    if !visit.is_search() {
        return Err("Only the results of a search can be narrowed".into());
    }
    let label = |Choice { kind, value, .. }: &Choice| {
        format!("{}: {} ({})", kind.name(), fitted(&value.label, LABEL_COLUMNS), value.count)
    };
    let choices = visit.findings.choices(visit.hits());
    let labels = Vec::from_iter(choices.iter().map(|choice| (choice.key, label(choice))));
    if labels.is_empty() {
        return Err("Nothing tells these hits apart".into());
    }
    let choices = Vec::from_iter(labels.iter().map(|(key, label)| (*key, label.as_str())));
    app.choose("Narrow to", &choices, |app, key| app.narrow(&key.to_lowercase()))
}

fn search_corrected(app: &mut App) -> Outcome {
    let visit = app.this_visit()?;
    match (visit.findings.correction.clone(), visit.origin.clone()) {
        (Some(query), Origin::Search { scope, .. }) => app.search(&query, &scope),
        _ => Err("No other spelling is offered".into()),
    }
}

/// The article is the one exact hit, and those like it follow as fuzzy ones.
fn search_similar(app: &mut App) -> Outcome {
    let article = app.this_visit()?.current()?.clone();
    let request = app.request(&term("id", article.overview.message_id()), &everywhere(app));
    let work = move |client: &Client, task: &Task| {
        let within = request.within(client, task)?;
        let similar = find::similar(client, article.id, &within, FUZZY_HITS, task)?;
        let everything = topi_query::Expr::everything().into();
        let own = topi_model::ArticleSet::from_iter([article.id]);
        let own: Vec<Hit> =
            client.search.hits(&everything, &own, topi_core::Order::Newest, task)?;
        let mut visit = request.visit(client, &request.query, &own, &similar.hits, task)?;
        visit.findings.words = similar.words;
        visit.findings.like = Some(article.overview.subject().into());
        Ok(visit)
    };
    app.start(Kind::Open, "Searching", work, |app, mut visit| {
        visit.go_to(visit.summary().first_fuzzy_row().ok_or("No message is like this one")?);
        app.begin(visit, Show::Summary)
    })
}
