use topi_testkit::{Dovecot, Verdict};

use super::{Account, letter};
use crate::fixture::CONFIG;

#[test]
fn a_reply_cut_short_is_asked_for_again_and_never_kept() {
    let account = Account::new();
    account.configure("agent = true");
    account.proxy.once("HEADER.FIELDS", Verdict::CutAfter(12));
    assert_eq!(account.subjects("INBOX"), ["One", "Two", "Three"]);
    account.proxy.once("BODY.PEEK[]", Verdict::CutAfter(15));
    account.topi("sync");
    assert_eq!(account.topi("--unplugged show INBOX 2 --raw").replace('\r', ""), letter(2, "Two"));
}

#[test]
fn filing_whose_answer_is_lost_is_not_done_twice() {
    for (dovecot, moves) in [
        (Dovecot::start(""), "UID MOVE"),
        (Dovecot::start("imap_capability = IMAP4rev1 UIDPLUS LITERAL+"), "UID COPY"),
    ] {
        let account = Account::on(dovecot);
        account.configure(CONFIG);
        account.home.write("mail/cur/1:2,", letter(9, "Local"));
        account.topi("sync");
        for (command, change) in [
            ("UID COPY", "copy Archive -g work:INBOX 1"),
            (moves, "move Archive -g work:INBOX 2"),
            ("APPEND", "move work:Archive -g mail:INBOX 1"),
        ] {
            account.proxy.once(command, Verdict::CutAfter(0));
            assert!(account.topi_says(change, 3).contains("the connection was lost"));
            account.topi("sync");
        }
        assert_eq!(account.dovecot.contents("Archive"), ["One", "Two", "Local"]);
        assert_eq!(
            (account.dovecot.contents("INBOX"), account.home.files("mail").len()),
            (vec!["One".into(), "Three".into()], 0)
        );
    }
}

#[test]
fn a_silent_server_times_out_and_the_mirror_still_answers() {
    let account = Account::new();
    account.topi("sync");
    account.configure("timeout = 1");
    account.proxy.stall(true);
    let ran = account.home.run(&["list", "work:INBOX"]);
    assert!(
        ran.status == 3
            && ran.stdout.lines().count() == 3
            && ran.stderr.contains("has not answered for 1 s"),
        "{ran:?}"
    );
    account.topi_says("mark read -g work:INBOX 1", 3);
    account.configure("");
    account.proxy.stall(false);
    account.topi("sync");
    assert_eq!(account.dovecot.contents("INBOX")[0], "One \\Seen");
}

#[test]
fn keys_answer_while_the_server_stalls_and_the_changes_get_there_afterwards() {
    let account = Account::new();
    let mut screen = account.home.open(&[]);
    screen.see("3 work:INBOX").press("<home> RET").see("Three").see_no("connecting");
    account.proxy.stall(true);
    screen
        .press("SPC")
        .see("Reading…")
        .press("<down> !")
        .see("! 2024-03-02")
        .press("C-g")
        .see("Stopped");
    screen
        .press("B m Archive RET")
        .see("G 2024-03-03")
        .press("q g")
        .see("Checking…")
        .press("<home> RET")
        .see("Two")
        .see_no("Three");
    account.proxy.stall(false);
    screen.press("q").see("1 work:Archive").quit("q");
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Two \\Flagged \\Seen"]);
}

#[test]
fn the_reader_reconnects_after_a_restart_and_quits_without_the_server() {
    let mut account = Account::new();
    let mut screen = account.home.open(&["work:INBOX"]);
    screen.see("Three").see_no("connecting");
    account.dovecot.stop();
    screen.press("!").see("work unreachable");
    account.dovecot.resume();
    account.dovecot.append("INBOX", &[letter(4, "Four")]);
    screen.see("Four").see_no("unreachable");
    assert_eq!(account.dovecot.contents("INBOX")[0], "One \\Flagged \\Seen");

    account.proxy.stall(true);
    screen.press("d").see("r 2024-03-02").quit("q q");
    screen.see("1 change in the journal");
}
