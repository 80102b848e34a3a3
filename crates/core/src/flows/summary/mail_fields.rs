//! The fields of a summary's line that speak for a whole conversation, as a mail program shows it.

use topi_mirror::{Article, Group};
use topi_model::mail::Mailbox;
use topi_model::text::{fitted, safe_line};
use topi_model::{Field, Mark, MarkSet};
use topi_query::FolderRole;
use topi_rules::subject::{without_list_identifiers, without_re};

use super::line::Line;

/// The names are cut to leave room for the count within this width.
const PEOPLE_COLUMNS: usize = 18;
/// A longer conversation is named by the authors of its first message and of its last few.
const NAMED_MESSAGES: usize = 12;
const PLACE_COLUMNS: usize = 16;

/// One of the articles that a line stands for.
#[derive(Clone, Copy)]
pub struct Member<'a> {
    pub article: &'a Article,
    pub marks: MarkSet,
}

/// Unlike Gnus' unread, this holds of a starred message too.
pub fn has_unseen(members: &[Member]) -> bool {
    members.iter().any(|member| !member.marks.has(Mark::Read))
}

/// `Ann` for both `Ann Lee` and `Lee, Ann`; `ann` for a bare address.
fn first_name(author: &Mailbox) -> &str {
    let label = author.label();
    let given = label.split_once(", ").map_or(label, |(_, given)| given);
    given.split([' ', '@']).next().unwrap_or(label)
}

fn people(members: &[Member], is_own: &dyn Fn(&str) -> bool) -> String {
    let [first, rest @ ..] = members else { return String::new() };
    let mut authors: Vec<Mailbox> = Vec::new();
    for member in [first].into_iter().chain(&rest[rest.len().saturating_sub(NAMED_MESSAGES)..]) {
        let author = member.article.overview.author();
        let is_same = |other: &Mailbox| {
            other.address.eq_ignore_ascii_case(&author.address)
                || (is_own(&other.address) && is_own(&author.address))
        };
        if !authors.iter().any(is_same) {
            authors.push(author);
        }
    }
    let recipients = first.article.overview.get(Field::To);
    let names = match &authors[..] {
        [only] if is_own(&only.address) && !recipients.is_empty() => {
            format!("To: {}", Mailbox::parse_author(recipients).label())
        }
        [only] if only.label().is_empty() => "(nobody)".into(),
        [only] => only.label().into(),
        several => {
            let names =
                several.iter().map(|it| if is_own(&it.address) { "me" } else { first_name(it) });
            Vec::from_iter(names).join(", ")
        }
    };
    let count = if rest.is_empty() { String::new() } else { format!(" ({})", members.len()) };
    fitted(&names, PEOPLE_COLUMNS - count.len()) + &count
}

/// The subject that the conversation began with.
fn topic(line: &Line) -> String {
    let first = line.members.first().map_or(line.article, |member| member.article);
    let tags = line.list_tags.map_or(&[][..], Vec::as_slice);
    let subject = without_list_identifiers(first.overview.subject(), tags);
    let subject = if line.members.len() > 1 { without_re(&subject) } else { &subject };
    if subject.is_empty() { "(no subject)".into() } else { subject.into() }
}

/// The account for mail in an inbox, and else the folder as well.
fn place(group: &Group) -> String {
    if group.place() == Some(FolderRole::Inbox) {
        return fitted(&group.name.server, PLACE_COLUMNS);
    }
    let folder = group.name.name.rsplit('/').next().unwrap_or_default();
    fitted(&format!("{}:{folder}", group.name.server), PLACE_COLUMNS)
}

/// `None` for a field that is not one of these.
pub(super) fn value(field: &str, line: &Line, is_own: &dyn Fn(&str) -> bool) -> Option<String> {
    let any_has = |mark| line.members.iter().any(|member| member.marks.has(mark));
    Some(match field {
        "unread" if line.signs[1] == '#' => "✓".into(),
        "unread" if has_unseen(line.members) => "●".into(),
        "star" if any_has(Mark::Ticked) => "★".into(),
        "star" if line.members.last().is_some_and(|it| it.marks.has(Mark::Replied)) => "↩".into(),
        "unread" | "star" => " ".into(),
        "people" => people(line.members, is_own),
        "topic" => topic(line),
        "tags" => line.tags.iter().map(|tag| format!(" [{}]", safe_line(tag))).collect(),
        "attachment" => if line.has_attachment { "📎" } else { "" }.into(),
        "place" => line.group.map(place).unwrap_or_default(),
        // The reader widens this, so that what follows stands at the right edge.
        "gap" => " ".into(),
        _ => return None,
    })
}

#[cfg(test)]
mod tests {
    use topi_mime::Message;
    use topi_model::{ArticleId, GroupId};

    use super::*;

    fn people_of(authors: &[&str]) -> String {
        let articles = Vec::from_iter(authors.iter().map(|author| {
            let text = format!("From: {author}\nTo: Cy Wu <cy@example.org>\n\n");
            let overview = Message::parse(text.into(), None).overview(0);
            Article::new(ArticleId::new(GroupId(1), 1), overview)
        }));
        let members = articles.iter().map(|article| Member { article, marks: MarkSet::NONE });
        people(&Vec::from_iter(members), &|address| address.starts_with("ann"))
    }

    #[test]
    fn a_conversation_is_named_by_its_authors_and_keeps_its_count() {
        let (ann, bo) = ("ann@example.org", "Bo Chen <bo@example.org>");
        assert_eq!(people_of(&[bo]), "Bo Chen");
        assert_eq!(people_of(&[ann]), "To: Cy Wu");
        assert_eq!(people_of(&[bo, ann, bo, "ann@work.example.org"]), "Bo, me (4)");
        let others = ["\"Roy, Dee\" <d@example.org>", "maximiliane@example.org"];
        assert_eq!(people_of(&[bo, others[0], others[1]]), "Bo, Dee, maxi… (3)");
    }
}
