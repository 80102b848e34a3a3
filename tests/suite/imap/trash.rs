//! The trash on a server. Dovecot's is `Bin`.

use topi_testkit::{Dovecot, Verdict};

use super::Account;
use crate::fixture::{configure, marks};
use crate::trash::let_days_pass;

const NOTHING: [&str; 0] = [];

fn flag_two(account: &Account, flags: &str) {
    account.dovecot.imap(&["SELECT INBOX", &format!("UID STORE 2 +FLAGS ({flags})")]);
}

#[test]
fn a_deletion_goes_to_the_account_s_trash_and_comes_back_whole() {
    for dovecot in [Dovecot::start(""), Dovecot::bare()] {
        let account = Account::on(dovecot);
        account.dovecot.imap(&["CREATE Bin"]);
        flag_two(&account, "\\Seen \\Answered gnus-expire urgent");
        account.topi("delete -g INBOX 2");
        assert_eq!(account.dovecot.contents("Bin"), ["Two \\Answered \\Seen urgent"]);
        assert_eq!(account.home.column(&["search", "in:trash"], "subject"), ["Two"]);
        account.topi("undelete");
        let back = account.dovecot.contents("INBOX").pop().unwrap();
        assert_eq!(back, "Two \\Answered \\Seen gnus-expire urgent");
        assert_eq!(account.subjects("Bin"), NOTHING);
    }
}

#[test]
fn without_a_trash_on_the_server_topi_s_own_is_used() {
    let account = Account::new();
    flag_two(&account, "\\Flagged gnus-save urgent");
    let bytes = account.topi("show --raw INBOX 2");
    account.topi("delete -g INBOX 2");
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Three"]);
    assert_eq!(account.subjects("aside:trash"), ["Two"]);
    account.topi("undelete -g INBOX 2");
    assert_eq!(account.dovecot.contents("INBOX")[2], "Two \\Flagged gnus-save urgent");
    assert_eq!(account.topi("show --raw INBOX 4"), bytes);
}

#[test]
fn a_full_account_can_still_be_deleted_from() {
    let account = Account::new();
    account.dovecot.imap(&["CREATE Bin"]);
    account.proxy.once("UID MOVE", Verdict::Answer("TAG NO [OVERQUOTA] Full".into()));
    account.topi("delete -g INBOX 2");
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Three"]);
    assert_eq!(account.home.column(&["undelete"], "group"), ["aside:trash"]);
}

#[test]
fn offline_a_deletion_waits_and_can_be_withdrawn() {
    let account = Account::new();
    account.dovecot.imap(&["CREATE Bin"]);
    account.topi("sync");
    for number in 1..=3 {
        account.topi_says(&format!("--unplugged delete -g INBOX {number}"), 0);
    }
    assert_eq!(account.home.column(&["journal"], "action"), ["delete"; 3]);
    assert_eq!(account.topi("--unplugged undelete"), "1 article put back in work:INBOX\n");
    account.topi("--unplugged undelete --query subject:one");
    account.topi("sync");
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Three"]);

    account.topi_says("--unplugged undelete", 0);
    account.topi("sync");
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Three", "Two"]);
}

#[test]
fn waiting_work_stays_until_the_user_drops_it() {
    let account = Account::new();
    account.topi("sync");
    account.proxy.on_command(|line| match line.contains("STORE") || line.contains("MOVE") {
        true => Verdict::Answer("TAG NO Not now".into()),
        false => Verdict::Pass,
    });
    account.topi_says("mark ticked -g INBOX 1", 3);
    account.topi_says("move Archive -g INBOX 1-2", 3);
    account.topi_says("sync", 3);
    assert_eq!(account.home.column(&["journal"], "action"), ["mark", "move", "move"]);
    assert!(account.topi("journal drop work:INBOX").contains("move work:Archive"));
    account.topi("sync");
    assert_eq!(marks(&account.home, "work:INBOX"), ["", "", ""]);
}

