//! Folders that another program renames or deletes while changes wait.

use std::fs;

use topi_testkit::{Dovecot, Home};

use super::fixture::*;
use crate::fixture::{home, marks};

/// Proj has Four, Five and Six, each with a change waiting.
fn with_waiting_changes() -> (Home, Dovecot) {
    let (home, dovecot) = synced();
    dovecot.imap(&["CREATE Proj"]);
    dovecot.append("Proj", &[letter(4, "Four"), letter(5, "Five"), letter(6, "Six")]);
    run_all(
        &home,
        &[
            "mark persistent -g work:Proj 3",
            "sync",
            "parameters set work:Proj comment plans",
            "--unplugged mark ticked -g work:Proj 1",
            "--unplugged move work:Done -g work:Proj 2",
            "--unplugged mark read -g work:Proj 3",
        ],
    );
    (home, dovecot)
}

#[test]
fn waiting_changes_follow_a_renamed_folder_and_a_renamed_target() {
    let (home, dovecot) = with_waiting_changes();
    home.write("scores/work:Proj.SCORE", r#"(("subject" ("Six" 7)))"#);
    dovecot.imap(&["RENAME Proj Project", "RENAME Done Finished", "CREATE Unrelated"]);
    says(&run(&home, "sync", 0), &["work:Proj: it has been renamed to Project"]);
    assert_eq!(dovecot.contents("Project"), ["Four \\Flagged", "Six \\Seen"]);
    assert_eq!(dovecot.contents("Finished"), ["Five"]);
    assert_eq!(home.files("scores"), ["work:Project.SCORE"]);
    says(&run(&home, "parameters show work:Project", 0), &["plans"]);
    says(&run(&home, "--unplugged show work:Project 3", 0), &["The text of Six."]);
}

#[test]
fn they_follow_also_when_the_journal_is_replayed_first() {
    let (home, dovecot) = with_waiting_changes();
    dovecot.imap(&["RENAME Proj Project"]);
    let _screen = home.open(&[]);
    topi_testkit::eventually("the move", || dovecot.contents("Done") == ["Five"]);
}

#[test]
fn they_follow_by_message_id_if_the_folder_is_also_renumbered() {
    let (home, dovecot) = with_waiting_changes();
    dovecot.imap(&["DELETE Proj", "CREATE Project"]);
    set_validity(&dovecot, "Project", 77);
    dovecot.append("Project", &[letter(6, "Six"), letter(5, "Five"), letter(4, "Four")]);
    run(&home, "sync", 0);
    assert_eq!(dovecot.contents("Project"), ["Six \\Seen", "Four \\Flagged"]);
    assert_eq!(dovecot.contents("Done"), ["Five"]);
}

#[test]
fn those_of_a_folder_that_has_gone_are_named_and_wait_for_it() {
    let (home, dovecot) = with_waiting_changes();
    dovecot.imap(&["DELETE Proj", "CREATE Other"]);
    dovecot.append("Other", &[letter(7, "Seven"), letter(5, "Five")]);
    says(
        &run(&home, "sync", 3),
        &[
            "mark article 1 as ticked",
            "move article 2 <5@example.org> to work:Done",
            "mark article 3 as read",
        ],
    );
    assert_eq!(dovecot.contents("Other"), ["Seven", "Five"]);
    says(&run(&home, "doctor", 1), &["PROBLEM orphan work:Proj"]);
    run_all(&home, &["orphans forget work:Proj", "doctor"]);
}

#[test]
fn marks_follow_a_local_folder_that_another_program_renames() {
    let home = home();
    run_all(&home, &["mark dormant -g dev 4", "sync"]);
    fs::rename(home.path("mail/dev"), home.path("mail/code")).unwrap();
    says(&run(&home, "sync", 0), &["mail:dev: it has been renamed to code"]);
    assert_eq!(marks(&home, "code")[3], "dormant");
}

#[test]
fn the_trash_follows_a_renamed_folder_and_server() {
    let (home, dovecot) = synced();
    dovecot.append("Done", &[letter(4, "Four"), letter(5, "Five")]);
    run_all(&home, &["sync", "delete -g work:Done 1"]);
    dovecot.imap(&["RENAME Done Finished"]);
    point(&home, "job", dovecot.port);
    run_all(&home, &["sync", "undelete --query subject:four"]);
    assert_eq!(dovecot.contents("Finished"), ["Five", "Four"]);
}
