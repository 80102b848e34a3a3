use topi_model::Mark;

use super::*;
use crate::services::fixture::Fixture;

struct Desk {
    fixture: Fixture,
    triage: Triage,
    task: Task,
}

impl Desk {
    fn new() -> Self {
        let fixture = Fixture::new("");
        let mirror = fixture.mirror.clone();
        let undo = service!(Undo { mirror, state: mirror.state.clone() });
        Self { fixture, triage: Triage { mirror, undo }, task: Task::default() }
    }

    /// The message's subject is its name, and `parent` may be empty.
    fn deliver(&self, group: &str, from: &str, name: &str, parent: &str) -> ArticleId {
        let mut head = format!("From: {from}@example.org\nMessage-ID: <{name}@example.org>\n");
        if !parent.is_empty() {
            head += &format!("In-Reply-To: <{parent}@example.org>\n");
        }
        self.fixture.deliver(group, &format!("{head}Subject: {name}\n\nText"))
    }

    fn record(&self, act: Act, ids: &[ArticleId]) -> Done {
        let (mirror, mut done) = (&self.fixture.mirror, Done::default());
        let chosen = mirror.articles(&ids.iter().copied().collect(), &self.task).unwrap();
        let plan = self.triage.plan(act, &chosen, &mirror.groups().unwrap()).unwrap();
        self.triage.record(&plan, &mut done, &self.task).unwrap();
        done
    }

    /// Each article as `group/subject`, with a star if it is unread, once the journal is empty.
    fn contents(&self) -> String {
        let mirror = &self.fixture.mirror;
        mirror.refresh_all(&self.task).unwrap();
        assert_eq!(self.task.take_problems(), [""; 0]);
        self.names(&Group::articles_of(&mirror.groups().unwrap()))
    }

    fn names(&self, articles: &ArticleSet) -> String {
        let mirror = &self.fixture.mirror;
        let mut lines = Vec::new();
        for (id, overview) in mirror.overviews(articles, &self.task).unwrap() {
            let group = mirror.known_group(id.group).unwrap();
            let star = if group.marks.of(id.number).has(Mark::Read) { "" } else { "*" };
            if group.name.name != "guide" {
                lines.push(format!("{}/{}{star}", group.name.name, overview.subject()));
            }
        }
        lines.sort();
        lines.join(" ")
    }

    fn that_are(&self, state: TriageState) -> String {
        let mirror = &self.fixture.mirror;
        let all = Group::articles_of(&mirror.groups().unwrap());
        self.names(&articles_that_are(state, &all, mirror, &self.task).unwrap())
    }

    fn undo(&self, mut done: Done) {
        self.triage.take_back(&mut done, &mut Vec::new(), &self.task).unwrap();
    }
}

#[test]
fn a_conversation_is_filed_without_ones_own_side_and_comes_back() {
    let desk = Desk::new();
    let both = [desk.deliver("INBOX", "bo", "a", ""), desk.deliver("Sent", "me", "b", "a")];
    let before = desk.contents();
    desk.undo(desk.record(Act::Junk, &both));
    assert_eq!(desk.contents(), before);
    let done = desk.record(Act::Archive, &both);
    assert_eq!(desk.contents(), "Archive/a* Sent/b*");
    desk.undo(done);
    assert_eq!(desk.contents(), before);
}

