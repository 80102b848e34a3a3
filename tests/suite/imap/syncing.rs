use topi_testkit::{Dovecot, Proxy, Ran, Verdict};

use super::{Account, letter};
use crate::fixture::{CONFIG, empty_home, hits, marks};

/// Gives what topi sent when it looked for the second client's changes.
fn changes_go_both_ways(dovecot: Dovecot) -> String {
    let account = Account::on(dovecot);
    let Account { home, dovecot, proxy } = &account;
    assert_eq!(account.topi("sync"), "2 groups, 3 new articles, 0 indexed\n");
    assert!(account.topi("show work:INBOX 2").ends_with("The text of Two.\n"));
    account.topi("mark ticked -g INBOX 1");
    account.topi("mark expirable -g INBOX 2");
    account.topi("mark forwarded -g INBOX 2");
    assert_eq!(
        dovecot.contents("INBOX"),
        ["One \\Flagged", "Two $Forwarded \\Seen gnus-expire", "Three"]
    );

    dovecot.imap(&[
        "SELECT INBOX",
        "UID STORE 1 FLAGS (\\Answered gnus-dormant urgent)",
        "UID STORE 2 +FLAGS (\\Deleted)",
        "EXPUNGE",
    ]);
    dovecot.append("INBOX", &[letter(4, "Four")]);
    proxy.take_commands();
    assert_eq!(account.subjects("INBOX"), ["One", "Three", "Four"]);
    let sent = proxy.take_commands();
    assert_eq!(marks(home, "INBOX"), ["dormant+replied", "", ""]);
    assert_eq!(hits(home, &["tag:urgent"]), [1]);

    account.topi("copy Archive -g INBOX 1");
    account.topi("move Archive -g INBOX 3");
    account.topi("delete -g INBOX 4");
    assert_eq!(dovecot.contents("Archive"), ["One \\Answered gnus-dormant urgent", "Three"]);
    assert_eq!(
        (account.subjects("INBOX"), account.subjects("Archive").len()),
        (vec!["One".into()], 2)
    );
    sent + &proxy.take_commands() + &dovecot.contents("INBOX").join(",")
}

#[test]
fn changes_go_both_ways_with_qresync() {
    let sent = changes_go_both_ways(Dovecot::start(""));
    assert!(
        sent.contains("(QRESYNC (")
            && sent.contains("UID MOVE 3")
            && sent.contains("UID EXPUNGE 4"),
        "{sent}"
    );
    assert!(!sent.contains("FETCH 1:*") && sent.ends_with("gnus-dormant urgent"), "{sent}");
}

#[test]
fn changes_go_both_ways_with_condstore_alone() {
    let sent =
        changes_go_both_ways(Dovecot::start("imap_capability = IMAP4rev1 CONDSTORE UIDPLUS"));
    assert!(
        sent.contains("CHANGEDSINCE")
            && !sent.contains("QRESYNC")
            && sent.contains("UID EXPUNGE 3"),
        "{sent}"
    );
}

#[test]
fn a_bare_server_gets_no_extension_and_no_plain_expunge() {
    let sent = changes_go_both_ways(Dovecot::bare());
    assert!(
        ["MOVE", "EXPUNGE", "CLOSE", "CONDSTORE", "ENABLE", "HIGHESTMODSEQ"]
            .iter()
            .all(|word| !sent.contains(word)),
        "{sent}"
    );
    assert!(sent.ends_with("Three \\Deleted,Four \\Deleted"), "{sent}");
}

#[test]
fn a_failed_copy_leaves_the_source_and_others_deleted_mail_stays() {
    let account = Account::on(Dovecot::start("imap_capability = IMAP4rev1 UIDPLUS"));
    account.dovecot.imap(&["SELECT INBOX", "UID STORE 2 +FLAGS (\\Deleted)"]);
    account.topi("sync");
    account.proxy.once("UID COPY", Verdict::Answer("TAG NO [NOPERM] Full".into()));
    assert!(account.topi_says("move Archive -g INBOX 1", 3).contains("the server refused: Full"));
    assert_eq!(account.subjects("INBOX"), ["One", "Two", "Three"]);
    account.topi("delete -g INBOX 3");
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Two \\Deleted"]);
}

#[test]
fn a_sync_with_no_changes_takes_the_same_round_trips_at_any_size() {
    for dovecot in [Dovecot::start(""), Dovecot::bare()] {
        let account = Account::on(dovecot);
        let round_trips = || {
            (0..2).for_each(|_| drop(account.topi("sync")));
            account.proxy.take_traffic();
            account.topi("sync");
            account.proxy.take_traffic().0
        };
        let small = round_trips();
        account
            .dovecot
            .append("INBOX", &(10..400).map(|id| letter(id, "More")).collect::<Vec<_>>());
        account.dovecot.imap(&["CREATE A", "CREATE B", "CREATE C"]);
        assert!(small == round_trips() && small <= 6, "{small}");
    }
}

