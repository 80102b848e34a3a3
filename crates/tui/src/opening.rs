//! Bringing up groups, search results and articles.

use std::path::PathBuf;
use std::time::Instant;

use topi_core::config::summary::{Start, SummaryConfig};
use topi_core::flows::summary::open;
use topi_core::flows::summary::open::Opened;
use topi_core::{Client, Group, Reach, Selection, Task};
use topi_model::{ArticleSet, GroupId, Mark, MarkEdit, MarkSet};
use topi_rules::Sort;

use crate::app::App;
use crate::arrivals::SETTLING;
use crate::choices::Show;
use crate::error::{CommandError, Outcome};
use crate::hooks::HOOKS;
use crate::jobs::Kind;
use crate::visit::{Fetched, Origin, Scope, Visit};

/// Lets the features prepare a new summary, on the thread of the job that made it.
pub fn prepare(client: &Client, mut visit: Visit, task: &Task) -> topi_core::Result<Visit> {
    let groups = visit.summary().own_ids().groups();
    visit.list_tags = groups.map(|(id, _)| (id, client.summaries.list_tags(id))).collect();
    if visit.settings(client).conversations {
        visit.list_conversations();
    }
    for hook in HOOKS.summary_prepared {
        hook(client, &mut visit, task)?;
    }
    Ok(visit)
}

/// The visit to the real or virtual group that has been opened, not yet prepared.
pub fn visit_of(client: &Client, opened: Opened) -> topi_core::Result<Visit> {
    let group = opened.group.clone().ok_or(topi_core::Error::Bug)?;
    let beginning = opened.is_beginning.then(|| opened.summary.own_ids().clone());
    let Some(view) = &group.view else {
        let numbers = match beginning {
            Some(articles) => articles.numbers_in(group.id),
            None => group.marks.present.clone(),
        };
        return Ok(Visit::of(Origin::Group(group.id, Fetched::new(numbers)), opened));
    };
    let scope = Scope::of(std::slice::from_ref(&group));
    let mut visit = Visit::of(Origin::Virtual(group.id, scope), opened);
    if client.virtual_groups.is_unified_inbox(&group) {
        visit.taken_in = Some(beginning.unwrap_or_else(|| view.articles()));
    }
    if let Some(definition) = &view.definition {
        visit.highlight(client, &definition.query);
    }
    Ok(visit)
}