#[test]
fn snoozed_mail_returns_unread_to_where_it_was() {
    let desk = Desk::new();
    let [a, b] = [desk.deliver("INBOX", "bo", "a", ""), desk.deliver("lists", "bo", "b", "")];
    let read = topi_model::MarkEdit::new(Mark::Read, true);
    desk.fixture.mirror.edit_marks(&ArticleSet::from_iter([a, b]), read).unwrap();
    desk.record(Act::Snooze(100), &[a]);
    assert_eq!(desk.triage.wake(100, &desk.task).unwrap(), 1, "before it had left");
    assert_eq!(desk.contents(), "INBOX/a* lists/b");
    desk.record(Act::Snooze(100), &[b]);
    assert_eq!(desk.contents(), "INBOX/a* Snoozed/b");
    let waiting = ArticleId::new(desk.fixture.group("Snoozed").id, 1);
    desk.undo(desk.record(Act::Snooze(50), &[waiting]));
    assert_eq!(desk.triage.wake(99, &desk.task).unwrap(), 0);
    desk.record(Act::Snooze(200), &[waiting]);
    assert_eq!(desk.triage.wake(199, &desk.task).unwrap(), 0);
    assert_eq!(desk.that_are(TriageState::Snoozed), "Snoozed/b");
    assert_eq!(desk.triage.wake(200, &desk.task).unwrap(), 1);
    assert_eq!(desk.contents(), "INBOX/a* lists/b*");
    assert_eq!(desk.fixture.mirror.state.next_triage_due().unwrap(), None);
}

#[test]
fn undoing_a_mute_makes_unread_again_what_it_has_archived() {
    let desk = Desk::new();
    let [read, unread] =
        [desk.deliver("INBOX", "bo", "a", ""), desk.deliver("INBOX", "cy", "b", "a")];
    let edit = topi_model::MarkEdit::new(Mark::Read, true);
    desk.fixture.mirror.edit_marks(&ArticleSet::from_iter([read]), edit).unwrap();
    let done = desk.record(Act::Mute, &[unread]);
    assert_eq!(desk.contents(), "Archive/a Archive/b");
    desk.undo(done);
    assert_eq!(desk.contents(), "INBOX/a INBOX/b*");
}

#[test]
fn a_muted_thread_skips_the_inbox_until_it_is_unmuted() {
    let desk = Desk::new();
    desk.deliver("INBOX", "bo", "a", "");
    let reply = desk.deliver("INBOX", "cy", "b", "a");
    desk.deliver("INBOX", "cy", "other", "");
    desk.record(Act::Mute, &[reply]);
    desk.deliver("INBOX", "bo", "d", "c");
    desk.deliver("INBOX", "bo", "c", "b");
    let in_list = desk.deliver("lists", "bo", "e", "a");
    desk.triage.skip_muted(&desk.task).unwrap();
    assert_eq!(desk.contents(), "Archive/a Archive/b Archive/c Archive/d INBOX/other* lists/e");
    assert_eq!(
        desk.that_are(TriageState::Muted),
        "Archive/a Archive/b Archive/c Archive/d lists/e"
    );

    desk.record(Act::MoveToInbox, &[ArticleId::new(desk.fixture.group("Archive").id, 1)]);
    desk.contents();
    desk.triage.skip_muted(&desk.task).unwrap();
    desk.record(Act::Unmute, &[in_list]);
    desk.deliver("INBOX", "bo", "f", "d");
    desk.triage.skip_muted(&desk.task).unwrap();
    assert!(desk.contents().ends_with("Archive/d INBOX/a INBOX/f* INBOX/other* lists/e"));
}

#[test]
fn only_a_message_that_nobody_else_answered_is_brought_up_and_only_once() {
    let desk = Desk::new();
    for name in ["a", "b"] {
        desk.deliver("Sent", "me", name, "");
        desk.fixture.mirror.state.add_reminder(&format!("<{name}@example.org>"), 100).unwrap();
    }
    desk.deliver("lists", "me", "ping", "a");
    desk.deliver("INBOX", "bo", "answer", "b");
    assert_eq!(desk.that_are(TriageState::Unanswered), "Sent/a*");
    assert_eq!([99, 100, 101].map(|now| desk.triage.remind(now, &desk.task).unwrap()), [0, 1, 0]);
    assert_eq!(desk.contents(), "INBOX/a* INBOX/answer* Sent/a* Sent/b* lists/ping*");
    assert_eq!(desk.fixture.group("INBOX").marks.tags_of(2), ["no-answer"]);
    desk.deliver("INBOX", "bo", "late", "a");
    assert_eq!(desk.that_are(TriageState::Unanswered), "");
}
