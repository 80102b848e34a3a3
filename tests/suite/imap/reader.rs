use topi_testkit::eventually;

use super::{Account, letter};
use crate::fixture::hits;

#[test]
fn new_mail_appears_by_idle_and_by_timed_checks() {
    let account = Account::new();
    account.configure("check-interval = 0");
    let mut screen = account.home.open(&["work:INBOX"]);
    screen.see("Three");
    eventually("IDLE", || account.proxy.take_commands().contains("IDLE"));
    account.dovecot.append("INBOX", &[letter(4, "Four")]);
    screen.see("Four");
    account.dovecot.imap(&["SELECT INBOX", "UID STORE 2 +FLAGS (\\Flagged)"]);
    screen.see("! 2024-03-02").quit("q q");

    account.configure("check-interval = 1");
    let mut screen = account.home.open(&[]);
    screen.see("0 work:Archive").see_no("connecting");
    account.dovecot.append("Archive", &[letter(5, "Five")]);
    screen.see("1 work:Archive");
}

#[test]
fn a_large_attachment_is_fetched_only_when_wanted() {
    let account = Account::new();
    let head =
        "Subject: Photo\nContent-Type: multipart/mixed; boundary=b\n\n--b\n\nLook at this.\n--b\n";
    let file = "Content-Type: image/png; name=a.png\nContent-Transfer-Encoding: base64\n\n";
    account.dovecot.append(
        "Archive",
        &[format!("{head}{file}{}--b--\n", format!("{}\n", "QUJD".repeat(19)).repeat(20_000))],
    );
    let mut screen = account.home.open(&["work:Archive"]);
    screen.see("Look at this.").see("[2. a.png, image/png, 1.1M]").see("abridged");
    assert!(account.proxy.take_traffic().1 < 100_000);
    screen.press("K o").see("Save as").press("RET").see("Saved ./a.png").see_no("abridged");
    assert!(account.home.read("a.png") == "ABC".repeat(19 * 20_000));
}

#[test]
fn unplugged_the_held_and_prefetched_articles_can_still_be_read() {
    let account = Account::new();
    account.dovecot.append("INBOX", &[letter(4, "Four"), letter(5, "Five")]);
    account.configure("prefetch = 1");
    let mut screen = account.home.open(&["work:INBOX"]);
    screen
        .see("Five")
        .press("<end> J s")
        .see("Fetched 1 article")
        .press("<home> SPC")
        .see("The text of One.");
    eventually("the prefetch", || {
        account.proxy.take_commands().contains("FETCH 2 (INTERNALDATE BODY.PEEK[])")
    });
    screen
        .press("J S")
        .see("Fetched 3 articles")
        .press("q M-x regenerate RET")
        .see("4 articles held")
        .quit("q");

    account.dovecot.append("INBOX", &[letter(6, "Six"), letter(7, "Seven"), letter(8, "Eight")]);
    account.topi("sync");
    let mut screen = account.home.open(&["work:INBOX", "--unplugged"]);
    screen
        .see("unplugged")
        .press("<home> SPC")
        .see("The text of Two.")
        .press("= <end> RET")
        .see("is not held offline");
    screen
        .press("<up> <up> @ *")
        .see("%  2024-03-06")
        .see("* 2024-03-07")
        .press("J c")
        .see("C 2024-03-08")
        .press("<home> B DEL y")
        .see("G 2024-03-02");
    screen
        .press("q ^")
        .see("work imap offline")
        .see("3 changes waiting")
        .press("J j")
        .see("work imap online")
        .see_no("waiting");
    eventually("the marked articles to be fetched", || {
        hits(&account.home, &["mark:held since:2024-03-06"]) == [7, 6]
    });
    screen
        .press("C")
        .see("work imap offline")
        .press("O")
        .see("work imap online")
        .press("q")
        .quit("q");
    assert_eq!(account.dovecot.contents("INBOX").len(), 7);
}

#[test]
fn folders_are_looked_after_from_the_group_list() {
    let account = Account::new();
    let mut screen = account.home.open(&[]);
    screen
        .see("0 work:Archive")
        .press("G m Plans RET")
        .see("Made work:Plans")
        .press("<end> G r 2 RET")
        .see("0 work:Plans2");
    screen.press("G l").see("Access to work:Plans2: alice").press("bob SPC lr RET").see("bob lr");
    screen
        .press("G DEL")
        .see("Delete work:Plans2, which is empty?")
        .press("y")
        .see("Deleted work:Plans2");
    screen
        .press("<home> G DEL")
        .see("It has 3 articles")
        .press("G G body:two RET")
        .see("1 hit")
        .see("A W");
    assert!(!account.dovecot.imap(&["LIST \"\" *"]).contains("Plans"));
}

#[test]
fn what_is_held_is_chosen_fetched_and_let_go_by_keys() {
    let account = Account::new();
    account.dovecot.append("Archive", &[letter(4, "Four")]);
    account.configure("[category.default]\ndays = 0");
    account.topi("sync");
    let held = || hits(&account.home, &["mark:held", "--unplugged"]);
    let mut screen = account.home.open(&["--unplugged", "work:INBOX"]);
    screen.see("Three").press("J # J # <up> J M-#").see("% 2024-03-01").see_no("% 2024-03-02");
    screen.press("*").see("* 2024-03-03").press("M-*").see_no("* 2024-03-03");
    screen.press("J j").see("Plugged in").press("J u").see("Fetched");
    eventually("the marked article", || held() == [1]);
    screen.press("q").see("work:Archive").press("J s").see("Fetched 3 articles");
    screen.press("J j j INBOX RET c y J Y").see("waiting for a server");
    screen.press("J j J Y").see("Every mark is saved");
    assert_eq!(account.dovecot.contents("INBOX")[0], "One \\Seen");
    screen.press("M-x expire-held RET").see("Removed the local copies of 3 articles").quit("q");
    assert_eq!(held(), [4]);
}

#[test]
fn servers_are_searched_browsed_and_closed_from_their_list() {
    let account = Account::new();
    account.configure("[server.zone]\ntype = 'empty'");
    account.topi("sync");
    let mut screen = account.home.open(&[]);
    screen.see("work:INBOX").press("^").see("work imap online").press("n").see_cursor_on("zone");
    screen.press("p").see_cursor_on("work").press("L").see("work imap offline");
    screen.press("O").see("work imap online").press("M-c").see("work imap offline");
    screen.press("O").see("work imap online").press("G two RET").see("1 hit in work").press("q");
    screen.press("SPC").see("2 groups").press("/ inbox RET SPC").see("The text of One").press("q");
    account.dovecot.imap(&["CREATE Later"]);
    screen.press("g").see("Later").quit("C-x C-c");
}
