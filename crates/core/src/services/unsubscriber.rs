//! Leaving mailing lists, in the ways that their messages offer (RFC 2369 and RFC 8058).

use std::collections::HashSet;
use std::sync::Arc;

use topi_compose::links;
use topi_mirror::{Error, Mirror, Result, Task};
use topi_model::mail::Head;
use topi_model::text::safe_line;
use topi_model::{ArticleId, ArticleSet};
use topi_net::one_click;
use topi_system::Temporary;

use crate::config::triage::TriageConfig;
use crate::services::composer::{Composer, Start};
use crate::services::outbox::Outbox;

/// A request that could not be delivered is tried again after so many seconds.
const RETRY: i64 = 15 * 60;

/// How a list can be left.
#[derive(Clone, Debug, PartialEq)]
pub enum Way {
    OneClick {
        url: String,
        host: String,
    },
    Mail {
        to: String,
        subject: String,
        body: String,
    },
    /// A page that the user has to visit.
    Page(String),
}

/// A list that an article offers to be left.
#[derive(Clone, Debug)]
pub struct Offer {
    pub article: ArticleId,
    /// The list's name, or else its sender's.
    pub list: String,
    pub way: Way,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    Delivered,
    /// It is sent once that can be done.
    Queued,
}

#[derive(Debug, thiserror::Error)]
enum UnsubscribeError {
    #[error("the sender offers no way to unsubscribe (in List-Unsubscribe)")]
    NoOffer,
    #[error("this list can only be left at {0}")]
    OnlyByPage(String),
}

impl Offer {
    /// Asks whether to accept these, and names whom that would tell.
    pub fn question(offers: &[Self]) -> String {
        let name = |it: &Self| format!("{} (through {})", it.list, it.way.target());
        format!("Unsubscribe from {}?", Vec::from_iter(offers.iter().map(name)).join(", "))
    }
}

impl Way {
    fn in_head(head: &Head) -> Option<Self> {
        let urls = links::of_list(head, "List-Unsubscribe");
        let post = head.text("List-Unsubscribe-Post").unwrap_or_default();
        let one_click = |url: &String| {
            Some(Self::OneClick { host: one_click::host_of(url)?, url: url.clone() })
        };
        let is_page = |url: &&String| url.starts_with("https://") || url.starts_with("http://");
        let takes_post = post.trim().eq_ignore_ascii_case("List-Unsubscribe=One-Click");
        let best = urls.iter().filter(|_| takes_post).find_map(one_click);
        best.or_else(|| urls.iter().find_map(|url| Self::by_mail(url)))
            .or_else(|| urls.iter().find(is_page).map(|url| Self::Page(safe_line(url).into())))
    }

    /// The mail leaves unseen, so the link may name one recipient and no more.
    fn by_mail(url: &str) -> Option<Self> {
        let draft = links::mailto(url)?;
        let to = draft.get("To")?.trim().to_owned();
        let is_one = to.matches('@').count() == 1 && !to.contains([',', ';', ':', '<', ' ']);
        let or_usual =
            |text: &str| if text.trim().is_empty() { "unsubscribe" } else { text }.into();
        let subject = or_usual(draft.get("Subject").unwrap_or_default());
        is_one.then(|| Self::Mail { to, subject, body: or_usual(&draft.body) })
    }

    /// The host, address or page that is turned to.
    pub fn target(&self) -> &str {
        match self {
            Self::OneClick { host: it, .. } | Self::Mail { to: it, .. } | Self::Page(it) => it,
        }
    }
}

pub struct Unsubscriber {
    pub(crate) settings: Arc<TriageConfig>,
    pub(crate) mirror: Arc<Mirror>,
    pub(crate) composer: Arc<Composer>,
    pub(crate) outbox: Arc<Outbox>,
}

