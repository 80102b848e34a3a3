//! Asking the back ends about a message.

mod back_end;
mod error;
mod lists;
mod programs;
mod proofs;
mod rules;

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use parking_lot::Mutex;
use topi_mime::Message;
use topi_mirror::{Locks, Mirror, Result, Task};
use topi_model::{ArticleId, ArticleSet, Field, IdHash, Overview};
use topi_spam::statistics::{Counts, HAM_THRESHOLD, LEAST_TRAINING, TUNING};
use topi_spam::tokens;
use topi_store::State;

pub(crate) use self::back_end::{BackEnd, Kind};
pub(crate) use self::programs::Training;
use self::proofs::Answers;
pub(crate) use self::rules::RESCUED;
use crate::config::spam::SpamConfig;
use crate::config::{ConfigFolder, Pattern};
use crate::services::contacts::Contacts;
use crate::services::identities::Identities;
use crate::services::layout::LayoutStore;
use crate::services::scripts::Scripts;
pub use topi_spam::Class;

pub use self::rules::Rules;

pub(crate) const DAY: i64 = 86_400;

#[derive(Clone, Debug, Default)]
pub struct Opinion {
    /// The back end whose opinion this is, or empty.
    pub by: String,
    pub class: Option<Class>,
    /// On the back end's own scale.
    pub score: Option<f64>,
    /// Where the back end would file the message.
    pub group: Option<String>,
}

impl From<Option<Class>> for Opinion {
    fn from(class: Option<Class>) -> Self {
        Self { class, ..Self::default() }
    }
}

impl Opinion {
    pub fn verdict(&self) -> &'static str {
        self.class.map_or("unsure", Class::name)
    }
}

impl std::fmt::Display for Opinion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self.score {
            Some(score) => write!(f, "{} ({} {score:.3})", self.verdict(), self.by),
            None if self.by.is_empty() => f.write_str(self.verdict()),
            None => write!(f, "{} ({})", self.verdict(), self.by),
        }
    }
}

fn by_patterns(
    message: &Message,
    in_body: bool,
    spam: &[Pattern],
    ham: &[Pattern],
) -> Option<Class> {
    let texts = if in_body {
        message.searchable_texts()
    } else {
        message.head().all().iter().map(|(name, value)| format!("{name}: {value}")).collect()
    };
    let is_found = |pattern: &Pattern| texts.iter().any(|text| pattern.0.is_match(text));
    let classes = [(Class::Spam, spam), (Class::Ham, ham)];
    classes.into_iter().find(|(_, patterns)| patterns.iter().any(is_found)).map(|(class, _)| class)
}

/// Tells spam from ham.
pub struct SpamChecks {
    pub(crate) settings: Arc<SpamConfig>,
    pub(crate) config_folder: ConfigFolder,
    pub(crate) locks: Arc<Locks>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) contacts: Arc<Contacts>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) lists: Mutex<HashMap<PathBuf, lists::CachedList>>,
    pub(crate) answers: Mutex<Answers>,
}

impl SpamChecks {
    fn by_statistics(&self, message: &Message) -> Result<Opinion> {
        let counts = |(spam, ham)| Counts { spam, ham };
        let [head, text] = tokens::of(message);
        let ((all, head), (_, text)) =
            (self.state.token_counts(&head)?, self.state.token_counts(&text)?);
        if all.0.min(all.1) < LEAST_TRAINING {
            return Ok(Opinion::default());
        }
        let evidence = [head, text].map(|each| each.into_iter().map(counts).collect());
        let score = TUNING.score(&evidence, counts(all));
        let threshold = self.settings.stat_threshold;
        let class = match score {
            _ if score > threshold => Some(Class::Spam),
            _ if score < HAM_THRESHOLD => Some(Class::Ham),
            _ => None,
        };
        Ok(Opinion { class, score: Some(score), ..Opinion::default() })
    }

    fn opinion(&self, back_end: &BackEnd, message: &Message, task: &Task) -> Result<Opinion> {
        let overview = message.overview(0);
        let by_sender = |is_listed: bool, class, is_exclusive: bool| {
            Opinion::from(is_listed.then_some(class).or(is_exclusive.then_some(Class::Spam)))
        };
        let opinion = match &back_end.kind {
            Kind::Blackholes => {
                self.is_from_blackhole(message, task)?.then_some(Class::Spam).into()
            }
            Kind::Hashcash => {
                self.is_paid_for(message, identity(&overview))?.then_some(Class::Ham).into()
            }
            Kind::Patterns { in_body, spam, ham } => {
                by_patterns(message, *in_body, spam, ham).into()
            }
            Kind::Contacts { is_exclusive } => by_sender(
                self.contacts.is_contact(&overview.sender().address)?,
                Class::Ham,
                *is_exclusive,
            ),
            Kind::List { class, is_exclusive } => {
                by_sender(self.is_on_list(*class, &overview)?, *class, *is_exclusive)
            }
            Kind::Resend => Opinion::default(),
            Kind::Statistics => self.by_statistics(message)?,
            Kind::Filter(filter) => self.ask_filter(filter, message, task)?,
        };
        Ok(Opinion { by: back_end.name.clone(), ..opinion })
    }

    /// The first verdict; failing that, the last score.
    fn verdict(&self, checks: &[BackEnd], message: &Message, task: &Task) -> Result<Opinion> {
        let mut last = Opinion::default();
        for check in checks {
            match self.opinion(check, message, task)? {
                opinion if opinion.class.is_some() => return Ok(opinion),
                opinion if opinion.score.is_some() => last = opinion,
                _ => {}
            }
        }
        Ok(last)
    }

