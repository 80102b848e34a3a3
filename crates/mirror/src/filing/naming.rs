//! The words of filing: the group that the user names, and the articles that a question names.

use std::collections::BTreeMap;

use topi_model::text::{counted, keep_start};
use topi_model::{ArticleSet, GroupName};

use super::{Filer, FilingError};
use crate::{Group, Result, Task, not_found};

/// So that a question mostly fits on one line.
const SUBJECT_COLUMNS: usize = 40;
const NAMED_GROUPS: usize = 2;

/// Articles, by the group that they are to go to.
pub type Destinations = BTreeMap<GroupName, ArticleSet>;

/// One article by its subject, and several by their count and their groups among `groups`.
pub fn describe_articles(articles: &ArticleSet, subject: &str, groups: &[Group]) -> String {
    if articles.len() == 1 && !subject.trim().is_empty() {
        let start = keep_start(subject, SUBJECT_COLUMNS);
        return format!("“{start}{}”", if start.len() < subject.len() { "…" } else { "" });
    }
    let holding = groups.iter().filter(|group| !articles.numbers_in(group.id).is_empty());
    let mut names = Vec::from_iter(holding.map(|group| group.name.to_string()));
    if names.len() > NAMED_GROUPS + 1 {
        let others = names.split_off(NAMED_GROUPS).len();
        names.push(counted(others as u64, "other group"));
    }
    let count = counted(articles.len(), "article");
    match names.split_last() {
        None => count,
        Some((only, [])) => format!("{count} from {only}"),
        Some((last, others)) => format!("{count} from {} and {last}", others.join(", ")),
    }
}

/// Where `articles` go when the user names `typed`. A bare name stands for the group of that
/// name on each article's own server, and never for another server's. Mail in a file that was
/// opened by its path is on no server, so for that any one group of the name will do.
pub fn destinations(typed: &str, articles: &ArticleSet, groups: &[Group]) -> Result<Destinations> {
    if let Some(group) = groups.iter().find(|group| group.name.to_string() == typed) {
        return Ok([(group.name.clone(), articles.clone())].into());
    }
    let named = Vec::from_iter(groups.iter().filter(|group| group.name.name == typed));
    let candidates = || Vec::from_iter(named.iter().map(|it| it.name.clone()));
    if named.is_empty() {
        let names = groups.iter().map(|group| group.name.name.as_str());
        return Err(not_found("group", typed, names));
    }
    let mut found = Destinations::new();
    for from in groups {
        let numbers = articles.numbers_in(from.id);
        if numbers.is_empty() {
            continue;
        }
        let server = &from.name.server;
        let to = match (named.iter().find(|to| to.name.server == *server), &named[..]) {
            (Some(to), _) => to,
            (None, [only]) if from.is_ad_hoc() => only,
            (None, _) if from.is_ad_hoc() => {
                let (typed, candidates) = (typed.to_owned(), candidates());
                return Err(FilingError::Ambiguous { typed, candidates }.into());
            }
            (None, _) => {
                let (server, typed, candidates) = (server.clone(), typed.to_owned(), candidates());
                return Err(FilingError::OnOtherServer { server, typed, candidates }.into());
            }
        };
        *found.entry(to.name.clone()).or_default() |= &from.select(numbers);
    }
    Ok(found)
}

impl Filer<'_> {
    /// [`describe_articles`], reading what that needs.
    pub fn describe_articles(&self, articles: &ArticleSet, task: &Task) -> Result<String> {
        let first = self.mirror.overviews(&articles.iter().take(1).collect(), task)?.pop();
        let subject = first.as_ref().map_or("", |(_, overview)| overview.subject());
        Ok(describe_articles(articles, subject, &self.mirror.groups()?))
    }
}
