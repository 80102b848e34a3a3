//! Servers that cannot be run here, imitated by changing what a real one hears and says.

use topi_testkit::{Dovecot, Verdict};

use super::{Account, letter};
use crate::fixture::{hits, marks};

#[test]
fn a_reply_without_the_body_is_a_failure() {
    let account = Account::new();
    account.proxy.on_command(|line| Verdict::Send(line.replace(" BODY.PEEK[]", "")));
    assert!(
        account.topi_says("agent fetch --all INBOX", 1).contains("it sent nothing for article 1")
    );
    assert_eq!(hits(&account.home, &["mark:held"]), [0; 0]);
    assert!(!account.proxy.take_commands().contains("RFC822)"));
}

#[test]
fn a_refused_charset_is_remembered_and_the_term_checked_here() {
    let account = Account::new();
    account
        .dovecot
        .append("Archive", &[vec![letter(4, "Küche")], crate::fixture::filler(40)].concat());
    account.topi("sync");
    account
        .proxy
        .on_command(|line| Verdict::Send(line.replace("CHARSET UTF-8", "CHARSET NO-SUCH")));
    assert_eq!(crate::fixture::found(&account.home, &["body:Küche or body:three"]), [4, 3]);
    assert_eq!(account.proxy.take_commands().matches("CHARSET").count(), 1);
}

#[test]
fn on_gmail_deleting_moves_to_the_trash_and_a_label_is_no_second_hit() {
    let account = Account::on(Dovecot::start("imap_capability = +X-GM-EXT-1"));
    account.dovecot.imap(&["CREATE Bin", "SELECT INBOX", "COPY 2 Archive"]);
    assert_eq!(hits(&account.home, &["subject:two"]), [2]);
    account.topi("move Bin -g INBOX 1");
    assert_eq!(
        (account.dovecot.contents("Bin"), account.dovecot.contents("INBOX").len()),
        (vec!["One".into()], 2)
    );
    account.topi("delete -g Bin 1");
    assert!(account.dovecot.contents("Bin").is_empty());
}

#[test]
fn what_falls_out_of_a_capped_view_is_not_taken_for_deleted() {
    let account = Account::on(Dovecot::start("imap_capability = IMAP4rev1 MESSAGELIMIT=3"));
    account.topi_says("mark ticked -g INBOX 1", 0);
    account.topi_says("sync", 0);
    account.dovecot.append("INBOX", &[letter(4, "Four")]);
    account.dovecot.imap(&["SELECT INBOX", "UID STORE 1 +FLAGS (\\Deleted)", "EXPUNGE"]);
    let ran = account.home.run(&["list", "INBOX", "--line-format", "%U%S"]);
    assert!(
        ran.stdout == "!One\n Two\n Three\n Four\n" && ran.stderr.contains("shows only its newest"),
        "{ran:?}"
    );
}

#[test]
fn replies_outside_the_grammar_hide_no_article() {
    let account = Account::new();
    account.proxy.rewrite(" FETCH (", " FETCH (X-ODD (\"boundary\" NIL) ");
    account.proxy.rewrite("* OK [UIDNEXT", "* OK\r\n* 9 WHAT ((\"\r\n* OK [UIDNEXT");
    assert_eq!(account.subjects("INBOX"), ["One", "Two", "Three"]);
}

#[test]
fn marks_that_a_folder_cannot_keep_stay_in_topi() {
    let account = Account::on(Dovecot::bare());
    account.proxy.rewrite(" \\*)]", ")]");
    account.topi("mark dormant -g INBOX 1");
    account.topi("mark read -g INBOX 1");
    assert_eq!(
        (&*marks(&account.home, "INBOX")[0], &*account.dovecot.contents("INBOX")[0]),
        ("read+dormant", "One \\Seen")
    );
}