/// With no `selection`, the group's `display` parameter decides.
fn group_visit(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> topi_core::Result<Visit> {
    let opened = open::for_reading(client, group, selection, task)?;
    prepare(client, visit_of(client, opened)?, task)
}

impl App {
    /// `topi SOURCE`. If it cannot be opened, the reader ends with the reason.
    pub fn open_at_start(&mut self, source: PathBuf) {
        let work = move |client: &Client, task: &Task| {
            let groups = match client.virtual_groups.named(&source)? {
                Some(group) => {
                    client.mirror.discover(&task.within(Reach::None)).map(|_| vec![group])
                }
                None => client.sources.resolve(&source, task),
            };
            Ok(groups.and_then(|groups| match &groups[..] {
                [group] => Ok((group.id, Some(group_visit(client, group, None, task)?))),
                _ => Ok((groups[0].id, None)),
            }))
        };
        let started = self.start(Kind::Open, "Opening", work, |app, opened| {
            app.workers.check_now();
            match opened {
                Ok((id, visit)) => {
                    app.groups.go_to(id);
                    let is_alone = visit.as_ref().is_some_and(|visit| visit.lines().len() == 1);
                    return visit.map_or(Ok(()), |visit| {
                        app.begin(visit, if is_alone { Show::Article } else { Show::Summary })
                    });
                }
                Err(error) => (app.fatal, app.is_quitting) = (Some(error), true),
            }
            Ok(())
        });
        self.report(started);
    }

    /// Opens the unified inbox, if there is one. This reads files, so call it only before the
    /// screen is taken over.
    pub fn open_inbox_at_start(&mut self) -> Outcome {
        let has_accounts = !self.client.config.servers.is_empty();
        let Some(inbox) = self.unified_inbox().filter(|_| has_accounts) else { return Ok(()) };
        let (id, task) = (inbox.id, Task::default().within(Reach::None));
        let visit = group_visit(&self.client, inbox, None, &task)?;
        self.groups.go_to(id);
        self.begin(visit, Show::Summary)
    }

    pub fn unified_inbox(&self) -> Option<&Group> {
        self.groups.all().iter().find(|group| self.client.virtual_groups.is_unified_inbox(group))
    }

    /// Opens a group in place of all the summaries on the screen.
    pub fn switch_to(&mut self, id: GroupId) -> Outcome {
        self.enter_then(id, None, move |app, visit| {
            while app.leave().is_ok() {}
            app.groups.go_to(id);
            app.begin(visit, Show::Summary)
        })
    }

    /// Opens a group's summary on top of any that is open, then runs `then`.
    pub fn enter_then(
        &mut self,
        id: GroupId,
        selection: Option<Selection>,
        then: impl FnOnce(&mut Self, Visit) -> Outcome + Send + 'static,
    ) -> Outcome {
        let group = self.groups.get(id).ok_or(CommandError::GroupGone)?.clone();
        self.start(
            Kind::Open,
            "Opening",
            move |client, task| group_visit(client, &group, selection, task),
            then,
        )
    }

    pub fn enter(&mut self, id: GroupId, selection: Option<Selection>, show: Show) -> Outcome {
        if selection.is_none()
            && let Some(place) = self.parked.iter().rposition(|it| it.group_id() == Some(id))
        {
            let visit = self.parked.remove(place);
            return self.resume(visit);
        }
        self.enter_then(id, selection, move |app, visit| app.begin(visit, show))
    }

    /// Puts a summary on the screen, with the cursor where reading should start.
    pub fn begin(&mut self, mut visit: Visit, show: Show) -> Outcome {
        self.follow(&visit);
        // A folder that keeps its mail listed fills when mail comes.
        let may_fill = visit.settings(&self.client).keep_read && !visit.is_search();
        if visit.lines().is_empty() && !may_fill {
            return Err("No articles in this group".into());
        }
        visit.settles_at = may_fill.then(|| Instant::now() + SETTLING);
        let is_empty = visit.lines().is_empty();
        if !visit.is_search() {
            let listed = MarkEdit { add: Mark::Listed.into(), remove: MarkSet::NONE };
            let changes = self.groups.changes(visit.summary().shown(), listed);
            visit.unseen = ArticleSet::from_groups(
                changes.iter().map(|change| (change.group, change.numbers.clone())),
            );
            self.write_marks(changes);
        }
        let place = self.visits.len();
        self.visits.push(visit);
        let entered = HOOKS.summary_entered.iter().try_for_each(|hook| hook(self));
        self.go_to_start(place);
        self.take_in_arrivals();
        entered?;
        if show == Show::Article && !is_empty && !self.visit()?.starts_at_top {
            self.show_article()
        } else {
            Ok(())
        }
    }

    /// Has a remote group checked, and watched while it is being read.
    fn follow(&mut self, visit: &Visit) {
        if let Origin::Group(id, _) = visit.origin
            && let Some(group) = self.groups.get(id).filter(|group| group.is_remote())
        {
            self.workers.follow(group);
        }
    }

    /// Puts the cursor where reading starts. Call it after the hooks, which may mark articles read.
    fn go_to_start(&mut self, place: usize) {
        let Some(visit) = self.visits.get_mut(place).filter(|visit| !visit.lines().is_empty())
        else {
            return;
        };
        let settings = visit.settings(&self.client);
        let (wanted, hides_threads) = (settings.auto_select_subject, settings.hide_threads);
        if !visit.is_search() && !visit.starts_at_top {
            let unread = self.groups.unread_among(visit.summary().shown());
            let first_of = |set: &ArticleSet| visit.rows_among(set).next();
            let start = match wanted {
                Start::UnseenOrUnread => {
                    first_of(&(&unread & &visit.unseen)).or_else(|| first_of(&unread))
                }
                Start::Unread => first_of(&unread),
                Start::Unseen => first_of(&visit.unseen),
                Start::First => Some(0),
                Start::Best => visit.best_row(&unread),
            };
            // With nothing unread, the newest thread is the likeliest to be wanted.
            let last = visit.ancestry(visit.all_rows().end - 1).last();
            let is_oldest_first = visit.summary().threading().sort == Sort::default();
            visit.go_to(start.or(last.filter(|_| is_oldest_first)).unwrap_or(0));
        }
        if hides_threads {
            visit.fold_all();
        }
    }

    /// Puts a summary that was open already on the screen.
    pub fn resume(&mut self, visit: Visit) -> Outcome {
        self.jobs.abandon_view();
        self.follow(&visit);
        self.visits.push(visit);
        self.take_in_arrivals();
        Ok(())
    }

    pub fn summary_settings(&self) -> &SummaryConfig {
        self.visits.last().map_or(&self.client.config.summary, |visit| visit.settings(&self.client))
    }

    /// The summary on the screen. Unlike [`Self::visit`], this leaves the rest of the app readable.
    pub fn this_visit(&self) -> Outcome<&Visit> {
        self.visits.last().ok_or(CommandError::NoSummary)
    }

    /// Whether a summary of the group is put aside.
    pub fn is_parked(&self, group: GroupId) -> bool {
        self.parked.iter().any(|visit| visit.group_id() == Some(group))
    }

    /// The real or virtual group whose summary this is.
    pub fn group_of(&self, visit: &Visit) -> Option<&Group> {
        self.groups.get(visit.group_id()?)
    }

    /// Every open summary, on the screen or put aside.
    pub fn all_visits(&mut self) -> impl Iterator<Item = &mut Visit> {
        self.visits.iter_mut().chain(&mut self.parked)
    }

    /// Closes the summary on the screen.
    pub fn leave(&mut self) -> Outcome<Visit> {
        self.jobs.abandon_view();
        let visit = self.visits.pop().ok_or(CommandError::NoSummary)?;
        for hook in HOOKS.summary_left {
            let outcome = hook(self, &visit);
            self.report(outcome);
        }
        self.drop_summary(visit.summary().clone());
        self.take_in_arrivals();
        Ok(visit)
    }
}
