//! Bringing up groups, search results and articles.

use std::path::PathBuf;

use topi_core::{Client, Group, Reach, Selection, Status, Summary, Task};
use topi_model::{ArticleSet, GroupId, Mark, MarkEdit, MarkSet};
use topi_rules::Sort;

use crate::app::{App, Outcome};

use crate::jobs::Kind;
use crate::results::virtual_visit;
use crate::visit::{Origin, Visit};

/// With no `selection`: the unread and kept articles, or all if there are none. A remote group
/// opens from the mirror, and is checked afterwards.
fn group_visit(
    client: &Client,
    group: &Group,
    selection: Option<Selection>,
    task: &Task,
) -> topi_core::Result<Visit> {
    if group.view.is_some() {
        return virtual_visit(client, group, selection, false, task);
    }
    let group = if group.is_remote() && group.has_been_listed() {
        client.reload(std::slice::from_ref(group))
    } else {
        client.refresh(std::slice::from_ref(group), task)
    }?
    .remove(0);
    let is_usual = selection.is_none();
    let is_pending = !group.marks.unread().is_empty() || !group.marks.with(Mark::Ticked).is_empty();
    let selection =
        selection.unwrap_or(if is_pending { Selection::Pending } else { Selection::All });
    let mut numbers = selection.of(&group.marks);
    if is_usual {
        numbers &= group.window() | group.marks.kept();
    }
    // What is mirrored does not wait for a server that is in trouble.
    if !matches!(group.server_status(), Status::Local | Status::Online)
        && let Some(mirrored) = Some(client.mirrored(&group, &numbers)?)
            .filter(|mirrored| !mirrored.is_empty() && is_usual)
    {
        numbers = mirrored;
    }
    let articles = client.articles(&group.select(numbers), task)?;
    let mut summary = Summary::new(articles, false, client.config.summary.threading());
    if selection == Selection::Pending {
        summary.hide_sleepers(&group.marks);
    }
    crate::lifecycle::prepare(
        client,
        Visit::new(Origin::Group(group.id, group.marks.present.clone()), summary),
        task,
    )
}

impl App {
    /// `topi SOURCE`. If it cannot be opened, the reader ends with the reason.
    pub fn open_at_start(&mut self, source: PathBuf) {
        let work = move |client: &Client, task: &Task| {
            let groups = match client.virtual_group(&source)? {
                Some(group) => client.discover(&task.within(Reach::None)).map(|_| vec![group]),
                None => client.resolve(&source, task),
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
                    return visit.map_or(Ok(()), |visit| app.begin(visit, is_alone));
                }
                Err(error) => (app.fatal, app.is_quitting) = (Some(error), true),
            }
            Ok(())
        });
        self.report(started);
    }

    /// Opens a group's summary on top of any that is open, then runs `then`.
    pub fn enter_then(
        &mut self,
        id: GroupId,
        selection: Option<Selection>,
        then: impl FnOnce(&mut Self, Visit) -> Outcome + Send + 'static,
    ) -> Outcome {
        let group = self.groups.get(id).ok_or("That group is no longer there")?.clone();
        self.start(
            Kind::Open,
            "Opening",
            move |client, task| group_visit(client, &group, selection, task),
            then,
        )
    }

    pub fn enter(&mut self, id: GroupId, selection: Option<Selection>, show: bool) -> Outcome {
        self.enter_then(id, selection, move |app, visit| app.begin(visit, show))
    }

    /// Puts a summary on the screen, with the cursor where reading should start.
    pub fn begin(&mut self, mut visit: Visit, show: bool) -> Outcome {
        if let Origin::Group(id, _) = visit.origin
            && let Some(group) = self.groups.get(id).filter(|group| group.is_remote())
        {
            self.workers.follow(group);
        }
        if visit.lines().is_empty() {
            return Err("No articles in this group".into());
        }
        if !matches!(visit.origin, Origin::Search { .. }) {
            let listed = MarkEdit { add: Mark::Listed.into(), remove: MarkSet::NONE };
            let changes = self.groups.changes(visit.summary().shown(), listed);
            visit.unseen = ArticleSet::from_groups(
                changes.iter().map(|change| (change.group, change.numbers.clone())),
            );
            self.write_marks(changes);
            let unread = self.groups.unread_among(visit.summary().shown());
            let first_of = |set: &ArticleSet| {
                visit.all_rows().find(|&row| set.contains(visit.summary().article(row).id))
            };
            // With nothing unread, the newest thread is the likeliest to be wanted.
            let last = visit.ancestry(visit.all_rows().end - 1).last();
            let is_oldest_first = visit.summary().threading().sort == Sort::default();
            let start = first_of(&(&unread & &visit.unseen)).or_else(|| first_of(&unread));
            visit.go_to(start.or(last.filter(|_| is_oldest_first)).unwrap_or(0));
        }
        self.visits.push(visit);
        crate::lifecycle::entered(self)?;
        if show { self.show_article() } else { Ok(()) }
    }

    /// Adds to the summary the articles that have come to its group. Under a limit they are only
    /// counted.
    pub fn take_in_arrivals(&mut self) {
        let Some(visit) = self
            .visits
            .last_mut()
            .filter(|visit| visit.summary().limit_depth() == 0 && !visit.is_taking_in)
        else {
            return;
        };
        let Origin::Group(id, fetched) = &visit.origin else { return };
        let Some(group) = self
            .groups
            .get(*id)
            .filter(|group| matches!(group.server_status(), Status::Local | Status::Online))
        else {
            return;
        };
        let (id, new) = (*id, &group.marks.present - fetched);
        if new.is_empty() {
            return;
        }
        visit.is_taking_in = true;
        let wanted = group.select(&new & group.window());
        let work = move |client: &Client, task: &Task| {
            Ok(client.articles(&wanted, task).ok().filter(|_| task.take_problems().is_empty()))
        };
        let started = self.start(Kind::Quiet, "", work, move |app, articles| {
            for visit in app.visits.iter_mut().filter(|visit| visit.is_taking_in) {
                if let Origin::Group(own, fetched) = &mut visit.origin
                    && *own == id
                {
                    visit.is_taking_in = false;
                    if let Some(articles) = articles.clone() {
                        *fetched |= &new;
                        visit.unseen.extend(articles.iter().map(|article| article.id));
                        visit.rearrange(|summary| summary.insert(articles));
                    }
                }
            }
            Ok(())
        });
        self.report(started);
    }

    /// Closes the summary on the screen.
    pub fn leave(&mut self) -> Outcome<Visit> {
        self.jobs.abandon_view();
        let visit = self.visits.pop().ok_or("No summary is open")?;
        crate::lifecycle::left(self, &visit);
        Ok(visit)
    }
}
