//! What the settings and the user's functions do to a summary.

use std::sync::Arc;

use serde_json::Value;
use topi_mirror::{Article, Error, Group, Mirror, Result, Selection, Task};
use topi_model::mail::bracketed;
use topi_model::{ArticleId, Field, GroupId, GroupName, Number, NumberSet, TextReader};
use topi_query::Query;
use topi_rules::{ListTags, SortValue};
use topi_store::State;

use crate::Summary;
use crate::config::ArticleConfig;
use crate::config::summary::SummaryConfig;
use crate::services::layout::LayoutStore;
use crate::services::scripts::Scripts;
use crate::services::search::Searcher;

const ALTER_HEADERS: &str = "alter-headers";

#[derive(Debug, thiserror::Error)]
pub(crate) enum SummaryError {
    #[error("in its summary parameter: {0}")]
    SummaryParameter(#[source] Box<dyn std::error::Error + Send + Sync>),
    #[error("in its display parameter: {0}")]
    DisplayQuery(#[source] Box<Error>),
    #[error("in its display parameter: use \"all\", a number above 0, or a query")]
    DisplayValue,
    #[error("{function} must give a number or a string")]
    SortKey { function: String },
}

impl From<SummaryError> for Error {
    fn from(error: SummaryError) -> Self {
        match error {
            SummaryError::SummaryParameter(_)
            | SummaryError::DisplayQuery(_)
            | SummaryError::DisplayValue => Self::usage(error),
            SummaryError::SortKey { .. } => Self::failed(error),
        }
    }
}

/// A group's `display` parameter.
#[derive(Default)]
pub struct Display {
    /// What entering the group fetches.
    pub selection: Option<Selection>,
    /// Which of the fetched articles are listed.
    pub query: Option<Query>,
}

impl Display {
    pub fn is_default(&self) -> bool {
        self.selection.is_none() && self.query.is_none()
    }
}

/// Arranges summaries as the settings and the user's functions say.
pub struct Summaries {
    pub(crate) settings: Arc<SummaryConfig>,
    pub(crate) article_settings: Arc<ArticleConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) state: Arc<State>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) scripts: Arc<Scripts>,
    pub(crate) search: Arc<Searcher>,
}

impl Summaries {
    /// `None` unless the group has a `summary` parameter.
    pub fn own_settings(&self, group: &GroupName) -> Result<Option<SummaryConfig>> {
        let parameters = self.layout.parameters(group);
        let table = parameters.get("summary").and_then(toml::Value::as_table);
        let settings = table.map(|table| self.settings.overridden(table)).transpose();
        settings.map_err(|error| SummaryError::SummaryParameter(error.into()).into())
    }

    pub fn display_parameter(&self, group: &GroupName) -> Result<Display> {
        let (selection, query) = match self.layout.parameters(group).get("display") {
            None => (None, None),
            Some(&toml::Value::Integer(count @ 1..)) => {
                (Some(Selection::Newest(count as u64)), None)
            }
            Some(toml::Value::String(text)) => match &text.to_lowercase()[..] {
                "default" => (None, None),
                "all" => (Some(Selection::All), None),
                _ => {
                    let query = self
                        .search
                        .parse_query(text)
                        .map_err(|error| SummaryError::DisplayQuery(Box::new(error)))?;
                    (Some(Selection::All), Some(query))
                }
            },
            Some(_) => return Err(SummaryError::DisplayValue.into()),
        };
        Ok(Display { selection, query })
    }

    /// Gives the summary the parents that the user has chosen and the order of the sort function.
    pub fn arrange_by(
        &self,
        settings: &SummaryConfig,
        summary: &mut Summary,
        task: &Task,
    ) -> Result<()> {
        if self.scripts.has_hook(ALTER_HEADERS) {
            summary.alter(|articles| self.alter_headers(articles, task));
        }
        let parents = self.state.chosen_parents()?;
        if !parents.is_empty() {
            summary
                .choose_parents(parents.into_iter().map(|(child, parent)| (child, Some(parent))));
        }
        if let Some(function) = &settings.sort_function {
            let keys = self.sort_keys(function, summary.articles(), task)?;
            summary.add_sort_keys(keys);
        }
        Ok(())
    }

