//! Providers that refuse, warn and throttle, imitated before Dovecot.

use topi_testkit::{Dovecot, Verdict, eventually};

use super::{Account, letter};
use crate::fixture::{CONFIG, marks};

#[test]
fn topi_names_itself_and_the_doctor_tries_to_read() {
    let account = Account::new();
    let mut is_named = false;
    account.proxy.on_command(move |line| {
        is_named = !line.contains(" AUTHENTICATE ") && (is_named || line.contains(" ID (\"name\""));
        if !is_named && (line.contains(" EXAMINE ") || line.contains(" SELECT ")) {
            return Verdict::Answer("TAG NO EXAMINE Unsafe Login".into());
        }
        Verdict::Pass
    });
    assert_eq!(account.subjects("INBOX"), ["One", "Two", "Three"]);
    assert_eq!(account.home.run(&["doctor"]).status, 0);
    for command in [" EXAMINE ", " UID FETCH "] {
        account.proxy.on_command(move |line| match line.contains(command) {
            true => Verdict::Answer("TAG NO IMAP is off for this account".into()),
            false => Verdict::Pass,
        });
        let ran = account.home.run(&["doctor"]);
        assert!(ran.status != 0 && ran.stdout.contains("IMAP is off"), "{ran:?}");
    }
}

#[test]
fn an_alert_is_shown_once() {
    let account = Account::new();
    account
        .proxy
        .rewrite("* OK [UIDNEXT", "* OK [ALERT] Mailbox is 99% full\x1b[2J\r\n* OK [UIDNEXT");
    let said = account.topi_says("sync", 0);
    assert_eq!(said.matches("work: the server says: Mailbox is 99% full").count(), 1, "{said}");
    assert!(!said.contains('\x1b'));
    account.home.open(&[]).see("Mailbox is 99% full");
}

#[test]
fn a_keyword_that_a_folder_does_not_keep_is_not_appended() {
    let account = Account::on(Dovecot::bare());
    account.configure(CONFIG);
    account.home.write("mail/cur/1:2,PS", letter(9, "Passed on"));
    account.proxy.rewrite(" \\*)]", ")]");
    account.proxy.on_command(|line| match line.contains("$Forwarded") {
        true => Verdict::Answer("TAG BAD Command Argument Error. 11".into()),
        false => Verdict::Pass,
    });
    account.topi("move work:Archive -g mail:INBOX 1");
    assert_eq!(account.dovecot.contents("Archive"), ["Passed on \\Seen"]);
    account.topi("sync");
    assert_eq!(marks(&account.home, "work:Archive"), ["read+forwarded"]);
}

#[test]
fn the_reader_says_that_it_is_throttled_and_goes_on_when_the_pause_is_over() {
    let account = Account::new();
    account.configure("check-interval = 0");
    let mut screen = account.home.open(&["work:INBOX"]);
    screen.see("Three").see_no("connecting");
    eventually("IDLE", || account.proxy.take_commands().contains("IDLE"));
    let refusal = "TAG NO Request is throttled. Suggested Backoff Time: 5500 milliseconds";
    account.proxy.once("UID STORE", Verdict::Answer(refusal.into()));
    screen.press("!").see("work throttled until ").press("!").see("! 2024-03-02");
    screen.see("work is back").see_no("throttled until");
    assert_eq!(
        account.dovecot.contents("INBOX")[..2],
        ["One \\Flagged \\Seen", "Two \\Flagged \\Seen"]
    );
}

#[test]
fn a_throttled_check_asks_no_more() {
    let account = Account::new();
    account.topi("sync");
    account.dovecot.append("Archive", &[letter(4, "Four")]);
    let refusal = "TAG BAD Request is throttled. Suggested Backoff Time: 60000 milliseconds";
    account.proxy.once("STATUS \"Archive\"", Verdict::Answer(refusal.into()));
    account.proxy.take_commands();
    assert!(account.topi_says("sync", 3).contains("a pause of 60 s"));
    assert!(account.proxy.take_commands().lines().last().unwrap().contains("STATUS"));
}
