//! On Gmail a message is one message, however many labels it has.

use super::{Account, letter};
use crate::fixture::{hits, marks};

/// One is in the inbox, under Work and Home, and in All Mail; Two and Three have no label.
fn labelled(settings: &str) -> Account {
    let account = Account::on_gmail();
    account.dovecot.imap(&[
        "CREATE Work",
        "CREATE Home",
        "SELECT INBOX",
        "COPY 1 Work",
        "COPY 1 Home",
    ]);
    account.configure(settings);
    account
}

/// How many messages the commands ask for with `item`.
fn count_fetched(commands: &str, item: &str) -> u32 {
    let fetches = commands.lines().filter(|line| line.contains(item));
    let sets = fetches.filter_map(|line| line.split_once("UID FETCH ")?.1.split(' ').next());
    let length = |range: &str| {
        let (first, last) = range.split_once(':').unwrap_or((range, range));
        last.parse::<u32>().unwrap() + 1 - first.parse::<u32>().unwrap()
    };
    sets.flat_map(|set| set.split(',')).map(length).sum()
}

#[test]
fn a_message_is_fetched_indexed_and_counted_once() {
    let account = labelled("hold-text = true");
    let report = account.topi("sync");
    assert!(report.contains("3 new articles") && report.contains("3 indexed"), "{report}");
    let sent = account.proxy.take_commands();
    assert_eq!(
        ["HEADER.FIELDS", "BODY.PEEK[]"].map(|it| count_fetched(&sent, it)),
        [3, 3],
        "{sent}"
    );
    for group in ["INBOX", "Work", "Home", "All"] {
        assert_eq!(hits(&account.home, &["--unplugged", "-g", group, "body:one"]), [1]);
        assert!(
            !account.topi(&format!("--unplugged search -g {group} one --explain")).contains("scan")
        );
    }
    assert_eq!(account.topi("search body:text --count"), "3\n");
    account.home.open(&["--unplugged"]).see(", 3 unread");

    // A new label is no new mail, and needs no download.
    account.dovecot.imap(&["SELECT INBOX", "COPY 2 Work"]);
    account.proxy.take_commands();
    assert!(account.topi("sync").contains("0 new articles"));
    assert!(!account.proxy.take_commands().contains("BODY"));
    assert!(account.topi("--unplugged show Work 2").contains("The text of Two."));

    account.topi_says("--unplugged mark read -g Home 1", 0);
    assert_eq!(hits(&account.home, &["--unplugged", "is:unread"]), [3, 2]);
    account.topi("sync");
    assert_eq!(marks(&account.home, "INBOX"), ["read", "", ""]);
}

#[test]
fn archiving_takes_off_the_inbox_label_and_no_other() {
    let account = labelled("");
    let counts =
        || ["INBOX", "Work", "Home", "All", "Bin"].map(|it| account.dovecot.contents(it).len());
    account.topi("sync");
    account.topi_says("archive -g INBOX 2", 0);
    assert_eq!(counts(), [2, 1, 1, 3, 0]);
    account.topi_says("archive -g Work 1", 0);
    assert_eq!(counts(), [1, 1, 1, 3, 0]);
    account.topi_says("archive -g All 3", 0);
    assert_eq!(counts(), [0, 1, 1, 3, 0]);
}

#[test]
fn tags_are_labels_and_threads_are_gmail_s() {
    let account = labelled("");
    account.dovecot.append("INBOX", &[letter(4, "Two")]);
    assert_eq!(hits(&account.home, &["tag:Work tag:Home"]), [1]);
    assert_eq!(hits(&account.home, &["-tag:Work"]), [4, 3, 2]);
    assert_eq!(
        account
            .home
            .json(&["list", "INBOX", "--gather", "none"])
            .iter()
            .filter(|row| row["parent"] == "<2@example.org>")
            .count(),
        1
    );

    account.topi_says("tag Plans -g INBOX 3", 0);
    assert_eq!(account.dovecot.contents("Plans"), ["Three"]);
    account.topi("move Archive -g Plans 1");
    assert_eq!(account.home.column(&["search", "tag:Plans"], "group"), [""; 0]);
    account.topi_says("untag Home -g INBOX 1", 0);
    account.topi_says("untag Work -g Work 1", 0);
    let counts = ["INBOX", "Work", "Home", "Bin"].map(|it| account.dovecot.contents(it).len());
    assert_eq!(counts, [4, 0, 0, 0]);
}

#[test]
fn undo_brings_every_label_back() {
    let account = labelled("");
    account.topi("sync");
    let has = |wanted: [usize; 4]| {
        let counts =
            || ["INBOX", "Work", "Home", "Bin"].map(|it| account.dovecot.contents(it).len());
        topi_testkit::eventually(&format!("{wanted:?}"), || counts() == wanted);
    };
    let mut screen = account.home.open(&["Work"]);
    screen.see("The text of One").press("; L C-a C-k Work RET");
    has([3, 0, 1, 0]);
    screen.press("C-_").see("Undone");
    has([3, 1, 1, 0]);
    screen.quit("C-x C-c");

    let mut screen = account.home.open(&["Home"]);
    screen.see("The text of One").press("; #");
    topi_testkit::eventually("the trash", || account.dovecot.contents("Bin").len() == 1);
    screen.press("C-_").see("Undone");
    has([3, 1, 1, 0]);
}

#[test]
fn a_deleted_message_comes_back_under_every_label() {
    let account = labelled("");
    let counts = || ["INBOX", "Work", "Home", "Bin"].map(|it| account.dovecot.contents(it).len());
    account.topi("sync");
    account.topi_says("delete -g Home 1", 0);
    account.topi("sync");
    assert_eq!(counts(), [2, 0, 0, 1]);
    account.topi_says("undelete", 0);
    assert_eq!(counts(), [3, 1, 1, 0]);
}

#[test]
fn a_message_that_has_lost_its_label_offline_is_still_deleted() {
    let account = labelled("");
    account.topi("sync");
    account.topi_says("--unplugged untag Work -g Work 1", 0);
    account.topi_says("--unplugged delete -g Work 1", 0);
    account.topi("sync");
    assert_eq!(account.dovecot.contents("Bin"), ["One"]);
    assert_eq!(account.dovecot.contents("All"), ["Two", "Three"]);
}
