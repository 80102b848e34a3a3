//! How large providers lose a careless client's mail or work, imitated before Dovecot.

use topi_testkit::{Dovecot, Verdict};

use super::{Account, letter};
use crate::fixture::{CONFIG, hits, marks};

fn answer(status: &str) -> Verdict {
    Verdict::Answer(format!("TAG {status}"))
}

/// The UIDs that a command such as `UID STORE 1:3,5` names, among those up to `highest`.
fn uids_in(set: &str, highest: u32) -> Vec<u32> {
    let number = |text: &str| text.parse().unwrap_or(highest);
    let range = |part: &str| {
        let (first, last) = part.split_once(':').unwrap_or((part, part));
        number(first)..=number(last).min(highest)
    };
    set.trim().split(',').flat_map(range).collect()
}

/// The same command for other UIDs.
fn for_uids(line: &str, set: &str, uids: &[u32]) -> String {
    let spelt = Vec::from_iter(uids.iter().map(u32::to_string)).join(",");
    line.replacen(&format!(" {set}"), &format!(" {spelt}"), 1)
}

#[test]
fn on_gmail_moving_to_another_server_takes_off_one_label() {
    let account = Account::on_gmail();
    account.configure(CONFIG);
    account.home.write("mail/cur/.keep", "");
    account.topi("copy work:Archive -g work:INBOX 1");
    account.topi("move mail:INBOX -g work:Archive 1");
    let counts = ["INBOX", "Archive", "All", "Bin"].map(|it| account.dovecot.contents(it).len());
    assert_eq!((counts, account.subjects("mail:INBOX")), ([3, 0, 3, 0], vec!["One".into()]));

    account.topi("move work:Bin -g work:INBOX 1");
    assert_eq!(account.subjects("work:All"), ["Two", "Three"]);
    account.topi("move work:Archive -g work:Bin 1");
    assert_eq!(account.subjects("work:All"), ["Two", "Three", "One"]);
}

#[test]
fn on_gmail_a_move_out_of_all_mail_adds_a_label_and_expunges_nothing() {
    let account = Account::on_gmail();
    account.topi("move Archive -g All 2");
    assert_eq!(account.dovecot.contents("Archive"), ["Two"]);
    assert_eq!(account.dovecot.contents("All"), ["One", "Two", "Three"]);
    assert!(!account.proxy.take_commands().contains("UID MOVE"));
}

#[test]
fn marks_wait_through_any_refusal_that_is_not_final() {
    let account = Account::new();
    for (refusal, mark, flags) in [
        ("NO Request is throttled. Suggested Backoff Time: 299961 milliseconds", "read", "\\Seen"),
        ("NO [LIMIT] UID STORE Rate limit hit.", "replied", "\\Answered \\Seen"),
        ("BAD Command Error. 12", "ticked", "\\Answered \\Flagged \\Seen"),
    ] {
        account.proxy.on_command(move |line| {
            if line.contains("UID STORE") { answer(refusal) } else { Verdict::Pass }
        });
        account.topi_says(&format!("mark {mark} -g INBOX 1"), 3);
        account.topi_says("sync", 3);
        account.proxy.on_command(|_| Verdict::Pass);
        account.topi("sync");
        assert_eq!(account.dovecot.contents("INBOX")[0], format!("One {flags}"));
    }
}

#[test]
fn marks_that_are_refused_for_good_stay_in_topi() {
    let account = Account::new();
    account.proxy.once("UID STORE", answer("NO [NOPERM] Access denied"));
    assert!(account.topi_says("mark read -g INBOX 1", 3).contains("kept in topi alone"));
    account.topi("sync");
    assert_eq!(marks(&account.home, "INBOX")[0], "read");
}

#[test]
fn a_long_backoff_is_kept_and_a_short_one_waited_out() {
    let account = Account::new();
    account.topi("sync");
    let throttled =
        |time| format!("BAD Request is throttled. Suggested Backoff Time: {time} milliseconds");
    account.proxy.once("UID MOVE", answer(&throttled(299_961)));
    assert!(account.topi_says("move Archive -g INBOX 1", 3).contains("a pause of 300 s"));
    assert!(account.proxy.take_commands().lines().last().unwrap().contains("UID MOVE"));
    account.topi("sync");
    assert_eq!(account.dovecot.contents("Archive"), ["One"]);

    account.proxy.once("UID STORE", answer(&throttled(30)));
    account.topi("mark read -g INBOX 2");
    assert_eq!(account.dovecot.contents("INBOX")[0], "Two \\Seen");
}