#[test]
fn mail_moves_between_a_maildir_and_the_server_with_its_marks() {
    let account = Account::on(Dovecot::bare());
    account.configure(CONFIG);
    account.home.write("mail/cur/1700000000.a:2,FS", letter(9, "Küche"));
    account.topi("move work:Archive -g mail:INBOX 1");
    assert_eq!(
        (account.dovecot.contents("Archive"), account.home.files("mail").len()),
        (vec!["Küche \\Flagged \\Seen".into()], 0)
    );
    assert!(
        account.dovecot.imap(&["EXAMINE Archive", "FETCH 1 INTERNALDATE"]).contains("14-Nov-2023")
    );
    account.topi("move mail:INBOX -g work:Archive 1");
    assert_eq!(
        (marks(&account.home, "mail:INBOX"), account.subjects("work:Archive").len()),
        (vec!["read+ticked".into()], 0)
    );
}

#[test]
fn folders_are_made_renamed_shared_and_deleted() {
    let account = Account::new();
    let Account { home, dovecot, .. } = &account;
    dovecot.imap(&["CREATE Bin", "CREATE R&-D"]);
    account.topi("folder create work:Entwürfe");
    account.topi("folder create work:Entwürfe.\"alt\"");
    account.topi("copy Entwürfe -g INBOX 1");
    account.topi("mark download -g Entwürfe 1");
    account.topi("folder rename Entwürfe 台北");
    assert_eq!(dovecot.contents("&U,BTFw-"), ["One"]);
    assert_eq!(
        home.column(&["groups"], "group"),
        ["work:INBOX", "work:Archive", "work:Bin", "work:台北", "work:R&D", "work:台北.\"alt\""]
    );
    assert_eq!(
        (marks(home, "台北"), &home.column(&["groups"], "role")[2][..]),
        (vec!["download".into()], "trash")
    );

    assert!(account.topi("folder acl R&D bob lr").contains("bob"));
    assert!(dovecot.imap(&["GETACL R&-D"]).contains("bob lr"));
    assert!(!home.output(&["folder", "acl", "R&D", "bob", ""]).contains("bob"));
    assert!(account.topi_says("folder delete 台北", 2).contains("has 1 article"));
    account.topi("folder delete 台北 --force");
    assert!(!dovecot.imap(&["LSUB \"\" *"]).contains("&U,BTFw-\r"));
    assert_eq!(home.json(&["groups"]).len(), 5);
}

#[test]
fn the_server_searches_what_is_not_held_and_its_hits_are_rechecked() {
    let account = Account::new();
    account.dovecot.append("Archive", &[letter(4, "Twofold Küche")]);
    for (query, expected) in [
        ("body:two", &[2][..]),
        ("-body:two from:ann", &[4, 3, 1]),
        ("küche", &[4]),
        ("body:/of t/ message-id:/3/", &[3]),
    ] {
        assert_eq!(hits(&account.home, &[query]), expected, "{query}");
    }
    assert_eq!(hits(&account.home, &["body:\"x\\\" \r\nT9 LOGOUT {1}\""]), [0; 0]);
    assert!(account.topi("search --explain body:two subject:x").contains("imap: body:two"));
    account.topi_says("delete --query body:two", 0);
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Three"]);
    assert_eq!(account.dovecot.contents("Archive").len(), 1, "a mere substring is not deleted");
}

#[test]
fn a_large_folder_s_marks_come_as_ranges() {
    let dovecot = Dovecot::start("mail_location = mbox:~/mail:INBOX=~/inbox");
    let entry = |number| format!("From a Tue Mar  5 09:07:00 2024\nSubject: {number}\n\nx\n\n");
    dovecot.folder.write("home/alice/inbox", String::from_iter((1..=20_005).map(entry)));
    let chown = ["-R", "--reference=home", "home"];
    assert_eq!(Ran::of(&mut dovecot.folder.other_command("chown", &chown)).status, 0);
    dovecot.imap(&[
        "SELECT INBOX",
        "STORE 1:20000 +FLAGS.SILENT (\\Seen)",
        "STORE 7,20002 +FLAGS.SILENT (\\Flagged garden)",
        "STORE 9 +FLAGS.SILENT (\\Deleted gnus-save)",
        "EXPUNGE",
    ]);
    let account = Account { home: empty_home(), proxy: Proxy::before(dovecot.port), dovecot };
    account.configure("window = 5");
    account.topi("sync");
    assert!(account.proxy.take_traffic().1 < 20_000, "{}", account.proxy.take_commands());
    let found = |query| account.topi(&format!("search {query} --sort oldest --line-format %N"));
    assert_eq!(account.topi("search * --count"), "20004\n");
    assert_eq!(found("mark:ticked tag:garden"), "7\n20002\n");
    assert_eq!(found("-mark:read -mark:ticked"), "20001\n20003\n20004\n20005\n");

    account.dovecot.imap(&["SELECT INBOX", "UID STORE 7 -FLAGS.SILENT (garden)"]);
    account.topi("sync");
    assert_eq!(found("tag:garden"), "20002\n");
}
