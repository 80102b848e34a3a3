//! The recipients, subject and quoted text that follow from what a draft is for.

use topi_backends::Capability;
use topi_compose::answer::{self, Answering};
use topi_compose::forward::{self, ForwardStyle, TEXT_COLUMNS};
use topi_compose::{Draft, addresses};
use topi_display::body::quote_prefix;
use topi_display::wrapping::wrap;
use topi_mime::Message;
use topi_mime::html::Form;
use topi_mirror::{Result, Task};
use topi_model::GroupName;
use topi_query::names_group;

use super::list_mirrors::answer_by_mail;
use super::{Composer, ComposerError, Purpose, Quote, Start};
use crate::config::parameters::Parameters;
use crate::services::styles::StyleContext;

/// How messages reach the readers of a group.
#[derive(Default)]
struct PostingTarget {
    parameters: Parameters,
    /// Where posts go; empty if that is not known.
    newsgroups: String,
    is_news: bool,
    /// Why a followup goes by mail, although this is a newsgroup.
    reason_to_mail: Option<String>,
}

impl PostingTarget {
    fn list_address(&self) -> Option<&str> {
        self.parameters.text("to-address").or(self.parameters.text("to-list"))
    }
}

fn quotation(message: &Message, selection: Option<&str>, citation_line: &str) -> String {
    let whole = message.text_as(Form::Quote, TEXT_COLUMNS);
    let mut text = selection.unwrap_or(answer::without_signature(&whole)).to_owned();
    // Flowed paragraphs were joined for reading. Any other line stays as its author broke it.
    if message.parts().any(|part| part.is_flowed()) {
        let lines = text.lines().flat_map(|line| wrap(line, TEXT_COLUMNS, quote_prefix(line)));
        text = lines.map(|line| line + "\n").collect();
    }
    let attribution = answer::attribution(citation_line, &message.head());
    let gap = if attribution.is_empty() { "" } else { "\n\n" };
    format!("{attribution}{gap}{}", answer::quoted(&text))
}

fn complaint(message: &Message) -> Result<String> {
    let groups = message.head().text("newsgroups").unwrap_or_default();
    if !groups.contains(',') {
        return Err(ComposerError::NotCrossposted.into());
    }
    Ok(format!(
        "Your article went to all of these groups:\n\n  {}\n\n\
         Each answer to it is then read in every one of them. Next time, please\n\
         pick fewer groups, or name one of them in Followup-To. Thank you.\n",
        groups.replace(',', "\n  ")
    ))
}

impl Composer {
    fn posting_target(&self, group: Option<&GroupName>) -> PostingTarget {
        let Some(group) = group else { return PostingTarget::default() };
        let parameters = self.layout.parameters(group);
        let has_news_server = self
            .mirror
            .servers
            .get(&group.server)
            .is_some_and(|server| server.has(Capability::Newsgroups));
        let is_newsgroup = has_news_server || parameters.flag("newsgroup") == Some(true);
        let is_list = self.settings.mailing_list_groups.iter().any(|it| names_group(it, group));
        let to_group = parameters.text("to-group").map(String::from);
        let mut target = PostingTarget { parameters, ..PostingTarget::default() };
        target.is_news =
            to_group.is_some() || (is_newsgroup && !is_list && target.list_address().is_none());
        target.newsgroups =
            to_group.or(is_newsgroup.then(|| group.name.clone())).unwrap_or_default();
        target
    }

    /// Whether news for this group is stored in it, for want of a newsgroup to post to.
    pub(super) fn stores_posts(&self, group: &GroupName) -> bool {
        self.posting_target(Some(group)).newsgroups.is_empty()
    }

    /// Whether public answers in this group are posted. This never waits.
    pub fn is_newsgroup(&self, group: &GroupName) -> bool {
        self.posting_target(Some(group)).is_news
    }

    /// Sets the recipients of an answer. Gives what the user should know.
    fn address_answer(
        &self,
        purpose: Purpose,
        target: &PostingTarget,
        originals: &[Message],
        draft: &mut Draft,
    ) -> Result<Option<String>> {
        let heads: Vec<_> = originals.iter().map(Message::head).collect();
        let is_broken = target.parameters.flag("broken-reply-to") == Some(true);
        let answering = Answering {
            own: &self.identities.own_addresses(),
            ignores_reply_to: is_broken || purpose == Purpose::ReplyToFrom,
        };
        let mut remark = None;
        match (purpose, target.parameters.text("to-address")) {
            (Purpose::Followup, _) if target.reason_to_mail.is_some() => {
                answer_by_mail(&answering, &heads[0], draft);
                remark.clone_from(&target.reason_to_mail);
            }
            (Purpose::Followup | Purpose::FollowupByNews, _)
                if target.is_news || purpose == Purpose::FollowupByNews =>
            {
                remark = answering.followup(&heads[0], &target.newsgroups, draft);
                if let Some(group) = target.parameters.text("to-group").filter(|_| draft.is_news())
                {
                    draft.set("Newsgroups", group);
                }
            }
            (Purpose::Followup, Some(address)) => draft.set("To", address),
            (Purpose::Followup | Purpose::WideReply, _) => answering.wide_reply(&heads[..1], draft),
            (Purpose::VeryWideReply, _) => answering.wide_reply(&heads, draft),
            (Purpose::ListReply, _) => {
                let list =
                    answer::list_address(&heads[0]).or(target.list_address().map(String::from));
                draft.set("To", &list.ok_or(ComposerError::NoList)?);
            }
            _ => answering.reply(&heads[0], draft),
        }
        answer::continue_thread(&heads[0], draft);
        Ok(remark)
    }

