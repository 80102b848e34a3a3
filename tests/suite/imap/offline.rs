use super::{Account, letter};
use crate::fixture::{CONFIG, hits, marks, message};

const EVERYTHING: &str = "agent = true\n[category.default]\npredicate = 'true'\nread-too = true";

#[test]
fn offline_changes_show_at_once_then_replay_in_order_and_merge() {
    let account = Account::new();
    let Account { home, dovecot, proxy } = &account;
    account.configure(&format!("agent = true\n{CONFIG}"));
    home.write("mail/cur/1:2,S", letter(9, "Local"));
    dovecot.append("INBOX", &[letter(4, "Four")]);
    assert!(account.topi("sync").ends_with("4 fetched, 5 indexed\n"));
    proxy.take_commands();
    for change in [
        "mark ticked -g work:INBOX 1",
        "mark read -g work:INBOX 1-2",
        "unmark read -g work:INBOX 1",
        "copy Archive -g work:INBOX 2",
        "delete -g work:INBOX 2",
        "move Archive -g work:INBOX 3",
        "move mail:INBOX -g work:INBOX 4",
        "move work:Archive -g mail:INBOX 1",
    ] {
        account.topi_says(&format!("--unplugged {change}"), 0);
    }
    assert_eq!(account.subjects("work:INBOX --unplugged"), ["One"]);
    assert_eq!(hits(home, &["--unplugged", "body:text"]), [1]);
    assert!(account.topi("--unplugged show work:INBOX 1").contains("The text of One."));
    assert_eq!(proxy.take_commands(), "");

    dovecot.imap(&["SELECT INBOX", "UID STORE 1,3 +FLAGS (\\Answered)"]);
    account.topi("sync");
    assert_eq!(dovecot.contents("INBOX"), ["One \\Answered \\Flagged"]);
    let mut archived = dovecot.contents("Archive");
    archived.sort();
    assert_eq!(archived, ["Local \\Seen", "Three \\Answered", "Two \\Seen"]);
    assert_eq!(
        (account.subjects("mail:INBOX"), marks(home, "work:INBOX")),
        (vec!["Four".into()], vec!["ticked+replied".into()])
    );
}

#[test]
fn what_is_not_held_is_said_to_be_missing() {
    let account = Account::new();
    account.topi("mark download -g INBOX 1");
    assert!(account.topi("sync").contains("1 fetched"));
    assert!(
        account
            .topi_says("--unplugged show INBOX 2", 1)
            .contains("article 2 of work:INBOX is not held offline")
    );
    let ran = account.home.run(&["--unplugged", "search", "-body:zebra", "--line-format", "%S"]);
    assert!(
        ran.status == 3 && ran.stdout == "One\n" && ran.stderr.contains("2 articles is not held"),
        "{ran:?}"
    );
}

#[test]
fn categories_choose_what_is_held_and_expiry_spares_what_matters() {
    let account = Account::new();
    let held = || hits(&account.home, &["mark:held", "--sort", "oldest"]);
    account.dovecot.append(
        "INBOX",
        &[message(4, &[], "Bo", "Long", &"a long line of text, and more of it\n".repeat(2000))],
    );
    account.dovecot.append("Archive", &[letter(5, "Wanted"), letter(6, "Other")]);
    account.topi("mark read -g INBOX 3");
    account.configure("agent = true\n[category.default]\ndays = 0\n[category.old]\ngroups = ['Arch*']\nquery = 'subject:wanted'\nexpire = false");
    account.topi("sync");
    assert_eq!(held(), [1, 2, 5]);
    assert_eq!(account.topi("agent fetch --all INBOX"), "2 articles fetched\n");
    account.topi("mark read --query *");
    account.topi("mark ticked -g INBOX 1");
    account.topi("mark persistent -g INBOX 2");
    assert_eq!(
        (account.topi("agent expire --dry-run"), held().len()),
        ("2 articles would expire\n".into(), 5)
    );
    account.topi("agent expire");
    assert_eq!((held(), account.dovecot.contents("INBOX").len()), (vec![1, 2, 5], 4));

    account.dovecot.imap(&["SELECT INBOX", "UID STORE 2 +FLAGS (\\Deleted)", "EXPUNGE"]);
    account.topi("sync");
    std::fs::remove_dir_all(account.home.path("cache")).unwrap();
    assert_eq!(account.topi("--unplugged agent regenerate"), "3 articles held\n");
    assert!(account.topi("show INBOX 2").contains("The text of Two."));

    account.topi("unmark persistent -g INBOX 2");
    account.topi("agent expire");
    assert_eq!(account.topi("undelete --query two"), "1 article put back in work:INBOX\n");
    assert_eq!(account.dovecot.contents("INBOX").last().unwrap(), "Two \\Seen");
}

