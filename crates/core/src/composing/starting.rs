//! What a new draft holds, by what it is for and where it is begun.

use topi_compose::answer::{self, Answering};
use topi_compose::forward::{self, Manner, TEXT_COLUMNS};
use topi_compose::{Draft, addresses};
use topi_model::mail::Message;
use topi_model::{ArticleId, GroupName};
use topi_query::names_group;
use topi_rules::body::quote_prefix;
use topi_rules::wash::wrap;

use super::Writing;
use super::record::{Original, Place, Record};
use super::styles::{Occasion, Style};
use crate::organising::Parameters;
use crate::{Client, Error, Result, Task};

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
        manner: Manner,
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

    /// Its text is that of an earlier message, signature and all.
    fn repeats(self) -> bool {
        matches!(self, Self::EditAgain | Self::Bounce | Self::Supersede)
    }

    fn keeps_originals_sealed(self) -> bool {
        matches!(
            self,
            Self::Digest { .. } | Self::Forward { manner: Manner { is_decoded: false, .. }, .. }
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

/// How messages reach the readers of a group.
#[derive(Default)]
struct Venue {
    parameters: Parameters,
    /// Where posts go; empty if that is not known.
    newsgroups: String,
    is_news: bool,
}

impl Venue {
    fn list_address(&self) -> Option<&str> {
        self.parameters.text("to-address").or(self.parameters.text("to-list"))
    }
}

fn quotation(message: &Message, selection: Option<&str>, citation_line: &str) -> String {
    let whole = message.text(TEXT_COLUMNS);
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
        return Err(Error::Usage("the article is not crossposted".into()));
    }
    Ok(format!(
        "Your article went to all of these groups:\n\n  {}\n\n\
         Each answer to it is then read in every one of them. Next time, please\n\
         pick fewer groups, or name one of them in Followup-To. Thank you.\n",
        groups.replace(',', "\n  ")
    ))
}

impl Client {
    fn venue(&self, group: Option<&GroupName>) -> Venue {
        let Some(group) = group else { return Venue::default() };
        let parameters = self.parameters(group);
        let has_news_server = self.server(&group.server).is_some_and(|server| server.is_news());
        let is_newsgroup = has_news_server || parameters.flag("newsgroup") == Some(true);
        let is_list =
            self.config.compose.mailing_list_groups.iter().any(|it| names_group(it, group));
        let to_group = parameters.text("to-group").map(String::from);
        let mut venue = Venue { parameters, ..Venue::default() };
        venue.is_news =
            to_group.is_some() || (is_newsgroup && !is_list && venue.list_address().is_none());
        venue.newsgroups =
            to_group.or(is_newsgroup.then(|| group.name.clone())).unwrap_or_default();
        venue
    }

    /// Whether public answers in this group are posted. This never waits.
    pub fn is_newsgroup(&self, group: &GroupName) -> bool {
        self.venue(Some(group)).is_news
    }

    /// Sets the recipients of an answer. Gives what the user should know.
    fn address_answer(
        &self,
        purpose: Purpose,
        venue: &Venue,
        originals: &[Message],
        draft: &mut Draft,
    ) -> Result<Option<String>> {
        let heads: Vec<_> = originals.iter().map(Message::head).collect();
        let is_broken = venue.parameters.flag("broken-reply-to") == Some(true);
        let answering = Answering {
            own: &self.own_addresses(),
            ignores_reply_to: is_broken || purpose == Purpose::ReplyToFrom,
        };
        let mut remark = None;
        match (purpose, venue.parameters.text("to-address")) {
            (Purpose::Followup | Purpose::FollowupByNews, _)
                if venue.is_news || purpose == Purpose::FollowupByNews =>
            {
                remark = answering.followup(&heads[0], &venue.newsgroups, draft);
                if let Some(group) = venue.parameters.text("to-group").filter(|_| draft.is_news()) {
                    draft.set("Newsgroups", group);
                }
            }
            (Purpose::Followup, Some(address)) => draft.set("To", address),
            (Purpose::Followup | Purpose::WideReply, _) => answering.wide_reply(&heads[..1], draft),
            (Purpose::VeryWideReply, _) => answering.wide_reply(&heads, draft),
            (Purpose::ListReply, _) => {
                let list =
                    answer::list_address(&heads[0]).or(venue.list_address().map(String::from));
                draft.set(
                    "To",
                    &list.ok_or_else(|| {
                        Error::Usage("the article names no list to answer to".into())
                    })?,
                );
            }
            _ => answering.reply(&heads[0], draft),
        }
        answer::continue_thread(&heads[0], draft);
        Ok(remark)
    }

    /// Fails unless the article is news, and by the user.
    pub(super) fn check_own_article(
        &self,
        article: &Message,
        group: Option<&GroupName>,
        task: &Task,
    ) -> Result<String> {
        let head = article.head();
        let id = head.message_id().filter(|_| head.text("newsgroups").is_some());
        let id =
            id.ok_or_else(|| Error::Usage("only news can be cancelled or superseded".into()))?;
        let mut own = self.own_addresses();
        own.push(
            self.style(&Occasion { group, answered: None, is_news: true }, task)?.from.address,
        );
        let mut authors = ["from", "sender"].into_iter().flat_map(|name| head.mailboxes(name));
        if authors
            .any(|author| !author.address.is_empty() && addresses::is_among(&author.address, &own))
        {
            Ok(id)
        } else {
            Err(Error::Usage("this article is not yours".into()))
        }
    }

    /// The draft as far as its purpose decides it, and what the user should know.
    fn outline(
        &self,
        start: &Start,
        originals: &[Message],
        task: &Task,
    ) -> Result<(Draft, Option<String>)> {
        let venue = self.venue(start.group.as_ref());
        let (mut draft, mut remark) = (Draft::default(), None);
        let first =
            || originals.first().ok_or_else(|| Error::Usage("there is no article here".into()));
        let address = |is_news: bool, draft: &mut Draft| {
            if is_news { draft.set("Newsgroups", &venue.newsgroups) } else { draft.set("To", "") }
        };
        match start.purpose {
            Purpose::Mail => address(false, &mut draft),
            Purpose::Post if start.group.is_some() && !venue.is_news => {
                draft.set("To", venue.list_address().unwrap_or_default());
            }
            Purpose::News if venue.newsgroups.is_empty() => {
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
                        Manner { is_attached: true, is_decoded: false },
                        &mut draft,
                    );
                }
            }
            Purpose::EditAgain | Purpose::Bounce => draft = forward::editable(first()?),
            Purpose::Supersede => {
                let id = self.check_own_article(first()?, start.group.as_ref(), task)?;
                draft = forward::editable(first()?);
                addresses::RECIPIENTS.iter().for_each(|name| draft.remove(name));
                draft.set("Supersedes", &id);
            }
            answer => {
                if answer == Purpose::Complaint {
                    draft.body = complaint(first()?)?;
                }
                first()?;
                remark = self.address_answer(answer, &venue, originals, &mut draft)?;
                draft.body += &self.quotations(originals, &start.quote);
            }
        }
        if draft.get("Subject").is_none() {
            draft.set("Subject", "");
        }
        Ok((draft, remark))
    }

    fn quotations(&self, originals: &[Message], quote: &Quote) -> String {
        let citation_line = &self.config.compose.citation_line;
        let quote_one = |message: &Message| match quote {
            Quote::Nothing => String::new(),
            Quote::Whole => quotation(message, None, citation_line) + "\n",
            Quote::Selection(text) => quotation(message, Some(text), citation_line) + "\n",
        };
        originals.iter().map(quote_one).collect()
    }

    pub(super) fn original(&self, id: ArticleId, message: &Message) -> Result<Original> {
        let group = Place(self.known_group(id.group)?.name);
        Ok(Original { group, number: id.number, message_id: message.head().message_id() })
    }

    fn read_original(&self, id: ArticleId, purpose: Purpose, task: &Task) -> Result<Message> {
        let mut message = if purpose.answers() {
            self.message_for_reading(id, task)
        } else {
            self.message(id, task)
        }?;
        if purpose == Purpose::Bounce {
            message = forward::returned(&message)
                .ok_or_else(|| Error::Usage("the article holds no returned message".into()))?;
        }
        if purpose.keeps_originals_sealed() { Ok(message) } else { self.unseal(message, task) }
    }

    /// What is begun from encrypted mail is encrypted too.
    fn inherit_secrecy(&self, originals: &[Message], writing: &mut Writing) {
        writing.entry.record.is_secret |= originals.iter().any(Message::was_decrypted);
        let asked = originals.iter().filter_map(|message| self.reply_protection(message));
        if let Some(how) = asked.max_by_key(|how| how.encrypt)
            && (how.encrypt || writing.draft.get(topi_compose::SECURE).is_none())
        {
            writing.draft.protect(Some(how));
        }
    }

    /// Nothing is listed in the drafts group until this is saved.
    pub fn start_writing(&self, start: &Start, task: &Task) -> Result<Writing> {
        let Start { purpose, group, given, .. } = start;
        let originals = start.originals.iter().map(|&id| self.read_original(id, *purpose, task));
        let originals = originals.collect::<Result<Vec<_>>>()?;
        let (mut draft, remark) = self.outline(start, &originals, task)?;
        let occasion = Occasion {
            group: group.as_ref(),
            answered: originals.first().filter(|_| purpose.answers()),
            is_news: draft.headers.iter().any(|(name, _)| name == "Newsgroups"),
        };
        let style = self.style(&occasion, task)?;
        draft.set_or_remove("Gcc", &self.archive_groups(&occasion, task)?.join(", "));
        if purpose.repeats() {
            Style { from: style.from, ..Style::default() }.set_headers(&mut draft);
        } else {
            style.set_headers(&mut draft);
            draft.body.insert_str(0, &given.body);
            style.complete_text(&mut draft);
        }
        for (name, value) in &given.headers {
            if [topi_compose::ATTACH, topi_compose::ENCLOSE].contains(&name.as_str()) {
                draft.add(name, value);
            } else {
                draft.set(name, value);
            }
        }
        draft.held.extend(given.held.clone());
        self.run_draft_hook("message-setup", &mut draft, group.as_ref(), task)?;

        let marked = start
            .originals
            .iter()
            .zip(&originals)
            .filter(|_| purpose.answers() || purpose.forwards());
        let stores_itself =
            *purpose == Purpose::News && self.venue(group.as_ref()).newsgroups.is_empty();
        let record = Record {
            group: group.clone().map(Place),
            originals: marked
                .map(|(&id, message)| self.original(id, message))
                .collect::<Result<_>>()?,
            is_forward: purpose.forwards(),
            is_binary: *purpose == Purpose::Binary,
            post_method: group.as_ref().filter(|_| stores_itself).map(|group| group.server.clone()),
            teaches_list: *purpose == Purpose::Post
                && !occasion.is_news
                && draft.get("To").is_none(),
            ..Record::default()
        };
        let mut writing = Writing { draft, remark, entry: self.shelf().create(record)? };
        if !purpose.keeps_originals_sealed() {
            self.inherit_secrecy(&originals, &mut writing);
        }
        Ok(writing)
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