#[test]
fn a_connection_that_is_authenticated_but_not_connected_is_replaced() {
    let account = Account::new();
    account.topi("sync");
    let mut logins = 0;
    account.proxy.on_command(move |line| {
        logins += usize::from(line.contains(" AUTHENTICATE ") || line.contains(" LOGIN "));
        if logins == 1 && line.contains(" SELECT ") {
            return answer("BAD User is authenticated but not connected.");
        }
        Verdict::Pass
    });
    account.topi("mark read -g INBOX 1");
    assert_eq!(account.dovecot.contents("INBOX")[0], "One \\Seen");
}

/// Seven messages, on a server whose commands each do the newest two at most (RFC 9738).
fn with_message_limit(announcement: &str) -> Account {
    let capabilities = format!("imap_capability = IMAP4rev1 LITERAL+ UIDPLUS MOVE{announcement}");
    let account = Account::on(Dovecot::start(&capabilities));
    let more = Vec::from_iter((4..=7).map(|id| letter(id, &format!("Number {id}"))));
    account.dovecot.append("INBOX", &more);
    let mut is_in_inbox = false;
    account.proxy.on_command(move |line| {
        let words = Vec::from_iter(line.split_whitespace());
        let (set, line) = match words[..] {
            [_, "SELECT" | "EXAMINE", folder] => {
                is_in_inbox = folder.contains("INBOX");
                return Verdict::Pass;
            }
            [_, "UID", "SEARCH", .., "UID", set] => (set, line.into()),
            [_, "UID", "SEARCH", ..] => ("1:*", format!("{} UID 1:*\r\n", line.trim_end())),
            [_, "UID", _, set, ..] => (set, line.to_owned()),
            _ => return Verdict::Pass,
        };
        match uids_in(set, 7)[..] {
            [_, .., lowest, highest] if is_in_inbox => Verdict::Amend {
                command: for_uids(&line, set, &[lowest, highest]),
                status: format!("OK [MESSAGELIMIT 2 {lowest}] Completed with partial results"),
            },
            _ => Verdict::Pass,
        }
    });
    account
}

#[test]
fn a_limit_on_the_messages_of_one_command_hides_and_drops_nothing() {
    for announcement in [" MESSAGELIMIT=2", ""] {
        let account = with_message_limit(announcement);
        assert_eq!(account.subjects("INBOX").len(), 7);
        assert_eq!(hits(&account.home, &["body:text"]).len(), 7);
        account.topi("mark read -g INBOX 1-7");
        assert!(account.dovecot.contents("INBOX").iter().all(|it| it.ends_with("\\Seen")));
        account.topi("move Archive -g INBOX 1-7");
        let counts = ["INBOX", "Archive"].map(|folder| account.dovecot.contents(folder).len());
        assert_eq!(counts, [0, 7]);
    }
}

#[test]
fn uidonly_is_enabled_for_the_whole_of_a_folder() {
    let account = Account::on(Dovecot::start("imap_capability = IMAP4rev1 LITERAL+ UIDONLY"));
    account.proxy.once("ENABLE UIDONLY", Verdict::Answer("* ENABLED UIDONLY\r\nTAG OK".into()));
    for uid in 1..=3 {
        account.proxy.rewrite(&format!(" FETCH (UID {uid} "), " UIDFETCH (");
    }
    account.dovecot.imap(&["SELECT INBOX", "STORE 2 +FLAGS (\\Seen)"]);
    assert_eq!(marks(&account.home, "INBOX"), ["", "read", ""]);
    assert!(account.proxy.take_commands().contains("ENABLE UIDONLY"));
}

/// Any FETCH of `items` that names article 2 brings nothing.
fn fail_article_two(account: &Account, items: &'static str, refusal: &'static str) {
    account.proxy.on_command(move |line| match Vec::from_iter(line.split(' '))[..] {
        [_, "UID", "FETCH", set, ..] if line.contains(items) && uids_in(set, 3).contains(&2) => {
            answer(refusal)
        }
        _ => Verdict::Pass,
    });
}

