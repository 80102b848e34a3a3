//! Tests of a mirror of one Maildir, `mail`, with nothing above it but a policy.

use std::sync::Arc;

use parking_lot::Mutex;
use topi_backends::{ServerConfig, Stored};
use topi_model::{ArticleSet, GroupName, Mark, MarkEdit, MarkSet};
use topi_store::{Filing, State};

use crate::groups::GroupError;
use crate::journal::JournalError;
use crate::policy::Policy;
use crate::{Error, ErrorKind, Group, Locks, Mirror, Paths, Result, Setup, Task, UnknownName};

struct Fixture {
    mirror: Mirror,
    _home: tempfile::TempDir,
}

impl Fixture {
    fn new(policy: Arc<dyn Policy>) -> Self {
        let home = tempfile::tempdir().unwrap();
        let paths = Paths::under(home.path());
        let setup = Setup {
            config_folder: home.path().into(),
            servers: vec![ServerConfig::maildir("mail", home.path().join("mail"))],
            state: Arc::new(State::open_or_restore(&paths.data).unwrap().0),
            locks: Arc::new(Locks::open(&paths.data).unwrap()),
            policy,
            paths,
        };
        Self { mirror: Mirror::open(setup).unwrap(), _home: home }
    }

    /// Adds a message to a group, which is made if need be. Gives all the group's articles.
    fn deliver(&self, group: &str, id: &str) -> ArticleSet {
        let task = Task::default();
        let text = format!("Message-ID: <{id}@example.org>\nSubject: {id}\n\nText\n");
        let stored = Stored { bytes: text.into(), arrival: 1_700_000_000 };
        let messages = [(stored, MarkSet::NONE)];
        let group = self.mirror.filer().deliver(&name(group), &messages, &task).unwrap();
        Group::articles_of(&self.mirror.refresh(&[group], &task).unwrap())
    }

    fn count(&self, group: &str) -> u64 {
        self.mirror.find_group(&name(group)).unwrap().unwrap().marks.present.len()
    }
}

fn name(group: &str) -> GroupName {
    GroupName::new("mail", group)
}

struct DefaultPolicy;

impl Policy for DefaultPolicy {}

#[derive(Debug, thiserror::Error)]
#[error("nothing is deleted for good")]
struct PurgeRefused;

/// Refuses to purge, and records where articles are filed.
#[derive(Default)]
struct NoPurging {
    filed_in: Mutex<Vec<(GroupName, usize)>>,
}

impl Policy for NoPurging {
    fn check_filing(&self, _: &Mirror, _: &ArticleSet, filing: &Filing) -> Result<()> {
        if *filing == Filing::Purge { Err(Error::usage(PurgeRefused)) } else { Ok(()) }
    }

    fn filed(&self, to: &GroupName, message_ids: &[String]) -> Result<()> {
        self.filed_in.lock().push((to.clone(), message_ids.len()));
        Ok(())
    }
}

#[test]
fn the_policy_is_asked_before_a_filing_and_obeyed() {
    let policy = Arc::new(NoPurging::default());
    let (fixture, task) = (Fixture::new(policy.clone()), Task::default());
    let articles = fixture.deliver("INBOX", "soup");
    fixture.deliver("lists", "bread");
    let filer = fixture.mirror.filer();

    let error = filer.file(&articles, &Filing::Purge, &task).unwrap_err();
    assert!(error.downcast_ref::<PurgeRefused>().is_some());
    assert!(fixture.mirror.journal().changes().unwrap().is_empty());
    assert_eq!(fixture.count("INBOX"), 1);

    assert_eq!(filer.file(&articles, &Filing::Move(name("lists")), &task).unwrap(), articles);
    assert_eq!((fixture.count("INBOX"), fixture.count("lists")), (0, 2));
    assert_eq!(*policy.filed_in.lock(), [(name("lists"), 1)]);
}

#[test]
fn a_mark_waits_in_the_journal_until_it_is_dropped() {
    let (fixture, task) = (Fixture::new(Arc::new(DefaultPolicy)), Task::default());
    let articles = fixture.deliver("INBOX", "soup");
    let tick = MarkEdit { add: Mark::Ticked.into(), remove: MarkSet::NONE };
    fixture.mirror.edit_marks(&articles, tick).unwrap();
    let journal = fixture.mirror.journal();

    let changes = journal.changes().unwrap();
    let waiting = Vec::from_iter(changes.iter().map(|it| (it.action, it.argument.as_deref())));
    assert_eq!(waiting, [("mark", Some("ticked"))]);

    assert_eq!(journal.drop_changes("mail:INBOX", &task).unwrap().len(), 1);
    let error = journal.drop_changes("mail", &task).err().unwrap();
    assert!(matches!(
        error.downcast_ref::<JournalError>(),
        Some(JournalError::NothingWaiting { .. })
    ));
    assert_eq!(error.kind(), ErrorKind::NotFound);
}

#[test]
fn a_new_group_needs_a_free_and_printable_name() {
    let (fixture, task) = (Fixture::new(Arc::new(DefaultPolicy)), Task::default());
    fixture.deliver("lists", "bread");

    let taken = fixture.mirror.create_group(&name("lists"), &task).unwrap_err();
    assert!(matches!(taken.downcast_ref::<GroupError>(), Some(GroupError::Exists(_))));
    assert_eq!(taken.to_string(), "there is a group mail:lists already");
    let blank = fixture.mirror.create_group(&name(" "), &task).unwrap_err();
    assert!(matches!(blank.downcast_ref::<GroupError>(), Some(GroupError::InvalidName)));
    assert_eq!(blank.kind(), ErrorKind::Usage);
}

#[test]
fn a_mistyped_server_gets_a_suggestion() {
    let fixture = Fixture::new(Arc::new(DefaultPolicy));
    let error = fixture.mirror.servers.named("maill").err().unwrap();
    assert_eq!(error.downcast_ref::<UnknownName>().unwrap().suggestion.as_deref(), Some("mail"));
    assert_eq!(error.to_string(), "there is no server \"maill\"; did you mean \"mail\"?");
    assert_eq!(error.kind(), ErrorKind::NotFound);
}
