//! Addressing what is written in the group of a web forum.

use topi_backends::collected::forum::Answers;
use topi_compose::Draft;
use topi_mime::Message;
use topi_mirror::{Error, Result};
use topi_model::GroupName;
use topi_model::text::safe_line;

use super::{Composer, Purpose};

#[derive(Debug, thiserror::Error)]
#[error("{advice}; the post is at {page}")]
struct Unanswerable {
    advice: &'static str,
    page: String,
}

/// The address of a post's author is topi's invention, and has no place in a citation line.
pub(super) fn drop_made_up_addresses(originals: &[Message], draft: &mut Draft) {
    let heads = originals.iter().map(Message::head);
    for head in heads.filter(|it| it.message_id().is_some_and(|id| id.starts_with("<discourse/"))) {
        for author in head.mailboxes("from").iter().filter(|it| it.address.ends_with(".invalid")) {
            draft.body = draft.body.replace(&format!(" <{}>", author.address), "");
        }
    }
}

impl Composer {
    /// `None` unless the group is a forum's. One whose parameters give an address is a mailing list.
    fn forum_answers(&self, group: &GroupName) -> Option<Answers> {
        let store = self.mirror.servers.get(&group.server)?.collected()?;
        let answers = store.forum_answers()?.clone();
        self.layout.parameters(group).text("to-address").is_none().then_some(answers)
    }

    /// Whether what is written for this group goes through a forum's API. This never waits.
    pub fn posts_to_forum(&self, group: &GroupName) -> bool {
        self.forum_answers(group) == Some(Answers::Posted)
    }

    /// Addresses an answer to the forum, if `group` is of one. Its authors have no addresses, so
    /// even an answer that would be private goes there. Gives what the user should know.
    pub(super) fn address_to_forum(
        &self,
        group: Option<&GroupName>,
        purpose: Purpose,
        original: &Message,
        draft: &mut Draft,
    ) -> Result<Option<String>> {
        let Some((group, answers)) = group.and_then(|it| Some((it, self.forum_answers(it)?)))
        else {
            return Ok(None);
        };
        match answers {
            Answers::Posted => draft.set("Newsgroups", &group.name),
            Answers::Mailed(address) => draft.set("To", &address),
            Answers::Impossible(advice) => {
                let page = original.head().text("archived-at").unwrap_or_default();
                let page = safe_line(page.trim_matches(['<', '>'])).into();
                return Err(Error::usage(Unanswerable { advice, page }));
            }
        }
        topi_compose::answer::continue_thread(&original.head(), draft);
        Ok(Some(match purpose {
            Purpose::Reply | Purpose::ReplyToFrom => {
                "This answer is public: a forum does not give its authors' addresses".into()
            }
            _ => "This answer goes to the forum".into(),
        }))
    }
}
