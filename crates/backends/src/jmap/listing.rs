//! Every id that a query finds, however many pages the server makes of them.

use std::collections::HashSet;

use serde_json::{Value, json};
use topi_model::Control;

use super::Jmap;
use super::api::Call;
use super::reply::{Answer, Failure, Id, Page, typed};
use super::web::Repeat;
use crate::Result;

/// How many ids are asked for at once. Most servers give fewer.
const PAGE: usize = 25_000;
/// No query is followed further than this.
const MAX_IDS: usize = 10_000_000;
/// So often a query starts again because the last id of a page has gone meanwhile.
const MAX_RESTARTS: usize = 3;

/// The messages that pass `filter`, oldest first.
pub fn by_arrival(filter: Value) -> Call {
    let sort = json!([{ "property": "receivedAt", "isAscending": true }]);
    ("Email/query", json!({ "filter": filter, "sort": sort }))
}

#[derive(Default)]
struct Progress {
    ids: Vec<Id>,
    seen: HashSet<Id>,
    restarts: usize,
    outcome: Option<Answer<()>>,
}

impl Progress {
    /// A page starts after the last id, since a position would skip one whenever another goes.
    fn next_page(&self, (method, arguments): &Call) -> Call {
        let mut arguments = arguments.clone();
        arguments["limit"] = PAGE.into();
        arguments["calculateTotal"] = true.into();
        if let Some(last) = self.ids.last() {
            arguments["anchor"] = last.as_str().into();
            arguments["anchorOffset"] = 1.into();
        }
        (method, arguments)
    }

    fn take(&mut self, page: Answer<Page>) {
        match page {
            Ok(Page { ids, position, total }) => {
                let (end, before) = (position.saturating_add(ids.len() as u64), self.ids.len());
                let is_last = ids.is_empty() || total.is_some_and(|total| end >= total);
                self.ids.extend(ids.into_iter().filter(|id| self.seen.insert(id.clone())));
                if is_last {
                    self.outcome = Some(Ok(()));
                } else if self.ids.len() == before || self.ids.len() > MAX_IDS {
                    self.outcome = Some(Err(Failure::unusable("its list has no end")));
                }
            }
            Err(failure) if failure.is(&["anchorNotFound"]) && self.restarts < MAX_RESTARTS => {
                *self = Self { restarts: self.restarts + 1, ..Self::default() };
            }
            Err(failure) => self.outcome = Some(Err(failure)),
        }
    }
}

impl Jmap {
    /// The queries go page by page side by side, so that many take no longer than the longest.
    pub(super) fn query_all(
        &self,
        queries: Vec<Call>,
        control: &Control,
    ) -> Result<Vec<Answer<Vec<Id>>>> {
        let mut all = Vec::from_iter(queries.iter().map(|_| Progress::default()));
        loop {
            let open = all.iter_mut().zip(&queries).filter(|(it, _)| it.outcome.is_none());
            let (calls, open): (Vec<_>, Vec<_>) =
                open.map(|(it, query)| (it.next_page(query), it)).unzip();
            if calls.is_empty() {
                let ids = |it: Progress| it.outcome.unwrap_or(Ok(())).map(|()| it.ids);
                return Ok(all.into_iter().map(ids).collect());
            }
            let answers = self.api.call_all(calls, Repeat::Harmless, control)?;
            for (progress, answer) in open.into_iter().zip(answers) {
                progress.take(typed(answer));
            }
        }
    }
}
