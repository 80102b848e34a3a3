//! Building a summary, for the reader and for `topi list`. No mark and no score file changes.

use std::path::{Path, PathBuf};

use topi_mirror::{Article, Group, Reach, Result, Selection, Task};
use topi_model::{ArticleSet, Mark};
use topi_query::Query;
use topi_rules::{FalseRoot, Gather, Sort, SortKey, Sparse, Threading};
use topi_search::Hit;

use super::select::{self, Wanted};
use crate::config::summary::{OldHeaders, SummaryConfig};
use crate::flows::import::summary_setting;
use crate::flows::scope::Scope;
use crate::services::scoring::{Judgement, ScoreRequest, ScoreSource, Scoring};
use crate::services::summaries::Display;
use crate::{Client, Summary};

pub struct Opened {
    pub summary: Summary,
    /// The real or virtual group as it was when its articles were fetched. `None` for the hits of
    /// a search, and for a path that holds several groups.
    pub group: Option<Group>,
    /// `[summary]` as the group's parameter and its score files change it, if they do.
    pub own_settings: Option<SummaryConfig>,
    /// What scoring found, unless it failed or was left out. The scores are in the articles.
    pub scoring: Option<Scoring>,
    /// What follows from the scores. Nothing does for the hits of a search.
    pub judgement: Judgement,
    /// The summary has only the newest articles, so that it shows at once. The rest are to be
    /// added as if they had just arrived.
    pub is_beginning: bool,
}

/// What the caller of a listing has asked for. It goes before the group's parameters.
#[derive(Default)]
pub struct Listing {
    /// Every article, with none hidden.
    pub all: bool,
    /// Only the newest so many.
    pub limit: Option<usize>,
    pub gather: Option<Gather>,
    /// Stands in for the group's own score files.
    pub score_file: Option<PathBuf>,
}

/// Who a summary is for.
#[derive(Clone, Copy)]
enum Purpose<'a> {
    Reading,
    Listing(&'a Listing),
}

/// A summary before it is built.
struct Recipe<'a> {
    purpose: Purpose<'a>,
    group: Option<Group>,
    articles: Vec<Article>,
    /// Numbers say nothing about arrival across groups, so dates stand in.
    by_date: bool,
    /// The group whose dormant articles are listed only if a reply to them is.
    hides_dormant_of: Option<&'a Group>,
    /// The query of the `display` parameter, which becomes a limit.
    query: Option<Query>,
}

fn display_of(client: &Client, group: &Group, task: &Task) -> Result<Display> {
    let display = client.summaries.display_parameter(&group.name);
    Ok(task.tolerate(&group.name, display)?.unwrap_or_default())
}

fn own_settings(
    client: &Client,
    group: Option<&Group>,
    task: &Task,
) -> Result<Option<SummaryConfig>> {
    let Some(group) = group else { return Ok(None) };
    Ok(task.tolerate(&group.name, client.summaries.own_settings(&group.name))?.flatten())
}