#[test]
fn one_message_that_cannot_be_fetched_keeps_no_other_from_being_held() {
    let account = Account::new();
    fail_article_two(&account, "BODY.PEEK[]", "NO [UNAVAILABLE] UID FETCH Server error");
    let ran = account.home.run(&["agent", "fetch", "--all", "INBOX"]);
    assert!(ran.status != 0 && ran.stderr.contains("did not give article 2"), "{ran:?}");
    assert_eq!(hits(&account.home, &["mark:held"]), [3, 1]);
}

#[test]
fn a_message_that_is_missing_from_a_failed_listing_is_not_taken_for_deleted() {
    let account = Account::on(Dovecot::bare());
    account.topi("mark ticked -g INBOX 2");
    account.proxy.on_command(|line| match line.strip_suffix("1:* (FLAGS)\r\n") {
        Some(start) => Verdict::Amend {
            command: format!("{start}1,3 (FLAGS)\r\n"),
            status: "NO Some messages could not be FETCHed (Failure)".into(),
        },
        None => Verdict::Pass,
    });
    assert_eq!(marks(&account.home, "INBOX"), ["", "ticked", ""]);
}

#[test]
fn one_message_whose_headers_cannot_be_fetched_hides_no_other() {
    let account = Account::new();
    fail_article_two(&account, "HEADER.FIELDS", "NO Some messages could not be FETCHed (Failure)");
    assert!(account.topi_says("sync", 3).contains("did not give article 2"));
    let ran = account.home.run(&["--unplugged", "list", "INBOX", "--line-format", "%N %S"]);
    let mut lines = Vec::from_iter(ran.stdout.lines());
    lines.sort_unstable();
    assert_eq!(lines, ["1 One", "2 (not fetched yet)", "3 Three"]);
    account.proxy.on_command(|_| Verdict::Pass);
    assert_eq!(account.subjects("INBOX"), ["One", "Two", "Three"]);
}

#[test]
fn a_move_waits_through_a_rate_limit_and_behind_the_marks_that_go_with_it() {
    let account = Account::new();
    for (command, number) in [("UID MOVE", 1), ("UID STORE", 2)] {
        account.proxy.on_command(move |line| {
            if line.contains(command) {
                answer("NO [LIMIT] Rate limit hit.")
            } else {
                Verdict::Pass
            }
        });
        account.home.run(&["mark", "read", "-g", "INBOX", &number.to_string()]);
        account.topi_says(&format!("move Archive -g INBOX {number}"), 3);
        account.proxy.on_command(|_| Verdict::Pass);
        account.topi("sync");
    }
    assert_eq!(account.dovecot.contents("Archive"), ["One \\Seen", "Two \\Seen"]);
}

#[test]
fn on_gmail_only_a_real_deletion_goes_through_trash() {
    let account = Account::on_gmail();
    let counts = || ["INBOX", "Archive", "All", "Bin"].map(|it| account.dovecot.contents(it).len());
    account.topi("copy Archive -g INBOX 1-3");
    account.topi("mark expirable -g Archive 1");
    account.topi("expire --now");
    assert_eq!(counts(), [3, 2, 3, 0]);
    account.topi_says("delete -g Archive 2", 0);
    assert_eq!(counts(), [2, 1, 2, 1]);
    account.topi_says("delete --for-good -g Archive 3", 0);
    assert_eq!((counts(), account.dovecot.contents("Bin")), ([1, 0, 1, 1], vec!["Two".into()]));
}

#[test]
fn on_gmail_a_move_that_was_cut_off_does_not_end_in_trash() {
    let account = Account::on_gmail();
    account.topi("sync");
    account.proxy.rewrite(" MOVE ", " ");
    account.proxy.once("UID COPY", Verdict::CutAfter(0));
    account.topi_says("move Archive -g INBOX 1", 3);
    account.topi("sync");
    let counts = ["INBOX", "Archive", "All", "Bin"].map(|it| account.dovecot.contents(it).len());
    assert_eq!(counts, [2, 1, 3, 0]);
}
