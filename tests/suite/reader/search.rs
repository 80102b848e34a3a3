use super::{in_dev, in_group_list};
use crate::fixture::{home, marks};

#[test]
fn results_follow_the_typing_and_mistakes_are_shown_in_place() {
    let home = home();
    let mut screen = in_group_list(&home);
    screen
        .press("G G frid")
        .see("frid* 1 hit in mail:INBOX")
        .press("M-a")
        .see("2 hits in all mail")
        .see("Re: Release plan");
    screen.press("ay SPC (from:bo").see("this parenthesis is never closed");
    assert!(screen.cell_at("(from").underline());
    screen
        .press("RET SPC lunch)")
        .see("1 hit")
        .see("Soup on Friday?\n─ Near matches")
        .press("C-g")
        .see("2 groups");
    screen.press("G G zebra RET").see("No articles match").see("2 groups");
}

#[test]
fn tab_completes_and_history_outlasts_the_reader() {
    let home = home();
    home.output(&["sync"]);
    let mut screen = in_group_list(&home);
    screen
        .press("G A ma TAB un TAB")
        .see(": mark:unread")
        .see("6 hits")
        .press("SPC gro TAB TAB")
        .see("mail:INBOX mail:dev");
    screen
        .press("TAB TAB")
        .see(": mark:unread group:mail:dev")
        .press("SPC from:cy@ TAB")
        .see("from:cy@example.org")
        .see("2 hits");
    screen.press("RET").see("A W").quit("q q");
    in_group_list(&home)
        .press("G A x <up>")
        .see("2 hits")
        .press("<down>")
        .see("Search all mail: x\n");
}

#[test]
fn marks_in_results_land_on_the_real_articles_and_a_w_goes_there() {
    let home = home();
    let mut screen = in_group_list(&home);
    screen.press("# # G G friday RET").see("2 hits in 2 groups").see_cursor_on("Bo INBOX Lunch");
    screen
        .press("M-u !")
        .see("! 2024-03-05")
        .press("A W")
        .see("mail:dev 4 unread")
        .see("Friday suits me.")
        .see_cursor_on("! 2024-03-05");
    screen.press("M-u q").see("2 hits").see_no("! 2024").press("A T").see("Ann dev Release plan");
    screen
        .press("G G SPC soup RET")
        .see("friday soup 1 hit")
        .see("A W")
        .press("q")
        .see("2 groups")
        .quit("q");
    assert_eq!((&*marks(&home, "INBOX")[0], &*marks(&home, "dev")[4]), ("", ""));
}

#[test]
fn a_search_from_a_summary_covers_its_group_and_returns_to_it() {
    let home = home();
    let mut screen = in_dev(&home);
    screen
        .press("G G memory RET")
        .see("2 hits in mail:dev")
        .see("A W")
        .press("SPC")
        .see("A memory error.");
    screen
        .press("SPC")
        .see("The ring leaks memory.")
        .press("q")
        .see("4 unread of 6")
        .see("O 2024-03-06");
}