    /// Has the user's hook rewrite what threading goes by. After an error it is not run again.
    pub fn alter_headers(&self, articles: &mut [Article], task: &Task) {
        for article in articles.iter_mut().take_while(|_| self.scripts.has_hook(ALTER_HEADERS)) {
            let (answers, is_sound) = task.watching(|task| {
                self.scripts.run_hook(
                    ALTER_HEADERS,
                    || vec![self.scripts.article_value(article)],
                    task,
                )
            });
            if !is_sound || task.control.check().is_err() {
                return;
            }
            for answer in answers {
                let references = answer["references"].as_array().map(|ids| {
                    Vec::from_iter(ids.iter().filter_map(Value::as_str).map(bracketed)).join(" ")
                });
                let changes = [
                    (Field::Subject, answer["subject"].as_str().map(String::from)),
                    (Field::MessageId, answer["message_id"].as_str().map(bracketed)),
                    (Field::References, references),
                ];
                for (field, text) in changes {
                    if let Some(text) = &text {
                        article.overview.set(field, text);
                    }
                }
            }
        }
    }

    /// The articles that entering a group fetches, as the user's hook leaves them.
    pub fn to_fetch(&self, group: &Group, numbers: NumberSet, task: &Task) -> NumberSet {
        let arguments = || vec![group.name.to_string().into(), numbers.iter().collect()];
        let Some(Value::Array(chosen)) =
            self.scripts.run_hook("choose-articles", arguments, task).pop()
        else {
            return numbers;
        };
        let chosen = chosen.iter().filter_map(|number| Number::try_from(number.as_u64()?).ok());
        NumberSet::from_iter(chosen) & &group.marks.present
    }

    /// Once the function has failed, which is noted, the rest count as equal.
    pub fn sort_keys(
        &self,
        function: &str,
        articles: &[Article],
        task: &Task,
    ) -> Result<Vec<(ArticleId, SortValue)>> {
        let texts = TextReader::default();
        let key_of = |article: &Article| match self.scripts.call_function(
            function,
            &[self.scripts.article_value(&article.whole(&texts))],
            task,
        )? {
            Value::Number(number) => Ok(SortValue::of_number(number.as_f64().unwrap_or(0.0))),
            Value::String(text) => Ok(SortValue::of_text(&text)),
            Value::Null => Ok(SortValue::default()),
            _ => Err(Error::from(SummaryError::SortKey { function: function.into() })),
        };
        let (mut keys, mut has_failed) = (Vec::new(), false);
        for article in articles {
            task.control.check()?;
            let key =
                if has_failed { None } else { task.tolerate("sort-function", key_of(article))? };
            has_failed = key.is_none();
            keys.push((article.id, key.unwrap_or_default()));
        }
        Ok(keys)
    }

    /// The tags that lists put in subjects, by `[article]` and the group's parameter.
    pub fn list_tags(&self, group: GroupId) -> ListTags {
        let parameters = self
            .mirror
            .known_group(group)
            .map(|group| self.layout.parameters(&group.name))
            .unwrap_or_default();
        let own = parameters
            .texts("list-identifier")
            .into_iter()
            .filter_map(|text| topi_query::regex(text).ok());
        own.chain(self.article_settings.list_identifiers.iter().map(|tag| tag.0.clone())).collect()
    }
}

#[cfg(test)]
mod tests {

    use super::*;
    use crate::services::fixture::Fixture;
    use crate::services::search::tests::searcher;

    #[test]
    fn the_display_parameter_limits_only_its_own_group() {
        let fixture = Fixture::new("[[parameters]]\ngroups = ['lists']\ndisplay = 20");
        let summaries = service!(Summaries {
            settings: fixture.config.summary.clone(),
            article_settings: fixture.config.article.clone(),
            mirror: fixture.mirror.clone(),
            state: fixture.mirror.state.clone(),
            layout: fixture.layout(),
            scripts: fixture.scripts(),
            search: searcher(&fixture)
        });
        let selection = |name: &str| {
            summaries.display_parameter(&GroupName::new("mail", name)).unwrap().selection
        };
        assert!(matches!(selection("lists"), Some(Selection::Newest(20))));
        assert!(selection("INBOX").is_none());
    }
}
