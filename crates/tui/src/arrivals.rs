//! Listing the articles that come to a group while it is being read.

use std::sync::Arc;

use topi_core::{Article, Client, Status, Summary, Task};
use topi_model::{GroupId, NumberSet};

use crate::app::App;
use crate::jobs::Kind;
use crate::rearranging::is_large;
use crate::visit::{Origin, Visit};

struct Arrivals {
    articles: Vec<Article>,
    /// A large summary as it was, and with them. It is threaded on the job, so that keys go on.
    threaded: Option<(Arc<Summary>, Summary)>,
}

impl Arrivals {
    fn read(articles: Vec<Article>, large: Option<Arc<Summary>>) -> Self {
        let with_them = |before: Arc<Summary>| {
            let mut after = Summary::clone(&before);
            after.insert(articles.clone());
            (before, after)
        };
        Self { threaded: large.map(with_them), articles }
    }

    /// False if the summary has changed meanwhile, and they must be threaded again.
    fn add_to(&mut self, visit: &mut Visit) -> bool {
        match self.threaded.take_if(|(before, _)| Arc::ptr_eq(before, visit.summary())) {
            Some((_, after)) => visit.adopt(after),
            None if is_large(visit.summary()) => return false,
            None => visit.rearrange(|summary| summary.insert(self.articles.clone())),
        }
        visit.unseen.extend(self.articles.iter().map(|article| article.id));
        true
    }
}

impl App {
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
        let large = is_large(visit.summary()).then(|| visit.summary().clone());
        let work = move |client: &Client, task: &Task| {
            let mut articles =
                client.articles(&wanted, task).ok().filter(|_| task.take_problems().is_empty());
            articles.iter_mut().for_each(|articles| client.alter_headers(articles, task));
            Ok(articles.map(|articles| Arrivals::read(articles, large)))
        };
        let started = self.start(Kind::Quiet, "", work, move |app, arrivals| {
            app.list_arrivals(id, &new, arrivals);
            Ok(())
        });
        self.report(started);
    }

    fn list_arrivals(&mut self, group: GroupId, new: &NumberSet, mut arrivals: Option<Arrivals>) {
        if let Some(Arrivals { threaded: Some((before, _)), .. }) = &arrivals {
            self.let_go(before.clone());
        }
        let mut is_outdated = false;
        for visit in self.all_visits() {
            if !visit.is_taking_in || !matches!(visit.origin, Origin::Group(id, _) if id == group) {
                continue;
            }
            visit.is_taking_in = false;
            let Some(arrivals) = &mut arrivals else { continue };
            if !arrivals.add_to(visit) {
                is_outdated = true;
            } else if let Origin::Group(_, fetched) = &mut visit.origin {
                *fetched |= new;
            }
        }
        if is_outdated {
            self.jobs.drop_later(arrivals);
            self.take_in_arrivals();
        }
    }
}
