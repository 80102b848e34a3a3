//! Archiving, snoozing, tagging, muting and unsubscribing.

use topi_core::Task;
use topi_core::flows::triage;
use topi_core::services::triage::{Act, Plan};
use topi_core::services::unsubscriber::{Offer, Request};

use crate::{Article, Error, ErrorKind, Reader, Result, Targets};

impl Reader {
    pub(super) fn plan_triage(&self, act: Act, targets: &Targets, task: &Task) -> Result<Plan> {
        let chosen = match targets {
            Targets::Query(query, options) => {
                self.refuse_blank(query)?;
                let options = options.clone().for_changing();
                let hits = options.search(query).all_hits(&self.client, task)?;
                self.client.search.articles_of_hits(&hits, task)?
            }
            numbers => self.client.mirror.articles(&self.targeted(numbers, false, task)?, task)?,
        };
        Ok(triage::plan(&self.client, act, &chosen)?)
    }

    pub(super) fn triage(&self, plan: &Plan, task: &Task) -> Result<Vec<Article>> {
        let mut articles = self.client.mirror.articles(&plan.articles, task)?;
        let done = triage::carry_out(&self.client, plan, task)?;
        articles.retain(|article| done.contains(article.id));
        self.describe(&articles)
    }

    pub(super) fn unsubscribe(
        &self,
        offers: Vec<Offer>,
        agrees: impl FnOnce(&str) -> bool,
        task: &Task,
    ) -> Result<Vec<Article>> {
        if !offers.is_empty() && !agrees(&Offer::question(&offers)) {
            return Err(Error::new(ErrorKind::Failed, "no list was left"));
        }
        let accepted = triage::unsubscribe(&self.client, offers, task)?;
        for (offer, _) in accepted.iter().filter(|(_, request)| *request == Request::Queued) {
            task.tell(&offer.list, "the request waits for the next sync");
        }
        let articles = accepted.iter().map(|(offer, _)| offer.article).collect();
        self.describe(&self.client.mirror.articles(&articles, task)?)
    }
}
