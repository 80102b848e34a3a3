//! Several machines that exchange their state through one group.

mod guards;
mod model;

use std::sync::Arc;

use topi_core::flows::share::{Passphrase, exchange};
use topi_core::{Client, Definition, Paths, Task};
use topi_model::{GroupName, Level};
use topi_testkit::{Dovecot, Home};

use crate::fixture::{configure, empty_home, marks, message};

fn client(home: &Home) -> Arc<Client> {
    Client::open(Paths::under(&home.path(""))).unwrap()
}

/// Words are split at spaces. It must succeed in silence.
#[track_caller]
fn topi(home: &Home, line: &str) -> String {
    home.output(&Vec::from_iter(line.split(' ')))
}

fn imap(dovecot: &Dovecot) -> String {
    format!(
        "[server.home]\ntype = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nuser = 'alice'\n\
         password-command = ['echo', 'pw']\n",
        dovecot.port
    )
}

/// Gives a home the read-only group `old:INBOX`, which numbers the messages in this order.
fn add_archive(home: &Home, ids: &[u32]) {
    configure(home, "[server.old]\ntype = 'maildir'\npath = 'old'\nread-only = true");
    for (id, place) in ids.iter().zip(1..) {
        home.write(format!("old/cur/{place}.a:2,"), message(*id, &[], "Ann", "Old", "Text"));
    }
}

/// A Maildir that several homes use, as if it were on a network's disk.
struct Disk(Home);

impl Disk {
    fn new() -> Self {
        let disk = Self(empty_home());
        disk.0.write("mail/INBOX/cur/1.a:2,", message(1, &[], "Bo", "Lunch", "Soup?"));
        disk.0.write("mail/lists/cur/2.a:2,", message(2, &[], "Cy", "Plan", "Friday"));
        disk
    }

    /// `more` is added to `[share]`.
    fn machine(&self, more: &str) -> Home {
        let (home, path) = (empty_home(), self.0.path("mail"));
        let server = format!("[server.mail]\ntype = 'maildir'\npath = {path:?}\n");
        home.write("config.toml", format!("{server}[share]\ngroup = 'mail:state'\n{more}\n"));
        home
    }

    fn records(&self) -> Vec<String> {
        let files = self.0.files("mail/state/cur");
        files.iter().map(|file| self.0.read(&format!("mail/state/cur/{file}"))).collect()
    }
}

#[test]
fn a_value_changed_on_both_machines_is_set_aside_and_private_ones_stay() {
    let disk = Disk::new();
    let [one, two] = [(); 2].map(|()| disk.machine(""));
    topi(&one, "parameters set mail:lists comment first");
    topi(&one, "parameters set mail:lists to-list list@example.org");
    one.write("scores/all.SCORE", "((score-fn mine) (\"from\" (\"bo\" 7)))");
    topi(&two, "parameters set mail:lists comment second");
    two.write("scores/all.SCORE", "; Mine.\n((\"from\" (\"cy\" 3)))\n");
    topi(&one, "sync");
    topi(&two, "sync");
    let told = one.run(&["sync"]);
    assert!(
        told.status == 0 && told.stderr.contains("comment of mail:lists was changed on two"),
        "{told:?}"
    );
    assert_eq!(one.column(&["share"], "set_aside"), ["\"first\""]);
    assert_eq!(
        one.column(&["parameters", "show", "mail:lists"], "value"),
        ["second", "list@example.org"]
    );
    assert_eq!(two.column(&["parameters", "show", "mail:lists"], "value"), ["second"]);
    assert_eq!(two.read("scores/all.SCORE"), "; Mine.\n((\"from\" (\"cy\" 3)\n  (\"bo\" 7)))\n");
    assert!(one.read("scores/all.SCORE").starts_with("((score-fn mine) (\"from\" (\"bo\" 7)\n"));
    assert_eq!(one.column(&["groups"], "group"), ["mail:INBOX", "mail:lists"]);
    topi(&one, "share clear");
    assert_eq!(topi(&one, "share"), "");

    // Nothing is written while nothing changes, and a lost folder of scores comes back.
    let before = disk.records().len();
    std::fs::remove_dir_all(two.path("scores")).unwrap();
    topi(&two, "sync");
    std::fs::remove_file(two.path("scores/all.SCORE")).unwrap();
    topi(&two, "sync");
    std::fs::remove_file(one.path("scores/all.SCORE")).unwrap();
    std::os::unix::fs::symlink("unmounted", one.path("scores/all.SCORE")).unwrap();
    topi(&one, "sync");
    assert_eq!(disk.records().len(), before);
    assert_eq!(two.read("scores/all.SCORE").matches(" 7)").count(), 1);
}