    /// Judges articles by the checks of these names, or with none the usual ones. An article that
    /// cannot be read is noted and left out.
    pub fn verdicts(
        &self,
        articles: &ArticleSet,
        names: &[String],
        task: &Task,
    ) -> Result<Vec<(ArticleId, Opinion)>> {
        let (checks, mut verdicts) = (self.back_ends(names)?, Vec::new());
        for (id, done) in articles.iter().zip(0..) {
            task.control.step("Checking for spam", done, articles.len())?;
            if let Some(message) = task.tolerate("spam", self.mirror.message(id, task))? {
                verdicts.push((id, self.verdict(&checks, &message, task)?));
            }
        }
        Ok(verdicts)
    }

    /// What each of the checks for its group makes of an article.
    pub fn opinions(&self, id: ArticleId, task: &Task) -> Result<Vec<Opinion>> {
        let message = self.mirror.message(id, task)?;
        let checks =
            self.back_ends(&self.rules(&self.mirror.known_group(id.group)?.name).checks)?;
        checks.iter().map(|check| self.opinion(check, &message, task)).collect()
    }

    /// For `(: spam-split ARGUMENTS)`: the group for a spam message, without its server. If a
    /// check fails, that is noted and there is none, since the check might have spoken for it.
    pub(crate) fn split(
        &self,
        message: &Message,
        arguments: &[String],
        task: &Task,
    ) -> Result<Option<String>> {
        let (names, groups): (Vec<String>, Vec<String>) =
            arguments.iter().cloned().partition(|argument| argument.starts_with("spam-use-"));
        let verdict =
            self.back_ends(&names).and_then(|checks| self.verdict(&checks, message, task));
        let opinion = task.tolerate("spam-split", verdict)?.unwrap_or_default();
        Ok(match opinion.class {
            Some(Class::Spam) => Some(groups.last().unwrap_or(&self.settings.split_group).clone()),
            _ => opinion.group,
        })
    }

    /// The spam among `articles`, by the checks of each one's group.
    pub fn detect(&self, articles: &ArticleSet, task: &Task) -> Result<ArticleSet> {
        let mut spam = ArticleSet::default();
        for (group, numbers) in articles.groups() {
            let group = self.mirror.known_group(group)?;
            let mut doubtful = ArticleSet::default();
            for (id, overview) in self.mirror.overviews(&group.select(numbers.clone()), task)? {
                if self.lesson(RESCUED, &overview)?.is_none() {
                    doubtful.insert(id);
                }
            }
            let verdicts = self.verdicts(&doubtful, &self.rules(&group.name).checks, task)?;
            spam.extend(
                verdicts.iter().filter(|it| it.1.class == Some(Class::Spam)).map(|it| it.0),
            );
        }
        Ok(spam)
    }

    pub(crate) fn lesson(&self, back_end: &str, overview: &Overview) -> Result<Option<Class>> {
        let is_spam = self.state.lesson(back_end, identity(overview))?;
        Ok(is_spam.map(|is_spam| if is_spam { Class::Spam } else { Class::Ham }))
    }
}

/// What a message is known by wherever it is moved. Spammers reuse a Message-ID too freely for
/// that alone to do.
pub(crate) fn identity(overview: &Overview) -> i64 {
    let fields = [Field::MessageId, Field::From, Field::Subject, Field::Date];
    IdHash::of(&fields.map(|field| overview.get(field)).join("\n")).0.cast_signed()
}

#[cfg(test)]
pub(crate) mod tests {
    use super::error::SpamError;
    use super::*;
    use crate::services::fixture::Fixture;

    pub(crate) fn spam_checks(fixture: &Fixture) -> Arc<SpamChecks> {
        let Fixture { config, mirror, .. } = fixture;
        let config_folder = &config.folder;
        let locks = &mirror.locks;
        let scripts = fixture.scripts();
        let identities = fixture.identities();
        let contacts = fixture.contacts();
        service!(SpamChecks {
            settings: config.spam.clone(),
            config_folder,
            locks,
            mirror,
            state: mirror.state.clone(),
            contacts,
            identities,
            layout: fixture.layout(),
            scripts,
            lists: Default::default(),
            answers: Default::default()
        })
    }

    #[test]
    fn a_sender_is_spam_while_on_the_blacklist() {
        let (fixture, task) = (Fixture::new(""), Task::default());
        let spam = spam_checks(&fixture);
        let id = fixture.deliver("INBOX", "From: seller@example.org\nSubject: a\n\nb");
        let articles = ArticleSet::from_iter([id]);
        for (on, class) in [(true, Some(Class::Spam)), (false, None)] {
            spam.edit_list(Class::Spam, vec!["Seller@example.org".into()], on, &task).unwrap();
            let verdicts = spam.verdicts(&articles, &["blacklist".into()], &task).unwrap();
            assert_eq!(verdicts[0].1.class, class);
        }
    }

    #[test]
    fn the_blackhole_check_needs_servers_to_be_named() {
        let fixture = Fixture::new("");
        let articles = ArticleSet::from_iter([fixture.deliver("INBOX", "Subject: a\n\nb")]);
        let error = spam_checks(&fixture)
            .verdicts(&articles, &["blackholes".into()], &Task::default())
            .unwrap_err();
        assert!(matches!(error.downcast_ref::<SpamError>(), Some(SpamError::NoBlackholeServers)));
    }
}
