//! Training the back ends. What each was taught is logged, so that none learns a message twice
//! and a changed verdict is unlearnt first.

mod leaving;

use std::sync::Arc;

use serde::Serialize;
use topi_mirror::{Error, Locks, Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet, GroupName, Overview};
use topi_spam::{Class, tokens};
use topi_store::State;

pub use self::leaving::Processed;
use crate::config::spam::SpamConfig;
use crate::services::contacts::Contacts;
use crate::services::layout::LayoutStore;
use crate::services::outbox::Outbox;
use crate::services::spam::{BackEnd, Kind, SpamChecks, Training, identity};

const BATCH: usize = 500;

#[derive(Debug, thiserror::Error)]
pub(crate) enum TrainingError {
    #[error("{back_end} cannot be trained")]
    Untrainable { back_end: String },
    #[error("{group} has no parameter {parameter}")]
    MissingParameter { group: GroupName, parameter: String },
    #[error("the destination \"{0}\" is not SERVER:GROUP")]
    BadDestination(String),
}

impl From<TrainingError> for Error {
    fn from(error: TrainingError) -> Self {
        Self::usage(error)
    }
}

/// What the built-in filter has learnt.
#[derive(Serialize)]
pub struct TrainingCounts {
    pub spam: u32,
    pub ham: u32,
    pub tokens: u32,
}

/// An article of which a back end is to learn something else than it has.
struct Sample {
    id: ArticleId,
    overview: Overview,
    identity: i64,
    before: Option<Class>,
}

pub(crate) fn is_spam(class: Option<Class>) -> Option<bool> {
    class.map(|class| class == Class::Spam)
}

impl BackEnd {
    pub(crate) fn learns(&self, class: Class) -> bool {
        match &self.kind {
            Kind::List { .. } | Kind::Contacts { .. } | Kind::Resend | Kind::Statistics => true,
            Kind::Filter(filter) => filter.learns(class),
            _ => false,
        }
    }
}

/// Teaches the spam filters, and moves spam and ham as a group is left.
pub struct SpamTrainer {
    pub(crate) settings: Arc<SpamConfig>,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) outbox: Arc<Outbox>,
    pub(crate) spam: Arc<SpamChecks>,
}

impl SpamTrainer {
    /// Teaches that the articles are of `class`, or with `None` takes back what was taught. Only
    /// those are taught whose last lesson passes `is_due`. Gives how many that were.
    fn teach(
        &self,
        back_end: &BackEnd,
        articles: &ArticleSet,
        class: Option<Class>,
        is_due: impl Fn(Option<Class>) -> bool,
        task: &Task,
    ) -> Result<u64> {
        let mut taught = 0;
        for (batch, done) in articles.batches(BATCH).zip((0..).step_by(BATCH)) {
            task.control.step("Training", done, articles.len())?;
            let _lock = self.locks.wait_for("spam training", &task.control)?;
            let mut samples: Vec<Sample> = Vec::new();
            for (id, overview) in self.mirror.overviews(&batch.into_iter().collect(), task)? {
                let (before, identity) =
                    (self.spam.lesson(&back_end.name, &overview)?, identity(&overview));
                let is_copy = samples.iter().any(|sample| sample.identity == identity);
                if before != class && is_due(before) && !is_copy {
                    samples.push(Sample { id, overview, identity, before });
                }
            }
            if !samples.is_empty() {
                taught += self.teach_batch(back_end, &samples, class, task)?;
            }
        }
        Ok(taught)
    }

