//! Bringing up groups, search results and articles.

use std::path::PathBuf;
use std::sync::Arc;

use topi_core::{Client, Group, Reach, Selection, Status, Summary, Task};
use topi_model::{ArticleId, ArticleSet, GroupId, Mark, MarkEdit, MarkSet};
use topi_rules::Sort;

use crate::app::{App, Outcome};
use crate::document::{Document, Pane, Wash};
use crate::jobs::Kind;
use crate::results::virtual_visit;
use crate::visit::{Focus, Origin, Visit};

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
    Ok(Visit::new(Origin::Group(group.id, group.marks.present.clone()), summary))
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

    /// Fetches the next unread articles, so that they show at once.
    fn prefetch(&mut self, server: &str) -> Outcome {
        let count = self
            .client
            .servers()
            .into_iter()
            .find(|info| info.name == server)
            .and_then(|info| info.config)
            .map_or(0, |config| config.prefetch);
        let visit = self.visits.last().ok_or("No summary is open")?;
        let onward =
            visit.all_rows().skip(visit.row()? + 1).map(|row| visit.summary().article(row).id);
        let next: ArticleSet = onward.filter(|&id| self.groups.is_unread(id)).take(count).collect();
        self.start(
            Kind::Quiet,
            "",
            move |client, task| Ok(client.prefetch(&next, task).ok()),
            |_, _| Ok(()),
        )
    }

    /// Runs `then` once the pane has the whole message, large attachments included.
    pub fn complete_pane(
        &mut self,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        let pane = self.pane()?;
        if !pane.message.is_abridged {
            return then(self);
        }
        let id = pane.id;
        self.start(
            Kind::Fetch,
            "Fetching",
            move |client, task| client.message(id, task),
            |app, message| {
                app.pane()?.message = Arc::new(message);
                app.lay_out_again()?;
                then(app)
            },
        )
    }

    /// Closes the summary on the screen.
    pub fn leave(&mut self) -> Outcome<Visit> {
        self.jobs.abandon_view();
        self.visits.pop().ok_or_else(|| "No summary is open".into())
    }

    /// Shows the article at the cursor and marks it read.
    pub fn show_article(&mut self) -> Outcome {
        self.show_washed(Wash::default(), |_| Ok(()))
    }

    pub fn show_washed(
        &mut self,
        wash: Wash,
        then: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        let columns = self.size.width;
        let article = self.visit()?.current()?;
        let (id, copies): (ArticleId, ArticleSet) = (article.id, article.with_copies().collect());
        let server = self
            .groups
            .get(id.group)
            .filter(|group| group.is_remote())
            .map(|group| group.name.server.clone());
        let work = move |client: &Client, task: &Task| {
            let message = Arc::new(if wash.raw {
                client.message(id, task)
            } else {
                client.message_for_reading(id, task)
            }?);
            let document = Document::new(&message, &wash, &client.config.article, columns);
            Ok(Pane::new(id, message, wash, document))
        };
        self.start(
            if server.is_some() { Kind::Fetch } else { Kind::Read },
            "Reading",
            work,
            move |app, pane| {
                let was_read = app.groups.marks_of(id).has(Mark::Read);
                let visit = app.visit()?;
                let before = visit.pane.replace(pane).map(|pane| pane.id);
                visit.previous = before.filter(|&before| before != id).or(visit.previous);
                if visit.focus == Focus::SummaryAlone {
                    visit.focus = Focus::Summary;
                }
                if !was_read {
                    visit.signs.insert(id, 'R');
                }
                app.edit_marks(&copies, MarkEdit::new(Mark::Read, true));
                server.map_or(Ok(()), |server| app.prefetch(&server))?;
                then(app)
            },
        )
    }

    /// Runs `action` on the pane, showing the article at the cursor first if need be.
    pub fn with_pane(
        &mut self,
        action: impl FnOnce(&mut Self) -> Outcome + Send + 'static,
    ) -> Outcome {
        if self.visit()?.current_pane().is_some() {
            action(self)
        } else {
            self.show_washed(Wash::default(), action)
        }
    }

    pub fn pane(&mut self) -> Outcome<&mut Pane> {
        self.visit()?.open_pane_mut().ok_or_else(|| "No article is shown".into())
    }

    /// Lays the article out again, after a change of washing or of the screen's width.
    pub fn lay_out_again(&mut self) -> Outcome {
        let columns = self.size.width;
        let pane = self.pane()?;
        pane.document.columns = columns;
        let (message, wash) = (pane.message.clone(), pane.wash.clone());
        let work = move |client: &Client, _: &Task| {
            Ok(Document::new(&message, &wash, &client.config.article, columns))
        };
        self.start(Kind::Read, "Reading", work, |app, document| {
            app.pane().map(|pane| pane.replace(document))
        })
    }
}
