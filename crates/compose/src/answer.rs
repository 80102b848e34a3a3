//! Who an answer goes to, what it is called, and how it quotes.

use topi_model::mail::subject::{Parts, without_re};
use topi_model::mail::{Head, Mailbox, ThreadIndex};
use topi_model::text::safe_text;

use crate::addresses::{distinct, format_list, reaches};
use crate::{Draft, links};

/// The root and the nearest ancestors. More would pass the line limit of news servers.
const MAX_REFERENCES: usize = 20;

pub struct Answering<'a> {
    /// The user's addresses, which are not written to.
    pub own: &'a [String],
    pub ignores_reply_to: bool,
}

impl Answering<'_> {
    fn others(&self, people: Vec<Mailbox>) -> Vec<Mailbox> {
        distinct(people.into_iter().filter(|person| !reaches(&person.address, self.own)))
    }

    fn author(&self, head: &Head) -> Vec<Mailbox> {
        let names = ["mail-reply-to", "reply-to"].into_iter().filter(|_| !self.ignores_reply_to);
        let asked = names.map(|name| distinct(head.mailboxes(name))).find(|it| !it.is_empty());
        asked.unwrap_or_else(|| distinct([head.author()]))
    }

    /// An answer to one's own message goes to those it went to.
    pub fn reply(&self, head: &Head, draft: &mut Draft) {
        let choices = [self.others(self.author(head)), self.others(head.mailboxes("to"))];
        let to = choices.into_iter().find(|people| !people.is_empty());
        draft.set("To", &format_list(&to.unwrap_or_else(|| self.author(head))));
    }

    /// The people who want a copy of a public answer, if the author has said so.
    fn copies(&self, head: &Head) -> Option<Vec<Mailbox>> {
        Some(match head.text("mail-copies-to")?.to_lowercase().as_str() {
            "never" | "nobody" => Vec::new(),
            "always" | "poster" => self.author(head),
            _ => head.mailboxes("mail-copies-to"),
        })
    }

    pub fn wide_reply(&self, heads: &[Head], draft: &mut Draft) {
        let (mut to, mut cc) = (Vec::new(), Vec::new());
        for head in heads {
            let asked = self.others(head.mailboxes("mail-followup-to"));
            if !asked.is_empty() {
                to.extend(asked);
                continue;
            }
            let author = self.others(self.copies(head).unwrap_or_else(|| self.author(head)));
            let recipients_go_to = if author.is_empty() { &mut to } else { &mut cc };
            recipients_go_to.extend(head.mailboxes("to"));
            to.extend(author);
            cc.extend(head.mailboxes("cc"));
        }
        let to = self.others(to);
        let everyone = self.others([to.clone(), cc].concat());
        let (to, cc) = everyone.split_at(to.len().max(1).min(everyone.len()));
        match heads.first().filter(|_| to.is_empty()) {
            Some(head) => self.reply(head, draft),
            None => draft.set("To", &format_list(to)),
        }
        draft.set_or_remove("Cc", &format_list(cc));
    }

    /// `group` serves if the article names none. Gives what the user should know.
    pub fn followup(&self, head: &Head, group: &str, draft: &mut Draft) -> Option<String> {
        let posted_to = head.text("newsgroups").unwrap_or_else(|| group.into());
        let asked = head.text("followup-to").filter(|asked| !asked.is_empty());
        if asked.as_ref().is_some_and(|asked| asked.eq_ignore_ascii_case("poster")) {
            self.reply(head, draft);
            return Some("The author asks for answers by mail (Followup-To: poster)".into());
        }
        draft.set("Newsgroups", asked.as_ref().unwrap_or(&posted_to));
        draft
            .set_or_remove("Cc", &format_list(&self.others(self.copies(head).unwrap_or_default())));
        let redirected = asked.filter(|asked| *asked != posted_to);
        redirected.map(|groups| format!("The author asks for followups in {groups}"))
    }
}

/// Where the list that a message came through takes posts.
pub fn list_address(head: &Head) -> Option<String> {
    let links = links::of_list(head, "list-post");
    links.iter().find_map(|link| Some(links::mailto(link)?.get("To")?.to_owned()))
}

/// `subject` without its reply prefixes, also those that follow a list's tag.
fn topic(subject: &str) -> String {
    let bare = without_re(subject);
    match Parts::of(bare) {
        Parts { is_reply: true, tags, rest } => format!("{} {rest}", tags.join(" ")),
        _ => bare.into(),
    }
}

/// Sets the subject and what puts the answer in the thread.
pub fn continue_thread(head: &Head, draft: &mut Draft) {
    let subject = topic(&head.text("subject").unwrap_or_default());
    let renamed = subject.rsplit_once(" (was: ").filter(|_| subject.ends_with(')'));
    draft.set("Subject", &format!("Re: {}", renamed.map_or(&*subject, |(new, _)| new)));
    if let Some(index) = ThreadIndex::of(head) {
        let topic = head.text("thread-topic").filter(|it| !it.is_empty()).unwrap_or(subject);
        draft.set_or_remove("Thread-Topic", &topic);
        let now = jiff::Timestamp::now().as_second();
        draft.set("Thread-Index", &index.of_reply(now, fastrand::u8(..)));
    }
    let Some(id) = head.message_id() else { return };
    let mut references = head.references();
    references.retain(|ancestor| *ancestor != id);
    references.push(id.clone());
    if references.len() > MAX_REFERENCES {
        references.drain(1..=references.len() - MAX_REFERENCES);
    }
    draft.set("In-Reply-To", &id);
    draft.set("References", &references.join(" "));
}

pub fn without_signature(text: &str) -> &str {
    text.rfind("\n-- \n").map_or(text, |at| &text[..=at])
}

