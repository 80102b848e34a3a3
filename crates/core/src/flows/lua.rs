//! What a script may ask of topi.

use std::cell::RefCell;
use std::path::Path;

use serde_json::Value;
use topi_mirror::trash::Wanted;
use topi_mirror::{Error, Group, Reach, Result, Task};
use topi_search::Order;

use super::apply::Action;
use super::triage;
use crate::Client;
use crate::services::scripts::{Host, UiRequest, group_value};
use crate::services::triage::Act;

/// A call that a script should not have made.
#[derive(Debug, thiserror::Error)]
enum CallError {
    #[error("argument {0} should be a string")]
    NotText(usize),
    #[error("it needs an article")]
    NoArticle,
    #[error("it works only in a command")]
    NotInCommand,
    #[error("the query is blank; \"*\" finds everything")]
    BlankQuery,
}

/// One call that a script makes.
struct Call<'a> {
    pub client: &'a Client,
    pub requests: Option<&'a RefCell<Vec<UiRequest>>>,
    pub task: &'a Task,
}

struct Arguments<'a>(&'a [Value]);

impl Arguments<'_> {
    fn at(&self, index: usize) -> &Value {
        self.0.get(index).unwrap_or(&Value::Null)
    }

    fn text(&self, index: usize) -> Result<&str> {
        self.at(index).as_str().ok_or_else(|| Error::usage(CallError::NotText(index + 1)))
    }

    fn joined(&self) -> String {
        let text_of =
            |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        Vec::from_iter(self.0.iter().map(text_of)).join(" ")
    }
}

/// The scripts belong to the client, so this must not keep the client alive.
pub(crate) struct Api(pub std::sync::Weak<Client>);

impl Host for Api {
    fn answer(
        &self,
        name: &str,
        arguments: &[Value],
        requests: Option<&RefCell<Vec<UiRequest>>>,
        task: &Task,
    ) -> Result<Value> {
        let client = self.0.upgrade().ok_or(Error::Bug)?;
        Call { client: &client, requests, task }.answer(name, arguments)
    }
}

impl Call<'_> {
    pub fn answer(&self, name: &str, arguments: &[Value]) -> Result<Value> {
        let (client, task, arguments) = (self.client, self.task, Arguments(arguments));
        let articles = || client.scripts.articles_in_value(arguments.at(0));
        let group = |index| {
            Ok::<_, Error>(
                client.sources.resolve_listed(Path::new(arguments.text(index)?), task)?.name,
            )
        };
        let offline = task.within(Reach::None);
        let apply = |action: Action| -> Result<Value> {
            let plan = action.plan(client, &articles()?, task)?;
            Ok(plan.carry_out(client, &offline)?.len().into())
        };
        let act_on = |act: Act| -> Result<Value> {
            let plan = triage::plan(client, act, &client.mirror.articles(&articles()?, task)?)?;
            Ok(triage::carry_out(client, &plan, &offline)?.len().into())
        };
        let message_id = || arguments.text(0).map(topi_model::mail::bracketed);
        match name {
            "say" if self.requests.is_none() => {
                task.tell("init.lua", arguments.joined());
                Ok(Value::Null)
            }
            "say" => self.request(UiRequest::Say(arguments.joined())),
            "run" => self.request(UiRequest::Run(arguments.text(0)?.into())),
            "query" => self.request(UiRequest::Search(arguments.text(0)?.into())),
            "open" => self.request(UiRequest::Open(articles()?)),
            "limit" => self.request(UiRequest::Limit(articles()?)),
            "groups" => {
                Ok(client.virtual_groups.listed_groups()?.iter().map(group_value).collect())
            }
            "parameter" => {
                Ok(serde_json::json!(client.layout.parameters(&group(0)?).get(arguments.text(1)?)))
            }
            "search" => self.search(arguments.text(0)?),
            "message" => {
                let id =
                    articles()?.iter().next().ok_or_else(|| Error::usage(CallError::NoArticle))?;
                Ok(client.scripts.message_value(&client.mirror.message(id, task)?))
            }
            "mark" => apply(Action::mark(arguments.text(1)?)?).map(|_| Value::Null),
            "unmark" => apply(Action::unmark(arguments.text(1)?)?).map(|_| Value::Null),
            "copy" => apply(Action::Copy(Path::new(arguments.text(1)?))),
            "move" => apply(Action::Move(Path::new(arguments.text(1)?))),
            "delete" if arguments.at(1)["for_good"] == true => apply(Action::DeleteForGood),
            "delete" => apply(Action::Delete),
            "undelete" => {
                let chosen = (!arguments.0.is_empty()).then(articles).transpose()?;
                let wanted = chosen.as_ref().map_or(Wanted::Last, Wanted::InTrash);
                let found = client.mirror.trash().find(&wanted, task)?;
                Ok(client.mirror.trash().restore(found, &offline)?.len().into())
            }
            "archive" => act_on(Act::Archive),
            "trash" => act_on(Act::Trash),
            "junk" => act_on(Act::Junk),
            "move_to_inbox" => act_on(Act::MoveToInbox),
            "snooze" => act_on(Act::snooze(arguments.text(1)?)?),
            "tag" => act_on(Act::tag(arguments.text(1)?)?),
            "untag" => act_on(Act::untag(arguments.text(1)?)?),
            "mute" => act_on(Act::Mute),
            "unmute" => act_on(Act::Unmute),
            "unsubscribe" => {
                let offers = client.unsubscriber.offers(&articles()?, task)?;
                Ok(triage::unsubscribe(client, offers, task)?.len().into())
            }
            "registry" => Ok(serde_json::json!(client.registry.entry(&message_id()?)?)),
            "set_registry_mark" => {
                let is_set = arguments.at(2).as_bool().unwrap_or(true);
                client
                    .registry
                    .set_mark(&[message_id()?], arguments.text(1)?, is_set)
                    .map(|()| Value::Null)
            }
            "set_registry_data" => client
                .registry
                .set_data(&message_id()?, arguments.text(1)?, arguments.at(2))
                .map(|()| Value::Null),
            _ => Err(Error::Bug),
        }
    }

    fn request(&self, request: UiRequest) -> Result<Value> {
        let requests = self.requests.ok_or_else(|| Error::usage(CallError::NotInCommand))?;
        requests.borrow_mut().push(request);
        Ok(Value::Null)
    }

    fn search(&self, text: &str) -> Result<Value> {
        let (client, task) = (self.client, self.task);
        let within = Group::articles_of(&client.search_scope.searched_groups()?);
        // What a script does with the hits cannot be known.
        let query = client.search.query_for(text, topi_query::Purpose::Changing, &[])?;
        if query.is_blank() {
            return Err(Error::usage(CallError::BlankQuery));
        }
        let hits = client.search.hits(&query, &within, Order::Newest, task)?;
        Ok(client
            .search
            .articles_of_hits(&hits, task)?
            .iter()
            .map(|hit| client.scripts.article_value(hit))
            .collect())
    }
}
