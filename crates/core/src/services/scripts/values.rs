//! Groups, articles and messages as Lua sees them.

use serde_json::{Map, Value, json};
use topi_mime::Message;
use topi_mirror::{Article, Group, Result};
use topi_model::mail::Mailbox;
use topi_model::{ArticleId, ArticleSet, Field, GroupName, Mark, MarkSet};

use super::{ScriptError, Scripts};

const TEXT_COLUMNS: usize = 78;

fn person(mailbox: Mailbox) -> Value {
    json!({ "name": mailbox.name, "address": mailbox.address })
}

pub(crate) fn group_value(group: &Group) -> Value {
    json!({
        "group": group.name.to_string(),
        "level": group.level.get(),
        "unread": group.marks.unread().len(),
        "ticked": group.marks.with(Mark::Ticked).len(),
        "total": group.marks.present.len(),
    })
}

impl Scripts {
    pub fn article_value(&self, article: &Article) -> Value {
        let (overview, group) = (&article.overview, self.mirror.known_group(article.id.group).ok());
        let marks =
            group.as_ref().map(|group| group.marks.of(article.id.number)).unwrap_or_default();
        let marks: Map<String, Value> = (marks & MarkSet::SETTABLE)
            .iter()
            .map(|mark| (mark.name().into(), true.into()))
            .collect();
        json!({
            "tags": group.as_ref().map(|group| group.marks.tags_of(article.id.number)),
            "group": group.as_ref().map(|group| group.name.to_string()),
            "number": article.id.number,
            "message_id": overview.message_id(),
            "references": Vec::from_iter(overview.references()),
            "subject": overview.subject(),
            "from": person(overview.author()),
            "to": overview.get(Field::To),
            "cc": overview.get(Field::Cc),
            "list_id": overview.get(Field::ListId),
            "date": overview.date,
            "lines": overview.lines,
            "bytes": overview.bytes,
            "score": article.score,
            "marks": marks,
        })
    }

    pub(crate) fn message_value(&self, message: &Message) -> Value {
        let head = message.head();
        let mut headers = Map::new();
        for (name, value) in head.all() {
            headers.entry(name.to_lowercase()).or_insert(value.into());
        }
        let part = |part: topi_mime::Part| json!({ "type": part.mime_type(), "name": part.file_name(), "bytes": part.size() });
        json!({
            "message_id": head.message_id(),
            "subject": head.text("subject").unwrap_or_default(),
            "from": person(Mailbox::parse_author(&head.address_text("from"))),
            "date": head.date(),
            "bytes": message.raw().len(),
            "headers": headers,
            "text": message.text(TEXT_COLUMNS),
            "parts": Vec::from_iter(message.parts().map(part)),
        })
    }

    /// Takes one table with `group` and `number`, or a list of them.
    pub(crate) fn articles_in_value(&self, value: &Value) -> Result<ArticleSet> {
        Ok(self.each_article_in(value)?.into_iter().map(|(id, _)| id).collect())
    }

    /// The articles that a table or a list of tables names, each with its table.
    pub(crate) fn each_article_in<'a>(
        &self,
        value: &'a Value,
    ) -> Result<Vec<(ArticleId, &'a Value)>> {
        let groups = self.mirror.groups()?;
        let id = |article: &Value| {
            let name = GroupName::parse(article["group"].as_str()?)?;
            let group = groups.iter().find(|group| group.name == name)?;
            let number = article["number"].as_u64()?.try_into().ok()?;
            group.marks.present.contains(number).then_some(ArticleId::new(group.id, number))
        };
        let no_article = |article: &Value| match (&article["group"], &article["number"]) {
            (Value::String(group), Value::Number(number)) => {
                ScriptError::NoArticle { group: group.clone(), number: number.clone() }
            }
            _ => ScriptError::NotAnArticle,
        };
        let articles = value.as_array().map_or(std::slice::from_ref(value), Vec::as_slice);
        articles.iter().map(|it| Ok((id(it).ok_or_else(|| no_article(it))?, it))).collect()
    }
}