/// What entering a real or virtual group shows. With no `selection`, the group's `display`
/// parameter decides. Remote groups answer from the mirror.
pub fn for_reading(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> Result<Opened> {
    let mut display = match selection {
        None => display_of(client, group, task)?,
        selection => Display { selection, query: None },
    };
    if display.is_default() && keeps_read(client, group) {
        if group.view.is_none() || client.virtual_groups.is_unified_inbox(group) {
            return beginning(client, group, task);
        }
        display.selection = Some(Selection::All);
    }
    if group.view.is_some() {
        let group = client.virtual_groups.refresh(group, false, &task.within(Reach::None))?;
        return of_virtual(client, group, display, task);
    }
    let group = select::current(client, group, task)?;
    let is_pending =
        display.selection.unwrap_or_else(|| select::usual(&group)) == Selection::Pending;
    let recipe = Recipe {
        purpose: Purpose::Reading,
        group: Some(group.clone()),
        articles: select::of_real(client, &group, display.selection, task)?,
        by_date: false,
        hides_dormant_of: is_pending.then_some(&group),
        query: display.query,
    };
    build(client, recipe, task)
}

/// News is too much to keep listed, whatever the settings say.
pub fn keeps_read(client: &Client, group: &Group) -> bool {
    // A mistake in the group's parameter is reported when its summary is built.
    let own = client.summaries.own_settings(&group.name).ok().flatten();
    !group.is_news() && own.as_ref().unwrap_or(&client.config.summary).keep_read
}

/// The newest articles of a folder or of the unified inbox. This waits for no server.
fn beginning(client: &Client, group: &Group, task: &Task) -> Result<Opened> {
    let (group, real) = if group.view.is_some() {
        (group.clone(), client.virtual_groups.real_groups(std::slice::from_ref(group))?)
    } else {
        let group = select::current(client, group, task)?;
        (group.clone(), vec![group])
    };
    let recipe = Recipe {
        purpose: Purpose::Reading,
        articles: select::newest(client, &real, task)?,
        by_date: group.view.is_some(),
        group: Some(group),
        hides_dormant_of: None,
        query: None,
    };
    Ok(Opened { is_beginning: true, ..build(client, recipe, task)? })
}

fn of_virtual(client: &Client, group: Group, display: Display, task: &Task) -> Result<Opened> {
    let recipe = Recipe {
        purpose: Purpose::Reading,
        articles: select::of_virtual(client, &group, display.selection, task)?,
        group: Some(group),
        by_date: true,
        hides_dormant_of: None,
        query: display.query,
    };
    build(client, recipe, task)
}

/// A virtual group, once its servers have been asked and it has searched again.
pub fn searched_again(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> Result<Opened> {
    let group = client.virtual_groups.refresh(group, true, task)?;
    of_virtual(client, group, Display { selection, query: None }, task)
}

/// A real group with nothing scored, hidden or added. A virtual group is scored all the same.
pub fn unscored(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> Result<Opened> {
    if group.view.is_some() {
        let group = client.virtual_groups.refresh(group, false, &task.within(Reach::None))?;
        return of_virtual(client, group, Display { selection, query: None }, task);
    }
    let group = select::current(client, group, task)?;
    let articles = select::of_real(client, &group, selection, task)?;
    let own_settings = own_settings(client, Some(&group), task)?;
    let settings = own_settings.as_ref().unwrap_or(&client.config.summary);
    let threading = Purpose::Reading.threading(settings, Some(&group));
    let summary = Summary::new(articles, false, threading);
    Ok(Opened { group: Some(group), own_settings, ..Opened::new(summary) })
}

/// Search results, the latest thread first. After them come, in their order, the fuzzy hits that
/// `fuzzy` gives for the summary of the exact ones. All are scored, but none is hidden.
pub fn of_hits(
    client: &Client,
    hits: &[Hit],
    fuzzy: &mut dyn FnMut(&Summary) -> Result<Vec<Hit>>,
    task: &Task,
) -> Result<Opened> {
    let sort = Sort { key: SortKey::MostRecentDate, reverse: false };
    let threading = Threading { sort, ..client.config.summary.threading() };
    let threading = with_placeholders(threading, &client.config.summary);
    let articles = client.search.articles_to_list(hits, task)?;
    let mut opened = Opened::new(Summary::new(articles, true, threading));
    let fuzzy = fuzzy(&opened.summary)?;
    if !fuzzy.is_empty() {
        opened.summary.add_fuzzy(client.search.articles_of_hits(&fuzzy, task)?);
    }
    let offline = task.within(Reach::None);
    let scored =
        client.scoring.scoring_of(opened.summary.articles(), &ScoreRequest::default(), &offline);
    opened.scoring = task.tolerate("scoring", scored)?;
    opened.take_scores();
    opened.arrange(client, Purpose::Reading, task)?;
    Ok(opened)
}

/// The summary of a source after a look at its stores, and how many real groups are behind it.
/// Unlike the reader's, it may be empty, and has no line for an article that was not selected.
pub fn for_listing(
    client: &Client,
    source: &Path,
    listing: &Listing,
    task: &Task,
) -> Result<(Opened, usize)> {
    let contents = Scope::Sources(&[source.into()]).contents(client, task)?;
    let only = if let [group] = &contents.groups[..] { Some(group) } else { None };
    let group = client.virtual_groups.named(source)?.or_else(|| only.cloned());
    let display = match &group {
        _ if listing.all => Display { selection: Some(Selection::All), query: None },
        Some(group) => display_of(client, group, task)?,
        None => Display::default(),
    };
    let is_kept = group.as_ref().is_some_and(|group| keeps_read(client, group));
    let usual = if is_kept { Selection::All } else { Selection::Pending };
    let (selection, limit) = match display.selection.unwrap_or(usual) {
        Selection::Newest(count) => (Selection::All, listing.limit.or(Some(count as usize))),
        selection => (selection, listing.limit),
    };
    let folds_copies = group
        .as_ref()
        .is_some_and(|it| it.view.is_some() && !client.virtual_groups.is_unified_inbox(it));
    let wanted = Wanted { selection, limit, query: display.query.as_ref(), folds_copies };
    let recipe = Recipe {
        purpose: Purpose::Listing(listing),
        group,
        articles: select::for_listing(client, &contents, &wanted, task)?,
        by_date: contents.groups.len() > 1,
        hides_dormant_of: only.filter(|_| selection == Selection::Pending),
        query: display.query,
    };
    Ok((build(client, recipe, task)?, contents.groups.len()))
}

/// `threading` with the lines that are no articles, if the settings ask for any.
fn with_placeholders(threading: Threading, settings: &SummaryConfig) -> Threading {
    let (false_root, sparse) = (settings.false_root, settings.sparse_threads);
    if false_root != FalseRoot::Dummy && sparse == Sparse::Off {
        return threading;
    }
    Threading { false_root, dummy_for_all: settings.false_root_always, sparse, ..threading }
}

impl Purpose<'_> {
    fn threading(self, settings: &SummaryConfig, group: Option<&Group>) -> Threading {
        let mut threading = settings.threading();
        if let Self::Listing(Listing { gather: Some(gather), .. }) = self {
            threading.gather = *gather;
        }
        if group.is_some_and(Group::is_news) {
            threading.gather = threading.gather.in_newsgroup();
        }
        threading
    }

    fn score_request(self) -> ScoreRequest {
        let files = match self {
            Self::Listing(Listing { score_file: Some(path), .. }) => {
                ScoreSource::At(vec![path.clone()])
            }
            _ => ScoreSource::OfGroup,
        };
        ScoreRequest { files, is_summary: true, ..ScoreRequest::default() }
    }
}

fn build(client: &Client, recipe: Recipe, task: &Task) -> Result<Opened> {
    let Recipe { purpose, group, articles, by_date, hides_dormant_of, query } = recipe;
    let own_settings = own_settings(client, group.as_ref(), task)?;
    let settings = own_settings.as_ref().unwrap_or(&client.config.summary);
    let adds_old_to = group.as_ref().filter(|group| {
        matches!(purpose, Purpose::Reading)
            && group.view.is_none()
            && settings.old_headers != OldHeaders::Off
    });
    let score =
        |articles: &[Article]| client.scoring.scoring_of(articles, &purpose.score_request(), task);
    // Scoring runs beside threading, unless more articles are still to be added.
    let threading = purpose.threading(settings, group.as_ref());
    let (mut summary, scored) = Summary::new_beside(articles, by_date, threading, |articles| {
        adds_old_to.is_none().then(|| score(articles))
    });
    if let Some(group) = hides_dormant_of {
        summary.hide_childless_dormant(&group.marks);
    }
    if let Some(group) = adds_old_to {
        select::add_old_headers(client, &mut summary, group, settings.old_headers, task)?;
    }
    let scored = scored.unwrap_or_else(|| score(summary.articles()));
    let scoring = match purpose {
        // A broken score file must not keep the user from reading.
        Purpose::Reading => task.tolerate("scoring", scored)?,
        Purpose::Listing(_) => Some(scored?),
    };
    let mut opened = Opened { group, own_settings, scoring, ..Opened::new(summary) };
    opened.take_scores();
    opened.judge(client)?;
    if !matches!(purpose, Purpose::Listing(Listing { all: true, .. })) {
        opened.hide(client, purpose, task)?;
    }
    opened.apply_locals(client, purpose, task);
    opened.arrange(client, purpose, task)?;
    if let Some(query) = query
        && let matches = client.search.matches(&query, opened.summary.shown(), task)?
        && !matches.is_empty()
    {
        opened.summary.push_limit(matches);
    }
    Ok(opened)
}

impl Opened {
    fn new(summary: Summary) -> Self {
        Self {
            summary,
            group: None,
            own_settings: None,
            scoring: None,
            judgement: Judgement::default(),
            is_beginning: false,
        }
    }

    pub fn settings<'a>(&'a self, client: &'a Client) -> &'a SummaryConfig {
        self.own_settings.as_ref().unwrap_or(&client.config.summary)
    }

    fn take_scores(&mut self) {
        let Some(scoring) = &mut self.scoring else { return };
        let scores = std::mem::take(&mut scoring.scores);
        if self.summary.articles().iter().map(|article| article.score).ne(scores.iter()) {
            self.summary.rescore(|articles| {
                for (article, score) in articles.iter_mut().zip(scores.iter()) {
                    article.score = score;
                }
            });
        }
    }

    /// No ticked article is expunged.
    fn judge(&mut self, client: &Client) -> Result<()> {
        let Some(scoring) = &self.scoring else { return Ok(()) };
        self.judgement = scoring.judge(self.summary.articles());
        if !self.judgement.expunged.is_empty() {
            let groups = client.mirror.groups()?;
            let ticked = groups.iter().map(|group| (group.id, group.marks.with(Mark::Ticked)));
            self.judgement.expunged -= &ArticleSet::from_groups(ticked);
        }
        Ok(())
    }

    /// Hides what scores too low, and what NoCeM notices list.
    fn hide(&mut self, client: &Client, purpose: Purpose, task: &Task) -> Result<()> {
        let noticed = client.nocem.hidden_by_notices(self.summary.articles());
        let mut hidden = task.tolerate("spam", noticed)?.unwrap_or_default();
        // Scores alone never leave the reader with nothing to show.
        let low = &self.judgement.expunged;
        if matches!(purpose, Purpose::Listing(_)) || !(self.summary.shown() - low).is_empty() {
            hidden |= low;
        }
        if !hidden.is_empty() {
            self.summary.expunge(&hidden);
        }
        Ok(())
    }

    /// Applies the variables that a real group's score files set for its summary.
    fn apply_locals(&mut self, client: &Client, purpose: Purpose, task: &Task) {
        let (Some(group), Some(scoring)) = (&self.group, &self.scoring) else { return };
        let Some(rules) = scoring.groups.get(&group.id) else { return };
        let mut table = toml::Table::new();
        for loaded in &rules.files {
            for (variable, value) in &loaded.file.locals {
                match summary_setting(variable.as_symbol().unwrap_or_default(), value) {
                    Some((setting, value)) => _ = table.insert(setting.into(), value),
                    None => {
                        let refusal = variable.error(format!("topi cannot set {variable} here"));
                        task.tell(loaded.path.display(), refusal);
                    }
                }
            }
        }
        if table.is_empty() {
            return;
        }
        match self.settings(client).overridden(&table) {
            Ok(settings) => {
                self.summary.set_threading(purpose.threading(&settings, Some(group)));
                self.own_settings = Some(settings);
            }
            Err(reason) => task.note("a score file's local variables", reason),
        }
    }

    /// Applies the user's chosen parents and functions. The reader also gets the lines that are
    /// no articles, and each crosspost's copies.
    fn arrange(&mut self, client: &Client, purpose: Purpose, task: &Task) -> Result<()> {
        let settings = self.own_settings.as_ref().unwrap_or(&client.config.summary);
        if matches!(purpose, Purpose::Reading) {
            let threading = with_placeholders(self.summary.threading(), settings);
            if threading != self.summary.threading() {
                self.summary.set_threading(threading);
            }
            self.summary.add_copies(&client.annotations.crossposts()?);
        }
        client.summaries.arrange_by(settings, &mut self.summary, task)
    }
}
