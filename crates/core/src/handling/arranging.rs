//! What the settings, the user's functions and the notes in the state do to a summary.

use std::collections::HashMap;

use topi_model::mail::bracketed;
use topi_model::text::safe_line;
use topi_model::{ArticleId, ArticleSet, Field, GroupId, GroupName, Number, NumberSet};
use topi_query::Query;
use topi_rules::{ListTags, SortValue};

use crate::config::summary::SummaryConfig;
use crate::scripting::Value;
use crate::{Article, Client, Error, Group, Result, Selection, Summary, Task};

const ALTER_HEADERS: &str = "alter-headers";
/// Before the id of an article whose bookmark waits for its Message-ID to be known.
const UNFETCHED: &str = "article ";

/// A group's `display` parameter.
#[derive(Default)]
pub struct Display {
    /// What entering it fetches.
    pub selection: Option<Selection>,
    /// What of that it lists.
    pub query: Option<Query>,
}

impl Client {
    /// `None` unless the group has a `summary` parameter.
    pub fn own_summary_settings(&self, group: &GroupName) -> Result<Option<SummaryConfig>> {
        let parameters = self.parameters(group);
        let table = parameters.get("summary").and_then(toml::Value::as_table);
        let settings = table.map(|table| self.config.summary.overridden(table)).transpose();
        settings.map_err(|reason| Error::Usage(format!("in its summary parameter: {reason}")))
    }

    pub fn display(&self, group: &GroupName) -> Result<Display> {
        let refused = |reason: String| Error::Usage(format!("in its display parameter: {reason}"));
        let (selection, query) = match self.parameters(group).get("display") {
            None => (None, None),
            Some(&toml::Value::Integer(count @ 1..)) => {
                (Some(Selection::Newest(count as u64)), None)
            }
            Some(toml::Value::String(text)) => match &text.to_lowercase()[..] {
                "default" => (None, None),
                "all" => (Some(Selection::All), None),
                _ => {
                    let query =
                        self.parse_query(text).map_err(|error| refused(error.to_string()))?;
                    (Some(Selection::All), Some(query))
                }
            },
            Some(_) => return Err(refused("use \"all\", a number above 0, or a query".into())),
        };
        Ok(Display { selection, query })
    }

    /// Gives the summary the parents that the user has chosen and the order of the sort function.
    pub fn arrange_as_configured(&self, summary: &mut Summary, task: &Task) -> Result<()> {
        self.arrange_by(&self.config.summary, summary, task)
    }

    pub fn arrange_by(
        &self,
        settings: &SummaryConfig,
        summary: &mut Summary,
        task: &Task,
    ) -> Result<()> {
        if self.has_hook(ALTER_HEADERS) {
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
        for article in articles.iter_mut().take_while(|_| self.has_hook(ALTER_HEADERS)) {
            let (answers, is_sound) = task.watching(|task| {
                self.run_hook(ALTER_HEADERS, || vec![self.article_value(article)], task)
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
                    text.iter().for_each(|text| article.overview.set(field, text));
                }
            }
        }
    }

    /// The articles that entering a group fetches, as the user's hook leaves them.
    pub fn to_fetch(&self, group: &Group, numbers: NumberSet, task: &Task) -> NumberSet {
        let arguments = || vec![group.name.to_string().into(), numbers.iter().collect()];
        let Some(Value::Array(chosen)) = self.run_hook("choose-articles", arguments, task).pop()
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
        let key_of =
            |article| match self.call_function(function, &[self.article_value(article)], task)? {
                Value::Number(number) => Ok(SortValue::of_number(number.as_f64().unwrap_or(0.0))),
                Value::String(text) => Ok(SortValue::of_text(&text)),
                Value::Null => Ok(SortValue::default()),
                _ => Err(Error::Failed(format!("{function} must give a number or a string"))),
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

    /// By `[article]` and the group's parameter.
    pub fn list_tags(&self, group: GroupId) -> ListTags {
        let parameters =
            self.known_group(group).map(|group| self.parameters(&group.name)).unwrap_or_default();
        let own = parameters
            .texts("list-identifier")
            .into_iter()
            .filter_map(|text| topi_query::regex(text).ok());
        own.chain(self.config.article.list_identifiers.iter().map(|tag| tag.0.clone())).collect()
    }

    /// The fields of a summary line that tell of the registry's marks.
    pub fn registry_field(&self, field: &str, group: &Group, number: Number) -> Option<String> {
        match field {
            "registry-marks" => Some(self.config.registry.letters(&group.marks.tags_of(number))),
            "registry-mark-names" => Some(self.config.registry.names(&group.marks.tags_of(number))),
            _ => None,
        }
    }

    /// What a `%u` function gives, as one printable line. Nil and false give nothing.
    pub fn format_text(&self, function: &str, argument: &Value, task: &Task) -> Result<String> {
        Ok(match self.call_function(function, std::slice::from_ref(argument), task)? {
            Value::Null | Value::Bool(false) => String::new(),
            Value::String(text) => safe_line(&text).into(),
            other => safe_line(&other.to_string()).into(),
        })
    }

    /// Each is a Message-ID and that of its new parent, or none for what References says.
    pub fn choose_parents(&self, parents: &[(String, Option<String>)]) -> Result<()> {
        Ok(self.state.choose_parents(parents)?)
    }

    /// The line at which an article opens, by Message-ID. Those that wait for one of `listed` get it.
    pub fn bookmarks(&self, listed: &[Article]) -> Result<HashMap<String, u32>> {
        let mut bookmarks = self.state.bookmarks()?;
        let waits = |key: &String| Some((key.strip_prefix(UNFETCHED)?.parse().ok()?, key.clone()));
        let waiting: HashMap<u64, String> = bookmarks.keys().filter_map(waits).collect();
        for article in listed.iter().take_while(|_| !waiting.is_empty()) {
            if let Some(key) = waiting.get(&article.id.packed()) {
                let (message_id, line) = (article.overview.message_id(), bookmarks[key]);
                self.set_bookmark(message_id, Some(line))?;
                self.set_bookmark(key, None)?;
                bookmarks.insert(message_id.into(), line);
            }
        }
        Ok(bookmarks)
    }

    /// For an article whose overview may not be at hand.
    pub(crate) fn set_bookmark_of(&self, id: ArticleId, line: Option<u32>) -> Result<()> {
        self.set_bookmark(&format!("{UNFETCHED}{}", id.packed()), line)
    }

    pub fn set_bookmark(&self, message_id: &str, line: Option<u32>) -> Result<()> {
        Ok(self.state.set_bookmark(message_id, line)?)
    }

    /// The articles of each message that has been crossposted here.
    pub fn crossposts(&self) -> Result<Vec<Vec<ArticleId>>> {
        Ok(self.state.crossposts()?)
    }

    /// Those whose message has been read as another article.
    pub fn duplicates(&self, articles: &[Article]) -> Result<ArticleSet> {
        let read = self.state.read_messages()?;
        let is_duplicate = |article: &&Article| {
            let original = read.get(article.overview.message_id());
            original.is_some_and(|&original| article.with_copies().all(|id| id != original))
        };
        Ok(articles.iter().filter(is_duplicate).map(|article| article.id).collect())
    }

    /// Each is a Message-ID, with the article in which it was read unless it was made unread.
    pub fn note_read_messages(&self, messages: &[(String, Option<ArticleId>)]) -> Result<()> {
        Ok(self.state.note_read_messages(messages, self.config.summary.duplicate_list_length)?)
    }
}
