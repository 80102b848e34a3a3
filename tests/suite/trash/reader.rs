//! The trash and undo in the reader.

use super::*;
use crate::fixture::{home, marks};

#[test]
fn questions_name_what_they_are_about() {
    let home = home();
    let mut screen = home.open(&["dev"]);
    screen.see("Release plan").press("B DEL").see("Move “Re: Ring leak” to the trash?").press("n");
    screen.press("# # B D").see("Delete 2 articles from mail:dev for good?").press("y");
    screen
        .see("Deleted 2 articles for good")
        .press("C-_")
        .see("Not undone: that was deleted for good");
    screen.press("q").see("mail:INBOX").press("j dev RET C-u G DEL");
    screen
        .see("Delete mail:dev, and put its 4 articles in the trash?")
        .press("y")
        .see("Deleted mail:dev");
    screen.see("aside:trash").press("G U").see("Put 4 articles back in mail:dev?").press("y");
    screen.see("Put 4 articles back").quit("q");
    assert_eq!(marks(&home, "dev").len(), 4);
}

#[test]
fn undo_reaches_a_deletion_from_before_a_restart() {
    let home = home();
    let before = snapshot(&home, "dev");
    let mut screen = home.open(&["dev"]);
    screen
        .see("Release plan")
        .press("B DEL y")
        .see("Put 1 article in the trash")
        .press("q")
        .quit("q");
    let mut screen = home.open(&[]);
    screen.see("aside:trash").press("C-_").see("Put “Re: Ring leak” back in mail:dev?").press("y");
    screen.see("Put 1 article back in mail:dev").press("C-_").see("Nothing to undo").quit("q");
    assert_eq!(snapshot(&home, "dev"), before);
}

#[test]
fn inside_the_trash_articles_go_back_or_for_good() {
    let home = home();
    topi(&home, "delete -g dev 2 4 6");
    let mut screen = home.open(&["aside:trash"]);
    screen.see("Build broken").press("B u").see("Put 1 article back in mail:dev");
    screen
        .press("<down>")
        .see_cursor_on("Release plan")
        .press("B DEL")
        .see("Delete “Release plan” for good?");
    screen.press("y").see("Deleted 1 article for good").press("q G X");
    screen.see("Delete 1 article from aside:trash for good?").press("y").see("Deleted 1").quit("q");
    assert_eq!((in_trash(&home).len(), marks(&home, "dev").len()), (0, 4));
}

#[test]
fn expiry_waits_from_the_mark_and_undo_says_what_it_undid() {
    let home = home();
    std::fs::rename(home.path("mail/dev/new/6.a"), home.path("mail/dev/new/1590000000.a")).unwrap();
    let mut screen = home.open(&["dev"]);
    screen.see("Build broken").press("<end> E q").see("mail:INBOX").press("C-_");
    screen.see("Undone: 1 article no longer expirable").press("j dev RET RET").see("Build broken");
    screen.press("<end> E q").see("mail:INBOX").quit("q");
    assert!(in_trash(&home).is_empty());

    let_days_pass(&home, 7.1);
    let mut screen = home.open(&["dev"]);
    screen.see("Release plan").press("q").see("Expired 1 article to the trash");
    screen.press("C-_").see("Brought 1 article back").quit("q");
    assert_eq!(marks(&home, "dev"), ["read", "", "", "", "", "read"]);
}

#[test]
fn a_mark_is_undone_on_the_article_that_came_back() {
    let home = home();
    let mut screen = home.open(&["dev"]);
    screen
        .see("Release plan")
        .press("! <up>")
        .see_cursor_on("Bo")
        .press("B DEL y")
        .see("in the trash");
    screen.press("C-_").see("Brought 1 article back").press("C-_").see("no longer ticked");
    screen.press("q").quit("q");
    assert_eq!(marks(&home, "dev"), ["read", "", "", "", "", ""]);
}

#[test]
fn an_edit_leaves_one_version_in_the_group_and_the_old_one_in_the_trash() {
    let home = home();
    home.write(
        "mail/notes/cur/1590000001.a:2,",
        "From: ann@example.org\nSubject: old\n\nNo date.\n",
    );
    let mut command = home.command(&["notes"]);
    let mut screen =
        topi_testkit::Screen::start(command.env("EDITOR", "sed -i s/old/new/"), 80, 24);
    screen.see("old").press("e").see("not stored yet").press("C-c C-c");
    screen.see("The edited article is stored").press("q").quit("q");
    assert_eq!(home.column(&["list", "--all", "notes"], "subject"), ["new"]);
    assert_eq!(in_trash(&home), ["old from mail:notes"]);
}

#[test]
fn the_end_of_a_question_is_not_cut_off() {
    let home = home();
    let mut screen = home.open(&["dev"]);
    screen.see("Release plan").resize(30, 24).press("B D").see("Ring").see("good? (y or n)");
}

#[test]
fn a_fixed_list_of_deleted_mail_is_not_empty() {
    let home = home();
    topi(&home, "delete -g dev 4 6");
    let mut screen = home.open(&["aside:trash"]);
    screen.see("Build broken").press("# G g").type_text("kept").press("RET").see("search:kept");
    screen.quit("C-x C-c");
    assert_eq!(home.column(&["list", "--all", "search:kept"], "subject"), ["Release plan"]);
}
