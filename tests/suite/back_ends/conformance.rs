//! What every back end must do, as far as its capabilities go. Each is the server `it`, with a
//! group that holds Alpha, Beta and Gamma.
//!
//! A mail store is found in the table of types, and topi fills it. Any other type needs a test here
//! that gives it its articles.

use std::fs;

use topi_backends::{Capability, TYPES};
use topi_testkit::web::Web;
use topi_testkit::{Cyrus, Dovecot, Home, PublicInbox};

use super::forums::imitations::{Discourse, HackerNews, Imitation};
use super::{complaint, listing, rnews, rss};
use crate::fixture::{CONFIG, empty_home, marks, mbox, message};

#[derive(Clone, Copy, PartialEq)]
enum Can {
    Read,
    Delete,
    /// Add articles, and make, rename and delete groups.
    Write,
    /// That, and keep marks in the store itself.
    HoldMarks,
}

const SUBJECTS: [&str; 3] = ["Alpha", "Beta", "Gamma"];
/// So that the diary takes them too.
const SCHEDULE: &str = "X-Diary-Minute: 0\nX-Diary-Hour: 9\nX-Diary-Dom: 1\nX-Diary-Month: 1\n\
    X-Diary-Year: 2020\nX-Diary-Dow: *\nX-Diary-Time-Zone: UTC\n";

fn letters() -> Vec<String> {
    let letter = |(subject, id)| {
        SCHEDULE.to_owned() + &message(id, &[], "Ann", subject, &format!("All about {subject}"))
    };
    SUBJECTS.into_iter().zip(1..).map(letter).collect()
}

/// Whatever might be taken for the end of a message, or be changed on the way.
fn awkward() -> String {
    let body = "From here\n>From there\n\nFrom a@example.org Tue Mar  5 09:07:00 2024\nSubject: inner\n\n\
        .\n*** EOOH ***\nX-Gnus-Newsgroup: x:1 \n\u{1}\u{1}\u{1}\u{1}\nKüche \n";
    SCHEDULE.to_owned() + &message(4, &[], "Bo", "Delta", body)
}

fn home_for(settings: &str) -> Home {
    let home = empty_home();
    home.write("config.toml", format!("{CONFIG}[server.it]\n{settings}\n"));
    for (letter, number) in letters().into_iter().chain([awkward()]).zip(1..) {
        home.write(format!("mail/from/cur/{number}:2,"), letter);
    }
    home
}

fn check_reading(home: &Home, group: &str) {
    home.output(&["sync"]);
    assert_eq!(listing(home, group), ["1 Alpha", "2 Beta", "3 Gamma"]);
    assert!(home.output(&["show", group, "2"]).contains("All about Beta"));
    let plan = home.output(&["search", "body:gamma", "--server", "it", "--explain"]);
    assert!(plan.contains("index"), "{plan}");
    assert_eq!(home.column(&["search", "body:gamma", "--server", "it"], "number"), ["3"]);

    home.output(&["mark", "replied", "-g", group, "1"]);
    home.output(&["mark", "dormant", "-g", group, "3"]);
    fs::remove_dir_all(home.path("cache")).unwrap();
    assert_eq!(marks(home, group), ["replied", "", "dormant"]);
}

fn check_writing(home: &Home, group: &str) {
    home.output(&["mark", "expirable", "-g", "mail:from", "4"]);
    home.output(&["move", group, "-g", "mail:from", "4"]);
    let raw = home.output(&["show", "--raw", group, "4"]);
    assert_eq!(raw.replace("\r\n", "\n").replace("Status: RO\n", ""), awkward());
    assert_eq!(marks(home, group), ["replied", "dormant", "read"]);

    home.output(&["folder", "rename", group, "fresh"]);
    assert_eq!(listing(home, "it:fresh"), ["1 Alpha", "3 Gamma", "4 Delta"]);
    assert!(
        complaint(home, &["folder", "create", "it:fresh"], if raw.contains('\r') { 1 } else { 2 })
            .contains("already")
    );
}

fn conform(home: &Home, group: &str, can: Can) {
    let group = &format!("it:{group}");
    if matches!(can, Can::Write | Can::HoldMarks) {
        home.output(&["folder", "create", group]);
        home.output(&["copy", group, "-g", "mail:from", "1-3"]);
    }
    check_reading(home, group);
    if can == Can::Read {
        assert!(complaint(home, &["delete", "-g", group, "2"], 1).contains("is read-only"));
        return;
    }
    home.output(&["delete", "-g", group, "2"]);
    home.output(&["sync"]);
    assert_eq!(listing(home, group), ["1 Alpha", "3 Gamma"]);
    if can == Can::Delete {
        home.output(&["undelete", "-g", "aside:trash", "1"]);
        assert_eq!(listing(home, group), ["1 Alpha", "3 Gamma", "4 Beta"]);
        return;
    }
    check_writing(home, group);
    if can == Can::HoldMarks {
        fs::remove_dir_all(home.path("data")).unwrap();
        assert_eq!(marks(home, "it:fresh"), ["replied", "", "read"]);
    }
    home.output(&["folder", "delete", "--force", "it:fresh"]);
    assert!(
        !home
            .column(&["groups", "--all"], "group")
            .iter()
            .any(|it| it == "it:fresh" || it == group)
    );
}

#[test]
fn every_mail_store_in_the_table() {
    for server_type in TYPES.iter().filter(|it| it.has(Capability::MailStore)) {
        println!("type = {}", server_type.name);
        let settings = format!("type = '{}'\npath = 'store'", server_type.name);
        conform(&home_for(&settings), "a.b", Can::Write);
    }
}

