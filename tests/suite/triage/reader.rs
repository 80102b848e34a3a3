use topi_testkit::{Dovecot, eventually};

use super::{contents, home_on, letter, topi};
use crate::fixture::{configure, hits, home};

const FOLDERS: [&str; 5] = ["INBOX", "Archive", "Bin", "Junk", "Snoozed"];

#[test]
fn fifty_messages_are_triaged_in_fifty_five_keys_and_all_of_it_is_undone() {
    let dovecot = Dovecot::start("");
    dovecot.imap(&["CREATE Bin"]);
    let note = |id: u32| {
        let date = format!("1 Mar 2024 12:{id:02}");
        letter(id, &[], &format!("Note {id:02}")).replace(&format!("{id} Mar 2024 12:00"), &date)
    };
    dovecot.append("INBOX", &Vec::from_iter((1..=50).map(note)));
    dovecot.imap(&[
        "SELECT INBOX",
        "UID STORE 10:20,50 +FLAGS (\\Seen)",
        "UID STORE 7 +FLAGS (\\Flagged x)",
    ]);
    let sorted = |folder| {
        let mut all = contents(&dovecot, folder);
        all.sort();
        all
    };
    let (before, home) = (FOLDERS.map(sorted), home_on(dovecot.port));
    configure(&home, "[screen]\npreset = 'mail'");
    topi(&home, "sync");
    let mut screen = home.open(&[]);
    screen.see_cursor_on("Note 50");

    // The pane is open, so each key also shows the next message and marks it read.
    let keys = format!("V {}b t b n m m m m m m m l w RET", "e e # ! ".repeat(10));
    assert_eq!(keys.split(' ').count(), 55);
    let (open, triage) = keys.split_once(' ').unwrap();
    screen.press(open).see("The text of Note 50");
    screen.press(triage).see("Put [w] on “Note 01”").see_no("Note 02");
    eventually("the server to follow", || {
        FOLDERS.map(|it| contents(&dovecot, it).len()) == [1, 27, 10, 10, 2]
            && contents(&dovecot, "INBOX") == ["Note 01 \\Seen w"]
    });

    for id in 1..=50 {
        screen
            .press("z")
            .see(&format!("Undone: “Note {id:02}”"))
            .see_cursor_on(&format!("Note {id:02}"));
    }
    screen.see("The text of Note 50").quit("Q");
    assert_eq!(FOLDERS.map(sorted), before);
    dovecot.append("INBOX", &[letter(28, &[2], "Re: Note 02").replace("<28@", "<new@")]);
    topi(&home, "sync");
    assert_eq!(dovecot.contents("INBOX").len(), 51, "the thread is no longer muted");
}

#[test]
fn triage_and_undo_work_unplugged_and_snoozed_mail_returns_by_itself() {
    let dovecot = Dovecot::start("");
    dovecot
        .append("INBOX", &[letter(1, &[], "One"), letter(2, &[], "Two"), letter(3, &[], "Three")]);
    let home = home_on(dovecot.port);
    topi(&home, "sync");
    let mut screen = home.open(&["work:INBOX", "--unplugged"]);
    screen.see_cursor_on("One").press("; e").see("Archived “One”").see_cursor_on("Two");
    screen.press("; #").see_cursor_on("Three").press("C-_").see_cursor_on("Two").press("J j");
    eventually("the archiving", || contents(&dovecot, "Archive") == ["One"]);
    screen.press("d <up> ; b o 2s RET").see("Snoozed until").see_no("Two");
    screen.see("Back from snooze: 1 message").see("Two");
    eventually("its return", || dovecot.contents("INBOX").contains(&"Two".into()));

    screen.press("<home> ; m").see("Muted").see_no("Three");
    dovecot.append("INBOX", &[letter(4, &[3], "Re: Three"), letter(5, &[], "Five")]);
    screen.see("Five");
    eventually("the reply to be archived", || contents(&dovecot, "Archive").len() == 3);
    assert_eq!(dovecot.contents("INBOX"), ["Two", "Five"]);

    screen.press("<home> ; e");
    eventually("the mirror to have it in Archive", || {
        home.run(&["search", "--count", "in:archive", "--offline"]).stdout == "4\n"
            && home.run(&["search", "in:archive", "--offline"]).status == 0
    });
    screen.press("J j C-_").see("returns once the server can be reached").press("J j").see("Two");
    assert_eq!(dovecot.contents("INBOX"), ["Five", "Two"]);
}

#[test]
fn keys_act_on_the_picked_the_folded_or_the_whole_thread_also_in_results() {
    let home = home();
    let archived = || hits(&home, &["in:archive"]);
    let mut screen = home.open(&["mail:dev"]);
    screen.see("Build broken").press("<home> n ; t e").see("Archived 2 articles");
    screen.see_cursor_on("Release plan").press("T h ; e").see_cursor_on("Build broken");
    eventually("both threads", || archived() == [5, 4, 3, 2]);
    screen.press("C-_ C-_").see("Ring leak").see("Release plan").press("q");
    eventually("their return", || archived().is_empty());
    screen.quit("q");

    let mut screen = home.open(&["mail:dev"]);
    screen.see("Build broken").press("M-x search-all RET friday RET").see("2 hits");
    screen.press("M P b ; !").see("Moved 2 articles to Junk").see_no("Lunch");
    eventually("both hits", || hits(&home, &["in:junk"]) == [8, 5]);
    screen.press("C-_").see("Lunch").press("; l to SPC do RET").see("Put [to do] on");
    eventually("the tag", || hits(&home, &["tag:\"to do\""]).len() == 1);
    assert_eq!(hits(&home, &["in:junk"]), [0; 0]);
}

#[test]
fn a_conversations_line_goes_whole_to_the_account_that_it_is_in() {
    let home = home();
    configure(&home, "[screen]\npreset = 'mail'\n[server.job]\ntype = 'maildir'\npath = 'job'");
    home.write("job/INBOX/cur/1.a:2,S", letter(20, &[], "Budget"));
    home.write("job/INBOX/cur/2.a:2,S", letter(21, &[20], "Re: Budget"));
    let mut screen = home.open(&[]);
    screen.see("Menu").see_cursor_on("Budget").press("y").see("Copy 2 articles").press("C-g");
    screen.press("e").see("Archived 2 articles").see_no("Budget").press("e").see("Archived “Menu”");
    screen.press("z z").see_cursor_on("Budget").press("x x e").see("Archived 3 articles").quit("Q");
    assert_eq!(["job", "mail"].map(|it| home.files(&format!("{it}/Archive/cur")).len()), [2, 1]);
}