impl Unsubscriber {
    /// One offer for each list and account among `articles`, from its latest article. It fails if
    /// there is none. Nothing is sent.
    pub fn offers(&self, articles: &ArticleSet, task: &Task) -> Result<Vec<Offer>> {
        let (mut offers, mut seen) = (Vec::new(), HashSet::new());
        for (article, overview) in self.mirror.overviews(articles, task)?.into_iter().rev() {
            let (list_id, author) = (overview.get(topi_model::Field::ListId), overview.sender());
            let server = self.mirror.known_group(article.group)?.name.server;
            let key =
                (server, if list_id.is_empty() { &author.address } else { list_id }.to_owned());
            if seen.contains(&key) {
                continue;
            }
            let message = self.mirror.message_for_reading(article, task)?;
            let Some(way) = Way::in_head(&message.head()) else { continue };
            let (name, id) = list_id.split_once('<').unwrap_or(("", list_id));
            let names = [name.trim().trim_matches('"'), id.trim_end_matches('>'), author.label()];
            let list = names.into_iter().find(|it| !it.is_empty()).unwrap_or("this list");
            offers.push(Offer { article, list: safe_line(list).into(), way });
            seen.insert(key);
        }
        if offers.is_empty() {
            return Err(Error::not_found(UnsubscribeError::NoOffer));
        }
        Ok(offers)
    }

    /// Asks to leave the list, which cannot be taken back. Mail goes as the article's account.
    pub fn accept(&self, offer: &Offer, task: &Task) -> Result<Request> {
        match &offer.way {
            Way::OneClick { url, .. } => self.post(url, jiff::Timestamp::now().as_second(), task),
            Way::Mail { to, subject, body } => {
                let mut start = Start { about: Some(offer.article), ..Start::to(to) };
                start.given.set("Subject", subject);
                start.given.body.clone_from(body);
                let sent = self.outbox.send_unreviewed(self.composer.start(&start, task)?, task)?;
                Ok(if sent.is_queued { Request::Queued } else { Request::Delivered })
            }
            Way::Page(url) => Err(Error::failed(UnsubscribeError::OnlyByPage(url.clone()))),
        }
    }

    fn post(&self, url: &str, now: i64, task: &Task) -> Result<Request> {
        let state = &self.mirror.state;
        if !self.mirror.servers.is_plugged() || task.reach != topi_mirror::Reach::All {
            state.set_unsubscription(url, Some(now))?;
            return Ok(Request::Queued);
        }
        match one_click::unsubscribe(url, &self.settings.private_list_hosts) {
            Err(error) if error.is_temporary() => {
                task.tell("unsubscribing", format!("{error}; it will be tried again"));
                state.set_unsubscription(url, Some(now + RETRY))?;
                Ok(Request::Queued)
            }
            outcome => {
                state.set_unsubscription(url, None)?;
                outcome.map(|()| Request::Delivered).map_err(Error::failed)
            }
        }
    }

    /// Sends the one-click requests that have waited, and are due by `now`.
    pub fn send_due(&self, now: i64, task: &Task) -> Result<()> {
        for (url, _) in self.mirror.state.unsubscriptions()?.iter().filter(|it| it.1 <= now) {
            task.tolerate("unsubscribing", self.post(url, now, task))?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn way(links: &str, more: &str) -> Option<Way> {
        let text = format!("List-Unsubscribe: {links}\n{more}\n\nText");
        Way::in_head(&topi_mime::Message::parse(text.into(), None).head())
    }

    #[test]
    fn one_click_comes_first_then_mail_to_one_address_then_a_page() {
        let post = "List-Unsubscribe-Post: List-Unsubscribe=One-Click";
        let both = "<mailto:off@example.org?cc=bo@example.org>, <https://example.org/off>";
        assert!(
            matches!(way(both, post), Some(Way::OneClick { host, .. }) if host == "example.org")
        );
        let (subject, body) = ("unsubscribe".into(), "unsubscribe".into());
        assert_eq!(way(both, ""), Some(Way::Mail { to: "off@example.org".into(), subject, body }));
        let page = Way::Page("http://example.org/off".into());
        assert_eq!(way("<http://example.org/off>", post), Some(page));
        assert_eq!(way("<mailto:a@example.org,b@example.org>", ""), None);
    }
}
