//! Following up in a newsgroup that only mirrors a mailing list, as those of public-inbox do.

use topi_compose::answer::{self, Answering};
use topi_compose::{Draft, addresses};
use topi_mirror::{Result, Task};
use topi_model::GroupName;
use topi_model::mail::{Head, Mailbox};

use super::Composer;

impl Composer {
    /// Whether the user has said where posts for this group go, other than to its own server.
    fn posts_elsewhere(&self, group: &GroupName) -> bool {
        let parameters = self.layout.parameters(group);
        let usual = self.settings.post_method.all();
        let method = parameters.text("post-method").or(usual.first().map(String::as_str));
        parameters.text("to-group").is_some()
            || method.is_some_and(|method| method != "current" && method != group.server)
    }

    /// Why a followup to this article goes by mail, if it does.
    pub(super) fn reason_to_mail(
        &self,
        group: &GroupName,
        head: &Head,
        task: &Task,
    ) -> Result<Option<String>> {
        let has = |names: &[&str]| names.iter().any(|name| head.text(name).is_some());
        let is_from_list = has(&["list-id", "list-post", "x-mailing-list", "mailing-list"]);
        let was_mail = is_from_list || has(&["to", "cc"]);
        if !was_mail || has(&["followup-to"]) || self.posts_elsewhere(group) {
            return Ok(None);
        }
        let reason = match self.mirror.newsgroups().takes_posts(group, task)? {
            Some(false) => "takes no posts",
            // Mail reaches the list either way, while a post may be refused long after it was written.
            None if is_from_list => "mirrors a list and may take no posts",
            _ => return Ok(None),
        };
        Ok(Some(format!("{} {reason}, so this goes by mail", group.name)))
    }
}

/// A wide reply that surely reaches the list, which may have had the article as a blind copy.
pub(super) fn answer_by_mail(answering: &Answering, head: &Head, draft: &mut Draft) {
    answering.wide_reply(std::slice::from_ref(head), draft);
    let people = |name| Mailbox::parse_list(draft.get(name).unwrap_or_default());
    let (to, mut cc) = (people("To"), people("Cc"));
    if let Some(list) = answer::list_address(head).map(|list| Mailbox::parse_author(&list))
        && head.text("mail-followup-to").is_none()
        && !to.iter().chain(&cc).any(|it| it.address.eq_ignore_ascii_case(&list.address))
    {
        cc.push(list);
        draft.set("Cc", &addresses::format_list(&cc));
    }
}
