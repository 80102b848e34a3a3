//! The kinds of work that are interrupted.

use super::messages::COUNT;

/// Where the messages are at first.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Start {
    /// In `dir:a`, `box:a` or `far:INBOX`. All but M4 are marked read; M1 is also dormant,
    /// M2 saved and M3 ticked.
    Marked(&'static str),
    /// In one of those groups, and topi has never run.
    Unseen(&'static str),
    /// Marked in `dir:a`, by the topi that had this state format.
    Format(u8),
    Spool,
    Pop,
    SendmailQueue,
    SmtpQueue,
}

pub struct Scenario {
    pub name: &'static str,
    pub(super) start: Start,
    pub(super) settings: &'static str,
    /// Commands that are run first, without faults.
    pub(super) before: &'static [&'static str],
    pub(super) command: &'static str,
    /// The groups of each message in the end, with spaces between.
    pub(super) end: [&'static str; COUNT],
}

impl Scenario {
    pub fn named(name: &str) -> &'static Self {
        SCENARIOS.iter().find(|scenario| scenario.name == name).unwrap()
    }

    pub(super) fn mentions(&self, text: &str) -> bool {
        let start = match self.start {
            Start::Marked(group) | Start::Unseen(group) => group,
            _ => "",
        };
        [start, self.command].iter().chain(self.before).chain(&self.end).any(|it| it.contains(text))
    }

    /// Whether topi reads or changes mail on a server. Only these differ from one [`super::Far`] to another.
    pub fn has_a_server(&self) -> bool {
        self.mentions("far:")
    }

    pub(super) fn is_sending(&self) -> bool {
        matches!(self.start, Start::SendmailQueue | Start::SmtpQueue)
    }

    /// The marks that a message has in the end, sorted.
    pub(super) fn marks_of(&self, number: usize) -> Vec<&'static str> {
        let is_marked = matches!(self.start, Start::Marked(_) | Start::Format(_));
        let marks = [
            ("dormant", number == 1),
            ("read", number != 4),
            ("replied", self.mentions("mark replied")),
            ("saved", number == 2),
            ("ticked", number == 3),
        ];
        marks.into_iter().filter(|&(_, has)| has && is_marked).map(|(mark, _)| mark).collect()
    }
}

const fn work(
    name: &'static str,
    start: Start,
    command: &'static str,
    end: &'static str,
) -> Scenario {
    Scenario { name, start, settings: "", before: &[], command, end: [end; COUNT] }
}

impl Scenario {
    const fn with(self, settings: &'static str) -> Self {
        Self { settings, ..self }
    }

    const fn after(self, before: &'static [&'static str]) -> Self {
        Self { before, ..self }
    }

    const fn but_even_ones_in(self, even: &'static str) -> Self {
        let odd = self.end[0];
        Self { end: [odd, even, odd, even, odd, even], ..self }
    }

    /// Dormant, ticked and unread mail does not expire.
    const fn but_wanted_ones_stay(self) -> Self {
        let gone = self.end[0];
        Self { end: ["dir:a", gone, "dir:a", "dir:a", gone, gone], ..self }
    }
}

const DIR: Start = Start::Marked("dir:a");
const BOX: Start = Start::Marked("box:a");
const FAR: Start = Start::Marked("far:INBOX");

const SPLIT: &str = r#"[split]
fancy = '(& "all" (to "even" "even"))'"#;
const SPLIT_ON_IMAP: &str = r#"[split.imap.far]
fancy = '(& "Old" (to "even" "Even"))'"#;
const EXPIRE: &str = "[[parameters]]\ngroups = ['dir:a']\ntotal-expire = true\nexpiry-wait = 0";
const ARCHIVE: &str = "[[parameters]]\ngroups = ['dir:a']\ntotal-expire = true\nexpiry-wait = 0
expiry-target = 'box:a'";