#[test]
fn records_are_neither_listed_found_nor_expired_even_before_the_first_exchange() {
    let disk = Disk::new();
    let expiring = "[[parameters]]\ngroups = ['mail:*']\ntotal-expire = true\n\
        expiry-wait = 'immediate'";
    let [one, two] = [(); 2].map(|()| disk.machine(expiring));
    topi(&one, "sync");
    assert_eq!(two.column(&["groups"], "group"), ["mail:INBOX", "mail:lists"]);
    assert_eq!(topi(&two, "search --count machines"), "0\n");
    assert_eq!(two.run(&["expire", "--dry-run", "mail:state"]).stdout, "");
    let client = client(&two);
    let all = Definition { patterns: vec!["mail:*".into()], ..Definition::default() };
    client.virtual_groups.save_search("all", &all, &Task::default()).unwrap();
    assert_eq!(two.column(&["list", "search:all", "--all"], "subject").len(), 2);
    assert!(one.run(&["doctor"]).stdout.contains("mail:state, not encrypted; 1 record merged"));
}

#[test]
fn a_newsgroup_that_was_killed_elsewhere_can_be_subscribed_to_again() {
    let (disk, group) = (Disk::new(), GroupName::new("news", "test.talk"));
    let homes = [(); 2].map(|()| disk.machine("[server.news]\ntype = 'nntp'\nhost = '127.0.0.1'"));
    let [one, two] = homes.each_ref().map(client);
    let share = |client: &Client| {
        client.set_plugged(false);
        client.share.exchange(Passphrase::Ask, &Task::default()).unwrap();
    };
    for (client, level) in
        [(&one, Level::SUBSCRIBED), (&one, Level::KILLED), (&two, Level::SUBSCRIBED)]
    {
        share(client);
        client.mirror.newsgroups().set_level_by_name(&group, level).unwrap();
        share(client);
    }
    share(&one);
    assert_eq!(one.mirror.find_group(&group).unwrap().unwrap().level, Level::SUBSCRIBED);
}

#[test]
fn records_are_compacted_and_an_emptied_group_is_filled_again() {
    let disk = Disk::new();
    let [one, two] = [(); 2].map(|()| disk.machine(""));
    topi(&one, "sync");
    disk.0.write("mail/state/cur/1.a:2,", message(3, &[], "Di", "Misfiled", "Keep me"));
    let (first, task) = (client(&one), Task::default());
    for number in 0..30 {
        first.layout.edit(|it| it.topics.create(&format!("t{number}"), "All")).unwrap();
        exchange(&first, Passphrase::Ask, &task).unwrap();
    }
    assert_eq!(task.take_problems(), [""; 0]);
    assert!(disk.records().len() < 12 && disk.records()[0].contains("Keep me"));
    assert!(two.run(&["sync"]).stderr.contains("messages that are no records"));
    assert_eq!(client(&two).layout.current().topics, first.layout.current().topics);

    std::fs::remove_dir_all(disk.0.path("mail/state")).unwrap();
    topi(&two, "sync");
    let three = disk.machine("");
    topi(&three, "sync");
    assert_eq!(client(&three).layout.current().topics.all().len(), 31);
}

#[test]
fn the_reader_shares_when_it_starts_checks_and_quits_and_a_snooze_ends_on_any_machine() {
    let dovecot = Dovecot::start("");
    dovecot.append("INBOX", &[message(1, &[], "Bo", "Lunch", "Soup?")]);
    let [one, two] = [[11, 12], [12, 11]].map(|ids| {
        let home = empty_home();
        home.write("config.toml", imap(&dovecot) + "[share]\ngroup = 'home:topi-state'\n");
        add_archive(&home, &ids);
        topi(&home, "sync");
        home
    });
    topi(&one, "search --save soup soup");
    topi(&one, "snooze 3d -g home:INBOX 1");
    topi(&one, "mark ticked -g old:INBOX 1");
    topi(&one, "sync");
    let mut screen = two.open(&[]);
    screen.see("soup");
    topi(&one, "topics create Cooking");
    topi(&one, "sync");
    screen.press("g").see("Cooking");
    assert_eq!(marks(&two, "old:INBOX"), ["", "ticked"]);
    topi(&two, "mark read -g old:INBOX 1");
    screen.quit("q");
    // Quitting waits only so long, which a busy machine may overrun.
    topi(&two, "sync");
    topi(&one, "sync");
    assert_eq!(marks(&one, "old:INBOX"), ["ticked", "read"]);

    assert_eq!(client(&two).triage.wake(i64::MAX, &Task::default()).unwrap(), 1);
    assert_eq!(dovecot.contents("INBOX"), ["Lunch"]);
    topi(&two, "sync");
    topi(&one, "sync");
    assert_eq!(client(&one).mirror.state.snoozes().unwrap(), []);
}