    fn teach_batch(
        &self,
        back_end: &BackEnd,
        samples: &[Sample],
        class: Option<Class>,
        task: &Task,
    ) -> Result<u64> {
        let log = |samples: &[Sample], class| {
            let identities: Vec<i64> = samples.iter().map(|sample| sample.identity).collect();
            self.state.set_lessons(&back_end.name, &identities, is_spam(class))
        };
        let read = |sample: &Sample| {
            task.control.check()?;
            task.tolerate("training", self.mirror.message(sample.id, task))
        };
        let mut taught = 0;
        match &back_end.kind {
            Kind::Statistics => {
                let mut messages = Vec::new();
                for sample in samples {
                    messages.extend(
                        read(sample)?.map(|it| (sample.identity, tokens::of(&it).concat())),
                    );
                }
                self.state.count_tokens(&messages, is_spam(class))?;
                taught = messages.len();
            }
            Kind::List { class: own, .. } => {
                let senders =
                    samples.iter().map(|sample| sample.overview.sender().address).collect();
                self.spam.edit_list(*own, senders, class == Some(*own), task)?;
                log(samples, class)?;
                taught = samples.len();
            }
            Kind::Contacts { .. } => {
                let senders = samples.iter().map(|sample| sample.overview.sender()).collect();
                self.contacts.learn_contacts(senders, class == Some(Class::Ham), task)?;
                log(samples, class)?;
                taught = samples.len();
            }
            // A filter that cannot unlearn keeps its entries in the log.
            Kind::Filter(filter) if class.is_none() && !filter.unlearns() => {}
            Kind::Filter(filter) => {
                for one @ [sample] in samples.as_chunks().0 {
                    let Some(message) = read(sample)? else { continue };
                    if let Some(before) = sample.before {
                        self.spam.teach_filter(
                            filter,
                            &message,
                            Training::Unlearn(before),
                            task,
                        )?;
                        log(one, None)?;
                    }
                    if let Some(class) = class {
                        self.spam.teach_filter(filter, &message, Training::Learn(class), task)?;
                        log(one, Some(class))?;
                    }
                    taught += 1;
                }
            }
            Kind::Resend => {
                for one @ [sample] in samples.as_chunks().0 {
                    if let Some(class) = class {
                        self.report(sample.id, class, task)?;
                    }
                    log(one, class)?;
                    taught += 1;
                }
            }
            _ => {}
        }
        Ok(taught as u64)
    }

    /// Resends an article to those who collect its class.
    fn report(&self, id: ArticleId, class: Class, task: &Task) -> Result<()> {
        let group = self.mirror.known_group(id.group)?.name;
        let parameter = format!("{}-resend-to", class.name());
        let collectors = self.layout.parameters(&group).texts(&parameter).join(", ");
        if collectors.is_empty() {
            return Err(TrainingError::MissingParameter { group, parameter }.into());
        }
        self.outbox.resend(id, &collectors, task)?;
        Ok(())
    }

    /// Teaches the back ends of these names, or with none those of the usual checks that can
    /// learn. `None` takes the lessons back. Gives how many articles were new to each.
    pub fn train(
        &self,
        articles: &ArticleSet,
        class: Option<Class>,
        names: &[String],
        task: &Task,
    ) -> Result<Vec<(String, u64)>> {
        let (able, unable): (Vec<_>, Vec<_>) = self
            .spam
            .back_ends(names)?
            .into_iter()
            .partition(|back_end| back_end.learns(class.unwrap_or(Class::Spam)));
        if let Some(back_end) = unable.first().filter(|_| able.is_empty() || !names.is_empty()) {
            return Err(TrainingError::Untrainable { back_end: back_end.name.clone() }.into());
        }
        let teach =
            |it: BackEnd| Ok((it.name.clone(), self.teach(&it, articles, class, |_| true, task)?));
        able.into_iter().map(teach).collect()
    }

    pub fn learnt(&self) -> Result<TrainingCounts> {
        let ((spam, ham), _) = self.state.token_counts(&[])?;
        Ok(TrainingCounts { spam, ham, tokens: self.state.known_tokens()? })
    }

    /// Has the built-in filter forget the tokens that fewer than `least` messages had.
    pub fn prune_learnt(&self, least: u32) -> Result<()> {
        Ok(self.state.prune_tokens(least)?)
    }

    pub fn forget_learnt(&self) -> Result<()> {
        Ok(self.state.forget_tokens()?)
    }
}
