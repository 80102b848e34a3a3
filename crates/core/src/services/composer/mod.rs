//! Beginning a draft.

mod forum;
mod list_mirrors;
mod outline;
mod sender;

use std::sync::Arc;

use topi_compose::Draft;
use topi_compose::forward::{self, ForwardStyle};
use topi_mime::Message;
use topi_mirror::{Error, Mirror, Result, Task};
use topi_model::mail::Mailbox;
use topi_model::{ArticleId, GroupName};

use crate::config::compose::ComposeConfig;
use crate::services::crypto::Crypto;
use crate::services::display::Renderer;
use crate::services::draft_store::{Original, Record, StoredGroupName};
use crate::services::drafts::Writing;
use crate::services::identities::Identities;
use crate::services::layout::LayoutStore;
use crate::services::message_hooks::MessageHooks;
use crate::services::own_servers::OwnServers;
use crate::services::sent_copies::SentCopies;
use crate::services::styles::{Style, StyleContext, Styles};

#[derive(Debug, thiserror::Error)]
pub(crate) enum ComposerError {
    #[error("there is no article here")]
    NoArticle,
    #[error("the article holds no returned message")]
    NoBounce,
    #[error("the article is not crossposted")]
    NotCrossposted,
    #[error("the article names no list to answer to")]
    NoList,
    #[error("only news can be cancelled or superseded")]
    NotNews,
    #[error("this article is not yours")]
    NotOwn,
}

impl From<ComposerError> for Error {
    fn from(error: ComposerError) -> Self {
        Self::usage(error)
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Purpose {
    #[default]
    Mail,
    /// News in a newsgroup, and elsewhere mail to the group's list.
    Post,
    /// News even in a mail group, where it is stored without being sent.
    News,
    Binary,
    Reply,
    ReplyToFrom,
    WideReply,
    /// To everyone in all the originals.
    VeryWideReply,
    ListReply,
    /// News in a newsgroup, and elsewhere a wide reply.
    Followup,
    FollowupByNews,
    Complaint,
    Forward {
        manner: ForwardStyle,
        is_news: bool,
    },
    Digest {
        is_news: bool,
    },
    EditAgain,
    Bounce,
    Supersede,
}

impl Purpose {
    fn answers(self) -> bool {
        use Purpose::*;
        matches!(
            self,
            Reply
                | ReplyToFrom
                | WideReply
                | VeryWideReply
                | ListReply
                | Followup
                | FollowupByNews
                | Complaint
        )
    }

    fn forwards(self) -> bool {
        matches!(self, Self::Forward { .. } | Self::Digest { .. })
    }

    /// Whether the draft's text is that of an earlier message, signature and all.
    fn repeats(self) -> bool {
        matches!(self, Self::EditAgain | Self::Bounce | Self::Supersede)
    }

    fn keeps_originals_sealed(self) -> bool {
        matches!(
            self,
            Self::Digest { .. }
                | Self::Forward { manner: ForwardStyle { is_decoded: false, .. }, .. }
        )
    }
}

#[derive(Clone, Default)]
pub enum Quote {
    #[default]
    Nothing,
    Whole,
    Selection(String),
}

#[derive(Clone, Default)]
pub struct Start {
    pub purpose: Purpose,
    /// Whose parameters and style apply.
    pub group: Option<GroupName>,
    /// The server whose account writes, if it is not the group's.
    pub account: Option<String>,
    /// An article that the message is written because of, and that it does not answer. It
    /// chooses the account and the address as an original would.
    pub about: Option<ArticleId>,
    pub originals: Vec<ArticleId>,
    pub quote: Quote,
    /// Headers, text and parts that are known already.
    pub given: Draft,
}

impl Start {
    /// A mail to addresses, or as a `mailto:` URL says.
    pub fn to(target: &str) -> Self {
        let given = topi_compose::links::mailto(target).unwrap_or_else(|| {
            let mut draft = Draft::default();
            draft.set_or_remove("To", target);
            draft
        });
        Self { given, ..Self::default() }
    }
}

/// Begins a draft for a reply, a forward or a new message.
pub struct Composer {
    pub(crate) settings: Arc<ComposeConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) crypto: Arc<Crypto>,
    pub(crate) display: Arc<Renderer>,
    pub(crate) identities: Arc<Identities>,
    pub(crate) layout: Arc<LayoutStore>,
    pub(crate) message_hooks: Arc<MessageHooks>,
    pub(crate) own_servers: Arc<OwnServers>,
    pub(crate) sent_copies: Arc<SentCopies>,
    pub(crate) styles: Arc<Styles>,
}

impl Composer {
    pub(crate) fn original(&self, id: ArticleId, message: &Message) -> Result<Original> {
        let group = StoredGroupName(self.mirror.known_group(id.group)?.name);
        Ok(Original { group, number: id.number, message_id: message.head().message_id() })
    }

    fn read_original(&self, id: ArticleId, purpose: Purpose, task: &Task) -> Result<Message> {
        let mut message = if purpose.answers() {
            self.mirror.message_for_reading(id, task)
        } else {
            self.mirror.message(id, task)
        }?;
        if purpose == Purpose::Bounce {
            message = forward::bounced_message(&message).ok_or(ComposerError::NoBounce)?;
        }
        if purpose.keeps_originals_sealed() {
            Ok(message)
        } else {
            self.display.for_reading(id, message, task)
        }
    }

