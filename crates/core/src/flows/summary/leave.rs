//! What follows from having read a summary. Each step stands alone, since the reader runs them on
//! different threads and lets the user take some back.

use topi_mirror::{Reach, Result, Task};
use topi_model::{ArticleSet, GroupId, GroupMarks, TextReader};
use topi_rules::primary_mark;
use topi_rules::score::adapt::Fate;

use crate::services::expiry::{Expired, Expiring};
use crate::services::score_files::GroupRules;
use crate::{Client, Signs, Summary};

/// One real group of a summary that is being left.
pub struct Visited<'a> {
    pub id: GroupId,
    pub marks: &'a GroupMarks,
    pub rules: &'a GroupRules,
}

/// Has adaptive scoring learn from what became of the group's articles.
pub fn adapt_scores(
    client: &Client,
    summary: &Summary,
    signs: &Signs,
    group: &Visited,
    task: &Task,
) -> Result<()> {
    let mut lessons = Vec::new();
    for article in summary.articles().iter().filter(|article| article.id.group == group.id) {
        let sign = match primary_mark(group.marks.of(article.id.number)) {
            'O' => signs.get(article.id).unwrap_or('O'),
            sign => sign,
        };
        if let Some(fate) = Fate::of_sign(sign)
            && client.score_learner.learns_from(group.rules, fate)
        {
            lessons.push((fate, article.overview.clone()));
        }
    }
    if lessons.is_empty() {
        return Ok(());
    }
    client.score_learner.adapt(group.id, group.rules, &lessons, task)
}

/// Notes which of the `touched` articles were read, and forgets those that are `unread`, so that
/// their duplicates in other groups are suppressed.
pub fn note_read(
    client: &Client,
    summary: &Summary,
    touched: &ArticleSet,
    signs: &Signs,
    unread: &ArticleSet,
) -> Result<()> {
    let (mut messages, texts) = (Vec::new(), TextReader::default());
    for article in summary.among(touched) {
        let overview = texts.whole(&article.overview);
        if overview.copy_key().is_none() {
            continue;
        }
        let message_id = overview.message_id().to_owned();
        if unread.contains(article.id) {
            messages.push((message_id, None));
        } else if signs.get(article.id) != Some('M') {
            messages.push((message_id, Some(article.id)));
        }
    }
    if messages.is_empty() {
        return Ok(());
    }
    client.annotations.note_read_messages(&messages)
}

/// Whether expirable articles have to have waited their time.
#[derive(Clone, Copy, PartialEq)]
pub enum Wait {
    AsConfigured,
    None,
}

/// What is due to expire among `articles`, once the local stores have been looked at again.
pub fn due_to_expire(
    client: &Client,
    articles: &ArticleSet,
    wait: Wait,
    task: &Task,
) -> Result<Vec<Expiring>> {
    let mut groups = client.mirror.groups()?;
    groups.retain(|group| !group.is_remote() && articles.groups().any(|(id, _)| id == group.id));
    client.mirror.refresh(&groups, &task.within(Reach::None))?;
    client.expiry.expiring(articles, wait == Wait::None, task)
}

/// Expires what is due among `articles`. Servers are told through the journal.
pub fn expire(client: &Client, articles: &ArticleSet, task: &Task) -> Result<Expired> {
    let due = due_to_expire(client, articles, Wait::AsConfigured, task)?;
    client.expiry.expire(due, Reach::None, task)
}