#[test]
fn a_queued_delete_checks_that_the_uid_still_means_that_message() {
    let account = Account::new();
    account.topi("sync");
    account.topi_says("--unplugged delete -g INBOX 2", 0);
    account.proxy.rewrite("<2@example.org>", "<7@example.org>");
    assert!(account.topi_says("sync", 3).contains("article 2 is no longer the one you chose"));
    assert_eq!((account.dovecot.contents("INBOX").len(), account.subjects("INBOX").len()), (3, 3));
}

#[test]
fn after_a_renumbering_marks_follow_and_strays_are_set_aside() {
    let account = Account::new();
    let Account { home, dovecot, .. } = &account;
    dovecot.append(
        "Archive",
        &[letter(4, "Four"), letter(5, "Five"), letter(6, "Six"), letter(7, "Seven")],
    );
    account.configure(EVERYTHING);
    account.topi("mark ticked -g Archive 1");
    account.topi("sync");
    account.topi_says("--unplugged delete -g Archive 2", 0);
    account.topi("--unplugged mark replied -g Archive 3");

    dovecot.imap(&["DELETE Archive", "CREATE Archive"]);
    dovecot.doveadm(&["mailbox", "update", "-u", "alice", "--uid-validity", "4242", "Archive"]);
    dovecot.append(
        "Archive",
        &[letter(6, "Six"), letter(8, "Eight"), letter(5, "Five"), letter(4, "Four")],
    );
    let said = account.topi_says("sync", 0);
    assert!(
        said.contains("renumbered it; 3 articles recognised")
            && said.contains("1 article held here went to aside:work-Archive"),
        "{said}"
    );
    assert_eq!(dovecot.contents("Archive"), ["Six \\Answered", "Eight", "Four \\Flagged"]);
    assert_eq!(account.subjects("aside:work-Archive"), ["Seven"]);
    assert_eq!(hits(home, &["--unplugged", "body:four"]), [4]);
}

#[test]
fn held_mail_outlasts_an_emptied_or_vanished_folder() {
    let account = Account::new();
    account.dovecot.append("Archive", &[letter(4, "Four")]);
    account.configure(EVERYTHING);
    account.topi("sync");
    account.dovecot.imap(&[
        "DELETE Archive",
        "SELECT INBOX",
        "STORE 1:* +FLAGS (\\Deleted)",
        "EXPUNGE",
    ]);
    let said = account.topi_says("sync", 0);
    assert!(
        said.contains("vanished from the server, so 3 articles")
            && said.contains("no longer on the server, so 1 article"),
        "{said}"
    );
    account.topi("move work:INBOX -g aside:work-INBOX 1-3");
    assert_eq!(account.dovecot.contents("INBOX"), ["One", "Two", "Three"]);
    assert_eq!(account.subjects("aside:work-Archive"), ["Four"]);
}

#[test]
fn cache_ticked_holds_ticked_and_dormant_articles() {
    let account = Account::new();
    account.configure("cache-ticked = true");
    account.topi("mark ticked -g INBOX 1");
    account.topi("mark dormant -g INBOX 3");
    account.topi("sync");
    assert_eq!(crate::fixture::hits(&account.home, &["mark:held"]), [3, 1]);
    assert!(account.topi("--unplugged show INBOX 3").contains("The text of Three."));
}