/// In `format`, `%f` is the author, `%N` the name alone, `%n` the address and `%d` the date.
pub fn attribution(format: &str, head: &Head) -> String {
    let author = head.author();
    let date = head.date().and_then(|date| jiff::Timestamp::from_second(date).ok());
    let date = date.map(|date| jiff::tz::TimeZone::system().to_datetime(date));
    let mut line = String::new();
    let mut chars = format.chars();
    while let Some(c) = chars.next() {
        let letter = if c == '%' { chars.next() } else { None };
        match letter {
            Some('f') => line += &crate::addresses::format_mailbox(&author),
            Some('N') => line += author.label(),
            Some('n') => line += &author.address,
            Some('d') => line.extend(date.map(|date| date.strftime("%a, %d %b %Y").to_string())),
            Some('F') => line += first_and_last(author.label()).0,
            Some('L') => line += first_and_last(author.label()).1,
            Some('{') => {
                let (format, rest) = chars.as_str().split_once('}').unwrap_or((chars.as_str(), ""));
                line.extend(
                    as_dated(head).and_then(|it| jiff::fmt::strtime::format(format, &it).ok()),
                );
                chars = rest.chars();
            }
            Some('%') | None => line.push(c),
            Some(other) => line.extend([c, other]),
        }
    }
    line
}

fn first_and_last(name: &str) -> (&str, &str) {
    let reversed = name.split_once(", ").map(|(last, first)| (first, last));
    reversed.or(name.split_once(' ')).unwrap_or((name, ""))
}

/// The date in the sender's zone, or in the local one if the header is not well formed.
fn as_dated(head: &Head) -> Option<jiff::ZonedDateTime> {
    jiff::fmt::rfc2822::parse(&head.text("date")?).ok().or_else(|| {
        let moment = jiff::Timestamp::from_second(head.date()?).ok()?;
        Some(moment.to_zoned_datetime(jiff::tz::TimeZone::system()))
    })
}

pub fn quoted(text: &str) -> String {
    let quote = |line: &str| match line {
        _ if line.is_empty() || line.starts_with('>') => format!(">{line}\n"),
        _ => format!("> {line}\n"),
    };
    safe_text(text.trim_matches('\n')).lines().map(quote).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn answered(headers: &str, answer: impl Fn(&Answering, Head, &mut Draft)) -> String {
        let (own, mut draft) = (["Me@x".to_owned()], Draft::default());
        answer(
            &Answering { own: &own, ignores_reply_to: false },
            Head::new(headers.as_bytes(), None),
            &mut draft,
        );
        draft.head_text().trim().replace('\n', "; ")
    }

    #[test]
    fn wide_replies_follow_the_author_s_wishes() {
        for (headers, wanted) in [
            ("From: a@x\nTo: me@x, b@x\nCc: A@x, c@x", "To: a@x; Cc: b@x, c@x"),
            ("From: a@x\nTo: me+shop@x, b+me@x", "To: a@x; Cc: b+me@x"),
            ("From: a@x\nReply-To: l@x\nTo: l@x", "To: l@x"),
            ("From: a@x\nTo: l@x\nMail-Followup-To: l@x, me@x, b@x", "To: l@x, b@x"),
            ("From: a@x\nTo: l@x\nMail-Copies-To: never", "To: l@x"),
            ("From: me@x\nTo: b@x, c@x\nCc: d@x\nBcc: e@x", "To: b@x, c@x; Cc: d@x"),
            ("From: me@x\nTo: me@x", "To: me@x"),
            ("From: Lee, Ann <a@x>\nTo: undisclosed-recipients:;", "To: \"Lee, Ann\" <a@x>"),
        ] {
            assert_eq!(answered(headers, |it, head, draft| it.wide_reply(&[head], draft)), wanted);
        }
    }

    #[test]
    fn followups_go_where_they_are_asked_for() {
        for (headers, wanted) in [
            ("Newsgroups: a,b", "Newsgroups: a,b"),
            (
                "Newsgroups: a,b\nFollowup-To: b\nFrom: a@x\nMail-Copies-To: poster",
                "Newsgroups: b; Cc: a@x",
            ),
            ("Newsgroups: a\nFollowup-To: Poster\nFrom: a@x", "To: a@x"),
            ("From: a@x\nMail-Copies-To: nobody", "Newsgroups: here"),
        ] {
            assert_eq!(
                answered(headers, |it, head, draft| drop(it.followup(&head, "here", draft))),
                wanted
            );
        }
    }

    #[test]
    fn a_reply_has_one_prefix_and_carries_on_outlook_s_thread() {
        let headers =
            "Subject: 回复：[crew] RE : Oars\nThread-Index: AQIDBAUGBwgJCgsMDQ4PEBESExQVFg==";
        let head = answered(headers, |_, head, draft| continue_thread(&head, draft));
        let (start, index) = head.split_once("; Thread-Index: ").unwrap();
        assert_eq!(start, "Subject: Re: [crew] Oars; Thread-Topic: [crew] Oars");
        assert!(index.starts_with("AQIDBAUGBwgJCgsMDQ4PEBESExQVF") && index.len() == 36, "{index}");
    }

    #[test]
    fn subjects_get_one_re_and_long_threads_keep_their_root() {
        let ancestors: String = (1..30).map(|n| format!(" <{n}@x>")).collect();
        let headers = format!(
            "Subject: AW: Re[2]: New (was: Old)\nMessage-ID: <30@x>\nReferences:{ancestors}"
        );
        let head = answered(&headers, |_, head, draft| continue_thread(&head, draft));
        assert!(
            head.starts_with(
                "Subject: Re: New; In-Reply-To: <30@x>; References: <1@x> <12@x> <13@x>"
            ),
            "{head}"
        );
    }
}
