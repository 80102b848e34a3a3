//! From a tool's arguments to the groups and articles that it may see.
//!
//! The client is opened so that a search of everything covers just those groups, which also keeps
//! threads and series within them. A name is only ever looked up among them, so it cannot be a path
//! or a URL as it can on the command line.

use std::path::PathBuf;

use serde_json::{Value, json};
use topi_core::flows::scope::Scope;
use topi_core::{Article, Client, Group, Task};
use topi_model::mail::{Mailbox, bracketed};
use topi_model::{ArticleId, ArticleSet, MarkSet, Number};
use topi_query::{Expr, SeriesState, Term};

use crate::error::{Result, ToolError};
use crate::page::short;

const MOST_TAGS: usize = 10;
const MOST_REMARKS: usize = 5;

/// One call of a tool.
pub struct Call<'a> {
    pub client: &'a Client,
    pub task: Task,
}

pub fn scope(sources: &[PathBuf]) -> Scope<'_> {
    if sources.is_empty() { Scope::Everywhere } else { Scope::Sources(sources) }
}

pub fn person(Mailbox { name, address }: &Mailbox) -> Value {
    json!({ "name": short(name), "address": short(address) })
}

pub fn date(seconds: i64) -> String {
    jiff::Timestamp::from_second(seconds).unwrap_or_default().to_string()
}

fn names_repository(expr: &Expr) -> bool {
    !expr.all_terms(&|term| match term {
        Term::Series(SeriesState::Applied(repository)) => repository.is_none(),
        Term::Thread(inner) => !names_repository(inner),
        _ => true,
    })
}

impl Call<'_> {
    /// How many bytes of mail one result may have.
    pub fn room(&self) -> usize {
        self.client.config.mcp.page_bytes
    }

    fn is_narrowed(&self) -> bool {
        self.client.config.mcp.groups.is_some()
    }

    /// A group by its full name, or by a bare name that only one has.
    pub fn group(&self, name: &str) -> Result<Group> {
        let known = || -> Result<Option<Group>> {
            let mut groups = self.client.search_scope.searched_groups()?;
            if let Some(at) = groups.iter().position(|group| group.name.to_string() == name) {
                return Ok(Some(groups.swap_remove(at)));
            }
            groups.retain(|group| group.name.name == name);
            Ok(groups.pop().filter(|_| groups.is_empty()))
        };
        if let Some(group) = known()? {
            return Ok(group);
        }
        self.client.search_scope.discover(&self.task)?;
        known()?.ok_or_else(|| ToolError::NoGroup(name.into()))
    }

    /// The groups as [`scope`] takes them.
    pub fn sources(&self, names: &[String]) -> Result<Vec<PathBuf>> {
        names.iter().map(|name| Ok(self.group(name)?.name.to_string().into())).collect()
    }

    /// Refuses the keys that reach outside the mail.
    pub fn check_query(&self, text: &str) -> Result<()> {
        let query = self.client.search.parse_query(text).map_err(ToolError::Query)?;
        if query.raw.is_some() {
            Err(ToolError::RefusedKey("a raw query"))
        } else if names_repository(&query.expr) {
            Err(ToolError::RefusedKey("applied:PATH, unlike is:applied,"))
        } else {
            Ok(())
        }
    }

    /// Fails unless the group has all of `numbers`, after a look at its store.
    pub fn articles(&self, group: &str, numbers: &[Number]) -> Result<ArticleSet> {
        let group = self.client.mirror.refresh(&[self.group(group)?], &self.task)?.remove(0);
        match numbers.iter().find(|&&number| !group.marks.present.contains(number)) {
            Some(&number) => Err(ToolError::NoNumber(group.name.to_string(), number)),
            None => Ok(group.select(numbers.iter().copied().collect())),
        }
    }

    /// No archive is asked for a Message-ID, since that would carry any text out of this machine.
    pub fn article(
        &self,
        group: Option<&str>,
        number: Option<Number>,
        message_id: Option<&str>,
    ) -> Result<Article> {
        let Self { client, task } = self;
        let found = match (group, number, message_id) {
            (Some(group), Some(number), _) => self.articles(group, &[number])?,
            (_, None, Some(id)) => {
                let sources = self.sources(group.map(String::from).as_slice())?;
                let within = scope(&sources).contents(client, task)?.articles;
                client.search.matches(&Expr::from(Term::Id(bracketed(id))).into(), &within, task)?
            }
            _ => return Err(ToolError::NoMessageNamed),
        };
        let is_discarded =
            |id: ArticleId| client.mirror.known_group(id.group).is_ok_and(|it| it.is_discarded());
        let articles = client.mirror.articles(&found, task)?.into_iter();
        articles.min_by_key(|article| is_discarded(article.id)).ok_or(ToolError::NoId)
    }

    /// What lists show of each article.
    pub fn describe(&self, articles: &[Article]) -> Result<Vec<Value>> {
        let groups = self.client.search_scope.searched_groups()?;
        let describe = |Article { id, overview, .. }: &Article| {
            let group = groups.iter().find(|group| group.id == id.group).ok_or(ToolError::NoId)?;
            let marks = MarkSet::SETTABLE.iter().filter(|&it| group.marks.of(id.number).has(it));
            let tags = group.marks.tags_of(id.number).into_iter().take(MOST_TAGS);
            Ok(json!({
                "group": group.name.to_string(),
                "number": id.number,
                "message_id": short(overview.message_id()),
                "subject": short(overview.subject()),
                "from": person(&overview.author()),
                "date": date(overview.date),
                "marks": Vec::from_iter(marks.map(|mark| mark.name())),
                "tags": Vec::from_iter(tags.map(short)),
            }))
        };
        articles.iter().map(describe).collect()
    }

    /// The first few problems or notices, without the names of groups that are not to be seen.
    pub fn remarks(&self, lines: Vec<String>) -> Vec<String> {
        let mut hidden = self.client.mirror.groups().unwrap_or_default();
        hidden.retain(|group| self.is_narrowed() && !self.client.search_scope.is_searched(group));
        // One name may be the start of another.
        hidden.sort_by_key(|group| std::cmp::Reverse(group.name.name.len()));
        let cleaned = |line: &String| {
            let guess = line.find("; did you mean \"").filter(|_| self.is_narrowed());
            let line = line[..guess.unwrap_or(line.len())].to_owned();
            short(
                &hidden.iter().fold(line, |line, it| line.replace(&it.name.to_string(), "a group")),
            )
        };
        lines.iter().take(MOST_REMARKS).map(cleaned).collect()
    }
}
