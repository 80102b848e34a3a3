//! Entering and leaving groups.

use topi_testkit::eventually;

use super::*;
use crate::fixture::marks;

const SETTINGS: &str = "[spam]\nenabled = true\njunk-groups = ['junk']\nmark-ham-unread-before-move = true\n\
    [[parameters]]\ngroups = ['INBOX', 'junk']\nspam-process = ['stat', ['spam', 'spam-use-blacklist']]\n\
    spam-process-destination = ['mail:kept', 'mail:junk']\nham-process-destination = 'mail:INBOX'\n\
    [[parameters]]\ngroups = ['INBOX']\nspam-contents = 'ham'\nspam-autodetect = true\n";

fn subjects(home: &Home, group: &str) -> Vec<String> {
    let mut subjects = home.column(&["list", group, "--all"], "subject");
    subjects.sort();
    subjects
}

#[test]
fn spam_is_detected_learnt_and_moved_and_ham_is_rescued() {
    let home = home_with(SETTINGS);
    add_examples(&home);
    home.output(&["spam", "train", "spam", "bad"]);
    home.output(&["spam", "train", "ham", "good"]);
    let words = [HAM_WORDS, HAM_WORDS, SPAM_WORDS, HAM_WORDS];
    put(&home, "INBOX", (25..).zip(words).map(|(id, words)| worded(id, words)));
    let status = || home.output(&["spam", "status"]);

    let mut screen = home.open(&["INBOX"]);
    screen.see("Marked 1 article as spam").see_cursor_on("Note 25");
    screen.press("S t").see("Checked: ham (stat 0.0").press("d $ $").see_cursor_on("Note 28");
    screen.press("q").see("3 learnt, 2 moved").quit("q");
    assert_eq!(subjects(&home, "INBOX"), ["Note 25", "Note 28"]);
    assert_eq!([subjects(&home, "junk"), subjects(&home, "kept")], [["Note 26", "Note 27"]; 2]);
    assert_eq!(home.read("blacklist"), "s26@example.org\ns27@example.org\n");
    assert!(status().starts_with("14 spam, 13 ham"));

    // The one that the filter found was ham after all. Quitting leaves the group too.
    let mut screen = home.open(&["junk"]);
    screen.see_cursor_on("Note 27").press("d").quit("C-x C-c");
    assert_eq!(marks(&home, "junk"), ["read+expirable+spam"]);
    assert_eq!(home.read("blacklist"), "s26@example.org\n");
    assert!(status().starts_with("13 spam, 13 ham"));
    home.write("mail/INBOX/new/more.a", worded(29, SPAM_WORDS));
    home.write("mail/junk/new/more.a", worded(30, HAM_WORDS));
    let mut screen = home.open(&["INBOX"]);
    screen.see("Marked 1 article as spam").press("Q").see("mail:junk").quit("q");
    assert_eq!(marks(&home, "INBOX"), ["read", "", "", "read+spam"]);

    let mut screen = home.open(&["junk"]);
    screen.see("Note 30").press("q").see("1 learnt, 1 made expirable");
    assert_eq!(marks(&home, "junk"), ["read+expirable+spam"; 2]);
}

#[test]
fn nothing_expires_unless_spam_is_enabled_and_all_went_well() {
    let failing = "[spam]\nenabled = true\n[spam.filter.f]\ntrain-spam = ['false']\n\
        [[parameters]]\ngroups = ['*']\nspam-process = 'f'";
    for (settings, said) in [("", "mail:INBOX"), (failing, "false failed")] {
        let home = home_with(settings);
        put(&home, "INBOX", (1..=5).map(|id| worded(id, SPAM_WORDS)));
        let mut screen = home.open(&["INBOX"]);
        screen.see_cursor_on("Note 1").press("M-d S x M s x $ $ <up> M-u q").see(said).quit("q");
        assert_eq!(marks(&home, "INBOX"), ["read+spam", "read+spam", "read+spam", "", ""]);
    }
}

#[test]
fn spam_is_reported_once() {
    let home = home_with(
        "[send]\ncommand = ['sh', '-c', 'cat >> reports', 'sh']\n[spam]\nenabled = true\n\
         [[parameters]]\ngroups = ['*']\nspam-process = 'spam resend'\nspam-resend-to = 'abuse@example.org'",
    );
    put(&home, "INBOX", [worded(1, SPAM_WORDS), worded(2, HAM_WORDS)]);
    home.open(&["INBOX"]).see_cursor_on("Note 1").press("M-d q").see("1 learnt");
    eventually("the report", || home.path("reports").exists());
    home.output(&["spam", "train", "spam", "INBOX", "1", "--with", "resend"]);
    assert_eq!(home.read("reports").matches("Resent-To: abuse@example.org").count(), 1);
}
