//! Servers that lack an extension are not asked for everything instead.

use topi_testkit::{Dovecot, Proxy, Verdict};

use super::{Account, letter};
use crate::fixture::{empty_home, filler, found, message};

/// 3,000 messages, all read but the tenth. Their flags are 100 kB.
fn large(capabilities: &str) -> Account {
    let dovecot = Dovecot::start(&format!(
        "mail_location = mbox:~/mail:INBOX=~/inbox\nimap_capability = IMAP4rev1 UIDPLUS{capabilities}"
    ));
    let entry = |number| format!("From a Tue Mar  5 09:07:00 2024\nSubject: {number}\n\nx\n\n");
    dovecot.folder.write("home/alice/inbox", String::from_iter((1..=3000).map(entry)));
    dovecot.hand_over();
    dovecot.imap(&["SELECT INBOX", "STORE 1:9,11:* +FLAGS.SILENT (\\Seen)"]);
    let account = Account { home: empty_home(), proxy: Proxy::before(dovecot.port), dovecot };
    account.configure("window = 5");
    account.topi("sync");
    account
}

impl Account {
    /// Has another client make changes, which a sync must then take in cheaply.
    #[track_caller]
    fn follow(&self, commands: &[&str]) {
        self.dovecot.imap(&[&["SELECT INBOX"], commands].concat());
        self.proxy.take_traffic();
        self.proxy.take_commands();
        self.topi("sync");
        let bytes = self.proxy.take_traffic().1;
        assert!(bytes < 16_000, "{bytes} bytes for {}", self.proxy.take_commands());
    }

    #[track_caller]
    fn numbers(&self, query: &str) -> String {
        self.topi(&format!("search {query} --sort oldest --line-format %N")).replace('\n', " ")
    }
}

#[test]
fn changes_to_a_large_folder_are_found_without_listing_all_flags() {
    for capabilities in ["", " CONDSTORE"] {
        let account = large(capabilities);
        account.follow(&[]);
        account.follow(&["UID STORE 7 +FLAGS (\\Flagged)", "UID STORE 2990 +FLAGS (\\Answered)"]);
        assert_eq!(account.numbers("mark:ticked or mark:replied"), "7 2990 ");
        account.follow(&["UID STORE 20 -FLAGS (\\Seen)"]);
        assert_eq!(account.numbers("-mark:read"), "10 20 ");
        account.dovecot.append("INBOX", &[letter(1, "New")]);
        account.follow(&["UID STORE 1,10,1500,3000 +FLAGS (\\Deleted)", "EXPUNGE"]);
        assert_eq!(account.numbers("-mark:read"), "3001 20 ");
        assert_eq!(account.topi("search * --count"), "2997\n");

        // Only a full listing shows this where there is no CONDSTORE, and a change makes one.
        account.dovecot.imap(&["SELECT INBOX", "UID STORE 30 +FLAGS (keep)"]);
        account.topi("mark replied --query tag:keep");
        assert_eq!(account.numbers("mark:replied"), "30 2990 ");
    }
}

#[test]
fn a_server_that_refuses_utf8_is_still_asked_for_the_other_words() {
    let account = Account::new();
    let mail = [(4, "Küche hello"), (5, "Other hello"), (6, "Straße")]
        .map(|(id, text)| message(id, &[], "Ann", "Note", text));
    account.dovecot.append("Archive", &[mail.into(), filler(40)].concat());
    account.topi("sync");
    account
        .proxy
        .on_command(|line| Verdict::Send(line.replace("CHARSET UTF-8", "CHARSET NO-SUCH")));
    for (query, hit, fetched) in [("Küche hello", 4, "1:2"), ("Straße", 6, "3")] {
        account.proxy.take_commands();
        assert_eq!(found(&account.home, &[query]), [hit]);
        let sent = account.proxy.take_commands();
        assert!(sent.matches("UID FETCH").count() == 1, "{sent}");
        assert!(sent.contains(&format!("UID FETCH {fetched} (")), "{sent}");
    }
}
