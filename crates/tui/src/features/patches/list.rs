//! The list of postings: what it holds, and the commands that change that.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use topi_core::flows::find::Typed;
use topi_core::flows::scope::mirrored_articles;
use topi_core::flows::series;
use topi_core::services::series::Series;
use topi_core::{Client, Hit, Task};
use topi_model::{ArticleId, ArticleSet};

use super::applying::{REPOSITORIES, last_repository};
use crate::app::App;
use crate::choices::Show;
use crate::error::Outcome;
use crate::features::search::chosen_scope;
use crate::jobs::Kind;
use crate::overlay::Prompt;
use crate::prompts::typed_path;
use crate::view::Cursor;
use crate::visit::{Origin, Scope};

/// Which postings are listed.
#[derive(Clone)]
pub struct Request {
    pub scope: Scope,
    pub query: String,
    /// Takes the place of the groups' `patch-directory`.
    pub repository: Option<PathBuf>,
}

pub struct SeriesList {
    pub request: Request,
    pub all: Arc<Vec<Series>>,
    pub cursor: Cursor,
    /// How many summaries were open when it was opened.
    depth: usize,
    /// A summary that was opened from it lies over it.
    pub is_covered: bool,
}

impl Request {
    fn run(&self, client: &Client, task: &Task) -> topi_core::Result<Vec<Series>> {
        let mut within = mirrored_articles(client, &self.scope.groups, task)?;
        if let Some(only) = &self.scope.only {
            within = &within & only;
        }
        if !self.query.is_empty() {
            let typed = Typed { text: &self.query, within: &within, named: &self.scope.groups };
            let (_, hits) = typed.hits(client, &drop, task)?;
            within = hits.into_iter().flat_map(|it| it.copies.into_iter().chain([it.id])).collect();
        }
        series::among(client, &within, None, task)
    }
}

fn has(series: &Series, id: ArticleId) -> bool {
    series.replies.contains(&id) || series.members().any(|it| it.with_copies().any(|it| it == id))
}

fn open(app: &mut App, scope: Scope, query: String, at: Option<ArticleId>) -> Outcome {
    let request = Request { scope, query, repository: None };
    let work = move |client: &Client, task: &Task| Ok((request.run(client, task)?, request));
    app.start(Kind::Open, "Listing series", work, move |app, (all, request)| {
        if all.is_empty() {
            return Err("There are no patches here".into());
        }
        let line = at.and_then(|id| all.iter().position(|series| has(series, id))).unwrap_or(0);
        let (cursor, depth) = (Cursor { line, top: 0 }, app.visits.len());
        app.open_view(SeriesList { request, all: all.into(), cursor, depth, is_covered: false })?;
        find_applied(app)
    })
}

pub fn open_for_groups(app: &mut App) -> Outcome {
    let scope = chosen_scope(app)?;
    open(app, scope, String::new(), None)
}

pub fn open_for_summary(app: &mut App) -> Outcome {
    let at = app.visit()?.current().ok().map(|article| article.id);
    let (scope, query) = match app.visit()?.origin.clone() {
        Origin::Search { query, scope, .. } => (scope, query),
        Origin::Virtual(_, scope) => (scope, String::new()),
        Origin::Group(id, _) => {
            (Scope::of(&Vec::from_iter(app.groups.get(id).cloned())), String::new())
        }
    };
    open(app, scope, query, at)
}

pub fn current(app: &mut App) -> Outcome<&Series> {
    let list = app.view::<SeriesList>()?;
    list.all.get(list.cursor.line).ok_or_else(|| "No series here".into())
}