#[test]
fn every_other_type_in_the_table_has_a_test_here() {
    for server_type in TYPES.iter().filter(|it| !it.has(Capability::MailStore)) {
        let setting = format!("type = '{}'", server_type.name);
        assert!(include_str!("conformance.rs").contains(&setting), "no test has {setting}");
    }
}

/// What the table does not tell of stores that topi fills itself: marks, and other settings.
macro_rules! writable {
    ($($name:ident $can:ident $settings:literal;)*) => {$(
        #[test]
        fn $name() {
            conform(&home_for(concat!("path = 'store'\n", $settings)), "a.b", Can::$can);
        }
    )*};
}

writable! {
    maildir HoldMarks "type = 'maildir'";
    mbox_folder HoldMarks "type = 'mbox'";
    babyl_folder HoldMarks "type = 'babyl'";
    mh HoldMarks "type = 'mh'";
    nnmbox Write "type = 'mbox'\nactive-file = 'active'";
    nnbabyl Write "type = 'babyl'\nactive-file = 'active'";
    diary Write "type = 'diary'";
}

fn with_files(settings: &str, folder: &str) -> Home {
    let home = home_for(settings);
    letters()
        .iter()
        .zip(1..)
        .for_each(|(letter, number)| home.write(format!("{folder}/{number}"), letter));
    home
}

#[test]
fn spool() {
    let home =
        with_files("type = 'spool'\npath = 'spool'\nactive-file = 'active'", "spool/comp/lang");
    home.write("active", "comp.lang 0000000003 0000000001 y\n");
    conform(&home, "comp.lang", Can::Read);
}

#[test]
fn dir() {
    conform(&with_files("type = 'dir'\npath = 'store'", "store"), "INBOX", Can::Read);
}

#[test]
fn anything() {
    let home = home_for("type = 'anything'\npath = 'store'\nexclude = ['~$']");
    for name in ["Alpha", "Beta", "Beta~", "Gamma"] {
        home.write(format!("store/{name}"), format!("All about {name}"));
    }
    conform(&home, "INBOX", Can::Read);
}

#[test]
fn doc() {
    let home = home_for("type = 'doc'\npath = 'batch'");
    home.write("batch", rnews(&letters()));
    conform(&home, "INBOX", Can::Read);
}

#[test]
fn feed() {
    let web =
        Web::start(|_| (200, Vec::new(), rss(&[(1, "Alpha"), (2, "Beta"), (3, "Gamma")]).into()));
    conform(&home_for(&format!("type = 'feed'\nurl = '{}'", web.url("rss"))), "INBOX", Can::Delete);
}

#[test]
fn forums() {
    let (forum, site) = (Imitation::<Discourse>::start(), Imitation::<HackerNews>::start());
    for (subject, id) in SUBJECTS.into_iter().zip(1..) {
        forum.state().api.topic(subject, &format!("All about {subject}"));
        site.state().api.story(id, subject, &format!("All about {subject}"));
    }
    let settings = format!("type = 'discourse'\nurl = '{}'", forum.web.url(""));
    conform(&home_for(&settings), "latest", Can::Delete);
    let settings = format!("type = 'hacker-news'\nurl = '{}'", site.web.url("v0"));
    conform(&home_for(&settings), "top", Can::Delete);
}

#[test]
fn soup() {
    let home = home_for("type = 'soup'\npath = 'packets'");
    home.write("packets/AREAS", "0000001\tcomp.lang\tmn\n");
    home.write("packets/0000001.MSG", mbox(&letters()));
    conform(&home, "comp.lang", Can::Delete);
}

#[test]
fn public_inbox_and_nntp() {
    let archive = PublicInbox::start();
    archive.add(&letters());
    let url = format!("http://127.0.0.1:{}/list", archive.http_port);
    conform(
        &home_for(&format!("type = 'public-inbox'\nurl = '{url}'\nsearches.all = 'about'")),
        "all",
        Can::Delete,
    );
    let news = format!(
        "type = 'nntp'\nhost = '127.0.0.1'\nport = {}\nsubscribe = ['*']\nagent = true",
        archive.port
    );
    conform(&home_for(&news), "test.list", Can::Read);
}

#[test]
fn imap() {
    let dovecot = Dovecot::start("");
    let settings = format!(
        "type = 'imap'\nhost = '127.0.0.1'\nport = {}\ntls = 'none'\nuser = 'alice'\n\
         password-command = ['echo', 'pw']\nagent = true",
        dovecot.port
    );
    conform(&home_for(&settings), "old", Can::Write);
}

#[test]
fn imap_on_cyrus() {
    let cyrus = Cyrus::start("");
    conform(&home_for(&(cyrus.imap_settings() + "agent = true")), "old", Can::Write);
}

#[test]
fn jmap() {
    let cyrus = Cyrus::start("");
    let settings = format!(
        "type = 'jmap'\nurl = 'http://127.0.0.1:{}'\nuser = 'alice'\n\
         password-command = ['echo', 'pw']\nagent = true",
        cyrus.http_port
    );
    conform(&home_for(&settings), "old", Can::Write);
}

#[test]
fn empty() {
    let home = home_for("type = 'empty'");
    assert_eq!(home.column(&["groups"], "group"), ["mail:from"]);
    assert!(complaint(&home, &["folder", "create", "it:a"], 1).contains("is read-only"));
}