pub const SCENARIOS: &[Scenario] = &[
    work("first sync and index", Start::Unseen("dir:a"), "sync", "dir:a"),
    work("index what has moved", DIR, "sync", "dir:a")
        .after(&["move dir:b --query to:even"])
        .but_even_ones_in("dir:b"),
    work("migrate state format 1", Start::Format(1), "sync", "dir:a"),
    work("migrate state format 3", Start::Format(3), "sync", "dir:a"),
    work("sync marks to IMAP", FAR, "sync", "far:INBOX")
        .after(&["--unplugged mark replied --query *"]),
    work("hold IMAP mail offline", FAR, "agent fetch --all far:INBOX", "far:INBOX"),
    work("split a spool into Maildirs", Start::Spool, "sync", "dir:all")
        .with(SPLIT)
        .but_even_ones_in("dir:all dir:even"),
    work("split a spool into nnfolder", Start::Spool, "sync", "folder:all")
        .with(SPLIT)
        .but_even_ones_in("folder:all folder:even"),
    work("split POP3 into nnml", Start::Pop, "sync", "ml:all")
        .with(SPLIT)
        .but_even_ones_in("ml:all ml:even"),
    work("split POP3 into MH", Start::Pop, "sync", "mh:all")
        .with(SPLIT)
        .but_even_ones_in("mh:all mh:even"),
    work("split on IMAP", Start::Unseen("far:INBOX"), "sync", "far:Old")
        .with(SPLIT_ON_IMAP)
        .but_even_ones_in("far:Old far:Even"),
    work("move within a Maildir", DIR, "move dir:b --query group:dir:a", "dir:b"),
    work("move to an mbox", DIR, "move box:a --query group:dir:a", "box:a"),
    work("move out of an mbox", BOX, "move dir:b --query group:box:a", "dir:b"),
    work("move to nnml", DIR, "move ml:a --query group:dir:a", "ml:a")
        .after(&["folder create ml:a"]),
    work("move to nnfolder", DIR, "move folder:a --query group:dir:a", "folder:a")
        .after(&["folder create folder:a"]),
    work("move to Babyl", DIR, "move babyl:a --query group:dir:a", "babyl:a")
        .after(&["folder create babyl:a"]),
    work("move to MH", DIR, "move mh:a --query group:dir:a", "mh:a").after(&["folder create mh:a"]),
    work("move to IMAP", DIR, "move far:INBOX --query group:dir:a", "far:INBOX"),
    work("move within IMAP", FAR, "move far:Old --query group:far:INBOX", "far:Old"),
    work("move from IMAP", FAR, "move dir:b --query group:far:INBOX", "dir:b"),
    work("expire to an mbox", DIR, "expire", "box:a").with(ARCHIVE).but_wanted_ones_stay(),
    work("expire by deleting", DIR, "expire", "aside:trash").with(EXPIRE).but_wanted_ones_stay(),
    work("delete to topi's trash", DIR, "delete --query *", "aside:trash"),
    work("delete to a Maildir's Trash", DIR, "delete --query *", "dir:Trash")
        .after(&["folder create dir:Trash"]),
    work("delete out of an mbox", BOX, "delete --query *", "aside:trash"),
    work("delete on IMAP", FAR, "delete --query *", "far:Bin"),
    work("delete a folder", DIR, "folder delete dir:a --force", "aside:trash"),
    work("undelete to a Maildir", DIR, "undelete", "dir:a").after(&["delete --query *"]),
    work("undelete to an mbox", BOX, "undelete", "box:a").after(&["delete --query *"]),
    work("undelete on IMAP", FAR, "undelete", "far:INBOX").after(&["delete --query *"]),
    work("undelete a folder", DIR, "undelete", "dir:a").after(&["folder delete dir:a --force"]),
    work("empty the trash", DIR, "trash empty", "dir:a")
        .after(&["delete --query to:even"])
        .but_even_ones_in(""),
    work("rewrite an mbox for marks", BOX, "mark replied --query group:box:a", "box:a"),
    work("compact nnml", DIR, "folder compact ml:a", "ml:a").after(&[
        "folder create ml:a",
        "copy ml:a -g dir:a 3",
        "move ml:a -g dir:a 1-6",
        "delete --for-good -g ml:a 1",
    ]),
    work("compact nnfolder", DIR, "folder compact folder:a", "folder:a").after(&[
        "folder create folder:a",
        "copy folder:a -g dir:a 3",
        "move folder:a -g dir:a 1-6",
        "delete --for-good -g folder:a 1",
    ]),
    work("compact MH", DIR, "folder compact mh:a", "mh:a").after(&[
        "folder create mh:a",
        "copy mh:a -g dir:a 3",
        "move mh:a -g dir:a 1-6",
        "delete --for-good -g mh:a 1",
    ]),
    work("send by sendmail", Start::SendmailQueue, "queue --send", "dir:b"),
    work("send by SMTP", Start::SmtpQueue, "queue --send", "dir:b"),
];
