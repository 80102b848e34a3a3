//! What a script may ask of topi.

use std::cell::RefCell;
use std::path::Path;

use serde_json::Value;
use topi_mirror::trash::{Deletion, Wanted};
use topi_mirror::{Error, Group, Reach, Result, Task};
use topi_model::{ArticleSet, GroupName, Mark, MarkEdit, MarkSet};
use topi_search::Order;
use topi_store::Filing;

use crate::Client;
use crate::services::scripts::Host;
use crate::services::scripts::{Wish, group_value};

/// One call that a script makes.
struct Call<'a> {
    pub client: &'a Client,
    pub wishes: Option<&'a RefCell<Vec<Wish>>>,
    pub task: &'a Task,
}

struct Arguments<'a>(&'a [Value]);

impl Arguments<'_> {
    fn at(&self, index: usize) -> &Value {
        self.0.get(index).unwrap_or(&Value::Null)
    }

    fn text(&self, index: usize) -> Result<&str> {
        self.at(index)
            .as_str()
            .ok_or_else(|| Error::Usage(format!("argument {} should be a string", index + 1)))
    }

    fn spelt(&self) -> String {
        let spell = |value: &Value| value.as_str().map_or_else(|| value.to_string(), String::from);
        Vec::from_iter(self.0.iter().map(spell)).join(" ")
    }
}

/// The scripts belong to the client, so this must not keep the client alive.
pub(crate) struct Api(pub std::sync::Weak<Client>);

impl Host for Api {
    fn answer(
        &self,
        name: &str,
        arguments: &[Value],
        wishes: Option<&RefCell<Vec<Wish>>>,
        task: &Task,
    ) -> Result<Value> {
        let client = self.0.upgrade().ok_or(Error::Bug)?;
        Call { client: &client, wishes, task }.answer(name, arguments)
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
        let file = |filing: fn(GroupName) -> Filing| {
            let (typed, mut count) = (Path::new(arguments.text(1)?), 0);
            for (to, articles) in client.sources.destinations(typed, &articles()?, task)? {
                count += client.mirror.filer().file(&articles, &filing(to), &offline)?.len();
            }
            Ok(count.into())
        };
        let message_id = || arguments.text(0).map(topi_model::mail::bracketed);
        match name {
            "say" if self.wishes.is_none() => {
                task.tell("init.lua", arguments.spelt());
                Ok(Value::Null)
            }
            "say" => self.wish(Wish::Say(arguments.spelt())),
            "run" => self.wish(Wish::Run(arguments.text(0)?.into())),
            "query" => self.wish(Wish::Search(arguments.text(0)?.into())),
            "open" => self.wish(Wish::Open(articles()?)),
            "limit" => self.wish(Wish::Limit(articles()?)),
            "groups" => {
                Ok(client.virtual_groups.listed_groups()?.iter().map(group_value).collect())
            }
            "parameter" => {
                Ok(serde_json::json!(client.layout.parameters(&group(0)?).get(arguments.text(1)?)))
            }
            "search" => self.search(arguments.text(0)?),
            "message" => {
                let id = articles()?
                    .iter()
                    .next()
                    .ok_or_else(|| Error::Usage("it needs an article".into()))?;
                Ok(client.scripts.message_value(&client.mirror.message(id, task)?))
            }
            "mark" | "unmark" => self.mark(&articles()?, arguments.text(1)?, name == "mark"),
            "copy" => file(Filing::Copy),
            "move" => file(Filing::Move),
            "delete" => {
                let is_for_good = arguments.at(1)["for_good"] == true;
                let deletion = Deletion::new(&articles()?, is_for_good, &client.mirror.groups()?);
                Ok(client.mirror.trash().delete(&deletion, &offline)?.len().into())
            }
            "undelete" => {
                let chosen = (!arguments.0.is_empty()).then(articles).transpose()?;
                let wanted = chosen.as_ref().map_or(Wanted::Last, Wanted::InTrash);
                let found = client.mirror.trash().find(&wanted, task)?;
                Ok(client.mirror.trash().restore(found, &offline)?.len().into())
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

    fn wish(&self, wish: Wish) -> Result<Value> {
        let wishes =
            self.wishes.ok_or_else(|| Error::Usage("it works only in a command".into()))?;
        wishes.borrow_mut().push(wish);
        Ok(Value::Null)
    }

    fn search(&self, text: &str) -> Result<Value> {
        let (client, task) = (self.client, self.task);
        let within = Group::articles_of(&client.search_scope.searched_groups()?);
        // What a script does with the hits cannot be known.
        let query = client.search.query_for(text, topi_query::Purpose::Changing, &[])?;
        if query.is_blank() {
            return Err(Error::Usage("the query is blank; \"*\" finds everything".into()));
        }
        let hits = client.search.hits(&query, &within, Order::Newest, task)?;
        Ok(client
            .search
            .articles_of_hits(&hits, task)?
            .iter()
            .map(|hit| client.scripts.article_value(hit))
            .collect())
    }

    fn mark(&self, articles: &ArticleSet, name: &str, is_set: bool) -> Result<Value> {
        let settable = Mark::from_spelling(name).filter(|&(mark, _)| MarkSet::SETTABLE.has(mark));
        let (mark, on) =
            settable.ok_or_else(|| Error::Usage(format!("there is no mark \"{name}\"")))?;
        self.client.mirror.edit_marks(articles, MarkEdit::new(mark, on == is_set))?;
        self.client.mirror.push(&self.task.within(Reach::None))?;
        Ok(Value::Null)
    }
}
