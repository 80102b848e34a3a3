//! Keeping the summary on the screen in step with its groups, as mail comes and goes.

use std::time::{Duration, Instant};

use topi_core::flows::summary::arrivals::{self, Arrivals};
use topi_core::{Client, Task};
use topi_model::{ArticleSet, GroupId};

use crate::app::App;
use crate::error::Outcome;
use crate::group_list::GroupList;
use crate::jobs::Kind;
use crate::visit::{Fetched, Origin, Scope, Visit};

/// For this long a list that has begun to fill keeps its cursor on the newest mail. After that
/// the cursor stays on its article, so that a key cannot meet one that has only just come.
pub const SETTLING: Duration = Duration::from_secs(2);

impl Visit {
    /// The articles that its groups have and it has not taken in. Those that have left them are
    /// forgotten, so that they are taken in again if they come back.
    fn new_articles(&mut self, groups: &GroupList) -> ArticleSet {
        let Some(group) = self.group_id().and_then(|id| groups.get(id)) else {
            return ArticleSet::default();
        };
        match (&mut self.origin, &mut self.taken_in, &group.view) {
            (Origin::Group(_, fetched), ..) => {
                *fetched = Fetched::new(fetched.numbers() & &group.marks.present);
                group.select(&group.marks.present - fetched.numbers())
            }
            (Origin::Virtual(_, scope), Some(taken_in), Some(view)) => {
                *scope = Scope::of(std::slice::from_ref(group));
                let present = view.articles();
                *taken_in = &*taken_in & &present;
                &present - taken_in
            }
            _ => ArticleSet::default(),
        }
    }

    fn take_in(&mut self, client: &Client, Arrivals { articles, settled }: Arrivals) {
        if let Origin::Group(id, fetched) = &mut self.origin {
            fetched.add(&settled.numbers_in(*id));
        }
        if let Some(taken_in) = &mut self.taken_in {
            *taken_in |= &settled;
        }
        if self.lines().is_empty() {
            self.settles_at = Some(Instant::now() + SETTLING);
        }
        for (id, _) in settled.groups() {
            self.list_tags.entry(id).or_insert_with(|| client.summaries.list_tags(id));
        }
        self.unseen |= &settled;
        if articles.count() > 0 {
            self.put_back(articles);
        }
    }
}

impl App {
    /// Adds to the summary the articles that have come to its groups. Under a limit they are only
    /// counted.
    pub fn take_in_arrivals(&mut self) {
        let Some(visit) = self.visits.last_mut() else { return };
        if visit.settings(&self.client).keep_read {
            visit.take_out(&self.groups.gone_among(visit.summary().own_ids()));
        }
        let new = visit.new_articles(&self.groups);
        let Some(id) = visit.group_id() else { return };
        if new.is_empty() || visit.is_taking_in || visit.summary().limit_depth() > 0 {
            return;
        }
        visit.is_taking_in = true;
        let groups =
            Vec::from_iter(new.groups().filter_map(|(id, _)| self.groups.get(id).cloned()));
        let work = move |client: &Client, task: &Task| {
            Ok(arrivals::next(client, &groups, &new, task).unwrap_or_default())
        };
        let started = self.start(Kind::Quiet, "", work, move |app, it| app.add_arrivals(id, it));
        self.report(started);
    }

    fn add_arrivals(&mut self, group: GroupId, arrivals: Arrivals) -> Outcome {
        let (client, may_have_more) = (self.client.clone(), !arrivals.settled.is_empty());
        let mut arrivals = Some(arrivals);
        for visit in self.all_visits().filter(|it| it.is_taking_in && it.group_id() == Some(group))
        {
            visit.is_taking_in = false;
            if let Some(arrivals) = arrivals.take() {
                visit.take_in(&client, arrivals);
            }
        }
        if may_have_more {
            self.take_in_arrivals();
        }
        Ok(())
    }
}
