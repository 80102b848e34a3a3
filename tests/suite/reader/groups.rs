use topi_testkit::{Screen, eventually};

use super::in_group_list;
use crate::fixture::{empty_home, home, marks, message};

#[test]
fn open_read_mark_search_quit_and_find_the_marks_kept() {
    let home = home();
    let mut screen = in_group_list(&home);
    screen.press("n").see_cursor_on("mail:dev").press("SPC").see("Confirmed on my machine.");
    screen.press("<down> !").see("! 2024-03-03").press("q").see("4 unread");
    screen
        .press("G G broken")
        .see("1 hit in mail:dev")
        .press("RET")
        .see("A W")
        .press("?")
        .see("? 2024-03-06");
    screen.quit("q q");
    assert_eq!(
        home.files("mail/dev"),
        ["cur/1.a:2,S", "cur/2.a:2,S", "cur/3.a:2,FS", "cur/4.a:2,", "cur/6.a:2,S", "new/5.a"]
    );

    let mut screen = home.open(&[]);
    screen
        .see("2 ! mail:dev")
        .press("n RET")
        .see("! 2024-03-03 Cy")
        .see("Release plan")
        .see_no("Build broken");
    screen.press("/ D").see("? 2024-03-06").quit("C-x C-c");
}

#[test]
fn a_new_user_can_read_the_whole_guide_with_the_space_bar() {
    let home = empty_home();
    home.write("Maildir/new/1", message(1, &[], "Ann", "My own mail", ""));
    let mut screen = Screen::start(&home.command(&[]), 80, 40);
    screen.see("1 home:INBOX").see_cursor_on("12 topi:guide");
    for number in 1..=12 {
        screen.press("SPC").see(&format!("article {number} "));
    }
    screen.see("0 unread of 12").press("SPC").see("the same key again goes on to home:INBOX");
    screen.press("SPC").see("Subject: My own mail").see("read-only").quit("q q");
    assert_eq!(home.files("Maildir"), ["new/1"]);
}

#[test]
fn subscriptions_levels_and_order_last() {
    let home = home();
    home.write("mail/old/cur/1:2,S", message(20, &[], "Di", "Old", ""));
    let mut screen = home.open(&[]);
    screen
        .see("3 groups, 6 unread")
        .press("u")
        .see("U 1 mail:INBOX")
        .press("l")
        .see_no("mail:INBOX");
    screen
        .press("L")
        .see("mail:INBOX")
        .press("U INB TAB RET")
        .see_no("U 1")
        .see_cursor_on("mail:INBOX");
    screen
        .press("j old RET C-k")
        .see("Killed mail:old")
        .press("A k")
        .see("K 0 mail:old")
        .see_no("mail:dev");
    screen
        .press("l P P C-y")
        .see_cursor_on("mail:old")
        .press("N S l 8 RET A z")
        .see("Z 1 mail:INBOX");
    screen.press("A A").see("3 groups").press("p").see("No more groups").quit("Q");
    assert_eq!(home.column(&["groups", "--all"], "group"), ["mail:old", "mail:INBOX", "mail:dev"]);
    assert_eq!(home.column(&["groups"], "group"), ["mail:old", "mail:dev"]);
}

#[test]
fn catching_up_asks_spares_ticks_and_can_be_undone() {
    let home = home();
    home.output(&["mark", "ticked", "-g", "dev", "6"]);
    let mut screen = home.open(&[]);
    screen
        .see("5 unread")
        .press("<home> c")
        .see("Mark 1 article in mail:INBOX read?")
        .press("n")
        .see_no("read?");
    screen
        .press("# # c")
        .see("Mark 5 articles in 2 groups read?")
        .press("y")
        .see("0 unread")
        .see("0 ! mail:dev");
    screen
        .press("C-_")
        .see("5 unread")
        .press("# M-# M U <end> C y")
        .see("0 mail:dev")
        .press("s")
        .see("Every mark is saved");
    assert_eq!(
        (marks(&home, "INBOX"), marks(&home, "dev")),
        (vec!["read".into(), String::new()], vec!["read".into(); 6])
    );
}

#[test]
fn changes_by_other_programs_show_up_by_themselves() {
    let home = home();
    let mut screen = in_group_list(&home);
    home.write("mail/dev/new/7.a", message(7, &[], "Di", "Fresh", ""));
    home.write("mail/later/new/1", message(20, &[], "Di", "Later", ""));
    screen.see("6 mail:dev").see("1 mail:later").press("N RET").see("Fresh");
    home.write("mail/dev/new/10.a", message(10, &[], "Di", "Fresher", ""));
    std::fs::rename(home.path("mail/dev/cur/4.a:2,"), home.path("mail/dev/cur/4.a:2,F")).unwrap();
    std::fs::remove_file(home.path("mail/dev/new/6.a")).unwrap();
    home.output(&["mark", "dormant", "-g", "dev", "2"]);
    screen.see("! 2024-03-04").see("G 2024-03-06").see("? 2024-03-02").see("Fresher");
    screen.press("/ a di RET").see("limited");
    home.write("mail/dev/new/11.a", message(11, &[], "Ed", "Freshest", ""));
    screen
        .see("1 new (/ N)")
        .press("/ N")
        .see("Freshest")
        .see_no("1 new (")
        .press("q g")
        .see("No new mail")
        .press("F")
        .see("No new groups");
    screen.press("M-g").see("No new mail").press("G h").see("Subject: Welcome");
}

#[test]
fn all_works_while_the_first_index_is_not_built() {
    let home = home();
    home.output(&["search", "x", "-g", "INBOX"]);
    // As if another topi were slowly building it.
    let lock =
        home.files("cache").into_iter().find(|file| file.ends_with("tantivy-writer.lock")).unwrap();
    let lock = home.path("cache").join(lock);
    let last_commit = || std::fs::read(lock.with_file_name("meta.json")).unwrap();
    let first_commit = last_commit();
    let lock = std::fs::File::open(&lock).unwrap();
    lock.lock().unwrap();
    let mut screen = in_group_list(&home);
    screen
        .see("Waiting for another topi")
        .press("C-g")
        .see("has stopped")
        .press("g")
        .see("─ Waiting for another topi")
        .press("G A friday RET")
        .see("2 hits")
        .see("A W")
        .press("SPC")
        .see("Subject: Lunch")
        .press("q")
        .see_no("2 hits")
        .see("─ Waiting for another topi");
    drop(lock);
    eventually("a commit", || last_commit() != first_commit);
    screen
        .see("2 groups, 6 unread")
        .wait_until("the work to end", |now| now.rows(0, 80).next().unwrap().ends_with("──"))
        .quit("q");
    assert_eq!(home.json(&["sync"])[0]["indexed"], 0);
}