    /// Gives the Message-ID. Fails unless the article is news, and by the user.
    pub(crate) fn check_own_article(
        &self,
        article: &Message,
        group: Option<&GroupName>,
        task: &Task,
    ) -> Result<String> {
        let head = article.head();
        let id = head.message_id().filter(|_| head.text("newsgroups").is_some());
        let id = id.ok_or(ComposerError::NotNews)?;
        let mut own = self.identities.own_addresses();
        let context = StyleContext { group, is_news: true, ..StyleContext::default() };
        own.push(self.styles.style(&context, task)?.from.address);
        let mut authors = ["from", "sender"].into_iter().flat_map(|name| head.mailboxes(name));
        if authors
            .any(|author| !author.address.is_empty() && addresses::is_among(&author.address, &own))
        {
            Ok(id)
        } else {
            Err(ComposerError::NotOwn.into())
        }
    }

    /// The draft as far as its purpose decides it, and what the user should know.
    pub(super) fn outline(
        &self,
        start: &Start,
        originals: &[Message],
        task: &Task,
    ) -> Result<(Draft, Option<String>)> {
        let mut target = self.posting_target(start.group.as_ref());
        if let (Purpose::Followup, Some(group), [original, ..]) =
            (start.purpose, &start.group, originals)
            && target.is_news
        {
            target.reason_to_mail = self.reason_to_mail(group, &original.head(), task)?;
        }
        let (mut draft, mut remark) = (Draft::default(), None);
        let first = || originals.first().ok_or(ComposerError::NoArticle);
        let address = |is_news: bool, draft: &mut Draft| {
            if is_news { draft.set("Newsgroups", &target.newsgroups) } else { draft.set("To", "") }
        };
        let forum = start.group.as_ref().filter(|group| self.posts_to_forum(group));
        match start.purpose {
            Purpose::Mail => address(false, &mut draft),
            Purpose::Post | Purpose::News if let Some(group) = forum => {
                draft.set("Newsgroups", &group.name);
            }
            Purpose::Post if start.group.is_some() && !target.is_news => {
                draft.set("To", target.list_address().unwrap_or_default());
            }
            Purpose::News if target.newsgroups.is_empty() => {
                draft.set("Newsgroups", start.group.as_ref().map_or("", |group| &group.name));
            }
            Purpose::Post | Purpose::News | Purpose::Binary => address(true, &mut draft),
            Purpose::Forward { manner, is_news } => {
                address(is_news, &mut draft);
                draft.set("Subject", &forward::subject(first()?));
                let texts: Vec<_> =
                    originals.iter().map(|it| forward::forward(it, manner, &mut draft)).collect();
                draft.body = texts
                    .iter()
                    .filter(|text| !text.is_empty())
                    .map(|text| format!("\n{text}"))
                    .collect();
            }
            Purpose::Digest { is_news } => {
                address(is_news, &mut draft);
                draft.set(
                    "Subject",
                    &format!("Digest: {}", first()?.head().text("subject").unwrap_or_default()),
                );
                draft.body = "Topics:\n".into();
                for message in originals {
                    draft.body += &forward::topic(message);
                    forward::forward(
                        message,
                        ForwardStyle { is_attached: true, is_decoded: false },
                        &mut draft,
                    );
                }
            }
            Purpose::EditAgain | Purpose::Bounce => draft = forward::editable(first()?),
            Purpose::Supersede => {
                let id = self.check_own_article(first()?, start.group.as_ref(), task)?;
                draft = forward::editable(first()?);
                for name in addresses::RECIPIENTS {
                    draft.remove(name);
                }
                draft.set("Supersedes", &id);
            }
            answer => {
                if answer == Purpose::Complaint {
                    draft.body = complaint(first()?)?;
                }
                remark = match self.address_to_forum(
                    start.group.as_ref(),
                    answer,
                    first()?,
                    &mut draft,
                )? {
                    None => self.address_answer(answer, &target, originals, &mut draft)?,
                    on_forum => on_forum,
                };
                draft.body += &self.quotations(originals, &start.quote);
                super::forum::drop_made_up_addresses(originals, &mut draft);
            }
        }
        if draft.get("Subject").is_none() {
            draft.set("Subject", "");
        }
        Ok((draft, remark))
    }

    pub(super) fn quotations(&self, originals: &[Message], quote: &Quote) -> String {
        let citation_line = &self.settings.citation_line;
        let quote_one = |message: &Message| match quote {
            Quote::Nothing => String::new(),
            Quote::Whole => quotation(message, None, citation_line) + "\n",
            Quote::Selection(text) => quotation(message, Some(text), citation_line) + "\n",
        };
        originals.iter().map(quote_one).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_crossposted_article_can_be_complained_of() {
        let posted_to = |groups: &str| {
            Message::parse(format!("Newsgroups: {groups}\n\nHello\n").into_bytes(), None)
        };
        assert!(complaint(&posted_to("a.b,c.d")).unwrap().contains("\n\n  a.b\n  c.d\n\n"));
        let error = complaint(&posted_to("a.b")).unwrap_err();
        assert!(matches!(error.downcast_ref(), Some(ComposerError::NotCrossposted)));
    }
}
