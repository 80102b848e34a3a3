//! What a restored state does with the work that was in hand.

use std::fs;
use std::time::{Duration, SystemTime};

use topi_store::State;
use topi_testkit::Home;

use super::fixture::*;
use crate::fixture::{home, marks};

fn destroy_state(home: &Home) {
    home.write("data/state.db", "");
    for ending in ["wal", "shm"] {
        fs::remove_file(home.path(format!("data/state.db-{ending}"))).ok();
    }
}

fn back_up(home: &Home) {
    State::open(&home.path("data")).unwrap().back_up_now().unwrap();
}

#[test]
fn waiting_changes_survive() {
    let (home, dovecot) = synced();
    run_all(
        &home,
        &[
            "--unplugged mark ticked -g work:INBOX 1",
            "--unplugged move work:Done -g work:INBOX 2",
            "--unplugged move work:Done -g mail:INBOX 1",
        ],
    );
    destroy_state(&home);
    says(&run(&home, "sync", 0), &["was restored, with 3 waiting changes"]);
    assert_eq!(dovecot.contents("INBOX"), ["One \\Flagged", "Three"]);
    let mut done = dovecot.contents("Done");
    done.sort();
    assert_eq!(done, ["Local \\Seen", "Two"]);
}

#[test]
fn a_deletion_that_was_taken_back_since_the_backup_is_not_replayed() {
    for has_log in [true, false] {
        let (home, dovecot) = synced();
        let mut screen = home.open(&["--unplugged", "work:INBOX"]);
        screen.see("One").press("B m").type_text("work:Done").press("RET");
        let is_waiting =
            || !State::open(&home.path("data")).unwrap().waiting_changes().unwrap().is_empty();
        topi_testkit::eventually("the move", is_waiting);
        back_up(&home);
        screen.see("Moved").press("C-_");
        topi_testkit::eventually("the undo", || !is_waiting());
        drop(screen);
        destroy_state(&home);
        if has_log {
            run(&home, "sync", 0);
        } else {
            home.write("data/work.log", home.read("data/work.log").replace('\t', "?"));
            says(&run(&home, "sync", 3), &["may not have been done in work:INBOX: move article 1"]);
        }
        assert_eq!(dovecot.contents("INBOX"), ["One", "Two", "Three"]);
        assert_eq!(subjects(&home, "work:INBOX"), ["One", "Two", "Three"]);
    }
}

#[test]
fn a_change_to_an_article_that_the_backup_never_numbered_is_named() {
    let (home, dovecot) = synced();
    home.write("mail/cur/12.a:2,S", letter(12, "Later"));
    run(&home, "--unplugged move work:Done -g mail:INBOX 2", 0);
    home.write("mail/cur/10.a:2,S", letter(10, "Bystander"));
    destroy_state(&home);
    says(
        &run(&home, "sync", 3),
        &["not done in mail:INBOX: move article 2 <12@example.org> to work:Done"],
    );
    assert!(dovecot.contents("Done").is_empty());
    assert_eq!(subjects(&home, "mail:INBOX"), ["Local", "Bystander", "Later"]);
}

#[test]
fn with_no_backup_every_loss_is_named() {
    let (home, dovecot) = synced();
    dovecot.append("INBOX", &Vec::from_iter((10..30).map(|id| letter(id, "More"))));
    run_all(&home, &["sync", "--unplugged move work:Done -g work:INBOX 1-23"]);
    fs::remove_dir_all(home.path("data/backups")).unwrap();
    destroy_state(&home);
    says(&run(&home, "sync", 3), &["starts afresh", "all 23 losses are listed in"]);
    let list = home.files("data").into_iter().find(|name| name.starts_with("lost-")).unwrap();
    says(&home.read(&format!("data/{list}")), &["move article 23 <29@example.org> to work:Done"]);
}

#[test]
fn a_state_beyond_repair_can_be_moved_away() {
    let home = home();
    run(&home, "sync", 0);
    for file in ["data/state.db", "data/backups/state-0.db"] {
        home.write(file, "These are not the pages of a database at all.".repeat(40));
    }
    says(&run(&home, "groups", 1), &["move it away to start afresh"]);
    fs::remove_file(home.path("data/state.db")).unwrap();
    says(&run(&home, "groups", 0), &["starts afresh", "mail:dev"]);
}

#[test]
fn a_copy_that_has_outlived_its_original_since_the_backup_stays_listed() {
    let (home, dovecot) = synced();
    keep_only_copy(&home, &dovecot);
    destroy_state(&home);
    run(&home, "sync", 0);
    assert_eq!(subjects(&home, "work:INBOX"), ["One", "Two", "Three"]);
}

#[test]
fn a_reader_does_not_write_to_a_state_that_has_been_set_aside() {
    let home = home();
    run(&home, "sync", 0);
    let mut screen = home.open(&["dev"]);
    screen.see("Release plan");
    fs::rename(home.path("data/state.db"), home.path("elsewhere.db")).unwrap();
    screen.press("?").see("start topi again");
}

#[test]
fn every_wait_for_expiry_starts_afresh() {
    let home = home();
    let file = fs::File::options().write(true).open(home.path("mail/dev/cur/1.a:2,S")).unwrap();
    file.set_modified(SystemTime::now() - Duration::from_secs(40 * 86_400)).unwrap();
    run_all(&home, &["mark expirable -g dev 1", "sync"]);
    let aged = "UPDATE expiry_marks SET time = time - 30 * 86400";
    rusqlite::Connection::open(home.path("data/state.db")).unwrap().execute(aged, []).unwrap();
    back_up(&home);
    assert_eq!(home.json(&["expire", "--dry-run"]).len(), 1);
    run(&home, "unmark expirable -g dev 1", 0);
    destroy_state(&home);
    run_all(&home, &["sync", "expire"]);
    assert_eq!(marks(&home, "dev").len(), 6);
}

#[test]
fn the_trash_still_knows_where_its_articles_came_from() {
    let (home, dovecot) = synced();
    run_all(&home, &["delete -g work:INBOX 2", "delete -g mail:INBOX 1"]);
    destroy_state(&home);
    run_all(&home, &["sync", "undelete --query *"]);
    assert_eq!(dovecot.contents("INBOX"), ["One", "Three", "Two"]);
    assert_eq!(subjects(&home, "mail:INBOX"), ["Local"]);
}