    /// What is begun from encrypted mail is encrypted too.
    fn inherit_secrecy(&self, originals: &[Message], writing: &mut Writing) {
        writing.entry.record.is_secret |= originals.iter().any(Message::was_decrypted);
        let asked = originals.iter().filter_map(|message| self.crypto.reply_protection(message));
        if let Some(how) = asked.max_by_key(|how| how.encrypt)
            && (how.encrypt || writing.draft.get(topi_compose::SECURE).is_none())
        {
            writing.draft.protect(Some(how));
        }
    }

    /// Nothing is listed in the drafts group until this is saved.
    pub fn start(&self, start: &Start, task: &Task) -> Result<Writing> {
        let Start { purpose, group, given, .. } = start;
        let about = start.about.map(|id| self.mirror.message_for_reading(id, task)).transpose()?;
        let server = self.server_of(start)?;
        let originals = start.originals.iter().map(|&id| self.read_original(id, *purpose, task));
        let originals = originals.collect::<Result<Vec<_>>>()?;
        let (mut draft, remark) = self.outline(start, &originals, task)?;
        let context = StyleContext {
            group: group.as_ref(),
            server: server.as_deref(),
            about: about.as_ref().or(originals.first()),
            answered: originals.first().filter(|_| purpose.answers()),
            is_news: draft.headers.iter().any(|(name, _)| name == "Newsgroups"),
        };
        let style = self.styles.style(&context, task)?;
        let stated = given.get("From").or(draft.get("From")).map(Mailbox::parse_author);
        let sender = match (stated, &style.unknown) {
            (Some(stated), _) => stated.address,
            (None, Some(unknown)) => return Err(unknown.clone().into()),
            (None, None) => style.from.address.clone(),
        };
        let (account, copies) = self.account_and_copies(&sender, context, task)?;
        draft.set_or_remove("Gcc", &copies.join(", "));
        if purpose.repeats() {
            Style { from: style.from, ..Style::default() }.set_headers(&mut draft);
        } else {
            style.set_headers(&mut draft);
            draft.body.insert_str(0, &given.body);
            style.complete_text(&mut draft);
            if self.settings.markdown
                && !context.is_news
                && draft.get(topi_compose::MARKUP).is_none()
            {
                draft.set_markdown(true);
            }
        }
        for (name, value) in &given.headers {
            if [topi_compose::ATTACH, topi_compose::ENCLOSE].contains(&name.as_str()) {
                draft.add(name, value);
            } else {
                draft.set(name, value);
            }
        }
        draft.held.extend(given.held.clone());
        self.message_hooks.run_draft_hook("message-setup", &mut draft, group.as_ref(), task)?;

        let marked = start
            .originals
            .iter()
            .zip(&originals)
            .filter(|_| purpose.answers() || purpose.forwards());
        let stores_itself =
            *purpose == Purpose::News && group.as_ref().is_some_and(|it| self.stores_posts(it));
        let record = Record {
            group: group.clone().map(StoredGroupName),
            account,
            usual_copies: Some(copies),
            usual_way: draft.get(topi_compose::SMTP_METHOD).map(String::from),
            originals: marked
                .map(|(&id, message)| self.original(id, message))
                .collect::<Result<_>>()?,
            is_forward: purpose.forwards(),
            is_binary: *purpose == Purpose::Binary,
            post_method: group.as_ref().filter(|_| stores_itself).map(|group| group.server.clone()),
            teaches_list: *purpose == Purpose::Post
                && !context.is_news
                && draft.get("To").is_none(),
            ..Record::default()
        };
        let mut writing =
            Writing { draft, remark, entry: self.own_servers.draft_store().create(record)? };
        // A hook or a style's headers may have changed From.
        self.follow_sender(&mut writing, task)?;
        if !purpose.keeps_originals_sealed() {
            self.inherit_secrecy(&originals, &mut writing);
        }
        Ok(writing)
    }

    /// Begins an answer that has `text` already, above any quotation. A wide one is a followup
    /// in a newsgroup.
    pub fn answer(
        &self,
        article: ArticleId,
        purpose: Purpose,
        quote: Quote,
        text: &str,
        task: &Task,
    ) -> Result<Writing> {
        let group = self.mirror.known_group(article.group)?.name;
        let is_followup = purpose == Purpose::WideReply && self.is_newsgroup(&group);
        let mut given = Draft::default();
        if !text.trim().is_empty() {
            let gap = if matches!(quote, Quote::Nothing) { "\n" } else { "\n\n" };
            given.body = format!("{}{gap}", text.trim_end_matches(['\r', '\n']));
        }
        let purpose = if is_followup { Purpose::Followup } else { purpose };
        let (group, originals) = (Some(group), vec![article]);
        self.start(&Start { purpose, group, originals, quote, given, ..Start::default() }, task)
    }

    /// Adds these articles to a draft, quoted.
    pub fn quote_into(
        &self,
        writing: &mut Writing,
        articles: &[ArticleId],
        task: &Task,
    ) -> Result<()> {
        let originals = articles.iter().map(|&id| self.read_original(id, Purpose::Reply, task));
        let originals = originals.collect::<Result<Vec<_>>>()?;
        writing
            .draft
            .insert_text(self.quotations(&originals, &Quote::Whole).trim_end_matches('\n'));
        self.inherit_secrecy(&originals, writing);
        Ok(())
    }
}