/// A large repository is slow to ask, so the list is shown first and this fills it in.
fn find_applied(app: &mut App) -> Outcome {
    let Some(list) = app.find_view::<SeriesList>() else { return Ok(()) };
    let (asked, repository) = (list.all.clone(), list.request.repository.clone());
    let work = move |client: &Client, task: &Task| {
        let mut all = Vec::clone(&asked);
        client.postings.find_applied(&mut all, repository.as_deref(), task)?;
        Ok((asked, repository, all))
    };
    app.start(Kind::Ask, "Reading commits", work, |app, (asked, repository, all)| {
        let is_meant = |list: &&mut SeriesList| {
            Arc::ptr_eq(&list.all, &asked) && list.request.repository == repository
        };
        if let Some(list) = app.views_of::<SeriesList>().find(is_meant) {
            list.all = all.into();
        }
        Ok(())
    })
}

/// Has the list, if one is open, show what `repository` has now.
pub fn applied_in(app: &mut App, repository: &Path) -> Outcome {
    if let Some(list) = app.views_of::<SeriesList>().last() {
        list.request.repository = Some(repository.into());
        // An answer that is still on its way is out of date.
        list.all = Arc::new(Vec::clone(&list.all));
    }
    find_applied(app)
}

fn relist(app: &mut App, request: Request) -> Outcome {
    let work = move |client: &Client, task: &Task| Ok((request.run(client, task)?, request));
    app.start(Kind::Open, "Listing series", work, |app, (all, request)| {
        let at = current(app).ok().map(|series| series.first.id);
        let list = app.view::<SeriesList>()?;
        list.cursor.line = all.iter().position(|it| Some(it.first.id) == at).unwrap_or(0);
        (list.all, list.request) = (all.into(), request);
        find_applied(app)
    })
}

pub fn refresh(app: &mut App) -> Outcome {
    let request = app.view::<SeriesList>()?.request.clone();
    relist(app, request)
}

pub fn ask_for_query(app: &mut App) -> Outcome {
    let request = app.view::<SeriesList>()?.request.clone();
    let query = request.query.clone();
    let submit = move |app: &mut App, text: &str| {
        relist(app, Request { query: text.trim().into(), ..request.clone() })
    };
    let mut prompt = Prompt::new("Series that match", "series", submit).text(&query);
    prompt.note = Some("Any query, such as: is:unreviewed -is:superseded dfn:net/*".into());
    prompt.open(app)
}

pub fn ask_for_repository(app: &mut App) -> Outcome {
    let chosen = app.view::<SeriesList>()?.request.repository.clone();
    let folder = chosen.map_or_else(|| last_repository(app), |it| it.display().to_string());
    let submit = |app: &mut App, text: &str| applied_in(app, &typed_path(text)?);
    Prompt::new("Repository", REPOSITORIES, submit).text(&folder).open(app)
}

/// Opens a summary of the posting and its replies.
pub fn read(app: &mut App) -> Outcome {
    let series = current(app)?;
    let ids = Vec::from_iter(series.members().map(|it| it.id).chain(series.replies.clone()));
    let (only, label) =
        (ArticleSet::from_iter(ids), format!("v{} of {}", series.version, series.title));
    let groups = only.groups().map(|(group, _)| group).collect();
    let scope = Scope { groups, only: Some(only.clone()), label, ..Scope::default() };
    let request = app.request("", &scope);
    let work = move |client: &Client, task: &Task| {
        let hit = |it: topi_core::Article| Hit {
            id: it.id,
            copies: Vec::new(),
            date: it.overview.date,
            relevance: 0.0,
        };
        let hits = Vec::from_iter(client.mirror.articles(&only, task)?.into_iter().map(hit));
        request.visit(client, "", &hits, &[], task)
    };
    app.start(Kind::Open, "Reading", work, |app, visit| {
        app.view::<SeriesList>()?.is_covered = true;
        app.begin(visit, Show::Summary)
    })
}

/// Brings a list back once the summary that was opened from it has been left.
pub fn tick(app: &mut App) -> Outcome {
    let depth = app.visits.len();
    for list in app.views_of::<SeriesList>() {
        list.is_covered &= depth > list.depth;
    }
    Ok(())
}