#[test]
fn deleting_inside_the_trash_is_final_but_expiry_there_is_not() {
    let account = Account::new();
    account.dovecot.imap(&["CREATE Bin"]);
    account.topi("delete -g INBOX 1-2");
    account.topi("delete -g Bin 1");
    account.topi("mark expirable -g Bin 2");
    account.topi("expire --now");
    assert_eq!(account.dovecot.contents("Bin"), NOTHING);
    assert_eq!(account.subjects("aside:trash"), ["Two"]);
}

#[test]
fn another_client_s_expirable_mark_waits_from_when_topi_sees_it() {
    let account = Account::new();
    let old = super::letter(4, "Old").replace('\n', "\r\n");
    let append = format!(
        "APPEND INBOX (\\Seen gnus-expire) \"01-Jun-2020 10:00:00 +0000\" {{{}+}}\r\n{old}",
        old.len()
    );
    account.dovecot.imap(&[&append]);
    account.home.open(&["INBOX"]).see("Three").press("q").see("work:Archive").quit("q");
    let_days_pass(&account.home, 6.9);
    assert_eq!(account.topi("expire"), "0 articles deleted, 0 moved\n");
    let_days_pass(&account.home, 0.2);
    assert_eq!(account.topi("expire"), "1 article deleted, 0 moved\n");
    account.topi("undelete");
    assert_eq!(account.dovecot.contents("INBOX")[3], "Old \\Seen");
}

#[test]
fn a_folder_that_the_server_will_not_list_is_not_deleted() {
    let account = Account::new();
    account.topi("sync");
    account.dovecot.append("Archive", &[super::letter(4, "Tax")]);
    account.proxy.on_command(|line| match line.contains("Archive") && !line.contains("DELETE") {
        true => Verdict::Answer("TAG NO Busy".into()),
        false => Verdict::Pass,
    });
    assert!(account.topi_says("folder delete Archive --force", 1).contains("cannot be listed"));
    assert!(account.topi_says("--unplugged folder delete Archive", 1).contains("work"));
    assert_eq!(account.dovecot.contents("Archive"), ["Tax"]);
}

#[test]
fn keywords_stay_with_mail_in_a_store_that_cannot_hold_them() {
    let account = Account::new();
    flag_two(&account, "urgent");
    configure(&account.home, "[server.mh]\ntype = 'mh'\npath = 'mh'");
    for line in ["folder create mh:a", "move mh:a -g INBOX 2", "delete -g mh:a 1", "undelete"] {
        account.topi(line);
    }
    assert_eq!(account.home.column(&["search", "tag:urgent"], "group"), ["mh:a"]);
    account.topi("move work:Archive --query tag:urgent");
    assert_eq!(account.dovecot.contents("Archive"), ["Two urgent"]);
}

#[test]
fn on_gmail_only_a_real_deletion_goes_to_trash() {
    let account = Account::on_gmail();
    let in_folder = |folder| account.dovecot.contents(folder).len();
    let mut screen = account.home.open(&["INBOX"]);
    screen.see("Three").press("B c Archive RET").see("Copied 1 article");
    topi_testkit::eventually("the copy", || in_folder("Archive") == 1);
    screen.press("C-_").see("Took back the copying").press("q").quit("q");

    account.topi("copy Archive -g INBOX 2");
    account.topi("mark expirable -g Archive --query subject:two");
    assert_eq!(account.topi("expire --now Archive"), "1 article deleted, 0 moved\n");
    account.topi("copy Archive -g INBOX 3");
    account.topi("folder delete Archive --force");
    assert_eq!(["INBOX", "All", "Bin"].map(in_folder), [3, 3, 0]);

    account.topi("delete -g INBOX 1");
    assert_eq!(["INBOX", "All", "Bin"].map(in_folder), [2, 2, 1]);
    account.topi("undelete");
    account.topi("delete --for-good -g INBOX 2");
    account.topi("sync");
    assert_eq!(["INBOX", "All", "Bin"].map(in_folder), [2, 2, 0]);
}
